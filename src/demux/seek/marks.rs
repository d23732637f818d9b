//! The best keyframes that the scans of one seek have met.

use crate::demux::target::Boundary;
use crate::demux::walker::RawFrame;
use crate::syntax::codes::flag;
use crate::{Buf, Class, Heap, Result, Seek, Stream, Target, TimeBase, Timestamp};

#[derive(Clone, Copy)]
pub struct Hit {
    pub syncpoint: u64,
    pub position: u64,
    pub time: Timestamp,
    pub eor: bool,
}

pub struct Mark {
    pub active: bool,
    /// A frame of this stream may lie before a syncpoint whose time is below its pts. Video is always taken to,
    /// since writers that copy a stream often leave its `decode_delay` at 0.
    pub reorders: bool,
    base: TimeBase,
    /// The first pts that is not below the boundary.
    pub first_above: u64,
    /// Of the keyframes below the boundary, the last in the file.
    pub below: Option<Hit>,
    highest_pts: u64,
}

pub struct Marks {
    pub streams: Buf<Mark>,
    boundary: Boundary,
    forward: bool,
    /// Of the active streams' keyframes that are not below the boundary, the first in the file.
    pub above: Option<Hit>,
}

fn is_active(streams: &[Stream], chosen: Option<&[usize]>, stream: usize) -> bool {
    !matches!(streams[stream].class, Class::Reserved(_))
        && chosen.is_none_or(|chosen| chosen.contains(&stream))
}

impl Marks {
    pub fn new(heap: Heap) -> Self {
        let boundary = Seek::backward(Target::Seconds(0.0)).boundary(Timestamp::ZERO);
        Self { streams: Buf::new(heap), boundary, forward: false, above: None }
    }

    pub fn begin(
        &mut self,
        streams: &[Stream],
        request: &Seek<'_>,
        boundary: Boundary,
    ) -> Result<()> {
        (self.boundary, self.forward, self.above) = (boundary, request.forward, None);
        self.streams.clear();
        streams.iter().enumerate().try_for_each(|(number, stream)| {
            self.streams.push(Mark {
                active: is_active(streams, request.streams, number),
                reorders: stream.decode_delay > 0 || matches!(stream.class, Class::Video(_)),
                base: stream.time_base,
                first_above: boundary.first_above(stream.time_base),
                below: None,
                highest_pts: 0,
            })
        })
    }

    /// Whether `chosen` names the streams that are active now.
    pub fn has_active(&self, streams: &[Stream], chosen: Option<&[usize]>) -> bool {
        self.streams
            .iter()
            .map(|mark| mark.active)
            .eq((0..streams.len()).map(|n| is_active(streams, chosen, n)))
    }

    pub fn clear(&mut self) {
        self.above = None;
        self.streams.iter_mut().for_each(|mark| mark.below = None);
    }

    pub fn boundary(&self) -> Boundary {
        self.boundary
    }

    pub fn is_forward(&self) -> bool {
        self.forward
    }

    pub fn note(&mut self, frame: &RawFrame, syncpoint: u64) {
        let mark = &mut self.streams[frame.stream];
        mark.highest_pts = mark.highest_pts.max(frame.pts);
        if frame.flags & flag::KEY == 0 {
            return;
        }
        let eor = frame.flags & flag::EOR != 0;
        let hit = Hit { syncpoint, position: frame.position, time: mark.base.at(frame.pts), eor };
        if frame.pts < mark.first_above {
            if mark.below.is_none_or(|known| known.position < hit.position) {
                mark.below = Some(hit);
            }
        } else if mark.active && self.above.is_none_or(|known| known.position > hit.position) {
            self.above = Some(hit);
        }
    }

    /// The answer to a backward seek, among the active streams that `counts` accepts by number.
    pub fn first_below(&self, counts: impl Fn(usize) -> bool) -> Option<Hit> {
        let marks =
            self.streams.iter().enumerate().filter(|(number, mark)| mark.active && counts(*number));
        marks
            .filter_map(|(_, mark)| mark.below)
            .filter(|hit| !hit.eor)
            .min_by_key(|hit| hit.position)
    }

    pub fn highest_pts(&self) -> Timestamp {
        self.streams
            .iter()
            .map(|mark| mark.base.at(mark.highest_pts))
            .max()
            .unwrap_or(Timestamp::ZERO)
    }
}
