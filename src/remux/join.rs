//! Puts the recordings of a feed one after the other, in the output's streams and time bases.
//!
//! All streams of a recording are shifted alike, so they stay in step. The shift makes the sound go on without a gap,
//! unless pictures would then overlap.

use std::collections::{BTreeMap, VecDeque};

use super::changes::ChangeRuns;
use super::event::{ChangeKind, Event, Join, Loss, Report};
use super::item::{Item, OwnedFrame, Pace, later};
use super::shift::Shift;
use super::stream_timeline::StreamTimeline;
use crate::{Class, Damage, Fields, Result, Stream, TimeBase, Timestamp};

/// A stream's first frames in a recording are waited for until it has gone on for so many milliseconds, or they take
/// so much memory.
const PATIENCE: u64 = 10_000;
const LIVE_PATIENCE: u64 = 500;
const MAX_WAITING: usize = 64 << 20;

/// The start of a recording, which waits until its shift is known.
struct Opening {
    starts_input: bool,
    items: Vec<Item>,
    weight: usize,
    /// For each stream that has had frames: their lowest pts, and their number.
    firsts: BTreeMap<usize, (u64, u32)>,
    /// How many continuous streams may yet show a lower pts.
    open_streams: usize,
    earliest: Option<Timestamp>,
}

pub struct Joiner {
    /// The number of the input that the items come from.
    pub input: usize,
    /// For each stream of the output, whether or not it comes from this feed.
    timelines: Vec<StreamTimeline>,
    pace: Pace,
    /// For the present recording.
    shift: Shift,
    opening: Option<Opening>,
    /// Damage that no frame has followed yet, and the time up to which there were frames.
    loss: Option<(Timestamp, Damage)>,
    changes: ChangeRuns,
    /// The highest dts given out.
    now: Timestamp,
    has_joined: bool,
    pub out: VecDeque<OwnedFrame>,
}

