//! The frame header of MPEG-1, MPEG-2 and MPEG-2.5 audio, layers I to III.

use super::sync::AudioFrame;

/// In units of 8 kbit/s, by `bitrate_index` less one.
const BIT_RATES: [[u8; 14]; 5] = [
    [4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56],
    [4, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48],
    [4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40],
    [4, 6, 7, 8, 10, 12, 14, 16, 18, 20, 22, 24, 28, 32],
    [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20],
];

/// The frame that `header` starts. Free format gives `None`, as its header holds no length.
pub fn parse(header: &[u8; AudioFrame::HEADER]) -> Option<AudioFrame> {
    let (version, layer) = (header[1] >> 3 & 3, 4 - usize::from(header[1] >> 1 & 3));
    if header[0] != 0xFF || header[1] < 0xE0 || version == 1 || layer == 4 {
        return None;
    }
    let halvings = (3 - version).min(2);
    let rate = [44_100, 48_000, 32_000].get(usize::from(header[2] >> 2 & 3))? >> halvings;
    let row = if halvings == 0 { layer - 1 } else { 2 + layer.min(2) };
    let &bit_rate = BIT_RATES[row].get(usize::from(header[2] >> 4).checked_sub(1)?)?;
    let (samples, slot) = match layer {
        1 => (384, 4),
        3 if halvings > 0 => (576, 1),
        _ => (1152, 1),
    };
    let slots = samples / slot * u32::from(bit_rate) * 1000 / rate + u32::from(header[2] >> 1 & 1);
    Some(AudioFrame { len: (slots * slot) as usize, samples, rate })
}

#[cfg(test)]
mod tests {
    #[test]
    fn lengths_follow_layer_version_and_padding() {
        let parse =
            |b, c| super::parse(&[0xFF, b, c, 0, 0, 0, 0]).map(|f| (f.len, f.samples, f.rate));
        assert_eq!(parse(0xFB, 0x90), Some((417, 1152, 44_100)));
        assert_eq!(parse(0xFB, 0x92), Some((418, 1152, 44_100)));
        assert_eq!(parse(0xFD, 0xE4), Some((1152, 1152, 48_000)));
        assert_eq!(parse(0xFF, 0x12), Some((36, 384, 44_100)));
        assert_eq!(parse(0xF3, 0x80), Some((208, 576, 22_050)));
        assert_eq!(parse(0xE3, 0x18), Some((72, 576, 8000)));
        for (b, c) in [(0xFB, 0x00), (0xFB, 0xF0), (0xFB, 0x9C), (0xEB, 0x90), (0xF9, 0x90)] {
            assert_eq!(parse(b, c), None);
        }
    }
}
