//! Where a seek is to go.

use super::audio_video::{self, FrameCount};
use crate::{Buf, Error, Heap, Info, Result, Stream, TimeBase, Timestamp};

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

/// The frame that a seek has gone to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Landing {
    /// The number of its stream.
    pub stream: usize,
    /// Its pts, in its stream's time base.
    pub time: Timestamp,
}

impl Landing {
    pub(crate) fn new(streams: &[Stream], stream: usize, pts: u64) -> Self {
        Self { stream, time: streams[stream].time_base.at(pts) }
    }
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
    /// Whether subtitles, data and covers are left out of the active streams, unless there is no other. A player wants
    /// this: their last keyframe may lie minutes before the target.
    pub audio_video: bool,
}

impl<'a> Seek<'a> {
    /// A backward seek on all streams.
    pub fn backward(target: Target) -> Self {
        Self { target, forward: false, streams: None, audio_video: false }
    }

    /// A forward seek on all streams.
    pub fn forward(target: Target) -> Self {
        Self { target, forward: true, streams: None, audio_video: false }
    }

    /// The same seek with only `streams` active.
    #[must_use]
    pub fn on(self, streams: &'a [usize]) -> Self {
        Self { streams: Some(streams), ..self }
    }

    /// The same seek with [`audio_video`](Self::audio_video) set.
    #[must_use]
    pub fn on_audio_video(self) -> Self {
        Self { audio_video: true, ..self }
    }

    /// Whether each of `streams` is active. It refuses a request that has no meaning for them.
    pub(crate) fn active(
        &self,
        streams: &[Stream],
        info: &[Info],
        count_of: impl Fn(usize) -> FrameCount,
        heap: Heap,
    ) -> Result<Buf<bool>> {
        if matches!(self.target, Target::Seconds(seconds) | Target::Relative(seconds) if seconds.is_nan())
        {
            return Err(Error::argument(&"the seek's target is not a number"));
        }
        let mut active = Buf::filled(heap, streams.len(), self.streams.is_none())?;
        for &stream in self.streams.unwrap_or_default() {
            let unknown = Error::argument(&"the seek names a stream that does not exist");
            *active.get_mut(stream).ok_or(unknown)? = true;
        }
        if self.audio_video {
            let mut media = audio_video::among(streams, info, count_of, heap)?;
            media.iter_mut().zip(active.iter()).for_each(|(media, active)| *media &= active);
            if media.contains(&true) {
                return Ok(media);
            }
        }
        Ok(active)
    }

    /// The target, with a relative one counted from the latest of the times that `time_of` gives the `active` streams.
    pub(crate) fn boundary_for(
        &self,
        active: &[bool],
        time_of: impl Fn(usize) -> Timestamp,
    ) -> Boundary {
        let now = (0..active.len()).filter(|&stream| active[stream]).map(time_of).max();
        self.boundary(now.unwrap_or(Timestamp::ZERO))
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

    pub fn is_forward(&self) -> bool {
        self.forward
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
