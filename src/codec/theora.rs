//! Theora: the identification header, the kinds of packet, and granule positions.

use crate::time::gcd;
use crate::{Error, Result, TimeBase, Video};

/// What the identification header says (Theora specification, 6.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Theora {
    pub video: Video,
    /// The length of a frame.
    pub time_base: TimeBase,
    /// How many low bits of a granule position count the frames since the keyframe.
    shift: u32,
    /// The number of the first frame: 0 before version 3.2.1, and 1 since.
    first_frame: i64,
    /// The coded size, the picture's place in it and the pixel format.
    layout: [u64; 3],
}

impl Theora {
    pub fn parse(identification: &[u8]) -> Result<Self> {
        const BAD: Error = Error::malformed(&"the Theora identification header is invalid");
        let header =
            identification.first_chunk::<42>().filter(|h| h.starts_with(b"\x80theora\x03"));
        let header = header.ok_or(BAD)?;
        let field = |at: usize, len: usize| {
            header[at..at + len].iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
        };
        let (frames, seconds) = (field(22, 4), field(26, 4));
        // The rate's terms have 32 bits and a time base's 31, so terms that are too large are halved.
        let time_base = TimeBase::new(seconds, frames)
            .or_else(|| TimeBase::new(seconds.div_ceil(2), frames / 2))
            .ok_or(BAD)?;
        let (across, down) = (field(30, 3), field(33, 3));
        let reduced = |term| if across * down == 0 { 0 } else { (term / gcd(across, down)) as u32 };
        let video = Video {
            width: field(14, 3) as u32,
            height: field(17, 3) as u32,
            sample_width: reduced(across),
            sample_height: reduced(down),
            // Both of Theora's colour spaces have the matrix and the range of Rec. 601.
            colorspace: matches!(header[36], 1 | 2).into(),
        };
        if video.width == 0 || video.height == 0 {
            return Err(BAD);
        }
        let (shift, first_frame) =
            ((field(40, 2) >> 5 & 31) as u32, (field(7, 3) > 0x03_0200).into());
        let layout = [field(10, 4), field(20, 2), field(41, 1) >> 3 & 3];
        Ok(Self { video, time_base, shift, first_frame, layout })
    }

    /// Whether the two differ at most in how granule positions count.
    pub fn decodes_like(&self, other: &Self) -> bool {
        *self == Self { shift: self.shift, first_frame: self.first_frame, ..*other }
    }

    /// Whether `packet` is a keyframe, or `None` if it is a header. An empty packet repeats the frame before.
    pub fn is_key(packet: &[u8]) -> Option<bool> {
        packet.first().map_or(Some(false), |first| (first & 0x80 == 0).then_some(first & 0x40 == 0))
    }

    /// How many frames have passed at the end of the one that has `granule`.
    pub fn frames(&self, granule: i64) -> i64 {
        ((granule >> self.shift) + (granule & self.mask()) - self.first_frame).saturating_add(1)
    }

    /// The granule position of frame `frame` after keyframe `key`, both counted from 0.
    pub fn granule(&self, frame: i64, key: i64) -> Option<i64> {
        // If the distance to the keyframe does not fit its bits, a later frame is named as the keyframe. The sum, and
        // so the time, stays right.
        let since = (frame - key).min(self.mask());
        Some((frame - since + self.first_frame).checked_mul(1 << self.shift)? | since)
    }

    fn mask(&self) -> i64 {
        (1 << self.shift) - 1
    }
}
