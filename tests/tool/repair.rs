//! `repair`.

use std::collections::HashSet;
use std::ops::Range;

use nut::{Demuxer, Memory, ReadOptions};

use crate::desk::Desk;
use crate::recording::{FPS, RATE, Recording, tags};
use crate::support::{self, Dice, Row, tools};

/// Zeroes, scrambles, deletes or inserts `len` bytes at `at`.
fn harm(bytes: &mut Vec<u8>, how: usize, range: Range<usize>, dice: &mut Dice) {
    let noise = dice.bytes(range.len());
    match how {
        0 => bytes[range].fill(0),
        1 => bytes[range].copy_from_slice(&noise),
        2 => drop(bytes.drain(range)),
        _ => drop(bytes.splice(range.start..range.start, noise)),
    }
}

#[test]
fn random_damage_loses_no_intact_frame_and_leaves_a_valid_file() {
    let recordings = [Recording::new(8, 1500).with_eor(8), Recording::new(30, 60)];
    let (desk, files) = (Desk::new(), recordings.each_ref().map(Recording::bytes));
    let mut with_false_frames = 0;
    for seed in 0..96 {
        let (mut dice, mut bytes) = (Dice(seed as u64), files[seed / 4 % 2].clone());
        for _ in 0..=dice.below(3) {
            let (at, len) = (1000 + dice.below(bytes.len() - 9000), dice.pick(&[1, 30, 700, 6000]));
            harm(&mut bytes, seed % 4, at..at + len, &mut dice);
        }
        desk.write("in.nut", &bytes);
        let report = desk.quiet("nuttool repair in.nut out.nut");
        with_false_frames += usize::from(report.contains("impossible time"));

        let repaired: HashSet<_> = desk.valid_rows("out.nut").into_iter().collect();
        let payloads: HashSet<_> = repaired.iter().map(|row| &row.data).collect();
        let original: HashSet<_> = recordings[seed / 4 % 2].rows.iter().collect();
        let readable = support::rows(&mut Demuxer::new(Memory(&bytes), ReadOptions::default()));
        for row in readable.iter().filter(|row| original.contains(row)) {
            // Only damage that no rule exposes may move a true frame, and the report then says so.
            let is_moved = report.contains("moved later") && payloads.contains(&row.data);
            assert!(repaired.contains(row) || is_moved, "seed {seed}: {row:?}\n{report}");
        }
    }
    assert!(with_false_frames > 0, "no seed made a false frame");
}

#[test]
fn the_report_covers_the_time_that_was_lost() {
    let recording = Recording::new(20, 2000);
    let mut bytes = recording.bytes();
    bytes[200_000..][..48 << 10].fill(0);
    bytes.truncate(bytes.len() - 100_000);
    let desk = Desk::with(&bytes);
    let report = desk.quiet("nuttool repair in.nut out.nut");
    let lines: Vec<Vec<_>> = report
        .lines()
        .filter(|line| line.starts_with("lost"))
        .map(|line| line.split(' ').collect())
        .collect();
    let seconds = |clock: &str| clock.strip_prefix("0:00:").unwrap().parse::<f64>().unwrap();
    let (from, to, end) = (seconds(lines[0][1]), seconds(lines[0][3]), seconds(lines[1][1]));
    assert_eq!(lines[1][2..5], ["to", "the", "end"], "{report}");
    assert!((1.0..3.0).contains(&(to - from)), "{report}");

    let repaired = desk.valid_rows("out.nut");
    assert!(report.contains(&format!("{} frames recovered", repaired.len())), "{report}");
    for row in recording.rows.iter().filter(|row| row.stream == 1) {
        let time = row.pts as f64 / RATE as f64;
        let is_kept = repaired.iter().any(|kept| (kept.stream, kept.pts) == (1, row.pts));
        assert!(is_kept || (from..=to).contains(&time) || time >= end, "{row:?}\n{report}");
    }
    assert_eq!(desk.info("out.nut")["index"], true);
    desk.warns("nuttool convert in.nut out.nut", &lines[0][..2].join(" "));
}

#[test]
fn a_second_file_follows_the_first() {
    let desk = Desk::new();
    let cases = [
        (Recording::new(6, 2000).with_eor(6), 6, 0),
        (Recording::new(1, 50), 1, 0),
        (Recording::new(6, 2000), 6, 9),
    ];
    for (first, seconds, cut) in cases {
        let (second, bytes) = (Recording::new(4, 700), first.bytes());
        desk.write("in.nut", &[&bytes[..bytes.len() - cut], &second.bytes()].concat());
        assert!(desk.quiet("nuttool repair in.nut out.nut").contains("the timestamps restart"));
        let later =
            |row: &Row| Row { pts: row.pts + seconds * [FPS, RATE][row.stream], ..row.clone() };
        // A stream with a delay cannot go on after EOR.
        let mut expected: Vec<_> =
            first.rows.iter().filter(|row| !(row.eor && row.stream == 0)).cloned().collect();
        expected.extend(second.rows.iter().map(later));
        expected.sort_by_key(|row| row.stream);
        assert_eq!(desk.valid_rows("out.nut"), expected, "{seconds} s less {cut} bytes");
    }
}

#[test]
fn a_second_file_with_other_streams_is_not_dropped_in_silence() {
    let (first, mut second) = (Recording::new(1, 50).bytes(), Recording::new(1, 50));
    second.streams[0].tag = nut::Tag::new(b"H264");
    let desk = Desk::with(&[first, second.bytes()].concat());
    desk.fails("nuttool repair in.nut in.nut", "a second file with other streams starts at byte");
}

