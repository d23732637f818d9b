//! Other programs and outside files, for tests that are skipped without them.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Says past the test harness's capture that the running test is skipped.
pub fn report_skip(missing: &str) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    std::io::stderr()
        .write_all(format!("SKIPPED {test}: {missing} is missing\n").as_bytes())
        .unwrap();
}

/// Adds the running test to the file `NUT_FFMPEG_TESTS` if it uses ffmpeg. CI runs those again with another version.
fn note_use(program: &str) {
    let (list, thread) = (std::env::var_os("NUT_FFMPEG_TESTS"), std::thread::current());
    if let ("ffmpeg", Some(list), Some(test)) = (program, list, thread.name()) {
        let mut file = std::fs::File::options().create(true).append(true).open(list).unwrap();
        file.write_all(format!("{} {test}\n", env!("CARGO_CRATE_NAME")).as_bytes()).unwrap();
    }
}

/// Whether `program` can be run. If not, the test is reported as skipped, or fails when `NUT_REQUIRE_TOOLS` is set.
pub fn have(program: &str) -> bool {
    note_use(program);
    let mut command = Command::new(program);
    let found = command.arg("--help").stdin(Stdio::null()).output().is_ok();
    if !found {
        assert!(
            std::env::var_os("NUT_REQUIRE_TOOLS").is_none(),
            "{program} is required and missing"
        );
        report_skip(program);
    }
    found
}

/// The folder `name` of the sample corpus: under `NUT_CORPUS`, or else `../shared/corpus`. Without it the test is
/// reported as skipped, or fails when `NUT_REQUIRE_CORPUS` is set.
pub fn corpus(name: &str) -> Option<PathBuf> {
    let beside = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus");
    let folder = std::env::var_os("NUT_CORPUS").map_or(beside, PathBuf::from).join(name);
    if !folder.is_dir() {
        let required = std::env::var_os("NUT_REQUIRE_CORPUS").is_some();
        assert!(!required, "{} is required and missing", folder.display());
        report_skip("the sample corpus");
        return None;
    }
    Some(folder)
}

/// An empty folder for the running test.
pub fn scratch() -> PathBuf {
    let test = std::thread::current().name().unwrap_or("main").replace("::", "-");
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(env!("CARGO_CRATE_NAME")).join(test);
    _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// Runs `program` in `folder` with the words of `arguments`, and returns its standard output and standard error.
pub fn run(folder: &Path, program: &str, arguments: &str) -> (Vec<u8>, String) {
    note_use(program);
    let mut command = Command::new(program);
    let done = command
        .args(arguments.split_whitespace())
        .current_dir(folder)
        .stdin(Stdio::null())
        .output()
        .unwrap();
    let complaints = String::from_utf8_lossy(&done.stderr).into_owned();
    assert!(done.status.success(), "{program} {arguments}: {}\n{complaints}", done.status);
    (done.stdout, complaints)
}

/// Runs ffmpeg in `folder`, and returns its standard output.
pub fn ffmpeg(folder: &Path, arguments: &str) -> Vec<u8> {
    run(folder, "ffmpeg", &format!("-v error -y {arguments}")).0
}

/// The major version of the ffmpeg in `PATH`. CI runs the tests with 5 and with 9.
pub fn ffmpeg_version() -> u32 {
    let banner = String::from_utf8(run(Path::new("."), "ffmpeg", "-version").0).unwrap();
    banner.split(|c: char| !c.is_ascii_digit()).find_map(|digits| digits.parse().ok()).unwrap()
}

/// Runs ffprobe in `folder`, and returns its JSON.
pub fn ffprobe(folder: &Path, arguments: &str) -> serde_json::Value {
    serde_json::from_slice(&run(folder, "ffprobe", &format!("-v error -of json {arguments}")).0)
        .unwrap()
}
