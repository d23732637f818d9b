//! Samples made up from what a stream's header tells, for when no frame can be held back.

use std::ops::Range;

use super::plan::{general_runs, plan};
use super::{CodeRun, Outlook, Sample};
use crate::syntax::codes::{self, HeapTable, STREAM_LIMIT};
use crate::syntax::main_header::Elision;
use crate::{Buf, Class, Heap, Result, Stream, TimeBase};

/// The samples in a usual frame of an audio codec, most frequent first, and the usual sizes.
fn audio_habits(tag: &[u8], rate: u32) -> (&'static [u64], Range<u32>) {
    let mut name = [0; 4];
    name.iter_mut().zip(tag).for_each(|(to, byte)| *to = byte.to_ascii_lowercase());
    match &name {
        b"opus" => (&[960], 30..230),
        b"\xFF\0\0\0" | b"mp4a" | b"aac " => (&[1024], 100..800),
        b"p\0\0\0" | b"u\0\0\0" | b"mp2 " | b"mp3 " | b".mp3" if rate < 32_000 => {
            (&[576, 1152], 70..520)
        }
        b"p\0\0\0" | b"u\0\0\0" | b"mp2 " | b"mp3 " | b".mp3" => (&[1152], 100..1260),
        b"\0 \0\0" | b"ac-3" | b"eac3" => (&[1536], 250..2560),
        b"ov\0\0" | b"vrbs" => (&[1024, 128, 576], 30..630),
        b"\xAC\xF1\0\0" | b"flac" => (&[4608, 4096], 2000..12_000),
        b"\x09\xA1\0\0" | b"spex" => (&[160, 320, 640], 10..110),
        _ => (&[1024], 500..8200),
    }
}

/// The steps to expect in `stream`, of which `None` is any, and the sizes.
fn habits(stream: &Stream) -> ([Option<i64>; 6], Range<u32>) {
    let mut steps = [None; 6];
    match stream.class {
        Class::Audio(audio) => {
            let (lengths, sizes) =
                audio_habits(&stream.tag, audio.rate_num / audio.rate_den.max(1));
            let sample = TimeBase::new(audio.rate_den.into(), audio.rate_num.into())
                .unwrap_or(stream.time_base);
            let ticks = lengths.iter().flat_map(|&length| {
                // A time base coarser than a sample makes steps alternate.
                [
                    sample.at(length).floor_in(stream.time_base),
                    sample.at(length).ceil_in(stream.time_base),
                ]
            });
            steps[..5]
                .iter_mut()
                .zip(ticks.cycle())
                .for_each(|(step, ticks)| *step = i64::try_from(ticks.max(1)).ok());
            (steps, sizes)
        }
        Class::Video(_) => {
            let tick_is_a_frame =
                stream.fixed_fps || TimeBase::SECONDS.at(1).floor_in(stream.time_base) <= 240;
            let usual = if stream.decode_delay > 0 { [1, 2, 3, -1, -2] } else { [1; 5] };
            steps
                .iter_mut()
                .zip(usual)
                .for_each(|(step, usual)| *step = Some(usual).filter(|_| tick_is_a_frame));
            (steps, 100..12_000)
        }
        _ => (steps, 0..200),
    }
}

/// `count` samples of what is usual for `stream`, whose number is `number`.
pub fn usual_samples(
    number: u8,
    stream: &Stream,
    count: u32,
) -> impl Iterator<Item = Sample> + use<> {
    let ((steps, sizes), is_video) = (habits(stream), matches!(stream.class, Class::Video(_)));
    (0..count).zip(steps.into_iter().cycle()).map(move |(turn, step)| Sample {
        stream: number,
        key: !is_video || turn % 11 == 0,
        step: step
            .filter(|step| step.unsigned_abs() < codes::VALUE_LIMIT.into())
            .map(|step| step as i16),
        size: sizes.start + turn * sizes.len() as u32 / count,
        prefix: 0,
        prefix_len: 0,
    })
}

pub fn guess(streams: &[Stream], heap: Heap) -> Result<HeapTable> {
    let mut samples = Buf::new(heap);
    let each = (2400 / streams.len().max(1)).clamp(6, 600) as u32;
    for (number, stream) in (0..STREAM_LIMIT as u8).zip(streams) {
        let count =
            if matches!(stream.class, Class::Video(_) | Class::Audio(_)) { each } else { 2 };
        usual_samples(number, stream, count).try_for_each(|sample| samples.push(sample))?;
    }
    plan(&mut samples, Outlook::Open, &mut Elision::new(heap), heap)
}

/// The frame-code table that real-time mode uses for `streams`, guessed from their tags, rates and time bases.
/// It has at most 255 runs, and can code every frame.
pub fn guess_frame_codes(streams: &[Stream]) -> impl Iterator<Item = CodeRun> + use<> {
    let planned = guess(streams, Heap::GLOBAL)
        .and_then(|table| Buf::collect(Heap::GLOBAL, codes::runs(&table)))
        .unwrap_or_default();
    // With no memory to plan in, the general codes alone still serve.
    let general = planned.is_empty().then(general_runs).into_iter().flatten();
    (0..planned.len()).map(move |at| planned[at]).chain(general).map(CodeRun::of)
}
