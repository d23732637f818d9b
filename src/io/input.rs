//! The buffer between a source and a parser.
//!
//! A parser looks at [`Input::window`], asks [`Input::fill`] for more, and consumes a unit only once all of it has
//! parsed. Every method can be repeated after an error, so `Again` needs no second code path.

use std::io::SeekFrom;

use super::Source;
use crate::{Buf, Error, ErrorKind, Heap, Result};

/// How many bytes are read twice to learn whether seeks really move the source. No media file is shorter.
const PROBE: usize = 24;
/// The read-ahead after a jump or a large payload. It doubles with each refill.
const MIN_AHEAD: usize = 1024;
const MAX_AHEAD: usize = 32 << 10;
/// A payload that lacks this many bytes goes straight from the source to the caller.
const DIRECT: usize = 1024;
/// The read-ahead among large frames: enough for a frame header.
const SPARSE_AHEAD: usize = 15;
/// Reading this far is cheaper than a jump.
const NEAR: u64 = 32 << 10;
/// The most that [`Input::keep_from`] holds behind the present position.
const MAX_KEPT: u64 = 256 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Seeking {
    Untested,
    /// The source has been sent back to its start, and the first bytes are being read again.
    Testing {
        size: u64,
    },
    Works,
    /// The source says that it ends where it stands: a pipe that pretends to seek, or a file that has yet to grow.
    Doubtful,
    Fails,
}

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

    /// Learns whether the source seeks, and its size. It comes before any other call.
    ///
    /// Some hosts claim success for seeks on a pipe, so the first bytes are read, sought back to and read again.
    /// If the second reading differs it is simply the next bytes of a pipe, and nothing is lost.
    pub fn open(&mut self) -> Result<()> {
        if self.seeking == Seeking::Untested {
            if self.peek(PROBE)?.len() < PROBE {
                self.seeking = Seeking::Doubtful;
                return Ok(());
            }
            self.seeking = match self.source.seek(SeekFrom::End(0)) {
                None => Seeking::Fails,
                Some(size) if size <= self.source_position() || !self.source.waits_to_fill() => {
                    self.return_from_end(size)
                }
                Some(size) => match self.source.seek(SeekFrom::Start(self.start)) {
                    Some(_) => Seeking::Testing { size },
                    None => Seeking::Fails,
                },
            };
        }
        if let Seeking::Testing { size } = self.seeking {
            let (first, second) = self.peek(2 * PROBE)?.split_at(PROBE);
            self.seeking = if first == second { Seeking::Works } else { Seeking::Fails };
            if self.seeking == Seeking::Works {
                self.tail = PROBE;
                self.size = size;
            }
        }
        Ok(())
    }

    /// Undoes a seek to the end, and judges the `size` that it gave.
    fn return_from_end(&mut self, size: u64) -> Seeking {
        let here = self.source_position();
        if self.source.seek(SeekFrom::Start(here)).is_none() {
            return Seeking::Fails;
        }
        let drained = self.hit_end || !self.source.waits_to_fill();
        if self.seeking == Seeking::Works || size > here || (size == here && drained) {
            self.size = size.max(here);
            return Seeking::Works;
        }
        Seeking::Doubtful
    }

    /// Asks the source for its size again, for a file that may have grown.
    pub fn refresh_size(&mut self) {
        let worthwhile = matches!(self.seeking, Seeking::Works | Seeking::Doubtful);
        if worthwhile && let Some(size) = self.source.seek(SeekFrom::End(0)) {
            self.seeking = self.return_from_end(size);
            if self.seeking != Seeking::Works {
                self.size = 0;
            }
        }
    }

    pub fn is_seekable(&self) -> bool {
        self.seeking == Seeking::Works
    }

    /// The last known size of a seekable input.
    pub fn size(&self) -> Option<u64> {
        self.is_seekable().then(|| self.size.max(self.source_position()))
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

    /// The lowest position that [`seek_to`](Self::seek_to) can reach.
    pub fn earliest(&self) -> u64 {
        if self.is_seekable() { 0 } else { self.origin }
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

    /// Says whether frames are large on average. If so, a host's callback fills the caller's buffers fastest with no
    /// copy in between, even for the small ones. A plain `Read` is likely to pay for each call with a system call.
    pub fn expect_large_frames(&mut self, large: bool) {
        self.is_sparse = large && (self.source.waits_to_fill() || self.is_in_memory());
    }

    /// Whether payloads pass by unseen.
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
        missing >= if self.is_sparse { 1 } else { DIRECT }
    }

    /// Starts the empty buffer afresh with a frame header's worth of bytes, which the source is known to have.
    #[inline(always)]
    pub fn read_header(&mut self) -> Result<()> {
        let len = SPARSE_AHEAD + 1;
        if self.buf.len() < len {
            return self.refill(1);
        }
        self.restart_at(self.position());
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
        if self.is_in_memory() || !self.would_read_directly(to.len()) {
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
        let outcome = loop {
            let got = last.unwrap_or(0);
            self.origin += got as u64;
            done += got;
            if done == to.len() {
                break Ok(());
            }
            if let Err(error) = last.and_then(|got| self.note_short_read(got, true)) {
                break Err(error);
            }
            last = self.source.read(&mut to[done..]);
        };
        if done == 0 { outcome.map(|()| 0) } else { Ok(done) }
    }

    #[inline(always)]
    fn restart_at(&mut self, position: u64) {
        (self.origin, self.head, self.tail, self.ahead) = (position, 0, 0, MIN_AHEAD);
    }

    /// Goes to `position`, which a pipe must still have in its buffer.
    pub fn seek_to(&mut self, position: u64) -> Result<()> {
        if self.is_in_memory() {
            self.head = usize::try_from(position).map_or(self.tail, |head| head.min(self.tail));
            return Ok(());
        }
        if self.hit_end
            && self.is_seekable()
            && (self.origin..self.source_position()).contains(&position)
        {
            // One step back revives a host that has seen the end, and keeps the buffer.
            self.size = self.size.max(self.source_position());
            self.source
                .seek(SeekFrom::Start(self.source_position() - 1))
                .ok_or(Error::NOT_SEEKABLE)?;
            (self.tail, self.hit_end) = (self.tail - 1, false);
        }
        if (self.origin..=self.source_position()).contains(&position) {
            self.head = (position - self.origin) as usize;
            return Ok(());
        }
        let size =
            self.size().filter(|_| position <= i64::MAX as u64).ok_or(Error::NOT_SEEKABLE)?;
        self.source.seek(SeekFrom::Start(position)).ok_or(Error::NOT_SEEKABLE)?;
        self.restart_at(position);
        (self.size, self.hit_end) = (size, false);
        Ok(())
    }

    /// Goes forward to `position`, by reading or by a jump, whichever is cheaper.
    #[inline]
    pub fn skip_to(&mut self, position: u64) -> Result<()> {
        while position > self.source_position() {
            let gap = position - self.source_position();
            if gap > NEAR && position <= self.size {
                return self.seek_to(position);
            }
            self.head = self.tail;
            self.refill(gap.min(NEAR) as usize)?;
        }
        self.head = self.head.max(position.saturating_sub(self.origin) as usize);
        Ok(())
    }
}
