//! AAC's ADTS header and its `AudioSpecificConfig` (ISO/IEC 14496-3).

use super::bits::Bits;
use super::sync::AudioFrame;
use crate::{TimeBase, Timestamp};

/// By `samplingFrequencyIndex`.
const RATES: [u32; 13] = [
    96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000,
    7350,
];

/// The ADTS frame that `header` starts.
pub fn parse_adts(header: &[u8; AudioFrame::HEADER]) -> Option<AudioFrame> {
    let &rate = RATES.get(usize::from(header[2] >> 2 & 15))?;
    let len = u32::from_be_bytes([0, header[3] & 3, header[4], header[5]]) as usize >> 5;
    let samples = 1024 * (u32::from(header[6] & 3) + 1);
    (header[0] == 0xFF && header[1] & 0xF6 == 0xF0).then_some(AudioFrame { len, samples, rate })
}

/// What an `AudioSpecificConfig` says of the frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    /// The samples in a frame at `rate`. Spectral band replication doubles both, which leaves the length as it is.
    samples: u32,
    rate: u32,
    /// `channelConfiguration`.
    pub channel_layout: u8,
    /// Whether it is xHE-AAC, which cannot start at every frame.
    pub is_usac: bool,
}

impl Config {
    pub fn parse(config: &[u8]) -> Option<Self> {
        let bits = &mut Bits::new(config);
        let (mut object, mut rate) = (read_object_type(bits)?, read_rate(bits)?);
        let channel_layout = bits.get(4)? as u8;
        // SBR and parametric stereo put the output's rate and the core's object type next.
        if matches!(object, 5 | 29) {
            read_rate(bits)?;
            object = read_object_type(bits)?;
            bits.skip(if object == 22 { 4 } else { 0 })?;
        }
        let samples = match object {
            1..=4 | 6 | 7 | 17 | 19..=22 => [1024, 960][bits.get(1)? as usize],
            // Low delay and enhanced low delay.
            23 | 39 => [512, 480][bits.get(1)? as usize],
            42 => {
                rate = match bits.get(5)? {
                    31 => bits.get(24)?,
                    index => RATES.get(index as usize).copied().unwrap_or(rate),
                };
                *[768, 1024, 2048, 2048, 4096].get(bits.get(3)? as usize)?
            }
            _ => return None,
        };
        Some(Self { samples, rate, channel_layout, is_usac: object == 42 })
    }

    pub fn frame_length(self) -> Option<Timestamp> {
        Some(TimeBase::new(1, self.rate.into())?.at(self.samples.into()))
    }
}

/// The samples in a frame at the output's `rate`; 1024 if `config` does not tell.
#[cfg(feature = "realmedia")]
pub fn frame_samples(config: &[u8], rate: u32) -> u32 {
    Config::parse(config)
        .map_or(1024, |config| config.samples << u32::from(config.rate * 2 == rate))
}

fn read_object_type(bits: &mut Bits<'_>) -> Option<u32> {
    match bits.get(5)? {
        31 => Some(32 + bits.get(6)?),
        object => Some(object),
    }
}

fn read_rate(bits: &mut Bits<'_>) -> Option<u32> {
    match bits.get(4)? {
        15 => bits.get(24),
        index => RATES.get(index as usize).copied(),
    }
}
