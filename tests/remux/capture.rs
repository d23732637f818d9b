//! A capture survives the death of its process, but for its last moments.

use std::cell::RefCell;
use std::io::{self, Read, Write};
use std::rc::Rc;
use std::time::{Duration, Instant};

use nut::WriteOptions;
use nut::remux::{Error, Input, Options, Remux, Sequential};

use crate::harness::*;
use crate::mix::{Kind::*, MIXES, Mix, by_stream};
use crate::support::Dice;
use crate::waiting::{Stalling, side_by_side};

#[derive(Clone, Default)]
struct Disk(Rc<RefCell<Vec<u8>>>);

impl Write for Disk {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A pipe that has `bytes`, then nothing for `pause`, and then fails. It notes what the disk held at that moment.
struct Doomed {
    bytes: Stalling,
    pause: Duration,
    since: Option<Instant>,
    disk: Disk,
    left: Disk,
}

impl Read for Doomed {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        match self.bytes.read(to)? {
            0 if self.since.get_or_insert_with(Instant::now).elapsed() < self.pause => {
                Err(io::ErrorKind::WouldBlock.into())
            }
            0 => {
                self.left.0.replace(self.disk.0.borrow().clone());
                Err(io::ErrorKind::ConnectionReset.into())
            }
            count => Ok(count),
        }
    }
}

/// Captures the first `count` frames of `mix`, whose last 4 s come no faster than they play. It returns the output at
/// the moment of the failure, and after it.
fn capture(mix: &Mix, count: usize, pause: Duration) -> [Vec<u8>; 2] {
    let mut bytes = mix.write(&WriteOptions::default().with_realtime(true));
    let at = positions(&bytes);
    bytes.truncate(at[count]);
    let reached = |n: usize| {
        mix.rows[n..].iter().take(8).map(|row| mix.time(row).seconds()).fold(f64::MAX, f64::min)
    };
    let times = (0..16).map(|quarter| reached(count - 1) - f64::from(quarter) / 4.0);
    let waits = times.filter_map(|time| (0..count).find(|&n| reached(n) >= time)).map(|n| at[n]);
    let (disk, left) = (Disk::default(), Disk::default());
    let doomed = Doomed {
        bytes: Stalling::new(&bytes, waits),
        pause,
        since: None,
        disk: disk.clone(),
        left: left.clone(),
    };
    let (inputs, options) = ([Input::pipe(doomed)], Options::default());
    let outcome = Remux::new(&inputs, &options).unwrap().run(&mut Sequential(disk.clone()), |_| {});
    assert!(matches!(outcome, Err(Error::Read { input: 0, .. })), "{outcome:?}");
    [left.0.take(), disk.0.take()]
}

#[test]
fn all_but_the_last_moments_have_been_written_at_any_time() {
    side_by_side(2 * MIXES.len() as u64, |seed| {
        let mut dice = Dice(seed);
        let mix = Mix::new(MIXES[seed as usize % MIXES.len()], 17, &mut dice);
        let count = mix.rows.len() / 3 + dice.below(mix.rows.len() / 2);
        let [left, finished] = capture(&mix, count, Duration::ZERO);
        let (sent, left) = (&mix.rows[..count], read(&left));
        let now =
            sent.iter().rev().take(4).map(|row| mix.time(row).seconds()).fold(f64::MAX, f64::min);
        let lost =
            sent.iter().find(|row| mix.time(row).seconds() < now - 2.0 && !left.contains(row));
        assert_eq!(lost, None, "seed {seed}, at {now} s");
        let finished = Done { bytes: finished, reports: Reports::default() };
        assert_same(&finished.valid_rows(false), &by_stream(sent.to_vec()), seed);
    });
}

#[test]
fn a_pause_has_every_frame_written() {
    for count in [10, 500] {
        let mix = Mix::new(&[Speech, Subtitles], 13, &mut Dice(1));
        let [left, _] = capture(&mix, count, Duration::from_secs(1));
        assert_same(&read(&left), &mix.rows[..count], count);
    }
}
