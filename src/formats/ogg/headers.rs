//! A logical stream's header packets, to and from a stream's global header.

use super::comments::CommentList;
use super::mapping::{CodecParser, Mapping};
use crate::codec::flac::Flac;
use crate::codec::speex::Speex;
use crate::codec::xiph::comment_fields::{COMMENT_BLOCK, CommentFields, LAST_BLOCK, PICTURE_BLOCK};
use crate::codec::xiph::headers::{MAGIC, empty_comment_header};
use crate::codec::xiph::identifiers::{OGG_FLAC, OGG_FLAC_PREFIX};
use crate::codec::xiph::{self, Codec, Convention, Form};
use crate::{Buf, Error, Heap, Limits, Message, Result, Stream};

const OPUS_TAGS: &[u8] = b"OpusTags";
/// FLAC's type of the first metadata block.
const STREAMINFO: u8 = 0;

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

/// What to say of a logical stream whose first packet, `packet`, is of no codec that is read.
pub fn why_left_out(packet: &[u8]) -> Message {
    let starts_with_any = |magics: &[&[u8]]| magics.iter().any(|magic| packet.starts_with(magic));
    if packet.starts_with(b"fishead\0") {
        &"an Ogg Skeleton stream is left out"
    } else if starts_with_any(&[b"\x01video", b"\x01audio", b"\x01text", b"\x01Direct Show"]) {
        &"an OGM stream is not read and will not play (`ffmpeg -c copy` can put it in NUT); it is left out"
    } else if starts_with_any(&[b"OVP80", b"BBCD\0", b"KW-DIRAC"]) {
        &"VP8 or Dirac video in Ogg is not read and will not play (`ffmpeg -c copy` can put it in NUT); it is left out"
    } else {
        &"an Ogg stream of an unknown codec is left out"
    }
}

/// What a packet turned out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Header,
    LastHeader,
    /// Not a header, so the headers have ended.
    Frame,
}

/// Gathers the header packets of a logical stream. They are recognised by their content, so a logical stream that has
/// lost its comment header is still read.
pub struct Collector {
    codec: Codec,
    count: u32,
    /// The first header, and in the end the global header.
    global: Buf<u8>,
    /// The comment header of Vorbis or Theora.
    comment: Buf<u8>,
    pub tags: CommentFields,
}

impl Collector {
    pub fn new(codec: Codec, heap: Heap, limits: &Limits) -> Self {
        Self {
            codec,
            count: 0,
            global: Buf::new(heap),
            comment: Buf::new(heap),
            tags: CommentFields::new(heap, limits),
        }
    }

    /// Takes the next packet. `after_loss` says that some before it are missing.
    pub fn push(&mut self, packet: &[u8], after_loss: bool) -> Result<Role> {
        self.count = self.count.saturating_add(1);
        let last_if = |last| if last { Role::LastHeader } else { Role::Header };
        match (self.codec, packet) {
            (Codec::Flac, _) if self.count == 1 => {
                let block =
                    packet.get(OGG_FLAC_PREFIX + 4..).filter(|_| packet.starts_with(OGG_FLAC));
                self.push_flac_block(block.unwrap_or_default()).map(|()| Role::Header)
            }
            _ if self.count == 1 => self.global.extend(packet).map(|()| Role::Header),
            (Codec::Flac, [0xFF, ..]) => Ok(Role::Frame),
            (Codec::Flac, _) => {
                self.push_flac_block(packet)?;
                Ok(last_if(packet.first().is_some_and(|kind| kind & LAST_BLOCK != 0)))
            }
            (Codec::Opus, _) => match packet.strip_prefix(OPUS_TAGS) {
                Some(list) => self.tags.add_list(list).map(|()| Role::LastHeader),
                None => Ok(Role::Frame),
            },
            (Codec::Speex, _) if after_loss => Ok(Role::Frame),
            (Codec::Speex, _) => {
                if self.count == 2 {
                    self.tags.add_list(packet)?;
                }
                let extra = self.global.get(Speex::EXTRA_HEADERS..).and_then(<[u8]>::first_chunk);
                Ok(last_if(self.count - 2 >= extra.map_or(0, |count| u32::from_le_bytes(*count))))
            }
            (_, [0x03 | 0x81, _, _, _, _, _, _, list @ ..]) if self.comment.is_empty() => {
                self.comment.extend(packet)?;
                self.tags.add_list(list).map(|()| Role::Header)
            }
            _ => {
                let (first, own) = (&self.global, self.comment.take());
                let comment = if own.is_empty() { empty_comment_header(first) } else { &own };
                self.global = xiph::merge([first, comment, packet], Form::Laced, first.heap())?;
                Ok(Role::LastHeader)
            }
        }
    }

