//! The frames on both sides of damage.
//!
//! Damage shows some way after it begins, and the frames in between may be false. So the frames since the last
//! syncpoint are held back as unverified. If damage follows them, they are held against what comes after it. Only one
//! whose place or time is impossible is left out, since the others cannot be told from true frames.

use std::collections::{BTreeMap, VecDeque};

use super::event::ChangeKind;
use super::item::{Item, Note, OwnedFrame};
use super::patience::MAX_WAITING;
use super::salvage::{Neighbours, Salvage};
use super::timestamp_repair::most_reordering;
use crate::{Damage, ErrorKind, Result, Stream, Timestamp};

/// Damage shows within the largest `max_distance` of where it begins.
const REACH: u64 = 64 << 10;
/// A frame with an impossible time is false if it is one of this many before damage. An earlier one is more likely a
/// true frame that was given a wrong time.
const NEXT_TO_DAMAGE: usize = 8;
/// How many frames of a stream serve to judge it, on each side of damage.
const CONTEXT: usize = 32;
/// How many before damage show whether a stream keeps a steady rate. A pause that none of so many has shown falls on
/// the next syncpoint less than once in a thousand times.
const LONG_CONTEXT: usize = 384;

/// What the frames that have gone on tell of a stream.
struct History {
    /// The latest pts, in the order of the file.
    recent: VecDeque<u64>,
    /// How many of them have come since the loss with this number.
    unbroken: (usize, u64),
    /// The delay that its header claims, and the most frames by which its codec can put one out of order.
    delay: usize,
    most_reordering: usize,
}

impl History {
    fn new(stream: &Stream) -> Self {
        let (delay, most_reordering) =
            (stream.decode_delay as usize, most_reordering(stream) as usize);
        Self { recent: VecDeque::new(), unbroken: (0, 0), delay, most_reordering }
    }

    /// Takes the pts of a frame that comes after `losses` losses.
    fn push(&mut self, pts: u64, losses: u64) {
        if self.recent.len() == LONG_CONTEXT {
            self.recent.pop_front();
        }
        self.recent.push_back(pts);
        self.unbroken = (self.count_since(losses).saturating_add(1), losses);
    }

    fn count_since(&self, losses: u64) -> usize {
        if self.unbroken.1 == losses { self.unbroken.0 } else { 0 }
    }

    /// The latest pts that have come since the loss with the number `losses`.
    fn since(&self, losses: u64) -> Vec<u64> {
        let older = self.recent.len().saturating_sub(self.count_since(losses));
        self.recent.iter().skip(older).copied().collect()
    }

    /// Whether `frame` lies before the stream's earlier frames. Those can be false too, without damage to show it, so
    /// in NUT it must also lie before its syncpoint, which has a checksum.
    fn is_behind(&self, frame: &OwnedFrame) -> bool {
        let depth = self.recent.iter().rev().take(CONTEXT).filter(|&&pts| pts > frame.pts).count();
        match frame.place.syncpoint {
            Some((_, time)) => depth > self.delay && frame.time() < time,
            None => depth > self.most_reordering,
        }
    }

    /// Whether `frame` lies after more of the stream's `later` frames than any codec's reordering allows.
    fn is_ahead<'a>(
        &self,
        frame: &OwnedFrame,
        later: impl Iterator<Item = &'a OwnedFrame>,
    ) -> bool {
        // Frames that go back to the earliest known are of a second recording, and say nothing of this one.
        let Some(&earliest) = self.recent.iter().rev().take(CONTEXT).min() else { return false };
        let earlier =
            later.take_while(|later| later.pts > earliest).filter(|later| later.pts < frame.pts);
        earlier
            .enumerate()
            .any(|(count, earlier)| count >= self.most_reordering || (frame.key && earlier.key))
    }
}

/// Damage that waits for the frames after it.
struct Case {
    damage: Damage,
    before: Vec<OwnedFrame>,
    salvage: Option<Salvage>,
    after: Vec<OwnedFrame>,
    weight: usize,
    /// The streams to be judged, and how many more frames of each are wanted.
    wanted: BTreeMap<usize, usize>,
}

pub struct AroundDamage {
    histories: Vec<History>,
    unverified: VecDeque<OwnedFrame>,
    case: Option<Case>,
    losses: u64,
    /// The highest dts that has gone on.
    now: Timestamp,
    pub out: VecDeque<Item>,
}

impl AroundDamage {
    pub fn new(streams: &[Stream]) -> Self {
        let (histories, now) = (streams.iter().map(History::new).collect(), Timestamp::ZERO);
        Self {
            histories,
            unverified: VecDeque::new(),
            case: None,
            losses: 0,
            now,
            out: VecDeque::new(),
        }
    }

    pub fn push(&mut self, frame: OwnedFrame) {
        let Some(case) = &mut self.case else {
            return self.hold(frame);
        };
        if let Some(wanted) = case.wanted.get_mut(&frame.stream) {
            *wanted -= 1;
            if *wanted == 0 {
                case.wanted.remove(&frame.stream);
            }
        }
        case.weight += frame.weight();
        case.after.push(frame);
        if case.wanted.is_empty() || case.weight > MAX_WAITING {
            self.close_case(0);
        }
    }

    fn hold(&mut self, frame: OwnedFrame) {
        let place = frame.place;
        self.unverified.push_back(frame);
        while let Some(old) = match place.syncpoint {
            Some((syncpoint, _)) => self.unverified.pop_front_if(|old| {
                old.place.start < syncpoint || old.place.end + REACH < place.end
            }),
            None if self.unverified.len() > NEXT_TO_DAMAGE => self.unverified.pop_front(),
            None => None,
        } {
            self.release(old);
        }
    }

