//! Seeking without an index.
//!
//! First the two neighbouring syncpoints that enclose the target are found, by interpolation. No keyframe below the
//! target lies after the second. Then the scanned span grows backwards, guided by the back pointer of the first,
//! until it holds a keyframe of each stream that matters.

use super::candidates::{Candidates, FoundKeyframe, StreamCandidate};
use super::scan::{Found, Scanner};
use super::syncpoint_cache::{SyncpointCache, SyncpointPlace};
use crate::demux::layout::Layout;
use crate::demux::walker::LocatedSyncpoint;
use crate::io::InputBuffer;
use crate::{Result, Source};

/// Reading on for this far is cheaper than another jump.
const NEAR: u64 = 64 << 10;
/// A probe aims this far before its estimate, to land before the target.
const UNDERSHOOT: u64 = 40 << 10;
/// A back pointer further than this is approached in growing steps, since it may serve a stream that is not active.
const FAR: u64 = 1 << 20;

#[derive(Clone, Copy)]
enum Stage {
    /// Choosing where the next probe starts.
    Aim,
    /// Scanning from `from` for the first syncpoint that is not below the target.
    Probe { from: u64 },
    /// Deciding whether the scanned span must grow backwards.
    Widen,
    /// Scanning from `from` up to the span.
    Back { from: u64 },
    /// Scanning on from the span, for a forward seek.
    Onward,
}

pub struct Bisection {
    stage: Stage,
    data_start: u64,
    low: Option<SyncpointPlace>,
    /// No syncpoint below the target starts at or after this position.
    high: u64,
    /// The first syncpoint from `high`, if one is known.
    high_syncpoint: Option<SyncpointPlace>,
    probes: u32,
    /// Every frame from here to the syncpoint `after` has been seen.
    span_start: u64,
    /// The syncpoints that enclose the target.
    before: Option<LocatedSyncpoint>,
    after: Option<LocatedSyncpoint>,
    /// How far the next step back goes, when the back pointer does not tell.
    stride: u64,
    /// The first syncpoint of the scan under way.
    first_seen: Option<u64>,
    /// The scan under way may stop after its first region.
    may_cut_short: bool,
    damaged: bool,
}

impl Bisection {
    pub fn new(
        data_start: u64,
        end: u64,
        low: Option<SyncpointPlace>,
        high: Option<SyncpointPlace>,
    ) -> Self {
        let (low, high) =
            (low.filter(|low| low.position < end), high.filter(|high| high.position < end));
        Self {
            stage: Stage::Aim,
            data_start,
            low,
            high: high.map_or(end, |high| high.position),
            high_syncpoint: high,
            probes: 0,
            span_start: data_start,
            before: None,
            after: None,
            stride: NEAR,
            first_seen: None,
            may_cut_short: false,
            damaged: false,
        }
    }

    pub fn run<S: Source>(
        &mut self,
        scanner: &mut Scanner,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        candidates: &mut Candidates,
        cache: &mut SyncpointCache,
    ) -> Result<Option<FoundKeyframe>> {
        loop {
            let (from, stage) = match self.stage {
                Stage::Aim => {
                    let from = self.aim(candidates, scanner.end());
                    (self.before, self.probes) = (None, self.probes + 1);
                    (from, Stage::Probe { from })
                }
                Stage::Widen => match (self.step_back(candidates), self.after) {
                    (Some(from), _) => (from, Stage::Back { from }),
                    _ if !candidates.is_forward() => return Ok(candidates.first_below(|_| true)),
                    (None, Some(after)) if candidates.above.is_none() => {
                        (after.position, Stage::Onward)
                    }
                    _ => return Ok(candidates.above),
                },
                _ => {
                    let found = scanner.next(input, layout)?;
                    match &found {
                        Found::Frame(frame, syncpoint) => candidates.note(frame, *syncpoint),
                        Found::Syncpoint(located) => cache.add(located, scanner.end()),
                        Found::Damage => self.damaged = true,
                        Found::End => {}
                    }
                    if self.advance(&found, candidates, scanner) {
                        return Ok(if candidates.is_forward() {
                            candidates.above
                        } else {
                            candidates.first_below(|_| true)
                        });
                    }
                    continue;
                }
            };
            scanner.start(input, from)?;
            (self.stage, self.first_seen) = (stage, None);
        }
    }

    /// Where the target should lie, if time is linear between the nearest known syncpoints.
    fn estimate(&self, candidates: &Candidates) -> Option<u64> {
        let (low, high) = (self.low?, self.high_syncpoint?);
        let share = (candidates.boundary().seconds() - low.time.seconds())
            / (high.time.seconds() - low.time.seconds());
        Some(
            low.position
                + (high.position.saturating_sub(low.position) as f64 * share.clamp(0.0, 1.0))
                    as u64,
        )
    }

