//! Makes the timestamps of one input valid, whatever happened to it.
//!
//! Damage shows some way after it begins, and the frames in between may be false, with any pts. So frames are
//! held back until no damage can concern them. Those that damage does follow are suspects, and are judged against
//! the frames after it. A suspect that fits is kept, since it cannot be told from a true frame.

use std::collections::VecDeque;

use nut::{Class, Damage, DamageLog, Stream, TimeBase, Timestamp};

use super::track::{Track, Witness};
use super::unit::Unit;
use crate::time::{Extent, later};

/// Damage shows within the largest `max_distance` of where it begins.
const REACH: u64 = 64 << 10;
/// A chain of false frames breaks long before it has this many.
const MAX_SUSPECTS: usize = 1024;
/// A frame that falls back in time is false if it is one of this many before damage.
const SURELY_FALSE: usize = 8;
/// How many frames after damage or headers serve to judge it.
const JURY: usize = 32;
/// The jury is not waited for once the frames held have this many bytes.
const MAX_HELD: u64 = 64 << 20;
/// A suspect is false if it is this many seconds ahead of the whole jury.
const LEAD: u64 = 1;
/// The timestamps have started again if they fall by this many seconds after headers or damage.
const FALL_AT_BREAK: u64 = 2;
/// The same anywhere else.
const FALL: u64 = 5;

/// A stretch of the output's time that damage took.
pub struct Loss {
    pub from: Timestamp,
    /// `None` if no frame follows.
    pub to: Option<Timestamp>,
    pub damage: Damage,
}

/// What was lost or changed.
#[derive(Default)]
pub struct Account {
    pub losses: Vec<Loss>,
    pub unlisted_losses: u64,
    pub lost_bytes: u64,
    pub false_frames: u64,
    pub raised_frames: u64,
    pub lowered_frames: u64,
    pub restarts: u64,
}

/// What lies between a frame and the one before.
#[derive(Default)]
struct Gap {
    damage: Option<Damage>,
    /// There is damage, or room for the headers of a second file.
    is_break: bool,
}

struct Held {
    unit: Unit,
    gap: Gap,
    /// The payload bytes before it.
    offset: u64,
    /// For a suspect, the number of the first frame after the damage.
    jury: Option<u64>,
}

struct Lane {
    base: TimeBase,
    track: Track,
    witness: Option<Witness>,
    /// Its pts never fall in a sound file, whatever its header says.
    is_audio: bool,
    /// The time of the syncpoint before its last frame.
    syncpoint: Timestamp,
    /// The ticks added to each pts since the timestamps last started again.
    shift: u64,
    /// In the output's time.
    extent: Extent,
}

pub struct Sieve {
    /// For each stream of the output, whether or not it comes from this input.
    lanes: Vec<Lane>,
    /// A shift is a whole number of these ticks, so that pictures and sound move together.
    coarsest: TimeBase,
    /// Frames are not held back.
    is_eager: bool,
    /// The input's streams are interleaved closely enough for one to be judged by another.
    is_interleaved: bool,
    held: VecDeque<Held>,
    /// The number of the first frame in `held`.
    released: u64,
    bytes: u64,
    gap: Gap,
    syncpoint: Timestamp,
    has_ended: bool,
    /// The highest dts given out.
    now: Timestamp,
    pub account: Account,
}

impl Sieve {
    pub fn new(streams: &[Stream], is_eager: bool, is_interleaved: bool) -> Self {
        let lane = |stream: &Stream| Lane {
            base: stream.time_base,
            track: Track::new(stream.decode_delay),
            witness: Witness::of(stream),
            is_audio: matches!(stream.class, Class::Audio(_)) && stream.decode_delay == 0,
            syncpoint: Timestamp::ZERO,
            shift: 0,
            extent: Extent::default(),
        };
        let continuous = streams
            .iter()
            .filter(|stream| matches!(stream.class, Class::Video(_) | Class::Audio(_)));
        let coarsest = continuous.map(|stream| stream.time_base).max_by_key(|base| base.at(1));
        Self {
            lanes: streams.iter().map(lane).collect(),
            coarsest: coarsest.unwrap_or(TimeBase::MILLISECONDS),
            is_eager,
            is_interleaved,
            held: VecDeque::new(),
            released: 0,
            bytes: 0,
            gap: Gap::default(),
            syncpoint: Timestamp::ZERO,
            has_ended: false,
            now: Timestamp::ZERO,
            account: Account::default(),
        }
    }

