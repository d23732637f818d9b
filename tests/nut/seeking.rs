//! Every seek equals a brute-force answer.

use std::cell::Cell;
use std::io::SeekFrom;
use std::rc::Rc;

use nut::*;
use proptest::prelude::*;

use crate::recording::*;
use crate::support::build::{self, File, Main, StreamHeader};
use crate::support::{Dice, Host, next_row, retry, rows};

pub fn seek_everywhere(recording: &Recording, demuxer: &mut impl Demux, dice: &mut Dice) {
    retry(|| demuxer.read_headers()).unwrap();
    let all: Vec<usize> = (0..recording.streams.len()).collect();
    let mut position = 0;
    for _ in 0..if recording.rows.is_empty() { 0 } else { 30 } {
        let mut target = recording.time(&recording.rows[dice.below(recording.rows.len())]);
        target.ticks = target.ticks.saturating_add_signed(dice.pick(&[
            0,
            0,
            1,
            -1,
            40,
            -40,
            1 << 20,
            -(1 << 20),
        ]));
        let some: Vec<usize> = all.iter().copied().filter(|_| dice.below(2) == 0).collect();
        let (forward, active) = (dice.below(3) == 0, dice.pick(&[&all, &some]));
        let exact = dice.below(2) == 0 || target.seconds() > 1e6;
        let goal = if exact { Target::Exact(target) } else { Target::Seconds(target.seconds()) };
        let request = if forward { Seek::forward(goal) } else { Seek::backward(goal) }.on(active);
        let (outcome, answer) =
            (retry(|| demuxer.seek(&request)), recording.answer(target, forward, active));
        assert_eq!(
            outcome.map_err(|error| error.kind()),
            answer.map(|_| ()).ok_or(ErrorKind::Eof),
            "{request:?}"
        );
        position = answer.unwrap_or(position);
        for _ in 0..dice.pick(&[0, 1, 3, 40]) {
            assert_eq!(
                next_row(demuxer).as_ref(),
                recording.rows.get(position),
                "frame {position} after {request:?}"
            );
            position += 1;
        }
    }
}

proptest! {
    #![proptest_config(config(80))]

    #[test]
    fn any_seek_equals_brute_force(seed: u64) {
        let (recording, mut dice) = (Recording::random(seed), Dice(seed));
        let mut options = random_options(&mut dice);
        if matches!(options.profile, Profile::Version4 { pipe: true, .. }) {
            options.profile = Profile::Version3;
        }
        let file = recording.write(&options);
        let mut uncached = without_index();
        uncached.cache_syncpoints = false;
        for reading in [ReadOptions::default(), without_index(), uncached] {
            let source: Box<dyn Source> = match dice.below(3) {
                0 => Box::new(Host::file(&file)),
                1 => Box::new(Host::file(&file).trickling(seed)),
                _ => Box::new(Memory(file.clone())),
            };
            let mut demuxer = Demuxer::new(source, reading);
            seek_everywhere(&recording, &mut demuxer, &mut dice);
            prop_assert_eq!(demuxer.has_index(), reading.read_index && options.write_index && !options.realtime);
            prop_assert_eq!(demuxer.damage().regions(), 0);
            let highest = recording.rows.iter().map(|row| recording.time(row)).max();
            prop_assert_eq!(retry(|| demuxer.duration()).unwrap(), highest.unwrap_or(Timestamp::ZERO));
        }
    }
}

#[test]
fn a_long_movie_seeks_exactly_and_cheaply() {
    let recording = Recording::movie(400, 2000, 1);
    let file = recording.write(&WriteOptions::default());
    for (options, most_bytes) in [(ReadOptions::default(), 70_000), (without_index(), 300_000)] {
        let (source, bytes) = metered(&file);
        let mut demuxer = Demuxer::open(source, options).unwrap();
        seek_everywhere(&recording, &mut demuxer, &mut Dice(1));
        bytes.set(0);
        for second in (0..100).map(|n| n * 37 % 400) {
            demuxer.seek(&Seek::backward(Target::Seconds(second.into()))).unwrap();
        }
        assert!(bytes.get() / 100 < most_bytes, "{} bytes a seek", bytes.get() / 100);
    }
}

