//! `convert`, `index` and `nutmerge` from NUT to NUT.

use nut::{Profile, SideData, Value};
use serde_json::json;

use crate::desk::Desk;
use crate::recording::{FPS, RATE, Recording, chapter, chapter_list, finished, packet, tags};
use crate::support::Row;
use crate::support::build::{self, File, Frame, Main, StreamHeader};

#[test]
fn every_profile_keeps_every_frame() {
    let recording = Recording::new(3, 900).with_eor(3);
    let desk = Desk::with(&recording.bytes());
    let profiles =
        [("v3", 3), ("2006", 3), ("v2", 2), ("v4", 4), ("v4-pipe", 4), ("v4-broadcast", 4)];
    for (profile, version) in profiles {
        desk.quiet(&format!("nuttool convert --profile {profile} in.nut out.nut"));
        assert_eq!(desk.valid_rows("out.nut"), recording.sorted(), "{profile}");
        let info = desk.info("out.nut");
        assert_eq!(
            (&info["version"], &info["index"]),
            (&json!(version), &json!(profile != "v4-pipe"))
        );
        assert_eq!(
            desk.quiet("nuttool dump out.nut").contains("transmit_ts"),
            profile == "v4-broadcast"
        );
    }
    desk.quiet("nuttool convert --no-index in.nut out.nut");
    assert_eq!(desk.info("out.nut")["index"], false);
}

#[test]
fn merging_selects_streams_and_joins_tags_and_chapters() {
    let first = Recording::new(4, 300)
        .with_info([tags(None, &[("title", "One"), ("X-Old", "x")]), chapter(1, 0..2, "A")]);
    let second = Recording::new(5, 300).with_info([
        tags(None, &[("Title", "Two"), ("Author", "B")]),
        tags(Some(1), &[("Language", "fra")]),
        chapter(1, 1..3, "Overlaps"),
        chapter(2, 3..5, "C"),
    ]);
    let desk = Desk::with(&first.bytes());
    desk.write("b.nut", &second.bytes());
    desk.warns(
        "nuttool convert -s 1:audio,0 -t x-old= -t 1:Title=a=b -t X-New=1 -t X-New=2 in.nut b.nut out.nut",
        "chapters that overlap",
    );
    let moved = |recording: &Recording, from, to| -> Vec<Row> {
        recording
            .rows
            .iter()
            .filter(|row| row.stream == from)
            .map(|row| Row { stream: to, ..row.clone() })
            .collect()
    };
    assert_eq!(desk.valid_rows("out.nut"), [moved(&second, 1, 0), moved(&first, 0, 1)].concat());
    let info = desk.info("out.nut");
    assert_eq!(info["tags"], json!({"title": "One", "Author": "B", "X-New": "2"}));
    assert_eq!(info["streams"][0]["tags"], json!({"Language": "fra"}));
    assert_eq!(info["streams"][1]["tags"], json!({"Title": "a=b"}));
    assert_eq!(chapter_list(&info), ["1:0-2:A", "2:3-5:C"]);

    desk.quiet("nuttool convert --no-tags --no-chapters b.nut out.nut");
    let info = desk.info("out.nut");
    assert_eq!((&info["tags"], &info["chapters"]), (&json!({}), &json!([])));
}

#[test]
fn a_range_starts_at_a_keyframe_with_streams_in_step() {
    let chapters = [
        chapter(1, 0..2, "A"),
        chapter(2, 2..4, "B"),
        chapter(3, 4..8, "C"),
        chapter(4, 8..9, "D"),
    ];
    let recording = Recording::new(9, 3000).with_info(chapters);
    let desk = Desk::with(&recording.bytes());
    let second = [FPS, RATE];
    let is_inside = |row: &Row| (3 * second[row.stream]..6 * second[row.stream]).contains(&row.pts);
    let inside: Vec<_> = recording.sorted().into_iter().filter(is_inside).collect();
    let shifted: Vec<_> = inside
        .iter()
        .map(|row| Row { pts: row.pts - 3 * second[row.stream], ..row.clone() })
        .collect();

    desk.quiet("nuttool convert --no-index in.nut plain.nut");
    for source in
        ["nuttool convert in.nut", "nuttool convert plain.nut", "cat in.nut | nuttool convert -"]
    {
        for start in ["3", "0:03.99"] {
            desk.quiet(&format!("{source} out.nut --start {start} --end 6"));
            assert_eq!(desk.valid_rows("out.nut"), shifted, "{source} {start}");
        }
    }
    assert_eq!(chapter_list(&desk.info("out.nut")), ["1:0-1:B", "2:1-3:C"]);
    desk.quiet("nuttool convert --no-chapters in.nut -s 0:video,1:audio plain.nut --start 3.5 --end 6 out.nut");
    assert_eq!(desk.valid_rows("out.nut"), shifted);
    desk.quiet("nuttool convert --start 3.5 --end 6 --keep-timestamps in.nut out.nut");
    assert_eq!(desk.valid_rows("out.nut"), inside);
    desk.quiet("nuttool convert --start 0 in.nut out.nut");
    assert_eq!(desk.valid_rows("out.nut"), recording.sorted());
    desk.quiet("nuttool convert -s audio --start 3.51 --end 4 in.nut out.nut");
    assert_eq!(desk.valid_rows("out.nut").len(), 25);
}

