//! Times, keyframes, headers and comments of sound files.

use nut::formats::ogg::OggReader;
use nut::{Audio, Class, Demux, ErrorKind, Memory, ReadOptions, TimeBase, Value, Video};

use crate::build::*;
use crate::support::Host;
use crate::{Media, texts};

#[test]
fn vorbis_pts_follow_the_block_sizes() {
    // The packets give 0, 128, 576, 1024, 576 and 128 samples; the first is allowed 128.
    let file = |first, last| {
        let logical = LogicalStream::new(1, &vorbis_headers()).page(0, first, &vorbis(&[0, 2, 1]));
        Media::from_ogg(&logical.page(LAST, last, &vorbis(&[1, 0, 2])).file())
    };
    let plain = file(704, 2400);
    assert_eq!(
        plain.streams[0].class,
        Class::Audio(Audio { rate_num: 44_100, rate_den: 1, channels: 1 })
    );
    assert_eq!(*plain.streams[0].tag, *b"oV\0\0");
    let headers = vorbis_headers();
    assert_eq!(*plain.streams[0].codec_data, [vec![2, 30, 32], headers.concat()].concat());
    assert_eq!(plain.pts(0), [0, 128, 256, 832, 1856, 2432]);
    assert_eq!(plain.skips(0), [[0, 0], [0, 0], [0, 0], [0, 0], [0, 0], [0, 32]]);

    let trimmed = file(504, 2000);
    assert_eq!(trimmed.pts(0), plain.pts(0));
    assert_eq!(trimmed.skips(0), [[0, 0], [200, 0], [72, 0], [0, 0], [0, 104], [0, 128]]);

    assert_eq!(file(10_704, 12_432).pts(0), [9872, 10_000, 10_128, 10_704, 11_728, 12_304]);
}

#[test]
fn a_single_page_trims_the_end() {
    let media = Media::from_ogg(
        &LogicalStream::new(1, &vorbis_headers()).page(LAST, 40, &vorbis(&[0, 0])).file(),
    );
    assert_eq!((media.pts(0), media.skips(0)), (vec![0, 128], vec![[0, 0], [0, 88]]));
}

#[test]
fn theora_counts_from_0_or_1_by_its_version() {
    for revision in [0, 1] {
        let first = i64::from(revision);
        let logical = LogicalStream::new(1, &theora_headers(revision)).page(
            0,
            first * 64 + 2,
            &theora("Kp-"),
        );
        // A page without a granule position, as early encoders wrote, and then a gap.
        let logical =
            logical.page(0, -1, &theora("p")).page(LAST, (first + 9) * 64 + 1, &theora("Kp"));
        let media = Media::from_ogg(&logical.file());
        let video =
            Video { width: 30, height: 20, sample_width: 16, sample_height: 15, colorspace: 1 };
        assert_eq!(media.streams[0].class, Class::Video(video));
        assert_eq!(Some(media.streams[0].time_base), TimeBase::new(1, 25));
        let frames: Vec<_> = media.frames.iter().map(|(row, _)| (row.pts, row.key)).collect();
        assert_eq!(frames, [(0, true), (1, false), (2, false), (3, false), (9, true), (10, false)]);
    }
}

#[test]
fn speex_and_flac_headers_are_not_frames() {
    let speex = LogicalStream::new(1, &speex_headers()).page(0, 560, &[vec![1], vec![2]]).page(
        LAST,
        800,
        &[vec![3]],
    );
    let speex = Media::from_ogg(&speex.file());
    assert_eq!((speex.pts(0), speex.skips(0)), (vec![0, 320, 640], vec![[80, 0], [0, 0], [0, 80]]));

    // Early encoders gave ultra-wideband frames of 640 samples a size of 320.
    let mut headers = speex_headers();
    (headers[0][40], headers[0][56], headers[0][57]) = (2, 64, 1);
    let wide = LogicalStream::new(1, &headers).page(LAST, 2560, &[vec![1], vec![2]]);
    assert_eq!(Media::from_ogg(&wide.file()).pts(0), [0, 1280]);

    let headers = flac_headers(9);
    let before_1_1_1 = [&[b"fLaC".to_vec(), headers[0][13..].to_vec()], &headers[1..]].concat();
    for packets in [&headers, &before_1_1_1] {
        let flac = Media::from_ogg(
            &LogicalStream::new(1, packets).page(LAST, 8192, &[flac_frame(), flac_frame()]).file(),
        );
        assert_eq!(flac.pts(0), [0, 4096]);
        assert_eq!(*flac.streams[0].codec_data, headers[0][17..]);
        assert_eq!(
            flac.info[0].fields.get("Cover"),
            Some(Value::Binary { kind: b"PNG", data: b"png" })
        );
    }
}

