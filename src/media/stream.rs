//! The description of a stream.

use std::fmt;
use std::ops::Deref;

use crate::{Buf, Heap, Result, TimeBase};

/// A codec's identifier, the `fourcc`. NUT stores 2 or 4 bytes; up to 31 are read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Tag {
    len: u8,
    bytes: [u8; 31],
}

impl Tag {
    /// The tag made of the first 31 bytes of `name`.
    pub fn new(name: &[u8]) -> Self {
        let mut bytes = [0; 31];
        let len = name.len().min(bytes.len());
        bytes[..len].copy_from_slice(&name[..len]);
        Self { len: len as u8, bytes }
    }
}

impl Deref for Tag {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }
}

/// Bytes that do not print appear as their value in brackets, as in FFmpeg: `PSD[16]`.
impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|&byte| match byte {
            b' '..=b'~' => write!(f, "{}", char::from(byte)),
            _ => write!(f, "[{byte}]"),
        })
    }
}

impl fmt::Debug for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

/// The geometry of a video stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Video {
    /// The coded width in pixels.
    pub width: u32,
    /// The coded height in pixels.
    pub height: u32,
    /// The width of a pixel against `sample_height`; both are 0 if unknown.
    pub sample_width: u32,
    /// The height of a pixel against `sample_width`.
    pub sample_height: u32,
    /// 0 unknown, 1 Rec. 601, 2 Rec. 709; 17 and 18 are the same with full range.
    pub colorspace: u32,
}

/// The sampling of an audio stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Audio {
    /// Samples in `rate_den` seconds.
    pub rate_num: u32,
    /// The denominator of the sample rate, nearly always 1.
    pub rate_den: u32,
    /// The number of channels.
    pub channels: u32,
}

/// What a stream carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Pictures.
    Video(Video),
    /// Sound.
    Audio(Audio),
    /// Subtitles.
    Subtitle,
    /// Anything else.
    Data,
    /// A class that the specification reserves. The stream keeps its number, and its frames are not delivered.
    Reserved(u64),
}

impl Class {
    /// The specification's `stream_class`.
    pub fn number(&self) -> u64 {
        match *self {
            Self::Video(_) => 0,
            Self::Audio(_) => 1,
            Self::Subtitle => 2,
            Self::Data => 3,
            Self::Reserved(number) => number,
        }
    }
}

/// One stream of a file.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stream {
    /// What it carries.
    pub class: Class,
    /// Its codec.
    pub tag: Tag,
    /// The unit of its pts.
    pub time_base: TimeBase,
    /// Whether the frame rate is fixed at one frame a tick.
    pub fixed_fps: bool,
    /// How many frames the decoder holds back: 0 without B-frames.
    pub decode_delay: u32,
    /// The codec's global header.
    pub codec_data: Buf<u8>,
}

impl Stream {
    /// A stream with no delay and no global header.
    pub fn new(class: Class, tag: &[u8], time_base: TimeBase) -> Self {
        let codec_data = Buf::default();
        Self { class, tag: Tag::new(tag), time_base, fixed_fps: false, decode_delay: 0, codec_data }
    }

    /// A video stream with an unknown pixel shape and colour space.
    pub fn video(tag: &[u8], time_base: TimeBase, width: u32, height: u32) -> Self {
        Self::new(Class::Video(Video { width, height, ..Video::default() }), tag, time_base)
    }

    /// An audio stream of `rate` samples a second.
    pub fn audio(tag: &[u8], time_base: TimeBase, rate: u32, channels: u32) -> Self {
        Self::new(Class::Audio(Audio { rate_num: rate, rate_den: 1, channels }), tag, time_base)
    }

    /// A copy on `heap`.
    pub fn copy_to(&self, heap: Heap) -> Result<Self> {
        Ok(Self { codec_data: Buf::copy_of(heap, &self.codec_data)?, ..*self })
    }
}
