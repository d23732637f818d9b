//! Finding a place among the packets by its time, from the index or by bisection.

use super::data_cursor::DataCursor;
use super::file_map::FileMap;
use super::packet_walker::PacketWalker;
use super::scan::{self, SURE_RUN};
use crate::io::InputBuffer;
use crate::{Buf, ErrorKind, Result, Source};

/// How many milliseconds before a wanted frame reading starts: longer than any interleaved block.
pub const LEAD: u64 = 5000;
/// Streams are taken to be interleaved within this many milliseconds: once reading is so far past a time, no frame
/// before that time follows.
pub const MAX_SKEW: u64 = 15_000;
/// A bisection ends when its span has fewer bytes.
const NARROW: u64 = 8 << 10;

/// The search in one extent for a packet at or before a time.
#[derive(Clone, Copy)]
struct ExtentBisection {
    extent: usize,
    /// A packet that is early enough, and a position after which none is.
    low: u64,
    high: u64,
    /// The place that the index gives, until it has been checked.
    indexed: Option<u64>,
    /// How far the search for a packet from the middle has got.
    probe: Option<u64>,
}

impl ExtentBisection {
    /// For the cursor that starts at `extent`.
    fn new<S: Source>(
        input: &InputBuffer<S>,
        file_map: &FileMap,
        extent: usize,
        time: u64,
    ) -> Self {
        let continuations =
            file_map.extents[extent + 1..].iter().take_while(|next| !next.starts_run);
        let is_early = |first: Option<u32>| first.is_some_and(|first| u64::from(first) <= time);
        let early = continuations.take_while(|next| is_early(next.first.map(|first| first.time)));
        let extent = extent + early.count();
        let place = file_map.extents[extent];
        let (low, high) = (place.start, place.limit.min(input.size().unwrap_or(0)));
        let indexed = (file_map.index.iter().filter(|entry| is_early(Some(entry.time))))
            .map(|entry| input.start() + u64::from(entry.offset))
            .filter(|position| (low..high).contains(position))
            .max();
        Self { extent, low, high, indexed, probe: None }
    }

    fn run<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
        time: u64,
    ) -> Result<DataCursor> {
        if let Some(position) = self.indexed {
            scan::go_to(input, position)?;
            match scan::run_of_packets(input, file_map, 0, SURE_RUN) {
                Ok(Some(packet)) if u64::from(packet.time) <= time => {
                    (self.low, self.high) = (position, position)
                }
                Err(error) if !input.awaits_growth(&error) => return Err(error),
                _ => {}
            }
            self.indexed = None;
        }
        while self.high.saturating_sub(self.low) > NARROW {
            let middle = self.low.midpoint(self.high);
            let probe = self.probe.get_or_insert(middle);
            match scan::search(input, file_map, probe, self.high, SURE_RUN) {
                Ok(Some(packet)) if u64::from(packet.time) <= time => self.low = *probe,
                Err(error) if input.without_waiting(error).kind() != ErrorKind::Eof => {
                    return Err(error);
                }
                _ => self.high = middle,
            }
            self.probe = None;
        }
        Ok(DataCursor::new(file_map, self.extent, self.low))
    }
}

/// The place of each cursor at a time, which moves back until a reading from there tells enough.
pub struct Locator {
    /// The time, and how much further back the last attempt went.
    from: u64,
    stride: u64,
    firsts: Buf<DataCursor>,
    /// The places that have been found, and the search for the next.
    starts: Buf<DataCursor>,
    bisection: Option<ExtentBisection>,
}

impl Locator {
    pub fn new(file_map: &FileMap, from: u64) -> Result<Self> {
        // A bare file has no timestamps, so its samples are counted from the start.
        let from = if file_map.bare_packet.is_some() { 0 } else { from };
        let (firsts, starts) = (DataCursor::all(file_map)?, Buf::new(file_map.heap()));
        Ok(Self { from, stride: LEAD, firsts, starts, bisection: None })
    }

    /// The time at which reading starts. At 0 no frame is missed.
    pub fn time(&self) -> u64 {
        self.from
    }

    pub fn move_to(&mut self, from: u64) {
        self.starts.clear();
        (self.from, self.bisection) = (from, None);
    }

    /// Moves back, twice as far as the last time, from a reading whose first frame had `first_pts`.
    pub fn back_off(&mut self, first_pts: Option<u64>) {
        self.stride = self.stride.saturating_mul(2);
        self.move_to(
            self.from.min(first_pts.unwrap_or(u32::MAX.into())).saturating_sub(self.stride),
        );
    }

    /// A new walker that stands at the time.
    pub fn walker<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<PacketWalker> {
        while let Some(&first) = self.firsts.get(self.starts.len()) {
            self.starts.reserve(1)?;
            let new = || ExtentBisection::new(input, file_map, first.extent, self.from);
            self.starts.push(match self.from {
                0 => first,
                from => self.bisection.get_or_insert_with(new).run(input, file_map, from)?,
            })?;
            self.bisection = None;
        }
        let mut walker = PacketWalker::new(file_map.heap());
        walker.place(file_map, &self.starts, self.from == 0)?;
        Ok(walker)
    }
}
