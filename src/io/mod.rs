//! The sources that a reader accepts, the buffer in front of them, and the size of pipes.

mod input;
#[cfg(any(unix, windows))]
mod pipe;
mod source;

pub(crate) use input::Input;
#[cfg(all(feature = "capi", unix))]
pub(crate) use pipe::PipeCapacity;
#[cfg(feature = "capi")]
pub(crate) use pipe::total_len;
#[cfg(any(unix, windows))]
pub use pipe::{GrowingPipe, enlarge_pipe};
pub use source::{Memory, Pipe, Seekable, Source};
