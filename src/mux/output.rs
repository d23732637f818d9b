//! The buffer in front of the sink.

use std::io::Write;

use super::coder::Choice;
use crate::syntax::frame::MAX_STORED_LEN;
use crate::{Buf, Error, Heap, Result};

const BUFFER: usize = 32 << 10;
/// Bytes in a piece at least this long go straight from the caller to the sink.
const DIRECT: usize = 2048;

pub struct Output<W> {
    pub sink: W,
    /// `bytes[..len]` is waiting; the rest is initialised so that a frame is copied in one pass.
    bytes: Buf<u8>,
    len: usize,
    written: u64,
    /// The buffer grows instead of spilling, so that all between two flushes is one write.
    whole_writes: bool,
}

impl<W: Write> Output<W> {
    pub fn new(sink: W, heap: Heap, whole_writes: bool) -> Result<Self> {
        Ok(Self { sink, bytes: Buf::filled(heap, BUFFER, 0)?, len: 0, written: 0, whole_writes })
    }

    #[inline]
    pub fn position(&self) -> u64 {
        self.written + self.len as u64
    }

    #[inline(always)]
    pub fn put_header(&mut self, choice: &Choice) -> Result<()> {
        if self.bytes.len() - self.len < MAX_STORED_LEN {
            self.make_room(MAX_STORED_LEN)?;
        }
        if let Some(to) = self.bytes[self.len..].first_chunk_mut() {
            self.len += choice.header.store(to, choice.code_flags, choice.size_msb);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn put(&mut self, piece: &[u8]) -> Result<()> {
        if piece.len() >= DIRECT && !self.whole_writes {
            return self.put_directly(piece);
        }
        if self.bytes.len() - self.len < piece.len() {
            self.make_room(piece.len())?;
        }
        self.bytes[self.len..][..piece.len()].copy_from_slice(piece);
        self.len += piece.len();
        Ok(())
    }

    #[inline(never)]
    fn put_directly(&mut self, piece: &[u8]) -> Result<()> {
        self.spill()?;
        self.written += piece.len() as u64;
        self.sink.write_all(piece).map_err(|error| failed(&error))
    }

    #[inline(never)]
    fn make_room(&mut self, len: usize) -> Result<()> {
        if !self.whole_writes {
            return self.spill();
        }
        let size = self.len + len + BUFFER;
        self.bytes.reserve_exact(size - self.bytes.len())?;
        self.bytes.resize(size, 0)
    }

    fn spill(&mut self) -> Result<()> {
        let len = std::mem::take(&mut self.len);
        self.written += len as u64;
        self.sink.write_all(&self.bytes[..len]).map_err(|error| failed(&error))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.spill()?;
        self.sink.flush().map_err(|error| failed(&error))
    }
}

pub fn failed(error: &std::io::Error) -> Error {
    Error::io(&"a write failed", error)
}
