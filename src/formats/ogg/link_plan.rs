//! Which links and logical streams the writer makes, and their headers.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::comments::CommentList;
use super::mapping::{CodecParser, Mapping, UNSUPPORTED};
use super::{chapters, headers, records};
use crate::codec::xiph::comment_fields::CommentFields;
use crate::codec::xiph::comment_fields::VENDOR;
use crate::codec::xiph::headers::MAGIC;
use crate::codec::xiph::{self, Codec, Convention, Form};
use crate::{Buf, Fields, Heap, Info, Limits, Result, Stream, TimeBase, Timestamp, Value};

/// A logical stream to be written.
pub struct MemberPlan {
    pub stream: usize,
    /// The chapter that is its link, or 0 if the file is no chain.
    chapter: i64,
    /// Whether it is the first of its link, which takes the chapters and the file's pictures.
    is_first: bool,
    pub mapping: Mapping,
    pub time_base: TimeBase,
    /// The positions at which it started and ended, if it came from Ogg.
    pub start: Option<i64>,
    pub end: Option<i64>,
}

pub struct LinkPlan {
    pub start: Timestamp,
    /// Whether it comes from a chain.
    pub is_chained: bool,
    pub members: Vec<MemberPlan>,
}

/// A stream in FFmpeg's convention, with the comments taken out of its global header.
struct Prepared {
    stream: Stream,
    codec: Codec,
    mapping: Mapping,
    comments: Fields,
    /// The comment header of Vorbis or Theora, as the stream has it.
    comment_header: Option<Vec<u8>>,
}

/// Whether Ogg can store `stream`: it is one of the five codecs, and has its headers.
pub fn can_store(stream: &Stream) -> bool {
    Prepared::new(stream).is_ok()
}

impl Prepared {
    fn new(stream: &Stream) -> Result<Self> {
        let codec = Codec::from_tag(&stream.tag).ok_or(UNSUPPORTED)?;
        let mut stream = stream.copy_to(Heap::GLOBAL)?;
        xiph::convert(&mut stream, Convention::Ffmpeg)?;
        let has_three = matches!(codec, Codec::Vorbis | Codec::Theora);
        let headers = xiph::split(&stream.codec_data).ok().filter(|_| has_three);
        let comment_header = headers.map(|[_, comment, _]| comment.to_vec());
        let comments = xiph::take_comments(&mut stream)?;
        let mapping = Mapping::parse(codec, &stream.codec_data)?;
        Ok(Self { stream, codec, mapping, comments, comment_header })
    }

    /// Replaces the comment header in `packets` with the stream's own, if both hold the same fields.
    fn restore_comment_header(&self, packets: &mut [Vec<u8>]) {
        if let (Some(own), [_, made, _]) = (&self.comment_header, packets) {
            let mut fields = CommentFields::new(Heap::GLOBAL, &Limits::default());
            if fields
                .add_list(&made[MAGIC..])
                .and_then(|()| fields.finish())
                .is_ok_and(|made| made == self.comments)
                && !self.comments.is_empty()
            {
                made.clone_from(own);
            }
        }
    }

    /// The global header with the identification header that `fields` record, if that suits the stream.
    fn recorded_header(&self, fields: &Fields) -> Option<(Buf<u8>, Mapping)> {
        let Value::Binary { data, .. } = fields.get(records::HEADER)? else { return None };
        let global = match self.mapping.parser {
            CodecParser::Opus(_) => Buf::copy_of(Heap::GLOBAL, data),
            _ => xiph::split(&self.stream.codec_data).and_then(|[_, comment, setup]| {
                xiph::merge([data, comment, setup], Form::Laced, Heap::GLOBAL)
            }),
        };
        let global = global.ok()?;
        let mapping = Mapping::parse(self.codec, &global).ok()?;
        (mapping.class == self.mapping.class).then_some((global, mapping))
    }
}

/// Makes the plans, and the headers of each logical stream when it begins. Every logical stream repeats the file's
/// comments, so making all the headers at once could take far more memory than the input has bytes.
pub struct Planner {
    streams: Vec<Prepared>,
    /// The info packets by chapter and stream.
    scopes: BTreeMap<(i64, Option<usize>), Info>,
    /// The comments that state the chapters of a file that is no chain.
    chapters: Fields,
}

