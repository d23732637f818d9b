//! The times of the frames that are written.

use nut::codec::FrameLengths;
use nut::{Class, Fields, Heap, Stream, TimeBase, Timestamp};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// Where a stream's next frame goes if the caller gives it no time.
pub struct StreamClock {
    pub base: TimeBase,
    pub is_video: bool,
    lengths: FrameLengths,
    /// The last pts that the caller gave, and the lengths of the frames from there on. Their sum is rounded only once,
    /// so that it does not drift.
    given: u64,
    since: Option<Timestamp>,
    pub last_pts: Option<u64>,
}

impl StreamClock {
    pub fn new(stream: &Stream, fields: &Fields) -> nut::Result<Self> {
        Ok(Self {
            base: stream.time_base,
            is_video: matches!(stream.class, Class::Video(_)),
            lengths: FrameLengths::new(stream, Heap::GLOBAL)?.with_info(fields),
            given: 0,
            since: Some(Timestamp::ZERO),
            last_pts: None,
        })
    }

    pub fn next_pts(&self) -> Option<u64> {
        self.since.map(|since| self.given.saturating_add(since.nearest_in(self.base)))
    }

    /// The pts of a frame with `payload`, for which the caller gave `pts`.
    pub fn place(&self, pts: Option<u64>, payload: &[u8]) -> PyResult<u64> {
        let has_length = || self.lengths.peek(payload, payload.len()).is_some();
        pts.or_else(|| self.next_pts().filter(|_| has_length())).ok_or_else(|| {
            PyValueError::new_err(match self.is_video {
                true => "a picture needs a time, unless its Video has a frame_rate",
                false => "this frame needs a time, since its codec does not tell its length",
            })
        })
    }

    /// Refuses a picture or sound that is out of order, which FFmpeg would drop or move.
    pub fn check_order(&self, pts: u64) -> PyResult<()> {
        let Some(last) = self.last_pts.filter(|&last| pts <= last) else { return Ok(()) };
        let (time, last) = (self.base.at(pts).seconds(), self.base.at(last).seconds());
        let message = format!("a stream's times must rise, but {time} s comes after {last} s");
        Err(PyValueError::new_err(message))
    }

    pub fn advance(&mut self, pts: u64, is_given: bool, payload: &[u8]) {
        let before = self.since.filter(|since| !is_given && since.ticks > 0);
        self.since = self.lengths.next(payload).map(|length| match before {
            Some(since) if since.base == length.base => {
                length.base.at(since.ticks.saturating_add(length.ticks))
            }
            _ => {
                self.given = pts;
                length
            }
        });
        self.last_pts = Some(pts);
    }
}
