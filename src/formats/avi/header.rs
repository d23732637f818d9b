//! The chunks before the movie and, in a file that seeks, those after it.
//!
//! Lists are entered without regard to their lengths, which a writer on a pipe cannot fill in.

use super::audio::Audio;
use super::chunk_cursor::ChunkCursor;
use super::index::IndexTable;
use super::movie::MovieParser;
use super::queue::EventQueue;
use super::riff::{Head, le16, le32, probe};
use super::stream::{AviStream, Media};
use super::stream_header::{StreamHeader, unsupported};
use super::tags::Tags;
use super::video::Video;
use crate::demux::audio_video::FrameCount;
use crate::formats::replay::go_to;
use crate::io::InputBuffer;
use crate::{
    Buf, Class, Error, ErrorKind, Event, Heap, Info, ReadOptions, Result, Source, Stream, TimeBase,
    Value,
};

/// A chunk names its stream by two digits.
const MAX_STREAMS: usize = 100;
const DEFAULT_PERIOD: TimeBase = TimeBase::new(1, 25).unwrap();

pub struct HeaderParser {
    pub streams: Buf<Stream>,
    pub tags: Tags,
    /// One for each of `streams`.
    states: Buf<AviStream>,
    /// The seconds that each of `streams` is said to last.
    stated_seconds: Buf<f64>,
    /// The number of streams, with those that are left out.
    declared: usize,
    notices: EventQueue,
    /// The next chunk, once the file's first has been read.
    at: Option<u64>,
    riff_end: Option<u64>,
    frame_period: TimeBase,
    /// The latest `strh`, until its `strf` comes.
    stream: Option<StreamHeader>,
    /// Where the latest list ends, if it is one of tags. An open length counts as 0.
    info_end: Option<u64>,
    /// Whether the search for a list is on, after bytes that are no chunk.
    searching: bool,
    told_gap: bool,
    /// Where the `movi` list starts.
    movie: Option<(u64, Head)>,
}

