//! Valid files that FFmpeg would misread unless the muxer took care.

use nut::*;

use crate::recording::*;
use crate::support::{Row, tools};

fn pcm() -> Stream {
    Stream::audio(b"PSD\x10", base(1, 8000), 8000, 1)
}

fn sound(count: u64) -> Recording {
    let rows = (0..count).map(|number| row(0, number * 80, true, vec![number as u8; 160]));
    Recording { streams: vec![pcm()], rows: rows.collect() }
}

fn tags(stream: Option<usize>, fields: &[(&str, Value<'_>)]) -> Info {
    let mut info = Info::default();
    info.stream = stream;
    fields.iter().for_each(|&(name, value)| info.fields.push(name, value).unwrap());
    info
}

fn notices(muxer: &mut Muxer<Vec<u8>>) -> Vec<&'static str> {
    std::iter::from_fn(|| muxer.take_notice()).map(|notice| notice.message()).collect()
}

/// The pts of each frame that ffmpeg reads from `file`, and its log.
fn through_ffmpeg(file: &[u8]) -> (Vec<u64>, String) {
    let folder = tools::scratch();
    std::fs::write(folder.join("in.nut"), file).unwrap();
    let (list, log) = tools::run(&folder, "ffmpeg", "-hide_banner -i in.nut -c copy -f framecrc -");
    let list = String::from_utf8(list).unwrap();
    let frames = list.lines().filter(|line| !line.starts_with('#'));
    (frames.map(|line| line.split(',').nth(2).unwrap().trim().parse().unwrap()).collect(), log)
}

fn pts_of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Vec<u64> {
    rows.into_iter().map(|row| row.pts).collect()
}

#[test]
fn a_long_value_hides_no_other_tag_and_ends_no_file_in_an_error() {
    if !tools::have("ffmpeg") {
        return;
    }
    let (recording, long) = (sound(400), [b'a'; 1024]);
    let fields = [
        ("Cover", Value::Binary { kind: b"PNG", data: &long }),
        ("X-Lyrics", Value::Text(&long)),
        ("X-Fits", Value::Text(&long[1..])),
        ("Title", Value::Text(b"Song")),
    ];
    let (whole, short) = (|stream| tags(stream, &fields), || tags(Some(0), &fields[3..]));
    // A short packet serves to end the file, unless a later one has replaced it.
    for (info, replaced, added) in [
        (vec![whole(None)], 0, 1),
        (vec![short(), whole(None)], 0, 0),
        (vec![short(), whole(None), whole(Some(0))], 1, 1),
    ] {
        for write_index in [true, false] {
            let file =
                recording.write_with(&info, &WriteOptions::default().with_write_index(write_index));
            assert_valid(&file, false);
            let (pts, log) = through_ffmpeg(&file);
            assert_eq!(pts, pts_of(&recording.rows));
            assert!(
                log.contains(": Song") && log.contains("X-Fits") && !log.contains("Invalid data"),
                "{log}"
            );

            let demuxer = Demuxer::open(Memory(&file), ReadOptions::default()).unwrap();
            let info = &info[replaced..];
            assert_eq!(demuxer.info().len(), info.len() + if write_index { 0 } else { added });
            for given in info {
                let got = demuxer.info().iter().find(|got| got.stream == given.stream).unwrap();
                assert!(
                    given
                        .fields
                        .iter()
                        .all(|field| got.fields.get(field.name) == Some(field.value))
                );
            }
        }
    }
}

#[test]
fn no_side_data_or_info_in_mid_stream_costs_ffmpeg_another_frame() {
    if !tools::have("ffmpeg") {
        return;
    }
    let (mut recording, mut lists, long) = (sound(30), SideData::default(), [b'a'; 1024]);
    lists.meta.push("X-Note", Value::Text(&long[..256])).unwrap();
    [5, 6, 20].into_iter().for_each(|number| recording.rows[number].data.clear());
    for (pipe, realtime) in [(false, false), (false, true), (true, false), (true, true)] {
        let profile = Profile::Version4 { pipe, broadcast: false };
        let options = WriteOptions::default().with_profile(profile).with_realtime(realtime);
        let mut muxer = Muxer::new(vec![], &recording.streams, &[], &options).unwrap();
        for row in &recording.rows {
            muxer.write(&packet(row).with_side_data(&lists)).unwrap();
            if row.pts == 800 {
                muxer.write_info(&tags(None, &[("X-Lyrics", Value::Text(&long))])).unwrap();
            }
        }
        muxer.finish().unwrap();
        assert_eq!(notices(&mut muxer).len(), 1 + usize::from(realtime));
        assert_valid(muxer.get_ref(), realtime);
        let wanted = pts_of(recording.rows.iter().filter(|row| !row.data.is_empty()));
        assert_eq!(through_ffmpeg(muxer.get_ref()).0, wanted, "{options:?}");

        let mut demuxer = Demuxer::open(Memory(muxer.get_ref()), ReadOptions::default()).unwrap();
        for row in &recording.rows {
            assert_eq!(demuxer.next_frame().unwrap().map(|frame| frame.pts), Some(row.pts));
            assert_eq!(demuxer.side_data(), Some(&lists));
        }
    }
}

#[test]
fn ffmpeg_reads_the_rates_that_were_given() {
    if !tools::have("ffmpeg") {
        return;
    }
    let mut recording = sound(10);
    recording.streams[0].class = Class::Audio(Audio { rate_num: 24_000, rate_den: 3, channels: 1 });
    let log = through_ffmpeg(&recording.write(&WriteOptions::default())).1;
    assert!(log.contains(" 8000 Hz"), "{log}");

    for (seconds, frames, shown, info, is_told) in [
        (1001, 120_000, "119.88 tbr", vec![], true),
        (
            1001,
            120_000,
            "119.88 tbr",
            vec![tags(Some(0), &[("Title", Value::Text(b"Fast"))])],
            true,
        ),
        (1001, 60_000, "59.94 tbr", vec![], false),
        (1, 50, " 50 tbr", vec![], false),
    ] {
        let mut stream = Stream::video(b"Y800", base(seconds, frames), 2, 2);
        stream.fixed_fps = true;
        let rows = (0..60).map(|pts| row(0, pts, true, vec![0; 4])).collect();
        let file =
            Recording { streams: vec![stream], rows }.write_with(&info, &WriteOptions::default());
        assert_valid(&file, false);
        let log = through_ffmpeg(&file).1;
        assert!(log.contains(shown) && log.contains("Fast") != info.is_empty(), "{log}");
        let demuxer = Demuxer::open(Memory(&file), ReadOptions::default()).unwrap();
        assert_eq!(demuxer.info().len(), usize::from(is_told));
    }
}

#[test]
fn what_ffmpeg_cannot_read_is_noticed_once() {
    let noticed = |streams: &[Stream], info: &[Info]| {
        notices(&mut Muxer::new(vec![], streams, info, &WriteOptions::default()).unwrap())
    };
    let many: Vec<_> = (0..257).map(|_| pcm()).collect();
    assert_eq!(noticed(&many[1..], &[]), [""; 0]);
    assert!(matches!(noticed(&many, &[])[..], [text] if text.contains("256 streams")));

    let mut slow = pcm();
    slow.class = Class::Audio(Audio { rate_num: 48_000_000, rate_den: 1001, channels: 1 });
    assert!(matches!(noticed(&[pcm(), slow], &[])[..], [text] if text.contains("sample rate")));

    let lyrics = |stream| tags(stream, &[("X-Lyrics", Value::Text(&[b'a'; 1024]))]);
    let info = [lyrics(None), lyrics(Some(0))];
    assert!(matches!(noticed(&[pcm()], &info)[..], [text] if text.contains("1024 bytes")));
}
