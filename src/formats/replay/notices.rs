//! Each notice reaches the caller once, though a seek may pass over its place or return to it.

use crate::{Buf, Error, Heap, Result};

/// Beyond this many, a seek can drop or repeat a notice.
const MAX_KEPT: usize = 256;

pub struct Notices {
    known: Buf<Error>,
    delivered: usize,
}

impl Notices {
    pub fn new(heap: Heap) -> Self {
        Self { known: Buf::new(heap), delivered: 0 }
    }

    /// Queues `notice` unless it is known. Returns false if it is new and there is no room.
    pub fn add(&mut self, notice: Error) -> Result<bool> {
        if self.known.contains(&notice) {
            return Ok(true);
        }
        if self.known.len() == MAX_KEPT {
            return Ok(false);
        }
        self.known.push(notice).map(|()| true)
    }

    pub fn next(&mut self) -> Option<Error> {
        self.known.get(self.delivered).copied().inspect(|_| self.delivered += 1)
    }
}
