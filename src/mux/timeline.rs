//! The timestamps that a reader will derive, and when a syncpoint is advised.

use super::queue::Accepted;
use crate::syntax::codes::flag;
use crate::syntax::stream_header::{PtsCoding, StreamHeader};
use crate::{Buf, DtsQueue, Heap, Result, TimeBase, Timestamp};

/// What is known of one stream's timestamps so far.
pub struct PtsState {
    pub base: TimeBase,
    pub coding: PtsCoding,
    pub last_pts: u64,
    dts: DtsQueue,
    highest_pts: u64,
    last_key_pts: u64,
    /// The stream's last frame was not a keyframe.
    mid_group: bool,
}

pub struct Timeline {
    pub streams: Buf<PtsState>,
    highest_dts: Timestamp,
    /// Frames that came too late for the ordering rules.
    pub late_frames: u64,
}

impl Timeline {
    pub fn new(heap: Heap, streams: &[StreamHeader]) -> Result<Self> {
        let states = streams.iter().map(|header| PtsState {
            base: header.stream.time_base,
            coding: header.pts_coding,
            last_pts: 0,
            dts: DtsQueue::new(heap, header.stream.decode_delay),
            highest_pts: 0,
            last_key_pts: 0,
            mid_group: false,
        });
        let highest_dts =
            streams.first().map_or(Timestamp::ZERO, |first| first.stream.time_base.at(0));
        Ok(Self { streams: Buf::collect(heap, states)?, highest_dts, late_frames: 0 })
    }

    /// The specification advises a syncpoint before a keyframe that follows another kind of frame.
    #[inline]
    pub fn advises_syncpoint(&self, frame: &Accepted<'_>) -> bool {
        frame.flags & flag::KEY != 0 && self.streams[frame.stream].mid_group
    }

    /// Chooses the `global_key_pts` of a syncpoint before `frame`, and resets each stream's last pts to it.
    pub fn synchronise(&mut self, frame: &Accepted<'_>) -> Timestamp {
        // The highest dts so far leaves one stream's last pts as it is, so its usual frame code still fits.
        // After a gap the frame's own dts serves better: it is where seeks will expect the syncpoint.
        let state = &self.streams[frame.stream];
        let resumed = state.dts.peek(frame.pts).filter(|&dts| {
            state.base.at(dts.saturating_sub(state.coding.max_distance)) > self.highest_dts
        });
        let time = resumed.map_or(self.highest_dts, |dts| state.base.at(dts));
        self.streams.iter_mut().for_each(|state| state.last_pts = time.floor_in(state.base));
        time
    }

    #[inline(always)]
    pub fn advance(&mut self, frame: &Accepted<'_>) -> Result<()> {
        let (state, key) = (&mut self.streams[frame.stream], frame.flags & flag::KEY != 0);
        let dts = state.dts.push(frame.pts)?;
        let mut late = key && frame.pts < state.last_key_pts;
        match dts.map(|dts| state.base.at(dts)) {
            Some(dts) if dts.cmp(&self.highest_dts).is_ge() => self.highest_dts = dts,
            _ => late |= state.base.at(frame.pts).cmp(&self.highest_dts).is_lt(),
        }
        self.late_frames += u64::from(late);
        if key {
            state.last_key_pts = frame.pts;
        }
        (state.last_pts, state.mid_group) = (frame.pts, !key);
        state.highest_pts = state.highest_pts.max(frame.pts);
        Ok(())
    }

    /// The lowest dts that a frame after a syncpoint at `time` can have.
    pub fn lowest_future_dts(&self, time: Timestamp) -> Timestamp {
        self.streams
            .iter()
            .filter_map(|state| Some(state.base.at(state.dts.lowest()?)))
            .fold(time, Timestamp::min)
    }

    pub fn highest_pts(&self) -> Timestamp {
        self.streams
            .iter()
            .map(|state| state.base.at(state.highest_pts))
            .fold(self.highest_dts, Timestamp::max)
    }
}
