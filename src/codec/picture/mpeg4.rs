//! The headers of MPEG-4 Part 2 video, as far as they bear on the order of pictures.

use super::order::{CodedPicture, Delay, Order};
use super::start_codes::units;
use crate::codec::bits::Bits;

/// The start code of a picture.
const VOP: u8 = 0xB6;
const USER_DATA: u8 = 0xB2;
const UNSPECIFIED_OBJECT: u32 = 0;
const SIMPLE_OBJECT: u32 = 1;
const ADVANCED_SIMPLE_OBJECT: u32 = 17;
const GRAYSCALE_SHAPE: u32 = 3;
const EXTENDED_ASPECT: u32 = 15;

/// The latest video object layer header of a stream.
#[derive(Clone, Copy)]
pub struct Mpeg4(Option<Layer>);

impl Mpeg4 {
    pub fn new(header: &[u8]) -> Self {
        Self(Layer::find(header))
    }

    /// Some encoders set `low_delay` and write B-frames all the same, so that flag gives only a lower bound.
    pub fn delay(self) -> Delay {
        match self.0 {
            Some(layer) if !layer.low_delay => Delay::Exactly(1),
            _ => Delay::AtLeast(0),
        }
    }

    /// Describes the first picture in `frame`.
    pub fn parse(&mut self, frame: &[u8]) -> CodedPicture {
        self.0 = Layer::find(frame).or(self.0);
        match first_picture(frame).and_then(|mut bits| bits.get(2)) {
            Some(kind) => CodedPicture { key: Some(kind == 0), order: Order::by_type(kind == 2) },
            // The short header, which is that of H.263, has no such start code and no B-frames.
            None => CodedPicture { key: None, order: Order::by_type(false) },
        }
    }

    /// Whether `frame` is a single picture that has `vop_coded` clear, and so holds nothing.
    pub fn is_uncoded(self, frame: &[u8]) -> bool {
        let coded = first_picture(frame).and_then(|mut bits| {
            // The type and `modulo_time_base`, then the increment between two marker bits.
            bits.skip(2)?;
            while bits.flag()? {}
            bits.skip(Layer::find(frame).or(self.0)?.time_increment_bits + 2)?;
            bits.flag()
        });
        coded == Some(false) && first_frame_len(frame) == frame.len()
    }
}

#[derive(Clone, Copy)]
struct Layer {
    /// Whether the stream is taken to have no B-frames.
    low_delay: bool,
    time_increment_bits: u32,
}

impl Layer {
    /// The header in front of the first picture in `bytes`.
    fn find(bytes: &[u8]) -> Option<Self> {
        let headers = || units(bytes).map(|(_, unit)| unit).take_while(|u| !u.starts_with(&[VOP]));
        let mut bits = Bits::new(headers().find(|unit| matches!(unit, [0x20..=0x2F, ..]))?);
        // The start code and `random_accessible_vol` come first.
        bits.skip(9)?;
        // Where the flag is absent, FFmpeg's guess decides how the file has always played. DivX 4 and early Xvid state
        // no type and have no B-frames; DivX 5 may have them, and names itself.
        let mut low_delay = match bits.get(8)? {
            UNSPECIFIED_OBJECT => !headers().any(|unit| divx_version(unit).is_some()),
            object => matches!(object, SIMPLE_OBJECT | ADVANCED_SIMPLE_OBJECT),
        };
        let version = if bits.flag()? { bits.get(7)? >> 3 } else { 1 };
        if bits.get(4)? == EXTENDED_ASPECT {
            bits.skip(16)?;
        }
        if bits.flag()? {
            // `vol_control_parameters`: the chroma format, `low_delay` and the optional buffer model.
            low_delay = bits.get(3)? & 1 == 1;
            bits.skip_optional(79)?;
        }
        if bits.get(2)? == GRAYSCALE_SHAPE && version != 1 {
            bits.skip(4)?;
        }
        let resolution = bits.get(17)? & 0xFFFF;
        Some(Self {
            low_delay,
            time_increment_bits: resolution.saturating_sub(1).max(1).ilog2() + 1,
        })
    }
}

/// What follows the start code of the first picture.
fn first_picture(frame: &[u8]) -> Option<Bits<'_>> {
    units(frame).find_map(|(_, unit)| unit.strip_prefix(&[VOP])).map(Bits::new)
}

/// What follows the word `DivX`, if `unit` is user data that starts so.
fn divx_version(unit: &[u8]) -> Option<&[u8]> {
    unit.strip_prefix(&[USER_DATA])?.strip_prefix(b"DivX")
}

/// The length of the first picture in `bytes` with its headers. A "packed bitstream" has a second one after it.
pub fn first_frame_len(bytes: &[u8]) -> usize {
    let mut pictures = units(bytes).filter(|(_, unit)| unit.starts_with(&[VOP]));
    pictures.nth(1).map_or(bytes.len(), |(at, _)| at)
}

/// Removes the `p` by which user data such as `DivX503b1393p` tells a decoder to expect packed pictures.
pub fn clear_packed_mark(bytes: &mut [u8]) {
    if let Some(mark) = packed_mark(bytes) {
        bytes[mark] = 0;
    }
}

/// The offset of the byte that [`clear_packed_mark`] clears.
pub fn packed_mark(bytes: &[u8]) -> Option<usize> {
    let mut headers = units(bytes).take_while(|(_, unit)| !unit.starts_with(&[VOP]));
    headers.find_map(|(at, unit)| {
        let text = divx_version(unit)?;
        let last = text.iter().take_while(|&&byte| byte != 0).count().checked_sub(1)?;
        (text[last] == b'p').then_some(at + 8 + last)
    })
}
