//! AAC's ADTS header and its `AudioSpecificConfig` (ISO/IEC 14496-3).

#[cfg(feature = "avi")]
use super::sync::AudioFrame;

/// By `samplingFrequencyIndex`.
const RATES: [u32; 13] = [
    96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000,
    7350,
];

/// The ADTS frame that `header` starts.
#[cfg(feature = "avi")]
pub fn parse_adts(header: &[u8; AudioFrame::HEADER]) -> Option<AudioFrame> {
    let &rate = RATES.get(usize::from(header[2] >> 2 & 15))?;
    let len = u32::from_be_bytes([0, header[3] & 3, header[4], header[5]]) as usize >> 5;
    let samples = 1024 * (u32::from(header[6] & 3) + 1);
    (header[0] == 0xFF && header[1] & 0xF6 == 0xF0).then_some(AudioFrame { len, samples, rate })
}

/// The samples in a frame at `rate`, which is twice the rate in `config` with spectral band replication.
#[cfg(feature = "realmedia")]
pub fn frame_samples(config: &[u8], rate: u32) -> u32 {
    let index = config.first_chunk().map(|&bits| u16::from_be_bytes(bits) >> 7 & 15);
    let core = index.and_then(|index| RATES.get(usize::from(index)));
    if core.is_some_and(|core| core * 2 == rate) { 2048 } else { 1024 }
}
