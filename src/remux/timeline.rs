//! Puts the frames of a feed on one valid timeline, in the output's streams and time bases.
//!
//! Frames wait in one queue. While they do, `timestamp_repair` can move them by those that follow, and a `seam` at the
//! front of the queue is decided by those behind it.

use std::collections::{BTreeMap, VecDeque};

use super::changes::ChangeRuns;
use super::event::{ChangeKind, Event, Join, Loss, OnEvent};
use super::item::{Item, Note, OwnedFrame};
use super::patience::Pace;
use super::seam::{Cause, FirstFrames, Outcome, PartBefore, PartTags, Seam, Shift};
use super::stream_timeline::StreamTimeline;
use crate::{Damage, Result, Timestamp};

/// So many items are held back, if they fit in `MAX_HELD_BYTES`.
const MAX_HELD: usize = 512;
const MAX_HELD_BYTES: usize = 256 << 10;

/// The part that the frames at the front of the queue are of.
#[derive(Default)]
pub struct PresentPart {
    pub shift: Shift,
    pub tags: PartTags,
    /// It was cut from a recording just where the part before was cut off.
    pub continues: bool,
    /// If its timestamps restart: how its streams begin.
    firsts: Option<BTreeMap<usize, FirstFrames>>,
    /// The streams that have had frames in it, and how many of those are awaited after it.
    started: Vec<usize>,
    awaited: usize,
    syncpoint: Option<Timestamp>,
}

pub struct Timeline {
    /// The number of the input that the items come from.
    pub input: usize,
    /// For each stream of the feed's files.
    pub streams: Vec<StreamTimeline>,
    pace: Pace,
    held: VecDeque<Item>,
    held_bytes: usize,
    /// The seam at the front of the queue, until it is decided.
    seam: Option<Seam>,
    pub part: PresentPart,
    /// Damage that no frame has followed yet, and the time up to which there were frames.
    loss: Option<(Timestamp, Damage)>,
    changes: ChangeRuns,
    /// The highest dts given out, and whether a frame has come after one that is decoded later than it is shown.
    now: Timestamp,
    pub is_disordered: bool,
    /// Whether a part has been shifted to follow another.
    pub has_joined: bool,
    pub out: VecDeque<OwnedFrame>,
}

impl Timeline {
    pub fn new(input: usize, streams: Vec<StreamTimeline>, pace: Pace) -> Self {
        let (held, held_bytes, seam, part, loss, changes, out) = Default::default();
        let (now, is_disordered, has_joined) = (Timestamp::ZERO, false, false);
        Self {
            input,
            streams,
            pace,
            held,
            held_bytes,
            seam,
            part,
            loss,
            changes,
            now,
            is_disordered,
            has_joined,
            out,
        }
    }

    /// The present part, once it is known what is added to its times.
    pub fn settled_part(&self) -> Option<&PresentPart> {
        self.seam.is_none().then_some(&self.part)
    }

    /// Another file starts with the next item. The queue is empty.
    pub fn start_file(&mut self, cause: Cause, tags: PartTags) {
        self.seam = Some(Seam::new(cause, tags, self.part.awaited));
    }

    pub fn push(&mut self, mut item: Item, report: OnEvent<'_>) -> Result<()> {
        if let Item::Frame(frame) = &mut item {
            // A writer that allows a negative pts stores it as a huge one.
            if frame.pts > i64::MAX as u64 {
                frame.pts = 0;
                self.held.push_back(frame.change(ChangeKind::MovedLater));
            }
            let stream = &mut self.streams[frame.stream];
            frame.pts = frame.time().nearest_in(stream.base).min(i64::MAX as u64);
            (frame.read_pts, frame.base) = (frame.pts, stream.base);
            stream.order.lower_frames_ahead_of(frame, &mut self.held);
            self.held_bytes += frame.data.len();
        }
        self.held.push_back(item);
        self.release(0, report)
    }

    /// Lets the frames go on that came before `moment`, and those that there is no room for. Frames after a seam wait
    /// until it is decided.
    pub fn release(&mut self, moment: u64, report: OnEvent<'_>) -> Result<()> {
        while let Some(front) = self.held.front() {
            if let (None, Some(frame)) = (&self.seam, front.frame()) {
                let is_full =
                    self.held.len() > if self.held_bytes > MAX_HELD_BYTES { 3 } else { MAX_HELD };
                if !is_full && frame.place.moment >= moment {
                    break;
                }
                if let Some(seam) =
                    Seam::before(frame, &self.streams[frame.stream], self.part.awaited)
                {
                    self.seam = Some(seam);
                }
            }
            if self.seam.is_some() && !self.decide_seam(false, report) {
                break;
            }
            self.pass_on_front(report)?;
        }
        Ok(())
    }

    /// Lets every item go on. The end that the file states counts only if it `was_finished` and no sound starts later.
    pub fn end_file(&mut self, was_finished: bool, report: OnEvent<'_>) -> Result<()> {
        self.release(u64::MAX, report)?;
        while self.decide_seam(true, report) {
            self.pass_on_front(report)?;
            self.release(u64::MAX, report)?;
        }
        let PresentPart { shift, tags, started, .. } = &mut self.part;
        let last_sound =
            started.iter().filter_map(|&stream| self.streams[stream].last_sound()).max();
        tags.end.take_if(|end| !was_finished || last_sound > Some(shift.apply_finely(*end)));
        Ok(())
    }

