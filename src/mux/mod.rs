//! Writing NUT.
//!
//! A frame passes the [`Muxer`]'s checks, perhaps the [`interleave`]r, and perhaps the start that is held back to learn a
//! frame-code [`table`] from. The [`writer`] then turns it into bytes.

mod coder;
mod description;
pub(crate) mod interleave;
mod keyframes;
mod muxer;
mod notices;
mod options;
mod output;
pub(crate) mod queue;
mod table;
mod timeline;
mod writer;

pub use muxer::Muxer;
pub use options::{Profile, WriteOptions};
pub use table::{CodeRun, guess_frame_codes};
