//! What a frame costs with a learnt or guessed table.

use nut::*;

use crate::recording::*;
use crate::support::Dice;

/// Container bytes for each of 20,000 packets of Opus-like audio, which `make` gives as a step and a payload.
fn cost(options: &WriteOptions<'_>, make: impl Fn(usize, &mut Dice) -> (u64, Vec<u8>)) -> f64 {
    let (mut dice, mut pts) = (Dice(1), 0);
    let rows = (0..20_000).map(|number| {
        let (step, data) = make(number, &mut dice);
        pts += step;
        row(0, pts, true, data)
    });
    let recording = Recording {
        rows: rows.collect(),
        streams: vec![Stream::audio(b"Opus", base(1, 48_000), 48_000, 2)],
    };
    let file = recording.write(options);
    assert_same(&read(&file), &recording.rows, "the frames");
    (file.len() as f64 - recording.rows.iter().map(|row| row.data.len() as f64).sum::<f64>())
        / 20_000.0
}

fn usual(prefix: &[u8], dice: &mut Dice) -> (u64, Vec<u8>) {
    let len = 60 + dice.below(141);
    (960, [prefix, &dice.bytes(len)].concat())
}

#[test]
fn a_regular_stream_costs_about_one_byte_a_frame() {
    for realtime in [false, true] {
        let cost =
            cost(&options(|options| options.realtime = realtime), |_, dice| usual(b"", dice));
        assert!(cost < 1.2, "{cost}");
    }
}

#[test]
fn a_shared_prefix_is_elided_unless_the_profile_forbids_it() {
    for (profile, range) in [
        (Profile::Version3, -2.0..-1.7),
        (Profile::Syntax2006, 1.0..1.2),
        (Profile::Version2, 1.0..1.2),
    ] {
        let cost = cost(&options(|options| options.profile = profile), |_, dice| {
            usual(b"\xFF\xFB\x90", dice)
        });
        assert!(range.contains(&cost), "{profile:?}: {cost}");
    }
}

#[test]
fn a_stream_that_changes_its_habits_still_costs_only_a_few_bytes() {
    let cost = cost(&WriteOptions::default(), |number, dice| match number {
        ..10_000 => usual(b"", dice),
        _ => (dice.below(3000) as u64 + 1, dice.bytes(700)),
    });
    assert!(cost < (1.2 + 5.6) / 2.0, "{cost}");
}

#[test]
fn a_recording_that_starts_with_silence_gets_codes_for_speech_too() {
    let cost = cost(&WriteOptions::default(), |number, dice| match number {
        ..200 => (960, b"\xF8\xFF\xFE".into()),
        _ => usual(b"", dice),
    });
    assert!(cost < 1.3, "{cost}");
}
