//! Ogg (RFC 3533) with Vorbis, Theora, FLAC, Speex and Opus, read and written. See docs/ogg.md.
//!
//! An Ogg file is a *chain* of *links*, each of which multiplexes some logical streams, here called *tracks*.
//! A track's time is its *position*: the samples or pictures that have passed, as its granule positions count them.

mod chain;
mod clock;
mod headers;
mod mapping;
mod page;
mod pager;
mod program;
mod reader;
mod report;
mod scanner;
mod survey;
mod tags;
mod track;
mod writer;

pub use reader::OggReader;
pub use writer::{OggWriter, can_store};

/// Whether a file that starts with `first_bytes` is Ogg.
pub(crate) fn probe(first_bytes: &[u8]) -> bool {
    first_bytes.starts_with(page::CAPTURE)
}
