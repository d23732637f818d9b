//! Made-up recordings, and the ways to write and read them.

use nut::check::{CheckOptions, Severity, check};
use nut::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{Dice, Host, Row, rows};

/// `NUT_CASES` multiplies the number of cases, and `NUT_SEED` makes other ones.
pub fn config(cases: u32) -> Config {
    let number =
        |name| std::env::var(name).ok().and_then(|text| text.parse::<u32>().ok()).unwrap_or(1);
    let rng_seed = RngSeed::Fixed(number("NUT_SEED").into());
    Config {
        cases: cases * number("NUT_CASES"),
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

pub fn base(num: u64, den: u64) -> TimeBase {
    TimeBase::new(num, den).unwrap()
}

pub fn options(change: impl FnOnce(&mut WriteOptions<'static>)) -> WriteOptions<'static> {
    let mut options = WriteOptions::default();
    change(&mut options);
    options
}

pub fn without_index() -> ReadOptions {
    let mut options = ReadOptions::default();
    options.read_index = false;
    options
}

pub fn row(stream: usize, pts: u64, key: bool, data: Vec<u8>) -> Row {
    Row { stream, pts, key, eor: false, data }
}

pub fn packet(row: &Row) -> Packet<'_> {
    if row.eor {
        Packet::eor(row.stream, row.pts)
    } else {
        Packet::new(row.stream, row.pts, &row.data).with_key(row.key)
    }
}

pub fn read(file: &[u8]) -> Vec<Row> {
    rows(&mut Demuxer::new(Host::file(file), ReadOptions::default()))
}

/// A demuxer of `file` for each way in which a host may supply it, with the way's name.
pub fn every_way(file: &[u8], seed: u64) -> Vec<(&'static str, Demuxer<Box<dyn Source>>)> {
    let sources: [(_, Box<dyn Source>); 7] = [
        ("file", Box::new(Host::file(file))),
        ("pipe", Box::new(Host::pipe(file))),
        ("trickling file", Box::new(Host::file(file).trickling(seed))),
        ("trickling pipe", Box::new(Host::pipe(file).trickling(seed))),
        ("memory", Box::new(Memory(file.to_vec()))),
        ("Read + Seek", Box::new(Seekable(std::io::Cursor::new(file.to_vec())))),
        ("Read", Box::new(Pipe(std::io::Cursor::new(file.to_vec())))),
    ];
    sources
        .into_iter()
        .map(|(way, source)| (way, Demuxer::new(source, ReadOptions::default())))
        .collect()
}

#[track_caller]
pub fn assert_same(got: &[Row], wanted: &[Row], context: &str) {
    let at = got.iter().zip(wanted).take_while(|(got, wanted)| got == wanted).count();
    assert!(
        got == wanted,
        "{context}: frame {at} of {} is {:?}, not {:?}",
        wanted.len(),
        got.get(at),
        wanted.get(at)
    );
}

#[track_caller]
pub fn assert_read_every_way(file: &[u8], wanted: &[Row]) {
    for (way, mut demuxer) in every_way(file, file.len() as u64) {
        assert_same(&rows(&mut demuxer), wanted, way);
    }
}

#[track_caller]
pub fn assert_valid(file: &[u8], realtime: bool) {
    let (mut options, mut errors) = (CheckOptions::default(), vec![]);
    options.realtime = realtime;
    check(Memory(file), &options, |finding| {
        errors.extend(Some(finding).filter(|f| f.severity == Severity::Error))
    })
    .unwrap();
    assert!(errors.is_empty(), "{errors:#?}");
}

/// The offsets of `startcode` in `file`.
pub fn places(file: &[u8], startcode: u64) -> Vec<usize> {
    memchr::memmem::find_iter(file, &startcode.to_be_bytes()).collect()
}

pub struct Recording {
    pub streams: Vec<Stream>,
    /// In an order that keeps the rules.
    pub rows: Vec<Row>,
}

/// The frames of a stream with `delay` B-frames in a row, each with its dts in steps.
fn reordered(count: u64, delay: u64) -> impl Iterator<Item = u64> {
    let group = move |start: u64| (start..start + delay + 1).rev();
    std::iter::once(0).chain((1..).step_by(delay as usize + 1).flat_map(group)).take(count as usize)
}

impl Recording {
    /// Video with B-frames and audio, for `seconds`.
    pub fn movie(seconds: u64, picture_size: usize, seed: u64) -> Self {
        let mut dice = Dice(seed);
        let mut video = Stream::video(b"TEST", base(1, 25), 16, 16);
        video.decode_delay = 1;
        let pictures = reordered(25 * seconds, 1).map(|pts| {
            let len = if pts % 24 == 0 {
                5 * picture_size
            } else {
                picture_size / 2 + dice.below(picture_size)
            };
            row(0, pts, pts % 24 == 0, dice.bytes(len))
        });
        let pictures = pictures.collect();
        let mut sound = |frame| {
            let len = 100 + dice.below(80);
            row(1, frame * 1024, true, dice.bytes(len))
        };
        let sounds = (0..seconds * 47).map(&mut sound).collect();
        Self::merged(
            vec![video, Stream::audio(b"TEST", base(1, 48_000), 48_000, 2)],
            vec![pictures, sounds],
        )
    }

    /// Any streams: sparse, reordered, late, never keyed, ending in EOR, with payloads that start alike.
    pub fn random(seed: u64) -> Self {
        let mut dice = Dice(seed);
        let (stream_count, seconds) =
            (dice.pick(&[1, 1, 2, 2, 2, 3, 4, 7]), dice.pick(&[2, 10, 30]));
        let start = base(1, 1).at(dice.pick(&[0, 0, 0, 108_000, 1 << 33]));
        let (mut streams, mut lanes) = (vec![], vec![]);
        for number in 0..stream_count {
            let (time_base, step) = dice.pick(
                &[
                    (1, 25, 1),
                    (1001, 30_000, 1),
                    (1, 48_000, 1024),
                    (1, 90_000, 3003),
                    (1, 1000, 700),
                    (3, 1, 1),
                ]
                .map(|(n, d, s)| (base(n, d), s)),
            );
            let mut stream = match dice.below(4) {
                0 | 1 => Stream::video(b"TEST", time_base, 16, 16),
                2 => Stream::audio(b"TE", time_base, 8000, 1),
                _ => Stream::new(Class::Subtitle, b"UTF8", time_base),
            };
            let is_video = matches!(stream.class, Class::Video(_));
            stream.decode_delay = if is_video { dice.pick(&[0, 1, 2]) } else { 0 };
            let delay = u64::from(stream.decode_delay);
            let count =
                base(1, 1).at(seconds).floor_in(time_base) / step / dice.pick(&[1, 1, 1, 3]);
            let first = start.floor_in(time_base) + step * count * dice.pick(&[0, 0, 0, 1]) / 2;
            let (key_odds, jitter) =
                (dice.pick(&[1, 1, 3, 20, 100, 1 << 40]), dice.pick(&[1, 1, step]));
            let (least, spread) = dice.pick(&[(0, 3), (20, 1), (60, 140), (0, 900), (200, 4000)]);
            let prefix = dice.pick(&[&b""[..], b"\xFF\xFB", b"\0\0\0\x01Ailing"]);
            let mut lane = vec![];
            for tick in reordered(count, delay) {
                let len = if dice.below(300) == 0 {
                    dice.below(90_000)
                } else {
                    least + dice.below(spread)
                };
                let data =
                    [if dice.below(40) == 0 { &[] } else { prefix }, &dice.bytes(len)].concat();
                let key = tick % (delay + 1) == 0 && dice.below(key_odds) == 0;
                let pts = first + tick * step + dice.below(jitter as usize) as u64;
                let eor = !is_video && dice.below(12) == 0 && key;
                lane.push(Row {
                    stream: number,
                    pts,
                    key,
                    eor,
                    data: if eor { vec![] } else { data },
                });
            }
            // EOR is undone by a keyframe.
            (1..lane.len()).for_each(|at| lane[at].key |= lane[at - 1].eor);
            if dice.below(3) == 0 {
                lane.push(Row {
                    stream: number,
                    pts: first + (count + delay + 1) * step,
                    key: true,
                    eor: true,
                    data: vec![],
                });
            }
            streams.push(stream);
            lanes.push(lane);
        }
        Self::merged(streams, lanes)
    }

    pub fn merged(streams: Vec<Stream>, of_streams: Vec<Vec<Row>>) -> Self {
        Self { rows: crate::support::interleaved(&streams, of_streams), streams }
    }

    pub fn time(&self, row: &Row) -> Timestamp {
        self.streams[row.stream].time_base.at(row.pts)
    }

    pub fn write(&self, options: &WriteOptions<'_>) -> Vec<u8> {
        self.write_with(&[], options)
    }

    pub fn write_with(&self, info: &[Info], options: &WriteOptions<'_>) -> Vec<u8> {
        let mut muxer = Muxer::new(vec![], &self.streams, info, options).unwrap();
        self.rows.iter().for_each(|row| muxer.write(&packet(row)).unwrap());
        muxer.finish().unwrap();
        assert_eq!(muxer.late_frames(), 0);
        muxer.into_inner()
    }

    /// The number of the frame that a seek must go to, by the letter of its definition.
    pub fn answer(&self, target: Timestamp, forward: bool, active: &[usize]) -> Option<usize> {
        let keys = || {
            self.rows.iter().enumerate().filter(|(_, row)| row.key && active.contains(&row.stream))
        };
        if forward {
            return keys().find(|(_, row)| self.time(row) >= target).map(|(at, _)| at);
        }
        let last_of =
            |&stream| keys().rfind(|(_, row)| row.stream == stream && self.time(row) <= target);
        Some(
            active
                .iter()
                .filter_map(last_of)
                .filter(|(_, row)| !row.eor)
                .map(|(at, _)| at)
                .min()
                .unwrap_or(0),
        )
    }
}

pub fn random_options(dice: &mut Dice) -> WriteOptions<'static> {
    let version4 = |pipe, broadcast| Profile::Version4 { pipe, broadcast };
    options(|options| {
        options.max_distance = dice.pick(&[32, 300, 4096, 32_768, 32_768, 1 << 20]);
        options.write_index = dice.below(4) > 0;
        options.realtime = dice.below(5) == 0;
        options.profile = match dice.below(2) {
            0 => Profile::Version3,
            _ => dice.pick(&[
                Profile::Syntax2006,
                Profile::Version2,
                version4(false, true),
                version4(true, false),
            ]),
        };
    })
}
