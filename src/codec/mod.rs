//! What a container has to know of codecs: their tags, their headers and the lengths of their packets.

pub mod tags;
#[cfg(any(feature = "ogg", feature = "avi"))]
pub(crate) mod vorbis;
pub mod xiph;

#[cfg(feature = "avi")]
pub(crate) mod ac3;
#[cfg(feature = "avi")]
pub(crate) mod mpeg4;
#[cfg(feature = "avi")]
pub(crate) mod mpeg_audio;
#[cfg(feature = "avi")]
pub(crate) mod picture;
#[cfg(feature = "avi")]
pub(crate) mod sync;