pub struct Metered(Host, Rc<Cell<usize>>);

/// A file, and the count of the bytes read from it.
pub fn metered(file: &[u8]) -> (Metered, Rc<Cell<usize>>) {
    let bytes = Rc::new(Cell::new(0));
    (Metered(Host::file(file), bytes.clone()), bytes)
}

impl Source for Metered {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        self.0.read(buf).inspect(|count| self.1.set(self.1.get() + count))
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_relative_seek_counts_from_the_present_frame() {
    let recording = Recording::movie(30, 200, 1);
    let mut demuxer =
        Demuxer::open(Memory(recording.write(&WriteOptions::default())), ReadOptions::default())
            .unwrap();
    let mut go = |request: Seek| {
        demuxer.seek(&request.on(&[0])).unwrap();
        next_row(&mut demuxer).unwrap().pts
    };
    assert_eq!(go(Seek::backward(Target::Seconds(10.0))), 240);
    assert_eq!(go(Seek::forward(Target::Relative(2.0))), 312);
    assert_eq!(go(Seek::backward(Target::Relative(-1.0))), 264);
    assert_eq!(go(Seek::backward(Target::Relative(-99.0))), 0);
}

#[test]
fn questions_keep_the_position_in_the_middle_of_a_frame() {
    let recording = Recording::movie(30, 3000, 1);
    let keys: Vec<u64> =
        recording.rows.iter().filter(|row| row.stream == 0 && row.key).map(|row| row.pts).collect();
    let file = recording.write(&WriteOptions::default());
    for options in [ReadOptions::default(), without_index()] {
        let mut demuxer = Demuxer::new(Host::file(&file).trickling(3), options);
        retry(|| demuxer.read_headers()).unwrap();
        retry(|| demuxer.next_frame()).unwrap();
        let taken = retry(|| demuxer.read_payload(&mut [0; 5])).unwrap();
        assert_eq!(retry(|| demuxer.duration()), Ok(base(1, 48_000).at(1409 * 1024)));
        let listed = retry(|| Ok(demuxer.keyframes(0)?.collect::<Vec<_>>())).unwrap();
        assert_eq!(listed.iter().map(|key| key.pts).collect::<Vec<_>>(), keys);
        assert!(
            listed.iter().all(|key| places(&file[key.position as usize..][..23], build::SYNCPOINT)
                .len()
                == 1)
        );
        assert_eq!(
            retry(|| demuxer.seek(&Seek::forward(Target::Seconds(99.0)))).unwrap_err().kind(),
            ErrorKind::Eof
        );
        assert_eq!(
            retry(|| demuxer.payload().map(<[u8]>::to_vec)).unwrap(),
            recording.rows[0].data[taken..]
        );
        assert_same(&rows(&mut demuxer), &recording.rows[1..], "after the questions");
        seek_everywhere(&recording, &mut demuxer, &mut Dice(2));
    }
}

#[test]
fn a_subtitle_that_starts_as_the_last_one_ends_is_found() {
    let mut file_rows = vec![];
    for pts in (0..40).map(|n| n * 100) {
        file_rows.push(row(0, pts, true, vec![7; 40]));
        file_rows.push(crate::support::Row { eor: true, ..row(0, pts + 100, true, vec![]) });
    }
    let recording = Recording {
        streams: vec![Stream::new(Class::Subtitle, b"UTF8", base(1, 1000))],
        rows: file_rows,
    };
    let file = recording.write(&options(|options| options.max_distance = 32));
    assert_valid(&file, false);
    for options in [ReadOptions::default(), without_index()] {
        seek_everywhere(&recording, &mut Demuxer::new(Memory(&file), options), &mut Dice(1));
    }
}

#[test]
fn an_index_that_lies_is_dropped() {
    let mut file = File::new(Main::new(1), vec![StreamHeader::video(0)]);
    let all = (0..200).map(|n| row(0, n * 40, n % 5 == 0, vec![n as u8; 300])).collect();
    let recording =
        Recording { streams: vec![Stream::video(b"Y800", base(1, 1000), 16, 16)], rows: all };
    file.headers();
    for (number, row) in recording.rows.iter().enumerate() {
        if row.key {
            file.sync(row.pts, (number / 5).saturating_sub(1));
        }
        file.frame(build::Frame::new(0, row.pts, &row.data).with(row.key.into()));
    }
    let lies: [fn(&mut build::Index); 6] = [
        |index| index.syncpoints.iter_mut().for_each(|position| *position += 160),
        |index| index.syncpoints[5..].iter_mut().for_each(|position| *position += 1 << 30),
        |index| index.entries[0].iter_mut().flatten().for_each(|entry| entry.0 /= 2),
        |index| index.entries[0].iter_mut().skip(20).flatten().for_each(|entry| entry.0 += 1000),
        |index| index.entries[0].iter_mut().for_each(|entry| *entry = None),
        |index| index.index_ptr = Some(100),
    ];
    for lie in lies {
        let mut lying = file.clone();
        lie(&mut lying.index);
        let bytes = lying.finish();
        for seed in 0..5 {
            seek_everywhere(
                &recording,
                &mut Demuxer::new(Host::file(&bytes), ReadOptions::default()),
                &mut Dice(seed),
            );
        }
    }
}

#[test]
fn an_index_at_the_front_serves_a_file_and_tells_a_pipe_the_duration() {
    let recording = Recording::movie(20, 900, 1);
    let write = |room| {
        let options = options(|options| options.front_index_room = room);
        let mut muxer =
            Muxer::new(std::io::Cursor::new(vec![]), &recording.streams, &[], &options).unwrap();
        recording.rows.iter().for_each(|row| muxer.write(&packet(row)).unwrap());
        muxer.finish().unwrap();
        (
            muxer.fill_front_index().unwrap(),
            muxer.index_len().unwrap(),
            muxer.into_inner().into_inner(),
        )
    };
    let (filled, needed, unfilled) = write(10);
    assert!(!filled);
    assert_same(&read(&unfilled), &recording.rows, "with the room left empty");
    let (filled, _, mut file) = write(needed + 20);
    assert!(filled);
    assert_valid(&file, false);
    file.truncate(places(&file, build::INDEX)[1]);
    let mut demuxer = Demuxer::open(Host::file(&file), ReadOptions::default()).unwrap();
    seek_everywhere(&recording, &mut demuxer, &mut Dice(1));
    assert!(demuxer.has_index());
    assert_eq!(
        Demuxer::open(Host::pipe(&file), ReadOptions::default()).unwrap().max_pts(),
        Some(base(1, 48_000).at(939 * 1024))
    );
}

#[test]
fn what_cannot_seek_says_so_and_loses_nothing() {
    let recording = Recording::movie(2, 300, 1);
    let piped = recording.write(&options(|options| {
        options.profile = Profile::Version4 { pipe: true, broadcast: false }
    }));
    for source in [Host::file(&piped), Host::pipe(&recording.write(&WriteOptions::default()))] {
        let mut demuxer = Demuxer::open(source, ReadOptions::default()).unwrap();
        let mut refusal = |request: Seek| demuxer.seek(&request).unwrap_err().kind();
        assert_eq!(refusal(Seek::backward(Target::Seconds(1.0))), ErrorKind::NotSeekable);
        assert_eq!(refusal(Seek::backward(Target::Seconds(f64::NAN))), ErrorKind::InvalidArgument);
        assert_eq!(
            refusal(Seek::backward(Target::Seconds(1.0)).on(&[2])),
            ErrorKind::InvalidArgument
        );
        assert_same(&rows(&mut demuxer), &recording.rows, "after the refusals");
    }
}
