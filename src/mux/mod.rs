//! Writing NUT.
//!
//! A frame passes the [`Muxer`]'s checks, perhaps the [`interleave`]r, and perhaps the sample from which the
//! [`file_writer`] learns a frame-code [`table`]. The [`writer`] then turns it into bytes, which wait in the [`output`]
//! buffer for as long as [`hold_back`] allows.

mod coder;
mod description;
mod file_writer;
mod hold_back;
pub(crate) mod interleave;
mod keyframes;
mod metadata;
mod muxer;
mod notices;
mod options;
mod output;
mod planes;
pub(crate) mod queue;
mod table;
mod timeline;
mod turns;
mod writer;

pub use muxer::Muxer;
pub use options::{Profile, WriteOptions};
pub use planes::StridedPlane;
pub use table::{CodeRun, guess_frame_codes};
