//! The frames of one file of an input, with their payloads.

use std::time::{Duration, Instant};

use super::bytes::{SharedBytes, wait};
use super::error::{Error, Result};
use super::event::{Event, NoticeKind, Report};
use super::info_set::InfoSet;
use super::input::Input;
use super::item::{OwnedFrame, Place};
use super::seam;
use crate::formats::Reader;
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
/// An input that has had nothing for this long is idle.
const IDLE: Duration = Duration::from_millis(300);

pub enum Found {
    Frame(OwnedFrame),
    Damage(Damage),
    /// The input has had nothing for a while. This is said once for each pause.
    Idle,
    End,
}

pub struct FileReader {
    /// The number of the input.
    pub input: usize,
    pub reader: Reader<SharedBytes>,
    pub bytes: SharedBytes,
    pub options: ReadOptions,
    /// The info packets so far.
    pub info: InfoSet,
    pub has_new_info: bool,
    /// It is known that no second file follows it. The timestamps of one would mislead a seek.
    pub is_alone: bool,
    /// The frame whose payload is being read, and how much of it has come.
    unfinished: Option<(Frame, Vec<u8>, usize)>,
    last_end: u64,
    passed_ids: u32,
    /// When the input's present pause began, and whether it has been told.
    pause: Option<(Instant, bool)>,
}

impl FileReader {
    /// Reads the headers of the file that starts at `position` of `source`, which is input number `input`.
    pub fn open(source: &Input, input: usize, position: u64) -> Result<Self> {
        let (bytes, mut options) = (source.bytes.clone(), source.options);
        (options.scan_payloads, options.cache_syncpoints) = (true, false);
        options.read_index &= position == 0;
        let open = || {
            bytes.get().start_file(position)?;
            let mut reader = Reader::new(bytes.clone(), options);
            patiently(&bytes, || reader.recognise())?;
            if !matches!(reader, Reader::Nut(_)) {
                bytes.get().ignore_file_ids();
            }
            source.text_decoder.into_iter().for_each(|decoder| reader.set_text_decoder(decoder));
            patiently(&bytes, || reader.read_headers())?;
            bytes.get().forget_passed_id();
            Ok((InfoSet::of(reader.info())?, reader))
        };
        let (info, reader) = open().map_err(|cause| Error::Open { input, cause })?;
        let (unfinished, last_end, pause) = (None, u64::MAX, None);
        Ok(Self {
            input,
            bytes,
            options,
            info,
            has_new_info: false,
            passed_ids: 0,
            is_alone: !matches!(reader, Reader::Nut(_)),
            unfinished,
            last_end,
            pause,
            reader,
        })
    }

    /// Like [`open`](Self::open) at the start of `source`, and finds out whether the file [is alone](Self::is_alone).
    pub fn open_to_seek(source: &Input, input: usize) -> Result<Self> {
        let mut file = Self::open(source, input, 0)?;
        if !file.nut().is_some_and(Demuxer::has_index) || !source.is_file() {
            return Ok(file);
        }
        let is_alone = file.ends_with_own_index();
        Ok(Self { is_alone, ..Self::open(source, input, 0)? })
    }

