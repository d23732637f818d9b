//! Finding the way back into the chain after damage.
//!
//! Damage shows some way after it begins, and by then a false frame may have jumped over a syncpoint. So the search
//! starts at the last startcode that was verified, not where the fault showed.

use super::{Step, Walker};
use crate::demux::layout::Layout;
use crate::demux::packets::{find_restart, whole_syncpoint};
use crate::io::InputBuffer;
use crate::syntax::Cursor;
use crate::syntax::frame::FrameHeader;
use crate::{Buf, Error, ErrorKind, Heap, Result, Source};

/// Recovery may go back over this much, plus twice the position that it has reached. That keeps time linear.
const REWIND_ALLOWANCE: u64 = 1 << 20;

/// The positions of the frames since a startcode.
pub struct FramePositions {
    startcode: u64,
    offsets: Buf<u16>,
}

impl FramePositions {
    pub fn new(heap: Heap) -> Self {
        Self { startcode: 0, offsets: Buf::new(heap) }
    }

    pub fn restart(&mut self, startcode: u64) {
        self.startcode = startcode;
        self.offsets.clear();
    }

    /// Notes a frame, unless it lies over 64 KiB from the startcode. Only frames with a checksum can, and leaving them
    /// out bounds the memory.
    pub fn add(&mut self, position: u64) -> Result<()> {
        match u16::try_from(position - self.startcode) {
            Ok(offset) => self.offsets.push(offset),
            Err(_) => Ok(()),
        }
    }

    /// Notes a frame that lies within `max_distance` of the startcode, unless that would take memory.
    #[inline(always)]
    pub fn add_if_room(&mut self, position: u64) -> bool {
        self.offsets.len() < self.offsets.capacity()
            && self.offsets.push((position - self.startcode) as u16).is_ok()
    }

    pub fn len(&self) -> usize {
        self.offsets.len()
    }

    /// The mean length of the frames, if they end at `end`.
    pub fn mean_len(&self, end: u64) -> u64 {
        (end - self.startcode) / self.len().max(1) as u64
    }

    pub fn has(&self, position: u64) -> bool {
        self.last_up_to(position) == Some(position)
    }

    /// Whether a frame lies at or after `position`.
    pub fn reaches(&self, position: u64) -> bool {
        self.offsets.last().is_some_and(|&last| self.startcode + u64::from(last) >= position)
    }

    fn last_up_to(&self, position: u64) -> Option<u64> {
        let count =
            self.offsets.partition_point(|&offset| self.startcode + u64::from(offset) <= position);
        Some(self.startcode + u64::from(self.offsets[count.checked_sub(1)?]))
    }
}

#[derive(Clone, Copy)]
pub struct Search {
    began: u64,
    /// Where the fault showed, and what it was. A search that only looks for a place to start has none.
    fault: Option<(u64, Error)>,
}

impl Walker {
    /// Starts afresh at the first syncpoint or main header from `position`, where the input stands.
    pub fn search_from(&mut self, position: u64) {
        self.start_at(position);
        self.search = Some(Search { began: position, fault: None });
    }

    /// Gives up on the unit at `position`, of which `examined` bytes were looked at, and looks for a syncpoint.
    pub fn fail<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        position: u64,
        examined: u64,
        cause: Error,
    ) {
        let reached = position + examined.max(1);
        let mut from = (self.recent.startcode + 1).max(input.earliest()).min(position + 1);
        let rewound = self.rewound.saturating_add(reached - from);
        if rewound <= REWIND_ALLOWANCE.saturating_add(reached.saturating_mul(2))
            && input.seek_to(from).is_ok()
        {
            self.rewound = rewound;
        } else {
            from = reached.max(input.position());
        }
        if !self.delivered.reaches(position) {
            std::mem::swap(&mut self.delivered, &mut self.recent);
        }
        (self.sync, self.next) = (None, from);
        self.disable_quick_path();
        self.search = Some(Search { began: from, fault: Some((position, cause.at(position))) });
        input.keep_from(None);
    }

    pub(super) fn search_on<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
    ) -> Result<Option<Step>> {
        let Some(search) = self.search else { return Ok(None) };
        input.skip_to(self.next)?;
        let found = find_restart(input, search.began, u64::MAX);
        self.next = input.position();
        found?;
        self.recent.restart(self.next);
        (self.search, self.clear_to) = (None, self.next);
        Ok(search.fault.map(|(position, cause)| {
            let hidden_by = || self.delivered.last_up_to(self.next).unwrap_or(self.next);
            Step::Damage { start: if position < self.next { position } else { hidden_by() }, cause }
        }))
    }

    /// Gives up on the unit that reaches past the end of the input if it holds a syncpoint, and so is false rather than
    /// cut. It returns whether it did.
    pub fn fail_if_false<S: Source>(&mut self, input: &mut InputBuffer<S>) -> bool {
        if self.search.is_some() || input.position() != self.next {
            return false;
        }
        let window = input.window();
        let found = self
            .finder
            .find_iter(window)
            .find(|&at| at > 0 && whole_syncpoint(&window[at..]).is_some());
        let cause =
            Error::new(ErrorKind::BadFrame, &"a frame or packet reaches past the end of the input");
        found.map(|at| self.fail(input, self.next, at as u64, cause)).is_some()
    }

    /// Where the unit that the input stands in claims to end. Between two units, that is where the input stands.
    pub fn awaited_end<S: Source>(&self, input: &InputBuffer<S>, layout: &Layout) -> Option<u64> {
        if self.search.is_some() {
            return None;
        } else if self.next >= input.source_position() {
            return Some(self.next);
        }
        let mut cursor = Cursor::new(input.window_from(self.next)?);
        let header = FrameHeader::parse(&mut cursor, &layout.main.codes).ok()?;
        let stored = header.size - u64::from(layout.elided_len(&header)?);
        Some((self.next + cursor.offset() as u64).saturating_add(stored))
    }

    /// After the input has ended: where the unfinished unit or damage began, and what it is.
    pub fn unfinished<S: Source>(&self, input: &InputBuffer<S>) -> Option<(u64, Error)> {
        let cut = Error::new(ErrorKind::Eof, &"the input ends in the middle of a frame or packet");
        match self.search {
            Some(search) => search.fault,
            None if self.next < input.source_position() => Some((self.next, cut)),
            None if self.next > input.source_position() => {
                Some((self.recent.last_up_to(self.next).unwrap_or(self.recent.startcode), cut))
            }
            None => None,
        }
    }
}
