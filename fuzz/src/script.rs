//! The end of a reading target's input is a script: how the host reads the file before it, and which calls it makes.

use std::ffi::c_int;

use nut::capi::latest::nut_read_flags_tt::{
    NUT_READ_DURATIONS, NUT_READ_IN_BLOCKS, NUT_READ_UNSIGNED_CHAPTER_ID,
};
use nut::capi::nut_limits_tt;

use crate::demuxer::{Demuxer, Options, Outcome};
use crate::input::{Input, Medium};
use crate::{Frame, heap};

/// The bytes of a script: 4 of options, then 2 for each call. `seed.sh` appends as many.
pub const LEN: usize = 32;
/// The most that is copied in one call, since a frame's header may claim 2 GiB.
const MAX_PIECE: usize = 1 << 16;

pub struct Script<'a> {
    options: Options,
    medium: Medium,
    trickle: u32,
    failing_call: Option<usize>,
    calls: &'a [u8],
}

/// What a call gave.
#[derive(Debug, PartialEq)]
enum Answer {
    Done,
    Frame(Frame),
    Times(Vec<u64>),
    Duration(i64),
}

impl<'a> Script<'a> {
    /// The file and the script. `flags` has the bits of `nut_read_flags_tt` that are always set.
    pub fn split(data: &'a [u8], flags: c_int) -> Option<(Vec<u8>, Self)> {
        let (file, [bits, trickle, failing, limit, calls @ ..]) = data.split_last_chunk::<LEN>()?;
        let (has, limit) = (|bit: u8| bits >> bit & 1 == 1, usize::from(*limit));
        let flag = |is_set: bool, flag| if is_set { flag as c_int } else { 0 };
        let options = Options {
            read_index: has(2),
            cache_syncpoints: has(3),
            flags: flags
                | flag(has(4), NUT_READ_UNSIGNED_CHAPTER_ID)
                | flag(has(7), NUT_READ_DURATIONS)
                | flag(limit % 2 == 1, NUT_READ_IN_BLOCKS),
            limits: has(5).then_some(nut_limits_tt {
                size: size_of::<nut_limits_tt>(),
                streams: limit % 4,
                packet_bytes: limit * 16,
                frame_bytes: limit * 4,
                info_fields: limit / 4,
            }),
        };
        let media = [Medium::File, Medium::Memory, Medium::Pipe, Medium::RefusingPipe];
        let script = Self {
            options,
            medium: media[usize::from(bits % 4)],
            trickle: u32::from(*trickle) * 0x0101_0101,
            failing_call: has(6).then_some(usize::from(*failing)),
            calls,
        };
        Some((file.to_vec(), script))
    }

    /// Makes the calls on `file`, and reads on to its end. Unless the file is damaged, where recovery may depend on
    /// what has arrived, a host that meets `EAGAIN` must get the same answers as one that does not.
    pub fn play(&self, file: &[u8]) {
        let answers = self.answers(file, self.trickle);
        if self.trickle != 0
            && self.medium != Medium::Memory
            && self.failing_call.is_none()
            && let Some(answers) = answers
            && let Some(steady) = self.answers(file, 0)
        {
            let differs = answers.iter().zip(&steady).enumerate().find(|(_, (a, b))| a != b);
            assert_eq!(differs, None, "EAGAIN changes an answer");
        }
    }

    /// Gives `None` if damage was met.
    fn answers(&self, file: &[u8], trickle: u32) -> Option<Vec<Outcome<Answer>>> {
        heap::audit(file.len(), self.failing_call, || {
            let input = Input::new(file, self.medium, trickle);
            let demuxer = &mut Demuxer::open(input, self.options).ok()?;
            let mut answers: Vec<_> =
                self.calls.chunks(2).map(|call| answer(demuxer, call[0], call[1])).collect();
            // Some errors, such as a frame beyond the limit, do not end the reading.
            for _ in 0..4 {
                let (frames, error) = demuxer.rest();
                answers.extend(frames.into_iter().map(|frame| Ok(Answer::Frame(frame))));
                answers.push(error.map_or(Ok(Answer::Done), Err));
            }
            answers.push(demuxer.seek(0.0, 0, None).and_then(|()| answer(demuxer, 0, 0)));
            // Without the flag, the first duration depends on what has arrived.
            if self.options.flags & NUT_READ_DURATIONS as c_int != 0 {
                answers.extend(demuxer.durations.iter().map(|&ticks| Ok(Answer::Duration(ticks))));
            }
            (demuxer.damaged_regions() == 0).then_some(answers)
        })
    }
}

/// Makes the call that the low three bits of `call` name. Its other bits and `value` are the arguments.
fn answer(demuxer: &mut Demuxer<'_>, call: u8, value: u8) -> Outcome<Answer> {
    let (flags, stream) = (c_int::from(call >> 3 & 3), c_int::from(call >> 5));
    match call & 7 {
        kind @ 0..=3 => {
            let (mut frame, len) = demuxer.next_header()?;
            frame.data = demuxer.read(len.min(value.into()))?;
            let rest = len - frame.data.len();
            match kind {
                0 => frame.data.extend(demuxer.read(rest.min(MAX_PIECE))?),
                1 => frame.data.extend(demuxer.borrow(rest)?),
                2 => demuxer.skip()?,
                _ => {}
            }
            Ok(Answer::Frame(frame))
        }
        4 => {
            let odd = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e18, -1e18, 1e9, 1e-300];
            let usual = (f64::from(value) - 64.0) / 32.0;
            let seconds = odd.get(usize::from(value)).copied().unwrap_or(usual);
            let streams = [stream / 2, stream % 2];
            demuxer.seek(seconds, flags, (stream > 0).then_some(&streams)).map(|()| Answer::Done)
        }
        5 => {
            let pts = u64::from(value & 15) << (value >> 4 << 2);
            demuxer.seek_pts(stream, pts, flags).map(|()| Answer::Done)
        }
        6 => demuxer.duration().map(|ticks| Answer::Times(vec![ticks])),
        _ => demuxer.keyframes(stream).map(Answer::Times),
    }
}