    pub fn push(&mut self, unit: Unit) {
        let lane = &mut self.lanes[unit.stream];
        let is_first = std::mem::replace(&mut lane.syncpoint, self.syncpoint) < self.syncpoint;
        if is_first && lane.is_audio && unit.time() >= self.syncpoint && !self.gap.is_break {
            self.lower_to(&unit);
        }
        let offset = self.bytes;
        self.bytes += unit.data.len() as u64;
        self.held.push_back(Held { unit, gap: std::mem::take(&mut self.gap), offset, jury: None });
    }

    /// The time of the syncpoint before the next frame.
    pub fn push_syncpoint(&mut self, time: Timestamp) {
        self.syncpoint = time;
    }

    /// Damage that breaks no rule can send a stream's pts ahead until the next syncpoint. `first`, the stream's first
    /// frame after one, has a true pts, so the frames before it give way rather than those that follow.
    fn lower_to(&mut self, first: &Unit) {
        let ceiling = later(first.time(), FALL_AT_BREAK);
        for held in self.held.iter_mut().rev() {
            if held.unit.stream == first.stream {
                if held.unit.pts <= first.pts || held.unit.time() > ceiling {
                    break;
                }
                held.unit.pts = first.pts;
                self.account.lowered_frames += 1;
            }
            if held.gap.is_break {
                break;
            }
        }
    }

    /// Headers may lie before the next frame.
    pub fn push_break(&mut self) {
        self.gap.is_break = true;
    }

    pub fn push_damage(&mut self, damage: Damage) {
        self.account.lost_bytes = self.account.lost_bytes.saturating_add(damage.len);
        self.gap.is_break = true;
        match &mut self.gap.damage {
            Some(earlier) => earlier.len = earlier.len.saturating_add(damage.len),
            none => *none = Some(damage),
        }
        let jury = self.released + self.held.len() as u64;
        let unjudged = self.held.iter_mut().rev().take_while(|held| held.jury.is_none());
        unjudged.for_each(|held| held.jury = Some(jury));
    }

