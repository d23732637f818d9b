//! What surrounds every packet: startcode, forward pointer and checksums.

use super::checksum::crc;
use super::{Cursor, Fault, Put, Trace};
use crate::{Buf, Error, ErrorKind, Result};

/// A packet whose forward pointer is above this has a checksum over its header too.
pub const MAX_UNCHECKED: u64 = 4096;
/// The first byte of every startcode, and of no frame.
pub const LEAD: u8 = b'N';

pub const MAIN: u64 = 0x4E4D_7A56_1F5F_04AD;
pub const STREAM: u64 = 0x4E53_1140_5BF2_F9DB;
pub const SYNCPOINT: u64 = 0x4E4B_E4AD_EECA_4569;
pub const INDEX: u64 = 0x4E58_DD67_2F23_E64E;
pub const INFO: u64 = 0x4E49_AB68_B596_BA78;

/// The eight bytes at the start of `bytes`, as a startcode.
#[inline]
pub fn startcode_at(bytes: &[u8]) -> Option<u64> {
    bytes.first_chunk().map(|code| u64::from_be_bytes(*code))
}

/// Whether the specification defines `startcode`.
pub fn is_known(startcode: u64) -> bool {
    matches!(startcode, MAIN | STREAM | SYNCPOINT | INDEX | INFO)
}

/// The offset of the first whole startcode in `bytes` that `wanted` accepts.
pub fn find_startcode(bytes: &[u8], wanted: impl Fn(u64) -> bool) -> Option<usize> {
    memchr::memchr_iter(LEAD, bytes).find(|&at| startcode_at(&bytes[at..]).is_some_and(&wanted))
}

/// The specification's `packet_header`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PacketHeader {
    pub startcode: u64,
    /// The length of this header.
    pub len: usize,
    /// The length of the body with its checksum: from 4 to 2^62.
    pub forward_ptr: u64,
}

impl PacketHeader {
    pub fn parse(cursor: &mut Cursor<'_, impl Trace>) -> Result<Self, Fault> {
        let start = cursor.offset();
        let startcode = cursor.u("startcode", 8)?;
        let forward_ptr = cursor.bounded_v("forward_ptr")?;
        if forward_ptr > MAX_UNCHECKED {
            cursor.u("header_checksum", 4)?;
            if crc(&cursor.consumed()[start..]) != 0 {
                return Err(Error::new(
                    ErrorKind::BadChecksum,
                    &"a packet header's checksum is wrong",
                )
                .into());
            }
        }
        if !(4..=1 << 62).contains(&forward_ptr) {
            return Err(Error::malformed(&"a packet has an impossible length").into());
        }
        Ok(Self { startcode, len: cursor.offset() - start, forward_ptr })
    }

    /// The length of the whole packet.
    pub fn total_len(&self) -> u64 {
        self.len as u64 + self.forward_ptr
    }

    /// The body without its checksum, if that is right. `packet` starts with this header and holds the whole packet.
    pub fn body<'a>(&self, packet: &'a [u8]) -> Result<&'a [u8]> {
        let checked = &packet[self.len..][..self.forward_ptr as usize];
        if crc(checked) != 0 {
            return Err(Error::new(ErrorKind::BadChecksum, &"a packet's checksum is wrong"));
        }
        Ok(&checked[..checked.len() - 4])
    }
}

/// The length of a packet whose body has `body_len` bytes.
pub fn total_len(body_len: usize) -> u64 {
    let forward_ptr = body_len as u64 + 4;
    let header_checksum = if forward_ptr > MAX_UNCHECKED { 4 } else { 0 };
    8 + super::integers::v_len(forward_ptr) as u64 + header_checksum + forward_ptr
}

/// Appends a whole packet to `out`.
pub fn write(out: &mut Buf<u8>, startcode: u64, body: &[u8]) -> Result<()> {
    let (start, forward_ptr) = (out.len(), body.len() as u64 + 4);
    out.reserve(total_len(body.len()) as usize)?;
    out.put(&startcode.to_be_bytes())?;
    out.put_v(forward_ptr)?;
    if forward_ptr > MAX_UNCHECKED {
        let checksum = crc(&out[start..]);
        out.put(&checksum.to_be_bytes())?;
    }
    out.put(body)?;
    out.put(&crc(body).to_be_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_long_packets_have_a_header_checksum() {
        for (body_len, header_len) in [(0, 9), (4092, 10), (4093, 14)] {
            let (mut out, body) = (Buf::default(), vec![7; body_len]);
            write(&mut out, INFO, &body).unwrap();
            let header = PacketHeader::parse(&mut Cursor::new(&out)).unwrap();
            assert_eq!((header.len, header.total_len()), (header_len, out.len() as u64));
            assert_eq!(total_len(body_len), out.len() as u64);
            assert_eq!(header.body(&out), Ok(&body[..]));
            out[header_len] ^= 1;
            assert_eq!(header.body(&out).unwrap_err().kind(), ErrorKind::BadChecksum);
        }
    }
}
