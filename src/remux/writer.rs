//! One face for the writers of all containers.

use std::io::Write;

use crate::{Error, Info, Muxer, Packet, Result};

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
        impl<W: Write $(+ $bound)?> Mux for crate::formats::$module::$writer<W> {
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
impl_mux!("realmedia", realmedia::RealMediaWriter, std::io::Seek);
