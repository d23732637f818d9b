//! Frames that wait their turn, packed into one block of memory.

use crate::{Buf, Heap, Result};

/// A frame that has passed the muxer's checks.
#[derive(Clone, Copy)]
pub struct Accepted<'a> {
    pub stream: usize,
    pub pts: u64,
    /// Of `KEY`, `EOR` and `SIDE_DATA`.
    pub flags: u32,
    /// The coded side data.
    pub side: &'a [u8],
    pub data: &'a [u8],
}

impl Accepted<'_> {
    #[inline]
    pub fn size(&self) -> usize {
        self.side.len() + self.data.len()
    }

    /// The memory that it takes in a queue.
    pub fn queued_len(&self) -> usize {
        RECORD + self.size()
    }
}

const RECORD: usize = 32;

pub struct Queue {
    /// `bytes[head..tail]` is in use; the rest is initialised so that a frame is copied in one pass.
    bytes: Buf<u8>,
    head: usize,
    tail: usize,
}

/// The frame at the start of `bytes`, and the note that was pushed with it.
fn decode(bytes: &[u8]) -> Option<(Accepted<'_>, u64)> {
    let (record, rest) = bytes.split_first_chunk::<RECORD>()?;
    let (words, _) = record.as_chunks();
    let [pts, note, identity, lengths] = [0, 1, 2, 3].map(|word| u64::from_ne_bytes(words[word]));
    let (side, rest) = rest.split_at((lengths >> 32) as usize);
    let data = &rest[..lengths as u32 as usize];
    Some((
        Accepted { stream: (identity >> 32) as usize, pts, flags: identity as u32, side, data },
        note,
    ))
}

impl Queue {
    pub fn new(heap: Heap) -> Self {
        Self { bytes: Buf::new(heap), head: 0, tail: 0 }
    }

    /// The bytes in use.
    pub fn len(&self) -> usize {
        self.tail - self.head
    }

    /// The bytes held.
    pub fn capacity(&self) -> usize {
        self.bytes.len()
    }

    /// Whether `frame` can be pushed without growing, and without moving more bytes than have been popped.
    pub fn has_room(&self, frame: &Accepted<'_>) -> bool {
        let start = if self.head >= self.len() / 2 { self.len() } else { self.tail };
        start + frame.queued_len() <= self.capacity()
    }

    /// Appends `frame`. If the queue has to grow, it takes up to `slack` bytes more than it needs.
    pub fn push(&mut self, frame: &Accepted<'_>, note: u64, slack: usize) -> Result<()> {
        if self.tail + frame.queued_len() > self.capacity() {
            let (grows, needed) = (!self.has_room(frame), self.len() + frame.queued_len());
            let capacity = if grows {
                self.capacity().max(needed + needed.max(4096).min(slack))
            } else {
                self.capacity()
            };
            self.bytes.reserve_exact(capacity - self.capacity())?;
            self.bytes.copy_within(self.head..self.tail, 0);
            (self.head, self.tail) = (0, self.len());
            self.bytes.resize(capacity, 0)?;
        }
        let identity = (frame.stream as u64) << 32 | u64::from(frame.flags);
        let lengths = (frame.side.len() as u64) << 32 | frame.data.len() as u64;
        let record = [frame.pts, note, identity, lengths].map(u64::to_ne_bytes);
        for part in [record.as_flattened(), frame.side, frame.data] {
            self.bytes[self.tail..][..part.len()].copy_from_slice(part);
            self.tail += part.len();
        }
        Ok(())
    }

    pub fn front(&self) -> Option<(Accepted<'_>, u64)> {
        decode(&self.bytes[self.head..self.tail])
    }

    pub fn pop(&mut self) {
        self.head += self.front().map_or(0, |(frame, _)| frame.queued_len());
        if self.head == self.tail {
            (self.head, self.tail) = (0, 0);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Accepted<'_>> {
        let mut rest = &self.bytes[self.head..self.tail];
        std::iter::from_fn(move || {
            let (frame, _) = decode(rest)?;
            rest = &rest[frame.queued_len()..];
            Some(frame)
        })
    }

    /// Gives back the memory that is not in use.
    pub fn shrink(&mut self) -> Result<()> {
        self.bytes = Buf::copy_of(self.bytes.heap(), &self.bytes[self.head..self.tail])?;
        (self.head, self.tail) = (0, self.len());
        Ok(())
    }
}
