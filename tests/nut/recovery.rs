//! Damage costs only the frames near it.

use std::cell::RefCell;
use std::collections::HashSet;
use std::io::SeekFrom;
use std::rc::Rc;

use nut::*;
use proptest::prelude::*;

use crate::recording::*;
use crate::seeking::{metered, seek_everywhere};
use crate::support::build::{self, CHECKSUM, File, MAIN, Main, SYNCPOINT, StreamHeader};
use crate::support::{Dice, Host, Row, next_row, retry, rows};

/// Where each frame's header starts and its payload ends.
fn spans(file: &[u8]) -> Vec<(usize, usize)> {
    let mut starts = vec![];
    let mut demuxer = Demuxer::open(Memory(file), ReadOptions::default()).unwrap();
    while let Some(frame) = demuxer.next_frame().unwrap() {
        let end = demuxer.payload().unwrap().as_ptr_range().end.addr() - file.as_ptr().addr();
        starts.push((frame.position as usize, end));
    }
    starts
}

fn plain() -> WriteOptions<'static> {
    options(|options| options.profile = Profile::Syntax2006)
}

/// One large picture a second with B-frames, beside sound in frames of 2.5 ms.
fn slides(seed: u64) -> Recording {
    let (mut dice, mut video) = (Dice(seed), Stream::video(b"TEST", base(1, 1), 16, 16));
    video.decode_delay = 2;
    let times = [0].into_iter().chain((0..6).flat_map(|group| [4, 2, 1, 3].map(|n| 4 * group + n)));
    let pictures = times.map(|pts| row(0, pts, pts % 12 == 0, dice.bytes(40_000))).collect();
    let sound = (0..25 * 400).map(|n| row(1, n * 120, true, dice.bytes(20))).collect();
    let audio = Stream::audio(b"TEST", base(1, 48_000), 48_000, 1);
    Recording::merged(vec![video, audio], vec![pictures, sound])
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn a_valid_file_shows_no_damage_and_keeps_its_dts_between_seeks(seed: u64) {
        let mut dice = Dice(seed);
        let recording = if seed.is_multiple_of(2) { Recording::random(seed) } else { slides(seed) };
        let file = recording.write(&options(|options| options.write_index = dice.below(2) == 0));
        let mut demuxer = Demuxer::open(Host::file(&file), ReadOptions::default()).unwrap();
        for _ in 0..6 {
            let mut seen = vec![0; recording.streams.len()];
            for _ in 0..dice.pick(&[3, 200, 20_000]) {
                let Some(frame) = demuxer.next_frame().unwrap() else { break };
                seen[frame.stream] += 1;
                let has_dts = seen[frame.stream] > recording.streams[frame.stream].decode_delay;
                prop_assert_eq!((frame.dts.is_some(), frame.after_loss), (has_dts, false));
            }
            let Some(row) = recording.rows.get(dice.below(recording.rows.len() + 1)) else { break };
            demuxer.seek(&Seek::backward(Target::Exact(recording.time(row)))).unwrap();
        }
        prop_assert_eq!(demuxer.damage().iter().next(), None);
    }

    #[test]
    fn every_frame_of_an_untouched_region_comes_once(seed: u64) {
        let mut dice = Dice(seed);
        let recording = Recording::movie(20, dice.pick(&[100, 900, 3000]), seed);
        let file = recording.write(&plain());
        let syncpoints = places(&file, SYNCPOINT);
        let (start, len) = (syncpoints[1] + dice.below(file.len() - syncpoints[1] - 2000), dice.pick(&[1, 9, 512, 1500]));
        let (cut, put) = dice.pick(&[(len, len), (len, len), (len, 0), (0, len)]);
        let filling = if dice.below(3) == 0 { vec![0; put] } else { dice.bytes(put) };
        let hurt = [&file[..start], &filling, &file[start + cut..]].concat();

        let from = *syncpoints.iter().rfind(|&&at| at < start).unwrap();
        let to = syncpoints.iter().copied().find(|&at| at >= start + cut).unwrap_or(file.len());
        let untouched = |(_, (_, end)): &(&Row, (usize, usize))| *end <= start || *end > to || *end <= from;
        let wanted: Vec<&Row> = recording.rows.iter().zip(spans(&file)).filter(untouched).map(|(row, _)| row).collect();
        let is_zeroed = cut == put && filling.iter().all(|&byte| byte == 0);
        let breaks_a_rule = is_zeroed && spans(&file).iter().any(|span| (start..start + cut).contains(&span.0));
        for (way, mut demuxer) in every_way(&hurt, seed) {
            let got = rows(&mut demuxer);
            let mut rest = got.iter();
            let lost = wanted.iter().find(|&&row| !rest.any(|got| got == row));
prop_assert_eq!(lost, None, "{}: {} bytes for {} at {}, in {}..{}", way, put, cut, start, from, to);
            let payloads: Vec<_> = got.iter().map(|row| &row.data).filter(|data| data.len() > 40 && data[0] != data[20]).collect();
            prop_assert_eq!(payloads.iter().collect::<HashSet<_>>().len(), payloads.len(), "{} gave a frame twice", way);
            prop_assert!(!breaks_a_rule || demuxer.damage().regions() > 0, "{} said nothing", way);
        }
    }
}

