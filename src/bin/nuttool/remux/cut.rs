//! Taking a range of time out of the merged frames.
//!
//! The output starts at an origin, which is the last video keyframe at or before the requested start. All streams
//! start there and lose the same time, so they stay in step.

use std::collections::VecDeque;

use anyhow::{Result, bail};
use nut::{Class, Demux, Seek, Stream, Target, Timestamp};

use super::feed::{Feed, merge};
use super::unit::Unit;
use crate::console::warn;
use crate::time::{Clock, later};

/// The most that is kept of the frames since the last keyframe, while the start has not been reached.
const MAX_KEPT: usize = 256 << 20;
/// A stream that is silent at the start is waited for until another is this many seconds past it.
const PATIENCE: u64 = 10;
/// A seek aims this many seconds before the origin, since sound for it can lie before its picture.
const RUN_UP: f64 = 1.0;

#[derive(Clone, Copy, Default)]
pub struct Range {
    pub start: Option<Timestamp>,
    pub end: Option<Timestamp>,
    pub keep_timestamps: bool,
}

/// The part of the input's time that the output has.
#[derive(Clone, Copy)]
pub struct Window {
    pub origin: Timestamp,
    pub end: Option<Timestamp>,
    /// What is taken from each time.
    pub shift: Timestamp,
}

impl Window {
    /// `time` in the output, rounded to the nearest tick of its own base.
    pub fn shifted(&self, time: Timestamp) -> u64 {
        let doubled = self.shift.base.at(self.shift.ticks.saturating_mul(2));
        time.ticks.saturating_sub(doubled.floor_in(time.base).div_ceil(2))
    }
}

struct Lane {
    /// Its keyframes decide the origin.
    leads: bool,
    /// Reading goes on until it has reached the end.
    is_continuous: bool,
    /// Its last keyframe at or before the start.
    key: Option<Timestamp>,
    has_passed_start: bool,
    /// The time of its first frame in the output.
    opened_at: Option<Timestamp>,
    has_ended: bool,
}

pub struct Cut {
    range: Range,
    has_video: bool,
    lanes: Vec<Lane>,
    /// The frames that were read to find the origin.
    kept: VecDeque<Unit>,
    /// `None` if nothing is cut.
    pub window: Option<Window>,
}

