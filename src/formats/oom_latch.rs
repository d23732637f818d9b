//! For a reader that cannot resume in the middle of a packet: once memory has run out, every call fails.
//! Going on would lose frames without a word.

use crate::{Error, ErrorKind, Result};

/// Remembers that an allocation has failed.
#[derive(Default)]
pub struct OomLatch {
    is_set: bool,
}

impl OomLatch {
    pub fn check(&self) -> Result<()> {
        if self.is_set { Err(Error::OUT_OF_MEMORY) } else { Ok(()) }
    }

    pub fn note(&mut self, error: &Error) {
        self.is_set |= error.kind() == ErrorKind::OutOfMemory;
    }
}
