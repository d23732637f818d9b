//! What passes between the walk over packets and the code that takes frames out of them.

use std::ops::Range;

use super::chunk::PacketHeader;
use crate::{Buf, Damage, Error, Frame, Heap, Result};

/// A packet on its way to being unpacked.
pub struct IncomingPacket<'a> {
    pub header: PacketHeader,
    pub position: u64,
    pub stream: usize,
    /// The body, or as much of it as a cut file has.
    pub body: &'a [u8],
    /// How much of the body has been unpacked. The work goes on from here after a failure.
    pub done: &'a mut usize,
}

impl IncomingPacket<'_> {
    /// The length of the whole body.
    pub fn len(&self) -> usize {
        self.header.len - self.header.body
    }

    pub fn is_cut(&self) -> bool {
        self.body.len() < self.len()
    }

    /// The offset in the input of byte `at` of the body.
    pub fn offset_of(&self, at: usize) -> u64 {
        self.position + (self.header.body + at) as u64
    }

    pub fn end(&self) -> u64 {
        self.position + self.header.len as u64
    }
}

#[derive(Clone, Copy)]
pub enum UnpackedEvent {
    /// A frame, and where its payload starts in [`Unpacked::bytes`], and in the input if it lies there as it is.
    Frame(Frame, usize, Option<u64>),
    Damage(Damage),
    Notice(Error),
    /// A CONT chunk that the headers lacked, and the length of its copy at the start of [`Unpacked::bytes`].
    Content(usize),
}

/// What one packet gave.
pub struct Unpacked {
    pub bytes: Buf<u8>,
    found: Buf<UnpackedEvent>,
    taken: usize,
}

impl Unpacked {
    pub fn new(heap: Heap) -> Self {
        Self { bytes: Buf::new(heap), found: Buf::new(heap), taken: 0 }
    }

    /// The next thing found. When there is none, the payloads of the earlier ones go.
    pub fn pop(&mut self) -> Option<UnpackedEvent> {
        let found = self.found.get(self.taken).copied();
        self.taken += 1;
        if found.is_none() {
            self.bytes.clear();
            self.found.clear();
            self.taken = 0;
        }
        found
    }

    /// Makes room, so that nothing fails between changing a stream's state and passing on its frames.
    pub fn reserve(&mut self, frames: usize, bytes: usize) -> Result<()> {
        self.found.reserve(frames)?;
        self.bytes.reserve(bytes)
    }

    pub fn push(&mut self, found: UnpackedEvent) -> Result<()> {
        self.found.push(found)
    }

    pub fn lose(&mut self, span: Range<u64>, cause: Error) -> Result<()> {
        let len = span.end.saturating_sub(span.start);
        self.push(UnpackedEvent::Damage(Damage {
            offset: span.start,
            len,
            cause: cause.at(span.start),
        }))
    }
}
