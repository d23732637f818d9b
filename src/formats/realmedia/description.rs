//! The type-specific data of an MDPR chunk, which says what a stream holds. A bare `.ra` file starts with the same.

use super::audio::{self, Interleaver, Order, Packing};
use super::chunk::{FieldReader, big_endian};
use crate::codec::aac;
use crate::codec::ffmpeg::ASSUMED_SIPRO_BLOCK;
use crate::codec::realvideo::Syntax;
use crate::syntax::Fault;
use crate::{Buf, Class, Error, ErrorKind, Fields, Heap, Result, Stream, TimeBase, Value};

pub const AUDIO_MAGIC: &[u8] = b".ra\xFD";
/// The tags by which FFmpeg knows the two codecs whose RealMedia tags also name a way of packing.
pub const AC3: &[u8] = b"\x00\x20\0\0";
pub const AAC: &[u8] = b"\xFF\0\0\0";
/// FFmpeg's tag for Sipro. It plays only the lowest bit rate from NUT, and would decode the others as noise.
const SIPRO: &[u8] = b"\x30\x01\0\0";
/// RealAudio Lossless, whose whole description is its global header.
pub const LOSSLESS: &[u8] = b"LSD:";
/// The bytes in a frame of the 14.4 codec.
pub const FRAME_14_4: usize = 20;

/// The names of the info fields that keep what a NUT stream header has no place for.
pub const SOURCE_TAG: &str = "SourceCodecTag";
pub const BLOCK_SIZE: &str = "X-BlockSize";
pub const FLAVOUR: &str = "X-Flavour";
pub const FRAME_RATE: &str = "X-FrameRate";

/// The largest interleaved block that is accepted. Those of RealNetworks' encoders stay under 64 KiB.
const MAX_BLOCK: usize = 1 << 20;
const BAD_HEADER: Error = Error::malformed(&"a stream is left out: its description is broken");

/// How a stream's frames lie in its packets.
#[derive(Clone, Copy)]
pub enum Coding {
    Video(Option<Syntax>),
    Audio(audio::Format),
}

pub struct TypeSpecific {
    pub stream: Stream,
    pub fields: Fields,
    pub coding: Coding,
}

impl TypeSpecific {
    /// Describes the stream whose type-specific data is `data`.
    pub fn parse(data: &[u8], heap: Heap) -> Result<Self> {
        let parsed = if data.starts_with(AUDIO_MAGIC) {
            Self::audio_chunk(&mut FieldReader::new(data, 0), heap)
        } else if data.starts_with(LOSSLESS) {
            Self::lossless(data, heap)
        } else if data.get(4..8) == Some(b"VIDO") {
            Self::video(&mut FieldReader::new(data, 8), heap)
        } else {
            let stream = Stream::new(Class::Data, b"RMFF", TimeBase::MILLISECONDS);
            return Self::new(stream, data, Coding::Audio(audio::Format::OPAQUE), heap);
        };
        parsed.map_err(|fault| if let Fault::Bad(error) = fault { error } else { BAD_HEADER })
    }

    fn new(stream: Stream, codec_data: &[u8], coding: Coding, heap: Heap) -> Result<Self> {
        let stream = Stream { codec_data: Buf::copy_of(heap, codec_data)?, ..stream };
        Ok(Self { stream, fields: Fields::new(heap), coding })
    }

