//! The rules on time: the order of frames, EOR, and what a syncpoint says of the frames around it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use super::findings::{Moment, Reporter, flag};
use super::frames::Timed;
use crate::syntax::syncpoint::Syncpoint;
use crate::{TimeBase, Timestamp};

/// A stream with fixed fps is wrong if this many frames pass and none is one tick after the last.
const FIXED_FPS_STEPS: u32 = 8;

#[derive(Default)]
struct StreamOrder {
    last_dts: Option<u64>,
    last_key_pts: u64,
    /// The pts of the last keyframe that followed another kind of frame.
    last_turn: Option<u64>,
    after_non_key: bool,
    eor: bool,
    /// The offset of the syncpoint before its last keyframe whose pts the file has reached. A back pointer must lead at
    /// least that far.
    anchor: Option<u64>,
    /// How many steps its dts has taken, or `u32::MAX` once a step was of exactly one tick.
    odd_steps: u32,
}

/// The state since the start or the last damage. The work for a syncpoint does not depend on the number of streams.
#[derive(Default)]
pub(super) struct TimeRules {
    orders: BTreeMap<usize, StreamOrder>,
    /// The highest dts, and the offset of its frame.
    max_dts: Option<(Timestamp, u64)>,
    /// The highest `global_key_pts`, and the offset of its syncpoint.
    floor: Option<(Timestamp, u64)>,
    /// The offsets of the first syncpoint and of the last.
    syncpoints: Option<(u64, u64)>,
    /// Keyframes whose pts no dts or syncpoint has reached yet, with their stream and syncpoint: at most `decode_delay`
    /// of a stream.
    early_keys: BinaryHeap<Reverse<(Timestamp, usize, u64)>>,
    /// The highest pts that has left `early_keys`.
    max_anchored: Option<Timestamp>,
    /// The anchor and number of each stream that has one and is not at EOR.
    anchors: BTreeSet<(u64, usize)>,
    streams_at_eor: u64,
    /// Whether damage has been met, so that the frames before it are unknown.
    partial: bool,
}

impl TimeRules {
    pub fn lose(&mut self) {
        *self = Self { partial: true, ..Self::default() };
    }

    /// Checks a frame. `could_follow_syncpoint` is set if no syncpoint comes right before it, though the file's mode
    /// allows one.
    pub fn frame(
        &mut self,
        timed: &Timed,
        could_follow_syncpoint: bool,
        report: &mut Reporter<'_>,
    ) {
        let Timed { frame, stream: timing, .. } = timed;
        let (stream, pts, at) = (frame.stream, frame.pts, frame.position);
        let time = timing.base.at(pts);
        let order = self.orders.entry(stream).or_default();

        if let Some(dts) = order.last_dts.filter(|&dts| pts < dts) {
            flag!(report, DTS_ORDER, at, "the dts of stream {stream} falls from {dts} to {pts}");
        } else if let Some((dts, other)) = self.max_dts.filter(|&(dts, _)| time < dts) {
            flag!(
                report,
                PTS_ORDER,
                at,
                "stream {stream} has pts {}, before the dts {} of the frame at byte {other}",
                Moment(time),
                Moment(dts)
            );
        }
        if let Some((floor, syncpoint)) = self.floor.take_if(|(floor, _)| time < *floor) {
            flag!(
                report,
                GLOBAL_KEY_PTS,
                syncpoint,
                "global_key_pts is {}, after the pts {} of the later frame at byte {at}",
                Moment(floor),
                Moment(time)
            );
        }
        if order.eor && !frame.eor && timing.decode_delay > 0 {
            flag!(
                report,
                EOR_UNSET,
                at,
                "stream {stream} goes on after EOR, though it has a decode_delay"
            );
        }
        if frame.key {
            if pts < order.last_key_pts {
                flag!(
                    report,
                    KEYFRAME_ORDER,
                    at,
                    "the keyframe pts of stream {stream} falls from {} to {pts}",
                    order.last_key_pts
                );
            }
            if order.after_non_key && !frame.eor {
                let gap = order
                    .last_turn
                    .replace(pts)
                    .map(|turn| timing.base.at(pts.saturating_sub(turn)));
                if could_follow_syncpoint && gap.is_some_and(|gap| gap > TimeBase::SECONDS.at(1)) {
                    flag!(
                        report,
                        SYNCPOINT_BEFORE_KEYFRAME,
                        at,
                        "a keyframe of stream {stream} follows other frames with no syncpoint before it"
                    );
                }
            }
            order.last_key_pts = pts;
            if let Some((_, syncpoint)) = self.syncpoints {
                self.early_keys.push(Reverse((time, stream, syncpoint)));
            }
        }
        order.after_non_key = !frame.key;

        if order.eor != frame.eor {
            order.eor = frame.eor;
            if frame.eor {
                self.streams_at_eor += 1;
                order.anchor.inspect(|&anchor| _ = self.anchors.remove(&(anchor, stream)));
            } else {
                self.streams_at_eor -= 1;
                self.anchors.extend(order.anchor.map(|anchor| (anchor, stream)));
            }
        }

        let Some(dts) = frame.dts else { return };
        if let Some(last) = order.last_dts.replace(dts).filter(|_| timing.fixed_fps && !frame.eor) {
            order.odd_steps = if dts.wrapping_sub(last) == 1 {
                u32::MAX
            } else {
                order.odd_steps.saturating_add(1)
            };
        }
        let dts = timing.base.at(dts);
        if self.max_dts.is_none_or(|(max, _)| dts > max) {
            self.max_dts = Some((dts, at));
        }
        // Every later syncpoint has at least this time, so the keyframes up to it count for their back pointers.
        self.anchor_keys_up_to(dts);
    }

