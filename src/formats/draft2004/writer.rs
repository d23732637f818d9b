//! The writer. It never seeks, and holds nothing but the headers and the index.

use std::io::Write;

use super::headers::{self, INVALID, KEY, MainHeader, SIZE_MSB, put_all};
use super::{info, packet};
use crate::syntax::packet::{INDEX, INFO, LEAD, MAIN, STREAM, SYNCPOINT};
use crate::syntax::{FILE_ID, Put};
use crate::{
    Buf, Class, DtsQueue, Error, ErrorKind, Heap, Info, Limits, Packet, Result, Stream, TimeBase,
};

/// `max_distance` and `max_index_distance`.
const MAX_DISTANCE: u64 = 32_768;
const GLOBAL_BASE: TimeBase = TimeBase::MILLISECONDS;
/// The longest frame header with the longest sync point before it.
const MAX_OVERHEAD: u64 = 31 + 18;
/// Codes 1 and 2 serve any stream. Those from here to 254 are shared out, in a run for each stream and frame type.
const FIRST_RUN: u64 = LEAD as u64 + 1;
const MAX_STREAMS_WITH_RUNS: usize = 22;

/// Whether the draft can hold `stream`: video, audio or subtitles, with a tag of 2 or 4 bytes and no size of 0.
pub fn can_store(stream: &Stream) -> bool {
    let is_sized = |sizes: &[u32]| sizes.iter().all(|size| (1..=i32::MAX as u32).contains(size));
    let has_class = match stream.class {
        Class::Video(video) => is_sized(&[video.width, video.height]),
        Class::Audio(audio) => is_sized(&[audio.rate_num, audio.rate_den, audio.channels]),
        other => other == Class::Subtitle,
    };
    has_class && matches!(stream.tag.len(), 2 | 4) && stream.decode_delay <= Limits::DECODE_DELAY
}

#[derive(Clone, Copy, Default)]
struct Keyframe {
    pts: u64,
    position: u64,
}

struct DraftStream {
    /// Its id in the file, where streams are sorted by class.
    id: u64,
    time_base: TimeBase,
    shift: u32,
    dts: DtsQueue,
    /// The latest pts, and how many sync points came before that frame.
    last: (u64, u64),
    was_key: bool,
    /// The coded index entries, their number, and the last of them.
    index: Buf<u8>,
    entries: u64,
    indexed: Keyframe,
    /// The latest keyframe, which is not in the index yet.
    candidate: Option<Keyframe>,
}

impl DraftStream {
    fn index_candidate(&mut self) -> Result<()> {
        let Some(key) = self.candidate.take() else { return Ok(()) };
        put_all(
            &mut self.index,
            &[key.pts - self.indexed.pts, key.position - self.indexed.position],
        )?;
        (self.indexed, self.entries) = (key, self.entries + 1);
        Ok(())
    }

    /// The draft's `coded_timestamp`. The first frame after a sync point has it in full.
    fn code_pts(&self, pts: u64, syncs: u64) -> u64 {
        let mask = (1 << self.shift) - 1;
        let is_near = self.last.1 == syncs && pts.abs_diff(self.last.0) <= mask / 2;
        if is_near { pts & mask } else { pts + mask + 1 }
    }
}

/// Writes a file in the syntax of the 2004 draft. Each frame takes two writes, so give it a buffered sink.
///
/// The draft wants video first, then audio, then subtitles, so streams may have other numbers in the file.
pub struct DraftWriter<W: Write> {
    sink: W,
    position: u64,
    states: Buf<DraftStream>,
    /// How many codes each run has.
    run_len: u64,
    headers: Buf<u8>,
    /// The headers are repeated after the frame that reaches this position.
    repeat_at: u64,
    repeated: bool,
    syncs: u64,
    /// The position of the latest sync point, unless the next frame needs a new one in any case.
    sync_at: Option<u64>,
    /// The highest dts so far, in the global time base.
    now: u64,
    scratch: Buf<u8>,
    finished: bool,
}

