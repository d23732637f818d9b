//! Damaged, cut and hostile input, from every kind of source.

use std::io::Read;

use nut::check::{CheckOptions, check};
use nut::{ErrorKind, Memory, Pipe};

use crate::support::build::*;
use crate::support::{Dice, Host};
use crate::{assert_errors, blank, clean, error_rules, key, run, run_on};

/// Forty syncpoints, each with a keyframe of both streams. One back pointer may be wrong.
fn long(wrong: Option<usize>) -> File {
    let (mut file, mut dice) = (blank(), Dice(3));
    file.headers();
    for number in 0..40_usize {
        let (pts, back) =
            (40 * number as u64, if wrong == Some(number) { 0 } else { number.saturating_sub(1) });
        file.sync(pts, back)
            .frame(Frame::key(0, pts, &dice.bytes(3000)).without(CHECKSUM))
            .frame(key(1, pts));
    }
    file
}

#[test]
fn a_hole_is_one_error_and_checking_goes_on_after_it() {
    for (wrong, rules) in
        [(None, &["frame-header"][..]), (Some(30), &["back-pointer", "frame-header"])]
    {
        let mut file = long(wrong);
        let (from, to) = (file.index.syncpoints[5], file.index.syncpoints[22]);
        let mut bytes = file.finish();
        bytes[from as usize..][..48 << 10].fill(0);
        let (findings, summary) = run(&bytes);
        assert_eq!((error_rules(&findings), summary.errors), (rules.to_vec(), rules.len() as u64));
        assert_eq!(
            (findings[0].offset, summary.skipped_bytes, summary.frames),
            (from, to - from, 2 * (40 - 17))
        );
    }
}

#[test]
fn a_wild_frame_size_does_not_swallow_the_file() {
    let mut file = long(None);
    let at = file.index.syncpoints[5] as usize + syncpoint(200, 190).len();
    let mut bytes = file.finish();
    let wild = Frame { size_msb: 1 << 30, ..Frame::key(0, 200, &[]).without(CHECKSUM) }.bytes();
    bytes[at..][..wild.len()].copy_from_slice(&wild);
    let (findings, summary) = run(&bytes);
    assert_eq!((error_rules(&findings), summary.frames), (vec!["syntax"], 78));
}

#[test]
fn a_later_copy_stands_in_for_lost_headers() {
    let mut file = long(None);
    file.headers().sync(2000, 39).frame(key(0, 2000)).frame(key(1, 1999));
    let mut bytes = file.finish();
    bytes[40] ^= 1;
    assert_errors(&bytes, &["checksum", "global-key-pts", "pts-order"]);
}

#[test]
fn no_cut_of_a_file_is_valid_until_it_has_its_headers_three_times() {
    let bytes = clean();
    let without_index =
        bytes.len() - u64::from_be_bytes(*bytes[..bytes.len() - 4].last_chunk().unwrap()) as usize;
    let valid: Vec<_> = (0..=bytes.len()).filter(|&len| run(&bytes[..len]).1.is_valid()).collect();
    assert_eq!(valid, [without_index, bytes.len()]);
}

#[test]
fn every_flipped_bit_outside_the_payloads_is_an_error() {
    let mut file = blank();
    file.headers().sync(0, 0).frame(Frame::key(0, 0, &[])).frame(Frame::key(1, 0, &[]));
    let mut bytes = file.sync(10, 0).finish();
    for bit in 0..bytes.len() * 8 {
        bytes[bit / 8] ^= 1 << (bit % 8);
        let (_, summary) = run(&bytes);
        // A packet whose startcode has changed is an unknown one. Only the index can go without being missed.
        let is_unknown_packet = !summary.has_index && summary.skipped_bytes == 0;
        assert!(!summary.is_valid() || is_unknown_packet, "bit {bit}");
        bytes[bit / 8] ^= 1 << (bit % 8);
    }
}

