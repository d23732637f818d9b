//! Parting a file at a closed group of pictures and joining the parts gives the original.

use std::io::Cursor;

use nut::remux::{Arrangement, Error, Options, Pick, Remux, Selector};
use nut::{TimeBase, Timestamp, WriteOptions};

use super::takes::*;
use crate::harness::*;
use crate::mix::{Kind::*, Mix, by_stream};
use crate::support::{Dice, Row};

fn range(start: Option<Timestamp>, end: Option<Timestamp>) -> Options {
    Options::default().with_start(start).with_end(end)
}

fn millis(count: u64) -> Option<Timestamp> {
    Some(TimeBase::MILLISECONDS.at(count))
}

#[test]
fn the_parts_join_to_the_original() {
    for seed in seeds(6 * TAKES.len() as u64) {
        let mut dice = Dice(seed);
        let mix = take(seed, 12, &mut dice);
        let options = WriteOptions::default().with_write_index(dice.below(2) == 0);
        let whole = mix.write_with(&chapters(6, "C"), &options);
        let mut places = [(); 2].map(|()| Some(printed(dice.pick(&partings(seed, &mix))))).to_vec();
        places.sort();
        places.dedup();
        let (bounds, keeps_timestamps) =
            ([&[None], &places[..], &[None]].concat(), dice.below(3) == 0);
        let parts = bounds.windows(2).map(|pair| {
            let options = range(pair[0], pair[1]).with_keep_timestamps(keeps_timestamps);
            let part = remux(&[dice.pick(&WAYS).1(&whole)], &options);
            assert!(part.reports.is_quiet(), "seed {seed}: {:?}", part.reports);
            part.valid_rows(false);
            part.bytes
        });
        let parts: Vec<_> = parts.collect();
        let inputs: Vec<_> = parts.iter().map(|part| file(part)).collect();
        let in_sequence = Options::default().with_arrangement(Arrangement::InSequence);
        for joined in
            [remux(&inputs, &in_sequence), remux(&[file(&parts.concat())], &Options::default())]
        {
            assert_same(&joined.valid_rows(false), &by_stream(mix.rows.clone()), (seed, &places));
            assert_eq!(chapters_of(&joined.bytes), chapters_of(&whole), "seed {seed}");
            assert!(
                joined.reports.is_quiet()
                    && joined.reports.joins.iter().all(|join| join.silence.is_none())
            );
        }
    }
}

#[test]
fn a_part_can_be_parted_again_and_chapters_of_one_name_stay_apart() {
    let mix = Mix::new(&[Speech], 9, &mut Dice(1));
    let mut info = chapters(4, "C");
    info.iter_mut().for_each(|chapter| chapter.fields.clear());
    let whole = mix.write_with(&info, &WriteOptions::default());
    let cut =
        |bytes: &[u8], start, end| remux(&[file(bytes)], &range(millis(start), millis(end))).bytes;
    let rest = cut(&whole, 2000, 99_000);
    let parts = [
        cut(&whole, 0, 2000),
        cut(&rest, 0, 1000),
        cut(&rest, 1000, 3000),
        cut(&whole, 5000, 99_000),
    ];
    let joined = remux(&[file(&parts.concat())], &Options::default());
    assert_same(&joined.valid_rows(false), &mix.rows, "in four");
    assert_eq!(chapters_of(&joined.bytes), chapters_of(&whole));
}

#[test]
fn the_end_keeps_only_what_an_earlier_frame_needs() {
    for seed in seeds(4 * TAKES.len() as u64) {
        let mut dice = Dice(seed);
        let mix = take(seed, 6, &mut dice);
        let end = mix.time(&mix.rows[10 + dice.below(mix.rows.len() - 10)]);
        let is_needed = |&(at, row): &(usize, &Row)| {
            mix.rows[at..].iter().any(|later| later.stream == row.stream && mix.time(later) < end)
        };
        let wanted = mix.rows.iter().enumerate().filter(is_needed).map(|(_, row)| row.clone());
        let done = remux(&[file(&mix.bytes())], &range(None, Some(printed(end))));
        assert_same(&done.valid_rows(false), &by_stream(wanted.collect()), seed);
    }
}

