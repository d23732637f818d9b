//! The laws of cuts and joins on real codecs, judged by what ffmpeg decodes.

use nut::formats::Reader;
use nut::{Demux, Memory};
use serde_json::json;

use crate::desk::Desk;
use crate::recording::Recording;
use crate::support::{Dice, tools};

fn desk_with_ffmpeg() -> Option<Desk> {
    tools::have("ffmpeg").then(Desk::new)
}

/// The time that `frames` prints for each keyframe of stream 0.
fn keyframe_times(desk: &Desk, name: &str) -> Vec<String> {
    let listing = desk.quiet(&format!("nuttool frames {name}"));
    let rows = listing.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    rows.filter(|row| row[0] == "0" && row[6].starts_with('K'))
        .map(|row| row[3].to_owned())
        .collect()
}

#[test]
fn parts_of_real_encodes_join_to_the_original() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    let pictures = "-f lavfi -i testsrc2=s=64x48:r=30000/1001:d=4";
    let (sound, variable) = (
        "-f lavfi -i anoisesrc=r=44100:d=4:seed=1",
        "-vf select=lt(mod(n\\,25)\\,10) -fps_mode vfr",
    );
    let encodes = [
        format!("{pictures} {sound} -c:v libx264 -g 25 -sc_threshold 0 -c:a aac"),
        format!("{pictures} {sound} -c:v mpeg4 -g 20 -c:a libvorbis"),
        format!("{pictures} {variable} -c:v libx264 -g 10 -sc_threshold 0"),
        format!("{sound} -c:a libmp3lame"),
    ];
    for (seed, encode) in encodes.iter().enumerate() {
        desk.ffmpeg(&format!("{encode} whole.nut"));
        let keys = keyframe_times(&desk, "whole.nut");
        let at = &keys[1 + Dice(seed as u64).below(keys.len() - 1)];
        desk.quiet(&format!(
            "nuttool convert --end {at} whole.nut a.nut; nuttool convert --start {at} whole.nut b.nut
            nuttool concat a.nut b.nut out.nut"
        ));
        assert_eq!(desk.valid_rows("out.nut"), desk.rows("whole.nut"), "{encode} at {at}");
        let decoded = |name| desk.hashes(&format!("-i {name}.nut -fps_mode passthrough"));
        assert_eq!(decoded("out"), decoded("whole"), "{encode} at {at}");
    }
}

/// How many more samples ffmpeg decodes of the sound of `name`, at 48 kHz, than lie between its first and last pts.
fn excess(desk: &Desk, name: &str) -> i64 {
    let decoded = desk.ffmpeg(&format!("-i {name} -vn -ac 1 -f s16le -")).len() as i64 / 2;
    let frames = desk.json(&format!("nuttool frames --json {name}"));
    let times: Vec<_> =
        frames.as_array().unwrap().iter().map(|frame| frame["time"].as_f64().unwrap()).collect();
    decoded - ((times[times.len() - 1] - times[0]) * 48_000.0).round() as i64
}

#[test]
fn joined_sound_decodes_to_as_many_samples_as_its_timestamps_span() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    let routes = [
        ("libvorbis", "nut", "out.nut"),
        ("libvorbis", "ogg", "out.ogg"),
        ("libvorbis", "ogg", "--profile v4 out.nut"),
        ("libopus", "ogg", "out.nut"),
        ("libopus", "ogg", "--profile v4 out.nut"),
        ("aac", "mkv", "out.nut"),
        ("libmp3lame", "nut", "out.nut"),
    ];
    for (seed, (codec, container, output)) in routes.into_iter().enumerate() {
        let (mut dice, mut names) = (Dice(seed as u64), Vec::new());
        for (clip, source) in
            ["sine=r=48000", "anoisesrc=seed=1", "sine=r=48000:b=4"].iter().enumerate()
        {
            let millis = 200 + dice.below(400);
            desk.ffmpeg(&format!(
                "-f lavfi -i {source}:d={millis}ms -c:a {codec} {clip}.{container}"
            ));
            // Matroska rounds the timestamps to milliseconds.
            if container == "mkv" {
                desk.ffmpeg(&format!("-i {clip}.mkv -c copy {clip}.nut"));
            }
            names.push(format!("{clip}.{}", container.replace("mkv", "nut")));
        }
        // What a decoder drops or adds at the two ends is the same however many clips lie between.
        let [few, many] = [0, 40].map(|count| {
            let middle: Vec<_> = (0..count).map(|_| &names[dice.below(3)][..]).collect();
            desk.ok(&format!(
                "nuttool concat {} {} {} {output}",
                names[0],
                middle.join(" "),
                names[1]
            ));
            excess(&desk, output.split(' ').next_back().unwrap())
        });
        // FFmpeg's own count of an Ogg file's last page can be out by part of a block.
        let slack = if output.ends_with("ogg") {
            512
        } else if container == "mkv" {
            96
        } else {
            0
        };
        assert!(
            (many - few).abs() <= slack,
            "{codec} from {container} to {output}: {few}, then {many}"
        );
    }
}

