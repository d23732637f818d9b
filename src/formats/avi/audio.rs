//! Audio. Chunks either count as ticks (variable rate) or are slices of one run of bytes (constant rate).

use super::queue::EventQueue;
use super::riff::{le16, le32};
use super::stream_header::{StreamHeader, unsupported};
use crate::codec::sync::{self, ParseHeader};
use crate::codec::tags::{self, Kind, Name};
use crate::codec::vorbis::Vorbis;
use crate::codec::xiph::{self, Codec, Convention};
use crate::codec::{FrameLengths, aac, ac3, mpeg_audio};
use crate::{
    Buf, Class, Error, Fields, Frame, Heap, Result, Stream, Tag, TimeBase, Timestamp, Value,
};

const WAVE_HEADER: usize = 18;
const EXTENSION: usize = 22;
/// The first two bytes of the GUID of E-AC-3, which has no WAVE number.
const EAC3: u16 = 0x87AF;
const AC3: u16 = 0x2000;
const EXTENSIBLE: u16 = 0xFFFE;
const MAX_VORBIS_BLOCK: u64 = 8192;
/// A `nBlockAlign` up to this is that of the decoded samples, and says nothing of the coded ones.
const MAX_SAMPLE_ALIGN: u16 = 4;
const JUNK: Error = Error::malformed(&"audio bytes that belong to no whole frame are left out");

#[derive(Clone)]
enum Framing {
    /// Each chunk is a frame.
    Chunks,
    /// Each chunk is a packet, and its length gives the time of the next.
    Vorbis(FrameLengths),
    /// A frame is any number of blocks of this length.
    Samples(usize),
    /// A frame is one block of this length.
    Blocks(usize),
    /// Frames are found by their headers.
    Sync(ParseHeader),
}

pub struct Audio {
    framing: Framing,
    time_base: TimeBase,
    /// How long a chunk lasts, or a byte if `by_bytes`.
    unit: TimeBase,
    by_bytes: bool,
    /// The time so far is the sum of these: `samples` in the stream's time base, `units` in `unit`.
    samples: u64,
    units: u64,
    /// At a variable rate, the bytes that a tick has at most, or 0 if the header does not tell.
    tick_bytes: u32,
    empty_chunks_take_time: bool,
    started: bool,
    last_pts: u64,
    /// The start of a frame whose end is in a later chunk.
    carry: Buf<u8>,
    /// Where the input has the bytes that were added to `carry` last.
    last_piece: (u64, usize),
    in_step: bool,
    /// Whether the first frame may still correct the stream's sample rate.
    pub unsettled: bool,
    told_junk: bool,
}

