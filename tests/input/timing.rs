//! The start and the end of a file, the streams that have a say in a seek, and the lengths of frames.

use nut::{Demux, Heap, Measured, Seek, Target, TimeBase};

use crate::samples::{self, by_ffmpeg};
use crate::support::tools::{ffmpeg, ffprobe, have, scratch};
use crate::{Sample, support};

fn range(sample: &Sample) -> (f64, f64) {
    let mut reader = sample.open();
    let range = (reader.start_time().unwrap().seconds(), reader.end_time().unwrap().seconds());
    assert!(support::rows(&mut reader) == sample.rows, "{}", sample.name);
    range
}

#[test]
fn the_end_includes_the_last_frame() {
    for sample in &samples::long()[..3] {
        assert_eq!(range(sample), (0.0, 40.0), "{}", sample.name);
    }
    if !have("ffmpeg") {
        return;
    }
    for (name, recipe, start, length) in [
        ("a.nut", "V -c:v mpeg4", 0.0, 8.0),
        ("no-index.nut", "V -c:v rawvideo -write_index 0", 0.0, 8.0),
        ("b-frames.nut", "V -c:v libx264 -bf 8 -b_strategy 0", 0.08, 8.0),
        ("late.nut", "V A -c:v mpeg4 -c:a pcm_s16le -output_ts_offset 90", 90.0, 8.0),
        ("slow.nut", "V A -vf fps=1/4 -c:v png -c:a pcm_u8 -af atrim=0:5", 0.0, 8.0),
        ("flac.nut", "A -c:a flac", 0.0, 8.0),
        // The codec tells no length, and all its frames are as long.
        ("adpcm.nut", "A -c:a adpcm_ms -block_size 1024", 0.0, 32.0 * 2036.0 / 8000.0),
        ("a.avi", "V A -c:v mpeg4 -c:a pcm_u8", 0.0, 8.0),
        ("sound.avi", "A -c:a ac3 -ar 32000", 0.0, 167.0 * 1536.0 / 32_000.0),
        ("theora.ogg", "V -c:v libtheora", 0.0, 8.0),
        ("flac.ogg", "A -c:a flac", 0.0, 8.0),
        // The encoder's delay of 312 samples comes first, and the padding of the last packet is trimmed.
        ("opus.ogg", "A -c:a libopus -ar 48000", 0.0, 8.0 + 312.0 / 48_000.0),
        ("a.rm", "V -c:v rv20", 0.0, 8.0),
        ("144.rm", "A -c:a real_144", 0.0, 8.02),
    ] {
        let (first, last) = range(&by_ffmpeg(name, 8.0, recipe));
        assert!(
            (first - start).abs() < 1e-6 && (last - first - length).abs() < 1e-6,
            "{name}: {first} to {last}"
        );
    }
}

#[test]
fn realmedia_gives_its_highest_pts_in_a_cut_file_too() {
    for sample in samples::long().iter().filter(|sample| sample.name.ends_with(".rm")) {
        for tenths in [1, 5, 9, 10] {
            let bytes = &sample.bytes[..sample.bytes.len() * tenths / 10];
            let mut reader = nut::Reader::open(nut::Memory(bytes), Default::default()).unwrap();
            let duration = reader.duration().unwrap();
            let highest = support::rows(&mut reader).iter().map(|row| sample.time_of(row)).max();
            assert_eq!(Some(duration), highest, "{}", sample.name);
        }
    }
}

#[test]
fn realmedia_keeps_packets_whose_times_are_far_apart() {
    let folder = scratch();
    for sample in samples::long().iter().filter(|sample| sample.name == "rv10-144.rm") {
        std::fs::write(folder.join("in.rm"), &sample.bytes).unwrap();
        let probed = ffprobe(&folder, "-count_packets -show_entries stream=nb_read_packets in.rm");
        for stream in 0..2 {
            let count = sample.rows.iter().filter(|row| row.stream == stream).count();
            assert_eq!(probed["streams"][stream]["nb_read_packets"], count.to_string());
        }
    }
}

/// The second file's headers hold bytes that parse as packets with wild times.
#[test]
fn two_realmedia_files_in_a_row_give_the_frames_of_both() {
    if have("ffmpeg") {
        let one = by_ffmpeg("one.rm", 6.0, "V A -s 64x48 -c:v rv20 -c:a ac3 -ar 44100");
        let mut reader =
            nut::Reader::open(nut::Memory(one.bytes.repeat(2)), Default::default()).unwrap();
        let payloads = support::rows(&mut reader).into_iter().map(|row| row.data);
        assert!(payloads.eq(one.rows.iter().chain(&one.rows).map(|row| row.data.clone())));
    }
}

