//! The chunks before the movie and, in a file that seeks, those after it.
//!
//! Lists are entered without regard to their lengths, which a writer on a pipe cannot fill in.

use super::audio::Audio;
use super::index::{Index, Table};
use super::lane::Lane;
use super::queue::Queue;
use super::riff::{Head, go_to, le16, le32};
use super::track::{Media, StreamHeader, Track};
use super::video::Video;
use super::{probe, unsupported};
use crate::formats::text;
use crate::io::Input;
use crate::{
    Buf, Class, DtsQueue, Error, ErrorKind, Event, Heap, Info, ReadOptions, Result, Source, Stream,
    TimeBase, Value,
};

/// A chunk names its stream by two digits.
const MAX_STREAMS: usize = 100;
const DEFAULT_PERIOD: TimeBase = TimeBase::new(1, 25).unwrap();

const TAG_NAMES: [(&[u8; 4], &str); 15] = [
    (b"INAM", "Title"),
    (b"IART", "Author"),
    (b"ICMT", "Description"),
    (b"ICOP", "Copyright"),
    (b"ISFT", "Encoder"),
    (b"IKEY", "Keywords"),
    (b"ILNG", "Language"),
    (b"ISRF", "Source"),
    (b"ICRD", "X-Date"),
    (b"IGNR", "X-Genre"),
    (b"IPRD", "X-Album"),
    (b"IPRT", "X-Track"),
    (b"ITRK", "X-Track"),
    (b"ISBJ", "X-Subject"),
    (b"ITCH", "X-EncodedBy"),
];

/// What the headers declare. `tracks` and `streams` run in parallel.
pub struct Contents {
    pub tracks: Buf<Track>,
    pub streams: Buf<Stream>,
    pub info: Buf<Info>,
    /// The number of streams, with those that are left out.
    pub declared: usize,
}

impl Contents {
    pub fn new(heap: Heap) -> Self {
        Self { tracks: Buf::new(heap), streams: Buf::new(heap), info: Buf::new(heap), declared: 0 }
    }

    fn add_text(&mut self, stream: Option<usize>, name: &[u8], body: &[u8]) -> Result<()> {
        let heap = self.info.heap();
        let mut text = Buf::new(heap);
        text::append_as_utf8(text::until_nul(body), &mut text)?;
        if text.is_empty() {
            return Ok(());
        }
        let known = self.info.iter().position(|info| info.stream == stream);
        let at = known.unwrap_or(self.info.len());
        if known.is_none() {
            self.info.push(Info { stream, ..Info::new(heap) })?;
        }
        self.info[at].fields.push(name, Value::Text(&text))
    }
}

pub struct HeaderParser {
    /// The next chunk, once the file's first has been read.
    at: Option<u64>,
    riff_end: Option<u64>,
    frame_period: TimeBase,
    /// The latest `strh`, until its `strf` comes.
    stream: Option<StreamHeader>,
    in_info: bool,
    /// Whether the search for a list is on, after bytes that are no chunk.
    searching: bool,
    told_gap: bool,
    tags: usize,
    /// Where the `movi` list starts.
    movie: Option<(u64, Head)>,
}

impl HeaderParser {
    pub fn new() -> Self {
        let frame_period = DEFAULT_PERIOD;
        Self {
            at: None,
            riff_end: None,
            frame_period,
            stream: None,
            in_info: false,
            searching: false,
            told_gap: false,
            tags: 0,
            movie: None,
        }
    }

