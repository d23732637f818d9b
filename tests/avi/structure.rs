//! Indexes, layouts, tags and damage.

use nut::formats::avi::AviReader;
use nut::{Demux, ErrorKind, Memory, ReadOptions, Seek, Source, Target, Value};

use crate::riff::*;
use crate::support::{Dice, Host, retry};
use crate::{Reading, open};

/// Frames of a codec that only an index can tell the keyframes of: every fifth.
fn opaque(count: usize) -> Vec<Piece> {
    (0..count).map(|at| (b"00dc", at % 5 == 0, vec![at as u8; 21 + at % 4])).collect()
}

fn with_sound(count: usize) -> Vec<Piece> {
    opaque(count).into_iter().flat_map(|piece| [piece, (b"01wb", true, vec![9; 160])]).collect()
}

fn find(file: &[u8], id: &[u8], nth: usize) -> usize {
    (0..file.len()).filter(|&at| file[at..].starts_with(id)).nth(nth).unwrap()
}

#[test]
fn idx1_gives_the_keyframes_from_either_origin() {
    for idx1 in [Idx1::Relative, Idx1::Absolute] {
        let all = Reading::of(&file_with(&[video(b"cvid"), pcm()], &with_sound(700), idx1, &[]));
        assert_eq!(all.key_pts(0), (0..700).step_by(5).collect::<Vec<_>>());
        assert_eq!((all.rows.len(), all.notices, all.damage), (1400, vec![], vec![]));
    }
}

#[test]
fn an_index_that_repeats_frames_gives_their_time() {
    let read = |order: [usize; 5]| {
        let mut file = file(&[video(b"MJPG")], &opaque(5));
        let index = file.len() - 5 * 16;
        let entries = order.map(|at| file[index + 16 * at..][..16].to_vec()).concat();
        file[index..].copy_from_slice(&entries);
        let all = Reading::of(&file);
        (all.pts(0), all.notices.len())
    };
    assert_eq!(read([0, 1, 1, 2, 3]), (vec![0, 1, 3, 4, 5], 0));
    assert_eq!(read([0, 1, 0, 2, 3]), (vec![0, 1, 3, 4, 5], 1));
}

#[test]
fn unknown_keyframes_are_reported() {
    let all = Reading::of_pipe(&file(&[video(b"cvid")], &opaque(12)));
    assert_eq!((all.rows.len(), all.key_pts(0)), (12, vec![0]));
    assert!(matches!(all.notices[..], [notice] if notice.contains("keyframes")));
}

#[test]
fn open_dml_goes_on_through_every_riff() {
    let chunks = opaque(18);
    let file = open_dml(&video(b"cvid"), &[&chunks[..7], &chunks[7..9], &chunks[9..]]);
    let all = Reading::of(&file);
    assert_eq!(all.data(0), chunks.iter().map(|piece| piece.2.clone()).collect::<Vec<_>>());
    assert_eq!((all.key_pts(0), &all.damage), (vec![0, 5, 10, 15], &vec![]));
    assert_eq!(Reading::of_pipe(&file).data(0), all.data(0));
}

#[test]
fn streams_stored_one_after_the_other_come_interleaved() {
    let mut chunks = opaque(1500);
    chunks.extend(pieces(b"01wb", vec![vec![9; 160]; 1500]));
    let all = Reading::of(&file(&[video(b"cvid"), pcm()], &chunks));
    assert_eq!((all.pts(0).len(), all.pts(1).len(), all.key_pts(0).len()), (1500, 1500, 300));
    let mut reached = [0; 2];
    for row in &all.rows {
        reached[row.stream] = row.pts * [40, 1][row.stream];
        assert!(reached[0].abs_diff(reached[1]) <= 4100, "{reached:?}");
    }
}

#[test]
fn records_junk_missing_padding_and_trailing_bytes_are_no_damage() {
    let unpadded = &chunk(b"00dc", b"abc")[..11];
    let record = list(b"LIST", b"rec ", &[chunk(b"00dc", b"d"), chunk(b"JUNK", b"00dc")].concat());
    let movie = list(b"LIST", b"movi", &[&record, unpadded, &chunk(b"00dc", b"ef")].concat());
    let body = [header(&[video(b"MJPG")]), movie, chunk(b"_PMX", b"notes")].concat();
    let all = Reading::of(&[list(b"RIFF", b"AVI ", &body), vec![0; 100]].concat());
    assert_eq!(
        (all.data(0), all.damage),
        (vec![b"d".to_vec(), b"abc".to_vec(), b"ef".to_vec()], vec![])
    );
}

