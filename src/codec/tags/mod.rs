//! Between a stream's tag and FFmpeg's names for codecs, pixel formats and PCM sample formats.
//!
//! A name gives only a tag that FFmpeg 9 reads back as precisely that format. So there is no tag for `p010le`, which
//! FFmpeg itself would write as `rgb555le`. Nothing here allocates.
//!
//! ```
//! use nut::codec::tags::{self, Kind};
//!
//! let tag = tags::pixel_format_tag("yuv420p10le").unwrap();
//! assert_eq!(*tag, *b"Y3\x0B\x0A");
//! assert_eq!(tags::codec_name(Kind::Video, &tag).unwrap().as_str(), "rawvideo");
//! assert_eq!(tags::sample_format_name(b"PSD\x10").unwrap().as_c_str(), c"s16le");
//! ```

mod codecs;
mod name;
mod raw;
mod table;

pub use name::Name;

use super::xiph::{Codec, Convention};
use crate::{Class, Stream, Tag};
use table::TagTable;

const PCM_PREFIX: &str = "pcm_";

/// What a codec carries. The same tag can mean different codecs of different kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Pictures.
    Video,
    /// Sound.
    Audio,
    /// Subtitles.
    Subtitle,
    /// Anything else.
    Data,
}

impl From<Class> for Kind {
    fn from(class: Class) -> Self {
        match class {
            Class::Video(_) => Self::Video,
            Class::Audio(_) => Self::Audio,
            Class::Subtitle => Self::Subtitle,
            Class::Data | Class::Reserved(_) => Self::Data,
        }
    }
}

impl Kind {
    /// The tags that FFmpeg reads in NUT, and those that it does not.
    fn tables(self) -> (TagTable, TagTable) {
        match self {
            Self::Video => (codecs::VIDEO, codecs::OTHER_VIDEO),
            Self::Audio => (codecs::AUDIO, codecs::OTHER_AUDIO),
            Self::Subtitle => (codecs::SUBTITLE, codecs::OTHER_SUBTITLE),
            Self::Data => (codecs::DATA, TagTable::EMPTY),
        }
    }

    /// The tags of uncompressed data, with their codecs' names. `v410` has a pixel format, but keeps the name of
    /// the codec that it is in FFmpeg 5.1.
    fn raw_tags(self) -> impl Iterator<Item = ([u8; 4], Name)> {
        let only = move |kind, table| if self == kind { table } else { TagTable::EMPTY };
        let pixels = [raw::PIXELS, raw::REARRANGED_PIXELS, raw::OTHER_PIXELS]
            .into_iter()
            .flat_map(move |table| only(Self::Video, table).entries())
            .filter(|(tag, _)| tag != b"v410")
            .map(|(tag, _)| (tag, Name(c"rawvideo")));
        pixels.chain(only(Self::Audio, raw::PCM).entries())
    }

    fn coded_tags(self) -> impl Iterator<Item = ([u8; 4], Name)> {
        let (read_by_ffmpeg, others) = self.tables();
        read_by_ffmpeg.entries().chain(others.entries())
    }
}

impl Name {
    /// The codec, pixel format or sample format called `name`, if it has a tag.
    pub fn find(name: &str) -> Option<Self> {
        let kinds = [Kind::Video, Kind::Audio, Kind::Subtitle, Kind::Data];
        let synonyms = [codecs::VIDEO_SYNONYMS, codecs::AUDIO_SYNONYMS].map(TagTable::entries);
        let codecs = kinds.into_iter().flat_map(|kind| kind.raw_tags().chain(kind.coded_tags()));
        let mut codecs = codecs.chain(synonyms.into_iter().flatten()).map(|(_, codec)| codec);
        (pixel_format_tag(name).and_then(|tag| pixel_format_name(&tag)))
            .or_else(|| sample_format_name(&sample_format_tag(name)?))
            .or_else(|| codecs.find(|codec| codec.as_str() == name))
    }
}

/// A tag of two bytes is a number, like a WAVE format's, so it equals its form of four.
fn widen(tag: &[u8]) -> Option<[u8; 4]> {
    match *tag {
        [a, b] => Some([a, b, 0, 0]),
        _ => tag.try_into().ok(),
    }
}

