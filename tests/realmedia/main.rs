//! RealMedia: files built from the specification, files that FFmpeg makes, and the sample corpus.
#![cfg(feature = "realmedia")]

mod build;
mod chunks;
mod codecs;
mod damage;
mod ffmpeg;
mod seek;
#[path = "../support/mod.rs"]
mod support;
mod write;

use std::io::Cursor;

use nut::check::{CheckOptions, Severity, check};
use nut::formats::realmedia::{RealMediaReader, RealMediaWriter};
use nut::{
    Demux, ErrorKind, Event, Memory, Muxer, Packet, ReadOptions, Source, Value, WriteOptions,
};
use support::{Host, Row, retry, rows};

fn open<S: Source>(source: S) -> RealMediaReader<S> {
    let mut reader = RealMediaReader::new(source, ReadOptions::default());
    retry(|| reader.read_headers()).unwrap();
    reader
}

/// The frames of a sound file, which must be the same however its bytes arrive.
fn read_seekable(file: &[u8]) -> Vec<Row> {
    let mut reader = open(Memory(file));
    let all = rows(&mut reader);
    assert_eq!(reader.damage().iter().next(), None);
    assert_eq!(rows(&mut open(Host::file(file).trickling(1))), all);
    all
}

/// The same for a file that a pipe can carry.
fn read(file: &[u8]) -> Vec<Row> {
    let (all, mut reader) = (read_seekable(file), open(Host::pipe(file).trickling(2)));
    assert_eq!(rows(&mut reader), all);
    assert_eq!(reader.damage().iter().next(), None);
    all
}

/// Everything but the frames.
fn events(reader: &mut impl Demux) -> Vec<Event> {
    let next = || match retry(|| reader.next_event()) {
        Err(error) if error.kind() == ErrorKind::Eof => None,
        event => Some(event.unwrap()),
    };
    std::iter::from_fn(next).filter(|event| !matches!(event, Event::Frame(_))).collect()
}

fn of_stream(rows: &[Row], stream: usize) -> Vec<Row> {
    rows.iter().filter(|row| row.stream == stream).cloned().collect()
}

fn field<'a>(reader: &'a impl Demux, stream: Option<usize>, name: &str) -> Option<Value<'a>> {
    reader.info().iter().find(|info| info.stream == stream)?.fields.get(name)
}

fn text(text: &str) -> Option<Value<'_>> {
    Some(Value::Text(text.as_bytes()))
}

fn packet(row: &Row) -> Packet<'_> {
    Packet::new(row.stream, row.pts, &row.data).with_key(row.key)
}

/// What is left of `reader` as NUT, which the validator must pass.
fn to_nut(reader: &mut impl Demux) -> Vec<u8> {
    let options = WriteOptions::default();
    let mut muxer = Muxer::new(Vec::new(), reader.streams(), reader.info(), &options).unwrap();
    rows(reader).iter().for_each(|row| muxer.write_interleaved(&packet(row)).unwrap());
    muxer.finish().unwrap();
    let file = muxer.into_inner();
    let refuse = |finding: nut::check::Finding| {
        assert_ne!(finding.severity, Severity::Error, "{}: {}", finding.rule, finding.message);
    };
    check(Memory(&file), &CheckOptions::default(), refuse).unwrap();
    file
}

fn to_realmedia(reader: &mut impl Demux) -> Vec<u8> {
    reader.read_headers().unwrap();
    let sink = Cursor::new(Vec::new());
    let mut writer = RealMediaWriter::new(sink, reader.streams(), reader.info()).unwrap();
    rows(reader).iter().for_each(|row| writer.write(&packet(row)).unwrap());
    writer.finish().unwrap();
    writer.into_inner().into_inner()
}
