//! The pages that the writer makes.

use nut::codec::xiph::{self, Convention, Form};
use nut::formats::ogg::{OggWriter, can_store};
use nut::{ErrorKind, Heap, Info, Packet, Stream, TimeBase, Value};

use crate::build::*;
use crate::{Media, texts};

fn last_granule(file: &[u8]) -> i64 {
    let last = pages(file).pop().unwrap();
    assert_eq!(last[5] & LAST, LAST);
    granule(last)
}

#[test]
fn times_trimming_and_links_come_back_with_or_without_side_data() {
    let late = LogicalStream::new(1, &vorbis_headers()).page(0, 90_000, &vorbis(&[1, 1])).page(
        LAST,
        90_100,
        &vorbis(&[0]),
    );
    let speex = LogicalStream::new(1, &speex_headers()).page(0, 200, &[vec![1]]).page(
        LAST,
        300,
        &[vec![2], vec![3]],
    );
    let chain = [mixed(), late.file(), opus(1, 1, 30, 500).file(), mixed()].concat();
    for file in [mixed(), late.file(), speex.file(), chain] {
        let mut media = Media::from_ogg(&file);
        for convention in [Convention::Oggless, Convention::Ffmpeg] {
            media.streams.iter_mut().for_each(|stream| xiph::convert(stream, convention).unwrap());
            for with_side_data in [false, true] {
                let back = Media::from_ogg(&media.to_ogg(with_side_data));
                assert_eq!((&back.frames, &back.info), (&media.frames, &media.info));
            }
        }
    }
}

#[test]
fn the_end_is_trimmed_by_side_data_or_by_eor() {
    let mut media = Media::from_ogg(&opus(1, 2, 2, 9).file());
    media.info.clear();
    assert_eq!([false, true].map(|side_data| last_granule(&media.to_ogg(side_data))), [5760, 5660]);
    media
        .frames
        .push((crate::Row { stream: 0, pts: 5000, key: true, eor: true, data: vec![] }, [0, 0]));
    assert_eq!(last_granule(&media.to_ogg(false)), 5000);
}

#[test]
fn rounded_pts_give_exact_granule_positions_and_gaps_are_kept() {
    let mut media = Media::from_ogg(
        &LogicalStream::new(1, &flac_headers(1)).page(0, 40_960, &vec![flac_frame(); 10]).file(),
    );
    media.streams[0].time_base = TimeBase::MILLISECONDS;
    for (n, (row, _)) in media.frames.iter_mut().enumerate() {
        row.pts = if n < 9 { row.pts * 1000 / 44_100 } else { 2000 };
    }
    let expected: Vec<_> = (0..9).map(|n| n * 4096).chain([88_200]).collect();
    assert_eq!(Media::from_ogg(&media.to_ogg(false)).pts(0), expected);
}

#[test]
fn gaps_in_video_become_repeats_even_past_the_keyframe_field() {
    let mut media = Media::from_ogg(
        &LogicalStream::new(1, &theora_headers(1)).page(LAST, 64 + 1, &theora("Kp")).file(),
    );
    media.frames[1].0.pts = 100;
    let file = media.to_ogg(false);
    assert_eq!(last_granule(&file), 38 * 64 + 63);
    assert_eq!(Media::from_ogg(&file).pts(0), (0..=100).collect::<Vec<_>>());
}

#[test]
fn a_gap_in_opus_is_filled_with_empty_frames() {
    let fill = |header_tail: &[u8], toc: u8, gap: u64| {
        let mut headers = opus_headers(2, &[]);
        headers[0].splice(18.., header_tail.iter().copied());
        let file = LogicalStream::new(1, &headers).page(LAST, 1920, &[vec![toc], vec![toc]]).file();
        let mut media = Media::from_ogg(&file);
        media.info.clear();
        media.frames[1].0.pts += gap;
        let back = Media::from_ogg(&media.to_ogg(false));
        assert_eq!(back.pts(0).pop(), Some(960 + gap / 120 * 120));
        back.frames[1..back.frames.len() - 1]
            .iter()
            .map(|(row, _)| row.data.clone())
            .collect::<Vec<_>>()
    };
    // The example of RFC 7845, 4.1: 95 ms after 20 ms of SILK are four such frames, one of 10 ms, and 5 ms of CELT.
    assert_eq!(fill(&[0], 1 << 3, 4560), [[1 << 3 | 3, 4], [3, 1], [17 << 3 | 3, 1]]);
    // Stereo hybrid at full bandwidth. No packet is over 120 ms, and what is under 2.5 ms is left.
    assert_eq!(
        fill(&[0], 15 << 3 | 4, 6900),
        [[15 << 3 | 7, 6], [15 << 3 | 7, 1], [28 << 3 | 7, 1]]
    );
    // Two mono streams, of which the first states the size of its frames.
    assert_eq!(fill(&[255, 2, 0, 0, 1], 31 << 3, 2880), [[31 << 3 | 3, 3, 0, 31 << 3 | 3, 3]]);
}

