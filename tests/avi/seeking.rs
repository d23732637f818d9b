//! Seeks, the duration and the keyframes, against a plain read.

use std::cell::Cell;
use std::io::{self, Read, SeekFrom};

use nut::formats::avi::AviReader;
use nut::{Demux, ErrorKind, Event, Memory, ReadOptions, Seek, Seekable, Target};

use crate::riff::*;
use crate::support::tools::corpus;
use crate::support::{Dice, Host, retry, rows};
use crate::{h264, open, seek_model};

fn check(file: &[u8], seed: u64) {
    seek_model::check(open(Memory(file)), open(Memory(file)), 40, seed);
    let options = ReadOptions::default().with_cache_syncpoints(seed.is_multiple_of(2));
    let trickling = AviReader::new(Host::file(file).trickling(seed), options);
    seek_model::check(open(Memory(file)), trickling, 20, seed + 100);
}

/// Sixteen seconds of packed MPEG-4, MP3 that ignores the chunks, PCM that ends early, and video with a changing palette.
fn film() -> (Vec<Vec<u8>>, Vec<Piece>) {
    let mp3_stream = [strh(b"auds", 1, 4000, 0, 1), wave(0x55, 48_000, 1, &[])].concat();
    let streams = vec![video(b"XVID"), mp3_stream, pcm(), bitmap(&[0; 4], 2, 2, 8, &[1; 8])];
    let sound: Vec<u8> =
        (0..700).flat_map(|at| if at == 300 { vec![0; 55] } else { mp3(at as u8 & 63) }).collect();
    let words = "I PB B N P - PB N IB N P P PB B N P".split(' ').cycle();
    let mut chunks = Vec::new();
    for (at, (word, sound)) in words.zip(sound.chunks(160)).take(400).enumerate() {
        let front = if word == "I" { vol(false) } else { vec![] };
        let pictures = word.trim_matches('-').chars().flat_map(vop);
        chunks.push((b"00dc", word.starts_with('I'), front.into_iter().chain(pictures).collect()));
        chunks.push((b"01wb", true, sound.to_vec()));
        chunks.extend((at < 150).then(|| (b"02wb", true, vec![at as u8; 158 + at % 5])));
        chunks
            .extend((at % 50 == 7).then(|| (b"03pc", false, vec![1, 1, 0, 0, at as u8, 8, 9, 0])));
        chunks.push((b"03db", true, vec![at as u8; 8]));
    }
    (streams, chunks)
}

#[test]
fn with_and_without_an_index() {
    let (streams, chunks) = film();
    check(&file(&streams, &chunks), 0);
    check(&file_with(&streams, &chunks, Idx1::None, &[]), 1);
}

#[test]
fn with_an_index_that_lies() {
    let (streams, chunks) = film();
    let (mut file, mut dice) = (file(&streams, &chunks), Dice(2));
    let index = file.len() - 16 * chunks.len();
    for entry in file[index..].chunks_mut(16) {
        entry[4] = dice.pick(&[0, 0x10]);
        if dice.below(40) == 0 {
            entry[dice.pick(&[1, 8, 12])] ^= 1;
        }
    }
    check(&file, 2);
}

#[test]
fn in_a_damaged_file_a_cut_one_and_two_in_a_row() {
    let (streams, chunks) = film();
    let mut file = file(&streams, &chunks);
    check(&file[..file.len() / 2], 3);
    file[50_000..53_000].fill(0xEE);
    check(&file.repeat(2), 4);
}

#[test]
fn with_streams_stored_one_after_the_other() {
    let (streams, mut chunks) = film();
    chunks.sort_by_key(|(id, ..)| id[1]);
    check(&file(&streams, &chunks), 5);
}

#[test]
fn through_open_dml_parts_and_h264_pyramids() {
    let chunks = pieces(b"00dc", h264::by_low_bits(&"K0 P4 B2 b1 b3 P10 b7 P16 b13 ".repeat(150)));
    check(&open_dml(&video(b"H264"), &[&chunks[..500], &chunks[500..]]), 6);
    let chunks: Vec<Piece> =
        (0..1300).map(|at| (b"00dc", at % 70 == 3, vec![at as u8; 9])).collect();
    check(&open_dml(&video(b"cvid"), &[&chunks[..700], &chunks[700..]]), 7);
}

#[test]
fn in_the_sample_files() {
    let Some(folder) = corpus("more") else { return };
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = paths.filter(|path| path.extension() == Some("avi".as_ref())).collect();
    assert!(!files.is_empty());
    for path in files {
        let file = std::fs::read(&path).unwrap();
        seek_model::check(open(Memory(&file)), open(Host::file(&file).trickling(1)), 20, 9);
    }
}

#[test]
fn past_frames_above_the_limit() {
    let chunks = (0..900).map(|at| vec![at as u8; if at % 100 == 50 { 40 } else { 4 }]);
    let file = file(&[video(b"MJPG")], &pieces(b"00dc", chunks));
    let mut options = ReadOptions::default();
    options.limits.frame_bytes = 10;
    let [plain, reader] = [(); 2].map(|()| AviReader::new(Memory(&file), options));
    seek_model::check(plain, reader, 40, 8);
}

#[test]
fn a_relative_seek_counts_from_the_latest_frame_and_a_pipe_keeps_its_place() {
    let file = file(&[video(b"MJPG")], &pieces(b"00dc", vec![vec![1; 4]; 100]));
    let mut reader = open(Memory(&file));
    for (seconds, pts) in [(2.0, 50), (-0.4, 40), (1.0, 65), (-9.0, 0)] {
        reader.seek(&Seek::backward(Target::Relative(seconds))).unwrap();
        assert_eq!(reader.next_frame().unwrap().unwrap().pts, pts);
    }
    let mut reader = open(Host::pipe(&file));
    let failure = reader.seek(&Seek::backward(Target::Seconds(1.0))).unwrap_err();
    assert_eq!((failure.kind(), reader.duration()), (ErrorKind::NotSeekable, Err(failure)));
    assert_eq!(rows(&mut reader).len(), 100);
}

#[test]
fn a_notice_is_given_once_wherever_seeks_go() {
    let streams = [video(b"MJPG"), video(b"DXSB")];
    let file = file(&streams, &pieces(b"00dc", vec![vec![1; 4]; 100]));
    let (mut reader, mut notices) = (open(Memory(&file)), Vec::new());
    for seconds in [2.0, 0.0] {
        reader.seek(&Seek::backward(Target::Seconds(seconds))).unwrap();
        while let Ok(event) = retry(|| reader.next_event()) {
            notices.extend(if let Event::Notice(notice) = event {
                Some(notice.message())
            } else {
                None
            });
        }
    }
    assert_eq!(
        (reader.streams().len(), notices),
        (1, vec!["a stream of XSUB subtitles is left out"])
    );
}

struct Counted<'a>(io::Cursor<&'a [u8]>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.0.read(buf).inspect(|count| self.1.set(self.1.get() + count))
    }
}

impl io::Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn large_pictures_are_not_read_on_the_way_and_later_seeks_start_nearby() {
    let file = file(&[video(b"MJPG")], &pieces(b"00dc", vec![vec![1; 100_000]; 100]));
    let read = Cell::new(0);
    let mut reader = open(Seekable(Counted(io::Cursor::new(&file), &read)));
    reader.duration().unwrap();
    assert!(read.take() < file.len() / 20);
    reader.seek(&Seek::backward(Target::Seconds(3.0))).unwrap();
    assert!(read.take() < 300_000);
}
