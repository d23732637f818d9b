//! Each rule, with files that break it and no other.

use std::collections::BTreeSet;

use nut::check::Severity;

use crate::support::build::*;
use crate::{
    blank, clean, closing, delta, fill_to, key, opening, run, with_end, with_frames, with_headers,
};

/// The rules that a file breaks, with spaces between them, and the file.
type Case = (&'static str, Vec<u8>);

fn with_main(edit: impl FnOnce(&mut Main)) -> Vec<u8> {
    with_headers(|file| edit(&mut file.main))
}

/// A file with only headers, for faults that make frames unreadable.
fn only_main(edit: impl FnOnce(&mut Main)) -> Vec<u8> {
    let mut file = blank();
    edit(&mut file.main);
    file.headers().headers().headers().bytes.clone()
}

fn with_stream(id: usize, edit: impl FnOnce(&mut StreamHeader)) -> Vec<u8> {
    with_headers(|file| edit(&mut file.streams[id]))
}

/// A file in which frame code 2 is valid.
fn with_code(edit: impl FnOnce(&mut Run)) -> Vec<u8> {
    let mut run = Run::new(KEY, 1);
    edit(&mut run);
    with_main(|main| main.runs.insert(2, run))
}

fn with_info(info: &[Info]) -> Vec<u8> {
    with_headers(|file| file.info = info.to_vec())
}

fn with_field(field: Vec<u8>) -> Vec<u8> {
    with_info(&[Info { fields: vec![field], ..Info::default() }])
}

fn with_index(edit: impl FnOnce(&mut Index)) -> Vec<u8> {
    with_end(|file| {
        edit(&mut file.index);
        file.headers().headers().write_index()
    })
}

fn with_both(edit: impl FnOnce(&mut File), add: impl FnOnce(&mut File) -> &mut File) -> Vec<u8> {
    let mut file = blank();
    edit(&mut file);
    closing(add(opening(file.headers()))).finish()
}

fn flipped(mut bytes: Vec<u8>, at: usize) -> Vec<u8> {
    bytes[at] ^= 1;
    bytes
}

fn framing() -> Vec<Case> {
    let unknown = |len| packet(UNKNOWN, &vec![0; len]);
    let insert = |bytes: Vec<u8>| with_frames(|file| file.raw(&bytes));
    let reserved = || vec![0];
    vec![
        ("file-id", vec![]),
        ("file-id", flipped(clean(), 3)),
        ("file-id", [clean(), clean()].concat()),
        ("file-id no-headers", b"RIFF\0\0\0\0AVI LIST and so on, and so on".to_vec()),
        ("no-headers", FILE_ID.to_vec()),
        ("checksum", insert(flipped(unknown(9), 12))),
        ("checksum", insert(flipped(unknown(5000), 11))),
        ("checksum", insert(flipped(unknown(5000), 4000))),
        ("checksum", insert(flipped(delta(0, 130).bytes(), 6))),
        ("syntax", insert(packet(SYNCPOINT, &[0x81]))),
        ("syntax", insert([&UNKNOWN.to_be_bytes()[..], &[3]].concat())),
        ("integer-length", insert(packet(SYNCPOINT, &[0xFF; 12]))),
        ("frame-header", insert(vec![0])),
        ("frame-header", insert(delta(2, 130).bytes())),
        ("frame-header", insert(delta(0, 130).with(INVALID).bytes())),
        ("frame-header", insert(Frame { header_idx: 1, ..delta(0, 130).with(HEADER_IDX) }.bytes())),
        (
            "frame-header",
            insert(Frame { reserved: vec![0; 256], ..delta(0, 130).with(RESERVED) }.bytes()),
        ),
        (
            "frame-header",
            with_both(
                |file| file.main.elision = Some(vec![vec![1; 21]]),
                |file| file.frame(Frame { header_idx: 1, ..delta(0, 130).with(HEADER_IDX) }),
            ),
        ),
        ("truncated", clean()[..clean().len() - 1].to_vec()),
        ("truncated", with_end(|file| file.raw(&key(0, 9000).bytes()[..20]))),
        ("limit", with_stream(0, |stream| stream.decode_delay = 1000)),
        ("stuffing", insert(stuffed_packet(UNKNOWN, 9, &[]))),
        ("stuffing", with_frames(|file| file.frame(Frame { stuffing: 9, ..delta(0, 130) }))),
        ("reserved-bytes", with_main(|main| (main.flags, main.reserved) = (Some(0), reserved()))),
        ("reserved-bytes", with_stream(1, |stream| stream.reserved = reserved())),
        ("reserved-bytes", with_info(&[Info { reserved: reserved(), ..Info::default() }])),
        ("reserved-bytes", with_frames(|file| file.sync_with(120, 2, &reserved()))),
        ("reserved-bytes", with_index(|index| index.reserved = reserved())),
        (
            "old-version reserved-bytes",
            with_main(|main| (main.version, main.elision) = (2, Some(vec![vec![1]]))),
        ),
    ]
}

fn layout() -> Vec<Case> {
    let changed = |edit: fn(&mut File)| {
        with_end(|file| {
            edit(file.headers());
            file.headers().write_index()
        })
    };
    let big = || Frame::new(0, 130, &[0; 20_000]);
    let with_front = |stale: u64, end: fn(&mut File) -> &mut File| {
        let mut file = blank();
        file.index.max_pts = stale;
        file.headers().write_index().index.max_pts = 0;
        end(closing(opening(&mut file))).bytes.clone()
    };
    vec![
        ("header-order", with_headers(|file| file.streams.swap(0, 1))),
        ("header-order", changed(|file| _ = file.streams.pop())),
        ("header-order", with_frames(|file| file.raw(&StreamHeader::video(0).packet()))),
        ("header-order", with_headers(|file| _ = file.raw(&packet(UNKNOWN, &[])))),
        (
            "header-order",
            with_end(|file| {
                let [video, audio] = [0, 1].map(|id| file.streams[id].packet());
                let set = [file.main.packet(), video, file.info[0].packet(), audio].concat();
                file.raw(&set).headers().write_index()
            }),
        ),
        ("header-identical", changed(|file| file.main.max_distance = 4096)),
        ("header-identical", changed(|file| file.streams[1].format[0] = 16_000)),
        ("header-copies", with_end(|file| file.headers().write_index())),
        ("header-at-end", with_end(|file| file.headers().headers().sync(9000, 0))),
        ("syncpoint-after-headers", blank().headers().frame(key(0, 0)).finish()),
        ("header-placement syncpoint-after-headers", with_frames(|file| file.headers())),
        (
            "header-placement syncpoint-after-headers",
            with_frames(|file| file.headers().sync(120, 2).raw(&packet(UNKNOWN, &[]))),
        ),
        ("max-distance", with_frames(|file| file.frame(big()).frame(big()))),
        ("max-distance", with_frames(|file| file.raw(&packet(UNKNOWN, &[0; 20_000])).frame(big()))),
        (
            "header-placement",
            with_frames(|file| fill_to(file, 4096).frame(delta(0, 130)).headers().sync(140, 2)),
        ),
        ("index-position", with_end(|file| file.headers().headers().sync(9000, 0).write_index())),
        ("index-at-end", with_end(|file| file.headers().write_index().headers())),
        (
            "index-max-pts index-syncpoints",
            with_front(5, |file| file.headers().headers().write_index()),
        ),
        (
            "index-identical index-max-pts index-syncpoints",
            with_front(5, |file| {
                file.headers().write_index().index.max_pts = 6;
                file.headers().write_index()
            }),
        ),
    ]
}

fn headers() -> Vec<Case> {
    let base = |base| only_main(|main| main.time_bases.push(base));
    let elision = |count, len| only_main(|main| main.elision = Some(vec![vec![1; len]; count]));
    let aspect =
        |terms: [u64; 2]| with_stream(0, |stream| stream.format[2..4].copy_from_slice(&terms));
    vec![
        ("no-headers version", only_main(|main| main.version = 5)),
        ("old-version", with_main(|main| main.version = 2)),
        ("large-max-distance", with_main(|main| main.max_distance = 32_769)),
        ("no-headers time-base", only_main(|main| main.time_bases.clear())),
        ("no-headers time-base", base((0, 1))),
        ("no-headers time-base", base((1, 0))),
        ("no-headers time-base", base((1, 1 << 31))),
        ("no-headers time-base", base((1 << 31, 1))),
        ("time-base", base((2, 50))),
        ("time-base-duplicate", base((1, 1000))),
        ("many-time-bases", only_main(|main| main.time_bases.extend([(1, 2), (1, 3)]))),
        ("frame-code-table", with_code(|run| (run.flags, run.stream) = (STREAM_ID, 250))),
        ("frame-code-table", with_code(|run| run.mul = 16_384)),
        ("frame-code-table", with_code(|run| (run.size, run.count) = (16_383, 2))),
        ("frame-code-table", with_code(|run| run.pts_delta = 16_384)),
        ("frame-code-table", with_code(|run| run.pts_delta = -16_384)),
        ("frame-code-table", with_code(|run| run.reserved = 256)),
        ("frame-code-table", with_code(|run| run.more = vec![0, 128])),
        ("match-time-delta", with_code(|run| run.more = vec![signed(-32_768)])),
        ("frame-code-stream", with_code(|run| run.stream = 2)),
        ("edge-frame-codes", with_main(|main| main.runs[0].flags = 0)),
        ("edge-frame-codes", with_main(|main| main.runs[2].flags = 0)),
        ("elision no-headers", elision(128, 1)),
        ("elision no-headers", elision(1, 0)),
        ("elision no-headers", elision(1, 256)),
        ("elision no-headers", elision(5, 205)),
        ("main-flags", with_main(|main| main.flags = Some(2))),
        ("stream-id", with_headers(|file| file.streams.push(StreamHeader::subtitle(2)))),
        ("stream-class", with_stream(1, |stream| (stream.class, stream.format) = (4, vec![]))),
        ("fourcc", with_stream(0, |stream| stream.fourcc = b"abc".to_vec())),
        ("time-base-id", {
            let mut file = blank();
            file.streams[1].time_base_id = 1;
            file.headers().finish()
        }),
        ("msb-pts-shift", {
            let mut file = blank();
            file.streams[1].msb_pts_shift = 16;
            file.headers().finish()
        }),
        ("large-max-pts-distance", with_stream(0, |stream| stream.max_pts_distance = 1001)),
        ("picture-size", with_stream(0, |stream| stream.format[0] = 0)),
        ("picture-size", with_stream(0, |stream| stream.format[1] = 0)),
        ("aspect-ratio", aspect([0, 1])),
        ("aspect-ratio", aspect([1, 0])),
        ("aspect-ratio", aspect([8, 6])),
        ("colorspace", with_stream(0, |stream| stream.format[4] = 3)),
        ("sample-rate", with_stream(1, |stream| stream.format[0] = 0)),
        ("sample-rate", with_stream(1, |stream| stream.format[1] = 0)),
        ("raw-picture-size", with_stream(0, |stream| stream.fourcc = b"Y800".to_vec())),
        (
            "h264-bytestream",
            with_stream(0, |stream| {
                (stream.fourcc, stream.codec_data) = (b"H264".to_vec(), vec![1, 100])
            }),
        ),
    ]
}

fn frames() -> Vec<Case> {
    let add = |frame: Frame| with_frames(|file| file.frame(frame));
    let version_4 =
        |flags| move |file: &mut File| (file.main.version, file.main.flags) = (4, Some(flags));
    let side = |data: &[u8]| {
        with_both(version_4(0), |file| file.frame(Frame::new(0, 130, data).with(SIDE_DATA)))
    };
    let delayed = |file: &mut File| file.streams[0].decode_delay = 1;
    vec![
        ("frame-checksum", add(delta(0, 1121).without(CHECKSUM))),
        (
            "frame-checksum",
            with_frames(|file| file.sync(2000, 2).frame(delta(0, 3001).without(CHECKSUM))),
        ),
        (
            "frame-checksum",
            with_frames(|file| {
                file.sync(120, 2)
                    .frame(Frame::new(0, 130, &[0; 65_537]).without(CHECKSUM))
                    .sync(130, 2)
            }),
        ),
        ("side-data", add(delta(0, 130).with(SIDE_DATA))),
        ("side-data", side(&[0])),
        ("text", side(&[field_list(&[]), field_list(&[text_field(b"a", b"\xFF")])].concat())),
        ("eor-frame", add(key(0, 130).with(EOR))),
        ("eor-frame", add(Frame::eor(0, 130).without(KEY))),
        ("eor-unset", with_both(delayed, |file| file.frame(Frame::eor(0, 130)).frame(key(0, 140)))),
        ("final-eor", opening(blank().headers()).finish()),
        ("pts-range", add(Frame { coded_pts: u64::MAX, ..delta(0, 130) })),
        ("pts-order", with_frames(|file| file.frame(delta(0, 130)).frame(key(1, 129)))),
        ("dts-order", add(delta(0, 119))),
        ("keyframe-order", with_both(delayed, |file| file.frame(key(0, 140)).frame(key(0, 139)))),
        (
            "fixed-fps",
            with_both(
                |file| file.streams[0].flags = 1,
                |file| (4..9).fold(file, |file, n| file.frame(delta(0, 40 * n))),
            ),
        ),
        (
            "syncpoint-before-keyframe",
            with_frames(|file| file.frame(delta(0, 130)).frame(key(0, 1121))),
        ),
        ("global-key-pts", with_frames(|file| file.frame(delta(0, 130)).sync(129, 2))),
        ("global-key-pts", with_frames(|file| file.sync(131, 2).sync(130, 2).frame(delta(0, 130)))),
        ("back-pointer", with_frames(|file| file.sync(120, 1))),
        ("back-pointer", with_frames(|file| file.sync(120, 3))),
        ("back-pointer", with_frames(|file| file.sync(120, 2).frame(key(1, 130)).sync(130, 3))),
        (
            "back-pointer",
            with_both(delayed, |file| {
                file.sync(120, 2).frame(key(0, 200)).frame(key(1, 130)).sync(130, 3)
            }),
        ),
        (
            "back-pointer",
            with_frames(|file| {
                file.sync(120, 2)
                    .frame(Frame::eor(0, 130))
                    .sync(130, 2)
                    .frame(key(1, 140))
                    .sync(140, 3)
            }),
        ),
        ("transmit-ts", with_headers(version_4(1))),
        ("pipe-syncpoint", with_headers(version_4(2))),
        ("index-ptr", with_index(|index| index.index_ptr = Some(40))),
        ("index-max-pts", with_index(|index| index.max_pts = 8999)),
        ("index-max-pts", with_index(|index| index.max_pts = 9001)),
        ("index-syncpoints", with_index(|index| index.syncpoints[1] += 16)),
        ("index-syncpoints", with_index(|index| index.syncpoints[1] -= 16)),
        (
            "index-syncpoints",
            with_index(|index| {
                index.syncpoints.pop();
                index.entries.iter_mut().for_each(|entries| _ = entries.pop());
            }),
        ),
        ("index-keyframes", with_index(|index| index.entries[1][2] = Some((51, None)))),
        ("index-keyframes", with_index(|index| index.entries[1][2] = None)),
        ("index-keyframes", with_index(|index| index.entries[0][2] = Some((80, None)))),
        ("index-keyframes", with_index(|index| index.entries[1][2] = Some((50, Some(50))))),
        (
            "index-keyframes",
            with_end(|file| {
                file.sync(9000, 0).index.entries[0][3] = Some((120, None));
                file.headers().headers().write_index()
            }),
        ),
    ]
}

fn info() -> Vec<Case> {
    let long_name = [b"X-", &[b'a'; 62][..]].concat();
    vec![
        ("text", with_field(text_field(b"Title", b"caf\xE9"))),
        ("text", with_field(text_field(b"Title", b"end\0"))),
        ("text", with_field(text_field(b"X-\xC3", b""))),
        ("text", with_field(binary_field(b"X-a", b"\0", b""))),
        ("text", with_field(binary_field(b"Title", b"UTF-8", b"\xFF"))),
        ("info-name-length", with_field(text_field(&long_name, b""))),
        ("info-type-length", with_field(binary_field(b"X-a", b"sixsix", b""))),
        ("info-name", with_field(unsigned_field(b"\x1B[2Jtrack", 1))),
        ("cover-type", with_field(binary_field(b"Cover", b"GIF", b""))),
        ("stream-id", with_info(&[Info { stream_id_plus1: 3, ..Info::default() }])),
        ("disposition", with_stream(1, |stream| *stream = StreamHeader::video(1))),
        ("info-repeated", with_frames(|file| file.raw(&Info::text(b"Author", b"").packet()))),
        (
            "info-repeated",
            with_end(|file| {
                file.headers().info.clear();
                file.headers().write_index()
            }),
        ),
        (
            "chapter-region",
            with_info(&[
                Info::chapter(-1, 0, 10),
                Info { stream_id_plus1: 1, ..Info::chapter(-1, 0, 11) },
            ]),
        ),
        ("chapter-overlap", with_info(&[Info::chapter(2, 0, 11), Info::chapter(1, 10, 5)])),
        (
            "chapter-id",
            with_info(&[
                Info::chapter(1, 0, 10),
                Info::chapter(-1, 0, 10),
                Info::chapter(3, 10, 5),
            ]),
        ),
    ]
}

fn cases() -> impl Iterator<Item = Case> {
    [framing(), layout(), headers(), frames(), info()].into_iter().flatten()
}

#[test]
fn each_file_breaks_its_rule_and_no_other() {
    let mut wrong = vec![];
    for (number, (expected, bytes)) in cases().enumerate() {
        let (findings, _) = run(&bytes);
        let mut rules: BTreeSet<_> = findings.iter().map(|finding| finding.rule).collect();
        // A stream's last frames can be lost with the damage.
        rules.retain(|&rule| rule != "final-eor" || expected == rule);
        if rules != expected.split(' ').collect() {
            wrong.push(format!("case {number}, {expected}: {findings:#?}"));
        }
        for finding in findings {
            assert!(finding.offset <= bytes.len() as u64);
            assert!(finding.message.bytes().all(|byte| matches!(byte, b' '..=b'~')), "{finding:?}");
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn the_manual_and_these_files_have_every_rule() {
    let quoted = |text: &'static str, before, after| {
        text.split(before).skip(1).map(move |rest| rest.split(after).next().unwrap())
    };
    let (errors, warnings) =
        include_str!("../../docs/validator.md").split_once("## Warnings").unwrap();
    let rows = |text, severity| quoted(text, "\n| `", '`').map(move |rule| (rule, severity));
    let documented: BTreeSet<_> =
        rows(errors, Severity::Error).chain(rows(warnings, Severity::Warning)).collect();
    let found: BTreeSet<_> = cases()
        .flat_map(|case| run(&case.1).0)
        .map(|finding| (finding.rule, finding.severity))
        .collect();
    assert_eq!(documented, found);
    let defined: BTreeSet<_> =
        quoted(include_str!("../../src/check/rules.rs"), ", \"", '"').collect();
    assert_eq!(defined, found.iter().map(|rule| rule.0).collect());
}

#[test]
fn a_finding_has_the_offset_of_what_is_wrong() {
    let offsets =
        |bytes: &[u8]| run(bytes).0.iter().map(|finding| finding.offset).collect::<Vec<_>>();
    let after_opening = opening(blank().headers()).position();
    assert_eq!(offsets(&with_frames(|file| file.sync(120, 1))), [after_opening]);
    assert_eq!(offsets(&with_frames(|file| file.frame(delta(0, 119)))), [after_opening]);
    assert_eq!(
        offsets(&with_frames(|file| file.sync(131, 2).frame(delta(0, 130)))),
        [after_opening]
    );
    // A header's field is reported once, in the first copy: after the startcode, forward_ptr, the id and the class.
    let fourcc = FILE_ID.len() + blank().main.packet().len() + 8 + 3;
    assert_eq!(offsets(&with_stream(0, |stream| stream.fourcc.clear())), [fourcc as u64]);
    let bytes = with_index(|index| index.index_ptr = Some(0));
    assert_eq!(offsets(&bytes), [bytes.len() as u64 - 12]);
}

#[test]
fn errors_are_capped_and_warnings_come_once() {
    let bytes = with_both(
        |file| file.info = vec![Info::text(b"one", b""), Info::text(b"two", b"")],
        |file| (0..50).fold(file, |file, _| file.frame(Frame { stuffing: 9, ..delta(0, 130) })),
    );
    let (findings, summary) = run(&bytes);
    assert_eq!(
        (findings.len(), summary.errors, summary.unreported_errors, summary.warnings),
        (21, 50, 30, 1)
    );
    assert!(!summary.is_valid());
}
