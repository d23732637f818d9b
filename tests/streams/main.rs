//! What the library tells of a stream: its frames' lengths, its pictures' layout and its details, judged by FFmpeg.

mod delay;
mod details;
mod display;
mod framing;
mod lengths;
mod pictures;
#[path = "../support/mod.rs"]
mod support;

use std::path::Path;

use nut::{Demuxer, Memory, Muxer, Packet, ReadOptions};

fn open(file: &[u8]) -> Demuxer<Memory<&[u8]>> {
    Demuxer::open(Memory(file), ReadOptions::default()).unwrap()
}

/// The NUT file `made.nut` that ffmpeg makes with `arguments`.
fn made_by_ffmpeg(folder: &Path, arguments: &str) -> Vec<u8> {
    support::tools::ffmpeg(folder, &format!("{arguments} made.nut"));
    std::fs::read(folder.join("made.nut")).unwrap()
}

/// Writes `ours.nut`, with one frame for each stream.
fn write(
    folder: &Path,
    streams: &[nut::Stream],
    info: &[nut::Info],
    frames: &[Vec<u8>],
) -> Vec<u8> {
    let mut muxer = Muxer::new(Vec::new(), streams, info, &Default::default()).unwrap();
    for (stream, data) in frames.iter().enumerate() {
        muxer.write(&Packet::new(stream, 0, data).with_key(true)).unwrap();
    }
    muxer.finish().unwrap();
    let file = muxer.into_inner();
    std::fs::write(folder.join("ours.nut"), &file).unwrap();
    file
}

/// The columns of each line of ffmpeg's `framecrc` for `input`: stream, dts, pts, duration, size and checksum.
fn decoded(folder: &Path, input: &str) -> Vec<Vec<String>> {
    let list = support::tools::ffmpeg(folder, &format!("{input} -map 0 -f framecrc -"));
    let columns = |line: &str| line.split(',').map(|column| column.trim().to_owned()).collect();
    String::from_utf8(list)
        .unwrap()
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(columns)
        .collect()
}
