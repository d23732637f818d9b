//! What a container has to know of codecs: their tags, their headers and the lengths of their packets.

#[cfg(feature = "ogg")]
pub(crate) mod flac;
#[cfg(feature = "ogg")]
pub(crate) mod opus;
#[cfg(feature = "realmedia")]
pub(crate) mod realvideo;
#[cfg(feature = "ogg")]
pub(crate) mod speex;
pub mod tags;
#[cfg(feature = "ogg")]
pub(crate) mod theora;
#[cfg(any(feature = "ogg", feature = "avi"))]
pub(crate) mod vorbis;
pub mod xiph;

#[cfg(any(feature = "avi", feature = "realmedia"))]
pub(crate) mod aac;
#[cfg(any(feature = "avi", feature = "realmedia"))]
pub(crate) mod ac3;
#[cfg(feature = "avi")]
pub(crate) mod mpeg4;
#[cfg(feature = "avi")]
pub(crate) mod mpeg_audio;
#[cfg(feature = "avi")]
pub(crate) mod picture;
#[cfg(any(feature = "avi", feature = "realmedia"))]
pub(crate) mod sync;
