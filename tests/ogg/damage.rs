//! Bad pages, cuts and random changes.

use std::cell::Cell;

use nut::formats::ogg::{OggReader, OggWriter};
use nut::{Demux, Memory, ReadOptions, Result, Seek, Source, Target};

use crate::Media;
use crate::build::*;
use crate::support::{Dice, Host, next_row, rows};

#[test]
fn a_bad_page_costs_only_its_own_packets() {
    let logical = opus(1, 2, 4, 20);
    let (whole, file) = (Media::from_ogg(&logical.file()), logical.file());
    let (start, len) = (logical.pages[..3].concat().len(), logical.pages[3].len());
    for at in start..start + len {
        let mut bad = file.clone();
        bad[at] ^= 0xC0;
        for media in
            [Media::from_ogg(&bad), Media::from_source(Host::pipe(&bad).trickling(at as u64))]
        {
            assert_eq!(
                media.frames,
                [&whole.frames[..3], &whole.frames[6..]].concat(),
                "byte {at}"
            );
            assert_eq!(media.damage, [(start as u64, len as u64)]);
        }
    }
}

#[test]
fn missing_and_repeated_pages_are_reported() {
    let logical = opus(1, 2, 4, 20);
    let of = |order: &[usize]| {
        Media::from_ogg(&order.iter().flat_map(|&n| logical.pages[n].clone()).collect::<Vec<_>>())
    };
    let missing = of(&[0, 1, 2, 4, 5]);
    assert_eq!((missing.pts(0)[2..4].to_vec(), missing.damage.len()), (vec![1920, 5760], 1));
    let repeated = of(&[0, 1, 2, 2, 3, 4, 5]);
    assert_eq!(
        (repeated.frames.len(), repeated.notices),
        (12, vec!["a repeated Ogg page is left out"])
    );
    assert_eq!(of(&[0, 2, 3, 4, 5]).frames.len(), 12, "Opus needs no comments");
    assert_eq!(
        of(&[0, 1, 2, 3, 4, 5, 1, 2, 3]).notices,
        ["pages after the end of their Ogg stream are left out"]
    );
}

#[test]
fn the_halves_of_two_packets_are_not_joined() {
    let logical = LogicalStream::new(1, &opus_headers(2, &[])).raw(0, 960, &[1, 255], &[0xF8; 256]);
    let mut logical = logical.raw(CONTINUED, 1920, &[0, 255], &[0xF8; 255]).raw(
        CONTINUED | LAST,
        3840,
        &[3, 2],
        &[0xF8; 5],
    );
    logical.pages.remove(3);
    let frames: Vec<_> = Media::from_ogg(&logical.file())
        .frames
        .iter()
        .map(|(row, _)| (row.pts, row.data.len()))
        .collect();
    assert_eq!(frames, [(0, 1), (2880, 2)]);
}

/// A file of which only the first so many bytes exist yet.
struct Growing<'a>(&'a [u8], usize, &'a Cell<usize>);

impl Source for Growing<'_> {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        let count = buf.len().min(self.2.get() - self.1);
        buf[..count].copy_from_slice(&self.0[self.1..][..count]);
        self.1 += count;
        Ok(count)
    }
}

#[test]
fn a_cut_file_gives_every_whole_packet_and_the_rest_when_it_grows() {
    let logical = opus(1, 2, 3, 20);
    let (file, headers, page) =
        (logical.file(), logical.pages[..2].concat().len(), logical.pages[2].len());
    let whole = rows(&mut OggReader::new(Memory(&file), ReadOptions::default()));
    for len in headers..file.len() {
        let (pages, rest) = ((len - headers) / page, (len - headers) % page);
        let count = 3 * pages + rest.saturating_sub(27 + 3) / 20;
        assert_eq!(
            rows(&mut OggReader::new(Host::file(&file[..len]), ReadOptions::default())),
            whole[..count]
        );

        let size = Cell::new(len);
        let mut reader = OggReader::new(Growing(&file, 0, &size), ReadOptions::default());
        assert_eq!(rows(&mut reader), whole[..count]);
        assert_eq!(reader.damage().cut().is_some(), rest > 0);
        size.set(file.len());
        assert_eq!(
            std::iter::from_fn(|| next_row(&mut reader)).collect::<Vec<_>>(),
            whole[count..],
            "cut at {len}"
        );
        assert_eq!(reader.damage().regions(), 0);
    }
}

