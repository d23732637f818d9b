//! The reader: it moves the lanes, and hands their chunks to the tracks.

use super::header::{Contents, HeaderParser};
use super::lane::{Chunk, Found, Lane};
use super::queue::Queue;
use super::riff::{Head, go_to};
use super::track::{Media, Track};
use crate::formats::fuse::Fuse;
use crate::io::Input;
use crate::{
    Buf, DamageLog, Demux, DtsQueue, Error, ErrorKind, Event, Frame, Info, ReadOptions, Result,
    Source, Stream,
};

/// How much is read ahead for the first frames, which complete the description of their streams.
const MAX_PREVIEW: usize = 4 << 20;
/// How much may queue up behind a picture that waits for its pts.
const MAX_WAITING: usize = 16 << 20;
/// A chunk of constant-rate audio can hold a whole track, so it is read in pieces of this length.
const PIECE: usize = 32 << 10;
/// A track that falls this many milliseconds behind is stored elsewhere in the file, and gets a lane of its own.
const MAX_LAG: u64 = 4000;

/// Reads an AVI file from start to end.
///
/// ```no_run
/// use nut::{Demux, ReadOptions, Seekable, formats::avi::AviReader};
///
/// let file = std::fs::File::open("film.avi")?;
/// let mut reader = AviReader::new(Seekable(file), ReadOptions::default());
/// reader.read_headers()?;
/// while let Some(frame) = reader.next_frame()? {
///     println!("stream {} at {}: {} bytes", frame.stream, frame.pts, reader.payload()?.len());
/// }
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct AviReader<S: Source> {
    input: Input<S>,
    options: ReadOptions,
    parser: HeaderParser,
    contents: Contents,
    /// None until the headers are parsed. The first passes every chunk, and is the one to report damage.
    lanes: Buf<Lane>,
    queue: Queue,
    damage: DamageLog,
    ready: bool,
    fuse: Fuse,
    /// The position of the latest chunk that the caller was told is above the limit.
    refused: Option<u64>,
}