    fn video(bytes: &mut FieldReader<'_>, heap: Heap) -> Result<Self, Fault> {
        let (tag, width, height) = (bytes.take(4)?, bytes.number(2)?, bytes.number(2)?);
        // The depth and the padding.
        bytes.take(6)?;
        let (rate, codec_data) = (u64::from(bytes.number(4)?), bytes.rest());
        if width == 0 || height == 0 {
            return Err(BAD_HEADER.into());
        }
        let syntax = Syntax::of(tag, codec_data);
        let mut stream = Stream::video(tag, TimeBase::MILLISECONDS, width, height);
        stream.decode_delay = syntax.is_some_and(Syntax::has_b_frames).into();
        let mut video = Self::new(stream, codec_data, Coding::Video(syntax), heap)?;
        if let Some(period) = TimeBase::new(1 << 16, rate) {
            let rate = Value::Rational { num: period.den().into(), den: period.num().into() };
            video.fields.push(FRAME_RATE, rate)?;
            // Without `r_frame_rate`, FFmpeg would guess a rate from timestamps that are rounded to milliseconds and
            // have gaps.
            video.fields.push_frame_period(period)?;
        }
        Ok(video)
    }

    fn lossless(data: &[u8], heap: Heap) -> Result<Self, Fault> {
        let mut bytes = FieldReader::new(data, 8);
        let (channels, _depth, rate) = (bytes.number(2)?, bytes.number(2)?, bytes.number(4)?);
        if channels == 0 || !(1..=i32::MAX as u32).contains(&rate) {
            return Err(BAD_HEADER.into());
        }
        let stream = Stream::audio(LOSSLESS, TimeBase::MILLISECONDS, rate, channels);
        Ok(Self::new(stream, data, Coding::Audio(audio::Format::OPAQUE), heap)?)
    }

    fn audio_chunk(bytes: &mut FieldReader<'_>, heap: Heap) -> Result<Self, Fault> {
        let header = AudioHeader::parse(bytes)?;
        let codec_data = match header.tag {
            b"cook" | b"atrc" => bytes.counted(4)?,
            // A byte that names the kind of configuration comes first.
            b"raac" | b"racp" => bytes.counted(4)?.get(1..).unwrap_or_default(),
            _ if header.version == 5 => bytes.counted(4).unwrap_or_default(),
            _ => &[],
        };
        Ok(Self::audio(&header, codec_data, TimeBase::MILLISECONDS, heap)?)
    }

    /// Describes an audio stream whose pts are counted in `base`.
    pub fn audio(
        header: &AudioHeader<'_>,
        data: &[u8],
        base: TimeBase,
        heap: Heap,
    ) -> Result<Self> {
        let (frame_len, samples) = header.frame(data).ok_or(BAD_HEADER)?;
        let packing = header.packing(frame_len)?;
        let format =
            audio::Format { packing, frame_len, samples, rate: header.rate, ticks: base.den() };
        let tag = match packing {
            Packing::Ac3 => AC3,
            _ if matches!(header.tag, b"raac" | b"racp") => AAC,
            _ if header.tag == b"sipr" && frame_len == ASSUMED_SIPRO_BLOCK as usize => SIPRO,
            _ => header.tag,
        };
        let stream = Stream::audio(tag, base, header.rate, header.channels);
        let mut audio = Self::new(stream, data, Coding::Audio(format), heap)?;
        if header.tag.iter().all(u8::is_ascii_graphic) {
            audio.fields.push(SOURCE_TAG, Value::Text(header.tag))?;
        }
        let block = if frame_len == 0 { header.row_len } else { frame_len };
        audio.fields.push(BLOCK_SIZE, Value::Unsigned(block as u64))?;
        audio.fields.push(FLAVOUR, Value::Unsigned(header.flavour.into()))?;
        Ok(audio)
    }
}

/// A RealAudio header of version 3, 4 or 5, up to its texts or its global header.
pub struct AudioHeader<'a> {
    pub version: u32,
    pub tag: &'a [u8],
    pub rate: u32,
    /// The length of a bare file's header, and of the audio after it.
    pub len: usize,
    pub data_len: u32,
    /// The bytes in a packet.
    pub row_len: usize,
    interleaver: &'a [u8],
    flavour: u32,
    channels: u32,
    /// The packets in an interleaved block.
    rows: usize,
    granularity: usize,
    frame_len: usize,
    /// Whether the header has an interleaving table of its own.
    scattered: bool,
}

