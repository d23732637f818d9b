//! Makes the pts of each stream keep the rules on order, by moving as few as it can.
//!
//! Pictures that are reordered more deeply than their header says keep their pts, and the header is corrected.

use std::collections::VecDeque;

use super::event::ChangeKind;
use super::item::{Item, OwnedFrame, Pace, later};
use crate::codec::can_reorder;
use crate::{DtsQueue, Heap, Result, Stream, Timestamp};

/// The deepest reordering of any codec.
pub const MAX_REORDER_DEPTH: u32 = 16;
/// So many items are held back, to be moved or to be judged by later ones, if they fit in `MAX_HELD_BYTES`.
const MAX_HELD: usize = 512;
const MAX_HELD_BYTES: usize = 256 << 10;
/// How many frames after damage or headers serve to tell whether the timestamps have started again.
const OPENING: usize = 32;
/// The timestamps have started again if they fall by this many milliseconds after headers or damage.
const FALL_AT_BREAK: u64 = 2000;
/// The same anywhere else, if the next frame stays down too.
const FALL: u64 = 5000;
/// How many steps from one pts to the next show how densely a stream's frames come.
const RECENT_STEPS: usize = 8;

/// The shortest of the recent steps in `pts`, which has the latest first. It is 0 if there is none.
fn shortest_step(pts: impl Iterator<Item = u64> + Clone) -> u64 {
    let steps = pts.clone().zip(pts.skip(1)).map(|(pts, before)| pts.saturating_sub(before));
    steps.take(RECENT_STEPS).min().unwrap_or(0)
}

/// The order of one stream's pts.
struct PtsOrder {
    /// Its delay is the deepest reordering that the stream can have.
    queue: DtsQueue,
    reorders: bool,
    /// No pts may be lower.
    floor: u64,
    last_key: u64,
    /// The pts of its first frame, and the highest.
    span: Option<(u64, u64)>,
    /// Of the last frame that came in: its pts, and the position of its syncpoint.
    last_in: (u64, Option<u64>),
}

impl PtsOrder {
    fn new(stream: &Stream) -> Self {
        let depth =
            stream.decode_delay.max(if can_reorder(stream) { MAX_REORDER_DEPTH } else { 0 });
        let queue = DtsQueue::new(Heap::GLOBAL, depth);
        Self { queue, reorders: depth > 0, floor: 0, last_key: 0, span: None, last_in: (0, None) }
    }

    fn lowest_for(&self, frame: &OwnedFrame) -> u64 {
        if frame.key { self.floor.max(self.last_key) } else { self.floor }
    }

    /// Whether `frame` lies over `millis` milliseconds before the lowest pts that it may have.
    fn falls_by(&self, frame: &OwnedFrame, millis: u64) -> bool {
        let lowest = self.lowest_for(frame);
        frame.pts < lowest && later(frame.time(), millis).ticks < lowest
    }

    fn is_back_at_start(&self, frame: &OwnedFrame) -> bool {
        frame.key
            && self.span.is_some_and(|(first, highest)| frame.pts <= first && frame.pts < highest)
    }

    /// Takes a frame that keeps the rules, and returns its reorder depth.
    fn push(&mut self, frame: &OwnedFrame) -> Result<u32> {
        let depth = self.queue.count_above(frame.pts) as u32;
        self.floor = self.queue.push(frame.pts)?.unwrap_or(0);
        self.last_key = if frame.key { frame.pts } else { self.last_key };
        let (first, highest) = self.span.unwrap_or((frame.pts, 0));
        self.span = Some((first, highest.max(frame.pts)));
        Ok(depth)
    }

    fn restart(&mut self) {
        self.queue.reset();
        (self.floor, self.last_key, self.span) = (0, 0, None);
    }
}

pub struct TimestampRepair {
    orders: Vec<PtsOrder>,
    pace: Pace,
    /// Each frame has the pts that it came with.
    held: VecDeque<(Item, u64)>,
    held_bytes: usize,
    /// The decode time of the last frame that came in.
    now: Timestamp,
    /// The streams that have had a frame since the last restart.
    started: Vec<usize>,
    pub out: VecDeque<Item>,
}

impl TimestampRepair {
    pub fn new(streams: &[Stream], pace: Pace) -> Self {
        let (orders, now) = (streams.iter().map(PtsOrder::new).collect(), Timestamp::ZERO);
        let (held, started, out) = Default::default();
        Self { orders, pace, held, held_bytes: 0, now, started, out }
    }

