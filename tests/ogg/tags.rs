//! Covers and chapters, from comments and back.

use nut::codec::xiph::{self, Form};
use nut::{Heap, Info, TimeBase, Value};

use crate::build::*;
use crate::{Media, texts};

/// Picture blocks in base64: a GIF of type 4 described as "b", and a front cover of the three bytes that start a JPEG.
const BACK: &str = "AAAABAAAAAlpbWFnZS9naWYAAAABYgAAAAAAAAAAAAAAAAAAAAAAAAAER0lGOA==";
const FRONT: &str = "AAAAAwAAAAppbWFnZS9qcGVnAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAD/9j/";

fn count(file: &[u8], text: &str) -> usize {
    file.windows(text.len()).filter(|window| *window == text.as_bytes()).count()
}

/// Two seconds of Vorbis.
fn song(list: &[&str]) -> (Vec<Vec<u8>>, Media) {
    let mut headers = vorbis_headers();
    let list: Vec<_> = list.iter().map(|text| text.as_bytes()).collect();
    headers[1] = [comments(b"\x03vorbis", &list), vec![1]].concat();
    let stream = LogicalStream::new(1, &headers).page(LAST, 86 * 1024, &vorbis(&[1; 87]));
    (headers, Media::from_ogg(&stream.file()))
}

#[test]
fn pictures_become_binary_fields_and_come_back() {
    let [back, front] = [BACK, FRONT].map(|block| format!("METADATA_BLOCK_PICTURE={block}"));
    let (_, media) = song(&[&back, &front, "TITLE=Song", "metadata_block_picture=?"]);
    let fields = &media.info[0].fields;
    assert_eq!(fields.get("Cover"), Some(Value::Binary { kind: b"JPEG", data: b"\xFF\xD8\xFF" }));
    assert_eq!(fields.get("X-Cover2"), Some(Value::Binary { kind: b"GIF", data: b"GIF8" }));
    assert_eq!(fields.get("X-Cover2Type"), Some(Value::Unsigned(4)));
    let expected =
        ["X-Vendor=me", "Title=Song", "X-metadata_block_picture=?", "X-Cover2Description=b"];
    assert_eq!(texts(&media.info[0]), expected);
    assert_eq!(count(&media.streams[0].codec_data, "Song"), 1);

    let file = media.to_ogg(false);
    assert_eq!([count(&file, &back), count(&file, &front)], [1, 1]);
    assert_eq!(Media::from_ogg(&file).info, media.info);
}

#[test]
fn flac_gets_its_cover_back_as_a_block() {
    let headers = flac_headers(1);
    let media =
        Media::from_ogg(&LogicalStream::new(1, &headers).page(LAST, 4096, &[flac_frame()]).file());
    let file = media.to_ogg(false);
    assert!(pages(&file)[0].ends_with(&headers[0]) && pages(&file)[1].ends_with(&headers[2]));
}

#[test]
fn the_cover_of_a_file_goes_to_its_first_stream() {
    let mut media = Media::from_ogg(&mixed());
    let mut of_file = Info::default();
    of_file.fields.push("Cover", Value::Binary { kind: b"JPEG", data: b"\xFF\xD8\xFF" }).unwrap();
    media.info.push(of_file);
    assert_eq!(count(&media.to_ogg(false), FRONT), 1);
}

#[test]
fn chapter_comments_become_chapters_and_come_back() {
    let (_, media) = song(&[
        "chapter002name=Late",
        "CHAPTER002=01:02:03.004",
        "CHAPTER000=00:00:00",
        "CHAPTER001=00:00:01.5",
        "CHAPTER001NAME=Middle",
        "CHAPTER001URL=there",
        "CHAPTER007NAME=No start",
        "CHAPTER008=soon",
    ]);
    let summary = |info: &Info| (info.chapter, info.start, info.len, texts(info).join(" "));
    let at = |ticks| TimeBase::MILLISECONDS.at(ticks);
    let expected = [
        (0, at(0), 0, "X-Vendor=me X-CHAPTER007NAME=No start X-CHAPTER008=soon".into()),
        (1, at(0), 1500, String::new()),
        (2, at(1500), 3_721_504, "Title=Middle X-URL=there".into()),
        (3, at(3_723_004), 0, "Title=Late".into()),
    ];
    assert_eq!(media.info.iter().map(summary).collect::<Vec<_>>(), expected);
    let file = media.to_ogg(false);
    for comment in ["CHAPTER003=01:02:03.004", "CHAPTER002NAME=Middle", "CHAPTER002URL=there"] {
        assert_eq!(count(&file, comment), 1, "{comment}");
    }
    assert_eq!(Media::from_ogg(&file).info[1..], media.info[1..]);
    // The primer and 86 long blocks.
    assert_eq!(
        song(&["CHAPTER01=00:00:01.000"]).1.info[1].len,
        (576 + 86 * 1024) * 10 / 441 - 1000
    );
}

#[test]
fn comments_in_both_the_global_header_and_the_info_are_written_once() {
    // Release 1.0.0 stored them so.
    let list =
        ["TITLE=Song", &format!("METADATA_BLOCK_PICTURE={FRONT}"), "CHAPTER001=00:00:01.000"];
    let (headers, mut media) = song(&list);
    let global = xiph::merge([0, 1, 2].map(|n| &headers[n][..]), Form::Laced, Heap::GLOBAL);
    media.streams[0].codec_data = global.unwrap();
    media.info.truncate(1);
    media.info[0].fields.clear();
    let header_only = media.to_ogg(false);
    for (name, text) in ["Vendor=me"].iter().chain(&list).filter_map(|text| text.split_once('=')) {
        media.info[0].fields.push(format!("X-{name}"), Value::Text(text.as_bytes())).unwrap();
    }
    for file in [header_only, media.to_ogg(false)] {
        assert_eq!(list.map(|comment| count(&file, comment)), [1; 3]);
    }
}