impl<'a> AudioHeader<'a> {
    pub fn parse(bytes: &mut FieldReader<'a>) -> Result<Self, Fault> {
        let version = big_endian(&bytes.take(6)?[4..]);
        let fixed = bytes.take(match version {
            3 => 16,
            4 => 50,
            5 => 56,
            _ => return Err(unsupported(&"a stream is left out: unknown RealAudio version").into()),
        })?;
        let field = |at: usize, len: usize| big_endian(&fixed[at..at + len]);
        if version == 3 {
            return Ok(Self {
                version,
                tag: b"lpcJ",
                rate: 8000,
                len: field(0, 2) as usize + 8,
                data_len: field(12, 4),
                row_len: FRAME_14_4,
                interleaver: b"Int0",
                flavour: 0,
                channels: 1,
                rows: 1,
                granularity: FRAME_14_4,
                frame_len: FRAME_14_4,
                scattered: false,
            });
        }
        let (interleaver, tag, options) = match version {
            4 => (bytes.counted(1)?, bytes.counted(1)?, bytes.take(3)?),
            _ => (bytes.take(4)?, bytes.take(4)?, bytes.take(4)?),
        };
        let (rate, channels) = (field(fixed.len() - 8, 2), field(fixed.len() - 2, 2));
        if rate == 0 || channels == 0 || tag.len() != 4 {
            return Err(BAD_HEADER.into());
        }
        Ok(Self {
            version,
            tag,
            rate,
            len: field(14, 2) as usize + 16,
            data_len: field(22, 4),
            row_len: field(36, 2) as usize,
            interleaver,
            flavour: field(16, 2),
            channels,
            rows: field(34, 2) as usize,
            granularity: field(18, 4) as usize,
            frame_len: field(38, 2) as usize,
            scattered: options.get(3).is_some_and(|&kind| kind != 0),
        })
    }

    /// The bytes and the samples in a frame of the codec, each 0 if it varies or is unknown.
    fn frame(&self, codec_data: &[u8]) -> Option<(usize, u32)> {
        Some(match self.tag {
            b"lpcJ" => (FRAME_14_4, 160),
            b"28_8" => (self.granularity, 160),
            b"sipr" => *[(29, 288), (19, 144), (37, 480), (20, 160)].get(self.flavour as usize)?,
            // The global header counts the samples of one or two channels together.
            b"cook" if self.channels <= 2 && codec_data.len() >= 6 => {
                (self.frame_len, big_endian(&codec_data[4..6]) / self.channels)
            }
            b"cook" | b"atrc" => (self.frame_len, 1024),
            b"dnet" => (0, 1536),
            b"raac" | b"racp" => (0, aac::frame_samples(codec_data, self.rate)),
            _ => (self.frame_len, 0),
        })
    }

    fn packing(&self, frame_len: usize) -> Result<Packing> {
        let order = match (self.interleaver, self.tag) {
            (b"vbrs" | b"vbrf", _) => return Ok(Packing::Counted),
            (b"Int0", b"dnet") => return Ok(Packing::Ac3),
            (b"Int0", b"cook" | b"atrc" | b"sipr" | b"28_8") if frame_len != 0 => {
                return Ok(Packing::Plain);
            }
            (b"Int0", _) => return Ok(Packing::Whole),
            (b"Int4", _) => Order::Columns,
            (b"genr", _) if !self.scattered => Order::EvenRowsFirst,
            (b"sipr", _) => Order::Sipro,
            _ => return Err(unsupported(&"a stream is left out: its interleaving is unknown")),
        };
        let (rows, row_len) = (self.rows, self.row_len);
        let fits = (1..=row_len).contains(&frame_len)
            && (order == Order::Sipro || row_len % frame_len == 0)
            && (1..=MAX_BLOCK).contains(&(rows * row_len));
        fits.then_some(Packing::Interleaved(Interleaver { order, rows, row_len })).ok_or(BAD_HEADER)
    }
}

const fn unsupported(message: crate::Message) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}
