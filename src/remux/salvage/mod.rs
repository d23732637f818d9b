//! True frames between damage and the next syncpoint, which a plain read passes over.
//!
//! Any offset in the damage may hold a frame header. The `chains` of headers that land exactly on the next startcode
//! soon merge, and the `evidence` tells from where on they are the true one. The `timing` then works backward from the
//! frames after the syncpoint. A frame whose place or time is not certain stays out.

mod chains;
mod evidence;
mod timing;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::rc::Rc;

use super::file_reader::FileReader;
use super::item::{FrameBody, OwnedFrame, Place};
use crate::demux::Layout;
use crate::syntax::codes::flag;
use crate::syntax::frame::FrameHeader;
use crate::syntax::stream_header::PtsCoding;
use crate::syntax::{Cursor, packet};
use crate::{Damage, Demux, Result, SideData};
use chains::Link;
use evidence::Evidence;
pub use timing::Neighbours;
use timing::StreamFacts;

/// How far before the startcode frames are looked for. It is room for a large picture whose syncpoint is lost.
const REACH: u64 = 8 << 20;
/// After damage, intact frames are read to learn from until there are so many, but no more often than `MAX_LESSONS`.
const ENOUGH_SAMPLES: usize = 1024;
const MAX_LESSONS: usize = 32;
const LESSON_BYTES: u64 = 1 << 20;

/// Searches the damage of one NUT file.
#[derive(Default)]
pub struct Salvager {
    evidence: Evidence,
    lessons: usize,
    streams: BTreeMap<usize, Rc<StreamFacts>>,
}

/// The frames that are certainly true, before their times are known.
pub struct Salvage {
    frames: Vec<(OwnedFrame, FrameHeader)>,
    streams: BTreeMap<usize, (Rc<StreamFacts>, PtsCoding)>,
    /// The highest pts of a file of one stream, if its index tells.
    highest_pts: Option<u64>,
}

impl Salvager {
    /// Searches `damage`, which `file` has just reported. `given` are the frames since the last syncpoint.
    pub fn search(
        &mut self,
        file: &FileReader,
        damage: &Damage,
        given: &[OwnedFrame],
    ) -> Result<Option<Salvage>> {
        let Some(nut) = file.nut().filter(|nut| !nut.layout().main.is_pipe()) else {
            return Ok(None);
        };
        let (layout, end) = (nut.layout(), damage.offset.saturating_add(damage.len));
        let start =
            given.first().map_or(damage.offset, |frame| frame.place.start).min(damage.offset);
        let start = start.max(end.saturating_sub(REACH));
        let bytes = file.bytes.get().read_range(start..end.saturating_add(8))?;
        let (bytes, startcode) = bytes.split_at(bytes.len().min((end - start) as usize));
        if !packet::startcode_at(startcode).is_some_and(packet::is_known) {
            return Ok(None);
        }
        // The chain through these frames is the one that broke.
        let given = given.iter().filter_map(|frame| frame.place.start.checked_sub(start));
        let given: Vec<_> = given.map(|offset| offset as usize).collect();
        let links = chains::landing(bytes, layout, |offset| given.binary_search(&offset).is_err());
        if links.is_empty() {
            return Ok(None);
        }
        if self.evidence.samples() < ENOUGH_SAMPLES && self.lessons < MAX_LESSONS {
            self.lessons += 1;
            let before = given.iter().filter_map(|&offset| Link::at(bytes, offset, layout));
            before.for_each(|link| self.evidence.learn(bytes, &link));
            let next = file.bytes.get().read_range(end..end.saturating_add(LESSON_BYTES))?;
            let after = chains::follow(&next, layout).take(ENOUGH_SAMPLES);
            after.for_each(|link| self.evidence.learn(&next, &link));
        }
        let evidence = self.evidence.in_region(bytes, layout);
        let highest_pts = match nut.streams() {
            [only] if nut.has_index() => nut.max_pts().map(|time| time.floor_in(only.time_base)),
            _ => None,
        };
        let mut salvage = Salvage { frames: Vec::new(), streams: BTreeMap::new(), highest_pts };
        for link in chains::certain(&links, |link| evidence.log_odds(link)) {
            let number = link.header.stream as usize;
            let facts = match self.streams.entry(number) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(Rc::new(StreamFacts::of(&nut.streams()[number])?)),
            };
            salvage.streams.insert(number, (facts.clone(), layout.timing[number].1));
            match frame_of(link, bytes, start, layout, file) {
                Err(error) if error.is_damage() => salvage.frames.clear(),
                frame => salvage.frames.push((frame?, link.header)),
            }
        }
        Ok(Some(salvage).filter(|salvage| !salvage.frames.is_empty()))
    }
}

/// The frame that `link` describes in `bytes`, which start at position `origin`. Its pts is left at 0.
fn frame_of(
    link: &Link,
    bytes: &[u8],
    origin: u64,
    layout: &Layout,
    file: &FileReader,
) -> Result<OwnedFrame> {
    let (header, stream) = (&link.header, link.header.stream as usize);
    let elided = usize::from(layout.elided_len(header).unwrap_or(0));
    let elision = layout.main.elision.get(header.header_idx as usize).unwrap_or_default();
    let (mut stored, mut side_data) = (&bytes[link.payload..link.end], None);
    if header.has(flag::SIDE_DATA) && layout.main.version >= 4 {
        let (mut cursor, mut lists) = (Cursor::new(stored), SideData::default());
        layout.info_coding(&file.options).parse_side_data(&mut cursor, &mut lists)?;
        (stored, side_data) = (&stored[cursor.offset()..], Some(Box::new(lists)));
    }
    let (start, end) = (origin + link.start as u64, origin + link.end as u64);
    let mut frame = FrameBody::empty();
    (frame.stream, frame.base) = (stream, layout.timing[stream].0);
    (frame.key, frame.eor) = (header.has(flag::KEY | flag::EOR), header.has(flag::EOR));
    (frame.data, frame.side_data) = ([&elision[..elided], stored].concat(), side_data);
    frame.place = Place { start, end, ..Place::default() };
    Ok(frame)
}

impl Salvage {
    /// The position of the first frame.
    pub fn start(&self) -> Option<u64> {
        self.frames.first().map(|(frame, _)| frame.place.start)
    }

    pub fn streams(&self) -> impl Iterator<Item = usize> {
        self.streams.keys().copied()
    }

    /// The frames whose time is certain, in the order of the file.
    pub fn timed(self, neighbours: &Neighbours<'_>) -> Vec<OwnedFrame> {
        let mut of_streams = BTreeMap::<usize, (Vec<_>, Vec<_>)>::new();
        for (frame, header) in self.frames {
            of_streams.entry(frame.stream).or_default().0.push((frame, header));
        }
        for frame in neighbours.after {
            of_streams.entry(frame.stream).and_modify(|(_, after)| after.push(frame));
        }
        let mut timed = Vec::new();
        for (number, (frames, after)) in of_streams {
            let (stream, coding) = &self.streams[&number];
            let before = (neighbours.before)(number);
            let highest = self.highest_pts.filter(|_| neighbours.next_syncpoint.is_none());
            let context = timing::Context { stream, coding: *coding, neighbours, before, highest };
            timed.append(&mut context.time(frames, &after));
        }
        timed.sort_by_key(|frame| frame.place.start);
        timed
    }
}
