//! Input made to cost time or memory. Work is measured in bytes read, since a timed test would be unreliable.

use nut::*;
use proptest::prelude::*;

use crate::recording::*;
use crate::seeking::metered;
use crate::support::build::{self, *};
use crate::support::{Dice, retry};

fn start() -> File {
    let mut file = File::new(Main::new(1), vec![StreamHeader::video(0)]);
    file.headers();
    file
}

/// Reads all of `file`, seeks in it, and returns how many frames it had.
fn exercise(demuxer: &mut Demuxer<impl Source>) -> Result<usize> {
    retry(|| demuxer.read_headers())?;
    let mut frames = 0;
    loop {
        match retry(|| demuxer.next_frame()) {
            Ok(Some(_)) => frames += usize::from(retry(|| demuxer.payload().map(|_| ())).is_ok()),
            Err(error) if error.kind() == ErrorKind::LimitExceeded => {}
            _ => break,
        }
    }
    for request in [Seek::backward(Target::Seconds(1.0)), Seek::forward(Target::Seconds(0.5))] {
        _ = retry(|| demuxer.seek(&request));
    }
    Ok(frames)
}

#[test]
fn work_is_linear_in_the_input() {
    const SIZE: usize = 1 << 20;
    let repeated = |unit: &[u8]| unit.repeat(SIZE / unit.len());
    let long_packet =
        |startcode: u64| checked(&[startcode.to_be_bytes().to_vec(), v(SIZE as u64 / 2)].concat());
    let long_frame = build::Frame { size_msb: SIZE as u64 / 2, ..build::Frame::key(0, 0, b"") };
    let bodies = [
        repeated(&SYNCPOINT.to_be_bytes()),
        repeated(&MAIN.to_be_bytes()),
        repeated(&syncpoint(0, 0)),
        repeated(&[0x80]),
        repeated(b"N"),
        repeated(&long_packet(MAIN)),
        repeated(&[syncpoint(0, 0), long_packet(INFO)].concat()),
        repeated(&[syncpoint(0, 0), long_frame.bytes(), vec![0]].concat()),
        [syncpoint(0, 0), vec![1], repeated(&[0x80])].concat(),
        Dice(1).bytes(SIZE),
    ];
    for (number, body) in bodies.iter().enumerate() {
        for file in [body.clone(), [&start().bytes[..], body].concat()] {
            let (source, bytes) = metered(&file);
            _ = exercise(&mut Demuxer::new(source, ReadOptions::default()));
            assert!(bytes.get() < 24 * SIZE, "body {number}: {} bytes were read", bytes.get());
        }
    }
}

fn refusal(file: &[u8], change: impl FnOnce(&mut Limits)) -> Option<Error> {
    let mut options = ReadOptions::default();
    change(&mut options.limits);
    Demuxer::open(Memory(file), options).err()
}

#[test]
fn each_limit_refuses_by_name_and_only_past_it() {
    let mut file = File::new(Main::new(3), (0..3).map(StreamHeader::video).collect());
    file.streams[1].codec_data = vec![1; 5000];
    file.info =
        vec![build::Info { fields: vec![unsigned_field(b"X-a", 1); 9], ..Default::default() }];
    let (packet_len, file) = (file.streams[1].body().len(), file.finish());
    type Field = fn(&mut Limits) -> &mut usize;
    let cases: [(Field, usize, &str); 3] = [
        (|l| &mut l.streams, 3, "streams"),
        (|l| &mut l.packet_bytes, packet_len, "packet"),
        (|l| &mut l.info_fields, 10, "fields"),
    ];
    for (field, enough, name) in cases {
        assert_eq!(refusal(&file, |limits| *field(limits) = enough), None);
        let error = refusal(&file, |limits| *field(limits) = enough - 1).unwrap();
        assert!(
            error.kind() == ErrorKind::LimitExceeded && error.message().contains(name),
            "{error}"
        );
    }
}

#[test]
fn a_frame_over_the_limit_is_an_error_once() {
    let mut file = start();
    file.sync(0, 0)
        .frame(build::Frame::key(0, 0, &[0; 101]))
        .sync(0, 0)
        .frame(build::Frame::key(0, 1, &[0; 100]));
    let mut options = ReadOptions::default();
    options.limits.frame_bytes = 100;
    let mut demuxer = Demuxer::open(Memory(file.finish()), options).unwrap();
    assert_eq!(demuxer.next_frame().unwrap_err().kind(), ErrorKind::LimitExceeded);
    assert_eq!(
        demuxer.next_frame().unwrap().map(|frame| (frame.pts, frame.after_loss)),
        Some((1, true))
    );
}

#[test]
fn a_huge_count_in_a_tiny_packet_is_refused() {
    let huge = 1 << 60;
    let main = |body: &[u64]| [FILE_ID, &build::packet(MAIN, &vs(body))].concat();
    assert_eq!(
        refusal(&main(&[3, 1, 32_768, huge, 1, 25]), |_| {}).unwrap().kind(),
        ErrorKind::Malformed
    );
    assert_eq!(
        refusal(&main(&[3, 1, 32_768, 1, 1, 25, 0, huge]), |_| {}).unwrap().kind(),
        ErrorKind::Malformed
    );
    let many = [FILE_ID, &Main { stream_count: huge, ..Main::new(1) }.packet()].concat();
    assert_eq!(refusal(&many, |_| {}).unwrap().kind(), ErrorKind::LimitExceeded);
    for bad in [
        build::packet(INFO, &vs(&[0, 0, 0, 0, huge])),
        build::packet(INDEX, &vs(&[0, huge, 1, 1, 1, 1, 1, 1, 1, 1, 1])),
    ] {
        let mut file = start();
        file.raw(&bad).sync(0, 0).frame(build::Frame::key(0, 0, b"x"));
        assert_eq!(read(&file.bytes).len(), 1);
    }
}

#[test]
fn large_codec_data_and_info_are_within_the_limits() {
    let mut recording = Recording::movie(1, 100, 1);
    let large = vec![7; (64 << 20) + 1];
    recording.streams[0].codec_data = Buf::copy_of(Heap::GLOBAL, &large).unwrap();
    let mut info = nut::Info::default();
    info.fields.push("Cover", Value::Binary { kind: b"PNG", data: &large }).unwrap();
    let info = [info];
    let file = recording.write_with(&info, &options(|options| options.realtime = true));
    let mut demuxer = Demuxer::open(Pipe(&file[..]), ReadOptions::default()).unwrap();
    assert!(demuxer.streams() == recording.streams && demuxer.info() == info);
    assert_eq!(exercise(&mut demuxer), Ok(recording.rows.len()));
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn random_damage_gives_the_same_frames_however_the_input_arrives(seed: u64) {
        let mut dice = Dice(seed);
        let mut file = Recording::random(seed).write(&random_options(&mut dice));
        file.truncate(100_000);
        for _ in 0..dice.pick(&[1, 10, 300]) {
            let reach = dice.pick(&[400, 100_000]).min(file.len());
            let at = dice.below(reach);
            file[at] = dice.roll() as u8;
        }
        let counts: Vec<_> = every_way(&file, seed).iter_mut().map(|(_, demuxer)| exercise(demuxer).ok()).collect();
        prop_assert_eq!(counts[1], counts[3], "a pipe, at once and in trickles");
        prop_assert_eq!(counts[0].is_some(), counts[2].is_some(), "a file, at once and in trickles");
    }
}
