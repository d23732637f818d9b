//! Video frames out of the pieces in packets.
//!
//! A piece starts with two bits that give its kind. Each fragment of a frame becomes one slice.

use super::chunk::{FieldReader, PutFields};
use super::unpacked::{IncomingPacket, Unpacked, UnpackedEvent};
use crate::codec::realvideo::{self, PictureHeader, Syntax};
use crate::syntax::Fault;
use crate::{Buf, Error, Frame, Heap, Result};

/// A fragment that fills its packet.
const FRAGMENT: u32 = 0;
/// A frame that fills its packet.
const WHOLE: u32 = 1;
const LAST_FRAGMENT: u32 = 2;
/// A frame with its own length and timestamp, so that others can share the packet.
const PACKED: u32 = 3;

/// The count and the number of a fragment have 7 bits each.
pub const MAX_FRAGMENTS: usize = 127;
/// The longest header of a fragment.
pub const FRAGMENT_HEADER: usize = 11;
/// A packed frame's timestamp is believed up to this many milliseconds after its packet's.
const MAX_PACKED_SPAN: u32 = 60_000;

const INCOMPLETE: Error = Error::malformed(&"a fragment of a video frame is missing");
const OVERRUN: Error = Error::malformed(&"a video fragment runs past the end of its packet");

/// A number of 14 or 30 bits, after a spare bit and a bit that is set for the short form.
fn read_number(bytes: &mut FieldReader<'_>) -> Result<u32, Fault> {
    let high = bytes.number(2)?;
    if high & 0x4000 == 0 {
        Ok((high & 0x3FFF) << 16 | bytes.number(2)?)
    } else {
        Ok(high & 0x3FFF)
    }
}

fn write_number(to: &mut Buf<u8>, spare: bool, number: usize) -> Result<()> {
    match (u32::from(spare), number as u32) {
        (spare, number @ ..0x4000) => to.numbers(2, &[spare << 15 | 0x4000 | number]),
        (spare, number) => to.numbers(4, &[spare << 31 | number]),
    }
}

/// A fragment, for a writer.
pub struct Fragment {
    /// Its number from 1, and how many its frame has.
    pub number: usize,
    pub count: usize,
    pub offset: usize,
    pub frame_len: usize,
    /// Whether it is only a part of a slice.
    pub split: bool,
    /// The low bits of the frame's number.
    pub picture: u8,
}

impl Fragment {
    pub fn write_header(&self, to: &mut Buf<u8>) -> Result<()> {
        let (kind, place) = match self.number == self.count {
            true => (LAST_FRAGMENT, self.frame_len - self.offset),
            false => (FRAGMENT, self.offset),
        };
        to.numbers(2, &[kind << 14 | (self.count << 7 | self.number) as u32])?;
        write_number(to, self.split, self.frame_len)?;
        write_number(to, false, place)?;
        to.push(self.picture)
    }
}

/// A fragment or a frame, as read.
struct Piece<'a> {
    data: &'a [u8],
    /// The offset of its end in the packet's body.
    end: usize,
    is_first: bool,
    is_last: bool,
    /// The length of its frame and the low bits of that frame's number.
    frame: (usize, u32),
    time: u32,
}

impl<'a> Piece<'a> {
    fn parse(packet: &IncomingPacket<'a>) -> Result<Self, Fault> {
        let mut bytes = FieldReader::new(packet.body, *packet.done);
        let kind = bytes.number(1)? >> 6;
        let number = if kind == PACKED { 1 } else { bytes.number(1)? & 0x7F };
        let (frame_len, place, picture) = match kind {
            WHOLE => ((packet.len() - bytes.offset()) as u32, 0, 0),
            _ => (read_number(&mut bytes)?, read_number(&mut bytes)?, bytes.number(1)?),
        };
        let (left, mut time) = (packet.len() - bytes.offset(), packet.header.time);
        let data = bytes.take(match kind {
            LAST_FRAGMENT => left.min(place as usize),
            PACKED => frame_len as usize,
            _ => left,
        })?;
        if kind == PACKED && place.wrapping_sub(time) <= MAX_PACKED_SPAN {
            time = place;
        }
        let frame = (frame_len as usize, picture);
        let is_first = number == 1 || data.len() == frame.0 || (kind == FRAGMENT && place == 0);
        Ok(Self { data, end: bytes.offset(), is_first, is_last: kind != FRAGMENT, frame, time })
    }
}

/// Gives each frame a pts. The file stamps a B-frame just after the frame stored before it, so its true time is
/// taken from the clock in the picture headers.
#[derive(Default)]
struct PicturePts {
    /// The pts and the clock of the latest frame that others refer to.
    reference: Option<(u64, u32)>,
    /// The lowest pts for a B-frame, and for any other, that keeps dts rising.
    floor_between: u64,
    floor: u64,
}

