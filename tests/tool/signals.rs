//! What SIGINT, SIGTERM and SIGKILL leave of a capture, and of a copy.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::desk::Desk;
use crate::recording::Recording;

fn wait_until(what: &str, is_so: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < Duration::from_secs(60), "{what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A capture whose input has paused after `recording`, and which has written all of it.
fn paused_capture(desk: &Desk, recording: &Recording) -> Child {
    paused(desk, "nuttool convert - out.nut", recording)
}

fn paused(desk: &Desk, command: &str, recording: &Recording) -> Child {
    let mut command = desk.command(&format!("exec {command}"));
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let bytes = recording.bytes();
    child.stdin.as_mut().unwrap().write_all(&bytes).unwrap();
    let last = &recording.rows[recording.rows.len() - 1].data;
    let has_all = |name: &String| desk.read(name).windows(last.len()).any(|bytes| bytes == last);
    wait_until("the frames are not written", || desk.files().iter().any(has_all));
    child
}

fn live() -> Recording {
    let mut recording = Recording::new(2, 300);
    recording.options.realtime = true;
    recording
}

/// Sends `signals`, and returns the one that ended the program. Its input stays open.
fn end(desk: &Desk, mut child: Child, signals: &[&str]) -> Option<i32> {
    let _input = child.stdin.take();
    let kills: Vec<_> =
        signals.iter().map(|name| format!("kill -{name} {} || :", child.id())).collect();
    desk.ok(&kills.join("; sleep 0.1; "));
    child.wait().unwrap().signal()
}

#[test]
fn a_signal_finishes_a_capture() {
    for (signal, number) in [("INT", 2), ("TERM", 15)] {
        let desk = Desk::new();
        desk.write("out.nut", b"an older file");
        assert_eq!(end(&desk, paused_capture(&desk, &live()), &[signal]), Some(number));
        assert_eq!(desk.files(), ["out.nut", "out.old.nut"]);
        assert_eq!(desk.read("out.old.nut"), b"an older file");
        assert_eq!(desk.valid_rows("out.nut"), live().sorted());
        assert_eq!(desk.info("out.nut")["index"], true);
    }
}

#[test]
fn a_second_signal_or_death_leaves_what_was_written() {
    for (signals, has_older) in [(&["TERM", "TERM"][..], true), (&["KILL"], false)] {
        let desk = Desk::new();
        if has_older {
            desk.write("out.nut", b"an older file");
        }
        assert!(end(&desk, paused_capture(&desk, &live()), signals).is_some());
        assert_eq!(desk.files(), ["out.nut", "out.old.nut"][..=usize::from(has_older)]);
        assert_eq!(desk.rows("out.nut"), live().sorted());
    }
}

#[test]
fn a_capture_that_fails_is_kept_beside_the_older_file() {
    let mut other = live();
    other.streams[0].tag = nut::Tag::new(b"H264");
    let desk = Desk::with(&[live().bytes(), other.bytes()].concat());
    desk.write("out.nut", b"precious");
    let run = desk.run("cat in.nut | nuttool convert - out.nut");
    let kept = desk.files().into_iter().find(|name| name.ends_with(".part")).unwrap();
    assert!(run.code == Some(2) && run.err.contains(&kept), "{}", run.err);
    assert_eq!(desk.read("out.nut"), b"precious");
    assert_eq!(desk.valid_rows(&kept), live().sorted());
}

#[test]
fn a_signal_ends_a_copy_and_keeps_the_older_file() {
    let desk = Desk::with(&live().bytes());
    desk.write("out.nut", b"precious");
    // Opening the table waits for a reader, which holds the copy up once its output is open.
    desk.quiet("mkfifo stats");
    let child = desk.command("exec nutmerge -v stats in.nut out.nut").spawn().unwrap();
    wait_until("no output is open", || desk.files().len() == 4);
    assert_eq!(end(&desk, child, &["TERM"]), Some(15));
    assert_eq!(desk.files(), ["in.nut", "out.nut", "stats"]);
    assert_eq!(desk.read("out.nut"), b"precious");
}

#[test]
#[cfg(target_os = "linux")]
fn a_hangup_ends_a_capture_unless_it_is_ignored() {
    for (disposition, ending) in [("--default-signal", 1), ("--ignore-signal", 15)] {
        let desk = Desk::new();
        desk.write("out.old.nut", b"the oldest file");
        desk.write("out.nut", b"an older file");
        let child = paused(
            &desk,
            &format!("env {disposition}=HUP nuttool convert - out.nut 2>said"),
            &live(),
        );
        let signals = ["HUP", "TERM"];
        assert_eq!(end(&desk, child, &signals[..1 + usize::from(ending == 15)]), Some(ending));
        assert_eq!(desk.valid_rows("out.nut"), live().sorted());
        assert_eq!(
            [desk.read("out.old.nut"), desk.read("out.old2.nut")],
            [&b"the oldest file"[..], b"an older file"]
        );
        assert!(String::from_utf8(desk.read("said")).unwrap().contains("is now out.old2.nut"));
    }
}

#[test]
fn a_repair_that_is_killed_leaves_what_it_had_read() {
    for command in ["repair", "index"] {
        let desk = Desk::new();
        assert_eq!(
            end(&desk, paused(&desk, &format!("nuttool {command} - out.nut"), &live()), &["KILL"]),
            Some(9)
        );
        let [left] = &desk.files()[..] else { panic!("{:?}", desk.files()) };
        assert_eq!(desk.read(left), live().bytes());
    }
}
