//! One link of a chain: each page goes to its logical stream.

use super::events::PendingEvents;
use super::logical::{LogicalStream, MAX_HELD};
use super::page::{self, Page};
use crate::{Buf, Heap, Limits, Result};

/// Each page is compared with every logical stream of its link, so their number is bounded.
const MAX_MEMBERS: usize = 256;

/// The logical streams that are multiplexed with each other.
pub struct Link {
    pub offset: u64,
    pub members: Buf<LogicalStream>,
    /// Whether the members have their streams and their times, so that frames can be given out.
    pub admitted: bool,
    /// The offset by which the start of every member was known.
    pub opened_at: Option<u64>,
    overflowed: bool,
}

impl Link {
    pub fn new(offset: u64, heap: Heap) -> Self {
        Self {
            offset,
            members: Buf::new(heap),
            admitted: false,
            opened_at: None,
            overflowed: false,
        }
    }

    /// Whether `page` starts the next link. A first page that merely comes late among the headers does not.
    pub fn ends_at(&self, page: &Page<'_>) -> bool {
        let began = |member: &LogicalStream| {
            member.serial == page.serial || member.clock.start_positions.is_some()
        };
        page.has(page::FIRST) && (self.admitted || self.members.iter().any(began))
    }

    /// Takes the page at `offset`, except its first `done` pieces.
    pub fn push(
        &mut self,
        page: &Page<'_>,
        offset: u64,
        done: usize,
        limits: &Limits,
        events: &mut PendingEvents,
    ) -> Result<()> {
        let known = self.members.iter().position(|member| member.serial == page.serial);
        let number = known.unwrap_or(self.members.len());
        if number == MAX_MEMBERS {
            return match std::mem::replace(&mut self.overflowed, true) {
                true => Ok(()),
                false => events.left_out(offset, &"Ogg streams beyond 256 at a time are left out"),
            };
        }
        if known.is_none() {
            let heap = self.members.heap();
            self.members.push(LogicalStream::new(page, offset, heap, limits, events)?)?;
        }
        self.members[number].push(page, offset, done, limits, events)
    }

    /// Whether enough is read to know where every member begins, or as much as may be held.
    pub fn is_ready(&self) -> bool {
        let any_frames = self.members.iter().any(|member| member.clock.start_positions.is_some());
        (any_frames && self.members.iter().all(LogicalStream::has_opened))
            || self.members.iter().map(LogicalStream::held).sum::<usize>() > MAX_HELD
    }

    /// Whether a member has been described, and none is within its headers.
    pub fn has_whole_headers(&self) -> bool {
        self.members.iter().any(|member| member.described.is_some())
            && !self.members.iter().any(LogicalStream::lacks_headers)
    }

    /// Notes that reading has got to `offset`.
    pub fn reached(&mut self, offset: u64) {
        let is_open = |member: &LogicalStream| member.has_opened();
        if self.opened_at.is_none() && self.admitted && self.members.iter().all(is_open) {
            self.opened_at = Some(offset);
        }
    }

    /// Whether the times in the link do not follow from its granule positions alone.
    pub fn is_irregular(&self) -> bool {
        self.members.iter().any(|member| member.clock.overruled)
    }

    /// The number of the member whose next placed packet came first.
    pub fn next_member(&self) -> Option<usize> {
        let members = self.members.iter().enumerate();
        members.filter_map(|(n, member)| Some((member.peek()?.offset, n))).min().map(|(_, n)| n)
    }

    /// Drops the packets that are ready to be given out.
    pub fn skip_frames(&mut self) {
        if self.admitted {
            self.members.iter_mut().for_each(LogicalStream::skip_placed);
        }
    }
}