#[test]
fn a_short_last_frame_at_a_constant_bit_rate_is_short_in_time() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    desk.ffmpeg("-f lavfi -i sine=r=8000:d=1.3 -c:a g726 a.nut");
    desk.ok("nuttool concat a.nut a.nut a.nut out.nut");
    assert_eq!(desk.info("out.nut")["duration"], 3.9);
}

#[test]
fn ogg_pages_that_were_written_twice_are_left_out() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    desk.ffmpeg("-f lavfi -i sine=d=6 -c:a libopus a.opus");
    let whole = desk.read("a.opus");
    let pages: Vec<_> = (0..whole.len()).filter(|&at| whole[at..].starts_with(b"OggS")).collect();
    for within in [0, 100] {
        desk.write(
            "twice.opus",
            &[&whole[..pages[6] + within], &whole[pages[3] - within..]].concat(),
        );
        desk.warns("nuttool repair twice.opus out.nut", "repeated Ogg page");
        assert_eq!(desk.rows("out.nut"), desk.rows("a.opus"), "{within}");
    }
}

#[test]
fn flac_states_only_a_true_count_and_md5() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    desk.ffmpeg("-f lavfi -i sine=d=2 a.flac");
    desk.ffmpeg("-i a.flac -c copy a.oga");
    desk.ffmpeg("-i a.flac -c copy a.nut");
    let totals = |name: &str| {
        let mut reader = Reader::new(Memory(desk.read(name)), Default::default());
        reader.read_headers().unwrap();
        reader.streams()[0].codec_data[14..34].to_vec()
    };
    assert_eq!(totals("a.nut")[..4], 88_200u32.to_be_bytes());
    let half = desk.read("a.nut").len() / 2;
    for (command, is_whole) in [
        ("nuttool convert a.oga", true),
        ("cat a.nut | nuttool convert -", true),
        ("nuttool convert --start 1 a.oga", false),
        ("nuttool convert --end 1 a.nut", false),
        ("nuttool concat a.oga a.nut", false),
        ("cat a.nut a.nut | nuttool convert -", false),
        (&format!("head -c {half} a.nut | nuttool repair -"), false),
    ] {
        for output in ["out.nut", "out.oga"] {
            let said = desk.ok(&format!("{command} {output}")).err;
            assert_eq!(
                totals(output),
                if is_whole { totals("a.nut") } else { vec![0; 20] },
                "{command} {output}"
            );
            assert!(!said.contains("FLAC"), "{command} {output}: {said}");
        }
    }
    desk.warns("cat a.nut a.nut | nuttool convert - - >out.nut", "sample count and MD5");
}

#[test]
fn a_duration_tag_is_true_or_gone_or_warned_of() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    desk.ffmpeg("-f lavfi -i testsrc2=s=64x48:d=4 -c:v ffv1 -g 1 a.mkv");
    desk.ffmpeg("-i a.mkv -c copy a.nut");
    let tag = |command: &str| {
        desk.ok(&format!("{command} out.nut"));
        desk.info("out.nut")["streams"][0]["tags"]["DURATION"].clone()
    };
    assert_eq!(tag("nuttool convert a.nut"), "00:00:04.000000000");
    for command in [
        "nuttool convert --end 1 a.nut",
        "nuttool concat a.nut a.nut",
        "cat a.nut a.nut | nuttool convert -",
    ] {
        assert_eq!(tag(command), json!(null), "{command}");
    }
    desk.ffmpeg("-i a.mkv -t 1 -c copy stale.nut");
    desk.warns("nuttool convert stale.nut out.nut", "its tag DURATION says 4 s");
}

