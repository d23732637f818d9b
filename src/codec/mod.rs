//! What a container has to know of codecs: their tags, their headers and the lengths of their packets.

pub mod tags;
#[cfg(any(feature = "ogg", feature = "avi"))]
pub(crate) mod vorbis;
pub mod xiph;
