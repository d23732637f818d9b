//! Taking a range of time out of the feeds' frames.
//!
//! The output starts at an origin, which is the last picture at or before the requested start at which decoding can
//! begin. All streams start there and lose the same time, so they stay in step.

use std::collections::VecDeque;

use super::changes::ChangeRuns;
use super::error::{Error, Result};
use super::event::{ChangeKind, Event, NoticeKind, OnEvent};
use super::feed::{Fed, Feed, Feeds};
use super::item::OwnedFrame;
use super::options::Options;
use super::patience::Pace;
use super::plan::Plan;
use super::seam::Shift;
use super::timestamp_repair::most_reordering;
use crate::codec::{frames_stand_alone, xiph};
use crate::{Class, Demux, Seek, Stream, Target, TimeBase, Timestamp};

/// The most that is kept of the frames since the last keyframe, while the start has not been reached.
const MAX_KEPT: usize = 256 << 20;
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
    pub fn shifted(&self, time: Timestamp) -> Timestamp {
        (Shift::default() - Shift::to(self.shift)).apply(time)
    }
}

/// The first and the last time that `time` stands for. A frame's time is printed to the nearest microsecond.
pub fn meaning_of(time: Timestamp) -> [Timestamp; 2] {
    let fine = TimeBase::new(1, 2_000_000_000).unwrap_or(time.base);
    let ticks = time.nearest_in(fine);
    match ticks.checked_add(1000) {
        Some(last) => [fine.at(ticks.saturating_sub(1000)), fine.at(last)],
        None => [time; 2],
    }
}

/// The kinds of stream. Those of the highest rank that the output has decide where it starts.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    #[default]
    Sparse,
    Sound,
    Pictures,
}

#[derive(Default)]
struct StreamCut {
    input: usize,
    rank: Rank,
    /// Its codec can start at any frame, whatever the flags say.
    stands_alone: bool,
    most_reordering: usize,
    /// It has had a keyframe. Some recorders mark none.
    marks_keyframes: bool,
    /// Its last frame at or before the start at which decoding can begin, and whether that was too far back to keep.
    entry: Option<Timestamp>,
    has_lost_entry: bool,
    /// The frames read to find the origin, and the first of them once it is not kept.
    frames: u64,
    first: Option<OwnedFrame>,
    /// Whether it is still going at the start, has said that it is not, and has a frame that is decoded later.
    is_going: bool,
    is_at_eor: bool,
    has_passed_start: bool,
    /// The time of its first frame in the output.
    opened_at: Option<Timestamp>,
    /// Frames from the end on. They are needed only if a frame before the end follows.
    beyond: Vec<OwnedFrame>,
}

impl StreamCut {
    fn can_begin_at(&mut self, frame: &OwnedFrame) -> bool {
        self.marks_keyframes |= frame.key && !frame.eor;
        frame.key || self.stands_alone || !self.marks_keyframes
    }

    fn has_ended(&self) -> bool {
        self.beyond.len() > self.most_reordering
    }

    /// Takes a frame while the origin is looked for. The start lies from `early` to `late`.
    fn approach(&mut self, frame: &OwnedFrame, [early, late]: [Timestamp; 2]) {
        let (time, until) = (frame.time(), frame.base.at(frame.until));
        self.frames += 1;
        self.has_passed_start |= frame.decode_time() > late;
        let is_going = !frame.eor && (time >= early || until > late || self.rank == Rank::Sparse);
        // A picture stays until the next one, but sound can pause.
        if self.rank == Rank::Pictures {
            self.is_going |= is_going || (frame.eor && time > late);
        } else if time <= late {
            self.is_going = is_going;
        }
        if time <= late && self.can_begin_at(frame) {
            let entry = if frame.key { Some(time) } else { self.entry.max(Some(time)) };
            (self.entry, self.is_at_eor) = (entry.filter(|_| !frame.eor), frame.eor);
            self.has_lost_entry = false;
        }
    }

    /// Whether it is video of one picture.
    fn is_cover(&self) -> bool {
        self.rank == Rank::Pictures && self.frames == 1
    }
}

