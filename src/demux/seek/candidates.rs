//! The best keyframes that the scans of one seek have met.

use crate::demux::target::Boundary;
use crate::demux::walker::RawFrame;
use crate::syntax::codes::flag;
use crate::{Buf, Class, Heap, Result, Seek, Stream, Target, TimeBase, Timestamp};

#[derive(Clone, Copy)]
pub struct FoundKeyframe {
    pub stream: usize,
    /// The position of the syncpoint before the frame.
    pub syncpoint: u64,
    pub position: u64,
    pub time: Timestamp,
    pub eor: bool,
}

/// What the scans have found of one stream.
pub struct StreamCandidate {
    pub active: bool,
    /// A frame of this stream may lie before a syncpoint whose time is below its pts. Video is always taken to,
    /// since writers that copy a stream often leave its `decode_delay` at 0.
    pub reorders: bool,
    base: TimeBase,
    /// The first pts that is not below the boundary.
    pub first_above: u64,
    /// Of the keyframes below the boundary, the last in the file.
    pub below: Option<FoundKeyframe>,
    highest_pts: u64,
}

pub struct Candidates {
    pub streams: Buf<StreamCandidate>,
    boundary: Boundary,
    /// Of the active streams' keyframes that are not below the boundary, the first in the file.
    pub above: Option<FoundKeyframe>,
}

impl Candidates {
    pub fn new(heap: Heap) -> Self {
        let boundary = Seek::backward(Target::Seconds(0.0)).boundary(Timestamp::ZERO);
        Self { streams: Buf::new(heap), boundary, above: None }
    }

    pub fn begin(
        &mut self,
        streams: &[Stream],
        is_active: impl Fn(usize) -> bool,
        boundary: Boundary,
    ) -> Result<()> {
        (self.boundary, self.above) = (boundary, None);
        self.streams.clear();
        streams.iter().enumerate().try_for_each(|(number, stream)| {
            self.streams.push(StreamCandidate {
                active: is_active(number),
                reorders: stream.decode_delay > 0 || matches!(stream.class, Class::Video(_)),
                base: stream.time_base,
                first_above: boundary.first_above(stream.time_base),
                below: None,
                highest_pts: 0,
            })
        })
    }

    /// Whether `active` names the streams that are active now.
    pub fn has_active(&self, active: &[bool]) -> bool {
        self.streams.iter().map(|candidate| &candidate.active).eq(active)
    }

    pub fn clear(&mut self) {
        self.above = None;
        self.streams.iter_mut().for_each(|candidate| candidate.below = None);
    }

    pub fn boundary(&self) -> Boundary {
        self.boundary
    }

    pub fn is_forward(&self) -> bool {
        self.boundary.is_forward()
    }

    pub fn note(&mut self, frame: &RawFrame, syncpoint: u64) {
        let candidate = &mut self.streams[frame.stream];
        candidate.highest_pts = candidate.highest_pts.max(frame.pts);
        if frame.flags & flag::KEY == 0 {
            return;
        }
        let eor = frame.flags & flag::EOR != 0;
        let key = FoundKeyframe {
            stream: frame.stream,
            syncpoint,
            position: frame.position,
            time: candidate.base.at(frame.pts),
            eor,
        };
        if frame.pts < candidate.first_above {
            if candidate.below.is_none_or(|known| known.position < key.position) {
                candidate.below = Some(key);
            }
        } else if candidate.active && self.above.is_none_or(|known| known.position > key.position) {
            self.above = Some(key);
        }
    }

    /// The answer to a backward seek, among the active streams that `counts` accepts by number.
    pub fn first_below(&self, counts: impl Fn(usize) -> bool) -> Option<FoundKeyframe> {
        let candidates = self
            .streams
            .iter()
            .enumerate()
            .filter(|(number, candidate)| candidate.active && counts(*number));
        candidates
            .filter_map(|(_, candidate)| candidate.below)
            .filter(|key| !key.eor)
            .min_by_key(|key| key.position)
    }

    pub fn highest_pts(&self) -> Timestamp {
        self.streams
            .iter()
            .map(|candidate| candidate.base.at(candidate.highest_pts))
            .max()
            .unwrap_or(Timestamp::ZERO)
    }
}
