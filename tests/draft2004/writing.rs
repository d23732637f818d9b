//! The writer's bytes against the rules of the text.

use nut::formats::draft2004::{DraftWriter, can_store};
use nut::{Class, ErrorKind, Info, Memory, Packet, Stream, TimeBase, Value};

use crate::support::{Dice, Row, rows};
use crate::*;

pub fn streams(audio_count: usize) -> Vec<Stream> {
    let mut video = Stream::video(b"XVID", TimeBase::new(1, 25).unwrap(), 64, 48);
    video.decode_delay = 1;
    let audio = || Stream::audio(b"U\0", TimeBase::new(1, 48_000).unwrap(), 48_000, 2);
    [video].into_iter().chain((0..audio_count).map(|_| audio())).collect()
}

/// Frames in the order of their dts, with B-frames, jumps in time and sizes on both sides of `max_distance`.
pub fn frames(streams: usize, seed: u64) -> Vec<Row> {
    let (mut dice, mut rows, mut tick) = (Dice(seed), Vec::new(), 0);
    for group in 0..60 {
        for (step, pts) in [tick + 3, tick + 1, tick + 2].into_iter().enumerate() {
            for stream in 0..streams {
                let pts = if stream == 0 { pts } else { (tick + step as u64) * 1920 };
                let len = dice.pick(&[1, 50, 50, 700, 700, if stream == 0 { 40_000 } else { 3 }]);
                let (key, len) = (stream > 0 || (step == 0 && group % 4 == 0), dice.below(len));
                rows.push(Row { stream, pts, key, eor: false, data: dice.bytes(len) });
            }
        }
        tick += dice.pick(&[3, 3, 3, 66, 5000]);
    }
    rows
}

pub fn write(streams: &[Stream], info: &[Info], rows: &[Row]) -> Vec<u8> {
    let mut writer = DraftWriter::new(Vec::new(), streams, info).unwrap();
    for row in rows {
        writer.write(&Packet::new(row.stream, row.pts, &row.data).with_key(row.key)).unwrap();
    }
    writer.finish().unwrap();
    writer.into_inner()
}

pub fn tags() -> Vec<Info> {
    let mut all = [(); 3].map(|()| Info::default());
    let values = [
        ("Title", Value::Text("東京".as_bytes())),
        ("Cover", Value::Binary { kind: b"PNG", data: b"\0\xFF" }),
        ("Cover", Value::Binary { kind: b"X-GIF", data: b"" }),
        ("Source", Value::Text(b"DVD")),
        ("X-Count", Value::Unsigned(300)),
        ("X-Gain", Value::Signed(-3)),
        ("X-Rate", Value::Rational { num: -2, den: 3 }),
        ("X-Cue", Value::Time(TimeBase::new(1, 25).unwrap().at(7))),
    ];
    values.into_iter().for_each(|(name, value)| all[0].fields.push(name, value).unwrap());
    all[1].stream = Some(1);
    all[1].fields.push("Language", Value::Text(b"eng")).unwrap();
    (all[2].chapter, all[2].start, all[2].len) = (1, TimeBase::MILLISECONDS.at(40), 1000);
    all[2].fields.push("Title", Value::Text(b"One")).unwrap();
    all.into()
}

/// The `v`s that `bytes` consist of.
fn numbers(bytes: &[u8]) -> Vec<u64> {
    let value =
        |bytes: &[u8]| bytes.iter().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7F));
    bytes.split_inclusive(|&byte| byte < 0x80).map(value).collect()
}

#[test]
fn frames_and_tags_come_back() {
    for audio_count in [1, 2, 30] {
        let (streams, frames) = (streams(audio_count), frames(audio_count + 1, 1));
        let mut reader = open(Memory(write(&streams, &tags(), &frames)));
        assert_eq!((reader.streams(), reader.info()), (&streams[..], &tags()[..]));
        assert_eq!((rows(&mut reader), reader.damage().regions()), (frames, 0));
    }
}