pub struct Cut {
    /// What the start stands for, and the first time that the end does.
    start: Option<[Timestamp; 2]>,
    end: Option<Timestamp>,
    streams: Vec<StreamCut>,
    /// How many streams of the highest ranks have not reached the end.
    running: usize,
    lowest_awaited: Rank,
    /// The frames that were read to find the origin, and then those that are ready for the output.
    kept: VecDeque<OwnedFrame>,
    ready: VecDeque<OwnedFrame>,
    changes: ChangeRuns,
    /// The time of the first frame from the end on, if there is one.
    pub first_beyond: Option<Timestamp>,
    /// `None` if nothing is cut.
    pub window: Option<Window>,
}

impl Cut {
    /// Reads on until the origin is known, and a frame has shown that the range is not empty.
    pub fn new(
        options: &Options,
        plan: &Plan,
        feeds: &mut Feeds<'_>,
        report: OnEvent<'_>,
    ) -> Result<Self> {
        let cut_of = |(stream, origin): (&Stream, &super::plan::Origin)| StreamCut {
            input: origin.feed,
            rank: match stream.class {
                Class::Video(_) => Rank::Pictures,
                Class::Audio(_) => Rank::Sound,
                _ => Rank::Sparse,
            },
            // Vorbis from a chained Ogg file can have new headers among its frames, and marks only those.
            stands_alone: frames_stand_alone(stream)
                && xiph::Codec::from_tag(&stream.tag) != Some(xiph::Codec::Vorbis),
            most_reordering: most_reordering(stream) as usize,
            ..StreamCut::default()
        };
        let streams: Vec<_> = plan.streams.iter().zip(&plan.origins).map(cut_of).collect();
        let lowest_awaited =
            streams.iter().map(|stream| stream.rank).max().unwrap_or_default().min(Rank::Sound);
        let running = streams.iter().filter(|stream| stream.rank >= lowest_awaited).count();
        let (start, end) =
            (options.start.map(meaning_of), options.end.map(|end| meaning_of(end)[0]));
        let (kept, ready, changes, first_beyond, window) = Default::default();
        let mut cut = Self {
            start,
            end,
            streams,
            running,
            lowest_awaited,
            kept,
            ready,
            changes,
            first_beyond,
            window,
        };
        let origin = match (options.start, options.end) {
            (Some(start), _) => cut.find_origin(start, feeds, report)?,
            (None, Some(_)) => Timestamp::ZERO,
            (None, None) => return Ok(cut),
        };
        let shift = if options.keep_timestamps { Timestamp::ZERO } else { origin };
        cut.window = Some(Window { origin, end: options.end, shift });
        let [early, late] = start.unwrap_or([Timestamp::ZERO; 2]);
        let is_in_range = |frame: &OwnedFrame| {
            !frame.eor && (frame.time() >= early || frame.base.at(frame.until) > late)
        };
        // The last frame that is ready always lies before the end.
        while !cut.ready.back().is_some_and(is_in_range) {
            if let Some(Fed::End) = cut.read(feeds, report)? {
                return Err(Error::EmptyRange { next: cut.first_beyond });
            }
        }
        Ok(cut)
    }

    /// Moves the feeds that can seek to a little before the origin. The others get there by reading.
    fn seek(&self, start: Timestamp, feeds: &mut [Feed<'_>]) -> Result<()> {
        let streams_of = |feed: &Feed<'_>| -> Vec<usize> {
            let streams = &feed.timeline.streams;
            let is_awaited = |number: usize| self.streams[number].rank >= self.lowest_awaited;
            let is_wanted =
                |&own: &usize| feed.can_seek() && streams[own].number.is_some_and(is_awaited);
            (0..streams.len()).filter(is_wanted).collect()
        };
        let (mut earliest, mut moved) = (start.seconds(), vec![false; feeds.len()]);
        for (feed, moved) in feeds.iter_mut().zip(&mut moved) {
            for stream in streams_of(feed) {
                let (active, file) = ([stream], feed.judge.file_to_move());
                let request = Seek::backward(Target::Exact(start)).on(&active);
                let has_moved = file.look_around(|reader| reader.seek(&request)).is_ok();
                let key = has_moved.then(|| file.look_around(Demux::next_frame).ok()?).flatten();
                let time = key.map(|key| file.reader.streams()[key.stream].time_base.at(key.pts));
                earliest = earliest.min(time.map_or(0.0, Timestamp::seconds));
                *moved |= has_moved;
            }
        }
        // Before the first keyframe, a seek goes to the first frame.
        let request = Seek::backward(Target::Seconds(earliest - RUN_UP));
        for (feed, _) in feeds.iter_mut().zip(moved).filter(|(_, has_moved)| *has_moved) {
            let (active, file) = (streams_of(feed), feed.judge.file_to_move());
            let outcome = file.look_around(|reader| reader.seek(&request.on(&active)));
            outcome.map_err(|cause| Error::Read { input: file.input, cause })?;
        }
        Ok(())
    }