#[test]
fn all_streams_move_by_the_same_whole_picture() {
    let media = Media::from_ogg(&mixed());
    assert_eq!(media.pts(0), [1, 2, 3, 4, 5]);
    // Beside video, the packet that gives no samples takes one tick.
    assert_eq!(media.pts(1), [-29, -28, 100, 676].map(|position| (1764 + position) as u64));
    assert_eq!(media.pts(2)[..2], [1920 - 312, 1920 + 648]);
    assert_eq!(media.skips(2)[..2], [[312, 0], [0, 0]]);
}

#[test]
fn packets_are_joined_across_pages() {
    let long = opus_packet(5, 765);
    let logical = LogicalStream::new(1, &opus_headers(2, &[])).raw(0, -1, &[255], &long[..255]);
    let logical = logical.raw(CONTINUED, -1, &[255, 255], &long[255..]).raw(
        CONTINUED | LAST,
        1920,
        &[0, 1],
        &[0xF8],
    );
    let data: Vec<_> =
        Media::from_ogg(&logical.file()).frames.into_iter().map(|(row, _)| row.data).collect();
    assert_eq!(data, [long, vec![0xF8]]);
}

#[test]
fn comments_become_valid_info() {
    let long = format!("{}=x", "東".repeat(30));
    let list: [&[u8]; 6] =
        [b"artist=A", b"Artist=B=C", b"ALBUM=caf\xE9\0!\0", b"bare", b"", long.as_bytes()];
    let media = Media::from_ogg(&LogicalStream::new(1, &opus_headers(2, &list)).file());
    let cut = format!("X-{}=x", "東".repeat(20));
    let expected =
        ["X-Vendor=me", "Author=A", "Author=B=C", "X-ALBUM=café\u{FFFD}!", "X-COMMENT=bare", &cut];
    assert_eq!(texts(&media.info[0]), expected);
    assert_eq!((media.info[0].stream, media.info[0].chapter), (Some(0), 0));
}

#[test]
fn other_streams_are_left_out_with_a_notice() {
    let other = |serial, magic: &[u8]| {
        LogicalStream::new(serial, &[magic.to_vec(), vec![1]]).page(LAST, 0, &[vec![]])
    };
    let media =
        Media::from_ogg(&multiplex(&[other(1, b"fishead\0"), other(2, b"CMML"), opus(3, 2, 2, 9)]));
    assert_eq!(
        media.notices,
        ["an Ogg Skeleton stream is left out", "an Ogg stream of an unknown codec is left out"]
    );
    assert_eq!((media.streams.len(), media.frames.len()), (1, 6));

    let refusal = |file: &[u8]| {
        OggReader::new(Memory(file), ReadOptions::default()).read_headers().unwrap_err().kind()
    };
    assert_eq!(refusal(&other(1, b"CMML").file()), ErrorKind::NoHeaders);
    assert_eq!(refusal(b"RIFF"), ErrorKind::NoHeaders);
    assert_eq!(refusal(&opus(1, 2, 1, 9).pages[0]), ErrorKind::Eof);
}

#[test]
fn short_reads_and_pipes_give_the_same_frames() {
    let file = [mixed(), opus(9, 2, 120, 1000).file(), mixed()].concat();
    let whole = Media::from_ogg(&file);
    for seed in 0..3 {
        assert_eq!(Media::from_source(Host::file(&file).trickling(seed)), whole);
        assert_eq!(Media::from_source(Host::pipe(&file).trickling(seed)).frames, whole.frames);
    }
}

#[test]
fn limits_are_honoured() {
    let read = |set: fn(&mut nut::Limits)| {
        let mut options = ReadOptions::default();
        set(&mut options.limits);
        Media::gather(&mut OggReader::new(Memory(mixed()), options))
    };
    let refused: [fn(&mut nut::Limits); 3] =
        [|l| l.streams = 2, |l| l.packet_bytes = 41, |l| l.info_fields = 5];
    for set in refused {
        assert_eq!(read(set).unwrap_err().kind(), ErrorKind::LimitExceeded);
    }
    let small = read(|limits| limits.frame_bytes = 299).unwrap();
    assert_eq!((small.pts(1).len(), small.pts(2).len(), small.damage.len()), (4, 0, 3));
}
