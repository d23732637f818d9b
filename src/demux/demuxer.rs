//! The NUT demuxer: it hands out what the walker finds.

use super::layout::Layout;
use super::mid_stream::{MidStream, Seen};
use super::opening::Opening;
use super::seek::{Keyframe, Seeker};
use super::walker::{RawFrame, Step, Walker};
use super::{Damage, DamageLog, Demux, Event, ReadOptions, Seek};
use crate::io::Input;
use crate::syntax::Cursor;
use crate::syntax::codes::flag;
use crate::{
    Buf, Class, DtsQueue, Error, ErrorKind, Frame, Info, Result, SideData, Source, Stream,
    Timestamp,
};

struct Track {
    dts: DtsQueue,
    /// The dts of the stream's latest frame, or its pts if it has none.
    latest: u64,
    ignored: bool,
}

/// What is left of the present frame: the end of an elision header, then bytes of the input.
#[derive(Default)]
struct Unread {
    elision: u8,
    elided: u8,
    stored: usize,
}

/// Reads a NUT file of version 2, 3 or 4. Its main methods are those of [`Demux`].
pub struct Demuxer<S> {
    input: Input<S>,
    options: ReadOptions,
    /// Present until the headers have been read.
    opening: Option<Opening>,
    streams: Buf<Stream>,
    info: Buf<Info>,
    layout: Layout,
    /// The first file's layout, while a second file with the same streams and other frame codes is being read.
    first_layout: Option<Layout>,
    walker: Walker,
    tracks: Buf<Track>,
    mid_stream: MidStream,
    seeker: Seeker,
    damage: DamageLog,
    /// Damage before the first frame, to be announced.
    opening_damage: Option<Damage>,
    /// Frames before this position lie between a seek's syncpoint and its keyframe.
    skip_until: u64,
    after_loss: bool,
    /// A frame that the walker has passed, and that there was no memory to deliver.
    owed: Option<RawFrame>,
    unread: Unread,
    side_data: SideData,
    /// An elided frame, put together to be lent.
    joined: Buf<u8>,
}

