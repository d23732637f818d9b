//! The shortest path, for frames whose header is a code and perhaps two bytes of size.
//!
//! What the parser and [`Walker::resolve`] would work out for such a code is the same for every frame, so it is
//! worked out once. Anything unusual is left to them.

use super::{RawFrame, Walker};
use crate::demux::layout::Layout;
use crate::io::Input;
use crate::syntax::FILE_ID;
use crate::syntax::codes::{Code, flag};
use crate::syntax::main_header::{MAX_DISTANCE, MAX_ELIDED_FRAME};
use crate::{Limits, Source};

#[derive(Clone, Copy)]
pub struct PlainCode {
    /// Beyond any stream if the code is not plain.
    stream: u32,
    pts_delta: i32,
    size_lsb: u16,
    /// 0 if no size follows the code.
    size_mul: u16,
    flags: u8,
    elision: u8,
    elided: u8,
}

impl PlainCode {
    pub const NONE: Self = Self {
        stream: u32::MAX,
        pts_delta: 0,
        size_lsb: 0,
        size_mul: 0,
        flags: 0,
        elision: 0,
        elided: 0,
    };

    pub fn of(byte: usize, layout: &Layout, limits: &Limits) -> Option<Self> {
        let Code { flags, stream, size_mul, size_lsb, pts_delta, reserved, header_idx } =
            layout.main.codes[byte];
        let (_, coding) = layout.timing.get(stream as usize)?;
        let has_size = flags & flag::SIZE_MSB != 0;
        let is_plain = flags & !(flag::KEY | flag::SIZE_MSB) == 0
            && reserved == 0
            && (size_mul > 0 || !has_size)
            && u64::from(pts_delta.unsigned_abs()) <= coding.max_distance
            && limits.frame_bytes >= 2 * MAX_DISTANCE as usize
            && byte != usize::from(FILE_ID[0]);
        is_plain.then_some(Self {
            stream,
            pts_delta,
            size_lsb: size_lsb.try_into().ok()?,
            size_mul: if has_size { size_mul.try_into().ok()? } else { 0 },
            flags: (flags & flag::KEY) as u8,
            elision: header_idx,
            elided: layout.main.elision.get(header_idx.into())?.len() as u8,
        })
    }
}

impl Walker {
    /// Like [`Self::quick_frame`], for a plain code only. It skips what the window has left of the last frame.
    #[inline(always)]
    pub fn plain_frame<S: Source>(&mut self, input: &mut Input<S>) -> Option<RawFrame> {
        let window = input.window_from(self.next)?;
        let &[byte, high, low] = window.first_chunk()?;
        let code = &self.plain_codes[usize::from(byte)];
        let clock = self.clocks.get_mut(code.stream as usize)?;
        let (header_len, size_msb) = match code.size_mul {
            0 => (1, 0),
            _ if high < 0x80 => (2, usize::from(high)),
            _ if low < 0x80 => (3, usize::from(high & 0x7F) << 7 | usize::from(low)),
            _ => return None,
        };
        let size = usize::from(code.size_lsb) + size_msb * usize::from(code.size_mul);
        let elided = if size as u64 <= MAX_ELIDED_FRAME { code.elided } else { 0 };
        let stored = size.checked_sub(elided.into())?;
        let (position, len) = (self.next, header_len + stored);
        let end = position + len as u64;
        let pts = clock.last_pts.wrapping_add_signed(code.pts_delta.into());
        let is_safe = end <= self.safe_end
            || (end <= self.bulk_end && input.bypasses(len.saturating_sub(window.len())));
        if !is_safe
            || clock.epoch != self.epoch
            || pts >> 63 != 0
            || !self.trail.add_if_room(position)
        {
            return None;
        }
        (clock.last_pts, self.next) = (pts, end);
        input.consume_to(position + header_len as u64);
        let (stream, flags) = (code.stream as usize, code.flags.into());
        Some(RawFrame { position, stream, pts, flags, stored, elision: code.elision, elided })
    }
}
