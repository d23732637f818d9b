//! Chained files.

use std::cell::Cell;

use nut::formats::ogg::OggReader;
use nut::{Demux, Event, ReadOptions};

use crate::build::*;
use crate::support::Host;
use crate::{Counted, Media, number, texts};

#[test]
fn a_link_goes_on_in_a_stream_with_the_same_headers() {
    let file =
        [opus(1, 2, 1, 9), opus(2, 1, 2, 9), opus(3, 2, 1, 9)].map(|link| link.file()).concat();
    let media = Media::from_ogg(&file);
    assert_eq!(media.pts(0), [0, 960, 1920, 8640, 9600, 10_560]);
    assert_eq!(media.pts(1), [2880, 3840, 4800, 5760, 6720, 7680]);
    assert_eq!(media.skips(0), [[312, 0], [0, 0], [0, 100]].repeat(2));
    assert!(matches!(media.notices[..], [notice] if notice.contains("goes on in a new stream")));
    let chapters = media.info.iter().filter(|info| info.stream.is_none());
    let chapters: Vec<_> = chapters
        .map(|info| (info.chapter, info.start.ticks, info.len, texts(info).join(" ")))
        .collect();
    let title = |count| format!("X-Vendor=me Title={count} pages");
    assert_eq!(
        chapters,
        [(1, 0, 2880, title(1)), (2, 2880, 5760, title(2)), (3, 8640, 2880, title(1))]
    );

    let piped = Media::from_source(Host::pipe(&file));
    assert_eq!((piped.streams.len(), piped.frames.len(), piped.notices.len()), (1, 6, 1));
    assert!(piped.notices[0].starts_with("a chained Ogg stream is left out"));
}

#[test]
fn a_pipe_announces_the_comments_of_later_links() {
    let file = [opus(1, 2, 1, 9).file(), opus(1, 2, 2, 9).file()].concat();
    let mut reader = OggReader::new(Host::pipe(&file), ReadOptions::default());
    assert_eq!((0..4).position(|_| reader.next_event() == Ok(Event::Info)), Some(3));
    assert_eq!(texts(reader.latest_info().unwrap()), ["X-Vendor=me", "Title=2 pages"]);
}

#[test]
fn a_vorbis_decoder_that_goes_on_is_told_to_drop_the_overlap() {
    let link = LogicalStream::new(1, &vorbis_headers()).page(LAST, 576, &vorbis(&[0, 1])).file();
    let media = Media::from_ogg(&link.repeat(2));
    assert_eq!(media.pts(0), [0, 128, 704, 1280]);
    assert_eq!(media.skips(0), [[0, 0], [0, 0], [576, 0], [0, 0]]);
}

#[test]
fn joined_flac_loses_the_totals_of_its_first_link() {
    let link =
        |md5| LogicalStream::new(1, &flac_headers(md5)).page(LAST, 4096, &[flac_frame()]).file();
    let media = Media::from_ogg(&[link(1), link(2)].concat());
    assert_eq!(media.pts(0), [0, 4096]);
    assert_eq!(
        media.streams[0].codec_data[10..],
        [&[0x0A, 0xC4, 0x42, 0xF0][..], &[0; 20]].concat()
    );
}

#[test]
fn long_links_are_found_even_with_one_serial_number() {
    // The number of pages in each link, of about 6 kB.
    for counts in [[50, 400, 3], [300, 2, 120], [100, 100, 100]] {
        let links = [0, 1, 2].map(|n| opus(7, n as u8 + 1, counts[n], 2000).file());
        let media = Media::from_source(Host::file(&links.concat()));
        assert_eq!([0, 1, 2].map(|stream| media.of(stream).count() / 3), counts);
        let ends = media.info.iter().filter_map(|info| info.fields.get("X-OggEnd")).map(number);
        assert_eq!(ends.collect::<Vec<_>>(), counts.map(|count| count as i64 * 2880 - 100));
        let starts = media
            .info
            .iter()
            .filter_map(|info| Some((info.start.ticks, media.pts(info.stream?)[0])));
        assert!(starts.into_iter().all(|(chapter, first)| chapter == first));
    }
}

#[test]
fn the_end_of_a_stream_that_stops_early_is_found() {
    let media = Media::from_ogg(&multiplex(&[opus(1, 2, 120, 2000), opus(2, 2, 100, 200)]));
    assert_eq!(media.info[1].fields.get("X-OggEnd").map(number), Some(100 * 2880 - 100));
}