    fn release(&mut self, frame: OwnedFrame) {
        self.histories[frame.stream].push(frame.pts, self.losses);
        self.now = self.now.max(frame.decode_time());
        self.out.push_back(Item::Frame(frame));
    }

    /// Takes damage. `salvage` is given the unverified frames before it, and looks for true ones in it.
    pub fn push_damage(
        &mut self,
        damage: Damage,
        salvage: impl FnOnce(&[OwnedFrame]) -> Result<Option<Salvage>>,
    ) -> Result<()> {
        if let Some(case) =
            self.case.as_mut().filter(|case| case.after.is_empty() && case.salvage.is_none())
        {
            case.damage.len = case.damage.len.saturating_add(damage.len);
            case.salvage = salvage(&[])?;
            case.want_salvaged_streams();
            return Ok(());
        }
        // The frames before a cut end are true. Before any other damage the last few may be false.
        let suspects = if damage.cause.kind() == ErrorKind::Eof { 0 } else { NEXT_TO_DAMAGE };
        self.close_case(suspects);
        let before = Vec::from(std::mem::take(&mut self.unverified));
        let wanted =
            before.iter().rev().take(suspects).map(|frame| (frame.stream, CONTEXT)).collect();
        let salvage = salvage(&before)?;
        let case = Case { damage, before, salvage, after: Vec::new(), weight: 0, wanted };
        self.case.insert(case).want_salvaged_streams();
        Ok(())
    }

    /// Lets the frames go on that came before `moment`.
    pub fn release_before(&mut self, moment: u64) {
        let oldest = self.case.as_ref().and_then(|case| case.before.last().or(case.after.first()));
        if oldest.map_or(0, |frame| frame.place.moment) < moment {
            self.close_case(0);
        }
        while let Some(old) = self.unverified.pop_front_if(|old| old.place.moment < moment) {
            self.release(old);
        }
    }

    /// Takes a gap that no false frame comes before.
    pub fn push_gap(&mut self, gap: Note) {
        self.release_before(u64::MAX);
        self.out.push_back(Item::Note(Box::new(gap)));
    }

    /// A repeated block has made good the damage at its seam, and brings the true frames from `position` on.
    pub fn withdraw_from(&mut self, position: u64) {
        if let Some(case) = self.case.take_if(|case| case.after.is_empty()) {
            self.unverified = case.before.into();
        }
        while let Some(broken) = self.unverified.pop_back_if(|frame| frame.place.start >= position)
        {
            self.out.push_back(broken.change(ChangeKind::Repeated));
        }
    }

    /// Judges the waiting damage. The last `untrusted` frames after it have no say.
    fn close_case(&mut self, untrusted: usize) {
        let Some(Case { mut damage, before, salvage, after, .. }) = self.case.take() else {
            return;
        };
        let trusted = &after[..after.len().saturating_sub(untrusted)];
        let is_cut = damage.cause.kind() == ErrorKind::Eof;
        let first_suspect = before.len().saturating_sub(if is_cut { 0 } else { NEXT_TO_DAMAGE });

        let found = salvage.as_ref().and_then(Salvage::start).unwrap_or(u64::MAX);
        let damage_end = damage.offset.saturating_add(damage.len);
        // A frame that is given before damage and ends beyond it lies over a startcode, or over salvaged frames.
        let is_misplaced = |frame: &OwnedFrame| {
            frame.place.syncpoint.is_some() && frame.place.end > found.min(damage_end)
        };
        let first_suspect =
            before.iter().position(is_misplaced).unwrap_or(usize::MAX).min(first_suspect);
        let (mut before, earliest) = (VecDeque::from(before), self.now);
        let earliest = before
            .front()
            .and_then(|frame| frame.place.syncpoint)
            .map_or(earliest, |(_, time)| time);
        before.drain(..first_suspect).for_each(|frame| self.release(frame));
        let from = self.now.max(earliest);

        let recent = |stream: usize| self.histories[stream].since(self.losses);
        let next_syncpoint = after.first().and_then(|frame| Some(frame.place.syncpoint?.1));
        let neighbours = Neighbours { earliest, before: &recent, after: trusted, next_syncpoint };
        let salvaged = salvage.map(|salvage| salvage.timed(&neighbours)).unwrap_or_default();

        for frame in before {
            let later = salvaged.iter().chain(trusted).filter(|later| later.stream == frame.stream);
            let history = &self.histories[frame.stream];
            if is_misplaced(&frame)
                || history.is_behind(&frame)
                || history.is_ahead(&frame, later.take(CONTEXT))
            {
                self.out.push_back(frame.change(ChangeKind::ProvedFalse));
            } else {
                self.release(frame);
            }
        }
        if let Some(first) = salvaged.first() {
            damage.offset = damage.offset.min(first.place.start);
            damage.len = first.place.start - damage.offset;
        }
        self.out.push_back(Item::Note(Box::new(Note::Loss { from, to: None, damage })));
        self.losses += 1;
        for frame in salvaged {
            self.out.push_back(frame.change(ChangeKind::Salvaged));
            self.release(frame);
        }
        after.into_iter().for_each(|frame| self.hold(frame));
    }
}

impl Case {
    fn want_salvaged_streams(&mut self) {
        let streams = self.salvage.iter().flat_map(Salvage::streams);
        self.wanted.extend(streams.map(|stream| (stream, CONTEXT)));
    }
}
