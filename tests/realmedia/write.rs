//! The writer, against the layout of the specification.

use std::io::Cursor;

use nut::formats::realmedia::{RealMediaWriter, can_store};
use nut::{Buf, ErrorKind, Heap, Info, Memory, Packet, Stream, TimeBase, Value};

use crate::build::{Movie, be16, be32, data, fragments, indx, row, with_table};
use crate::codecs::ac3_frame;
use crate::support::Row;
use crate::{build, field, of_stream, open, packet, read, text, to_realmedia};

const MS: TimeBase = TimeBase::MILLISECONDS;

fn rv10() -> Stream {
    Stream::video(b"RV10", MS, 32, 16)
}

fn write(streams: &[Stream], info: &[Info], rows: &[Row]) -> Vec<u8> {
    let mut writer = RealMediaWriter::new(Cursor::new(Vec::new()), streams, info).unwrap();
    rows.iter().for_each(|row| writer.write(&packet(row)).unwrap());
    writer.finish().unwrap();
    writer.into_inner().into_inner()
}

#[test]
fn sizes_counts_offsets_and_packets_are_exact() {
    let slices: [&[u8]; 2] = [b"\x80 first", b"second"];
    let (audio, mut swapped) = (ac3_frame(0), ac3_frame(0));
    swapped.chunks_mut(2).for_each(<[u8]>::reverse);
    let rows = [
        row(0, 0, true, &with_table(&slices)),
        row(1, 1536, true, &audio),
        row(0, 40, false, b"\xC0 no table"),
    ];
    let ac3 = Stream::audio(b"\0\x20\0\0", TimeBase::new(1, 48_000).unwrap(), 48_000, 2);
    let file = write(&[rv10(), ac3], &[], &rows);

    let packets = [
        build::Packet::new(0, 0, true, &fragments(&slices, 0)[0]),
        build::Packet::new(0, 0, true, &fragments(&slices, 0)[1]),
        build::Packet::new(1, 32, true, &swapped),
        build::Packet::new(0, 40, false, &fragments(&[&rows[2].data], 1)[0]),
    ];
    let number = |at: usize| u32::from_be_bytes(file[at..at + 4].try_into().unwrap()) as usize;
    let (mut at, mut ids) = (0, Vec::new());
    while at < file.len() {
        ids.extend(&file[at..at + 4]);
        at += number(at + 4);
    }
    assert_eq!((&ids[..], number(14)), (&b".RMFPROPCONTMDPRMDPRDATAINDXINDX"[..], 7));
    // PROP's largest packet, count of packets, duration and count of streams.
    assert_eq!((number(36), number(44), number(48), &file[64..66]), (128, 4, 80, &be16(&[2])[..]));
    let (index_at, data_at) = (number(56), number(60));
    assert_eq!(file[data_at..index_at], data(&packets, 0, 0));
    let mut index = [0, 1].map(|stream| indx(&packets, stream, data_at));
    let next = be32(&[index_at + index[0].len()]);
    index[0][16..20].copy_from_slice(&next);
    assert_eq!(file[index_at..], index.concat());
}

#[test]
fn b_frames_and_stream_fields_survive() {
    let mut movie = Movie::new(20);
    movie.packets.retain(|packet| packet.number == 7);
    let source = build::mdpr(7, "", &build::video_header(b"RV40", 1));
    let source = [build::start(), source, data(&movie.packets, 0, 0)].concat();
    let file = to_realmedia(&mut open(Memory(&source)));
    assert_eq!(read(&file), of_stream(&movie.rows, 0));
    let packets = data(
        &movie
            .packets
            .iter()
            .map(|it| build::Packet { number: 0, ..it.clone() })
            .collect::<Vec<_>>(),
        0,
        0,
    );
    assert!(memchr::memmem::find(&file, &packets).is_some());
    assert_eq!(
        field(&open(Memory(&file)), Some(0), "X-FrameRate"),
        Some(Value::Rational { num: 25, den: 1 })
    );
}

