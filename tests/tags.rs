//! Every tag against FFmpeg, in both directions.

mod support;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;
use std::process::Command;

use nut::Tag;
use nut::codec::tags::{
    Kind, codec_name, codec_tag, codec_tags, pixel_format_name, pixel_format_tag,
    sample_format_name, sample_format_tag,
};
use serde_json::Value;
use support::Dice;
use support::build::{File, Frame, Main, StreamHeader};
use support::tools::{ffmpeg, ffprobe, have, scratch};

const KINDS: [Kind; 4] = [Kind::Video, Kind::Audio, Kind::Subtitle, Kind::Data];

/// Writes `in.nut`, with a stream for each tag and `payload`, if any, as each one's frame.
fn write_streams(folder: &Path, kind: Kind, tags: &[Tag], payload: &[u8]) {
    let stream = |(id, tag): (u64, &Tag)| match kind {
        Kind::Video => StreamHeader::new(id, 0, tag, &[16, 16, 0, 0, 0]),
        Kind::Audio => StreamHeader::new(id, 1, tag, &[8000, 1, 1]),
        Kind::Subtitle => StreamHeader::new(id, 2, tag, &[]),
        Kind::Data => StreamHeader::new(id, 3, tag, &[]),
    };
    let mut file = File::new(Main::new(tags.len() as u64), (0..).zip(tags).map(stream).collect());
    file.headers().sync(0, 0);
    for stream in (0..tags.len()).filter(|_| !payload.is_empty()) {
        file.sync(0, 0).frame(Frame::key(stream as u64, 0, payload));
    }
    std::fs::write(folder.join("in.nut"), file.finish()).unwrap();
}

fn probed_streams(folder: &Path, file: &str) -> Vec<Value> {
    ffprobe(folder, &format!("-show_streams {file}"))["streams"].as_array().unwrap().clone()
}

fn tag_of(stream: &Value) -> [u8; 4] {
    u32::from_str_radix(&stream["codec_tag"].as_str().unwrap()[2..], 16).unwrap().to_le_bytes()
}

/// The codecs that ffprobe finds for `tags`. Its listing is used since it comes before any decoder is opened, and
/// some decoders fail without their headers.
fn probed_codecs(folder: &Path, kind: Kind, tags: &[Tag]) -> Vec<String> {
    write_streams(folder, kind, tags, &[]);
    let done = Command::new("ffprobe")
        .args(["-nofind_stream_info", "in.nut"])
        .current_dir(folder)
        .output()
        .unwrap();
    let listing = String::from_utf8_lossy(&done.stderr);
    let lines = listing.lines().filter(|line| line.trim_start().starts_with("Stream #0:"));
    let names: Vec<_> = lines
        .map(|line| line.split(": ").nth(2).unwrap().split([' ', ',']).next().unwrap().to_owned())
        .collect();
    assert_eq!(names.len(), tags.len(), "{listing}");
    names
}

/// The second word of each line of one of ffmpeg's lists whose flags `wanted` accepts.
fn listed(folder: &Path, list: &str, wanted: impl Fn(&str) -> bool) -> Vec<String> {
    let text = String::from_utf8(ffmpeg(folder, list)).unwrap();
    let rows = text
        .split_once("-----\n")
        .unwrap()
        .1
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>());
    rows.filter(|row| wanted(row[0])).map(|row| row[1].to_owned()).collect()
}

/// Has ffmpeg write `source` once for each value of `option`, and gives the streams.
fn written_by_ffmpeg(
    folder: &Path,
    source: &str,
    option: &str,
    values: &[String],
    more: &str,
) -> Vec<Value> {
    let maps: Vec<_> = values
        .iter()
        .enumerate()
        .map(|(i, value)| format!("-map 0 {option}:{i} {value}"))
        .collect();
    ffmpeg(
        folder,
        &format!(
            "-filter_threads 1 -f lavfi -i {source} {} -threads 1 {more} out.nut",
            maps.join(" ")
        ),
    );
    let streams = probed_streams(folder, "out.nut");
    assert_eq!(streams.len(), values.len());
    streams
}

#[test]
fn no_tag_has_two_meanings() {
    for kind in KINDS {
        let mut seen = HashSet::new();
        for (tag, name) in codec_tags(kind) {
            assert!(seen.insert(tag), "{tag} is listed twice");
            assert_eq!(codec_name(kind, &tag), Some(name));
            assert_eq!(name.as_c_str().to_bytes(), name.as_str().as_bytes());
        }
    }
}

