//! Conversions, judged by FFmpeg.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use nut::{Class, Demux, Demuxer, Memory, ReadOptions};

use crate::build::{ATRAC, Movie, Packet, Sound, simple};
use crate::codecs::{aac, units};
use crate::seek::check_seeks;
use crate::support::Dice;
use crate::support::tools::{corpus, ffmpeg, ffprobe, have, scratch};
use crate::{of_stream, open, read_seekable, to_nut, to_realmedia};

const SOURCES: &str = "-f lavfi -i testsrc=s=64x48:r=25:d=10 -f lavfi -i sine=d=10";

/// The pts in milliseconds and the checksum of each packet, by stream.
fn packets(folder: &Path, file: &str) -> BTreeMap<u64, Vec<(Option<f64>, String)>> {
    let entries = "-show_data_hash md5 -show_entries packet=stream_index,pts_time,data_hash";
    let mut streams = BTreeMap::<_, Vec<_>>::new();
    for packet in ffprobe(folder, &format!("{entries} {file}"))["packets"].as_array().unwrap() {
        let pts = packet["pts_time"].as_str().map(|pts| pts.parse::<f64>().unwrap() * 1000.0);
        let stream = streams.entry(packet["stream_index"].as_u64().unwrap()).or_default();
        stream.push((pts, packet["data_hash"].to_string()));
    }
    streams
}

/// The checksum of each picture or block of samples in the first stream of `kind`.
fn decoded(folder: &Path, input: &str, kind: char) -> Vec<String> {
    let list =
        ffmpeg(folder, &format!("{input} -map 0:{kind}:0 -fps_mode passthrough -f framemd5 -"));
    let lines = String::from_utf8(list).unwrap();
    let sums = lines.lines().filter(|line| !line.starts_with('#'));
    let sums: Vec<_> = sums.map(|line| line.rsplit(' ').next().unwrap().to_owned()).collect();
    assert!(!sums.is_empty(), "{input}");
    sums
}

/// Takes `source` to `a.nut`, which must hold its payloads in step and decode to its pictures.
/// FFmpeg's pts for the frames inside an audio block drift by up to `slack` milliseconds.
fn check_import(folder: &Path, source: &[u8], slack: f64) -> Vec<u8> {
    let mut reader = open(Memory(source));
    let nut = to_nut(&mut reader);
    assert_eq!(reader.damage().regions(), 0);
    fs::write(folder.join("a.rm"), source).unwrap();
    fs::write(folder.join("a.nut"), &nut).unwrap();
    let (theirs, ours) = (packets(folder, "a.rm"), packets(folder, "a.nut"));
    assert!(!theirs.is_empty());
    for (stream, theirs) in &theirs {
        assert_eq!(theirs.len(), ours[stream].len());
        let is_video = matches!(reader.streams()[*stream as usize].class, Class::Video(_));
        for (theirs, ours) in theirs.iter().zip(&ours[stream]) {
            assert_eq!(theirs.1, ours.1);
            let gap = theirs.0.zip(ours.0).map_or(0.0, |(theirs, ours)| (theirs - ours).abs());
            assert!(gap < if is_video { 0.5 } else { slack }, "{theirs:?} {ours:?}");
        }
    }
    if let Some(video) = reader.streams().iter().find(|it| matches!(it.class, Class::Video(_))) {
        let input = format!("-c:v {} -i a.nut", video.tag.to_string().to_lowercase());
        assert_eq!(decoded(folder, &input, 'v'), decoded(folder, "-i a.rm", 'v'));
    }
    nut
}

/// Takes `nut` to `b.rm`, in which the streams of `kinds` must decode as FFmpeg's `input` does.
fn check_export(folder: &Path, nut: &[u8], input: &str, kinds: &str) -> Vec<u8> {
    let file = to_realmedia(&mut Demuxer::new(Memory(nut), ReadOptions::default()));
    fs::write(folder.join("b.rm"), &file).unwrap();
    for kind in kinds.chars() {
        assert_eq!(decoded(folder, "-i b.rm", kind), decoded(folder, input, kind));
    }
    check_seeks(&file, 10);
    file
}

#[test]
fn the_corpus_goes_to_nut_and_what_can_be_stored_comes_back() {
    let Some(corpus) = corpus("rm").filter(|_| have("ffmpeg")) else { return };
    let folder = scratch();
    for entry in fs::read_dir(corpus).unwrap() {
        let path = entry.unwrap().path();
        println!("{}", path.display());
        let source = fs::read(path).unwrap();
        let nut = check_import(&folder, &source, 25.0);
        check_seeks(&source, 15);
        let reader = open(Memory(&source));
        if reader.streams().iter().all(nut::formats::realmedia::can_store) {
            let kind = |stream: &nut::Stream| if stream.class.number() == 0 { 'v' } else { 'a' };
            let kinds: String = reader.streams().iter().map(kind).collect();
            let (back, first) =
                (check_export(&folder, &nut, "-i a.rm", &kinds), read_seekable(&source));
            for stream in 0..kinds.len() {
                assert_eq!(of_stream(&read_seekable(&back), stream), of_stream(&first, stream));
            }
        }
    }
}

