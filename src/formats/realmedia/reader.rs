//! The public reader.

use std::ops::Range;

use super::chunk::{Bytes, CHUNK_HEADER};
use super::data_cursor::DataCursor;
use super::full_read::FullRead;
use super::headers::HeaderParser;
use super::layout::Layout;
use super::output::Found;
use super::packet_walker::PacketWalker;
use super::seek::{Seeker, is_active};
use super::tags::{self, Tagger};
use crate::formats::text::TextDecoder;
use crate::io::Input;
use crate::{
    Buf, DamageLog, Demux, DtsQueue, Error, ErrorKind, Event, Frame, Info, Keyframe, ReadOptions,
    Result, Seek, Source, Stream, TimeBase, Timestamp,
};

const NO_HEADERS_YET: Error = Error::argument(&"the headers have not been read");

/// What has been delivered of a stream.
struct Progress {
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
    input: Input<S>,
    layout: Layout,
    /// Until the headers have been read.
    header_parser: Option<HeaderParser>,
    walker: PacketWalker,
    seeker: Option<Seeker>,
    /// A reading for the duration or the keyframes that `Again` has interrupted.
    full_read: Option<FullRead>,
    progress: Buf<Progress>,
    /// Where the last seek went, which stands for the present until a frame is read.
    sought: Timestamp,
    /// What the walker found and a failure kept from being delivered.
    pending: Option<Found>,
    /// What is left of the present frame, in the walker's output.
    payload: Range<usize>,
    after_loss: bool,
    latest_info: Option<Info>,
    damage: DamageLog,
}

impl<S: Source> RealMediaReader<S> {
    /// A reader of `source`. Nothing is read yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        Self::from_input(Input::new(source, options.heap), options)
    }

    pub(crate) fn from_input(input: Input<S>, options: ReadOptions) -> Self {
        let heap = options.heap;
        Self {
            input,
            layout: Layout::new(options, Tagger::default()),
            header_parser: Some(HeaderParser::new(heap)),
            walker: PacketWalker::new(heap),
            seeker: None,
            full_read: None,
            progress: Buf::new(heap),
            sought: Timestamp::ZERO,
            pending: None,
            payload: 0..0,
            after_loss: false,
            latest_info: None,
            damage: DamageLog::new(heap),
        }
    }

    /// Has text that is not UTF-8 read by `decoder` and not as Windows-1252. Call it before the headers are read.
    pub fn set_text_decoder(&mut self, decoder: TextDecoder) {
        self.layout.tagger.decoder = Some(decoder);
    }

    fn deliver(&mut self, found: Found) -> Result<Event> {
        Ok(match found {
            Found::Frame(frame, _) if frame.len > self.layout.options.limits.frame_bytes => {
                let cause = Error::limit(&"a frame is larger than the limit").at(frame.position);
                self.lose(frame.position, frame.len as u64, cause)
            }
            Found::Frame(frame, start) => {
                let progress = &mut self.progress[frame.stream];
                let dts = progress.dts.push(frame.pts)?;
                progress.pts = Some(frame.pts);
                self.payload = start..start + frame.len;
                Event::Frame(Frame {
                    dts,
                    after_loss: std::mem::take(&mut self.after_loss),
                    ..frame
                })
            }
            Found::Damage(damage) => self.lose(damage.offset, damage.len, damage.cause),
            Found::Notice(notice) => Event::Notice(notice),
            Found::Content(len) => {
                let mut bytes = Bytes::new(&self.walker.out.bytes[..len], CHUNK_HEADER);
                self.latest_info = Some(self.layout.with_content(tags::content(&mut bytes, 2)?)?);
                Event::Info
            }
        })
    }

    fn lose(&mut self, offset: u64, len: u64, cause: Error) -> Event {
        self.after_loss = true;
        self.progress.iter_mut().for_each(|progress| progress.dts.reset());
        Event::Damage(self.damage.record(offset, offset + len, cause))
    }

    /// Reads the whole file, and collects the keyframes of `stream`. The position is kept.
    fn read_all(&mut self, stream: Option<usize>) -> Result<FullRead> {
        if self.header_parser.is_some() {
            return Err(NO_HEADERS_YET);
        }
        if stream.is_some_and(|stream| stream >= self.layout.streams.len()) {
            return Err(Error::argument(&"there is no such stream"));
        }
        let mut reading = match self.full_read.take() {
            Some(reading) if reading.stream == stream => reading,
            _ => {
                self.require_seeking()?;
                FullRead::new(&self.layout, stream)?
            }
        };
        match reading.run(&mut self.input, &self.layout) {
            Ok(()) => Ok(reading),
            Err(error) => {
                self.full_read = Some(reading).filter(|_| error.kind() == ErrorKind::Again);
                Err(error)
            }
        }
    }

    fn require_seeking(&mut self) -> Result<()> {
        self.input.refresh_size();
        if self.input.is_seekable() { Ok(()) } else { Err(Error::NOT_SEEKABLE) }
    }

    /// The time of the latest frame of the active streams.
    fn now(&self, request: &Seek<'_>) -> Timestamp {
        let active = self.progress.iter().enumerate().filter(|(at, _)| is_active(request, *at));
        let latest = active.filter_map(|(_, progress)| progress.pts).max();
        latest.map_or(self.sought, |pts| self.layout.streams[0].time_base.at(pts))
    }
}

