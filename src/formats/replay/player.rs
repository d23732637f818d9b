//! The calls of [`Demux`](crate::Demux) that come after the headers, for any [`Parser`].

use super::checkpoints::Checkpoints;
use super::notices::Notices;
use super::parser::{Parser, Payloads, TrackedParser};
use super::search::{
    EndScan, KeyframeSearch, Replay, ReplaySearch, find_duration, find_keyframes, find_start,
};
use crate::demux::audio_video::{self, FrameCount};
use crate::demux::time_range::{EndSearch, StartSearch};
use crate::formats::oom_latch::OomLatch;
use crate::io::InputBuffer;
use crate::{
    Buf, DamageLog, DtsQueue, Error, ErrorKind, Event, Frame, Info, Keyframe, Landing, ReadOptions,
    Result, Seek, Source, Stream, Timestamp,
};

/// What the caller has been given of one stream.
struct Delivered {
    pts: u64,
    dts: DtsQueue,
    /// How many discontinuities came before its latest frame.
    discontinuities: u64,
}

/// What exists once the headers are read.
struct Opened<P: Parser> {
    headers: P::Headers,
    current: TrackedParser<P>,
    checkpoints: Checkpoints<P>,
    /// The search that was interrupted by "again".
    search: Option<ReplaySearch<P>>,
}

pub struct Player<S, P: Parser> {
    pub input: InputBuffer<S>,
    pub options: ReadOptions,
    pub damage: DamageLog,
    pub latch: OomLatch,
    pub landing: Option<Landing>,
    /// What the headers tell of each stream, if they tell anything.
    pub frame_counts: Buf<FrameCount>,
    streams: Buf<Stream>,
    opened: Option<Opened<P>>,
    notices: Notices,
    delivered: Buf<Delivered>,
    /// The seeks and losses so far. After each, dts starts anew.
    discontinuities: u64,
    /// The bytes that are left of the present frame.
    unread: usize,
}

impl<S: Source, P: Parser> Player<S, P> {
    pub fn new(mut input: InputBuffer<S>, options: ReadOptions) -> Self {
        input.set_growing(options.growing);
        let heap = options.heap;
        Self {
            input,
            options,
            damage: DamageLog::new(heap),
            latch: OomLatch::default(),
            landing: None,
            frame_counts: Buf::new(heap),
            streams: Buf::new(heap),
            opened: None,
            notices: Notices::new(heap),
            delivered: Buf::new(heap),
            discontinuities: 0,
            unread: 0,
        }
    }

    /// Ends the reading of headers. `start` has read no frame, and `current` may have queued some.
    pub fn open(
        &mut self,
        streams: Buf<Stream>,
        headers: P::Headers,
        start: P,
        current: P,
    ) -> Result<()> {
        let heap = self.options.heap;
        let delivered = streams.iter().map(|stream| Delivered {
            pts: 0,
            dts: DtsQueue::new(heap, stream.decode_delay),
            discontinuities: 0,
        });
        self.delivered = Buf::collect(heap, delivered)?;
        let checkpoints = Checkpoints::new(TrackedParser::new(start, streams.len(), heap)?, heap)?;
        let current = TrackedParser::new(current, streams.len(), heap)?;
        self.opened = Some(Opened { headers, current, checkpoints, search: None });
        self.streams = streams;
        Ok(())
    }

    /// The parser that serves the caller, once the headers are read.
    pub fn parser(&self) -> Option<&P> {
        self.opened.as_ref().map(|opened| &opened.current.parser)
    }

    pub fn streams(&self) -> &[Stream] {
        &self.streams
    }

    pub fn next_event(&mut self) -> Result<Event> {
        self.latch.check()?;
        self.unread = 0;
        self.advance().inspect_err(|error| self.note_failure(error))
    }

    fn advance(&mut self) -> Result<Event> {
        let opened = self.opened.as_mut().ok_or(Error::UNOPENED)?;
        opened.search = None;
        loop {
            if let Some(notice) = self.notices.next() {
                return Ok(Event::Notice(notice));
            }
            match opened.current.next(&mut self.input, &opened.headers, &self.streams)? {
                Event::Frame(frame) => {
                    if self.options.cache_syncpoints && self.input.is_seekable() {
                        opened.checkpoints.offer(&opened.current);
                    }
                    return self.deliver(frame).map(Event::Frame);
                }
                Event::Damage(damage) => {
                    self.damage.record(damage.offset, damage.offset + damage.len, damage.cause);
                    return Ok(Event::Damage(damage));
                }
                Event::Notice(notice) if self.notices.add(notice)? => {}
                event => return Ok(event),
            }
        }
    }

    fn deliver(&mut self, frame: Frame) -> Result<Frame> {
        self.discontinuities += u64::from(frame.after_loss);
        let stream = &mut self.delivered[frame.stream];
        if stream.discontinuities != self.discontinuities {
            stream.discontinuities = self.discontinuities;
            stream.dts.reset();
        }
        let dts = stream.dts.push(frame.pts)?;
        self.damage.passed(frame.position + 1);
        (stream.pts, self.unread) = (frame.pts, frame.len);
        Ok(Frame { dts, ..frame })
    }

    fn note_failure(&mut self, error: &Error) {
        self.latch.note(error);
        let end = self.input.size().unwrap_or(self.input.source_position());
        if error.kind() == ErrorKind::Eof {
            match self.parser().and_then(|parser| parser.cut(end)) {
                Some((from, cause)) => self.damage.record_cut(from, end, cause),
                // What was cut has been completed, and was the last thing in the file.
                None => self.damage.passed(u64::MAX),
            }
        }
    }