#[test]
fn wrong_requests_are_refused_before_anything_is_written() {
    let desk = Desk::with(&Recording::new(2, 100).bytes());
    for (arguments, words) in [
        ("in.nut", "required"),
        ("in.nut out.mkv", "give --format"),
        ("-s 2 in.nut out.nut", "--streams 2 matches nothing"),
        ("-s 1:video in.nut out.nut", "--streams 1:video matches nothing"),
        ("-s left in.nut out.nut", "a stream is a number"),
        ("-t Title in.nut out.nut", "NAME=VALUE"),
        ("-t 2:Title=x in.nut out.nut", "stream 2"),
        ("--start 1,5 in.nut out.nut", "such as 90"),
        ("--start 9 in.nut out.nut", "after the last frame, which is at 0:00:01.980"),
        ("--start 1 --end 1 in.nut out.nut", "--end must come after"),
        ("--encoding klingon in.nut out.nut", "shift_jis"),
        ("--profile v4 in.nut out.ogg", "--profile applies only"),
        ("- - out.nut", "only once"),
        ("in.nut out.ogg", "stream 0 (video, mpeg4 (FMP4)) cannot be written"),
        ("-s audio in.nut out.rm", "pcm_s16le"),
    ] {
        desk.fails(&format!("nuttool convert {arguments}"), words);
    }
    assert_eq!(desk.run("nuttool convert -f rm in.nut -").out, "");
}

#[test]
fn side_data_is_kept_unless_a_profile_drops_it() {
    let (mut recording, mut lists) = (Recording::new(1, 100), SideData::default());
    recording.options.profile = Profile::Version4 { pipe: true, broadcast: false };
    lists.side.push("SkipEnd", Value::Unsigned(7)).unwrap();
    let mut muxer = recording.muxer();
    recording
        .rows
        .iter()
        .for_each(|row| muxer.write_interleaved(&packet(row).with_side_data(&lists)).unwrap());
    let desk = Desk::with(&finished(muxer));
    for command in ["convert", "index", "repair"] {
        desk.quiet(&format!("nuttool {command} in.nut out.nut"));
        assert_eq!(desk.valid_rows("out.nut"), recording.sorted());
        assert_eq!(
            desk.json("nuttool frames --json out.nut")[9]["side_data"],
            json!({"SkipEnd": 7})
        );
        desk.warns(&format!("nuttool {command} --profile v3 in.nut out.nut"), "side data");
    }
}

#[test]
fn info_in_mid_stream_replaces_the_earlier() {
    let mut recording = Recording::new(2, 100).with_info([tags(None, &[("Title", "Old")])]);
    recording.options.realtime = true;
    let mut muxer = recording.muxer();
    for (n, row) in recording.rows.iter().enumerate() {
        if n == 70 {
            muxer.write_info(&tags(None, &[("Title", "New")])).unwrap();
            muxer.write_info(&chapter(1, 1..2, "Late")).unwrap();
        }
        muxer.write_interleaved(&packet(row)).unwrap();
    }
    let desk = Desk::with(&finished(muxer));
    let live = "cat in.nut | nuttool convert --realtime - - >";
    for command in [
        "nuttool convert in.nut",
        "cat in.nut | nuttool convert -",
        "cat in.nut | nuttool index -",
        "nuttool repair in.nut",
        live,
    ] {
        desk.quiet(&format!("{command} out.nut"));
        desk.quiet(&format!(
            "nuttool check {} out.nut",
            if command == live { "--realtime" } else { "" }
        ));
        let info = desk.info("out.nut");
        assert_eq!(info["tags"]["Title"], "New", "{command}");
        assert_eq!(chapter_list(&info), ["1:1-2:Late"]);
    }
    desk.warns("cat in.nut | nuttool convert - - >out.nut", "came in mid-stream");
}

