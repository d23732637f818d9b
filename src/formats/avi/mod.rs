//! Reads AVI, with the OpenDML extensions.
//!
//! The chunks are walked in file order, so no index is needed. Where there is one, it adds the keyframe flags and
//! the time that damage took.

mod audio;
mod bitmap;
mod header;
mod index;
mod lane;
mod queue;
mod reader;
mod riff;
mod track;
mod video;

pub use reader::AviReader;

use crate::{Error, ErrorKind};

/// Whether `first_bytes` start an AVI file. Twelve are enough.
pub(crate) fn probe(first_bytes: &[u8]) -> bool {
    first_bytes.starts_with(b"RIFF") && matches!(first_bytes.get(8..12), Some(b"AVI " | b"AVI\x19"))
}

const fn unsupported(message: crate::Message) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}
