//! The public reader.

use std::ops::Range;

use super::chunk::{CHUNK_HEADER, FieldReader};
use super::data_cursor::DataCursor;
use super::file_map::FileMap;
use super::headers::HeaderParser;
use super::packet_walker::PacketWalker;
use super::questions::{FirstFrames, KeyframeList, LastFrames, Question};
use super::seek::RealMediaSeeker;
use super::tags::{self, Tagger};
use super::unpacked::UnpackedEvent;
use crate::demux::audio_video::FrameCount;
use crate::demux::time_range::EndSearch;
use crate::formats::second_file::{INTO_SECOND_FILE, offset_of};
use crate::formats::text::TextDecoder;
use crate::io::InputBuffer;
use crate::{
    Buf, DamageLog, Demux, DtsQueue, Error, ErrorKind, Event, Frame, Info, Keyframe, Landing,
    ReadOptions, Result, Seek, Source, Stream, TimeBase, Timestamp,
};

const NO_HEADERS_YET: Error = Error::argument(&"the headers have not been read");

/// What has been delivered of a stream.
struct Delivered {
    dts: DtsQueue,
    pts: Option<u64>,
}

/// Reads RealMedia and bare RealAudio files as streams of codec frames.
///
/// ```no_run
/// use nut::formats::realmedia::RealMediaReader;
/// use nut::{Demux, ReadOptions, Seekable};
///
/// let file = Seekable(std::fs::File::open("clip.rm")?);
/// let mut reader = RealMediaReader::new(file, ReadOptions::default());
/// reader.read_headers()?;
/// while let Some(frame) = reader.next_frame()? {
///     println!("stream {} at {}: {} bytes", frame.stream, frame.pts, reader.payload()?.len());
/// }
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct RealMediaReader<S> {
    input: InputBuffer<S>,
    file_map: FileMap,
    /// Until the headers have been read.
    header_parser: Option<HeaderParser>,
    walker: PacketWalker,
    question: Option<Question>,
    progress: Buf<Delivered>,
    /// Where the last seek went, which stands for the present until a frame is read.
    landing: Option<Landing>,
    /// What the walker found and a failure kept from being delivered.
    pending: Option<UnpackedEvent>,
    /// What is left of the present frame, in the walker's `out.bytes`.
    payload: Range<usize>,
    /// Where that frame ends in the input, if it lies there as it is.
    payload_end: Option<u64>,
    after_loss: bool,
    latest_info: Option<Info>,
    damage: DamageLog,
}

