//! Files put together byte by byte from the specification, and files of the old libnut.

use nut::*;

use crate::recording::*;
use crate::support::build::{self, *};
use crate::support::build::{Frame, Info};
use crate::support::{Host, Row, rows, tools};

fn open(file: &[u8]) -> Demuxer<Host> {
    Demuxer::open(Host::file(file), ReadOptions::default()).unwrap()
}

fn one_stream(change: impl FnOnce(&mut Main)) -> File {
    let mut main = Main::new(1);
    change(&mut main);
    File::new(main, vec![StreamHeader::video(0)])
}

#[test]
fn unknown_packets_reserved_fields_and_stuffing_are_passed_over() {
    let mut file = one_stream(|main| {
        main.runs[1].more = vec![0, 0, 77, 78];
        (main.flags, main.reserved) = (Some(0), vec![1, 2, 3]);
    });
    file.streams[0].reserved = vec![0xFF; 5000];
    file.info = vec![Info { reserved: vec![9], ..Info::text(b"Title", b"x") }];
    file.headers().raw(&build::packet(UNKNOWN, &[1; 9000])).sync_with(0, 0, &[5, 6, 7]);
    file.frame(Frame {
        reserved: vec![1, 1 << 40, 3],
        stuffing: 8,
        ..Frame::key(0, 0, b"one").with(RESERVED | MATCH_TIME)
    });
    file.raw(&stuffed_packet(UNKNOWN, 8, b"")).frame(Frame::new(0, 1, b"two").with(SIDE_DATA));
    file.raw(&build::packet(SYNCPOINT, &[&[0x80; 500][..], &[1, 0]].concat()))
        .frame(Frame::new(0, 2, b"three"));
    let wanted = [
        row(0, 0, true, b"one".into()),
        row(0, 1, false, b"two".into()),
        row(0, 2, false, b"three".into()),
    ];
    assert_read_every_way(&file.finish(), &wanted);
}

#[test]
fn elision_headers_are_put_back_on_small_frames_only() {
    let mut file = one_stream(|main| main.elision = Some(vec![b"AB".into(), b"xyz".into()]));
    let elided = |pts, number, size, data: &[u8]| Frame {
        header_idx: number,
        size_msb: size,
        ..Frame::key(0, pts, data).with(HEADER_IDX)
    };
    file.headers().sync(0, 0).frame(elided(0, 2, 4, b"!")).frame(elided(1, 1, 2, b""));
    file.frame(elided(2, 1, 4096, &[0; 4094])).frame(elided(3, 1, 4097, &[0; 4097]));
    let payloads =
        [b"xyz!".to_vec(), b"AB".into(), [&b"AB"[..], &[0; 4094]].concat(), vec![0; 4097]];
    let wanted: Vec<Row> = (0..).zip(payloads).map(|(pts, data)| row(0, pts, true, data)).collect();
    assert_read_every_way(&file.finish(), &wanted);
}

#[test]
fn side_data_is_kept_apart_from_the_payload() {
    let mut file = one_stream(|main| {
        (main.version, main.elision, main.flags) = (4, Some(vec![b"AB".into()]), Some(1))
    });
    let lists = [
        field_list(&[unsigned_field(b"SkipStart", 312)]),
        field_list(&[text_field(b"Note", b"hi")]),
    ]
    .concat();
    let stored = [&lists[..], b"cd"].concat();
    let frame = Frame {
        header_idx: 1,
        size_msb: stored.len() as u64 + 2,
        ..Frame::key(0, 0, &stored).with(SIDE_DATA | HEADER_IDX)
    };
    file.headers().sync_with(0, 0, &[0]).frame(frame).frame(Frame::new(0, 1, b"plain"));
    let mut demuxer = open(&file.finish());
    assert_eq!(demuxer.next_frame().unwrap().unwrap().len, 4);
    let lists = demuxer.side_data().unwrap();
    assert_eq!(
        (lists.side.get("SkipStart"), lists.meta.get("Note")),
        (Some(Value::Unsigned(312)), Some(Value::Text(b"hi")))
    );
    assert_eq!(demuxer.payload().unwrap(), b"ABcd");
    demuxer.next_frame().unwrap();
    assert_eq!(demuxer.side_data(), None);
}

#[test]
fn a_stream_of_a_reserved_class_keeps_its_number_and_gives_no_frames() {
    let mut file = File::new(
        Main::new(2),
        vec![StreamHeader::new(0, 9, b"????", &[1, 2]), StreamHeader::audio(1)],
    );
    file.headers()
        .sync(0, 0)
        .frame(Frame::key(0, 0, b"no"))
        .frame(Frame::key(1, 0, b"yes"))
        .frame(Frame::key(0, 5, b"no"));
    let bytes = file.finish();
    assert_eq!(open(&bytes).streams()[0].class, Class::Reserved(9));
    assert_read_every_way(&bytes, &[row(1, 0, true, b"yes".into())]);
}

