//! Files in one input, and inputs in sequence.

use nut::remux::{Arrangement, Error, Options, survey};
use nut::{Class, Demux, Demuxer, Info, Memory, Profile, Stream, TimeBase, Value, WriteOptions};

use crate::harness::*;
use crate::mix::{Kind::*, MIXES, Mix, base, by_stream};
use crate::support::{Dice, Row};

fn in_sequence() -> Options {
    Options::default().with_arrangement(Arrangement::InSequence)
}

fn random_options(dice: &mut Dice) -> WriteOptions<'static> {
    let pipe_mode = Profile::Version4 { pipe: true, broadcast: false };
    let profile = dice.pick(&[Profile::Version3, Profile::Version3, pipe_mode]);
    WriteOptions::default().with_profile(profile).with_realtime(dice.below(3) == 0)
}

#[test]
fn whole_files_follow_each_other_exactly() {
    for seed in seeds(MIXES.len() as u64) {
        let mut dice = Dice(seed);
        let parts = [5, 9, 5]
            .map(|seconds| Mix::new(MIXES[seed as usize % MIXES.len()], seconds, &mut dice));
        let files = parts.each_ref().map(|part| part.write(&random_options(&mut dice)));
        let wanted = by_stream([parts[0].later(0), parts[1].later(5), parts[2].later(14)].concat());
        for (way, input) in WAYS {
            let inputs = files.each_ref().map(|bytes| input(bytes));
            assert_same(&remux(&inputs, &in_sequence()).valid_rows(false), &wanted, (seed, way));
            for realtime in [false, true] {
                let done =
                    remux(&[input(&files.concat())], &Options::default().with_realtime(realtime));
                assert_same(&done.valid_rows(realtime), &wanted, (seed, way, realtime));
                let joins: Vec<_> = done
                    .reports
                    .joins
                    .iter()
                    .map(|join| (join.at.seconds(), join.silence))
                    .collect();
                assert_eq!(joins, [(5.0, None), (14.0, None)], "{seed} {way}");
                assert!(done.reports.is_quiet(), "{seed} {way}: {:?}", done.reports);
            }
            let found = survey(&input(&files.concat()), |_| {}).unwrap();
            assert_eq!((found.recordings, found.period().unwrap().duration().seconds()), (3, 19.0));
        }
    }
}

#[test]
fn a_cut_file_and_the_next_give_exactly_their_whole_frames() {
    for seed in seeds(5 * MIXES.len() as u64) {
        let mut dice = Dice(seed);
        let (kinds, options) = (MIXES[seed as usize % MIXES.len()], random_options(&mut dice));
        let [first, second] = [9, 5].map(|seconds| Mix::new(kinds, seconds, &mut dice));
        let whole = first.write(&options);
        let at = positions(&whole);
        let near = at[1 + dice.below(at.len() - 1)];
        let anywhere = at[1] + dice.below(whole.len() - at[1]);
        let cut = &whole[..dice.pick(&[
            anywhere,
            anywhere,
            near,
            near - 1,
            near - 20,
            (near + 1).min(whole.len()),
        ])];
        let payloads =
            |rows: Vec<Row>| by_stream(rows).into_iter().map(|row| row.data).collect::<Vec<_>>();
        let wanted = payloads([read(cut), second.rows.clone()].concat());
        for (way, input) in WAYS {
            let done = remux(
                &[input(&[cut, &second.write(&options)].concat())],
                &Options::default().with_salvage(true),
            );
            let got = payloads(done.valid_rows(false));
            assert!(
                got == wanted,
                "seed {seed}, {way}: {} frames, not {}\n{:?}",
                got.len(),
                wanted.len(),
                done.reports
            );
            assert_eq!(
                (done.reports.joins.len(), done.reports.changes.len()),
                (1, 0),
                "{seed} {way}: {:?}",
                done.reports
            );
        }
    }
}

#[test]
fn a_file_inside_a_payload_starts_no_recording() {
    for seed in seeds(8) {
        let mut dice = Dice(seed);
        let (mut mix, options) = (Mix::new(&[Speech], 5, &mut dice), random_options(&mut dice));
        mix.streams.push(Stream::new(Class::Data, b"FILE", base(1, 48_000)));
        let inner = Mix::new(&[Speech], 1, &mut dice).write(&options);
        let data = inner[..dice.pick(&[25, 200, inner.len()])].to_vec();
        mix.rows
            .insert(100, Row { stream: 1, pts: mix.rows[100].pts, key: true, eor: false, data });
        for (way, input) in WAYS {
            let done = remux(&[input(&mix.write(&options))], &Options::default());
            assert_same(&done.valid_rows(false), &by_stream(mix.rows.clone()), (seed, way));
            assert!(done.reports.is_quiet() && done.reports.joins.is_empty());
        }
    }
}

#[test]
fn a_second_file_that_has_lost_its_start_still_follows() {
    let parts = [9, 9].map(|seconds| Mix::new(&[Movie, Speech], seconds, &mut Dice(seconds)));
    let [first, second] =
        parts.each_ref().map(|part| part.write(&WriteOptions::default().with_realtime(true)));
    let done = remux(&[file(&[&first[..], &[0; 40], &second[40..]].concat())], &Options::default());
    assert_same(
        &done.valid_rows(false),
        &by_stream([parts[0].later(0), parts[1].later(9)].concat()),
        "rest",
    );

    let done = remux(&[pipe(&[&first, &second[..40]].concat())], &Options::default());
    assert_same(&done.valid_rows(false), &by_stream(parts[0].later(0)), "start");
    let lost: Vec<_> =
        done.reports.losses.iter().map(|loss| (loss.damage.offset, loss.damage.len)).collect();
    assert_eq!(lost, [(first.len() as u64, 40)]);
}

