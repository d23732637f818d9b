//! Audio frames out of packets, each with its own pts.

use super::chunk::big_endian;
use super::unpacked::{IncomingPacket, Unpacked, UnpackedEvent};
use crate::codec::ac3;
use crate::codec::sync::AudioFrame;
use crate::{Buf, Error, Frame, Heap, Result};

/// The pairs of a Sipro block's 96 pieces that have changed places.
#[rustfmt::skip]
const SIPRO_PAIRS: [(u8, u8); 38] = [
    (0, 63), (1, 22), (2, 44), (3, 90), (5, 81), (7, 31), (8, 86), (9, 58), (10, 36), (12, 68),
    (13, 39), (14, 73), (15, 53), (16, 69), (17, 57), (19, 88), (20, 34), (21, 71), (24, 46), (25, 94),
    (26, 54), (28, 75), (29, 50), (32, 70), (33, 92), (35, 74), (38, 85), (40, 56), (42, 87), (43, 65),
    (45, 59), (48, 79), (49, 93), (51, 89), (55, 95), (61, 76), (67, 83), (77, 80),
];
const MIN_AC3_FRAME: usize = 128;

const INCOMPLETE: Error = Error::malformed(&"a packet of an audio block or frame is missing");
const BAD_LENGTH: Error =
    Error::malformed(&"an audio packet does not have the length of its frames");

/// The order in which the frames of a block are played. Each packet is a row of frames.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Column by column (`Int4`).
    Columns,
    /// Column by column, and in each the even rows before the odd ones (`genr`).
    EvenRowsFirst,
    /// Row by row, after [`SIPRO_PAIRS`] have been put back (`sipr`).
    Sipro,
}

/// How frames are spread over a block of packets, so that a lost packet leaves only short gaps.
#[derive(Clone, Copy)]
pub struct Interleaver {
    pub order: Order,
    pub rows: usize,
    pub row_len: usize,
}

impl Interleaver {
    /// Puts the frames of `stored` in order into `played`, which is as long.
    fn undo(&self, frame_len: usize, stored: &[u8], played: &mut [u8]) {
        if self.order == Order::Sipro {
            played.copy_from_slice(stored);
            // The pieces are counted in half bytes, the low half first.
            let piece = stored.len() * 2 / 96;
            for (one, other) in SIPRO_PAIRS.iter().flat_map(|&(a, b)| [(a, b), (b, a)]) {
                let (from, to) = (usize::from(one) * piece, usize::from(other) * piece);
                for (from, to) in (from..from + piece).zip(to..) {
                    let (half, shift) = ((stored[from / 2] >> (from % 2 * 4)) & 15, to % 2 * 4);
                    played[to / 2] = played[to / 2] & !(15 << shift) | half << shift;
                }
            }
            return;
        }
        for (row, frames) in stored.chunks(self.row_len).enumerate() {
            let rank = match self.order {
                Order::EvenRowsFirst => row / 2 + row % 2 * self.rows.div_ceil(2),
                _ => row,
            };
            for (column, frame) in frames.chunks(frame_len).enumerate() {
                played[(column * self.rows + rank) * frame_len..][..frame_len]
                    .copy_from_slice(frame);
            }
        }
    }
}

#[derive(Clone, Copy)]
pub enum Packing {
    /// A packet is passed on as it is.
    Whole,
    /// Frames of one length follow each other.
    Plain,
    /// AC-3 frames follow each other, with the bytes of each word swapped.
    Ac3,
    /// A list of lengths comes before the frames, as in RFC 3640. A lone frame may go on in the next packets.
    Counted,
    Interleaved(Interleaver),
}

#[derive(Clone, Copy)]
pub struct Format {
    pub packing: Packing,
    /// The bytes in a frame, or 0 if that varies.
    pub frame_len: usize,
    /// The samples in a frame, or 0 if unknown.
    pub samples: u32,
    /// Samples in a second.
    pub rate: u32,
    /// Ticks of the stream's time base in a second.
    pub ticks: u32,
}

impl Format {
    /// Packets of which nothing is known.
    pub const OPAQUE: Self =
        Self { packing: Packing::Whole, frame_len: 0, samples: 0, rate: 1, ticks: 1 };
}

/// Gives each frame a pts: the latest timestamp of the file, and the samples since.
#[derive(Default)]
struct SamplePts {
    stamp: u32,
    samples: u64,
    /// The lowest pts that the next frame may have.
    floor: u64,
}

impl SamplePts {
    /// Counts from `stamp`, unless that repeats the last timestamp. In a bare file every timestamp is 0, so the samples
    /// alone give the time.
    fn set(&mut self, stamp: u32) {
        if stamp != self.stamp {
            (self.stamp, self.samples) = (stamp, 0);
        }
    }

