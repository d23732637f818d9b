//! Cut, growing and broken files.

use std::cell::Cell;
use std::io::{self, Read};

use nut::formats::realmedia::RealMediaReader;
use nut::{Demux, ErrorKind, Event, Memory, Pipe, ReadOptions, Seek, Target};

use crate::build::*;
use crate::codecs::{aac, ac3_frame, packed, units};
use crate::support::{Dice, Host, next_row, retry, rows};
use crate::{events, of_stream, open, to_nut};

/// Files with several frames in a packet.
fn dense_files() -> [Vec<u8>; 4] {
    let video = [packed(0, b"\x80 one"), packed(40, b"\xC0 two")].concat();
    let ac3 = Sound { version: 4, interleaver: b"Int0", tag: b"dnet", row_len: 256, ..ATRAC };
    let mut words = [ac3_frame(1), ac3_frame(2)].concat();
    words.chunks_mut(2).for_each(<[u8]>::reverse);
    [
        simple(&video_header(b"RV10", 0), &[Packet::new(0, 0, true, &video)]),
        simple(&aac(b"vbrs", 16_000).header(), &[Packet::new(0, 0, true, &units(&[b"1", b"2"]))]),
        simple(&ac3.header(), &[Packet::new(0, 0, true, &words)]),
        [ac3.header(), words].concat(),
    ]
}

#[test]
fn a_cut_file_gives_every_whole_frame() {
    let movie = Movie::new(2);
    let (file, first) = (movie.file(), Movie::headers().len() + 18);
    for len in 0..first {
        let mut reader = RealMediaReader::new(Memory(&file[..len]), ReadOptions::default());
        assert_eq!(reader.read_headers().unwrap_err().kind(), ErrorKind::Eof, "{len}");
    }
    let mut start = first;
    for (count, packet) in movie.packets.iter().enumerate() {
        let whole = rows(&mut open(Memory(
            [Movie::headers(), data(&movie.packets[..count], 0, 0)].concat(),
        )));
        assert!(movie.rows.starts_with(&whole));
        for len in [start + 1, start + 12, start + 11 + packet.body.len()] {
            let mut reader = open(Host::pipe(&file[..len]));
            assert_eq!(rows(&mut reader), whole);
            let cut = reader.damage().cut().unwrap();
            assert_eq!((cut.offset, cut.offset + cut.len), (start as u64, len as u64));
        }
        start += 12 + packet.body.len();
    }
    for file in dense_files() {
        let mut reader = open(Memory(&file[..file.len() - 1]));
        assert_eq!(rows(&mut reader), rows(&mut open(Memory(&file)))[..1]);
        assert!(reader.damage().cut().is_some());
    }
}

#[test]
fn a_growing_file_goes_on_where_it_stopped() {
    struct Growing<'a>(&'a [u8], usize, &'a Cell<usize>);
    impl Read for Growing<'_> {
        fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
            (&self.0[self.1..self.2.get()]).read(to).inspect(|count| self.1 += count)
        }
    }
    for file in dense_files().into_iter().chain([Movie::new(2).indexed_file()]) {
        let (len, mut all) = (Cell::new(0), Vec::new());
        let mut reader =
            RealMediaReader::new(Pipe(Growing(&file, 0, &len)), ReadOptions::default());
        while len.get() < file.len() {
            len.set(len.get() + 1);
            if reader.read_headers().is_ok() {
                all.extend(rows(&mut reader));
            }
        }
        assert_eq!(all, rows(&mut open(Memory(&file))));
        assert_eq!(reader.damage().regions(), 0);
    }
}

#[test]
fn damage_is_reported_and_costs_only_the_frames_near_it() {
    let movie = Movie::new(40);
    for fill in [0, 0xFF, b'A'] {
        let mut file = movie.indexed_file();
        file[20_000..21_000].fill(fill);
        let mut reader = open(Host::pipe(&file).trickling(5));
        let got = rows(&mut reader);
        let lost: Vec<_> = movie.rows.iter().filter(|row| !got.contains(row)).collect();
        let span = lost.iter().map(|row| row.pts);
        assert!(span.clone().max().unwrap() - span.min().unwrap() < 4000, "{lost:?}");
        let region = reader.damage().iter().next().unwrap();
        assert!(region.offset.abs_diff(20_000) < 150 && (850..1300).contains(&region.len));

        let mut reader = open(Memory(&file));
        let frames = std::iter::from_fn(|| reader.next_frame().unwrap());
        assert_eq!(frames.filter(|frame| frame.after_loss).count(), 1);
    }
}

