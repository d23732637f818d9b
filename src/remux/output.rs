//! What a remux writes to.

use std::fs::File;
use std::io::{self, BufWriter, Cursor, IoSlice, Read, Seek, SeekFrom, Write};

use super::input::Input;

/// Where the output goes: a [`File`], a [`Cursor`] over a vector, a [`BufWriter`] on either, or any writer inside
/// [`Sequential`]. A remux writes from where it stands, and leaves alone what it did not write.
pub trait Output: Write + Seek {
    /// Whether it seeks and can be [cleared](Self::clear). Only then can a second pass correct the headers.
    fn is_rewritable(&self) -> bool;

    /// Discards all that it holds.
    fn clear(&mut self) -> io::Result<()>;

    /// Discards the bytes from `start` to where it stands, and goes back to `start`. By default it is cleared.
    fn discard_from(&mut self, _start: u64) -> io::Result<()> {
        self.clear()
    }

    /// Like [`discard_from`](Self::discard_from), but hands those bytes over to be read. A capture's input cannot be
    /// read again, so its second pass starts from these. By default that is not possible, and nothing changes.
    fn set_aside(&mut self, _start: u64) -> io::Result<Option<Input>> {
        Ok(None)
    }
}

/// Goes back to `start`. If the bytes since are the last of `out`, it tells that they are to be cut off. Otherwise it
/// has zeroed them.
fn go_back(out: &mut (impl Write + Seek), start: u64) -> io::Result<bool> {
    let (end, len) = (out.stream_position()?, out.seek(SeekFrom::End(0))?);
    if end < len {
        out.seek(SeekFrom::Start(start))?;
        io::copy(&mut io::repeat(0).take(end.saturating_sub(start)), out)?;
    }
    out.seek(SeekFrom::Start(start)).map(|_| end >= len)
}

impl Output for File {
    fn is_rewritable(&self) -> bool {
        self.metadata().is_ok_and(|metadata| metadata.is_file())
    }

    fn clear(&mut self) -> io::Result<()> {
        self.rewind().and_then(|()| self.set_len(0))
    }

    fn discard_from(&mut self, start: u64) -> io::Result<()> {
        if go_back(self, start)? { self.set_len(start) } else { Ok(()) }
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

    fn discard_from(&mut self, start: u64) -> io::Result<()> {
        if go_back(self, start)? {
            self.get_mut().truncate(start as usize);
        }
        Ok(())
    }

    fn set_aside(&mut self, start: u64) -> io::Result<Option<Input>> {
        let written = self.get_ref().get(start as usize..self.position() as usize);
        let written = written.map(|bytes| Input::file(Cursor::new(bytes.to_vec())));
        self.discard_from(start).map(|()| written)
    }
}

impl<W: Output> Output for BufWriter<W> {
    fn is_rewritable(&self) -> bool {
        self.get_ref().is_rewritable()
    }

    fn clear(&mut self) -> io::Result<()> {
        self.flush().and_then(|()| self.get_mut().clear())
    }

    fn discard_from(&mut self, start: u64) -> io::Result<()> {
        self.flush().and_then(|()| self.get_mut().discard_from(start))
    }

    fn set_aside(&mut self, start: u64) -> io::Result<Option<Input>> {
        self.flush().and_then(|()| self.get_mut().set_aside(start))
    }
}

/// An output, and where the first byte went. A file that appends tells that only after a write.
pub struct TrackedOutput<'a> {
    pub output: &'a mut dyn Output,
    pub start: Option<u64>,
}

impl Write for TrackedOutput<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        let count = self.output.write_vectored(parts)?;
        if self.start.is_none() && count > 0 {
            let end = if self.output.is_rewritable() { self.output.stream_position()? } else { 0 };
            self.start = Some(end.saturating_sub(count as u64));
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

impl Seek for TrackedOutput<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.output.seek(to)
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