    fn aim(&self, candidates: &Candidates, end: u64) -> u64 {
        let Some(low) = self.low.map(|low| low.position) else { return self.data_start };
        let middle = low + self.high.saturating_sub(low) / 2;
        let guess = match self.estimate(candidates) {
            // Halving now and then bounds the number of probes when the bit rate is uneven.
            Some(_) if self.probes >= 4 && self.probes % 2 == 1 => middle,
            Some(estimate) => estimate
                .min(self.high)
                .saturating_sub(UNDERSHOOT << self.probes.saturating_sub(3).min(20)),
            None => self.high.saturating_sub(NEAR.max(end.saturating_sub(self.high))).max(middle),
        };
        if guess < low + NEAR / 2 { low } else { guess }
    }

    /// Acts on what a scan has found, and returns whether the seek is answered.
    fn advance(&mut self, found: &Found, candidates: &Candidates, scanner: &Scanner) -> bool {
        let is_first = self.first_seen.is_none();
        if let Found::Syncpoint(located) = found {
            self.first_seen.get_or_insert(located.position);
        }
        match (self.stage, found) {
            (Stage::Probe { from }, Found::Syncpoint(located)) => {
                self.probe_met(from, Some(located), candidates)
            }
            (Stage::Probe { from }, Found::End) => self.probe_met(from, None, candidates),
            (Stage::Back { from }, _) => {
                let region_ended = match found {
                    Found::Frame(..) => scanner.at_region_end(),
                    _ => !is_first,
                };
                if region_ended
                    && std::mem::take(&mut self.may_cut_short)
                    && self.back_pointer_settles(from, candidates)
                {
                    return true;
                }
                if matches!(found, Found::End)
                    || matches!(found, Found::Syncpoint(p) if p.position >= self.span_start)
                {
                    (self.span_start, self.stage) = (from, Stage::Widen);
                }
            }
            (Stage::Onward, _) => return candidates.above.is_some() || matches!(found, Found::End),
            _ => {}
        }
        false
    }

    /// A probe that began at `from` has met a syncpoint, or the end.
    fn probe_met(
        &mut self,
        from: u64,
        located: Option<&LocatedSyncpoint>,
        candidates: &Candidates,
    ) {
        let place = located.map(SyncpointPlace::from);
        if let Some(place) = place.filter(|place| candidates.boundary().is_above(place.time)) {
            (self.low, self.before) = (Some(place), located.copied());
            let goal = self.estimate(candidates).unwrap_or(self.high).min(self.high);
            let first = self.first_seen.unwrap_or(from);
            let stalled = place.position - first > 4 * NEAR
                && self.high.saturating_sub(place.position) > NEAR;
            if goal.saturating_sub(place.position) > NEAR + UNDERSHOOT || stalled {
                self.stage = Stage::Aim;
            }
        } else if self.before.is_some() || self.low.is_none_or(|low| from <= low.position) {
            (self.after, self.span_start, self.stage) = (located.copied(), from, Stage::Widen);
        } else {
            (self.high, self.high_syncpoint, self.stage) =
                (from, place.or(self.high_syncpoint), Stage::Aim);
        }
    }

    fn is_settled(&self, candidate: &StreamCandidate) -> bool {
        candidate.below.is_some_and(|key| key.position >= self.span_start)
    }

    /// Where the next scan starts, or `None` if nothing before the span can change the answer.
    fn step_back(&mut self, candidates: &Candidates) -> Option<u64> {
        let back =
            self.before.map_or(0, |before| *before.syncpoint.back_range(before.position).start());
        let has_answer =
            candidates.first_below(|stream| self.is_settled(&candidates.streams[stream])).is_some();
        // Behind the back pointer, a stream that does not reorder is at EOR or has no keyframe.
        let may_stop =
            candidates.is_forward() || (self.span_start <= back && has_answer && !self.damaged);
        let open = |candidate: &StreamCandidate| {
            candidate.active && !self.is_settled(candidate) && (candidate.reorders || !may_stop)
        };
        if self.span_start <= self.data_start || !candidates.streams.iter().any(open) {
            return None;
        }
        if back < self.span_start && self.span_start - back <= FAR.max(self.stride) {
            let shared = self
                .before
                .zip(self.after)
                .is_some_and(|(before, after)| before.shares_back_pointer(&after));
            self.may_cut_short = shared && back > self.data_start && !candidates.is_forward();
            return Some(back.max(self.data_start));
        }
        self.stride = self.stride.saturating_mul(2);
        Some(self.span_start.saturating_sub(self.stride).max(self.data_start))
    }

    /// Whether the one region from `from`, which the syncpoint after the target points back to, gives the answer.
    ///
    /// A back pointer leads to the region that holds some stream's last keyframe before the syncpoint. That cannot be a
    /// stream with a later keyframe in the scanned span. If only one other stream has a keyframe in the region, this is
    /// its last, and the frames between the region and the span need not be read.
    fn back_pointer_settles(&self, from: u64, candidates: &Candidates) -> bool {
        let in_region = |candidate: &&StreamCandidate| {
            candidate.below.is_some_and(|key| key.position >= from && !key.eor)
        };
        let unsettled =
            || candidates.streams.iter().filter(|candidate| !self.is_settled(candidate));
        !self.damaged
            && self.first_seen.is_some_and(|first| first < from + 16)
            && unsettled().filter(in_region).count() == 1
            && unsettled()
                .filter(|candidate| candidate.active)
                .all(|candidate| in_region(&candidate))
    }
}
