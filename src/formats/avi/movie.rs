//! From the chunks of the movie to frames: it moves the cursors, and hands their chunks to the streams.

use super::chunk_cursor::{Chunk, ChunkCursor, ChunkStep};
use super::queue::EventQueue;
use super::riff::Head;
use super::stream::{AviStream, Media};
use super::stream_header::unsupported;
use crate::formats::replay::{Parser, Payloads, go_to};
use crate::io::InputBuffer;
use crate::{Buf, Damage, Error, ErrorKind, Event, Frame, ReadOptions, Result, Source, Stream};

/// How much is read ahead for the first frames, which complete the description of their streams.
const MAX_PREVIEW: usize = 4 << 20;
/// How much may queue up behind a picture that waits for its pts.
const MAX_WAITING: usize = 16 << 20;
/// A chunk of constant-rate audio can hold a whole stream, so it is read in pieces of this length.
const PIECE: usize = 32 << 10;
/// A stream that falls this many milliseconds behind is stored elsewhere in the file, and gets a cursor of its own.
const MAX_LAG: u64 = 4000;

const DOUBTFUL_PTS: Error = unsupported(
    &"AVI stores no pts, and those of video with B-frames rest on the neighbouring pictures: \
      the few next to damage may have wrong ones",
);
const STRAY_BYTES: Error =
    unsupported(&"bytes that are neither frames nor padding follow the movie, and are left out");

pub struct MovieParser {
    states: Buf<AviStream>,
    /// The number of streams, with those that are left out.
    declared: usize,
    /// The first cursor visits every chunk, and is the only one that reports damage.
    cursors: Buf<ChunkCursor>,
    queue: EventQueue,
    max_frame_len: usize,
    /// Whether a stream may get a cursor of its own. In a growing file it may not, since a cursor that waited at the
    /// end would hold up the others.
    may_split: bool,
    met_damage: bool,
    told_repeats: bool,
    told_doubtful_pts: bool,
    told_stray_bytes: bool,
    /// The position of the latest chunk that the caller was told is above the limit.
    refused: Option<u64>,
    /// What is said in place of the end, once a cursor has met a second file.
    second_file: Option<Error>,
}

impl MovieParser {
    pub fn new(
        cursor: ChunkCursor,
        states: Buf<AviStream>,
        declared: usize,
        queue: EventQueue,
        options: &ReadOptions,
        may_split: bool,
    ) -> Result<Self> {
        let (cursors, max_frame_len) =
            (Buf::collect(options.heap, [cursor])?, options.limits.frame_bytes);
        Ok(Self {
            states,
            declared,
            cursors,
            queue,
            max_frame_len,
            may_split,
            met_damage: false,
            told_repeats: false,
            told_doubtful_pts: false,
            told_stray_bytes: false,
            refused: None,
            second_file: None,
        })
    }

    /// Queues the first frames, and completes `streams` with what they tell. It fails if the file is cut before any.
    pub fn preview(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        streams: &mut [Stream],
    ) -> Result<()> {
        while !self.states.iter().all(AviStream::is_settled) && !self.queue.exceeds(MAX_PREVIEW) {
            match self.advance(input) {
                Ok(true) => {}
                // Damage can wait for the queued frames, because repeating the step gives it again.
                Err(error) if !error.is_damage() => return Err(error),
                _ => break,
            }
        }
        let end = input.size().unwrap_or(input.source_position());
        if self.cursors[0].ended
            && self.queue.frames() == 0
            && !self.cursors[0].has_whole_movie(end)
        {
            self.reopen();
            return Err(Error::new(ErrorKind::Eof, &"the AVI file ends before its first frame"));
        }
        self.states.iter().zip(streams).for_each(|(state, stream)| state.describe(stream));
        Ok(())
    }

    /// Makes the description in `streams` final. If the preview has met the end of the input, pictures go on to be
    /// examined, so that their times are right should the file grow.
    pub fn settle(&mut self, streams: &[Stream], preview_met_end: bool) {
        for (state, stream) in self.states.iter_mut().zip(streams) {
            match &mut state.media {
                Media::Video(_) if preview_met_end => {}
                Media::Video(video) => video.order.settle(stream.decode_delay, &mut self.queue),
                Media::Audio(audio) => audio.settle(stream),
            }
        }
    }

    /// Whether the walk through the chunks has met the end of the input.
    pub fn has_met_end(&self) -> bool {
        self.cursors[0].ended
    }

