//! Ogg to NUT to Ogg, judged by FFmpeg, ogginfo and oggdec.

use std::fs;
use std::path::{Path, PathBuf};

use nut::check::{CheckOptions, check};
use nut::{Class, Demuxer, Memory, Muxer, Profile, ReadOptions, WriteOptions};

use crate::Media;
use crate::support::tools::{corpus, ffmpeg, ffprobe, have, run, scratch};

const VERSION_4: Profile = Profile::Version4 { pipe: false, broadcast: false };
const PICTURES: &str = "-f lavfi -i testsrc=d=1.2:s=70x50:r=30000/1001,setsar=4/3";
/// Clicks make Vorbis switch between its block sizes.
const SOUND: &str =
    "-f lavfi -i aevalsrc=sin(2000*t)/4+random(0)*lt(mod(t\\,0.2)\\,0.004):d=1.23:s=48000";

fn folder() -> Option<PathBuf> {
    (have("ffmpeg") && have("ogginfo") && have("oggdec")).then(scratch)
}

/// The options for Theora and four audio streams. An ffmpeg that cannot encode Speex makes FLAC in its place.
fn all_codecs(folder: &Path) -> String {
    let has_speex = String::from_utf8_lossy(&ffmpeg(folder, "-encoders")).contains("libspeex");
    let fourth = if has_speex { "libspeex" } else { "flac" };
    format!(
        "-c:a:0 libvorbis -c:a:1 libopus -c:a:2 flac -c:a:3 {fourth} -ar:a:3 16000 -c:v libtheora"
    )
}

/// Writes `media` to NUT, has it validated, and reads it back.
fn through_nut(media: &Media, profile: Profile, to: &Path) -> Media {
    let mut options = WriteOptions::default();
    options.profile = profile;
    let mut muxer = Muxer::new(Vec::new(), &media.streams, &media.info, &options).unwrap();
    media.play(profile == VERSION_4, |packet| muxer.write(packet).unwrap());
    muxer.finish().unwrap();
    let file = muxer.into_inner();
    let mut findings = Vec::new();
    let summary =
        check(Memory(&file), &CheckOptions::default(), |finding| findings.push(finding)).unwrap();
    assert_eq!(summary.errors, 0, "{findings:?}");
    fs::write(to, &file).unwrap();
    from_nut(&file)
}

fn from_nut(file: &[u8]) -> Media {
    Media::gather(&mut Demuxer::new(Memory(file), ReadOptions::default())).unwrap()
}

/// The pictures or samples of every stream of `file`, by the order of `media`. Only a source may draw complaints.
fn decode(folder: &Path, file: &str, media: &Media) -> Vec<Vec<u8>> {
    let mut counts = [0, 0];
    let outputs = media.streams.iter().enumerate().map(|(n, stream)| {
        let video = matches!(stream.class, Class::Video(_));
        let (kind, format) =
            if video { ('v', "-fps_mode passthrough -f rawvideo") } else { ('a', "-f s16le") };
        counts[usize::from(video)] += 1;
        format!(" -map 0:{kind}:{} {format} {n}.raw", counts[usize::from(video)] - 1)
    });
    let (_, complaints) =
        run(folder, "ffmpeg", &format!("-v error -y -i {file}{}", outputs.collect::<String>()));
    assert!(complaints.is_empty() || file.starts_with("in."), "{file}: {complaints}");
    (0..media.streams.len()).map(|n| fs::read(folder.join(format!("{n}.raw"))).unwrap()).collect()
}

fn assert_faultless(folder: &Path, file: &str) {
    let (said, complaints) = run(folder, "ogginfo", file);
    let said = String::from_utf8_lossy(&said).to_lowercase() + &complaints.to_lowercase();
    assert!(!["warning", "error", "negative"].iter().any(|word| said.contains(word)), "{said}");
}

