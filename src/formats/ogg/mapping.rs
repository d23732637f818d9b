//! What Ogg needs to know of the five codecs, behind one type.

use crate::codec::flac::Flac;
use crate::codec::opus::Opus;
use crate::codec::speex::Speex;
use crate::codec::theora::Theora;
use crate::codec::vorbis::Vorbis;
use crate::codec::xiph::{self, Codec};
use crate::{Audio, Class, Error, ErrorKind, Result, TimeBase};

/// Positions stay below this, which leaves room for every sum made of them. At 192 kHz it is 11,000 years.
pub const MAX_POSITION: i64 = 1 << 56;

pub const UNSUPPORTED: Error =
    Error::new(ErrorKind::Unsupported, &"Ogg stores only Vorbis, Theora, FLAC, Speex and Opus");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodecParser {
    Vorbis(Vorbis),
    Theora(Theora),
    Flac(Flac),
    Speex(Speex),
    Opus(Opus),
}

/// A codec with its headers read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mapping {
    pub parser: CodecParser,
    pub class: Class,
    /// The unit of positions: a sample or a picture.
    pub unit: TimeBase,
}

/// What a packet is to the timeline.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// The units that it takes, at least 1.
    pub len: i64,
    /// Whether it only primes the decoder, as a header and Vorbis's first audio packet do. Granule positions do not
    /// count it.
    pub primer: bool,
    pub key: bool,
}

impl Mapping {
    /// Reads the global header of a stream.
    pub fn parse(codec: Codec, global: &[u8]) -> Result<Self> {
        let parser = match codec {
            Codec::Vorbis => CodecParser::Vorbis(Vorbis::parse(xiph::split(global)?)?),
            Codec::Theora => CodecParser::Theora(Theora::parse(xiph::split(global)?[0])?),
            Codec::Flac => CodecParser::Flac(Flac::parse(global)?),
            Codec::Speex => CodecParser::Speex(Speex::parse(global)?),
            Codec::Opus => CodecParser::Opus(Opus::parse(global)?),
            Codec::Tarkin => return Err(UNSUPPORTED),
        };
        let (rate, channels) = match parser {
            CodecParser::Theora(Theora { video, time_base: unit, .. }) => {
                return Ok(Self { parser, class: Class::Video(video), unit });
            }
            CodecParser::Vorbis(Vorbis { rate, channels, .. })
            | CodecParser::Flac(Flac { rate, channels, .. })
            | CodecParser::Speex(Speex { rate, channels, .. }) => (rate, channels),
            CodecParser::Opus(opus) => (Opus::RATE, opus.channels),
        };
        let unit =
            TimeBase::new(1, rate.into()).ok_or(Error::malformed(&"the sample rate is invalid"))?;
        Ok(Self {
            parser,
            class: Class::Audio(Audio { rate_num: rate, rate_den: 1, channels }),
            unit,
        })
    }

    /// Measures the next packet. It is `None` if the packet is not a frame of this codec.
    pub fn measure(&mut self, packet: &[u8]) -> Option<Span> {
        let audio = |len: u32| Span { len: len.into(), primer: false, key: true };
        match &mut self.parser {
            CodecParser::Vorbis(vorbis) => match vorbis.duration(packet) {
                0 => vorbis.lead_in(packet).map(|len| Span { primer: true, ..audio(len) }),
                len => Some(audio(len)),
            },
            CodecParser::Theora(_) => {
                Theora::is_key(packet).map(|key| Span { len: 1, primer: false, key })
            }
            CodecParser::Flac(_) => Flac::duration(packet).map(audio),
            CodecParser::Speex(speex) => (!packet.is_empty()).then_some(audio(speex.duration)),
            CodecParser::Opus(_) => Opus::duration(packet).map(audio),
        }
    }

    /// The position at the end of the packet that has `granule`, if that is one.
    pub fn position(&self, granule: i64) -> Option<i64> {
        let position = match self.parser {
            _ if granule < 0 => return None,
            CodecParser::Theora(theora) => theora.frames(granule),
            _ => granule,
        };
        (position < MAX_POSITION).then_some(position)
    }

    /// The position of time zero.
    pub fn pre_skip(&self) -> i64 {
        if let CodecParser::Opus(opus) = self.parser { opus.pre_skip.into() } else { 0 }
    }

    /// Whether samples may lie before position 0, to be dropped.
    pub fn trims_start(&self) -> bool {
        matches!(self.parser, CodecParser::Vorbis(_) | CodecParser::Speex(_))
    }

    pub fn is_video(&self) -> bool {
        matches!(self.class, Class::Video(_))
    }
}

/// The first tick of `to` at or after `ticks` of `from`, kept within the range of positions.
pub fn rescale_up(ticks: i64, from: TimeBase, to: TimeBase) -> i64 {
    let distance = from.at(ticks.unsigned_abs());
    let bounded = |ticks: u64| ticks.min(MAX_POSITION as u64) as i64;
    if ticks < 0 { -bounded(distance.floor_in(to)) } else { bounded(distance.ceil_in(to)) }
}