#[test]
fn rv10_and_ac3_go_to_nut_and_back_and_seek() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    ffmpeg(&folder, &format!("{SOURCES} -c:v rv10 -g 25 -c:a ac3 -metadata title=Round made.rm"));
    let nut = check_import(&folder, &fs::read(folder.join("made.rm")).unwrap(), 0.5);
    assert_eq!(decoded(&folder, "-i a.nut", 'a'), decoded(&folder, "-i a.rm", 'a'));
    check_export(&folder, &nut, "-i a.rm", "va");
    assert_eq!(packets(&folder, "b.rm"), packets(&folder, "a.rm"));
    assert_eq!(ffprobe(&folder, "-show_format b.rm")["format"]["tags"]["title"], "Round");
    let pictures = decoded(&folder, "-i a.rm", 'v');
    // FFmpeg's own search fails near the end of any file, its own too. A time that the index lists needs none.
    assert_eq!(decoded(&folder, "-ss 9 -i b.rm", 'v'), pictures[225..]);
    assert_eq!(decoded(&folder, "-ss 2.4 -i b.rm", 'v'), pictures[60..]);
    assert_eq!(decoded(&folder, "-noaccurate_seek -ss 2.4 -i b.rm", 'v'), pictures[50..]);
}

#[test]
fn a_nut_that_ffmpeg_encoded_is_written() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let cases = [("rv10", "RV10", "ac3"), ("rv20", "RV20", "real_144 -ar 8000 -tag:a lpcJ")];
    for (video, tag, audio) in cases {
        ffmpeg(&folder, &format!("{SOURCES} -c:v {video} -c:a {audio} made.rm"));
        ffmpeg(&folder, &format!("{SOURCES} -c:v {video} -tag:v {tag} -c:a {audio} made.nut"));
        check_export(&folder, &fs::read(folder.join("made.nut")).unwrap(), "-i made.rm", "va");
        let streams = ffprobe(&folder, "-show_streams b.rm");
        assert_eq!(streams["streams"][0]["avg_frame_rate"], "25/1");
    }
}

#[test]
fn aac_decodes_in_both_directions() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    ffmpeg(&folder, "-f lavfi -i sine=d=2:r=16000 -c:a aac made.nut");
    let file =
        check_export(&folder, &fs::read(folder.join("made.nut")).unwrap(), "-i made.nut", "a");
    let frames = read_seekable(&file);
    let packets = frames.chunks(5).map(|rows| {
        let frames: Vec<_> = rows.iter().map(|row| &row.data[..]).collect();
        Packet::new(0, rows[0].pts as usize, true, &units(&frames))
    });
    let file = simple(&aac(b"vbrs", 16_000).header(), &packets.collect::<Vec<_>>());
    // FFmpeg gives all five frames of a packet one pts.
    check_import(&folder, &file, 4.0 * 64.0 + 0.5);
    assert_eq!(decoded(&folder, "-i a.nut", 'a'), decoded(&folder, "-i made.nut", 'a'));
}

#[test]
fn ffmpeg_finds_the_same_frames_in_the_built_movie() {
    if !have("ffprobe") {
        return;
    }
    let (folder, file) = (scratch(), Movie::new(10).file());
    fs::write(folder.join("a.rm"), &file).unwrap();
    fs::write(folder.join("a.nut"), to_nut(&mut open(Memory(&file)))).unwrap();
    let (theirs, ours) = (packets(&folder, "a.rm"), packets(&folder, "a.nut"));
    assert_eq!(theirs[&0], ours[&0]);
    assert!(theirs[&1].iter().map(|it| &it.1).eq(ours[&1].iter().map(|it| &it.1)));
}

#[test]
fn sipro_at_its_lowest_bit_rate_plays_from_nut() {
    if !have("ffmpeg") {
        return;
    }
    let sipro = Sound {
        interleaver: b"sipr",
        tag: b"sipr",
        flavour: 2,
        rows: 6,
        row_len: 296,
        codec_data: &[],
        ..ATRAC
    };
    let (folder, mut dice) = (scratch(), Dice(1));
    let packets: Vec<_> =
        (0..12).map(|row| Packet::new(0, row * 480, row % 6 == 0, &dice.bytes(296))).collect();
    check_import(&folder, &simple(&sipro.header(), &packets), 0.5);
    assert_eq!(decoded(&folder, "-i a.nut", 'a'), decoded(&folder, "-i a.rm", 'a'));
}
