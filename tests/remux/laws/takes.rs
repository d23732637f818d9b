//! Recordings with closed groups of pictures, variable rates, pauses, covers and sparse streams.

use nut::{Class, Demux, Demuxer, Info, Memory, Stream, TimeBase, Timestamp, Value};

use crate::mix::{Mix, base};
use crate::support::{Dice, Row, interleaved};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Track {
    /// H.264 in closed groups with a pyramid of B-frames, at a steady or a variable rate.
    Film,
    /// The same, which ends after a second.
    Intro,
    Cover,
    /// Opus, which may pause.
    Voice,
    /// PCM in frames of any length, which may be stamped by a clock that jitters.
    Microphone,
    Captions,
}

use Track::*;

pub const TAKES: [&[Track]; 8] = [
    &[Film],
    &[Film, Voice],
    &[Film, Microphone, Captions],
    &[Voice, Cover],
    &[Cover, Film, Microphone, Voice],
    &[Intro, Microphone],
    &[Captions, Film],
    &[Microphone],
];

fn track(kind: Track, number: usize, seconds: u64, dice: &mut Dice) -> (Stream, Vec<Row>) {
    let (mut rows, is_uneven) = (Vec::new(), dice.below(2) == 0);
    let mut add = |pts, key, start: &[u8], len: usize, dice: &mut Dice| {
        let data = [start, &dice.bytes(len)].concat();
        rows.push(Row { stream: number, pts, key, eor: false, data });
    };
    let stream = match kind {
        Film | Intro => {
            let (mut now, end) = (0, 90_000 * if kind == Intro { 1 } else { seconds });
            while now < end {
                let mut next = |dice: &mut Dice| {
                    let pts = now;
                    now += 3003 * if is_uneven { dice.pick(&[1, 1, 1, 2, 9]) } else { 1 };
                    pts
                };
                add(next(dice), true, b"\0\0\0\x01", 3000, dice);
                for _ in 0..=dice.below(3) {
                    let times = [(); 4].map(|()| next(dice));
                    for at in [3, 1, 0, 2] {
                        add(times[at], false, b"\0\0\0\x01", 100 + dice.below(900), dice);
                    }
                }
            }
            let mut stream = Stream::video(b"H264", base(1, 90_000), 16, 16);
            stream.decode_delay = 2;
            stream
        }
        Cover => {
            add(0, true, b"\x89PNG", 2000, dice);
            Stream::video(b"MPNG", base(1, 90_000), 16, 16)
        }
        Voice => {
            let mut frame = 0;
            while frame < seconds * 50 {
                add(frame * 960, true, b"\x78", 100 + dice.below(30), dice);
                frame += if is_uneven && dice.below(30) == 0 { 20 } else { 1 };
            }
            Stream::audio(b"Opus", base(1, 48_000), 48_000, 1)
        }
        Microphone => {
            let mut now = 0;
            while now < seconds * 11_025 {
                let (samples, late) =
                    (100 + dice.below(200), dice.below(60) * usize::from(is_uneven && now > 0));
                add(now + late as u64, true, b"", 2 * samples, dice);
                now += samples as u64;
            }
            Stream::audio(b"PSD\x10", base(1, 11_025), 11_025, 1)
        }
        Captions => {
            (0..seconds / 3)
                .for_each(|n| add(n * 3000 + dice.below(2500) as u64, true, b"", 30, dice));
            Stream::new(Class::Subtitle, b"UTF8", TimeBase::MILLISECONDS)
        }
    };
    (stream, rows)
}

/// A recording of about so many `seconds`, whose tracks depend on `seed`.
pub fn take(seed: u64, seconds: u64, dice: &mut Dice) -> Mix {
    let kinds = TAKES[seed as usize % TAKES.len()].iter().enumerate();
    let (streams, frames): (Vec<_>, Vec<_>) =
        kinds.map(|(number, &kind)| track(kind, number, seconds, dice)).unzip();
    Mix { rows: interleaved(&streams, frames), streams }
}

/// The times after the first 3 s at which the recording of `seed` can be parted.
pub fn partings(seed: u64, mix: &Mix) -> Vec<Timestamp> {
    let kinds = TAKES[seed as usize % TAKES.len()];
    let lead = [Film, Voice, Microphone]
        .iter()
        .find_map(|lead| kinds.iter().position(|kind| kind == lead));
    let keys = mix.rows.iter().filter(|row| Some(row.stream) == lead && row.key);
    keys.map(|row| mix.time(row)).filter(|time| time.seconds() > 3.0).collect()
}

/// `time` as `nuttool frames` prints it.
pub fn printed(time: Timestamp) -> Timestamp {
    base(1, 1_000_000).at(format!("{:.6}", time.seconds()).replace('.', "").parse().unwrap())
}

/// Chapters of 2 s each.
pub fn chapters(count: u64, name: &str) -> Vec<Info> {
    let chapter = |number: u64| {
        let mut info = Info::default();
        (info.chapter, info.start, info.len) =
            (number as i64 + 1, TimeBase::MILLISECONDS.at(number * 2000), 2000);
        info.fields.push("Title", Value::Text(format!("{name}{number}").as_bytes())).unwrap();
        info
    };
    (0..count).map(chapter).collect()
}

/// The number, the first and last millisecond and the fields of each chapter of a file.
pub fn chapters_of(bytes: &[u8]) -> Vec<String> {
    let demuxer = Demuxer::open(Memory(bytes), Default::default()).unwrap();
    let entry = |info: &Info| {
        let millis = [info.start, info.end()].map(|time| time.nearest_in(TimeBase::MILLISECONDS));
        format!("{} {millis:?} {:?}", info.chapter, info.fields)
    };
    demuxer.info().iter().filter(|info| info.chapter != 0).map(entry).collect()
}