/// Three regions of three frames, in which frame 2 claims `extra` bytes more than it has.
fn with_false_size(extra: u64, len: usize) -> (Vec<u8>, Vec<Row>) {
    let mut file = File::new(Main::new(1), vec![StreamHeader::video(0)]);
    let all: Vec<Row> = (0..900).map(|n| row(0, n, n % 3 == 0, Dice(n).bytes(len))).collect();
    file.headers();
    for row in &all {
        if row.key {
            file.sync(row.pts, (row.pts as usize / 3).saturating_sub(1));
        }
        let frame = build::Frame::new(0, row.pts, &row.data).with(row.key.into()).without(CHECKSUM);
        let lie = if row.pts == 2 || row.pts == 896 { extra } else { 0 };
        file.frame(build::Frame { size_msb: frame.size_msb + lie, ..frame });
    }
    (file.finish(), all)
}

#[test]
fn a_false_frame_does_not_swallow_the_syncpoint_after_it() {
    // The sizes end inside the startcode, inside a frame, exactly on later frames, and beyond the end of the file.
    for (len, extras) in
        [(50, &[1, 7, 8, 15, 40, 71, 127, 183, 9000][..]), (3000, &[3, 2000, 3023, 20_000])]
    {
        for &extra in extras {
            let (file, all) = with_false_size(extra, len);
            let wanted: Vec<Row> =
                all.into_iter().filter(|row| row.pts != 2 && row.pts != 896).collect();
            for (way, mut demuxer) in every_way(&file, extra) {
                // A large payload from a file is not scanned, so nothing shows if it ends exactly on a later frame.
                if extra == 3023 && !way.contains("pipe") {
                    continue;
                }
                let got: Vec<Row> =
                    rows(&mut demuxer).into_iter().filter(|row| row.data.len() == len).collect();
                assert_same(&got, &wanted, &format!("{way}, {extra} bytes over {len}"));
                assert_eq!(demuxer.damage().regions(), 2, "{way}, {extra} bytes over {len}");
            }
        }
    }
}

