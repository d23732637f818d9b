//! The details as a list of names and values, for a program that shows them.

use std::fmt;

use super::{ChromaLocation, Disposition, FieldOrder, Framing, MasteringDisplay, StreamDetails};
use crate::codec::tags::Name;

/// The value of one detail. It is displayed as in `8000`, `0x3f`, `yes` or `30000/1001`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail<'a> {
    /// A count, a size or a code.
    Number(u64),
    /// A set of bits.
    Mask(u64),
    /// Yes or no.
    Flag(bool),
    /// Text from the file, which may hold anything. It is displayed with control characters escaped.
    Text(&'a [u8]),
    /// One of the library's names.
    Word(&'static str),
    /// A number of pictures, and the seconds that they take.
    Rate(u32, u32),
    /// What the stream is for.
    Roles(Disposition),
    /// The display on which HDR video was mastered.
    Mastering(MasteringDisplay),
}

impl<'a> StreamDetails<'a> {
    /// Every detail but the codec, in a fixed order, under the name of its field and with its value if it is known. The
    /// palette appears as `palette_colors`, its length.
    ///
    /// ```
    /// let stream = nut::Stream::video(b"H264", nut::TimeBase::MILLISECONDS, 320, 240);
    /// let details = nut::StreamDetails::new(&stream, 0, []);
    /// let known = details.list().filter_map(|(name, value)| Some(format!("{name} {}", value?)));
    /// assert_eq!(known.collect::<Vec<_>>(), ["framing annexb"]);
    /// ```
    pub fn list(&self) -> impl Iterator<Item = (&'static str, Option<Detail<'a>>)> + use<'a> {
        use Detail::*;
        fn number<'a>(number: Option<impl Into<u64>>) -> Option<Detail<'a>> {
            number.map(|number| Number(number.into()))
        }
        [
            ("pixel_format", self.pixel_format.map(Name::as_str).map(Word)),
            ("sample_format", self.sample_format.map(Name::as_str).map(Word)),
            ("block_size", number(self.block_size)),
            ("bit_rate", number(self.bit_rate)),
            ("bits_per_sample", number(self.bits_per_sample)),
            ("channel_mask", self.channel_mask.map(Mask)),
            ("color_matrix", number(self.color_matrix)),
            ("full_range", self.full_range.map(Flag)),
            ("frame_rate", self.frame_rate.map(|(pictures, seconds)| Rate(pictures, seconds))),
            ("palette_colors", number(self.palette.map(|palette| palette.len() as u64 / 4))),
            ("language", self.language.map(Text)),
            ("title", self.title.map(Text)),
            ("disposition", (!self.disposition.is_empty()).then_some(Roles(self.disposition))),
            ("color_primaries", number(self.color_primaries)),
            ("color_transfer", number(self.color_transfer)),
            ("chroma_location", self.chroma_location.map(ChromaLocation::name).map(Word)),
            ("field_order", self.field_order.map(FieldOrder::name).map(Word)),
            ("rotation", number(self.rotation)),
            ("mirrored", self.mirrored.map(Flag)),
            ("mastering_display", self.mastering_display.map(Mastering)),
            ("max_cll", number(self.max_cll)),
            ("max_fall", number(self.max_fall)),
            ("framing", self.framing.map(Framing::name).map(Word)),
            ("nal_length_size", number(self.nal_length_size)),
        ]
        .into_iter()
    }
}

impl fmt::Display for Detail<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Mask(mask) => write!(f, "{mask:#x}"),
            Self::Flag(is_so) => f.write_str(if is_so { "yes" } else { "no" }),
            Self::Text(text) => text.utf8_chunks().try_for_each(|chunk| {
                chunk.valid().chars().try_for_each(|c| match c.is_control() {
                    true => write!(f, "{}", c.escape_default()),
                    false => write!(f, "{c}"),
                })?;
                write!(f, "{}", chunk.invalid().escape_ascii())
            }),
            Self::Word(word) => f.write_str(word),
            Self::Rate(pictures, seconds) => write!(f, "{pictures}/{seconds}"),
            Self::Roles(roles) => write!(f, "{roles}"),
            Self::Mastering(display) => write!(f, "{display}"),
        }
    }
}
