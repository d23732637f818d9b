//! The questions that are answered by replaying. Each keeps its state between calls, so it resumes after "again".

use super::checkpoints::Checkpoints;
use super::notices::Notices;
use super::parser::{Parser, Payloads, TrackedParser};
use crate::demux::time_range::{EndSearch, LateFrame, StartSearch};
use crate::io::InputBuffer;
use crate::{
    Buf, Error, ErrorKind, Event, Frame, Keyframe, Landing, Result, Source, Stream, Timestamp,
};

/// The cost of the first span that is replayed before the end of the file. Each further one is four times as long.
const FIRST_SPAN: u64 = 64 << 10;

/// What the caller's reading and the searches share.
pub struct Replay<'a, S, P: Parser> {
    pub input: &'a mut InputBuffer<S>,
    pub headers: &'a P::Headers,
    pub streams: &'a [Stream],
    pub checkpoints: &'a mut Checkpoints<P>,
    pub notices: &'a mut Notices,
}

impl<S: Source, P: Parser> Replay<'_, S, P> {
    /// The next frame that a caller who passes over all damage would get, or `None` at the end.
    fn next_frame(&mut self, scan: &mut TrackedParser<P>) -> Result<Option<Frame>> {
        loop {
            match scan.next(self.input, self.headers, self.streams) {
                Ok(Event::Frame(frame)) => {
                    self.checkpoints.offer(scan);
                    return Ok(Some(frame));
                }
                Ok(Event::Notice(notice)) => _ = self.notices.add(notice)?,
                Err(error)
                    if matches!(error.kind(), ErrorKind::Eof | ErrorKind::StreamsChanged)
                        || self.input.awaits_growth(&error) =>
                {
                    return Ok(None);
                }
                Err(error) if !error.is_damage() => return Err(error),
                _ => {}
            }
        }
    }
}

pub enum ReplaySearch<P> {
    Seek(KeyframeSearch<P>),
    Duration(TrackedParser<P>),
    Start(TrackedParser<P>, StartSearch),
    End(EndScan<P>),
    /// The stream, and its keyframes so far.
    Keyframes(TrackedParser<P>, usize, Buf<Keyframe>),
}

/// Reads on to the end, and returns the file's highest pts.
pub fn find_duration<P: Parser>(
    scan: &mut TrackedParser<P>,
    replay: &mut Replay<'_, impl Source, P>,
) -> Result<Timestamp> {
    while replay.next_frame(scan)?.is_some() {}
    Ok(scan.highest_pts)
}

/// Reads on until `search` knows the start of the file.
pub fn find_start<P: Parser>(
    scan: &mut TrackedParser<P>,
    replay: &mut Replay<'_, impl Source, P>,
    search: &mut StartSearch,
) -> Result<Timestamp> {
    while replay.next_frame(scan)?.is_some_and(|frame| !search.note(frame.stream, frame.pts)) {}
    Ok(search.start())
}

/// The search for the end of the file: it gets there without payloads, and then replays the last frames with them.
pub struct EndScan<P> {
    scan: TrackedParser<P>,
    search: EndSearch,
    /// The cost of the span under way, and whether that is the whole file. It is `None` on the way to the end.
    span: Option<(u64, bool)>,
}

impl<P: Parser> EndScan<P> {
    pub fn new(search: EndSearch, replay: &Replay<'_, impl Source, P>) -> Result<Self> {
        Ok(Self {
            scan: replay.checkpoints.last_where(|_| true).fork(Payloads::Unwanted)?,
            search,
            span: None,
        })
    }

    pub fn run(&mut self, replay: &mut Replay<'_, impl Source, P>) -> Result<Timestamp> {
        loop {
            while let Some(Frame { stream, pts, key, len, .. }) =
                replay.next_frame(&mut self.scan)?
            {
                if self.span.is_some() {
                    let payload = self.scan.parser.peek(replay.input, len)?;
                    self.search.note(&LateFrame { stream, pts, key, len, payload, trimmed: 0 });
                }
            }
            let span = match self.span {
                Some((_, is_whole)) if is_whole || self.search.is_settled() => {
                    return Ok(self.search.end().max(self.scan.highest_pts));
                }
                Some((span, _)) => span.saturating_mul(4),
                None => FIRST_SPAN,
            };
            let from = self.scan.cost.saturating_sub(span);
            self.scan =
                replay.checkpoints.last_where(|early| early.cost <= from).fork(Payloads::Wanted)?;
            self.span = Some((span, self.scan.frames == 0));
            self.search.begin_span();
        }
    }
}

/// Reads on to the end, and appends the keyframes of `stream` to `list`.
pub fn find_keyframes<P: Parser>(
    scan: &mut TrackedParser<P>,
    replay: &mut Replay<'_, impl Source, P>,
    stream: usize,
    list: &mut Buf<Keyframe>,
) -> Result<()> {
    while let Some(frame) = replay.next_frame(scan)? {
        if frame.key && frame.stream == stream {
            list.push(Keyframe { pts: frame.pts, position: frame.position })?;
        }
    }
    Ok(())
}

