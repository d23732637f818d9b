//! The order of pictures, keyframes and raw bitmaps.

use nut::{Class, Demux, Memory};

use crate::riff::*;
use crate::{Reading, open};

/// A file with a chunk for each word of `chunks`: its pictures, `-` for none, or `.` for Xvid's single byte.
fn mpeg4(front: &[u8], chunks: &str) -> Vec<u8> {
    let mut chunks: Vec<Vec<u8>> = (chunks.split(' '))
        .map(|word| match word {
            "-" => vec![],
            "." => vec![0x7F],
            _ => word.chars().flat_map(vop).collect(),
        })
        .collect();
    chunks[0].splice(..0, front.iter().copied());
    file_with(&[video(b"XVID")], &pieces(b"00dc", chunks), Idx1::None, &[])
}

fn delay(file: &[u8]) -> u32 {
    open(Memory(file)).streams()[0].decode_delay
}

#[test]
fn a_reference_picture_is_shown_when_the_next_is_decoded() {
    let file = mpeg4(&vol(false), "I P B B I B P - - P");
    let all = Reading::of_pipe(&file);
    assert_eq!(
        (delay(&file), all.pts(0), all.key_pts(0)),
        (1, vec![1, 4, 2, 3, 6, 5, 9, 10], vec![1, 6])
    );
    assert_eq!(all.notices, [""; 0]);
    let mut reader = open(Memory(&file));
    let dts: Vec<_> =
        std::iter::from_fn(|| reader.next_frame().unwrap()).map(|frame| frame.dts).collect();
    assert_eq!(dts[..4], [None, Some(1), Some(2), Some(3)]);
}

#[test]
fn low_delay_keeps_the_order_of_the_chunks() {
    let file = mpeg4(&vol(true), "I P - N . I");
    assert_eq!((delay(&file), Reading::of(&file).pts(0)), (0, vec![0, 1, 3, 5]));
}

#[test]
fn b_frames_overrule_the_header_or_are_reported() {
    let early = mpeg4(&vol(true), "I P P B");
    assert_eq!((delay(&early), Reading::of(&early).pts(0)), (1, vec![1, 2, 4, 3]));
    let late = Reading::of(&mpeg4(&vol(true), &format!("I{} B P B", " P".repeat(40))));
    assert_eq!(late.pts(0), (0..44).collect::<Vec<_>>());
    assert!(matches!(late.notices[..], [notice] if notice.contains("decoding order")));
}

#[test]
fn a_layer_that_states_no_delay_has_one_only_if_divx_5_wrote_it() {
    // No object type and no control parameters, as DivX 4 writes it.
    let layer = b"\0\0\x01\x20\0\x04\x40\x06\x6F";
    assert_eq!(Reading::of(&mpeg4(layer, "I P P")).pts(0), [0, 1, 2]);
    let divx5 = [&layer[..], b"\0\0\x01\xB2DivX501b481"].concat();
    assert_eq!(Reading::of(&mpeg4(&divx5, "I P P")).pts(0), [1, 2, 3]);
}

#[test]
fn the_table_of_tags_decides_the_timing() {
    let mpeg2 = |kind: u8| vec![0, 0, 1, 0, 0, kind << 3];
    let mpeg4 = [[vol(false), vop('I')].concat(), vop('P'), vop('B')];
    for (tag, chunks) in [(b"geov", mpeg4), (b"\x02\0\0\x10", [1, 2, 3].map(mpeg2))] {
        assert_eq!(Reading::of(&file(&[video(tag)], &pieces(b"00dc", chunks))).pts(0), [1, 3, 2]);
    }
}

#[test]
fn wmv9_reorders_only_if_its_header_allows_b_frames() {
    let read = |flags| {
        // After two bits that count frames: I, P and B.
        let chunks = pieces(b"00dc", [vec![0x10], vec![0x60], vec![0x80]]);
        Reading::of(&file(&[bitmap(b"WMV3", 16, 16, 24, &[0x4E, 0x29, 0x1A, flags])], &chunks))
    };
    assert_eq!((read(0x11).pts(0), read(0x11).key_pts(0)), (vec![1, 3, 2], vec![1]));
    assert_eq!((read(0x01).pts(0), read(0x01).notices), (vec![0, 1, 2], vec![]));
}

#[test]
fn the_rate_of_the_chunks_is_the_nominal_frame_rate() {
    let reader = open(Memory(mpeg4(&vol(true), "I - P")));
    assert_eq!(reader.info()[0].fields.frame_period(), nut::TimeBase::new(1, 25));
    assert!(
        !reader.streams()[0].fixed_fps && reader.info()[0].fields.get("r_frame_rate").is_none()
    );
}

