//! A file worked out from the text, byte by byte.

use nut::{Audio, Class, ErrorKind, Event, Memory, TimeBase, Value, Video};

use crate::support::{Dice, Host, Row, retry, rows};
use crate::*;

/// A packet below 128 bytes, whose checksum leaves out the first `unchecked` of them.
fn packet_from(unchecked: usize, startcode: &[u8], body: &[u8]) -> Vec<u8> {
    let bytes = [startcode, &[body.len() as u8 + 13], body].concat();
    [&bytes, &adler(&bytes[unchecked..])[..]].concat()
}

fn packet(startcode: &[u8], body: &[u8]) -> Vec<u8> {
    packet_from(0, startcode, body)
}

fn headers(unchecked: usize) -> Vec<u8> {
    let main: [&[u8]; 7] = [
        // Branch, version, 3 streams, distances of 100, and 10 global ticks a second.
        &[1, 2, 3, 100, 100, 10, 1],
        // Codes 0 and 1, one without and one with K: all is coded, and the multiplier is 1 from the start.
        &[1, 0, 3, 0],
        // 2 to 77: stream 0, a step of +3, sizes from 0.
        &[0, 3, 5, 76, 1],
        // 78 is invalid.
        &[4, 2, 5, 1],
        // 79 to 82: keyframes of stream 1, a step of -1, sizes from 2 and 4 more for each msb, a reserved field.
        &[3, 7, 2, 4, 2, 2, 1, 4, 99],
        // The rest is invalid, with a count that overshoots. Reserved bytes follow.
        &[4, 2, 0, 0x82, 0],
        &[7, 7],
    ];
    // 30000/1001 frames a second, a shift of 8, a delay of 1, fixed fps, and 320 by 100 with pixels of 4 by 3.
    let video = b"\0\0\x04XVID\0\x81\xEA\x30\x87\x69\x08\x01\x80\x02hi\x82\x40\x64\x04\x03\x01";
    // 375/8 ticks a second and 48 kHz, with stuffing before the channels.
    let audio = b"\x01\x20\x02U\0\x7F\x82\x77\x08\x04\0\x01\0\x82\xF7\0\x01\x80\x80\x02";
    let reserved = b"\x02\x41\x02??\0\x01\x01\0\0\0\0";
    let packets =
        [(MAIN, &main.concat()[..]), (STREAM, video), (STREAM, audio), (STREAM, reserved)];
    packets.map(|(startcode, body)| packet_from(unchecked, startcode, body)).concat()
}

fn file_with(unchecked: usize) -> Vec<u8> {
    let tags = packet(
        INFO,
        b"\x0A\x01T\x01\x04JPEG\x03X-a\x01\xFF\x02\x03X-b\x01b\x03\x03X-c\x81\0\x04\x03X-d\x04\0",
    );
    let parts: [&[u8]; 17] = [
        FILE_ID,
        &headers(unchecked),
        &tags,
        &packet(INFO, b"\x05\x01\x06\x01\x07\x0A\x08\x1E\x0F\x01k\0"),
        // The text's example: a full timestamp of 257, then the low bits of 255 and 256; then a step.
        &[SYNC, &[0]].concat(),
        b"\x01\0\x84\x01\x01I",
        b"\0\0\x81\x7F\x01B\0\0\0\x01b\x04Pp",
        // The stream of a reserved class, and an unknown packet.
        b"\x01\x02\x01\x02??",
        &packet(b"NZ345678", b"later"),
        // 10 seconds are 299 ticks of video and 468 of audio.
        &[SYNC, &[100]].concat(),
        b"\x03Q\x50\x01\x7Faudible",
        &packet(INFO, b"\x07\x64\x0A\x04Next\0"),
        &headers(unchecked),
        &tags,
        &[SYNC, &[110], b"\x01\0\x84\x4A\0"].concat(),
        &headers(unchecked),
        &packet(INDEX, b"\0\x01\x82\x01\x7F"),
    ];
    parts.concat()
}

fn expected() -> Vec<Row> {
    let frames =
        [(0, 257, true, "I"), (0, 255, false, "B"), (0, 256, false, "b"), (0, 259, false, "Pp")];
    let frames = frames.into_iter().chain([
        (0, 302, false, "Q"),
        (1, 467, true, "audible"),
        (0, 330, true, ""),
    ]);
    frames
        .map(|(stream, pts, key, data)| Row { stream, pts, key, eor: false, data: data.into() })
        .collect()
}