/// One stream's part in a seek.
#[derive(Clone, Copy)]
struct StreamGoal {
    /// The first pts that is not below the seek's boundary, if the stream is active.
    limit: Option<u64>,
    /// Whether its later keyframes can still change the answer.
    is_open: bool,
    /// How many of its frames have reached `limit`.
    frames_beyond: u32,
    /// Its latest keyframe below `limit`, with that frame's number.
    keyframe: Option<(u64, Landing)>,
}

/// A seek: first it finds the number of the frame to go to, and then it replays up to that frame.
pub struct KeyframeSearch<P> {
    forward: bool,
    goals: Buf<StreamGoal>,
    open_goals: usize,
    pub scan: TrackedParser<P>,
    /// The number of the frame to go to, once it is known, and that frame if the file has one.
    destination: Option<(u64, Option<Landing>)>,
}

impl<P: Parser> KeyframeSearch<P> {
    /// `limits` has for each active stream the first pts that is not below the boundary.
    pub fn new(
        forward: bool,
        limits: impl Iterator<Item = Option<u64>>,
        replay: &Replay<'_, impl Source, P>,
    ) -> Result<Self> {
        let start = replay.checkpoints.last_where(|_| false);
        let goals = limits.map(|limit| StreamGoal {
            limit,
            is_open: limit.is_some(),
            frames_beyond: 0,
            keyframe: None,
        });
        let goals = Buf::collect(start.keyframes.heap(), goals)?;
        let open_goals = goals.iter().filter(|goal| goal.is_open).count();
        let scan = start.fork(Payloads::Unwanted)?;
        let mut search = Self { forward, goals, open_goals, scan, destination: None };
        search.skip_ahead(replay)?;
        Ok(search)
    }

    /// Whether [`new`](Self::new) would begin this same seek.
    pub fn is_for(&self, forward: bool, limits: impl Iterator<Item = Option<u64>>) -> bool {
        self.forward == forward && limits.eq(self.goals.iter().map(|goal| goal.limit))
    }

    /// Moves to the last checkpoint before which no open stream has a keyframe at or beyond its limit.
    fn skip_ahead(&mut self, replay: &Replay<'_, impl Source, P>) -> Result<()> {
        let checkpoint = replay.checkpoints.last_where(|checkpoint| {
            self.goals.iter().zip(checkpoint.keyframes.iter()).all(|(goal, keyframe)| {
                !goal.is_open || keyframe.is_none_or(|keyframe| Some(keyframe.pts) < goal.limit)
            })
        });
        if self.open_goals == 0 || checkpoint.frames <= self.scan.frames {
            return Ok(());
        }
        self.scan = checkpoint.fork(Payloads::Unwanted)?;
        for (stream, goal) in self.goals.iter_mut().enumerate().filter(|(_, goal)| goal.is_open) {
            let keyframe = checkpoint.keyframes[stream];
            goal.keyframe =
                keyframe.map(|key| (key.number, Landing::new(replay.streams, stream, key.pts)));
        }
        Ok(())
    }

    fn find_destination(
        &mut self,
        replay: &mut Replay<'_, impl Source, P>,
    ) -> Result<(u64, Option<Landing>)> {
        while (self.open_goals > 0 || self.scan.frames == 0)
            && let Some(frame) = replay.next_frame(&mut self.scan)?
        {
            let (goal, stream) = (&mut self.goals[frame.stream], &replay.streams[frame.stream]);
            let here =
                (self.scan.frames - 1, Landing::new(replay.streams, frame.stream, frame.pts));
            match (goal.is_open, Some(frame.pts) < goal.limit, self.forward) {
                (true, true, false) if frame.key => goal.keyframe = Some(here),
                (true, false, true) if frame.key => return Ok((here.0, Some(here.1))),
                (true, false, false) => {
                    // Once more frames have reached the limit than `decode_delay`, the dts has reached it too, and no
                    // keyframe below it can follow.
                    goal.frames_beyond += 1;
                    if frame.key || goal.frames_beyond > stream.decode_delay {
                        goal.is_open = false;
                        self.open_goals -= 1;
                        self.skip_ahead(replay)?;
                    }
                }
                _ => {}
            }
        }
        if self.forward {
            return Err(Error::new(ErrorKind::Eof, &"there is no keyframe at or after the target"));
        }
        let keyframes = self.goals.iter().filter_map(|goal| goal.keyframe);
        let first = keyframes.min_by_key(|&(number, _)| number);
        Ok(first.map_or((0, self.scan.first_frame), |(number, landing)| (number, Some(landing))))
    }

    /// Leaves `scan` just before the frame to go to, and returns that frame.
    pub fn run(&mut self, replay: &mut Replay<'_, impl Source, P>) -> Result<Option<Landing>> {
        let (number, landing) = match self.destination {
            Some(known) => known,
            None => {
                let (number, landing) = self.find_destination(replay)?;
                let has_payload =
                    |from: &TrackedParser<P>| from.frames + from.parser.queued_frames() <= number;
                self.scan = replay.checkpoints.last_where(has_payload).fork(Payloads::Wanted)?;
                *self.destination.insert((number, landing))
            }
        };
        while self.scan.frames < number {
            replay.next_frame(&mut self.scan)?.ok_or(Error::EOF)?;
        }
        Ok(landing)
    }
}