#[test]
fn dv_of_type_1_keeps_its_frames() {
    let stream = [strh(b"iavs", 1, 25, 0, 0), chunk(b"strf", &[0; 32])].concat();
    let file = file(&[stream], &pieces(b"00__", [vec![1; 80], vec![2; 80]]));
    let (reader, all) = (open(Memory(&file)), Reading::of(&file));
    assert!(matches!(reader.streams()[0].class, Class::Video(video) if video.height == 576));
    assert_eq!(
        (&*reader.streams()[0].tag, all.key_pts(0), all.notices.len()),
        (&b"dvsd"[..], vec![0, 1], 1)
    );
}

#[test]
fn packed_pictures_are_parted() {
    let front = |mark: &[u8]| [&vol(false)[..], b"\0\0\x01\xB2DivX503b1393", mark].concat();
    let packed = Reading::of(&mpeg4(&front(b"p"), "I PB B N IB N P N"));
    assert_eq!(packed, Reading::of(&mpeg4(&front(b"\0"), "I P B B I B P N")));
    assert_eq!(packed.rows.len(), 8);
}

#[test]
fn a_picture_waits_for_its_pts_in_bounded_memory() {
    let mut chunks = pieces(b"00dc", [[vol(false), vop('I')].concat()]);
    chunks.extend(pieces(b"01wb", vec![vec![0; 4]; 40_000]));
    chunks.extend(pieces(b"00dc", [vop('P')]));
    let all = Reading::from(crate::Host::pipe(&file(&[video(b"XVID"), pcm()], &chunks)));
    assert_eq!((all.pts(0), all.pts(1).len()), (vec![1, 2], 40_000));
    // Had the first picture waited for the second, it would be shown after this gap.
    chunks.insert(40_001, (b"00dc", false, vec![]));
    let all = Reading::from(crate::Host::pipe(&file(&[video(b"XVID"), pcm()], &chunks)));
    assert_eq!(all.pts(0), [1, 3]);
}

#[test]
fn bitmaps_lose_their_padding_and_start_at_the_top() {
    let read = |height, bits, tag: &[u8], extra: &[u8], picture: &[u8]| {
        let file =
            file(&[bitmap(tag, 1, height, bits, extra)], &pieces(b"00db", [picture.to_vec()]));
        let reader = open(Memory(&file));
        assert!(matches!(reader.streams()[0].class, Class::Video(video) if video.height == 2));
        (reader.streams()[0].tag.to_string(), Reading::of(&file).data(0).concat())
    };
    let (none, rows) = (&[0; 4], &[1, 2, 3, 0, 4, 5, 6, 0]);
    assert_eq!(read(2, 24, none, &[], rows), ("BGR[24]".into(), vec![4, 5, 6, 1, 2, 3]));
    assert_eq!(read(-2, 24, none, &[], rows), ("BGR[24]".into(), vec![1, 2, 3, 4, 5, 6]));
    assert_eq!(read(2, 24, none, &[], &[1, 2, 3, 4, 5, 6]).1, [4, 5, 6, 1, 2, 3]);
    assert_eq!(read(2, 24, none, &[], &[1, 2, 3, 4, 5]).1, [0; 0]);
    assert_eq!(read(2, 16, none, &[], rows), ("RGB[15]".into(), vec![4, 5, 1, 2]));
    assert_eq!(read(2, 16, &[3, 0, 0, 0], &words(&[0xF800, 0x7E0, 0x1F]), rows).0, "RGB[16]");
    let (tag, picture) = read(2, 4, none, &[9, 8, 7, 0], &[0x30, 0, 0, 0, 0xA0, 0, 0, 0]);
    assert_eq!((&*tag, &picture[..6], picture.len()), ("PAL[8]", &[10, 3, 9, 8, 7, 255][..], 1026));
}

#[test]
fn a_palette_change_takes_no_time() {
    let chunks = [
        (b"00db", true, vec![1; 4]),
        (b"00pc", false, vec![1, 1, 0, 0, 7, 8, 9, 0]),
        (b"00db", true, vec![1; 4]),
    ];
    let all = Reading::of(&file(&[bitmap(&[0; 4], 1, 1, 8, &[5; 8])], &chunks));
    assert_eq!(all.pts(0), [0, 1]);
    assert_eq!(all.column(0, |row| row.data[5..9].to_vec()), [[5, 5, 5, 255], [9, 8, 7, 255]]);
}
