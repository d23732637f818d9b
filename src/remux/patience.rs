//! How long frames are held back. Every stage that waits asks here.
//!
//! A stage holds frames to judge them by those that follow, and the sink holds them to interleave. From a file that
//! costs only memory. From a pipe they would die with the process, so the wait is also bounded by the clock: once the
//! pipe has been waited for a [`MOMENT`], the stages let go of what they held a moment earlier. Input that comes quickly
//! is thus treated as a file is.
//!
//! The clock never decides a frame's time. Where a recording is joined and where a cut starts depend on the frames
//! alone, so those waits are bounded by [media time and memory](Pace::has_waited_enough).

use std::time::{Duration, Instant};

use crate::{ErrorKind, Result, TimeBase, Timestamp};

const MOMENT: Duration = Duration::from_millis(250);
/// For how many milliseconds of media a silent stream is waited for, and for how many in a live output.
const MEDIA_WAIT: u64 = 10_000;
const LIVE_MEDIA_WAIT: u64 = 500;
/// The most that a stage holds.
pub const MAX_WAITING: usize = crate::mux::interleave::MEMORY_BOUND;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// All inputs are files.
    Copy,
    /// An input is a pipe.
    Capture,
    /// Each frame goes out as it comes.
    Live,
}

impl Pace {
    /// Whether a wait for a silent stream ends, if it began at `since`, the other streams have reached `now`, and
    /// the frames that wait take `weight` bytes.
    pub fn has_waited_enough(self, since: Timestamp, now: Timestamp, weight: usize) -> bool {
        let wait = if self == Self::Live { LIVE_MEDIA_WAIT } else { MEDIA_WAIT };
        weight > MAX_WAITING || now > later(since, wait)
    }

    /// In a live output that has reached `now`: the time up to which frames wait for no silent stream.
    pub fn live_deadline(now: Timestamp) -> Option<Timestamp> {
        let millis = now.floor_in(TimeBase::MILLISECONDS).checked_sub(LIVE_MEDIA_WAIT)?;
        Some(TimeBase::MILLISECONDS.at(millis))
    }
}

/// Counts the moments for which a pipe has been waited. Time spent on anything else does not count.
#[derive(Default)]
pub struct WaitClock {
    pub moments: u64,
    /// The part of the next moment that has passed.
    waited: Duration,
}

impl WaitClock {
    /// Runs a `read` of the pipe.
    pub fn time(&mut self, read: impl FnOnce() -> Result<usize>) -> Result<usize> {
        let (start, outcome) = (Instant::now(), unhurried(read()));
        self.waited += start.elapsed();
        if self.waited >= MOMENT {
            (self.moments, self.waited) = (self.moments + 1, Duration::ZERO);
        }
        outcome
    }
}

/// Returns the `outcome` of a read, after a pause if the input had nothing for now.
pub fn unhurried(outcome: Result<usize>) -> Result<usize> {
    if outcome.is_err_and(|error| error.kind() == ErrorKind::Again) {
        std::thread::sleep(Duration::from_millis(1));
    }
    outcome
}

/// `time` and `millis` milliseconds more, rounded up to a tick.
pub fn later(time: Timestamp, millis: u64) -> Timestamp {
    time.base.at(time.ticks.saturating_add(TimeBase::MILLISECONDS.at(millis).ceil_in(time.base)))
}
