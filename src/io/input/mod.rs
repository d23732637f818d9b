//! The buffer between a source and a parser.
//!
//! A parser looks at [`InputBuffer::window`], asks [`InputBuffer::fill`] for more, and consumes a unit only once
//! all of it has parsed. Every method can be repeated after an error, so `Again` needs no second code path.

mod direct;
mod growth;
mod seeking;

use std::ops::Range;

use super::Source;
use crate::{Buf, Error, ErrorKind, Heap, Result};
use seeking::{PROBE, Seeking};

/// How much a source is asked for at a time.
struct ReadSizes {
    /// The read-ahead after a jump or a large payload. It doubles with each read that is filled.
    first_ahead: usize,
    most_ahead: usize,
    /// The largest read into a buffer that holds less than this.
    block: usize,
    /// A payload that lacks this many bytes goes straight from the source to the caller.
    direct: usize,
}

/// For a source with a buffer of its own. The blocks stay in the processor's first-level cache.
const CHEAP: ReadSizes =
    ReadSizes { first_ahead: 1 << 10, most_ahead: 32 << 10, block: 64 << 10, direct: 1 << 10 };
/// For a source that makes a system call for each read, which costs as much as copying some tens of kilobytes.
const COSTLY: ReadSizes =
    ReadSizes { first_ahead: 4 << 10, most_ahead: 128 << 10, block: 128 << 10, direct: 32 << 10 };

const SMALLEST_BUFFER: usize = 4 << 10;
/// The most that the buffer holds beyond what is needed, so that its contents are moved less often.
const MOST_SLACK: usize = 64 << 10;
/// The read-ahead among large frames: enough for a frame header.
const SPARSE_AHEAD: usize = 15;
/// The most that [`InputBuffer::keep_from`] holds behind the present position.
const MAX_KEPT: u64 = 256 << 10;

pub(crate) struct InputBuffer<S> {
    source: S,
    buf: Buf<u8>,
    /// The window is `buf[head..tail]`, and the source stands at `tail`.
    head: usize,
    tail: usize,
    /// The position of `buf[0]`.
    origin: u64,
    start: u64,
    /// See [`Self::keep_from`].
    keep: u64,
    /// Bytes below this position are known to exist. It stays 0 unless seeking works.
    size: u64,
    /// The read-ahead that sequential reading has built up; 0 after a jump.
    ahead: usize,
    /// Payloads bypass the buffer whatever their size, and little else is read ahead.
    is_sparse: bool,
    seeking: Seeking,
    /// The input's first bytes, by which a seek back to them is checked.
    first_bytes: [u8; PROBE],
    /// The source was sent to its end to learn its size, and the seek back has failed.
    is_stranded: bool,
    /// The end of the input is only "again".
    is_growing: bool,
    /// A read came back short. Some hosts then stop until the source has been moved.
    hit_end: bool,
}

impl<S: Source> InputBuffer<S> {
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
            ahead: 0,
            is_sparse: false,
            seeking,
            first_bytes: [0; PROBE],
            is_stranded: false,
            is_growing: false,
            hit_end: false,
        }
    }

    pub fn source_mut(&mut self) -> &mut S {
        &mut self.source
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

    pub fn source(&self) -> &S {
        &self.source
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
        held_from(&self.source, &self.buf, start..self.tail)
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
        let bytes = held_from(&self.source, &self.buf, self.head..self.tail)?.get(..count)?;
        self.head += count;
        Some(bytes)
    }

    /// Tells the source that a frame or packet of `len` bytes comes next.
    #[inline]
    pub fn will_need(&mut self, len: usize) {
        self.source.will_need(len);
    }

    #[inline(always)]
    fn read_sizes(&self) -> &'static ReadSizes {
        if self.source.has_cheap_reads() { &CHEAP } else { &COSTLY }
    }

    #[inline(never)]
    fn refill(&mut self, count: usize) -> Result<()> {
        if self.is_in_memory() {
            return Err(self.end_error());
        }
        self.will_need(count);
        self.come_back_if_stranded()?;
        let sizes = self.read_sizes();
        while self.tail - self.head < count {
            let (held, ahead) = (self.tail - self.head, self.ahead.max(sizes.first_ahead));
            let mut want =
                (count - held).saturating_add(if self.is_sparse { SPARSE_AHEAD } else { ahead });
            if self.source.waits_to_fill() {
                let known = self.size.saturating_sub(self.source_position());
                want = want.min(usize::try_from(known).unwrap_or(usize::MAX)).max(count - held);
            }
            want = want.min(held.max(sizes.block));
            self.make_room(want)?;
            let got = self.source.read(&mut self.buf[self.tail..self.tail + want]);
            let got = got.map_err(|error| self.waiting_if_growing(error))?;
            self.tail += got;
            if got == want {
                self.ahead = (ahead * 2).min(sizes.most_ahead);
            }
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
        let outcome = if needs_more { self.source.after_short_read(got) } else { Ok(()) };
        outcome.map_err(|error| self.waiting_if_growing(error))
    }

    fn make_room(&mut self, want: usize) -> Result<()> {
        let kept = match self.position().checked_sub(self.keep) {
            Some(behind) if behind <= MAX_KEPT => (behind as usize).min(self.head),
            _ => 0,
        };
        let (first, live) = (self.head - kept, self.tail - self.head + kept);
        // A window of a few bytes is moved to the front even if there is room, since that part is in the cache.
        if self.tail + want <= self.buf.len() && live > 64 {
            return Ok(());
        }
        self.buf.copy_within(first..self.tail, 0);
        self.origin += first as u64;
        (self.head, self.tail) = (kept, live);
        let slack = live.min(MOST_SLACK);
        if self.buf.len() < live + want + slack / 2 {
            let len = (live + want + slack).max(SMALLEST_BUFFER);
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
        (self.origin, self.head, self.tail, self.ahead) = (position, 0, 0, 0);
    }
}

/// The bytes in `range` of whichever holds them. A source in memory has nothing after the range's end.
#[inline(always)]
fn held_from<'a>(source: &'a impl Source, buf: &'a [u8], range: Range<usize>) -> Option<&'a [u8]> {
    match source.in_memory() {
        Some(all) => all.get(range.start..),
        None => buf.get(range),
    }
}
