//! Reads AVI, with the OpenDML extensions.
//!
//! The chunks are walked in file order, so no index is needed. Where there is one, it adds the keyframe flags and
//! the time that damage took.

mod audio;
mod bitmap;
mod chunk_cursor;
mod header;
mod index;
mod movie;
mod queue;
mod reader;
mod reorder;
mod riff;
mod stream;
mod stream_header;
mod tags;
mod video;

pub use reader::AviReader;
pub(crate) use riff::probe;
