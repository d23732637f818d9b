//! What the integration tests share.
#![allow(dead_code)]

pub mod build;
pub mod tools;

use std::io::SeekFrom;

use nut::{Demux, Error, ErrorKind, Result, Source};

/// A small seeded generator (SplitMix64).
#[derive(Clone, Debug)]
pub struct Dice(pub u64);

impl Dice {
    pub fn roll(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 31)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.roll() % bound as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(len + 8);
        while bytes.len() < len {
            bytes.extend_from_slice(&self.roll().to_le_bytes());
        }
        bytes.truncate(len);
        bytes
    }
}

/// A source that behaves like a C host's callbacks. With a seed, reads come short or empty, as from a socket.
pub struct Host {
    data: Vec<u8>,
    at: usize,
    seekable: bool,
    trickle: Option<Dice>,
}

impl Host {
    pub fn file(data: &[u8]) -> Self {
        Self { data: data.to_vec(), at: 0, seekable: true, trickle: None }
    }

    pub fn pipe(data: &[u8]) -> Self {
        Self { seekable: false, ..Self::file(data) }
    }

    pub fn trickling(self, seed: u64) -> Self {
        Self { trickle: Some(Dice(seed)), ..self }
    }
}

impl Source for Host {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        let rest = self.data.get(self.at..).unwrap_or_default();
        let most = self
            .trickle
            .as_mut()
            .map_or(usize::MAX, |dice| dice.pick(&[0, 1, 2, 7, 61, 1400, 9000]));
        let count = buf.len().min(rest.len()).min(most);
        buf[..count].copy_from_slice(&rest[..count]);
        self.at += count;
        Ok(count)
    }

    fn after_short_read(&mut self, _: usize) -> Result<()> {
        Err(Error::new(
            if self.at >= self.data.len() { ErrorKind::Eof } else { ErrorKind::Again },
            &"short read",
        ))
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        if !self.seekable {
            return None;
        }
        self.at = match to {
            SeekFrom::Start(at) => at as usize,
            SeekFrom::Current(by) => self.at.checked_add_signed(by as isize)?,
            SeekFrom::End(by) => self.data.len().checked_add_signed(by as isize)?,
        };
        Some(self.at as u64)
    }

    fn waits_to_fill(&self) -> bool {
        true
    }
}

/// Repeats `call` while it says "again".
pub fn retry<T>(mut call: impl FnMut() -> Result<T>) -> Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Again => {}
            result => return result,
        }
    }
}

/// A frame with its payload.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Row {
    pub stream: usize,
    pub pts: u64,
    pub key: bool,
    pub eor: bool,
    pub data: Vec<u8>,
}

impl std::fmt::Debug for Row {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let flags = [(self.key, " key"), (self.eor, " eor")]
            .map(|(set, name)| if set { name } else { "" })
            .concat();
        let sum = self.data.iter().fold(0u16, |sum, &byte| sum.rotate_left(3) ^ u16::from(byte));
        write!(
            f,
            "[stream {} pts {}{flags}, {} bytes #{sum:04x}]",
            self.stream,
            self.pts,
            self.data.len()
        )
    }
}

/// The frames of each of `streams`, together in order of dts.
pub fn interleaved(
    streams: &[nut::Stream],
    of_streams: impl IntoIterator<Item = Vec<Row>>,
) -> Vec<Row> {
    let mut timed = Vec::new();
    for (stream, rows) in streams.iter().zip(of_streams) {
        let mut sorted: Vec<_> = rows.iter().map(|row| row.pts).collect();
        sorted.sort();
        let dts = |at: usize| {
            stream.time_base.at(sorted[at.saturating_sub(stream.decode_delay as usize)])
        };
        timed.extend(rows.into_iter().enumerate().map(|(at, row)| (dts(at), row)));
    }
    timed.sort_by_key(|(dts, _)| *dts);
    timed.into_iter().map(|(_, row)| row).collect()
}

/// The next whole frame, or `None` at the end.
pub fn next_row(reader: &mut impl Demux) -> Option<Row> {
    let frame = retry(|| reader.next_frame()).unwrap()?;
    let (mut data, mut done) = (vec![0; frame.len], 0);
    while done < data.len() {
        match retry(|| reader.read_payload(&mut data[done..])) {
            Err(error) if error.kind() == ErrorKind::Eof => return None,
            result => {
                done +=
                    std::num::NonZero::new(result.unwrap()).expect("the payload ends early").get()
            }
        }
    }
    Some(Row { stream: frame.stream, pts: frame.pts, key: frame.key, eor: frame.eor, data })
}

/// Reads the headers if need be, and every frame that is left.
pub fn rows(reader: &mut impl Demux) -> Vec<Row> {
    retry(|| reader.read_headers()).unwrap();
    std::iter::from_fn(|| next_row(reader)).collect()
}
