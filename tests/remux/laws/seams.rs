//! Time moves only where it must: at a seam, frames run on, repeat or restart.

use nut::remux::{ChangeKind, Options};
use nut::{Demux, Demuxer, Memory, WriteOptions};

use super::takes::*;
use crate::harness::*;
use crate::mix::{Kind::*, MIXES, Mix, by_stream};
use crate::support::{Dice, Row};

fn repair() -> Options {
    Options::default().with_salvage(true)
}

fn syncpoints(bytes: &[u8]) -> Vec<usize> {
    let starts = bytes.windows(8).enumerate();
    starts.filter(|(_, code)| *code == b"NK\xE4\xAD\xEE\xCA\x45\x69").map(|(at, _)| at).collect()
}

#[test]
fn segments_whose_timestamps_run_on_keep_them() {
    for seed in seeds(3 * TAKES.len() as u64) {
        let mut dice = Dice(seed);
        let mut mix = take(seed, 12, &mut dice);
        let (places, all) = (partings(seed, &mix), std::mem::take(&mut mix.rows));
        let starts_segment = |row: &Row| {
            row.key && places.contains(&mix.time(row)) && Dice(row.pts).below(places.len()) < 4
        };
        let segments: Vec<_> = all.chunk_by(|_, row| !starts_segment(row)).collect();
        let mut joined = Vec::new();
        for segment in segments {
            mix.rows = segment.to_vec();
            joined.extend(mix.write_with(
                &chapters(3, "C"),
                &WriteOptions::default().with_realtime(dice.below(2) == 0),
            ));
        }
        for (way, input) in WAYS {
            let done = remux(&[input(&joined)], &repair());
            assert_same(&done.valid_rows(false), &by_stream(all.clone()), (seed, way));
            assert_eq!(chapters_of(&done.bytes).len(), 3, "seed {seed}");
            assert!(
                done.reports.is_quiet() && done.reports.joins.is_empty(),
                "{seed}: {:?}",
                done.reports
            );
        }
    }
}

#[test]
fn segments_run_on_after_a_restart_too() {
    let mut mix = Mix::new(&[Movie, Speech], 5, &mut Dice(1));
    let (first, wanted) = (mix.bytes(), [0, 5, 65].map(|seconds| mix.later(seconds)).concat());
    mix.rows = mix.later(60);
    let done = remux(&[file(&[&first[..], &first, &mix.bytes()].concat())], &Options::default());
    assert_same(&done.valid_rows(false), &by_stream(wanted), "after a pause");
}

#[test]
fn a_block_that_was_written_twice_is_left_out() {
    for seed in seeds(6 * TAKES.len() as u64) {
        let mut dice = Dice(seed);
        let mix = take(seed, 60, &mut dice);
        let whole = mix.write(&WriteOptions::default().with_realtime(dice.below(3) == 0));
        let (syncpoints, frames) = (syncpoints(&whole), positions(&whole));
        let within = syncpoints[2 + dice.below(syncpoints.len() - 3)];
        let from = within - dice.pick(&[0, 1 + dice.clone().below(within - syncpoints[1])]);
        let next_frame =
            frames[frames.partition_point(|&at| at < within + 4000).min(frames.len() - 2)];
        let to = dice.pick(&[
            next_frame,
            next_frame + dice.clone().below(frames[frames.len() - 2] - next_frame + 1),
        ]);
        for (way, input) in WAYS {
            let done = remux(&[input(&[&whole[..to], &whole[from..]].concat())], &repair());
            assert_same(
                &done.valid_rows(false),
                &by_stream(mix.rows.clone()),
                (seed, way, from, to, &done.reports),
            );
            let kinds: Vec<_> = done.reports.changes.iter().map(|change| change.kind).collect();
            assert!(
                !kinds.is_empty() && kinds.iter().all(|&kind| kind == ChangeKind::Repeated),
                "{seed}: {kinds:?}"
            );
            assert!(
                done.reports.losses.is_empty() && done.reports.joins.is_empty(),
                "{seed}: {:?}",
                done.reports
            );
        }
    }
}

#[test]
fn a_second_recording_is_read_whatever_its_headers_have_lost() {
    for seed in seeds(6 * MIXES.len() as u64) {
        let mut dice = Dice(seed);
        let options = WriteOptions::default().with_realtime(dice.below(3) > 0);
        // The same recording again is no repeated block.
        let [first, second] = [0, dice.below(2) as u64]
            .map(|other| Mix::new(MIXES[seed as usize % MIXES.len()], 9, &mut Dice(seed + other)));
        let (mut damaged, wanted) = (
            second.write(&options),
            by_stream([first.later(0), second.later(9), first.later(18)].concat()),
        );
        let at = dice.below(syncpoints(&damaged)[0]);
        damaged[at] ^= 0x55;
        let joined = [first.write(&options), damaged, first.write(&options)].concat();
        for (way, input) in WAYS {
            let done = remux(&[input(&joined)], &Options::default());
            let mut rows = done.valid_rows(false);
            // A plain read takes a damaged file id for frames, which nothing proves false.
            if at < 25 {
                rows.retain(|row| wanted.iter().any(|true_row| true_row.data == row.data));
                assert_eq!(rows.len(), wanted.len(), "{seed} {way}: {:?}", done.reports);
            } else {
                assert_same(&rows, &wanted, (seed, way, at, &done.reports));
            }
        }
    }
}

