//! A reader's place among the packets.

use super::file_map::FileMap;
use crate::io::InputBuffer;
use crate::{Buf, Error, Result, Source};

pub const CUT: Error = Error::malformed(&"the file ends in the middle of a packet or a frame");

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CursorState {
    Packets,
    /// Looking for packets again, after damage at a position.
    Lost(u64, Error),
    /// Between other chunks.
    Chunks,
    /// Looking for a known chunk among bytes that belong to none.
    Junk,
    /// Past the sound of a bare file, in a trailer that starts at a position.
    Trailer(u64),
    /// Past the cursor's last extent.
    Ended,
}

/// A place in a run of DATA chunks that goes through the whole time of the file. Only SureStream has several.
#[derive(Clone, Copy)]
pub struct DataCursor {
    pub extent: usize,
    pub position: u64,
    /// Where the present DATA chunk says that it ends. Packets may go on after it.
    pub end: u64,
    pub state: CursorState,
    /// How much of the packet at `position` has been unpacked.
    pub done: usize,
    /// The latest slice of time that it has reached. The cursor with the lowest reads next, which interleaves the runs.
    pub turn: u32,
    /// Whether it has met the end of the input since the others last did.
    pub at_input_end: bool,
}

impl DataCursor {
    /// A cursor at the packet at `position` in `extent`.
    pub fn new(file_map: &FileMap, extent: usize, position: u64) -> Self {
        let (end, state) = (file_map.extents[extent].end, CursorState::Packets);
        Self { extent, position, end, state, done: 0, turn: 0, at_input_end: false }
    }

    /// Each cursor at its first packet.
    pub fn all(file_map: &FileMap) -> Result<Buf<Self>> {
        let firsts = file_map.extents.iter().enumerate().filter(|(_, extent)| extent.starts_run);
        Buf::collect(
            file_map.heap(),
            firsts.map(|(at, extent)| Self::new(file_map, at, extent.start)),
        )
    }

    /// The cursor at the start of its next extent.
    pub fn next_extent(&self, file_map: &FileMap) -> Option<Self> {
        let next = file_map.extents.get(self.extent + 1).filter(|next| !next.starts_run)?;
        Some(Self { turn: self.turn, ..Self::new(file_map, self.extent + 1, next.start) })
    }

    /// Where the bytes begin that the end of the input leaves unused, if they are not padding, and why.
    pub fn cut_packet<S: Source>(
        &self,
        input: &InputBuffer<S>,
        file_map: &FileMap,
    ) -> Option<(u64, Error)> {
        match self.state {
            CursorState::Lost(offset, cause) => Some((offset, cause)),
            CursorState::Packets if file_map.bare_packet.is_some() => {
                (self.position != self.end).then_some((self.position + self.done as u64, CUT))
            }
            // FFmpeg ends its files with eight zeros.
            CursorState::Packets if input.window() != [0; 8] => Some((self.position, CUT)),
            _ => None,
        }
    }
}