    fn anchor_keys_up_to(&mut self, now: Timestamp) {
        while let Some(&Reverse((time, stream, syncpoint))) =
            self.early_keys.peek().filter(|key| key.0.0 <= now)
        {
            self.early_keys.pop();
            self.max_anchored = self.max_anchored.max(Some(time));
            let order = self.orders.entry(stream).or_default();
            if order.anchor < Some(syncpoint) {
                order
                    .anchor
                    .replace(syncpoint)
                    .inspect(|&old| _ = self.anchors.remove(&(old, stream)));
                self.anchors.extend((!order.eor).then_some((syncpoint, stream)));
            }
        }
    }

    pub fn syncpoint(
        &mut self,
        syncpoint: &Syncpoint,
        at: u64,
        streams: u64,
        report: &mut Reporter<'_>,
    ) {
        let time = syncpoint.time;
        if let Some((dts, frame)) = self.max_dts.filter(|&(dts, _)| time < dts) {
            flag!(
                report,
                GLOBAL_KEY_PTS,
                at,
                "global_key_pts is {}, before the dts {} of the earlier frame at byte {frame}",
                Moment(time),
                Moment(dts)
            );
        }
        if self.floor.is_none_or(|(floor, _)| time >= floor) {
            self.floor = Some((time, at));
        }
        self.anchor_keys_up_to(time);
        let (first, previous) = self.syncpoints.unwrap_or((at, at));
        self.syncpoints = Some((first, at));

        let has_undecided_stream = self.anchors.len() as u64 + self.streams_at_eor < streams;
        // The pointer is not checked if its target is unknown: damage may hide it, or the time has fallen below a
        // keyframe that has already replaced its stream's anchor.
        if (self.partial && (has_undecided_stream || self.anchors.is_empty()))
            || self.max_anchored > Some(time)
        {
            return;
        }
        let range = syncpoint.back_range(at);
        let target = self.anchors.first().map(|&(anchor, _)| anchor);
        // Where the specification defines no target, writers point to one of these.
        let customary = (has_undecided_stream || target.is_none()).then_some([at, first, previous]);
        if !target.iter().chain(customary.iter().flatten()).any(|offset| range.contains(offset)) {
            let (coded, target) = (syncpoint.back_ptr_div16, target.unwrap_or(at));
            flag!(
                report,
                BACK_POINTER,
                at,
                "back_ptr_div16 is {coded}, but must be {} for the syncpoint at byte {target}",
                (at - target) / 16
            );
        }
    }

    pub fn finish(&self, end: u64, realtime: bool, report: &mut Reporter<'_>) {
        for (stream, order) in &self.orders {
            if (FIXED_FPS_STEPS..u32::MAX).contains(&order.odd_steps) {
                flag!(
                    report,
                    FIXED_FPS,
                    end,
                    "stream {stream} has fixed fps, but no two of its frames are one tick apart"
                );
            }
            if !order.eor && !realtime {
                flag!(report, FINAL_EOR, end, "stream {stream} does not end with an EOR frame");
            }
        }
    }
}
