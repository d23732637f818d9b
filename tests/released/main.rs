//! Every file that a release wrote opens, whole, in every later one.
//!
//! A release adds a folder of what it writes, with a `contents.txt`. Nothing in a folder is ever changed.

#![cfg(feature = "formats")]

#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::Path;

use nut::formats::Reader;
use nut::{Demux, Memory, ReadOptions};

/// The number of streams, chapters and frames, and a CRC-32 of each frame's stream, pts, flags and payload.
fn contents(file: &Path) -> String {
    let mut reader = Reader::new(Memory(fs::read(file).unwrap()), ReadOptions::default());
    let (rows, mut digest) = (support::rows(&mut reader), crc32fast::Hasher::new());
    assert_eq!(reader.damage().regions(), 0, "{file:?}");
    for row in &rows {
        digest.update(format!("{} {} {} {}", row.stream, row.pts, row.key, row.eor).as_bytes());
        digest.update(&row.data);
    }
    let chapters = reader.info().iter().filter(|info| info.chapter > 0).count();
    format!("{} {chapters} {} {:08x}", reader.streams().len(), rows.len(), digest.finalize())
}

#[test]
fn what_each_release_wrote_is_read_whole() {
    let entries =
        fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released")).unwrap();
    let releases: Vec<_> =
        entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect();
    assert!(!releases.is_empty());
    for release in releases {
        let listed = fs::read_to_string(release.join("contents.txt")).unwrap();
        assert_eq!(listed.lines().count() + 1, fs::read_dir(&release).unwrap().count());
        for (name, wanted) in listed.lines().map(|line| line.split_once(' ').unwrap()) {
            assert_eq!(contents(&release.join(name)), wanted, "{name} of {release:?}");
        }
    }
}
