//! Every tag against FFmpeg, in both directions.

mod support;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;
use std::process::Command;

use nut::Tag;
use nut::codec::tags::{
    Kind, codec_name, codec_tag, codec_tags, ffmpeg_tag, pixel_format_name, pixel_format_tag,
    sample_format_name, sample_format_tag,
};
use support::Dice;
use support::build::{File, Frame, Main, StreamHeader};
use support::tools::{ffmpeg, ffmpeg_version, have, scratch};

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

/// What ffmpeg says of a stream. Its own listing is used because the newer FFmpeg may come without an ffprobe.
#[derive(Debug)]
struct Listed {
    codec: String,
    tag: Tag,
    pixel_format: String,
}

fn listed_streams(folder: &Path, input: &str) -> Vec<Listed> {
    let done = Command::new("ffmpeg").args(input.split(' ')).current_dir(folder).output().unwrap();
    let listing = String::from_utf8_lossy(&done.stderr);
    let lines = listing
        .lines()
        .filter(|line| line.trim_start().starts_with("Stream #0:") && !line.contains("->"));
    let word = |text: &str| text.split([' ', ',', '(']).next().unwrap().to_owned();
    let parse = |line: &str| {
        let (_, tail) = line.split_once(" / 0x").unwrap_or(("", "0), "));
        let (number, format) = tail.split_once(')').unwrap();
        Listed {
            codec: word(line.split(": ").nth(2).unwrap()),
            tag: Tag::new(&u32::from_str_radix(number, 16).unwrap().to_le_bytes()),
            pixel_format: word(format.trim_start_matches([',', ' '])),
        }
    };
    lines.map(parse).collect()
}

/// What ffmpeg makes of `tags`, of which it reads 256 in a file.
fn read_by_ffmpeg(folder: &Path, kind: Kind, tags: &[Tag], options: &str) -> Vec<Listed> {
    let read = |tags: &[Tag]| {
        write_streams(folder, kind, tags, &[]);
        let streams = listed_streams(folder, &format!("{options} -i in.nut"));
        assert_eq!(streams.len(), tags.len());
        streams
    };
    tags.chunks(256).flat_map(read).collect()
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
) -> Vec<Listed> {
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
    let streams = listed_streams(folder, "-i out.nut");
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
    assert_eq!(name(Kind::Audio, b"mp3 "), Some("mp3"));
    assert_eq!(name(Kind::Audio, b"vorbis"), Some("vorbis"));
    assert_eq!(name(Kind::Video, b"DVC "), Some("dvvideo"));
    assert_eq!(name(Kind::Video, b"\x02\0\0\x10"), Some("mpeg2video"));
    assert_eq!(name(Kind::Subtitle, b"DXSB"), Some("xsub"));
    // 0x70 is another WAVE format, not 0x50 in lower case.
    for (kind, tag) in [
        (Kind::Audio, &b"\x70\0"[..]),
        (Kind::Audio, b"H264"),
        (Kind::Video, b"H26"),
        (Kind::Video, b""),
    ] {
        assert_eq!(name(kind, tag), None);
    }
}

