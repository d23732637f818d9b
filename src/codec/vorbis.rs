//! Vorbis: the identification header, and the length of a packet in samples.

use crate::{Error, Result};

/// What the headers say of a stream, and the block that its next packet overlaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Vorbis {
    pub rate: u32,
    pub channels: u32,
    /// The short and the long block size.
    blocks: [u32; 2],
    modes: u32,
    /// Bit n is set if mode n has long blocks.
    long_modes: u64,
    previous: Option<u32>,
}

impl Vorbis {
    /// Reads the headers that `xiph::split` gives.
    pub fn parse([identification, _, setup]: [&[u8]; 3]) -> Result<Self> {
        const BAD: Error = Error::malformed(&"the Vorbis identification header is invalid");
        let header = identification.strip_prefix(b"\x01vorbis\0\0\0\0").ok_or(BAD)?;
        let &[channels, a, b, c, d, .., sizes, _] = header.first_chunk::<19>().ok_or(BAD)?;
        let (rate, short, long) = (u32::from_le_bytes([a, b, c, d]), sizes & 15, sizes >> 4);
        if channels == 0 || rate == 0 || short < 6 || short > long || long > 13 {
            return Err(BAD);
        }
        let (modes, long_modes) = read_modes(setup, channels.into())
            .ok_or(Error::malformed(&"the Vorbis setup header is invalid"))?;
        let blocks = [1 << short, 1 << long];
        Ok(Self { rate, channels: channels.into(), blocks, modes, long_modes, previous: None })
    }

    /// The samples that decoding `packet` next gives: from the middle of the block before to the middle of its own.
    /// The first packet gives none, nor does one that is not audio.
    pub fn duration(&mut self, packet: &[u8]) -> u32 {
        let Some(block) = self.block(packet) else { return 0 };
        self.previous.replace(block).map_or(0, |previous| (previous + block) / 4)
    }

    /// The length of `packet` if it comes next, or `None` if that depends on a block that was not seen. A long block
    /// states the size of the one before it, and a short block does not.
    pub fn peek(&self, packet: &[u8]) -> Option<u32> {
        let block = self.block(packet)?;
        match self.previous {
            Some(previous) => Some((previous + block) / 4),
            None => self.lead_in(packet).filter(|_| block == self.blocks[1]),
        }
    }

    pub fn forget_previous(&mut self) {
        self.previous = None;
    }

    /// The samples that `packet` would give after a block of the size that its own flags name. A first packet gives
    /// none, and is allowed this much time, as in FFmpeg.
    pub fn lead_in(&self, packet: &[u8]) -> Option<u32> {
        let block = self.block(packet)?;
        let follows_long =
            block == self.blocks[1] && packet[0] >> (1 + ilog(self.modes - 1)) & 1 == 1;
        Some((self.blocks[usize::from(follows_long)] + block) / 4)
    }

    /// The block size of an audio packet.
    pub fn block(&self, packet: &[u8]) -> Option<u32> {
        let first = u32::from(*packet.first()?);
        let mode = (first >> 1) & ((1 << ilog(self.modes - 1)) - 1);
        (first & 1 == 0 && mode < self.modes)
            .then(|| self.blocks[(self.long_modes >> mode) as usize & 1])
    }
}

/// The bits that `value` needs.
fn ilog(value: u32) -> u32 {
    u32::BITS - value.leading_zeros()
}

/// Fields packed from the low bit up.
struct Bits<'a> {
    bytes: &'a [u8],
    at: u64,
}

impl Bits<'_> {
    fn read(&mut self, count: u32) -> Option<u32> {
        let start = self.at;
        self.skip(count.into())?;
        let bit = |at: u64| u32::from(self.bytes[(at / 8) as usize] >> (at % 8) & 1);
        Some((start..self.at).rev().fold(0, |value, at| value << 1 | bit(at)))
    }

    fn skip(&mut self, count: u64) -> Option<()> {
        self.at =
            self.at.checked_add(count).filter(|at| at.div_ceil(8) <= self.bytes.len() as u64)?;
        Some(())
    }

    fn flag(&mut self) -> Option<bool> {
        self.read(1).map(|bit| bit == 1)
    }

    /// A count that is stored less one.
    fn count(&mut self, bits: u32) -> Option<u32> {
        self.read(bits).map(|stored| stored + 1)
    }

    fn skip_each(&mut self, items: u32, bits: u32) -> Option<()> {
        self.skip(u64::from(items) * u64::from(bits))
    }
}