/// Codes like these take the demuxer's quick path, except on a pipe that waits to fill each read.
#[test]
fn a_frame_with_a_short_code_is_checked_like_any_other() {
    use build::{CODED_PTS, INVALID, PTS_SHIFT, Run, SIZE_MSB, v};

    let fixed = |pts_delta, size| Run { pts_delta, size, ..Run::new(0, 1) };
    let runs = vec![
        Run::new(CODED_PTS | SIZE_MSB, 1),
        fixed(1, 3),
        fixed(1001, 3),
        fixed(-900, 3),
        fixed(1, 101),
        Run { stream: 1, ..fixed(1, 3) },
        Run { more: vec![0, 1], ..fixed(1, 3) },
        Run::new(INVALID, 248),
    ];
    let main = Main { runs, elision: Some(vec![b"four".into()]), ..Main::new(1) };
    let coded = |pts: u64, size| [vec![0], v(pts + (1 << PTS_SHIFT)), v(size)].concat();
    let false_headers = [
        (coded(1021, 3), ErrorKind::PtsDistance),
        (coded(21, 101), ErrorKind::LimitExceeded),
        (vec![2], ErrorKind::PtsDistance),
        (vec![3], ErrorKind::BadFrame),
        (vec![4], ErrorKind::LimitExceeded),
        (vec![5], ErrorKind::BadFrame),
        (vec![6], ErrorKind::BadFrame),
    ];
    let mut options = ReadOptions::default();
    options.limits.frame_bytes = 100;
    for (header, kind) in false_headers {
        let mut file = File::new(main.clone(), vec![StreamHeader::video(0)]);
        file.headers().sync(0, 0).raw(&b"\x01abc".repeat(19)).raw(&coded(20, 3)).raw(b"abc");
        let position = file.bytes.len() as u64;
        file.raw(&header).raw(&[1; 400]).sync(20, 0).raw(b"\x01abc");
        let sources: [Box<dyn Source>; 2] =
            [Box::new(Memory(file.bytes.clone())), Box::new(Host::pipe(&file.bytes))];
        for source in sources {
            let mut demuxer = Demuxer::open(source, options).unwrap();
            let outcomes = std::iter::from_fn(|| demuxer.next_frame().transpose());
            let all_pts: Vec<u64> = outcomes.flatten().map(|frame| frame.pts).collect();
            assert_eq!(all_pts, Vec::from_iter(1..=21), "{header:?}");
            let found = demuxer.damage().iter().map(|damage| (damage.offset, damage.cause.kind()));
            assert_eq!(found.collect::<Vec<_>>(), [(position, kind)], "{header:?}");
        }
    }
}

#[test]
fn damage_is_counted_placed_and_flagged_on_the_next_frame() {
    let recording = Recording::movie(20, 900, 1);
    let mut file = recording.write(&plain());
    let syncpoints = places(&file, SYNCPOINT);
    let hit = spans(&file)
        .into_iter()
        .map(|(start, _)| start)
        .find(|&start| start > syncpoints[5] + 9000)
        .unwrap();
    file[hit] = 0;
    let mut demuxer = Demuxer::open(Host::file(&file), ReadOptions::default()).unwrap();
    for _ in 0..2 {
        let frames: Vec<Frame> = std::iter::from_fn(|| demuxer.next_frame().unwrap()).collect();
        let flagged: Vec<_> = frames.iter().filter(|frame| frame.after_loss).collect();
        assert_eq!(flagged, [frames.iter().find(|frame| frame.position > hit as u64).unwrap()]);
        let listed: Vec<_> = demuxer
            .damage()
            .iter()
            .map(|d| (d.offset as usize, d.len as usize, d.cause.kind()))
            .collect();
        assert_eq!(listed, [(hit, syncpoints[6] - hit, ErrorKind::BadFrame)]);
        assert_eq!(
            (demuxer.damage().regions(), demuxer.damage().bytes()),
            (1, (syncpoints[6] - hit) as u64)
        );
        demuxer.seek(&Seek::backward(Target::Seconds(0.0))).unwrap();
    }
}

#[test]
fn a_syncpoint_before_zero_loses_no_frame() {
    for base_count in 1..=3 {
        let mut main = Main::new(1);
        main.time_bases = [(1, 1000), (1, 25), (1, 7)][..base_count].to_vec();
        let mut file = File::new(main, vec![StreamHeader::video(0)]);
        // 30 ticks before zero in the first time base, coded in 64 bits as FFmpeg does.
        let coded = (-30 * base_count as i64) as u64;
        file.headers().raw(&build::syncpoint(coded, 0));
        let wanted = [row(0, 0, true, b"first".to_vec()), row(0, 40, false, b"second".to_vec())];
        for row in &wanted {
            let frame = build::Frame::new(0, 0, &row.data).with(row.key.into()).without(CHECKSUM);
            file.raw(&build::Frame { coded_pts: row.pts, ..frame }.bytes());
        }
        assert_read_every_way(&file.bytes, &wanted);
    }
}