/// The codec that `tag` stands for, such as `h264`, `rawvideo` or `pcm_s16le`.
///
/// It also knows tags that FFmpeg does not read in NUT, such as `vrbs` and `cook`.
pub fn codec_name(kind: Kind, tag: &[u8]) -> Option<Name> {
    // The Xiph codecs also have long identifiers, such as `vorbis`.
    let long = || Some(*Codec::from_tag(tag)?.tag(Convention::Oggless));
    let tag = widen(tag).or_else(long)?;
    let exact = kind.raw_tags().chain(kind.coded_tags()).find(|(known, _)| *known == tag);
    // AVI's tags come in either case. A tag that is a number must match exactly, even if a byte of it looks like a
    // letter.
    let is_text = tag.iter().all(|byte| (b' '..=b'~').contains(byte));
    let loose = || kind.coded_tags().find(|(known, _)| is_text && known.eq_ignore_ascii_case(&tag));
    exact.or_else(loose).map(|(_, name)| name)
}

/// The codec of `stream`.
pub(crate) fn stream_codec(stream: &Stream) -> Option<Name> {
    codec_name(stream.class.into(), &stream.tag)
}

/// The bits that one sample of PCM with this tag takes.
pub(crate) fn pcm_bits(tag: &[u8]) -> Option<u32> {
    let mut numbers = sample_format_name(tag)?.as_str().split(|c: char| !c.is_ascii_digit());
    // A-law and mu-law have no depth in their names.
    Some(numbers.find_map(|digits| digits.parse().ok()).unwrap_or(8))
}

/// The tag to write for the codec `name`. `rawvideo` has none of its own: use [`pixel_format_tag`].
/// Nor has a codec that FFmpeg cannot read in NUT under any tag, such as `cook`.
pub fn codec_tag(kind: Kind, name: &str) -> Option<Tag> {
    let further = match kind {
        Kind::Video => [codecs::VIDEO_SYNONYMS, TagTable::EMPTY],
        Kind::Audio => [codecs::AUDIO_SYNONYMS, raw::PCM],
        Kind::Subtitle | Kind::Data => [TagTable::EMPTY; 2],
    };
    [kind.tables().0].into_iter().chain(further).find_map(|table| table.tag("", name))
}

/// A tag that FFmpeg 9 reads in NUT as the codec that `tag` stands for: `tag` itself if it can be, `HEVC` for `H265`,
/// and `None` for `cook` or an unknown tag. The Xiph codecs also need [`xiph::convert`](super::xiph::convert).
pub fn ffmpeg_tag(kind: Kind, tag: &[u8]) -> Option<Tag> {
    let name = codec_name(kind, tag)?;
    let is_unread =
        |tag: [u8; 4]| kind.tables().1.entries().any(|(other, _)| other.eq_ignore_ascii_case(&tag));
    if widen(tag).is_none_or(is_unread) {
        codec_tag(kind, name.as_str())
    } else {
        Some(Tag::new(tag))
    }
}

/// Every tag of `kind` that [`codec_name`] knows, with its codec.
pub fn codec_tags(kind: Kind) -> impl Iterator<Item = (Tag, Name)> {
    kind.raw_tags().chain(kind.coded_tags()).map(|(tag, name)| (Tag::new(&tag), name))
}

/// The pixel format of raw video with this tag, such as `yuv420p`.
///
/// It tells how the bytes lie. A tag such as `YV12` has none, since no name has its planes in that order.
pub fn pixel_format_name(tag: &[u8]) -> Option<Name> {
    raw::PIXELS.name(widen(tag)?)
}

/// The pixel format whose planes have the sizes of those of raw video with this tag.
pub(crate) fn pixel_format_by_size(tag: &[u8]) -> Option<Name> {
    pixel_format_name(tag).or_else(|| raw::REARRANGED_PIXELS.name(widen(tag)?))
}

/// The tag to write for raw video in the pixel format `name`.
///
/// As in FFmpeg, a name that lacks its `le` or `be`, such as `yuv420p10`, has this machine's byte order.
pub fn pixel_format_tag(name: &str) -> Option<Tag> {
    raw::PIXELS.tag("", name).or_else(|| raw::PIXELS.tag_in_native_order("", name))
}

/// The sample format of PCM with this tag: its codec's name without `pcm_`, such as `s16le`, `f32be` or `alaw`.
pub fn sample_format_name(tag: &[u8]) -> Option<Name> {
    raw::PCM.name(widen(tag)?).map(|name| Name(&name.0[PCM_PREFIX.len()..]))
}

/// The tag to write for PCM in the sample format `name`.
///
/// Besides the names that [`sample_format_name`] gives, it takes FFmpeg's names for interleaved samples in memory,
/// which have this machine's byte order: `s16`, `s32`, `s64`, `flt` and `dbl`.
pub fn sample_format_tag(name: &str) -> Option<Tag> {
    let stem = match name {
        "flt" => "f32",
        "dbl" => "f64",
        _ => name,
    };
    raw::PCM.tag(PCM_PREFIX, name).or_else(|| raw::PCM.tag_in_native_order(PCM_PREFIX, stem))
}