#[test]
fn padding_after_the_movie_is_no_loss_unless_frames_follow() {
    let whole = file(&[video(b"MJPG")], &opaque(2));
    let padding = [vec![0; 428], list(b"LIST", b"movi", &[]), chunk(b"JUNK", b"abcd")].concat();
    let inside = file_with(&[video(b"MJPG")], &opaque(2), Idx1::Relative, &padding);
    let mut overstated = whole.clone();
    overstated[4..8].copy_from_slice(&words(&[whole.len() as u32]));
    for file in [[&whole[..], &padding].concat(), inside, overstated] {
        assert_eq!((Reading::of(&file).damage, Reading::of_pipe(&file).damage), (vec![], vec![]));
    }
    let all = Reading::of(&[&whole[..], &padding, &chunk(b"00dc", b"more")].concat());
    assert_eq!((all.rows.len(), all.damage), (3, vec![(whole.len() as u64, 452)]));
}

#[test]
fn a_decoder_reads_the_text_that_is_not_utf8() {
    let tags = [chunk(b"INAM", b"\xC0\0"), chunk(b"IART", "é".as_bytes())].concat();
    let file = file_with(&[video(b"MJPG")], &opaque(1), Idx1::None, &list(b"LIST", b"INFO", &tags));
    let mut reader = AviReader::new(Memory(&file), ReadOptions::default());
    reader.set_text_decoder(&|_, to| to.extend("Я".as_bytes()));
    reader.read_headers().unwrap();
    let values: Vec<_> = reader.info()[1].fields.iter().map(|field| field.value).collect();
    assert_eq!(values, ["Я", "é"].map(|text| Value::Text(text.as_bytes())));
}

#[test]
fn filler_before_the_movie_and_a_foreign_riff_after_it_are_passed_over() {
    let body = [header(&[video(b"MJPG")]), b"\0 some words \0\0\0".repeat(9), movie(&opaque(2)).0]
        .concat();
    let file = [list(b"RIFF", b"AVI ", &body), list(b"RIFF", b"WAVE", &[0; 20])].concat();
    for all in [Reading::of(&file), Reading::of_pipe(&file)] {
        assert_eq!((all.pts(0), all.notices.len(), all.damage), (vec![0, 1], 1, vec![]));
    }
}

#[test]
fn other_streams_are_left_out_with_a_notice() {
    let text =
        [strh(b"txts", 1, 1, 0, 0), chunk(b"strf", &[]), chunk(b"strn", b"Words\0")].concat();
    let file = file(&[text, pcm()], &[(b"00tx", true, vec![1]), (b"01wb", true, vec![2; 4])]);
    let all = Reading::of(&file);
    assert_eq!((all.data(0), all.rows.len(), all.notices.len()), (vec![vec![2; 4]], 1, 1));
    assert_eq!(open(Memory(&file)).info(), []);
}

#[test]
fn tags_become_utf8_under_nuts_names() {
    let tags = [
        chunk(b"INAM", b"Caf\xE9 \x80\0"),
        chunk(b"IART", "東京\0".as_bytes()),
        chunk(b"IENG", b"x"),
        chunk(b"TCOD", b"7"),
    ];
    let stream = [pcm(), chunk(b"strn", b"Dub\0")].concat();
    let file = file_with(
        &[stream],
        &pieces(b"00wb", [vec![0; 4]]),
        Idx1::Relative,
        &[
            list(b"LIST", b"INFO", &tags.concat()),
            chunk(b"IDIT", b"Mon Mar 10 15:04:43 2003\n\0"),
            list(b"LIST", b"ncdt", &chunk(b"nctg", b"\x01\0\x01\0x\x03\0\x06\0NIKON\0")),
            chunk(b"_PMX", b"notes"),
        ]
        .concat(),
    );
    let reader = open(Host::file(&file).trickling(3));
    let fields: Vec<_> = (reader.info().iter())
        .flat_map(|info| info.fields.iter().map(|field| (info.stream, field.name, field.value)))
        .collect();
    let expected = [
        (Some(0), "Title", "Dub"),
        (None, "Title", "Café €"),
        (None, "Author", "東京"),
        (None, "X-IENG", "x"),
        (None, "X-TCOD", "7"),
        (None, "X-CreationTime", "Mon Mar 10 15:04:43 2003"),
        (None, "X-Maker", "NIKON"),
    ];
    assert_eq!(
        fields,
        expected.map(|(stream, name, text)| (
            stream,
            name.as_bytes(),
            Value::Text(text.as_bytes())
        ))
    );
}

#[test]
fn damage_is_passed_over_and_the_index_keeps_the_streams_in_step() {
    let mut file = file(&[video(b"cvid"), pcm()], &with_sound(12));
    let (from, to) = (find(&file, b"00dc", 3), find(&file, b"00dc", 6));
    file[from..to].fill(0xEE);
    let all = Reading::of(&file);
    assert_eq!(all.pts(0), [0, 1, 2, 6, 7, 8, 9, 10, 11]);
    assert_eq!(all.pts(1), all.pts(0).iter().map(|pts| pts * 40).collect::<Vec<_>>());
    assert_eq!(all.damage, [(from as u64, (to - from) as u64)]);
    assert_eq!(Reading::of_pipe(&file).data(0), all.data(0));
}