#[test]
fn lost_first_headers_are_found_in_a_few_probes() {
    let recording = Recording::movie(300, 2000, 1);
    let whole = recording.write(&plain());
    let (copies, spans) = (places(&whole, MAIN), spans(&whole));
    assert!(copies.len() > 5);
    // First only the first copy is lost; then all but the closing one.
    for lost in [1, copies.len() - 1] {
        let mut file = whole.clone();
        copies[..lost].iter().for_each(|&at| file[at..at + 40].fill(0));
        let (source, bytes) = metered(&file);
        let mut demuxer = Demuxer::open(source, ReadOptions::default()).unwrap();
        assert!(bytes.get() < file.len() / 20, "{} of {} bytes were read", bytes.get(), file.len());
        assert_eq!(next_row(&mut demuxer).as_ref(), recording.rows.first());
        assert_eq!(demuxer.damage().iter().next().map(|damage| damage.offset), Some(0));
        assert!(demuxer.has_index());
    }
    let mut file = whole[..spans[2000].1].to_vec();
    file[..60].fill(0);
    assert_read_every_way(&file, &recording.rows[..=2000]);
}

#[test]
fn damaged_info_comes_from_a_spare_copy() {
    let (recording, mut info) = (Recording::movie(4, 900, 1), Info::default());
    info.fields.push("Title", Value::Text(b"Precious")).unwrap();
    let info = [info];
    let mut file = recording.write_with(&info, &plain());
    let at = places(&file, build::INFO)[0];
    file[at + 15] ^= 1;
    assert_eq!(Demuxer::open(Host::file(&file), ReadOptions::default()).unwrap().info(), info);
    assert_read_every_way(&file, &recording.rows);
}

#[test]
fn junk_before_the_file_id_is_passed_over() {
    let recording = Recording::movie(20, 900, 1);
    for junk in [1, 333, 200_001] {
        let file = [Dice(1).bytes(junk), recording.write(&plain())].concat();
        assert_read_every_way(&file, &recording.rows);
        let mut demuxer = Demuxer::new(Host::file(&file), ReadOptions::default());
        seek_everywhere(&recording, &mut demuxer, &mut Dice(1));
        assert_eq!((demuxer.has_index(), demuxer.damage().bytes()), (true, junk as u64));
    }
}

#[test]
fn seeks_work_in_and_across_a_hole() {
    let whole = Recording::movie(60, 900, 1);
    let mut file = whole.write(&plain());
    let syncpoints = places(&file, SYNCPOINT);
    file[syncpoints[20]..syncpoints[32]].fill(0);
    let left = Recording { rows: read(&file), streams: whole.streams };
    for options in [ReadOptions::default(), without_index()] {
        for seed in 0..4 {
            seek_everywhere(&left, &mut Demuxer::new(Host::file(&file), options), &mut Dice(seed));
        }
    }
}

#[test]
fn a_cut_file_gives_every_whole_frame_and_reports_the_cut() {
    let recording = Recording::movie(3, 1500, 1);
    let file = recording.write(&plain());
    let (spans, mut dice) = (spans(&file), Dice(1));
    for end in (0..60).map(|_| spans[0].0 + dice.below(file.len() - spans[0].0)).chain([spans[9].1])
    {
        let whole = spans.iter().filter(|span| span.1 <= end).count();
        for (way, mut demuxer) in every_way(&file[..end], 1) {
            assert_same(&rows(&mut demuxer), &recording.rows[..whole], way);
            assert_eq!(
                demuxer.damage().cut().is_none(),
                spans.iter().any(|span| span.1 == end),
                "{way} at {end}"
            );
        }
    }
}

