//! FFmpeg's AVI files go through the muxer, and must decode as they did before.

use std::fs;
use std::path::Path;

use nut::check::{CheckOptions, check};
use nut::codec::xiph::{self, Form};
use nut::{Class, Demux, Heap, Memory, Muxer, Value, WriteOptions};

use crate::support::Dice;
use crate::support::tools::{ffmpeg, have, scratch};
use crate::{Reading, open, riff};

const SOURCES: &str = "-f lavfi -i testsrc=s=66x50:r=25:d=1.2 -f lavfi -i sine=r=44100:d=1.2:b=4";

fn to_nut(avi: &[u8]) -> Vec<u8> {
    let mut reader = open(Memory(avi));
    let mut muxer =
        Muxer::new(Vec::new(), reader.streams(), reader.info(), &WriteOptions::default()).unwrap();
    while let Some(frame) = reader.next_frame().unwrap() {
        muxer.write_interleaved(&frame.packet(reader.payload().unwrap())).unwrap();
    }
    assert_eq!(reader.damage().regions(), 0);
    muxer.finish().unwrap();
    let (nut, mut findings) = (muxer.into_inner(), Vec::new());
    let summary =
        check(Memory(&nut), &CheckOptions::default(), |finding| findings.push(finding)).unwrap();
    assert!(summary.is_valid(), "{findings:?}");
    nut
}

/// What FFmpeg decodes: the tick and checksum of each picture, the time of the first sample, and the samples.
struct Decoded {
    pictures: Vec<(String, String)>,
    sound_starts: String,
    samples: Vec<u8>,
}

fn decode(folder: &Path, name: &str) -> Decoded {
    let outputs = "-pix_fmt rgb24 -fps_mode passthrough -enc_time_base:v 1/25 -f framecrc - -vn -f f32le samples";
    let lines = String::from_utf8(ffmpeg(folder, &format!("-copyts -i {name} {outputs}"))).unwrap();
    let rows = |stream: &'static str| {
        let rows = lines.lines().filter(move |line| line.starts_with(stream));
        rows.map(|line| line.split(',').map(str::trim).collect::<Vec<_>>())
            .map(|row| (row[2].into(), row[5].into()))
    };
    let samples = fs::read(folder.join("samples")).unwrap();
    Decoded { pictures: rows("0,").collect(), sound_starts: rows("1,").next().unwrap().0, samples }
}

/// The AVI file that ffmpeg makes with `options`, and how it and its conversion decode.
fn convert(options: &str) -> Option<(Vec<u8>, Decoded, Decoded)> {
    have("ffmpeg").then_some(())?;
    let folder = scratch();
    let piped = ffmpeg(&folder, &format!("{SOURCES} {options}"));
    let avi = if piped.is_empty() { fs::read(folder.join("a.avi")).unwrap() } else { piped };
    fs::write(folder.join("a.avi"), &avi).unwrap();
    fs::write(folder.join("a.nut"), to_nut(&avi)).unwrap();
    let (source, copy) = (decode(&folder, "a.avi"), decode(&folder, "a.nut"));
    assert!(source.pictures.len() >= 10 && source.samples.len() > 200_000);
    assert!(source.samples == copy.samples, "the samples differ");
    let sums = |decoded: &Decoded| {
        decoded.pictures.iter().map(|picture| picture.1.clone()).collect::<Vec<_>>()
    };
    assert_eq!(sums(&copy), sums(&source));
    Some((avi, source, copy))
}

/// Like `convert`, and the pictures and the sound must keep their times too.
fn in_step(options: &str) -> Option<Vec<u8>> {
    let (avi, source, copy) = convert(options)?;
    assert_eq!((copy.pictures, copy.sound_starts), (source.pictures, source.sound_starts));
    Some(avi)
}

#[test]
fn mpeg4_with_b_frames_and_mp3() {
    let Some(avi) =
        in_step("-c:v mpeg4 -bf 2 -c:a libmp3lame -metadata title=東京 -aspect 66:25 a.avi")
    else {
        return;
    };
    let (reader, all) = (open(Memory(&avi)), Reading::of(&avi));
    assert_eq!((&all.pts(0)[..4], all.key_pts(0)), (&[1, 4, 2, 3][..], vec![1, 13, 25]));
    assert!(
        all.pts(1).iter().zip(0..).all(|(&pts, at)| pts == at * 1152) && all.notices.is_empty()
    );
    assert_eq!(reader.info()[1].fields.get("Title"), Some(Value::Text("東京".as_bytes())));
    let Class::Video(video) = reader.streams()[0].class else { panic!("no video") };
    assert_eq!((video.sample_width, video.sample_height), (2, 1));
}

