//! What the muxer writes, refuses and reports.

use std::io::{self, Write};

use nut::frame_flags::*;
use nut::*;

use crate::recording::*;
use crate::support::{Host, build, rows};

fn run(flags: u32, pts_step: i32, size_mul: u32, size: u32, count: u32) -> CodeRun {
    CodeRun { flags, pts_step, stream: 0, size_mul, size, count }
}

fn with_table(runs: &[CodeRun]) -> WriteOptions<'_> {
    let mut options = WriteOptions::default();
    options.frame_codes = Some(runs);
    options
}

fn data_stream() -> Vec<Stream> {
    vec![Stream::new(Class::Data, b"TEST", base(1, 1000))]
}

#[test]
fn a_small_file_has_the_bytes_of_the_specification() {
    let table = [run(INVALID, 0, 1, 0, 1), run(CODED, 0, 1, 0, 1), run(KEY, 40, 103, 3, 100)];
    let frames = vec![
        row(0, 0, true, b"a".into()),
        row(0, 40, true, b"bcde".into()),
        row(0, 80, true, vec![9; 90]),
    ];
    let file = Recording { streams: data_stream(), rows: frames }.write(&with_table(&table));

    // Version, streams, max_distance, one time base; four runs; no elision headers.
    let runs = [&[8192, 0][..], &[4096, 0], &[1, 4, 79, 103, 0, 3], &[8192, 2, 79, 153]].concat();
    let main = build::packet(
        build::MAIN,
        &build::vs(&[&[3, 1, 32_768, 1, 1, 1000][..], &runs, &[0]].concat()),
    );
    let stream = build::packet(
        build::STREAM,
        &[&[0, 3, 4][..], b"TEST", &build::vs(&[0, 14, 1000, 0, 0, 0])].concat(),
    );
    let headers = [main, stream].concat();
    let first_syncpoint = (25 + headers.len() as u64) / 16;
    // Size 90 is step 87 of the run from code 2, which passes over 'N'.
    let frames = [&[1, 33, 1, b'a'][..], &[3], b"bcde", &[90], &[9; 90]].concat();
    let index = build::packet(
        build::INDEX,
        &[&build::vs(&[80, 1, first_syncpoint, 5])[..], &25u64.to_be_bytes()].concat(),
    );
    assert_eq!(
        file,
        [build::FILE_ID, &headers, &build::syncpoint(0, 0), &frames, &headers, &headers, &index]
            .concat()
    );
}

#[test]
fn a_table_must_code_every_frame_within_the_bounds() {
    let any = CODED_PTS | SIZE_MSB | CHECKSUM;
    let uncoded = [
        run(any, 0, 3, 0, 3),
        run(any | KEY, 0, 1, 0, 1),
        run(any | KEY | EOR | RESERVED | MATCH_TIME | HEADER_IDX, 0, 0, 0, 1),
    ];
    for table in [&uncoded[..], &[run(CODED, 7, 5, 0, 5)]] {
        let mut recording = Recording::random(12);
        recording.streams.truncate(1);
        recording.rows.retain(|row| row.stream == 0);
        let file = recording.write(&with_table(table));
        assert_valid(&file, false);
        assert_same(&read(&file), &recording.rows, "with the caller's table");
    }
    let bad: [&[CodeRun]; 6] = [
        &[],
        &uncoded[..2],
        &[run(CODED, 0, 5, 0, 4)],
        &[run(CODED, 0, 1, 1, 1)],
        &[run(CODED, 16_384, 1, 0, 1)],
        &[CodeRun { stream: 1, ..run(CODED, 0, 1, 0, 1) }],
    ];
    for table in bad {
        let refusal = Muxer::new(vec![], &data_stream(), &[], &with_table(table)).err();
        assert_eq!(
            refusal.map(|error| error.kind()),
            Some(ErrorKind::InvalidArgument),
            "{table:?}"
        );
    }
}

#[test]
fn the_guessed_table_is_a_good_one_for_the_caller() {
    let recording = Recording::random(5);
    let table: Vec<CodeRun> = guess_frame_codes(&recording.streams).collect();
    assert_eq!(table.iter().map(|run| run.count).sum::<u32>(), 255);
    assert_same(
        &read(&recording.write(&with_table(&table))),
        &recording.rows,
        "with the guessed table",
    );
}

