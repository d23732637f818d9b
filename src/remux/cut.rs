//! Taking a range of time out of the feeds' frames.
//!
//! The output starts at an origin, which is the last picture at or before the requested start at which decoding can
//! begin. All streams start there and lose the same time, so they stay in step.

use std::collections::VecDeque;

use super::changes::ChangeRuns;
use super::error::{Error, Result};
use super::event::{ChangeKind, Event, NoticeKind, Report};
use super::feed::{Fed, Feed, next_of};
use super::item::{OwnedFrame, later};
use super::options::Options;
use super::plan::Plan;
use crate::codec::{frames_stand_alone, xiph};
use crate::{Class, Demux, Seek, Stream, Target, Timestamp};

/// The most that is kept of the frames since the last keyframe, while the start has not been reached.
const MAX_KEPT: usize = 256 << 20;
/// A stream that is silent at the start is waited for until another is this many milliseconds past it.
const PATIENCE: u64 = 10_000;
/// A seek aims this many seconds before the origin, since sound for it can lie before its picture.
const RUN_UP: f64 = 1.0;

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
        time.ticks.saturating_sub(self.shift.nearest_in(time.base))
    }
}

struct StreamCut {
    input: usize,
    is_video: bool,
    /// It decides the origin.
    leads: bool,
    /// Reading goes on until it has reached the end.
    is_continuous: bool,
    /// Its codec can start at any frame, whatever the flags say.
    stands_alone: bool,
    /// It has had a keyframe. Some recorders mark none.
    marks_keyframes: bool,
    /// Its last frame at or before the start at which decoding can begin.
    entry: Option<Timestamp>,
    has_passed_start: bool,
    /// The time of its first frame in the output.
    opened_at: Option<Timestamp>,
    has_ended: bool,
}

impl StreamCut {
    fn can_begin_at(&mut self, frame: &OwnedFrame) -> bool {
        self.marks_keyframes |= frame.key && !frame.eor;
        frame.key || self.stands_alone || !self.marks_keyframes
    }
}

pub struct Cut {
    start: Option<Timestamp>,
    has_video: bool,
    streams: Vec<StreamCut>,
    /// The frames that were read to find the origin.
    kept: VecDeque<OwnedFrame>,
    changes: ChangeRuns,
    /// `None` if nothing is cut.
    pub window: Option<Window>,
}