#[test]
fn frames_are_as_the_text_says_under_each_reading_of_the_checksum() {
    for file in [0, 8, 9].map(file_with) {
        assert_eq!(rows(&mut open(Memory(&file))), expected());
        for seed in 0..10 {
            assert_eq!(rows(&mut open(Host::file(&file).trickling(seed))), expected());
            let mut reader = open(Host::pipe(&file).trickling(seed));
            assert_eq!((rows(&mut reader), reader.damage().regions()), (expected(), 0));
        }
    }
}

#[test]
fn time_bases_are_inverted() {
    let reader = open(Memory(file_with(0)));
    let [video, audio] = reader.streams() else { panic!("{:?}", reader.streams()) };
    assert_eq!(
        (Some(video.time_base), Some(audio.time_base)),
        (TimeBase::new(1001, 30_000), TimeBase::new(8, 375))
    );
    let geometry =
        Video { width: 320, height: 100, sample_width: 4, sample_height: 3, colorspace: 1 };
    assert_eq!(
        (video.class, &*video.tag, &*video.codec_data),
        (Class::Video(geometry), &b"XVID"[..], &b"hi"[..])
    );
    assert_eq!((video.fixed_fps, video.decode_delay, audio.fixed_fps), (true, 1, false));
    assert_eq!(audio.class, Class::Audio(Audio { rate_num: 48_000, rate_den: 1, channels: 2 }));
}

#[test]
fn the_info_table_gives_names_types_and_scope() {
    let mut reader = open(Memory(file_with(0)));
    let [tags, chapter] = reader.info() else { panic!("{:?}", reader.info()) };
    let fields: Vec<_> = tags
        .fields
        .iter()
        .map(|field| (str::from_utf8(field.name).unwrap(), field.value))
        .collect();
    let expected = [
        ("Title", Value::Text(b"T")),
        ("X-a", Value::Binary { kind: b"JPEG", data: b"\xFF" }),
        ("X-b", Value::Text(b"b")),
        ("X-c", Value::Unsigned(128)),
        ("X-d", Value::Signed(-2)),
    ];
    assert_eq!((tags.stream, tags.chapter, &fields[..]), (None, 0, &expected[..]));
    assert_eq!(
        (chapter.stream, chapter.chapter, chapter.start, chapter.len),
        (Some(1), 1, TimeBase::MILLISECONDS.at(10), 20)
    );
    assert_eq!(chapter.fields.get("Keywords"), Some(Value::Text(b"k")));

    let mut others = Vec::new();
    while let Ok(event) = reader.next_event() {
        match event {
            Event::Info => others.push(format!("span {}", reader.latest_info().unwrap().chapter)),
            Event::Notice(notice) => others.push(notice.to_string()),
            _ => {}
        }
    }
    assert_eq!(others, ["a stream of a reserved class is left out", "span -1"]);
}

#[test]
fn a_signed_value_may_be_in_a_vb() {
    let reader =
        open(Memory([FILE_ID, &headers(0), &packet(INFO, b"\x04\x03X-d\x01\x04\0")].concat()));
    assert_eq!(reader.info()[0].fields.get("X-d"), Some(Value::Signed(-2)));
}

#[test]
fn damage_costs_the_frames_up_to_the_next_sync_point() {
    let whole = file_with(0);
    let (at, next) = (positions(&whole, b"\x04Pp")[0], positions(&whole, SYNC)[1]);
    // An invalid code, a stream that does not exist, and a size beyond max_distance.
    for bytes in [&[200][..], &[0, 3], &[0, 0, 0, 120]] {
        let mut file = whole.clone();
        file[at..at + bytes.len()].copy_from_slice(bytes);
        let mut reader = open(Host::pipe(&file).trickling(1));
        assert_eq!(rows(&mut reader), [&expected()[..3], &expected()[4..]].concat());
        let regions: Vec<_> =
            reader.damage().iter().map(|damage| (damage.offset, damage.len)).collect();
        assert_eq!(regions, [(at as u64, (next - at) as u64)]);
    }
}

