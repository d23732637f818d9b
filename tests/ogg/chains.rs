//! Chained files.

use std::cell::Cell;
use std::io::{Cursor, Read, Seek, SeekFrom};

use nut::formats::ogg::OggReader;
use nut::{Demux, Event, ReadOptions, Seekable};

use crate::build::*;
use crate::support::Host;
use crate::{Media, number, texts};

#[test]
fn a_link_goes_on_in_a_stream_with_the_same_headers() {
    let file =
        [opus(1, 2, 1, 9), opus(2, 1, 2, 9), opus(3, 2, 1, 9)].map(|link| link.file()).concat();
    let media = Media::from_ogg(&file);
    assert_eq!(media.pts(0), [0, 960, 1920, 8640, 9600, 10_560]);
    assert_eq!(media.pts(1), [2880, 3840, 4800, 5760, 6720, 7680]);
    assert_eq!(media.skips(0), [[312, 0], [0, 0], [0, 100]].repeat(2));
    let chapters = media.info.iter().filter(|info| info.stream.is_none());
    let chapters: Vec<_> = chapters
        .map(|info| (info.chapter, info.start.ticks, info.len, texts(info).concat()))
        .collect();
    let title = |count| format!("Title={count} pages");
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
    let link = Track::new(1, &vorbis_headers()).page(LAST, 576, &vorbis(&[0, 1])).file();
    let media = Media::from_ogg(&link.repeat(2));
    assert_eq!(media.pts(0), [0, 128, 704, 1280]);
    assert_eq!(media.skips(0), [[0, 0], [0, 0], [576, 0], [0, 0]]);
}

#[test]
fn joined_flac_loses_the_totals_of_its_first_link() {
    let link = |md5| Track::new(1, &flac_headers(md5)).page(LAST, 4096, &[flac_frame()]).file();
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
fn the_end_of_a_track_that_stops_early_is_found() {
    let media = Media::from_ogg(&multiplex(&[opus(1, 2, 120, 2000), opus(2, 2, 100, 200)]));
    assert_eq!(media.info[1].fields.get("X-OggEnd").map(number), Some(100 * 2880 - 100));
}

#[test]
fn a_link_lasts_as_long_as_a_track_that_is_stored_far_from_its_end() {
    let (bulky, long) = (opus(1, 2, 200, 2000), opus(2, 2, 250, 2));
    let heads =
        [&bulky.pages[..1], &long.pages[..3], &bulky.pages[1..60], &long.pages[3..]].concat();
    let media = Media::from_ogg(
        &[heads.concat(), bulky.pages[60..].concat(), opus(3, 1, 1, 9).file()].concat(),
    );
    assert_eq!([media.info.last().unwrap().start.ticks, media.pts(2)[0]], [250 * 2880; 2]);
}

struct Counted<'a>(Cursor<Vec<u8>>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, buf: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(buf).inspect(|count| self.1.set(self.1.get() + count))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn the_search_for_links_reads_a_small_part_of_a_long_file() {
    let (file, count) = (opus(1, 2, 1000, 1500).file(), Cell::new(0));
    let len = file.len();
    OggReader::new(Seekable(Counted(Cursor::new(file), &count)), ReadOptions::default())
        .read_headers()
        .unwrap();
    assert!(count.get() < len / 6, "{} of {len} bytes", count.get());
}