/// Takes `file`, whose links are `links`, to NUT and back.
fn round_trip(folder: &Path, file: &[u8], links: &[&[u8]]) -> Media {
    let media = Media::from_ogg(file);
    assert_eq!(media.damage, []);
    let source = links.iter().flat_map(|link| {
        fs::write(folder.join("in.ogg"), link).unwrap();
        decode(folder, "in.ogg", &Media::from_ogg(link))
    });
    let source: Vec<_> = source.collect();
    for (profile, name) in [(Profile::Version3, "3.nut"), (VERSION_4, "4.nut")] {
        let back = through_nut(&media, profile, &folder.join(name)).to_ogg(true);
        let again = Media::from_ogg(&back);
        assert_eq!(
            (&again.frames, &again.streams, &again.info),
            (&media.frames, &media.streams, &media.info)
        );
        fs::write(folder.join("out.ogg"), back).unwrap();
    }
    assert_faultless(folder, "out.ogg");
    // Version 3 decodes to the same, and then to what was trimmed from the last packet.
    for (n, (decoded, source)) in decode(folder, "3.nut", &media).iter().zip(&source).enumerate() {
        let trimmed = media.skips(n).iter().map(|[_, end]| *end as usize).sum::<usize>()
            * sample_bytes(&media, n);
        assert!(!source.is_empty() && decoded.starts_with(source), "stream {n}");
        assert!([0, trimmed].contains(&(decoded.len() - source.len())), "stream {n}");
    }
    if links.len() == 1 {
        for (n, (decoded, source)) in
            decode(folder, "out.ogg", &media).iter().zip(&source).enumerate()
        {
            assert!(decoded == source, "stream {n}: {} bytes for {}", decoded.len(), source.len());
        }
    }
    media
}

fn sample_bytes(media: &Media, stream: usize) -> usize {
    if let Class::Audio(audio) = media.streams[stream].class {
        2 * audio.channels as usize
    } else {
        0
    }
}

/// The packets or frames of `stream` that ffprobe lists for `entries`.
fn probed(folder: &Path, file: &str, stream: usize, entries: &str) -> Vec<serde_json::Value> {
    let json = ffprobe(folder, &format!("-select_streams {stream} -show_entries {entries} {file}"));
    json.as_object().unwrap().values().next().unwrap().as_array().unwrap().clone()
}

#[test]
fn the_corpus_goes_through_nut_and_back() {
    let (Some(folder), Some(corpus)) = (folder(), corpus("ogg")) else { return };
    for entry in fs::read_dir(corpus).unwrap() {
        let path = entry.unwrap().path();
        println!("{}", path.display());
        let file = fs::read(path).unwrap();
        // FFmpeg cannot read on where a link changes the format, so it is given them one by one.
        let (mut links, mut start, mut at, mut opening) = (Vec::new(), 0, 0, true);
        for page in crate::build::pages(&file) {
            let first = page[5] & crate::build::FIRST != 0;
            if first && !opening {
                links.push(&file[std::mem::replace(&mut start, at)..at]);
            }
            (at, opening) = (at + page.len(), first);
        }
        links.push(&file[start..]);
        round_trip(&folder, &file, &links);
    }
}

#[test]
fn all_five_codecs_from_ffmpeg_stay_in_step() {
    let Some(folder) = folder() else { return };
    let codecs = all_codecs(&folder);
    let file = ffmpeg(
        &folder,
        &format!("{PICTURES} {SOUND} -map 0 -map 1 -map 1 -map 1 -map 1 {codecs} -f ogg -"),
    );
    let media = round_trip(&folder, &file, &[&file]);
    let Class::Video(video) = media.streams[0].class else { panic!("the first stream is video") };
    assert_eq!(
        [video.width, video.height, video.sample_width, video.sample_height],
        [70, 50, 4, 3]
    );
    for (n, stream) in media.streams.iter().enumerate() {
        let packets = probed(&folder, "in.ogg", n, "packet=pts,flags");
        let keys = packets.iter().map(|packet| packet["flags"].as_str().unwrap().starts_with('K'));
        assert!(keys.eq(media.of(n).map(|(row, _)| row.key)), "stream {n}");
        // Everything is later by one picture.
        let shift = media.streams[0].time_base.at(1).ceil_in(stream.time_base) as i64;
        let theirs: Vec<_> =
            packets.iter().map(|packet| (packet["pts"].as_i64().unwrap() + shift) as u64).collect();
        // FFmpeg's later Vorbis pts are inexact; the next test holds ours against the decoder.
        // The first packet gives no samples.
        let compared = if n == 1 { 1..2 } else { 0..theirs.len() };
        assert_eq!(media.pts(n)[compared.clone()], theirs[compared], "stream {n}");
    }
}