#[test]
fn parts_that_are_shown_differently_join_with_a_warning() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    for (name, rate, shape) in [("a", 25, "1"), ("slow", 1, "1"), ("wide", 25, "4/3")] {
        desk.ffmpeg(&format!(
            "-f lavfi -i testsrc2=s=64x48:r={rate}:d=2 -vf setsar={shape} -c:v ffv1 {name}.nut"
        ));
    }
    desk.quiet("nuttool concat a.nut a.nut out.nut");
    assert_eq!(desk.info("out.nut")["streams"][0]["details"]["frame_rate"], "25/1");
    for join in ["nuttool concat a.nut wide.nut", "cat a.nut wide.nut | nuttool convert -"] {
        desk.warns(
            &format!("{join} out.nut"),
            "pixel aspect of its first part, 1:1, where this one has 4:3",
        );
    }
    desk.warns("nuttool concat a.nut slow.nut a.nut slow.nut out.nut", "no one frame rate");
    let info = desk.info("out.nut");
    assert_eq!(
        (&info["streams"][0]["details"]["frame_rate"], &info["duration"]),
        (&json!(null), &json!(8.0))
    );
}

#[test]
fn headers_that_differ_only_in_a_comment_join() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    desk.write("a.srt", b"1\n00:00:00,000 --> 00:00:00,200\nHello\n");
    let pictures = "-f lavfi -i testsrc2=s=64x64:d=0.2";
    for (source, extra) in [
        (format!("{pictures} -c:v mpeg4"), "-flags +bitexact+global_header"),
        (
            format!("{pictures} -c:v libx265 -x265-params log-level=0"),
            "-x265-params log-level=0:info=0",
        ),
        ("-f lavfi -i sine=d=0.2 -c:a libvorbis".to_owned(), "-flags +bitexact"),
        ("-i a.srt -c:s ass".to_owned(), "-flags +bitexact"),
    ] {
        desk.ffmpeg(&format!("{source} a.nut"));
        desk.ffmpeg(&format!("{source} {extra} b.nut"));
        desk.ok("nuttool concat a.nut b.nut out.nut; cat a.nut b.nut | nuttool convert - cat.nut");
        let count = desk.rows("a.nut").len() + desk.rows("b.nut").len();
        assert_eq!(
            [desk.valid_rows("out.nut").len(), desk.rows("cat.nut").len()],
            [count; 2],
            "{source}"
        );
    }
}

#[test]
fn an_extension_names_the_container_or_there_is_a_warning() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    desk.ffmpeg("-f lavfi -i sine=d=0.2 -c:a flac a.ogg");
    desk.write("in.nut", &Recording::new(1, 100).bytes());
    desk.quiet(
        "nuttool repair a.ogg b.ogg; nuttool repair a.ogg b.fixed; nuttool convert -f ogg a.ogg b",
    );
    assert!(desk.read("b.ogg").starts_with(b"OggS") && desk.read("b.fixed").starts_with(b"nut/"));
    for command in [
        "nuttool repair in.nut",
        "nuttool index a.ogg",
        "nutmerge a.ogg",
        "nuttool convert -f nut a.ogg",
    ] {
        for name in ["c.ogg", "c.AVI"] {
            desk.warns(&format!("{command} {name}"), &format!("{name} is written as NUT"));
        }
    }
}