    /// Whether the index at the end of the input leads to this file's last frames, and the input ends after those.
    fn ends_with_own_index(&mut self) -> bool {
        let is_video = |stream: &Stream| matches!(stream.class, Class::Video(_));
        let active = [self.reader.streams().iter().position(is_video).unwrap_or(0)];
        let last = Seek::backward(Target::Exact(self.reader.max_pts().unwrap_or(Timestamp::ZERO)))
            .on(&active);
        if self.look_around(|reader| reader.seek(&last)).is_err()
            || !self.nut().is_some_and(Demuxer::has_index)
        {
            return false;
        }
        let mut first = None;
        loop {
            match self.next(&mut |_| {}) {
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

    pub fn next(&mut self, report: Report<'_>) -> Result<Found> {
        let input = self.input;
        loop {
            let cause = match self.step(report) {
                Ok(None) => continue,
                Ok(Some(found)) => {
                    self.pause = None;
                    return Ok(found);
                }
                Err(cause) => cause,
            };
            match cause.kind() {
                ErrorKind::Eof => return Ok(Found::End),
                ErrorKind::Again if self.bytes.get().waiting_id().is_some() => {
                    self.judge_file_id().map_err(|cause| Error::Read { input, cause })?;
                }
                ErrorKind::Again => {
                    let (since, is_told) =
                        self.pause.get_or_insert_with(|| (Instant::now(), false));
                    if since.elapsed() > IDLE && !std::mem::replace(is_told, true) {
                        return Ok(Found::Idle);
                    }
                    wait();
                }
                // The NUT demuxer goes on to report such a frame as damage.
                ErrorKind::LimitExceeded if self.nut().is_some() => {}
                ErrorKind::StreamsChanged => {
                    return Err(Error::StreamsChanged {
                        input,
                        offset: cause.offset().unwrap_or(0),
                    });
                }
                _ => return Err(Error::Read { input, cause }),
            }
        }
    }

    /// Ends the file at the waiting id, or reads on through it.
    fn judge_file_id(&mut self) -> crate::Result<()> {
        let id = self.bytes.get().waiting_id().unwrap_or(0);
        let end = self.nut().and_then(Demuxer::awaited_end);
        let is_between_units = end == Some(id);
        let claimed = end.unwrap_or(id).saturating_sub(id);
        let streams = self.reader.streams();
        if is_between_units
            || seam::starts_second_file(&self.bytes, claimed, streams, self.options)?
        {
            self.bytes.get().end_file();
        } else {
            self.passed_ids += 1;
            match self.passed_ids {
                ..MAX_PASSED_IDS => self.bytes.get().pass_id(),
                _ => self.bytes.get().ignore_file_ids(),
            }
        }
        Ok(())
    }

    fn step(&mut self, report: Report<'_>) -> crate::Result<Option<Found>> {
        if self.unfinished.is_some() {
            return self.finish_frame().map(|frame| frame.map(Found::Frame));
        }
        match self.reader.next_event()? {
            crate::Event::Frame(frame) => self.unfinished = Some((frame, Vec::new(), 0)),
            crate::Event::Damage(damage) => return Ok(Some(Found::Damage(damage))),
            crate::Event::Notice(notice) => {
                report(Event::notice(NoticeKind::Reading, Some(self.input), notice));
            }
            crate::Event::Info => {
                if let Some(info) = self.reader.latest_info()
                    && !self.info.insert(info)?
                {
                    report(Event::notice(NoticeKind::Tags, Some(self.input), InfoSet::FULL));
                }
                self.has_new_info = true;
            }
        }
        Ok(None)
    }

    fn finish_frame(&mut self) -> crate::Result<Option<OwnedFrame>> {
        while let Some((frame, data, done)) = &mut self.unfinished
            && *done < frame.len
        {
            match data.len() {
                0 => *data = vec![0; frame.len.min(STEP)],
                len if len == *done => data.resize(frame.len.min(len + STEP), 0),
                _ => {}
            }
            match self.reader.read_payload(&mut data[*done..])? {
                0 => break,
                count => *done += count,
            }
        }
        let Some((frame, mut data, done)) = self.unfinished.take() else { return Ok(None) };
        data.truncate(done);
        let copy = |lists: &SideData| -> crate::Result<_> {
            let (side, meta) =
                (lists.side.copy_to(Heap::GLOBAL)?, lists.meta.copy_to(Heap::GLOBAL)?);
            Ok(Box::new(SideData { side, meta }))
        };
        let eor = frame.eor && data.is_empty();
        Ok(Some(OwnedFrame {
            stream: frame.stream,
            base: self.reader.streams()[frame.stream].time_base,
            pts: frame.pts,
            dts: frame.dts.filter(|&dts| dts <= i64::MAX as u64).unwrap_or(0),
            key: frame.key || eor,
            eor,
            data,
            side_data: self.reader.side_data().map(copy).transpose()?,
            reorder_depth: 0,
            place: self.place_of(&frame),
        }))
    }

    fn place_of(&mut self, frame: &Frame) -> Place {
        let start = frame.position;
        let Some(nut) = self.nut() else {
            return Place { start, end: start, syncpoint: None, is_after_break: frame.after_loss };
        };
        let (end, syncpoint) =
            (nut.frame_end(), nut.syncpoint_position().zip(nut.syncpoint_time()));
        let gap = start.saturating_sub(std::mem::replace(&mut self.last_end, end));
        Place { start, end, syncpoint, is_after_break: frame.after_loss || gap >= HEADERS_LEN }
    }
}

/// Repeats `call` while it says "again", and reads through any file id.
fn patiently<T>(
    bytes: &SharedBytes,
    mut call: impl FnMut() -> crate::Result<T>,
) -> crate::Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Again => match bytes.get() {
                mut bytes if bytes.waiting_id().is_some() => bytes.pass_id(),
                _ => wait(),
            },
            outcome => return outcome,
        }
    }
}
