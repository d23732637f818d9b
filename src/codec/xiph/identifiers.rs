//! The Xiph codecs and their tags in NUT.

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
    /// Opus audio, which is younger than the [oggless draft](super) and keeps FFmpeg's tag in both conventions.
    Opus,
}

/// A way to store a Xiph stream in NUT.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Convention {
    /// What FFmpeg writes and plays: AVI's tags, and [`Form::Laced`](super::Form::Laced) headers.
    #[default]
    Ffmpeg,
    /// What the [oggless draft](super) prescribes: its four-letter identifiers, and [`Form::Plain`](super::Form::Plain)
    /// headers.
    Oggless,
}

/// What the first Ogg packet of a FLAC stream has in front of the native `fLaC` header: this, a version and a count.
pub(crate) const OGG_FLAC: &[u8] = b"\x7fFLAC";
pub(crate) const OGG_FLAC_PREFIX: usize = 9;

impl Codec {
    /// The codec that `tag` names: by the oggless draft's short or long identifier in either case, or by FFmpeg's tag,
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
