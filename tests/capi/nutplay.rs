//! examples/nutplay.c decodes what ffmpeg does, from each container, from a pipe and from any start.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use crate::compile::{built, make, succeed};
use crate::support::tools::{corpus, ffmpeg, have, scratch};

/// Whether ffmpeg is there and the player is built. The test is skipped if the player's libraries are missing.
fn is_ready() -> bool {
    static IS_BUILT: LazyLock<bool> = LazyLock::new(|| {
        let has_packages = make().arg("nutplay-packages").output().unwrap().status.success();
        if has_packages {
            built();
            succeed(make().arg("nutplay"));
        }
        has_packages
    });
    // No program has this name, so `have` reports the skip, or fails where tools are required.
    have("ffmpeg") && (*IS_BUILT || have("a library of nutplay"))
}

fn nutplay(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(built().join("nutplay"));
    command.args(arguments.split_whitespace()).current_dir(folder);
    command
}

/// The time and the checksum of each line of this `kind`.
fn lines(output: &str, kind: &str) -> Vec<(f64, String)> {
    let fields = output.lines().filter_map(|line| line.strip_prefix(kind)?.trim().split_once(' '));
    fields.map(|(time, md5)| (time.parse().unwrap(), md5.into())).collect()
}

/// The same from ffmpeg's framemd5, for the first stream of this `kind`.
fn ffmpeg_lines(folder: &Path, file: &str, kind: &str) -> Vec<(f64, String)> {
    let kind = &kind[..1];
    let arguments =
        format!("-copyts -i {file} -map 0:{kind}:0 -fps_mode passthrough -f framemd5 -");
    let output = String::from_utf8(ffmpeg(folder, &arguments)).unwrap();
    let base =
        output.lines().find_map(|line| line.strip_prefix("#tb 0: ")?.split_once('/')).unwrap();
    let number = |text: &str| text.trim().parse::<f64>().unwrap();
    let rows = output.lines().filter(|line| !line.starts_with('#'));
    rows.map(|row| row.split(',').collect::<Vec<_>>())
        .map(|row| (number(row[2]) * number(base.0) / number(base.1), row[5].trim().into()))
        .collect()
}

/// Two seconds. The ffmpeg command may be another release than the libraries, so every codec here decodes exactly.
const SOURCES: &str = "-f lavfi -i testsrc=s=48x32:r=10:d=2 -f lavfi -i sine=r=8000:d=2 -g 5";

#[test]
fn it_decodes_what_ffmpeg_does() {
    if !is_ready() {
        return;
    }
    let folder = scratch();
    for (file, codecs) in [
        ("h264.nut", "-c:v libx264 -pix_fmt yuv420p10 -c:a flac -frame_size 800"),
        ("raw.nut", "-c:v rawvideo -pix_fmt yuv420p -s 47x31 -c:a pcm_s24le"),
        ("adpcm.avi", "-c:v msvideo1 -c:a adpcm_ms -block_size 256"),
        ("theora.ogg", "-c:v libtheora -c:a flac -frame_size 800"),
    ] {
        ffmpeg(&folder, &format!("{SOURCES} {codecs} {file}"));
        let whole = succeed(&mut nutplay(&folder, &format!("--md5 {file}")));
        let part = succeed(&mut nutplay(&folder, &format!("--md5 --start 1.3 {file}")));
        for kind in ["video", "audio"] {
            let (mut ours, theirs) = (lines(&whole, kind), ffmpeg_lines(&folder, file, kind));
            assert!(ours.len() >= 10 && ours.len() == theirs.len(), "{file}: {ours:?} {theirs:?}");
            for (ours, theirs) in ours.iter().zip(theirs) {
                let is_same = (ours.0 - theirs.0).abs() < 0.001 && ours.1 == theirs.1;
                assert!(is_same, "{file}, {kind}: {ours:?} is not {theirs:?}");
            }
            ours.retain(|(time, _)| *time >= 1.3);
            assert_eq!(lines(&part, kind), ours, "{file}");

            let mut cat = Command::new("cat");
            let mut cat = cat.arg(folder.join(file)).stdout(Stdio::piped()).spawn().unwrap();
            let mut piped = nutplay(&folder, "--md5 --start 1.3 -");
            assert_eq!(lines(&succeed(piped.stdin(cat.stdout.take().unwrap())), kind), ours);
            cat.wait().unwrap();
        }
    }
}