    /// The pts of a frame of `len` bytes.
    fn advance(&mut self, format: &Format, len: usize) -> u64 {
        let elapsed = self.samples.saturating_mul(format.ticks.into()) / u64::from(format.rate);
        let pts = elapsed.saturating_add(self.stamp.into()).max(self.floor);
        let frames = len.checked_div(format.frame_len).unwrap_or(1) as u64;
        self.samples = self.samples.saturating_add(frames * u64::from(format.samples));
        self.floor = pts.saturating_add(1);
        pts
    }
}

/// The state of one audio or data stream.
pub struct Unpacker {
    format: Format,
    timing: SamplePts,
    /// The start of a block or a frame, and the position of the packet that it began in.
    held: Buf<u8>,
    origin: u64,
    /// The length of the counted frame that is held.
    expected: usize,
    /// Whether the next packet follows the last, so that one which does not fit is damage.
    in_step: bool,
}

impl Unpacker {
    pub fn new(format: Format, in_step: bool, heap: Heap) -> Self {
        let (timing, held) = (SamplePts::default(), Buf::new(heap));
        Self { format, timing, held, origin: 0, expected: 0, in_step }
    }

    /// The timestamp from which samples are being counted.
    pub fn stamp(&self) -> u32 {
        self.timing.stamp
    }

    /// Where the block or frame began that still lacks packets.
    pub fn unfinished(&self) -> Option<u64> {
        (!self.held.is_empty()).then_some(self.origin)
    }

    /// Drops what is held, since packets may have been lost.
    pub fn interrupt(&mut self) {
        self.held.clear();
        self.in_step = false;
    }

    pub fn unpack(&mut self, packet: &mut IncomingPacket<'_>, out: &mut Unpacked) -> Result<()> {
        if self.held.is_empty() {
            self.origin = packet.position;
            self.timing.set(packet.header.time);
        }
        match self.format.packing {
            Packing::Whole | Packing::Plain => self.plain(packet, out),
            Packing::Ac3 => self.ac3(packet, out),
            Packing::Counted => self.counted(packet, out),
            Packing::Interleaved(interleaver) => self.row(interleaver, packet, out),
        }
    }

    /// Announces the frames of `len` bytes each that `out` holds from `start` on. The input has the same bytes at
    /// `offset`.
    fn announce(
        &mut self,
        stream: usize,
        (start, offset): (usize, Option<u64>),
        len: usize,
        out: &mut Unpacked,
    ) -> Result<()> {
        (0..(out.bytes.len() - start).checked_div(len).unwrap_or(0)).try_for_each(|index| {
            let (pts, position) = (self.timing.advance(&self.format, len), self.origin);
            let frame = Frame { stream, pts, len, position, key: true, ..Frame::default() };
            out.push(UnpackedEvent::Frame(
                frame,
                start + index * len,
                offset.map(|offset| offset + (index * len) as u64),
            ))
        })
    }

    /// Passes on `frames`, which are `len` bytes each. The input has them at `offset`.
    fn pass(
        &mut self,
        stream: usize,
        (frames, offset): (&[u8], Option<u64>),
        len: usize,
        out: &mut Unpacked,
    ) -> Result<()> {
        let start = out.bytes.len();
        out.reserve(frames.len() / len.max(1), frames.len())?;
        out.bytes.extend(frames)?;
        self.announce(stream, (start, offset), len, out)
    }

    /// Reports what is held as lost, and starts anew at `packet`.
    fn abandon(&mut self, packet: &IncomingPacket<'_>, out: &mut Unpacked) -> Result<()> {
        if self.in_step && !self.held.is_empty() {
            out.lose(self.origin..packet.position, INCOMPLETE)?;
        }
        self.held.clear();
        self.origin = packet.position;
        self.timing.set(packet.header.time);
        Ok(())
    }

    fn plain(&mut self, packet: &mut IncomingPacket<'_>, out: &mut Unpacked) -> Result<()> {
        let (rest, frame_len) = (&packet.body[*packet.done..], self.format.frame_len);
        let whole_frames = rest.len() - rest.len().checked_rem(frame_len).unwrap_or(rest.len());
        let (used, len) = match self.format.packing {
            Packing::Plain => (whole_frames, frame_len),
            _ if packet.is_cut() => (whole_frames, whole_frames),
            _ => (rest.len(), rest.len()),
        };
        self.pass(packet.stream, (&rest[..used], Some(packet.offset_of(*packet.done))), len, out)?;
        *packet.done += used;
        if used < rest.len() && !packet.is_cut() { Err(BAD_LENGTH) } else { Ok(()) }
    }

