//! Copies and cuts of valid files, and of files whose headers or timestamps are wrong.

use nut::remux::{ChangeKind, NoticeKind, Options};
use nut::{Demux, Demuxer, Memory, TimeBase, WriteOptions};

use crate::harness::*;
use crate::mix::{Kind::*, MIXES, Mix, by_stream};
use crate::support::{Dice, Row};

#[test]
fn a_valid_file_is_copied_whole_and_in_silence() {
    for seed in seeds(MIXES.len() as u64) {
        let mix = Mix::new(MIXES[seed as usize % MIXES.len()], 13, &mut Dice(seed));
        let (bytes, wanted) = (mix.bytes(), by_stream(mix.rows));
        for (way, input) in WAYS {
            for realtime in [false, true] {
                let options = Options::default().with_salvage(true).with_realtime(realtime);
                let done = remux(&[input(&bytes)], &options);
                assert!(done.reports.is_quiet(), "{seed} {way}: {:?}", done.reports);
                assert_same(&done.valid_rows(realtime), &wanted, (seed, way, realtime));
            }
        }
    }
}

#[test]
fn a_cut_keeps_every_frame_in_its_range() {
    for seed in seeds(2 * MIXES.len() as u64) {
        let mut dice = Dice(seed);
        let mix = Mix::new(MIXES[seed as usize % MIXES.len()], 17, &mut dice);
        let bytes = mix.write(&WriteOptions::default().with_write_index(dice.below(2) == 0));
        let millis = dice.below(12_000) as u64;
        let [start, end] = [millis, millis + 4000].map(|time| TimeBase::MILLISECONDS.at(time));
        let options = Options::default()
            .with_start(Some(start))
            .with_end(Some(end))
            .with_keep_timestamps(true);
        let cuts = WAYS.map(|(_, input)| remux(&[input(&bytes)], &options));
        let got = cuts[0].valid_rows(false);
        assert_same(&cuts[1].valid_rows(false), &got, seed);
        assert!(cuts.iter().all(|cut| cut.reports.is_quiet()), "{seed}: {:?}", cuts[0].reports);
        let lost =
            mix.rows.iter().find(|row| (start..end).contains(&mix.time(row)) && !got.contains(row));
        assert_eq!(lost, None, "{seed}");
        // The keyframes of slides are 8 s apart.
        let is_early = |row: &&Row| mix.time(row).seconds() < start.seconds() - 8.0;
        assert_eq!(got.iter().find(is_early), None, "{seed}");
    }
}

#[test]
fn unmarked_frames_start_at_the_time_asked_for() {
    let mix = Mix::new(&[Screen, Game], 9, &mut Dice(1));
    let options = Options::default().with_start(Some(TimeBase::SECONDS.at(2)));
    let got = remux(&[file(&mix.bytes())], &options).valid_rows(false);
    let inside = mix.rows.iter().filter(|row| mix.time(row).seconds() >= 2.0);
    let shifted = inside.map(|row| Row { pts: row.pts - [20, 16_000][row.stream], ..row.clone() });
    assert_same(&got, &by_stream(shifted.collect()), "from 2 s");
}

#[test]
fn pictures_that_lack_their_keyframe_are_reported() {
    let mut mix = Mix::new(&[Screen, Movie], 5, &mut Dice(1));
    // The second stream starts later than the cut, with a B-frame that is shown before its keyframe.
    mix.rows.retain(|row| row.stream == 0 || row.pts >= 47);
    let options = Options::default().with_start(Some(TimeBase::SECONDS.at(1)));
    let changes = remux(&[file(&mix.bytes())], &options).reports.changes;
    let told: Vec<_> =
        changes.iter().map(|c| (c.stream, c.kind, c.frames, c.from.ticks, c.to.ticks)).collect();
    assert_eq!(told, [(1, ChangeKind::Undecodable, 1, 47, 47)]);
}

fn delay_of(bytes: &[u8]) -> u32 {
    Demuxer::open(Memory(bytes), Default::default()).unwrap().streams()[0].decode_delay
}

#[test]
fn a_delay_that_is_too_low_is_learnt_and_the_pts_are_kept() {
    for (kinds, seconds, delay) in
        [([Slides, Speech], 5, 2), ([Slides, Speech], 21, 2), ([Movie, Game], 1, 1)]
    {
        let mut mix = Mix::new(&kinds, seconds, &mut Dice(1));
        mix.streams[0].decode_delay = 0;
        let (bytes, wanted) = (mix.bytes(), by_stream(mix.rows));
        for (way, input) in WAYS {
            let done = remux(&[input(&bytes)], &Options::default());
            assert_same(&by_stream(read(&done.bytes)), &wanted, (kinds, way));
            assert!(done.reports.is_quiet(), "{kinds:?} {way}: {:?}", done.reports);
            done.valid_rows(false);
            assert_eq!(delay_of(&done.bytes), delay, "{kinds:?} {way}");
        }
        let live = remux(&[pipe(&bytes)], &Options::default().with_realtime(true));
        assert_same(&by_stream(read(&live.bytes)), &wanted, (kinds, "in real time"));
        assert_eq!(live.reports.notices[0].kind, NoticeKind::HeadersOutdated);
    }
}

#[test]
fn one_wrong_pts_moves_one_frame() {
    let just_after_earlier_frames = [398, 392, 300].map(|frame| frame * 960 + 7);
    let early = [0].into_iter().chain(just_after_earlier_frames);
    let early = early.map(|pts| (pts, ChangeKind::MovedLater, 399));
    for (pts, kind, moved) in early.chain([(48_000 * 3600, ChangeKind::MovedEarlier, 401)]) {
        let mut mix = Mix::new(&[Speech], 13, &mut Dice(1));
        mix.rows[400].pts = pts;
        let done = remux(&[file(&mix.bytes())], &Options::default());
        mix.rows[400].pts = moved * 960;
        assert_same(&done.valid_rows(false), &mix.rows, pts);
        let told: Vec<_> =
            done.reports.changes.iter().map(|change| (change.kind, change.frames)).collect();
        assert_eq!(told, [(kind, 1)]);
    }
}