#[test]
#[cfg(feature = "tool")]
fn it_decodes_cook_sipro_realvideo_and_ms_rle_from_nut_as_from_their_sources() {
    let (true, Some(samples)) = (is_ready(), corpus("")) else { return };
    let folder = scratch();
    // Decoders that work in floating point may differ between releases.
    let ours = succeed(Command::new("pkg-config").args(["--modversion", "libavcodec"]));
    let banner = String::from_utf8(ffmpeg(&folder, "-version")).unwrap().replace(' ', "");
    let is_same_release = banner.contains(&format!("libavcodec{}", ours.trim()));
    for (sample, kinds) in [
        ("rm/RLG2_19.rm", &["video", "audio"][..]),
        ("rm/RLV8_19.rm", &["video", "audio"]),
        ("rm/foo.rm", &["audio"]),
        ("more/search.avi", &["video"]),
    ] {
        fs::copy(samples.join(sample), folder.join("source")).unwrap();
        _ = fs::remove_file(folder.join("copy.nut"));
        let mut convert = Command::new(env!("CARGO_BIN_EXE_nuttool"));
        succeed(convert.args(["convert", "source", "copy.nut"]).current_dir(&folder));
        let [source, copy, late] = ["source", "copy.nut", "--start 3 copy.nut"]
            .map(|arguments| succeed(&mut nutplay(&folder, &format!("--md5 {arguments}"))));
        for &kind in kinds {
            let mut found = lines(&copy, kind);
            assert!(found.len() > 20 && found == lines(&source, kind), "{sample}, {kind}");
            if is_same_release {
                let theirs = ffmpeg_lines(&folder, "source", kind);
                let sums = |lines: &[(f64, String)]| {
                    Vec::from_iter(lines.iter().map(|line| line.1.clone()))
                };
                assert_eq!(sums(&found), sums(&theirs), "{sample}, {kind}");
            }
            found.retain(|(time, _)| *time >= 3.0);
            assert!(kind == "audio" || found == lines(&late, kind), "{sample}");
        }
        fs::remove_file(folder.join("source")).unwrap();
    }
}

#[test]
fn it_plays_to_the_end_no_faster_than_real_time() {
    if !is_ready() {
        return;
    }
    let folder = scratch();
    ffmpeg(&folder, &format!("{SOURCES} -c:v mpeg4 -c:a pcm_s16le movie.nut"));
    let mut command = nutplay(&folder, "--start 1.5 -");
    command.stdin(File::open(folder.join("movie.nut")).unwrap());
    command.env("SDL_VIDEODRIVER", "dummy").env("SDL_AUDIODRIVER", "disk");
    let start = Instant::now();
    succeed(command.env("SDL_DISKAUDIOFILE", "sound.raw"));
    assert!(start.elapsed() >= Duration::from_millis(400));

    // Blocks of 1024 samples from 1.536 s on, as stereo at 48 kHz. The tone has a sample of 0 now and then.
    let sound = fs::read(folder.join("sound.raw")).unwrap();
    let heard = sound.chunks(4).filter(|sample| *sample != [0; 4]).count() as f64 / 48_000.0;
    assert!((0.45..=0.465).contains(&heard), "{heard} s");
}

#[test]
fn it_says_what_is_wrong() {
    let missing = make().args(["nutplay", "PKG_CONFIG=false"]).output().unwrap();
    let complaints = String::from_utf8_lossy(&missing.stderr);
    assert!(!missing.status.success() && complaints.contains("libsdl2-dev"), "{complaints}");
    if !is_ready() {
        return;
    }
    let folder = scratch();
    fs::write(folder.join("text"), "This is no movie.\n").unwrap();
    for (arguments, status, cause) in [
        ("--md5 text", 1, "headers"),
        ("--md5 absent", 1, "absent"),
        ("--start x text", 2, "usage"),
    ] {
        let done = nutplay(&folder, arguments).output().unwrap();
        let complaints = String::from_utf8_lossy(&done.stderr);
        assert!(done.status.code() == Some(status) && complaints.contains(cause), "{complaints}");
    }
}
