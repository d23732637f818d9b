//! One interface to the writers of all containers.

use std::io::{Seek, Write};
use std::path::Path;

use crate::{Class, Error, Info, Muxer, Packet, Result, Stream, WriteOptions};

/// A container that can be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// NUT of version 2, 3 or 4.
    #[default]
    Nut,
    /// The NUT draft of 2004.
    #[cfg(feature = "draft2004")]
    Draft2004,
    /// Ogg.
    #[cfg(feature = "ogg")]
    Ogg,
    /// RealMedia. The output must be rewritable.
    #[cfg(feature = "realmedia")]
    RealMedia,
}

impl Container {
    /// The container that the extension of `path` names, in either case. With no extension it is NUT.
    pub fn from_extension(path: impl AsRef<Path>) -> Option<Self> {
        let Some(extension) = path.as_ref().extension() else { return Some(Self::Nut) };
        match extension.to_ascii_lowercase().to_str()? {
            "nut" => Some(Self::Nut),
            #[cfg(feature = "ogg")]
            "ogg" | "oga" | "ogv" | "ogx" | "opus" | "spx" => Some(Self::Ogg),
            #[cfg(feature = "realmedia")]
            "rm" | "rmvb" | "rv" => Some(Self::RealMedia),
            _ => None,
        }
    }

    /// Why it cannot hold `stream`, if it cannot.
    pub(crate) fn why_unfit(self, stream: &Stream) -> Option<&'static str> {
        let (fits, reason) = match (self, stream.class) {
            (_, Class::Video(video)) if video.width == 0 || video.height == 0 => {
                (false, "its width or height is 0")
            }
            (_, Class::Audio(audio))
                if audio.channels == 0 || audio.rate_num == 0 || audio.rate_den == 0 =>
            {
                (false, "its sample rate or number of channels is 0")
            }
            (Self::Nut, _) => return None,
            #[cfg(feature = "draft2004")]
            (Self::Draft2004, _) => (
                super::draft2004::can_store(stream),
                "the 2004 draft holds only video, audio and subtitles",
            ),
            #[cfg(feature = "ogg")]
            (Self::Ogg, _) => (
                super::ogg::can_store(stream),
                "Ogg takes only Vorbis, Theora, FLAC, Speex and Opus, with their headers",
            ),
            #[cfg(feature = "realmedia")]
            (Self::RealMedia, _) => (
                super::realmedia::can_store(stream),
                "RealMedia takes only RealVideo, AC-3, AAC, RealAudio 14.4 and RealAudio Lossless",
            ),
        };
        (!fits).then_some(reason)
    }

    /// Whether it has a way of its own to store the trimming that side data holds.
    pub(crate) fn trims_by_itself(self) -> bool {
        match self {
            #[cfg(feature = "ogg")]
            Self::Ogg => true,
            _ => false,
        }
    }

    /// Whether its writer goes back to finish the headers.
    pub(crate) fn seeks_back(self) -> bool {
        match self {
            #[cfg(feature = "realmedia")]
            Self::RealMedia => true,
            _ => false,
        }
    }
}

/// Writes any container, as [`Reader`](super::Reader) reads any.
pub(crate) enum AnyWriter<'a, W> {
    Nut(Box<Muxer<W>>),
    #[cfg_attr(
        not(any(feature = "draft2004", feature = "ogg", feature = "realmedia")),
        expect(dead_code)
    )]
    Other(Box<dyn Mux + 'a>),
}

impl<'a, W: Write + Seek + 'a> AnyWriter<'a, W> {
    /// Starts a file in `container`. The `options` are for NUT.
    pub fn new(
        out: W,
        container: Container,
        streams: &[Stream],
        info: &[Info],
        options: &WriteOptions<'_>,
    ) -> Result<Self> {
        Ok(match container {
            Container::Nut => Self::Nut(Box::new(Muxer::new(out, streams, info, options)?)),
            #[cfg(feature = "draft2004")]
            Container::Draft2004 => {
                Self::Other(Box::new(super::draft2004::DraftWriter::new(out, streams, info)?))
            }
            #[cfg(feature = "ogg")]
            Container::Ogg => {
                Self::Other(Box::new(super::ogg::OggWriter::new(out, streams, info)?))
            }
            #[cfg(feature = "realmedia")]
            Container::RealMedia => {
                Self::Other(Box::new(super::realmedia::RealMediaWriter::new(out, streams, info)?))
            }
        })
    }

    pub fn get(&mut self) -> &mut (dyn Mux + 'a) {
        match self {
            Self::Nut(muxer) => &mut **muxer,
            Self::Other(writer) => &mut **writer,
        }
    }
}

/// A writer of frames, whatever the container. It is the counterpart of [`Demux`](crate::Demux).
pub trait Mux {
    /// Writes a frame. Frames come in order of dts across all streams.
    fn write(&mut self, packet: &Packet<'_>) -> Result<()>;

    /// Writes what waits, and the end of the file.
    fn finish(&mut self) -> Result<()>;

    /// Sends tags or a chapter in mid-stream, if this is a live stream that can carry them.
    fn write_info(&mut self, _info: &Info) -> Result<()> {
        Ok(())
    }

    /// Hands the sink the frames that are held back, as far as the container allows.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// The next warning, and the stream that it is about if it is about one.
    fn take_notice(&mut self) -> Option<(Error, Option<usize>)> {
        None
    }
}

impl<W: Write> Mux for Muxer<W> {
    fn write(&mut self, packet: &Packet<'_>) -> Result<()> {
        Muxer::write(self, packet)
    }

    fn finish(&mut self) -> Result<()> {
        Muxer::finish(self)
    }

    fn write_info(&mut self, info: &Info) -> Result<()> {
        Muxer::write_info(self, info)
    }

    fn flush(&mut self) -> Result<()> {
        Muxer::flush(self)
    }

    fn take_notice(&mut self) -> Option<(Error, Option<usize>)> {
        Muxer::take_notice(self).map(|notice| (notice, self.notice_stream()))
    }
}

macro_rules! impl_mux {
    ($feature:literal, $module:ident::$writer:ident $(, $bound:path)?) => {
        #[cfg(feature = $feature)]
        impl<W: Write $(+ $bound)?> Mux for super::$module::$writer<W> {
            fn write(&mut self, packet: &Packet<'_>) -> Result<()> {
                Self::write(self, packet)
            }

            fn finish(&mut self) -> Result<()> {
                Self::finish(self)
            }
        }
    };
}

impl_mux!("draft2004", draft2004::DraftWriter);
impl_mux!("ogg", ogg::OggWriter);
impl_mux!("realmedia", realmedia::RealMediaWriter, Seek);