    /// Takes a step with the cursor that is furthest behind in time. It returns false if all have ended.
    fn advance(&mut self, input: &mut InputBuffer<impl Source>) -> Result<bool> {
        let on_first = self.states.iter().filter(|state| state.cursor == 0);
        let lead = on_first.map(|state| state.reached).max().unwrap_or(0);
        let mut next = (!self.cursors[0].ended).then_some((lead, 0));
        for state in self.states.iter_mut() {
            if state.cursor == 0 && lead - state.reached > MAX_LAG && self.may_split {
                self.cursors.push(self.cursors[0])?;
                state.cursor = self.cursors.len() - 1;
            }
            let is_open = state.cursor > 0 && !self.cursors[state.cursor].ended;
            if is_open && next.is_none_or(|(reached, _)| state.reached < reached) {
                next = Some((state.reached, state.cursor));
            }
        }
        let Some((_, cursor)) = next else { return Ok(false) };
        match self.step(input, cursor) {
            Err(error) if error.kind() == ErrorKind::Eof => {
                self.end(cursor, input.size().unwrap_or(input.source_position()))
            }
            // The other cursors have yet to give what they have of this file.
            Err(error) if error.kind() == ErrorKind::StreamsChanged => {
                self.second_file = Some(error);
                self.end(cursor, error.offset().unwrap_or(0))
            }
            result => result,
        }
        .map(|()| true)
    }

