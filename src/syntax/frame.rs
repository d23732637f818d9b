//! The frame header.

use super::checksum::crc;
use super::codes::{Code, MATCH_TIME_UNKNOWN, Table, flag};
use super::integers::{s_to_v, store_v};
use super::stream_header::PtsCoding;
use super::{Cursor, Fault, Trace};
use crate::{Error, ErrorKind};

/// No header that [`FrameHeader::store`] writes is longer.
pub const MAX_STORED_LEN: usize = 64;

const fn bad(message: crate::Message) -> Fault {
    Fault::Bad(Error::new(ErrorKind::BadFrame, message))
}

/// A frame header with its code's defaults filled in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameHeader {
    pub code: u8,
    pub flags: u32,
    pub stream: u64,
    /// `coded_pts` if the flags have it, else the code's step as a wrapped integer.
    pub pts: u64,
    /// `data_size`, with any elided header and side data.
    pub size: u64,
    pub header_idx: u64,
}

impl FrameHeader {
    /// Parses a header that starts the cursor's slice, and verifies its checksum if it has one.
    pub fn parse(cursor: &mut Cursor<'_, impl Trace>, table: &Table) -> Result<Self, Fault> {
        let byte = cursor.u("frame_code", 1)? as u8;
        let code = &table[usize::from(byte)];
        let mut flags = code.flags;
        if flags & (flag::INVALID | flag::CODED) != 0 {
            if flags & flag::INVALID != 0 {
                return Err(bad(&"a frame has an invalid code"));
            }
            flags ^= cursor.bounded_v("coded_flags")? as u32;
        }
        let has = |bit| flags & bit != 0;
        let stream =
            if has(flag::STREAM_ID) { cursor.bounded_v("stream_id")? } else { code.stream.into() };
        let pts = if has(flag::CODED_PTS) {
            cursor.bounded_v("coded_pts")?
        } else {
            i64::from(code.pts_delta) as u64
        };
        let mut size = u64::from(code.size_lsb);
        if has(flag::SIZE_MSB) {
            size = cursor
                .bounded_v("data_size_msb")?
                .saturating_mul(code.size_mul.into())
                .saturating_add(size);
        }
        let mut header_idx = code.header_idx.into();
        if has(flag::MATCH_TIME | flag::HEADER_IDX | flag::RESERVED | flag::CHECKSUM)
            || code.reserved != 0
        {
            header_idx = Self::parse_rare_fields(cursor, flags, code)?;
        }
        Ok(Self { code: byte, flags, stream, pts, size, header_idx })
    }

    /// Parses what follows `data_size_msb`, and returns `header_idx`.
    fn parse_rare_fields(
        cursor: &mut Cursor<'_, impl Trace>,
        flags: u32,
        code: &Code,
    ) -> Result<u64, Fault> {
        let has = |bit| flags & bit != 0;
        if has(flag::MATCH_TIME) {
            cursor.bounded_s("match_time_delta")?;
        }
        let header_idx = if has(flag::HEADER_IDX) {
            cursor.bounded_v("header_idx")?
        } else {
            code.header_idx.into()
        };
        let reserved = if has(flag::RESERVED) {
            cursor.bounded_v("reserved_count")?
        } else {
            code.reserved.into()
        };
        if reserved > 255 {
            return Err(bad(&"a frame has 256 or more reserved fields"));
        }
        for later in (0..reserved as usize).rev() {
            cursor.bounded_v("reserved").map_err(|fault| match fault {
                Fault::Short(len) => Fault::Short(len + later),
                bad => bad,
            })?;
        }
        if has(flag::CHECKSUM) {
            cursor.u("checksum", 4)?;
            if crc(cursor.consumed()) != 0 {
                return Err(Error::new(
                    ErrorKind::BadChecksum,
                    &"a frame header's checksum is wrong",
                )
                .into());
            }
        }
        Ok(header_idx)
    }

