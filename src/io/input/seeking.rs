//! Whether the source really seeks, and moving in it.

use std::io::SeekFrom;

use super::InputBuffer;
use crate::{Error, ErrorKind, Result, Source};

/// How many bytes are read twice to learn whether seeks really move the source. No media file is shorter.
pub const PROBE: usize = 24;
/// Reading this far is cheaper than a jump.
const NEAR: u64 = 32 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Seeking {
    Untested,
    /// The source has been sent back to its start, and the first bytes are being read again.
    Testing {
        size: u64,
    },
    Works,
    /// The input was too short for the test.
    Short,
    /// The source says that it ends where it stands: a pipe that pretends to seek, or a file that has yet to grow.
    Doubtful,
    /// A seek has failed. That may pass, so the source is asked again when seeking is needed.
    Refused,
    /// The source claims to seek, and does not move.
    Pretends,
}

impl<S: Source> InputBuffer<S> {
    /// Learns whether the source seeks, and its size. Each attempt to read the headers starts with this.
    ///
    /// Some hosts claim success for seeks on a pipe, so the first bytes are read, sought back to and read again.
    /// If the second reading differs it is simply the next bytes of a pipe, and nothing is lost.
    pub fn open(&mut self) -> Result<()> {
        let was_drained = self.hit_end && self.source_position() >= self.size;
        if self.seeking == Seeking::Short || (self.is_seekable() && was_drained) {
            self.refresh_size()?;
        }
        if self.seeking == Seeking::Untested {
            let Some(&first_bytes) = self.peek(PROBE)?.first_chunk() else {
                self.seeking = Seeking::Short;
                return Ok(());
            };
            self.first_bytes = first_bytes;
            self.seeking = match self.source.seek(SeekFrom::End(0)) {
                None => Seeking::Refused,
                Some(size) if size <= self.source_position() || !self.source.waits_to_fill() => {
                    self.return_from_end(size)
                }
                Some(size) => match self.source.seek(SeekFrom::Start(self.start)) {
                    Some(_) => Seeking::Testing { size },
                    None => {
                        self.is_stranded = true;
                        Seeking::Refused
                    }
                },
            };
            // Some containers show less of themselves through a pipe, so one failure does not decide that.
            if self.seeking == Seeking::Refused {
                self.refresh_size()?;
            }
        }
        if let Seeking::Testing { size } = self.seeking {
            let (first, second) = self.peek(2 * PROBE)?.split_at(PROBE);
            self.seeking = if first == second { Seeking::Works } else { Seeking::Pretends };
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
        self.is_stranded = self.source.seek(SeekFrom::Start(here)).is_none();
        if self.is_stranded && !self.is_seekable() {
            return Seeking::Refused;
        }
        let drained = self.hit_end || !self.source.waits_to_fill();
        if self.is_seekable() || size > here || (size == here && drained) {
            self.size = size.max(here);
            return Seeking::Works;
        }
        Seeking::Doubtful
    }

    /// Puts a source that was left at its end back where reading goes on.
    #[inline(always)]
    pub(super) fn come_back_if_stranded(&mut self) -> Result<()> {
        if self.is_stranded { self.come_back() } else { Ok(()) }
    }

    #[cold]
    fn come_back(&mut self) -> Result<()> {
        if self.source.seek(SeekFrom::Start(self.source_position())).is_none() {
            // A pipe that only claimed to go to its end shows itself by giving more bytes.
            let (bytes, len) =
                if self.is_seekable() { ([0; PROBE], 0) } else { self.read_aside()? };
            if len == 0 {
                return Err(Error::SEEK_FAILED);
            }
            self.append(&bytes[..len]);
            self.seeking = Seeking::Pretends;
        }
        self.is_stranded = false;
        Ok(())
    }

    /// Asks the source for its size again, for a file that may have grown or a source that may seek by now.
    pub fn refresh_size(&mut self) -> Result<()> {
        if self.is_in_memory()
            || matches!(
                self.seeking,
                Seeking::Untested | Seeking::Testing { .. } | Seeking::Pretends
            )
        {
            return Ok(());
        }
        let Some(size) = self.source.seek(SeekFrom::End(0)) else {
            return if self.is_seekable() { Err(Error::SEEK_FAILED) } else { Ok(()) };
        };
        let needs_test = self.seeking == Seeking::Refused && self.source.waits_to_fill();
        let tested = if needs_test { self.test_late() } else { Ok(true) };
        match tested {
            Ok(true) => self.seeking = self.return_from_end(size),
            _ => self.is_stranded = self.seeking != Seeking::Pretends,
        }
        tested.map(drop)
    }

    /// The test of [`open`](Self::open), for a source that refused to seek then. It returns whether it has passed.
    fn test_late(&mut self) -> Result<bool> {
        if self.source.seek(SeekFrom::Start(self.start)).is_none() {
            return Ok(false);
        }
        let (bytes, len) = self.read_aside()?;
        if bytes[..len] != self.first_bytes[..len] {
            self.append(&bytes[..len]);
            self.seeking = Seeking::Pretends;
            return Ok(false);
        }
        if len > 0 {
            self.seeking = Seeking::Works;
        }
        Ok(len > 0)
    }

    /// Reads a few bytes that may or may not follow the window, and makes room for them in it.
    fn read_aside(&mut self) -> Result<([u8; PROBE], usize)> {
        self.make_room(PROBE)?;
        let mut bytes = [0; PROBE];
        let len = self.source.read(&mut bytes)?;
        match if len == 0 { self.source.after_short_read(0) } else { Ok(()) } {
            Err(error) if error.kind() != ErrorKind::Eof => Err(error),
            _ => Ok((bytes, len)),
        }
    }

    /// Adds to the window what [`read_aside`](Self::read_aside) has read.
    fn append(&mut self, bytes: &[u8]) {
        self.buf[self.tail..][..bytes.len()].copy_from_slice(bytes);
        self.tail += bytes.len();
    }

    /// The size of an input that seeks, asked for anew.
    pub fn require_seeking(&mut self) -> Result<u64> {
        self.refresh_size()?;
        self.size().ok_or(Error::NOT_SEEKABLE)
    }

    pub fn is_seekable(&self) -> bool {
        self.seeking == Seeking::Works
    }

    /// The last known size of a seekable input.
    pub fn size(&self) -> Option<u64> {
        self.is_seekable().then(|| self.size.max(self.source_position()))
    }

    /// The lowest position that [`seek_to`](Self::seek_to) can reach.
    pub fn earliest(&self) -> u64 {
        if self.is_seekable() { 0 } else { self.origin }
    }

    /// Whether the byte at `position` can be had without a jump or a read.
    pub fn holds(&self, position: u64) -> bool {
        (self.origin..self.source_position()).contains(&position)
    }

    /// Goes to `position`, which a pipe must still have in its buffer.
    pub fn seek_to(&mut self, position: u64) -> Result<()> {
        if self.is_in_memory() {
            self.head = usize::try_from(position).map_or(self.tail, |head| head.min(self.tail));
            return Ok(());
        }
        if self.hit_end && self.source.waits_to_fill() && self.is_seekable() && self.holds(position)
        {
            // Some hosts read no more once they have seen the end, until they are moved. A seek by one byte keeps the
            // buffer.
            self.size = self.size.max(self.source_position());
            self.source
                .seek(SeekFrom::Start(self.source_position() - 1))
                .ok_or(Error::SEEK_FAILED)?;
            (self.tail, self.hit_end, self.is_stranded) = (self.tail - 1, false, false);
        }
        if (self.origin..=self.source_position()).contains(&position) {
            self.head = (position - self.origin) as usize;
            return Ok(());
        }
        let size =
            self.size().filter(|_| position <= i64::MAX as u64).ok_or(Error::NOT_SEEKABLE)?;
        self.source.seek(SeekFrom::Start(position)).ok_or(Error::SEEK_FAILED)?;
        self.restart_at(position);
        (self.size, self.hit_end, self.is_stranded) = (size, false, false);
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
