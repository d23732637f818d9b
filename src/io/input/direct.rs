//! Payloads that go straight from the source to the caller.

use super::{InputBuffer, SPARSE_AHEAD};
use crate::{Result, Source};

impl<S: Source> InputBuffer<S> {
    /// Says whether frames are large on average. If so, and reads are cheap, every payload bypasses the buffer: a call
    /// of the source for each small frame costs less than a second copy of the large ones.
    pub fn expect_large_frames(&mut self, large: bool) {
        self.is_sparse = large && (self.source.has_cheap_reads() || self.is_in_memory());
    }

    /// Whether every payload bypasses the buffer, and only headers are read into it.
    #[inline(always)]
    pub fn is_sparse(&self) -> bool {
        self.is_sparse
    }

    /// Whether [`read`](Self::read) would bypass the buffer for the bytes that a window of `count` lacks.
    #[inline(always)]
    pub fn would_read_directly(&self, count: usize) -> bool {
        self.bypasses(count.saturating_sub(self.tail - self.head))
    }

    /// Whether the `missing` bytes of a payload that are not in the window would bypass the buffer.
    #[inline(always)]
    pub fn bypasses(&self, missing: usize) -> bool {
        missing >= if self.is_sparse { 1 } else { self.read_sizes().direct }
    }

    /// Drops the window, and reads enough for a frame header. The source must be known to have that much.
    #[inline(always)]
    pub fn read_header(&mut self) -> Result<()> {
        let len = SPARSE_AHEAD + 1;
        self.restart_at(self.source_position());
        if self.buf.len() < len || self.is_stranded {
            return self.refill(1);
        }
        self.tail = self.source.read(&mut self.buf[..len])?;
        self.note_read(self.tail, len, false)
    }

    /// Moves the next bytes into `to`. It fails only if it could move none.
    #[inline(always)]
    pub fn read(&mut self, to: &mut [u8]) -> Result<usize> {
        if let Some(bytes) = self.take_at_hand(to.len()) {
            to.copy_from_slice(bytes);
            return Ok(to.len());
        }
        if self.is_in_memory() || self.is_stranded || !self.would_read_directly(to.len()) {
            return self.read_through_buffer(to);
        }
        let (front, rest) = to.split_at_mut(self.tail - self.head);
        front.copy_from_slice(&self.buf[self.head..self.tail]);
        self.restart_at(self.source_position());
        match self.source.read(rest) {
            Ok(got) if got == rest.len() => {
                self.origin += got as u64;
                Ok(to.len())
            }
            outcome => {
                let done = front.len();
                self.read_on(to, done, outcome)
            }
        }
    }

    #[inline(never)]
    fn read_through_buffer(&mut self, to: &mut [u8]) -> Result<usize> {
        let outcome = self.refill(to.len());
        let count = self.window().len().min(to.len());
        to[..count].copy_from_slice(self.take(count)?);
        if count == 0 { outcome.map(|()| 0) } else { Ok(count) }
    }

    /// Goes on after a direct read into `to[done..]` has come short with `last`.
    #[cold]
    fn read_on(
        &mut self,
        to: &mut [u8],
        mut done: usize,
        mut last: Result<usize>,
    ) -> Result<usize> {
        self.will_need(to.len());
        let outcome = loop {
            let got = last.unwrap_or(0);
            self.origin += got as u64;
            done += got;
            if done == to.len() {
                break Ok(());
            }
            if let Err(error) = last.and_then(|got| self.note_short_read(got, true)) {
                break Err(self.waiting_if_growing(error));
            }
            last = self.source.read(&mut to[done..]);
        };
        if done == 0 { outcome.map(|()| 0) } else { Ok(done) }
    }
}
