//! Seeks, against the rule of `Seek` applied to a reading from the start.

use std::cell::Cell;
use std::io::{self, Cursor, Read, SeekFrom};

use nut::{Demux, ErrorKind, Memory, Seek, Seekable, Target};

use crate::build::*;
use crate::open;
use crate::support::{Dice, Host, Row, next_row, retry, rows};

/// The number of the frame that a seek must land on.
fn landing(all: &[Row], pts: u64, forward: bool, active: &[usize]) -> Option<usize> {
    if forward {
        return all
            .iter()
            .position(|row| row.key && row.pts >= pts && active.contains(&row.stream));
    }
    let last_key =
        |&stream| all.iter().rposition(|row| row.stream == stream && row.key && row.pts <= pts);
    active.iter().filter_map(last_key).min().or(Some(0))
}

/// Makes `count` random seeks in `file`, and checks the frames that follow each.
pub fn check_seeks(file: &[u8], count: usize) {
    let all = rows(&mut open(Memory(file)));
    let mut reader = open(Host::file(file).trickling(count as u64));
    let (streams, base) = (reader.streams().len(), reader.streams()[0].time_base);
    let (mut dice, mut at) = (Dice(file.len() as u64), 0);
    for _ in 0..count {
        let offset = dice.pick(&[-1, 0, 0, 1, 50, 99_999]);
        let pts = all[dice.below(all.len())].pts.saturating_add_signed(offset);
        let one = dice.below(2 * streams);
        let active: Vec<_> =
            (0..streams).filter(|&stream| one >= streams || stream == one).collect();
        let (target, forward) = (Target::Exact(base.at(pts)), dice.below(3) == 0);
        let request =
            if forward { Seek::forward(target) } else { Seek::backward(target) }.on(&active);
        let result = retry(|| reader.seek(&request)).map_err(|error| error.kind());
        let expected = landing(&all, pts, forward, &active);
        assert_eq!(result, expected.map(drop).ok_or(ErrorKind::Eof), "{request:?}");
        // A failure keeps the position.
        at = expected.unwrap_or(at);
        let after: Vec<_> = std::iter::from_fn(|| next_row(&mut reader)).take(40).collect();
        assert_eq!(after, all[at..all.len().min(at + 40)], "{request:?}");
        at += after.len();
    }
}

#[test]
fn with_the_index() {
    check_seeks(&Movie::new(100).indexed_file(), 80);
}

#[test]
fn without_an_index() {
    check_seeks(&Movie::new(101).file(), 80);
}

#[test]
fn with_an_index_that_lies() {
    let mut movie = Movie::new(70);
    let file = movie.file();
    check_seeks(&[file.clone(), movie.index(5)].concat(), 30);
    movie.packets.iter_mut().for_each(|packet| packet.time /= 2);
    check_seeks(&[file, movie.index(Movie::headers().len())].concat(), 30);
}

#[test]
fn in_chained_and_surestream_chunks() {
    let movie = Movie::new(70);
    let mut file = Movie::headers();
    for packets in movie.packets.chunks(333) {
        file.extend(data(packets, 1, file.len() + data(packets, 1, 0).len()));
    }
    check_seeks(&file, 50);
    check_seeks(&movie.surestream(), 50);
}

#[test]
fn in_a_bare_file() {
    let sound = Sound { version: 4, interleaver: b"Int4", tag: b"28_8", rows: 6, ..ATRAC };
    check_seeks(&[sound.header(), Dice(1).bytes(48 * 6 * 20)].concat(), 30);
}

#[test]
fn relative_seeks_count_from_the_latest_frame_or_seek() {
    let mut reader = open(Memory(Movie::new(40).file()));
    let mut go = |target, read: bool| {
        reader.seek(&Seek::backward(target).on(&[0])).unwrap();
        read.then(|| reader.next_frame().unwrap().map(|frame| (frame.pts, frame.dts))).flatten()
    };
    assert_eq!(go(Target::Seconds(13.0), true), Some((12_000, None)));
    go(Target::Relative(18.0), false);
    assert_eq!(go(Target::Relative(1.0), true), Some((30_900, None)));
    assert_eq!(go(Target::Seconds(f64::INFINITY), true), Some((33_000, None)));
}

#[test]
fn a_pipe_refuses_and_reads_on() {
    let movie = Movie::new(2);
    let mut reader = open(Host::pipe(&movie.indexed_file()));
    let error = reader.seek(&Seek::backward(Target::Seconds(1.0))).unwrap_err();
    assert_eq!((error.kind(), rows(&mut reader)), (ErrorKind::NotSeekable, movie.rows));
}

#[test]
fn a_seek_reads_a_small_part_of_the_file_and_less_with_the_index() {
    struct Counted<'a>(Cursor<Vec<u8>>, &'a Cell<usize>);
    impl Read for Counted<'_> {
        fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
            self.0.read(to).inspect(|count| self.1.set(self.1.get() + count))
        }
    }
    impl io::Seek for Counted<'_> {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }
    let movie = Movie::new(1500);
    let [indexed, bisected] = [movie.indexed_file(), movie.file()].map(|file| {
        let bytes = Cell::new(0);
        let mut reader = open(Seekable(Counted(Cursor::new(file), &bytes)));
        bytes.set(0);
        reader.seek(&Seek::backward(Target::Seconds(1105.0))).unwrap();
        assert_eq!(reader.next_frame().unwrap().unwrap().pts, 1_092_000);
        bytes.get()
    });
    assert!(indexed < bisected && bisected < movie.file().len() / 6, "{indexed} {bisected}");
}

#[test]
fn keyframes_are_listed_and_the_position_is_kept() {
    for file in [Movie::new(20).indexed_file(), Movie::new(20).surestream()] {
        let all = rows(&mut open(Memory(&file)));
        let mut reader = open(Host::file(&file).trickling(3));
        for stream in 0..reader.streams().len() {
            assert_eq!(next_row(&mut reader).as_ref(), Some(&all[stream]));
            let mut list = nut::Buf::default();
            retry(|| reader.list_keyframes(stream, &mut list)).unwrap();
            let keys = all.iter().filter(|row| row.key && row.stream == stream);
            assert!(list.iter().map(|key| key.pts).eq(keys.map(|row| row.pts)));
        }
        let mut list = nut::Buf::default();
        assert_eq!(
            reader.list_keyframes(99, &mut list).unwrap_err().kind(),
            ErrorKind::InvalidArgument
        );
        let refusal = open(Host::pipe(&file)).list_keyframes(0, &mut list);
        assert_eq!(refusal.unwrap_err().kind(), ErrorKind::NotSeekable);
    }
}

#[test]
fn a_duration_that_the_headers_lack_is_looked_for() {
    let mut file = Movie::new(20).file();
    let duration = file.windows(4).position(|id| id == b"PROP").unwrap() + 30;
    file[duration..duration + 4].fill(0);
    let all = rows(&mut open(Memory(&file)));
    let mut reader = open(Host::file(&file).trickling(4));
    assert_eq!(reader.max_pts(), None);
    assert_eq!(
        Some(retry(|| reader.duration()).unwrap().ticks),
        all.iter().map(|row| row.pts).max()
    );
    assert_eq!(rows(&mut reader), all);
}