impl<W: Write> DraftWriter<W> {
    /// Writes the headers and `info`. Nothing is written if a stream fails [`can_store`].
    pub fn new(sink: W, streams: &[Stream], info: &[Info]) -> Result<Self> {
        if !streams.iter().all(can_store) {
            return Err(Error::new(
                ErrorKind::Unsupported,
                &"the 2004 draft cannot hold one of the streams",
            ));
        }
        let class =
            |stream: usize| headers::class_number(&streams[stream].class).unwrap_or_default();
        let mut order = Buf::collect(Heap::GLOBAL, 0..streams.len())?;
        order.sort_unstable_by_key(|&stream| (class(stream), stream));
        let mut states = Buf::collect(Heap::GLOBAL, streams.iter().map(new_stream_state))?;

        let runs = 2 * streams.len().min(MAX_STREAMS_WITH_RUNS) as u64;
        let run_len = (255 - FIRST_RUN) / runs.max(1);
        let (mut headers, mut body) = (Buf::default(), Buf::default());
        MainHeader::write_start(&mut body, streams.len(), MAX_DISTANCE, GLOBAL_BASE)?;
        let mut run =
            |flags, len, stream_plus1| put_all(&mut body, &[flags, 3, 0, len, stream_plus1]);
        run(INVALID, 1, 0)?;
        run(SIZE_MSB, 1, 0)?;
        run(SIZE_MSB | KEY, 1, 0)?;
        run(INVALID, FIRST_RUN - 3, 0)?;
        (0..runs).try_for_each(|at| run(SIZE_MSB | (at % 2 * KEY), run_len, at / 2 + 1))?;
        run(INVALID, 256 - FIRST_RUN - runs * run_len, 0)?;
        packet::write(&mut headers, MAIN, &body)?;
        for (id, &stream) in (0..).zip(order.iter()) {
            states[stream].id = id;
            body.clear();
            headers::write_stream(
                &mut body,
                id,
                class(stream),
                states[stream].shift,
                &streams[stream],
            )?;
            packet::write(&mut headers, STREAM, &body)?;
        }

        let mut scratch = Buf::copy_of(Heap::GLOBAL, FILE_ID)?;
        scratch.put(&headers)?;
        for info in info {
            let state =
                info.stream.map(|stream| states.get(stream).ok_or(NO_STREAM)).transpose()?;
            body.clear();
            info::write(&mut body, info, state.map(|state| state.id))?;
            packet::write(&mut scratch, INFO, &body)?;
        }
        let mut writer = Self {
            sink,
            position: 0,
            states,
            run_len,
            headers,
            repeat_at: next_repeat(scratch.len() as u64),
            repeated: false,
            syncs: 0,
            sync_at: None,
            now: 0,
            scratch,
            finished: false,
        };
        writer.send(&[])?;
        Ok(writer)
    }

    /// Writes `scratch` and then `data`. After a failure the file takes nothing more.
    fn send(&mut self, data: &[u8]) -> Result<()> {
        let sent = self.sink.write_all(&self.scratch).and_then(|()| self.sink.write_all(data));
        self.position += (self.scratch.len() + data.len()) as u64;
        self.scratch.clear();
        self.finished |= sent.is_err();
        sent.map_err(|error| Error::io(&"cannot write", &error))
    }

