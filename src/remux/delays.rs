//! Learning a `decode_delay` before the headers are written.
//!
//! FFmpeg 5.1 claims none for libx265's B-frames. A second pass could correct that, but a pipe allows none.

use std::collections::{BTreeMap, VecDeque};

use super::error::Result;
use super::feed::Fed;
use super::item::OwnedFrame;
use super::patience::Pace;
use super::words::codec_name;
use crate::Stream;
use crate::codec::can_reorder;
use crate::codec::picture::{Delay, PictureParser};

/// So many pictures show whether a stream reorders them, and the fewest that can.
const ENOUGH_PICTURES: usize = 32;
const FEWEST_PICTURES: usize = 4;
/// The delay of B-frames that refer to each other.
const PYRAMID_DELAY: u32 = 2;

#[derive(Default)]
struct Findings {
    pictures: usize,
    /// The deepest reordering that its pictures have had.
    seen: u32,
    /// What the codec's own headers say.
    stated: Option<u32>,
}

/// Corrects the `streams` that claim no delay for a codec that can reorder, by the first frames that `next` gives.
/// It returns all that it has taken. With `is_final`, the headers cannot be corrected again.
pub fn learn(
    streams: &mut [Stream],
    pace: Pace,
    is_final: bool,
    mut next: impl FnMut() -> Result<Fed>,
) -> VecDeque<Result<Fed>> {
    let is_in_doubt = |stream: &Stream| {
        stream.decode_delay == 0
            && can_reorder(stream)
            && (pace != Pace::Live || codec_name(stream) == Some("hevc"))
    };
    let doubted = (0..streams.len()).filter(|&number| is_in_doubt(&streams[number]));
    let mut doubted: BTreeMap<_, _> = doubted.map(|number| (number, Findings::default())).collect();
    let (mut taken, mut weight, mut start) = (VecDeque::new(), 0, None);
    // The streams that have not yet had the fewest pictures, and those that are not yet known.
    let (mut young, mut open, mut is_reordered) = (doubted.len(), doubted.len(), false);
    while open > 0 {
        taken.push_back(next());
        let frame = match taken.back() {
            Some(Ok(Fed::Frame(frame))) => frame,
            Some(Ok(Fed::Moment { has_stalled: false })) if young > 0 || is_reordered => continue,
            _ => break,
        };
        weight += frame.weight();
        if let Some(findings) = doubted.get_mut(&frame.stream) {
            let was_open = findings.is_open();
            findings.take(frame, &streams[frame.stream]);
            young -= usize::from(findings.pictures == FEWEST_PICTURES);
            open -= usize::from(was_open && !findings.is_open());
            is_reordered |= findings.seen > 0;
        }
        let now = frame.decode_time();
        if pace.has_waited_enough(*start.get_or_insert(now), now, weight) {
            break;
        }
    }
    let may_deepen = is_final && !matches!(taken.back(), Some(Ok(Fed::End)));
    for (number, Findings { seen, stated, .. }) in doubted {
        let margin = if may_deepen && seen > 0 { PYRAMID_DELAY } else { 0 };
        streams[number].decode_delay = seen.max(stated.unwrap_or(margin));
    }
    taken
}

impl Findings {
    fn is_open(&self) -> bool {
        self.stated.is_none() && self.pictures < ENOUGH_PICTURES
    }

    fn take(&mut self, frame: &OwnedFrame, stream: &Stream) {
        if self.pictures == 0 {
            self.stated = stated_delay(stream, &frame.data);
        }
        (self.pictures, self.seen) = (self.pictures + 1, self.seen.max(frame.reorder_depth));
    }
}

/// The delay that the parameter sets of H.264 or HEVC state for their `first` picture.
fn stated_delay(stream: &Stream, first: &[u8]) -> Option<u32> {
    let mut parser = PictureParser::new(stream, crate::Heap::GLOBAL).ok()?;
    parser.parse(first).ok()?;
    match (&parser, parser.delay()) {
        (PictureParser::H264(_) | PictureParser::Hevc(_), Delay::Exactly(delay)) => Some(delay),
        _ => None,
    }
}