    /// Reads one chunk. After the last, it returns the lane that starts at the movie.
    pub fn step(
        &mut self,
        input: &mut Input<impl Source>,
        options: &ReadOptions,
        contents: &mut Contents,
        queue: &mut Queue,
    ) -> Result<Option<Lane>> {
        let Some(at) = self.at else {
            let (start, bytes) = (input.position(), input.fill(Head::LIST_LEN)?);
            let head = Head::parse(bytes).filter(|_| probe(bytes));
            let head = head.ok_or(Error::new(ErrorKind::NoHeaders, &"this is not an AVI file"))?;
            (self.at, self.riff_end) = (Some(start + Head::LIST_LEN as u64), head.list_end(start));
            return Ok(None);
        };
        let size = input.size().unwrap_or(0);
        if let Some((start, head)) = self.movie
            && at >= size
        {
            return Ok(Some(Lane::new(start, head, self.riff_end)));
        }
        go_to(input, at)?;
        let bytes = input.peek(Head::LIST_LEN)?;
        let head = Head::parse(bytes).filter(|head| !self.searching || head.list.is_some());
        if self.movie.is_some()
            && head.is_none_or(|head| {
                head.id == *b"RIFF" || (head.end(at) > size && head.id != *b"idx1")
            })
        {
            self.at = Some(u64::MAX);
            return Ok(None);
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
            return queue.notice_once(&mut self.told_gap, notice.at(at)).map(|()| None);
        };
        let mut next = head.end(at) + u64::from(head.len & 1);
        match (head.list.as_ref(), &head.id) {
            (Some(b"movi"), _) if self.movie.is_none() => {
                self.movie = Some((at, head));
                next = head.list_end(at).map_or(u64::MAX, |_| next);
            }
            (Some(list @ (b"hdrl" | b"strl" | b"INFO")), _) => {
                (self.in_info, next) = (list == b"INFO", at + Head::LIST_LEN as u64);
            }
            (_, b"idx1") => {
                if let Some((movie, _)) = self.movie {
                    let file_start = input.start();
                    let table =
                        Table::idx1(at, input.peek(24)?, file_start, movie + Head::LEN as u64);
                    contents.tracks.iter_mut().for_each(|track| track.index.offer(table));
                }
            }
            (_, id) => {
                let is_header =
                    matches!(id, b"avih" | b"strh" | b"strf" | b"strn" | b"indx" | b"vprp");
                if (is_header && self.movie.is_none()) || (self.in_info && id[0] == b'I') {
                    let (len, offset) = (head.len as usize, at - input.start());
                    if len > options.limits.packet_bytes {
                        return Err(
                            Error::limit(&"a chunk of the AVI headers is above the limit").at(at)
                        );
                    }
                    let body = &input.fill(len.saturating_add(Head::LEN))?[Head::LEN..][..len];
                    match self.take(head.id, body, offset, options, contents) {
                        Err(notice) if notice.kind() == ErrorKind::Unsupported => {
                            queue.report(Event::Notice(notice.at(at)))?;
                        }
                        result => result?,
                    }
                }
            }
        }
        self.at = Some(next);
        Ok(None)
    }

    fn take(
        &mut self,
        id: [u8; 4],
        body: &[u8],
        offset: u64,
        options: &ReadOptions,
        contents: &mut Contents,
    ) -> Result<()> {
        // The stream that is being described, unless it is left out.
        let last = contents.tracks.len().checked_sub(1);
        let last = last.filter(|&last| contents.tracks[last].number + 1 == contents.declared);
        match (&id, last) {
            (b"avih", _) => {
                self.frame_period =
                    TimeBase::new(le32(body, 0).into(), 1_000_000).unwrap_or(DEFAULT_PERIOD);
            }
            (b"strh", _) => {
                if contents.declared >= options.limits.streams.min(MAX_STREAMS) {
                    return Err(Error::limit(&"there are more streams than the limit"));
                }
                contents.declared += 1;
                self.stream = Some(StreamHeader::parse(body, self.frame_period));
            }
            (b"strf", _) => {
                if let Some(header) = self.stream.take() {
                    add_stream(&header, body, options.heap, contents)?;
                }
            }
            (b"indx", Some(last)) => contents.tracks[last].index.set_odml(body, offset)?,
            (b"vprp", Some(last)) => set_aspect(&mut contents.streams[last], body),
            (b"strn", Some(_)) | ([b'I', ..], _) => {
                self.tags += 1;
                if self.tags > options.limits.info_fields {
                    return Err(Error::limit(&"there are more info fields than the limit"));
                }
                let other = [b'X', b'-', id[0], id[1], id[2], id[3]];
                let (stream, name) = match TAG_NAMES.iter().find(|(known, _)| **known == id) {
                    Some((_, name)) => (None, name.as_bytes()),
                    None if id == *b"strn" => (last, &b"Title"[..]),
                    None => (None, &other[..]),
                };
                contents.add_text(stream, name, body)?;
            }
            _ => {}
        }
        Ok(())
    }
}

fn add_stream(
    header: &StreamHeader,
    format: &[u8],
    heap: Heap,
    contents: &mut Contents,
) -> Result<()> {
    let mut info = Info { stream: Some(contents.streams.len()), ..Info::new(heap) };
    let (media, stream) = match &header.kind {
        b"vids" => Video::new(header, format, &mut info.fields, heap)
            .map(|(video, stream)| (Media::Video(video), stream)),
        b"auds" => Audio::new(header, format, &mut info.fields, heap)
            .map(|(audio, stream)| (Media::Audio(audio), stream)),
        b"iavs" | b"ivas" => {
            Err(unsupported(&"a DV stream that holds both video and audio is left out"))
        }
        _ => Err(unsupported(&"a stream that is neither video nor audio is left out")),
    }?;
    let (number, index, dts) = (contents.declared - 1, Index::new(heap), DtsQueue::new(heap, 0));
    contents.tracks.push(Track {
        number,
        media,
        index,
        follows_index: None,
        dts,
        lane: 0,
        reached: 0,
    })?;
    contents.streams.push(stream)?;
    if info.fields.is_empty() { Ok(()) } else { contents.info.push(info) }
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
