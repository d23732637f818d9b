//! Input that is pushed, grows or fails, and the times of a file. Every container is held to a plain read of itself,
//! and the times to the arithmetic of what FFmpeg was asked to make.
#![cfg(feature = "formats")]

mod failures;
mod growing;
mod pushed;
mod samples;
#[path = "../support/mod.rs"]
mod support;
mod timing;

use nut::{Class, Demux, ErrorKind, Memory, Reader, Result, Seek, Stream, Target, Timestamp};
use support::{Dice, Row};

/// A file, and what a plain read of it gives.
struct Sample {
    name: &'static str,
    bytes: Vec<u8>,
    streams: Vec<Stream>,
    rows: Vec<Row>,
}

impl Sample {
    fn new(name: &'static str, bytes: Vec<u8>) -> Self {
        let mut reader = Reader::open(Memory(&bytes), Default::default()).unwrap();
        let rows = support::rows(&mut reader);
        assert!(!rows.is_empty() && reader.damage().regions() == 0, "{name}");
        let streams =
            reader.streams().iter().map(|it| it.copy_to(Default::default()).unwrap()).collect();
        Self { name, streams, rows, bytes }
    }

    fn open(&self) -> Reader<Memory<&[u8]>> {
        Reader::open(Memory(&self.bytes[..]), Default::default()).unwrap()
    }

    fn time_of(&self, row: &Row) -> Timestamp {
        self.streams[row.stream].time_base.at(row.pts)
    }

    fn highest_pts(&self) -> Timestamp {
        self.rows.iter().map(|row| self.time_of(row)).max().unwrap()
    }

    /// A seek to some moment from before the start to after the end, on one stream or on sound and pictures.
    fn any_seek(&self, dice: &mut Dice) -> Seek<'static> {
        let row = &self.rows[dice.below(self.rows.len())];
        let target = match dice.below(8) {
            0 => Target::Seconds(dice.pick(&[-1.0, 0.0, 1e6])),
            1..4 => Target::Exact(self.time_of(row)),
            _ => Target::Seconds(self.time_of(row).seconds() + 0.0013),
        };
        let seek = if dice.below(3) == 0 { Seek::forward(target) } else { Seek::backward(target) };
        match dice.below(3) {
            0 => seek.on(&[0]),
            1 => seek.on_audio_video(),
            _ => seek,
        }
    }

    /// The number of the row that `seek` goes to, by brute force. No sample with a cover may ask.
    fn landing(&self, seek: &Seek) -> Option<usize> {
        let is_active = |stream: usize| {
            let is_media = matches!(self.streams[stream].class, Class::Video(_) | Class::Audio(_));
            seek.streams.is_none_or(|active| active.contains(&stream))
                && (is_media || !seek.audio_video)
        };
        let order = |at: usize| match seek.target {
            Target::Exact(time) => self.time_of(&self.rows[at]).cmp(&time),
            Target::Seconds(seconds) => self.time_of(&self.rows[at]).seconds().total_cmp(&seconds),
            Target::Relative(_) => unreachable!(),
        };
        let mut keys =
            (0..self.rows.len()).filter(|&at| self.rows[at].key && is_active(self.rows[at].stream));
        if seek.forward {
            return keys.find(|&at| order(at).is_ge());
        }
        let last_of =
            |stream| keys.clone().rfind(|&at| self.rows[at].stream == stream && order(at).is_le());
        Some((0..self.streams.len()).filter_map(last_of).min().unwrap_or(0))
    }

    /// Checks the outcome of `seek`, and returns the number of the next row if it has moved.
    fn check_seek(&self, reader: &impl Demux, seek: &Seek, outcome: Result<()>) -> Option<usize> {
        let (landing, name) = (self.landing(seek), self.name);
        let wanted = landing.map(drop).ok_or(ErrorKind::Eof);
        assert_eq!(outcome.map_err(|error| error.kind()), wanted, "{name}: {seek:?}");
        let row = &self.rows[landing?];
        let told = reader.landing().map(|told| (told.stream, told.time));
        assert_eq!(told, Some((row.stream, self.time_of(row))), "{name}: {seek:?}");
        landing
    }
}

/// A reader with whatever must be done to make a call on it get anywhere.
trait Driver {
    type Reader: Demux;

    fn call<T>(&mut self, call: impl FnMut(&mut Self::Reader) -> Result<T>) -> Result<T>;

    fn next_row(&mut self) -> Option<Row> {
        let frame = self.call(|reader| reader.next_frame()).unwrap()?;
        let data = self.call(|reader| reader.payload().map(<[u8]>::to_vec)).unwrap();
        Some(Row { stream: frame.stream, pts: frame.pts, key: frame.key, eor: frame.eor, data })
    }

    fn rows(&mut self) -> Vec<Row> {
        self.call(|reader| reader.read_headers()).unwrap();
        std::iter::from_fn(|| self.next_row()).collect()
    }
}

#[test]
fn readers_can_move_between_threads() {
    fn is_send<T: Send>() {}
    is_send::<nut::Measured<Reader<Box<dyn nut::Source + Send>>>>();
    is_send::<Reader<nut::Pushed>>();
}

#[test]
fn one_call_opens_any_container_or_says_why_not() {
    let folder = support::tools::scratch();
    for sample in samples::small() {
        std::fs::write(folder.join("file"), &sample.bytes).unwrap();
        assert_eq!(
            nut::open(folder.join("file")).unwrap().streams(),
            sample.streams,
            "{}",
            sample.name
        );
    }
    let missing = nut::open(folder.join("missing")).err().unwrap();
    assert_eq!(missing.io_kind(), Some(std::io::ErrorKind::NotFound));
}
