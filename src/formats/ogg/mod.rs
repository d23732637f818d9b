//! Ogg (RFC 3533) with Vorbis, Theora, FLAC, Speex and Opus, read and written. See docs/ogg.md.
//!
//! An Ogg file is a *chain* of *links*, each of which multiplexes some *logical streams*. A *stream* is what the reader
//! shows, and may take a logical stream from each link. Time in a logical stream is its *position*: the samples or
//! pictures that have passed, as its granule positions count them.

mod catalog;
mod chain_info;
mod chapters;
mod comments;
mod cursor;
mod events;
mod granule_clock;
mod headers;
mod link;
mod link_plan;
mod logical;
mod mapping;
mod opus_gap;
mod page;
mod page_writer;
mod reader;
mod records;
mod scanner;
mod seek;
mod stream_writer;
mod survey;
mod timeline;
mod writer;

pub use link_plan::can_store;
pub use reader::OggReader;
pub use writer::OggWriter;

/// Whether a file that starts with `first_bytes` is Ogg.
pub(crate) fn probe(first_bytes: &[u8]) -> bool {
    first_bytes.starts_with(page::CAPTURE)
}