#[test]
fn a_link_lasts_as_long_as_a_stream_that_is_stored_far_from_its_end() {
    let (bulky, long) = (opus(1, 2, 200, 2000), opus(2, 2, 250, 2));
    let heads =
        [&bulky.pages[..1], &long.pages[..3], &bulky.pages[1..60], &long.pages[3..]].concat();
    let media = Media::from_ogg(
        &[heads.concat(), bulky.pages[60..].concat(), opus(3, 1, 1, 9).file()].concat(),
    );
    assert_eq!([media.info.last().unwrap().start.ticks, media.pts(2)[0]], [250 * 2880; 2]);
}

#[test]
fn the_search_for_links_reads_a_small_part_of_a_long_file() {
    let (file, count) = (opus(1, 2, 1000, 1500).file(), Cell::new(0));
    let len = file.len();
    OggReader::new(Counted::source(file, &count), ReadOptions::default()).read_headers().unwrap();
    assert!(count.get() < len / 6, "{} of {len} bytes", count.get());
}

/// A link of two Vorbis packets. `padding` makes its setup header differ.
fn vorbis_link(padding: usize) -> (Vec<Vec<u8>>, Vec<u8>) {
    let mut headers = vorbis_headers();
    headers[2].extend(vec![0; padding]);
    let file = LogicalStream::new(1, &headers).page(LAST, 576, &vorbis(&[0, 1])).file();
    (headers, file)
}

#[test]
fn vorbis_with_other_settings_goes_on_behind_its_headers() {
    let file = [0, 1, 0].map(|padding| vorbis_link(padding).1).concat();
    let mut media = Media::from_ogg(&file);
    assert_eq!((media.streams.len(), media.notices.len()), (1, 0));
    assert_eq!(media.pts(0), [0, 128, 701, 702, 703, 704, 832, 1405, 1406, 1407, 1408, 1536]);
    let keys: String = media.of(0).map(|(row, _)| if row.key { 'K' } else { '-' }).collect();
    assert_eq!(keys, "KKK----K--KK");
    let (headers, sent) = (vorbis_link(1).0, [2, 3, 4].map(|n| &media.frames[n].0.data[..]));
    assert_eq!(sent, [&headers[0][..], b"\x03vorbis\0\0\0\0\0\0\0\0\x01", &headers[2]]);
    assert_eq!(Media::from_source(Host::pipe(&file)).frames, media.frames);

    assert_eq!(Media::from_ogg(&media.to_ogg(false)), media);
    // The headers start a link even where no chapter announces one.
    media.info.clear();
    assert_eq!(Media::from_ogg(&media.to_ogg(false)).frames, media.frames);
}

#[test]
fn a_cut_that_starts_with_other_headers_is_written_under_them() {
    let mut media = Media::from_ogg(&[0, 1].map(|padding| vorbis_link(padding).1).concat());
    media.frames.drain(..2);
    let file = media.to_ogg(false);
    assert_eq!(pages(&file).len(), 3);
    assert!(pages(&file)[1].ends_with(&vorbis_link(1).0[2]));
    // With no sign of a chain the first headers are written at once, and their link gets a packet.
    media.info.clear();
    assert_eq!(Media::from_ogg(&media.to_ogg(false)).frames[0].0.data, [0]);
}

#[test]
fn opus_with_another_pre_skip_or_gain_goes_on_and_gets_its_header_back() {
    let link = |at: usize, byte| {
        let mut headers = opus_headers(2, &[]);
        headers[0][at] = byte;
        LogicalStream::new(1, &headers).page(LAST, 960, &[opus_packet(0, 9)]).file()
    };
    let links = [link(10, 0x38), link(10, 0), link(16, 9)];
    let media = Media::from_ogg(&links.concat());
    assert_eq!(
        (media.pts(0), media.skips(0)),
        (vec![0, 960, 1920], vec![[312, 0], [256, 0], [312, 0]])
    );
    assert!(matches!(media.notices[..], [notice] if notice.contains("another output gain")));
    let heads = |file: &[u8]| {
        let firsts = pages(file).into_iter().filter(|page| page[5] == FIRST);
        firsts.map(|page| page[28..].to_vec()).collect::<Vec<_>>()
    };
    assert_eq!(heads(&media.to_ogg(false)), heads(&links.concat()));
}

#[test]
fn flac_with_other_block_sizes_goes_on_under_a_header_that_covers_both() {
    let link = |high_byte| {
        let mut headers = flac_headers(1);
        (headers[0][17], headers[0][19]) = (high_byte, high_byte);
        LogicalStream::new(1, &headers).page(LAST, 4096, &[flac_frame()]).file()
    };
    let media = Media::from_ogg(&[link(0x10), link(0x12)].concat());
    assert_eq!(
        (media.pts(0), &media.streams[0].codec_data[..4]),
        (vec![0, 4096], &[0x10, 0, 0x12, 0][..])
    );
}
