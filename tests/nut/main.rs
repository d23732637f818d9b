//! The NUT muxer and demuxer, through the Rust API.

#[path = "../support/mod.rs"]
mod support;

mod channels;
mod compact;
mod ffmpeg;
mod ffmpeg_limits;
mod hold_back;
mod hostile;
mod interleave;
mod pipes;
mod planes;
mod reading;
mod recording;
mod recovery;
mod round_trip;
mod seeking;
mod vectored;
mod writing;
