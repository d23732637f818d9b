//! Any container as pushed input, through the C interface, against the same calls on the file in memory.
#![no_main]

use std::ffi::c_int;
use std::ptr;

use libnut_fuzz::script::LEN;
use libnut_fuzz::{EAGAIN, dump, heap, seal};
use nut::capi::latest::nut_read_flags_tt::{
    NUT_READ_ANY_FORMAT, NUT_READ_DURATIONS, NUT_READ_GROWING,
};
use nut::capi::*;
use nut::formats::Format;

/// More rounds than this of "again" and a push are a call that gets nowhere.
const MOST_PUSHES: usize = 50_000_000;

struct Host<'a> {
    nut: *mut nut_context_tt,
    file: &'a [u8],
    /// The state of the generator of block sizes.
    dice: u32,
}

/// The code of a call, and what it gave.
type Answer = (c_int, Vec<u64>);

impl Host<'_> {
    /// Repeats `call`, and pushes a block whenever it lacks bytes, at most `pushes` times.
    fn serve(
        &mut self,
        pushes: usize,
        mut call: impl FnMut(*mut nut_context_tt) -> c_int,
    ) -> c_int {
        for _ in 0..pushes {
            let code = call(self.nut);
            if code != EAGAIN {
                return code;
            }
            self.dice = self.dice.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let (mut wanted, len) = (0, 1 + (self.dice >> 16) as usize % (1 << (self.dice % 13)));
            // SAFETY: the context is live, and the block lies in the file.
            let code = unsafe {
                assert_eq!(nut_wanted_offset(self.nut, &mut wanted), 0);
                match self.file.get(wanted as usize..).unwrap_or_default() {
                    [] => nut_end_input(self.nut),
                    rest => nut_push(self.nut, wanted, rest.as_ptr(), len.min(rest.len())),
                }
            };
            if code != 0 {
                return code;
            }
        }
        assert!(pushes < MOST_PUSHES, "a call gets nowhere");
        EAGAIN
    }

    fn next_frame(&mut self) -> Answer {
        let (mut packet, mut offset, mut data, mut len) =
            (nut_packet_tt::default(), 0, ptr::null(), 0);
        // SAFETY: the context is live, and the payload is used before the next call.
        unsafe {
            let mut code = self.serve(MOST_PUSHES, |nut| nut_read_next_packet(nut, &mut packet));
            if code == 0 {
                assert_eq!(nut_payload_offset(self.nut, &mut offset), 0);
                code = self.serve(MOST_PUSHES, |nut| nut_borrow_frame(nut, &mut data, &mut len));
            }
            if code != 0 {
                return (code, vec![]);
            }
            let payload = std::slice::from_raw_parts(data, len);
            assert!(
                offset < 0 || self.file[offset as usize..].starts_with(payload),
                "the payload lies elsewhere"
            );
            let sum = payload.iter().fold(0u64, |sum, &byte| sum.rotate_left(5) ^ u64::from(byte));
            (0, vec![packet.stream as u64, packet.pts, sum])
        }
    }

    fn make(&mut self, kind: u8, argument: u8) -> Answer {
        let unset = nut_time_tt { ticks: 0, time_base: nut_timebase_tt { num: 1, den: 1 } };
        let (mut first, mut second) = (unset, unset);
        let (seconds, flags) = (f64::from(argument) / 100.0, c_int::from(kind >> 3 & 7));
        // SAFETY: the context is live, and the results have room.
        let code = unsafe {
            match kind % 8 {
                0 | 1 => match self
                    .serve(MOST_PUSHES, |nut| nut_seek(nut, seconds, flags, ptr::null()))
                {
                    0 => nut_seek_landing(self.nut, ptr::null_mut(), &mut first),
                    code => code,
                },
                2 => self.serve(MOST_PUSHES, |nut| nut_time_range(nut, &mut first, &mut second)),
                3 => self.serve(MOST_PUSHES, |nut| {
                    nut_duration(nut, &mut first.ticks, &mut first.time_base)
                }),
                // A question that is left pending must change no later answer.
                4 => {
                    self.serve(usize::from(argument % 8), |nut| {
                        nut_time_range(nut, ptr::null_mut(), &mut second)
                    });
                    return (0, vec![]);
                }
                _ => return self.next_frame(),
            }
        };
        (code, if code == 0 { vec![first.ticks, second.ticks] } else { vec![] })
    }

    /// Makes the calls and reads on to the end. It gives no answers for a damaged file, whose recovery may depend on
    /// what has arrived.
    fn play(mut self, flags: c_int, calls: &[u8]) -> Option<Vec<Answer>> {
        let mut regions = 0;
        // SAFETY: the context is live or NULL, and is not used after it is freed.
        unsafe {
            nut_demuxer_set_flags(self.nut, flags);
            let code = self
                .serve(MOST_PUSHES, |nut| nut_read_headers(nut, ptr::null_mut(), ptr::null_mut()));
            let mut answers = vec![];
            if code == 0 {
                answers.extend(
                    calls.as_chunks().0.iter().map(|&[kind, argument]| self.make(kind, argument)),
                );
                answers.extend(
                    std::iter::repeat_with(|| self.next_frame()).take_while(|(code, _)| *code == 0),
                );
            }
            nut_damage_counts(self.nut, &mut regions, ptr::null_mut());
            nut_demuxer_uninit(self.nut);
            (regions == 0 && code == 0).then_some(answers)
        }
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((file, &[bits, dice, failing, _, ref calls @ ..])) = data.split_last_chunk::<LEN>()
    else {
        return;
    };
    let mut file = file.to_vec();
    match Format::probe(&file[..file.len().min(Format::PROBE_LEN)]) {
        Some(Format::Nut) => seal::nut(&mut file),
        Some(Format::Ogg) => seal::ogg(&mut file),
        Some(Format::Draft2004) => seal::draft2004(&mut file),
        _ => {}
    }
    dump(&file);
    let has = |bit: u8| bits >> bit & 1 == 1;
    let (is_pipe, is_growing, fails) = (has(1), has(4), has(6));
    let flags = NUT_READ_ANY_FORMAT as c_int | if has(7) { NUT_READ_DURATIONS as c_int } else { 0 };
    let play = |is_pushed: bool, flags, calls, failing_call| {
        heap::audit(file.len(), failing_call, || {
            // SAFETY: zero bits make NULL pointers, and the file outlives the context.
            let nut = unsafe {
                let (alloc, read_index) = (heap::ALLOC, has(2).into());
                let opts = nut_demuxer_opts_tt {
                    alloc,
                    read_index,
                    cache_syncpoints: has(3).into(),
                    ..std::mem::zeroed()
                };
                match is_pushed {
                    true => nut_demuxer_init_pushed(&opts),
                    false => nut_demuxer_init_memory(&opts, file.as_ptr(), file.len()),
                }
            };
            if is_pushed && !is_pipe {
                // SAFETY: the context is live or NULL.
                unsafe { nut_push_length(nut, file.len() as u64) };
            }
            Host { nut, file: &file, dice: dice.into() }.play(flags, calls)
        })
    };
    let growing = if is_growing { NUT_READ_GROWING as c_int } else { 0 };
    let pushed = play(true, flags | growing, calls, fails.then_some(failing.into()));
    // A seek may pass over damage, so only a plain read tells whether there is any.
    if !(is_pipe || is_growing || fails)
        && play(false, flags, &[], None).is_some()
        && let (Some(pushed), Some(whole)) = (pushed, play(false, flags, calls, None))
    {
        assert_eq!(pushed, whole);
    }
});
