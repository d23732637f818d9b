//! The questions that are answered by replaying. Each keeps its state between calls, so it resumes after "again".

use super::checkpoints::Checkpoints;
use super::notices::Notices;
use super::parser::{Parser, Payloads, Progress};
use crate::io::Input;
use crate::{Buf, Error, ErrorKind, Event, Frame, Keyframe, Result, Source, Stream, Timestamp};

/// What the caller's reading and the searches share.
pub struct Replay<'a, S, P: Parser> {
    pub input: &'a mut Input<S>,
    pub headers: &'a P::Headers,
    pub streams: &'a [Stream],
    pub checkpoints: &'a mut Checkpoints<P>,
    pub notices: &'a mut Notices,
}

impl<S: Source, P: Parser> Replay<'_, S, P> {
    /// The next frame that a caller who passes over all damage would get, or `None` at the end.
    fn next_frame(&mut self, scan: &mut Progress<P>) -> Result<Option<Frame>> {
        loop {
            match scan.next(self.input, self.headers, self.streams) {
                Ok(Event::Frame(frame)) => {
                    self.checkpoints.offer(scan);
                    return Ok(Some(frame));
                }
                Ok(Event::Notice(notice)) => _ = self.notices.add(notice)?,
                Err(error)
                    if matches!(error.kind(), ErrorKind::Eof | ErrorKind::StreamsChanged) =>
                {
                    return Ok(None);
                }
                Err(error) if !error.is_damage() => return Err(error),
                _ => {}
            }
        }
    }
}

pub enum Search<P> {
    Seek(KeyframeSearch<P>),
    Duration(Progress<P>),
    /// The stream, and its keyframes so far.
    Keyframes(Progress<P>, usize, Buf<Keyframe>),
}

/// Reads on to the end, and returns the file's highest pts.
pub fn find_duration<P: Parser>(
    scan: &mut Progress<P>,
    replay: &mut Replay<'_, impl Source, P>,
) -> Result<Timestamp> {
    while replay.next_frame(scan)?.is_some() {}
    Ok(scan.highest_pts)
}

/// Reads on to the end, and appends the keyframes of `stream` to `list`.
pub fn find_keyframes<P: Parser>(
    scan: &mut Progress<P>,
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
    /// The number and time of its latest keyframe below `limit`.
    keyframe: Option<(u64, Timestamp)>,
}

/// A seek: first it finds the number of the frame to go to, and then it replays up to that frame.
pub struct KeyframeSearch<P> {
    forward: bool,
    goals: Buf<StreamGoal>,
    open_goals: usize,
    pub scan: Progress<P>,
    /// The number and time of the frame to go to, once they are known.
    destination: Option<(u64, Timestamp)>,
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
            let base = replay.streams[stream].time_base;
            goal.keyframe = checkpoint.keyframes[stream].map(|key| (key.number, base.at(key.pts)));
        }
        Ok(())
    }

    fn find_destination(
        &mut self,
        replay: &mut Replay<'_, impl Source, P>,
    ) -> Result<(u64, Timestamp)> {
        while self.open_goals > 0
            && let Some(frame) = replay.next_frame(&mut self.scan)?
        {
            let (goal, stream) = (&mut self.goals[frame.stream], &replay.streams[frame.stream]);
            let here = (self.scan.frames - 1, stream.time_base.at(frame.pts));
            match (goal.is_open, Some(frame.pts) < goal.limit, self.forward) {
                (true, true, false) if frame.key => goal.keyframe = Some(here),
                (true, false, true) if frame.key => return Ok(here),
                (true, false, false) => {
                    // With more such frames than the decoder holds back, the dts has reached the limit too.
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
        Ok(keyframes.min_by_key(|&(number, _)| number).unwrap_or((0, Timestamp::ZERO)))
    }

    /// Leaves `scan` just before the frame to go to, and returns the time of that frame.
    pub fn run(&mut self, replay: &mut Replay<'_, impl Source, P>) -> Result<Timestamp> {
        let (number, time) = match self.destination {
            Some(known) => known,
            None => {
                let (number, time) = self.find_destination(replay)?;
                let has_payload =
                    |from: &Progress<P>| from.frames + from.parser.queued_frames() <= number;
                self.scan = replay.checkpoints.last_where(has_payload).fork(Payloads::Wanted)?;
                *self.destination.insert((number, time))
            }
        };
        while self.scan.frames < number {
            replay.next_frame(&mut self.scan)?.ok_or(Error::EOF)?;
        }
        Ok(time)
    }
}
