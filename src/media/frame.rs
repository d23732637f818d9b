//! Frames, as a reader reports them and as a writer takes them.

use super::SideData;

/// A frame that a reader has found. Its payload is read separately.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The number of its stream.
    pub stream: usize,
    /// When it is presented, in the stream's time base.
    pub pts: u64,
    /// When it is decoded. The first `decode_delay` frames after the start, a seek or damage have none.
    pub dts: Option<u64>,
    /// The length of the payload, side data apart.
    pub len: usize,
    /// The offset of its header in the input.
    pub position: u64,
    /// Whether decoding can start here.
    pub key: bool,
    /// Whether it is an empty frame that marks the end of the stream's relevance.
    pub eor: bool,
    /// Whether damaged input was passed over since the frame before it, of any stream.
    pub after_loss: bool,
}

impl Frame {
    /// This frame with its payload, ready for a writer.
    pub fn packet<'a>(&self, data: &'a [u8]) -> Packet<'a> {
        Packet { key: self.key, eor: self.eor, ..Packet::new(self.stream, self.pts, data) }
    }
}

/// A frame to be written.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// The number of its stream.
    pub stream: usize,
    /// When it is presented, in the stream's time base.
    pub pts: u64,
    /// Whether decoding can start here.
    pub key: bool,
    /// Whether it ends the stream's relevance. Such a frame is empty, and counts as a keyframe.
    pub eor: bool,
    /// The payload.
    pub data: &'a [u8],
    /// Fields that go with the frame. Only NUT version 4 stores them.
    pub side_data: Option<&'a SideData>,
}

impl<'a> Packet<'a> {
    /// A frame that is not a keyframe.
    pub fn new(stream: usize, pts: u64, data: &'a [u8]) -> Self {
        Self { stream, pts, key: false, eor: false, data, side_data: None }
    }

    /// The frame that ends the relevance of `stream` at `pts`.
    pub fn eor(stream: usize, pts: u64) -> Self {
        Self { key: true, eor: true, ..Self::new(stream, pts, &[]) }
    }

    /// The same frame, marked as a keyframe or not.
    #[must_use]
    pub fn with_key(self, key: bool) -> Self {
        Self { key, ..self }
    }

    /// The same frame with `side_data`.
    #[must_use]
    pub fn with_side_data(self, side_data: &'a SideData) -> Self {
        Self { side_data: Some(side_data), ..self }
    }
}
