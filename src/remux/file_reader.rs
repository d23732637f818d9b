//! The frames of one file of an input, with their payloads.

use super::bytes::SharedBytes;
use super::error::{Error, Result};
use super::event::{Event, NoticeKind, OnEvent};
use super::info_set::InfoSet;
use super::input::Input;
use super::item::{FramePool, OwnedFrame, Place};
use super::joined_files::{JoinedFiles, NextHeaders};
use super::second_file::FileIdProbe;
use crate::formats::Reader;
use crate::formats::second_file::{INTO_SECOND_FILE, SECOND_FILE, offset_of};
use crate::{
    Class, Damage, Demux, Demuxer, ErrorKind, Frame, Heap, ReadOptions, Seek, SideData, Stream,
    Target, Timestamp,
};

/// A payload's memory grows by this much at a time, since the file may not have what a frame header promises.
const STEP: usize = 16 << 20;
/// The headers of a second NUT file put at least this many bytes between two payloads.
const HEADERS_LEN: u64 = 64;
/// The most that is read after the last keyframe to see whether a file is alone.
const MAX_TAIL: u64 = 256 << 20;
/// After so many file ids inside payloads, the next are left to the demuxer, so that judging them takes bounded time.
const MAX_PASSED_IDS: u32 = 256;

const HELD_HEADERS: crate::Error = crate::Error::new(
    ErrorKind::Unsupported,
    &"a second file may have been missed, since headers that seem to lie inside a frame start",
);

/// A reader for each input, except for files that wait for their turn in a sequence.
pub type OpenFiles = Vec<Option<Box<FileReader>>>;

pub enum Found {
    Frame(OwnedFrame),
    Damage(Damage),
    /// The input has been waited for until the moment with this number.
    Moment(u64),
    End,
}

pub struct FileReader {
    /// The number of the input, and the position in it at which the file starts.
    pub input: usize,
    pub start: u64,
    pub reader: Reader<SharedBytes>,
    pub bytes: SharedBytes,
    pub options: ReadOptions,
    /// The info packets that have not been taken.
    pub info: InfoSet,
    /// The input ends with an index that suits this file.
    pub has_index: bool,
    /// It is known that no second file follows it. The timestamps of one would mislead a seek.
    pub is_alone: bool,
    /// The frame whose payload is being read, and how much of that has come.
    unfinished: Option<(Frame, OwnedFrame, usize)>,
    /// The last frame's place and decode time.
    last: (Place, Timestamp),
    moment: u64,
    probe: Option<Box<FileIdProbe>>,
    passed_ids: u32,
    /// Where a file starts whose headers are all damaged. It is read with the headers of this one.
    headless: Option<u64>,
    /// Where the headers of another file seem to lie inside this one.
    held: Option<u64>,
    has_ended: bool,
}

impl FileReader {
    /// Reads the headers of the file at position `start` of `source`, which is input number `input`.
    pub fn open(source: &Input, input: usize, start: u64) -> Result<Box<Self>> {
        let (bytes, mut options) = (source.bytes.clone(), source.options);
        (options.scan_payloads, options.cache_syncpoints) = (true, false);
        options.read_index &= start == 0;
        let joined = JoinedFiles { bytes: &bytes, start, options };
        let next = if source.is_file() { joined.next_headers() } else { Ok(None) };
        let (end, held) = match next.map_err(|cause| Error::Open { input, cause })? {
            Some(NextHeaders::OfSecondFile(at)) => (Some(at), None),
            Some(NextHeaders::Held(at)) => (None, Some(at)),
            None => (None, None),
        };
        let open = |options| -> crate::Result<_> {
            bytes.get().start_file(start)?;
            bytes.get().end_file_at(end);
            let mut reader = Reader::new(bytes.clone(), options);
            patiently(&bytes, || reader.recognise())?;
            match &mut reader {
                Reader::Nut(nut) => nut.read_closing_index(),
                _ => bytes.get().ignore_file_ids(),
            }
            source.text_decoder.into_iter().for_each(|decoder| reader.set_text_decoder(decoder));
            patiently(&bytes, || reader.read_headers())?;
            bytes.get().forget_passed_id();
            Ok(reader)
        };
        let open_alone = || {
            let mut reader = open(options)?;
            let has_index = matches!(&reader, Reader::Nut(nut) if nut.has_index());
            // The search for the index may have left a file id in the reader's buffer, where it stops nothing.
            if options.read_index && source.is_file() && bytes.get().has_met_id {
                reader = open(options.with_read_index(false))?;
            }
            Ok((InfoSet::of(reader.info())?, reader, has_index))
        };
        let (info, reader, has_index) =
            open_alone().map_err(|cause| Error::Open { input, cause })?;
        let moment = bytes.get().clock.moments;
        Ok(Box::new(Self {
            input,
            start,
            bytes,
            options,
            info,
            has_index,
            is_alone: !matches!(reader, Reader::Nut(_)) && end.is_none(),
            unfinished: None,
            last: (Place::default(), Timestamp::ZERO),
            moment,
            probe: None,
            passed_ids: 0,
            headless: None,
            held,
            has_ended: false,
            reader,
        }))
    }