/// A file that is still being written.
struct Growing(Rc<RefCell<Vec<u8>>>, usize);

impl Source for Growing {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        let count = std::io::Read::read(&mut &self.0.borrow()[self.1..], buf).unwrap();
        self.1 += count;
        Ok(count)
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        self.1 = match to {
            SeekFrom::Start(at) => at as usize,
            SeekFrom::Current(_) => self.1,
            SeekFrom::End(_) => self.0.borrow().len(),
        };
        Some(self.1 as u64)
    }

    fn waits_to_fill(&self) -> bool {
        true
    }
}

#[test]
fn a_file_that_grows_is_followed_and_seeks_into_what_it_gained() {
    let recording = Recording::movie(20, 1500, 1);
    let file = recording.write(&plain());
    for seed in 0..6 {
        let (written, mut dice, mut got) = (Rc::new(RefCell::new(vec![])), Dice(seed), vec![]);
        let mut demuxer = Demuxer::new(Growing(written.clone(), 0), ReadOptions::default());
        while written.borrow().len() < file.len() {
            let len = written.borrow().len();
            let more = dice.pick(&[1, 20, 300, 9000]).min(file.len() - len);
            written.borrow_mut().extend(&file[len..len + more]);
            if demuxer.read_headers().is_ok() {
                got.extend(std::iter::from_fn(|| next_row(&mut demuxer)));
            }
        }
        assert_same(&got, &recording.rows, "while growing");
        assert_eq!(demuxer.damage().regions(), 0);
        seek_everywhere(&recording, &mut demuxer, &mut dice);
    }
}

#[test]
fn joined_files_with_the_same_streams_give_all_frames() {
    // The second has other sizes, and so learns other frame codes.
    let (first, second) = (Recording::movie(4, 900, 1), Recording::movie(3, 200, 2));
    for options in [
        WriteOptions::default(),
        options(|options| options.realtime = true),
        options(|o| o.write_index = false),
    ] {
        for other in [&first, &second] {
            let file = [first.write(&options), other.write(&options)].concat();
            for (way, mut demuxer) in every_way(&file, 1) {
                assert_same(&rows(&mut demuxer), &[&first.rows[..], &other.rows].concat(), way);
                assert_eq!(demuxer.damage().iter().next(), None, "{way}");
                if retry(|| demuxer.seek(&Seek::backward(Target::Seconds(0.0)))).is_ok() {
                    let frames = std::iter::from_fn(|| retry(|| demuxer.next_frame()).unwrap());
                    let dts: Vec<_> =
                        frames.filter(|frame| frame.stream == 0).map(|frame| frame.dts).collect();
                    assert_eq!(dts[98..103], [Some(97), Some(98), None, Some(0), Some(1)], "{way}");
                }
            }
        }
    }
}

#[test]
fn a_joined_file_with_other_streams_is_a_clear_end() {
    let (first, mut second) = (Recording::movie(4, 900, 1), Recording::movie(4, 900, 1));
    second.streams[1].tag = Tag::new(b"ELSE");
    let whole = first.write(&plain());
    let cut = spans(&whole)[100];
    for (start, frames) in [(&whole[..], first.rows.len()), (&whole[..cut.1], 101)] {
        for (way, mut demuxer) in every_way(&[start, &second.write(&plain())].concat(), 1) {
            retry(|| demuxer.read_headers()).unwrap();
            let got: Vec<Row> = (0..frames).map_while(|_| next_row(&mut demuxer)).collect();
            assert_same(&got, &first.rows[..frames], way);
            for _ in 0..2 {
                let error = retry(|| demuxer.next_frame()).unwrap_err();
                assert_eq!(
                    (error.kind(), error.offset()),
                    (ErrorKind::StreamsChanged, Some(start.len() as u64 + 25))
                );
            }
        }
    }
}