    /// Whether frames that the feeds have given are still here.
    pub fn holds_frames(&self) -> bool {
        !self.kept.is_empty() || !self.ready.is_empty()
    }

    /// Where those streams of `rank` can begin that `have_say`. Every video stream needs its keyframe. Sound can start
    /// at nearly any frame, so its latest serves.
    fn entry(&self, rank: Rank, has_say: impl Fn(&StreamCut) -> bool) -> Option<Timestamp> {
        let streams = self.streams.iter().filter(|stream| stream.rank == rank && has_say(stream));
        let entries = streams.filter_map(|stream| stream.entry);
        if rank == Rank::Pictures { entries.min() } else { entries.max() }
    }

    fn find_origin(
        &mut self,
        start: Timestamp,
        feeds: &mut Feeds<'_>,
        report: OnEvent<'_>,
    ) -> Result<Timestamp> {
        let (range, (mut weight, mut latest)) = (meaning_of(start), (0, Timestamp::ZERO));
        let highest = self.streams.iter().map(|stream| stream.rank).max().unwrap_or_default();
        self.seek(range[1], &mut feeds.all)?;
        loop {
            let frame = match feeds.next(report)? {
                Fed::Frame(frame) => frame,
                Fed::Moment { .. } => continue,
                Fed::End => break,
            };
            let is_late = Pace::Copy.has_waited_enough(start, frame.decode_time(), 0);
            self.streams[frame.stream].approach(&frame, range);
            (latest, weight) = (latest.max(frame.time()), weight + frame.weight());
            self.kept.push_back(frame);
            // Only a later picture tells video that pauses from video that has ended.
            let is_settled = |stream: &StreamCut| {
                let is_in_doubt =
                    stream.rank == Rank::Pictures && stream.frames > 1 && !stream.is_going;
                let is_known = !is_in_doubt || stream.is_at_eor || weight > MAX_KEPT;
                stream.has_passed_start
                    || stream.rank < self.lowest_awaited
                    || (is_late && is_known)
            };
            if self.streams.iter().all(is_settled) {
                break;
            }
            let needed = self.entry(highest, |_| true).unwrap_or(Timestamp::ZERO);
            while let Some(old) =
                self.kept.pop_front_if(|old| old.time() < needed || weight > MAX_KEPT)
            {
                let stream = &mut self.streams[old.stream];
                stream.has_lost_entry |=
                    stream.entry.take_if(|entry| *entry <= old.time()).is_some();
                weight -= old.weight();
                stream.first = stream.is_cover().then_some(old);
            }
        }
        if latest < range[0]
            && !self.streams.iter().any(|stream| stream.is_going && stream.rank > Rank::Sparse)
        {
            return Err(Error::StartTooLate { last: latest });
        }
        let has_other = self.streams.iter().any(|stream| stream.frames > 0 && !stream.is_cover());
        let has_say = |stream: &StreamCut| stream.is_going && !(stream.is_cover() && has_other);
        for stream in self
            .streams
            .iter()
            .filter(|stream| stream.rank == highest && stream.has_lost_entry && has_say(stream))
        {
            let message =
                "the keyframe before the start is too far back; the output starts at the next one";
            report(Event::notice(NoticeKind::Cut, stream.input, message));
        }
        let ranks = [Rank::Pictures, self.lowest_awaited].into_iter();
        let origin = ranks.filter_map(|rank| self.entry(rank, has_say)).next().unwrap_or(range[0]);
        self.carry_covers(origin);
        Ok(origin)
    }