    /// Stores this header, whose code is `code`, and returns its length. `size_msb` is what the code leaves of the size.
    #[inline(always)]
    pub fn store(&self, to: &mut [u8; MAX_STORED_LEN], code_flags: u32, size_msb: u64) -> usize {
        to[0] = self.code;
        if (code_flags | self.flags) & !(flag::KEY | flag::SIZE_MSB) == 0 {
            return if self.has(flag::SIZE_MSB) { 1 + store_v(&mut to[1..], size_msb) } else { 1 };
        }
        let mut len = 1;
        let mut field = |present: u32, value: u64| {
            if present != 0 {
                len += store_v(&mut to[len..], value);
            }
        };
        field(code_flags & flag::CODED, (code_flags ^ self.flags).into());
        field(self.flags & flag::STREAM_ID, self.stream);
        field(self.flags & flag::CODED_PTS, self.pts);
        field(self.flags & flag::SIZE_MSB, size_msb);
        if self.flags & (flag::MATCH_TIME | flag::HEADER_IDX | flag::RESERVED | flag::CHECKSUM) != 0
        {
            field(self.flags & flag::MATCH_TIME, s_to_v(MATCH_TIME_UNKNOWN));
            field(self.flags & flag::HEADER_IDX, self.header_idx);
            field(self.flags & flag::RESERVED, 0);
            if self.flags & flag::CHECKSUM != 0 {
                let checksum = crc(&to[..len]);
                to[len..len + 4].copy_from_slice(&checksum.to_be_bytes());
                len += 4;
            }
        }
        len
    }

    #[inline]
    pub fn has(&self, bits: u32) -> bool {
        self.flags & bits != 0
    }

    /// The frame's pts, given the stream's last one. Like FFmpeg's, the arithmetic wraps.
    #[inline]
    pub fn full_pts(&self, last_pts: u64, coding: PtsCoding) -> u64 {
        if !self.has(flag::CODED_PTS) {
            return last_pts.wrapping_add(self.pts);
        }
        decode_pts(self.pts, last_pts, coding)
    }
}

/// The pts that `coded_pts` stands for.
#[inline]
pub fn decode_pts(coded_pts: u64, last_pts: u64, coding: PtsCoding) -> u64 {
    let range = 1 << coding.msb_shift;
    coded_pts.checked_sub(range).unwrap_or_else(|| expand(coded_pts, last_pts, range - 1))
}

#[inline]
fn expand(low_bits: u64, last_pts: u64, mask: u64) -> u64 {
    let lowest = last_pts.wrapping_sub(mask / 2);
    (low_bits.wrapping_sub(lowest) & mask).wrapping_add(lowest)
}

/// The shortest `coded_pts` for `pts`, which is below 2^63.
#[inline]
pub fn code_pts(pts: u64, last_pts: u64, coding: PtsCoding) -> u64 {
    let mask = (1 << coding.msb_shift) - 1;
    if expand(pts & mask, last_pts, mask) == pts { pts & mask } else { pts + mask + 1 }
}

/// `abs(pts - last_pts)`, for the rule of `max_pts_distance`.
#[inline]
pub fn pts_distance(pts: u64, last_pts: u64) -> u64 {
    (pts.wrapping_sub(last_pts) as i64).unsigned_abs()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_pts_follow_the_example_of_the_specification() {
        let coding = PtsCoding { msb_shift: 8, max_distance: 100 };
        let mut last = 3;
        for (coded, pts) in [(257 + 256, 257), (255, 255), (0, 256), (4, 260), (2, 258), (3, 259)] {
            let header = FrameHeader {
                code: 0,
                flags: flag::CODED_PTS,
                stream: 0,
                pts: coded,
                size: 0,
                header_idx: 0,
            };
            assert_eq!((header.full_pts(last, coding), code_pts(pts, last, coding)), (pts, coded));
            last = pts;
        }
    }

    #[test]
    fn coded_flags_bring_their_fields_in_order() {
        let mut table = [Code::INVALID; 256];
        table[9] = Code { flags: flag::CODED, size_mul: 10, size_lsb: 3, ..Code::INVALID };
        // Flags 3257: key, pts, stream, size, reserved, header_idx, match_time.
        let bytes = [9, 0x99, 0x39, 2, 0x81, 0, 7, 5, 1, 2, 0x80, 1, 1];
        let mut cursor = Cursor::new(&bytes);
        let header = FrameHeader::parse(&mut cursor, &table).unwrap();
        assert_eq!(
            header,
            FrameHeader {
                code: 9,
                flags: 4096 | 3257,
                stream: 2,
                pts: 128,
                size: 73,
                header_idx: 1
            }
        );
        assert_eq!(cursor.remaining(), 0);
        assert_eq!(
            FrameHeader::parse(&mut Cursor::new(&bytes[..10]), &table),
            Err(Fault::Short(12))
        );
    }
}