#[test]
fn a_format_with_no_exact_tag_gets_none() {
    for name in ["p010le", "yuvj411p", "nv24", "yuv420", "le", ""] {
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

/// Tags that FFmpeg 5.1 does not know, or takes for another codec than FFmpeg 9 does.
fn is_newer_than_ffmpeg_5(tag: Tag, name: &str) -> bool {
    let codecs = "adpcm_ima_xbox adpcm_sanyo apv avs3 evc ftr g728 lcevc lead media100 misc4 prores_raw rtv1 \
        rv60 vmix vqc vvc";
    let formats = "ayuv gbrap14 gbrapf gbrpf uyva v30x vuya vyu444 xv30 xv48 y210 y216";
    let format = pixel_format_name(&tag).map_or("", |format| format.as_str());
    codecs.split(' ').any(|codec| codec == name)
        || formats.split(' ').any(|stem| format.starts_with(stem))
        || [b"VCR2", b"M4RA", b"M4RG", b"\x10\x16\0\0", b"\x22\x22\0\0"]
            .iter()
            .any(|new| **new == *tag)
}

#[test]
fn ffmpeg_reads_each_codec_tag_as_its_codec_or_is_known_not_to() {
    if !have("ffmpeg") {
        return;
    }
    let (folder, is_old, mut wrong) = (scratch(), ffmpeg_version() < 9, vec![]);
    for kind in KINDS {
        let (tags, names): (Vec<_>, Vec<_>) = codec_tags(kind).unzip();
        // Some decoders fail without their headers, so none is opened.
        let streams = read_by_ffmpeg(&folder, kind, &tags, "-nofind_stream_info");
        for ((&tag, name), found) in tags.iter().zip(names).zip(streams) {
            let expected = match name.as_str() {
                name if is_old && is_newer_than_ffmpeg_5(tag, name) => continue,
                "v410" => "rawvideo",
                name if ffmpeg_tag(kind, &tag) == Some(tag) => name,
                _ => "none",
            };
            if found.codec != expected {
                wrong.push(format!("{tag} is {}, not {expected}", found.codec));
            }
        }
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn a_tag_that_ffmpeg_does_not_read_gives_way_to_one_that_it_does() {
    assert_eq!(ffmpeg_tag(Kind::Video, b"x265"), Some(Tag::new(b"HEVC")));
    assert_eq!(ffmpeg_tag(Kind::Video, b"xvid"), Some(Tag::new(b"xvid")));
    assert_eq!([b"RV30", b"????"].map(|tag| ffmpeg_tag(Kind::Video, tag)), [None; 2]);
}

#[test]
fn ffmpeg_reads_each_pixel_tag_as_its_format_and_moves_no_plane() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let tags: Vec<_> = codec_tags(Kind::Video)
        .map(|entry| entry.0)
        .filter(|tag| pixel_format_name(tag).is_some())
        .collect();
    let names: Vec<_> = tags.iter().map(|tag| pixel_format_name(tag).unwrap().as_str()).collect();
    let streams = read_by_ffmpeg(&folder, Kind::Video, &tags, "-hide_banner");
    let is_old = ffmpeg_version() < 9;
    for ((&tag, name), found) in tags.iter().zip(&names).zip(streams) {
        assert!(
            found.pixel_format == *name || is_old && is_newer_than_ffmpeg_5(tag, ""),
            "{tag}: {found:?}"
        );
    }

    let mut aliases = BTreeMap::<_, Vec<_>>::new();
    names.iter().zip(&tags).for_each(|(name, tag)| aliases.entry(name).or_default().push(*tag));
    assert!(aliases.iter().all(|(name, tags)| pixel_format_tag(name) == Some(tags[0])));
    // The last pair shows that a swap of planes would be seen.
    let groups: Vec<_> = aliases
        .into_values()
        .filter(|tags| tags.len() > 1)
        .chain([vec![Tag::new(b"I420"), Tag::new(b"YV12")]])
        .collect();
    write_streams(&folder, Kind::Video, &groups.concat(), &Dice(2).bytes(16 * 16 * 6));
    let sums = String::from_utf8(ffmpeg(&folder, "-i in.nut -map 0 -f streamhash -")).unwrap();
    let mut sums = sums.lines().map(|line| line.split_once('=').unwrap().1);
    for group in groups {
        let pictures: BTreeSet<_> = sums.by_ref().take(group.len()).collect();
        assert_eq!(pictures.len(), if *group[1] == *b"YV12" { 2 } else { 1 }, "{group:?}");
    }
}

#[test]
fn each_pixel_format_that_ffmpeg_can_store_has_the_tag_that_it_writes() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let names = listed(&folder, "-pix_fmts", |flags| flags.contains('O'));
    let streams =
        written_by_ffmpeg(&folder, "color=s=16x16:d=0.04", "-pix_fmt", &names, "-c rawvideo");
    for (name, stream) in names.iter().zip(&streams) {
        if stream.pixel_format == *name {
            assert_eq!(pixel_format_tag(name), Some(stream.tag), "{name}");
            assert_eq!(pixel_format_name(&stream.tag).unwrap().as_str(), name);
        } else if let Some(tag) = pixel_format_tag(name) {
            // FFmpeg reads a tag for the full-range formats, and does not write it.
            assert!(name.starts_with("yuvj") || is_newer_than_ffmpeg_5(tag, ""), "{name}");
        }
    }
}

#[test]
fn each_sample_format_has_the_tag_that_ffmpeg_writes() {
    if !have("ffmpeg") {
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
        let (name, tag) = (&codec["pcm_".len()..], stream.tag);
        assert_eq!(stream.codec, *codec);
        assert_eq!(sample_format_name(&tag).unwrap().as_str(), name);
        assert_eq!(sample_format_tag(name), Some(tag), "{name}");
        assert_eq!(codec_tag(Kind::Audio, codec), Some(tag));
    }
}

#[test]
fn each_codec_that_ffmpeg_writes_and_reads_back_has_its_name() {
    // It starts ffmpeg for each encoder. Gaps come with new releases, and old ones are usually slow to start.
    if !have("ffmpeg") {
        return;
    } else if ffmpeg_version() < 9 {
        return support::tools::report_skip("FFmpeg 9");
    }
    let (folder, mut named) = (scratch(), 0);
    std::fs::write(folder.join("in.srt"), "1\n00:00:00,000 --> 00:00:01,000\nText\n").unwrap();
    let sources = [
        (Kind::Video, "EV", "-f lavfi -i color=s=176x144:d=0.04"),
        (Kind::Audio, "EA", "-f lavfi -i sine=d=0.05:r=8000"),
        (Kind::Subtitle, "ES", "-i in.srt"),
    ];
    for (kind, letters, source) in sources {
        let codecs = listed(&folder, "-codecs", |flags| flags[1..].starts_with(letters));
        for codec in codecs
            .iter()
            .filter(|codec| sample_format_tag(codec.trim_start_matches("pcm_")).is_none())
        {
            let arguments =
                format!("-nostdin -y {source} -threads 1 -strict -2 -c {codec} out.nut");
            // The input's stream is listed first. The output's follows if FFmpeg has a tag for it.
            let Some(written) = listed_streams(&folder, &arguments).into_iter().nth(1) else {
                continue;
            };
            if codec_name(kind, &written.tag).is_some_and(|name| name.as_str() == codec) {
                assert!(codec_tag(kind, codec).is_some() || codec == "rawvideo", "{codec}");
                named += 1;
            } else {
                let read_back = listed_streams(&folder, "-nofind_stream_info -i out.nut");
                assert!(
                    read_back.iter().all(|stream| stream.codec != *codec),
                    "{written:?} has no name"
                );
            }
        }
    }
    assert!(named > 60, "{named}");
}
