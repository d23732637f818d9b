//! Bytes in: the sources that a reader accepts, and the buffer in front of them.

mod input;
mod source;

pub(crate) use input::Input;
pub use source::{Memory, Pipe, Seekable, Source};
