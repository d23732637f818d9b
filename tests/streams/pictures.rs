//! The layout of raw pictures.

use nut::codec::raw::PictureLayout;
use nut::codec::tags::{Kind, codec_tags, pixel_format_name};
use nut::{Demux, Stream, TimeBase};

use crate::support::tools::{ffmpeg, ffmpeg_version, have, scratch};
use crate::support::{Dice, rows};
use crate::{decoded, made_by_ffmpeg, open, write};

#[test]
fn every_pixel_format_has_a_layout() {
    for (tag, _) in codec_tags(Kind::Video).filter(|(tag, _)| pixel_format_name(tag).is_some()) {
        assert!(PictureLayout::new(&tag, 3, 3).is_some(), "{tag}");
    }
    assert_eq!(PictureLayout::new(b"YV12", 5, 3), PictureLayout::new(b"I420", 5, 3));
    for (tag, side) in [(b"H264", 2), (b"I420", 0), (b"RGBA", u32::MAX)] {
        assert_eq!(PictureLayout::new(tag, side, side), None);
    }
}

#[test]
fn the_size_is_that_of_ffmpegs_frames_and_a_mistagged_one_does_not_fit() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let list = String::from_utf8(ffmpeg(&folder, "-pix_fmts")).unwrap();
    let lines = list.split_once("-----\n").unwrap().1.lines();
    let names = lines.filter(|line| line[1..].starts_with('O'));
    let names: Vec<_> = names.map(|line| line.split_whitespace().nth(1).unwrap()).collect();
    let maps: String = names
        .iter()
        .enumerate()
        .map(|(at, name)| format!(" -map 0 -pix_fmt:{at} {name}"))
        .collect();
    let source = "-filter_threads 1 -f lavfi -i color=s=13x7:d=0.04,format=rgb24,scale=13:7";
    let file = made_by_ffmpeg(&folder, &format!("{source}{maps} -c rawvideo"));
    let (mut reader, mut checked) = (open(&file), 0);
    for frame in rows(&mut reader) {
        let (stream, name) = (&reader.streams()[frame.stream], names[frame.stream]);
        let layout = PictureLayout::of(stream).unwrap();
        if pixel_format_name(&stream.tag).unwrap().as_str() == name {
            assert_eq!(layout.size(), frame.data.len(), "{name}");
            checked += 1;
        } else if name == "p010le" {
            assert!(!layout.fits(frame.data.len()));
        }
    }
    assert!(checked > if ffmpeg_version() < 9 { 130 } else { 145 }, "{checked}");
}

#[test]
fn padded_rows_fit_just_where_ffmpeg_reads_them_rightly() {
    if !have("ffmpeg") {
        return;
    }
    let tags = [
        b"RGB\x18",
        b"BGR\x18",
        b"Y800",
        b"RGB\x0F",
        b"\x0FBGR",
        b"RGB\x10",
        b"NV12",
        b"\x10BGR",
        b"BGR\x0F",
        b"NV21",
        b"I420",
        b"B1W0",
        b"RGB\x08",
        b"Y1\0\x10",
    ];
    let (folder, mut streams, mut frames, mut fits) = (scratch(), vec![], vec![], vec![]);
    for tag in tags {
        let layout = PictureLayout::new(tag, 5, 3).unwrap();
        let (packed, mut padded) = (Dice(1).bytes(layout.size()), vec![]);
        for plane in layout.planes() {
            for row in packed[plane.offset..].chunks(plane.row_len).take(plane.rows) {
                padded.extend(row);
                padded.resize(padded.len().next_multiple_of(4), 0);
            }
        }
        fits.push(layout.fits(padded.len()));
        frames.extend([packed, padded]);
        streams.extend([0, 1].map(|_| Stream::video(tag, TimeBase::SECONDS, 5, 3)));
    }
    write(&folder, &streams, &[], &frames);
    let mut pictures = decoded(&folder, "-i ours.nut");
    pictures.sort_by_key(|picture| picture[0].parse::<usize>().unwrap());
    let is_read: Vec<_> = pictures.chunks(2).map(|pair| pair[0][5] == pair[1][5]).collect();
    assert_eq!(fits, is_read);
}

#[test]
fn a_palette_may_be_short_or_absent() {
    let layout = PictureLayout::new(b"PAL\x08", 5, 3).unwrap();
    assert_eq!((layout.has_palette(), layout.planes()[1].offset), (true, 15));
    assert_eq!([15, 31, 1039].map(|len| layout.fits(len)), [true; 3]);
    assert_eq!([0, 11, 16, 1043].map(|len| layout.fits(len)), [false; 4]);
}
