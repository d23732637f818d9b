//! Which links and logical streams the writer makes, and their headers.

use std::collections::{BTreeMap, VecDeque};

use super::comments::CommentList;
use super::mapping::{Mapping, Parser, UNSUPPORTED};
use super::{chapters, headers, records};
use crate::codec::xiph::comment_fields::VENDOR;
use crate::codec::xiph::{self, Codec, Convention, Form};
use crate::{Buf, Fields, Heap, Info, Result, Stream, TimeBase, Timestamp, Value};

/// A logical stream to be written.
pub struct MemberPlan {
    pub stream: usize,
    pub mapping: Mapping,
    pub time_base: TimeBase,
    pub headers: Vec<Vec<u8>>,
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
        let comments = xiph::take_comments(&mut stream)?;
        let mapping = Mapping::parse(codec, &stream.codec_data)?;
        Ok(Self { stream, codec, mapping, comments })
    }

    /// The global header with the identification header that `fields` record, if that suits the stream.
    fn recorded_header(&self, fields: &Fields) -> Option<(Buf<u8>, Mapping)> {
        let Value::Binary { data, .. } = fields.get(records::HEADER)? else { return None };
        let global = match self.mapping.parser {
            Parser::Opus(_) => Buf::copy_of(Heap::GLOBAL, data),
            _ => xiph::split(&self.stream.codec_data).and_then(|[_, comment, setup]| {
                xiph::merge([data, comment, setup], Form::Laced, Heap::GLOBAL)
            }),
        };
        let global = global.ok()?;
        let mapping = Mapping::parse(self.codec, &global).ok()?;
        (mapping.class == self.mapping.class).then_some((global, mapping))
    }
}

struct Planner<'a> {
    streams: Vec<Prepared>,
    /// The info packets by chapter and stream.
    scopes: BTreeMap<(i64, Option<usize>), &'a Info>,
}

impl Planner<'_> {
    /// Plans `stream` within the link `chapter`, or as a whole for chapter 0. The first member of a link is given
    /// `chapters`, and only that one takes the file's pictures.
    fn member(&self, stream: usize, chapter: i64, chapters: Option<&Fields>) -> Result<MemberPlan> {
        let source = &self.streams[stream];
        let [of_file, of_stream, own] = [(0, None), (0, Some(stream)), (chapter, Some(stream))]
            .map(|scope| self.scopes.get(&scope).map(|info| &info.fields));
        // The comments of a link with one member are those of its chapter.
        let is_alone =
            self.scopes.range((chapter, Some(0))..=(chapter, Some(usize::MAX))).nth(1).is_none();
        let of_link = self.scopes.get(&(chapter, None)).filter(|_| chapter > 0 && is_alone);
        let of_link = of_link.map(|info| &info.fields);
        // Info that names a vendor was made from the comment header, and stands for all of it.
        let is_complete =
            [of_stream, of_link, own].iter().flatten().any(|list| list.get(VENDOR).is_some());
        let lists = [(!is_complete).then_some(&source.comments), of_file, of_stream, of_link, own];
        let mut comments = CommentList::new(&lists.into_iter().flatten().collect::<Vec<_>>());
        let with_pictures = [lists[0], chapters.and(of_file), of_stream, of_link, own];
        comments.take_pictures_from(with_pictures.into_iter().flatten());
        if let Some(chapters) = chapters {
            comments.set_chapters(chapters);
        }
        let recorded = own.and_then(|fields| source.recorded_header(fields));
        let (global, mapping) = match &recorded {
            Some((global, mapping)) => (global, *mapping),
            None => (&source.stream.codec_data, source.mapping),
        };
        let [start, end] = [records::START, records::END].map(|name| records::number(own?, name));
        let headers = headers::packets(&mapping, global, &comments)?;
        Ok(MemberPlan { stream, mapping, time_base: source.stream.time_base, headers, start, end })
    }
}

/// One link of all the streams, or the chain that `info` describes if they came from one.
pub fn plan(streams: &[Stream], info: &[Info]) -> Result<VecDeque<LinkPlan>> {
    let planner = Planner {
        streams: streams.iter().map(Prepared::new).collect::<Result<_>>()?,
        scopes: info.iter().map(|info| ((info.chapter, info.stream), info)).collect(),
    };
    let (mut links, no_chapters) = (BTreeMap::new(), Fields::default());
    let mut linked = vec![false; streams.len()];
    for (&(chapter, stream), info) in &planner.scopes {
        if let Some(stream) = stream.filter(|&stream| chapter > 0 && stream < streams.len())
            && records::number(&info.fields, records::START).is_some()
        {
            let link = links.entry(chapter).or_insert(LinkPlan {
                start: info.start,
                is_chained: true,
                members: Vec::new(),
            });
            let chapters = link.members.is_empty().then_some(&no_chapters);
            link.members.push(planner.member(stream, chapter, chapters)?);
            linked[stream] = true;
        }
    }
    if !linked.contains(&false) {
        return Ok(links.into_values().collect());
    }
    let chapters = chapters::to_comments(info)?;
    let member = |stream| planner.member(stream, 0, (stream == 0).then_some(&chapters));
    let members = (0..streams.len()).map(member).collect::<Result<_>>()?;
    Ok([LinkPlan { start: Timestamp::ZERO, is_chained: false, members }].into())
}