impl<S: Source> Demuxer<S> {
    /// A demuxer that has read nothing yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        Self::from_input(Input::new(source, options.heap), options)
    }

    /// A demuxer that has read the headers, for a source that never says "again".
    pub fn open(source: S, options: ReadOptions) -> Result<Self> {
        let mut demuxer = Self::new(source, options);
        demuxer.read_headers()?;
        Ok(demuxer)
    }

    pub(crate) fn from_input(input: Input<S>, options: ReadOptions) -> Self {
        let heap = options.heap;
        Self {
            opening: Some(Opening::new(input.start())),
            input,
            options,
            streams: Buf::new(heap),
            info: Buf::new(heap),
            layout: Layout::empty(heap),
            first_layout: None,
            walker: Walker::new(heap, options.limits),
            tracks: Buf::new(heap),
            mid_stream: MidStream::new(heap),
            seeker: Seeker::new(&options),
            damage: DamageLog::new(heap),
            opening_damage: None,
            skip_until: 0,
            after_loss: false,
            owed: None,
            unread: Unread::default(),
            side_data: SideData::new(heap),
            joined: Buf::new(heap),
        }
    }

    /// The version in the main header: 2, 3 or 4.
    pub fn version(&self) -> u64 {
        self.layout.main.version
    }

    /// Whether the file's syncpoints carry broadcast timestamps.
    pub fn is_broadcast(&self) -> bool {
        self.layout.main.is_broadcast()
    }

    /// The time of the last syncpoint, which the present frame's pts is derived from.
    /// Damage that breaks no rule can put a stream's pts off, but only until the next syncpoint.
    pub fn syncpoint_time(&self) -> Option<Timestamp> {
        self.walker.syncpoint().map(|placed| placed.syncpoint.time)
    }

    /// Whether an index was loaded and has not been found to lie.
    pub fn has_index(&self) -> bool {
        self.seeker.has_index()
    }

    /// The highest pts of the file. Without an index it is looked for near the end; the position is kept.
    pub fn duration(&mut self) -> Result<Timestamp> {
        match self.max_pts() {
            Some(known) => Ok(known),
            None => self.look_around(|seeker, input, layout, streams| {
                seeker.duration(input, layout, streams)
            }),
        }
    }

    /// The first keyframe of `stream` after each syncpoint, which for video is nearly always every keyframe.
    /// Without an index the whole file is read once; the position is kept.
    pub fn keyframes(&mut self, stream: usize) -> Result<impl Iterator<Item = Keyframe> + Clone> {
        self.look_around(|seeker, input, layout, streams| match stream < streams.len() {
            true => seeker.complete_index(input, layout),
            false => Err(Error::argument(&"there is no such stream")),
        })?;
        Ok(self.seeker.keyframes(stream))
    }

    fn look_around<T>(
        &mut self,
        job: impl FnOnce(&mut Seeker, &mut Input<S>, &Layout, &[Stream]) -> Result<T>,
    ) -> Result<T> {
        if self.opening.is_some() {
            return Err(Error::UNOPENED);
        }
        self.walker.distrust_window();
        let layout = self.first_layout.as_ref().unwrap_or(&self.layout);
        let outcome = job(&mut self.seeker, &mut self.input, layout, &self.streams);
        if !outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Again) {
            self.seeker.come_back(&mut self.input)?;
        }
        outcome
    }

    /// The usual frame, or `None` if [`Demux::next_event`] has more to do.
    #[inline(always)]
    pub(crate) fn quick_frame(&mut self) -> Result<Option<Frame>> {
        if self.unread.stored != 0 {
            let position = self.walker.next_position();
            if position > self.input.source_position() || self.seeker.is_away() {
                return Ok(None);
            }
            self.input.consume(std::mem::take(&mut self.unread.stored));
        }
        let mut topped_up = false;
        loop {
            if let Some(raw) = self.walker.quick_frame(&mut self.input, &self.layout) {
                return self.deliver(raw);
            }
            if std::mem::replace(&mut topped_up, true)
                || !self.walker.top_up(&mut self.input, &self.layout)
            {
                return Ok(None);
            }
        }
    }

    /// Makes `raw` the present frame, unless it is not for the caller.
    #[inline(always)]
    fn deliver(&mut self, raw: RawFrame) -> Result<Option<Frame>> {
        let unread = Unread { elision: raw.elision, elided: raw.elided, stored: raw.stored };
        let track = &mut self.tracks[raw.stream];
        if track.ignored || raw.position < self.skip_until {
            self.unread = unread;
            return Ok(None);
        }
        let dts = match track.dts.push(raw.pts) {
            Ok(dts) => dts,
            Err(error) => return Err(self.owe(raw, error)),
        };
        self.unread = unread;
        track.latest = dts.unwrap_or(raw.pts);
        Ok(Some(Frame {
            stream: raw.stream,
            pts: raw.pts,
            dts,
            len: raw.stored + usize::from(raw.elided),
            position: raw.position,
            key: raw.flags & flag::KEY != 0,
            eor: raw.flags & flag::EOR != 0,
            after_loss: std::mem::take(&mut self.after_loss),
        }))
    }

    #[cold]
    fn owe(&mut self, raw: RawFrame, error: Error) -> Error {
        (self.owed, self.unread) = (Some(raw), Unread::default());
        self.walker.distrust_window();
        error
    }

    /// [`Demux::next_event`] for when `quick_frame` has given none.
    #[inline(never)]
    pub(crate) fn careful_event(&mut self) -> Result<Event> {
        if self.opening.is_some() {
            return Err(Error::UNOPENED);
        }
        self.seeker.come_back(&mut self.input)?;
        self.unread = Unread::default();
        if let Some(damage) = self.opening_damage.take() {
            return Ok(Event::Damage(damage));
        }
        if let Some(raw) = self.owed.take()
            && let Some(frame) = self.with_side_data(raw)?
        {
            return Ok(Event::Frame(frame));
        }
        loop {
            self.unread = Unread::default();
            self.side_data.clear();
            self.mid_stream.ensure_same_streams()?;
            let step = self
                .walker
                .step(&mut self.input, &self.layout)
                .inspect_err(|error| self.note_end(error))?;
            self.damage.passed(self.walker.next_position());
            let event = match step {
                Step::Frame(raw) => self.with_side_data(raw)?.map(Event::Frame),
                Step::Syncpoint(placed) => {
                    self.mid_stream.end_headers(&self.layout, &self.streams);
                    if self.first_layout.is_none() {
                        self.seeker.remember(&self.input, &placed);
                    }
                    None
                }
                Step::Packet(header) => self.take_packet(&header)?,
                Step::Damage { start, cause } => {
                    self.after_loss = true;
                    self.tracks.iter_mut().for_each(|track| track.dts.reset());
                    Some(Event::Damage(self.damage.record(
                        start,
                        self.walker.next_position(),
                        cause,
                    )))
                }
            };
            if let Some(event) = event {
                return Ok(event);
            }
        }
    }

    fn note_end(&mut self, error: &Error) {
        if let (ErrorKind::Eof, Some((start, cause))) =
            (error.kind(), self.walker.unfinished(&self.input))
        {
            self.damage.record_cut(start, self.input.source_position(), cause.at(start));
        }
    }

    fn with_side_data(&mut self, mut raw: RawFrame) -> Result<Option<Frame>> {
        if raw.flags & flag::SIDE_DATA != 0 {
            self.side_data.clear();
            // The walker has fetched the frame, but a seek that failed may have come since.
            if let Err(error) = self.input.fill(raw.stored) {
                return Err(self.owe(raw, error));
            }
            let mut cursor = Cursor::new(
                &self.input.window()[..raw.stored.min(self.options.limits.packet_bytes)],
            );
            let parsed = self
                .layout
                .info_coding(&self.options)
                .parse_side_data(&mut cursor, &mut self.side_data);
            let len = cursor.offset();
            match parsed {
                Err(error) if error.is_damage() => {
                    self.walker.fail(&mut self.input, raw.position, raw.stored as u64, error);
                    return Ok(None);
                }
                Err(error) => return Err(self.owe(raw, error)),
                Ok(()) => {}
            }
            self.input.consume(len);
            (raw.stored, raw.flags) = (raw.stored - len, raw.flags & !flag::SIDE_DATA);
            // The quick path does not clear the lists.
            self.walker.distrust_window();
        }
        self.deliver(raw)
    }

    fn take_packet(
        &mut self,
        header: &crate::syntax::packet::PacketHeader,
    ) -> Result<Option<Event>> {
        let position = self.input.position();
        let seen = self.mid_stream.read(
            &mut self.input,
            header,
            &self.layout,
            &self.streams,
            &self.options,
        );
        let event = match seen {
            Ok(Seen::Nothing) => None,
            Ok(Seen::Info) => Some(Event::Info).filter(|_| position >= self.skip_until),
            Ok(Seen::Layout(layout)) => {
                self.walker.adopt(&layout)?;
                let before = std::mem::replace(&mut self.layout, layout);
                self.first_layout.get_or_insert(before);
                self.seeker.confine(position);
                None
            }
            Err(error)
                if error.kind() == ErrorKind::Eof && self.walker.fail_if_false(&mut self.input) =>
            {
                return Ok(None);
            }
            Err(error) if error.is_damage() => {
                let examined = super::packets::long_packet_len(&self.input);
                self.walker.fail(&mut self.input, position, examined, error);
                return Ok(None);
            }
            Err(error) => {
                self.note_end(&error);
                return Err(error);
            }
        };
        self.walker.pass(&mut self.input, &self.layout, header);
        Ok(event)
    }

    #[inline(never)]
    fn read_payload_carefully(&mut self, to: &mut [u8]) -> Result<usize> {
        self.seeker.come_back(&mut self.input)?;
        let elided = elided_rest(&self.layout, &self.unread);
        let (front, rest) = to.split_at_mut(elided.len().min(to.len()));
        front.copy_from_slice(&elided[..front.len()]);
        self.unread.elided -= front.len() as u8;
        let count = rest.len().min(self.unread.stored);
        match self.input.read(&mut rest[..count]) {
            Ok(count) => {
                self.unread.stored -= count;
                Ok(front.len() + count)
            }
            Err(_) if !front.is_empty() => Ok(front.len()),
            Err(error) => {
                self.note_end(&error);
                Err(error)
            }
        }
    }
}

