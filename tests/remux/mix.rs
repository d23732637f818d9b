//! Made-up recordings with streams of very different rates.

use nut::{Class, Muxer, Packet, Stream, TimeBase, Timestamp, WriteOptions};

use crate::support::{Dice, Row, interleaved};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// One picture a second, with a pyramid of B-frames.
    Slides,
    /// 25 pictures a second, with B-frames.
    Movie,
    /// Raw pictures, none marked as a keyframe.
    Screen,
    /// Opus in frames of 20 ms.
    Speech,
    /// The same, with pauses.
    Talk,
    /// Opus in frames of 2.5 ms.
    Music,
    /// PCM in frames of any length, none marked as a keyframe.
    Game,
    Subtitles,
}

use Kind::*;

pub const MIXES: [&[Kind]; 9] = [
    &[Speech],
    &[Talk],
    &[Game],
    &[Movie],
    &[Slides, Music],
    &[Movie, Speech, Subtitles],
    &[Screen, Game],
    &[Subtitles, Talk, Slides],
    &[Movie, Game, Music],
];

pub fn base(num: u64, den: u64) -> TimeBase {
    TimeBase::new(num, den).unwrap()
}

impl Kind {
    fn stream(self) -> Stream {
        let video = |tag: &[u8], time_base, delay| {
            let mut stream = Stream::video(tag, time_base, 16, 16);
            stream.decode_delay = delay;
            stream
        };
        match self {
            Slides => video(b"H264", base(1, 65_536), 2),
            Movie => video(b"FMP4", base(1, 25), 1),
            Screen => video(b"Y800", base(1, 10), 0),
            Speech | Talk | Music => Stream::audio(b"Opus", base(1, 48_000), 48_000, 1),
            Game => Stream::audio(b"PSD\x10", base(1, 8000), 8000, 1),
            Subtitles => Stream::new(Class::Subtitle, b"UTF8", TimeBase::MILLISECONDS),
        }
    }

    /// Frames that last exactly `seconds`, which is 1 more than a multiple of 4.
    fn frames(self, stream: usize, seconds: u64, dice: &mut Dice) -> Vec<Row> {
        let mut rows = Vec::new();
        let mut add = |pts, key, start: &[u8], len, dice: &mut Dice| {
            rows.push(Row {
                stream,
                pts,
                key,
                eor: false,
                data: [start, &dice.bytes(len)].concat(),
            });
        };
        let groups = |count: u64, order: &'static [u64]| {
            let len = order.len() as u64;
            let later =
                (0..count / len).flat_map(move |group| order.iter().map(move |n| group * len + n));
            [0].into_iter().chain(later)
        };
        match self {
            Slides => groups(seconds, &[4, 2, 1, 3]).for_each(|n| {
                add(n << 16, n % 8 == 0, b"\0\0\0\x01", 4000 + dice.below(40_000), dice)
            }),
            Movie => groups(seconds * 25 - 1, &[2, 1])
                .for_each(|n| add(n, n % 24 == 0, b"\0\0\x01\xB6", 200 + dice.below(1500), dice)),
            Screen => (0..seconds * 10).for_each(|n| add(n, false, b"", 256, dice)),
            Speech | Talk => {
                let last = seconds * 50 - 1;
                for n in 0..=last {
                    if self == Speech || n == 0 || n == last || dice.below(60) > 0 {
                        add(n * 960, true, b"\x78", 100 + dice.below(30), dice);
                    }
                }
            }
            Music => (0..seconds * 400)
                .for_each(|n| add(n * 120, true, b"\xE0", 16 + dice.below(12), dice)),
            Game => {
                let mut pts = 0;
                while pts < seconds * 8000 {
                    let samples = (60 + dice.below(200) as u64).min(seconds * 8000 - pts);
                    add(pts, false, b"", 2 * samples as usize, dice);
                    pts += samples;
                }
            }
            Subtitles => (0..seconds / 4)
                .for_each(|n| add(n * 4000 + dice.below(3000) as u64, true, b"", 30, dice)),
        }
        rows
    }
}

pub struct Mix {
    pub streams: Vec<Stream>,
    /// In an order that keeps the rules.
    pub rows: Vec<Row>,
}

impl Mix {
    pub fn new(kinds: &[Kind], seconds: u64, dice: &mut Dice) -> Self {
        let streams: Vec<_> = kinds.iter().map(|kind| kind.stream()).collect();
        let frames =
            kinds.iter().enumerate().map(|(number, kind)| kind.frames(number, seconds, dice));
        Self { rows: interleaved(&streams, frames), streams }
    }

    pub fn time(&self, row: &Row) -> Timestamp {
        self.streams[row.stream].time_base.at(row.pts)
    }

    pub fn write(&self, options: &WriteOptions<'_>) -> Vec<u8> {
        self.write_with(&[], options)
    }

    pub fn write_with(&self, info: &[nut::Info], options: &WriteOptions<'_>) -> Vec<u8> {
        let mut muxer = Muxer::new(Vec::new(), &self.streams, info, options).unwrap();
        for row in &self.rows {
            muxer.write(&Packet::new(row.stream, row.pts, &row.data).with_key(row.key)).unwrap();
        }
        muxer.finish().unwrap();
        muxer.into_inner()
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.write(&WriteOptions::default())
    }

    /// The frames, `seconds` later.
    pub fn later(&self, seconds: u64) -> Vec<Row> {
        let shift =
            |row: &Row| TimeBase::SECONDS.at(seconds).floor_in(self.streams[row.stream].time_base);
        self.rows.iter().map(|row| Row { pts: row.pts + shift(row), ..row.clone() }).collect()
    }
}

/// `rows`, stream after stream.
pub fn by_stream(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_by_key(|row| row.stream);
    rows
}