    /// Like [`open`](Self::open) at the start of `source`, and finds out whether the file [is alone](Self::is_alone).
    pub fn open_to_seek(source: &Input, input: usize) -> Result<Box<Self>> {
        let mut file = Self::open(source, input, 0)?;
        if file.nut().is_some_and(Demuxer::has_index) && source.is_file() {
            let is_alone = file.ends_with_own_index();
            file = Self::open(source, input, 0)?;
            file.is_alone = is_alone;
        }
        Ok(file)
    }

    /// Whether the index at the end of the input leads to this file's last frames, and the input ends after those.
    fn ends_with_own_index(&mut self) -> bool {
        let is_video = |stream: &Stream| matches!(stream.class, Class::Video(_));
        let active = [self.reader.streams().iter().position(is_video).unwrap_or(0)];
        let last = Seek::backward(Target::Exact(self.reader.max_pts().unwrap_or(Timestamp::ZERO)));
        if self.look_around(|reader| reader.seek(&last.on(&active))).is_err()
            || !self.nut().is_some_and(Demuxer::has_index)
        {
            return false;
        }
        let mut first = None;
        loop {
            match self.next(&mut FramePool::default(), &mut |_| {}) {
                Ok(Found::Frame(frame))
                    if frame.place.end - *first.get_or_insert(frame.place.start) < MAX_TAIL => {}
                Ok(Found::End) => return !self.bytes.get().has_met_id,
                _ => return false,
            }
        }
    }

    pub fn nut(&self) -> Option<&Demuxer<SharedBytes>> {
        if let Reader::Nut(demuxer) = &self.reader { Some(demuxer) } else { None }
    }

    /// Runs a call that looks elsewhere in the file.
    pub fn look_around<T>(
        &mut self,
        mut call: impl FnMut(&mut Reader<SharedBytes>) -> crate::Result<T>,
    ) -> crate::Result<T> {
        patiently(&self.bytes, || call(&mut self.reader))
    }

    pub fn next(&mut self, pool: &mut FramePool, report: OnEvent<'_>) -> Result<Found> {
        let input = self.input;
        while !self.has_ended {
            let moment = self.bytes.get().clock.moments;
            if moment > self.moment {
                self.moment = moment;
                return Ok(Found::Moment(moment));
            }
            let cause = match self.step(pool, report) {
                Ok(None) => continue,
                Ok(Some(found)) => return Ok(found),
                Err(cause) => cause,
            };
            match cause.kind() {
                ErrorKind::Eof => {
                    self.has_ended = true;
                    if let Some(at) = self.held {
                        report(Event::notice(NoticeKind::Reading, input, HELD_HEADERS.at(at)));
                    }
                    let cut = self.reader.damage().cut();
                    return Ok(cut.map_or(Found::End, |cut| self.damage(cut)));
                }
                ErrorKind::Again => match self.judge_file_id() {
                    Err(cause) if cause.kind() != ErrorKind::Again => {
                        return Err(Error::Read { input, cause });
                    }
                    _ => {}
                },
                // The NUT demuxer goes on to report such a frame as damage.
                ErrorKind::LimitExceeded if self.nut().is_some() => {}
                ErrorKind::StreamsChanged => {
                    let offset = cause.offset().unwrap_or(0);
                    if offset_of(SECOND_FILE, cause).is_none() {
                        return Err(Error::StreamsChanged { input, offset });
                    }
                    return self.end_at(offset).map_err(|cause| Error::Read { input, cause });
                }
                _ => return Err(Error::Read { input, cause }),
            }
        }
        Ok(Found::End)
    }

    /// Ends the file at `offset`, where its reader has met the start of another.
    fn end_at(&mut self, offset: u64) -> crate::Result<Found> {
        self.has_ended = true;
        if !self.bytes.get().is_file() {
            let unread = self.reader.buffered_from(offset).ok_or(SECOND_FILE.at(offset))?;
            self.bytes.get().end_file_before(unread);
            return Ok(Found::End);
        }
        // The search before the reading knows no Ogg, and stops at headers inside a frame.
        let joined = JoinedFiles { bytes: &self.bytes, start: self.start, options: self.options };
        if joined.has_file_at(offset)? {
            self.bytes.get().end_file_at(Some(offset));
            return Ok(Found::End);
        }
        let cause = crate::Error::malformed(&"a second file starts here, and cannot be read");
        let len = self.bytes.get().file_end()?.saturating_sub(offset);
        Ok(Found::Damage(Damage { offset, len, cause: cause.at(offset) }))
    }

