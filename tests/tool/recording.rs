//! Made-up recordings whose every frame is known.

use nut::{Info, Muxer, Packet, Stream, TimeBase, Value, WriteOptions};

use crate::support::{Dice, Row};

/// A keyframe comes once a second.
pub const FPS: u64 = 25;
pub const RATE: u64 = 48_000;
/// The samples in a frame of sound, which lasts half a picture.
pub const SAMPLES: u64 = 960;

pub struct Recording {
    pub streams: Vec<Stream>,
    pub info: Vec<Info>,
    /// In the order of the file.
    pub rows: Vec<Row>,
    pub options: WriteOptions<'static>,
}

impl Recording {
    /// Video with two B-frames between references, and sound. Pictures have up to `size` bytes.
    pub fn new(seconds: u64, size: usize) -> Self {
        let mut video = Stream::video(b"FMP4", TimeBase::new(1, FPS).unwrap(), 64, 48);
        video.decode_delay = 1;
        let audio = Stream::audio(b"PSD\x10", TimeBase::new(1, RATE).unwrap(), RATE as u32, 1);
        let (mut dice, mut rows) = (Dice(seconds), Vec::new());
        let mut add = |stream, pts, key, size: usize| {
            let len = 8 + dice.below(size);
            rows.push(Row { stream, pts, key, eor: false, data: dice.bytes(len) });
        };
        for n in 0..seconds * FPS {
            let pts = match n % FPS {
                0 => n,
                place if place % 3 == 1 => n + 2,
                _ => n - 1,
            };
            add(0, pts, n % FPS == 0, size);
            (2 * n..2 * n + 2).for_each(|frame| add(1, frame * SAMPLES, true, size / 8));
        }
        Self {
            streams: vec![video, audio],
            info: Vec::new(),
            rows,
            options: WriteOptions::default(),
        }
    }

    /// Ends both streams with EOR at `seconds`.
    pub fn with_eor(mut self, seconds: u64) -> Self {
        let eor = |stream, pts| Row { stream, pts, key: true, eor: true, data: Vec::new() };
        self.rows.extend([eor(0, seconds * FPS), eor(1, seconds * RATE)]);
        self
    }

    pub fn with_info(self, info: impl IntoIterator<Item = Info>) -> Self {
        Self { info: info.into_iter().collect(), ..self }
    }

    pub fn muxer(&self) -> Muxer<Vec<u8>> {
        Muxer::new(Vec::new(), &self.streams, &self.info, &self.options).unwrap()
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut muxer = self.muxer();
        self.rows.iter().for_each(|row| muxer.write_interleaved(&packet(row)).unwrap());
        finished(muxer)
    }

    /// The frames, stream after stream.
    pub fn sorted(&self) -> Vec<Row> {
        let mut rows = self.rows.clone();
        rows.sort_by_key(|row| row.stream);
        rows
    }
}

pub fn finished(mut muxer: Muxer<Vec<u8>>) -> Vec<u8> {
    muxer.finish().unwrap();
    muxer.into_inner()
}

pub fn packet(row: &Row) -> Packet<'_> {
    match row.eor {
        true => Packet::eor(row.stream, row.pts),
        false => Packet::new(row.stream, row.pts, &row.data).with_key(row.key),
    }
}

pub fn tags(stream: Option<usize>, pairs: &[(&str, &str)]) -> Info {
    let mut info = Info::default();
    info.stream = stream;
    pairs
        .iter()
        .for_each(|(name, text)| info.fields.push(name, Value::Text(text.as_bytes())).unwrap());
    info
}

/// A chapter over whole seconds.
pub fn chapter(id: i64, seconds: std::ops::Range<u64>, title: &str) -> Info {
    let mut info = tags(None, &[("Title", title)]);
    (info.chapter, info.start) = (id, TimeBase::MILLISECONDS.at(seconds.start * 1000));
    info.len = (seconds.end - seconds.start) * 1000;
    info
}

/// The chapters in the output of `info --json`, such as `1:0-2:Intro`.
pub fn chapter_list(info: &serde_json::Value) -> Vec<String> {
    let entry = |chapter: &serde_json::Value| {
        let [start, end] = ["start", "end"].map(|name| chapter[name].as_f64().unwrap());
        format!("{}:{start}-{end}:{}", chapter["id"], chapter["tags"]["Title"].as_str().unwrap())
    };
    info["chapters"].as_array().unwrap().iter().map(entry).collect()
}