#[test]
fn mjpeg_and_pcm() {
    in_step("-c:v mjpeg -c:a pcm_s16le -ac 2 a.avi");
}

#[test]
fn packed_b_frames_and_ac3() {
    let Some(avi) = in_step("-c:v libxvid -bf 2 -c:a ac3 -ac 6 a.avi") else { return };
    let pictures = |data: &Vec<u8>| data.windows(4).filter(|code| code == b"\0\0\x01\xB6").count();
    assert!(Reading::of(&avi).data(0).iter().all(|data| pictures(data) == 1));
}

#[test]
fn h264_with_b_frames_and_aac() {
    let Some(avi) = in_step("-c:v libx264 -g 10 -c:a aac a.avi") else { return };
    for all in [Reading::of(&avi), Reading::of_pipe(&avi)] {
        assert_eq!((all.key_pts(0), all.notices), (vec![2, 12, 22], vec![]));
    }
}

#[test]
fn mpeg1_starts_as_in_ffmpeg() {
    in_step("-c:v mpeg1video -bf 2 -c:a mp2 a.avi");
}

/// Spoils bytes of the parameter sets and the first slices. The reader must reach the end.
fn read_mutated(avi: &[u8]) {
    let find = |id: &[u8]| avi.windows(4).position(|at| at == id).unwrap();
    let (format, mut dice) = (find(b"strf"), Dice(1));
    let global_header = format + 48..format + 8 + usize::from(avi[format + 4]);
    let places: Vec<_> = global_header.chain((find(b"movi") + 12..).take(90)).collect();
    for _ in 0..40 {
        let mut file = avi.to_vec();
        for _ in 0..3 {
            file[dice.pick(&places)] = dice.pick(&[0, 1, 3, 0x80, 0xFF]);
        }
        assert!(!Reading::from(Memory(&file)).rows.is_empty());
    }
}

/// MP4 keeps the encoder's pts and keyframes, and a copy to AVI loses them.
#[test]
fn pts_and_keyframes_are_those_of_the_encoder() {
    if !have("ffmpeg") {
        return;
    }
    let x264 = "-c:v libx264 -preset superfast -x264-params b-adapt=0:keyint=14";
    let x265 =
        "-c:v libx265 -tag:v hvc1 -preset ultrafast -x265-params log-level=0:pools=none:keyint=14";
    let cases = [
        (format!("{x264}:open-gop=1:weightp=2:ref=3"), "h264"),
        (
            format!(
                "{x264}:interlaced=1:cqm=jvt:nal-hrd=vbr:vbv-maxrate=900:vbv-bufsize=900:slices=2"
            ),
            "h264",
        ),
        (format!("{x264}:bframes=0"), "h264"),
        (format!("{x265}:temporal-layers=1:log2-max-poc-lsb=4"), "hevc"),
        (format!("{x265}:open-gop=0"), "hevc"),
    ];
    let folder = scratch();
    for (options, codec) in cases {
        ffmpeg(&folder, &format!("-f lavfi -i testsrc2=s=64x64:d=1.4 {options} a.mp4"));
        let copies =
            format!("-c copy -r 25 lengths.avi -c copy -r 25 -bsf:v {codec}_mp4toannexb codes.avi");
        let listing = ffmpeg(&folder, &format!("-i a.mp4 {copies} -c copy -f framecrc -"));
        let listing = String::from_utf8(listing).unwrap();
        let packet = |line: &str| {
            let pts: u64 = line.split(',').nth(2).unwrap().trim().parse().unwrap();
            // The flags are listed unless they are those of a plain keyframe.
            (pts / 512, !line.contains("F=0x"))
        };
        let expected: Vec<_> =
            listing.lines().filter(|line| line.starts_with('0')).map(packet).collect();
        assert_eq!(expected.len(), 35);
        for name in ["lengths.avi", "codes.avi"] {
            let avi = fs::read(folder.join(name)).unwrap();
            let (all, delay) =
                (Reading::of_pipe(&avi), open(Memory(&avi)).streams()[0].decode_delay);
            let frames: Vec<_> =
                all.rows.iter().map(|row| (row.pts - u64::from(delay), row.key)).collect();
            assert_eq!((&frames, all.notices), (&expected, vec![]), "{options} {name}");
            read_mutated(&avi);
        }
    }
}

