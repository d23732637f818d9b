//! Uncompressed Windows bitmaps. NUT's raw video has its top row first and no padding after a row.

use super::riff::le32;
use crate::{Buf, Heap, Result};

const BITFIELDS: [u8; 4] = [3, 0, 0, 0];
const PALETTE_BYTES: usize = 1024;
const OPAQUE: u8 = 0xFF;

pub struct Bitmap {
    width: usize,
    height: usize,
    bits: usize,
    top_down: bool,
    /// Blue, green, red and alpha of each colour; empty above 8 bits. FFmpeg expects it after each picture.
    palette: Buf<u8>,
}

impl Bitmap {
    /// NUT's tag for bitmaps of `bits` to a pixel, if `compression` is none. `extra` follows the bitmap header.
    pub fn tag(compression: [u8; 4], bits: u16, extra: &[u8]) -> Option<&'static [u8; 4]> {
        let red_mask = match &compression {
            [0, 0, 0, 0] | b"DIB " | b"RGB " | b"RAW " => None,
            &BITFIELDS => Some(le32(extra, 0)),
            _ => return None,
        };
        Some(match (bits, red_mask) {
            (1 | 2 | 4 | 8, None) => b"PAL\x08",
            (16, None | Some(0x7C00)) => b"RGB\x0F",
            (16, Some(0xF800 | 0)) => b"RGB\x10",
            (24, _) => b"BGR\x18",
            (32, None | Some(0xFF_0000 | 0)) => b"BGRA",
            (32, Some(0xFF)) => b"RGBA",
            _ => return None,
        })
    }

    /// `height` is negative if the top row comes first. `bits` is one that [`tag`](Self::tag) accepts.
    pub fn new(width: u32, height: i32, bits: u16, colours: &[u8], heap: Heap) -> Result<Self> {
        let mut palette = Buf::filled(heap, if bits <= 8 { PALETTE_BYTES } else { 0 }, OPAQUE)?;
        let mut colours = colours.chunks_exact(4);
        for (number, entry) in palette.chunks_exact_mut(4).enumerate() {
            let grey = [(number * 255 / ((1 << bits) - 1)) as u8; 3];
            entry[..3].copy_from_slice(colours.next().map_or(&grey, |colour| &colour[..3]));
        }
        let (top_down, height) = (height < 0, height.unsigned_abs() as usize);
        Ok(Self { width: width as usize, height, bits: bits.into(), top_down, palette })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { palette: Buf::copy_of(self.palette.heap(), &self.palette)?, ..*self })
    }

    pub fn allocated(&self) -> usize {
        self.palette.len()
    }

    /// Applies a `##pc` chunk: the first colour, a count, flags, and red, green, blue and flags of each.
    pub fn change_palette(&mut self, chunk: &[u8]) {
        let [first, count, _, _, colours @ ..] = chunk else { return };
        let entries = self.palette.chunks_exact_mut(4).skip(usize::from(*first));
        let count = usize::from(count.wrapping_sub(1)) + 1;
        for (entry, colour) in entries.zip(colours.chunks_exact(4)).take(count) {
            entry[..3].copy_from_slice(&[colour[2], colour[1], colour[0]]);
        }
    }

    /// The distance between rows in a picture of `len` bytes, or `None` if that is too short.
    /// Rows should be padded to four bytes, but not every writer does so.
    pub fn stride(&self, len: usize) -> Option<usize> {
        let row = self.width.checked_mul(self.bits)?.div_ceil(8);
        [row.next_multiple_of(4), row].into_iter().find(|&stride| stride <= len / self.height)
    }

    /// The bytes of a picture in NUT's layout.
    pub fn converted_len(&self) -> usize {
        let row_len = self.width.saturating_mul(self.bits.div_ceil(8));
        row_len.saturating_mul(self.height).saturating_add(self.palette.len())
    }

    /// Appends `picture` in NUT's layout.
    pub fn convert(&self, picture: &[u8], stride: usize, to: &mut Buf<u8>) -> Result<()> {
        let row_len = self.width * self.bits.div_ceil(8);
        to.reserve(self.converted_len())?;
        for y in 0..self.height {
            let row = &picture[stride * if self.top_down { y } else { self.height - 1 - y }..];
            if self.bits >= 8 {
                to.extend(&row[..row_len])?;
                continue;
            }
            for bit in (0..self.width).map(|x| x * self.bits) {
                to.push(row[bit / 8] << (bit % 8) >> (8 - self.bits))?;
            }
        }
        to.extend(&self.palette)
    }
}
