//! The walk over packets and fields.

use nut::check::{Coded, Item, UnitKind, walk};
use nut::{Error, ErrorKind, Memory, ReadOptions, TimeBase};

use crate::support::Host;
use crate::support::build::*;
use crate::{blank, clean, with_frames};

/// Walks `bytes` as a pipe.
pub fn each_item(bytes: &[u8], mut on_item: impl FnMut(Item<'_>)) {
    let relay = |item: Item<'_>| {
        on_item(item);
        Ok::<_, Error>(())
    };
    walk(Host::pipe(bytes), &ReadOptions::default(), relay).unwrap();
}

#[test]
fn units_tile_the_file_and_fields_tile_each_packet() {
    let bytes =
        with_frames(|file| file.raw(&packet(UNKNOWN, &[9; 5000])).raw(&[0; 7]).sync(120, 2));
    let (mut unit_end, mut field_end, mut kinds) = (0, 0, vec![]);
    each_item(&bytes, |item| match item {
        Item::Unit(unit) => {
            assert_eq!((unit.offset, field_end), (unit_end, unit_end));
            unit_end += unit.len;
            field_end += if unit.kind == UnitKind::FileId { unit.len } else { 0 };
            kinds.push(unit.kind.name());
        }
        Item::Field(field) => {
            assert_eq!(
                (field.offset, field.raw),
                (field_end, &bytes[field_end as usize..][..field.raw.len()])
            );
            field_end += field.raw.len() as u64;
        }
        Item::Frame(frame) => field_end += frame.len as u64,
        Item::Skipped { offset, len, cause } => {
            assert_eq!((offset, len, cause.kind()), (unit_end, 7, ErrorKind::BadFrame));
            (unit_end, field_end) = (offset + len, offset + len);
        }
        _ => panic!("{item:?}"),
    });
    assert_eq!([unit_end, field_end], [bytes.len() as u64; 2]);
    let start = [
        "file_id_string",
        "main_header",
        "stream_header",
        "stream_header",
        "info_packet",
        "syncpoint",
        "frame",
    ];
    assert_eq!(kinds[..7], start);
    assert!(kinds.contains(&"reserved_header") && kinds.ends_with(&["index"]));
}

#[test]
fn fields_have_their_names_and_values() {
    let mut file = blank();
    let start = file.headers().position();
    // The low bits 2 come to pts 258 after a syncpoint at 250.
    file.sync(250, 0).frame(Frame { coded_pts: 2, ..Frame::key(1, 258, b"abc").without(CHECKSUM) });
    let (mut fields, mut frames) = (vec![], vec![]);
    each_item(&file.bytes, |item| match item {
        Item::Field(field) if field.offset >= start => {
            fields.push(format!("{} {:?}", field.name, field.value))
        }
        Item::Frame(frame) => {
            frames.push((frame.stream, frame.pts, frame.dts, frame.key, frame.len))
        }
        _ => {}
    });
    let expected = [
        ("startcode", Coded::Fixed(SYNCPOINT)),
        ("forward_ptr", Coded::Unsigned(7)),
        ("global_key_pts", Coded::Time(TimeBase::MILLISECONDS.at(250))),
        ("back_ptr_div16", Coded::Unsigned(0)),
        ("checksum", Coded::Fixed(crc(&vs(&[250, 0])).into())),
        ("frame_code", Coded::Fixed(1)),
        ("coded_flags", Coded::Unsigned(KEY | STREAM_ID | CODED_PTS | SIZE_MSB)),
        ("stream_id", Coded::Unsigned(1)),
        ("coded_pts", Coded::Unsigned(2)),
        ("data_size_msb", Coded::Unsigned(3)),
    ];
    assert_eq!(fields, expected.map(|(name, value)| format!("{name} {value:?}")));
    assert_eq!(frames, [(1, 258, Some(258), true, 3)]);
}

#[test]
fn an_error_of_the_callback_ends_the_walk() {
    let mut calls = 0;
    let result = walk(Memory(clean()), &ReadOptions::default(), |_| {
        calls += 1;
        if calls == 4 { Err(std::io::Error::from(std::io::ErrorKind::BrokenPipe)) } else { Ok(()) }
    });
    assert_eq!((result.unwrap_err().kind(), calls), (std::io::ErrorKind::BrokenPipe, 4));
}