impl Audio {
    /// Reads a `WAVEFORMATEX`. What NUT has no place for goes to `fields`.
    pub fn new(
        header: &StreamHeader,
        format: &[u8],
        fields: &mut Fields,
        heap: Heap,
    ) -> Result<(Self, Stream)> {
        let (mut number, channels, rate) = (le16(format, 0), le16(format, 2), le32(format, 4));
        let (align, bits) = (le16(format, 12), le16(format, 14));
        let per_sample = TimeBase::new(1, rate.into()).filter(|_| channels > 0);
        let per_sample = per_sample
            .ok_or(unsupported(&"an audio stream without a rate or channels is left out"))?;
        let extra = format.get(WAVE_HEADER..).unwrap_or_default();
        let mut extra = &extra[..extra.len().min(le16(format, 16).into())];
        let mut describe = |name, value: u64| match value {
            0 => Ok(()),
            _ => fields.push(name, Value::Unsigned(value)),
        };
        if number == EXTENSIBLE && extra.len() >= EXTENSION {
            describe("X-ChannelMask", le32(extra, 2).into())?;
            (number, extra) = (le16(extra, 6), &extra[EXTENSION..]);
        }
        let number = if number == EAC3 { AC3 } else { number };
        let tag = u32::from(number).to_le_bytes();
        let codec = tags::codec_name(Kind::Audio, &tag).map_or("", Name::as_str);

        // Some writers put the samples of a frame where the bytes of a sample belong.
        let is_frame_size =
            matches!((codec, header.sample_size), ("mp3", 1152) | ("aac", 1024 | 4096));
        let mut by_bytes = header.sample_size > 0 && !is_frame_size;
        let block = if align > 0 { align.into() } else { header.sample_size };
        let (num, den) = (u64::from(header.time_base.num()), u64::from(header.time_base.den()));
        let per_byte = TimeBase::new(num, den * u64::from(block));
        let mut unit = per_byte.filter(|_| by_bytes).unwrap_or(header.time_base);

        let mut stream = Stream::audio(&tag, per_sample, rate, channels.into());
        stream.codec_data = Buf::copy_of(heap, extra)?;
        let framing = match (number, codec) {
            _ if xiph::split(extra).and_then(Vorbis::parse).is_ok() => {
                stream.tag = Tag::new(Codec::Vorbis.tag(Convention::default()));
                xiph::convert(&mut stream, Convention::default())?;
                (unit, by_bytes) = (header.time_base, false);
                Framing::Vorbis(FrameLengths::new(&stream, heap)?)
            }
            (0x674F..=0x6751 | 0x676F..=0x6771, _) => {
                return Err(unsupported(&"an audio stream that is wrapped in Ogg is left out"));
            }
            (1 | 3 | 6 | 7, _) => {
                let bytes = if number > 3 { 1 } else { sample_bytes(bits, align, channels) };
                stream.tag = Tag::new(&match (number, bytes) {
                    (1, 1) => *b"PUD\x08",
                    (1, _) => [b'P', b'S', b'D', 8 * bytes],
                    (3, _) => [b'P', b'F', b'D', 8 * bytes],
                    _ => tag,
                });
                let block = usize::from(bytes) * usize::from(channels);
                unit = TimeBase::new(1, u64::from(rate) * block as u64).unwrap_or(unit);
                by_bytes = true;
                stream.codec_data.clear();
                Framing::Samples(block)
            }
            (_, "mp2" | "mp3" | "ac3") => {
                stream.codec_data.clear();
                Framing::Sync(if codec == "ac3" { ac3::parse } else { mpeg_audio::parse })
            }
            (_, "aac") if by_bytes && block == 1 => Framing::Sync(aac::parse_adts),
            _ if by_bytes && block > 1 => Framing::Blocks(block as usize),
            _ => Framing::Chunks,
        };
        if matches!(framing, Framing::Chunks | Framing::Blocks(_)) {
            stream.time_base = header.time_base;
            describe("X-BlockSize", block.into())?;
            describe("X-BitsPerSample", bits.into())?;
            describe("X-BitRate", u64::from(le32(format, 8)) * 8)?;
        }
        // Players count the blocks that a chunk starts, so an empty one takes no time unless no block size is stated.
        let counts_blocks = align > if codec == "aac" { MAX_SAMPLE_ALIGN } else { 0 };
        let audio = Self {
            unsettled: matches!(framing, Framing::Sync(_)),
            empty_chunks_take_time: !counts_blocks || matches!(framing, Framing::Vorbis(_)),
            framing,
            time_base: stream.time_base,
            unit,
            by_bytes,
            samples: 0,
            units: header.time_base.at(header.start).floor_in(unit),
            tick_bytes: if align > MAX_SAMPLE_ALIGN { align.into() } else { 0 },
            started: false,
            last_pts: 0,
            carry: Buf::new(heap),
            last_piece: (0, 0),
            in_step: false,
            told_junk: false,
        };
        Ok((audio, stream))
    }

    pub fn try_clone(&self) -> Result<Self> {
        let carry = Buf::copy_of(self.carry.heap(), &self.carry)?;
        Ok(Self { framing: self.framing.clone(), carry, ..*self })
    }

    pub fn allocated(&self) -> usize {
        self.carry.len()
    }

    /// Completes the description of `stream` with the sample rate of the frames so far.
    pub fn describe(&self, stream: &mut Stream) {
        if let (Framing::Sync(_), Class::Audio(audio)) = (&self.framing, &mut stream.class) {
            (audio.rate_num, stream.time_base) = (self.time_base.den(), self.time_base);
        }
    }

    /// Takes the time base of `stream` as final, so that no later frame changes the sample rate.
    pub fn settle(&mut self, stream: &Stream) {
        (self.time_base, self.unsettled) = (stream.time_base, false);
    }

    /// Whether a chunk may be fed in pieces.
    pub fn takes_pieces(&self) -> bool {
        self.by_bytes && !matches!(self.framing, Framing::Chunks)
    }

    /// The time of the next frame.
    pub fn now(&self) -> Timestamp {
        let passed = self.unit.at(self.units).floor_in(self.time_base);
        self.time_base.at(passed.saturating_add(self.samples))
    }

    /// Lets the time of a chunk of `len` bytes pass without its data.
    pub fn lose(&mut self, len: u32) {
        let units = match len {
            0 => (!self.by_bytes && self.empty_chunks_take_time).into(),
            _ if self.by_bytes => u64::from(len) + self.carry.len() as u64,
            // A chunk of several whole blocks takes a tick for each. Any other takes one, since some writers state too
            // small a block.
            _ if len.is_multiple_of(self.tick_bytes) => (len / self.tick_bytes).into(),
            _ => 1,
        };
        self.units = self.units.saturating_add(units);
        if len > 0 {
            self.carry.clear();
            self.in_step = false;
        }
    }

