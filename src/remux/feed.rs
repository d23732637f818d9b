//! The frames of one input, or of several in sequence, on one valid timeline.

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use super::claims::part_tags;
use super::error::{Error, Result};
use super::event::OnEvent;
use super::feed_info::FeedInfo;
use super::file_reader::{FileReader, OpenFiles};
use super::frame_judge::{FrameJudge, Progress};
use super::input::Input;
use super::item::{FramePool, OwnedFrame};
use super::likeness::{Looks, difference};
use super::patience::Pace;
use super::seam::Cause;
use super::stream_timeline::StreamTimeline;
use super::timeline::Timeline;
use crate::{Demux, Timestamp};

pub enum Fed {
    Frame(OwnedFrame),
    /// A pipe has been waited for another moment. If it has stalled, every frame so far has been given.
    Moment {
        has_stalled: bool,
    },
    End,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub pace: Pace,
    pub salvage: bool,
}

pub struct Feed<'a> {
    inputs: &'a [Input],
    settings: Settings,
    pub judge: FrameJudge,
    /// The inputs that are still to come. A pipe has had its headers read, and a file is opened in its turn.
    later: std::vec::IntoIter<Option<Box<FileReader>>>,
    pub timeline: Timeline,
    pub info: FeedInfo,
    /// How the streams of the first file are shown.
    looks: Vec<Looks>,
    /// What cuts have taken from the timestamps of its first file.
    pub cut_shift: Option<Timestamp>,
    /// It has had one file.
    pub is_one_file: bool,
    /// The highest dts that it has given, and whether it has read any frame since the last moment.
    pub now: Timestamp,
    is_flowing: bool,
    /// What comes once the timeline's frames have been given.
    pending: Option<Result<Fed>>,
    has_ended: bool,
}

impl<'a> Feed<'a> {
    /// The feed of `first` and then of the `later` inputs, with a timeline for each of their `streams`.
    pub fn new(
        inputs: &'a [Input],
        mut first: Box<FileReader>,
        later: OpenFiles,
        streams: Vec<StreamTimeline>,
        settings: Settings,
    ) -> Result<Self> {
        let mut timeline = Timeline::new(first.input, streams, settings.pace);
        timeline.part.tags = part_tags(&first.info);
        let looks = start_file(&mut timeline, &first)?;
        Ok(Self {
            inputs,
            settings,
            info: FeedInfo::new(std::mem::take(&mut first.info)),
            judge: FrameJudge::new(first, settings.salvage),
            cut_shift: timeline.part.tags.cut_shift,
            is_one_file: later.is_empty(),
            later: later.into_iter(),
            timeline,
            looks,
            now: Timestamp::ZERO,
            is_flowing: false,
            pending: None,
            has_ended: false,
        })
    }

    /// Whether a seek in the present file gets to a time of the feed.
    pub fn can_seek(&self) -> bool {
        self.is_one_file && self.judge.file.is_alone
    }

    /// Whether the output has all its streams.
    pub fn has_all_streams(&self) -> bool {
        self.timeline.streams.iter().all(|stream| stream.number.is_some())
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended && self.timeline.out.is_empty() && self.pending.is_none()
    }

    /// After an error, which comes behind the frames before it, the feed has ended.
    fn next(&mut self, pool: &mut FramePool, report: OnEvent<'_>) -> Result<Fed> {
        loop {
            if let Some(frame) = self.timeline.out.pop_front() {
                self.now = self.now.max(frame.decode_time());
                return Ok(Fed::Frame(frame));
            } else if let Some(pending) = self.pending.take() {
                return pending;
            } else if self.has_ended {
                self.timeline.close_reports(report);
                return Ok(Fed::End);
            } else if let Err(error) = self.read(pool, report) {
                (self.pending, self.has_ended) = (Some(Err(error)), true);
                self.end_file(report)?;
                self.timeline.close_reports(report);
            }
        }
    }

    fn read(&mut self, pool: &mut FramePool, report: OnEvent<'_>) -> Result<()> {
        let due = match self.judge.read(&self.timeline.streams, pool, report)? {
            Progress::End => {
                self.end_file(report)?;
                return self.start_next_file(report);
            }
            Progress::Frames => {
                self.is_flowing = true;
                0
            }
            Progress::Moment(moment) => {
                let has_stalled = !std::mem::take(&mut self.is_flowing);
                self.pending = Some(Ok(Fed::Moment { has_stalled }));
                moment - 1
            }
        };
        let due = if self.settings.pace == Pace::Live { u64::MAX } else { due };
        if due > 0 {
            self.judge.release_before(due);
        }
        while let Some(item) = self.judge.around_damage.out.pop_front() {
            self.timeline.push(item, report)?;
        }
        if due > 0 {
            self.timeline.release(due, report)?;
        }
        Ok(self.info.take(&mut self.judge.file, &self.timeline, report)?)
    }