#[test]
fn a_cut_reaches_into_the_second_file() {
    let parts = [9, 13].map(|seconds| Mix::new(&[Speech], seconds, &mut Dice(seconds)));
    for second in &parts {
        let options = Options::default()
            .with_start(Some(TimeBase::SECONDS.at(10)))
            .with_keep_timestamps(true);
        let done = remux(&[file(&[parts[0].bytes(), second.bytes()].concat())], &options);
        assert_same(&done.valid_rows(false), &second.later(9)[50..], "from 10 s");
    }
}

#[test]
fn sound_is_gapless_unless_pictures_would_overlap() {
    // The sound is 2 frames too long, 1 frame too short, and 25 frames too short.
    for (frames, next_sound, next_picture, silence) in
        [(252, 252, 50, None), (249, 249, 50, None), (225, 250, 50, Some(0.5))]
    {
        let mut mix = Mix::new(&[Screen, Speech], 9, &mut Dice(1));
        mix.streams[0].time_base = base(1, 50);
        mix.rows.iter_mut().filter(|row| row.stream == 0).for_each(|row| row.pts *= 5);
        mix.rows.retain(|row| row.pts < [250, frames * 960][row.stream]);
        let done = remux(&[file(&mix.bytes()), file(&mix.bytes())], &in_sequence());
        let rows = done.valid_rows(false);
        assert_eq!(
            (rows[next_picture].pts, rows[100 + frames as usize].pts),
            (next_sound, next_sound * 960)
        );
        assert_eq!(done.reports.joins[0].silence.map(|time| time.seconds()), silence);
    }
}

#[test]
fn slow_pictures_get_a_time_base_in_which_they_follow_the_sound() {
    let mut mix = Mix::new(&[Screen, Speech], 5, &mut Dice(1));
    mix.rows.retain(|row| row.pts < [49, 247 * 960][row.stream]);
    let done = remux(&[file(&mix.bytes()), file(&mix.bytes())], &in_sequence());
    let rows = done.valid_rows(false);
    assert_eq!((rows[1].pts, rows[49].pts, rows[98 + 247].pts), (100, 4940, 247 * 960));
    assert_eq!(done.reports.joins[0].silence, None);
}

#[test]
fn time_bases_may_differ_and_an_input_may_start_late() {
    let [first, mut second] = [1, 2].map(|seed| Mix::new(&[Speech], 1, &mut Dice(seed)));
    let wanted = [first.later(0), second.later(1)].concat();
    second.rows = second.later(100);
    second.rows.iter_mut().for_each(|row| row.pts /= 48);
    second.streams[0].time_base = TimeBase::MILLISECONDS;
    let done = remux(&[file(&first.bytes()), file(&second.bytes())], &in_sequence());
    assert_same(&done.valid_rows(false), &wanted, "in milliseconds");
}

#[test]
fn chapters_follow_and_the_tags_are_the_first_input_s() {
    let files = ["One", "Two"].map(|title| {
        let info = [0, 1].map(|chapter| {
            let mut info = Info::default();
            (info.chapter, info.start, info.len) = (chapter, TimeBase::SECONDS.at(2), 2);
            info.fields.push("Title", Value::Text(title.as_bytes())).unwrap();
            info
        });
        let mut mix = Mix::new(&[Speech], 5, &mut Dice(1));
        mix.rows.truncate(225);
        file(&mix.write_with(&info, &WriteOptions::default()))
    });
    let demuxer =
        Demuxer::open(Memory(remux(&files, &in_sequence()).bytes), Default::default()).unwrap();
    let entry = |info: &Info| {
        let Some(Value::Text(title)) = info.fields.get("Title") else { panic!("{info:?}") };
        let seconds = [info.start, info.start.base.at(info.len)].map(|time| time.seconds());
        (info.chapter, seconds, String::from_utf8(title.to_vec()).unwrap())
    };
    let wanted = [(0, [0.0, 0.0], "One"), (1, [2.0, 2.0], "One"), (2, [6.5, 2.0], "Two")];
    assert_eq!(
        demuxer.info().iter().map(entry).collect::<Vec<_>>(),
        wanted.map(|(n, times, title)| (n, times, title.to_owned()))
    );
}

#[test]
fn streams_that_differ_are_refused_by_name() {
    type Difference = (fn(&mut Mix), &'static str);
    let changes: [Difference; 4] = [
        (
            |mix| mix.streams[1] = Stream::audio(b"Opus", base(1, 48_000), 48_000, 2),
            "stream 1 is audio, opus, 48000 Hz, 2 channels",
        ),
        (
            |mix| mix.streams[0].tag = nut::Tag::new(b"H264"),
            "stream 0 is video, h264, 16x16, where the first input has video, mpeg4",
        ),
        (
            |mix| mix.streams[0].codec_data.push(1).unwrap(),
            "stream 0 (video, mpeg4 (FMP4)) has another global header",
        ),
        (|mix| mix.streams.push(Stream::new(Class::Data, b"DATA", base(1, 1))), "it has 3 streams"),
    ];
    for (change, words) in changes {
        let [first, mut second] = [1, 2].map(|seed| Mix::new(&[Movie, Speech], 1, &mut Dice(seed)));
        change(&mut second);
        let files = [first.bytes(), first.bytes(), second.bytes()];
        let error =
            try_remux(&files.each_ref().map(|bytes| file(bytes)), &in_sequence()).err().unwrap();
        assert!(error.input() == Some(2) && error.to_string().starts_with(words), "{error}");
        let error = try_remux(&[file(&files[1..].concat())], &Options::default()).err().unwrap();
        assert!(
            matches!(error, Error::StreamsChanged { offset, .. } if offset == files[1].len() as u64),
            "{error}"
        );
    }
}
