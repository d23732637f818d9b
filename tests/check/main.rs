//! The validator and the walk, on bytes worked out from the specification and on what other programs wrote.

mod accepted;
mod broken;
mod damage;
mod muxer;
mod others;
#[path = "../support/mod.rs"]
mod support;
mod walk;

use std::collections::BTreeSet;

use nut::check::{CheckOptions, Finding, Severity, Summary, check};
use nut::{Memory, Source};
use support::build::{File, Frame, Info, Main, StreamHeader};

fn run_on(source: impl Source, options: &CheckOptions) -> (Vec<Finding>, Summary) {
    let mut findings = vec![];
    let summary = check(source, options, |finding| findings.push(finding)).unwrap();
    let errors =
        findings.iter().filter(|finding| finding.severity == Severity::Error).count() as u64;
    assert_eq!(summary.errors, errors + summary.unreported_errors);
    assert_eq!(summary.warnings, findings.len() as u64 - errors);
    (findings, summary)
}

fn run(bytes: &[u8]) -> (Vec<Finding>, Summary) {
    run_on(Memory(bytes), &CheckOptions::default())
}

fn realtime() -> CheckOptions {
    let mut options = CheckOptions::default();
    options.realtime = true;
    options
}

fn error_rules(findings: &[Finding]) -> Vec<&'static str> {
    let errors = findings.iter().filter(|finding| finding.severity == Severity::Error);
    errors.map(|finding| finding.rule).collect::<BTreeSet<_>>().into_iter().collect()
}

#[track_caller]
fn assert_errors(bytes: &[u8], rules: &[&str]) {
    let (findings, _) = run(bytes);
    assert_eq!(error_rules(&findings), rules, "{findings:#?}");
}

/// A video stream, an audio stream and a title, with nothing written yet.
fn blank() -> File {
    let mut file = File::new(Main::new(2), vec![StreamHeader::video(0), StreamHeader::audio(1)]);
    file.info.push(Info::text(b"Title", "東京".as_bytes()));
    file
}

fn key(stream: u64, pts: u64) -> Frame {
    Frame::key(stream, pts, &[7; 20])
}

fn delta(stream: u64, pts: u64) -> Frame {
    Frame::new(stream, pts, &[8; 20])
}

/// Three syncpoints and their frames, up to pts 120. The next syncpoint points back to number 2.
fn opening(file: &mut File) -> &mut File {
    file.sync(0, 0).frame(key(0, 0)).frame(key(1, 0)).frame(delta(0, 40));
    file.sync(50, 0).frame(key(1, 50)).frame(delta(0, 80));
    file.sync(100, 0).frame(key(0, 120)).frame(key(1, 120))
}

/// Writes a frame of some hundreds of bytes or thousands that ends at `position`.
fn fill_to(file: &mut File, position: usize) -> &mut File {
    let header = Frame::new(0, 130, &[0; 200]).bytes().len() - 200;
    file.frame(Frame::new(0, 130, &vec![0; position - file.bytes.len() - header]))
}

/// The end of both streams.
fn closing(file: &mut File) -> &mut File {
    file.frame(Frame::eor(0, 9000)).frame(Frame::eor(1, 9000))
}

/// A whole file, whose headers `edit` has changed.
fn with_headers(edit: impl FnOnce(&mut File)) -> Vec<u8> {
    let mut file = blank();
    edit(&mut file);
    closing(opening(file.headers())).finish()
}

/// A whole file, with what `add` writes after the opening.
fn with_frames(add: impl FnOnce(&mut File) -> &mut File) -> Vec<u8> {
    closing(add(opening(blank().headers()))).finish()
}

/// A file whose frames are followed by what `end` writes.
fn with_end(end: impl FnOnce(&mut File) -> &mut File) -> Vec<u8> {
    end(closing(opening(blank().headers()))).bytes.clone()
}

fn clean() -> Vec<u8> {
    with_headers(|_| {})
}
