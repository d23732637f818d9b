//! A recording survives the death of its recorder, but for its last moments.

use std::io::BufWriter;

use nut::*;
use proptest::prelude::*;

use crate::recording::*;
use crate::support::{Dice, Row};

type Recorder = Muxer<BufWriter<Vec<u8>>>;

/// A muxer behind a buffer that passes nothing on unless it is flushed.
fn recorder(streams: &[Stream], options: &WriteOptions<'_>) -> Recorder {
    Muxer::new(BufWriter::with_capacity(8 << 20, vec![]), streams, &[], options).unwrap()
}

fn on_disk(muxer: &Recorder) -> &[u8] {
    muxer.get_ref().get_ref()
}

/// The frames that a death at this moment would leave.
fn survivors(muxer: &Recorder) -> Vec<Row> {
    if on_disk(muxer).is_empty() { vec![] } else { read(on_disk(muxer)) }
}

/// `count` frames of 20 ms from frame `first` on.
fn speech(stream: usize, first: u64, count: u64) -> impl Iterator<Item = Row> {
    (first..first + count)
        .map(move |number| row(stream, number * 960, true, vec![number as u8; 120]))
}

fn opus() -> Stream {
    Stream::audio(b"Opus", base(1, 48_000), 48_000, 1)
}

fn subtitles() -> Stream {
    Stream::new(Class::Subtitle, b"UTF8", base(1, 1000))
}

/// A picture a second, with B-frames, beside audio of 2.5 ms that has no keyframes.
fn uneven(dice: &mut Dice) -> Recording {
    let start = dice.pick(&[0, 1 << 32]);
    let mut video = Stream::video(b"TEST", base(1, 90_000), 16, 16);
    video.decode_delay = 1;
    let pictures =
        [0, 2, 1, 4, 3, 6, 5, 7].map(|at| row(0, (start + at) * 90_000, at == 0, dice.bytes(900)));
    let sound = (0..2800).map(|at| row(1, start * 48_000 + at * 120, false, dice.bytes(9)));
    Recording::merged(vec![video, opus()], vec![pictures.into(), sound.collect()])
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn a_death_at_any_moment_loses_only_the_last_moments(seed: u64) {
        let mut dice = Dice(seed);
        let recording = if dice.below(6) == 0 { uneven(&mut dice) } else { Recording::random(seed) };
        let table: Vec<_> = guess_frame_codes(&recording.streams).collect();
        let mut options = random_options(&mut dice).with_realtime(false).with_vectored(dice.below(2) == 0);
        options.frame_codes = Some(&table[..]).filter(|_| dice.below(4) == 0);
        let mut muxer = recorder(&recording.streams, &options);
        let (mut safe, mut span, mut flushes) = (0, None::<(f64, f64)>, vec![]);
        for (number, row) in recording.rows.iter().enumerate() {
            muxer.write(&packet(row)).unwrap();
            if on_disk(&muxer).len() > safe {
                (safe, span) = (on_disk(&muxer).len(), None);
                flushes.push((safe, number + 1));
                continue;
            }
            let time = recording.time(row).seconds();
            let (lowest, highest) = *span.insert(span.map_or((time, time), |(low, high)| (low.min(time), high.max(time))));
            let limit = if safe == 0 && options.frame_codes.is_none() { 3.0 } else { 1.0 };
            prop_assert!(highest - lowest <= limit, "frame {number}: {lowest} to {highest} wait");
        }
        for (len, count) in (0..flushes.len().min(3)).map(|_| dice.pick(&flushes)) {
            assert_same(&read(&on_disk(&muxer)[..len]), &recording.rows[..count], "what was flushed");
        }
    }
}

#[test]
fn speech_leaves_once_a_second_or_by_bytes_alone_with_a_long_sample() {
    for (long_sample, wanted) in [(false, 57..=59), (true, 0..=0)] {
        let mut muxer = recorder(&[opus()], &WriteOptions::default().with_long_sample(long_sample));
        let flushes = speech(0, 0, 3010).filter(|row| {
            let before = on_disk(&muxer).len();
            muxer.write(&packet(row)).unwrap();
            on_disk(&muxer).len() > before
        });
        let flushes = flushes.count();
        assert!(wanted.contains(&flushes), "{flushes}");
    }
}

#[test]
fn sparse_frames_do_not_wait_for_the_next() {
    let slides = Stream::video(b"TEST", base(1, 1000), 16, 16);
    for (stream, first_safe) in [(subtitles(), 0), (slides, 1)] {
        let mut muxer = recorder(&[stream], &WriteOptions::default());
        for number in 0..5 {
            muxer.write(&Packet::new(0, number as u64 * 60_000, b"A line").with_key(true)).unwrap();
            assert_eq!(survivors(&muxer).len(), if number < first_safe { 0 } else { number + 1 });
        }
    }
}

#[test]
fn frames_past_the_interleaver_leave_while_it_waits_for_a_silent_stream() {
    let mut muxer = recorder(&[opus(), subtitles()], &WriteOptions::default());
    muxer.write_interleaved(&Packet::new(1, 1010, b"A line").with_key(true)).unwrap();
    speech(0, 0, 250).for_each(|row| muxer.write_interleaved(&packet(&row)).unwrap());
    assert_eq!(survivors(&muxer).len(), 52);

    // A promise on an EOR frame frees the rest.
    muxer.write_interleaved_until(&Packet::eor(1, 2000), Some(60_000)).unwrap();
    speech(0, 250, 100).for_each(|row| muxer.write_interleaved(&packet(&row)).unwrap());
    assert!(survivors(&muxer).len() >= 302);
    muxer.finish().unwrap();
    assert_valid(on_disk(&muxer), false);
}
