//! Other containers. Each reader gives streams and frames as the NUT demuxer does.

#[cfg(feature = "avi")]
pub mod avi;
#[cfg(feature = "draft2004")]
pub mod draft2004;
#[cfg(feature = "ogg")]
pub mod ogg;
#[cfg(any(feature = "avi", feature = "draft2004", feature = "ogg"))]
mod oom_latch;
mod reader;
#[cfg(feature = "realmedia")]
pub mod realmedia;
#[cfg(any(feature = "avi", feature = "draft2004"))]
mod replay;
pub(crate) mod second_file;
#[cfg_attr(not(any(feature = "avi", feature = "realmedia")), allow(dead_code))]
mod text;
mod writer;

pub use reader::{Format, Reader, Undecided, open};
pub use text::TextDecoder;
pub(crate) use writer::AnyWriter;
pub use writer::{Container, Mux};
