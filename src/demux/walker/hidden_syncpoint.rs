//! Telling a false frame that reaches over a syncpoint from a true one whose payload holds the bytes of one.

use memchr::memmem;

use super::{LocatedSyncpoint, Walker};
use crate::demux::layout::Layout;
use crate::demux::packets;
use crate::io::InputBuffer;
use crate::syntax::frame::FrameHeader;
use crate::syntax::{FILE_ID, packet};
use crate::{ErrorKind, Result, Source};

const STARTCODE: [u8; 8] = packet::SYNCPOINT.to_be_bytes();

impl Walker {
    /// Whether the frame of `len` bytes that starts the window hides a real syncpoint, as far as the window shows.
    pub(super) fn hides_syncpoint<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        len: usize,
    ) -> Result<bool> {
        let (start, end) = (self.next, self.next + len as u64);
        while self.clear_to < end {
            let Some(at) = self.scan_window(input, len).filter(|&at| at < len) else { break };
            let Some((inner, inner_end)) = syncpoint_at(input, layout, at) else {
                self.clear_to += 1;
                continue;
            };
            let room = self.distance_end.saturating_sub(start).max(len as u64);
            let Some(landing) = follow_chain(input, layout, len, room)? else { return Ok(true) };
            // Both readings may lead to a startcode, if false frames happen to end where a true one does.
            // The inner syncpoint is then believed if its time and back pointer fit the syncpoint before it or the one
            // after it. One is enough, since bytes that were lost or inserted shift the positions on one side only.
            let inner_room = at as u64 + u64::from(layout.main.max_distance);
            let next = syncpoint_at(input, layout, landing).map(|(next, _)| next);
            let fits = self.sync.is_some_and(|last| {
                let fits_next =
                    next.is_some_and(|next| next.follows(&inner) && !next.follows(&last));
                inner.follows(&last)
                    || (fits_next && last.time.at_least_zero() < inner.time.at_least_zero())
            });
            if fits
                && follow_chain(input, layout, inner_end, inner_room)?
                    .is_some_and(|to| to > inner_end && to >= len)
            {
                return Ok(true);
            }
            self.clear_to = start + landing as u64;
        }
        Ok(false)
    }

    /// Moves `clear_to` on to the next syncpoint startcode in the window, and returns its offset. With none it goes to
    /// the end of the window, or of the `len` bytes at its start. Nothing far beyond `max_distance` is looked at.
    pub(super) fn scan_window<S: Source>(
        &mut self,
        input: &InputBuffer<S>,
        len: usize,
    ) -> Option<usize> {
        let reach = len.max(self.distance_end.saturating_sub(self.next) as usize) + STARTCODE.len();
        let window = &input.window()[..input.window().len().min(reach)];
        let from = (self.clear_to.saturating_sub(self.next) as usize).min(window.len());
        let found = self.finder.find(&window[from..]).map(|at| from + at);
        let clear = found.unwrap_or(window.len().saturating_sub(STARTCODE.len()).max(len));
        self.clear_to = self.clear_to.max(self.next + clear as u64);
        found
    }
}

impl LocatedSyncpoint {
    /// Whether its time and its back pointer fit `before` as the syncpoint before it.
    fn follows(&self, before: &Self) -> bool {
        let back = self.syncpoint.back_range(self.position);
        self.time.at_least_zero() >= before.time.at_least_zero()
            && *back.start() <= before.position
            && (back.contains(&before.position) || self.shares_back_pointer(before))
    }

    /// Whether both point back to the same syncpoint. Syncpoints are 16 bytes or more apart.
    pub fn shares_back_pointer(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|located| located.syncpoint.back_range(located.position));
        ours.end().abs_diff(*theirs.end()) < 16
    }
}

pub(super) fn syncpoint_finder() -> memmem::Finder<'static> {
    memmem::Finder::new(&STARTCODE)
}

/// The intact syncpoint at `offset` in the window, and the offset of its end.
fn syncpoint_at<S: Source>(
    input: &InputBuffer<S>,
    layout: &Layout,
    offset: usize,
) -> Option<(LocatedSyncpoint, usize)> {
    let position = input.position() + offset as u64;
    let bytes = input.window().get(offset..).filter(|bytes| bytes.starts_with(&STARTCODE))?;
    packets::whole_syncpoint(bytes).and_then(|(header, body)| {
        Some((
            LocatedSyncpoint::parse(body, position, layout).ok()?,
            offset + header.total_len() as usize,
        ))
    })
}

/// Whether an intact packet can be seen to start at `offset` in the window, without waiting for a pipe.
pub(super) fn packet_follows<S: Source>(input: &mut InputBuffer<S>, offset: usize) -> Result<bool> {
    let Some(size) = input.size() else { return Ok(false) };
    // Some hosts stop once a read has come short, so nothing is asked for beyond an end that may be the true one.
    let left = size.checked_sub(input.position() + offset as u64).filter(|_| !input.is_growing());
    let len = left.map_or(8, |left| left.min(8) as usize);
    input.fill(offset)?;
    Ok(match &input.peek(offset + len)?[offset..] {
        [] => true,
        bytes @ [first, ..] => {
            packet::startcode_at(bytes).map_or(*first == packet::LEAD, packet::is_known)
        }
    })
}

/// Follows frame headers from `offset` in the window, as far as `room`. If they lead exactly to a packet, another
/// file or the end of the input, it returns that offset.
fn follow_chain<S: Source>(
    input: &mut InputBuffer<S>,
    layout: &Layout,
    mut offset: usize,
    room: u64,
) -> Result<Option<usize>> {
    let mut follow = || -> Result<bool> {
        while offset as u64 <= room {
            match input.peek(offset + 1)?.get(offset).copied() {
                None => return Ok(input.window().len() == offset),
                Some(packet::LEAD) => {
                    return packets::verified_header(input, offset).map(|_| true);
                }
                Some(first) if first == FILE_ID[0] && packets::is_file_id(input, offset)? => {
                    return Ok(true);
                }
                Some(_) => {}
            }
            let (header, len) = packets::parse_at(input, offset, |cursor| {
                FrameHeader::parse(cursor, &layout.main.codes)
            })?;
            let exists = header.stream < layout.main.stream_count && header.size <= room;
            let Some(elided) = layout.elided_len(&header).filter(|_| exists) else { break };
            offset += len + header.size as usize - usize::from(elided);
        }
        Ok(false)
    };
    match follow() {
        Err(error) if !error.is_damage() && error.kind() != ErrorKind::Eof => Err(error),
        landed => Ok((landed == Ok(true)).then_some(offset)),
    }
}