impl<S: Source> Demux for RealMediaReader<S> {
    fn read_headers(&mut self) -> Result<()> {
        let Some(header_parser) = &mut self.header_parser else { return Ok(()) };
        let heap = self.layout.heap();
        self.input.open()?;
        if let Err(error) =
            header_parser.run(&mut self.input, &mut self.layout, &mut self.walker.out)
        {
            // A file that grows has its headers parsed anew.
            if error.kind() == ErrorKind::Eof && self.input.earliest() <= self.input.start() {
                self.layout = Layout::new(self.layout.options, self.layout.tagger);
                (*header_parser, self.walker) = (HeaderParser::new(heap), PacketWalker::new(heap));
            }
            return Err(error);
        }
        let progress = (self.layout.streams.iter())
            .map(|stream| Progress { dts: DtsQueue::new(heap, stream.decode_delay), pts: None });
        self.progress = Buf::collect(heap, progress)?;
        self.walker.place(&self.layout, &DataCursor::all(&self.layout)?, true)?;
        self.header_parser = None;
        Ok(())
    }

    fn streams(&self) -> &[Stream] {
        if self.header_parser.is_none() { &self.layout.streams } else { &[] }
    }

    fn info(&self) -> &[Info] {
        if self.header_parser.is_none() { &self.layout.info } else { &[] }
    }

    fn next_event(&mut self) -> Result<Event> {
        if self.header_parser.is_some() {
            return Err(NO_HEADERS_YET);
        }
        (self.seeker, self.payload) = (None, 0..0);
        let found = match self.pending.take() {
            Some(found) => Ok(found),
            None => self.walker.next(&mut self.input, &self.layout),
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

    fn damage(&self) -> &DamageLog {
        &self.damage
    }

    fn latest_info(&self) -> Option<&Info> {
        self.latest_info.as_ref()
    }

    fn max_pts(&self) -> Option<Timestamp> {
        (self.layout.duration != 0).then(|| TimeBase::MILLISECONDS.at(self.layout.duration.into()))
    }

    fn duration(&mut self) -> Result<Timestamp> {
        if let Some(stated) = self.max_pts() {
            return Ok(stated);
        }
        let highest = self.read_all(None)?.highest_pts;
        Ok(self.layout.streams[0].time_base.at(highest))
    }

    fn list_keyframes(&mut self, stream: usize, list: &mut Buf<Keyframe>) -> Result<()> {
        list.extend(&self.read_all(Some(stream))?.keyframes)
    }

    fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        if self.header_parser.is_some() {
            return Err(NO_HEADERS_YET);
        }
        request.validate(self.layout.streams.len())?;
        let now = self.now(request);
        let mut seeker = match self.seeker.take() {
            Some(seeker) if seeker.serves(request) => seeker,
            _ => {
                self.require_seeking()?;
                Seeker::new(request, now, &self.layout)?
            }
        };
        match seeker.run(&mut self.input, &self.layout) {
            Ok(walker) => std::mem::swap(&mut self.walker, walker),
            Err(error) => {
                self.seeker = Some(seeker).filter(|_| error.kind() == ErrorKind::Again);
                return Err(error);
            }
        }
        for progress in self.progress.iter_mut() {
            progress.dts.reset();
            progress.pts = None;
        }
        self.sought = self.layout.streams[0].time_base.at(seeker.landing());
        (self.pending, self.payload, self.after_loss) = (None, 0..0, false);
        Ok(())
    }
}
