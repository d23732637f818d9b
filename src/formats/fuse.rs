//! For a reader that cannot take a packet up again in the middle: once memory has run out, every call says so.
//! Going on would lose frames without a word.

use crate::{Error, ErrorKind, Result};

#[derive(Default)]
pub struct Fuse {
    blown: bool,
}

impl Fuse {
    pub fn check(&self) -> Result<()> {
        if self.blown { Err(Error::OUT_OF_MEMORY) } else { Ok(()) }
    }

    pub fn note(&mut self, error: &Error) {
        self.blown |= error.kind() == ErrorKind::OutOfMemory;
    }
}