impl Joiner {
    /// `tags` gives those of a stream of the output.
    pub fn new<'a>(
        streams: &[Stream],
        tags: impl Fn(usize) -> Option<&'a Fields>,
        pace: Pace,
    ) -> Result<Self> {
        let timeline = |(number, stream)| StreamTimeline::new(stream, tags(number));
        let timelines = streams.iter().enumerate().map(timeline).collect::<Result<_>>()?;
        let (shift, opening, loss, changes, out) = Default::default();
        Ok(Self {
            input: 0,
            timelines,
            pace,
            shift,
            opening,
            loss,
            changes,
            now: Timestamp::ZERO,
            has_joined: false,
            out,
        })
    }

    /// What is added to the times of the present recording, once that is known.
    pub fn shift(&self) -> Option<Shift> {
        self.opening.is_none().then_some(self.shift)
    }

    pub fn timeline(&self, stream: usize) -> &StreamTimeline {
        &self.timelines[stream]
    }

    /// Whether one recording has followed another.
    pub fn has_joined(&self) -> bool {
        self.has_joined
    }

    /// Another recording starts with the next item.
    pub fn restart(&mut self, starts_input: bool, report: Report<'_>) -> Result<()> {
        self.flush(report)?;
        let has_frames = |timeline: &&StreamTimeline| timeline.extent.start().is_some();
        let open_streams = self
            .timelines
            .iter()
            .filter(has_frames)
            .filter(|timeline| timeline.is_continuous())
            .count();
        let (items, weight, firsts, earliest) = Default::default();
        self.opening =
            Some(Opening { starts_input, items, weight, firsts, open_streams, earliest });
        Ok(())
    }

    /// Takes an item whose stream has its number in the output.
    pub fn push(&mut self, mut item: Item, report: Report<'_>) -> Result<()> {
        if let Item::Frame(frame) = &mut item {
            let base = self.timelines[frame.stream].base;
            (frame.pts, frame.base) = (frame.time().nearest_in(base), base);
        }
        let Some(opening) = self.opening.as_mut().filter(|_| !matches!(item, Item::Restart)) else {
            return self.pass_on(item, report);
        };
        let mut is_due = opening.weight > MAX_WAITING;
        if let Item::Frame(frame) = &item {
            let timeline = &self.timelines[frame.stream];
            let (lowest, count) = opening.firsts.entry(frame.stream).or_insert((frame.pts, 0));
            (*lowest, *count) = (frame.pts.min(*lowest), count.saturating_add(1));
            if *count == timeline.delay + 1
                && timeline.is_continuous()
                && timeline.extent.start().is_some()
            {
                opening.open_streams -= 1;
            }
            let earliest =
                opening.earliest.map_or(frame.time(), |earliest| earliest.min(frame.time()));
            let patience = if self.pace == Pace::Copy { PATIENCE } else { LIVE_PATIENCE };
            opening.earliest = Some(earliest);
            is_due |= opening.open_streams == 0
                || (*count > timeline.delay && frame.time() > later(earliest, patience));
        }
        opening.weight += item.weight();
        opening.items.push(item);
        if is_due { self.flush(report) } else { Ok(()) }
    }

    /// Settles the shift by the frames so far, and lets them go on.
    pub fn flush(&mut self, report: Report<'_>) -> Result<()> {
        let Some(opening) = self.opening.take() else { return Ok(()) };
        let (shift, silence) = self.shift_for(&opening);
        self.shift = shift;
        for timeline in &mut self.timelines {
            timeline.floor = timeline.extent.next_free().unwrap_or(0);
            timeline.extent.interrupt();
        }
        if let Some(earliest) = opening.earliest {
            let (input, starts_input, at) =
                (self.input, opening.starts_input, self.shifted(earliest));
            self.resume_at(Some(at), report);
            self.changes.close(report);
            self.has_joined = true;
            report(Event::Join(Join { input, starts_input, at, silence }));
        }
        opening.items.into_iter().try_for_each(|item| self.pass_on(item, report))
    }

    /// Like [`flush`](Self::flush), while more of the recording is to come.
    pub fn pause(&mut self, report: Report<'_>) -> Result<()> {
        let has_frames = self.opening.as_ref().is_some_and(|opening| opening.earliest.is_some());
        if has_frames { self.flush(report) } else { Ok(()) }
    }

    /// No item follows.
    pub fn finish(&mut self, report: Report<'_>) -> Result<()> {
        self.flush(report)?;
        self.close_reports(report);
        Ok(())
    }

    /// Reports the changes and the loss that wait for what comes next.
    pub fn close_reports(&mut self, report: Report<'_>) {
        self.changes.close(report);
        self.resume_at(None, report);
    }

    /// Notes `damage` that takes all after the frames so far.
    pub fn lose_rest(&mut self, damage: Damage) {
        self.note_loss(self.now, damage);
    }

    fn note_loss(&mut self, from: Timestamp, damage: Damage) {
        match &mut self.loss {
            Some((_, earlier)) => earlier.len = earlier.len.saturating_add(damage.len),
            none => *none = Some((from, damage)),
        }
    }

    /// The shift for the recording that starts with `opening`, and the gap that it leaves in the sound.
    fn shift_for(&mut self, opening: &Opening) -> (Shift, Option<Timestamp>) {
        let firsts = opening.firsts.iter().map(|(&stream, &(first, _))| (stream, first));
        let seamless = |is_wanted: fn(&StreamTimeline) -> bool| {
            let wanted = firsts.clone().filter(|&(stream, _)| is_wanted(&self.timelines[stream]));
            wanted.filter_map(|(stream, first)| self.timelines[stream].seamless_shift(first)).max()
        };
        let after_all = || {
            let ends = self
                .timelines
                .iter()
                .filter_map(|timeline| Some(timeline.base.at(timeline.extent.end()?)));
            Some(Shift::between(opening.earliest?, ends.max()?))
        };
        let gapless = seamless(|timeline| matches!(timeline.class, Class::Audio(_)));
        let shift = gapless.or_else(|| seamless(StreamTimeline::is_continuous)).or_else(after_all);
        let mut shift = shift.unwrap_or_default();
        for (stream, first) in firsts {
            // A live stream is not interleaved again, so no frame may come before one that has been sent.
            let sent = if self.pace == Pace::Live { self.now } else { Timestamp::ZERO };
            shift = self.timelines[stream].fit(shift, first, sent);
        }
        let silence = gapless.map(|gapless| shift.distance(gapless));
        (shift, silence.filter(|silence| silence.ticks > 0))
    }

    fn shifted(&self, time: Timestamp) -> Timestamp {
        if self.shift == Shift::default() {
            time
        } else {
            time.base.at(self.shift.apply(time.ticks, time.base))
        }
    }

    fn pass_on(&mut self, item: Item, report: Report<'_>) -> Result<()> {
        match item {
            Item::Restart => self.restart(false, report)?,
            Item::Change { stream, kind, times } => {
                let times = times.map(|time| self.shifted(time));
                self.changes.add((self.input, stream), kind, times, report);
            }
            Item::Loss { from, damage } => {
                // A syncpoint's time may be in whole seconds, and too coarse to be shifted.
                let from =
                    self.shifted(TimeBase::MILLISECONDS.at(from.floor_in(TimeBase::MILLISECONDS)));
                self.note_loss(from, damage);
            }
            Item::Frame(mut frame) => {
                let time = self.shifted(frame.time());
                let floor = self.timelines[frame.stream].floor;
                frame.pts = time.ticks.max(floor);
                if time.ticks < floor {
                    let times = [time, frame.time()];
                    self.changes.add(
                        (self.input, frame.stream),
                        ChangeKind::MovedLater,
                        times,
                        report,
                    );
                }
                self.resume_at(Some(frame.time()), report);
                self.timelines[frame.stream].place(&mut frame)?;
                self.now = self.now.max(frame.decode_time());
                self.out.push_back(frame);
            }
        }
        Ok(())
    }

    /// Reports the loss, if there is one, that lasted until `to`.
    pub fn resume_at(&mut self, to: Option<Timestamp>, report: Report<'_>) {
        if let Some((from, damage)) = self.loss.take() {
            let from = to.map_or(from, |to| to.min(from));
            report(Event::Loss(Loss { input: self.input, from, to, damage }));
        }
    }
}