#[test]
fn headers_have_the_bytes_of_the_text_three_times() {
    let file = write(&streams(0), &tags()[2..], &[]);
    let main = positions(&file, MAIN);
    assert_eq!((main.len(), main[0]), (3, FILE_ID.len()));
    assert_eq!(file[main[0] + 9..][..12], [1, 2, 1, 0x82, 0x80, 0, 0x82, 0x80, 0, 0x87, 0x68, 1]);
    for (startcode, body) in [
        (STREAM, &b"\0\0\x04XVID\0\x19\x01\x07\x01\0\0\x40\x30\0\0\0"[..]),
        (INFO, b"\x06\x01\x07\x28\x08\x88\x10\x0A\x03One\0"),
        (INDEX, b"\0\0"),
    ] {
        let packet = [startcode, &[body.len() as u8 + 13], body].concat();
        assert!(!positions(&file, &[&packet, &adler(&packet)[..]].concat()).is_empty(), "{body:?}");
    }
}

#[test]
fn sync_points_and_the_index_keep_their_distances() {
    let file = write(&streams(1), &[], &frames(2, 2));
    let mut reader = open(Memory(&file));
    let frames: Vec<_> = std::iter::from_fn(|| reader.next_frame().unwrap()).collect();
    for pair in positions(&file, SYNC).windows(2).filter(|pair| pair[1] - pair[0] > 32_768) {
        assert_eq!(
            frames
                .iter()
                .filter(|frame| (pair[0]..pair[1]).contains(&(frame.position as usize)))
                .count(),
            1
        );
    }
    let mut indexes = positions(&file, INDEX);
    assert!(indexes.len() == 2 && positions(&file, MAIN).len() > 3);
    indexes.push(file.len());
    for (stream, pair) in indexes.windows(2).enumerate() {
        let fields = numbers(&file[pair[0] + 8..pair[1] - 4]);
        assert_eq!(
            fields[..3],
            [pair[1] - pair[0], stream, (fields.len() - 3) / 2].map(|value| value as u64)
        );
        let mut keys = frames.iter().filter(|frame| frame.stream == stream && frame.key);
        let (mut pts, mut position) = (0, 0);
        for entry in fields[3..].chunks(2) {
            (pts, position) = (pts + entry[0], position + entry[1]);
            let passed = keys
                .position(|key| (key.pts, key.position) == (pts, position))
                .expect("no such keyframe");
            assert!(passed == 0 || entry[1] <= 32_768);
        }
        assert_eq!(keys.next(), None);
    }
}

#[test]
fn streams_are_sorted_by_class_with_their_frames_and_tags() {
    let mut streams = streams(1);
    streams.push(Stream::new(Class::Subtitle, b"UTF8", TimeBase::MILLISECONDS));
    streams.rotate_left(2);
    let row = |stream| Row { stream, pts: 0, key: true, eor: false, data: vec![1] };
    let mut reader = open(Memory(write(&streams, &tags()[1..2], &[row(0), row(1), row(2)])));
    streams.rotate_left(1);
    assert_eq!((reader.streams(), reader.info()[0].stream), (&streams[..], Some(0)));
    assert_eq!(rows(&mut reader), [row(2), row(0), row(1)]);
}

#[test]
fn what_cannot_be_stored_is_refused() {
    let data = [Stream::new(Class::Data, b"data", TimeBase::SECONDS)];
    let mut sink = Vec::new();
    assert!(!can_store(&data[0]));
    assert_eq!(
        DraftWriter::new(&mut sink, &data, &[]).err().unwrap().kind(),
        ErrorKind::Unsupported
    );
    assert_eq!(sink, [0; 0]);

    let mut writer = DraftWriter::new(sink, &streams(0), &[]).unwrap();
    let key = |stream, pts| Packet::new(stream, pts, b"x").with_key(true);
    writer.write(&key(0, 5)).unwrap();
    for packet in [key(1, 6), key(0, 4), key(0, u64::MAX)] {
        assert_eq!(writer.write(&packet).unwrap_err().kind(), ErrorKind::InvalidArgument);
    }
    writer.finish().unwrap();
    assert!(writer.write(&key(0, 6)).is_err());
    assert_eq!(rows(&mut open(Memory(writer.into_inner()))).len(), 1);
}