impl<S: Source> AviReader<S> {
    /// A reader of `source`. Nothing is read yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        Self::from_input(Input::new(source, options.heap), options)
    }

    pub(crate) fn from_input(input: Input<S>, options: ReadOptions) -> Self {
        Self {
            input,
            options,
            parser: HeaderParser::new(),
            contents: Contents::new(options.heap),
            lanes: Buf::new(options.heap),
            queue: Queue::new(options.heap),
            damage: DamageLog::new(options.heap),
            ready: false,
            fuse: Fuse::default(),
            refused: None,
        }
    }

    fn guarded<T>(&mut self, call: fn(&mut Self) -> Result<T>) -> Result<T> {
        self.fuse.check()?;
        call(self).inspect_err(|error| self.fuse.note(error))
    }

    fn open(&mut self) -> Result<()> {
        self.input.open()?;
        while self.lanes.is_empty() {
            let lane = self.parser.step(
                &mut self.input,
                &self.options,
                &mut self.contents,
                &mut self.queue,
            )?;
            lane.map_or(Ok(()), |lane| self.lanes.push(lane))?;
        }
        if self.contents.tracks.is_empty() {
            return Err(Error::new(
                ErrorKind::NoHeaders,
                &"the AVI file has no usable video or audio stream",
            ));
        }
        while !self.contents.tracks.iter().all(Track::is_settled)
            && !self.queue.exceeds(MAX_PREVIEW)
        {
            match self.advance() {
                // These are met again, after the frames that come before them.
                Err(error) if error.is_damage() || error.kind() == ErrorKind::StreamsChanged => {
                    break;
                }
                Err(error) => return Err(error),
                Ok(true) => {}
                Ok(false) => break,
            }
        }
        for (track, stream) in self.contents.tracks.iter_mut().zip(self.contents.streams.iter()) {
            track.settle();
            track.dts = DtsQueue::new(self.options.heap, stream.decode_delay);
        }
        self.ready = true;
        Ok(())
    }

    fn next(&mut self) -> Result<Event> {
        loop {
            let streams = &self.contents.streams;
            if let Some(mut event) = self.queue.pop(|stream| streams[stream].decode_delay > 0) {
                if let Event::Frame(frame) = &mut event {
                    frame.dts = self.contents.tracks[frame.stream].dts.push(frame.pts)?;
                }
                return Ok(event);
            }
            let waiting = self.queue.next_stream();
            let advanced = if self.queue.exceeds(MAX_WAITING) && waiting.is_some() {
                Ok(false)
            } else {
                self.advance()
            };
            match (advanced, waiting) {
                (Ok(true), _) => {}
                (Err(error), _)
                    if !error.is_damage() && error.kind() != ErrorKind::StreamsChanged =>
                {
                    return Err(error);
                }
                (_, Some(stream)) => {
                    if let Media::Video(video) = &mut self.contents.tracks[stream].media {
                        video.release(&mut self.queue);
                    }
                }
                (Err(error), None) => {
                    self.refused = error.offset();
                    return Err(error);
                }
                (Ok(false), None) => {
                    // The input may grow.
                    self.lanes.iter_mut().for_each(|lane| lane.ended = false);
                    return Err(Error::EOF);
                }
            }
        }
    }

    /// Takes a step on the lane that is furthest behind in time. It returns false if all have ended.
    fn advance(&mut self) -> Result<bool> {
        let tracks = &mut self.contents.tracks;
        let on_first = tracks.iter().filter(|track| track.lane == 0);
        let lead = on_first.map(|track| track.reached).max().unwrap_or(0);
        let mut next = (!self.lanes[0].ended).then_some((lead, 0));
        for track in tracks.iter_mut() {
            if track.lane == 0 && lead - track.reached > MAX_LAG && self.input.is_seekable() {
                self.lanes.push(self.lanes[0])?;
                track.lane = self.lanes.len() - 1;
            }
            let is_open = track.lane > 0 && !self.lanes[track.lane].ended;
            if is_open && next.is_none_or(|(reached, _)| track.reached < reached) {
                next = Some((track.reached, track.lane));
            }
        }
        let Some((_, lane)) = next else { return Ok(false) };
        match self.step(lane) {
            Err(error) if error.kind() == ErrorKind::Eof => self.end(lane),
            result => result,
        }
        .map(|()| true)
    }

    fn step(&mut self, lane: usize) -> Result<()> {
        if let Some(chunk) = self.lanes[lane].chunk {
            let is_served =
                |track: &Track| track.lane == lane && Some(track.number) == chunk.head.stream();
            self.lanes[lane].chunk = match self.contents.tracks.iter().position(is_served) {
                Some(stream) if chunk.head.is_data() && !chunk.looked_up => {
                    Some(self.look_up(stream, chunk)?)
                }
                Some(stream) => self.deliver(stream, chunk)?,
                None => None,
            };
            return Ok(());
        }
        let found = self.lanes[lane].step(&mut self.input, self.contents.declared)?;
        match found {
            Found::Chunk(chunk) => self.lanes[lane].chunk = Some(chunk),
            Found::Damage(from, to) if lane == 0 => {
                let damage = self.damage.record(
                    from,
                    to,
                    Error::malformed(&"no AVI chunk starts here").at(from),
                );
                self.queue.report(Event::Damage(damage))?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads the index up to `chunk`. Entries before it are chunks that were lost, and their time passes.
    fn look_up(&mut self, stream: usize, chunk: Chunk) -> Result<Chunk> {
        let track = &mut self.contents.tracks[stream];
        let mut indexed_key = None;
        while indexed_key.is_none()
            && let Some(entry) =
                track.index.next_up_to(&mut self.input, track.number, chunk.start)?
        {
            if entry.position == chunk.start {
                indexed_key = Some(entry.key);
            } else if track.follows_index.unwrap_or(self.damage.regions() > 0) {
                track.lose(entry.len);
            }
        }
        track.follows_index = Some(indexed_key.is_some());
        Ok(Chunk { looked_up: true, indexed_key, ..chunk })
    }

    /// Feeds the chunk, or its next piece, to its track. It returns what is left.
    fn deliver(&mut self, stream: usize, chunk: Chunk) -> Result<Option<Chunk>> {
        let frame = Frame { stream, position: chunk.start, ..Frame::default() };
        let (track, stream) =
            (&mut self.contents.tracks[stream], &mut self.contents.streams[stream]);
        let left = (chunk.head.len - chunk.done) as usize;
        let in_pieces = matches!(&track.media, Media::Audio(audio) if audio.takes_pieces());
        if !in_pieces && left > self.options.limits.frame_bytes {
            if self.refused != Some(chunk.start) {
                return Err(Error::limit(&"a frame is larger than the limit").at(chunk.start));
            }
            if chunk.head.is_data() {
                track.lose(chunk.head.len);
            }
            return Ok(None);
        }
        go_to(&mut self.input, chunk.start + Head::LEN as u64 + u64::from(chunk.done))?;
        let len = match in_pieces && left > 0 {
            true => self.input.peek(left.min(PIECE))?.len().clamp(1, left.min(PIECE)),
            false => left,
        };
        let data = self.input.take(len)?;
        self.damage.passed(chunk.start + 1);
        match (&mut track.media, chunk.head.is_data()) {
            (Media::Video(video), true) => {
                video.feed(data, frame, chunk.indexed_key, stream, &mut self.queue)?
            }
            (Media::Audio(audio), true) => audio.feed(data, frame, stream, &mut self.queue)?,
            (Media::Video(video), false) if chunk.head.id.ends_with(b"pc") => {
                video.change_palette(data, chunk.start, &mut self.queue)?;
            }
            _ => {}
        }
        track.update_reached(stream);
        Ok((len < left).then_some(Chunk { done: chunk.done + len as u32, ..chunk }))
    }

    /// Lets out what the lane's tracks hold back, as it has met the end of the input.
    fn end(&mut self, lane: usize) -> Result<()> {
        self.lanes[lane].ended = true;
        let end = self.input.size().unwrap_or(self.input.source_position());
        if lane == 0
            && let Some(from) = self.lanes[0].cut_from(end)
        {
            self.damage.record_cut(
                from,
                end,
                Error::malformed(&"the AVI file is cut short").at(from),
            );
        }
        let Contents { tracks, streams, .. } = &mut self.contents;
        for (stream, track) in tracks.iter_mut().enumerate().filter(|(_, track)| track.lane == lane)
        {
            match &mut track.media {
                Media::Video(video) => video.release(&mut self.queue),
                Media::Audio(audio) => {
                    let frame = Frame { stream, position: end, ..Frame::default() };
                    audio.finish(frame, &mut streams[stream], &mut self.queue)?;
                }
            }
        }
        Ok(())
    }
}

impl<S: Source> Demux for AviReader<S> {
    fn read_headers(&mut self) -> Result<()> {
        if self.ready { Ok(()) } else { self.guarded(Self::open) }
    }

    fn streams(&self) -> &[Stream] {
        if self.ready { &self.contents.streams } else { &[] }
    }

    fn info(&self) -> &[Info] {
        &self.contents.info
    }

    fn next_event(&mut self) -> Result<Event> {
        self.read_headers()?;
        self.guarded(Self::next)
    }

    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        let bytes = self.queue.take(to.len());
        to[..bytes.len()].copy_from_slice(bytes);
        Ok(bytes.len())
    }

    fn payload(&mut self) -> Result<&[u8]> {
        Ok(self.queue.take(usize::MAX))
    }

    fn damage(&self) -> &DamageLog {
        &self.damage
    }
}
