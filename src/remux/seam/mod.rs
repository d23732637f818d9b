//! Where one recording may end and another begin: at the next input, at a file id, or where time goes back.
//!
//! At a seam the frames do one of three things.
//!
//! - They **repeat** frames that have been given. `repeats` proves that, and leaves them out.
//! - They **run on**, and keep their times.
//! - They **restart**, and all streams are shifted alike to follow on. The shift has the sound go on without a gap,
//!   unless the last picture would then lose more than a frame of sound lasts.

mod repeats;
mod shift;

use std::collections::BTreeMap;

pub use repeats::{Repeats, Verdict, fingerprint};
pub use shift::Shift;

use super::item::OwnedFrame;
use super::patience::{MAX_WAITING, Pace};
use super::stream_timeline::StreamTimeline;
use crate::{Class, TimeBase, Timestamp};

/// The timestamps have started again if they fall by this many milliseconds after headers or damage.
pub const FALL_AT_BREAK: u64 = 2000;
/// The same anywhere else, if the stream's next frame stays down too.
const FALL: u64 = 5000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    NextInput,
    FileId,
    /// Time goes back across damage or headers.
    Break,
    /// The pts of this stream falls far.
    Fall(usize),
}

/// What the tags of a part say of it. A cut leaves them, so that its parts join exactly.
#[derive(Clone, Copy, Default)]
pub struct PartTags {
    /// What the cut took from its timestamps.
    pub cut_shift: Option<Timestamp>,
    /// Where it ends.
    pub end: Option<Timestamp>,
}

/// The first frames of a stream after a seam.
#[derive(Default)]
pub struct FirstFrames {
    count: u32,
    lowest: u64,
    /// The ticks that the first frame lasts after the last of the part before, if that differs from part to part.
    length: Option<u64>,
    /// The ticks by which the first frame moves to have that length.
    pub lead: i64,
    /// The ticks of sound that a decoder drops at the start.
    pub trimmed: u64,
}

/// The frames after a seam, as far as they have been seen.
pub struct Seam {
    pub cause: Cause,
    pub tags: PartTags,
    /// How many items of the queue have been seen, and the memory that they take.
    pub seen: usize,
    weight: usize,
    pub firsts: BTreeMap<usize, FirstFrames>,
    pub earliest: Option<Timestamp>,
    /// How many streams may yet show a lower pts.
    awaited: usize,
    waits_since: Option<Timestamp>,
    has_fallen: bool,
    pub is_complete: bool,
}

/// The part before a seam.
pub struct PartBefore<'a> {
    pub streams: &'a mut [StreamTimeline],
    /// Those that have had frames in it.
    pub started: &'a [usize],
    pub shift: Shift,
    pub tags: PartTags,
    /// The time of its last syncpoint, as it was read.
    pub syncpoint: Timestamp,
    /// In a live output: no frame may come before this time, since one has been sent.
    pub sent: Timestamp,
}

pub enum Outcome {
    RunsOn,
    /// The part was cut from a recording just where the part before was cut off.
    Continues(Shift),
    /// The shift, and the gap that it leaves in the sound.
    Restarts(Shift, Option<Timestamp>),
}

impl Seam {
    /// A seam after which so many streams are `awaited`.
    pub fn new(cause: Cause, tags: PartTags, awaited: usize) -> Self {
        let (seen, weight, firsts, earliest, waits_since, has_fallen, is_complete) =
            Default::default();
        Self {
            cause,
            tags,
            seen,
            weight,
            firsts,
            earliest,
            awaited,
            waits_since,
            has_fallen,
            is_complete,
        }
    }

    /// The seam that may lie before `frame` of `stream`, within a file that has so many `awaited` streams.
    #[inline]
    pub fn before(frame: &OwnedFrame, stream: &StreamTimeline, awaited: usize) -> Option<Self> {
        let falls = stream.order.falls_by(frame, FALL) && (stream.is_continuous() || awaited == 0);
        let cause = frame.place.is_after_break.then_some(Cause::Break);
        Some(Self::new(
            cause.or(falls.then_some(Cause::Fall(frame.stream)))?,
            PartTags::default(),
            awaited,
        ))
    }

    /// Looks at the next frame, which is of `stream`.
    pub fn see(&mut self, frame: &OwnedFrame, stream: &StreamTimeline, pace: Pace) {
        if frame.place.is_after_break && self.earliest.is_some() {
            self.is_complete = true;
            return;
        }
        let first = self.firsts.entry(frame.stream).or_default();
        first.count += 1;
        match (first.count, first.length) {
            (1, _) => {
                (first.lowest, first.length) = (frame.pts, stream.extent.overlap_length(frame))
            }
            (2, Some(length)) => {
                first.lead = (frame.pts as i64 - first.lowest as i64)
                    .saturating_sub_unsigned(length)
                    .max(-i64::MAX)
            }
            _ => {}
        }
        first.lowest = first.lowest.min(frame.pts);
        if first.trimmed == 0 {
            first.trimmed = stream.extent.trimmed(frame, "SkipStart");
        }
        let is_falling = self.cause == Cause::Fall(frame.stream);
        let enough =
            stream.delay.saturating_add(1).max(1 + u32::from(first.length.is_some() || is_falling));
        self.awaited -= usize::from(first.count == enough && stream.is_awaited());
        match self.cause {
            Cause::Fall(_) if is_falling && first.count == 2 => {
                self.has_fallen = stream.order.falls_by(frame, 0);
                self.is_complete = !self.has_fallen;
            }
            Cause::Break => self.has_fallen |= stream.order.has_restarted(frame),
            _ => {}
        }
        let earliest = self.earliest.map_or(frame.time(), |earliest| earliest.min(frame.time()));
        (self.earliest, self.weight) = (Some(earliest), self.weight + frame.weight());
        // Until a fall is confirmed, the wait counts by the streams that have not fallen.
        let is_in_doubt = matches!(self.cause, Cause::Fall(_)) && !self.has_fallen;
        if first.count >= enough {
            let since = self.waits_since.get_or_insert(frame.time());
            *since = if is_in_doubt { *since } else { earliest };
            self.is_complete |= (self.awaited == 0 && !is_in_doubt)
                || pace.has_waited_enough(*since, frame.time(), 0);
        }
        self.is_complete |= self.weight > MAX_WAITING;
    }