impl<S: Source> RealMediaReader<S> {
    /// A reader of `source`. Nothing is read yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        Self::from_input(InputBuffer::new(source, options.heap), options)
    }

    pub(crate) fn from_input(mut input: InputBuffer<S>, options: ReadOptions) -> Self {
        input.set_growing(options.growing);
        let heap = options.heap;
        Self {
            input,
            file_map: FileMap::new(options, Tagger::default()),
            header_parser: Some(HeaderParser::new(heap)),
            walker: PacketWalker::new(heap),
            question: None,
            progress: Buf::new(heap),
            landing: None,
            pending: None,
            payload: 0..0,
            payload_end: None,
            after_loss: false,
            latest_info: None,
            damage: DamageLog::new(heap),
        }
    }

    /// Has text that is not UTF-8 read by `decoder` and not as Windows-1252. Call it before the headers are read.
    pub fn set_text_decoder(&mut self, decoder: TextDecoder) {
        self.file_map.tagger.decoder = Some(decoder);
    }

    pub(crate) fn input_mut(&mut self) -> &mut InputBuffer<S> {
        &mut self.input
    }

    fn deliver(&mut self, found: UnpackedEvent) -> Result<Event> {
        Ok(match found {
            UnpackedEvent::Frame(frame, ..)
                if frame.len > self.file_map.options.limits.frame_bytes =>
            {
                let cause = Error::limit(&"a frame is larger than the limit").at(frame.position);
                self.lose(frame.position, frame.len as u64, cause)
            }
            UnpackedEvent::Frame(frame, start, offset) => {
                let progress = &mut self.progress[frame.stream];
                let dts = progress.dts.push(frame.pts)?;
                progress.pts = Some(frame.pts);
                self.payload = start..start + frame.len;
                self.payload_end = offset.map(|offset| offset + frame.len as u64);
                Event::Frame(Frame {
                    dts,
                    after_loss: std::mem::take(&mut self.after_loss),
                    ..frame
                })
            }
            UnpackedEvent::Damage(damage) => self.lose(damage.offset, damage.len, damage.cause),
            UnpackedEvent::Notice(notice) => {
                if offset_of(INTO_SECOND_FILE, notice).is_some() {
                    self.interrupt();
                }
                Event::Notice(notice)
            }
            UnpackedEvent::Content(len) => {
                let mut bytes = FieldReader::new(&self.walker.out.bytes[..len], CHUNK_HEADER);
                self.latest_info = Some(self.file_map.with_content(tags::content(&mut bytes, 2)?)?);
                Event::Info
            }
        })
    }

    fn lose(&mut self, offset: u64, len: u64, cause: Error) -> Event {
        self.interrupt();
        Event::Damage(self.damage.record(offset, offset + len, cause))
    }

    /// The next frames do not go on from the last.
    fn interrupt(&mut self) {
        self.after_loss = true;
        self.progress.iter_mut().for_each(|progress| progress.dts.reset());
    }

    /// Answers a question, and keeps the position. `run` is first offered the interrupted question, if there is one. If
    /// it returns `None`, that was another question, and `new` makes this one.
    fn ask<T>(
        &mut self,
        new: impl Fn(&FileMap) -> Result<Question>,
        mut run: impl FnMut(&mut Question, &mut InputBuffer<S>, &FileMap) -> Option<Result<T>>,
    ) -> Result<T> {
        if self.header_parser.is_some() {
            return Err(NO_HEADERS_YET);
        }
        loop {
            if let Some(mut question) = self.question.take()
                && let Some(outcome) = run(&mut question, &mut self.input, &self.file_map)
            {
                if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Again) {
                    self.question = Some(question);
                }
                return outcome;
            }
            self.input.require_seeking()?;
            self.question = Some(new(&self.file_map)?);
        }
    }

    fn ask_last_frames(&mut self, answer: fn(&EndSearch) -> Timestamp) -> Result<Timestamp> {
        self.ask(
            |file_map| LastFrames::new(file_map).map(Question::End),
            |question, input, file_map| match question {
                Question::End(frames) => Some(frames.run(input, file_map).map(answer)),
                _ => None,
            },
        )
    }

    /// The time of the latest frame of the `active` streams.
    fn now(&self, active: &[bool]) -> Timestamp {
        let active = self.progress.iter().zip(active).filter(|(_, is_active)| **is_active);
        let latest = active.filter_map(|(progress, _)| progress.pts).max();
        let sought = self.landing.map_or(Timestamp::ZERO, |landing| landing.time);
        latest.map_or(sought, |pts| self.file_map.streams[0].time_base.at(pts))
    }
}

impl<S: Source> Demux for RealMediaReader<S> {
    fn read_headers(&mut self) -> Result<()> {
        let Some(header_parser) = &mut self.header_parser else { return Ok(()) };
        let heap = self.file_map.heap();
        self.input.open()?;
        // The walk over the chunks of a file goes to its end, and must not wait there.
        let is_growing = self.input.is_growing();
        self.input.set_growing(is_growing && !self.input.is_seekable());
        let parsed = header_parser.run(&mut self.input, &mut self.file_map, &mut self.walker.out);
        self.input.set_growing(is_growing);
        if let Err(error) = parsed {
            // A file that grows has its headers parsed anew.
            if error.kind() == ErrorKind::Eof && self.input.earliest() <= self.input.start() {
                self.file_map = FileMap::new(self.file_map.options, self.file_map.tagger);
                (*header_parser, self.walker) = (HeaderParser::new(heap), PacketWalker::new(heap));
            }
            return Err(self.input.waiting_if_growing(error));
        }
        let progress = (self.file_map.streams.iter())
            .map(|stream| Delivered { dts: DtsQueue::new(heap, stream.decode_delay), pts: None });
        self.progress = Buf::collect(heap, progress)?;
        self.walker.place(&self.file_map, &DataCursor::all(&self.file_map)?, true)?;
        self.header_parser = None;
        Ok(())
    }

    fn streams(&self) -> &[Stream] {
        if self.header_parser.is_none() { &self.file_map.streams } else { &[] }
    }