#[test]
fn a_flood_of_capture_patterns_is_passed_over() {
    let logical = opus(1, 2, 2, 20);
    let flood = [b"OggS\0", &[255; 27][..]].concat().repeat(8000);
    let file =
        [logical.pages[..3].concat(), flood, vec![0; 9000], logical.pages[3].clone()].concat();
    let media = Media::from_source(Host::pipe(&file));
    assert_eq!((media.frames.len(), media.damage.len()), (6, 1));
}

#[test]
fn changed_pages_with_good_checksums_never_break_the_reader_or_the_writer() {
    let speex = LogicalStream::new(4, &speex_headers()).page(LAST, 500, &[vec![1], vec![2]]);
    let flac = LogicalStream::new(5, &flac_headers(1)).page(LAST, 4096, &[flac_frame()]);
    let file = [mixed(), multiplex(&[speex, flac]), mixed()].concat();
    let (mut dice, mut read) = (Dice(6), 0);
    for round in 0..1500 {
        let mut pages: Vec<_> = pages(&file).into_iter().map(<[u8]>::to_vec).collect();
        for _ in 0..=dice.below(6) {
            let (n, other) = (dice.below(pages.len()), dice.below(pages.len()));
            let at = dice.below(pages[n].len().min(110));
            match dice.below(8) {
                0 => pages.swap(n, other),
                1 => {
                    pages[n][6..14].copy_from_slice(&(dice.roll() >> dice.below(64)).to_le_bytes())
                }
                2 => pages[n][5] = dice.below(8) as u8,
                _ => pages[n][at] = dice.pick(&[0, 1, 2, 0x7F, 0x80, 0xFF]),
            }
            seal(&mut pages[n]);
        }
        let host = if round % 2 == 0 { Host::file } else { Host::pipe }(&pages.concat());
        let mut reader = OggReader::new(host, ReadOptions::default());
        let Ok(media) = Media::gather(&mut reader) else { continue };
        read += 1;
        if let Ok(end) = reader.duration() {
            let times =
                media.frames.iter().map(|(row, _)| media.streams[row.stream].time_base.at(row.pts));
            assert_eq!(end, times.max().unwrap_or(nut::Timestamp::ZERO), "round {round}");
            reader.seek(&Seek::backward(Target::Seconds(end.seconds() / 2.0))).unwrap();
        }
        assert!(
            (0..media.streams.len()).all(|stream| media.pts(stream).is_sorted_by(|a, b| a < b))
        );
        let mut writer = OggWriter::new(std::io::sink(), &media.streams, &media.info).unwrap();
        media.play(true, |packet| _ = writer.write(packet));
        writer.finish().unwrap();
    }
    assert!(read > 1400, "{read}");
}

#[test]
fn the_search_for_links_survives_misplaced_and_wiped_pages() {
    let link = multiplex(&[opus(1, 2, 70, 2000), opus(2, 1, 50, 20)]);
    let (file, mut dice) = (link.repeat(2), Dice(8));
    for _ in 0..12 {
        let mut pages = pages(&file);
        for _ in 0..6 {
            let (from, to) = (dice.below(pages.len()), 4 + dice.below(pages.len() - 4));
            pages.insert(to, dice.pick(&[pages[0], pages[from]]));
        }
        let mut bent = pages.concat();
        bent[1000 + dice.below(700_000)..][..dice.below(100_000)].fill(0);
        let (sought, piped) =
            (Media::from_source(Host::file(&bent)), Media::from_source(Host::pipe(&bent)));
        assert!(!sought.frames.is_empty() && sought.frames == piped.frames);
    }
}