#[test]
fn a_refused_frame_leaves_the_file_valid() {
    let recording = Recording::movie(2, 300, 1);
    let mut muxer = Muxer::new(vec![], &recording.streams, &[], &WriteOptions::default()).unwrap();
    let mut full_eor = Packet::eor(0, 0);
    full_eor.data = b"x";
    for row in &recording.rows {
        muxer.write(&packet(row)).unwrap();
        for bad in [
            Packet::new(2, 0, b""),
            Packet::new(0, -1i64 as u64, b""),
            Packet::new(0, 1 << 63, b""),
            full_eor,
        ] {
            assert_eq!(muxer.write(&bad).unwrap_err().kind(), ErrorKind::InvalidArgument);
        }
    }
    muxer.write(&Packet::eor(0, 99)).unwrap();
    assert_eq!(
        muxer.write(&Packet::new(0, 100, b"")).unwrap_err().kind(),
        ErrorKind::InvalidArgument
    );
    muxer.finish().unwrap();
    assert_valid(muxer.get_ref(), false);
    assert_eq!(read(muxer.get_ref()).len(), recording.rows.len() + 1);
}

#[test]
fn frames_out_of_order_are_kept_and_counted() {
    let frames = [5000, 10, 6000, 20].map(|pts| row(0, pts, true, vec![1; 40]));
    let mut muxer =
        Muxer::new(vec![], &data_stream(), &[], &options(|options| options.max_distance = 32))
            .unwrap();
    frames.iter().for_each(|row| muxer.write(&packet(row)).unwrap());
    muxer.finish().unwrap();
    assert_eq!(muxer.late_frames(), 2);
    assert_read_every_way(muxer.get_ref(), &frames);
}

#[test]
fn spares_follow_powers_of_two_and_syncpoints_precede_keyframes() {
    let recording = Recording::movie(200, 2000, 1);
    let file = recording.write(&WriteOptions::default());
    let mut demuxer = Demuxer::open(Memory(&file), ReadOptions::default()).unwrap();
    let frames: Vec<Frame> = std::iter::from_fn(|| demuxer.next_frame().unwrap()).collect();
    let (copies, syncpoints) = (places(&file, build::MAIN), places(&file, build::SYNCPOINT));
    assert!(copies.len() >= 6);
    for &copy in &copies[1..copies.len() - 1] {
        let before = frames.iter().rfind(|frame| frame.position < copy as u64).unwrap();
        assert!(
            before.position < (1 << copy.ilog2()) + 20,
            "the copy at {copy} could have come earlier"
        );
    }
    for key in frames.iter().filter(|frame| frame.stream == 0 && frame.key) {
        assert!(
            syncpoints.iter().any(|&at| (1..24).contains(&(key.position as i64 - at as i64))),
            "{key:?}"
        );
    }
}

/// Keeps each write apart, and fails after a number of bytes.
struct Sink(Vec<Vec<u8>>, usize);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.push(bytes.to_vec());
        self.1 = self.1.checked_sub(bytes.len()).ok_or(io::ErrorKind::StorageFull)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_failed_write_ends_all_writing() {
    let recording = Recording::movie(30, 2000, 1);
    for (room, realtime) in [(0, true), (0, false), (50_000, true), (1_200_000, false)] {
        let options = options(|options| options.realtime = realtime);
        let mut muxer = Muxer::new(Sink(vec![], room), &recording.streams, &[], &options).unwrap();
        let error = recording.rows.iter().find_map(|row| muxer.write(&packet(row)).err()).unwrap();
        assert_eq!(error.io_kind(), Some(io::ErrorKind::StorageFull));
        let writes = muxer.get_ref().0.len();
        assert_eq!(
            [muxer.write(&Packet::new(1, 1 << 30, b"")), muxer.flush(), muxer.finish()],
            [Err(error); 3]
        );
        assert_eq!(muxer.get_ref().0.len(), writes);
    }
}

#[test]
fn in_real_time_each_frame_and_info_is_one_write() {
    let (recording, mut info) = (Recording::movie(3, 20_000, 1), Info::default());
    info.fields.push("Title", Value::Text(b"Next song")).unwrap();
    let options = options(|options| options.realtime = true);
    let mut muxer =
        Muxer::new(Sink(vec![], usize::MAX), &recording.streams, &[], &options).unwrap();
    for (number, row) in recording.rows.iter().enumerate() {
        muxer.write(&packet(row)).unwrap();
        muxer.write_info(&info).unwrap();
        assert_eq!(muxer.get_ref().0.len(), 3 + 2 * number);
    }
    muxer.finish().unwrap();
    let writes = muxer.into_inner().0;
    let mut late = Demuxer::new(
        Host::pipe(&[writes[0].clone(), writes[101..].concat()].concat()),
        ReadOptions::default(),
    );
    assert_same(&rows(&mut late), &recording.rows[50..], "a late client");
    assert_eq!(late.latest_info(), Some(&info));
}