#[test]
fn index_puts_one_at_each_end() {
    let mut recording = Recording::new(20, 2000);
    recording.options.write_index = false;
    let desk = Desk::with(&recording.bytes());
    desk.quiet("nutindex in.nut out.nut");
    assert_eq!(desk.valid_rows("out.nut"), recording.sorted());
    let dump = desk.quiet("nuttool dump out.nut");
    let units: Vec<_> =
        dump.lines().filter_map(|line| line.split_whitespace().nth(1)?.strip_suffix(',')).collect();
    assert_eq!(
        units[..6],
        ["file_id_string", "main_header", "stream_header", "stream_header", "index", "syncpoint"]
    );
    assert_eq!(units.last(), Some(&"index"));
}

#[test]
fn nutmerge_writes_nut_and_the_old_table() {
    let recording = Recording::new(1, 100);
    let desk = Desk::with(&recording.bytes());
    desk.quiet("nutmerge -v stats in.nut out.anything");
    assert_eq!(desk.valid_rows("out.anything"), recording.sorted());
    let stats = String::from_utf8(desk.read("stats")).unwrap();
    assert_eq!(stats.lines().count(), 1 + recording.rows.len());
    assert!(stats.starts_with("    stream       len  pts_diff     flags\n"));
    let b_frame = recording.sorted()[2].data.len();
    assert!(stats.contains(&format!("         0{b_frame:10}        -2         0\n")), "{stats}");
}

#[test]
fn chapter_numbers_of_2006_07_13_are_read_and_written() {
    let desk = Desk::with(
        &Recording::new(2, 100)
            .with_info([chapter(1, 0..1, "A"), chapter(2, 1..2, "B"), chapter(-1, 0..2, "R")])
            .bytes(),
    );
    desk.warns("nuttool convert --write-20060713 in.nut old.nut", "negative");
    // The unsigned 2 has the bits of the signed -1.
    assert_eq!(chapter_list(&desk.info("old.nut")), ["1:0-1:A", "-1:1-2:B"]);
    desk.quiet(
        "nuttool check --read-20060713 old.nut; nuttool convert --read-20060713 old.nut new.nut",
    );
    assert_eq!(chapter_list(&desk.info("new.nut")), ["1:0-1:A", "2:1-2:B"]);
}

#[test]
fn headers_that_frames_disprove_are_corrected() {
    let mut recording = Recording::new(3, 100);
    recording.rows.iter_mut().filter(|row| row.stream == 0).for_each(|row| row.pts *= 2);
    (recording.streams[0].decode_delay, recording.streams[0].fixed_fps) = (0, true);
    let desk = Desk::with(&recording.bytes());
    assert_eq!(desk.run("nuttool check in.nut").code, Some(1));
    desk.quiet("nuttool convert in.nut out.nut");
    assert_eq!(desk.valid_rows("out.nut"), recording.sorted());
    assert_eq!(desk.info("out.nut")["streams"][0]["decode_delay"], 1);
}

#[test]
fn a_file_that_breaks_rules_becomes_valid() {
    let streams = vec![
        StreamHeader::new(0, 9, b"what", &[]),
        StreamHeader::new(1, 2, b"SUB", &[]),
        StreamHeader::audio(2),
    ];
    let mut file = File::new(Main::new(3), streams);
    file.info = vec![
        build::Info::chapter(5, 0, 600),
        build::Info::chapter(9, 400, 400),
        build::Info::text(b"Title", b"\xff"),
    ];
    file.headers().sync(0, 0).frame(Frame::key(0, 0, b"hidden"));
    for (stream, pts) in [(2, 0), (2, 800), (2, 700), (1, 100), (1, 200)] {
        file.frame(Frame::key(stream, pts, b"ab"));
    }
    let desk = Desk::with(&file.bytes);
    let said = desk.ok("nuttool convert in.nut out.nut").err;
    for words in ["reserves its class", "gets the tag SUB[0]", "shortened", "1 frame out of order"]
    {
        assert!(said.contains(words), "{said}");
    }
    let times: Vec<_> =
        desk.valid_rows("out.nut").iter().map(|row| (row.stream, row.pts)).collect();
    assert_eq!(times, [(0, 100), (0, 200), (1, 0), (1, 800), (1, 800)]);
    let chapters = &desk.info("out.nut")["chapters"];
    assert_eq!((&chapters[0]["end"], &chapters[1]["id"]), (&json!(0.4), &json!(2)));
}
