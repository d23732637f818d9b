//! The NUT draft of 2004: the reader on bytes worked out from the text, and the writer against the text's rules.
#![cfg(feature = "draft2004")]

mod reading;
mod round_trip;
#[path = "../support/seek_model.rs"]
mod seek_model;
mod seeking;
#[path = "../support/mod.rs"]
mod support;
mod writing;

use nut::formats::draft2004::DraftReader;
use nut::{Demux, ReadOptions, Source};

const FILE_ID: &[u8] = b"nut/multimedia container\0";
const MAIN: &[u8] = b"NM\x7A\x56\x1F\x5F\x04\xAD";
const STREAM: &[u8] = b"NS\x11\x40\x5B\xF2\xF9\xDB";
const SYNC: &[u8] = b"NK\xE4\xAD\xEE\xCA\x45\x69";
const INDEX: &[u8] = b"NX\xDD\x67\x2F\x23\xE6\x4E";
const INFO: &[u8] = b"NI\xAB\x68\xB5\x96\xBA\x78";

fn adler(bytes: &[u8]) -> [u8; 4] {
    let add = |(low, high), &byte| {
        ((low + u32::from(byte)) % 65_521, (high + low + u32::from(byte)) % 65_521)
    };
    let (low, high) = bytes.iter().fold((1, 0), add);
    (high << 16 | low).to_be_bytes()
}

fn open<S: Source>(source: S) -> DraftReader<S> {
    let mut reader = DraftReader::new(source, ReadOptions::default());
    support::retry(|| reader.read_headers()).unwrap();
    reader
}

fn positions(file: &[u8], startcode: &[u8]) -> Vec<usize> {
    (0..file.len()).filter(|&at| file[at..].starts_with(startcode)).collect()
}
