//! The NUT muxer and demuxer, through the Rust API.

#[path = "../support/mod.rs"]
mod support;

mod compact;
mod ffmpeg;
mod hostile;
mod interleave;
mod reading;
mod recording;
mod recovery;
mod round_trip;
mod seeking;
mod writing;
