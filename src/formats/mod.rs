//! Other containers. Each reader gives streams and frames as the NUT demuxer does.

mod reader;

pub use reader::{Format, Reader, Undecided};
