//! The NUT demuxer: its state, its headers and its seeks.

mod events;
mod for_remux;
mod payload;

use super::layout::Layout;
use super::mid_stream::MidStream;
use super::opening::Opening;
use super::seek::Seeker;
use super::walker::{RawFrame, Walker};
use super::{Damage, DamageLog, Demux, Event, Keyframe, Landing, ReadOptions, Seek};
use crate::io::InputBuffer;
use crate::syntax::codes::flag;
use crate::{
    Buf, Class, DtsQueue, Error, ErrorKind, Frame, Info, Result, SideData, Source, Stream,
    Timestamp,
};
use payload::Unread;

/// What the demuxer remembers of the frames that it has delivered of one stream.
struct StreamState {
    dts: DtsQueue,
    /// The dts of the stream's latest frame, or its pts if it has none.
    latest: u64,
    /// The dts of its latest frame, or 0.
    last_dts: u64,
    /// The stream is of a reserved class, whose frames the specification has a reader skip.
    ignored: bool,
}

impl StreamState {
    /// Gives the stream's next frame its dts. It fails only if the dts queue is still filling.
    #[inline(always)]
    fn accept(&mut self, raw: &RawFrame) -> Result<Frame> {
        let dts = self.dts.push(raw.pts)?;
        (self.latest, self.last_dts) = (dts.unwrap_or(raw.pts), dts.unwrap_or(0));
        Ok(Frame {
            stream: raw.stream,
            pts: raw.pts,
            dts,
            len: raw.stored + usize::from(raw.elided),
            position: raw.position,
            key: raw.flags & flag::KEY != 0,
            eor: raw.flags & flag::EOR != 0,
            after_loss: false,
        })
    }
}

/// Reads a NUT file of version 2, 3 or 4. Its main methods are those of [`Demux`].
pub struct Demuxer<S> {
    input: InputBuffer<S>,
    options: ReadOptions,
    /// Present until the headers have been read.
    opening: Option<Opening>,
    streams: Buf<Stream>,
    info: Buf<Info>,
    layout: Layout,
    /// The first file's layout, while a second file with the same streams and other frame codes is being read.
    first_layout: Option<Layout>,
    walker: Walker,
    states: Buf<StreamState>,
    /// The streams whose dts queues are not empty. Damage resets only these, however many streams there are.
    reordering: Buf<usize>,
    mid_stream: MidStream,
    seeker: Seeker,
    damage: DamageLog,
    /// Damage before the first frame, to be announced.
    opening_damage: Option<Damage>,
    /// Frames before this position lie between a seek's syncpoint and its keyframe.
    skip_until: u64,
    landing: Option<Landing>,
    after_loss: bool,
    /// A frame that the walker has passed and that the careful path has yet to deliver.
    pending: Option<RawFrame>,
    unread: Unread,
    side_data: SideData,
    /// An elided frame, put together to be lent.
    joined: Buf<u8>,
}

impl<S: Source> Demuxer<S> {
    /// A demuxer that has read nothing yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        Self::from_input(InputBuffer::new(source, options.heap), options)
    }

    /// A demuxer that has read the headers, for a source that never says "again".
    pub fn open(source: S, options: ReadOptions) -> Result<Self> {
        let mut demuxer = Self::new(source, options);
        demuxer.read_headers()?;
        Ok(demuxer)
    }

    pub(crate) fn from_input(mut input: InputBuffer<S>, options: ReadOptions) -> Self {
        input.set_growing(options.growing);
        let heap = options.heap;
        Self {
            opening: Some(Opening::new(input.start())),
            input,
            options,
            streams: Buf::new(heap),
            info: Buf::new(heap),
            layout: Layout::empty(heap),
            first_layout: None,
            walker: Walker::new(&options),
            states: Buf::new(heap),
            reordering: Buf::new(heap),
            mid_stream: MidStream::new(heap),
            seeker: Seeker::new(&options),
            damage: DamageLog::new(heap),
            opening_damage: None,
            skip_until: 0,
            landing: None,
            after_loss: false,
            pending: None,
            unread: Unread::default(),
            side_data: SideData::new(heap),
            joined: Buf::new(heap),
        }
    }

    /// Gives back the source. It stands past whatever has been read ahead.
    pub fn into_inner(self) -> S {
        self.input.into_source()
    }

    /// The source, such as to [push](crate::Pushed) bytes to it. It must not be read or moved.
    pub fn source_mut(&mut self) -> &mut S {
        self.input.source_mut()
    }

    /// Says that an input that was [`growing`](ReadOptions::growing) is whole, so that its end is the end.
    pub fn stop_growing(&mut self) {
        self.input.stop_growing();
    }

    pub(crate) fn input_mut(&mut self) -> &mut InputBuffer<S> {
        &mut self.input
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
        self.walker.syncpoint().map(|located| located.time.at_least_zero())
    }

    /// The position of the last syncpoint, unless damage has come since.
    pub(crate) fn syncpoint_position(&self) -> Option<u64> {
        self.walker.syncpoint().map(|located| located.position)
    }

    /// Where the present frame ends in the input.
    pub(crate) fn frame_end(&self) -> u64 {
        self.walker.next_position()
    }

    /// After "again": where the frame or packet that is being read claims to end, as far as that is known.
    pub(crate) fn awaited_end(&self) -> Option<u64> {
        self.walker.awaited_end(&self.input, &self.layout)
    }

    /// What the frames at the present position are decoded with.
    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Whether an index was loaded and has not been found to lie.
    pub fn has_index(&self) -> bool {
        self.seeker.has_index()
    }

    /// The highest pts of the file. Without an index it is looked for near the end; the position is kept.
    pub fn duration(&mut self) -> Result<Timestamp> {
        match self.max_pts() {
            Some(known) => Ok(known),
            None => self.run_query(|seeker, input, layout, streams, _| {
                seeker.duration(input, layout, streams)
            }),
        }
    }

    /// The first keyframe of `stream` after each syncpoint, which for video is nearly always every keyframe.
    /// Without an index the whole file is read once; the position is kept.
    pub fn keyframes(&mut self, stream: usize) -> Result<impl Iterator<Item = Keyframe> + Clone> {
        self.run_query(|seeker, input, layout, streams, _| match stream < streams.len() {
            true => seeker.complete_index(input, layout),
            false => Err(Error::argument(&"there is no such stream")),
        })?;
        Ok(self.seeker.keyframes(stream))
    }

    /// Runs `job`, which may read anywhere in the file, and restores the position unless it must be repeated.
    fn run_query<T>(
        &mut self,
        job: impl FnOnce(&mut Seeker, &mut InputBuffer<S>, &Layout, &[Stream], &[Info]) -> Result<T>,
    ) -> Result<T> {
        if self.opening.is_some() {
            return Err(Error::UNOPENED);
        }
        self.walker.disable_quick_path();
        let layout = self.first_layout.as_ref().unwrap_or(&self.layout);
        let outcome = job(&mut self.seeker, &mut self.input, layout, &self.streams, &self.info);
        if !outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Again) {
            self.seeker.restore_position(&mut self.input)?;
        }
        outcome
    }
}

