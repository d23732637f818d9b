//! When a file starts and ends, worked out from its first and last frames. Each container finds those in its own way.

use super::measured::{MAX_BUFFERED, frame_lengths};
use crate::codec::FrameLengths;
use crate::{Buf, Class, Info, Result, Stream, TimeBase, Timestamp};

/// Streams are taken to be interleaved within this many seconds.
const SKEW: f64 = 2.0;
/// No codec puts more pictures than this between the one that it shows last and the end of its stream.
const MOST_B_FRAMES: u32 = 16;

struct StreamStart {
    is_audio_video: bool,
    base: TimeBase,
    has_begun: bool,
    /// How many more of its frames may have its lowest pts.
    open_frames: u32,
}

/// Finds the start of a file among its frames, which it is shown from the first on.
pub(crate) struct StartSearch {
    streams: Buf<StreamStart>,
    /// The streams of sound or pictures that have open frames, and those of them that have begun.
    open: usize,
    begun_and_open: usize,
    lowest: Option<Timestamp>,
    /// The same for the other streams.
    lowest_other: Option<Timestamp>,
}

impl StartSearch {
    /// `audio_video` is from [`among`](super::audio_video::among).
    pub fn new(streams: &[Stream], mut audio_video: Buf<bool>) -> Result<Self> {
        if !audio_video.contains(&true) {
            audio_video.fill(true);
        }
        let starts =
            streams.iter().zip(audio_video.iter()).map(|(stream, &is_audio_video)| StreamStart {
                is_audio_video,
                base: stream.time_base,
                has_begun: false,
                open_frames: stream.decode_delay.saturating_add(1),
            });
        Ok(Self {
            streams: Buf::collect(audio_video.heap(), starts)?,
            open: audio_video.iter().filter(|&&counts| counts).count(),
            begun_and_open: 0,
            lowest: None,
            lowest_other: None,
        })
    }

    /// Takes the next frame, and returns whether the start is known.
    pub fn note(&mut self, stream: usize, pts: u64) -> bool {
        let stream = &mut self.streams[stream];
        let time = stream.base.at(pts);
        let lowest = if stream.is_audio_video { &mut self.lowest } else { &mut self.lowest_other };
        *lowest = Some(lowest.map_or(time, |lowest| lowest.min(time)));
        if stream.is_audio_video && stream.open_frames > 0 {
            self.begun_and_open += usize::from(!std::mem::replace(&mut stream.has_begun, true));
            stream.open_frames -= 1;
            if stream.open_frames == 0 {
                (self.open, self.begun_and_open) = (self.open - 1, self.begun_and_open - 1);
            }
        }
        let is_far = self.lowest.is_some_and(|lowest| time.seconds() > lowest.seconds() + SKEW);
        self.open == 0 || (self.begun_and_open == 0 && is_far)
    }

    pub fn start(&self) -> Timestamp {
        self.lowest.or(self.lowest_other).unwrap_or(Timestamp::ZERO)
    }
}

/// What [`EndSearch`] is shown of a frame.
pub(crate) struct LateFrame<'a> {
    pub stream: usize,
    pub pts: u64,
    pub key: bool,
    pub len: usize,
    /// The whole payload if [`EndSearch::needs_payload`], and else anything.
    pub payload: &'a [u8],
    /// The samples that side data trims from its end.
    pub trimmed: u64,
}

/// What has been seen of one stream in the present span.
#[derive(Clone, Copy, Default)]
struct Seen {
    frames: u32,
    has_keyframe: bool,
    /// The highest pts, with the length and the trimmed samples of its frame.
    highest: Option<(u64, Option<Timestamp>, u64)>,
    second_highest: Option<u64>,
}

struct StreamEnd {
    is_audio_video: bool,
    base: TimeBase,
    sample: Option<TimeBase>,
    /// How many seconds before the end of the file its last frame may be stored, and still end last.
    reach: f64,
    seen: Seen,
}

impl StreamEnd {
    fn end(&self) -> Option<Timestamp> {
        let (pts, length, trimmed) = self.seen.highest?;
        let gap = self.seen.second_highest.map(|before| self.base.at(pts - before));
        let Some(length) = length.or(gap).filter(|_| self.is_audio_video) else {
            return Some(self.base.at(pts));
        };
        let trimmed = self.sample.map_or(0, |sample| sample.at(trimmed).floor_in(length.base));
        let (base, length) =
            (self.base.common(length.base), length.base.at(length.ticks.saturating_sub(trimmed)));
        let end = base.at(self.base.at(pts).floor_in(base).saturating_add(length.nearest_in(base)));
        // A pts so high that it overflows the finer time base has no room for a length.
        Some(end.max(self.base.at(pts)))
    }

