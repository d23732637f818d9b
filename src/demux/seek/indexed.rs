//! Seeking with the index.
//!
//! The index names only a stream's first keyframe in each region between two syncpoints, so the region is scanned
//! for the exact one. That also checks the index against the file, and one that lies is dropped.

use super::candidates::{Candidates, FoundKeyframe};
use super::scan::{Found, Scanner};
use crate::demux::audio_video::FrameCount;
use crate::demux::layout::Layout;
use crate::demux::target::Keyframe;
use crate::io::InputBuffer;
use crate::syntax::codes::flag;
use crate::syntax::index::{Index, Key};
use crate::{Buf, Heap, Result, Source};

#[derive(Clone, Copy)]
struct IndexCursor {
    /// The entry of this stream that is next to be looked at.
    entry: usize,
    /// The scan has met a keyframe with the entry's pts.
    confirmed: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Scan {
    Idle,
    /// An index says nothing of the frames after its last syncpoint, so they are scanned once and added to it.
    /// `entered` is set once the scan has passed the syncpoint at which it starts.
    Tail {
        entered: bool,
    },
    Region {
        number: usize,
        entered: bool,
    },
}

pub struct Indexed {
    index: Option<Index>,
    base: u64,
    data_start: u64,
    /// The index was built by scanning, not read.
    built: bool,
    /// The end of the file when the tail was added.
    covered_to: u64,
    /// For each stream, during a seek.
    cursors: Buf<IndexCursor>,
    scan: Scan,
}

impl Indexed {
    pub fn new(heap: Heap) -> Self {
        let cursors = Buf::new(heap);
        Self {
            index: None,
            base: 0,
            data_start: 0,
            built: false,
            covered_to: 0,
            cursors,
            scan: Scan::Idle,
        }
    }

    pub fn open(&mut self, base: u64, data_start: u64, index: Option<Index>) {
        (self.base, self.data_start, self.index) = (base, data_start, index);
    }

    pub fn exists(&self) -> bool {
        self.index.is_some()
    }

    pub fn may_have_grown(&self) -> bool {
        self.built || self.index.is_none()
    }

    pub fn forget_query(&mut self) {
        self.cursors.clear();
        self.scan = Scan::Idle;
    }

    pub fn keyframes(&self, stream: usize) -> impl Iterator<Item = Keyframe> + Clone {
        self.index.iter().flat_map(move |index| {
            let keys = index.keys[stream].iter().filter(|key| key.eor_pts != Some(key.pts));
            keys.map(|key| Keyframe {
                pts: key.pts,
                position: self.base + index.syncpoints[key.region],
            })
        })
    }

    pub fn frame_count(&self, stream: usize) -> FrameCount {
        match &self.index {
            Some(index) if !self.built && index.keys[stream].len() <= 1 => FrameCount::Few,
            _ => FrameCount::Unknown,
        }
    }

    /// Where the frames start that the index says nothing of.
    pub fn tail_start(&self) -> Option<u64> {
        Some(
            self.index.as_ref()?.syncpoints.last().map_or(self.data_start, |last| self.base + last),
        )
    }

    /// Whether a keyframe after the index's last syncpoint could be the answer, or change it.
    fn needs_tail(&self, candidates: &Candidates) -> bool {
        let Some(index) = self.index.as_ref().filter(|_| !self.built) else { return true };
        let streams = index.keys.iter().zip(candidates.streams.iter());
        let mut all_below = (streams.filter(|(_, candidate)| candidate.active))
            .map(|(keys, candidate)| keys.last().is_none_or(|key| key.pts < candidate.first_above));
        if candidates.is_forward() { all_below.all(|is| is) } else { all_below.any(|is| is) }
    }

    fn drop_index(&mut self) {
        (self.index, self.covered_to) = (None, 0);
        self.forget_query();
    }

