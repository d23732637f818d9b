//! The pts of one stream's salvaged frames.
//!
//! A header has a step from the last pts, the low bits of its pts, or all of it. So the frames fall into up to three
//! runs: those known only against each other, those known except for a multiple of a period, and those known in
//! full. Each run is placed against the frames after it, the last run first.

use crate::codec::{FrameLengths, can_reorder};
use crate::remux::item::OwnedFrame;
use crate::syntax::codes::flag;
use crate::syntax::frame::FrameHeader;
use crate::syntax::stream_header::PtsCoding;
use crate::{Heap, Result, Stream, TimeBase, Timestamp};

/// The pts from which a run is counted until it is placed. It is a multiple of every period.
const PROVISIONAL: u64 = 1 << 62;
/// So many steps show a stream's habit.
const MIN_STEPS: usize = 8;
/// How many of the frames after a run are looked at.
const MAX_FOLLOWING: usize = 64;

/// What is known of the time on both sides of the damage.
pub struct Neighbours<'a> {
    /// No frame in the damage has an earlier pts.
    pub earliest: Timestamp,
    /// A stream's last pts before it and after any earlier damage, in the order of the file.
    pub before: &'a dyn Fn(usize) -> Vec<u64>,
    /// The frames right after it.
    pub after: &'a [OwnedFrame],
    /// No frame in the damage has a later dts. `None` if no frame follows.
    pub next_syncpoint: Option<Timestamp>,
}

/// What the headers of a run tell of its pts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Known {
    Steps,
    LowBits,
    All,
}

/// What a stream's header tells of its times.
pub struct StreamFacts {
    time_base: TimeBase,
    decode_delay: usize,
    can_reorder: bool,
    lengths: FrameLengths,
}

impl StreamFacts {
    pub fn of(stream: &Stream) -> Result<Self> {
        Ok(Self {
            time_base: stream.time_base,
            decode_delay: stream.decode_delay as usize,
            can_reorder: can_reorder(stream),
            lengths: FrameLengths::new(stream, Heap::GLOBAL)?,
        })
    }
}

pub struct Context<'a> {
    pub stream: &'a StreamFacts,
    pub coding: PtsCoding,
    pub neighbours: &'a Neighbours<'a>,
    /// The last pts before the damage.
    pub before: Vec<u64>,
    /// The stream's highest pts, if the frames are its last.
    pub highest: Option<u64>,
}