/// The modes end the setup header and nothing before them has a length, so all of it is walked (Vorbis I, 4.2.4).
/// Reading backwards from the end is shorter, but has to guess their number.
fn read_modes(setup: &[u8], channels: u32) -> Option<(u32, u64)> {
    let bits = &mut Bits { bytes: setup.strip_prefix(b"\x05vorbis")?, at: 0 };
    (0..bits.count(8)?).try_for_each(|_| skip_codebook(bits))?;
    let transforms = bits.count(6)?;
    bits.skip_each(transforms, 16)?;
    (0..bits.count(6)?).try_for_each(|_| skip_floor(bits))?;
    (0..bits.count(6)?).try_for_each(|_| skip_residue(bits))?;
    (0..bits.count(6)?).try_for_each(|_| skip_mapping(bits, channels))?;
    let (modes, mut long_modes) = (bits.count(6)?, 0);
    for mode in 0..modes {
        long_modes |= u64::from(bits.flag()?) << mode;
        bits.skip(16 + 16 + 8)?;
    }
    bits.flag()?.then_some((modes, long_modes))
}

fn skip_codebook(bits: &mut Bits<'_>) -> Option<()> {
    bits.read(24).filter(|&sync| sync == 0x56_4342)?;
    let (dimensions, entries) = (bits.read(16)?, bits.read(24)?);
    if bits.flag()? {
        // Ordered: runs of entries with one codeword length.
        bits.skip(5)?;
        let mut left = entries;
        while left > 0 {
            left = left.checked_sub(bits.read(ilog(left))?)?;
        }
    } else if bits.flag()? {
        // Sparse: only the entries in use have a length.
        for _ in 0..entries {
            let used = bits.read(1)?;
            bits.skip_each(used, 5)?;
        }
    } else {
        bits.skip_each(entries, 5)?;
    }
    let values = match bits.read(4)? {
        0 => return Some(()),
        1 => integer_root(entries, dimensions).into(),
        2 => u64::from(entries) * u64::from(dimensions),
        _ => return None,
    };
    bits.skip(32 + 32)?;
    let value_bits = bits.count(4)?;
    bits.skip(1 + values * u64::from(value_bits))
}

/// The greatest number whose power `degree` does not exceed `value`, which has at most 24 bits.
fn integer_root(value: u32, degree: u32) -> u32 {
    (0..24).rev().fold(0, |root, bit| {
        let tried: u32 = root | 1 << bit;
        if tried.checked_pow(degree).is_some_and(|power| power <= value) { tried } else { root }
    })
}

fn skip_floor(bits: &mut Bits<'_>) -> Option<()> {
    match bits.read(16)? {
        0 => {
            bits.skip(8 + 16 + 16 + 6 + 8)?;
            let books = bits.count(4)?;
            bits.skip_each(books, 8)
        }
        1 => {
            let (mut uses, mut classes, mut points) = ([0; 16], 0, 0);
            for _ in 0..bits.read(5)? {
                let class = bits.read(4)? as usize;
                uses[class] += 1;
                classes = classes.max(class + 1);
            }
            for partitions in &uses[..classes] {
                points += partitions * bits.count(3)?;
                let subclass_bits = bits.read(2)?;
                bits.skip_each(u32::from(subclass_bits > 0) + (1 << subclass_bits), 8)?;
            }
            bits.skip(2)?;
            let range_bits = bits.read(4)?;
            bits.skip_each(points, range_bits)
        }
        _ => None,
    }
}

fn skip_residue(bits: &mut Bits<'_>) -> Option<()> {
    bits.read(16).filter(|&kind| kind <= 2)?;
    bits.skip(3 * 24)?;
    let (classifications, mut books) = (bits.count(6)?, 0);
    bits.skip(8)?;
    for _ in 0..classifications {
        books += bits.read(3)?.count_ones();
        if bits.flag()? {
            books += bits.read(5)?.count_ones();
        }
    }
    bits.skip_each(books, 8)
}

fn skip_mapping(bits: &mut Bits<'_>, channels: u32) -> Option<()> {
    bits.read(16).filter(|&kind| kind == 0)?;
    let submaps = if bits.flag()? { bits.count(4)? } else { 1 };
    let coupling_steps = if bits.flag()? { bits.count(8)? } else { 0 };
    bits.skip_each(coupling_steps, 2 * ilog(channels - 1))?;
    bits.skip(2)?;
    bits.skip_each(if submaps > 1 { channels } else { 0 }, 4)?;
    bits.skip_each(submaps, 3 * 8)
}