#[test]
fn a_missing_packet_is_reported_and_spoils_no_other_frame() {
    let movie = Movie::new(6);
    let is_middle = |packet: &Packet| packet.number == 7 && packet.body[..2] == [1, 0x82];
    let is_row = |packet: &Packet| packet.number == 3 && packet.time == 1920 + 384;
    let positions =
        [movie.packets.iter().position(is_middle), movie.packets.iter().position(is_row)];
    for (at, frames) in positions.into_iter().zip([1, 15]) {
        let mut packets = movie.packets.clone();
        packets.remove(at.unwrap());
        let file = [Movie::headers(), data(&packets, 0, 0)].concat();
        let got = rows(&mut open(Memory(&file)));
        assert_eq!(got.len(), movie.rows.len() - frames);
        assert!(got.iter().all(|row| movie.rows.iter().any(|whole| whole.data == row.data)));
        assert!(matches!(events(&mut open(Memory(&file)))[..], [Event::Damage(_)]));
    }
}

#[test]
fn one_wild_timestamp_does_not_move_the_rest() {
    let mut movie = Movie::new(6);
    let at = movie.packets.iter().position(|packet| packet.number == 3 && packet.time == 1920);
    movie.packets[at.unwrap()].time += 1 << 24;
    let got = of_stream(&rows(&mut open(Memory(movie.file()))), 1);
    assert_eq!(got, of_stream(&movie.rows, 1));
}

#[test]
fn a_broken_header_chunk_is_passed_over() {
    let movie = Movie::new(1);
    let file =
        [start(), vec![0xEE; 50], Movie::declarations(), data(&movie.packets, 0, 0)].concat();
    let mut reader = open(Host::pipe(&file));
    assert_eq!(rows(&mut reader), movie.rows);
    assert_eq!(
        reader.damage().iter().map(|it| (it.offset, it.len)).collect::<Vec<_>>(),
        [(18, 50)]
    );
}

#[test]
fn limits_are_honoured() {
    let file = Movie::new(2).file();
    let with = |change: fn(&mut nut::Limits)| {
        let mut options = ReadOptions::default();
        change(&mut options.limits);
        let mut reader = RealMediaReader::new(Memory(&file), options);
        reader.read_headers().map(|()| reader).map_err(|error| error.kind())
    };
    assert_eq!(with(|limits| limits.streams = 1).err(), Some(ErrorKind::LimitExceeded));
    assert_eq!(with(|limits| limits.packet_bytes = 60).err(), Some(ErrorKind::LimitExceeded));
    let mut reader = with(|limits| limits.frame_bytes = 100).unwrap();
    assert_eq!(
        rows(&mut reader).iter().map(|row| row.data.len()).max().map(|len| len <= 100),
        Some(true)
    );
    assert_eq!(reader.damage().iter().next().unwrap().cause.kind(), ErrorKind::LimitExceeded);
}

#[test]
fn mutated_files_end_and_give_valid_nut() {
    let movie = Movie::new(2);
    let seeds = [[movie.indexed_file(), movie.surestream()].as_slice(), &dense_files()].concat();
    let (rounds, mut dice, mut opened) = (1000, Dice(7), 0);
    for round in 0..rounds {
        let mut file = seeds[round % seeds.len()].clone();
        for _ in 0..1 + dice.below(6) {
            let reach = dice.pick(&[400, usize::MAX]).min(file.len());
            let (at, len) = (dice.below(reach), dice.below(40));
            let end = file.len().min(at + len);
            match dice.below(8) {
                0 => drop(file.drain(at.max(1).min(end)..end)),
                1 => drop(file.splice(at..at, dice.bytes(len))),
                2 => file[at] = dice.pick(&[0, 1, 0x7F, 0xFF]),
                _ => file[at] ^= 1 << dice.below(8),
            }
        }
        let source = if round % 5 == 0 { Host::pipe(&file) } else { Host::file(&file) };
        let mut reader =
            RealMediaReader::new(source.trickling(round as u64), ReadOptions::default());
        if retry(|| reader.read_headers()).is_err() {
            continue;
        }
        opened += 1;
        to_nut(&mut reader);
        let request = Seek::backward(Target::Seconds(dice.below(20) as f64));
        if retry(|| reader.seek(&request)).is_ok() {
            next_row(&mut reader);
        }
    }
    assert!(opened > rounds / 2);
}

#[test]
fn a_sample_rate_that_no_int_holds_is_a_broken_description() {
    for (rate, outcome) in [(i32::MAX as u32, Ok(())), (1 << 31, Err(ErrorKind::Malformed))] {
        let description = [&b"LSD:\0\0\0\0\0\x02\0\x10"[..], &rate.to_be_bytes()].concat();
        let file = simple(&description, &[Packet::new(0, 0, true, b"sound")]);
        let mut reader = RealMediaReader::new(Memory(file), ReadOptions::default());
        assert_eq!(reader.read_headers().map_err(|error| error.kind()), outcome);
    }
}
