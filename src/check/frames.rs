//! What the scanner needs to give a frame its length and its times.

use std::collections::BTreeMap;

use crate::demux::SyncpointTime;
use crate::syntax::codes::flag;
use crate::syntax::frame::{FrameHeader, pts_distance};
use crate::syntax::main_header::{MAX_ELIDED_FRAME, MainHeader};
use crate::syntax::stream_header::{PtsCoding, StreamHeader};
use crate::{DtsQueue, Error, ErrorKind, Frame, Heap, Result, TimeBase};

/// A whole frame.
pub(super) struct FrameFacts {
    pub header: FrameHeader,
    /// The length of the payload, with its elision header and without side data.
    pub len: u64,
    /// `None` without a syncpoint since the start or the last damage, or without the stream's header.
    pub timed: Option<Timed>,
}

#[derive(Clone, Copy)]
pub(super) struct Timed {
    pub frame: Frame,
    pub stream: StreamTiming,
    /// The specification's `abs(pts - last_pts)`.
    pub distance: u64,
}

/// What a stream's header says of time.
#[derive(Clone, Copy)]
pub(super) struct StreamTiming {
    pub base: TimeBase,
    pub coding: PtsCoding,
    pub decode_delay: u32,
    /// It is video with `FLAG_FIXED_FPS`.
    pub fixed_fps: bool,
}

/// How many bytes follow `header` in the file.
pub(super) fn stored_len(header: &FrameHeader, main: &MainHeader) -> Result<u64> {
    let bad = |message| Error::new(ErrorKind::BadFrame, message);
    if header.has(flag::INVALID) {
        return Err(bad(&"a frame's coded flags mark it as invalid"));
    }
    if header.stream >= main.stream_count {
        return Err(bad(&"a frame names a stream that does not exist"));
    }
    let elided = usize::try_from(header.header_idx).ok().and_then(|idx| main.elision.get(idx));
    let elided = elided.ok_or(bad(&"a frame names an elision header that does not exist"))?;
    if header.size > MAX_ELIDED_FRAME {
        return Ok(header.size);
    }
    header
        .size
        .checked_sub(elided.len() as u64)
        .ok_or(bad(&"a frame is shorter than its elision header"))
}

struct RunningTimes {
    /// The number of the syncpoint that `last_pts` follows.
    syncpoint: u64,
    last_pts: u64,
    dts: DtsQueue,
}

/// Each stream's `last_pts` and dts. A syncpoint or damage costs no work for a stream that has no frame.
#[derive(Default)]
pub(super) struct FrameTimes {
    streams: BTreeMap<u64, StreamTiming>,
    running: BTreeMap<u64, RunningTimes>,
    syncpoints: u64,
    syncpoint_time: Option<SyncpointTime>,
    after_loss: bool,
}

impl FrameTimes {
    /// Takes a stream's first readable header.
    pub fn add_stream(&mut self, header: &StreamHeader) {
        let stream = &header.stream;
        self.streams.entry(header.id).or_insert(StreamTiming {
            base: stream.time_base,
            coding: header.pts_coding,
            decode_delay: stream.decode_delay,
            fixed_fps: stream.fixed_fps && matches!(stream.class, crate::Class::Video(_)),
        });
    }

    pub fn syncpoint(&mut self, time: SyncpointTime) {
        self.syncpoints += 1;
        self.syncpoint_time = Some(time);
    }

    pub fn lose(&mut self) {
        self.running.clear();
        (self.syncpoint_time, self.after_loss) = (None, true);
    }

    pub fn frame(
        &mut self,
        header: FrameHeader,
        position: u64,
        len: u64,
        heap: Heap,
    ) -> Result<FrameFacts> {
        let Some((&stream, time)) = self.streams.get(&header.stream).zip(self.syncpoint_time)
        else {
            return Ok(FrameFacts { header, len, timed: None });
        };
        let state = self.running.entry(header.stream).or_insert_with(|| RunningTimes {
            syncpoint: 0,
            last_pts: 0,
            dts: DtsQueue::new(heap, stream.decode_delay),
        });
        if state.syncpoint != self.syncpoints {
            (state.syncpoint, state.last_pts) =
                (self.syncpoints, time.last_pts(&header, stream.base, stream.coding));
        }
        let pts = header.full_pts(state.last_pts, stream.coding);
        let distance = pts_distance(pts, std::mem::replace(&mut state.last_pts, pts));
        let frame = Frame {
            stream: header.stream as usize,
            pts,
            dts: state.dts.push(pts)?,
            len: usize::try_from(len).unwrap_or(usize::MAX),
            position,
            key: header.has(flag::KEY),
            eor: header.has(flag::EOR),
            after_loss: std::mem::take(&mut self.after_loss),
        };
        Ok(FrameFacts { header, len, timed: Some(Timed { frame, stream, distance }) })
    }
}
