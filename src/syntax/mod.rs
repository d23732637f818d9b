//! The NUT bitstream: one file a packet kind, with its parser and its writer side by side, on slices.
//!
//! The parsers refuse only what cannot be given a meaning. The other rules of the specification are the
//! validator's business, so that a reader stays tolerant.

pub mod checksum;
pub mod codes;
pub mod frame;
pub mod index;
pub mod info;
pub mod integers;
pub mod main_header;
pub mod packet;
pub mod stream_header;
pub mod syncpoint;

pub use integers::{Cursor, Fault, Put, Trace};

/// The first bytes of a file.
pub const FILE_ID: &[u8; 25] = b"nut/multimedia container\0";