#[test]
fn headers_can_be_borrowed() {
    let live = |seconds| {
        let mut recording =
            Recording::new(seconds, 2000).with_info([tags(None, &[("Title", "Own")])]);
        recording.options.realtime = true;
        recording
    };
    let desk = Desk::with(&live(8).bytes()[5000..]);
    desk.write("other.nut", &live(1).bytes());
    desk.fails("nuttool repair in.nut out.nut", "--headers-from");
    desk.fails("nuttool repair --headers-from in.nut in.nut out.nut", "lost its headers");
    let report = desk.quiet("cat in.nut | nuttool repair --headers-from other.nut - out.nut");
    assert!(report.contains("bytes at byte 0:"), "{report}");
    let after_first_second = |rows: Vec<Row>| -> Vec<_> {
        rows.into_iter().filter(|row| row.pts >= [FPS, RATE][row.stream]).collect()
    };
    assert_eq!(
        after_first_second(desk.valid_rows("out.nut")),
        after_first_second(live(8).sorted())
    );
    assert_eq!(desk.info("out.nut")["tags"], serde_json::json!({}));
    desk.warns(
        "nuttool repair --headers-from out.nut other.nut again.nut",
        "its own headers survive",
    );
}

#[test]
fn headers_with_other_frame_codes_are_refused() {
    let mut recording = Recording::new(20, 2000);
    recording.options.realtime = true;
    let desk = Desk::with(&recording.bytes()[5000..]);
    desk.write("other.nut", &Recording::new(4, 300).bytes());
    desk.fails(
        "nuttool repair --headers-from other.nut in.nut out.nut",
        "frame codes or streams are other ones",
    );
}

#[test]
fn ffmpeg_s_files_lose_few_frames_to_a_hole_and_none_to_their_timestamps() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg(
        "-f lavfi -i anoisesrc=d=20:seed=1 -c:a libopus -b:a 48k -compression_level 0 whole.nut",
    );
    let (whole, mut bytes) = (desk.rows("whole.nut"), desk.read("whole.nut"));
    bytes[40_000..][..512].fill(0);
    desk.write("in.nut", &bytes);
    assert!(desk.quiet("nuttool repair in.nut out.nut").contains("frames salvaged"));
    let kept = desk.valid_rows("out.nut").into_iter().filter(|row| whole.contains(row)).count();
    assert!(
        kept + 8 >= whole.len() && desk.rows("in.nut").len() + 100 < kept,
        "{kept} of {}",
        whole.len()
    );

    let pictures = "-f lavfi -i testsrc2=s=64x64:d=2";
    for (arguments, frames) in [
        ("-c:v libx265 -x265-params log-level=0", 50),
        ("-c:v libx265 -x265-params log-level=0 -frames:v 6", 6),
        ("-f lavfi -i sine=d=2 -c:v libx264 -c:a pcm_s16le -avoid_negative_ts disabled", 50),
    ] {
        desk.ffmpeg(&format!("{pictures} {arguments} in.nut"));
        desk.quiet(
            "cat in.nut | nuttool convert --realtime - live.nut; nuttool check --realtime live.nut",
        );
        assert_eq!(desk.rows("live.nut"), desk.rows("in.nut"), "{arguments}");
        for command in ["nuttool convert in.nut", "cat in.nut | nuttool convert -"] {
            desk.quiet(&format!("{command} out.nut"));
            assert_eq!(desk.valid_rows("out.nut"), desk.rows("in.nut"), "{arguments}");
            assert_eq!(
                desk.hashes("-i out.nut -an -fps_mode passthrough").len(),
                frames,
                "{arguments}"
            );
        }
    }
}

#[test]
fn ffmpeg_finds_no_fewer_intact_frames_after_repair() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    desk.ffmpeg("-f lavfi -i testsrc2=s=160x120:d=12 -f lavfi -i anoisesrc=d=12:seed=1 -c:v mpeg4 -bf 2 -q:v 4 -c:a mp2 -b:a 64k theirs.nut");
    desk.quiet("nuttool convert theirs.nut ours.nut");
    let packets = |name: &str| desk.hashes(&format!("-i {name} -c copy -copyinkf"));
    let original: HashSet<_> = packets("theirs.nut").into_iter().collect();
    let intact = |name| packets(name).iter().filter(|packet| original.contains(packet)).count();
    for name in ["theirs.nut", "ours.nut"] {
        let whole = desk.read(name);
        let (mut zeroed, half) = (whole.clone(), whole[..whole.len() / 2].to_vec());
        zeroed[whole.len() / 3..][..48 << 10].fill(0);
        for bytes in [zeroed, half] {
            desk.write("in.nut", &bytes);
            assert_eq!(desk.run("nuttool check in.nut").code, Some(1));
            desk.quiet("nuttool repair in.nut out.nut; nuttool check out.nut");
            assert!(intact("out.nut") >= intact("in.nut").max(original.len() / 3), "{name}");
            assert!(desk.hashes("-i out.nut -an -fps_mode passthrough").len() > 100);
        }
    }
}

#[test]
fn audio_that_ran_ahead_gives_way_to_the_frames_after_the_syncpoint() {
    use support::build::{File, Frame, Main, StreamHeader};
    let mut file = File::new(Main::new(1), vec![StreamHeader::audio(0)]);
    file.headers().sync(0, 0);
    [0, 20, 90, 110].iter().for_each(|&pts| _ = file.frame(Frame::key(0, pts, b"before")));
    file.sync(60, 0);
    [80, 100, 120].iter().for_each(|&pts| _ = file.frame(Frame::key(0, pts, b"after")));
    let desk = Desk::with(&file.finish());
    assert!(desk.quiet("nuttool repair in.nut out.nut").contains("2 frames ahead"));
    let times: Vec<u64> = desk.valid_rows("out.nut").iter().map(|row| row.pts).collect();
    assert_eq!(times, [0, 20, 80, 80, 80, 100, 120]);
}
