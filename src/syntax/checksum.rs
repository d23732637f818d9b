//! NUT's CRC: polynomial 0x04C11DB7, most significant bit first, from 0, with no final xor.

/// From this length `crc32fast` wins in spite of the mirroring: at 16 bytes both take about the same time.
const LONG: usize = 16;

const TABLE: [u32; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut crc = (byte as u32) << 24;
        let mut bit = 0;
        while bit < 8 {
            crc = (crc << 1) ^ if crc >> 31 == 1 { 0x04C1_1DB7 } else { 0 };
            bit += 1;
        }
        table[byte] = crc;
        byte += 1;
    }
    table
};

/// The checksum of `bytes`. That of a span followed by its own checksum is 0.
#[inline]
pub fn crc(bytes: &[u8]) -> u32 {
    update(0, bytes)
}

/// The checksum of a span that begins with bytes whose checksum is `crc` and ends with `bytes`.
#[inline]
pub fn update(crc: u32, bytes: &[u8]) -> u32 {
    if bytes.len() < LONG { by_table(crc, bytes) } else { by_mirror(crc, bytes) }
}

fn by_table(crc: u32, bytes: &[u8]) -> u32 {
    bytes.iter().fold(crc, |crc, &byte| (crc << 8) ^ TABLE[usize::from((crc >> 24) as u8 ^ byte)])
}

/// Zip's CRC is the mirror image of this one, and inverts its state on the way in and out.
fn by_mirror(crc: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(!crc.reverse_bits());
    let (words, rest) = bytes.as_chunks::<8>();
    let mut mirrored = [[0; 8]; 64];
    for chunk in words.chunks(mirrored.len()) {
        for (to, &word) in mirrored.iter_mut().zip(chunk) {
            *to = u64::from_le_bytes(word).reverse_bits().to_be_bytes();
        }
        hasher.update(mirrored[..chunk.len()].as_flattened());
    }
    by_table((!hasher.finalize()).reverse_bits(), rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_methods_give_the_check_value() {
        assert_eq!(by_table(0, b"123456789"), 0x89A1_897F);
        assert_eq!(by_mirror(0, b"123456789"), 0x89A1_897F);
    }

    #[test]
    fn long_spans_continue_short_ones() {
        let bytes: Vec<u8> = (0..5000u32).map(|n| (n * n / 7) as u8).collect();
        assert_eq!(update(crc(&bytes[..9]), &bytes[9..]), by_table(0, &bytes));
    }
}