    /// Whether no earlier frame can change where the stream ends.
    fn is_known(&self) -> bool {
        let has_length = self.seen.highest.is_some_and(|(_, length, _)| length.is_some());
        (self.seen.has_keyframe || self.seen.frames > MOST_B_FRAMES)
            && (has_length || self.seen.second_highest.is_some())
    }
}

/// Finds the end of a file among its last frames. It is shown ever longer spans that reach the end, until it
/// [is settled](Self::is_settled) or has seen the whole file.
pub(crate) struct EndSearch {
    streams: Buf<StreamEnd>,
    lengths: Buf<FrameLengths>,
    /// The time of the span's first frame of sound or pictures, or of any frame in a file without those.
    first: Option<Timestamp>,
    has_audio_video: bool,
}

impl EndSearch {
    /// `audio_video` is from [`among`](super::audio_video::among).
    pub fn new(streams: &[Stream], info: &[Info], audio_video: &Buf<bool>) -> Result<Self> {
        let lengths = frame_lengths(streams, info, audio_video.heap())?;
        let ends = streams.iter().zip(audio_video.iter()).zip(lengths.iter());
        let ends = ends.map(|((stream, &is_audio_video), lengths)| {
            let stated = lengths.peek(&[], 0).map_or(0.0, Timestamp::seconds);
            let frames = if stream.decode_delay > 0 { MOST_B_FRAMES + 1 } else { 1 };
            let sample = match stream.class {
                Class::Audio(audio) => TimeBase::new(audio.rate_den.into(), audio.rate_num.into()),
                _ => None,
            };
            let (base, reach) = (stream.time_base, SKEW + stated * f64::from(frames));
            StreamEnd { is_audio_video, base, sample, reach, seen: Seen::default() }
        });
        let streams = Buf::collect(audio_video.heap(), ends)?;
        Ok(Self { streams, lengths, first: None, has_audio_video: audio_video.contains(&true) })
    }

    /// Forgets the frames so far. A longer span follows.
    pub fn begin_span(&mut self) {
        self.first = None;
        self.streams.iter_mut().for_each(|stream| stream.seen = Seen::default());
        self.lengths.iter_mut().for_each(FrameLengths::reset);
    }

    /// Whether the length of a frame of `stream` with `len` bytes is in its payload.
    pub fn needs_payload(&self, stream: usize, len: usize) -> bool {
        self.lengths[stream].prefix_len() > 0 && len <= MAX_BUFFERED
    }

    pub fn note(&mut self, frame: &LateFrame<'_>) {
        let (stream, lengths) = (&mut self.streams[frame.stream], &mut self.lengths[frame.stream]);
        if stream.is_audio_video || !self.has_audio_video {
            self.first.get_or_insert(stream.base.at(frame.pts));
        }
        let length = lengths.next_from_prefix(frame.payload, frame.len);
        // An empty frame, such as EOR, has nothing that could last.
        let length = if frame.len == 0 { Some(stream.base.at(0)) } else { length };
        let seen = &mut stream.seen;
        (seen.frames, seen.has_keyframe) =
            (seen.frames.saturating_add(1), seen.has_keyframe | frame.key);
        let highest = seen.highest.map(|(pts, ..)| pts);
        if highest <= Some(frame.pts) {
            seen.highest = Some((frame.pts, length, frame.trimmed));
        }
        if highest != Some(frame.pts) {
            seen.second_highest = seen.second_highest.max(highest.min(Some(frame.pts)));
        }
    }

    /// The seconds from the span's first frame to its highest pts.
    pub fn seconds_seen(&self) -> f64 {
        self.first.map_or(0.0, |first| self.highest_pts().seconds() - first.seconds())
    }

    /// Whether no frame before the span can change the answer.
    pub fn is_settled(&self) -> bool {
        let seconds = self.seconds_seen();
        let mut streams =
            self.streams.iter().filter(|stream| stream.is_audio_video || !self.has_audio_video);
        self.first.is_some() && streams.all(|stream| stream.is_known() || seconds >= stream.reach)
    }

    pub fn highest_pts(&self) -> Timestamp {
        let highest =
            self.streams.iter().filter_map(|stream| Some(stream.base.at(stream.seen.highest?.0)));
        highest.max().unwrap_or(Timestamp::ZERO)
    }

    pub fn end(&self) -> Timestamp {
        self.streams.iter().filter_map(StreamEnd::end).max().unwrap_or(Timestamp::ZERO)
    }
}