    fn step(&mut self, input: &mut InputBuffer<impl Source>, cursor: usize) -> Result<()> {
        if let Some(chunk) = self.cursors[cursor].chunk {
            let is_served = |state: &AviStream| {
                state.cursor == cursor && Some(state.number) == chunk.head.stream()
            };
            self.cursors[cursor].chunk = match self.states.iter().position(is_served) {
                Some(stream) if chunk.head.is_data() && !chunk.looked_up => {
                    Some(self.look_up(input, stream, chunk)?)
                }
                Some(stream) => self.deliver(input, stream, chunk)?,
                None => None,
            };
            return Ok(());
        }
        match self.cursors[cursor].step(input, self.declared)? {
            ChunkStep::Chunk(chunk) => self.cursors[cursor].chunk = Some(chunk),
            ChunkStep::Damage(offset, end) if cursor == 0 => {
                let cause = Error::malformed(&"no AVI chunk starts here").at(offset);
                self.met_damage = true;
                self.queue.report(Event::Damage(Damage { offset, len: end - offset, cause }))?;
                if self.states.iter().any(AviStream::reorders) {
                    self.queue.notice_once(&mut self.told_doubtful_pts, DOUBTFUL_PTS.at(offset))?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads the index up to `chunk`. Entries before it are chunks that were lost, and their time passes.
    fn look_up(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        stream: usize,
        chunk: Chunk,
    ) -> Result<Chunk> {
        let state = &mut self.states[stream];
        let mut indexed_key = None;
        while indexed_key.is_none()
            && let Some(entry) = state.index.next_up_to(input, state.number, chunk.start)?
        {
            if entry.position == chunk.start {
                indexed_key = Some(entry.key);
            } else if state.follows_index.unwrap_or(self.met_damage) {
                state.lose(entry.len);
                // A repeat of the latest chunk only makes that one last longer.
                if entry.len > 0 && entry.position < state.latest_chunk {
                    let notice =
                        &"frames that the index repeats from earlier in the movie are left out";
                    self.queue
                        .notice_once(&mut self.told_repeats, unsupported(notice).at(chunk.start))?;
                }
            }
        }
        (state.follows_index, state.latest_chunk) = (Some(indexed_key.is_some()), chunk.start);
        Ok(Chunk { looked_up: true, indexed_key, ..chunk })
    }

    /// Feeds the chunk, or its next piece, to its stream. It returns what is left.
    fn deliver(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        stream: usize,
        chunk: Chunk,
    ) -> Result<Option<Chunk>> {
        let (state, queue) = (&mut self.states[stream], &mut self.queue);
        let left = (chunk.head.len - chunk.done) as usize;
        let in_pieces = matches!(&state.media, Media::Audio(audio) if audio.takes_pieces());
        if !in_pieces && left > self.max_frame_len {
            if self.refused != Some(chunk.start) {
                return Err(Error::limit(&"a frame is larger than the limit").at(chunk.start));
            }
            if chunk.head.is_data() {
                state.lose(chunk.head.len);
            }
            return Ok(None);
        }
        let offset = chunk.start + Head::LEN as u64 + u64::from(chunk.done);
        go_to(input, offset)?;
        let len = match in_pieces && left > 0 {
            true => input.peek(left.min(PIECE))?.len().clamp(1, left.min(PIECE)),
            false => left,
        };
        let is_skimmed = queue.payloads == Payloads::Unwanted
            && matches!(&state.media, Media::Video(video) if video.first_byte_suffices())
            && chunk.head.is_data()
            && input.size() >= Some(chunk.head.end(chunk.start));
        let data = input.take(if is_skimmed { len.min(1) } else { len })?;
        let frame = Frame { stream, position: chunk.start, len, ..Frame::default() };
        match (&mut state.media, chunk.head.is_data()) {
            (Media::Video(video), true) => {
                video.feed((data, offset), frame, chunk.indexed_key, queue)?
            }
            (Media::Audio(audio), true) => audio.feed((data, offset), frame, queue)?,
            (Media::Video(video), false) if chunk.head.id.ends_with(b"pc") => {
                video.change_palette(data, chunk.start, queue)?;
            }
            _ => {}
        }
        state.update_reached();
        Ok((len < left).then_some(Chunk { done: chunk.done + len as u32, ..chunk }))
    }

    /// Lets out what the cursor's streams hold back, as it has met the `end` of the input.
    fn end(&mut self, cursor: usize, end: u64) -> Result<()> {
        if let Some(from) = self.cursors[cursor].stray_from() {
            self.queue.notice_once(&mut self.told_stray_bytes, STRAY_BYTES.at(from))?;
        }
        self.cursors[cursor].ended = true;
        let served = self.states.iter_mut().enumerate().filter(|(_, state)| state.cursor == cursor);
        for (stream, state) in served {
            match &mut state.media {
                Media::Video(video) => video.order.flush(&mut self.queue),
                Media::Audio(audio) => {
                    let frame = Frame { stream, position: end, ..Frame::default() };
                    audio.finish(frame, &mut self.queue)?;
                }
            }
        }
        Ok(())
    }

    /// Has the cursors try the end of the input again, since it may grow.
    fn reopen(&mut self) {
        self.cursors.iter_mut().for_each(|cursor| cursor.ended = false);
    }
}

impl Parser for MovieParser {
    type Headers = ();

    fn next(&mut self, input: &mut InputBuffer<impl Source>, (): &()) -> Result<Event> {
        loop {
            if let Some(event) = self.queue.pop() {
                return Ok(event);
            }
            let waiting = self.queue.next_stream();
            let is_full = waiting.is_some() && self.queue.exceeds(MAX_WAITING);
            match (if is_full { Ok(false) } else { self.advance(input) }, waiting) {
                (Ok(true), _) => {}
                (Err(error), _) if !error.is_damage() => return Err(error),
                (_, Some(stream)) => {
                    if let Media::Video(video) = &mut self.states[stream].media {
                        video.order.flush(&mut self.queue);
                    }
                }
                (Err(error), None) => {
                    self.refused = error.offset();
                    return Err(error);
                }
                (Ok(false), None) => {
                    self.reopen();
                    return Err(self.second_file.unwrap_or(Error::EOF));
                }
            }
        }
    }

    fn take<'a>(
        &'a mut self,
        _: &'a mut InputBuffer<impl Source>,
        count: usize,
    ) -> Result<&'a [u8]> {
        Ok(self.queue.take(count))
    }

    fn peek<'a>(&'a self, _: &'a mut InputBuffer<impl Source>, _: usize) -> Result<&'a [u8]> {
        Ok(self.queue.rest())
    }

    fn payload_offset(&self) -> Option<u64> {
        self.queue.offset_of_rest()
    }

    fn cut(&self, end: u64) -> Option<(u64, Error)> {
        let from = self.cursors[0].cut_from(end)?;
        Some((from, Error::malformed(&"the AVI file is cut short").at(from)))
    }

    fn fork(&self, payloads: Payloads) -> Result<Self> {
        let mut states = Buf::new(self.states.heap());
        states.reserve_exact(self.states.len())?;
        self.states.iter().try_for_each(|state| states.push(state.try_clone()?))?;
        let (cursors, queue) =
            (Buf::copy_of(states.heap(), &self.cursors)?, self.queue.fork(payloads)?);
        let mut copy = Self { states, cursors, queue, ..*self };
        copy.reopen();
        Ok(copy)
    }

    fn queued_frames(&self) -> u64 {
        self.queue.frames()
    }

    fn allocated(&self) -> usize {
        let states: usize = self.states.iter().map(AviStream::allocated).sum();
        states + size_of_val(&*self.states) + size_of_val(&*self.cursors) + self.queue.fork_size()
    }
}