#[test]
fn tags_are_matched_as_files_have_them() {
    let name = |kind, tag: &[u8]| codec_name(kind, tag).map(|name| name.as_str());
    assert_eq!(name(Kind::Audio, b"\x55\0"), Some("mp3"));
    assert_eq!(name(Kind::Video, b"xvid"), Some("mpeg4"));
    assert_eq!(name(Kind::Audio, b"vrbs"), Some("vorbis"));
    assert_eq!(name(Kind::Audio, b"cook"), Some("cook"));
    assert_eq!(name(Kind::Video, b"RV30"), Some("rv30"));
    assert_eq!(name(Kind::Video, b"YV12"), Some("rawvideo"));
    // 0x75 is another WAVE format, not 0x55 in lower case.
    for (kind, tag) in [
        (Kind::Audio, &b"\x75\0"[..]),
        (Kind::Audio, b"H264"),
        (Kind::Video, b"H26"),
        (Kind::Video, b""),
    ] {
        assert_eq!(name(kind, tag), None);
    }
}

#[test]
fn a_format_with_no_exact_tag_gets_none() {
    for name in ["p010le", "yuvj420p", "nv24", "yuv420", "le", ""] {
        assert_eq!(pixel_format_tag(name), None, "{name}");
    }
    assert_eq!(pixel_format_name(b"YV12"), None);
    assert_eq!(codec_tag(Kind::Video, "rawvideo"), None);
    assert_eq!(codec_tag(Kind::Video, "pcm_s16le"), None);
    assert_eq!(sample_format_tag("fltp"), None);
    assert_eq!(sample_format_name(b"\x55\0"), None);
}

#[test]
fn a_name_without_a_byte_order_has_the_machines() {
    let order = if cfg!(target_endian = "big") { "be" } else { "le" };
    let full = pixel_format_name(&pixel_format_tag("yuv420p10").unwrap()).unwrap();
    assert_eq!(full.as_str(), format!("yuv420p10{order}"));
    for (name, stem) in
        [("s16", "s16"), ("s32", "s32"), ("s64", "s64"), ("flt", "f32"), ("dbl", "f64")]
    {
        let full = sample_format_name(&sample_format_tag(name).unwrap()).unwrap();
        assert_eq!(full.as_str(), format!("{stem}{order}"));
    }
}

#[test]
fn ffprobe_reads_each_codec_tag_as_its_codec() {
    if !have("ffprobe") {
        return;
    }
    let (folder, mut wrong) = (scratch(), vec![]);
    for kind in KINDS {
        let entries: Vec<_> = codec_tags(kind).collect();
        let mut readable = BTreeSet::new();
        // FFmpeg reads at most 256 streams.
        for entries in entries.chunks(256) {
            let tags: Vec<_> = entries.iter().map(|entry| entry.0).collect();
            for (&(tag, name), found) in entries.iter().zip(probed_codecs(&folder, kind, &tags)) {
                let is_written = codec_tag(kind, name.as_str()) == Some(tag);
                if found == name.as_str() {
                    readable.insert(name.as_str());
                } else if is_written
                    || found != "none"
                    || !UNKNOWN_TO_FFMPEG.contains(&&*tag.to_string())
                {
                    wrong.push(format!("{tag} is {found}, not {name}"));
                }
            }
        }
        readable.remove("rawvideo");
        assert!(!readable.is_empty());
        wrong.extend(
            readable
                .iter()
                .filter(|name| codec_tag(kind, name).is_none())
                .map(|name| format!("{name} has no tag")),
        );
    }
    assert_eq!(wrong, [""; 0]);
}

const UNKNOWN_TO_FFMPEG: [&str; 21] = [
    "ther", "RV10", "RV20", "RVTR", "RV30", "H262", "vrbs", "flac", "spex", "cook", "sipr", "atrc",
    "dnet", "raac", "racp", "lpcJ", "14_4", "28_8", "ralf", "LSD:", "3IV1",
];

