//! FLAC: STREAMINFO, and the length of a frame in samples (RFC 9639).

use crate::{Error, Result};

/// What STREAMINFO says that a decoder depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Flac {
    pub rate: u32,
    pub channels: u32,
    bits_less_one: u32,
    block_sizes: [u8; 4],
}

impl Flac {
    /// STREAMINFO within a global header: FFmpeg stores it bare, others store the start of a native file.
    pub fn stream_info(global: &[u8]) -> Result<&[u8; 34]> {
        let start = if global.starts_with(b"fLaC") { 8 } else { 0 };
        let info = global.get(start..).and_then(<[u8]>::first_chunk);
        info.ok_or(Error::malformed(&"FLAC's STREAMINFO is missing or too short"))
    }

    pub fn parse(global: &[u8]) -> Result<Self> {
        let &[a, b, c, d, _, _, _, _, _, _, e, f, g, h, ..] = Self::stream_info(global)?;
        let format = u32::from_be_bytes([e, f, g, h]);
        let (rate, channels, bits_less_one) =
            (format >> 12, (format >> 9 & 7) + 1, format >> 4 & 31);
        Ok(Self { rate, channels, bits_less_one, block_sizes: [a, b, c, d] })
    }

    /// The bits in a sample.
    pub fn bits(&self) -> u32 {
        self.bits_less_one + 1
    }

    /// Whether the two differ at most in their block sizes.
    pub fn decodes_like(&self, other: &Self) -> bool {
        *self == Self { block_sizes: self.block_sizes, ..*other }
    }

    /// Makes `info` cover the frames of `other` too. The frame sizes, the length and the MD5 become unknown.
    pub fn widen(info: &mut [u8; 34], other: &Self) {
        // The numbers are big-endian, so their bytes compare as they do.
        let [a, b] = [info[0], info[1]].min([other.block_sizes[0], other.block_sizes[1]]);
        let [c, d] = [info[2], info[3]].max([other.block_sizes[2], other.block_sizes[3]]);
        info[..4].copy_from_slice(&[a, b, c, d]);
        Self::forget_totals(info);
    }

    /// The number of samples that the global header states, unless it leaves that unknown.
    pub fn sample_count(global: &[u8]) -> Option<u64> {
        let bytes = &Self::stream_info(global).ok()?[13..18];
        let count = bytes.iter().fold(0, |count, &byte| count << 8 | u64::from(byte));
        Some(count & ((1 << 36) - 1)).filter(|&count| count > 0)
    }

    /// Makes the frame sizes, the length and the MD5 in the global header unknown.
    pub fn forget_totals(global: &mut [u8]) {
        let start = if global.starts_with(b"fLaC") { 8 } else { 0 };
        if let Some(info) = global.get_mut(start..start + 34) {
            info[4..10].fill(0);
            info[13] &= 0xF0;
            info[14..].fill(0);
        }
    }

    /// Whether a decoder that was given `info` has room for the blocks of this stream.
    pub fn fits(&self, info: &[u8]) -> bool {
        info.get(2..4) >= Some(&self.block_sizes[2..])
    }

    /// The block size of `frame`, or `None` if it is not a frame.
    pub fn duration(frame: &[u8]) -> Option<u32> {
        let [0xFF, 0xF8 | 0xF9, sizes, _, number, ..] = *frame else { return None };
        // An uncommon size follows the frame's number, which is coded like UTF-8.
        let uncommon = frame.get(4 + number.leading_ones().max(1) as usize..)?;
        match sizes >> 4 {
            0 => None,
            1 => Some(192),
            code @ 2..=5 => Some(144 << code),
            6 => Some(u32::from(*uncommon.first()?) + 1),
            7 => Some(u32::from(u16::from_be_bytes(*uncommon.first_chunk()?)) + 1),
            code => Some(1 << code),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Flac;

    #[test]
    fn block_sizes_follow_the_table() {
        let size = |code: u8| Flac::duration(&[0xFF, 0xF9, code << 4, 0, 0xE1, 0x80, 0x80, 1, 2]);
        let sizes = [192, 576, 4608, 2, 259, 256, 32768];
        assert_eq!([1, 2, 5, 6, 7, 8, 15].map(size), sizes.map(Some));
        assert_eq!(size(0), None);
    }
}
