//! The sources that a reader accepts, the buffer in front of them, and the size of pipes.

mod by_path;
#[cfg(unix)]
pub(crate) mod channel;
mod input;
#[cfg(any(unix, windows))]
mod pipe;
mod pushed;
mod source;

pub use by_path::FileByPath;
pub(crate) use input::InputBuffer;
#[cfg(all(feature = "capi", unix))]
pub(crate) use pipe::PipeCapacity;
#[cfg(any(unix, windows))]
pub use pipe::{GrowingPipe, enlarge_pipe};
#[cfg(feature = "capi")]
pub(crate) use pipe::{read_outcome, total_len};
pub use pushed::Pushed;
pub use source::{Memory, Pipe, Seekable, Source};
