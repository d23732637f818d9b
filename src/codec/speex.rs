//! Speex: the header, which also fixes the length of every packet.

use crate::{Error, Result};

/// What the header says that a decoder depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Speex {
    pub rate: u32,
    pub channels: u32,
    /// The samples in a packet.
    pub duration: u32,
    /// The band and the version of its bitstream.
    mode: [u32; 2],
}

impl Speex {
    /// The length of the header.
    pub const HEADER: usize = 80;
    /// Where it counts the header packets that follow the comments, in 32 bits.
    pub const EXTRA_HEADERS: usize = 68;

    pub fn parse(header: &[u8]) -> Result<Self> {
        const BAD: Error = Error::malformed(&"the Speex header is invalid");
        if !header.starts_with(b"Speex   ") || header.len() < Self::HEADER {
            return Err(BAD);
        }
        let field = |at: usize| u32::from_le_bytes([0, 1, 2, 3].map(|n| header[at + n]));
        let (rate, channels) = (field(36), field(48));
        // The band fixes the size of a frame. Early encoders stated half of it for ultra-wideband.
        let frame = if field(40) <= 2 { 160 << field(40) } else { field(56) };
        match frame.checked_mul(field(64).max(1)) {
            Some(duration @ 1..0x100_0000) if matches!(channels, 1 | 2) => {
                Ok(Self { rate, channels, duration, mode: [field(40), field(44)] })
            }
            _ => Err(BAD),
        }
    }
}
