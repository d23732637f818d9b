//! The frame header of AC-3 and E-AC-3 (ATSC A/52).

use super::sync::AudioFrame;

const RATES: [u32; 3] = [48_000, 44_100, 32_000];
/// In units of 8 kbit/s, by half of `frmsizecod`.
const BIT_RATES: [u8; 19] = [4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 56, 64, 72, 80];

/// The frame that `header` starts.
pub fn parse(header: &[u8; AudioFrame::HEADER]) -> Option<AudioFrame> {
    if header[..2] != [0x0B, 0x77] {
        return None;
    }
    let rate = RATES.get(usize::from(header[4] >> 6)).copied();
    match header[5] >> 3 {
        bsid @ 0..=10 => {
            let (rate, size_code) = (rate?, header[4] & 63);
            let bit_rate = u32::from(*BIT_RATES.get(usize::from(size_code / 2))?);
            let words = bit_rate * 768_000 / rate + u32::from(rate == 44_100 && size_code & 1 == 1);
            let rate = rate >> bsid.saturating_sub(8);
            Some(AudioFrame { len: 2 * words as usize, samples: 1536, rate })
        }
        11..=16 => {
            let words = usize::from(u16::from_be_bytes([header[2] & 7, header[3]])) + 1;
            let code = usize::from(header[4] >> 4 & 3);
            let (rate, blocks) = match rate {
                Some(rate) => (rate, [1, 2, 3, 6][code]),
                None => (RATES.get(code)? / 2, 6),
            };
            // Only the first independent substream adds samples. The others cover the same time again.
            let leads = header[2] & 0x78 == 0;
            let samples = if leads { 256 * blocks } else { 0 };
            Some(AudioFrame { len: 2 * words, samples, rate })
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn lengths_match_the_table_of_the_standard() {
        let len = |code: u8| super::parse(&[0x0B, 0x77, 0, 0, code, 8 << 3, 0]).map(|f| f.len / 2);
        assert_eq!(
            [0, 37, 0x40, 0x41, 0x65, 0xA5].map(len),
            [64, 1280, 69, 70, 1394, 1920].map(Some)
        );
        assert_eq!([38, 0xC0].map(len), [None, None]);
    }
}
