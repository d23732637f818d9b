//! Any streams and frames come back, from a valid file, however the input is supplied.

use nut::*;
use proptest::prelude::*;

use crate::recording::*;
use crate::support::{Dice, Host, rows};

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn frames_survive_in_any_chunking(seed: u64) {
        let (recording, options) = (Recording::random(seed), random_options(&mut Dice(seed)));
        let file = recording.write(&options);
        assert_valid(&file, options.realtime);
        for (way, mut demuxer) in every_way(&file, seed) {
            assert_same(&rows(&mut demuxer), &recording.rows, way);
            prop_assert_eq!(demuxer.streams(), &recording.streams[..]);
            prop_assert_eq!(demuxer.damage().regions(), 0);
        }
    }

    #[test]
    fn payloads_can_be_borrowed_skipped_or_taken_in_pieces(seed: u64) {
        let (recording, mut dice) = (Recording::random(seed), Dice(seed));
        let file = recording.write(&random_options(&mut dice));
        let source: Box<dyn Source> = match dice.below(3) {
            0 => Box::new(Host::file(&file)),
            1 => Box::new(Host::pipe(&file)),
            _ => Box::new(Memory(file)),
        };
        let mut demuxer = Demuxer::open(source, ReadOptions::default()).unwrap();
        let mut queues: Vec<_> = recording.streams.iter().map(|s| DtsQueue::new(Heap::GLOBAL, s.decode_delay)).collect();
        for row in &recording.rows {
            let frame = demuxer.next_frame().unwrap().unwrap();
            prop_assert_eq!((frame.pts, frame.len), (row.pts, row.data.len()));
            prop_assert_eq!(frame.dts, queues[row.stream].push(row.pts).unwrap());
            let mut piece = vec![0; dice.pick(&[0, 1, 3, 2000]).min(frame.len)];
            prop_assert_eq!(demuxer.read_payload(&mut piece), Ok(piece.len()));
            prop_assert_eq!(&piece[..], &row.data[..piece.len()]);
            if dice.below(2) == 0 {
                prop_assert_eq!(demuxer.payload().unwrap(), &row.data[piece.len()..]);
                prop_assert_eq!(demuxer.read_payload(&mut [0]), Ok(0));
            }
        }
        prop_assert_eq!(demuxer.next_frame(), Ok(None));
    }
}

#[test]
fn streams_beyond_those_that_a_code_can_name_work() {
    let streams =
        (0..1100).map(|n| Stream::audio(b"TEST", base(1, 8000 + n % 3), 8000, 1)).collect();
    let lanes = (0..1100).map(|stream| {
        (0..4).map(|n| row(stream, n * 100, true, vec![n as u8; stream % 50])).collect()
    });
    let recording = Recording::merged(streams, lanes.collect());
    for realtime in [false, true] {
        let file = recording.write(&options(|options| options.realtime = realtime));
        assert_valid(&file, realtime);
        assert_same(&read(&file), &recording.rows, "1100 streams");
    }
}

#[test]
fn timestamps_use_63_bits() {
    let rows =
        [0, 1 << 32, 1 << 62, i64::MAX as u64].map(|pts| row(0, pts, true, vec![1])).to_vec();
    let recording =
        Recording { streams: vec![Stream::new(Class::Data, b"TEST", base(1, 1000))], rows };
    let file = recording.write(&options(|options| options.max_distance = 32));
    assert_valid(&file, false);
    assert_read_every_way(&file, &recording.rows);
}

#[test]
fn a_nut_file_inside_the_frames_is_only_payload() {
    let inner = Recording::movie(3, 300, 1);
    for realtime in [false, true] {
        let options =
            options(|options| (options.realtime, options.max_distance) = (realtime, 2000));
        let file = inner.write(&options);
        let mut outer = Recording::movie(8, 300, 2);
        let starts = places(&file, crate::support::build::SYNCPOINT);
        for (number, row) in outer.rows.iter_mut().enumerate().step_by(3) {
            let (start, next) =
                (starts[number % (starts.len() - 1)], starts[number % (starts.len() - 1) + 1]);
            row.data = file[start..[start + 16, start + 90, next][number / 3 % 3]].to_vec();
        }
        outer.rows[100].data = file.clone();
        assert_read_every_way(&outer.write(&options), &outer.rows);
    }
}
