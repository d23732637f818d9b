//! The stretch of time that a stream's frames cover.

use super::item::OwnedFrame;
use crate::codec::FrameLengths;
use crate::{Class, Fields, Heap, Result, Stream, TimeBase, Timestamp};

/// At this `agreement`, the frames are not what their tag says.
const DISPROVED: i64 = -8;

pub struct Extent {
    base: TimeBase,
    lengths: FrameLengths,
    lowest: Option<u64>,
    /// The highest three pts, the highest first.
    highest: [Option<u64>; 3],
    /// The length of the frame with the highest pts, if its codec tells.
    last_length: Option<Timestamp>,
    /// The last frame is an EOR, or sound with no bytes, as FFmpeg ends FLAC with.
    ends_with_marker: bool,
    is_audio: bool,
    /// How much more often a frame of sound has started where the last one's codec said than elsewhere.
    agreement: i64,
}

impl Extent {
    /// For `stream`, which has the tags `fields`.
    pub fn new(stream: &Stream, fields: Option<&Fields>) -> Result<Self> {
        let lengths = FrameLengths::new(stream, Heap::GLOBAL)?;
        let lengths = fields.into_iter().fold(lengths, FrameLengths::with_info);
        let (lowest, highest, last_length) = Default::default();
        Ok(Self {
            base: stream.time_base,
            lengths,
            lowest,
            highest,
            last_length,
            ends_with_marker: false,
            is_audio: matches!(stream.class, Class::Audio(_)),
            agreement: 0,
        })
    }

    /// Takes a frame whose pts is in the stream's time base.
    pub fn add(&mut self, frame: &OwnedFrame) {
        let is_marker = frame.eor || (self.is_audio && frame.data.is_empty());
        let (pts, length) = (Some(frame.pts), (!is_marker).then(|| self.lengths.next(&frame.data)));
        if let Some((last, length)) =
            self.highest[0].zip(self.last_length).filter(|_| self.is_audio)
        {
            let end = last.saturating_add(length.nearest_in(self.base));
            // A capture's clock jitters, and a coarse time base rounds.
            let is_close = end.abs_diff(frame.pts) <= 1 + (end - last) / 4;
            self.agreement += if is_close { 1 } else { -1 };
        }
        if pts >= self.highest[0] {
            (self.last_length, self.ends_with_marker) = (length.flatten(), is_marker);
        }
        if let Some(at) =
            self.highest.iter().position(|&high| high <= pts).filter(|&at| self.highest[at] != pts)
        {
            self.highest[at..].rotate_right(1);
            self.highest[at] = pts;
        }
        self.lowest = Some(self.lowest.map_or(frame.pts, |lowest| lowest.min(frame.pts)));
    }

    /// The next frame does not follow from the last.
    pub fn interrupt(&mut self) {
        self.lengths.reset();
    }

    pub fn start(&self) -> Option<u64> {
        self.lowest
    }

    /// The lowest pts that a frame after all these can have.
    pub fn next_free(&self) -> Option<u64> {
        Some(self.highest[0]?.saturating_add(u64::from(!self.ends_with_marker)))
    }

    /// When the last frame ends, to the nearest tick. If neither an EOR nor the codec tells, it lasts as long as the
    /// one before, provided that is a second or less, or the one before that was as long.
    pub fn end(&self) -> Option<u64> {
        let [last, second, third] = self.highest;
        let step = |later: Option<u64>, earlier: Option<u64>| Some(later? - earlier?);
        let is_usual = |&len: &u64| {
            self.base.at(len) <= TimeBase::SECONDS.at(1) || step(second, third) == Some(len)
        };
        let length = match self.last_length {
            _ if self.ends_with_marker => None,
            Some(length) if self.agreement > DISPROVED => Some(length.nearest_in(self.base)),
            _ => step(last, second).filter(is_usual),
        };
        Some(last?.saturating_add(length.unwrap_or(0)))
    }
}