impl PicturePts {
    fn advance(&mut self, time: u32, picture: Option<PictureHeader>) -> u64 {
        if let Some(PictureHeader { bidirectional: true, clock, .. }) = picture
            && let Some((later, later_clock)) = self.reference
            && let lead @ 1.. = later_clock.wrapping_sub(clock) % PictureHeader::CLOCK_PERIOD
            && let Some(pts) = later.checked_sub(lead.into())
            && pts >= self.floor_between
        {
            self.floor_between = pts + 1;
            return pts;
        }
        let pts = self.floor.max(time.into());
        (self.floor_between, self.floor) = (self.floor, pts + 1);
        if let Some(PictureHeader { bidirectional: false, clock, .. }) = picture {
            self.reference = Some((pts, clock));
        }
        pts
    }
}

/// The state of one video stream.
pub struct Unpacker {
    syntax: Option<Syntax>,
    timing: PicturePts,
    /// The fragments so far, and where each starts.
    held: Buf<u8>,
    offsets: Buf<u32>,
    /// What the first fragment said of its frame, the position of its packet, and whether that marks a keyframe.
    frame: (usize, u32),
    origin: u64,
    key: bool,
    /// Whether the next packet follows the last, so that a fragment without a start is damage.
    in_step: bool,
}

impl Unpacker {
    pub fn new(syntax: Option<Syntax>, in_step: bool, heap: Heap) -> Self {
        let (timing, held, offsets) = (PicturePts::default(), Buf::new(heap), Buf::new(heap));
        Self { syntax, timing, held, offsets, frame: (0, 0), origin: 0, key: false, in_step }
    }

    /// Where the frame began that still lacks fragments.
    pub fn unfinished(&self) -> Option<u64> {
        (!self.offsets.is_empty()).then_some(self.origin)
    }

    /// Drops what is held, since packets may have been lost.
    pub fn interrupt(&mut self) {
        self.held.clear();
        self.offsets.clear();
        self.in_step = false;
    }

    /// Takes the pieces of `packet`. No frame may be longer than `limit`.
    pub fn unpack(
        &mut self,
        packet: &mut IncomingPacket<'_>,
        limit: usize,
        out: &mut Unpacked,
    ) -> Result<()> {
        while *packet.done < packet.body.len() {
            let piece = match Piece::parse(packet) {
                Ok(piece) => piece,
                Err(_) if packet.is_cut() => break,
                Err(_) => return Err(OVERRUN),
            };
            if piece.frame.0 > limit {
                return Err(Error::limit(&"a frame is larger than the limit"));
            }
            self.take(&piece, packet, out)?;
            *packet.done = piece.end;
        }
        Ok(())
    }

    fn take(
        &mut self,
        piece: &Piece<'_>,
        packet: &IncomingPacket<'_>,
        out: &mut Unpacked,
    ) -> Result<()> {
        if piece.is_first {
            if let Some(origin) = self.unfinished() {
                out.lose(origin..packet.position, INCOMPLETE)?;
            }
            self.interrupt();
            self.key = packet.header.key && *packet.done == 0;
            (self.frame, self.origin, self.in_step) = (piece.frame, packet.position, true);
        }
        let (len, slices) = (self.held.len() + piece.data.len(), self.offsets.len() + 1);
        let belongs = piece.is_first || (slices > 1 && piece.frame == self.frame);
        let fits = len == self.frame.0 || (len < self.frame.0 && !piece.is_last);
        if !belongs || !fits || slices > 256 {
            if self.in_step {
                out.lose(self.unfinished().unwrap_or(packet.position)..packet.end(), INCOMPLETE)?;
            }
            self.interrupt();
            return Ok(());
        }
        out.reserve(1, realvideo::table_len(slices) + len)?;
        self.held.reserve(piece.data.len())?;
        self.offsets.push(self.held.len() as u32)?;
        self.held.extend(piece.data)?;
        if len == self.frame.0 { self.finish(piece.time, packet, out) } else { Ok(()) }
    }

    fn finish(&mut self, time: u32, packet: &IncomingPacket<'_>, out: &mut Unpacked) -> Result<()> {
        if !self.held.is_empty() {
            let picture = self.syntax.and_then(|syntax| syntax.picture(&self.held));
            // A packet's keyframe flag applies to its first piece. A later piece is a keyframe only if its picture
            // header also says that it is intra.
            let key = match picture {
                Some(PictureHeader { bidirectional: true, .. }) => false,
                Some(PictureHeader { intra: true, .. }) => self.key || packet.header.key,
                _ => self.key,
            };
            let start = out.bytes.len();
            realvideo::write_table(&mut out.bytes, &self.offsets)?;
            out.bytes.extend(&self.held)?;
            let (pts, len) = (self.timing.advance(time, picture), out.bytes.len() - start);
            let (stream, position) = (packet.stream, self.origin);
            let frame = Frame { stream, pts, len, position, key, ..Frame::default() };
            out.push(UnpackedEvent::Frame(frame, start, None))?;
        }
        self.held.clear();
        self.offsets.clear();
        Ok(())
    }
}