    fn info(&self) -> &[Info] {
        if self.header_parser.is_none() { &self.file_map.info } else { &[] }
    }

    fn next_event(&mut self) -> Result<Event> {
        if self.header_parser.is_some() {
            return Err(NO_HEADERS_YET);
        }
        (self.question, self.payload) = (None, 0..0);
        let found = match self.pending.take() {
            Some(found) => Ok(found),
            None => self.walker.next(&mut self.input, &self.file_map),
        };
        match found {
            Ok(found) => {
                self.damage.passed(u64::MAX);
                self.deliver(found).inspect_err(|_| self.pending = Some(found))
            }
            Err(error) => {
                if error.kind() == ErrorKind::Eof {
                    self.damage.passed(u64::MAX);
                    if let Some(cut) = self.walker.cut.take() {
                        self.damage.record_cut(cut.offset, cut.offset + cut.len, cut.cause);
                    }
                }
                Err(error)
            }
        }
    }

    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        let count = to.len().min(self.payload.len());
        to[..count].copy_from_slice(&self.walker.out.bytes[self.payload.start..][..count]);
        self.payload.start += count;
        Ok(count)
    }

    fn payload(&mut self) -> Result<&[u8]> {
        Ok(&self.walker.out.bytes[std::mem::take(&mut self.payload)])
    }

    fn peek_payload(&mut self) -> Result<&[u8]> {
        Ok(&self.walker.out.bytes[self.payload.clone()])
    }

    fn payload_offset(&self) -> Option<u64> {
        self.payload_end
            .filter(|_| !self.payload.is_empty())
            .map(|end| end - self.payload.len() as u64)
    }

    fn damage(&self) -> &DamageLog {
        &self.damage
    }

    fn latest_info(&self) -> Option<&Info> {
        self.latest_info.as_ref()
    }

    fn max_pts(&self) -> Option<Timestamp> {
        (self.file_map.duration != 0)
            .then(|| TimeBase::MILLISECONDS.at(self.file_map.duration.into()))
    }

    fn duration(&mut self) -> Result<Timestamp> {
        match self.ask_last_frames(EndSearch::highest_pts) {
            // A pipe cannot be read ahead, so it gets the duration that the PROP chunk states.
            Err(error) if error.kind() == ErrorKind::NotSeekable => self.max_pts().ok_or(error),
            found => found,
        }
    }

    fn start_time(&mut self) -> Result<Timestamp> {
        self.ask(
            |file_map| FirstFrames::new(file_map).map(Question::Start),
            |question, input, file_map| match question {
                Question::Start(frames) => Some(frames.run(input, file_map)),
                _ => None,
            },
        )
    }

    fn end_time(&mut self) -> Result<Timestamp> {
        self.ask_last_frames(EndSearch::end)
    }

    fn landing(&self) -> Option<Landing> {
        self.landing
    }

    fn list_keyframes(&mut self, stream: usize, list: &mut Buf<Keyframe>) -> Result<()> {
        if self.header_parser.is_none() && stream >= self.file_map.streams.len() {
            return Err(Error::argument(&"there is no such stream"));
        }
        self.ask(
            |file_map| KeyframeList::new(file_map, stream).map(Question::Keyframes),
            |question, input, file_map| match question {
                Question::Keyframes(found) if found.stream == stream => {
                    Some(found.run(input, file_map).and_then(|keyframes| list.extend(keyframes)))
                }
                _ => None,
            },
        )
    }

    fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        if self.header_parser.is_some() {
            return Err(NO_HEADERS_YET);
        }
        let active = request.active(
            self.streams(),
            self.info(),
            |_| FrameCount::Unknown,
            self.file_map.heap(),
        )?;
        let boundary = request.boundary(self.now(&active));
        (self.walker, self.landing) = self.ask(
            |file_map| RealMediaSeeker::new(&active, boundary, file_map).map(Question::Seek),
            |question, input, file_map| match question {
                Question::Seek(seeker) if seeker.is_for(&active, boundary) => {
                    Some(seeker.run(input, file_map))
                }
                _ => None,
            },
        )?;
        for progress in self.progress.iter_mut() {
            progress.dts.reset();
            progress.pts = None;
        }
        (self.pending, self.payload, self.after_loss) = (None, 0..0, false);
        Ok(())
    }
}
