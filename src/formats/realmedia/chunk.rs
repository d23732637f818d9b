//! The container's syntax: big-endian fields, the headers of chunks and the headers of packets.

use crate::syntax::Fault;
use crate::{Buf, Result};

/// A chunk's identifier, size and version.
pub const CHUNK_HEADER: usize = 10;
/// The fields of a DATA chunk before its packets.
pub const DATA_HEADER: usize = 18;
/// The fields of an INDX chunk before its records.
pub const INDEX_HEADER: usize = 20;
pub const INDEX_RECORD: usize = 14;
/// A packet header of version 0.
pub const PACKET_HEADER: usize = 12;
/// A packet header of version 1.
pub const LONG_PACKET_HEADER: usize = 13;
/// `PN_KEYFRAME_FLAG`.
pub const KEYFRAME: u8 = 2;

/// A position in a slice of big-endian fields.
pub struct FieldReader<'a> {
    all: &'a [u8],
    at: usize,
}

impl<'a> FieldReader<'a> {
    pub fn new(all: &'a [u8], at: usize) -> Self {
        Self { all, at }
    }

    pub fn offset(&self) -> usize {
        self.at
    }

    pub fn rest(&self) -> &'a [u8] {
        self.all.get(self.at..).unwrap_or_default()
    }

    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Fault> {
        let end = self.at.saturating_add(len);
        let bytes = self.all.get(self.at..end).ok_or(Fault::Short(end))?;
        self.at = end;
        Ok(bytes)
    }

    /// An integer of `len` bytes, 4 at most.
    pub fn number(&mut self, len: usize) -> Result<u32, Fault> {
        self.take(len).map(big_endian)
    }

    /// Bytes that follow their count, which takes `len` bytes itself.
    pub fn counted(&mut self, len: usize) -> Result<&'a [u8], Fault> {
        let count = self.number(len)?;
        self.take(count as usize)
    }
}

/// The integer in `bytes`, of which there are 4 at most.
pub fn big_endian(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |value, &byte| (value << 8) | u32::from(byte))
}

/// The writing side of [`FieldReader`].
pub trait PutFields {
    /// Appends each value in `len` bytes.
    fn numbers(&mut self, len: usize, values: &[u32]) -> Result<()>;

    /// Appends the length of `bytes` in `len` bytes, and then `bytes`.
    fn counted(&mut self, len: usize, bytes: &[u8]) -> Result<()>;

    /// Appends a chunk of version 0 with the fields that `body` writes.
    fn chunk(&mut self, id: &[u8; 4], body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()>;
}

impl PutFields for Buf<u8> {
    fn numbers(&mut self, len: usize, values: &[u32]) -> Result<()> {
        values.iter().try_for_each(|value| self.extend(&value.to_be_bytes()[4 - len..]))
    }

    fn counted(&mut self, len: usize, bytes: &[u8]) -> Result<()> {
        self.numbers(len, &[bytes.len() as u32])?;
        self.extend(bytes)
    }

    fn chunk(&mut self, id: &[u8; 4], body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let start = self.len();
        self.extend(id)?;
        self.resize(start + CHUNK_HEADER, 0)?;
        body(self)?;
        let size = (self.len() - start) as u32;
        self[start + 4..start + 8].copy_from_slice(&size.to_be_bytes());
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    File,
    Properties,
    Media,
    Content,
    Data,
    Index,
    Other,
}

#[derive(Clone, Copy)]
pub struct Chunk {
    pub kind: Kind,
    /// The size as declared, with the header. It is often wrong.
    pub size: u64,
}

impl Chunk {
    /// The chunk that `bytes` starts with, if they can be one.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (id, size) = (bytes.get(..4)?, big_endian(bytes.get(4..8)?));
        let kind = match id {
            _ if !matches!(bytes.get(8..CHUNK_HEADER), Some([0, 0 | 1])) => Kind::Other,
            b".RMF" => Kind::File,
            b"PROP" => Kind::Properties,
            b"MDPR" => Kind::Media,
            b"CONT" => Kind::Content,
            b"DATA" => Kind::Data,
            b"INDX" => Kind::Index,
            _ => Kind::Other,
        };
        let is_named = id.iter().all(|byte| matches!(byte, b' '..=b'~'));
        (kind != Kind::Other || (is_named && size >= 8)).then_some(Self { kind, size: size.into() })
    }

    /// Whether `bytes` start with a chunk that the specification defines.
    pub fn is_known(bytes: &[u8]) -> bool {
        Self::parse(bytes).is_some_and(|chunk| chunk.kind != Kind::Other)
    }
}

#[derive(Clone, Copy)]
pub struct PacketHeader {
    /// The length of the header.
    pub body: usize,
    /// The length of the header and the body.
    pub len: usize,
    pub number: u16,
    /// Milliseconds.
    pub time: u32,
    /// The rule of the stream's rule book under which a server sends the packet.
    pub rule: u16,
    pub key: bool,
}

impl PacketHeader {
    /// The packet that `bytes` starts with, if they can be one.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (body, rule, flags) = match *bytes {
            [0, 0, _, _, _, _, _, _, _, _, rule, flags, ..] => (PACKET_HEADER, rule.into(), flags),
            [0, 1, _, _, _, _, _, _, _, _, high, low, flags, ..] => {
                // Version 1 sets the keyframe flag on other packets too. Rules come in pairs, the even one for
                // keyframes, so the flag counts only with an even rule.
                let flags = if low % 2 == 0 { flags } else { 0 };
                (LONG_PACKET_HEADER, u16::from_be_bytes([high, low]), flags)
            }
            _ => return None,
        };
        let (len, number) = (big_endian(&bytes[2..4]) as usize, big_endian(&bytes[4..6]) as u16);
        let (time, key) = (big_endian(&bytes[6..10]), flags & KEYFRAME != 0);
        (len >= body).then_some(Self { body, len, number, time, rule, key })
    }

    /// Appends a header of version 0 for a body of `len` bytes.
    pub fn write(to: &mut Buf<u8>, len: usize, number: usize, time: u32, key: bool) -> Result<()> {
        to.numbers(2, &[0, (PACKET_HEADER + len) as u32, number as u32])?;
        to.numbers(4, &[time])?;
        to.extend(&[0, if key { KEYFRAME } else { 0 }])
    }
}