impl Cut {
    /// Reads on until the origin is known.
    pub fn new(range: Range, streams: &[Stream], feeds: &mut [Feed<'_>]) -> Result<Self> {
        let rank = |stream: &Stream| match stream.class {
            Class::Video(_) => 2,
            Class::Audio(_) => 1,
            _ => 0,
        };
        let highest = streams.iter().map(rank).max().unwrap_or(0);
        let lane = |stream| Lane {
            leads: rank(stream) == highest,
            is_continuous: rank(stream) >= highest.min(1),
            key: None,
            has_passed_start: false,
            opened_at: None,
            has_ended: false,
        };
        let lanes = streams.iter().map(lane).collect();
        let mut cut =
            Self { range, has_video: highest == 2, lanes, kept: VecDeque::new(), window: None };
        let mut origin = Timestamp::ZERO;
        if let Some(start) = range.start {
            cut.seek(start, feeds)?;
            origin = cut.find_origin(start, feeds)?;
        }
        let shift = if range.keep_timestamps { Timestamp::ZERO } else { origin };
        cut.window = range.start.or(range.end).map(|_| Window { origin, end: range.end, shift });
        Ok(cut)
    }

    /// Moves the readers that can seek to a little before the origin. The others get there by reading.
    fn seek(&self, start: Timestamp, feeds: &mut [Feed<'_>]) -> Result<()> {
        let streams_of = |feed: &Feed<'_>, wanted: fn(&Lane) -> bool| -> Vec<usize> {
            let is_wanted = |&n: &usize| feed.routes[n].is_some_and(|to| wanted(&self.lanes[to]));
            (0..feed.routes.len()).filter(is_wanted).collect()
        };
        let (mut earliest, mut moved) = (start.seconds(), vec![false; feeds.len()]);
        for (feed, moved) in feeds.iter_mut().zip(&mut moved) {
            for stream in streams_of(feed, |lane| lane.leads) {
                let active = [stream];
                let found = feed.reader.seek(&Seek::backward(Target::Exact(start)).on(&active));
                *moved |= found.is_ok();
                let key = found.and_then(|()| feed.reader.next_frame()).ok().flatten();
                let time = key.map(|key| feed.reader.streams()[key.stream].time_base.at(key.pts));
                earliest = earliest.min(time.map_or(0.0, Timestamp::seconds));
            }
        }
        // Before the first keyframe, a seek goes to the first frame.
        let target = Target::Seconds(earliest - RUN_UP);
        for (feed, moved) in feeds.iter_mut().zip(moved) {
            let active = streams_of(feed, |lane| lane.is_continuous);
            if !active.is_empty() {
                feed.reader.seek(&Seek::backward(target).on(&active)).or_else(
                    |error| match moved {
                        true => Err(error),
                        false => Ok(()),
                    },
                )?;
            }
        }
        Ok(())
    }

    /// Every video stream needs its keyframe. Sound can start at nearly any frame, so its latest serves.
    fn origin(&self) -> Option<Timestamp> {
        let keys = self.lanes.iter().filter_map(|lane| lane.key);
        if self.has_video { keys.min() } else { keys.max() }
    }

    fn find_origin(&mut self, start: Timestamp, feeds: &mut [Feed<'_>]) -> Result<Timestamp> {
        let (mut weight, mut latest) = (0, Timestamp::ZERO);
        while let Some(unit) = merge(feeds)? {
            let lane = &mut self.lanes[unit.stream];
            let now = unit.decode_time();
            latest = latest.max(unit.time());
            lane.has_passed_start |= now > start;
            if lane.leads && unit.key && unit.time() <= start {
                lane.key = Some(unit.time()).filter(|_| !unit.eor);
            }
            weight += unit.weight();
            self.kept.push_back(unit);
            let origin = self.origin().unwrap_or(Timestamp::ZERO);
            while let Some(old) =
                self.kept.front().filter(|old| old.time() < origin || weight > MAX_KEPT)
            {
                let lane = &mut self.lanes[old.stream];
                if old.time() >= origin && lane.key.take_if(|key| *key <= old.time()).is_some() {
                    warn(
                        "the keyframe before --start is too far back; the output starts at the next one",
                    );
                }
                weight -= self.kept.pop_front().map_or(0, |old| old.weight());
            }
            let is_settled = self.lanes.iter().all(|lane| lane.has_passed_start || !lane.leads);
            if is_settled || now > later(start, PATIENCE) {
                break;
            }
        }
        if latest < start {
            bail!("--start is after the last frame, which is at {}", Clock(latest));
        }
        Ok(self.origin().unwrap_or(start))
    }

    pub fn next(&mut self, feeds: &mut [Feed<'_>]) -> Result<Option<Unit>> {
        let Some(window) = self.window else { return merge(feeds) };
        while self.lanes.iter().any(|lane| lane.is_continuous && !lane.has_ended) {
            let Some(mut unit) =
                self.kept.pop_front().map_or_else(|| merge(feeds), |unit| Ok(Some(unit)))?
            else {
                break;
            };
            if self.includes(&unit, &window) {
                (unit.pts, unit.dts) =
                    (window.shifted(unit.time()), window.shifted(unit.decode_time()));
                return Ok(Some(unit));
            }
        }
        Ok(None)
    }

    fn includes(&mut self, unit: &Unit, window: &Window) -> bool {
        let lane = &mut self.lanes[unit.stream];
        // A frame that is decoded before the end may be one that an earlier picture refers to.
        lane.has_ended |= window.end.is_some_and(|end| unit.decode_time() >= end);
        let from = lane.key.map_or(window.origin, |key| key.max(window.origin));
        if lane.opened_at.is_none() && unit.key && !unit.eor && unit.time() >= from {
            lane.opened_at = Some(unit.time());
        }
        // Pictures shown before the first keyframe refer to pictures that are gone.
        let has_started = lane.opened_at.is_some_and(|opened| unit.time() >= opened);
        !lane.has_ended && (has_started || self.range.start.is_none())
    }
}
