//! The buffer between a source and a parser.
//!
//! A parser looks at [`Input::window`], asks [`Input::fill`] for more, and consumes a unit only once all of it has
//! parsed. Every method can be repeated after an error, so `Again` needs no second code path.

mod direct;
mod seeking;

use super::Source;
use crate::{Buf, Error, ErrorKind, Heap, Result};
use seeking::Seeking;

/// The read-ahead after a jump or a large payload. It doubles with each refill.
const MIN_AHEAD: usize = 1024;
const MAX_AHEAD: usize = 32 << 10;
/// The read-ahead among large frames: enough for a frame header.
const SPARSE_AHEAD: usize = 15;
/// The most that [`Input::keep_from`] holds behind the present position.
const MAX_KEPT: u64 = 256 << 10;

pub(crate) struct Input<S> {
    source: S,
    buf: Buf<u8>,
    /// The window is `buf[head..tail]`, and the source stands at `tail`.
    head: usize,
    tail: usize,
    /// The position of `buf[0]`.
    origin: u64,
    start: u64,
    keep: u64,
    /// Bytes below this position are known to exist. It stays 0 unless seeking works.
    size: u64,
    ahead: usize,
    /// Payloads bypass the buffer whatever their size, and little else is read ahead.
    is_sparse: bool,
    seeking: Seeking,
    /// A read came back short. Some hosts then stop until the source has been moved.
    hit_end: bool,
}

impl<S: Source> Input<S> {
    /// Reads nothing and allocates nothing.
    pub fn new(mut source: S, heap: Heap) -> Self {
        let (tail, start, seeking) = match source.in_memory() {
            Some(bytes) => (bytes.len(), 0, Seeking::Works),
            None => (0, source.start(), Seeking::Untested),
        };
        Self {
            source,
            buf: Buf::new(heap),
            head: 0,
            tail,
            origin: start,
            start,
            keep: u64::MAX,
            size: tail as u64,
            ahead: MIN_AHEAD,
            is_sparse: false,
            seeking,
            hit_end: false,
        }
    }

    pub fn into_source(self) -> S {
        self.source
    }

    /// The position at which the input stood at first.
    pub fn start(&self) -> u64 {
        self.start
    }

    #[cfg(feature = "ogg")]
    pub fn heap(&self) -> Heap {
        self.buf.heap()
    }

    pub fn is_in_memory(&self) -> bool {
        self.source.in_memory().is_some()
    }

    /// The position of the window's first byte.
    #[inline]
    pub fn position(&self) -> u64 {
        self.origin + self.head as u64
    }

    /// The position just past the window.
    #[inline]
    pub fn source_position(&self) -> u64 {
        self.origin + self.tail as u64
    }

    /// The bytes that have arrived and are not consumed.
    #[inline]
    pub fn window(&self) -> &[u8] {
        &self.source.in_memory().unwrap_or(&self.buf)[self.head..self.tail]
    }

    /// What the window holds from `position` on.
    #[inline(always)]
    pub fn window_from(&self, position: u64) -> Option<&[u8]> {
        let start = usize::try_from(position.wrapping_sub(self.origin)).ok()?;
        self.source.in_memory().unwrap_or(&self.buf).get(start..self.tail)
    }

    /// Drops the window up to `position`, which must lie in it.
    #[inline(always)]
    pub fn consume_to(&mut self, position: u64) {
        debug_assert!((self.position()..=self.source_position()).contains(&position));
        self.head = (position - self.origin) as usize;
    }

    /// Drops the first `count` bytes of the window, which must hold them.
    #[inline]
    pub fn consume(&mut self, count: usize) {
        debug_assert!(count <= self.tail - self.head);
        self.head += count;
    }

    /// Makes the window hold `count` bytes or more. Memory grows only as they arrive.
    #[inline]
    pub fn fill(&mut self, count: usize) -> Result<&[u8]> {
        if self.tail - self.head < count {
            self.refill(count)?;
        }
        Ok(self.window())
    }

    /// Like [`fill`](Self::fill), but the end of the input gives a shorter window instead of an error.
    pub fn peek(&mut self, count: usize) -> Result<&[u8]> {
        match self.fill(count) {
            Err(error) if error.kind() != ErrorKind::Eof => Err(error),
            _ => Ok(self.window()),
        }
    }

    /// Consumes `count` bytes and lends them until the next call.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&[u8]> {
        self.fill(count)?;
        self.take_at_hand(count).ok_or(Error::EOF)
    }

    /// Like [`take`](Self::take), if the window holds the bytes already.
    #[inline(always)]
    pub fn take_at_hand(&mut self, count: usize) -> Option<&[u8]> {
        let bytes =
            self.source.in_memory().unwrap_or(&self.buf).get(self.head..self.tail)?.get(..count)?;
        self.head += count;
        Some(bytes)
    }

    #[inline(never)]
    fn refill(&mut self, count: usize) -> Result<()> {
        if self.is_in_memory() {
            return Err(Error::EOF);
        }
        while self.tail - self.head < count {
            let held = self.tail - self.head;
            let mut want = (count - held).saturating_add(if self.is_sparse {
                SPARSE_AHEAD
            } else {
                self.ahead
            });
            if self.source.waits_to_fill() {
                let known = self.size.saturating_sub(self.source_position());
                want = want.min(usize::try_from(known).unwrap_or(usize::MAX)).max(count - held);
            }
            want = want.min(held.max(2 * MAX_AHEAD));
            self.make_room(want)?;
            let got = self.source.read(&mut self.buf[self.tail..self.tail + want])?;
            self.tail += got;
            self.ahead = (self.ahead * 2).min(MAX_AHEAD);
            self.note_read(got, want, held + got < count)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn note_read(&mut self, got: usize, asked: usize, needs_more: bool) -> Result<()> {
        if got == asked { Ok(()) } else { self.note_short_read(got, needs_more) }
    }

    #[cold]
    fn note_short_read(&mut self, got: usize, needs_more: bool) -> Result<()> {
        self.hit_end |= got == 0 || self.source.waits_to_fill();
        if needs_more { self.source.after_short_read(got) } else { Ok(()) }
    }

    fn make_room(&mut self, want: usize) -> Result<()> {
        let kept = match self.position().checked_sub(self.keep) {
            Some(behind) if behind <= MAX_KEPT => (behind as usize).min(self.head),
            _ => 0,
        };
        let (first, live) = (self.head - kept, self.tail - self.head + kept);
        // Moving a few bytes early keeps the work in the same cache lines.
        if self.tail + want <= self.buf.len() && live > 64 {
            return Ok(());
        }
        self.buf.copy_within(first..self.tail, 0);
        self.origin += first as u64;
        (self.head, self.tail) = (kept, live);
        // The slack pays for the next move.
        if self.buf.len() < live + want + live.min(2 * MAX_AHEAD) / 2 {
            let len = (live + want + live.min(2 * MAX_AHEAD)).max(4 * MIN_AHEAD);
            self.buf.reserve_exact(len - self.buf.len())?;
            self.buf.resize(len, 0)?;
        }
        Ok(())
    }

    /// Holds the bytes from `position` on, up to a bound, so that even a pipe can go back to them.
    pub fn keep_from(&mut self, position: Option<u64>) {
        self.keep = position.unwrap_or(u64::MAX);
    }

    #[inline(always)]
    fn restart_at(&mut self, position: u64) {
        (self.origin, self.head, self.tail, self.ahead) = (position, 0, 0, MIN_AHEAD);
    }
}
