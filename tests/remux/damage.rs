//! Damage costs only the frames that it touches, and what it costs is reported.

use std::collections::{HashMap, HashSet};

use nut::remux::{ChangeKind, Options};
use nut::{Timestamp, WriteOptions};

use crate::harness::*;
use crate::mix::{Kind::*, MIXES, Mix};
use crate::support::{Dice, Row};

fn repair() -> Options {
    Options::default().with_salvage(true)
}

/// Zeroes, scrambles, deletes or inserts bytes.
fn harm(bytes: &mut Vec<u8>, at: usize, len: usize, dice: &mut Dice) {
    let (noise, range) = (dice.bytes(len), at..at + len);
    match dice.below(4) {
        0 => bytes[range].fill(0),
        1 => bytes[range].copy_from_slice(&noise),
        2 => drop(bytes.drain(range)),
        _ => drop(bytes.splice(at..at, noise)),
    }
}

#[test]
fn every_true_frame_of_a_plain_read_is_kept_or_reported() {
    let mut salvaged = 0;
    for seed in seeds(6 * MIXES.len() as u64) {
        let mut dice = Dice(seed);
        let mix = Mix::new(MIXES[seed as usize % MIXES.len()], 17, &mut dice);
        let mut bytes = mix.write(&WriteOptions::default().with_realtime(dice.below(4) == 0));
        for _ in 0..=dice.below(3) {
            let (at, len) = (1000 + dice.below(bytes.len() - 9000), dice.pick(&[1, 16, 512, 6000]));
            harm(&mut bytes, at, len, &mut dice);
        }
        let truth: HashMap<_, _> = mix.rows.iter().map(|row| (&row.data, row)).collect();
        let plain: HashSet<_> = read(&bytes).into_iter().collect();
        for (way, input) in WAYS {
            let done = remux(&[input(&bytes)], &repair());
            let rows = if way == "file" { done.valid_rows(false) } else { read(&done.bytes) };
            let (got, reports): (HashSet<_>, _) = (rows.iter().collect(), &done.reports);
            let payloads: HashSet<_> = rows.iter().map(|row| &row.data).collect();
            let is_reported_moved = |row: &Row| {
                let mut moves = reports.changes.iter().filter(|change| change.stream == row.stream);
                moves.any(|change| {
                    change.kind != ChangeKind::Salvaged
                        && (change.from..=change.to).contains(&mix.time(row))
                })
            };
            for row in
                plain.iter().filter(|row| truth.get(&row.data) == Some(row) && !got.contains(row))
            {
                // Only damage that breaks no rule, or a capture's haste, leaves a false frame to move a true one.
                let is_moved = payloads.contains(&row.data) && is_reported_moved(row);
                assert!(is_moved, "seed {seed}, {way}: {row:?}\n{reports:?}");
            }
            let plain_payloads: HashSet<_> = plain.iter().map(|row| &row.data).collect();
            for row in rows.iter().filter(|row| !plain_payloads.contains(&row.data)) {
                // A frame whose header is intact may have damage in its payload.
                let is_true = mix.rows.iter().any(|old| {
                    (old.stream, old.pts, old.data.len()) == (row.stream, row.pts, row.data.len())
                });
                assert!(is_true, "seed {seed}, {way}: salvaged {row:?}\n{reports:?}");
                salvaged += 1;
            }
        }
    }
    assert!(salvaged > 1000, "{salvaged}");
}

#[test]
fn a_hole_in_speech_costs_few_frames_and_the_report_covers_them() {
    let mix = Mix::new(&[Speech], 61, &mut Dice(1));
    for realtime in [false, true] {
        let whole = mix.write(&WriteOptions::default().with_realtime(realtime));
        for seed in seeds(12) {
            let (mut dice, mut bytes) = (Dice(seed), whole.clone());
            let at = 1000 + dice.below(bytes.len() - 40_000);
            bytes[at..at + 512].fill(0);
            let done = remux(&[file(&bytes)], &repair());
            let got: HashSet<_> = done.valid_rows(false).into_iter().collect();
            let lost: Vec<Timestamp> =
                mix.rows.iter().filter(|row| !got.contains(row)).map(|row| mix.time(row)).collect();
            assert!(lost.len() <= 20, "seed {seed}: {} frames", lost.len());
            assert!(got.len() + lost.len() <= mix.rows.len() + 1, "seed {seed}: false frames");
            for loss in &done.reports.losses[..usize::from(!lost.is_empty())] {
                let range = loss.from..loss.to.unwrap();
                assert!(lost.iter().all(|time| range.contains(time)), "seed {seed}: {loss}");
                assert!(range.end.seconds() - range.start.seconds() < 0.6, "seed {seed}: {loss}");
            }
        }
    }
}

#[test]
fn the_last_frames_of_a_file_are_timed_by_its_index() {
    let mix = Mix::new(&[Speech], 13, &mut Dice(1));
    let mut bytes = mix.bytes();
    let at = positions(&bytes)[mix.rows.len() - 40];
    bytes[at..at + 100].fill(0);
    let got = remux(&[file(&bytes)], &repair()).valid_rows(false);
    assert_same(&got[got.len() - 25..], &mix.rows[mix.rows.len() - 25..], "the end");
}

#[test]
fn a_pause_at_the_syncpoint_gives_no_frame_a_wrong_time() {
    let steady = Mix::new(&[Speech], 13, &mut Dice(1));
    let at = positions(&steady.bytes());
    let after_syncpoint =
        (300..).find(|&n| at[n] - at[n - 1] > steady.rows[n - 1].data.len() + 12).unwrap();
    let mut mix = steady;
    mix.rows[after_syncpoint..].iter_mut().for_each(|row| row.pts += 3 * 960);
    let mut bytes = mix.bytes();
    let hole = positions(&bytes)[after_syncpoint - 100];
    bytes[hole..hole + 100].fill(0);
    let got = remux(&[file(&bytes)], &repair()).valid_rows(false);
    assert_eq!(got.iter().find(|row| !mix.rows.contains(row)), None);
}

#[test]
fn a_large_picture_survives_its_syncpoint() {
    let mut mix = Mix::new(&[Slides, Speech], 17, &mut Dice(1));
    let picture = mix.rows.iter().position(|row| row.stream == 0 && row.pts == 8 << 16).unwrap();
    mix.rows[picture].data.extend(Dice(1).bytes(100_000));
    let mut bytes = mix.bytes();
    let at = positions(&bytes)[picture];
    bytes[at - 12..at].fill(0);
    assert!(!read(&bytes).contains(&mix.rows[picture]));
    assert!(remux(&[file(&bytes)], &repair()).valid_rows(false).contains(&mix.rows[picture]));
}