#[test]
fn short_files_are_parted_as_long_ones_are() {
    let [first, second] = [[1, 7], [2, 3]].map(|[seed, size]| {
        let mut mix = Mix::new(&[Speech], 5, &mut Dice(seed));
        mix.rows.iter_mut().for_each(|row| row.data.truncate(10 * size as usize));
        mix
    });
    let wanted = [first.later(0), second.later(5)].concat();
    for at in (25..syncpoints(&second.bytes())[0]).step_by(7).chain([0]) {
        let mut damaged = second.bytes();
        damaged[at] ^= 0x55 * u8::from(at > 0);
        let done = remux(&[file(&[first.bytes(), damaged].concat())], &Options::default());
        assert_same(&done.valid_rows(false), &wanted, (at, &done.reports));
        assert!(at > 0 || done.reports.is_quiet(), "{:?}", done.reports);
    }
}

#[test]
fn a_short_recording_without_its_start_follows_on() {
    let [first, second] = [1, 2].map(|seed| Mix::new(&[Movie, Speech], 1, &mut Dice(seed)));
    let options = WriteOptions::default().with_realtime(true).with_max_distance(2048);
    let done = remux(
        &[file(&[&first.write(&options), &second.write(&options)[6000..]].concat())],
        &repair(),
    );
    let is_moved =
        |change: &nut::remux::Change| change.kind == ChangeKind::MovedLater && change.frames > 2;
    assert!(
        done.reports.joins.len() == 1 && !done.reports.changes.iter().any(is_moved),
        "{:?}",
        done.reports
    );
}

#[test]
fn a_gap_is_reported_that_only_the_back_pointers_or_the_index_prove() {
    let mut provers = Vec::new();
    for (seed, kinds) in
        [&[Movie, Speech][..], &[Speech], &[Screen], &[Slides, Music]].into_iter().enumerate()
    {
        let mix = Mix::new(kinds, 121, &mut Dice(seed as u64));
        let whole = mix.write(&WriteOptions::default().with_max_distance(4096));
        let at = syncpoints(&whole);
        let (from, to) = (at[at.len() * 3 / 4], at[at.len() * 3 / 4 + 11]);
        let bytes = [&whole[..from], &whole[to..]].concat();
        let mut plain = Demuxer::open(Memory(&bytes), Default::default()).unwrap();
        let kept = by_stream(crate::support::rows(&mut plain));
        assert_eq!(plain.damage().regions(), 0);
        let lost = mix
            .rows
            .iter()
            .rfind(|row| row.stream == kinds.len() - 1 && !kept.contains(row))
            .unwrap();
        for (way, input) in WAYS {
            let done = remux(&[input(&bytes)], &repair());
            assert_same(&done.valid_rows(false), &kept, (kinds, way));
            let [loss] = done.reports.losses[..] else {
                panic!("{kinds:?} {way}: {:?}", done.reports)
            };
            assert!((loss.from..=loss.to.unwrap()).contains(&mix.time(lost)), "{kinds:?}: {loss}");
            provers.push(loss.to_string().contains("the index"));
        }
    }
    assert!(provers.contains(&true) && provers.contains(&false), "{provers:?}");
}

#[test]
fn frames_that_are_missing_after_the_last_syncpoint_are_reported() {
    let whole = Mix::new(&[Speech], 5, &mut Dice(1)).bytes();
    let at = positions(&whole);
    let done = remux(&[file(&[&whole[..at[230]], &whole[at[240]..]].concat())], &repair());
    assert_eq!((done.valid_rows(false).len(), done.reports.losses.len()), (240, 1));
}

#[test]
fn one_wrong_pts_among_other_streams_is_no_restart() {
    for stream in 0..3 {
        let mut mix = Mix::new(&[Screen, Speech, Subtitles], 41, &mut Dice(1));
        let at = mix
            .rows
            .iter()
            .position(|row| row.stream == stream && mix.time(row).seconds() > 25.0)
            .unwrap();
        mix.rows[at].pts = 1;
        let done = remux(&[file(&mix.bytes())], &Options::default());
        let moved = done.valid_rows(false).iter().filter(|row| !mix.rows.contains(row)).count();
        assert!(moved == 1 && done.reports.joins.is_empty(), "{stream}: {:?}", done.reports);
    }
}