    /// Adds to the index what follows its last syncpoint. It returns false if the index had to be dropped.
    pub fn complete<S: Source>(
        &mut self,
        scanner: &mut Scanner,
        input: &mut InputBuffer<S>,
        layout: &Layout,
    ) -> Result<bool> {
        if self.covered_to >= scanner.end() && self.exists() {
            return Ok(true);
        }
        let index = match &mut self.index {
            Some(index) => index,
            None => {
                self.built = true;
                self.index.insert(Index::new(self.cursors.heap(), layout.timing.len())?)
            }
        };
        if self.scan == Scan::Idle {
            scanner.start(
                input,
                index.syncpoints.last().map_or(self.data_start, |last| self.base + last),
            )?;
            self.scan = Scan::Tail { entered: index.syncpoints.is_empty() };
        }
        loop {
            let entered = self.scan == Scan::Tail { entered: true };
            match scanner.next(input, layout)? {
                Found::Syncpoint(located) if entered => {
                    index.syncpoints.push((located.position - self.base) & !15)?
                }
                Found::Syncpoint(located)
                    if index.syncpoints.last() == Some(&((located.position - self.base) & !15)) =>
                {
                    self.scan = Scan::Tail { entered: true };
                }
                Found::Frame(frame, _) if frame.flags & flag::KEY != 0 => {
                    let (keys, region) =
                        (&mut index.keys[frame.stream], index.syncpoints.len().saturating_sub(1));
                    // A pts that goes back belongs to a second file.
                    if keys.last().is_none_or(|last| last.region < region && last.pts <= frame.pts)
                    {
                        let eor_pts = Some(frame.pts).filter(|_| frame.flags & flag::EOR != 0);
                        keys.push(Key { region, pts: frame.pts, eor_pts })?;
                    }
                }
                Found::Frame(..) | Found::Damage => {}
                Found::End if entered => break,
                Found::Syncpoint(_) | Found::End => {
                    self.drop_index();
                    return Ok(false);
                }
            }
        }
        (self.covered_to, self.scan) = (scanner.end(), Scan::Idle);
        Ok(true)
    }

    /// The keyframe that a seek goes to, or `None` if the index knows no such keyframe or has been dropped.
    pub fn find<S: Source>(
        &mut self,
        scanner: &mut Scanner,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        candidates: &mut Candidates,
    ) -> Result<Option<FoundKeyframe>> {
        let is_in_tail = matches!(self.scan, Scan::Tail { .. });
        if self.cursors.is_empty() && (is_in_tail || self.needs_tail(candidates)) {
            if self.built && !is_in_tail {
                scanner.resize(input.require_seeking()?);
            }
            self.complete(scanner, input, layout)?;
        }
        let Some(index) = &self.index else { return Ok(None) };
        if self.cursors.is_empty() {
            self.cursors.reserve(candidates.streams.len())?;
            for (keys, candidate) in index.keys.iter().zip(candidates.streams.iter()) {
                let below =
                    keys.partition_point(|key| key.pts < candidate.first_above).checked_sub(1);
                // The index may omit a stream's first keyframes, and a scan that starts at its first entry would miss
                // them.
                if candidates.is_forward()
                    && candidate.active
                    && below.is_none()
                    && keys.first().is_some_and(|key| key.region > 0)
                {
                    return Ok(None);
                }
                let entry =
                    below.or(candidates.is_forward().then_some(0)).filter(|_| candidate.active);
                self.cursors
                    .push(IndexCursor { entry: entry.unwrap_or(usize::MAX), confirmed: false })?;
            }
        }
        let key_of = |cursors: &[IndexCursor], stream: usize| {
            index.keys[stream].get(cursors[stream].entry).copied()
        };
        let streams = 0..self.cursors.len();
        loop {
            let Scan::Region { number, entered } = self.scan else {
                let first = streams
                    .clone()
                    .filter_map(|stream| key_of(&self.cursors, stream))
                    .map(|key| key.region)
                    .min();
                let Some(number) = first else { return Ok(None) };
                scanner.start(input, self.base + index.syncpoints[number])?;
                self.scan = Scan::Region { number, entered: false };
                continue;
            };
            match scanner.next(input, layout)? {
                Found::Syncpoint(located) if !entered => {
                    if (located.position - self.base) & !15 != index.syncpoints[number] {
                        break;
                    }
                    self.scan = Scan::Region { number, entered: true };
                    continue;
                }
                Found::Frame(frame, syncpoint) => {
                    candidates.note(&frame, syncpoint);
                    let listed =
                        key_of(&self.cursors, frame.stream).is_some_and(|key| key.pts == frame.pts);
                    self.cursors[frame.stream].confirmed |= listed && frame.flags & flag::KEY != 0;
                    if !scanner.at_region_end() {
                        continue;
                    }
                }
                Found::Syncpoint(_) | Found::Damage | Found::End => {}
            }
            let is_due = |cursors: &[IndexCursor], stream| {
                key_of(cursors, stream).is_some_and(|key| key.region == number)
            };
            if streams
                .clone()
                .any(|stream| is_due(&self.cursors, stream) && !self.cursors[stream].confirmed)
            {
                break;
            }
            let key = if candidates.is_forward() {
                candidates.above
            } else {
                candidates.first_below(|s| is_due(&self.cursors, s))
            };
            if let Some(key) = key {
                return Ok(Some(key));
            }
            for stream in streams.clone() {
                let due = is_due(&self.cursors, stream);
                let cursor = &mut self.cursors[stream];
                cursor.confirmed = false;
                if due {
                    cursor.entry =
                        if candidates.is_forward() { cursor.entry + 1 } else { usize::MAX };
                }
            }
            self.scan = Scan::Idle;
        }
        self.drop_index();
        Ok(None)
    }
}
