//! A walk through the chunks of the movie, which finds its way again after damage.

use super::riff::Head;
use crate::formats::replay::go_to;
use crate::formats::second_file::{SECOND_FILE, starts_file};
use crate::io::InputBuffer;
use crate::{Error, Result, Source};

/// After damage, a chunk is believed if another follows it. One longer than this is judged by its name alone.
const MAX_TRIED: u32 = 256 << 10;
/// A byte of padding and the header of a list.
const LOOK: usize = 1 + Head::LIST_LEN;
/// Some writers give the size of the whole file as the length of the `RIFF` chunk.
const RIFF_SLACK: u64 = Head::LEN as u64;
/// Padding and the usual trailers have fewer bytes than this that differ from the next.
const MIN_STRAY: u64 = 512;

/// A chunk of a stream.
#[derive(Clone, Copy)]
pub struct Chunk {
    pub head: Head,
    pub start: u64,
    /// How much of its data has been used.
    pub done: u32,
    /// Whether the index has been read up to it.
    pub looked_up: bool,
    pub indexed_key: Option<bool>,
}

pub enum ChunkStep {
    Chunk(Chunk),
    /// The walk has found its way again, and the bytes from the first position to the second made no sense.
    Damage(u64, u64),
    Nothing,
}

/// A position among the chunks.
#[derive(Clone, Copy)]
pub struct ChunkCursor {
    /// Where the next chunk is expected.
    at: u64,
    /// Whether a byte of padding should come first. Some writers leave it out.
    padded: bool,
    movie_end: Option<u64>,
    riff_end: Option<u64>,
    lost_from: Option<u64>,
    /// Where the bytes start that were passed over after the movie, and how many of them are no padding.
    stray: Option<(u64, u64)>,
    /// The chunk that is being read.
    pub chunk: Option<Chunk>,
    /// Whether it has met the end of the input.
    pub ended: bool,
}

impl ChunkCursor {
    /// A walk through the `movi` list that starts with `head` at `start`.
    pub fn new(start: u64, head: Head, riff_end: Option<u64>) -> Self {
        let (at, movie_end) = (start + Head::LIST_LEN as u64, head.list_end(start));
        Self {
            at,
            padded: false,
            movie_end,
            riff_end,
            lost_from: None,
            stray: None,
            chunk: None,
            ended: false,
        }
    }

    /// The chunk that `bytes` start at `start`, if it can lie there in a file of so many `streams`.
    fn plausible(&self, bytes: &[u8], start: u64, streams: usize) -> Option<Head> {
        let head = Head::parse(bytes)?;
        let is_known = head.list.is_some()
            || matches!(&head.id, b"JUNK" | b"idx1" | b"indx" | [b'i', b'x', ..])
            || head.stream().is_some_and(|stream| stream < streams);
        // A recording that was broken off has more chunks than the list's length admits.
        let fits = |end: u64| start >= end || head.end(start) <= end;
        let is_after_movie = self.movie_end.is_some_and(|end| start >= end);
        let is_foreign = is_after_movie && self.riff_end.is_some_and(|end| head.end(start) <= end);
        let is_file = head.list == Some(*b"AVI ");
        ((is_known && self.movie_end.is_none_or(fits)) || is_foreign || is_file).then_some(head)
    }

    /// Whether `position` is at or past the end of the `movi` list, give or take its byte of padding.
    fn is_after_movie(&self, position: u64) -> bool {
        self.movie_end.is_some_and(|end| position + 1 >= end)
    }

