//! Xiph codecs outside Ogg: their identifiers, and their three headers as one global header.
//!
//! "The document" is Michael Niedermayer's draft of 2006-07-30 on embedding Xiph codecs in containers other than Ogg.

pub(crate) mod comments;
mod headers;

pub use headers::{Form, merge, merge_into, merged_len, split};

use crate::{Buf, Result, Stream, Tag};

/// A codec of the Xiph family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// Vorbis audio.
    Vorbis,
    /// Theora video.
    Theora,
    /// Tarkin video, which has an identifier and nothing more.
    Tarkin,
    /// FLAC audio.
    Flac,
    /// Speex audio.
    Speex,
    /// Opus audio, which is younger than the document and keeps FFmpeg's tag in both conventions.
    Opus,
}

/// A way to store a Xiph stream in NUT.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Convention {
    /// What FFmpeg writes and plays: AVI's tags, and [`Form::Laced`] headers.
    #[default]
    Ffmpeg,
    /// What the document prescribes: its four-letter identifiers, and [`Form::Plain`] headers.
    Oggless,
}

/// What the first Ogg packet of a FLAC stream has in front of the native `fLaC` header: this, a version and a count.
pub(crate) const OGG_FLAC: &[u8] = b"\x7fFLAC";
pub(crate) const OGG_FLAC_PREFIX: usize = 9;

impl Codec {
    /// The codec that `tag` names: by the document's short or long identifier in either case, or by FFmpeg's tag,
    /// whose WAVE numbers may have 2 bytes or 4.
    pub fn from_tag(tag: &[u8]) -> Option<Self> {
        use Codec::*;
        [Vorbis, Theora, Tarkin, Flac, Speex, Opus].into_iter().find(|codec| {
            let (short, long, ffmpeg) = codec.names();
            tag.eq_ignore_ascii_case(short)
                || tag.eq_ignore_ascii_case(long.as_bytes())
                || match ffmpeg.strip_suffix(&[0, 0]) {
                    Some(number) => tag == number || tag == ffmpeg,
                    None => tag.eq_ignore_ascii_case(ffmpeg),
                }
        })
    }

    /// The tag that the codec has in NUT under `convention`.
    pub const fn tag(self, convention: Convention) -> &'static [u8; 4] {
        match convention {
            Convention::Ffmpeg => self.names().2,
            Convention::Oggless => self.names().0,
        }
    }

    /// The long identifier, such as `vorbis`.
    pub const fn long_name(self) -> &'static str {
        self.names().1
    }

    const fn names(self) -> (&'static [u8; 4], &'static str, &'static [u8; 4]) {
        match self {
            Self::Vorbis => (b"vrbs", "vorbis", b"\x6F\x56\0\0"),
            Self::Theora => (b"ther", "theora", b"theo"),
            Self::Tarkin => (b"trkn", "tarkin", b"trkn"),
            Self::Flac => (b"flac", "flac", b"\xAC\xF1\0\0"),
            Self::Speex => (b"spex", "speex", b"\x09\xA1\0\0"),
            Self::Opus => (b"Opus", "opus", b"Opus"),
        }
    }
}

/// Gives a Xiph stream the tag and the global header of `convention`, whichever it had. Frames need no change.
///
/// A stream of another codec is left alone, and so is any stream when the call fails.
pub fn convert(stream: &mut Stream, convention: Convention) -> Result<()> {
    let Some(codec) = Codec::from_tag(&stream.tag) else { return Ok(()) };
    let (data, heap) = (&stream.codec_data, stream.codec_data.heap());
    match (codec, convention) {
        (Codec::Vorbis | Codec::Theora, Convention::Ffmpeg) => {
            stream.codec_data = merge(split(data)?, Form::Laced, heap)?;
        }
        (Codec::Vorbis | Codec::Theora, Convention::Oggless) => {
            stream.codec_data = merge(split(data)?, Form::Plain, heap)?;
        }
        // A writer that concatenated FLAC's Ogg packets left in a prefix that FFmpeg would take for STREAMINFO.
        (Codec::Flac, _) if data.starts_with(OGG_FLAC) && data.len() > OGG_FLAC_PREFIX => {
            stream.codec_data = Buf::copy_of(heap, &data[OGG_FLAC_PREFIX..])?;
        }
        _ => {}
    }
    stream.tag = Tag::new(codec.tag(convention));
    Ok(())
}