fn landing_seconds(sample: &Sample, seek: Seek) -> f64 {
    let mut reader = sample.open();
    reader.seek(&seek).unwrap();
    reader.landing().unwrap().time.seconds()
}

#[test]
fn subtitles_have_no_say_if_asked() {
    let seek = Seek::backward(Target::Seconds(30.1));
    for sample in &samples::long()[..2] {
        assert_eq!(landing_seconds(sample, seek), 0.88);
        assert_eq!(landing_seconds(sample, seek.on_audio_video()), 30.0);
        assert_eq!(landing_seconds(sample, seek.on(&[1, 2]).on_audio_video()), 30.08);
        assert_eq!(landing_seconds(sample, seek.on(&[2]).on_audio_video()), 0.88);
    }
}

#[test]
fn nor_has_a_cover() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    ffmpeg(&folder, "-f lavfi -i color=s=32x32 -frames:v 1 cover.png");
    let with_cover = "-f lavfi -i sine=r=8000:d=20 -i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic";
    ffmpeg(&folder, &format!("{with_cover} song.flac"));
    let recipes = [
        "-i song.flac -c copy",
        "-i song.flac -c copy -write_index 0",
        "-i song.flac -c:a flac",
        with_cover,
    ];
    for recipe in recipes {
        let sample =
            Sample::new("song.nut", ffmpeg(&folder, &format!("{recipe} -max_delay 0 -f nut -")));
        let seek = Seek::backward(Target::Seconds(15.0));
        assert!(landing_seconds(&sample, seek) < 0.1, "{recipe}");
        assert!(landing_seconds(&sample, seek.on_audio_video()) > 14.8, "{recipe}");
    }
    for recipe in ["-c:v copy -c:a pcm_u8 -f avi", "-c:v libtheora -c:a flac -f ogg"] {
        ffmpeg(&folder, &format!("-i song.flac {recipe} other"));
        let sample = Sample::new("other", std::fs::read(folder.join("other")).unwrap());
        let seek = Seek::backward(Target::Seconds(15.0));
        assert!(landing_seconds(&sample, seek) < 0.1, "{recipe}");
        assert!(landing_seconds(&sample, seek.on_audio_video()) > 14.5, "{recipe}");
    }
    let slides = by_ffmpeg("slides.nut", 20.0, "V A -vf fps=1/4 -c:v png -c:a pcm_u8");
    assert_eq!(
        landing_seconds(&slides, Seek::backward(Target::Seconds(15.0)).on_audio_video()),
        12.0
    );
}

#[test]
fn each_frame_lasts_until_the_next() {
    for sample in
        samples::long().iter().filter(|it| ["own.nut", "ffmpeg.nut", "opus.ogg"].contains(&it.name))
    {
        let mut reader = Measured::new(sample.open(), Heap::GLOBAL);
        let mut ends = [None; 3];
        for row in &sample.rows {
            reader.next_frame().unwrap();
            let (stream, length) =
                (&sample.streams[row.stream], reader.frame_length().map(|it| it.time));
            assert_eq!(reader.payload().unwrap(), row.data);
            match stream.class {
                nut::Class::Video(_) => {
                    assert_eq!(length, TimeBase::new(1, 25).map(|base| base.at(1)))
                }
                nut::Class::Audio(_) => {
                    let end = row.pts + length.unwrap().nearest_in(stream.time_base);
                    assert_eq!(
                        ends[row.stream].replace(end).unwrap_or(row.pts),
                        row.pts,
                        "{}",
                        sample.name
                    );
                }
                _ => assert_eq!(length, None),
            }
        }
    }
}

#[test]
fn moving_pictures_and_small_slides_are_no_cover() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let sources = "-f lavfi -i testsrc=s=16x16:r=65535:d=0.003 -f lavfi -i sine=r=8000:d=8";
    let recipes = [
        "-vf setpts=N*2621 -fps_mode passthrough -c:v mpeg4 -g 50 -bf 0 -sc_threshold 1000000000 -c:a pcm_u8",
        "-vf setpts=N*2621,fps=1/2 -c:v png -c:a libopus -b:a 8k",
    ];
    for recipe in recipes {
        let sample = Sample::new("a.nut", ffmpeg(&folder, &format!("{sources} {recipe} -f nut -")));
        let seek = Seek::backward(Target::Seconds(5.5)).on_audio_video();
        assert!((3.9..4.1).contains(&landing_seconds(&sample, seek)), "{recipe}");
    }
}
