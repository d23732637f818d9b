//! The end of an input that may still grow.
//!
//! Playing waits there. A search must not, or a seek or a duration would never be answered.

use super::InputBuffer;
use crate::{Error, ErrorKind, Source};

const NOT_YET: Error = Error::new(ErrorKind::Again, &"the input has yet to grow; try again");

impl<S: Source> InputBuffer<S> {
    /// Says whether the end of the input is only "again".
    pub fn set_growing(&mut self, is_growing: bool) {
        self.is_growing = is_growing;
    }

    pub fn is_growing(&self) -> bool {
        self.is_growing
    }

    /// Makes the end of the input final, and learns where it is.
    pub fn stop_growing(&mut self) {
        self.is_growing = false;
        if self.is_seekable() {
            // The old size does no harm: each search asks again.
            _ = self.refresh_size();
        }
    }

    /// What a reader reports when it has used up the input.
    pub fn end_error(&self) -> Error {
        self.waiting_if_growing(Error::EOF)
    }

    /// Turns the end of an input that grows into "again".
    pub fn waiting_if_growing(&self, error: Error) -> Error {
        if self.is_growing && error.kind() == ErrorKind::Eof { NOT_YET } else { error }
    }

    /// Whether `error` is "again" at the end of an input that seeks, so that only growth can bring more.
    /// Some sources say "again" there themselves.
    pub fn awaits_growth(&self, error: &Error) -> bool {
        error.kind() == ErrorKind::Again
            && self.size().is_some_and(|size| *error == NOT_YET || self.source_position() >= size)
    }

    /// Turns the wait for a file to grow into the end of the input.
    pub fn without_waiting(&self, error: Error) -> Error {
        if self.awaits_growth(&error) { Error::EOF } else { error }
    }

    /// Like [`peek`](Self::peek), but it does not wait for a file to grow.
    #[cfg(feature = "avi")]
    pub fn peek_without_waiting(&mut self, count: usize) -> crate::Result<&[u8]> {
        match self.peek(count).map(drop) {
            Err(error) if !self.awaits_growth(&error) => Err(error),
            _ => Ok(self.window()),
        }
    }
}
