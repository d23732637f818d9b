//! Makes the pts of a stream keep the rules on order, by moving as few as it can.
//!
//! Pictures that are reordered more deeply than their header says keep their pts, and the header is corrected.

use std::collections::VecDeque;

use super::item::{Item, OwnedFrame};
use super::patience::later;
use super::seam::FALL_AT_BREAK;
use crate::codec::can_reorder;
use crate::{DtsQueue, Heap, Result, Stream};

/// The deepest reordering of any codec.
const MAX_REORDER_DEPTH: u32 = 16;
/// How many steps from one pts to the next show how densely a stream's frames come.
const RECENT_STEPS: usize = 8;

/// By how many frames `stream` can put one out of order, whatever its header claims.
pub fn most_reordering(stream: &Stream) -> u32 {
    stream.decode_delay.max(if can_reorder(stream) { MAX_REORDER_DEPTH } else { 0 })
}

/// The shortest of the recent steps in `pts`, which has the latest first. It is 0 if there is none.
fn shortest_step(pts: impl Iterator<Item = u64> + Clone) -> u64 {
    let steps = pts.clone().zip(pts.skip(1)).map(|(pts, before)| pts.saturating_sub(before));
    steps.take(RECENT_STEPS).min().unwrap_or(0)
}

/// The order of one stream's pts in the output.
pub struct PtsOrder {
    /// Its delay is the deepest reordering that the stream can have.
    queue: DtsQueue,
    reorders: bool,
    /// No pts may be lower.
    pub floor: u64,
    last_key: u64,
    /// What the present part adds to a pts that is read.
    pub shift: i64,
    /// The pts of the present part's first frame, and its highest.
    pub span: Option<(u64, u64)>,
    /// Of the last frame that was read: its pts, and the position of its syncpoint.
    last_read: (u64, Option<u64>),
}

impl PtsOrder {
    pub fn new(stream: &Stream) -> Self {
        let (floor, last_key, shift, span, last_read) = Default::default();
        let depth = most_reordering(stream);
        let queue = DtsQueue::new(Heap::GLOBAL, depth);
        Self { queue, reorders: depth > 0, floor, last_key, shift, span, last_read }
    }

    /// A `pts` that was read, in the output.
    pub fn shifted(&self, pts: u64) -> u64 {
        pts.saturating_add_signed(self.shift).min(i64::MAX as u64)
    }

    fn lowest_for(&self, frame: &OwnedFrame) -> u64 {
        if frame.key { self.floor.max(self.last_key) } else { self.floor }
    }

    /// Whether `frame` lies over `millis` milliseconds before the lowest pts that it may have in the present part.
    pub fn falls_by(&self, frame: &OwnedFrame, millis: u64) -> bool {
        let (pts, lowest) = (self.shifted(frame.pts), self.lowest_for(frame));
        pts < lowest && self.span.is_some() && later(frame.base.at(pts), millis).ticks < lowest
    }

    /// Whether `frame`, which follows headers or damage, is of a second recording.
    pub fn has_restarted(&self, frame: &OwnedFrame) -> bool {
        let pts = self.shifted(frame.pts);
        let is_back_at_start = |(first, highest)| frame.key && pts <= first && pts < highest;
        self.span.is_some_and(is_back_at_start) || self.falls_by(frame, FALL_AT_BREAK)
    }

    /// Raises the pts of a frame in the output's time until it keeps the rules, and gives it its reorder depth.
    pub fn place(&mut self, frame: &mut OwnedFrame) -> Result<()> {
        frame.pts = frame.pts.max(self.lowest_for(frame));
        frame.reorder_depth = self.queue.count_above(frame.pts) as u32;
        self.floor = self.floor.max(self.queue.push(frame.pts)?.unwrap_or(0));
        self.last_key = if frame.key { frame.pts } else { self.last_key };
        let (first, highest) = self.span.unwrap_or((frame.pts, 0));
        self.span = Some((first, highest.max(frame.pts)));
        Ok(())
    }

    /// Moves the stream's `held` frames down to `next`, which has just been read, if it is they that are wrong.
    ///
    /// Damage that breaks no rule can send a stream ahead until the next syncpoint, and a stream's first frame after
    /// one has its time from a checksummed field. Elsewhere, a few frames give way rather than the many that follow.
    pub fn lower_frames_ahead_of(&mut self, next: &OwnedFrame, held: &mut VecDeque<Item>) {
        let syncpoint = next.place.syncpoint;
        let read = (next.pts, syncpoint.map(|(position, _)| position));
        let (top, last_syncpoint) = std::mem::replace(&mut self.last_read, read);
        if next.pts >= top || self.reorders {
            return;
        }
        let unshifted = |pts: u64| pts.saturating_add_signed(-self.shift);
        // No false frame explains a syncpoint that goes back. The frames before one may be of another recording.
        let time = |frame: &OwnedFrame| frame.place.syncpoint.map(|(_, time)| time);
        let frames = held.iter().rev().filter_map(Item::frame).scan(next, |later, frame| {
            let is_across = later.place.is_after_break && time(later) < time(frame);
            (!is_across).then(|| *later = frame).map(|()| frame)
        });
        let mut earlier = frames.filter(|frame| frame.stream == next.stream).map(|frame| frame.pts);
        let ahead = earlier.clone().take_while(|&pts| pts > next.pts).count();
        let shortest_step = shortest_step(earlier.clone().skip(ahead));
        let before = earlier.nth(ahead).or(self.span.map(|_| unshifted(self.floor)));
        let Some(step) = before.and_then(|before| next.pts.checked_sub(before)) else { return };
        let is_anchored = syncpoint
            .is_some_and(|(at, time)| Some(at) != last_syncpoint && next.time() >= time)
            && top <= later(next.time(), FALL_AT_BREAK).ticks;
        // A false frame can fall just after a true one. The frames that follow would not come that densely.
        let would_raise = (top - next.pts).checked_div(step.max(shortest_step)).unwrap_or(0);
        let is_restart = next.pts <= self.span.map_or(0, |(first, _)| unshifted(first));
        if !is_restart && (is_anchored || would_raise > 2 * ahead as u64) {
            let frames = held.iter_mut().rev().filter_map(|item| match item {
                Item::Frame(frame) if frame.stream == next.stream => Some(frame),
                _ => None,
            });
            frames.take(ahead).for_each(|frame| frame.pts = next.pts);
        }
    }
}
