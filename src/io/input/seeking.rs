//! Whether the source really seeks, and moving in it.

use std::io::SeekFrom;

use super::Input;
use crate::{Error, Result, Source};

/// How many bytes are read twice to learn whether seeks really move the source. No media file is shorter.
const PROBE: usize = 24;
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
    /// The source says that it ends where it stands: a pipe that pretends to seek, or a file that has yet to grow.
    Doubtful,
    Fails,
}

impl<S: Source> Input<S> {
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

    /// The lowest position that [`seek_to`](Self::seek_to) can reach.
    pub fn earliest(&self) -> u64 {
        if self.is_seekable() { 0 } else { self.origin }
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
            // Some hosts read no more once they have seen the end, until they are moved. A seek by one byte keeps the
            // buffer.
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