fn elided_rest<'a>(layout: &'a Layout, unread: &Unread) -> &'a [u8] {
    let header = layout.main.elision.get(unread.elision.into()).unwrap_or_default();
    &header[header.len().saturating_sub(unread.elided.into())..]
}

impl<S: Source> Demux for Demuxer<S> {
    fn read_headers(&mut self) -> Result<()> {
        let Some(opening) = &mut self.opening else { return Ok(()) };
        let (set, heap) = (opening.run(&mut self.input, &self.options)?, self.options.heap);
        let track = |stream: &Stream| Track {
            dts: DtsQueue::new(heap, stream.decode_delay),
            latest: 0,
            ignored: matches!(stream.class, Class::Reserved(_)),
        };
        self.tracks = Buf::collect(heap, set.streams.iter().map(track))?;
        self.walker.adopt(&set.layout)?;
        let opened = opening.finish(&mut self.input)?;
        let set = opened.set;
        self.walker.start_at(opened.data_start);
        self.seeker.open(opened.base, opened.data_start, opened.index, opened.max_pts);
        self.mid_stream.open(set.info_checksums);
        self.opening_damage =
            opened.skipped.map(|(end, cause)| self.damage.record(self.input.start(), end, cause));
        self.after_loss = opened.skipped.is_some_and(|(end, _)| end == opened.data_start);
        (self.layout, self.streams, self.info, self.opening) =
            (set.layout, set.streams, set.info, None);
        Ok(())
    }

