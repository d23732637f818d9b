//! Puts the recordings of a feed one after the other, in the output's streams and time bases.
//!
//! All streams of a recording are shifted alike, so they stay in step. The shift makes the sound go on without a gap,
//! unless pictures would then overlap.

use std::collections::{BTreeMap, VecDeque};

use super::changes::ChangeRuns;
use super::event::{ChangeKind, Event, Join, Loss, Report};
use super::extent::Extent;
use super::item::{Item, OwnedFrame, Pace, later};
use crate::{Class, Damage, DtsQueue, Fields, Heap, Result, Stream, TimeBase, Timestamp};

/// A stream's first frames in a recording are waited for until it has gone on for so many milliseconds, or they take
/// so much memory.
const PATIENCE: u64 = 10_000;
const LIVE_PATIENCE: u64 = 500;
const MAX_WAITING: usize = 64 << 20;
/// Pictures are rounded to their time base, unless that puts them this many milliseconds out of step.
const MAX_ROUNDING: u64 = 25;
/// So many steps of dts without one of a tick disprove a fixed frame rate.
const FIXED_FPS_STEPS: u32 = 8;

/// A signed length of time, in units far finer than any tick.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shift(i128);

impl Shift {
    const FRACTION_BITS: u32 = 40;

    /// What takes `from` to `to`.
    fn between(from: Timestamp, to: Timestamp) -> Self {
        let units = |time: Timestamp| {
            let (ticks, den) =
                (i128::from(time.ticks) * i128::from(time.base.num()), i128::from(time.base.den()));
            (ticks.min(den << 50) << Self::FRACTION_BITS) / den
        };
        Self(units(to) - units(from))
    }

    /// `pts` shifted to the nearest tick of `base`, and no further down than zero.
    pub fn apply(self, pts: u64, base: TimeBase) -> u64 {
        let tick = i128::from(base.num()) << Self::FRACTION_BITS;
        let ticks = (self.0 * i128::from(base.den()) + tick / 2).div_euclid(tick);
        (i128::from(pts) + ticks).clamp(0, i64::MAX.into()) as u64
    }

    /// In milliseconds.
    fn distance(self, other: Self) -> Timestamp {
        TimeBase::MILLISECONDS.at(Self((self.0 - other.0).abs()).apply(0, TimeBase::MILLISECONDS))
    }
}

/// One stream of the output.
struct StreamTimeline {
    class: Class,
    base: TimeBase,
    extent: Extent,
    dts: DtsQueue,
    last_dts: Option<u64>,
    /// No pts of the present recording may be lower.
    floor: u64,
    /// The deepest reordering that its header or its frames have told.
    delay: u32,
    /// How many steps its dts has taken, as long as none was of one tick.
    odd_steps: Option<u32>,
    /// Its time base has kept it from following the sound at a join.
    is_too_coarse: bool,
}

impl StreamTimeline {
    fn is_continuous(&self) -> bool {
        matches!(self.class, Class::Video(_) | Class::Audio(_))
    }

    fn shift_between(&self, from: u64, to: u64) -> Shift {
        Shift::between(self.base.at(from), self.base.at(to))
    }

    /// The shift that has a frame at `first` start where the last one ends.
    fn seamless_shift(&self, first: u64) -> Option<Shift> {
        Some(self.shift_between(first, self.extent.end()?))
    }

    /// `shift`, raised if it would put a frame at `first` among the earlier ones, before `sent` or out of step.
    fn fit(&mut self, shift: Shift, first: u64, sent: Timestamp) -> Shift {
        let (free, sent) = (self.extent.next_free().unwrap_or(0), sent.ceil_in(self.base));
        let (pts, is_video) =
            (shift.apply(first, self.base), matches!(self.class, Class::Video(_)));
        let rounded = self.shift_between(first, pts);
        let is_out_of_step = is_video && rounded.distance(shift).ticks > MAX_ROUNDING;
        self.is_too_coarse |= is_out_of_step;
        if pts < free.max(sent) && self.is_continuous() {
            let own = if pts < free { free.max(self.extent.end().unwrap_or(0)) } else { 0 };
            shift.max(self.shift_between(first, own.max(sent)))
        } else if is_out_of_step {
            self.shift_between(first, pts + u64::from(rounded < shift))
        } else {
            shift
        }
    }

    fn place(&mut self, frame: &mut OwnedFrame) -> Result<()> {
        if frame.reorder_depth > self.delay {
            self.delay = frame.reorder_depth;
            self.dts.deepen(self.delay);
        }
        if let Some(dts) = self.dts.push(frame.pts)? {
            let is_odd = self.last_dts.is_none_or(|last| dts.wrapping_sub(last) != 1);
            self.odd_steps = self.odd_steps.filter(|_| is_odd).map(|steps| steps.saturating_add(1));
            self.last_dts = Some(dts);
        }
        frame.dts = self.last_dts.unwrap_or(0);
        self.extent.add(frame);
        Ok(())
    }
}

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
        let timeline = |(number, stream): (usize, &Stream)| {
            Ok(StreamTimeline {
                class: stream.class,
                base: stream.time_base,
                extent: Extent::new(stream, tags(number))?,
                dts: DtsQueue::new(Heap::GLOBAL, stream.decode_delay),
                last_dts: None,
                floor: 0,
                delay: stream.decode_delay,
                odd_steps: Some(0),
                is_too_coarse: false,
            })
        };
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

    pub fn extent(&self, stream: usize) -> &Extent {
        &self.timelines[stream].extent
    }

    /// Whether one recording has followed another.
    pub fn has_joined(&self) -> bool {
        self.has_joined
    }

    /// Corrects the header of stream `number` where its frames have disproved it.
    pub fn correct(&self, number: usize, stream: &mut Stream) {
        let timeline = &self.timelines[number];
        stream.decode_delay = stream.decode_delay.max(timeline.delay);
        let is_video = matches!(stream.class, Class::Video(_));
        stream.fixed_fps &=
            !is_video || timeline.odd_steps.is_none_or(|steps| steps <= FIXED_FPS_STEPS);
    }

    /// Whether stream `number` needs a finer time base to follow the sound at a join.
    pub fn is_too_coarse(&self, number: usize) -> bool {
        self.timelines[number].is_too_coarse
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