    /// The one decision that a seam gets.
    pub fn decide(&self, before: PartBefore<'_>) -> Outcome {
        let Some(earliest) = self.earliest.map(Shift::to) else { return Outcome::RunsOn };
        let [own, earlier] =
            [self.tags, before.tags].map(|tags| tags.cut_shift.map(Shift::to).unwrap_or_default());
        let rejoined = before.shift + own - earlier;
        let is_rejoined = before.tags.end.is_some_and(|end| {
            let start = before.shift + Shift::to(end) - rejoined;
            [Shift::default(), earliest].iter().any(|&at| at.distance(start) <= Shift::MICROSECOND)
        });
        // A syncpoint's time has a checksum, so if every stream lies before it, the timestamps have restarted.
        let is_before = |(&number, first): (&usize, &FirstFrames)| {
            before.streams[number].base.at(first.lowest) < before.syncpoint
        };
        let has_fallen = self.has_fallen
            || (self.cause == Cause::Break
                && self.awaited == 0
                && self.firsts.iter().all(is_before));
        match self.cause {
            Cause::Break | Cause::Fall(_) if !has_fallen => Outcome::RunsOn,
            _ if is_rejoined && self.follows(&before, rejoined) => Outcome::Continues(rejoined),
            Cause::FileId if self.follows(&before, before.shift) => Outcome::RunsOn,
            _ => self.restart(before, earliest),
        }
    }

    /// Whether `shift` puts each stream's first frames after its last, and the others' after the start of a stream that
    /// has ended. A cover and subtitles have a say only if there is nothing else.
    fn follows(&self, before: &PartBefore<'_>, shift: Shift) -> bool {
        let has_lasting = before.started.iter().any(|&number| before.streams[number].is_awaited());
        let judges = before.started.iter().map(|number| (number, &before.streams[*number]));
        judges.filter(|(_, stream)| stream.is_awaited() || !has_lasting).all(|(number, stream)| {
            match self.firsts.get(number) {
                Some(first) => {
                    shift.apply(stream.base.at(first.lowest)).ticks >= stream.extent.next_free()
                }
                None => self.earliest.map(|at| shift.apply_finely(at)) > stream.start(),
            }
        })
    }

    fn restart(&self, before: PartBefore<'_>, earliest: Shift) -> Outcome {
        let has_continuous =
            before.started.iter().any(|&number| before.streams[number].is_continuous());
        let stated_end = before.tags.end.map(|end| before.shift + Shift::to(end));
        // For each stream, the shift that has it go on just where it ends.
        let (mut sounds, mut others) = (Vec::new(), stated_end.map(|end| end - earliest));
        for number in before.started {
            let (stream, first) = (&before.streams[*number], self.firsts.get(number));
            let ticks = |ticks: u64| Shift::to(stream.base.at(ticks));
            let start = first.map_or(earliest, |first| {
                let [gained, lost] = [first.lead, -first.lead].map(|lead| lead.max(0) as u64);
                ticks(first.lowest + first.trimmed) + ticks(gained) - ticks(lost)
            });
            let end = ticks(stream.extent.end_at_seam());
            if first.is_some() && matches!(stream.class, Class::Audio(_)) {
                sounds.push((end - start, ticks(stream.extent.longest), ticks(1)));
            } else if stream.is_continuous() || !has_continuous {
                // A cut has shortened the last picture.
                let last = ticks(stream.extent.next_free());
                others =
                    others.max(Some(stated_end.filter(|&at| at >= last).unwrap_or(end) - start));
            }
        }
        let mut shift = match (sounds.iter().max(), others) {
            (Some(&(gapless, frame, _)), _)
                if others <= Some(gapless + frame + Shift::MICROSECOND) =>
            {
                gapless
            }
            (_, others) => others.unwrap_or(before.shift),
        };
        for (&number, first) in &self.firsts {
            shift = before.streams[number].fit(shift, first.lowest, before.sent);
        }
        let gaps = sounds.iter().map(|&(gapless, _, tick)| (shift - gapless, tick));
        let silence = gaps.filter(|(gap, tick)| gap > tick).max();
        let silence = silence.map(|(gap, _)| gap.apply(TimeBase::MILLISECONDS.at(0)));
        Outcome::Restarts(shift, silence.filter(|silence| silence.ticks > 0))
    }
}
