//! What a remux writes to.

use std::fs::File;
use std::io::{self, BufWriter, Cursor, IoSlice, Seek, SeekFrom, Write};

/// Where the output goes: a [`File`], a [`Cursor`] over a vector, a [`BufWriter`] on either, or any writer inside
/// [`Sequential`].
pub trait Output: Write + Seek {
    /// Whether it seeks and can be [cleared](Self::clear). Only then can a second pass correct the headers.
    fn is_rewritable(&self) -> bool;

    /// Discards all that has been written.
    fn clear(&mut self) -> io::Result<()>;
}

impl Output for File {
    fn is_rewritable(&self) -> bool {
        self.metadata().is_ok_and(|metadata| metadata.is_file())
    }

    fn clear(&mut self) -> io::Result<()> {
        self.rewind().and_then(|()| self.set_len(0))
    }
}

impl Output for Cursor<Vec<u8>> {
    fn is_rewritable(&self) -> bool {
        true
    }

    fn clear(&mut self) -> io::Result<()> {
        self.get_mut().clear();
        self.rewind()
    }
}

impl<W: Output> Output for BufWriter<W> {
    fn is_rewritable(&self) -> bool {
        self.get_ref().is_rewritable()
    }

    fn clear(&mut self) -> io::Result<()> {
        self.flush().and_then(|()| self.get_mut().clear())
    }
}

/// An [`Output`] that is written once from start to end, such as a pipe.
#[derive(Debug)]
pub struct Sequential<W>(pub W);

impl<W: Write> Write for Sequential<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        self.0.write_vectored(parts)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl<W> Seek for Sequential<W> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

impl<W: Write> Output for Sequential<W> {
    fn is_rewritable(&self) -> bool {
        false
    }

    fn clear(&mut self) -> io::Result<()> {
        Err(io::ErrorKind::NotSeekable.into())
    }
}
