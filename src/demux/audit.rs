//! Noticing damage that breaks no rule.
//!
//! False frames can fall back into step with the true ones, which leaves a stream's pts off until the next syncpoint.
//! This library and the old libnut set a syncpoint's time to exactly the highest dts before it. Once a file has shown
//! that habit, a syncpoint that departs from it exposes the frames before it.

use super::walker::Placed;
use crate::{Error, ErrorKind, Timestamp};

/// How many syncpoints in a row must keep the habit before it is relied on.
const HABIT: u32 = 3;
/// After a seek or damage, dts are not relied on until this many frames have refilled the queues.
const WARM_UP: usize = 64;

pub const MISMATCH: Error =
    Error::new(ErrorKind::BadFrame, &"the frames before a syncpoint do not add up to its time");

#[derive(Default)]
pub struct Audit {
    last: Option<Placed>,
    /// The frames still to pass before dts are reliable.
    unsettled: usize,
    kept: u32,
    /// The file has another habit.
    given_up: bool,
    /// A syncpoint that departs, and the position of the one before it.
    doubted: Option<(u64, Placed)>,
}

impl Audit {
    /// The chain of frames has been broken.
    pub fn interrupt(&mut self) {
        (self.last, self.doubted, self.unsettled) = (None, None, WARM_UP);
    }

    /// Takes a syncpoint, the number of frames since the last one, and the highest dts among them.
    pub fn syncpoint(&mut self, placed: &Placed, frames: usize, highest_dts: Timestamp) {
        let is_settled = self.unsettled == 0;
        self.unsettled = self.unsettled.saturating_sub(frames);
        let Some(last) = self.last.replace(*placed).filter(|_| !self.given_up) else { return };
        match placed.syncpoint.time == highest_dts.max(last.syncpoint.time) {
            _ if !is_settled => {}
            true => self.kept = self.kept.saturating_add(1),
            false => self.doubted = Some((last.position, *placed)),
        }
    }

    /// Takes the dts of the frame after a syncpoint, and returns the span before it if that was damaged.
    pub fn frame(&mut self, dts: Option<Timestamp>) -> Option<(u64, u64)> {
        let (start, placed) = self.doubted.take()?;
        // FFmpeg gives a syncpoint the dts of the frame after it, and so does this library after a gap.
        if dts == Some(placed.syncpoint.time) {
            self.kept = 0;
            return None;
        }
        self.given_up = self.kept < HABIT;
        (!self.given_up).then_some((start, placed.position))
    }
}
