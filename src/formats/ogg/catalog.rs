//! What is known of the whole file: its streams, and where its links are.

use super::headers;
use super::logical::Route;
use super::mapping::{CodecParser, Mapping};
use crate::codec::flac::Flac;
use crate::codec::opus::Opus;
use crate::demux::audio_video::FrameCount;
use crate::{Buf, Error, Heap, Limits, Result, Stream, Timestamp};

/// Each logical stream is compared with every stream, so their number is bounded whatever the limits say.
pub const MAX_STREAMS: usize = 1024;

/// A link that was found with the headers.
#[derive(Clone, Copy)]
pub struct KnownLink {
    pub offset: u64,
    /// Where the links before it end.
    pub start: Timestamp,
    /// The offset from which reading can start at any page. `None` means that the link must be read from its start.
    pub enter_from: Option<u64>,
}

/// A logical stream of a [`KnownLink`].
#[derive(Clone, Copy)]
pub struct Member {
    pub link: usize,
    pub serial: u32,
    /// The offset of its first page, and of its last if that was found.
    pub offset: u64,
    pub last_page: Option<u64>,
    /// Whether it is known to have just one frame.
    pub has_one_frame: bool,
    pub mapping: Mapping,
    pub route: Route,
    /// A pts that parts its frames, which are at or above it, from the earlier frames of its stream, which are below.
    pub lowest_pts: u64,
}

pub struct Catalog {
    pub limits: Limits,
    pub streams: Buf<Stream>,
    /// The codec of each stream, as its global header gives it.
    mappings: Buf<Mapping>,
    /// Whether the caller has been given the streams, so that they cannot change.
    pub fixed: bool,
    /// The size of the input when its links were found. A pipe has none.
    pub surveyed_size: Option<u64>,
    /// Both are in file order, and empty on a pipe.
    pub links: Buf<KnownLink>,
    pub members: Buf<Member>,
}

impl Catalog {
    pub fn new(limits: Limits, heap: Heap) -> Self {
        Self {
            limits,
            streams: Buf::new(heap),
            mappings: Buf::new(heap),
            fixed: false,
            surveyed_size: None,
            links: Buf::new(heap),
            members: Buf::new(heap),
        }
    }

    pub fn link_at(&self, offset: u64) -> Option<&KnownLink> {
        self.links.binary_search_by_key(&offset, |link| link.offset).ok().map(|n| &self.links[n])
    }

    /// The logical stream whose first page is at `offset`.
    pub fn member_at(&self, offset: u64) -> Option<&Member> {
        let found = self.members.binary_search_by_key(&offset, |member| member.offset);
        found.ok().map(|n| &self.members[n])
    }

    pub fn frame_count(&self, stream: usize) -> FrameCount {
        let mut members = self.members.iter().filter(|member| member.route.stream == stream);
        match (members.next(), members.next()) {
            (Some(only), None) if only.has_one_frame => FrameCount::One,
            _ => FrameCount::Unknown,
        }
    }

    /// The first stream that `is_free` and can carry on with `own`, or else a new one if that can be added.
    pub fn stream_for(
        &mut self,
        (own, mapping): &(Stream, Mapping),
        is_free: impl Fn(usize) -> bool,
    ) -> Result<Option<usize>> {
        let count = self.streams.len();
        let fits = |&number: &usize| is_free(number) && self.can_carry(number, own, mapping);
        if let Some(number) = (0..count).find(fits) {
            if let (CodecParser::Flac(flac), false) = (mapping.parser, self.fixed)
                && let Some(info) = self.streams[number].codec_data.first_chunk_mut()
            {
                Flac::widen(info, &flac);
            }
            return Ok(Some(number));
        }
        if self.fixed || count == MAX_STREAMS {
            return Ok(None);
        }
        if count >= self.limits.streams {
            return Err(Error::limit(&"the Ogg file has more streams than the limit"));
        }
        self.mappings.reserve(1)?;
        self.streams.push(own.copy_to(self.streams.heap())?)?;
        self.mappings.push(*mapping)?;
        Ok(Some(count))
    }

    /// Whether the decoder of stream `number` can go on with the packets of `own`.
    fn can_carry(&self, number: usize, own: &Stream, mapping: &Mapping) -> bool {
        let (ours, theirs) = (&self.streams[number].codec_data, &own.codec_data);
        self.mappings[number].class == mapping.class
            && match (self.mappings[number].parser, mapping.parser) {
                // Vorbis with other headers can go on, since they are sent as frames. FFmpeg decodes such frames for
                // Vorbis, but not for Theora.
                (CodecParser::Vorbis(_), CodecParser::Vorbis(_)) => true,
                (CodecParser::Theora(known), CodecParser::Theora(new)) => {
                    known.decodes_like(&new) && headers::setup(ours) == headers::setup(theirs)
                }
                (CodecParser::Opus(_), CodecParser::Opus(_)) => {
                    ours[Opus::CHANNEL_MAPPING..] == theirs[Opus::CHANNEL_MAPPING..]
                }
                (CodecParser::Flac(known), CodecParser::Flac(new)) => {
                    known.decodes_like(&new) && (!self.fixed || new.fits(ours))
                }
                (known, new) => known == new,
            }
    }

    /// Whether `own` is Vorbis that the global header of stream `number` cannot decode.
    pub fn lacks_setup_for(&self, number: usize, (own, mapping): &(Stream, Mapping)) -> bool {
        let known = &self.streams[number].codec_data;
        matches!(mapping.parser, CodecParser::Vorbis(_))
            && (self.mappings[number] != *mapping
                || headers::setup(known) != headers::setup(&own.codec_data))
    }

    /// Whether `own` is Opus with another output gain than stream `number`.
    pub fn has_other_gain(&self, number: usize, (own, mapping): &(Stream, Mapping)) -> bool {
        matches!(mapping.parser, CodecParser::Opus(_))
            && self.streams[number].codec_data[Opus::GAIN] != own.codec_data[Opus::GAIN]
    }
}
