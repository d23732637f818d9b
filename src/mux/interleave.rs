//! Putting the frames of several streams in order of dts.

use super::queue::{Accepted, Queue};
use crate::syntax::codes::flag;
use crate::syntax::stream_header::StreamHeader;
use crate::{Buf, DtsQueue, Heap, Result, TimeBase, Timestamp};

/// The most memory that waiting frames take, beyond the frame being added. At this bound the older half is written
/// without waiting for a silent stream, whose frames are then still written when they come.
pub const MEMORY_BOUND: usize = 64 << 20;

/// In place of a dts, for the first frames of a stream that has a delay.
const NO_DTS: u64 = u64::MAX;

struct Lane {
    base: TimeBase,
    delayed: bool,
    dts: DtsQueue,
    queue: Queue,
    /// The first dts, which also places the frames that have none.
    first_dts: Option<u64>,
    /// No frame that is yet to come has a lower dts.
    floor: u64,
}

impl Lane {
    /// The dts of the frame that this stream gives next, or a lower bound on it, and whether the frame is ready.
    fn next(&self) -> (Timestamp, bool) {
        let (dts, ready) = match self.queue.front() {
            None => (self.floor, false),
            Some((_, NO_DTS)) => (self.first_dts.unwrap_or(0), self.first_dts.is_some()),
            Some((_, dts)) => (dts, true),
        };
        (self.base.at(dts), ready)
    }
}

pub struct Interleaver {
    lanes: Buf<Lane>,
    waiting_bytes: usize,
    held_bytes: usize,
}

impl Interleaver {
    pub fn new(heap: Heap, streams: &[StreamHeader]) -> Result<Self> {
        let lanes = streams.iter().map(|header| Lane {
            base: header.stream.time_base,
            delayed: header.stream.decode_delay > 0,
            dts: DtsQueue::new(heap, header.stream.decode_delay),
            queue: Queue::new(heap),
            first_dts: None,
            floor: 0,
        });
        Ok(Self { lanes: Buf::collect(heap, lanes)?, waiting_bytes: 0, held_bytes: 0 })
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.waiting_bytes == 0
    }

    /// Takes `frame`, and passes to `write` each frame that nothing yet to come can precede.
    pub fn push(
        &mut self,
        frame: &Accepted<'_>,
        next_pts: Option<u64>,
        write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>,
    ) -> Result<()> {
        let lane = &mut self.lanes[frame.stream];
        let dts = lane.dts.push(frame.pts)?;
        let ends = lane.delayed && frame.flags & flag::EOR != 0;
        lane.first_dts = lane.first_dts.or(dts).or(lane.dts.lowest().filter(|_| ends));
        let promised = next_pts.and_then(|pts| lane.dts.peek(pts));
        let floor = if ends { u64::MAX } else { promised.max(dts).unwrap_or(0) };

        // A frame whose turn it is goes straight through, with no copy.
        if let Some(dts) = dts.filter(|_| lane.queue.len() == 0) {
            lane.floor = dts;
            let time = lane.base.at(dts);
            self.release(write)?;
            if self.lanes.iter().all(|other| other.next().0 >= time) {
                write(frame)?;
                self.lanes[frame.stream].floor = floor;
                return self.release(write);
            }
        }
        self.make_room(frame, write)?;
        let slack =
            MEMORY_BOUND.saturating_sub(self.held_bytes + frame.queued_len()) / self.lanes.len();
        let lane = &mut self.lanes[frame.stream];
        let held = lane.queue.capacity();
        lane.queue.push(frame, dts.unwrap_or(NO_DTS), slack)?;
        lane.floor = floor;
        self.held_bytes += lane.queue.capacity() - held;
        self.waiting_bytes += frame.queued_len();
        self.release(write)
    }

    fn make_room(
        &mut self,
        frame: &Accepted<'_>,
        write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.held_bytes + frame.queued_len() <= MEMORY_BOUND
            || self.lanes[frame.stream].queue.has_room(frame)
        {
            return Ok(());
        }
        if self.waiting_bytes > MEMORY_BOUND / 4 * 3 {
            self.force(MEMORY_BOUND / 2, write)?;
        }
        // The lane that is about to grow keeps its memory, unless others need it.
        let others =
            self.lanes.iter_mut().enumerate().filter(|(stream, _)| *stream != frame.stream);
        others.into_iter().try_for_each(|(_, lane)| lane.queue.shrink())?;
        self.held_bytes = self.lanes.iter().map(|lane| lane.queue.capacity()).sum();
        Ok(())
    }

    fn release(&mut self, write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>) -> Result<()> {
        while !self.is_empty() {
            let turns = self.lanes.iter().map(Lane::next).enumerate();
            match turns.min_by_key(|&(_, (time, ready))| (time, !ready)) {
                Some((stream, (_, true))) => self.write_front(stream, write)?,
                _ => break,
            }
        }
        Ok(())
    }

    /// Writes frames in order, waiting for no stream, until at most `keep` bytes are left.
    pub fn force(
        &mut self,
        keep: usize,
        write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>,
    ) -> Result<()> {
        for lane in self.lanes.iter_mut() {
            lane.first_dts = lane.first_dts.or(lane.dts.lowest());
        }
        while self.waiting_bytes > keep {
            let waiting = self.lanes.iter().enumerate().filter(|(_, lane)| lane.queue.len() > 0);
            let Some((stream, _)) = waiting.min_by_key(|(_, lane)| lane.next().0) else { break };
            self.write_front(stream, write)?;
        }
        Ok(())
    }

    fn write_front(
        &mut self,
        stream: usize,
        write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>,
    ) -> Result<()> {
        let queue = &mut self.lanes[stream].queue;
        if let Some((frame, _)) = queue.front() {
            write(&frame)?;
            self.waiting_bytes -= frame.queued_len();
        }
        queue.pop();
        Ok(())
    }
}
