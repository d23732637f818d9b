//! What surrounds a packet: a forward pointer counted from the startcode, and an Adler-32.

use crate::syntax::integers::v_len;
use crate::syntax::{Cursor, Put};
use crate::{Buf, Error, ErrorKind, Result};

pub const STARTCODE: usize = 8;
const CHECKSUM: usize = 4;
pub const BAD_LENGTH: Error = Error::malformed(&"a packet has an impossible length");

fn adler32(start: u32, bytes: &[u8]) -> u32 {
    const MODULUS: u32 = 65_521;
    // The most bytes whose sums cannot overflow.
    const RUN: usize = 5552;
    let (mut low, mut high) = (start, 0);
    for run in bytes.chunks(RUN) {
        for &byte in run {
            low += u32::from(byte);
            high += low;
        }
        (low, high) = (low % MODULUS, high % MODULUS);
    }
    high << 16 | low
}

/// The body of a whole `packet`, if its checksum is right.
///
/// The draft does not say what the checksum covers or starts from, so every likely reading is accepted.
pub fn body(packet: &[u8]) -> Result<&[u8]> {
    let (covered, &stored) = packet.split_last_chunk::<CHECKSUM>().ok_or(BAD_LENGTH)?;
    let mut cursor = Cursor::new(covered);
    cursor
        .u("startcode", STARTCODE)
        .and_then(|_| cursor.v("forward_ptr"))
        .map_err(|_| BAD_LENGTH)?;
    let matches = |from: usize| {
        [1, 0].iter().any(|&start| adler32(start, &covered[from..]).to_be_bytes() == stored)
    };
    if ![0, STARTCODE, cursor.offset()].into_iter().any(matches) {
        return Err(Error::new(ErrorKind::BadChecksum, &"a packet's checksum is wrong"));
    }
    Ok(&covered[cursor.offset()..])
}

/// Appends a whole packet to `out`.
pub fn write(out: &mut Buf<u8>, startcode: u64, body: &[u8]) -> Result<()> {
    let (start, rest) = (out.len(), (STARTCODE + body.len() + CHECKSUM) as u64);
    out.put(&startcode.to_be_bytes())?;
    // The pointer counts its own bytes.
    out.put_v(rest + v_len(rest + v_len(rest) as u64) as u64)?;
    out.put(body)?;
    let checksum = adler32(1, &out[start..]);
    out.put(&checksum.to_be_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn adler32_has_the_values_of_zlib() {
        assert_eq!(adler32(1, b"Wikipedia"), 0x11E6_0398);
        assert_eq!(adler32(1, &[0xFF; 100_000]), 0x149A_302C);
    }

    #[test]
    fn the_forward_pointer_is_the_length_of_the_packet() {
        for len in (110..120).chain(16_365..16_375) {
            let mut out = Buf::default();
            write(&mut out, 0, &vec![7; len]).unwrap();
            assert_eq!(Cursor::new(&out[STARTCODE..]).v("forward_ptr"), Ok(out.len() as u64));
            assert_eq!(body(&out).unwrap().len(), len);
        }
    }
}
