//! Frames out of packets, for each codec.

use nut::{Demux, Memory};

use crate::build::*;
use crate::support::{Dice, Row};
use crate::{field, open, read, text, to_nut};

const RV10: usize = 0x1000_0000;

pub fn aac(interleaver: &'static [u8; 4], rate: usize) -> Sound<'static> {
    // An AudioSpecificConfig for 16 kHz.
    let codec_data = &[2, 0x14, 0x08];
    Sound { interleaver, tag: b"raac", rate, rows: 1, codec_data, ..ATRAC }
}

pub fn units(frames: &[&[u8]]) -> Vec<u8> {
    let lengths: Vec<_> = frames.iter().map(|frame| frame.len()).collect();
    [be16(&[16 * frames.len()]), be16(&lengths), frames.concat()].concat()
}

/// A video frame with its own length and timestamp.
pub fn packed(time: usize, frame: &[u8]) -> Vec<u8> {
    [&[0xC0], &be16(&[0x4000 | frame.len()])[..], &be32(&[time]), &[0], frame].concat()
}

/// An AC-3 frame of 128 bytes, at 48 kHz.
pub fn ac3_frame(fill: u8) -> Vec<u8> {
    [0x0B, 0x77, 1, 2, 0, 8 << 3].into_iter().chain((0..122).map(|at| at ^ fill)).collect()
}

fn uninterleaved(tag: &'static [u8; 4], rate: usize, row_len: usize) -> Sound<'static> {
    Sound { version: 4, interleaver: b"Int0", tag, rate, rows: 1, row_len, ..ATRAC }
}

#[test]
fn every_kind_of_video_piece_is_read() {
    let (intra, inter, large) = (b"\x80 intra", b"\xC0 inter", [0xC0; 0x5000]);
    let split = fragments(&[&large, inter], 1);
    let packets = [
        Packet::new(0, 0, true, &[&[0x40, 1], &intra[..]].concat()),
        Packet::new(0, 40, false, &split[0]),
        Packet::new(
            0,
            40,
            false,
            &[split[1].clone(), packed(80, inter), packed(120, inter)].concat(),
        ),
        Packet::new(0, 70_000, true, &[packed(70_000, intra), packed(70_040, inter)].concat()),
    ];
    let frames = [
        row(0, 0, true, &with_table(&[intra])),
        row(0, 40, false, &with_table(&[&large, inter])),
        row(0, 80, false, &with_table(&[inter])),
        row(0, 120, false, &with_table(&[inter])),
        row(0, 70_000, true, &with_table(&[intra])),
        row(0, 70_040, false, &with_table(&[inter])),
    ];
    assert_eq!(read(&simple(&video_header(b"RV10", RV10), &packets)), frames);
}

#[test]
fn b_frames_get_their_true_pts_across_the_wrap_of_the_clock() {
    // The places of the picture's kind and clock.
    let codecs = [(b"RV20", 0x2020_0002, 30, 10), (b"RV30", 0, 27, 7), (b"RV40", 0, 29, 6)];
    for (tag, version, kind_at, clock_at) in codecs {
        let frames = [(0, 8100, 8100), (2, 8220, 8220), (3, 8140, 8221), (3, 8180, 8222)];
        let packets = frames.map(|(kind, pts, time)| {
            let header = be32(&[kind << kind_at | ((pts + 30) % 8192) << clock_at]);
            Packet::new(0, time, kind == 0, &packed(time, &header))
        });
        let file = simple(&video_header(tag, version), &packets);
        let mut reader = open(Memory(&file));
        let times = std::iter::from_fn(|| reader.next_frame().unwrap()).map(|it| (it.pts, it.dts));
        let expected = [(8100, None), (8220, Some(8100)), (8140, Some(8140)), (8180, Some(8180))];
        assert_eq!(times.collect::<Vec<_>>(), expected);
    }
}

#[test]
fn only_codecs_with_b_frames_have_a_delay() {
    for (tag, version) in [(b"RV10", RV10), (b"RV20", 0x2010_3001)] {
        let file = simple(&video_header(tag, version), &[]);
        assert_eq!(open(Memory(&file)).streams()[0].decode_delay, 0);
    }
}

#[test]
fn the_frames_of_28_8_are_played_by_columns() {
    let sound =
        Sound { interleaver: b"Int4", rows: 4, frame_len: 2, ..uninterleaved(b"28_8", 8000, 4) };
    let bodies = [b"a1e5", b"b2f6", b"c3g7", b"d4h8"];
    let packets: Vec<_> = (0..4).map(|at| Packet::new(0, 100, at == 0, bodies[at])).collect();
    let frames = |base, step| -> Vec<Row> {
        let played = b"a1b2c3d4e5f6g7h8".chunks(2).enumerate();
        played.map(|(at, frame)| row(0, base + at * step, true, frame)).collect()
    };
    assert_eq!(read(&simple(&sound.header(), &packets)), frames(100, 20));
    // A bare file counts in samples.
    assert_eq!(
        read(&[sound.header(), bodies.map(|body| &body[..]).concat()].concat()),
        frames(0, 160)
    );
}

#[test]
fn ac3_is_swapped_and_cut_into_frames_wherever_packets_end() {
    let frames = [1, 2, 3, 4].map(ac3_frame);
    let stored: Vec<_> = frames.concat().chunks(2).flat_map(|word| [word[1], word[0]]).collect();
    for len in [128, 256, 100, 2] {
        let packets =
            stored.chunks(len).zip(0..).map(|(body, at)| Packet::new(0, at * len / 4, true, body));
        let file =
            simple(&uninterleaved(b"dnet", 48_000, len).header(), &packets.collect::<Vec<_>>());
        assert_eq!(read(&file), [0, 1, 2, 3].map(|at| row(0, at * 32, true, &frames[at])));
        let reader = open(Memory(&file));
        assert_eq!(*reader.streams()[0].tag, [0, 0x20, 0, 0]);
        assert_eq!(field(&reader, Some(0), "SourceCodecTag"), text("dnet"));
    }
}

#[test]
fn aac_is_split_and_joined() {
    let part = |bytes: &[u8]| [&be16(&[16, 7]), bytes].concat();
    let packets = [
        Packet::new(0, 0, true, &units(&[b"one", b"second", b"3"])),
        Packet::new(0, 192, true, &part(b"frag")),
        Packet::new(0, 192, false, &part(b"men")),
        Packet::new(0, 256, true, &units(&[b"last"])),
    ];
    let frames: [&[u8]; 5] = [b"one", b"second", b"3", b"fragmen", b"last"];
    // With spectral band replication the rate doubles, and a frame lasts as long.
    for rate in [16_000, 32_000] {
        let file = simple(&aac(b"vbrf", rate).header(), &packets);
        assert_eq!(read(&file), [0, 1, 2, 3, 4].map(|at| row(0, at * 64, true, frames[at])));
        let mut reader = open(Memory(&file));
        let stream = &reader.streams()[0];
        assert_eq!((&*stream.tag, &*stream.codec_data), (&[0xFF, 0, 0, 0][..], &[0x14, 8][..]));
        to_nut(&mut reader);
    }
}

#[test]
fn the_14_4_codec_passes_through() {
    let audio = Dice(1).bytes(1060);
    // FFmpeg stamps every packet 0.
    for step in [240, 0] {
        let packets = [0, 1].map(|at| Packet::new(0, at * step, true, &audio[at * 240..][..240]));
        let file = simple(&uninterleaved(b"lpcJ", 8000, 240).header(), &packets);
        assert_eq!(
            read(&file),
            [row(0, 0, true, &audio[..240]), row(0, 240, true, &audio[240..480])]
        );
    }

    let texts = [short_text(b"Caf\xE9"), vec![0; 3], b"\0\x04lpcJ".to_vec()].concat();
    let trailer = b"\0\0RaTC\0\0\0\x10.ra4\0\0\0\x08RaTC\0\0\0\0";
    for (declared, after) in [(1060, &trailer[..]), (1060, b"\n"), (0, b""), (9000, b"")] {
        let fields = [be16(&[3, 14 + texts.len(), 1]), be32(&[20, 60_000, declared])].concat();
        let file = [b".ra\xFD", &fields[..], &texts, &audio, after].concat();
        assert_eq!(
            read(&file),
            [row(0, 0, true, &audio[..1000]), row(0, 8000, true, &audio[1000..])]
        );
        assert_eq!(field(&open(Memory(&file)), None, "Title"), text("Café"));
    }
}