    fn push_flac_block(&mut self, block: &[u8]) -> Result<()> {
        match block {
            [STREAMINFO | LAST_BLOCK, _, _, _, body @ ..] if self.global.is_empty() => {
                self.global.extend(Flac::stream_info(body)?)
            }
            _ => self.tags.add_flac_block(block),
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

/// The header that names the codec, out of the global header `global`.
pub fn identification<'a>(mapping: &Mapping, global: &'a [u8]) -> &'a [u8] {
    match mapping.parser {
        CodecParser::Vorbis(_) | CodecParser::Theora(_) => {
            xiph::split(global).map_or(global, |[first, ..]| first)
        }
        CodecParser::Opus(_) | CodecParser::Flac(_) | CodecParser::Speex(_) => global,
    }
}

/// The setup header of Vorbis or Theora.
pub fn setup(global: &[u8]) -> &[u8] {
    xiph::split(global).map_or(global, |[.., setup]| setup)
}

/// The header packets for the global header `global`, which has no comments of its own.
pub fn packets(
    mapping: &Mapping,
    global: &[u8],
    comments: &CommentList<'_>,
) -> Result<Vec<Vec<u8>>> {
    Ok(match mapping.parser {
        CodecParser::Vorbis(_) | CodecParser::Theora(_) => {
            let [identification, empty, setup] = xiph::split(global)?;
            let framing: &[u8] = if mapping.is_video() { &[] } else { &[1] };
            let comment = [&empty[..MAGIC], &comments.with_pictures()?, framing].concat();
            vec![identification.to_vec(), comment, setup.to_vec()]
        }
        CodecParser::Opus(_) => {
            vec![global.to_vec(), [OPUS_TAGS, &comments.with_pictures()?].concat()]
        }
        CodecParser::Speex(_) => {
            let mut header = global[..Speex::HEADER].to_vec();
            header[Speex::EXTRA_HEADERS..][..4].fill(0);
            vec![header, comments.with_pictures()?]
        }
        CodecParser::Flac(_) => flac_packets(global, comments)?,
    })
}

fn flac_packets(global: &[u8], comments: &CommentList<'_>) -> Result<Vec<Vec<u8>>> {
    let mut blocks = vec![(COMMENT_BLOCK, comments.without_pictures()?)];
    blocks.extend(comments.picture_blocks()?.into_iter().map(|block| (PICTURE_BLOCK, block)));
    // Mapping 1.0, the number of further header packets or 0 for unknown, and the head of a STREAMINFO block.
    let count = u16::try_from(blocks.len()).unwrap_or(0).to_be_bytes();
    let first = [OGG_FLAC, b"\x01\0", &count, b"fLaC\0\0\0\x22", Flac::stream_info(global)?];
    let mut packets = vec![first.concat()];
    for (n, (kind, body)) in blocks.iter().enumerate() {
        let Ok([0, len @ ..]) = u32::try_from(body.len()).map(u32::to_be_bytes) else {
            return Err(Error::argument(&"the tags or a picture exceed FLAC's 16 MiB"));
        };
        let last = if n + 1 == blocks.len() { LAST_BLOCK } else { 0 };
        packets.push([&[kind | last], &len[..], body].concat());
    }
    Ok(packets)
}
