//! Bytes that are missing although every frame is in step. A back pointer or the index then misses its syncpoint.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::item::{Note, OwnedFrame, Place};
use super::patience::later;
use crate::syntax::syncpoint::Syncpoint;
use crate::{Damage, Error, Timestamp};

/// How many syncpoints are remembered. A pointer that reaches further back is believed.
const MAX_KNOWN: usize = 1 << 16;
const BY_POINTER: Error = Error::malformed(&"a back pointer shows that bytes are missing or added");
const BY_INDEX: Error =
    Error::malformed(&"the index shows that bytes are missing or added, most likely here");

#[derive(Default)]
pub struct Gaps {
    /// Where syncpoints may lie: from the end of a frame to the syncpoint before the next.
    known: VecDeque<RangeInclusive<u64>>,
    /// Bytes have been passed over.
    is_partial: bool,
    /// A back pointer has been right. Until then, a wrong one may be the writer's fault.
    is_credible: bool,
    /// The highest pts, the end of the last frame, and the time of its syncpoint.
    highest: Option<Timestamp>,
    last_end: u64,
    last_time: Option<Timestamp>,
    /// The longest step in time from one syncpoint to the next, and the position of the second.
    longest_step: Option<(Timestamp, Timestamp, u64)>,
}

impl Gaps {
    /// Bytes have been passed over, so the positions before prove nothing.
    pub fn forget(&mut self) {
        *self = Self { is_partial: true, ..Self::default() };
    }

    /// Takes each frame, after any [`check`](Self::check).
    pub fn pass(&mut self, frame: &OwnedFrame) {
        (self.highest, self.last_end) = (self.highest.max(Some(frame.time())), frame.place.end);
    }

    fn knows(&self, target: &RangeInclusive<u64>) -> bool {
        let first = self.known.partition_point(|range| range.end() < target.start());
        self.known.get(first).is_some_and(|range| range.start() <= target.end())
    }

    /// Takes the `place` of the first frame after `syncpoint`, and returns the gap that lies before it.
    pub fn check(&mut self, place: &Place, syncpoint: &Syncpoint) -> Option<Note> {
        let (position, to) = place.syncpoint?;
        let (from, target) = (self.last_time.replace(to), syncpoint.back_range(position));
        if self.known.len() == MAX_KNOWN {
            self.known.pop_front();
        }
        self.known.push_back(if from.is_some() { self.last_end } else { 0 }..=position);
        let step = |from: Timestamp, to: Timestamp| to.seconds() - from.seconds();
        let from = from?;
        if self.longest_step.is_none_or(|(start, end, _)| step(from, to) > step(start, end)) {
            self.longest_step = Some((from, to, position));
        }
        let has_forgotten = self.is_partial || self.known.len() == MAX_KNOWN;
        if self.knows(&target) {
            self.is_credible |= syncpoint.back_ptr_div16 > 0;
        } else if self.is_credible && !(has_forgotten && target.end() < self.known[0].start()) {
            self.forget();
            return Some(gap(from, to, position, BY_POINTER));
        }
        None
    }

    /// At the end of a file whose index has its last syncpoint in the 16 bytes from `listed`, and states `max_pts`.
    /// The index starts before `end`.
    pub fn check_index(&mut self, listed: u64, max_pts: Timestamp, end: u64) -> Option<Note> {
        let last = self.known.back().filter(|_| !self.is_partial)?;
        let is_found = listed + 15 >= *last.end() && listed <= *last.end()
            || (self.last_end.saturating_sub(15)..end).contains(&listed);
        let (from, to, position) = match self.longest_step.filter(|_| !is_found) {
            Some(step) => step,
            // A writer may round `max_pts` to another time base.
            None if max_pts > later(self.highest?, 1) => (self.last_time?, max_pts, self.last_end),
            None => return None,
        };
        Some(gap(from, to, position, BY_INDEX))
    }
}

fn gap(from: Timestamp, to: Timestamp, offset: u64, cause: Error) -> Note {
    Note::Loss { from: from.min(to), to: Some(to), damage: Damage { offset, len: 0, cause } }
}