impl HeaderParser {
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            streams: Buf::new(options.heap),
            tags: Tags::new(options),
            states: Buf::new(options.heap),
            stated_seconds: Buf::new(options.heap),
            declared: 0,
            notices: EventQueue::new(options.heap),
            at: None,
            riff_end: None,
            frame_period: DEFAULT_PERIOD,
            stream: None,
            info_end: None,
            searching: false,
            told_gap: false,
            movie: None,
        }
    }

    /// Reads all the headers, and returns a parser that stands at the first frame.
    pub fn run(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        options: &ReadOptions,
    ) -> Result<MovieParser> {
        let (start, head) = loop {
            let is_past_end = self.at >= Some(input.size().unwrap_or(0));
            match self.movie.filter(|_| is_past_end) {
                Some(movie) => break movie,
                None => self.step(input, options)?,
            }
        };
        if self.streams.is_empty() {
            let message = &"the AVI file has no usable video or audio stream";
            return Err(Error::new(ErrorKind::NoHeaders, message));
        }
        let cursor = ChunkCursor::new(start, head, self.riff_end);
        let queue = std::mem::replace(&mut self.notices, EventQueue::new(options.heap));
        MovieParser::new(
            cursor,
            self.states.take(),
            self.declared,
            queue,
            options,
            input.is_seekable() && !input.is_growing(),
        )
    }

    /// What the stated lengths tell of each stream. FFmpeg stores a cover as one picture and some empty chunks.
    pub fn frame_counts(&self) -> Result<Buf<FrameCount>> {
        let longest = self.stated_seconds.iter().copied().fold(0.0, f64::max);
        let counts = self.stated_seconds.iter().map(|&seconds| {
            let is_brief = seconds > 0.0 && seconds < 1.0 && seconds < longest / 10.0;
            if is_brief { FrameCount::Few } else { FrameCount::Unknown }
        });
        Buf::collect(self.stated_seconds.heap(), counts)
    }

    /// Reads one chunk.
    fn step(&mut self, input: &mut InputBuffer<impl Source>, options: &ReadOptions) -> Result<()> {
        let Some(at) = self.at else {
            let (start, bytes) = (input.position(), input.fill(Head::LIST_LEN)?);
            let head = Head::parse(bytes).filter(|_| probe(bytes));
            let head = head.ok_or(Error::new(ErrorKind::NoHeaders, &"this is not an AVI file"))?;
            (self.at, self.riff_end) = (Some(start + Head::LIST_LEN as u64), head.list_end(start));
            return Ok(());
        };
        let size = input.size().unwrap_or(0);
        go_to(input, at)?;
        // What follows the movie of a file that grows is not waited for.
        let bytes = match self.movie {
            Some(_) => input.peek_without_waiting(Head::LIST_LEN)?,
            None => input.peek(Head::LIST_LEN)?,
        };
        let head = Head::parse(bytes).filter(|head| !self.searching || head.list.is_some());
        if self.movie.is_some()
            && head.is_none_or(|head| {
                head.id == *b"RIFF" || (head.end(at) > size && head.id != *b"idx1")
            })
        {
            self.at = Some(u64::MAX);
            return Ok(());
        }
        if bytes.len() < Head::LIST_LEN && head.is_none() {
            return Err(Error::EOF);
        }
        self.searching = head.is_none();
        let Some(head) = head else {
            let rest = &bytes[1..];
            let skip = memchr::memmem::find(rest, b"LIST").unwrap_or(rest.len() - 3);
            self.at = Some(at + 1 + skip as u64);
            let notice =
                Error::malformed(&"bytes of the AVI headers that are no chunk are passed over");
            return self.notices.notice_once(&mut self.told_gap, notice.at(at));
        };
        let mut next = head.end(at) + u64::from(head.len & 1);
        match (head.list.as_ref(), &head.id) {
            (Some(b"movi"), _) if self.movie.is_none() => {
                self.movie = Some((at, head));
                next = head.list_end(at).map_or(u64::MAX, |_| next);
            }
            (Some(list @ (b"hdrl" | b"strl" | b"INFO" | b"ncdt")), _) => {
                self.info_end = (list == b"INFO").then(|| head.list_end(at).unwrap_or(0));
                next = at + Head::LIST_LEN as u64;
            }
            (_, b"idx1") => {
                if let Some((movie, _)) = self.movie {
                    let file_start = input.start();
                    let table = IndexTable::idx1(
                        at,
                        input.peek_without_waiting(24)?,
                        file_start,
                        movie + Head::LEN as u64,
                    );
                    self.states.iter_mut().for_each(|state| state.index.offer(table));
                }
            }
            (_, id) => {
                let is_header =
                    matches!(id, b"avih" | b"strh" | b"strf" | b"strn" | b"indx" | b"vprp");
                let is_in_info =
                    self.info_end.is_some_and(|end| head.end(at) <= end || id[0] == b'I');
                let is_tag = matches!(id, b"IDIT" | b"nctg")
                    || (is_in_info && !is_header && head.list.is_none() && id != b"JUNK");
                if (is_header && self.movie.is_none()) || is_tag {
                    let (len, offset) = (head.len as usize, at - input.start());
                    if len > options.limits.packet_bytes {
                        return Err(
                            Error::limit(&"a chunk of the AVI headers is above the limit").at(at)
                        );
                    }
                    let body = &input.fill(len.saturating_add(Head::LEN))?[Head::LEN..][..len];
                    let taken = match is_tag {
                        true => self.tags.add_chunk(head.id, body),
                        false => self.take(head.id, body, offset, options),
                    };
                    match taken {
                        Err(notice) if notice.kind() == ErrorKind::Unsupported => {
                            self.notices.report(Event::Notice(notice.at(at)))?;
                        }
                        result => result?,
                    }
                }
            }
        }
        self.at = Some(next);
        Ok(())
    }

    fn take(&mut self, id: [u8; 4], body: &[u8], offset: u64, options: &ReadOptions) -> Result<()> {
        // The stream that is being described, unless it is left out.
        let last = self.states.len().checked_sub(1);
        let last = last.filter(|&last| self.states[last].number + 1 == self.declared);
        match (&id, last) {
            (b"avih", _) => {
                self.frame_period =
                    TimeBase::new(le32(body, 0).into(), 1_000_000).unwrap_or(DEFAULT_PERIOD);
            }
            (b"strh", _) => {
                if self.declared >= options.limits.streams.min(MAX_STREAMS) {
                    return Err(Error::limit(&"there are more streams than the limit"));
                }
                self.declared += 1;
                self.stream = Some(StreamHeader::parse(body, self.frame_period));
            }
            (b"strf", _) => {
                if let Some(header) = self.stream.take() {
                    self.add_stream(&header, body, options.heap)?;
                }
            }
            (b"indx", Some(last)) => self.states[last].index.set_odml(body, offset)?,
            (b"vprp", Some(last)) => set_aspect(&mut self.streams[last], body),
            (b"strn", Some(_)) => self.tags.add(last, b"Title", body)?,
            _ => {}
        }
        Ok(())
    }

    fn add_stream(&mut self, header: &StreamHeader, format: &[u8], heap: Heap) -> Result<()> {
        let mut info = Info { stream: Some(self.streams.len()), ..Info::new(heap) };
        let as_video = |(video, stream)| (Media::Video(video), stream);
        let (media, stream) = match &header.kind {
            b"vids" => {
                Video::from_bitmap_header(header, format, &mut info.fields, heap).map(as_video)
            }
            b"auds" => Audio::new(header, format, &mut info.fields, heap)
                .map(|(audio, stream)| (Media::Audio(audio), stream)),
            b"iavs" | b"ivas" => {
                let notice = &"the sound of this DV stream stays inside its pictures, where FFmpeg does not play it; \
                              `ffmpeg -i IN.avi -c copy OUT.nut` makes it a stream of its own";
                self.notices.report(Event::Notice(unsupported(notice)))?;
                Video::from_dv_header(header, heap).map(as_video)
            }
            _ => Err(unsupported(&"a stream that is neither video nor audio is left out")),
        }?;
        if matches!(media, Media::Video(_)) {
            // The rate is not stored as `r_frame_rate`, because FFmpeg trusts that and this one may be wrong: a copy
            // from MP4 has two ticks to a picture.
            let (num, den) = (header.time_base.den().into(), header.time_base.num().into());
            info.fields.push("X-FrameRate", Value::Rational { num, den })?;
        }
        self.states.push(AviStream::new(self.declared - 1, media, heap))?;
        self.stated_seconds.push(header.time_base.at(header.len).seconds())?;
        self.streams.push(stream)?;
        if info.fields.is_empty() { Ok(()) } else { self.tags.info.push(info) }
    }
}

/// Derives the shape of a pixel from that of the picture, which the `vprp` chunk gives.
fn set_aspect(stream: &mut Stream, body: &[u8]) {
    let (down, across) = (u64::from(le16(body, 20)), u64::from(le16(body, 22)));
    if let Class::Video(video) = &mut stream.class
        && let Some(ratio) =
            TimeBase::new(across * u64::from(video.height), down * u64::from(video.width))
    {
        (video.sample_width, video.sample_height) = (ratio.num(), ratio.den());
    }
}