    fn ac3(&mut self, packet: &mut IncomingPacket<'_>, out: &mut Unpacked) -> Result<()> {
        let words = packet.body[*packet.done..].as_chunks::<2>().0;
        let (old, all) = (self.held.len(), self.held.len() + 2 * words.len());
        // There is room for two events for each frame, since a loss may be reported before it.
        out.reserve(2 * all / MIN_AC3_FRAME + 1, all)?;
        self.held.resize(all, 0)?;
        for (to, &[low, high]) in self.held[old..].as_chunks_mut().0.iter_mut().zip(words) {
            *to = [high, low];
        }
        *packet.done += 2 * words.len();

        let (mut held, mut at) = (self.held.take(), 0);
        while let Some(header) = held[at..].first_chunk() {
            let frame = ac3::parse(header).filter(|frame| frame.len >= MIN_AC3_FRAME);
            let Some(AudioFrame { len, .. }) = frame else {
                // Zeros are padding.
                if header[..2] != [0, 0] && std::mem::take(&mut self.in_step) {
                    let cause = Error::malformed(&"an AC-3 packet holds bytes that are no frame");
                    out.lose(packet.position..packet.end(), cause)?;
                }
                at += 2;
                continue;
            };
            let Some(frame) = held.get(at..at + len) else { break };
            self.pass(packet.stream, (frame, None), len, out)?;
            (at, self.origin, self.in_step) = (at + len, packet.position, true);
        }
        let is_padding = held[at..].iter().all(|&byte| byte == 0);
        held.remove_front(if is_padding { all } else { at });
        self.held = held;
        Ok(())
    }

    fn counted(&mut self, packet: &mut IncomingPacket<'_>, out: &mut Unpacked) -> Result<()> {
        let short = if packet.is_cut() { Ok(()) } else { Err(BAD_LENGTH) };
        let Some(bits) = packet.body.get(..2).map(big_endian) else { return short };
        let mut at = 2 + bits as usize / 16 * 2;
        let Some(lengths) = packet.body.get(2..at) else { return short };
        if lengths.len() == 2 && big_endian(lengths) as usize > packet.len() - at {
            return self.fragment(big_endian(lengths) as usize, &packet.body[at..], packet, out);
        }
        self.abandon(packet, out)?;
        for len in lengths.chunks(2).map(|len| big_endian(len) as usize) {
            let Some(frame) = packet.body.get(at..at + len) else { return short };
            at += len;
            if at > *packet.done {
                self.pass(packet.stream, (frame, Some(packet.offset_of(at - len))), len, out)?;
                (*packet.done, self.in_step) = (at, true);
            }
        }
        Ok(())
    }

    /// Takes `part` of a counted frame of `len` bytes. The parts of a frame share its timestamp.
    fn fragment(
        &mut self,
        len: usize,
        part: &[u8],
        packet: &IncomingPacket<'_>,
        out: &mut Unpacked,
    ) -> Result<()> {
        if packet.is_cut() {
            return Ok(());
        }
        let continues = len == self.expected && packet.header.time == self.timing.stamp;
        if !continues || self.held.len() + part.len() > len {
            self.abandon(packet, out)?;
        }
        self.expected = len;
        out.reserve(1, self.held.len() + part.len())?;
        self.held.extend(part)?;
        if self.held.len() == len {
            let start = out.bytes.len();
            out.bytes.extend(&self.held)?;
            self.held.clear();
            self.in_step = true;
            self.announce(packet.stream, (start, None), len, out)?;
        }
        Ok(())
    }

    fn row(
        &mut self,
        block: Interleaver,
        packet: &IncomingPacket<'_>,
        out: &mut Unpacked,
    ) -> Result<()> {
        if packet.is_cut() {
            return Ok(());
        }
        if packet.header.key {
            self.abandon(packet, out)?;
            self.in_step = true;
        }
        if !self.in_step {
            return Ok(());
        }
        let row = packet.body.get(..block.row_len).ok_or(BAD_LENGTH)?;
        let (len, frame_len) = (block.rows * block.row_len, self.format.frame_len);
        if self.held.len() + row.len() < len {
            return self.held.extend(row);
        }
        out.reserve(len / frame_len, len)?;
        self.held.extend(row)?;
        let start = out.bytes.len();
        out.bytes.resize(start + len, 0)?;
        block.undo(frame_len, &self.held, &mut out.bytes[start..]);
        self.held.clear();
        self.announce(packet.stream, (start, None), frame_len, out)
    }
}
