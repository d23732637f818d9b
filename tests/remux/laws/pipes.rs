//! The same bytes give the same frames, times and chapters from a file, a pipe, and a pipe that stalls.

use std::fs::File;
use std::io::{self, Seek, Write};

use nut::remux::{Arrangement, Event, Input, Options, Remux, Sequential};
use nut::{TimeBase, WriteOptions};

use super::takes::*;
use crate::harness::*;
use crate::mix::{Kind::*, Mix, by_stream};
use crate::support::{Dice, tools};
use crate::waiting::{Stalling, side_by_side};

/// A pipe that stalls at each of the `offsets`, for as long as it takes a capture to write all that it holds.
fn stalling(bytes: &[u8], offsets: &[usize]) -> Input {
    Input::pipe(Stalling::new(bytes, offsets.repeat(3)))
}

fn into_pipe(inputs: &[Input], options: &Options) -> Done {
    let mut output = Sequential(Vec::new());
    Remux::new(inputs, options).unwrap().run(&mut output, |_| {}).unwrap();
    Done { bytes: output.0, reports: Reports::default() }
}

#[test]
fn a_stall_anywhere_changes_nothing() {
    side_by_side(4 * TAKES.len() as u64, |seed| {
        let mut dice = Dice(seed);
        let [first, second] = ["A", "B"].map(|name| {
            take(seed, 5, &mut dice).write_with(&chapters(2, name), &WriteOptions::default())
        });
        let is_sequence = dice.below(2) == 0;
        let (front, piped) = if is_sequence {
            (vec![&first], second.clone())
        } else {
            (vec![], [&first[..], &second].concat())
        };
        let seam = piped.len() - second.len();
        let offsets = [
            dice.below(piped.len()),
            seam + dice.below(100),
            seam + positions(&second)[1 + dice.below(3)],
        ];
        let start =
            Some(TimeBase::MILLISECONDS.at(dice.below(4000) as u64)).filter(|_| dice.below(3) == 0);
        let arrangement =
            if is_sequence { Arrangement::InSequence } else { Arrangement::SideBySide };
        let options = Options::default().with_arrangement(arrangement).with_start(start);
        let with =
            |last: Input| front.iter().map(|bytes| file(bytes)).chain([last]).collect::<Vec<_>>();

        let wanted = remux(&with(file(&piped)), &options);
        let rows = wanted.valid_rows(false);
        for input in [pipe(&piped), stalling(&piped, &offsets)] {
            let done = remux(&with(input), &options);
            assert_same(&done.valid_rows(false), &rows, (seed, offsets));
            assert_eq!(chapters_of(&done.bytes), chapters_of(&wanted.bytes), "seed {seed}");
            assert_eq!(
                format!("{:?}", done.reports),
                format!("{:?}", wanted.reports),
                "seed {seed}"
            );
        }
        assert_same(
            &by_stream(read(&into_pipe(&with(stalling(&piped, &offsets)), &options).bytes)),
            &rows,
            (seed, offsets),
        );
    });
}

/// A recording whose sound lies so many `seconds` behind its pictures.
fn lagging(seconds: f64) -> Mix {
    let Mix { streams, mut rows } = Mix::new(&[Screen, Speech], 21, &mut Dice(1));
    let place = |row: &crate::support::Row| {
        streams[row.stream].time_base.at(row.pts).seconds() + seconds * row.stream as f64
    };
    rows.sort_by(|a, b| place(a).total_cmp(&place(b)));
    Mix { streams, rows }
}

#[test]
fn sound_that_lags_is_interleaved() {
    side_by_side(3, |seed| {
        let mix = lagging([0.1, 1.0, 15.0][seed as usize % 3]);
        let (bytes, options) = (mix.bytes(), Options::default());
        let stalls = [positions(&bytes)[3], bytes.len() / 2];
        let outputs = [
            remux(&[pipe(&bytes)], &options),
            into_pipe(&[pipe(&bytes)], &options),
            remux(&[stalling(&bytes, &stalls)], &options),
        ];
        for done in outputs {
            assert_same(&done.valid_rows(false), &by_stream(mix.rows.clone()), seed);
            assert!(done.reports.is_quiet(), "{:?}", done.reports);
        }
    });
}

#[test]
fn damage_costs_a_pipe_what_it_costs_a_file() {
    for seed in seeds(4 * TAKES.len() as u64) {
        let mut dice = Dice(seed);
        let mut bytes = take(seed, 20, &mut dice).bytes();
        for _ in 0..3 {
            let (at, len) = (dice.below(bytes.len() - 600), dice.pick(&[1, 16, 512]));
            bytes[at..at + len].copy_from_slice(&dice.bytes(len));
        }
        let [of_file, of_pipe] =
            WAYS.map(|(_, input)| remux(&[input(&bytes)], &Options::default()));
        assert_same(&of_pipe.valid_rows(false), &of_file.valid_rows(false), seed);
    }
}

#[test]
fn a_second_pass_discards_only_what_the_first_wrote() {
    let part = Mix::new(&[Speech], 5, &mut Dice(1))
        .write_with(&chapters(2, "C"), &WriteOptions::default());
    let (inputs, options) = ([file(&[&part[..], &part].concat())], Options::default());
    let (wanted, path) = (remux(&inputs, &options).bytes, tools::scratch().join("archive"));
    let long = vec![7; 3 * wanted.len()];
    for (old, start, appends) in
        [(&long[..100], 100, false), (&long[..100], 100, true), (&long[..], 40, false)]
    {
        std::fs::write(&path, old).unwrap();
        let mut output = File::options().write(true).append(appends).open(&path).unwrap();
        output.seek(io::SeekFrom::Start(if appends { 0 } else { start as u64 })).unwrap();
        let (mut output, mut passes) = (io::BufWriter::new(output), 1);
        Remux::new(&inputs, &options)
            .unwrap()
            .run(&mut output, |event| passes += u32::from(matches!(event, Event::NewPass)))
            .unwrap();
        output.flush().unwrap();
        let after = old.get(start + wanted.len()..).unwrap_or_default();
        assert!(
            passes == 2
                && std::fs::read(&path).unwrap() == [&old[..start], &wanted, after].concat(),
            "{start} {appends}"
        );
    }
}