impl Cut {
    /// Reads on until the origin is known.
    pub fn new(
        options: &Options,
        plan: &Plan,
        feeds: &mut [Feed<'_>],
        report: Report<'_>,
    ) -> Result<Self> {
        let rank = |stream: &Stream| match stream.class {
            Class::Video(_) => 2,
            Class::Audio(_) => 1,
            _ => 0,
        };
        let highest = plan.streams.iter().map(rank).max().unwrap_or(0);
        let streams = plan.streams.iter().zip(&plan.origins).map(|(stream, origin)| StreamCut {
            input: origin.feed,
            is_video: rank(stream) == 2,
            leads: rank(stream) == highest,
            is_continuous: rank(stream) >= highest.min(1),
            // Vorbis from a chained Ogg file can have new headers among its frames, and marks only those.
            stands_alone: frames_stand_alone(stream)
                && xiph::Codec::from_tag(&stream.tag) != Some(xiph::Codec::Vorbis),
            marks_keyframes: false,
            entry: None,
            has_passed_start: false,
            opened_at: None,
            has_ended: false,
        });
        let (kept, changes, window) = Default::default();
        let (start, has_video) = (options.start, highest == 2);
        let mut cut = Self { start, has_video, streams: streams.collect(), kept, changes, window };
        let mut origin = Timestamp::ZERO;
        if let Some(start) = start {
            cut.seek(start, feeds)?;
            origin = cut.find_origin(start, feeds, report)?;
        }
        let shift = if options.keep_timestamps { Timestamp::ZERO } else { origin };
        cut.window = start.or(options.end).map(|_| Window { origin, end: options.end, shift });
        Ok(cut)
    }

    /// Moves the feeds that can seek to a little before the origin. The others get there by reading.
    fn seek(&self, start: Timestamp, feeds: &mut [Feed<'_>]) -> Result<()> {
        let streams_of = |feed: &Feed<'_>, wanted: fn(&StreamCut) -> bool| -> Vec<usize> {
            let is_wanted = |&n: &usize| feed.routes[n].is_some_and(|to| wanted(&self.streams[to]));
            (0..feed.routes.len()).filter(is_wanted).collect()
        };
        let (mut earliest, mut moved) = (start.seconds(), vec![false; feeds.len()]);
        for (feed, moved) in feeds.iter_mut().zip(&mut moved) {
            for stream in streams_of(feed, |stream| stream.leads) {
                let (active, can_seek) = ([stream], feed.can_seek());
                let (file, request) =
                    (&mut feed.part.file, Seek::backward(Target::Exact(start)).on(&active));
                let has_moved =
                    can_seek && file.look_around(|reader| reader.seek(&request)).is_ok();
                let key =
                    has_moved.then(|| file.look_around(Demux::next_frame).ok()).flatten().flatten();
                let time = key.map(|key| file.reader.streams()[key.stream].time_base.at(key.pts));
                earliest = earliest.min(time.map_or(0.0, Timestamp::seconds));
                *moved |= has_moved;
            }
        }
        // Before the first keyframe, a seek goes to the first frame.
        let request = Seek::backward(Target::Seconds(earliest - RUN_UP));
        for (feed, has_moved) in feeds.iter_mut().zip(moved) {
            let active = streams_of(feed, |stream| stream.is_continuous);
            if !active.is_empty() && feed.can_seek() {
                let file = &mut feed.part.file;
                match file.look_around(|reader| reader.seek(&request.on(&active))) {
                    Err(cause) if has_moved => {
                        return Err(Error::Read { input: file.input, cause });
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Whether frames that the feeds have given are still here.
    pub fn has_kept_frames(&self) -> bool {
        !self.kept.is_empty()
    }

    /// Every video stream needs its keyframe. Sound can start at nearly any frame, so its latest serves.
    fn origin(&self) -> Option<Timestamp> {
        let entries = self.streams.iter().filter_map(|stream| stream.entry);
        if self.has_video { entries.min() } else { entries.max() }
    }

    fn find_origin(
        &mut self,
        start: Timestamp,
        feeds: &mut [Feed<'_>],
        report: Report<'_>,
    ) -> Result<Timestamp> {
        let (mut weight, mut latest) = (0, Timestamp::ZERO);
        loop {
            let frame = match next_of(feeds, report)? {
                Fed::Frame(frame) => frame,
                Fed::Idle => continue,
                Fed::End => break,
            };
            let (stream, now) = (&mut self.streams[frame.stream], frame.decode_time());
            latest = latest.max(frame.time());
            stream.has_passed_start |= now > start;
            if stream.leads && frame.time() <= start && stream.can_begin_at(&frame) {
                let entry = if frame.key {
                    Some(frame.time())
                } else {
                    stream.entry.max(Some(frame.time()))
                };
                stream.entry = entry.filter(|_| !frame.eor);
            }
            weight += frame.weight();
            self.kept.push_back(frame);
            let origin = self.origin().unwrap_or(Timestamp::ZERO);
            while let Some(old) =
                self.kept.pop_front_if(|old| old.time() < origin || weight > MAX_KEPT)
            {
                let stream = &mut self.streams[old.stream];
                if old.time() >= origin
                    && stream.entry.take_if(|entry| *entry <= old.time()).is_some()
                {
                    let message = "the keyframe before the start is too far back; the output starts at the next one";
                    report(Event::notice(NoticeKind::Cut, Some(stream.input), message));
                }
                weight -= old.weight();
            }
            let is_settled =
                self.streams.iter().all(|stream| stream.has_passed_start || !stream.leads);
            if is_settled || now > later(start, PATIENCE) {
                break;
            }
        }
        if latest < start {
            return Err(Error::StartTooLate { last: latest });
        }
        Ok(self.origin().unwrap_or(start))
    }

    pub fn next(&mut self, feeds: &mut [Feed<'_>], report: Report<'_>) -> Result<Fed> {
        let Some(window) = self.window else { return next_of(feeds, report) };
        while self.streams.iter().any(|stream| stream.is_continuous && !stream.has_ended) {
            let mut frame = match self
                .kept
                .pop_front()
                .map_or_else(|| next_of(feeds, report), |frame| Ok(Fed::Frame(frame)))?
            {
                Fed::Frame(frame) => frame,
                Fed::Idle => return Ok(Fed::Idle),
                Fed::End => break,
            };
            if self.includes(&frame, &window, report) {
                (frame.pts, frame.dts) =
                    (window.shifted(frame.time()), window.shifted(frame.decode_time()));
                return Ok(Fed::Frame(frame));
            }
        }
        self.changes.close(report);
        feeds.iter_mut().for_each(|feed| feed.joiner.close_reports(report));
        Ok(Fed::End)
    }

    fn includes(&mut self, frame: &OwnedFrame, window: &Window, report: Report<'_>) -> bool {
        let (stream, time) = (&mut self.streams[frame.stream], frame.time());
        // A frame that is decoded before the end may be one that an earlier picture refers to.
        stream.has_ended |= window.end.is_some_and(|end| frame.decode_time() >= end);
        let Some(start) = self.start.filter(|_| !stream.has_ended) else {
            return !stream.has_ended;
        };
        // A decoder of anything but pictures finds its way in by itself, so nothing of that is left out.
        let can_begin = stream.can_begin_at(frame) || !stream.is_video;
        let from = stream
            .entry
            .filter(|_| stream.is_video && !stream.stands_alone)
            .unwrap_or(window.origin);
        if stream.opened_at.is_none() && can_begin && !frame.eor && time >= from {
            stream.opened_at = Some(if frame.key { time } else { from });
        }
        // Pictures shown before the first keyframe refer to pictures that are gone.
        let has_started = stream.opened_at.is_some_and(|opened| time >= opened);
        if !has_started && time >= start && !frame.eor {
            self.changes.add(
                (stream.input, frame.stream),
                ChangeKind::Undecodable,
                [time; 2],
                report,
            );
        }
        has_started
    }
}
