//! Base64 (RFC 4648, section 4), in which comments hold pictures.

use crate::{Buf, Result};

/// Appends to `to` the bytes that `text` codes, and returns false if it is not base64. Line breaks are skipped.
pub fn decode(text: &[u8], to: &mut Buf<u8>) -> Result<bool> {
    to.reserve_exact(text.len() / 4 * 3 + 2)?;
    let (mut bits, mut count) = (0u32, 0);
    for &letter in text {
        let digit = match letter {
            b'A'..=b'Z' => letter - b'A',
            b'a'..=b'z' => letter - b'a' + 26,
            b'0'..=b'9' => letter - b'0' + 52,
            b'+' => 62,
            b'/' => 63,
            b'=' | b'\r' | b'\n' | 0 => continue,
            _ => return Ok(false),
        };
        (bits, count) = (bits << 6 | u32::from(digit), count + 6);
        if count >= 8 {
            count -= 8;
            to.push((bits >> count) as u8)?;
        }
    }
    Ok(true)
}

#[cfg(feature = "ogg")]
pub fn encode(bytes: &[u8]) -> Vec<u8> {
    const LETTERS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let letters = |group: &[u8]| {
        let bits = group.iter().fold(0, |bits, &byte| bits << 8 | usize::from(byte));
        let bits = bits << (8 * (3 - group.len()));
        [0, 1, 2, 3]
            .map(|n| if n <= group.len() { LETTERS[bits >> (18 - 6 * n) & 63] } else { b'=' })
    };
    bytes.chunks(3).flat_map(letters).collect()
}

#[cfg(all(test, feature = "ogg"))]
mod tests {
    use super::*;

    #[test]
    fn the_examples_of_the_rfc_go_both_ways() {
        let coded = ["", "Zg==", "Zm8=", "Zm9v", "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"];
        for (len, text) in coded.map(str::as_bytes).into_iter().enumerate() {
            let mut bytes = Buf::default();
            assert_eq!(decode(text, &mut bytes), Ok(true));
            assert_eq!(*bytes, b"foobar"[..len]);
            assert_eq!(encode(&bytes), text);
        }
        assert_eq!(decode(b"a b", &mut Buf::default()), Ok(false));
    }
}