#[test]
fn raw_video_and_wide_pcm() {
    in_step("-c:v rawvideo -pix_fmt bgr24 -flipped_raw_rgb 1 -c:a pcm_s24le a.avi");
    in_step("-c:v rawvideo -pix_fmt pal8 -c:a pcm_u8 a.avi");
    in_step("-c:v rawvideo -pix_fmt yuv420p -c:a pcm_f32le a.avi");
}

#[test]
fn a_file_written_to_a_pipe_with_dropped_frames() {
    let options = "-vf select=not(between(n\\,5\\,9)) -fps_mode vfr -c:v mpeg4 -c:a mp2 -f avi -";
    let Some(avi) = in_step(options) else { return };
    let all = Reading::of_pipe(&avi);
    assert_eq!((&all.pts(0)[3..7], all.key_pts(0)), (&[3, 4, 10, 11][..], vec![0, 17, 29]));
}

#[test]
fn keyframes_of_the_bitstream_are_those_of_ffmpegs_index() {
    if !have("ffmpeg") {
        return;
    }
    let (folder, codecs) =
        (scratch(), ["mpeg2video", "msmpeg4", "msmpeg4v2", "wmv1", "wmv2", "libvpx", "libvpx-vp9"]);
    let outputs = codecs.map(|codec| {
        format!("-an -frames:v 9 -g 4 -keyint_min 4 -c:v {codec} -pix_fmt yuv420p {codec}.avi")
    });
    ffmpeg(&folder, &format!("{SOURCES} {}", outputs.join(" ")));
    for codec in codecs {
        let avi = fs::read(folder.join(format!("{codec}.avi"))).unwrap();
        let index = &avi[avi.windows(4).rposition(|id| id == b"idx1").unwrap() + 8..];
        let flags: Vec<_> = index
            .chunks(16)
            .filter(|entry| entry[12..] != [0; 4])
            .map(|entry| entry[4] == 0x10)
            .collect();
        assert_eq!(flags.iter().filter(|&&key| key).count(), 3, "{codec}");
        assert_eq!(Reading::of_pipe(&avi).column(0, |row| row.key), flags, "{codec}");
    }
}

#[test]
fn vorbis_as_ffmpeg_and_as_the_document_store_it() {
    let Some((avi, source, copy)) = convert("-c:v mpeg4 -c:a libvorbis a.avi") else { return };
    // FFmpeg times Vorbis in AVI by the sizes of the chunks, so its own reading is no reference for the sound.
    assert_eq!((copy.pictures, &*copy.sound_starts), (source.pictures, "128"));
    let (reader, all) = (open(Memory(&avi)), Reading::of(&avi));
    let laced = &reader.streams()[1].codec_data;
    let plain = xiph::merge(xiph::split(laced).unwrap(), Form::Plain, Heap::GLOBAL).unwrap();
    assert_eq!(all.pts(1)[..3], [0, 128, 704]);

    // A tick is 64 samples, and empty chunks fill each packet's time. A gap of 64,000 samples follows the tenth.
    let mut chunks = Vec::new();
    let expected: Vec<_> =
        (0..).zip(all.pts(1)).map(|(at, pts)| pts + if at < 10 { 0 } else { 64_000 }).collect();
    for (pts, data) in expected.iter().zip(all.data(1)) {
        chunks.resize(*pts as usize / 64, vec![]);
        chunks.push(data);
    }
    let stream =
        [riff::strh(b"auds", 64, 44_100, 0, 0), riff::wave(0x566F, 44_100, 0, &plain)].concat();
    let file = riff::file(&[stream], &riff::pieces(b"00wb", chunks));
    assert_eq!((Reading::of(&file).pts(0), Reading::of(&file).data(0)), (expected, all.data(1)));
    assert_eq!(&open(Memory(&file)).streams()[0].codec_data, laced);
}