#[test]
fn ffmpeg_reads_each_pixel_tag_as_its_format_and_moves_no_plane() {
    if !have("ffprobe") || !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let tags: Vec<_> = codec_tags(Kind::Video)
        .map(|entry| entry.0)
        .filter(|tag| pixel_format_name(tag).is_some())
        .collect();
    write_streams(&folder, Kind::Video, &tags, &Dice(1).bytes(16 * 16 * 8));
    let found: Vec<_> =
        probed_streams(&folder, "in.nut").iter().map(|stream| stream["pix_fmt"].clone()).collect();
    let names: Vec<_> = tags.iter().map(|tag| pixel_format_name(tag).unwrap().as_str()).collect();
    assert_eq!(found, names);

    let mut aliases = BTreeMap::<_, Vec<_>>::new();
    names.iter().zip(&tags).for_each(|(name, tag)| aliases.entry(name).or_default().push(*tag));
    assert!(aliases.iter().all(|(name, tags)| pixel_format_tag(name) == Some(tags[0])));
    // The last pair shows that a swap of planes would be seen.
    let groups: Vec<_> = aliases
        .into_values()
        .filter(|tags| tags.len() > 1)
        .chain([vec![Tag::new(b"I420"), Tag::new(b"YV12")]])
        .collect();
    write_streams(&folder, Kind::Video, &groups.concat(), &Dice(2).bytes(16 * 16 * 3));
    let sums = String::from_utf8(ffmpeg(&folder, "-i in.nut -map 0 -f streamhash -")).unwrap();
    let mut sums = sums.lines().map(|line| line.split_once('=').unwrap().1);
    for group in groups {
        let pictures: BTreeSet<_> = sums.by_ref().take(group.len()).collect();
        assert_eq!(pictures.len(), if *group[1] == *b"YV12" { 2 } else { 1 }, "{group:?}");
    }
}

#[test]
fn each_pixel_format_that_ffmpeg_can_store_has_the_tag_that_it_writes() {
    if !have("ffprobe") || !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let names = listed(&folder, "-pix_fmts", |flags| flags.contains('O'));
    let streams =
        written_by_ffmpeg(&folder, "color=s=16x16:d=0.04", "-pix_fmt", &names, "-c rawvideo");
    for (name, stream) in names.iter().zip(&streams) {
        let survives = stream["pix_fmt"] == **name;
        assert_eq!(pixel_format_tag(name), survives.then(|| Tag::new(&tag_of(stream))), "{name}");
    }
}

#[test]
fn each_sample_format_has_the_tag_that_ffmpeg_writes() {
    if !have("ffprobe") || !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let pcm: BTreeSet<_> = codec_tags(Kind::Audio)
        .map(|entry| entry.1.to_string())
        .filter(|name| name.starts_with("pcm_"))
        .collect();
    let codecs = Vec::from_iter(pcm);
    for (codec, stream) in
        codecs.iter().zip(written_by_ffmpeg(&folder, "sine=d=0.02", "-c", &codecs, ""))
    {
        let (name, tag) = (&codec["pcm_".len()..], tag_of(&stream));
        assert_eq!(stream["codec_name"], **codec);
        assert_eq!(sample_format_name(&tag).unwrap().as_str(), name);
        assert_eq!(sample_format_tag(name), Some(Tag::new(&tag)), "{name}");
        assert_eq!(codec_tag(Kind::Audio, codec), Some(Tag::new(&tag)));
    }
}

#[test]
fn what_ffmpeg_encodes_is_named_as_ffprobe_names_it() {
    if !have("ffprobe") || !have("ffmpeg") {
        return;
    }
    let video = "libx264 libvpx libvpx-vp9 libtheora vc2 mpeg4 mpeg2video mpeg1video msmpeg4v2 msmpeg4 wmv1 wmv2 h261 h263 \
        flv svq1 mjpeg jpegls jpeg2000 png gif ffv1 ffvhuff huffyuv utvideo magicyuv v210 v410 r210 snow msvideo1 asv1 asv2 \
        flashsv zmbv";
    let audio =
        "aac libmp3lame mp2 ac3 dca libopus libvorbis flac libspeex wavpack g722 adpcm_yamaha";
    let folder = scratch();
    let present = listed(&folder, "-encoders", |_| true);
    for (kind, source, encoders) in
        [(Kind::Video, "color=s=176x144:d=0.04", video), (Kind::Audio, "sine=d=0.1:r=48000", audio)]
    {
        let encoders: Vec<_> = encoders
            .split_whitespace()
            .map(String::from)
            .filter(|name| present.contains(name))
            .collect();
        for stream in written_by_ffmpeg(&folder, source, "-c", &encoders, "-strict -2") {
            assert_eq!(
                codec_name(kind, &tag_of(&stream)).map(|name| name.as_str()),
                stream["codec_name"].as_str()
            );
        }
    }
}