    /// Takes a chunk, or a piece of one, that lies at `offset`.
    pub fn feed(
        &mut self,
        (data, offset): (&[u8], u64),
        frame: Frame,
        queue: &mut EventQueue,
    ) -> Result<()> {
        if data.is_empty() {
            self.lose(0);
            return Ok(());
        }
        self.last_piece = (offset, data.len());
        match self.framing {
            Framing::Chunks => self.put_chunk(data, frame, queue),
            Framing::Vorbis(ref mut lengths) => {
                // The block sizes give the exact time, and the count of chunks only a rough one. That count is used at
                // the start and after a gap.
                let by_chunks = self.unit.at(self.units).floor_in(self.time_base);
                let jumps = !std::mem::replace(&mut self.started, true)
                    || by_chunks > self.last_pts.saturating_add(MAX_VORBIS_BLOCK);
                let pts = if jumps { by_chunks } else { self.last_pts };
                let length = lengths.next(data).map_or(0, |length| length.floor_in(self.time_base));
                self.last_pts = pts.saturating_add(length);
                self.units = self.units.saturating_add(1);
                queue.push(Frame { pts, key: true, ..frame }, data, Some(offset))
            }
            Framing::Samples(block) | Framing::Blocks(block) => {
                self.carry.extend(data)?;
                let whole = self.carry.len() / block * block;
                let step =
                    if matches!(self.framing, Framing::Samples(_)) { whole.max(1) } else { block };
                for (at, data) in (0..).step_by(step).zip(self.carry[..whole].chunks(step)) {
                    let pts = self.now().ticks;
                    queue.push(
                        Frame { pts, key: true, ..frame },
                        data,
                        self.offset_of_carry(at),
                    )?;
                    self.samples += (data.len() / block) as u64;
                }
                self.carry.remove_front(whole);
                Ok(())
            }
            Framing::Sync(parse) => {
                // At a variable rate, a chunk in which no frame can be measured, as in free-format MP3, is kept as one
                // frame.
                let is_alone = !self.by_bytes && self.carry.is_empty();
                if is_alone
                    && data.first_chunk().and_then(parse).is_none()
                    && sync::find(data, parse, false, false).1.is_none()
                {
                    return self.put_chunk(data, frame, queue);
                }
                self.carry.extend(data)?;
                self.cut(parse, true, frame, queue)
            }
        }
    }

    fn put_chunk(&mut self, data: &[u8], frame: Frame, queue: &mut EventQueue) -> Result<()> {
        let pts = self.now().ticks;
        self.lose(data.len() as u32);
        self.unsettled = false;
        queue.push(Frame { pts, key: true, ..frame }, data, Some(self.last_piece.0))
    }

    /// Where the input has `carry[at..]`, unless a part of that came from an earlier chunk.
    fn offset_of_carry(&self, at: usize) -> Option<u64> {
        let (offset, len) = self.last_piece;
        Some(offset + len.checked_sub(self.carry.len() - at)? as u64)
    }

    /// Delivers the whole frames in `carry`.
    fn cut(
        &mut self,
        parse: ParseHeader,
        more: bool,
        frame: Frame,
        queue: &mut EventQueue,
    ) -> Result<()> {
        let mut at = 0;
        loop {
            let (junk, found) = sync::find(&self.carry[at..], parse, self.in_step, more);
            // The rest may be the start of a frame in a file that will grow.
            if found.is_none() && !more {
                break;
            }
            if junk > 0 {
                // At a constant rate every byte takes time, and editors delay a track by padding it.
                self.units = self.units.saturating_add(if self.by_bytes { junk as u64 } else { 0 });
                self.in_step = false;
                queue.notice_once(&mut self.told_junk, JUNK.at(frame.position))?;
            }
            at += junk;
            let Some(found) = found else { break };
            if std::mem::take(&mut self.unsettled)
                && let Some(base) = TimeBase::new(1, found.rate.into())
            {
                self.time_base = base;
            }
            if found.samples > 0 {
                self.last_pts = self.now().ticks;
            }
            queue.push(
                Frame { pts: self.last_pts, key: true, ..frame },
                &self.carry[at..at + found.len],
                self.offset_of_carry(at),
            )?;
            self.samples +=
                u64::from(found.samples) * u64::from(self.time_base.den()) / u64::from(found.rate);
            self.in_step = true;
            at += found.len;
        }
        self.carry.remove_front(at);
        Ok(())
    }

    /// Delivers what waited for a next frame to confirm it, as the input has ended.
    pub fn finish(&mut self, frame: Frame, queue: &mut EventQueue) -> Result<()> {
        if let Framing::Sync(parse) = self.framing
            && !self.in_step
        {
            self.cut(parse, false, frame, queue)?;
        }
        if self.carry.is_empty() {
            Ok(())
        } else {
            queue.notice_once(&mut self.told_junk, JUNK.at(frame.position))
        }
    }
}

/// The bytes of one PCM sample. The block tells them where 20 bits are stored in 24, or 24 in 32.
fn sample_bytes(bits: u16, align: u16, channels: u16) -> u8 {
    let least = bits.div_ceil(8).clamp(1, 8);
    let stored = align / channels;
    (if bits > 16 && stored == least + 1 { stored } else { least }) as u8
}