    /// Decides the seam if enough frames have come, or if they are the `last`. It tells whether it did.
    fn decide_seam(&mut self, last: bool, report: OnEvent<'_>) -> bool {
        let Some(seam) = &mut self.seam else { return false };
        while let Some(item) = self.held.get(seam.seen).filter(|_| !seam.is_complete) {
            item.frame().inspect(|frame| seam.see(frame, &self.streams[frame.stream], self.pace));
            seam.seen += 1;
        }
        let Some(seam) = self.seam.take_if(|seam| seam.is_complete || last) else { return false };
        let PresentPart { shift, tags, ref started, syncpoint, .. } = self.part;
        let syncpoint = syncpoint.unwrap_or(Timestamp::ZERO);
        let sent = if self.pace == Pace::Live { self.now } else { Timestamp::ZERO };
        let outcome = seam.decide(PartBefore {
            streams: &mut self.streams,
            started,
            shift,
            tags,
            syncpoint,
            sent,
        });
        let (shift, silence, firsts) = match outcome {
            Outcome::RunsOn
                if matches!(seam.cause, Cause::Break | Cause::Fall(_))
                    || seam.earliest.is_none() =>
            {
                return true;
            }
            Outcome::RunsOn => (shift, None, None),
            Outcome::Continues(shift) => (shift, None, None),
            Outcome::Restarts(shift, silence) => (shift, silence, Some(seam.firsts)),
        };
        let continues = matches!(outcome, Outcome::Continues(_));
        let part = PresentPart { shift, tags: seam.tags, continues, firsts, ..Default::default() };
        let before = std::mem::replace(&mut self.part, part);
        before.started.into_iter().for_each(|stream| self.streams[stream].order.span = None);
        let (input, starts_input) = (self.input, seam.cause == Cause::NextInput);
        if let Some(earliest) = seam.earliest.filter(|_| starts_input || shift != before.shift) {
            let at = shift.apply(earliest);
            self.resume_at(Some(at), report);
            self.changes.close(report);
            self.has_joined = true;
            report(Event::Join(Join { input, starts_input, at, silence }));
        }
        true
    }

    fn pass_on_front(&mut self, report: OnEvent<'_>) -> Result<()> {
        let (part, input) = (&mut self.part, self.input);
        let mut frame = match self.held.pop_front() {
            Some(Item::Frame(frame)) => frame,
            Some(Item::Note(note)) => {
                self.take_note(*note, report);
                return Ok(());
            }
            None => return Ok(()),
        };
        self.held_bytes -= frame.data.len();
        let (stream, mut lead) = (&mut self.streams[frame.stream], 0);
        let was_awaited = stream.is_awaited();
        if stream.order.span.is_none() {
            let unseen = FirstFrames::default();
            let first = part.firsts.as_ref().map(|all| all.get(&frame.stream).unwrap_or(&unseen));
            stream.start_part(part.shift, first);
            if part.continues && stream.is_cover_again(&frame) {
                return Ok(());
            }
            lead = first.map_or(0, |first| first.lead);
            part.started.push(frame.stream);
        }
        part.syncpoint = frame.place.syncpoint.map(|(_, time)| time);
        let moved = stream.place(&mut frame, lead)?;
        part.awaited += usize::from(stream.is_awaited() && !was_awaited);
        frame.stream = stream.number.unwrap_or(0);
        if let Some((kind, from)) = moved {
            self.changes.add(
                (input, frame.stream),
                kind,
                [frame.base.at(from), frame.time()],
                report,
            );
        }
        self.resume_at(Some(frame.time()), report);
        if frame.decode_time() >= self.now {
            self.now = frame.decode_time();
        } else {
            self.is_disordered |= frame.time() < self.now;
        }
        self.out.push_back(frame);
        Ok(())
    }

    fn take_note(&mut self, note: Note, report: OnEvent<'_>) {
        let shift = self.part.shift;
        match note {
            Note::Change { stream, kind, time } => {
                if let Some(number) = self.streams[stream].number {
                    self.changes.add((self.input, number), kind, [shift.apply(time); 2], report);
                }
            }
            Note::Loss { from, to, damage } => {
                let (_, open) = self
                    .loss
                    .get_or_insert((shift.apply_finely(from), Damage { len: 0, ..damage }));
                open.len = open.len.saturating_add(damage.len);
                to.inspect(|&to| self.resume_at(Some(shift.apply_finely(to)), report));
            }
        }
    }

    /// Reports the changes and the loss that wait for what comes next.
    pub fn close_reports(&mut self, report: OnEvent<'_>) {
        self.changes.close(report);
        self.resume_at(None, report);
    }

    /// Reports the loss, if there is one, that lasted until `to`.
    fn resume_at(&mut self, to: Option<Timestamp>, report: OnEvent<'_>) {
        if let Some((from, damage)) = self.loss.take() {
            let from = to.map_or(from, |to| to.min(from));
            report(Event::Loss(Loss { input: self.input, from, to, damage }));
        }
    }
}
