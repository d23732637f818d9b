//! Both directions against FFmpeg.

use std::path::Path;

use nut::*;

use crate::recording::*;
use crate::seeking::seek_everywhere;
use crate::support::{Dice, Host, Row, rows, tools};

const SOURCES: &str =
    "-f lavfi -i testsrc2=s=176x144:r=25:d=6 -f lavfi -i anoisesrc=r=48000:d=6:seed=1";

/// What ffprobe finds in `file`: stream, pts, keyframe flag, size and CRC-32. It must have no complaint.
fn probed(folder: &Path, file: &[u8]) -> Vec<String> {
    std::fs::write(folder.join("probed.nut"), file).unwrap();
    let entries =
        "-show_data_hash crc32 -show_entries packet=stream_index,pts,flags,size,data_hash";
    let arguments = format!("-v error -of json -fflags +noparse+nofillin {entries} probed.nut");
    let (json, complaints) = tools::run(folder, "ffprobe", &arguments);
    // It says this of every file without an index, its own too, when it looks for the last syncpoint.
    let is_complaint =
        |line: &str| line.starts_with("[nut") && !line.ends_with("read_timestamp failed.");
    assert!(!complaints.lines().any(is_complaint), "{complaints}");
    let found: serde_json::Value = serde_json::from_slice(&json).unwrap();
    let line = |packet: &serde_json::Value| {
        let text = |name| packet[name].as_str().unwrap();
        format!(
            "{} {} {} {} {}",
            packet["stream_index"],
            packet["pts"],
            text("flags").contains('K'),
            text("size"),
            text("data_hash")
        )
    };
    found["packets"].as_array().unwrap().iter().map(line).collect()
}

fn listed(rows: &[Row]) -> Vec<String> {
    let line = |r: &Row| {
        format!(
            "{} {} {} {} CRC32:{:08x}",
            r.stream,
            r.pts,
            r.key,
            r.data.len(),
            crc32fast::hash(&r.data)
        )
    };
    rows.iter().map(line).collect()
}

fn made_by_ffmpeg(folder: &Path, settings: &str) -> (Vec<u8>, Recording) {
    let file = tools::ffmpeg(folder, &format!("{SOURCES} {settings} -f nut -"));
    let mut demuxer = Demuxer::new(Host::file(&file), ReadOptions::default());
    let rows = rows(&mut demuxer);
    assert_eq!(demuxer.damage().regions(), 0, "{settings}");
    let streams =
        demuxer.streams().iter().map(|stream| stream.copy_to(Heap::GLOBAL).unwrap()).collect();
    (file, Recording { streams, rows })
}

#[test]
fn what_ffmpeg_writes_is_read_and_sought_as_it_sees_it() {
    if !tools::have("ffmpeg") {
        return;
    }
    let folder = tools::scratch();
    for settings in [
        "-c:v libx264 -preset veryfast -g 20 -c:a aac -aac_coder fast",
        "-c:v mpeg4 -bf 2 -c:a libmp3lame -write_index 0 -output_ts_offset 108000",
        "-c:v rawvideo -c:a pcm_s16le -t 1",
        "-vn -c:a libopus -strict -2 -syncpoints timestamped",
        "-c:v mpeg2video -c:a mp2 -strict -2 -syncpoints none",
    ] {
        let (file, recording) = made_by_ffmpeg(&folder, settings);
        assert_eq!(listed(&recording.rows), probed(&folder, &file), "{settings}");
        assert_read_every_way(&file, &recording.rows);
        for options in [ReadOptions::default(), without_index()]
            .into_iter()
            .filter(|_| !settings.ends_with("none"))
        {
            seek_everywhere(
                &recording,
                &mut Demuxer::new(Host::file(&file), options),
                &mut Dice(1),
            );
        }
    }
}

#[test]
fn ffmpeg_reads_every_profile_and_seeks_in_it() {
    if !tools::have("ffmpeg") {
        return;
    }
    let folder = tools::scratch();
    let (_, recording) =
        made_by_ffmpeg(&folder, "-c:v mpeg4 -bf 2 -g 12 -b:v 600k -c:a libmp3lame");
    let version4 = |pipe, broadcast| Profile::Version4 { pipe, broadcast };
    for profile in [
        Profile::Version3,
        Profile::Syntax2006,
        Profile::Version2,
        version4(false, true),
        version4(true, false),
    ] {
        for (realtime, max_distance) in [(false, 32_768), (true, 500)] {
            let file = recording.write(&options(|o| {
                (o.profile, o.realtime, o.max_distance) = (profile, realtime, max_distance)
            }));
            assert_eq!(probed(&folder, &file), listed(&recording.rows), "{profile:?}");
            if profile != version4(true, false) {
                let found = tools::ffprobe(
                    &folder,
                    "-read_intervals 3%+#1 -select_streams v -show_packets probed.nut",
                );
                let (packet, time) =
                    (&found["packets"][0], found["packets"][0]["pts_time"].as_str().unwrap());
                let is_key = packet["flags"].as_str().unwrap().contains('K');
                assert!(
                    is_key && (2.0..=3.0).contains(&time.parse::<f64>().unwrap()),
                    "{profile:?}: {packet}"
                );
            }
        }
    }
}

#[test]
fn ffmpeg_reads_random_recordings() {
    if !tools::have("ffmpeg") {
        return;
    }
    let folder = tools::scratch();
    for seed in 0..12 {
        let mut recording = Recording::random(seed);
        // FFmpeg complains of tags that it does not know, except in data streams.
        recording
            .streams
            .iter_mut()
            .for_each(|stream| (stream.class, stream.tag) = (Class::Data, Tag::new(b"TEST")));
        let without_keys = |lines: Vec<String>| {
            lines.iter().map(|line| line.replace("false", "true")).collect::<Vec<_>>()
        };
        let file = recording.write(&random_options(&mut Dice(seed)));
        assert_eq!(
            without_keys(probed(&folder, &file)),
            without_keys(listed(&recording.rows)),
            "seed {seed}"
        );
    }
}

#[test]
fn side_data_passes_both_ways() {
    if !tools::have("ffmpeg") {
        return;
    }
    let folder = tools::scratch();
    let (theirs, recording) =
        made_by_ffmpeg(&folder, "-vn -t 0.51 -c:a libopus -strict -2 -syncpoints timestamped");
    let options =
        options(|options| options.profile = Profile::Version4 { pipe: false, broadcast: false });
    let mut muxer = Muxer::new(vec![], &recording.streams, &[], &options).unwrap();
    let mut demuxer = Demuxer::open(Memory(&theirs), ReadOptions::default()).unwrap();
    for row in &recording.rows {
        demuxer.next_frame().unwrap();
        let mut packet = packet(row);
        packet.side_data = demuxer.side_data();
        muxer.write(&packet).unwrap();
    }
    muxer.finish().unwrap();
    let [ours, theirs] = [muxer.get_ref(), &theirs].map(|file| {
        std::fs::write(folder.join("side.nut"), file).unwrap();
        tools::ffprobe(&folder, "-show_entries packet=pts:packet_side_data side.nut")
    });
    assert!(theirs.to_string().contains("discard_padding"));
    assert_eq!(ours, theirs);
}
