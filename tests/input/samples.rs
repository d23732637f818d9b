//! Files of every container. Without ffmpeg there are only those that the library writes.

use std::sync::OnceLock;

use nut::formats::draft2004::DraftWriter;
use nut::{Class, Mux, Muxer, Packet, Stream, TimeBase, WriteOptions};

use crate::Sample;
use crate::support::Dice;
use crate::support::tools::{ffmpeg, have, scratch};

/// What ffmpeg makes of `arguments`, in which `V` and `A` are pictures and sound of `seconds`.
pub fn by_ffmpeg(name: &'static str, seconds: f64, arguments: &str) -> Sample {
    let words = arguments.split_whitespace().map(|word| match word {
        "V" => format!("-f lavfi -i testsrc2=s=32x32:r=25:d={seconds}"),
        "A" => format!("-f lavfi -i sine=r=8000:d={seconds}"),
        _ => word.to_owned(),
    });
    let folder = scratch();
    ffmpeg(&folder, &format!("{} {name}", words.collect::<Vec<_>>().join(" ")));
    Sample::new(name, std::fs::read(folder.join(name)).unwrap())
}

/// Pictures at 25 a second with a keyframe in ten, sound, and subtitles that stop after the first second.
pub fn film_streams() -> [Stream; 3] {
    let mut video = Stream::video(b"XVID", TimeBase::new(1, 25).unwrap(), 32, 32);
    video.fixed_fps = true;
    let audio = Stream::audio(b"PUD\x08", TimeBase::new(1, 1000).unwrap(), 1000, 1);
    [video, audio, Stream::new(Class::Subtitle, b"UTF8", TimeBase::MILLISECONDS)]
}

fn write_film(writer: &mut impl Mux, streams: usize, pictures: u64, most_bytes: usize) {
    let mut dice = Dice(pictures);
    for n in 0..pictures {
        let len = 1 + dice.below(most_bytes);
        let picture = dice.bytes(len);
        writer.write(&Packet::new(0, n, &picture).with_key(n % 10 == 0)).unwrap();
        writer.write(&Packet::new(1, n * 40, &dice.bytes(40)).with_key(true)).unwrap();
        if streams > 2 && n % 5 == 2 && n < 25 {
            writer.write(&Packet::new(2, n * 40, b"words").with_key(true)).unwrap();
        }
    }
    writer.finish().unwrap();
}

pub fn film(name: &'static str, pictures: u64, most_bytes: usize, options: WriteOptions) -> Sample {
    let mut muxer = Muxer::new(vec![], &film_streams(), &[], &options).unwrap();
    write_film(&mut muxer, 3, pictures, most_bytes);
    Sample::new(name, muxer.into_inner())
}

fn draft(pictures: u64, most_bytes: usize) -> Sample {
    let mut writer = DraftWriter::new(vec![], &film_streams()[..2], &[]).unwrap();
    write_film(&mut writer, 2, pictures, most_bytes);
    Sample::new("2004.nut", writer.into_inner())
}

fn make(seconds: f64, most_bytes: usize, quality: &str) -> Vec<Sample> {
    let pictures = (seconds * 25.0) as u64;
    let mut all = vec![
        film("own.nut", pictures, most_bytes, WriteOptions::default()),
        film("live.nut", pictures, most_bytes, WriteOptions::default().with_realtime(true)),
        draft(pictures, most_bytes),
    ];
    if have("ffmpeg") {
        let recipes = [
            ("ffmpeg.nut", "V A -c:v mpeg4 -bf 2 -g 10 -c:a libmp3lame"),
            ("mpeg4.avi", "V A -c:v mpeg4 -bf 2 -g 10 -c:a libmp3lame"),
            ("h264.avi", "V A -c:v libx264 -g 10 -c:a pcm_u8"),
            ("theora.ogg", "V A -c:v libtheora -g 10 -c:a libvorbis -page_duration 100000"),
            ("opus.ogg", "A -c:a libopus"),
            ("rv20.rm", "V A -c:v rv20 -g 10 -c:a ac3 -ar 32000 -b:a 32k"),
            // FFmpeg gives every packet of RealAudio 14.4 the time 0.
            ("144.rm", "A -c:a real_144"),
            ("rv10-144.rm", "V A -c:v rv10 -g 10 -c:a real_144"),
        ];
        all.extend(recipes.map(|(name, recipe)| {
            let quality = if recipe.starts_with('V') { quality } else { "" };
            by_ffmpeg(name, seconds, &format!("{recipe} {quality}"))
        }));
    }
    all
}

/// Half a second each, for tests that stop at every byte.
pub fn small() -> &'static [Sample] {
    static ALL: OnceLock<Vec<Sample>> = OnceLock::new();
    have("ffmpeg");
    ALL.get_or_init(|| make(0.52, 30, "-s 16x16"))
}

/// Longer than any buffer, and than any distance at which a search goes over to reading.
pub fn long() -> &'static [Sample] {
    static ALL: OnceLock<Vec<Sample>> = OnceLock::new();
    have("ffmpeg");
    ALL.get_or_init(|| make(40.0, 2000, "-q:v 2"))
}
