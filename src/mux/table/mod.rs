//! The frame-code table: the caller's, or one planned for frames that were seen or are expected.

mod given;
mod group;
mod guess;
mod learn;
mod plan;

pub use given::{CodeRun, given};
pub use guess::{guess, guess_frame_codes};
pub use learn::learn;

/// What the planner knows of one frame.
#[derive(Clone, Copy)]
struct Sample {
    stream: u8,
    key: bool,
    /// The step from the stream's last pts, if a code could hold it.
    step: Option<i16>,
    size: u32,
    /// The first bytes of the payload, and how many of them may be elided.
    prefix: u64,
    prefix_len: u8,
}

/// What the samples stand for.
#[derive(Clone, Copy, PartialEq)]
enum Outlook {
    /// They are the whole file.
    Whole,
    /// Many more frames will follow, and may differ.
    Open,
}