#[test]
fn every_source_gives_the_same_findings_whatever_the_damage() {
    let (whole, options) = (long(None).finish(), CheckOptions::default());
    for seed in 0..60 {
        let (mut dice, mut bytes) = (Dice(seed), whole.clone());
        for _ in 0..dice.below(6) {
            let at = dice.below(bytes.len() + 1);
            let (end, len) =
                (bytes.len().min(at + dice.pick(&[0, 1, 9, 4000])), dice.pick(&[0, 1, 9, 4000]));
            bytes.splice(at..end, dice.bytes(len));
        }
        bytes.truncate(dice.below(2 * bytes.len()));
        let expected = run(&bytes);
        assert_eq!(expected.1.bytes, bytes.len() as u64);
        assert_eq!(run_on(Pipe(&bytes[..]), &options), expected, "seed {seed}");
        assert_eq!(run_on(Host::file(&bytes), &options), expected, "seed {seed}");
        if seed % 6 == 0 {
            assert_eq!(
                run_on(Host::pipe(&bytes).trickling(seed), &options),
                expected,
                "seed {seed}"
            );
            assert_eq!(
                run_on(Host::file(&bytes).trickling(seed), &options),
                expected,
                "seed {seed}"
            );
        }
    }
}

/// Checksums keep random damage from the parsers, so here the packets are sealed after it.
#[test]
fn wild_values_under_good_checksums_cause_no_panic() {
    let values =
        [0, 1, 2, 3, 127, 255, 1 << 31, 1 << 58, (1 << 63) - 1, 1 << 63, u64::MAX - 1, u64::MAX];
    let mut rules = std::collections::BTreeSet::new();
    for seed in 0..3000 {
        let (mut dice, mut file) = (Dice(seed), blank());
        file.main = Main {
            version: dice.pick(&[2, 3, 4]),
            flags: Some(dice.below(4) as u64),
            ..Main::new(2)
        };
        file.main.time_bases.push(dice.pick(&[(1, i32::MAX as u64), (i32::MAX as u64, 1)]));
        (file.streams[0].time_base_id, file.streams[0].decode_delay) = (1, dice.below(3) as u64);
        if seed % 4 == 0 {
            let mut body = file.main.body();
            let at = dice.below(body.len());
            body.splice(at..=at, v(dice.pick(&values)));
            file.raw(&packet(MAIN, &body));
        }
        file.headers();
        for _ in 0..12 {
            let wild: Vec<_> = (0..12)
                .map(|_| {
                    dice.pick(&values[..4]) + dice.pick(&[0, 0, 1]) * (dice.pick(&values) & !3)
                })
                .collect();
            let flags = dice.roll() & (KEY | EOR | SIDE_DATA | MATCH_TIME);
            file.raw(&match dice.below(8) {
                0 => packet(dice.pick(&[STREAM, INFO, INDEX]), &vs(&wild)),
                1 => Info::chapter(dice.below(3) as i64, wild[0], wild[1]).packet(),
                2 | 3 => syncpoint(wild[0], wild[1]),
                4 => Frame { size_msb: wild[0], ..key(0, 0) }.bytes(),
                _ => Frame {
                    coded_pts: wild[0],
                    ..Frame::new(wild[1] % 2, 0, &vs(&wild)).with(flags)
                }
                .bytes(),
            });
        }
        let (findings, summary) = run(&file.bytes);
        assert_eq!(summary.bytes, file.position());
        rules.extend(error_rules(&findings));
    }
    assert!(rules.len() > 20, "{rules:?}");
}

/// With any work for each stream at a syncpoint, an index or damage, this would run for minutes.
#[test]
fn many_streams_do_not_slow_the_other_packets() {
    let count = 30_000;
    let mut file = File::new(Main::new(count), (0..count).map(StreamHeader::subtitle).collect());
    file.headers().raw(&syncpoint(0, 0));
    (0..count).for_each(|stream| _ = file.raw(&Frame::key(stream, 0, &[]).bytes()));
    file.raw(&syncpoint(0, 0).repeat(30_000)).raw(&Index::default().packet().repeat(30_000));
    file.raw(&[syncpoint(0, 0), vec![0]].concat().repeat(30_000));
    let (_, summary) = run(&file.bytes);
    assert_eq!(
        (summary.frames, summary.syncpoints, summary.skipped_bytes),
        (count, 60_001, 30_000)
    );
}

#[test]
fn limits_are_findings_and_a_failing_source_is_an_error() {
    let mut options = CheckOptions::default();
    options.read.limits.frame_bytes = 19;
    assert_eq!(error_rules(&run_on(Memory(clean()), &options).0), ["limit"]);
    options.read.limits.streams = 1;
    assert_eq!(error_rules(&run_on(Memory(clean()), &options).0), ["limit", "no-headers"]);

    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::ErrorKind::ConnectionReset.into())
        }
    }
    for len in [0, 30, 300] {
        let result =
            check(Pipe(clean()[..len].chain(Broken)), &CheckOptions::default(), |finding| {
                panic!("{finding}")
            });
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Io);
    }
}
