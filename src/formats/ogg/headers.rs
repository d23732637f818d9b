//! A track's header packets, to and from a stream's global header.

use super::mapping::{Mapping, Parser};
use super::tags;
use crate::codec::flac::Flac;
use crate::codec::opus::Opus;
use crate::codec::speex::Speex;
use crate::codec::xiph::identifiers::{OGG_FLAC, OGG_FLAC_PREFIX};
use crate::codec::xiph::{self, Codec, Convention, Form};
use crate::{Buf, Error, Fields, Heap, Limits, Result, Stream};

const OPUS_TAGS: &[u8] = b"OpusTags";
const VORBIS_COMMENT: &[u8] = b"\x03vorbis";
const THEORA_COMMENT: &[u8] = b"\x81theora";
/// FLAC's types of metadata block, and the flag on the last one.
const STREAMINFO: u8 = 0;
const COMMENT: u8 = 4;
const PICTURE: u8 = 6;
const LAST_BLOCK: u8 = 0x80;

/// The codec whose first packet starts with `packet`.
pub fn identify(packet: &[u8]) -> Option<Codec> {
    let magics: [(&[u8], _); 6] = [
        (b"\x01vorbis", Codec::Vorbis),
        (b"\x80theora", Codec::Theora),
        (OGG_FLAC, Codec::Flac),
        // Before FLAC 1.1.1 the packets were those of a native file.
        (b"fLaC", Codec::Flac),
        (b"Speex   ", Codec::Speex),
        (b"OpusHead", Codec::Opus),
    ];
    magics.into_iter().find(|(magic, _)| packet.starts_with(magic)).map(|(_, codec)| codec)
}

/// What a packet turned out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Header,
    LastHeader,
    /// Not a header: those that could come have come.
    Frame,
}

/// Gathers the header packets of a track. They are told by their content, so a track outlives the loss of its comments.
pub struct Collector {
    codec: Codec,
    count: u32,
    /// The first header, and in the end the global header.
    global: Buf<u8>,
    /// The comment header of Vorbis or Theora.
    comment: Buf<u8>,
    has_picture: bool,
    pub tags: Fields,
}

impl Collector {
    pub fn new(codec: Codec, heap: Heap) -> Self {
        Self {
            codec,
            count: 0,
            global: Buf::new(heap),
            comment: Buf::new(heap),
            has_picture: false,
            tags: Fields::new(heap),
        }
    }

    /// Takes the next packet. `after_loss` says that some before it are missing.
    pub fn push(&mut self, packet: &[u8], after_loss: bool, limits: &Limits) -> Result<Role> {
        self.count = self.count.saturating_add(1);
        let last_if = |last| if last { Role::LastHeader } else { Role::Header };
        match (self.codec, packet) {
            (Codec::Flac, _) if self.count == 1 => {
                let block =
                    packet.get(OGG_FLAC_PREFIX + 4..).filter(|_| packet.starts_with(OGG_FLAC));
                self.push_flac_block(block.unwrap_or_default(), limits).map(|()| Role::Header)
            }
            _ if self.count == 1 => self.global.extend(packet).map(|()| Role::Header),
            (Codec::Flac, [0xFF, ..]) => Ok(Role::Frame),
            (Codec::Flac, _) => {
                self.push_flac_block(packet, limits)?;
                Ok(last_if(packet.first().is_some_and(|kind| kind & LAST_BLOCK != 0)))
            }
            (Codec::Opus, _) => match packet.strip_prefix(OPUS_TAGS) {
                Some(list) => self.read_tags(list, limits).map(|()| Role::LastHeader),
                None => Ok(Role::Frame),
            },
            (Codec::Speex, _) if after_loss => Ok(Role::Frame),
            (Codec::Speex, _) => {
                if self.count == 2 {
                    self.read_tags(packet, limits)?;
                }
                let extra = self.global.get(Speex::EXTRA_HEADERS..).and_then(<[u8]>::first_chunk);
                Ok(last_if(self.count - 2 >= extra.map_or(0, |count| u32::from_le_bytes(*count))))
            }
            (_, [0x03 | 0x81, _, _, _, _, _, _, list @ ..]) if self.comment.is_empty() => {
                self.comment.extend(packet)?;
                self.read_tags(list, limits).map(|()| Role::Header)
            }
            _ => {
                let empty: &[u8] = match self.codec {
                    Codec::Vorbis => b"\x03vorbis\0\0\0\0\0\0\0\0\x01",
                    _ => b"\x81theora\0\0\0\0\0\0\0\0",
                };
                let comment = if self.comment.is_empty() { empty } else { &self.comment };
                self.global =
                    xiph::merge([&self.global, comment, packet], Form::Laced, self.global.heap())?;
                Ok(Role::LastHeader)
            }
        }
    }