    /// Writes a frame. Frames come in the order of their dts. The draft has no EOR frames and no side data,
    /// so those are left out.
    pub fn write(&mut self, packet: &Packet<'_>) -> Result<()> {
        let &Packet { pts, key, data, .. } = packet;
        if self.finished {
            return Err(CLOSED);
        }
        let state = self.states.get_mut(packet.stream).ok_or(NO_STREAM)?;
        if packet.eor {
            return Ok(());
        }
        if pts > i64::MAX as u64 {
            return Err(Error::argument(&"a timestamp is too large to be stored"));
        }
        if key && state.candidate.is_some_and(|before| pts < before.pts) {
            return Err(Error::argument(
                &"a keyframe's pts is below that of the keyframe before it",
            ));
        }
        let dts = state.dts.push(pts)?.unwrap_or(0);
        self.now = self.now.max(state.time_base.at(dts).floor_in(GLOBAL_BASE));

        // Sync points may lie more than `max_distance` apart only with a single frame between them. Repeated headers
        // add to that distance, so the frame before them gets a sync point of its own.
        let (len, out) = (data.len() as u64, &mut self.scratch);
        let furthest_end = self.position + MAX_OVERHEAD + len;
        let is_far = self.sync_at.is_none_or(|sync| furthest_end - sync > MAX_DISTANCE);
        if is_far || furthest_end >= self.repeat_at || (key && !state.was_key) {
            out.put(&SYNCPOINT.to_be_bytes())?;
            out.put_v(self.now)?;
            (self.sync_at, self.syncs) = (Some(self.position), self.syncs + 1);
        }
        if key {
            let position = self.position + out.len() as u64;
            if state.entries == 0 || position - state.indexed.position > MAX_DISTANCE {
                state.index_candidate()?;
            }
            state.candidate = Some(Keyframe { pts, position });
        }
        let coded_pts = state.code_pts(pts, self.syncs);
        (state.last, state.was_key) = ((pts, self.syncs), key);
        if state.id < MAX_STREAMS_WITH_RUNS as u64 {
            let run = 2 * state.id + u64::from(key);
            out.push((FIRST_RUN + run * self.run_len + len % self.run_len) as u8)?;
            put_all(out, &[coded_pts, len / self.run_len])?;
        } else {
            out.push(1 + u8::from(key))?;
            put_all(out, &[state.id, coded_pts, len])?;
        }
        self.send(data)?;

        if self.position >= self.repeat_at {
            self.scratch.put(&self.headers)?;
            self.send(&[])?;
            (self.repeat_at, self.repeated, self.sync_at) =
                (next_repeat(self.position), true, None);
        }
        Ok(())
    }

    /// Writes the last headers and the index of each stream, and flushes the sink.
    pub fn finish(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.finished, true) {
            return Err(CLOSED);
        }
        // The headers must be in the file three times.
        for _ in 0..if self.repeated { 1 } else { 2 } {
            self.scratch.put(&self.headers)?;
        }
        self.states.sort_unstable_by_key(|state| state.id);
        for state in self.states.iter_mut() {
            state.index_candidate()?;
            let mut body = Buf::default();
            put_all(&mut body, &[state.id, state.entries])?;
            body.put(&state.index)?;
            packet::write(&mut self.scratch, INDEX, &body)?;
        }
        self.send(&[])?;
        self.sink.flush().map_err(|error| Error::io(&"cannot write", &error))
    }

    /// The sink. The file is whole only after [`finish`](Self::finish).
    pub fn into_inner(self) -> W {
        self.sink
    }
}

const NO_STREAM: Error =
    Error::argument(&"a frame or an info packet names a stream that does not exist");
const CLOSED: Error = Error::argument(&"the file is finished, or writing it has failed");

/// The power of two after which to repeat headers that end at `position`.
fn next_repeat(position: u64) -> u64 {
    (position * 4).max(4096).next_power_of_two()
}

fn new_stream_state(stream: &Stream) -> DraftStream {
    let ticks_per_second = stream.time_base.den() / stream.time_base.num();
    DraftStream {
        id: 0,
        time_base: stream.time_base,
        // A short timestamp takes one byte if 7 bits span about a second, and else two.
        shift: if ticks_per_second <= 128 { 7 } else { 14 },
        dts: DtsQueue::new(Heap::GLOBAL, stream.decode_delay),
        last: (0, 0),
        was_key: true,
        index: Buf::default(),
        entries: 0,
        indexed: Keyframe::default(),
        candidate: None,
    }
}
