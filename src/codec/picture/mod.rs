//! The keyframes and the display order of coded video, for containers that state neither.

mod delay;
mod h264;
mod hevc;
pub mod mpeg4;
pub mod nal;
mod order;
pub mod start_codes;

pub use delay::decode_delay;
pub use order::{CodedPicture, Delay, Order};

use super::{can_reorder, frames_stand_alone, tags};
use crate::{Heap, Result, Stream};
use h264::H264;
use hevc::Hevc;
use mpeg4::Mpeg4;
use start_codes::units;

/// Reads the picture headers of one stream, in decoding order.
pub enum PictureParser {
    H264(H264),
    Hevc(Hevc),
    Mpeg4(Mpeg4),
    Mpeg12 { low_delay: bool },
    FirstByte(FirstByte),
}

/// Codecs for which the first byte of a frame tells all that is read here.
#[derive(Clone, Copy)]
pub enum FirstByte {
    /// A keyframe has these bits clear.
    KeyMask(u8),
    Vp9,
    /// WMV 9 with B-frames. The picture's type comes after this many bits.
    Wmv3(u32),
    /// The codec is not parsed, and every picture gets this description.
    Unread(CodedPicture),
}

impl PictureParser {
    pub fn new(stream: &Stream, heap: Heap) -> Result<Self> {
        let header = &*stream.codec_data;
        let unread = |key, order| FirstByte::Unread(CodedPicture { key, order });
        Ok(Self::FirstByte(match tags::stream_codec(stream).map(tags::Name::as_str) {
            Some("h264") => return H264::new(header, heap).map(Self::H264),
            Some("hevc") => return Hevc::new(header, heap).map(Self::Hevc),
            Some("mpeg4") => return Ok(Self::Mpeg4(Mpeg4::new(header))),
            Some("mpeg1video" | "mpeg2video") => return Ok(Self::Mpeg12 { low_delay: false }),
            Some("msmpeg4v2" | "msmpeg4v3" | "wmv1" | "theora") => FirstByte::KeyMask(0xC0),
            Some("wmv2" | "vp3" | "vp4" | "vp5" | "vp6" | "vp6f") => FirstByte::KeyMask(0x80),
            Some("vp7" | "vp8") => FirstByte::KeyMask(0x01),
            Some("vp9") => FirstByte::Vp9,
            // The last byte of the sequence header: range reduction, the most B-frames, the quantiser, interpolation.
            Some("wmv3") if let [_, _, _, flags, ..] = *header => match flags & 0x70 {
                0 => unread(None, Order::AsDecoded),
                _ => FirstByte::Wmv3(2 + (flags & 0x82).count_ones()),
            },
            _ if frames_stand_alone(stream) => unread(Some(true), Order::AsDecoded),
            // H.263 has B-frames only in an annex that AVI's encoders do not use.
            Some("h263" | "h263i") | None => unread(None, Order::AsDecoded),
            _ if can_reorder(stream) => unread(None, Order::Unknown),
            _ => unread(None, Order::AsDecoded),
        }))
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(match *self {
            Self::H264(ref parser) => Self::H264(parser.try_clone()?),
            Self::Hevc(ref parser) => Self::Hevc(parser.try_clone()?),
            Self::Mpeg4(parser) => Self::Mpeg4(parser),
            Self::Mpeg12 { low_delay } => Self::Mpeg12 { low_delay },
            Self::FirstByte(codec) => Self::FirstByte(codec),
        })
    }

    /// The bytes that it holds on the heap.
    pub fn allocated(&self) -> usize {
        match self {
            Self::H264(parser) => parser.allocated(),
            Self::Hevc(parser) => parser.allocated(),
            _ => 0,
        }
    }

    /// What the headers so far say of the decoder's delay.
    pub fn delay(&self) -> Delay {
        match self {
            Self::H264(parser) => parser.delay,
            Self::Hevc(parser) => parser.delay,
            Self::Mpeg4(parser) => parser.delay(),
            Self::Mpeg12 { low_delay } => Delay::Exactly((!low_delay).into()),
            Self::FirstByte(codec) => Delay::Exactly(matches!(codec, FirstByte::Wmv3(_)).into()),
        }
    }

    /// Describes the first picture in `frame`.
    pub fn parse(&mut self, frame: &[u8]) -> Result<CodedPicture> {
        Ok(match self {
            Self::H264(parser) => parser.parse(frame)?,
            Self::Hevc(parser) => parser.parse(frame)?,
            Self::Mpeg4(parser) => parser.parse(frame),
            Self::Mpeg12 { low_delay } => parse_mpeg12(frame, low_delay),
            Self::FirstByte(codec) => {
                frame.first().map_or(CodedPicture::NONE, |&at| codec.parse(at))
            }
        })
    }
}

impl FirstByte {
    fn parse(self, byte: u8) -> CodedPicture {
        let key_mask = match self {
            Self::KeyMask(mask) => mask,
            // Profile 3 has a reserved bit before `show_existing_frame` and `frame_type`.
            Self::Vp9 if byte & 0x30 == 0x30 => 6,
            Self::Vp9 => 12,
            // The type is 1 for P, 01 for I and 00 for B.
            Self::Wmv3(before) => {
                let kind = byte << before >> 6;
                return CodedPicture { key: Some(kind == 1), order: Order::by_type(kind == 0) };
            }
            Self::Unread(picture) => return picture,
        };
        CodedPicture { key: Some(byte & key_mask == 0), order: Order::AsDecoded }
    }
}

fn parse_mpeg12(frame: &[u8], low_delay: &mut bool) -> CodedPicture {
    for (_, unit) in units(frame) {
        match *unit {
            // The sequence extension.
            [0xB5, 0x10..=0x1F, _, _, _, _, flags, ..] => *low_delay = flags >> 7 == 1,
            // A picture: its type follows ten bits of temporal reference.
            [0, _, bits, ..] => {
                let kind = bits >> 3 & 7;
                return CodedPicture { key: Some(kind == 1), order: Order::by_type(kind == 3) };
            }
            _ => {}
        }
    }
    CodedPicture { key: None, order: Order::AsDecoded }
}
