//! Packets that fill a gap in Opus (RFC 7845, 4.1). Their frames are empty, which asks the decoder to conceal a loss.

use crate::codec::opus::Opus;
use crate::{Error, Result};

const SECOND: i64 = Opus::RATE as i64;
/// The longest gap that is filled, in samples. The fill takes about 0.5 MB an hour, so one wrong pts must not be
/// trusted without bound.
const MAX_GAP: i64 = 6 * 3600 * SECOND;
const TOO_LONG: Error =
    Error::argument(&"a gap in Opus is over 6 hours long, and Ogg cannot skip it");
/// What the gaps of a file may add up to, and what each of its frames adds to that.
const FIRST_ALLOWANCE: i64 = 48 * 3600 * SECOND;
const ALLOWANCE_PER_FRAME: i64 = 10 * SECOND;
const TOO_MANY: Error = Error::argument(
    &"the gaps in Opus add up to over 48 hours and 10 seconds for each frame, and Ogg cannot skip them",
);

/// The most samples in a packet.
const MAX_PACKET: i64 = 5760;
/// The bit of the first byte, the table of contents, that says "stereo".
const STEREO: u8 = 4;

/// The samples that may yet be filled in a file. It keeps the output in proportion to the input.
pub struct Allowance(i64);

impl Allowance {
    pub fn new() -> Self {
        Self(FIRST_ALLOWANCE)
    }

    pub fn add_frame(&mut self) {
        self.0 = self.0.saturating_add(ALLOWANCE_PER_FRAME);
    }

    /// Takes `gap` samples for each Opus stream that the identification `header` puts in a packet.
    pub fn take(&mut self, gap: i64, header: &[u8]) -> Result<()> {
        if gap > MAX_GAP {
            return Err(TOO_LONG);
        }
        let left = self.0 - gap * i64::from(stream_counts(header).0);
        self.0 = Some(left).filter(|&left| left >= 0).ok_or(TOO_MANY)?;
        Ok(())
    }
}

/// How many Opus streams each packet has, and how many of them are coupled.
fn stream_counts(header: &[u8]) -> (u8, u8) {
    match header[Opus::CHANNEL_MAPPING..] {
        [1..=255, streams @ 1..=255, coupled, ..] => (streams, coupled),
        _ => (1, 0),
    }
}

/// The tables of contents to fill with after a packet that has `toc`: its own, and then ever shorter frames.
///
/// The mode is kept while it has a frame that short, which only CELT has below 10 ms. The bandwidth is kept too, but
/// CELT has no medium band and takes the wide one.
fn tables_of_contents(toc: u8) -> impl Iterator<Item = u8> {
    let config = toc >> 3;
    let (shortest_in_mode, celt) = match config {
        0..4 => (0, 16),
        4..12 => (config & !3, 20),
        12..16 => (config & !1, 24 + (config & 2) * 2),
        _ => (config & !3, config & !3),
    };
    let configs = (shortest_in_mode..=config).rev().chain([celt + 1, celt]);
    configs.map(move |config| config << 3 | toc & STEREO)
}

/// The packets that fill `gap` samples to within 2.5 ms, after a packet that starts with `toc`, in a stream whose
/// identification header is `header`.
pub fn packets(mut gap: i64, toc: u8, header: &[u8]) -> impl Iterator<Item = Vec<u8>> + use<> {
    let (streams, coupled) = stream_counts(header);
    let frame_len = |toc: u8| Opus::duration(&[toc]).map_or(i64::MAX, i64::from);
    std::iter::from_fn(move || {
        let toc = tables_of_contents(toc).find(|&toc| frame_len(toc) <= gap)?;
        let frames = gap.min(MAX_PACKET) / frame_len(toc);
        gap -= frames * frame_len(toc);
        let mut packet = Vec::new();
        for stream in 0..streams {
            let toc = if stream > 0 && stream >= coupled { toc & !STEREO } else { toc };
            // Code 3 is followed by the number of frames.
            packet.extend([toc | 3, frames as u8]);
            // All streams but the last state the size of their frames (RFC 6716, appendix B).
            packet.extend((stream + 1 < streams).then_some(0));
        }
        Some(packet)
    })
}