    /// If reading has stopped at a file id: ends the file there, or reads on through the id.
    fn judge_file_id(&mut self) -> crate::Result<()> {
        let Some(id) = self.bytes.get().waiting_id() else { return Ok(()) };
        let end = self.nut().and_then(Demuxer::awaited_end);
        let claimed = (end != Some(id)).then(|| end.unwrap_or(id).saturating_sub(id));
        let new = || Box::new(FileIdProbe::new(self.bytes.clone(), claimed, self.options));
        let is_file = self.probe.get_or_insert_with(new).finds_file(self.reader.streams())?;
        self.probe = None;
        if is_file {
            self.bytes.get().end_file();
            return Ok(());
        }
        self.headless = claimed.is_none().then_some(id);
        self.passed_ids += u32::from(claimed.is_some());
        match self.passed_ids {
            ..MAX_PASSED_IDS => self.bytes.get().pass_id(),
            _ => self.bytes.get().ignore_file_ids(),
        }
        Ok(())
    }

    /// Damage in the headers of a second file counts from that file's id.
    fn damage(&mut self, mut damage: Damage) -> Found {
        let offset = self.headless.take().map_or(damage.offset, |id| id.min(damage.offset));
        (damage.offset, damage.len) = (offset, damage.len + (damage.offset - offset));
        Found::Damage(damage)
    }

    fn step(&mut self, pool: &mut FramePool, report: OnEvent<'_>) -> crate::Result<Option<Found>> {
        let (header, frame, done) = match self.unfinished.take() {
            Some(unfinished) => unfinished,
            None => match self.reader.next_event()? {
                crate::Event::Frame(header) => (header, pool.take(header.len.min(STEP)), 0),
                crate::Event::Damage(damage) => return Ok(Some(self.damage(damage))),
                crate::Event::Notice(notice) => return self.take_notice(notice, report),
                crate::Event::Info => return self.keep_info(report).map(|()| None),
            },
        };
        Ok(Some(Found::Frame(self.finish_frame(&header, frame, done)?)))
    }

    fn take_notice(
        &mut self,
        notice: crate::Error,
        report: OnEvent<'_>,
    ) -> crate::Result<Option<Found>> {
        // In a file such a second one has no usable headers, or `JoinedFiles` would have found it.
        match offset_of(INTO_SECOND_FILE, notice).filter(|_| !self.bytes.get().is_file()) {
            Some(offset) => return self.end_at(offset).map(Some),
            None => report(Event::notice(NoticeKind::Reading, self.input, notice)),
        }
        Ok(None)
    }

    fn keep_info(&mut self, report: OnEvent<'_>) -> crate::Result<()> {
        if let Some(info) = self.reader.latest_info()
            && !self.info.insert(info)?
        {
            report(InfoSet::full(self.input));
        }
        Ok(())
    }

    /// Reads the payload that follows `header` into `frame`, which has `done` bytes of it.
    fn finish_frame(
        &mut self,
        header: &Frame,
        mut frame: OwnedFrame,
        mut done: usize,
    ) -> crate::Result<OwnedFrame> {
        while done < header.len {
            if done == frame.data.len() {
                frame.data.resize(header.len.min(done + STEP), 0);
            }
            match self.reader.read_payload(&mut frame.data[done..]) {
                Ok(0) => break,
                Ok(count) => done += count,
                Err(error) => {
                    self.unfinished = Some((*header, frame, done));
                    return Err(error);
                }
            }
        }
        frame.data.truncate(done);
        let copy = |lists: &SideData| -> crate::Result<_> {
            let [side, meta] = [&lists.side, &lists.meta].map(|list| list.copy_to(Heap::GLOBAL));
            Ok(Box::new(SideData { side: side?, meta: meta? }))
        };
        frame.side_data = self.reader.side_data().map(copy).transpose()?;
        (frame.stream, frame.base) =
            (header.stream, self.reader.streams()[header.stream].time_base);
        frame.pts = header.pts;
        frame.dts = header.dts.filter(|&dts| dts <= i64::MAX as u64).unwrap_or(0);
        frame.eor = header.eor && frame.data.is_empty();
        frame.key = header.key || frame.eor;
        self.locate(header, &mut frame);
        Ok(frame)
    }

    /// Gives `frame` its place.
    fn locate(&mut self, header: &Frame, frame: &mut OwnedFrame) {
        let (start, (last, last_time), nut) = (header.position, self.last, self.nut());
        let syncpoint = nut.and_then(|nut| nut.syncpoint_position().zip(nut.syncpoint_time()));
        let goes_back = match (syncpoint, last.syncpoint) {
            (Some((at, time)), Some((before, since))) => {
                at != before && time < since.max(last_time)
            }
            _ => header.after_loss && frame.time() < last_time,
        };
        let is_after_break =
            goes_back && (header.after_loss || start.saturating_sub(last.end) >= HEADERS_LEN);
        let end = nut.map_or(start, Demuxer::frame_end);
        let (is_irregular, moment) = (goes_back || header.after_loss, self.moment);
        let place = Place { start, end, syncpoint, is_irregular, is_after_break, moment };
        (frame.place, self.last) = (place, (place, frame.decode_time()));
    }
}

/// Repeats `call` while it says "again", and reads through any file id.
pub fn patiently<T>(
    bytes: &SharedBytes,
    mut call: impl FnMut() -> crate::Result<T>,
) -> crate::Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Again => match bytes.get() {
                mut bytes if bytes.waiting_id().is_some() => bytes.pass_id(),
                _ => {}
            },
            outcome => return outcome,
        }
    }
}