#[test]
fn other_containers_come_through_a_pipe_as_from_a_file() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    for (name, channels) in [("a", 1), ("b", 2)] {
        desk.ffmpeg(&format!(
            "-f lavfi -i sine=d=1 -ac {channels} -c:a libvorbis -metadata title={name} {name}.ogg"
        ));
    }
    desk.ffmpeg("-f lavfi -i testsrc2=s=64x48:d=1 -f lavfi -i sine=d=1 -c:v mpeg4 -c:a mp2 a.avi");
    desk.quiet("cat a.ogg b.ogg a.ogg >chain.ogg");
    for name in ["chain.ogg", "a.avi"] {
        let of_file = desk.ok(&format!("nuttool convert - file.nut <{name}")).err;
        let of_pipe = desk.ok(&format!("cat {name} | nuttool convert - pipe.nut")).err;
        assert!(
            desk.read("pipe.nut") == desk.read("file.nut") && of_pipe == of_file,
            "{name}: {of_pipe}"
        );
        assert_eq!(desk.info("pipe.nut")["streams"].as_array().unwrap().len(), 2);
    }
    // An output that has replaced an input is not made again from that input.
    desk.ok("cat a.ogg | nuttool concat a.ogg - twice.ogg; cp a.ogg own.ogg; cat a.ogg | nuttool concat own.ogg - own.ogg");
    assert_eq!(desk.rows("own.ogg"), desk.rows("twice.ogg"));
    assert!(desk.files().iter().all(|name| !name.contains("nuttool")));
}

#[test]
fn inputs_that_never_play_together_are_merged_with_a_warning() {
    let (mut late, desk) = (Recording::new(2, 100), Desk::with(&Recording::new(2, 100).bytes()));
    late.rows.iter_mut().for_each(|row| row.pts += 7200 * [25, 48_000][row.stream]);
    desk.write("late.nut", &late.bytes());
    desk.warns("nuttool convert in.nut late.nut out.nut", "late.nut: it starts at 2:00:00.000");
    desk.quiet("nuttool convert late.nut late.nut out.nut");
}

#[test]
fn fifos_may_all_be_opened_before_one_is_written() {
    let recording = Recording::new(1, 10);
    let desk = Desk::with(&recording.bytes());
    desk.quiet("mkfifo a b; (exec 3>a 4>b; cat in.nut >&3; cat in.nut >&4) & timeout 60 nuttool convert a b out.nut");
    assert_eq!(desk.rows("out.nut").len(), 2 * recording.rows.len());
}

#[test]
fn the_end_of_a_cut_does_not_move_its_start_in_ogg() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    desk.ffmpeg(
        "-f lavfi -i testsrc2=s=64x48:d=1 -f lavfi -i sine=d=1 -c:v libtheora -c:a libopus a.ogg",
    );
    desk.quiet("nuttool convert --end 0.5 a.ogg b.ogg");
    let whole = desk.rows("a.ogg");
    assert_eq!(desk.rows("b.ogg").iter().find(|row| !whole.contains(row)), None);
}

#[test]
fn gaps_that_trimming_leaves_in_a_chain_are_told() {
    let Some(desk) = desk_with_ffmpeg() else { return };
    desk.ffmpeg("-f lavfi -i sine=d=0.31 -c:a libopus a.ogg");
    desk.quiet("cat a.ogg a.ogg >chain.ogg; nuttool concat --profile v4 a.ogg a.ogg out.nut");
    let said = desk.ok("nuttool concat --profile v4 chain.ogg chain.ogg out.nut").err;
    assert!(said.contains("short gaps") && !said.contains("chapters"), "{said}");
}

#[test]
fn open_files_do_not_grow_with_the_inputs() {
    let recording = Recording::new(1, 10);
    let desk = Desk::with(&recording.bytes());
    for command in ["concat", "convert"] {
        desk.quiet(&format!("ulimit -n 32; nuttool {command} {} out.nut", "in.nut ".repeat(100)));
        assert_eq!(desk.rows("out.nut").len(), 100 * recording.rows.len());
    }
}

#[test]
fn rows_are_passed_on_when_a_live_input_pauses() {
    let mut recording = Recording::new(1, 100);
    recording.options.realtime = true;
    let desk = Desk::with(&recording.bytes());
    // The input stays open until every row has come, or for a minute.
    let wait = format!(
        "for n in $(seq 600); do [ $(wc -l <rows) -gt {} ] && exit; sleep 0.1; done; : >late",
        recording.rows.len()
    );
    desk.quiet(&format!(": >rows; {{ cat in.nut; {wait}; }} | nuttool frames - | cat >>rows"));
    assert_eq!(desk.files(), ["in.nut", "rows"]);
}