impl<S: Source> Demux for Demuxer<S> {
    fn read_headers(&mut self) -> Result<()> {
        let Some(opening) = &mut self.opening else { return Ok(()) };
        let (set, heap) = (opening.run(&mut self.input, &self.options)?, self.options.heap);
        let state = |stream: &Stream| StreamState {
            dts: DtsQueue::new(heap, stream.decode_delay),
            latest: 0,
            last_dts: 0,
            ignored: matches!(stream.class, Class::Reserved(_)),
        };
        self.states = Buf::collect(heap, set.streams.iter().map(state))?;
        self.walker.adopt(&set.layout)?;
        let opened = opening.finish(&mut self.input)?;
        let set = opened.set;
        self.walker.start_at(opened.data_start);
        let places = (opened.base, opened.data_start);
        self.seeker.open(&mut self.input, &set.layout, places, opened.index, opened.max_pts);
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

    #[inline(always)]
    fn next_event(&mut self) -> Result<Event> {
        match self.quick_frame() {
            Some(frame) => Ok(Event::Frame(frame)),
            // `Ok(..?)` keeps quick frames in registers. If the call's result were returned directly, the compiler would
            // put the results of both arms in memory.
            None => Ok(self.careful_event()?),
        }
    }

    #[inline(always)]
    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        self.copy_payload(to)
    }

    #[inline]
    fn payload(&mut self) -> Result<&[u8]> {
        self.lend_payload()
    }

    fn peek_payload(&mut self) -> Result<&[u8]> {
        self.show_payload()
    }

    fn payload_offset(&self) -> Option<u64> {
        let is_whole = self.unread.stored > 0 && self.unread.elided == 0;
        is_whole.then(|| self.walker.next_position() - self.unread.stored as u64)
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

    fn duration(&mut self) -> Result<Timestamp> {
        Demuxer::duration(self)
    }

    fn start_time(&mut self) -> Result<Timestamp> {
        self.run_query(Seeker::start_time)
    }

    fn end_time(&mut self) -> Result<Timestamp> {
        self.run_query(Seeker::end_time)
    }

    fn landing(&self) -> Option<Landing> {
        self.landing
    }

    fn list_keyframes(&mut self, stream: usize, list: &mut Buf<Keyframe>) -> Result<()> {
        self.keyframes(stream)?.try_for_each(|keyframe| list.push(keyframe))
    }

    fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        if self.opening.is_some() {
            return Err(Error::UNOPENED);
        }
        let active = self.seeker.active(request, &self.streams, &self.info)?;
        let time_of = |stream: usize| self.streams[stream].time_base.at(self.states[stream].latest);
        let boundary = request.boundary_for(&active, time_of);
        self.walker.disable_quick_path();
        let layout = self.first_layout.as_ref().unwrap_or(&self.layout);
        let found = self.seeker.seek(&mut self.input, layout, &self.streams, &active, boundary);
        if found.as_ref().is_err_and(|error| error.kind() != ErrorKind::Again) {
            self.seeker.restore_position(&mut self.input)?;
        }
        let destination = found?;
        if self.first_layout.is_some() {
            self.walker.adopt(layout)?;
        }
        self.seeker.end_query_at(&mut self.input, destination.start)?;
        if let Some(first) = self.first_layout.take() {
            self.layout = first;
        }
        self.walker.start_at(destination.start);
        self.mid_stream.forget_position();
        (self.skip_until, self.after_loss, self.opening_damage) = (destination.frame, false, None);
        (self.unread, self.pending) = (Unread::default(), None);
        self.side_data.clear();
        self.forget_dts();
        self.landing = destination.landing;
        let time = self.landing.map_or(Timestamp::ZERO, |landing| landing.time);
        for (state, stream) in self.states.iter_mut().zip(self.streams.iter()) {
            state.latest = time.floor_in(stream.time_base);
        }
        Ok(())
    }
}
