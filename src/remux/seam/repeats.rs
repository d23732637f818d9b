//! A block of a NUT file that was written twice, as by a copy that was resumed from too early a byte.
//!
//! Its frames come again after the same syncpoints, with the same times and bytes. Each is left out only if its
//! fingerprint proves that.

use std::collections::{HashMap, VecDeque};

use twox_hash::XxHash3_64;

use crate::Timestamp;
use crate::remux::file_reader::FileReader;
use crate::remux::item::{OwnedFrame, Place};

/// How many frames are remembered, which is about an hour of a movie.
const MAX_KNOWN: usize = 1 << 18;

pub enum Verdict {
    New,
    Repeated,
    /// The repeated block has caught up. The frame takes the place of those from this position, which the seam broke.
    Replaces(u64),
}

#[derive(Default)]
pub struct Repeats {
    /// The fingerprint and the position of each frame, the latest last.
    known: VecDeque<(u64, u64)>,
    /// `known` by fingerprint, except its latest `unlisted` entries. Only a file with a seam needs it.
    listed: HashMap<u64, u64>,
    unlisted: usize,
    /// The position of the last new frame, and the position and time of its syncpoint.
    last: (u64, u64),
    last_time: Option<Timestamp>,
    /// While frames repeat: how far each lies from its original.
    distance: Option<u64>,
}

impl Repeats {
    pub fn is_within_block(&self) -> bool {
        self.distance.is_some()
    }

    /// Judges the frame that `file` has just given.
    pub fn judge(&mut self, frame: &OwnedFrame, file: &FileReader) -> Verdict {
        let Some((syncpoint, time)) = frame.place.syncpoint else { return Verdict::New };
        let Place { start, is_irregular, .. } = frame.place;
        let facts = [frame.stream as u64, frame.pts, time.ticks, start - syncpoint];
        let print = facts.into_iter().fold(fingerprint(&frame.data), mix);
        let (before, mut verdict) = (self.distance.take(), Verdict::New);
        // A syncpoint that comes again is no later than the last.
        if (is_irregular && Some(time) <= self.last_time) || before.is_some() {
            match self.original(print).map(|original| start.saturating_sub(original)) {
                // The whole file comes again, and only its start is lost. That is a second recording.
                Some(distance)
                    if file.start + distance >= self.last.0 || self.known[0].0 == print =>
                {
                    *self = Self::default();
                }
                Some(distance) => {
                    self.distance = Some(distance);
                    return Verdict::Repeated;
                }
                None => {
                    let position = before.filter(|_| !is_irregular).map(|back| start - back);
                    verdict =
                        position.filter(|&at| at > self.last.1).map_or(verdict, Verdict::Replaces);
                }
            }
        }
        if self.known.len() == MAX_KNOWN {
            self.known.pop_front();
        }
        self.known.push_back((print, start));
        self.unlisted = self.known.len().min(self.unlisted + 1);
        // A frame after the closing headers is false.
        if !file.nut().is_some_and(|nut| nut.was_finished()) {
            self.last = (start, syncpoint);
        }
        self.last_time = Some(time);
        verdict
    }

    fn original(&mut self, print: u64) -> Option<u64> {
        if self.listed.len() > 2 * MAX_KNOWN {
            (self.listed, self.unlisted) = (HashMap::new(), self.known.len());
        }
        let first = self.known.len() - std::mem::take(&mut self.unlisted);
        self.listed.extend(self.known.range(first..).copied());
        self.listed.get(&print).copied()
    }
}

/// 64 bits that depend on all of `bytes`.
pub fn fingerprint(bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot(bytes)
}

/// For a given `state` no two words give the same result, and the other way round.
fn mix(state: u64, word: u64) -> u64 {
    (state ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29)
}
