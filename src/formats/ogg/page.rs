//! The syntax of a page (RFC 3533, section 6).

use crate::syntax::checksum;

/// The capture pattern and the version.
pub const CAPTURE: &[u8] = b"OggS\0";
/// The length of the fields before the lacing values.
pub const HEADER: usize = 27;
/// The most lacing values in a page, and the value that says "the packet goes on".
pub const FULL: usize = 255;
/// The length of the longest page.
pub const MAX_LEN: usize = HEADER + FULL + FULL * FULL;

/// The page starts in the middle of a packet.
pub const CONTINUED: u8 = 1;
/// The page is the first of its logical stream.
pub const FIRST: u8 = 2;
/// The page is the last of its logical stream.
pub const LAST: u8 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Page<'a> {
    pub flags: u8,
    /// The granule position of the last packet that ends here, or -1.
    pub granule: i64,
    pub serial: u32,
    pub sequence: u32,
    /// As it was read. Writing works it out.
    pub checksum: u32,
    pub lacing: &'a [u8],
    pub body: &'a [u8],
}

/// The bytes that `lacing` stands for.
pub fn laced_len(lacing: &[u8]) -> usize {
    lacing.iter().map(|&value| usize::from(value)).sum()
}

/// The length of the page that starts `bytes`, as far as they tell it, or `None` if no page starts there.
/// The answer is final once `bytes` are that long.
pub fn measure(bytes: &[u8]) -> Option<usize> {
    if !CAPTURE.starts_with(&bytes[..bytes.len().min(CAPTURE.len())]) {
        return None;
    }
    let head = HEADER + bytes.get(HEADER - 1).map_or(0, |&count| usize::from(count));
    Some(head + bytes.get(HEADER..head).map_or(0, laced_len))
}

/// Whether the whole page `bytes` has the right checksum.
pub fn is_intact(bytes: &[u8]) -> bool {
    let before = checksum::update(checksum::crc(&bytes[..22]), &[0; 4]);
    checksum::update(before, &bytes[26..]).to_le_bytes() == bytes[22..26]
}

impl<'a> Page<'a> {
    /// The page that starts `bytes`, if they hold its lacing. The body is as much of it as they hold.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (&[.., flags], rest) = bytes.split_first_chunk::<6>()?;
        let (granule, rest) = rest.split_first_chunk()?;
        let (serial, rest) = rest.split_first_chunk()?;
        let (sequence, rest) = rest.split_first_chunk()?;
        let (checksum, rest) = rest.split_first_chunk()?;
        let (&count, rest) = rest.split_first()?;
        let (lacing, rest) = rest.split_at_checked(count.into())?;
        Some(Self {
            flags,
            granule: i64::from_le_bytes(*granule),
            serial: u32::from_le_bytes(*serial),
            sequence: u32::from_le_bytes(*sequence),
            checksum: u32::from_le_bytes(*checksum),
            lacing,
            body: &rest[..rest.len().min(laced_len(lacing))],
        })
    }

    /// Everything in front of the lacing values.
    pub fn header(&self) -> [u8; HEADER] {
        let mut header = [0; HEADER];
        header[..5].copy_from_slice(CAPTURE);
        header[5] = self.flags;
        header[6..14].copy_from_slice(&self.granule.to_le_bytes());
        header[14..18].copy_from_slice(&self.serial.to_le_bytes());
        header[18..22].copy_from_slice(&self.sequence.to_le_bytes());
        header[26] = self.lacing.len() as u8;
        let crc = [&header, self.lacing, self.body].into_iter().fold(0, checksum::update);
        header[22..26].copy_from_slice(&crc.to_le_bytes());
        header
    }

    pub fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// The parts of packets that the body holds in full, each with whether it ends its packet.
    pub fn pieces(&self) -> impl Iterator<Item = (&'a [u8], bool)> + use<'a> {
        let ends = |value: &u8| usize::from(*value) < FULL;
        let mut rest = self.body;
        self.lacing.split_inclusive(ends).map_while(move |run| {
            let piece;
            (piece, rest) = rest.split_at_checked(laced_len(run))?;
            Some((piece, run.last().is_some_and(ends)))
        })
    }
}