    /// Lets all frames of the present file go on.
    fn end_file(&mut self, report: OnEvent<'_>) -> crate::Result<()> {
        self.judge.around_damage.release_before(u64::MAX);
        while let Some(item) = self.judge.around_damage.out.pop_front() {
            self.timeline.push(item, report)?;
        }
        let was_finished = self.judge.file.nut().is_some_and(|nut| nut.was_finished());
        self.timeline.end_file(was_finished, report)?;
        self.info.take(&mut self.judge.file, &self.timeline, report)
    }

    fn start_next_file(&mut self, report: OnEvent<'_>) -> Result<()> {
        let (present, input) = (&self.judge.file, self.timeline.input);
        let second_file = present.bytes.get().next_file();
        let (file, cause) = match second_file {
            Some(offset) => (FileReader::open(&self.inputs[input], input, offset)?, Cause::FileId),
            None => {
                self.timeline.close_reports(report);
                let Some(opened) = self.later.next() else {
                    self.has_ended = true;
                    return Ok(());
                };
                let open = || FileReader::open(&self.inputs[input + 1], input + 1, 0);
                (opened.map_or_else(open, Ok)?, Cause::NextInput)
            }
        };
        let (ours, theirs) = (present.reader.streams(), file.reader.streams());
        // The output's time bases suit the inputs that were planned for, and no other file.
        let is_in_same_bases = ours.iter().zip(theirs).all(|(a, b)| a.time_base == b.time_base);
        match (second_file, difference(ours, theirs).is_none()) {
            (None, false) => return Err(Error::InputChanged),
            (Some(offset), is_alike) if !is_alike || !is_in_same_bases => {
                return Err(Error::StreamsChanged { input, offset });
            }
            _ => {}
        }
        self.timeline.input = file.input;
        let looks = start_file(&mut self.timeline, &file)?;
        for ((first, own), stream) in self.looks.iter().zip(looks).zip(&mut self.timeline.streams) {
            own.compare(first, stream, file.input, report);
        }
        self.timeline.start_file(cause, part_tags(&file.info));
        self.info.start_file(cause);
        (self.judge, self.is_one_file) = (FrameJudge::new(file, self.settings.salvage), false);
        Ok(())
    }
}

/// Has the `timeline` measure frames by the headers of `file`, and returns how that shows its streams.
fn start_file(timeline: &mut Timeline, file: &FileReader) -> crate::Result<Vec<Looks>> {
    let streams = file.reader.streams().iter().zip(&mut timeline.streams).enumerate();
    let looks = streams.map(|(number, (stream, timeline))| {
        let info = file.info.get(Some(number), 0);
        timeline.extent.start_file(stream, info.map(|info| &info.fields))?;
        Ok(Looks::of(stream, number, info))
    });
    looks.collect()
}

/// The feeds of a remux, read side by side.
pub struct Feeds<'a> {
    pub all: Vec<Feed<'a>>,
    /// The feeds that have not ended, by the time that they have reached.
    turns: BinaryHeap<Reverse<(Timestamp, usize)>>,
    pub pool: FramePool,
}

impl<'a> Feeds<'a> {
    pub fn new(all: Vec<Feed<'a>>) -> Self {
        let turns = (0..all.len()).map(|number| Reverse((Timestamp::ZERO, number))).collect();
        Self { all, turns, pool: FramePool::default() }
    }

    /// The time that every feed has reached, unless all have ended.
    pub fn now(&self) -> Option<Timestamp> {
        self.turns.peek().map(|Reverse((now, _))| *now)
    }

    /// What comes next from the feed that is furthest behind, which keeps several inputs about level.
    pub fn next(&mut self, report: OnEvent<'_>) -> Result<Fed> {
        while let Some(mut turn) = self.turns.peek_mut() {
            let feed = &mut self.all[turn.0.1];
            let fed = feed.next(&mut self.pool, report);
            if !matches!(fed, Ok(Fed::End)) {
                turn.0.0 = feed.now;
                return fed;
            }
            PeekMut::pop(turn);
        }
        Ok(Fed::End)
    }
}