#[test]
fn audio_pts_count_the_decoded_samples_and_version_4_trims_exactly() {
    let Some(folder) = folder() else { return };
    let codecs = [
        "libvorbis",
        "libvorbis -ac 6",
        "vorbis -ac 2 -strict -2",
        "libopus -frame_duration 2.5",
        "flac",
    ];
    for codec in codecs {
        println!("{codec}");
        let file = ffmpeg(&folder, &format!("{SOUND} -c:a {codec} -f ogg -"));
        let media = round_trip(&folder, &file, &[&file]);
        let frames = probed(&folder, "4.nut", 0, "frame=pts,nb_samples");
        let spans: Vec<_> = frames
            .iter()
            .map(|frame| ["pts", "nb_samples"].map(|key| frame[key].as_u64().unwrap()))
            .collect();
        assert!(
            spans.len() > 10 && spans.windows(2).all(|two| two[0][0] + two[0][1] == two[1][0]),
            "{spans:?}"
        );
        let expected = match codec.contains("vorbis") {
            true => run(&folder, "oggdec", "-Q -R -o - in.ogg").0.len(),
            false => 59_040 * 2,
        };
        assert_eq!(decode(&folder, "4.nut", &media)[0].len(), expected);
    }
}

#[test]
fn joined_files_play_on_in_one_stream_without_a_gap() {
    let Some(folder) = folder() else { return };
    for codec in ["libvorbis", "libopus", "flac"] {
        let link = ffmpeg(&folder, &format!("{SOUND} -c:a {codec} -f ogg -"));
        let media = Media::from_ogg(&link.repeat(2));
        let back = through_nut(&media, VERSION_4, &folder.join("4.nut")).to_ogg(false);
        let decoded = decode(&folder, "4.nut", &media);
        assert_eq!((decoded.len(), decoded[0].len()), (1, 2 * 59_040 * 2), "{codec}");
        fs::write(folder.join("out.ogg"), back).unwrap();
        assert_faultless(&folder, "out.ogg");
    }
}

#[test]
fn links_with_other_settings_play_on_in_one_stream() {
    let Some(folder) = folder() else { return };
    let chains = [
        ["libvorbis -q:a 1", "libvorbis -q:a 7"],
        ["libopus", "libopus -application lowdelay"],
        ["flac -frame_size 1152", "flac -frame_size 4608"],
    ];
    for codecs in chains {
        let links =
            [0, 1, 0].map(|n| ffmpeg(&folder, &format!("{SOUND} -c:a {} -f ogg -", codecs[n])));
        let media = Media::from_ogg(&links.concat());
        let back = through_nut(&media, VERSION_4, &folder.join("4.nut")).to_ogg(false);
        let decoded = decode(&folder, "4.nut", &media);
        // After headers in mid-stream, FFmpeg makes 128 samples of the first Vorbis packet.
        let extra = if codecs[0].contains("vorbis") { 2 * 128 } else { 0 };
        assert_eq!((decoded.len(), decoded[0].len()), (1, (3 * 59_040 + extra) * 2), "{codecs:?}");
        assert_eq!(Media::from_ogg(&back).frames, media.frames);
        fs::write(folder.join("out.ogg"), back).unwrap();
        assert_faultless(&folder, "out.ogg");
    }
}

#[test]
fn a_filled_gap_in_opus_decodes_to_its_length() {
    let Some(folder) = folder() else { return };
    for options in ["-b:a 12k -application voip", "-ac 6"] {
        let file = ffmpeg(&folder, &format!("{SOUND} -c:a libopus {options} -f ogg -"));
        let mut media = Media::from_ogg(&file);
        media.frames.drain(10..30);
        fs::write(folder.join("out.ogg"), media.to_ogg(true)).unwrap();
        assert_faultless(&folder, "out.ogg");
        assert_eq!(decode(&folder, "out.ogg", &media)[0].len(), 59_040 * sample_bytes(&media, 0));
    }
}

#[test]
fn nut_from_ffmpeg_becomes_sound_ogg() {
    let Some(folder) = folder() else { return };
    let codecs = all_codecs(&folder);
    let maps = "-map 0 -map 1 -map 1 -map 1 -map 1 -metadata title=Both";
    ffmpeg(&folder, &format!("{PICTURES} {SOUND} {maps} {codecs} in.nut"));
    let media = from_nut(&fs::read(folder.join("in.nut")).unwrap());
    let file = media.to_ogg(true);
    fs::write(folder.join("out.ogg"), &file).unwrap();
    assert_faultless(&folder, "out.ogg");
    assert!(decode(&folder, "out.ogg", &media) == decode(&folder, "in.nut", &media));
    let back = Media::from_ogg(&file);
    let start = |media: &Media, n: usize| media.streams[n].time_base.at(media.pts(n)[0]).seconds();
    for n in 0..5 {
        assert!(crate::texts(&back.info[n]).contains(&"Title=Both".to_owned()));
        let drift = (start(&back, n) - start(&back, 0)) - (start(&media, n) - start(&media, 0));
        assert!(drift.abs() < 0.5 * 1001.0 / 30_000.0, "stream {n} is {drift} s off");
    }
}