    /// Takes up to `most` bytes of the present frame.
    pub fn take(&mut self, most: usize) -> Result<&[u8]> {
        let count = most.min(self.unread);
        let Some(opened) = self.opened.as_mut().filter(|_| count > 0) else { return Ok(&[]) };
        let bytes = opened.current.parser.take(&mut self.input, count)?;
        self.unread -= count;
        Ok(bytes)
    }

    pub fn peek_payload(&mut self) -> Result<&[u8]> {
        let Some(opened) = self.opened.as_ref().filter(|_| self.unread > 0) else { return Ok(&[]) };
        opened.current.parser.peek(&mut self.input, self.unread)
    }

    pub fn payload_offset(&self) -> Option<u64> {
        self.parser().filter(|_| self.unread > 0)?.payload_offset()
    }

    pub fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        let bytes = self.take(to.len())?;
        to[..bytes.len()].copy_from_slice(bytes);
        Ok(bytes.len())
    }

    /// Calls `run` with the interrupted search, if there is one. What `run` leaves there is kept only for "again".
    fn search<T>(
        &mut self,
        run: impl FnOnce(&mut Option<ReplaySearch<P>>, &mut Replay<'_, S, P>) -> Result<T>,
    ) -> Result<T> {
        self.latch.check()?;
        let Opened { headers, checkpoints, search, .. } =
            self.opened.as_mut().ok_or(Error::UNOPENED)?;
        if search.is_none() {
            // The file may have grown.
            self.input.require_seeking()?;
        }
        let (input, streams, notices) = (&mut self.input, &*self.streams, &mut self.notices);
        let outcome = run(search, &mut Replay { input, headers, streams, checkpoints, notices });
        if !outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Again) {
            *search = None;
        }
        outcome
    }

    pub fn duration(&mut self) -> Result<Timestamp> {
        self.search(|search, replay| {
            loop {
                if let Some(ReplaySearch::Duration(scan)) = search {
                    return find_duration(scan, replay);
                }
                let last = replay.checkpoints.last_where(|_| true);
                *search = Some(ReplaySearch::Duration(last.fork(Payloads::Unwanted)?));
            }
        })
    }

    fn frame_count(&self, stream: usize) -> FrameCount {
        self.frame_counts.get(stream).copied().unwrap_or(FrameCount::Unknown)
    }

    fn audio_video(&self, info: &[Info]) -> Result<Buf<bool>> {
        audio_video::among(
            &self.streams,
            info,
            |stream| self.frame_count(stream),
            self.options.heap,
        )
    }

    pub fn start_time(&mut self, info: &[Info]) -> Result<Timestamp> {
        let mut counted = self.audio_video(info)?;
        self.search(|search, replay| {
            loop {
                if let Some(ReplaySearch::Start(scan, start)) = search {
                    return find_start(scan, replay, start);
                }
                let start = StartSearch::new(replay.streams, counted.take())?;
                let first = replay.checkpoints.last_where(|_| false).fork(Payloads::Unwanted)?;
                *search = Some(ReplaySearch::Start(first, start));
            }
        })
    }

    pub fn end_time(&mut self, info: &[Info]) -> Result<Timestamp> {
        let counted = self.audio_video(info)?;
        self.search(|search, replay| {
            loop {
                if let Some(ReplaySearch::End(scan)) = search {
                    return scan.run(replay);
                }
                *search = Some(ReplaySearch::End(EndScan::new(
                    EndSearch::new(replay.streams, info, &counted)?,
                    replay,
                )?));
            }
        })
    }

    pub fn list_keyframes(&mut self, stream: usize, list: &mut Buf<Keyframe>) -> Result<()> {
        let heap = self.options.heap;
        self.search(|search, replay| {
            if stream >= replay.streams.len() {
                return Err(Error::argument(&"there is no such stream"));
            }
            loop {
                if let Some(ReplaySearch::Keyframes(scan, asked, found)) = search
                    && *asked == stream
                {
                    find_keyframes(scan, replay, stream, found)?;
                    return list.extend(found);
                }
                let start = replay.checkpoints.last_where(|_| false).fork(Payloads::Unwanted)?;
                *search = Some(ReplaySearch::Keyframes(start, stream, Buf::new(heap)));
            }
        })
    }

    pub fn seek(&mut self, request: &Seek<'_>, info: &[Info]) -> Result<()> {
        self.parser().ok_or(Error::UNOPENED)?;
        let active = request.active(
            &self.streams,
            info,
            |stream| self.frame_count(stream),
            self.options.heap,
        )?;
        let boundary = request
            .boundary_for(&active, |at| self.streams[at].time_base.at(self.delivered[at].pts));
        let (landed, landing) = self.search(|search, replay| {
            let limits = replay.streams.iter().enumerate().map(|(number, stream)| {
                active[number].then(|| boundary.first_above(stream.time_base))
            });
            let mut seek = match search.take() {
                Some(ReplaySearch::Seek(seek)) if seek.is_for(request.forward, limits.clone()) => {
                    seek
                }
                _ => KeyframeSearch::new(request.forward, limits, replay)?,
            };
            match seek.run(replay) {
                Ok(landing) => Ok((seek.scan, landing)),
                Err(error) => {
                    *search = Some(ReplaySearch::Seek(seek));
                    Err(error)
                }
            }
        })?;
        self.opened.as_mut().ok_or(Error::UNOPENED)?.current = landed;
        (self.unread, self.discontinuities) = (0, self.discontinuities + 1);
        self.landing = landing;
        let time = landing.map_or(Timestamp::ZERO, |landing| landing.time);
        for (delivered, stream) in self.delivered.iter_mut().zip(self.streams.iter()) {
            delivered.pts = time.floor_in(stream.time_base);
        }
        Ok(())
    }
}
