//! The `strh` chunk, which tells how a stream counts time.

use super::riff::le32;
use crate::{Error, ErrorKind, Message, TimeBase};

/// The notice for what this reader leaves out.
pub const fn unsupported(message: Message) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}

#[derive(Clone, Copy)]
pub struct StreamHeader {
    pub kind: [u8; 4],
    pub handler: [u8; 4],
    pub time_base: TimeBase,
    /// The time of the first chunk.
    pub start: u64,
    /// How many ticks it is said to last.
    pub len: u64,
    /// The bytes in a tick, or 0 if each chunk is one.
    pub sample_size: u32,
}

impl StreamHeader {
    /// `frame_period` is the main header's, for a stream that states no rate of its own.
    pub fn parse(body: &[u8], frame_period: TimeBase) -> Self {
        let (scale, rate) = (u64::from(le32(body, 20)), u64::from(le32(body, 24)));
        // AVI's terms have 32 bits and NUT's 31, so terms that are too large are halved.
        let time_base = TimeBase::new(scale, rate).or(TimeBase::new(scale / 2, rate / 2));
        let signed = |at| (le32(body, at) as i32).max(0) as u32;
        Self {
            kind: le32(body, 0).to_le_bytes(),
            handler: le32(body, 4).to_le_bytes(),
            time_base: time_base.unwrap_or(frame_period),
            start: signed(28).into(),
            len: signed(32).into(),
            sample_size: signed(44),
        }
    }
}