    pub fn push(&mut self, mut item: Item) -> Result<()> {
        let mut pts = 0;
        if let Item::Frame(frame) = &mut item {
            // A writer that allows a negative pts stores it as a huge one.
            if frame.pts > i64::MAX as u64 {
                frame.pts = 0;
                self.out.push_back(frame.change(ChangeKind::MovedLater, 0));
            }
            self.lower_frames_ahead_of(frame);
            (pts, self.now) = (frame.pts, frame.decode_time());
            self.held_bytes += frame.data.len();
        }
        self.held.push_back((item, pts));
        while self.is_front_due() {
            self.release()?;
        }
        Ok(())
    }

    /// Lets every item go on.
    pub fn flush(&mut self) -> Result<()> {
        while !self.held.is_empty() {
            self.release()?;
        }
        Ok(())
    }

    fn is_front_due(&self) -> bool {
        let Some((front, _)) = self.held.front() else { return false };
        let is_full = self.held_bytes > MAX_HELD_BYTES && self.held.len() > 3;
        let is_due = |frame: &OwnedFrame| self.pace.is_due(frame.decode_time(), self.now);
        is_full || self.held.len() > MAX_HELD || front.frame().is_none_or(is_due)
    }

    /// Moves the held frames of a stream down to `next`, if it is they that are wrong.
    ///
    /// Damage that breaks no rule can send a stream ahead until the next syncpoint, and a stream's first frame after
    /// one has its time from a checksummed field. Elsewhere, a few frames give way rather than the many that follow.
    fn lower_frames_ahead_of(&mut self, next: &OwnedFrame) {
        let order = &mut self.orders[next.stream];
        let syncpoint = next.place.syncpoint;
        let (top, last_syncpoint) = std::mem::replace(
            &mut order.last_in,
            (next.pts, syncpoint.map(|(position, _)| position)),
        );
        if next.pts >= top || order.reorders {
            return;
        }
        let frames = self.held.iter().rev().filter_map(|(item, _)| item.frame());
        let mut earlier = frames.filter(|frame| frame.stream == next.stream).map(|frame| frame.pts);
        let ahead = earlier.clone().take_while(|&pts| pts > next.pts).count();
        let shortest_step = shortest_step(earlier.clone().skip(ahead));
        let before = earlier.nth(ahead).or(order.span.map(|_| order.floor));
        let Some(step) = before.and_then(|before| next.pts.checked_sub(before)) else { return };
        let is_anchored = syncpoint
            .is_some_and(|(at, time)| Some(at) != last_syncpoint && next.time() >= time)
            && top <= later(next.time(), FALL_AT_BREAK).ticks;
        // A false frame can fall just after a true one. The frames that follow would not come that densely.
        let would_raise = (top - next.pts).checked_div(step.max(shortest_step)).unwrap_or(0);
        let is_restart = next.pts <= order.span.map_or(0, |(first, _)| first);
        if !is_restart && (is_anchored || would_raise > 2 * ahead as u64) {
            let frames = self.held.iter_mut().rev().filter_map(|(item, _)| match item {
                Item::Frame(frame) if frame.stream == next.stream => Some(frame),
                _ => None,
            });
            frames.take(ahead).for_each(|frame| frame.pts = next.pts);
        }
    }

    fn release(&mut self) -> Result<()> {
        if self.front_restarts() {
            self.started.drain(..).for_each(|stream| self.orders[stream].restart());
            self.out.push_back(Item::Restart);
        }
        let Some((mut item, original)) = self.held.pop_front() else { return Ok(()) };
        if let Item::Frame(frame) = &mut item {
            self.held_bytes -= frame.data.len();
            let order = &mut self.orders[frame.stream];
            self.started.extend(order.span.is_none().then_some(frame.stream));
            frame.pts = frame.pts.max(order.lowest_for(frame));
            frame.reorder_depth = order.push(frame)?;
            if frame.pts != original {
                let kind = if frame.pts > original {
                    ChangeKind::MovedLater
                } else {
                    ChangeKind::MovedEarlier
                };
                self.out.push_back(frame.change(kind, original));
            }
        }
        self.out.push_back(item);
        Ok(())
    }

    /// Whether the frame at the front is the first of a second recording, whose file id is missing or was not seen.
    fn front_restarts(&self) -> bool {
        let Some((Item::Frame(front), _)) = self.held.front() else { return false };
        let order = |frame: &OwnedFrame| &self.orders[frame.stream];
        let rest = self.held.iter().skip(1).filter_map(|(item, _)| item.frame());
        if front.place.is_after_break {
            let opening = rest.take(OPENING).take_while(|frame| !frame.place.is_after_break);
            let mut opening = [front].into_iter().chain(opening);
            return opening.any(|frame| {
                order(frame).is_back_at_start(frame) || order(frame).falls_by(frame, FALL_AT_BREAK)
            });
        }
        let mut next = rest.filter(|frame| frame.stream == front.stream);
        order(front).falls_by(front, FALL)
            && next.next().is_none_or(|next| {
                next.pts < order(next).lowest_for(next).max(order(front).lowest_for(front))
            })
    }
}
