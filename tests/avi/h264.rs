//! Builds H.264 headers from the syntax tables of the standard, for what FFmpeg's encoders do not write.

use nut::{Demux, Memory};

use crate::riff::*;
use crate::{Reading, open};

/// A NAL unit with a start code. Each word of `fields` is bits, or `u` and an Exp-Golomb code, or `s` and a signed one.
fn nal(head: u8, fields: &str) -> Vec<u8> {
    let golomb = |code: i32| format!("{}{:b}", "0".repeat((code + 1).ilog2() as usize), code + 1);
    let field = |word: &str| match (&word[..1], word[1..].parse::<i32>()) {
        ("u", Ok(value)) => golomb(value),
        ("s", Ok(value)) => golomb(2 * value.abs() - i32::from(value > 0)),
        _ => word.to_owned(),
    };
    let bits = fields.split_whitespace().map(field).collect::<String>() + "10000000";
    let byte = |bits: &[u8]| u8::from_str_radix(str::from_utf8(bits).unwrap(), 2).unwrap();
    [0, 0, 0, 1, head].into_iter().chain(bits.as_bytes().chunks_exact(8).map(byte)).collect()
}

/// Main profile without a VUI, with four bits of `frame_num`. `counting` starts with `pic_order_cnt_type`.
fn parameters(counting: &str) -> Vec<u8> {
    let sps = nal(0x67, &format!("01001101 00000000 00011110 u0 u0 {counting} u2 0 u0 u0 1 1 0 0"));
    [sps, nal(0x68, "u0 u0 0 0 u0 u0 u0 0 00 s0 s0 s0 0 0 0")].concat()
}

/// `kind` is `K` for IDR, `I`, `P`, `R` for a P slice that resets the count, `B`, or `b` for one that is no reference.
fn slice(kind: char, frame_num: usize, count: &str) -> Vec<u8> {
    let (head, slice_type, before, after) = match kind {
        'K' => (0x65, 7, "u0", "0 0"),
        'I' => (0x61, 7, "", "0"),
        'P' => (0x61, 5, "", "0 0 0"),
        'R' => (0x61, 5, "", "1 u1 1 u0 u2 u3 1 u1 u0 u5 u0"),
        'B' => (0x61, 6, "", "1 0 0 0 0"),
        _ => (0x01, 6, "", "1 0 0 0"),
    };
    nal(head, &format!("u0 u{slice_type} u0 {:04b} {before} {count} {after}", frame_num % 16))
}

/// Chunks of pictures such as `P6`, with four low bits of the count that follows the letter.
pub fn by_low_bits(pictures: &str) -> Vec<Vec<u8>> {
    let picture = |word: &str| {
        let count = format!("{:04b}", word[1..].parse::<u32>().unwrap() % 16);
        let front = if word.starts_with('K') { parameters("u0 u0") } else { vec![] };
        [front, slice(word.chars().next().unwrap(), 0, &count)].concat()
    };
    pictures.split_whitespace().map(picture).collect()
}

/// The `decode_delay` and all else that is read.
fn read(chunks: Vec<Vec<u8>>) -> (u32, Reading) {
    let file = file_with(&[video(b"H264")], &pieces(b"00dc", chunks), Idx1::None, &[]);
    assert_eq!(Reading::of_pipe(&file), Reading::of(&file));
    (open(Memory(&file)).streams()[0].decode_delay, Reading::of(&file))
}

#[test]
fn the_delay_is_measured_and_counts_wrap() {
    let (delay, all) = read(by_low_bits("K0 P4 B2 b1 b3 P10 b7 P16 b13 P22 b19 K0 P2"));
    assert_eq!((delay, all.pts(0)), (2, vec![2, 6, 4, 3, 5, 8, 7, 10, 9, 12, 11, 13, 14]));
    assert_eq!((all.key_pts(0), all.notices), (vec![2, 13], vec![]));
    let (delay, all) = read(by_low_bits("K0 P2 P4"));
    assert_eq!((delay, all.pts(0), all.notices), (0, vec![0, 1, 2], vec![]));
}

#[test]
fn a_memory_management_operation_resets_the_count() {
    let (delay, all) = read(by_low_bits("K0 P4 b2 R6 P4 b2"));
    assert_eq!((delay, all.pts(0)), (1, vec![1, 3, 2, 4, 6, 5]));
}

#[test]
fn counts_may_follow_from_the_frame_number() {
    // Each reference frame adds 4, and one that is no reference comes 2 before the latest. `frame_num` wraps at 16.
    let mut chunks = vec![[parameters("u1 1 s-2 s0 u1 s4"), slice('K', 0, "")].concat()];
    chunks.extend((1..20).flat_map(|frame| [slice('P', frame, ""), slice('b', frame + 1, "")]));
    let expected: Vec<_> =
        [1].into_iter().chain((1..20).flat_map(|n| [2 * n + 1, 2 * n])).collect();
    assert_eq!(read(chunks).1.pts(0), expected);
}

#[test]
fn reordering_that_starts_too_late_is_reported() {
    let plain: String = (1..40).map(|count| format!("P{count} ")).collect();
    let (delay, all) = read(by_low_bits(&format!("K0 {plain} P42 b41")));
    assert_eq!((delay, all.pts(0)), (0, (0..42).collect()));
    assert!(matches!(all.notices[..], [notice] if notice.contains("decoding order")));
}

#[test]
fn the_index_decides_only_for_plain_intra_pictures() {
    let mut chunks = by_low_bits("K0 P1 I2 P3 P4");
    // A recovery point after another message.
    chunks[4].splice(..0, nal(6, "00000101 00000001 00000110 00000110 00000001 11000100"));
    for (marked, keys) in [(true, vec![0, 2, 4]), (false, vec![0, 4])] {
        let pieces: Vec<Piece> =
            chunks.iter().map(|data| (b"00dc", marked, data.clone())).collect();
        assert_eq!(Reading::of(&file(&[video(b"H264")], &pieces)).key_pts(0), keys);
    }
}

#[test]
fn a_length_is_not_taken_for_a_start_code() {
    let counted = |unit: &[u8], len: usize, size: usize| {
        let mut unit = unit[4..].to_vec();
        unit.resize(len.max(unit.len()), 0x55);
        [&unit.len().to_be_bytes()[size_of::<usize>() - size..], &unit].concat()
    };
    let sets = parameters("u0 u0");
    let (sps, pps) = sets.split_at(sets.windows(4).rposition(|at| at == [0, 0, 0, 1]).unwrap());
    let record = [&[1, 77, 0, 30, 0xFF, 0xE1][..], &counted(sps, 0, 2), &[1], &counted(pps, 0, 2)];
    // The length 0x165 reads as the start of an IDR slice. The last picture has a start code despite the header.
    let [key, p, b] =
        [('K', "0000"), ('P', "0100"), ('b', "0010")].map(|(kind, count)| slice(kind, 0, count));
    let chunks = [counted(&key, 0, 4), counted(&p, 0x165, 4), b];
    let all = Reading::of(&file(
        &[bitmap(b"avc1", 16, 16, 24, &record.concat())],
        &pieces(b"00dc", chunks),
    ));
    assert_eq!((all.pts(0), all.key_pts(0)), (vec![1, 3, 2], vec![1]));
}