/// The first frame that is refused and why, if each has `streams` Opus streams and comes after `gap` seconds.
fn frames_until_refusal(streams: u8, gap: u64) -> (u64, &'static str) {
    let mut headers = opus_headers(2, &[]);
    headers[0].splice(18.., [255, streams, 0, 0, 1]);
    let file = LogicalStream::new(1, &headers).page(LAST, 960, &[vec![31 << 3]]).file();
    let mut writer = OggWriter::new(std::io::sink(), &Media::from_ogg(&file).streams, &[]).unwrap();
    let refusal = |n: u64| {
        let outcome = writer.write(&Packet::new(0, n * (gap * 48_000 + 960), &[31 << 3]));
        Some((n, outcome.err()?.message()))
    };
    (0..100).find_map(refusal).unwrap()
}

#[test]
fn the_fill_of_opus_is_bounded_for_one_gap_and_for_all() {
    let (frames, message) = frames_until_refusal(2, 6 * 3600 + 1);
    assert!(frames == 1 && message.contains("6 hours"), "{frames}: {message}");
    // Each gap costs 6 hours and 10 seconds, so that the eighth is covered only with what the frames have added.
    let (frames, message) = frames_until_refusal(10, 2161);
    assert!(frames == 9 && message.contains("48 hours"), "{frames}: {message}");
}

const _: () = {
    const fn has_auto_traits<
        T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe,
    >() {
    }
    has_auto_traits::<OggWriter<Vec<u8>>>();
};

#[test]
fn packets_of_any_length_are_laced() {
    let mut media = Media::from_ogg(&opus(1, 2, 3, 9).file());
    for ((row, _), len) in
        media.frames.iter_mut().zip([254, 255, 510, 65_024, 65_025, 65_026, 1, 140_000])
    {
        row.data = opus_packet(len, len);
    }
    let back = Media::from_ogg(&media.to_ogg(false));
    assert!(back.frames == media.frames && back.damage.is_empty());
}

#[test]
fn info_prevails_over_the_comments_in_the_global_header() {
    let mut media = Media::from_ogg(&LogicalStream::new(1, &vorbis_headers()).file());
    assert_eq!(Media::from_ogg(&media.to_ogg(false)).streams, media.streams);
    let headers = vorbis_headers();
    let global = xiph::merge([0, 1, 2].map(|n| &headers[n][..]), Form::Laced, Heap::GLOBAL);
    media.streams[0].codec_data = global.unwrap();
    let mut comments = |fields: &[(Option<usize>, &str, &str)]| {
        media.info = vec![Info::default(), Info::default()];
        media.info[1].stream = Some(0);
        for (stream, name, text) in fields {
            media.info[usize::from(stream.is_some())]
                .fields
                .push(name, Value::Text(text.as_bytes()))
                .unwrap();
        }
        texts(&Media::from_ogg(&media.to_ogg(false)).info[0])
    };
    assert_eq!(comments(&[]), ["X-Vendor=me", "Title=Tone"]);
    assert_eq!(comments(&[(None, "X-a=b", "c")]), ["X-Vendor=me", "X-a_b=c", "Title=Tone"]);
    assert_eq!(
        comments(&[(None, "Title", "File"), (Some(0), "title", "Own")]),
        ["X-Vendor=me", "Title=Own"]
    );
}

#[test]
fn what_cannot_be_stored_is_refused() {
    let mut out = Vec::new();
    for (tag, kind) in [(b"U\0\0\0", ErrorKind::Unsupported), (b"vrbs", ErrorKind::Malformed)] {
        let stream = Stream::audio(tag, TimeBase::SECONDS, 8000, 1);
        assert!(!can_store(&stream));
        assert_eq!(OggWriter::new(&mut out, &[stream], &[]).err().unwrap().kind(), kind);
    }
    assert!(out.is_empty());

    let media = Media::from_ogg(&mixed());
    assert!(media.streams.iter().all(can_store));
    let mut writer = OggWriter::new(out, &media.streams, &[]).unwrap();
    assert!(writer.write(&Packet::new(3, 0, &[1])).is_err());
    assert!(writer.write(&Packet::new(0, 1 << 60, &[1])).is_err());
    writer.finish().unwrap();
    assert!(writer.write(&Packet::new(0, 0, &[1])).is_err());
    assert_eq!(
        OggWriter::new(&mut [0; 99][..], &media.streams, &[]).err().unwrap().kind(),
        ErrorKind::Io
    );
}
