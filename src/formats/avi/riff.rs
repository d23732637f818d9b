//! Chunk headers and little-endian fields.

/// Whether `first_bytes` start an AVI file. Twelve are enough.
pub fn probe(first_bytes: &[u8]) -> bool {
    first_bytes.starts_with(b"RIFF") && matches!(first_bytes.get(8..12), Some(b"AVI " | b"AVI\x19"))
}

/// The 32 bits at `at`. Writers leave the last fields of a structure out, and those read as 0.
pub fn le32(bytes: &[u8], at: usize) -> u32 {
    bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |field| u32::from_le_bytes(*field))
}

pub fn le16(bytes: &[u8], at: usize) -> u16 {
    bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |field| u16::from_le_bytes(*field))
}

pub fn le64(bytes: &[u8], at: usize) -> u64 {
    u64::from(le32(bytes, at)) | u64::from(le32(bytes, at + 4)) << 32
}

/// The start of a chunk.
#[derive(Clone, Copy)]
pub struct Head {
    pub id: [u8; 4],
    pub len: u32,
    /// The type of a `RIFF` or `LIST` chunk.
    pub list: Option<[u8; 4]>,
}

impl Head {
    pub const LEN: usize = 8;
    pub const LIST_LEN: usize = 12;

    /// `None` if `bytes` are too few, or the identifier is not text.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let id = *bytes.get(..Self::LEN)?.first_chunk()?;
        let list = match &id {
            b"RIFF" | b"LIST" => Some(*bytes[Self::LEN..].first_chunk()?),
            _ => None,
        };
        let is_text = id.iter().all(|byte| matches!(byte, b' '..=b'~'));
        is_text.then_some(Self { id, len: le32(bytes, 4), list })
    }

    /// The stream that a chunk such as `01wb` belongs to.
    pub fn stream(&self) -> Option<usize> {
        let [tens @ b'0'..=b'9', ones @ b'0'..=b'9', ..] = self.id else { return None };
        Some(usize::from((tens - b'0') * 10 + (ones - b'0')))
    }

    /// Whether a chunk of a stream holds its data, rather than an index or a palette.
    pub fn is_data(&self) -> bool {
        !matches!(&self.id[2..], b"ix" | b"pc")
    }

    /// Where the chunk ends, before any padding, if it starts at `start`.
    pub fn end(&self, start: u64) -> u64 {
        start + Self::LEN as u64 + u64::from(self.len)
    }

    /// The end of a list with its padding, or `None` if its writer could not go back to fill in the length.
    pub fn list_end(&self, start: u64) -> Option<u64> {
        (5..u32::MAX).contains(&self.len).then(|| self.end(start) + u64::from(self.len & 1))
    }
}
