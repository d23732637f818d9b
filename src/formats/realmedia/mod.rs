//! RealMedia (`.rm`, `.rmvb`) and bare RealAudio (`.ra`). `docs/realmedia.md` says what is read and written.

mod audio;
mod chunk;
mod data_cursor;
mod description;
mod file_map;
mod headers;
mod locate;
mod packet_walker;
mod questions;
mod reader;
mod scan;
mod seek;
mod tags;
mod unpacked;
mod unpacker;
mod video;
mod writer;

pub use super::text::TextDecoder;
pub(crate) use headers::probe;
pub use reader::RealMediaReader;
pub use writer::{RealMediaWriter, can_store};