impl Context<'_> {
    /// Those of `frames` whose pts is certain. `after` are the stream's frames after the next syncpoint.
    pub fn time(
        &self,
        frames: Vec<(OwnedFrame, FrameHeader)>,
        after: &[&OwnedFrame],
    ) -> Vec<OwnedFrame> {
        let mut timed = Vec::new();
        for (known, mut run) in self.runs(frames).into_iter().rev() {
            let following: Vec<_> =
                timed.iter().chain(after.iter().copied()).take(MAX_FOLLOWING).collect();
            // A writer that has coded only steps so far codes a pts because the step there is an unusual one.
            if known == Known::Steps && !timed.is_empty() && lag(&pts_of(run.iter())) == 0 {
                break;
            }
            let Some(shift) = self.shift(known, &run, &following) else { break };
            run.iter_mut().for_each(|frame| frame.pts = frame.pts.wrapping_add(shift));
            if !self.fits_between_neighbours(&run) {
                break;
            }
            run.append(&mut timed);
            timed = run;
        }
        timed
    }

    fn runs(&self, frames: Vec<(OwnedFrame, FrameHeader)>) -> Vec<(Known, Vec<OwnedFrame>)> {
        let (mut runs, mut last) = (Vec::<(Known, Vec<_>)>::new(), PROVISIONAL);
        for (mut frame, header) in frames {
            let known = match header.has(flag::CODED_PTS) {
                false => Known::Steps,
                true if header.pts < 1 << self.coding.msb_shift => Known::LowBits,
                true => Known::All,
            };
            frame.pts = header.full_pts(last, self.coding);
            last = frame.pts;
            match runs.last_mut() {
                Some((so_far, run)) if *so_far >= known => run.push(frame),
                _ => runs.push((known, vec![frame])),
            }
        }
        runs
    }

    /// What must be added to the pts of `run`, wrapping, if that is certain.
    fn shift(&self, known: Known, run: &[OwnedFrame], following: &[&OwnedFrame]) -> Option<u64> {
        if known == Known::All {
            return Some(0);
        }
        let period = if known == Known::LowBits { 1 << self.coding.msb_shift } else { 1 };
        let (own, next) = (pts_of(run), pts_of(following.iter().copied()));
        let top = own.iter().copied().max().unwrap_or(0);
        let true_top = match self.highest {
            Some(highest) if next.is_empty() && !self.stream.can_reorder => Some(highest),
            _ => self
                .top_by_steady_rate(&own, &next)
                .or_else(|| self.top_by_frame_lengths(run, following)),
        };
        let exact = true_top.map(|true_top| true_top.wrapping_sub(top));
        exact
            .filter(|shift| shift.is_multiple_of(period))
            .or_else(|| self.shift_by_usual_steps(&own, &next, period))
    }

    /// The highest pts of a run, in a stream that has a frame at every step: the highest that `next` leaves free.
    fn top_by_steady_rate(&self, own: &[u64], next: &[u64]) -> Option<u64> {
        let runs = [&self.before[..], own, next];
        let lag = runs.into_iter().map(lag).max()?;
        // A run that is no longer than the lag may lack the highest pts before the syncpoint.
        if own.len() <= lag || next.len() <= 2 * lag {
            return None;
        }
        // Reordering leaves gaps at both ends of a run.
        let inner_steps = |run: &[u64]| -> Vec<_> {
            steps(sorted(run).get(lag..run.len().saturating_sub(lag)).unwrap_or_default()).collect()
        };
        let all_steps = runs.map(inner_steps).concat();
        let step = u64::try_from(*all_steps.first()?).ok().filter(|&step| step > 0)?;
        if all_steps.len() < MIN_STEPS || all_steps.iter().any(|&other| other != all_steps[0]) {
            return None;
        }
        let start = &sorted(next)[..=lag];
        let last_gap = start.windows(2).rfind(|pair| pair[1] - pair[0] != step).map(|pair| pair[1]);
        let top = last_gap.unwrap_or(start[0]).checked_sub(step)?;
        let shift = top.wrapping_sub(own.iter().copied().max()?);
        let joined: Vec<_> =
            own.iter().map(|pts| pts.wrapping_add(shift)).chain(next.iter().copied()).collect();
        inner_steps(&joined).iter().all(|&other| other == all_steps[0]).then_some(top)
    }

    /// The last pts of a run, in a stream whose every frame starts where its codec says that the one before ends.
    fn top_by_frame_lengths(&self, run: &[OwnedFrame], following: &[&OwnedFrame]) -> Option<u64> {
        let mut codec = self.stream.lengths.clone();
        let frames: Vec<_> = run.iter().chain(following.iter().copied()).collect();
        let length_of = |frame: &&OwnedFrame| Some(codec.next(&frame.data)?.nearest_in(frame.base));
        let (lengths, last): (Vec<_>, _) = (frames.iter().map(length_of).collect(), run.len() - 1);
        // The length of the first frame can depend on the frame before it, which is lost.
        let checked = (1..frames.len() - 1).filter(|&at| at != last);
        let is_steady = last > 0
            && !self.stream.can_reorder
            && checked.clone().count() >= MIN_STEPS
            && { checked }
                .all(|at| lengths[at] == Some(frames[at + 1].pts.wrapping_sub(frames[at].pts)));
        let ends = following.first().zip(lengths[last]).filter(|_| is_steady);
        ends.and_then(|(next, length)| next.pts.checked_sub(length))
    }

    /// The one multiple of `period` that makes the step from a run to `next` like the stream's other steps.
    fn shift_by_usual_steps(&self, own: &[u64], next: &[u64], period: u64) -> Option<u64> {
        let all_steps = || [&self.before[..], own, next].into_iter().flat_map(steps);
        let (least, most) = (all_steps().min()?, all_steps().max()?);
        let provisional = next.first()?.wrapping_sub(*own.last()?);
        let step = least.checked_add((provisional.wrapping_sub(least as u64) % period) as i64)?;
        let is_certain =
            all_steps().count() >= MIN_STEPS && most.abs_diff(least) < period && period > 1;
        (is_certain && step <= most).then(|| provisional.wrapping_sub(step as u64))
    }

    /// Whether the placed `run` keeps the rules on order, against the syncpoints and the frames before the damage.
    fn fits_between_neighbours(&self, run: &[OwnedFrame]) -> bool {
        let (base, own) = (self.stream.time_base, pts_of(run));
        let delay = self.stream.decode_delay.max(lag(&own)).max(lag(&self.before));
        let own = sorted(&own);
        let highest_dts = |pts: &[u64]| pts.iter().rev().nth(delay).copied();
        let next_syncpoint = self.neighbours.next_syncpoint;
        own.last().is_some_and(|&top| top < PROVISIONAL)
            && base.at(own[0]) >= self.neighbours.earliest
            && highest_dts(&sorted(&self.before)).is_none_or(|dts| own[0] >= dts)
            && highest_dts(&own).zip(next_syncpoint).is_none_or(|(dts, time)| base.at(dts) <= time)
    }
}

fn pts_of<'a>(frames: impl IntoIterator<Item = &'a OwnedFrame>) -> Vec<u64> {
    frames.into_iter().map(|frame| frame.pts).collect()
}

fn sorted(pts: &[u64]) -> Vec<u64> {
    let mut sorted = pts.to_vec();
    sorted.sort_unstable();
    sorted
}

fn steps(pts: &[u64]) -> impl Iterator<Item = i64> {
    pts.windows(2).map(|pair| pair[1].wrapping_sub(pair[0]) as i64)
}

/// The most frames in a row that are below the highest pts so far. It is 0 without reordering.
fn lag(pts: &[u64]) -> usize {
    let (mut highest, mut below, mut most) = (0, 0, 0);
    for &pts in pts {
        below = if pts < highest { below + 1 } else { 0 };
        (highest, most) = (highest.max(pts), most.max(below));
    }
    most
}