#[test]
fn a_cover_or_video_that_has_ended_does_not_decide_the_start() {
    for seed in [3, 5, 11, 13] {
        let mix = take(seed, 30, &mut Dice(seed));
        let sound = usize::from(seed % 8 == 5);
        let start = mix
            .rows
            .iter()
            .find(|row| row.stream == sound && mix.time(row).seconds() > 5.0)
            .unwrap();
        for (way, input) in WAYS {
            let options = range(Some(mix.time(start)), millis(7000));
            let done = remux(&[input(&mix.bytes())], &options);
            let rows = done.valid_rows(false);
            let first = rows.iter().find(|row| row.stream == sound);
            assert_eq!(first, Some(&Row { pts: 0, ..start.clone() }), "{seed} {way}");
            let pictures: Vec<_> = rows.iter().filter(|row| row.stream != sound).collect();
            let cover: Vec<_> =
                mix.rows.iter().filter(|row| sound == 0 && row.stream == 1).collect();
            assert!(
                pictures == cover && done.reports.is_quiet(),
                "{seed} {way}: {:?}",
                done.reports
            );
        }
    }
}

#[test]
fn video_that_pauses_for_long_still_gets_its_keyframe() {
    let mut mix = Mix::new(&[Movie, Speech], 41, &mut Dice(1));
    mix.rows.retain(|row| row.stream == 1 || !(29..=1000).contains(&row.pts));
    for (way, input) in WAYS {
        let options = range(millis(5000), None).with_keep_timestamps(true);
        let rows = remux(&[input(&mix.bytes())], &options).valid_rows(false);
        assert_eq!((rows[0].pts, rows[0].key), (24, true), "{way}");
    }
}

#[test]
fn a_range_with_nothing_in_it_fails_and_writes_nothing() {
    for kinds in [&[Movie, Speech][..], &[Speech], &[Screen], &[Subtitles]] {
        let mut mix = Mix::new(kinds, 9, &mut Dice(1));
        mix.rows = [mix.later(90), mix.later(200)].concat();
        for (start, end) in [(2000, 6000), (0, 89_000), (120_000, 130_000)] {
            for (way, input) in WAYS {
                let (inputs, mut output) = ([input(&mix.bytes())], Cursor::new(Vec::new()));
                let options = range(millis(start).filter(|_| start > 0), millis(end));
                let outcome = Remux::new(&inputs, &options).unwrap().run(&mut output, |_| {});
                let is_refused = matches!(outcome, Err(Error::EmptyRange { next: Some(_) }));
                assert!(
                    is_refused && output.get_ref().is_empty(),
                    "{kinds:?} {start} {way}: {outcome:?}"
                );
            }
        }
    }
}

#[test]
fn a_last_picture_keeps_its_length() {
    // The sound ends 0.8 s before the picture at 4 s does.
    let mut mix = Mix::new(&[Slides, Speech], 5, &mut Dice(1));
    mix.rows.retain(|row| row.stream == 0 || row.pts < 210 * 960);
    let options = Options::default().with_arrangement(Arrangement::InSequence);
    let done = remux(&[file(&mix.bytes()), file(&mix.bytes())], &options);
    assert_same(
        &done.valid_rows(false),
        &by_stream([mix.later(0), mix.later(5)].concat()),
        "slides",
    );
    assert_eq!(done.reports.joins[0].silence, millis(800));
}

#[test]
fn some_streams_of_a_part_are_not_as_long_as_it_says() {
    let mix = take(5, 12, &mut Dice(1));
    let part = remux(&[file(&mix.bytes())], &range(None, millis(9000))).bytes;
    let pictures =
        Options::default().with_streams(vec![Selector { input: None, pick: Pick::Number(0) }]);
    let intro = remux(&[file(&part)], &pictures).bytes;
    let done = remux(
        &[file(&intro), file(&intro)],
        &Options::default().with_arrangement(Arrangement::InSequence),
    );
    assert!(Some(done.reports.joins[0].at) < millis(3000), "{:?}", done.reports);
}

#[test]
fn a_start_within_the_last_frame_keeps_that_frame() {
    let mix = Mix::new(&[Speech], 1, &mut Dice(1));
    let options = range(millis(990), None).with_keep_timestamps(true);
    assert_same(
        &remux(&[file(&mix.bytes())], &options).valid_rows(false),
        &mix.rows[49..],
        "the last",
    );
}

#[test]
fn a_part_that_was_cut_short_is_not_as_long_as_it_says() {
    let mix = Mix::new(&[Speech], 13, &mut Dice(1));
    let part = remux(&[file(&mix.bytes())], &range(None, millis(10_000))).bytes;
    let short = &part[..positions(&part)[100]];
    let options = Options::default().with_arrangement(Arrangement::InSequence);
    let done = remux(&[file(short), file(&part)], &options);
    assert_eq!(Some(done.reports.joins[0].at), millis(2000));
}