// A panic cannot leave a planner half changed: its buffers are on the global heap, and never change once it is made.
impl UnwindSafe for Planner {}
impl RefUnwindSafe for Planner {}

impl Planner {
    pub fn new(streams: &[Stream], info: &[Info]) -> Result<Self> {
        let by_scope = |info: &Info| Ok(((info.chapter, info.stream), info.copy_to(Heap::GLOBAL)?));
        Ok(Self {
            streams: streams.iter().map(Prepared::new).collect::<Result<_>>()?,
            scopes: info.iter().map(by_scope).collect::<Result<_>>()?,
            chapters: chapters::to_comments(info)?,
        })
    }

    /// One link of all the streams, or the chain that the info describes if they came from one.
    pub fn links(&self) -> VecDeque<LinkPlan> {
        let (mut links, mut linked) = (BTreeMap::new(), vec![false; self.streams.len()]);
        for (&(chapter, stream), info) in &self.scopes {
            if let Some(stream) = stream.filter(|&stream| chapter > 0 && stream < linked.len())
                && records::number(&info.fields, records::START).is_some()
            {
                let link = links.entry(chapter).or_insert(LinkPlan {
                    start: info.start,
                    is_chained: true,
                    members: Vec::new(),
                });
                link.members.push(self.member(stream, chapter, link.members.is_empty()));
                linked[stream] = true;
            }
        }
        if !linked.contains(&false) {
            return links.into_values().collect();
        }
        let members = (0..linked.len()).map(|stream| self.member(stream, 0, stream == 0)).collect();
        [LinkPlan { start: Timestamp::ZERO, is_chained: false, members }].into()
    }

    fn fields(&self, chapter: i64, stream: Option<usize>) -> Option<&Fields> {
        self.scopes.get(&(chapter, stream)).map(|info| &info.fields)
    }

    fn member(&self, stream: usize, chapter: i64, is_first: bool) -> MemberPlan {
        let (source, own) = (&self.streams[stream], self.fields(chapter, Some(stream)));
        let recorded = own.and_then(|fields| source.recorded_header(fields));
        let mapping = recorded.map_or(source.mapping, |(_, mapping)| mapping);
        let [start, end] = [records::START, records::END].map(|name| records::number(own?, name));
        let time_base = source.stream.time_base;
        MemberPlan { stream, chapter, is_first, mapping, time_base, start, end }
    }

    /// The header packets of a logical stream.
    pub fn headers(&self, plan: &MemberPlan) -> Result<Vec<Vec<u8>>> {
        let MemberPlan { stream, chapter, is_first, .. } = *plan;
        let source = &self.streams[stream];
        let [of_file, of_stream, own] = [(0, None), (0, Some(stream)), (chapter, Some(stream))]
            .map(|(chapter, stream)| self.fields(chapter, stream));
        // The comments of a link with one member are those of its chapter.
        let is_alone =
            self.scopes.range((chapter, Some(0))..=(chapter, Some(usize::MAX))).nth(1).is_none();
        let of_link = self.fields(chapter, None).filter(|_| chapter > 0 && is_alone);
        // Info that names a vendor was made from the comment header, and stands for all of it.
        let is_complete =
            [of_stream, of_link, own].iter().flatten().any(|list| list.get(VENDOR).is_some());
        let lists = [(!is_complete).then_some(&source.comments), of_file, of_stream, of_link, own];
        let mut comments = CommentList::new(&lists.into_iter().flatten().collect::<Vec<_>>());
        let with_pictures = [lists[0], of_file.filter(|_| is_first), of_stream, of_link, own];
        comments.take_pictures_from(with_pictures.into_iter().flatten());
        let no_chapters = Fields::default();
        if is_first {
            comments.set_chapters(if chapter == 0 { &self.chapters } else { &no_chapters });
        }
        let mut packets = match own.and_then(|fields| source.recorded_header(fields)) {
            Some((global, mapping)) => headers::packets(&mapping, &global, &comments),
            None => headers::packets(&source.mapping, &source.stream.codec_data, &comments),
        }?;
        source.restore_comment_header(&mut packets);
        Ok(packets)
    }
}