#[test]
fn a_later_info_packet_replaces_an_earlier_one_and_only_news_is_announced() {
    let mut file = one_stream(|_| {});
    let old_style =
        Info { fields: vec![binary_field(b"Title", b"UTF-8", b"new")], ..Info::default() };
    file.info = vec![Info::text(b"Title", b"old"), Info::chapter(-3, 5, 6), old_style];
    file.headers()
        .sync(0, 0)
        .frame(Frame::key(0, 0, b"a"))
        .headers()
        .sync(0, 0)
        .frame(Frame::key(0, 1, b"b"));
    file.raw(&Info::text(b"Title", b"old").packet()).frame(Frame::key(0, 2, b"c"));
    let mut demuxer = open(&file.finish());
    let titles: Vec<_> =
        demuxer.info().iter().map(|info| (info.chapter, info.fields.get("Title"))).collect();
    assert_eq!(titles, [(-3, None), (0, Some(Value::Text(b"new")))]);
    let is_info: Vec<bool> = std::iter::from_fn(|| demuxer.next_event().ok())
        .map(|event| event == Event::Info)
        .collect();
    assert_eq!(is_info, [false, false, true, false]);
    assert_eq!(demuxer.latest_info().unwrap().fields.get("Title"), Some(Value::Text(b"old")));
}

#[test]
fn frames_that_only_break_the_ordering_rule_are_delivered() {
    let mut file = File::new(Main::new(2), vec![StreamHeader::video(0), StreamHeader::audio(1)]);
    let order = [(0, 900), (1, 10), (0, 500), (1, 5)];
    file.headers().sync(800, 0);
    order
        .iter()
        .for_each(|&(stream, pts)| _ = file.frame(Frame::key(stream, pts, b"x").without(CHECKSUM)));
    assert_read_every_way(
        &file.finish(),
        &order.map(|(stream, pts)| row(stream as usize, pts, true, b"x".into())),
    );
}

#[test]
fn a_last_frame_that_stretches_max_distance_is_taken_from_a_file() {
    let mut file = one_stream(|main| main.max_distance = 100);
    let frame = |pts| Frame::key(0, pts, &[1; 60]).without(CHECKSUM);
    file.headers().sync(0, 0).frame(frame(0)).frame(frame(1)).sync(1, 0).frame(frame(2));
    assert_eq!(read(&file.finish()).len(), 3);
}

#[test]
fn other_versions_and_other_files_are_refused_by_cause() {
    let refusal = |bytes: &[u8]| {
        Demuxer::open(Host::file(bytes), ReadOptions::default()).err().map(|error| error.kind())
    };
    for (version, kind) in
        [(1, Some(ErrorKind::BadVersion)), (2, None), (4, None), (5, Some(ErrorKind::BadVersion))]
    {
        assert_eq!(refusal(&one_stream(|main| main.version = version).finish()), kind);
    }
    assert_eq!(refusal(b""), Some(ErrorKind::NoHeaders));
    assert_eq!(refusal(&[7; 100_000]), Some(ErrorKind::NoHeaders));
    assert_eq!(refusal(&one_stream(|_| {}).finish()[..60]), Some(ErrorKind::Eof));
    assert_eq!(
        refusal(&one_stream(|main| main.stream_count = 2).finish()),
        Some(ErrorKind::StreamHeaders)
    );
    assert_eq!(
        refusal(&one_stream(|main| main.time_bases[0].1 = 0).finish()),
        Some(ErrorKind::Malformed)
    );
}

#[test]
fn files_of_the_old_libnut_are_read() {
    let Some(folder) = tools::corpus("nut") else { return };
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let lists: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|ending| ending == "json")).collect();
    assert!(!lists.is_empty());
    for list in lists {
        let wanted: Vec<(usize, u64, u8, usize, String)> =
            serde_json::from_slice(&std::fs::read(&list).unwrap()).unwrap();
        let mut demuxer = open(&std::fs::read(list.with_extension("nut")).unwrap());
        let all = rows(&mut demuxer);
        let got = all.iter().map(|row| (row.stream, row.pts, u8::from(row.key), row.data.len()));
        assert!(
            got.eq(wanted.into_iter().map(|(stream, pts, key, len, _)| (stream, pts, key, len))),
            "{list:?}"
        );
        let streams =
            demuxer.streams().iter().map(|stream| stream.copy_to(Heap::GLOBAL).unwrap()).collect();
        let recording = Recording { streams, rows: all };
        for options in [ReadOptions::default(), without_index()] {
            let mut demuxer =
                Demuxer::new(Memory(std::fs::read(list.with_extension("nut")).unwrap()), options);
            crate::seeking::seek_everywhere(&recording, &mut demuxer, &mut crate::support::Dice(1));
        }
    }
}
