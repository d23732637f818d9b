//! Opus: the identification header (RFC 7845, 5.1), and the length of a packet in samples (RFC 6716, 3.1).

use crate::{Error, Result};

/// What the identification header says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Opus {
    pub channels: u32,
    /// The samples that the decoder drops at the start.
    pub pre_skip: u16,
}

impl Opus {
    /// The rate at which samples are counted, whatever the encoder was given.
    pub const RATE: u32 = 48_000;
    /// Where the gain is in the header, and where the channel mapping starts.
    pub const GAIN: std::ops::Range<usize> = 16..18;
    pub const CHANNEL_MAPPING: usize = 18;

    pub fn parse(header: &[u8]) -> Result<Self> {
        match header.strip_prefix(b"OpusHead") {
            Some(&[0..16, channels @ 1..=255, low, high, _, _, _, _, _, _, _, ..]) => {
                Ok(Self { channels: channels.into(), pre_skip: u16::from_le_bytes([low, high]) })
            }
            _ => Err(Error::malformed(&"the Opus identification header is invalid")),
        }
    }

    /// The samples in `packet`, or `None` if it has none.
    pub fn duration(packet: &[u8]) -> Option<u32> {
        let toc = *packet.first()?;
        let frame = match toc >> 3 {
            silk @ 0..12 => [480, 960, 1920, 2880][usize::from(silk & 3)],
            hybrid @ 12..16 => 480 << (hybrid & 1),
            celt => 120 << (celt & 3),
        };
        let frames = match toc & 3 {
            0 => 1,
            1 | 2 => 2,
            _ => u32::from(packet.get(1)? & 63),
        };
        (frames > 0).then_some(frame * frames)
    }
}

#[cfg(test)]
mod tests {
    use super::Opus;

    #[test]
    fn durations_follow_the_table_of_contents() {
        let packets = [[3 << 3, 0], [13 << 3 | 1, 0], [14 << 3 | 2, 0], [16 << 3 | 3, 0xC5]];
        assert_eq!(packets.map(|packet| Opus::duration(&packet)), [2880, 1920, 960, 600].map(Some));
        assert_eq!([Opus::duration(&[3]), Opus::duration(&[3, 0])], [None, None]);
    }
}