    fn streams(&self) -> &[Stream] {
        &self.streams
    }

    fn info(&self) -> &[Info] {
        &self.info
    }

    #[inline]
    fn next_event(&mut self) -> Result<Event> {
        match self.quick_frame()? {
            Some(frame) => Ok(Event::Frame(frame)),
            None => self.careful_event(),
        }
    }

    #[inline(always)]
    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        let count = to.len().min(self.unread.stored);
        match self.input.window().get(..count) {
            Some(bytes) if self.unread.elided == 0 && !self.seeker.is_away() => {
                to[..count].copy_from_slice(bytes);
                self.input.consume(count);
                self.unread.stored -= count;
                Ok(count)
            }
            _ => self.read_payload_carefully(to),
        }
    }

    #[inline]
    fn payload(&mut self) -> Result<&[u8]> {
        self.seeker.come_back(&mut self.input)?;
        let stored = self.unread.stored;
        if let Err(error) = self.input.fill(stored) {
            self.note_end(&error);
            return Err(error);
        }
        if self.unread.elided == 0 {
            self.unread.stored = 0;
            return self.input.take(stored);
        }
        self.joined.clear();
        self.joined.extend(elided_rest(&self.layout, &self.unread))?;
        self.joined.extend(&self.input.window()[..stored])?;
        self.input.consume(stored);
        self.unread = Unread::default();
        Ok(&self.joined)
    }

    fn damage(&self) -> &DamageLog {
        &self.damage
    }

    fn side_data(&self) -> Option<&SideData> {
        Some(&self.side_data).filter(|lists| !lists.is_empty())
    }

    fn latest_info(&self) -> Option<&Info> {
        self.mid_stream.latest_info()
    }

    fn max_pts(&self) -> Option<Timestamp> {
        self.seeker.max_pts()
    }

    fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        if self.opening.is_some() {
            return Err(Error::UNOPENED);
        }
        request.validate(self.streams.len())?;
        let time_of = |stream: usize| self.streams[stream].time_base.at(self.tracks[stream].latest);
        let now = match request.streams {
            Some(active) => active.iter().copied().map(time_of).max(),
            None => (0..self.streams.len()).map(time_of).max(),
        };
        self.walker.distrust_window();
        let layout = self.first_layout.as_ref().unwrap_or(&self.layout);
        let found = self.seeker.seek(
            &mut self.input,
            layout,
            &self.streams,
            request,
            now.unwrap_or(Timestamp::ZERO),
        );
        if found.as_ref().is_err_and(|error| error.kind() != ErrorKind::Again) {
            self.seeker.come_back(&mut self.input)?;
        }
        let landing = found?;
        if self.first_layout.is_some() {
            self.walker.adopt(layout)?;
        }
        self.seeker.stay(&mut self.input, landing.start)?;
        if let Some(first) = self.first_layout.take() {
            self.layout = first;
        }
        self.walker.start_at(landing.start);
        self.mid_stream.forget_position();
        (self.skip_until, self.after_loss, self.opening_damage) = (landing.frame, false, None);
        (self.unread, self.owed) = (Unread::default(), None);
        self.side_data.clear();
        for (track, stream) in self.tracks.iter_mut().zip(self.streams.iter()) {
            track.dts.reset();
            track.latest = landing.time.floor_in(stream.time_base);
        }
        Ok(())
    }
}
