//! Every command, option and named value of `nuttool` 1.0.0 and 1.1.0 is still accepted.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::Path;

use crate::support::tools::{run, scratch};

const NUTTOOL: &str = env!("CARGO_BIN_EXE_nuttool");
const READING: [&str; 2] = ["--read-20060713", "--encoding shift_jis"];
const WRITING: [&str; 7] = [
    "--profile v3",
    "--profile 2006",
    "--profile v2",
    "--profile v4",
    "--profile v4-pipe",
    "--profile v4-broadcast",
    "--write-20060713",
];

/// Runs `command` with no option and with each of `options`, on what 1.0.0 wrote. Every run must succeed.
fn accepts(command: &str, options: &[&[&str]], files: &str) {
    let (folder, released) =
        (scratch(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/1.0.0"));
    for name in ["v3.nut", "opus.ogg", "rv10.rm"] {
        fs::copy(released.join(name), folder.join(name)).unwrap();
    }
    for option in [&["", "-h", "--help", "-V", "--version"][..], &options.concat()].concat() {
        run(&folder, NUTTOOL, &format!("{command} {option} {files}"));
    }
}

#[test]
fn inspecting() {
    for command in ["info", "frames"] {
        accepts(command, &[&READING, &["--json"]], "v3.nut");
    }
    for command in ["dump", "nutparse"] {
        accepts(command, &[&["--read-20060713"]], "v3.nut");
    }
    accepts("check", &[&["--read-20060713", "--json", "--realtime", "--all"]], "v3.nut");
}

#[test]
fn copying() {
    let files = "v3.nut out.nut";
    accepts("nutmerge", &[&READING, &WRITING, &["-v stats.txt"]], files);
    // Pipe mode has no index.
    let indexed: Vec<_> = WRITING.into_iter().filter(|option| !option.ends_with("pipe")).collect();
    accepts("repair", &[&READING, &indexed, &["--headers-from v3.nut"]], files);
    for command in ["index", "nutindex"] {
        accepts(command, &[&READING, &indexed], files);
    }
}

#[test]
fn converting() {
    let options = [
        "-f nut",
        "--format nut-2004",
        "-s 1,0",
        "--streams 0:video,audio",
        "--start 0.5",
        "--start 00:00.5 --keep-timestamps",
        "--end 00:00:01.25",
        "-t Title=Holiday",
        "--tag 0:Title= --tag Author=me",
        "--no-tags",
        "--no-chapters",
        "--xiph ffmpeg",
        "--xiph oggless",
        "--no-index",
        "--realtime",
    ];
    accepts("convert", &[&READING, &WRITING, &options], "v3.nut out.nut");
    accepts("convert", &[], "v3.nut opus.ogg out.nut");
    accepts("convert --format ogg", &[], "opus.ogg out");
    accepts("convert", &[&["--format rm", "--format realmedia"]], "rv10.rm out");
    for ending in ["ogg", "oga", "ogv", "ogx", "opus", "spx"] {
        accepts("convert", &[], &format!("opus.ogg out.{ending}"));
    }
    for ending in ["rm", "rmvb", "rv"] {
        accepts("convert", &[], &format!("rv10.rm out.{ending}"));
    }
}

#[test]
fn what_1_1_0_added() {
    accepts("check", &[&["--damage-only"]], "v3.nut");
    let formats = ["-f nut", "--format nut-2004"];
    accepts("concat", &[&READING, &WRITING, &formats], "v3.nut v3.nut out.nut");
    accepts("concat", &[&["--format ogg"]], "opus.ogg opus.ogg out.ogg");
    accepts("concat", &[&["--format rm", "--format realmedia"]], "rv10.rm rv10.rm out.rm");
}

#[test]
fn streams_are_selected_by_every_class() {
    use crate::support::build::{File, Frame, Main, StreamHeader};
    let data = StreamHeader::new(3, 3, b"DATA", &[]);
    let streams =
        vec![StreamHeader::video(0), StreamHeader::audio(1), StreamHeader::subtitle(2), data];
    let (mut file, folder) = (File::new(Main::new(4), streams), scratch());
    file.headers().sync(0, 0).frame(Frame::key(2, 0, b"text"));
    fs::write(folder.join("in.nut"), file.finish()).unwrap();
    run(&folder, NUTTOOL, "convert --streams video,audio,subtitle,data in.nut out.nut");
}

#[test]
fn the_manual_and_the_completions() {
    for command in ["--help", "--version", "help convert", "man"] {
        assert!(!run(Path::new("."), NUTTOOL, command).0.is_empty());
    }
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(!run(Path::new("."), NUTTOOL, &format!("completions {shell}")).0.is_empty());
    }
}

#[test]
fn the_names_of_the_old_programs() {
    let folder = scratch();
    fs::write(folder.join("in.nut"), include_bytes!("../released/1.0.0/v3.nut")).unwrap();
    for (name, files) in
        [("nutmerge", "in.nut a.nut"), ("nutindex", "a.nut b.nut"), ("nutparse", "b.nut")]
    {
        let program = folder.join(format!("{name}{EXE_SUFFIX}"));
        fs::hard_link(NUTTOOL, &program).unwrap();
        run(&folder, program.to_str().unwrap(), files);
    }
}
