//! The quick path, for an ordinary frame within a span of the input that the careful path has checked.
//!
//! Most checks of a frame depend only on its code, and so are made once for each code. This path never reports a
//! fault: it leaves whatever it doubts to the careful path.

use super::{RawFrame, Walker};
use crate::demux::layout::Layout;
use crate::io::InputBuffer;
use crate::syntax::codes::{Code, flag};
use crate::syntax::frame::{decode_pts, pts_distance};
use crate::syntax::main_header::MAX_ELIDED_FRAME;
use crate::syntax::{Cursor, FILE_ID};
use crate::{Limits, Source};

/// A frame code whose header has at most a pts and a size.
#[derive(Clone, Copy, Default)]
pub struct QuickCode {
    /// Beyond every stream if the code is not of that kind.
    stream: u32,
    pts_delta: i32,
    size_lsb: u16,
    size_mul: u16,
    flags: u8,
    /// The byte after the code must be looked at: it is a field, or tells the code from the start of a file id.
    has_more: bool,
    elision: u8,
    elided: u8,
}

impl QuickCode {
    pub fn of(byte: u8, layout: &Layout, limits: &Limits) -> Self {
        Self::checked(byte, layout, limits).unwrap_or(Self { stream: u32::MAX, ..Self::default() })
    }

    fn checked(byte: u8, layout: &Layout, limits: &Limits) -> Option<Self> {
        let Code { flags, stream, size_mul, size_lsb, pts_delta, reserved, header_idx } =
            layout.main.codes[usize::from(byte)];
        let (_, coding) = layout.timing.get(stream as usize)?;
        let is_quick = flags & !(flag::KEY | flag::CODED_PTS | flag::SIZE_MSB) == 0
            && reserved == 0
            && u64::from(pts_delta.unsigned_abs()) <= coding.max_distance
            && size_lsb as usize <= limits.frame_bytes;
        is_quick.then_some(Self {
            stream,
            pts_delta,
            size_lsb: size_lsb.try_into().ok()?,
            size_mul: size_mul.try_into().ok()?,
            flags: flags as u8,
            has_more: flags & !flag::KEY != 0 || byte == FILE_ID[0],
            elision: header_idx,
            elided: layout.main.elision.get(header_idx.into())?.len() as u8,
        })
    }
}

impl Walker {
    /// The next frame, if nothing about it is unusual. Otherwise [`Self::step`] is next.
    /// What the window still holds of the last frame is skipped.
    #[inline(always)]
    pub fn quick_frame<S: Source>(&mut self, input: &mut InputBuffer<S>) -> Option<RawFrame> {
        if input.is_sparse() {
            self.fetch_header(input);
        }
        let (position, window) = (self.next, input.window_from(self.next)?);
        let code = self.quick_codes.get(usize::from(*window.first()?))?;
        let state = self.pts_states.get_mut(code.stream as usize)?;
        if state.epoch != self.epoch {
            return None;
        }

        let (flags, mut header_len, mut size) =
            (u32::from(code.flags), 1, usize::from(code.size_lsb));
        let mut pts = state.last_pts.wrapping_add_signed(code.pts_delta.into());
        if code.has_more {
            if FILE_ID.starts_with(window.first_chunk::<2>()?) {
                return None;
            }
            let mut fields = Cursor::new(&window[1..]);
            if flags & flag::CODED_PTS != 0 {
                pts = decode_pts(fields.bounded_v("coded_pts").ok()?, state.last_pts, state.coding);
                if pts_distance(pts, state.last_pts) > state.coding.max_distance {
                    return None;
                }
            }
            if flags & flag::SIZE_MSB != 0 {
                let size_msb = u16::try_from(fields.bounded_v("data_size_msb").ok()?).ok()?;
                size += usize::from(size_msb) * usize::from(code.size_mul);
                if size > self.limits.frame_bytes {
                    return None;
                }
            }
            header_len += fields.offset();
        }

        let elided = if size as u64 <= MAX_ELIDED_FRAME { code.elided } else { 0 };
        let stored = size.checked_sub(elided.into())?;
        let len = header_len + stored;
        let end = position + len as u64;
        let is_checked = end <= self.checked_end
            || (end <= self.direct_end && input.bypasses(len.saturating_sub(window.len())));
        if !is_checked || pts >> 63 != 0 || !self.recent.add_if_room(position) {
            return None;
        }
        (state.last_pts, self.next) = (pts, end);
        input.consume_to(position + header_len as u64);
        let (stream, flags) = (code.stream as usize, flags & flag::KEY);
        Some(RawFrame { position, stream, pts, flags, stored, elision: code.elision, elided })
    }

    /// Reads the header that follows a payload which bypassed the buffer. The careful path meets any error again.
    #[inline(always)]
    fn fetch_header<S: Source>(&mut self, input: &mut InputBuffer<S>) {
        let is_due = input.source_position() == self.next && self.next < self.direct_end;
        if is_due && input.read_header().is_ok() {
            self.checked_end = self.direct_end.min(input.source_position());
        }
    }

    /// Notes how far the frames after the present one need no check of their position.
    pub(super) fn enable_quick_path<S: Source>(&mut self, input: &InputBuffer<S>, layout: &Layout) {
        self.checked_end = self.distance_end.min(self.clear_to).min(input.source_position());
        let is_clear = self.clear_to + 8 >= input.source_position();
        self.direct_end =
            if is_clear { self.distance_end.min(self.direct_limit(input, layout)) } else { 0 };
    }

    /// Has the next frame checked in full, as it must be after another user of the input has changed its window.
    pub fn disable_quick_path(&mut self) {
        (self.checked_end, self.direct_end) = (0, 0);
    }
}
