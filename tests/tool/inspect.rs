//! `info`, `frames`, `dump` and `check`.

use serde_json::json;

use crate::desk::Desk;
use crate::recording::{Recording, chapter, chapter_list, tags};
use crate::support::build::{self, File, Frame, Main, StreamHeader};

#[test]
fn info_tells_streams_rates_tags_and_overhead() {
    let info = [
        tags(None, &[("Title", "Tide")]),
        tags(Some(1), &[("Language", "eng")]),
        chapter(1, 1..3, "Ebb"),
    ];
    let recording = Recording::new(4, 500).with_info(info);
    let (desk, size) = (Desk::with(&recording.bytes()), recording.bytes().len());
    let bytes = |stream| {
        recording
            .rows
            .iter()
            .filter(|row| row.stream == stream)
            .map(|row| row.data.len())
            .sum::<usize>()
    };

    let mut info = desk.info("in.nut");
    for (place, expected) in [
        ("/format", json!("nut")),
        ("/version", json!(3)),
        ("/duration", json!(4.0)),
        ("/bit_rate", json!(size * 2)),
        ("/overhead/bytes", json!(size - bytes(0) - bytes(1))),
        ("/index", json!(true)),
        ("/tags", json!({"Title": "Tide"})),
        ("/streams/0/codec", json!("mpeg4")),
        ("/streams/0/keyframes", json!(4)),
        ("/streams/0/frame_rate", json!(25.0)),
        ("/streams/1/codec", json!("pcm_s16le")),
        ("/streams/1/frames", json!(200)),
        ("/streams/1/bit_rate", json!(bytes(1) * 2)),
        ("/streams/1/tags/Language", json!("eng")),
    ] {
        assert_eq!(info.pointer(place), Some(&expected), "{place}");
    }
    assert_eq!(chapter_list(&info), ["1:1-3:Ebb"]);

    info["index"] = json!(null);
    assert_eq!(desk.json("cat in.nut | nuttool info --json -"), info);
    let text = desk.quiet("nuttool info - <in.nut");
    for line in [
        "duration: 0:00:04.000",
        "index: yes",
        "video, mpeg4 (FMP4), 64x48",
        "chapter 1: 0:00:01.000 to 0:00:03.000",
    ] {
        assert!(text.contains(line), "{text}");
    }
}

/// Two frames, with `title` as it is.
fn small_file(title: &[u8]) -> Vec<u8> {
    let mut file = File::new(Main::new(1), vec![StreamHeader::subtitle(0)]);
    file.info.push(build::Info::text(b"Title", title));
    file.headers()
        .sync(0, 0)
        .frame(Frame::key(0, 0, b"one"))
        .frame(Frame::new(0, 500, b"three"))
        .finish()
}

#[test]
fn tags_cannot_drive_a_terminal() {
    let desk = Desk::with(&small_file(b"\x1b[2J\n\xc2\x9b\xff\x7f\xe2\x80\xae\"\xc3\xa9"));
    for command in ["info", "info --json", "dump", "check"] {
        let text = desk.run(&format!("nuttool {command} in.nut")).out;
        assert!(!text.contains(|c: char| c != '\n' && c.is_control() || c == '\u{202e}'), "{text}");
    }
    assert!(
        desk.quiet("nuttool info in.nut").contains(r#"Title: \x1b[2J\n\u{9b}\xff\x7f\u{202e}"é"#)
    );
    assert_eq!(desk.info("in.nut")["tags"]["Title"], "\x1b[2J\n\u{9b}\u{fffd}\x7f\u{202e}\"é");
}

#[test]
fn frames_and_dump_give_true_offsets() {
    let bytes = small_file(b"x");
    let desk = Desk::with(&bytes);
    let second = bytes.windows(3).position(|window| window == b"one").unwrap() + 3;
    let rows = desk.json("nuttool frames --json in.nut");
    assert_eq!(rows.as_array().unwrap().len(), 2);
    let expected = json!({"stream": 0, "pts": 500, "dts": 500, "time": 0.5, "size": 5, "offset": second,
        "key": false, "eor": false, "after_loss": false});
    assert_eq!(rows[1], expected);
    let table = desk.quiet("nuttool frames in.nut");
    let last: Vec<_> = table.lines().last().unwrap().split_whitespace().collect();
    assert_eq!(last, ["0", "500", "500", "0.500000", "5", &second.to_string(), "---"]);

    let dump = desk.quiet("nuttool dump in.nut");
    for line in [
        " 25    startcode: 0x4e4d7a561f5f04ad\n",
        &format!(" {second}  frame, "),
        "fourcc: \"UTF8\"",
        "index_ptr: ",
    ] {
        assert!(dump.contains(line), "{line}\n{dump}");
    }
    assert_eq!(desk.quiet("nutparse in.nut"), dump);
    assert_eq!(desk.quiet("cat in.nut | nuttool nutparse -"), dump);
}

#[test]
fn check_exits_with_its_verdict() {
    let mut bytes = small_file(b"x");
    let desk = Desk::with(&bytes);
    assert!(desk.quiet("nuttool check in.nut").contains("in.nut: valid: 0 errors"));
    assert_eq!(desk.json("nuttool check --json - <in.nut")["valid"], true);

    *bytes.last_mut().unwrap() ^= 1;
    desk.write("bad.nut", &bytes);
    let run = desk.run("nuttool check --json bad.nut");
    let report: serde_json::Value = serde_json::from_str(&run.out).unwrap();
    assert_eq!((run.code, &report["valid"]), (Some(1), &json!(false)));
    assert!(report["findings"].as_array().unwrap().iter().any(|found| found["rule"] == "checksum"));

    desk.fails("nuttool check missing.nut", "cannot read missing.nut");
    desk.fails("nuttool check .", "cannot read .");
    desk.fails("nuttool check", "<FILE>");
}

#[test]
fn other_files_are_named_for_what_they_are() {
    let desk = Desk::new();
    let files: [(&[u8], _); 3] = [
        (b"", "it is empty"),
        (b"\x1a\x45\xdf\xa3 and so on", "it is Matroska"),
        (b"\0\0\0\x18ftypisom", "it is MP4"),
    ];
    for (bytes, words) in files {
        desk.write("x", bytes);
        for command in [
            "info x",
            "frames x",
            "dump x",
            "convert x o.nut",
            "repair x o.nut",
            "index - o.nut <x",
        ] {
            desk.fails(&format!("nuttool {command}"), words);
        }
        let run = desk.run("nuttool check x");
        assert_eq!((run.code, run.out.contains(words)), (Some(1), true), "{}", run.out);
    }
    desk.write("x", b"plain words, and no container at all");
    desk.fails("nuttool info x", "it is not NUT, Ogg, AVI or RealMedia");
    desk.fails("nuttool dump x", "it is not NUT");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let desk = Desk::with(&Recording::new(60, 200).bytes());
    for command in [
        "frames in.nut",
        "frames --json in.nut",
        "dump in.nut",
        "convert in.nut -",
        "index in.nut -",
    ] {
        desk.quiet(&format!("{{ nuttool {command}; echo $? >code; }} | head -c 1 >/dev/null"));
        assert_eq!(desk.read("code"), b"0\n", "{command}");
    }
}
