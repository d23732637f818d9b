//! Other containers. Each reader gives streams and frames as the NUT demuxer does.

#[cfg(feature = "avi")]
pub mod avi;
mod reader;

pub use reader::{Format, Reader, Undecided};
