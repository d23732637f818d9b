//! Exact seeking in containers whose timestamps depend on all that comes before them.
//!
//! The pts of a frame in AVI counts every earlier chunk and audio frame, so no index gives it for certain. Here a
//! reader's whole state is a [`Parser`] that can be copied. Copies are kept as checkpoints along the file, and a seek
//! replays from one of them. What follows a seek therefore equals a plain read, and a seek that fails has changed
//! nothing. The price is that the file up to the target is parsed once.

mod checkpoints;
mod notices;
mod parser;
mod player;
mod search;

pub use parser::{Parser, Payloads, go_to};
pub use player::Player;
