//! The headers of MPEG-4 Part 2 video, as far as they bear on the order of pictures.

use super::picture::units;

/// The start code of a picture.
pub const VOP: u8 = 0xB6;
const USER_DATA: u8 = 0xB2;
const SIMPLE_OBJECT: u32 = 1;
const GRAYSCALE_SHAPE: u32 = 3;
const EXTENDED_ASPECT: u32 = 15;

struct Bits<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Bits<'_> {
    fn get(&mut self, count: u32) -> Option<u32> {
        (0..count).try_fold(0, |value, _| {
            let bit = self.bytes.get(self.at / 8)? >> (7 - self.at % 8) & 1;
            self.at += 1;
            Some(value << 1 | u32::from(bit))
        })
    }

    fn flag(&mut self) -> Option<bool> {
        Some(self.get(1)? == 1)
    }
}

/// The video object layer header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layer {
    /// Whether the stream is declared free of B-frames.
    pub low_delay: bool,
    time_increment_bits: u32,
}

impl Layer {
    /// The header in front of the first picture in `bytes`.
    pub fn find(bytes: &[u8]) -> Option<Self> {
        let mut headers =
            units(bytes).map(|(_, unit)| unit).take_while(|unit| !unit.starts_with(&[VOP]));
        let bytes = headers.find(|unit| matches!(unit, [0x20..=0x2F, ..]))?;
        // The start code and `random_accessible_vol` come first.
        let mut bits = Bits { bytes, at: 9 };
        let mut low_delay = bits.get(8)? == SIMPLE_OBJECT;
        let version = if bits.flag()? { bits.get(7)? >> 3 } else { 1 };
        if bits.get(4)? == EXTENDED_ASPECT {
            bits.at += 16;
        }
        if bits.flag()? {
            // `vol_control_parameters`: the chroma format, `low_delay` and the optional buffer model.
            low_delay = bits.get(3)? & 1 == 1;
            if bits.flag()? {
                bits.at += 79;
            }
        }
        if bits.get(2)? == GRAYSCALE_SHAPE && version != 1 {
            bits.at += 4;
        }
        let resolution = bits.get(17)? & 0xFFFF;
        Some(Self {
            low_delay,
            time_increment_bits: resolution.saturating_sub(1).max(1).ilog2() + 1,
        })
    }

    /// Whether the first picture in `frame` has `vop_coded` clear, and so holds nothing.
    pub fn is_uncoded(&self, frame: &[u8]) -> bool {
        let coded =
            units(frame).find(|(_, unit)| unit.starts_with(&[VOP])).and_then(|(_, bytes)| {
                let mut bits = Bits { bytes, at: 10 };
                // `modulo_time_base`, then the increment between two marker bits.
                while bits.flag()? {}
                bits.at += self.time_increment_bits as usize + 2;
                bits.flag()
            });
        coded == Some(false)
    }
}

/// The length of the first picture in `bytes` with its headers. A "packed bitstream" has a second one after it.
pub fn first_frame_len(bytes: &[u8]) -> usize {
    let mut pictures = units(bytes).filter(|(_, unit)| unit.starts_with(&[VOP]));
    pictures.nth(1).map_or(bytes.len(), |(at, _)| at)
}

/// Removes the `p` by which user data such as `DivX503b1393p` tells a decoder to expect packed pictures.
pub fn clear_packed_mark(bytes: &mut [u8]) {
    let mut headers = units(bytes).take_while(|(_, unit)| !unit.starts_with(&[VOP]));
    let mark = headers.find_map(|(at, unit)| {
        let text = unit.strip_prefix(&[USER_DATA])?.strip_prefix(b"DivX")?;
        let last = text.iter().take_while(|&&byte| byte != 0).count().checked_sub(1)?;
        (text[last] == b'p').then_some(at + 8 + last)
    });
    drop(headers);
    if let Some(mark) = mark {
        bytes[mark] = 0;
    }
}
