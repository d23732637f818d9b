//! `make demo` and the programs of examples/.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use nut::{Demuxer, Memory, ReadOptions};

use crate::compile::{C99, CPP17, Link, built, compile, make, root, succeed};
use crate::support::rows;
use crate::support::tools::{ffmpeg, ffprobe, have, run, scratch};

/// A frame's stream, pts, size and keyframe flag.
type Listed = (u64, u64, String, bool);

/// Two seconds of H.264 and AAC, and the frames that ffprobe sees in them.
fn clip(folder: &Path) -> (Vec<u8>, Vec<Listed>) {
    let sources = "-f lavfi -i testsrc=s=64x48:d=2 -f lavfi -i sine=d=2";
    ffmpeg(folder, &format!("{sources} -c:v libx264 -g 10 -c:a aac clip.nut"));
    let probed = ffprobe(folder, "-show_packets clip.nut");
    let frames = probed["packets"].as_array().unwrap().iter().map(|packet| {
        let [stream, pts] = ["stream_index", "pts"].map(|name| packet[name].as_u64().unwrap());
        let [size, flags] = ["size", "flags"].map(|name| packet[name].as_str().unwrap());
        (stream, pts, size.into(), flags.starts_with('K'))
    });
    (fs::read(folder.join("clip.nut")).unwrap(), frames.collect())
}

fn start(example: &str, folder: &Path, arguments: &[&str]) -> Child {
    let mut command = Command::new(built().join(example));
    command.args(arguments).current_dir(folder).stdin(Stdio::piped()).stdout(Stdio::piped());
    command.spawn().unwrap()
}

#[test]
fn the_short_examples_are_c99_and_cpp17() {
    let object = scratch().join("example.o");
    for name in ["player", "recorder", "relay"] {
        for flags in [C99, CPP17].into_iter().filter(|&flags| flags == C99 || have("c++")) {
            compile(&root().join(format!("examples/{name}.c")), flags, Link::None, &object);
        }
    }
}

#[test]
fn the_demo_writes_a_file_that_ffmpeg_decodes_without_a_warning() {
    let folder = built();
    let printed = succeed(make().arg("demo"));
    assert!(printed.contains("read 200 frames"), "{printed}");
    assert!(printed.contains("seek to 2.5 s: stream 0  pts       62 "), "{printed}");
    if have("ffmpeg") {
        let arguments = "-v warning -err_detect crccheck -i demo.nut -f framecrc -";
        let (decoded, warnings) = run(folder, "ffmpeg", arguments);
        assert_eq!(warnings, "");
        let decoded = String::from_utf8(decoded).unwrap();
        let count = |stream| decoded.lines().filter(|line| line.starts_with(stream)).count();
        assert_eq!((count("0,"), count("1,")), (100, 100));
    }
}

#[test]
fn the_demo_lists_the_frames_of_a_given_file() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let ((file, frames), path) = (clip(&folder), folder.join("it's a $clip.nut"));
    fs::write(&path, file).unwrap();
    built();
    let printed = succeed(make().arg("demo").arg(format!("FILE={}", path.display())));
    assert!(printed.starts_with("stream 0: h264, 64x48") && printed.contains("stream 1: aac"));
    let listed = printed.lines().filter(|line| line.contains(" pts ")).map(|line| {
        let words: Vec<_> = line.split_whitespace().collect();
        let number = |at: usize| words[at].parse::<u64>().unwrap();
        (number(1), number(3), words[6].to_owned(), line.ends_with("key"))
    });
    assert_eq!(listed.collect::<Vec<_>>(), frames);
}

#[test]
fn the_player_loses_nothing_when_its_input_stalls() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let ((file, frames), mut player) = (clip(&folder), start("player", &folder, &[]));
    for piece in file.chunks(333) {
        player.stdin.as_ref().unwrap().write_all(piece).unwrap();
        sleep(Duration::from_millis(1));
    }
    player.stdin = None;
    let done = player.wait_with_output().unwrap();
    let lines = frames.iter().map(|(stream, pts, size, key)| {
        format!("{stream},{pts},{size},{}\n", if *key { 'K' } else { '_' })
    });
    assert_eq!(String::from_utf8(done.stdout).unwrap(), lines.collect::<String>());
    assert!(done.status.success());
}

#[test]
fn ffmpeg_gets_the_recorders_colours_and_samples() {
    let (folder, recorder) = (scratch(), built().join("recorder"));
    assert_eq!(Command::new(&recorder).arg("true").output().unwrap().status.code(), Some(1));
    if !have("ffmpeg") {
        return;
    }
    let encoder = "ffmpeg -v error -i - -c:v ffv1 -c:a flac game.mkv";
    run(&folder, recorder.to_str().unwrap(), encoder);
    let pixels = (0..60 * 96 * 128).flat_map(|at: u32| {
        [at % 128 * 2, at / 128 % 96 * 2, at / (128 * 96) * 4].map(|value| value as u8)
    });
    let video = ffmpeg(&folder, "-i game.mkv -pix_fmt rgb24 -f rawvideo -");
    assert!(video.into_iter().eq(pixels));
    let samples = (0..96_000).flat_map(|at: i32| [at % 100 * 80 - 4000, at % 80 * 100 - 4000]);
    let audio = ffmpeg(&folder, "-i game.mkv -f s16le -");
    assert!(audio.into_iter().eq(samples.flat_map(|sample| (sample as i16).to_le_bytes())));
}

#[test]
fn a_client_joins_the_relay_late() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let ((file, _), mut relay) = (clip(&folder), start("relay", &folder, &["socket"]));
    // A socket's path has about 100 bytes at most, which a deep checkout exceeds.
    let socket = format!("/proc/{}/cwd/socket", relay.id());
    let join = || {
        let mut attempts = (0..2000)
            .map(|_| UnixStream::connect(&socket).inspect_err(|_| sleep(Duration::from_millis(5))));
        let client = attempts.find_map(Result::ok).expect("the relay listens");
        client.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
        client
    };
    let (mut input, (first_half, second_half)) =
        (relay.stdin.take().unwrap(), file.split_at(file.len() / 2));

    let (mut early, mut early_bytes) = (join(), vec![0; file.len() / 4]);
    input.write_all(first_half).unwrap();
    early.read_exact(&mut early_bytes).unwrap();
    let (mut late, mut late_bytes) = (join(), vec![]);
    drop(join());
    input.write_all(second_half).unwrap();
    drop(input);
    early.read_to_end(&mut early_bytes).unwrap();
    late.read_to_end(&mut late_bytes).unwrap();
    assert!(relay.wait().unwrap().success());

    let [sent, early, late] = [&file, &early_bytes, &late_bytes]
        .map(|bytes| rows(&mut Demuxer::new(Memory(bytes), ReadOptions::default())));
    assert_eq!(early, sent);
    assert!(sent.ends_with(&late) && (sent.len() / 4..sent.len()).contains(&late.len()));
    fs::write(folder.join("late.nut"), late_bytes).unwrap();
    let probed = ffprobe(&folder, "-show_packets late.nut");
    // FFmpeg passes over a syncpoint whose back pointer leads to before the client joined.
    let second_key = (1..late.len()).find(|&at| late[at].stream == 0 && late[at].key).unwrap();
    assert!(probed["packets"].as_array().unwrap().len() >= late.len() - second_key);
}
