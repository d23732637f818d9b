//! The AVI reader, on files built here byte by byte and on FFmpeg's.
#![cfg(feature = "avi")]

mod audio;
mod ffmpeg;
mod h264;
mod riff;
#[path = "../support/seek_model.rs"]
mod seek_model;
mod seeking;
mod structure;
#[path = "../support/mod.rs"]
mod support;
mod video;

use nut::formats::avi::AviReader;
use nut::{Demux, ErrorKind, Event, Memory, ReadOptions, Source};
use support::{Host, Row, retry};

fn open<S: Source>(source: S) -> AviReader<S> {
    let mut reader = AviReader::new(source, ReadOptions::default());
    retry(|| reader.read_headers()).unwrap();
    reader
}

/// All that a reader gives.
#[derive(Debug, Default, PartialEq)]
struct Reading {
    rows: Vec<Row>,
    notices: Vec<&'static str>,
    /// The offset and length of each region.
    damage: Vec<(u64, u64)>,
}

impl Reading {
    fn from(source: impl Source) -> Self {
        let (mut reader, mut all) = (open(source), Self::default());
        loop {
            match retry(|| reader.next_event()) {
                Ok(Event::Frame(frame)) => {
                    let data = reader.payload().unwrap().to_vec();
                    assert_eq!(data.len(), frame.len);
                    all.rows.push(Row {
                        stream: frame.stream,
                        pts: frame.pts,
                        key: frame.key,
                        eor: false,
                        data,
                    });
                }
                Ok(Event::Notice(notice)) => all.notices.push(notice.message()),
                Ok(_) => {}
                Err(error) => break assert_eq!(error.kind(), ErrorKind::Eof, "{error}"),
            }
        }
        all.damage = reader.damage().iter().map(|damage| (damage.offset, damage.len)).collect();
        all
    }

    /// Reads a file that seeks, and checks that short reads change nothing.
    fn of(file: &[u8]) -> Self {
        let all = Self::from(Memory(file));
        assert_eq!(Self::from(Host::file(file).trickling(1)), all);
        all
    }

    fn of_pipe(file: &[u8]) -> Self {
        let all = Self::from(Host::pipe(file));
        assert_eq!(Self::from(Host::pipe(file).trickling(2)), all);
        all
    }

    fn column<T>(&self, stream: usize, pick: fn(&Row) -> T) -> Vec<T> {
        self.rows.iter().filter(|row| row.stream == stream).map(pick).collect()
    }

    fn pts(&self, stream: usize) -> Vec<u64> {
        self.column(stream, |row| row.pts)
    }

    fn data(&self, stream: usize) -> Vec<Vec<u8>> {
        self.column(stream, |row| row.data.clone())
    }

    fn key_pts(&self, stream: usize) -> Vec<u64> {
        self.column(stream, |row| row.key.then_some(row.pts)).into_iter().flatten().collect()
    }
}
