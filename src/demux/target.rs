//! Where a seek is to go.

use crate::{Error, Result, TimeBase, Timestamp};

/// A moment to seek to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    /// Seconds from zero. A value computed in floating point from a pts means that pts exactly.
    Seconds(f64),
    /// Seconds from the latest frame of the active streams.
    Relative(f64),
    /// An exact moment.
    Exact(Timestamp),
}

/// A keyframe that a seek can go to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Keyframe {
    /// Its pts, in its stream's time base.
    pub pts: u64,
    /// A position up to 15 bytes before the syncpoint that precedes it.
    pub position: u64,
}

/// A request to seek.
///
/// Backward: take each active stream's last keyframe at or before the target, leaving out a stream that is at EOR
/// there; the next frame is the one of these that comes first in the file, or with none the file's first frame.
///
/// Forward: the next frame is the file's first keyframe of an active stream at or after the target; with none the
/// seek fails with [`ErrorKind::Eof`](crate::ErrorKind::Eof).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Seek<'a> {
    /// The moment.
    pub target: Target,
    /// Whether to look for a keyframe after the target rather than before it.
    pub forward: bool,
    /// The active streams; `None` means all.
    pub streams: Option<&'a [usize]>,
}

impl<'a> Seek<'a> {
    /// A backward seek on all streams.
    pub fn backward(target: Target) -> Self {
        Self { target, forward: false, streams: None }
    }

    /// A forward seek on all streams.
    pub fn forward(target: Target) -> Self {
        Self { target, forward: true, streams: None }
    }

    /// The same seek with only `streams` active.
    #[must_use]
    pub fn on(self, streams: &'a [usize]) -> Self {
        Self { streams: Some(streams), ..self }
    }

    /// Refuses a request that has no meaning for a file of `stream_count` streams.
    pub(crate) fn validate(&self, stream_count: usize) -> Result<()> {
        if matches!(self.target, Target::Seconds(seconds) | Target::Relative(seconds) if seconds.is_nan())
        {
            return Err(Error::argument(&"the seek's target is not a number"));
        }
        if self.streams.unwrap_or_default().iter().any(|&stream| stream >= stream_count) {
            return Err(Error::argument(&"the seek names a stream that does not exist"));
        }
        Ok(())
    }

    /// The target, with a relative one counted from `now`.
    pub(crate) fn boundary(&self, now: Timestamp) -> Boundary {
        let target = match self.target {
            Target::Relative(seconds) => Target::Seconds(now.seconds() + seconds),
            absolute => absolute,
        };
        Boundary { target, forward: self.forward }
    }
}

/// Divides time in two. A backward seek wants the last keyframes below it, a forward seek the first one not below it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Boundary {
    target: Target,
    forward: bool,
}

impl Boundary {
    /// The first tick of `base` that is not below the boundary.
    pub fn first_above(&self, base: TimeBase) -> u64 {
        match self.target {
            Target::Exact(time) if self.forward => time.ceil_in(base),
            Target::Exact(time) => time.floor_in(base).saturating_add(1),
            Target::Seconds(seconds) | Target::Relative(seconds) => {
                let ticks = seconds * f64::from(base.den()) / f64::from(base.num());
                // Seconds that the caller computed from a pts are off by a few roundings, and so is this product.
                let on_a_tick = (ticks - ticks.round()).abs() <= ticks.abs() * 16.0 * f64::EPSILON;
                let ticks = if on_a_tick { ticks.round() } else { ticks };
                (if self.forward { ticks.ceil() } else { ticks.floor() + 1.0 }) as u64
            }
        }
    }

    pub fn is_above(&self, time: Timestamp) -> bool {
        time.ticks < self.first_above(time.base)
    }

    pub fn seconds(&self) -> f64 {
        match self.target {
            Target::Exact(time) => time.seconds(),
            Target::Seconds(seconds) | Target::Relative(seconds) => seconds,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_computed_from_a_pts_means_that_pts() {
        let base = TimeBase::new(1001, 30_000).unwrap();
        for pts in (0..3000).chain((1 << 40)..(1 << 40) + 3000) {
            for seconds in [pts as f64 * 1001.0 / 30_000.0, pts as f64 * (1001.0 / 30_000.0)] {
                let first_above = |seek: Seek| seek.boundary(Timestamp::ZERO).first_above(base);
                assert_eq!(first_above(Seek::backward(Target::Seconds(seconds))), pts + 1);
                assert_eq!(first_above(Seek::forward(Target::Seconds(seconds))), pts);
            }
        }
    }

    #[test]
    fn targets_outside_time_saturate() {
        for (seconds, tick) in [(-0.5, 0), (f64::NEG_INFINITY, 0), (f64::INFINITY, u64::MAX)] {
            let boundary = Seek::backward(Target::Seconds(seconds)).boundary(Timestamp::ZERO);
            assert_eq!(boundary.first_above(TimeBase::SECONDS), tick);
        }
    }
}
