//! Holds a reader's seeks, duration and keyframes against what a plain read of the same file implies.

use nut::{Buf, Demux, ErrorKind, Frame, Seek, Target, TimeBase, Timestamp};

use crate::support::{Dice, retry};

/// A frame without its dts, which starts anew after a seek, and its payload.
type Read = (Frame, Vec<u8>);

/// The next frame. Frames above a limit are passed over, and a second file is the end.
fn next(reader: &mut impl Demux) -> Option<Read> {
    loop {
        match retry(|| reader.next_frame()) {
            Err(error) if error.kind() == ErrorKind::LimitExceeded => {}
            Err(error) if error.kind() == ErrorKind::StreamsChanged => return None,
            frame => {
                let mut frame = frame.unwrap()?;
                frame.dts = None;
                return Some((frame, retry(|| reader.payload().map(<[u8]>::to_vec)).unwrap()));
            }
        }
    }
}

struct Model {
    frames: Vec<Read>,
    bases: Vec<TimeBase>,
}

impl Model {
    fn time(&self, at: usize) -> Timestamp {
        let frame = self.frames[at].0;
        self.bases[frame.stream].at(frame.pts)
    }

    fn keyframes(&self, stream: usize) -> impl Iterator<Item = usize> {
        let is_key = move |&at: &usize| self.frames[at].0.key && self.frames[at].0.stream == stream;
        (0..self.frames.len()).filter(is_key)
    }

    /// The number of the frame that follows a seek.
    fn landing(&self, target: Timestamp, forward: bool, active: &[usize]) -> Option<usize> {
        let of_stream = |&stream: &usize| match forward {
            true => self.keyframes(stream).find(|&at| self.time(at) >= target),
            false => self.keyframes(stream).filter(|&at| self.time(at) <= target).last(),
        };
        active.iter().filter_map(of_stream).min().or((!forward).then_some(0))
    }
}

/// Mixes `rounds` seeks and other questions with reading. `plain` and `reader` are fresh readers of one file.
pub fn check(mut plain: impl Demux, mut reader: impl Demux, rounds: usize, seed: u64) {
    let frames: Vec<_> = std::iter::from_fn(|| next(&mut plain)).collect();
    let model = Model { frames, bases: plain.streams().iter().map(|it| it.time_base).collect() };
    let (count, streams) = (model.frames.len(), model.bases.len());
    assert!(count > 0);
    retry(|| reader.read_headers()).unwrap();
    let (mut dice, mut at) = (Dice(seed), 0);
    for round in 0..rounds {
        let anywhere = dice.below(count);
        let near = model.time(dice.pick(&[0, count - 1, anywhere, anywhere, anywhere, anywhere]));
        let target = near.base.at(near.ticks.saturating_add_signed(dice.pick(&[-1, 0, 0, 1, 9])));
        let mut active: Vec<_> = (0..streams).filter(|_| dice.below(2) == 0).collect();
        let forward = dice.below(3) == 0;
        let request = dice.pick(&[Target::Exact(target), Target::Seconds(target.seconds())]);
        let mut request = if forward { Seek::forward(request) } else { Seek::backward(request) };
        if active.is_empty() {
            active.extend(0..streams);
        } else {
            request = request.on(&active);
        }
        let landing = model.landing(target, forward, &active);
        match dice.below(12) {
            0 => {
                let highest = (0..count).map(|at| model.time(at)).max();
                assert_eq!(retry(|| reader.duration()).ok(), highest);
            }
            1 => {
                let (stream, mut list) = (dice.below(streams), Buf::default());
                retry(|| reader.list_keyframes(stream, &mut list)).unwrap();
                let expected = model.keyframes(stream).map(|at| model.frames[at].0);
                let listed = list.iter().map(|keyframe| (keyframe.pts, keyframe.position));
                assert!(listed.eq(expected.map(|frame| (frame.pts, frame.position))));
            }
            // A seek that is given up after "again" keeps the position.
            2 => at = reader.seek(&request).map_or(at, |()| landing.unwrap()),
            _ => {
                let outcome = retry(|| reader.seek(&request)).map_err(|error| error.kind());
                assert_eq!(outcome, landing.map(drop).ok_or(ErrorKind::Eof), "{request:?}");
                at = landing.unwrap_or(at);
            }
        }
        for _ in 0..dice.pick(&[0, 1, 5, 40]) {
            let (read, expected) = (next(&mut reader), model.frames.get(at));
            let context = format!("round {round} of seed {seed}, frame {at}, {request:?}");
            assert_eq!(read.as_ref().map(|read| read.0), expected.map(|it| it.0), "{context}");
            assert!(read.as_ref() == expected, "another payload in {context}");
            at = count.min(at + 1);
        }
    }
}
