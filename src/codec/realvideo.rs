//! RealVideo: the start of a picture header, and the slice table that FFmpeg's decoders take in front of a frame.
//!
//! The table is the count of slices less one in a byte, and then two little-endian words a slice: 1, and its offset.

use crate::{Buf, Result};

const ENTRY: usize = 8;

/// The syntax of a stream's picture headers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    Rv10,
    /// RV20 before version 2.2, which has no B-frames.
    EarlyRv20,
    Rv20,
    Rv30,
    Rv40,
}

/// What a picture header says.
#[derive(Clone, Copy)]
pub struct PictureHeader {
    pub intra: bool,
    pub bidirectional: bool,
    /// Milliseconds, modulo [`PictureHeader::CLOCK_PERIOD`], in a syntax that has B-frames.
    pub clock: u32,
}

impl PictureHeader {
    pub const CLOCK_PERIOD: u32 = 1 << 13;
}

impl Syntax {
    /// The syntax of the codec `tag`. Bytes 4 to 7 of `codec_data` are its version.
    pub fn of(tag: &[u8], codec_data: &[u8]) -> Option<Self> {
        Some(match (tag, codec_data) {
            (b"RV10" | b"RV13", _) => Self::Rv10,
            (b"RV20" | b"RVTR", [_, _, _, _, 0x20, 0x20..=0xFF, ..]) => Self::Rv20,
            (b"RV20" | b"RVTR", _) => Self::EarlyRv20,
            (b"RV30", _) => Self::Rv30,
            (b"RV40", _) => Self::Rv40,
            _ => return None,
        })
    }

    pub fn has_b_frames(self) -> bool {
        !matches!(self, Self::Rv10 | Self::EarlyRv20)
    }

    /// Reads the header at the start of a frame's first slice.
    pub fn picture(self, slice: &[u8]) -> Option<PictureHeader> {
        let bits = u32::from_be_bytes(*slice.first_chunk()?);
        // Kinds 0 and 1 are intra, 2 is predicted and 3 bidirectional.
        let (kind, clock) = match self {
            Self::Rv10 => ((bits >> 29) & 2, 0),
            Self::EarlyRv20 => ((bits >> 30).min(2), 0),
            Self::Rv20 => (bits >> 30, bits >> 10),
            Self::Rv30 => ((bits >> 27) & 3, bits >> 7),
            Self::Rv40 => ((bits >> 29) & 3, bits >> 6),
        };
        let clock = clock % PictureHeader::CLOCK_PERIOD;
        Some(PictureHeader { intra: kind < 2, bidirectional: kind == 3, clock })
    }
}

/// The length of the table for `slices` slices.
pub const fn table_len(slices: usize) -> usize {
    1 + ENTRY * slices
}

/// Appends the table for 1 to 256 slices that start at `offsets`.
pub fn write_table(to: &mut Buf<u8>, offsets: &[u32]) -> Result<()> {
    to.push((offsets.len() - 1) as u8)?;
    offsets.iter().try_for_each(|&offset| to.extend(&(u64::from(offset) << 32 | 1).to_le_bytes()))
}

/// The slices of `frame`. Without a table, as FFmpeg's encoders give it, it is one slice.
pub fn slices(frame: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    let offset = |entry: &[u8; ENTRY]| (u64::from_le_bytes(*entry) >> 32) as usize;
    let len = frame.first().map_or(0, |&count| table_len(usize::from(count) + 1));
    let (table, data) = frame
        .get(1..len)
        .map(|table| (table.as_chunks::<ENTRY>().0, &frame[len..]))
        .filter(|(table, data)| {
            table[0] == 1u64.to_le_bytes()
                && table.is_sorted_by_key(offset)
                && table.iter().all(|entry| offset(entry) <= data.len())
        })
        .unwrap_or((&[[0; ENTRY]], frame));
    let ends = table[1..].iter().map(offset).chain([data.len()]);
    table.iter().map(offset).zip(ends).map(|(start, end)| &data[start..end])
}