    /// Goes past the next chunk header.
    pub fn step(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        streams: usize,
    ) -> Result<ChunkStep> {
        go_to(input, self.at)?;
        if let Some(from) = self.lost_from {
            return self.search(input, from, streams);
        }
        let bytes = input.peek(LOOK)?;
        let padded = self.padded || self.movie_end == Some(self.at + 1);
        let pads = 0..=usize::from(padded);
        if let Some(pad) = pads.clone().find(|&pad| bytes.get(pad..).is_some_and(starts_file)) {
            return Err(SECOND_FILE.at(self.at + pad as u64));
        }
        let found = pads.rev().find_map(|pad| {
            let start = self.at + pad as u64;
            Some((start, self.plausible(bytes.get(pad..)?, start, streams)?))
        });
        let Some((start, head)) = found else {
            if bytes.len() < LOOK {
                return Err(Error::EOF);
            }
            self.lost_from = Some(self.at);
            return Ok(ChunkStep::Nothing);
        };
        match head.list.as_ref() {
            Some(b"AVIX") => (self.riff_end, self.movie_end) = (head.list_end(start), None),
            Some(b"movi") => self.movie_end = head.list_end(start),
            Some(b"rec ") => {}
            Some(b"AVI ") => return Err(SECOND_FILE.at(start)),
            _ => {
                if head.id == *b"RIFF" {
                    self.count_stray(start, head.len.into());
                }
                (self.at, self.padded) = (head.end(start), head.len & 1 == 1);
                let chunk = Chunk { head, start, done: 0, looked_up: false, indexed_key: None };
                return Ok(if head.stream().is_some() {
                    ChunkStep::Chunk(chunk)
                } else {
                    ChunkStep::Nothing
                });
            }
        }
        (self.at, self.padded) = (start + Head::LIST_LEN as u64, false);
        Ok(ChunkStep::Nothing)
    }

    /// After damage, looks for a chunk that is followed by another or by the end of the input.
    fn search(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        from: u64,
        streams: usize,
    ) -> Result<ChunkStep> {
        let bytes = input.fill(Head::LIST_LEN)?;
        let places = bytes.len() + 1 - Head::LIST_LEN;
        let head_at = |at: usize| self.plausible(&bytes[at..], self.at + at as u64, streams);
        let is_after_movie = self.is_after_movie(from);
        // The start of an AVI may be a stale header, and is judged below.
        let is_file = |at: usize| is_after_movie && starts_file(&bytes[at..]) && bytes[at] != b'R';
        if is_file(0) {
            return Err(SECOND_FILE.at(self.at));
        }
        let Some(head) = head_at(0) else {
            let len =
                (1..places).find(|&at| head_at(at).is_some() || is_file(at)).unwrap_or(places);
            if is_after_movie {
                let changes = bytes[..=len].windows(2).filter(|pair| pair[0] != pair[1]);
                self.count_stray(from, changes.count() as u64);
            }
            self.at += len as u64;
            return Ok(ChunkStep::Nothing);
        };
        let is_believed = match head.list.as_ref() {
            // Writers pad the file after the movie, some with stale headers. Only further frames prove a loss there.
            _ if is_after_movie && head.stream().is_none() => head.list == Some(*b"AVIX"),
            Some(list) => matches!(list, b"AVI " | b"AVIX" | b"movi" | b"rec "),
            None if head.len > MAX_TRIED => matches!(&head.id[2..], b"dc" | b"db" | b"wb"),
            None => {
                let len = Head::LEN + head.len.next_multiple_of(2) as usize;
                let after = input.peek(len + Head::LIST_LEN)?.get(len..);
                let end = self.at + len as u64;
                after.is_some_and(|after| {
                    after.is_empty() || self.plausible(after, end, streams).is_some()
                })
            }
        };
        if !is_believed {
            self.at += 1;
            return Ok(ChunkStep::Nothing);
        }
        (self.lost_from, self.padded) = (None, false);
        self.stray.take_if(|(start, _)| *start == from);
        Ok(ChunkStep::Damage(from, self.at))
    }

    fn count_stray(&mut self, from: u64, count: u64) {
        self.stray.get_or_insert((from, 0)).1 += count;
    }

    /// Where the bytes after the movie start that it has passed over, if they are more than padding.
    pub fn stray_from(&self) -> Option<u64> {
        self.stray.filter(|&(_, count)| count >= MIN_STRAY).map(|(from, _)| from)
    }

    /// Whether the `movi` list states its length, and lies within an input that ends at `end`.
    pub fn has_whole_movie(&self, end: u64) -> bool {
        self.is_after_movie(end)
    }

    /// Where the usable data stopped, if an input that ends at `end` is cut short.
    pub fn cut_from(&self, end: u64) -> Option<u64> {
        let from = self.chunk.map(|chunk| chunk.start).or(self.lost_from);
        let from = from.unwrap_or((self.at + u64::from(self.padded)).min(end));
        let is_cut = match self.riff_end {
            Some(riff_end) if self.is_after_movie(from) => end + RIFF_SLACK + 1 < riff_end,
            Some(riff_end) => from + 1 < riff_end,
            None => from < end,
        };
        (is_cut || self.chunk.is_some()).then_some(from)
    }
}
