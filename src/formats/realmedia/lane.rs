//! A reader's place among the packets.

use super::layout::Layout;
use crate::io::Input;
use crate::{Buf, Error, Result, Source};

pub const CUT: Error = Error::malformed(&"the file ends in the middle of a packet or a frame");

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Zone {
    Packets,
    /// Looking for packets again, after damage at a position.
    Lost(u64, Error),
    /// Between other chunks.
    Chunks,
    /// Looking for a known chunk among bytes that belong to none.
    Junk,
    /// Past the lane's last extent.
    Ended,
}

/// A place in a run of DATA chunks that goes through the whole time of the file. Only SureStream has several.
#[derive(Clone, Copy)]
pub struct Lane {
    pub extent: usize,
    pub position: u64,
    /// Where the present DATA chunk says that it ends. Packets may go on after it.
    pub end: u64,
    pub zone: Zone,
    /// How much of the packet at `position` has been unpacked.
    pub done: usize,
    /// The timestamp of the latest packet, and the latest turn that it has waited for.
    pub time: Option<u32>,
    pub turn: u32,
    /// Whether it has met the end of the input since the others last did.
    pub starved: bool,
}

impl Lane {
    /// A lane at the packet at `position` in `extent`.
    pub fn new(layout: &Layout, extent: usize, position: u64) -> Self {
        let (end, zone) = (layout.extents[extent].end, Zone::Packets);
        Self { extent, position, end, zone, done: 0, time: None, turn: 0, starved: false }
    }

    /// Each lane at its first packet.
    pub fn all(layout: &Layout) -> Result<Buf<Self>> {
        let firsts = layout.extents.iter().enumerate().filter(|(_, extent)| extent.starts_lane);
        Buf::collect(layout.heap(), firsts.map(|(at, extent)| Self::new(layout, at, extent.start)))
    }

    /// The lane at the start of its next extent.
    pub fn sequel(&self, layout: &Layout) -> Option<Self> {
        let next = layout.extents.get(self.extent + 1).filter(|next| !next.starts_lane)?;
        Some(Self { turn: self.turn, ..Self::new(layout, self.extent + 1, next.start) })
    }

    /// Where the bytes begin that the end of the input leaves unused, if they are not padding, and why.
    pub fn cut_packet<S: Source>(&self, input: &Input<S>, layout: &Layout) -> Option<(u64, Error)> {
        match self.zone {
            Zone::Lost(offset, cause) => Some((offset, cause)),
            Zone::Packets if layout.bare_packet.is_some() => {
                (self.position != self.end).then_some((self.position + self.done as u64, CUT))
            }
            // FFmpeg ends its files with eight zeros.
            Zone::Packets if input.window() != [0; 8] => Some((self.position, CUT)),
            _ => None,
        }
    }
}
