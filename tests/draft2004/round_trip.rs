//! From today's NUT to the draft and back.

use std::fs;

use nut::check::{CheckOptions, check};
use nut::{Demuxer, Info, Memory, Muxer, Packet, Stream, WriteOptions};

use crate::support::tools::{ffmpeg, have, scratch};
use crate::support::{Row, rows};
use crate::writing::{frames, streams, tags, write};
use crate::*;

fn mux(streams: &[Stream], info: &[Info], rows: &[Row]) -> Vec<u8> {
    let mut muxer = Muxer::new(Vec::new(), streams, info, &WriteOptions::default()).unwrap();
    for row in rows {
        muxer.write(&Packet::new(row.stream, row.pts, &row.data).with_key(row.key)).unwrap();
    }
    muxer.finish().unwrap();
    muxer.into_inner()
}

/// Takes `nut` there and back, and checks that nothing has changed.
fn round_trip(nut: &[u8]) -> Vec<u8> {
    let mut source = Demuxer::new(Memory(nut), ReadOptions::default());
    let frames = rows(&mut source);
    let mut draft = open(Memory(write(source.streams(), source.info(), &frames)));
    let draft_frames = rows(&mut draft);
    let back = mux(draft.streams(), draft.info(), &draft_frames);

    assert!(check(Memory(&back), &CheckOptions::default(), drop).unwrap().is_valid());
    let mut copy = Demuxer::new(Memory(&back), ReadOptions::default());
    assert_eq!(rows(&mut copy), frames);
    assert_eq!((copy.streams(), copy.info()), (source.streams(), source.info()));
    assert!(!frames.is_empty() && !source.info().is_empty());
    back
}

#[test]
fn every_frame_timestamp_and_tag_is_kept() {
    round_trip(&mux(&streams(2), &tags(), &frames(3, 3)));
}

#[test]
fn ffmpeg_finds_the_same_packets_afterwards() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let sources = "-f lavfi -i testsrc=s=64x48:r=30000/1001:d=2 -f lavfi -i sine=d=2";
    let nut = ffmpeg(
        &folder,
        &format!("{sources} -c:v mpeg4 -bf 2 -c:a mp2 -metadata title=東京 -f nut -"),
    );
    let [before, after] = [nut.clone(), round_trip(&nut)].map(|file| {
        fs::write(folder.join("a.nut"), file).unwrap();
        String::from_utf8(ffmpeg(&folder, "-copyts -i a.nut -c copy -f framecrc -")).unwrap()
    });
    assert_eq!(before, after);
}

#[test]
fn each_reader_refuses_the_others_files() {
    let (streams, frames) = (streams(1), frames(2, 4));
    let nut = mux(&streams, &[], &frames);
    assert!(DraftReader::new(Memory(nut), ReadOptions::default()).read_headers().is_err());
    let draft = write(&streams, &[], &frames);
    assert!(Demuxer::new(Memory(draft), ReadOptions::default()).read_headers().is_err());
}
