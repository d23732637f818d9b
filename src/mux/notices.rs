//! Warnings that wait for the caller.

use crate::{Buf, Error, Heap, Result};

/// Each warning is given once for a stream, or once for the file, so their number is bounded.
pub struct Notices {
    all: Buf<(Option<usize>, Error)>,
    taken: usize,
}

impl Notices {
    pub fn new(heap: Heap) -> Self {
        Self { all: Buf::new(heap), taken: 0 }
    }

    /// Adds a warning about `stream` or the file, unless it has been added before.
    #[cold]
    pub fn add(&mut self, stream: Option<usize>, notice: Error) -> Result<()> {
        if self.all.contains(&(stream, notice)) { Ok(()) } else { self.all.push((stream, notice)) }
    }

    /// The oldest warning that has not been taken.
    #[inline]
    pub fn take(&mut self) -> Option<Error> {
        let &(_, notice) = self.all.get(self.taken)?;
        self.taken += 1;
        Some(notice)
    }

    /// The stream of the warning that was taken last.
    pub fn last_stream(&self) -> Option<usize> {
        self.all[..self.taken].last()?.0
    }
}