    pub fn end(&mut self) {
        self.has_ended = true;
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// The next frame, or `None` if more must be pushed first or none are left.
    pub fn pop(&mut self) -> Option<Unit> {
        while self.is_front_ready() {
            if self.front_restarts() {
                self.restart();
            }
            let is_false = self.is_front_false();
            let Held { mut unit, gap, .. } = self.held.pop_front()?;
            self.released += 1;
            if let Some(damage) = gap.damage {
                let resumed = unit.pts.saturating_add(self.lanes[unit.stream].shift);
                self.note_loss(damage, Some(unit.base.at(resumed)));
            }
            if !is_false {
                self.admit(&mut unit);
                return Some(unit);
            }
            self.account.false_frames += 1;
        }
        if let Some(damage) = self.gap.damage.take_if(|_| self.has_ended) {
            self.note_loss(damage, None);
        }
        None
    }

    /// Corrects the header of output stream `number` where its frames have disproved it.
    pub fn correct(&self, number: usize, stream: &mut Stream) {
        self.lanes[number].witness.iter().for_each(|witness| witness.correct(stream));
    }

    fn is_front_ready(&self) -> bool {
        let (Some(front), Some(back)) = (self.held.front(), self.held.back()) else { return false };
        let is_out_of_reach = back.offset - front.offset > REACH || self.held.len() > MAX_SUSPECTS;
        let jury = self.jury_start(front).or(front.gap.is_break.then_some(0));
        let has_jury = jury.is_none_or(|start| self.held.len() >= start + JURY);
        (is_out_of_reach && (has_jury || back.offset - front.offset > MAX_HELD))
            || self.has_ended
            || self.is_eager
    }

    /// Where the jury of a suspect starts in `held`.
    fn jury_start(&self, held: &Held) -> Option<usize> {
        held.jury.map(|number| (number - self.released) as usize)
    }

    /// The frames from the front to the next break that can be believed. The first one after a break always can.
    fn opening(&self) -> impl Iterator<Item = &Unit> {
        let rest = self.held.iter().take(JURY).skip(1).take_while(|held| !held.gap.is_break);
        let believed = self.held.front().into_iter().chain(rest.filter(|held| held.jury.is_none()));
        believed.map(|held| &held.unit)
    }

    fn front_restarts(&self) -> bool {
        let Held { unit, gap, jury, .. } = &self.held[0];
        let track = |unit: &Unit| &self.lanes[unit.stream].track;
        match gap.is_break {
            true => self.opening().any(|unit| restarts(track(unit), unit)),
            false => jury.is_none() && falls_by(track(unit), unit, FALL),
        }
    }

    /// Has the frames from the front on follow those that have been given out.
    fn restart(&mut self) {
        let start = self.opening().map(Unit::time).min().unwrap_or(Timestamp::ZERO);
        let ends =
            self.lanes.iter().filter_map(|lane| Some(lane.base.at(lane.extent.end(lane.base)?)));
        let end = ends.max().unwrap_or(Timestamp::ZERO);
        let shift = end.ceil_in(self.coarsest).saturating_sub(start.floor_in(self.coarsest));
        for lane in &mut self.lanes {
            lane.shift = self.coarsest.at(shift).ceil_in(lane.base);
            // A stream may start before the frames seen so far, as far as the shift leaves room.
            lane.track.restart(end.ceil_in(lane.base).saturating_sub(lane.shift));
            lane.witness.iter_mut().for_each(Witness::restart);
        }
        self.account.restarts += 1;
    }

    fn is_front_false(&self) -> bool {
        let Some(jury_start) = self.jury_start(&self.held[0]) else { return false };
        let suspect = &self.held[0].unit;
        let track = &self.lanes[suspect.stream].track;
        if !track.admits(suspect) {
            // Further from the damage it may be a true frame behind a false one that nothing exposed.
            return jury_start <= SURELY_FALSE;
        }
        // Another file's timestamps say nothing of this one's.
        let is_of_same_file = |unit: &&Unit| {
            let track = &self.lanes[unit.stream].track;
            !(falls_by(track, unit, FALL_AT_BREAK) || track.is_back_at_start(unit))
        };
        let jury = self
            .held
            .iter()
            .skip(jury_start)
            .take(JURY)
            .map(|held| &held.unit)
            .take_while(is_of_same_file);
        let peers = jury.clone().filter(|unit| unit.stream == suspect.stream);
        let others = || jury.map(Unit::time).max().filter(|_| self.is_interleaved);
        let latest = peers.clone().map(Unit::time).max().or_else(others);
        if latest.is_some_and(|latest| suspect.time() > later(latest, LEAD)) {
            return true;
        }
        // It is false if a later frame fits without it and not with it.
        let (mut without, mut with) = (track.clone(), track.clone());
        with.push(suspect);
        for peer in peers {
            if without.admits(peer) {
                if !with.admits(peer) {
                    return true;
                }
                without.push(peer);
                with.push(peer);
            }
        }
        false
    }

    /// Raises the frame's pts if the rules demand it, and puts it in the output's time.
    fn admit(&mut self, unit: &mut Unit) {
        let lane = &mut self.lanes[unit.stream];
        lane.witness.iter_mut().for_each(|witness| witness.see_pts(unit));
        if !lane.track.admits(unit) {
            unit.pts = lane.track.floor(unit);
            self.account.raised_frames += 1;
        }
        lane.track.push(unit);
        unit.pts = unit.pts.saturating_add(lane.shift);
        unit.dts = lane.track.dts().saturating_add(lane.shift);
        lane.witness.iter_mut().for_each(|witness| witness.see_dts(unit.dts));
        lane.extent.add(unit.pts, unit.eor);
        self.now = self.now.max(unit.decode_time());
    }

    fn note_loss(&mut self, damage: Damage, resumed: Option<Timestamp>) {
        if self.account.losses.len() < DamageLog::MAX_LISTED {
            let from = resumed.map_or(self.now, |resumed| resumed.min(self.now));
            self.account.losses.push(Loss { from, to: resumed, damage });
        } else {
            self.account.unlisted_losses += 1;
        }
    }
}

fn falls_by(track: &Track, unit: &Unit, seconds: u64) -> bool {
    unit.pts < track.dts() && later(unit.time(), seconds).ticks < track.dts()
}

/// Whether `unit`, which comes after a break, is from a second file.
fn restarts(track: &Track, unit: &Unit) -> bool {
    (track.is_back_at_start(unit) && !track.admits(unit)) || falls_by(track, unit, FALL_AT_BREAK)
}
