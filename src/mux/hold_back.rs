//! How much media may wait in the muxer, which is what a recorder loses when it dies.
//!
//! The muxer has no clock and no thread, so time is told by the pts of the frames that it is given.

use super::WriteOptions;
use crate::{Buf, Class, Result, Stream};

/// The seconds of media that the frame codes are learnt from.
const AT_START: f64 = 3.0;
/// The seconds of media that may gather in the output buffer and the sink.
const LATER: f64 = 1.0;

struct StreamTime {
    /// The seconds in a tick.
    tick: f64,
    /// The time of the first frame that the interleaver was given since the last flush.
    first_queued: Option<f64>,
}

pub struct HoldBack {
    streams: Buf<StreamTime>,
    /// The limit in force, and the one after the next flush, in seconds.
    limit: f64,
    later_limit: f64,
    /// The lowest and highest time of the frames that wait. `lowest` is above `highest` if none does.
    lowest: f64,
    highest: f64,
    previous: Option<f64>,
}

impl HoldBack {
    pub fn new(streams: &[Stream], options: &WriteOptions<'_>) -> Result<Self> {
        let (limit, later_limit) = match options {
            WriteOptions { realtime: true, .. } => (0.0, 0.0),
            WriteOptions { long_sample: true, .. } => (f64::INFINITY, f64::INFINITY),
            // Subtitles alone are never held back, since time is told by the next frame, which may be minutes away.
            _ if streams.iter().all(|stream| stream.class == Class::Subtitle) => (0.0, 0.0),
            WriteOptions { frame_codes: Some(_), .. } => (LATER, LATER),
            _ => (AT_START, LATER),
        };
        let times = streams.iter().map(|stream| StreamTime {
            tick: stream.time_base.at(1).seconds(),
            first_queued: None,
        });
        Ok(Self {
            streams: Buf::collect(options.heap, times)?,
            limit,
            later_limit,
            lowest: f64::INFINITY,
            highest: f64::NEG_INFINITY,
            previous: None,
        })
    }

    /// Counts a frame as waiting, and returns whether all that wait must now be flushed.
    ///
    /// They must if the next frame, one more step like the last away, would find the limit reached. So frames that
    /// are a second or more apart never wait.
    #[inline(always)]
    pub fn is_due_after(&mut self, stream: usize, pts: u64) -> bool {
        let time = pts as i64 as f64 * self.streams[stream].tick;
        let step = self.previous.replace(time).map_or(0.0, |previous| (time - previous).abs());
        if time < self.lowest {
            self.lowest = time;
        }
        if time > self.highest {
            self.highest = time;
        }
        self.highest - self.lowest + step >= self.limit
    }

    /// Notes a frame that the interleaver was given, and returns whether the frames past it must now be flushed.
    /// While the interleaver waits for a silent stream, only these frames show that time passes.
    pub fn is_due_after_queuing(&mut self, stream: usize, pts: u64) -> bool {
        let StreamTime { tick, first_queued } = &mut self.streams[stream];
        let time = pts as f64 * *tick;
        self.lowest <= self.highest && {
            let passed = (time - *first_queued.get_or_insert(time)).abs();
            passed >= self.limit
        }
    }

    /// Notes that no frame waits any more.
    pub fn flushed(&mut self) {
        (self.lowest, self.highest) = (f64::INFINITY, f64::NEG_INFINITY);
        if self.limit > 0.0 {
            self.streams.iter_mut().for_each(|stream| stream.first_queued = None);
        }
        self.limit = self.later_limit;
    }
}
