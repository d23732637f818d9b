//! Whatever the timestamps are, nothing panics, no frame is lost, and a file comes out valid.

use nut::remux::{Arrangement, ChangeKind, Error, Options, survey};
use nut::{Class, Muxer, Packet, Stream, TimeBase, WriteOptions};

use crate::harness::*;
use crate::mix::base;
use crate::support::Dice;

fn random_streams(dice: &mut Dice) -> Vec<Stream> {
    let most = i32::MAX as u64;
    let stream = |dice: &mut Dice| {
        let (num, den) =
            dice.pick(&[(1, 25), (1, 48_000), (1, 1), (most, 1), (1, most), (1001, 30_000)]);
        let mut stream = match dice.below(4) {
            0 => Stream::video(b"H264", base(num, den), 2, 2),
            1 => Stream::video(b"FFV1", base(num, den), 2, 2),
            2 => Stream::audio(dice.pick(&[b"Opus", b"PSD\x10"]), base(num, den), 48_000, 1),
            _ => Stream::new(Class::Subtitle, b"UTF8", base(num, den)),
        };
        stream.decode_delay = dice.pick(&[0, 0, 0, 1, 40]);
        stream
    };
    (0..=dice.below(3)).map(|_| stream(dice)).collect()
}

/// Frames whose pts wander, jump and start again.
fn random_file(streams: &[Stream], dice: &mut Dice) -> Vec<u8> {
    let options = WriteOptions::default().with_max_distance(dice.pick(&[32, 2000]));
    let mut muxer = Muxer::new(Vec::new(), streams, &[], &options).unwrap();
    let (mut times, reach) = (vec![0u64; streams.len()], dice.pick(&[1 << 10, 1 << 24, 1 << 40]));
    for _ in 0..dice.pick(&[0, 1, 5, 300]) {
        let stream = dice.below(streams.len());
        times[stream] = match dice.below(20) {
            0 => 0,
            1 => dice.roll() % reach,
            2 => times[stream].saturating_sub(dice.below(2000) as u64),
            _ => times[stream] + dice.pick(&[0, 1, 1, 960]),
        };
        let len = 4 + dice.below(60);
        let data = dice.bytes(len);
        let packet = Packet::new(stream, times[stream], &data).with_key(dice.below(3) == 0);
        let is_eor = dice.below(30) == 0 && streams[stream].decode_delay == 0;
        muxer.write(&if is_eor { Packet::eor(stream, times[stream]) } else { packet }).unwrap();
    }
    muxer.finish().unwrap();
    muxer.into_inner()
}

#[test]
fn any_timestamps_are_survived() {
    let payloads = |rows: Vec<crate::support::Row>| {
        let mut all: Vec<_> = rows.into_iter().filter(|row| !row.eor).map(|row| row.data).collect();
        all.sort();
        all
    };
    for seed in seeds(100) {
        let mut dice = Dice(seed);
        let streams = random_streams(&mut dice);
        let has_extreme_base = streams
            .iter()
            .any(|stream| stream.time_base.num().max(stream.time_base.den()) == i32::MAX as u32);
        let files = [(); 3].map(|()| random_file(&streams, &mut dice));
        let mut joined = files.concat();
        let wanted = payloads(files.iter().flat_map(|bytes| read(bytes)).collect());
        let in_sequence = Options::default().with_arrangement(Arrangement::InSequence);
        let outputs = [
            try_remux(&files.each_ref().map(|bytes| file(bytes)), &in_sequence),
            try_remux(&[file(&joined)], &Options::default()),
            try_remux(&[pipe(&joined)], &Options::default().with_realtime(dice.below(2) == 0)),
        ];
        for (way, done) in outputs.into_iter().enumerate() {
            // A tick of 68 years beside one of half a nanosecond can take a shifted pts beyond 63 bits.
            let done = match done {
                Err(Error::Write(cause))
                    if has_extreme_base && cause.message().contains("too large") =>
                {
                    continue;
                }
                done => done.unwrap(),
            };
            let rows = if way < 2 { done.valid_rows(false) } else { read(&done.bytes) };
            assert!(payloads(rows) == wanted, "seed {seed}, way {way}: {:?}", done.reports);
            assert!(
                done.reports.changes.iter().all(|change| change.kind != ChangeKind::ProvedFalse)
            );
        }

        for _ in 0..dice.below(12) {
            let at = dice.below(joined.len());
            joined[at] = dice.roll() as u8;
        }
        let start =
            Some(TimeBase::SECONDS.at(dice.below(3) as u64)).filter(|start| start.ticks > 0);
        match try_remux(&[file(&joined)], &Options::default().with_salvage(true).with_start(start))
        {
            Ok(done) => {
                done.valid_rows(false);
                assert!(
                    survey(&file(&done.bytes), |_| {}).is_ok_and(|found| found.losses == 0),
                    "{seed}"
                );
            }
            Err(Error::StartTooLate { last }) => assert!(Some(last) < start, "{seed}"),
            Err(Error::EmptyRange { next: None }) => assert!(start.is_some(), "{seed}"),
            // Damage takes at most a few frames with it.
            Err(Error::NothingRecovered) => assert!(wanted.len() <= 15, "{seed}"),
            Err(Error::Write(cause))
                if has_extreme_base && cause.message().contains("too large") => {}
            Err(error) => panic!("seed {seed}: {error}"),
        }
    }
}
