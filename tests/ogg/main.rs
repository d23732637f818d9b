//! Ogg in and out.
#![cfg(feature = "ogg")]

#[path = "../support/mod.rs"]
mod support;

mod build;
mod chains;
mod damage;
mod memory;
mod peers;
mod reading;
mod seeking;
mod tags;
mod writing;

use std::cell::Cell;
use std::io::{Cursor, Read, Seek, SeekFrom};

use nut::formats::ogg::{OggReader, OggWriter};
use nut::{
    Demux, Error, ErrorKind, Event, Heap, Info, Memory, Packet, ReadOptions, Seekable, SideData,
    Source, Stream, Value,
};
use support::{Row, retry};

/// All that a reader gave.
#[derive(Debug, Default, PartialEq)]
struct Media {
    streams: Vec<Stream>,
    info: Vec<Info>,
    /// The frames in the order of time, each with its `SkipStart` and `SkipEnd`.
    frames: Vec<(Row, [u64; 2])>,
    notices: Vec<&'static str>,
    /// Offsets and lengths.
    damage: Vec<(u64, u64)>,
}

impl Media {
    fn gather(reader: &mut impl Demux) -> Result<Self, Error> {
        retry(|| reader.read_headers())?;
        let mut media = Self {
            streams: reader
                .streams()
                .iter()
                .map(|stream| stream.copy_to(Heap::GLOBAL).unwrap())
                .collect(),
            info: reader.info().iter().map(|info| info.copy_to(Heap::GLOBAL).unwrap()).collect(),
            ..Self::default()
        };
        loop {
            match retry(|| reader.next_event()) {
                Ok(Event::Frame(nut::Frame { stream, pts, key, eor, .. })) => {
                    let skips = ["SkipStart", "SkipEnd"].map(|name| {
                        reader.side_data().and_then(|data| data.side.get(name)).map_or(0, number)
                            as u64
                    });
                    let data = reader.payload()?.to_vec();
                    media.frames.push((Row { stream, pts, key, eor, data }, skips));
                }
                Ok(Event::Notice(notice)) => media.notices.push(notice.message()),
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::Eof => break,
                Err(error) => return Err(error),
            }
        }
        media.damage = reader.damage().iter().map(|damage| (damage.offset, damage.len)).collect();
        media
            .frames
            .sort_by_key(|(row, _)| (media.streams[row.stream].time_base.at(row.pts), row.stream));
        Ok(media)
    }

    fn from_source(source: impl Source) -> Self {
        Self::gather(&mut OggReader::new(source, ReadOptions::default())).unwrap()
    }

    fn from_ogg(file: &[u8]) -> Self {
        Self::from_source(Memory(file))
    }

    fn of(&self, stream: usize) -> impl Iterator<Item = &(Row, [u64; 2])> {
        self.frames.iter().filter(move |(row, _)| row.stream == stream)
    }

    fn pts(&self, stream: usize) -> Vec<u64> {
        self.of(stream).map(|(row, _)| row.pts).collect()
    }

    fn skips(&self, stream: usize) -> Vec<[u64; 2]> {
        self.of(stream).map(|(_, skips)| *skips).collect()
    }

    /// Hands every frame to `write`, with its side data or without.
    fn play(&self, with_side_data: bool, mut write: impl FnMut(&Packet<'_>)) {
        for (row, skips) in &self.frames {
            let mut data = SideData::default();
            for (name, &samples) in
                ["SkipStart", "SkipEnd"].iter().zip(skips).filter(|(_, samples)| **samples > 0)
            {
                data.side.push(name, Value::Unsigned(samples)).unwrap();
            }
            let mut packet = Packet::new(row.stream, row.pts, &row.data).with_key(row.key);
            packet.eor = row.eor;
            write(&if with_side_data && !data.is_empty() {
                packet.with_side_data(&data)
            } else {
                packet
            });
        }
    }

    fn to_ogg(&self, with_side_data: bool) -> Vec<u8> {
        let mut writer = OggWriter::new(Vec::new(), &self.streams, &self.info).unwrap();
        self.play(with_side_data, |packet| writer.write(packet).unwrap());
        writer.finish().unwrap();
        writer.into_inner()
    }
}

fn number(value: Value<'_>) -> i64 {
    match value {
        Value::Unsigned(number) => number as i64,
        Value::Signed(number) => number,
        other => panic!("{other:?} is not a number"),
    }
}

/// The text fields as `name=value`.
fn texts(info: &Info) -> Vec<String> {
    let text = |field: nut::Field<'_>| match field.value {
        Value::Text(text) => Some(String::from_utf8([field.name, b"=", text].concat()).unwrap()),
        _ => None,
    };
    info.fields.iter().filter_map(text).collect()
}

/// A file that counts the bytes read from it.
struct Counted<'a>(Cursor<Vec<u8>>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, buf: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(buf).inspect(|count| self.1.set(self.1.get() + count))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(to)
    }
}

impl<'a> Counted<'a> {
    fn source(file: Vec<u8>, count: &'a Cell<usize>) -> Seekable<Self> {
        Seekable(Self(Cursor::new(file), count))
    }
}
