//! The built library as C programs meet it: those of capi-tests, those of examples, and the code in the docs.
#![cfg(all(feature = "capi", target_os = "linux"))]

mod abi;
mod compile;
mod docs;
mod examples;
mod fixtures;
mod nutplay;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use nut::Memory;
use nut::check::{CheckOptions, check};

use compile::{C99, CPP17, Link, compile, root, succeed, test_program};
use support::tools::{have, scratch};

/// Runs the tests of capi-tests/NAME.c in `folder`, and validates the files that they leave.
fn run_natively(name: &str, folder: &Path) -> PathBuf {
    let program = test_program(name, folder);
    succeed(Command::new("timeout").arg("120").arg(&program).current_dir(folder));
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    for file in files.filter(|file| file.extension().is_some_and(|ending| ending == "nut")) {
        let (mut options, mut findings) = (CheckOptions::default(), vec![]);
        options.realtime = file.file_name().unwrap().to_str().unwrap().starts_with("live");
        let bytes = Memory(fs::read(&file).unwrap());
        let summary = check(bytes, &options, |finding| findings.push(finding)).unwrap();
        assert!(summary.is_valid(), "{}: {findings:#?}", file.display());
    }
    program
}

/// The same, and once more under valgrind.
fn run(name: &str, folder: &Path) {
    let program = run_natively(name, folder);
    if have("valgrind") {
        let mut command = Command::new("valgrind");
        command.args(["-q", "--error-exitcode=9", "--leak-check=full", "--show-leak-kinds=all"]);
        command.args(["--errors-for-leak-kinds=all", "--read-inline-info=no"]);
        succeed(command.arg(program).env("UNDER_VALGRIND", "1").current_dir(folder));
    }
}

macro_rules! programs {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            run(stringify!($name), &scratch());
        }
    )*};
}
programs!(muxer live seek hosts extras out_of_memory long_runs reentry unset_fields recording);
programs!(descriptors channels pictures);
programs!(codec_facts failing_input);

#[test]
fn demuxer() {
    run("demuxer", &fixtures::odd_files());
}

macro_rules! programs_on_other_containers {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            if have("ffmpeg") {
                run(stringify!($name), &fixtures::other_containers());
            }
        }
    )*};
}
programs_on_other_containers!(formats seek_formats pushed details durations);

/// Valgrind would replace the `malloc` that this program counts with.
#[test]
#[cfg(target_env = "gnu")]
fn own_allocator() {
    if have("ffmpeg") {
        run_natively("own_allocator", &fixtures::other_containers());
    }
}

#[test]
#[cfg(target_env = "gnu")]
fn system_errors() {
    run_natively("system_errors", &scratch());
}

/// Valgrind would object to the reading of a stack that a thread has left.
#[test]
fn stack() {
    if have("ffmpeg") {
        run_natively("stack", &fixtures::other_containers());
    }
}

/// The program holds the heap to 4 MiB. The limit on the address space, which must also hold the C library and the
/// program, would catch memory taken in any other way.
#[test]
fn small_files() {
    let folder = fixtures::huge_claims();
    let program = test_program("small_files", &folder);
    let script = "ulimit -v 12288 && exec timeout 20 \"$0\"";
    succeed(Command::new("sh").args(["-c", script]).arg(program).current_dir(folder));
}

#[test]
fn the_old_names_serve_c_and_cpp_with_either_library() {
    let (source, program) = (root().join("capi-tests/old_names.c"), scratch().join("old_names"));
    for (flags, link) in
        [(&["-std=gnu89"][..], Link::Shared), (C99, Link::Static), (CPP17, Link::Shared)]
    {
        if flags == CPP17 && !have("c++") {
            continue;
        }
        compile(&source, flags, link, &program);
        assert_eq!(succeed(&mut Command::new(&program)), "hello 1500 2007\n");
    }
}