    /// Moves each cover that lies before the `origin` there.
    fn carry_covers(&mut self, origin: Timestamp) {
        for frame in std::mem::take(&mut self.kept) {
            match &mut self.streams[frame.stream] {
                stream if stream.is_cover() && frame.time() < origin => stream.first = Some(frame),
                _ => self.kept.push_back(frame),
            }
        }
        for stream in self.streams.iter_mut().filter(|stream| stream.is_cover()) {
            let Some(mut cover) = stream.first.take() else { continue };
            cover.pts = origin.nearest_in(cover.base);
            (cover.dts, cover.until, stream.opened_at) = (cover.pts, 0, Some(cover.time()));
            self.ready.push_back(cover);
        }
    }

    pub fn next(&mut self, feeds: &mut Feeds<'_>, report: OnEvent<'_>) -> Result<Fed> {
        let Some(window) = self.window else { return feeds.next(report) };
        loop {
            if let Some(mut frame) = self.ready.pop_front() {
                let [pts, dts] =
                    [frame.time(), frame.decode_time()].map(|time| window.shifted(time).ticks);
                (frame.pts, frame.dts) = (pts, dts);
                return Ok(Fed::Frame(frame));
            } else if let Some(fed) = self.read(feeds, report)? {
                return Ok(fed);
            }
        }
    }

    /// Takes the next frame, or returns what comes in place of one.
    fn read(&mut self, feeds: &mut Feeds<'_>, report: OnEvent<'_>) -> Result<Option<Fed>> {
        let fed = match self.kept.pop_front() {
            Some(frame) => Fed::Frame(frame),
            None if self.running > 0 => feeds.next(report)?,
            None => Fed::End,
        };
        let is_over = |(end, now)| Pace::Capture.has_waited_enough(end, now, 0);
        match fed {
            Fed::Frame(frame) => self.take(frame, report),
            // A cover never reaches the end, and a live input may never end.
            Fed::Moment { .. } if !self.end.zip(feeds.now()).is_some_and(is_over) => {
                return Ok(Some(fed));
            }
            _ => {
                self.changes.close(report);
                feeds.all.iter_mut().for_each(|feed| feed.timeline.close_reports(report));
                return Ok(Some(Fed::End));
            }
        }
        Ok(None)
    }

    fn take(&mut self, frame: OwnedFrame, report: OnEvent<'_>) {
        let stream = &mut self.streams[frame.stream];
        if stream.has_ended() {
        } else if self.end.is_some_and(|end| frame.time() >= end) {
            self.first_beyond = Some(self.first_beyond.unwrap_or(frame.time()).min(frame.time()));
            stream.beyond.push(frame);
            self.running -= usize::from(stream.has_ended() && stream.rank >= self.lowest_awaited);
        } else {
            for frame in std::mem::take(&mut stream.beyond).into_iter().chain([frame]) {
                if self.has_begun(&frame, report) {
                    self.ready.push_back(frame);
                }
            }
        }
    }

    fn has_begun(&mut self, frame: &OwnedFrame, report: OnEvent<'_>) -> bool {
        let Some(([start, _], window)) = self.start.zip(self.window) else { return true };
        let (stream, time) = (&mut self.streams[frame.stream], frame.time());
        let is_video = stream.rank == Rank::Pictures;
        // Only video waits for a keyframe. Other decoders recover by themselves, so none of their frames is left out.
        let can_begin = stream.can_begin_at(frame) || !is_video;
        let entry = stream.entry.filter(|_| is_video && !stream.stands_alone);
        let from = entry.map_or(window.origin, |entry| entry.max(window.origin));
        if stream.opened_at.is_none() && can_begin && !frame.eor && time >= from {
            stream.opened_at = Some(if frame.key { time } else { from });
        }
        // Pictures shown before the first keyframe refer to pictures that are gone.
        let has_begun = stream.opened_at.or(frame.eor.then_some(from)).is_some_and(|at| time >= at);
        if !has_begun && time >= start && !frame.eor {
            let (stream, kind) = ((stream.input, frame.stream), ChangeKind::Undecodable);
            self.changes.add(stream, kind, [time; 2], report);
        }
        has_begun
    }
}
