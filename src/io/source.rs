//! Where a reader's bytes come from.

use std::io::{self, Read, Seek, SeekFrom};

use crate::{Error, Result};

/// A supply of bytes. [`Seekable`], [`Pipe`], [`Memory`] and [`Pushed`](super::Pushed) cover the usual ones.
pub trait Source {
    /// Reads into `buf` and returns the count. [`ErrorKind::Again`](crate::ErrorKind::Again) means nothing for now.
    fn read(&mut self, buf: &mut [u8]) -> Result<usize>;

    /// Asked when a read gave only `got` bytes and more are needed. `Ok` has the reader try again at once.
    fn after_short_read(&mut self, got: usize) -> Result<()> {
        if got == 0 { Err(Error::EOF) } else { Ok(()) }
    }

    /// Moves and returns the new position, or `None` if that is not possible.
    fn seek(&mut self, _to: SeekFrom) -> Option<u64> {
        None
    }

    /// The position of the first byte that will be read.
    fn start(&mut self) -> u64 {
        self.seek(SeekFrom::Current(0)).unwrap_or(0)
    }

    /// Whether `read` waits until the whole request is filled, as `fread` does.
    /// Such a source is never asked for a byte that is not needed or known to exist.
    fn waits_to_fill(&self) -> bool {
        false
    }

    /// Whether a `read` of a few bytes is cheap, because the source has a buffer of its own. Such a source fills the
    /// caller's memory with each large payload itself. Any other is read in blocks of up to 128 KiB.
    fn has_cheap_reads(&self) -> bool {
        self.waits_to_fill()
    }

    /// Whether a seek costs more than reading some tens of kilobytes, as it does over a network. More is then read with
    /// the index, to save a later seek.
    fn has_costly_seeks(&self) -> bool {
        false
    }

    /// Announces a frame or packet of `len` bytes, so that a pipe can be enlarged. Small ones may go unannounced.
    fn will_need(&mut self, _len: usize) {}

    /// The whole input, if it is in memory. The reader then borrows from it and never calls `read`.
    #[inline]
    fn in_memory(&self) -> Option<&[u8]> {
        None
    }
}

fn read_once(reader: &mut impl Read, buf: &mut [u8]) -> Result<usize> {
    loop {
        match reader.read(buf) {
            Ok(count) => return Ok(count.min(buf.len())),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Err(Error::AGAIN),
            Err(error) => return Err(Error::io(&"cannot read", &error)),
        }
    }
}

/// A file, or anything else that reads and seeks. If seeking fails it is read like a [`Pipe`].
///
/// It is read in blocks, so a `BufReader` would only add a copy.
#[derive(Debug)]
pub struct Seekable<R>(pub R);

impl<R: Read + Seek> Source for Seekable<R> {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        read_once(&mut self.0, buf)
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        self.0.seek(to).ok()
    }
}

/// A pipe or a socket, blocking or not.
///
/// It is read in blocks, but never waited on for a byte that the present frame does not need. Whole frames may thus be
/// buffered while the pipe is empty: an event loop must read until [`Again`](crate::ErrorKind::Again) before it polls.
#[derive(Debug)]
pub struct Pipe<R>(pub R);

impl<R: Read> Source for Pipe<R> {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        read_once(&mut self.0, buf)
    }
}

/// A whole file in memory. Payloads are borrowed from it without a copy.
#[derive(Debug)]
pub struct Memory<B>(pub B);

impl<B: AsRef<[u8]>> Source for Memory<B> {
    fn read(&mut self, _: &mut [u8]) -> Result<usize> {
        Ok(0)
    }

    #[inline]
    fn in_memory(&self) -> Option<&[u8]> {
        Some(self.0.as_ref())
    }
}

impl<S: Source + ?Sized> Source for Box<S> {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        (**self).read(buf)
    }

    fn after_short_read(&mut self, got: usize) -> Result<()> {
        (**self).after_short_read(got)
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        (**self).seek(to)
    }

    fn start(&mut self) -> u64 {
        (**self).start()
    }

    fn waits_to_fill(&self) -> bool {
        (**self).waits_to_fill()
    }

    fn has_cheap_reads(&self) -> bool {
        (**self).has_cheap_reads()
    }

    fn has_costly_seeks(&self) -> bool {
        (**self).has_costly_seeks()
    }

    fn will_need(&mut self, len: usize) {
        (**self).will_need(len);
    }

    fn in_memory(&self) -> Option<&[u8]> {
        (**self).in_memory()
    }
}