#[test]
fn a_length_beyond_the_movie_costs_one_frame() {
    let mut file = file(&[video(b"cvid")], &opaque(6));
    let at = find(&file, b"00dc", 2);
    file[at + 6] = 0x7F;
    assert_eq!(Reading::of(&file).pts(0), [0, 1, 3, 4, 5]);
}

#[test]
fn a_cut_file_gives_every_whole_frame() {
    let chunks = opaque(6);
    let file = file_with(&[video(b"MJPG")], &chunks, Idx1::None, &[]);
    let ends: Vec<_> =
        (0..6).map(|nth| find(&file, b"00dc", nth) + 8 + chunks[nth].2.len()).collect();
    for len in find(&file, b"00dc", 0)..ends[5] {
        for all in [Reading::of(&file[..len]), Reading::of_pipe(&file[..len])] {
            let whole = ends.iter().filter(|&&end| end <= len).count();
            assert_eq!((all.rows.len(), all.damage.len()), (whole, 1), "{len} bytes");
        }
    }
}

/// Reads until the first error, and returns its kind.
fn drain(source: impl Source, options: ReadOptions) -> ErrorKind {
    let mut reader = AviReader::new(source, options);
    loop {
        if let Err(error) = retry(|| reader.next_event()) {
            return error.kind();
        }
    }
}

#[test]
fn limits_and_other_files_are_errors() {
    let file = file(&[video(b"cvid"), pcm()], &with_sound(2));
    let tighten: [fn(&mut nut::Limits); 3] =
        [|it| it.streams = 1, |it| it.packet_bytes = 30, |it| it.frame_bytes = 21];
    for tighten in tighten {
        let mut options = ReadOptions::default();
        tighten(&mut options.limits);
        assert_eq!(drain(Memory(&file), options), ErrorKind::LimitExceeded);
    }
    let drain = |file: &[u8]| drain(Memory(file), ReadOptions::default());
    assert_eq!(drain(&list(b"RIFF", b"WAVE", &[0; 40])), ErrorKind::NoHeaders);
    assert_eq!(drain(&file.repeat(2)), ErrorKind::StreamsChanged);
}

#[test]
fn mutated_files_neither_panic_nor_hang() {
    let mp3_stream = [strh(b"auds", 1, 4000, 0, 1), wave(0x55, 48_000, 1, &[])].concat();
    let pictures =
        [[vol(false), vop('I')].concat(), [vop('P'), vop('B')].concat(), vop('N'), vec![]];
    let mut chunks = pieces(b"00dc", pictures);
    chunks.extend(pieces(b"01wb", mp3(1).repeat(3).chunks(70).map(Vec::from)));
    chunks.extend([
        (b"02db", true, vec![3; 8]),
        (b"02pc", true, vec![0; 8]),
        (b"03wb", true, vec![3; 8]),
    ]);
    let streams = [video(b"XVID"), mp3_stream, bitmap(&[0; 4], 3, 2, 4, &[1; 8]), pcm()];
    let h264 = pieces(b"00dc", crate::h264::by_low_bits("K0 R4 B2 b1 P8"));
    let seeds = [file(&streams, &chunks), open_dml(&video(b"H264"), &[&h264[..3], &h264[3..]])];
    let mut dice = Dice(6);
    for round in 0..6000 {
        let mut file = seeds[round % 2].clone();
        for _ in 0..=dice.below(6) {
            let (at, byte) = (dice.below(file.len() - 4), dice.roll() as u8);
            let len = dice.pick(&[1, 1, 4]);
            file[at..at + len].fill(dice.pick(&[0, 1, 0x7F, 0xFF, byte]));
        }
        let host = if round % 3 == 0 { Host::pipe(&file) } else { Host::file(&file) };
        assert_ne!(drain(host, ReadOptions::default()), ErrorKind::OutOfMemory, "round {round}");
        let mut reader = AviReader::new(Memory(&file), ReadOptions::default());
        if round % 5 == 0 && reader.read_headers().is_ok() {
            assert_eq!(reader.seek(&Seek::backward(Target::Seconds(0.1))), Ok(()), "round {round}");
        }
    }
}

#[test]
fn reading_goes_on_after_a_frame_above_the_limit() {
    let file = file(&[video(b"MJPG")], &pieces(b"00dc", [vec![1; 4], vec![2; 40], vec![3; 4]]));
    let mut options = ReadOptions::default();
    options.limits.frame_bytes = 10;
    let mut reader = AviReader::new(Memory(&file), options);
    let pts = [(); 3].map(|()| reader.next_frame().map(|frame| frame.unwrap().pts));
    assert_eq!(
        pts.map(|pts| pts.map_err(|error| error.kind())),
        [Ok(0), Err(ErrorKind::LimitExceeded), Ok(2)]
    );
}
