//! Putting the frames of several streams in order of dts.

use super::queue::{Accepted, Queue};
use super::turns::Turns;
use crate::syntax::codes::flag;
use crate::syntax::stream_header::StreamHeader;
use crate::{Buf, DtsQueue, Heap, Result, Stream, TimeBase, Timestamp};

/// The most memory that waiting frames take, beyond the frame being added. At this bound the older half is written
/// without waiting for a silent stream, whose frames are then still written when they come.
pub const MEMORY_BOUND: usize = 64 << 20;

/// In place of a dts, for the first frames of a stream that has a delay.
const NO_DTS: u64 = u64::MAX;

struct StreamQueue {
    base: TimeBase,
    delayed: bool,
    dts: DtsQueue,
    queue: Queue,
    /// The first dts, which also places the frames that have none.
    first_dts: Option<u64>,
    /// No frame that is yet to come has a lower dts.
    floor: u64,
}

impl StreamQueue {
    /// The dts of the frame that this stream gives next, or a lower bound on it, and whether that must be waited for.
    #[inline]
    fn next(&self) -> Turn {
        let (dts, is_awaited) = match self.queue.front() {
            None => (self.floor, true),
            Some((_, NO_DTS)) => (self.first_dts.unwrap_or(0), self.first_dts.is_none()),
            Some((_, dts)) => (dts, false),
        };
        (self.base.at(dts), is_awaited)
    }

    /// The same if no more frames are waited for.
    fn earliest_so_far(&self) -> Turn {
        match self.next() {
            _ if self.queue.len() == 0 => NEVER,
            (time, false) => (time, false),
            _ => (self.base.at(self.dts.lowest().unwrap_or(0)), false),
        }
    }
}

/// When a stream's next frame is due, and whether it has yet to come.
type Turn = (Timestamp, bool);

const NEVER: Turn = (TimeBase::new(i32::MAX as u64, 1).unwrap().at(u64::MAX), true);

pub struct Interleaver {
    streams: Buf<StreamQueue>,
    turns: Turns<Turn>,
    waiting_bytes: usize,
    held_bytes: usize,
}

impl Interleaver {
    pub fn new(heap: Heap, headers: &[StreamHeader]) -> Result<Self> {
        Self::of(heap, headers.iter().map(|header| &header.stream))
    }

    pub fn of<'a>(heap: Heap, streams: impl IntoIterator<Item = &'a Stream>) -> Result<Self> {
        let queues = streams.into_iter().map(|stream| StreamQueue {
            base: stream.time_base,
            delayed: stream.decode_delay > 0,
            dts: DtsQueue::new(heap, stream.decode_delay),
            queue: Queue::new(heap),
            first_dts: None,
            floor: 0,
        });
        let streams = Buf::collect(heap, queues)?;
        let turns = Turns::new(heap, streams.len(), (Timestamp::ZERO, true))?;
        Ok(Self { streams, turns, waiting_bytes: 0, held_bytes: 0 })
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
        let waiting = &mut self.streams[frame.stream];
        let dts = waiting.dts.push(frame.pts)?;
        let ends = waiting.delayed && frame.flags & flag::EOR != 0;
        waiting.first_dts = waiting.first_dts.or(dts).or(waiting.dts.lowest().filter(|_| ends));
        let promised = next_pts.and_then(|pts| waiting.dts.peek(pts));
        let floor = if ends { u64::MAX } else { promised.max(dts).unwrap_or(0) };

        // A frame whose turn it is goes straight through, with no copy.
        if let Some(dts) = dts.filter(|_| waiting.queue.len() == 0) {
            let time = waiting.base.at(dts);
            self.set_floor(frame.stream, dts);
            self.release(write)?;
            if self.turns.first().is_some_and(|((first, _), _)| first >= time) {
                write(frame)?;
                if floor == dts {
                    return Ok(());
                }
                self.set_floor(frame.stream, floor);
                return self.release(write);
            }
        }
        self.make_room(frame, write)?;
        let slack =
            MEMORY_BOUND.saturating_sub(self.held_bytes + frame.queued_len()) / self.streams.len();
        let waiting = &mut self.streams[frame.stream];
        let held = waiting.queue.capacity();
        waiting.queue.push(frame, dts.unwrap_or(NO_DTS), slack)?;
        self.held_bytes += waiting.queue.capacity() - held;
        self.waiting_bytes += frame.queued_len();
        self.set_floor(frame.stream, floor);
        self.release(write)
    }

    #[inline]
    fn set_floor(&mut self, stream: usize, floor: u64) {
        self.streams[stream].floor = floor;
        self.turns.set(stream, self.streams[stream].next());
    }

    fn make_room(
        &mut self,
        frame: &Accepted<'_>,
        write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.held_bytes + frame.queued_len() <= MEMORY_BOUND
            || self.streams[frame.stream].queue.has_room(frame)
        {
            return Ok(());
        }
        if self.waiting_bytes > MEMORY_BOUND / 4 * 3 {
            self.force(MEMORY_BOUND / 2, write)?;
        }
        // The queue that is about to grow keeps its memory, unless others need it.
        let others =
            self.streams.iter_mut().enumerate().filter(|(stream, _)| *stream != frame.stream);
        others.into_iter().try_for_each(|(_, waiting)| waiting.queue.shrink())?;
        self.held_bytes = self.streams.iter().map(|waiting| waiting.queue.capacity()).sum();
        Ok(())
    }

    fn release(&mut self, write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>) -> Result<()> {
        while let Some(((_, false), stream)) = self.turns.first() {
            self.write_front(stream, write)?;
            self.turns.set(stream, self.streams[stream].next());
        }
        Ok(())
    }

    /// Writes frames in order, waiting for no stream, until at most `keep` bytes are left.
    pub fn force(
        &mut self,
        keep: usize,
        write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>,
    ) -> Result<()> {
        self.write_while(|this, _| this.waiting_bytes > keep, write)
    }

    /// Writes the frames that are decoded up to `time` in order, waiting for no stream.
    pub fn release_up_to(
        &mut self,
        time: Timestamp,
        write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>,
    ) -> Result<()> {
        self.write_while(|_, next| next <= time, write)
    }

    /// Writes the earliest frame as long as `is_due` says so of its dts.
    fn write_while(
        &mut self,
        is_due: impl Fn(&Self, Timestamp) -> bool,
        write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        self.turns.set_all(|stream| self.streams[stream].earliest_so_far());
        let mut outcome = Ok(());
        while let Some(((time, false), stream)) = self.turns.first()
            && outcome.is_ok()
            && is_due(self, time)
        {
            outcome = self.write_front(stream, write);
            self.turns.set(stream, self.streams[stream].earliest_so_far());
        }
        self.turns.set_all(|stream| self.streams[stream].next());
        outcome
    }

    fn write_front(
        &mut self,
        stream: usize,
        write: &mut dyn FnMut(&Accepted<'_>) -> Result<()>,
    ) -> Result<()> {
        let queue = &mut self.streams[stream].queue;
        if let Some((frame, _)) = queue.front() {
            write(&frame)?;
            self.waiting_bytes -= frame.queued_len();
        }
        queue.pop();
        Ok(())
    }
}
