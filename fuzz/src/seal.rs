//! Makes the checksums of a mutated file right, so that the parsers behind them are reached.

use std::ops::Range;

use nut::check::{Item, UnitKind, walk};
use nut::{Error, ErrorKind, Memory, ReadOptions};

/// The first bytes of each startcode that has a checksum in both revisions of NUT, and of the syncpoint's.
const PACKETS: [&[u8]; 4] = [b"NM\x7A", b"NS\x11", b"NI\xAB", b"NX\xDD"];
const SYNCPOINT: &[u8] = b"NK\xE4";
const STARTCODE: usize = 8;
/// The most bytes that are summed for each byte of the file, since packets may claim to lie within each other.
const EFFORT: usize = 4;

/// The CRC of NUT and Ogg.
fn crc(bytes: &[u8]) -> u32 {
    const TABLE: [u32; 256] = {
        let (mut table, mut at) = ([0; 256], 1);
        while at < 256 {
            let half: u32 = table[at / 2];
            table[at] = (half << 1) ^ (((half >> 31) ^ (at as u32 & 1)) * 0x04C1_1DB7);
            at += 1;
        }
        table
    };
    bytes.iter().fold(0, |crc, &byte| crc << 8 ^ TABLE[(crc >> 24) as usize ^ usize::from(byte)])
}

fn adler32(bytes: &[u8]) -> u32 {
    let (low, high) = bytes.iter().fold((1, 0), |(low, high): (u64, u64), &byte| {
        (low + u64::from(byte), high + low + u64::from(byte))
    });
    (((high % 65_521) << 16) | (low % 65_521)) as u32
}

/// Puts the checksum of the rest of `span` in its last four bytes, and gives its length.
fn close(file: &mut [u8], span: Range<usize>, sum: fn(&[u8]) -> u32) -> Option<usize> {
    let (covered, stored) = file.get_mut(span)?.split_last_chunk_mut()?;
    *stored = sum(covered).to_be_bytes();
    Some(covered.len() + 4)
}

/// Calls `seal` on the rest of the file from each of the `marks`. It gives the bytes that it summed.
fn each(file: &mut [u8], marks: &[&[u8]], seal: fn(&mut [u8]) -> Option<usize>) {
    let mut effort = 0;
    for at in 0..file.len() {
        let is_marked = |mark: &&[u8]| file[at] == mark[0] && file[at..].starts_with(mark);
        if matches!(file[at], b'N' | b'O') && marks.iter().any(is_marked) {
            effort += seal(&mut file[at..]).unwrap_or(0);
            if effort > EFFORT * file.len() {
                return;
            }
        }
    }
}

/// The forward pointer of `packet`, and the offset after it.
fn forward_ptr(packet: &[u8]) -> Option<(usize, usize)> {
    let mut value = 0usize;
    for (at, &byte) in packet.iter().enumerate().skip(STARTCODE).take(16) {
        value = value.checked_mul(128)? + usize::from(byte & 127);
        if byte < 128 {
            return Some((value, at + 1));
        }
    }
    None
}

pub fn nut(file: &mut [u8]) {
    each(file, &[&PACKETS[..], &[SYNCPOINT]].concat(), |packet| {
        let (len, mut body) = forward_ptr(packet)?;
        if len > 4096 {
            body = close(packet, 0..body + 4, crc)?;
        }
        close(packet, body..body.checked_add(len)?, crc)
    });
    // A bad frame header hides those after it, up to the next syncpoint.
    for _ in 0..3 {
        if !nut_frame_headers(file) {
            break;
        }
    }
}

fn walk_over(file: &[u8], mut on_item: impl FnMut(Item<'_>)) {
    let visit = |item: Item<'_>| {
        on_item(item);
        Ok::<(), Error>(())
    };
    walk(Memory(file), &ReadOptions::default(), visit).expect("any bytes can be walked");
}

/// The offsets of the units whose checksum is wrong, and the first main header.
fn survey(file: &[u8]) -> (Vec<usize>, Vec<u8>) {
    let (mut offsets, mut main) = (Vec::new(), Vec::new());
    walk_over(file, |item| match item {
        Item::Unit(unit) if unit.kind == UnitKind::MainHeader && main.is_empty() => {
            main = file[unit.offset as usize..][..unit.len as usize].to_vec();
        }
        Item::Skipped { offset, cause, .. } if cause.kind() == ErrorKind::BadChecksum => {
            offsets.push(offset as usize);
        }
        _ => {}
    });
    (offsets, main)
}

/// Mends the frame headers at which the library finds a wrong checksum, and tells whether there were any.
/// A header ends at the fewest bytes that the library needs to find that.
fn nut_frame_headers(file: &mut [u8]) -> bool {
    let (mut offsets, main) = survey(file);
    offsets.retain(|&at| file[at] != b'N');
    for &at in offsets.iter().take(4) {
        let ends: Vec<usize> = (at + 5..=file.len()).take(32).collect();
        let is_short = |&end: &usize| survey(&[&main, &file[at..end]].concat()).0.is_empty();
        if let Some(&end) = ends.get(ends.partition_point(is_short)) {
            close(file, at..end, crc);
        }
    }
    !offsets.is_empty()
}

pub fn draft2004(file: &mut [u8]) {
    each(file, &PACKETS, |packet| close(packet, 0..forward_ptr(packet)?.0, adler32));
}

pub fn ogg(file: &mut [u8]) {
    each(file, &[b"OggS"], |page| {
        let lacing = page.get(27..27 + usize::from(*page.get(26)?))?;
        let len = lacing.iter().fold(27, |len, &value| len + 1 + usize::from(value));
        let page = page.get_mut(..len)?;
        page[22..26].fill(0);
        let sum = crc(page);
        page[22..26].copy_from_slice(&sum.to_le_bytes());
        Some(len)
    });
}