#[test]
fn a_flush_hands_over_what_was_held_back() {
    let recording = Recording::movie(1, 300, 1);
    let mut muxer = Muxer::new(vec![], &recording.streams, &[], &WriteOptions::default()).unwrap();
    recording.rows.iter().for_each(|row| muxer.write(&packet(row)).unwrap());
    assert!(muxer.get_ref().is_empty());
    muxer.flush().unwrap();
    assert_same(&read(muxer.get_ref()), &recording.rows, "after the flush");
}

#[test]
fn text_is_made_valid_and_aspect_ratios_are_reduced() {
    let (mut recording, mut info) = (Recording::movie(1, 100, 1), Info::default());
    let video =
        Video { width: 720, height: 576, sample_width: 32, sample_height: 30, colorspace: 1 };
    recording.streams[0].class = Class::Video(video);
    info.fields.push("é".repeat(40), Value::Text(b"caf\xE9\0")).unwrap();
    let file = recording.write_with(&[info], &WriteOptions::default());
    assert_valid(&file, false);
    let demuxer = Demuxer::open(Memory(file), ReadOptions::default()).unwrap();
    assert_eq!(
        demuxer.streams()[0].class,
        Class::Video(Video { sample_width: 16, sample_height: 15, ..video })
    );
    assert_eq!(
        demuxer.info()[0].fields.get("é".repeat(31)),
        Some(Value::Text("caf\u{FFFD}".as_bytes()))
    );
}

#[test]
fn an_info_time_too_late_to_store_becomes_the_latest() {
    let (recording, mut info) = (Recording::movie(1, 100, 1), Info::default());
    (info.chapter, info.start) = (-1, TimeBase::MILLISECONDS.at(i64::MAX as u64));
    let file = recording.write_with(&[info], &WriteOptions::default());
    let demuxer = Demuxer::open(Memory(file), ReadOptions::default()).unwrap();
    // There are three time bases.
    assert_eq!(demuxer.info()[0].start, TimeBase::MILLISECONDS.at(u64::MAX / 3 - 1));
}

#[test]
fn chapter_ids_can_be_unsigned_as_in_july_2006() {
    let (recording, mut info) = (Recording::movie(1, 100, 1), [Info::default()]);
    info[0].chapter = 2;
    let old = options(|options| options.unsigned_chapter_id = true);
    let file = recording.write_with(&info, &old);
    for (unsigned, chapter) in [(true, 2), (false, -1)] {
        let mut options = ReadOptions::default();
        options.unsigned_chapter_id = unsigned;
        assert_eq!(Demuxer::open(Memory(&file), options).unwrap().info()[0].chapter, chapter);
    }
    info[0].chapter = -1;
    assert!(Muxer::new(vec![], &recording.streams, &info, &old).is_err());
}

#[test]
fn version_2_never_puts_the_first_syncpoint_where_the_old_libnut_loses_it() {
    for extra in 0..16 {
        let mut recording = Recording::movie(1, 100, 1);
        recording.streams[0].codec_data = Buf::filled(Heap::GLOBAL, extra, 0).unwrap();
        let file = recording.write(&options(|options| options.profile = Profile::Version2));
        assert_ne!(places(&file, build::SYNCPOINT)[0] % 16, 15);
        assert_valid(&file, false);
    }
}

#[test]
fn the_files_length_is_stored_with_chapter_0_in_any_time_base() {
    let mut whole = Info::default();
    (whole.start, whole.len) = (base(1, 90_000).at(7), 900_000);
    let (streams, info) = ([Stream::video(b"TEST", base(1, 25), 16, 16)], [whole]);
    let mut muxer = Muxer::new(Vec::new(), &streams, &info, &WriteOptions::default()).unwrap();
    muxer.finish().unwrap();
    let demuxer = Demuxer::open(Memory(muxer.into_inner()), ReadOptions::default()).unwrap();
    assert_eq!(demuxer.info(), info);
}
