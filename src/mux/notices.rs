//! Warnings that wait for the caller.

use crate::ErrorKind::{InvalidArgument, Unsupported};
use crate::{Buf, Error, Heap, Result};

pub const MANY_STREAMS: Error =
    Error::new(Unsupported, &"FFmpeg refuses a file with over 256 streams");
pub const FRACTIONAL_RATE: Error = Error::new(
    Unsupported,
    &"FFmpeg will misread a sample rate that is not a whole number, since it ignores the denominator",
);
pub const LONG_TEXT: Error =
    Error::new(Unsupported, &"FFmpeg will not show a tag of 1024 bytes or more");
pub const EMPTY_WITH_SIDE_DATA: Error =
    Error::new(Unsupported, &"FFmpeg will skip an empty frame that has side data");
pub const PICTURE_SIZE: Error = Error::new(
    InvalidArgument,
    &"a raw picture's size does not fit its stream's tag, width and height",
);

/// Each warning is given once for a stream, or once for the file, so their number is bounded.
pub struct Notices {
    all: Buf<(Option<usize>, Error)>,
    taken: usize,
}

impl Notices {
    pub fn new(heap: Heap) -> Self {
        Self { all: Buf::new(heap), taken: 0 }
    }

    /// Adds a warning about the file, unless it has been added before.
    #[cold]
    pub fn add_for_file(&mut self, notice: Error) -> Result<()> {
        if self.all.contains(&(None, notice)) { Ok(()) } else { self.all.push((None, notice)) }
    }

    /// Adds a warning about `stream`. The caller does so only once.
    #[cold]
    pub fn add_for_stream(&mut self, stream: usize, notice: Error) -> Result<()> {
        self.all.push((Some(stream), notice))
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