#[test]
fn a_later_copy_stands_in_for_damaged_headers() {
    for startcode in [MAIN, STREAM] {
        let mut file = file_with(0);
        let at = positions(&file, startcode)[0];
        file[at + 12] ^= 1;
        let mut reader = open(Host::file(&file).trickling(2));
        assert_eq!((rows(&mut reader), reader.damage().regions()), (expected(), 1));
        assert_eq!(rows(&mut open(Host::pipe(&file))), expected()[6..]);
        let mut cut = DraftReader::new(Memory(&file[..200]), ReadOptions::default());
        assert_eq!(cut.read_headers().unwrap_err().kind(), ErrorKind::BadChecksum);
    }
}

#[test]
fn a_cut_file_gives_every_whole_frame() {
    let file = file_with(0);
    let end = positions(&file, b"audible")[0] + 7;
    for (len, frames, regions) in [(end, 6, 0), (end - 1, 5, 1), (end + 3, 6, 1)] {
        let mut reader = open(Host::pipe(&file[..len]));
        assert_eq!(
            (&rows(&mut reader)[..], reader.damage().regions()),
            (&expected()[..frames], regions)
        );
    }
}

fn drain(source: impl Source, options: ReadOptions) -> ErrorKind {
    let mut reader = DraftReader::new(source, options);
    std::iter::repeat_with(|| retry(|| reader.next_event())).find_map(Result::err).unwrap().kind()
}

#[test]
fn limits_are_honoured() {
    let tighten: [fn(&mut nut::Limits); 4] = [
        |it| it.streams = 2,
        |it| it.packet_bytes = 30,
        |it| it.frame_bytes = 6,
        |it| it.info_fields = 6,
    ];
    for tighten in tighten {
        let mut options = ReadOptions::default();
        tighten(&mut options.limits);
        assert_eq!(drain(Memory(file_with(0)), options), ErrorKind::LimitExceeded);
    }
}

#[test]
fn mutated_files_neither_panic_nor_hang() {
    let (whole, mut dice) = (file_with(0), Dice(4));
    let packets = [MAIN, STREAM, INFO].map(|startcode| positions(&whole, startcode)).concat();
    for round in 0..6000 {
        let mut file = whole.clone();
        for _ in 0..=dice.below(4) {
            let (at, byte, len) =
                (dice.below(file.len() - 9), dice.roll() as u8, dice.pick(&[1, 1, 2, 9]));
            file[at..at + len].fill(dice.pick(&[0, 0x7F, 0xFF, byte]));
        }
        // With their checksums mended, the packets reach their parsers.
        for &at in packets.iter().filter(|_| round % 2 == 0) {
            let end = at + usize::from(whole[at + 8]) - 4;
            let sum = adler(&file[at..end]);
            file[end..end + 4].copy_from_slice(&sum);
        }
        assert_ne!(
            drain(Host::file(&file), ReadOptions::default()),
            ErrorKind::OutOfMemory,
            "round {round}"
        );
    }
}

#[test]
fn reading_goes_on_after_a_frame_above_the_limit() {
    let mut options = ReadOptions::default();
    options.limits.frame_bytes = 6;
    let mut reader = DraftReader::new(Memory(file_with(0)), options);
    let error = std::iter::repeat_with(|| reader.next_event()).find_map(Result::err).unwrap();
    assert_eq!(error.kind(), ErrorKind::LimitExceeded);
    assert_eq!(rows(&mut reader), expected()[6..]);
}

#[test]
fn naming_streams_does_not_multiply_an_info_packet_without_bound() {
    let tags = packet(INFO, &[&b"\x05\0".repeat(50)[..], b"\x0A\x01T\0"].concat());
    let file = [FILE_ID, &headers(0), &tags].concat();
    let mut reader = open(Memory(&file));
    assert_eq!(reader.info().len(), 8 * file.len() / tags.len());
    let Ok(Event::Notice(notice)) = reader.next_event() else { panic!("there is no notice") };
    assert!(notice.message().contains("too many streams"));
}

#[test]
fn streams_and_info_are_such_as_the_muxer_takes() {
    let whole = headers(0);
    let starts = positions(&whole, STREAM);
    let bad_tag = packet(STREAM, b"\x01\x40\x03abc\0\x01\x01\0\0\0\0");
    // The first copy breaks off after a packet that describes a stream which the second lacks.
    let broken = [&whole[..starts[2]], &packet(INFO, b"\x05\x01\x0A\x01T\0")].concat();
    let reader = open(Memory(
        [FILE_ID, &broken, &whole[..starts[1]], &bad_tag, &whole[starts[2]..]].concat(),
    ));
    assert_eq!((reader.streams().len(), reader.info().len()), (1, 0));
}
