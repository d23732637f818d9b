//! The buffer in front of the sink.

use std::io::{self, IoSlice, Write};

use super::WriteOptions;
use super::coder::Choice;
use crate::syntax::frame::MAX_STORED_LEN;
use crate::{Buf, Error, Result};

const BUFFER: usize = 32 << 10;
/// A file is copied in blocks of this size. Linux takes twice as long over writes of 35 kB that end anywhere.
const ALIGNED_BLOCK: usize = 128 << 10;
/// From this length on, a call of a sink that is not vectored is taken to cost less than a copy.
const DIRECT: usize = 2048;
/// From this length on, a payload is not copied for a vectored sink, where each call is a system call.
const DIRECT_VECTORED: usize = 16 << 10;
/// The most slices in one vectored write. They are on the stack.
const MOST_SLICES: usize = 128;

/// How bytes reach the sink.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// A long piece has a `write` of its own.
    Blocks,
    /// The buffer grows as needed, so that all between two flushes is one `write`.
    Whole,
    /// A long piece shares one `write_vectored` with the buffer.
    Vectored,
    /// Like `Vectored`, and each write ends at a multiple of the buffer's size, unless it is a flush.
    Aligned,
}

pub struct OutputBuffer<W> {
    pub sink: W,
    /// `bytes[sent..len]` is waiting; the rest is initialised so that a frame is copied in one pass.
    bytes: Buf<u8>,
    len: usize,
    /// How much of an aligned block a flush has written already. It is 0 in the other modes.
    sent: usize,
    /// The position of `bytes[0]`.
    origin: u64,
    mode: Mode,
    /// A piece of this length or more is not copied.
    direct: usize,
}

impl<W: Write> OutputBuffer<W> {
    pub fn new(sink: W, options: &WriteOptions<'_>) -> Result<Self> {
        let (mode, direct) = match (options.vectored, options.realtime) {
            (true, false) if options.long_sample => (Mode::Aligned, usize::MAX),
            (true, _) => (Mode::Vectored, DIRECT_VECTORED),
            (false, true) => (Mode::Whole, usize::MAX),
            (false, false) => (Mode::Blocks, DIRECT),
        };
        let size = if mode == Mode::Aligned { ALIGNED_BLOCK } else { BUFFER };
        let bytes = Buf::filled(options.heap, size, 0)?;
        Ok(Self { sink, bytes, len: 0, sent: 0, origin: 0, mode, direct })
    }

    #[inline]
    pub fn position(&self) -> u64 {
        self.origin + self.len as u64
    }

    #[inline(always)]
    fn room(&self) -> usize {
        self.bytes.len() - self.len
    }

    #[inline(always)]
    pub fn put_header(&mut self, choice: &Choice) -> Result<()> {
        let Some(to) = self.bytes[self.len..].first_chunk_mut() else {
            return self.put_header_near_end(*choice);
        };
        self.len += choice.header.store(to, choice.code_flags, choice.size_msb);
        Ok(())
    }

    #[cold]
    fn put_header_near_end(&mut self, choice: Choice) -> Result<()> {
        let mut header = [0; MAX_STORED_LEN];
        let len = choice.header.store(&mut header, choice.code_flags, choice.size_msb);
        self.put(&header[..len])
    }

    #[inline(always)]
    pub fn put(&mut self, piece: &[u8]) -> Result<()> {
        if piece.len() >= self.direct || piece.len() > self.room() {
            return self.put_long(piece);
        }
        self.copy(piece);
        Ok(())
    }

    #[inline(always)]
    fn copy(&mut self, piece: &[u8]) {
        self.bytes[self.len..][..piece.len()].copy_from_slice(piece);
        self.len += piece.len();
    }

    /// Puts a piece that is too long to copy, or too long for the room that is left.
    #[inline(never)]
    fn put_long(&mut self, piece: &[u8]) -> Result<()> {
        match self.mode {
            Mode::Vectored => self.spill_with(&[piece]),
            Mode::Aligned => {
                let beyond_block = (self.len + piece.len()) % ALIGNED_BLOCK;
                let (now, later) = piece.split_at(piece.len() - beyond_block);
                self.spill_with(&[now]).map(|()| self.copy(later))
            }
            Mode::Blocks if piece.len() >= DIRECT => {
                self.spill()?;
                self.origin += piece.len() as u64;
                self.sink.write_all(piece).map_err(|error| failed(&error))
            }
            _ => self.make_room(piece.len()).map(|()| self.copy(piece)),
        }
    }

    /// Puts `pieces`, which have `len` bytes in all.
    pub fn put_pieces(
        &mut self,
        len: usize,
        pieces: &mut dyn Iterator<Item = &[u8]>,
    ) -> Result<()> {
        if self.mode == Mode::Whole && len > self.room() {
            self.make_room(len)?;
        }
        let is_direct = self.mode == Mode::Vectored && len >= self.direct;
        while let Some(piece) = pieces.next() {
            // Rows too short for a batch of them to outgrow the buffer take fewer calls when they are copied.
            if is_direct && piece.len() >= BUFFER / MOST_SLICES {
                let (mut batch, mut count) = ([piece; MOST_SLICES - 1], 1);
                for (place, piece) in batch[1..].iter_mut().zip(&mut *pieces) {
                    (*place, count) = (piece, count + 1);
                }
                self.spill_with(&batch[..count])?;
            } else if piece.len() >= BUFFER || self.mode == Mode::Aligned {
                self.put(piece)?;
            } else {
                // Rows gather even above `DIRECT`, since a picture has a thousand of them.
                if piece.len() > self.room() {
                    self.make_room(piece.len())?;
                }
                self.copy(piece);
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn make_room(&mut self, len: usize) -> Result<()> {
        if self.mode != Mode::Whole {
            return self.spill();
        }
        let size = self.len + len + BUFFER;
        self.bytes.reserve_exact(size - self.bytes.len())?;
        self.bytes.resize(size, 0)
    }

    fn spill(&mut self) -> Result<()> {
        let waiting = std::mem::take(&mut self.sent)..self.len;
        match self.mode {
            Mode::Aligned => self.sent = self.len,
            _ => self.origin += std::mem::take(&mut self.len) as u64,
        }
        self.sink.write_all(&self.bytes[waiting]).map_err(|error| failed(&error))
    }

    /// Writes the buffer and then `pieces` in one vectored write, or more if the sink takes only a part.
    fn spill_with(&mut self, pieces: &[&[u8]]) -> Result<()> {
        let waiting = std::mem::take(&mut self.sent)..std::mem::take(&mut self.len);
        self.origin +=
            pieces.iter().fold(waiting.end as u64, |sum, piece| sum + piece.len() as u64);
        let mut all = [IoSlice::new(&self.bytes[waiting]); MOST_SLICES];
        all[1..].iter_mut().zip(pieces).for_each(|(slice, piece)| *slice = IoSlice::new(piece));
        write_all_vectored(&mut self.sink, &mut all[..=pieces.len()])
            .map_err(|error| failed(&error))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.spill()?;
        loop {
            match self.sink.flush() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome.map_err(|error| failed(&error)),
            }
        }
    }
}

fn write_all_vectored(sink: &mut impl Write, mut slices: &mut [IoSlice<'_>]) -> io::Result<()> {
    IoSlice::advance_slices(&mut slices, 0);
    while !slices.is_empty() {
        match sink.write_vectored(slices) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(taken) => IoSlice::advance_slices(&mut slices, taken),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

pub fn failed(error: &io::Error) -> Error {
    Error::io(&"a write failed", error)
}
