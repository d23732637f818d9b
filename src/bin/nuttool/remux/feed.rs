//! The frames of one input, and of all inputs side by side.

use anyhow::Result;
use nut::formats::{Format, Reader};
use nut::{Demux, Event, Frame, Heap, SideData};

use super::plan::Plan;
use super::sieve::Sieve;
use super::unit::Unit;
use crate::events::{self, InfoSet};
use crate::input::{Bytes, Input};

/// A payload's memory grows by this much at a time, since the file may not have what a frame header promises.
const STEP: usize = 16 << 20;
/// The headers of a second NUT file put at least this many bytes between two payloads.
const HEADERS_LEN: u64 = 64;

pub struct Feed<'a> {
    input: &'a Input,
    pub reader: Reader<Bytes>,
    /// For each of the reader's streams, its number in the output.
    pub routes: Vec<Option<usize>>,
    pub sieve: Sieve,
    /// The info packets so far.
    pub info: InfoSet,
    pub has_new_info: bool,
    is_nut: bool,
    /// About where the last frame ended.
    last_end: u64,

    /// The frame that waits for its turn in the merge.
    head: Option<Unit>,
}

impl<'a> Feed<'a> {
    /// The feed of input `number`. An eager one holds no frames back.
    pub fn new(
        input: &'a Input,
        reader: Reader<Bytes>,
        number: usize,
        plan: &Plan,
        is_eager: bool,
    ) -> Result<Self> {
        let is_nut = reader.format() == Some(Format::Nut);
        Ok(Self {
            input,
            routes: plan.routes(number, reader.streams().len()),
            sieve: Sieve::new(&plan.streams, is_eager, is_nut),
            info: InfoSet::of(reader.info())?,
            has_new_info: false,
            is_nut,
            last_end: u64::MAX,

            head: None,
            reader,
        })
    }

    fn next(&mut self) -> Result<Option<Unit>> {
        loop {
            let unit = self.sieve.pop();
            if unit.is_some() || self.sieve.has_ended() {
                return Ok(unit);
            }
            match events::next(&mut self.reader, self.input)? {
                Some(Event::Frame(frame)) => self.take(&frame)?,
                Some(Event::Damage(damage)) => self.sieve.push_damage(damage),
                Some(Event::Info) => {
                    self.reader.latest_info().map_or(Ok(()), |info| self.info.insert(info))?;
                    self.has_new_info = true;
                }
                Some(_) => {}
                None => {
                    self.reader
                        .damage()
                        .cut()
                        .into_iter()
                        .for_each(|cut| self.sieve.push_damage(cut));
                    self.sieve.end();
                }
            }
        }
    }

    fn take(&mut self, frame: &Frame) -> Result<()> {
        if self.is_nut && frame.position.saturating_sub(self.last_end) >= HEADERS_LEN {
            self.sieve.push_break();
        }
        if let Reader::Nut(demuxer) = &self.reader
            && let Some(time) = demuxer.syncpoint_time()
        {
            self.sieve.push_syncpoint(time);
        }
        self.last_end = frame.position.saturating_add(frame.len as u64);
        let Some(stream) = self.routes[frame.stream] else { return Ok(()) };
        let Some(data) = events::whole(self.payload(frame.len), self.input)? else { return Ok(()) };
        let copy = |lists: &SideData| -> Result<_> {
            let (side, meta) =
                (lists.side.copy_to(Heap::GLOBAL)?, lists.meta.copy_to(Heap::GLOBAL)?);
            Ok(Box::new(SideData { side, meta }))
        };
        let eor = frame.eor && data.is_empty();
        self.sieve.push(Unit {
            stream,
            base: self.reader.streams()[frame.stream].time_base,
            // A writer that allows a negative pts stores it as a huge one.
            pts: if frame.pts > i64::MAX as u64 { 0 } else { frame.pts },
            dts: 0,
            key: frame.key || eor,
            eor,
            data,
            side_data: self.reader.side_data().map(copy).transpose()?,
        });
        Ok(())
    }

    fn payload(&mut self, len: usize) -> nut::Result<Vec<u8>> {
        let (mut data, mut done) = (vec![0; len.min(STEP)], 0);
        while done < len {
            if done == data.len() {
                data.resize(len.min(done + STEP), 0);
            }
            match self.reader.read_payload(&mut data[done..])? {
                0 => break,
                count => done += count,
            }
        }
        data.truncate(done);
        Ok(data)
    }
}

/// The earliest of the feeds' next frames.
pub fn merge(feeds: &mut [Feed<'_>]) -> Result<Option<Unit>> {
    if let [only] = feeds {
        return only.next();
    }
    for feed in feeds.iter_mut().filter(|feed| feed.head.is_none()) {
        feed.head = feed.next()?;
    }
    let heads = feeds.iter_mut().map(|feed| &mut feed.head).filter(|head| head.is_some());
    Ok(heads.min_by_key(|head| head.as_ref().map(Unit::decode_time)).and_then(Option::take))
}