#[test]
fn tags_flavour_and_block_size_are_taken_from_info() {
    let mut info = [Info::default(), Info::default()];
    for (name, value) in [("title", "東京"), ("artist", "A"), ("Copyright", "©"), ("comment", "C")]
    {
        info[0].fields.push(name, Value::Text(value.as_bytes())).unwrap();
    }
    info[1].stream = Some(0);
    info[1].fields.push("X-Flavour", Value::Unsigned(8)).unwrap();
    info[1].fields.push("X-BlockSize", Value::Unsigned(192)).unwrap();
    let reader = open(Memory(write(&[Stream::audio(b"\0\x20", MS, 8000, 1)], &info, &[])));
    let texts =
        ["Title", "Author", "Copyright", "Description"].map(|name| field(&reader, None, name));
    assert_eq!(texts, ["東京", "A", "©", "C"].map(text));
    let numbers = ["X-Flavour", "X-BlockSize"].map(|name| field(&reader, Some(0), name));
    assert_eq!(numbers, [8, 192].map(|number| Some(Value::Unsigned(number))));
}

#[test]
fn lossless_audio_keeps_its_header() {
    let header = [b"LSD:".to_vec(), be16(&[0x103, 0, 2, 16]), be32(&[96_000, 4096, 0])].concat();
    let mut stream = Stream::audio(b"LSD:", MS, 96_000, 2);
    stream.codec_data = Buf::copy_of(Heap::GLOBAL, &header).unwrap();
    let (streams, rows) = ([stream], [row(0, 0, true, b"one"), row(0, 90, true, b"two")]);
    let file = write(&streams, &[], &rows);
    assert_eq!(nut::Demux::streams(&open(Memory(&file))), streams);
    assert_eq!(read(&file), rows);
}

#[test]
fn a_slice_larger_than_a_packet_is_split() {
    let frame = vec![0x80; 70_000];
    let file = write(&[rv10()], &[], &[row(0, 0, true, &frame)]);
    assert_eq!(read(&file), [row(0, 0, true, &with_table(&[&frame[..65_512], &frame[65_512..]]))]);
}

#[test]
fn other_codecs_are_refused_before_anything_is_written() {
    let refused = [
        Stream::video(b"H264", MS, 32, 16),
        Stream::video(b"RV10", MS, 65_536, 16),
        Stream::video(b"RV40", MS, 32, 16),
        Stream::audio(b"cook", MS, 8000, 1),
        Stream::audio(b"\xFF\0\0\0", MS, 8000, 1),
        Stream::audio(b"\0\x20\0\0", MS, 96_000, 1),
        Stream::new(nut::Class::Subtitle, b"UTF8", MS),
    ];
    for stream in refused {
        assert!(!can_store(&stream) && can_store(&rv10()));
        let mut sink = Cursor::new(Vec::new());
        let error = RealMediaWriter::new(&mut sink, &[rv10(), stream], &[]).err().unwrap();
        assert_eq!((error.kind(), sink.get_ref().len()), (ErrorKind::Unsupported, 0));
    }
}

#[test]
fn a_refused_frame_leaves_the_file_sound() {
    let streams = [rv10(), Stream::audio(b"\0\x20\0\0", MS, 48_000, 1)];
    let mut writer = RealMediaWriter::new(Cursor::new(Vec::new()), &streams, &[]).unwrap();
    let (many, long) = (with_table(&[&b"\x80"[..]; 128]), vec![0; 65_524]);
    for (stream, pts, data) in
        [(2, 0, &b"x"[..]), (0, 1 << 32, b"x"), (0, 0, &many), (1, 0, &long), (1, 0, b"odd")]
    {
        let error = writer.write(&Packet::new(stream, pts, data)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    }
    writer.write(&Packet::eor(0, 0)).unwrap();
    writer.finish().unwrap();
    assert!(writer.write(&Packet::new(0, 0, b"late")).is_err());
    assert_eq!(writer.into_inner().into_inner(), write(&streams, &[], &[]));
}

#[test]
fn a_full_sink_fails_for_good() {
    let mut room = [0; 400];
    let mut writer = RealMediaWriter::new(Cursor::new(&mut room[..]), &[rv10()], &[]).unwrap();
    assert_eq!(writer.write(&Packet::new(0, 0, &[0x80; 400])).unwrap_err().kind(), ErrorKind::Io);
    assert_eq!(writer.finish().unwrap_err().kind(), ErrorKind::Io);
}