    fn read_tags(&mut self, list: &[u8], limits: &Limits) -> Result<()> {
        tags::read(list, &mut self.tags, limits, self.global.heap())
    }

    fn push_flac_block(&mut self, block: &[u8], limits: &Limits) -> Result<()> {
        let Some((&[kind, ..], body)) = block.split_first_chunk::<4>() else { return Ok(()) };
        match kind & !LAST_BLOCK {
            STREAMINFO if self.global.is_empty() => self.global.extend(Flac::stream_info(body)?),
            COMMENT => self.read_tags(body, limits),
            PICTURE if !std::mem::replace(&mut self.has_picture, true) => {
                tags::read_picture(body, &mut self.tags)
            }
            _ => Ok(()),
        }
    }

    /// The stream in FFmpeg's convention.
    pub fn finish(&mut self) -> Result<(Stream, Mapping)> {
        let mapping = Mapping::parse(self.codec, &self.global)?;
        let mut stream =
            Stream::new(mapping.class, self.codec.tag(Convention::Ffmpeg), mapping.unit);
        (stream.fixed_fps, stream.codec_data) = (mapping.is_video(), self.global.take());
        Ok((stream, mapping))
    }
}

/// The part of a global header that [`Mapping`] does not read and a decoder depends on.
/// Two tracks that agree in both can share a stream.
pub fn decoder_setup<'a>(mapping: &Mapping, global: &'a [u8]) -> &'a [u8] {
    match mapping.parser {
        Parser::Vorbis(_) | Parser::Theora(_) => {
            xiph::split(global).map_or(global, |[.., setup]| setup)
        }
        Parser::Opus(_) => &global[Opus::OUTPUT_FIELDS..],
        Parser::Flac(_) | Parser::Speex(_) => &[],
    }
}

/// The header packets of a track with the global header `global` and the tags in `fields`.
pub fn packets(mapping: &Mapping, global: &[u8], fields: &[&Fields]) -> Result<Vec<Vec<u8>>> {
    Ok(match mapping.parser {
        Parser::Vorbis(_) | Parser::Theora(_) => {
            let [identification, comment, setup] = xiph::split(global)?;
            let (magic, framing): (_, &[u8]) =
                if mapping.is_video() { (THEORA_COMMENT, &[]) } else { (VORBIS_COMMENT, &[1]) };
            let comment = match tags::revise(&comment[magic.len()..], fields)? {
                Some(list) => [magic, &list, framing].concat(),
                None => comment.to_vec(),
            };
            vec![identification.to_vec(), comment, setup.to_vec()]
        }
        Parser::Opus(_) => vec![global.to_vec(), [OPUS_TAGS, &tags::write(fields)?].concat()],
        Parser::Speex(_) => {
            let mut header = global[..Speex::HEADER].to_vec();
            header[Speex::EXTRA_HEADERS..][..4].fill(0);
            vec![header, tags::write(fields)?]
        }
        Parser::Flac(_) => {
            let list = tags::write(fields)?;
            let Ok([0, len @ ..]) = u32::try_from(list.len()).map(u32::to_be_bytes) else {
                return Err(Error::argument(&"the tags are too long for FLAC"));
            };
            // Mapping 1.0 with one more header packet, and then the head of a STREAMINFO block.
            let first =
                [OGG_FLAC, b"\x01\0\0\x01fLaC\0\0\0\x22", Flac::stream_info(global)?].concat();
            vec![first, [&[LAST_BLOCK | COMMENT], &len[..], &list].concat()]
        }
    })
}
