//! What one reading of a whole file tells.

use anyhow::Result;
use nut::formats::Reader;
use nut::{Demux, Event, Stream, TimeBase, Timestamp};

use crate::events::{self, InfoSet};
use crate::input::{Bytes, Input};
use crate::time::Extent;

/// The sums over the frames of a stream. An EOR frame counts only for the extent.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub frames: u64,
    pub keyframes: u64,
    pub bytes: u64,
    extent: Extent,
}

/// From the first frame to the end of the last.
#[derive(Clone, Copy)]
pub struct Period {
    pub start: Timestamp,
    pub end: Timestamp,
}

impl Period {
    pub fn duration(self) -> Timestamp {
        let fine = TimeBase::new(1, 1_000_000).unwrap_or(TimeBase::MILLISECONDS);
        let base = if self.start.base == self.end.base { self.end.base } else { fine };
        base.at(self.end.floor_in(base).saturating_sub(self.start.floor_in(base)))
    }

    /// How many of `count` there are in a second.
    pub fn rate(self, count: u64) -> Option<f64> {
        (self.duration().ticks > 0).then(|| count as f64 / self.duration().seconds())
    }

    pub fn bit_rate(self, bytes: u64) -> Option<u64> {
        self.rate(bytes).map(|rate| (rate * 8.0).round() as u64)
    }
}

impl Tally {
    pub fn period(&self, stream: &Stream) -> Option<Period> {
        let base = stream.time_base;
        Some(Period { start: base.at(self.extent.start()?), end: base.at(self.extent.end(base)?) })
    }
}

pub struct Survey {
    pub reader: Reader<Bytes>,
    pub tallies: Vec<Tally>,
    pub info: InfoSet,
    pub size: u64,
    /// NUT's version.
    pub version: Option<u64>,
    /// Whether NUT has a usable index. A pipe does not tell.
    pub has_index: Option<bool>,
}

impl Survey {
    pub fn new(mut reader: Reader<Bytes>, input: &Input) -> Result<Self> {
        let mut tallies = vec![Tally::default(); reader.streams().len()];
        let mut info = InfoSet::of(reader.info())?;
        let nut = if let Reader::Nut(demuxer) = &reader { Some(demuxer) } else { None };
        let version = nut.map(|demuxer| demuxer.version());
        let has_index = nut.filter(|_| input.size().is_some()).map(|demuxer| demuxer.has_index());
        while let Some(event) = events::next(&mut reader, input)? {
            match event {
                Event::Frame(frame) if events::whole(reader.payload(), input)?.is_some() => {
                    let tally = &mut tallies[frame.stream];
                    tally.extent.add(frame.pts, frame.eor);
                    tally.frames += u64::from(!frame.eor);
                    tally.keyframes += u64::from(frame.key && !frame.eor);
                    tally.bytes += frame.len as u64;
                }
                Event::Info => reader.latest_info().map_or(Ok(()), |new| info.insert(new))?,
                _ => {}
            }
        }
        Ok(Self { reader, tallies, info, size: input.size_read(), version, has_index })
    }

    pub fn streams(&self) -> impl Iterator<Item = (usize, &Stream, &Tally)> {
        let pairs = self.reader.streams().iter().zip(&self.tallies);
        pairs.enumerate().map(|(number, (stream, tally))| (number, stream, tally))
    }

    pub fn period(&self) -> Option<Period> {
        let periods = self.streams().filter_map(|(_, stream, tally)| tally.period(stream));
        periods.reduce(|a, b| Period { start: a.start.min(b.start), end: a.end.max(b.end) })
    }

    /// The bytes that are neither payload nor damage. Elision can make it negative.
    pub fn overhead(&self) -> i64 {
        let payload: u64 = self.tallies.iter().map(|tally| tally.bytes).sum();
        self.size.wrapping_sub(payload).wrapping_sub(self.reader.damage().bytes()) as i64
    }

    pub fn overhead_percent(&self) -> f64 {
        100.0 * self.overhead() as f64 / self.size.max(1) as f64
    }
}
