//! A folder in which the tool is run, under all its names.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use nut::formats::Reader;
use nut::{Memory, ReadOptions};

use crate::support::{self, Row, tools};

pub struct Desk {
    pub folder: PathBuf,
}

pub struct Run {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Desk {
    pub fn new() -> Self {
        let folder = tools::scratch();
        fs::create_dir(folder.join("bin")).unwrap();
        for name in ["nuttool", "nutmerge", "nutindex", "nutparse"] {
            symlink(env!("CARGO_BIN_EXE_nuttool"), folder.join("bin").join(name)).unwrap();
        }
        Self { folder }
    }

    /// A desk with `bytes` as `in.nut`.
    pub fn with(bytes: &[u8]) -> Self {
        let desk = Self::new();
        desk.write("in.nut", bytes);
        desk
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.folder.join(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.folder.join(name)).unwrap()
    }

    /// The names of the files, in order.
    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.folder).unwrap().map(|entry| entry.unwrap().file_name());
        let mut names: Vec<_> = entries.map(|name| name.to_string_lossy().into_owned()).collect();
        names.retain(|name| name != "bin");
        names.sort();
        names
    }

    pub fn command(&self, script: &str) -> Command {
        let path =
            format!("{}:{}", self.folder.join("bin").display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command
            .args(["-ec", script])
            .env("PATH", path)
            .current_dir(&self.folder)
            .stdin(Stdio::null());
        command
    }

    pub fn run(&self, script: &str) -> Run {
        let done = self.command(script).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).expect("the tool prints UTF-8");
        Run { code: done.status.code(), out: text(done.stdout), err: text(done.stderr) }
    }

    /// Runs a script that must succeed.
    #[track_caller]
    pub fn ok(&self, script: &str) -> Run {
        let run = self.run(script);
        assert_eq!(run.code, Some(0), "{script}\n{}{}", run.out, run.err);
        run
    }

    /// Runs a script that must succeed with nothing on standard error, and returns its output.
    #[track_caller]
    pub fn quiet(&self, script: &str) -> String {
        let run = self.ok(script);
        assert_eq!(run.err, "", "{script}");
        run.out
    }

    /// Runs a script that must succeed with a warning that holds `words`.
    #[track_caller]
    pub fn warns(&self, script: &str, words: &str) {
        let run = self.ok(script);
        assert!(run.err.contains(words), "{script}\n{}", run.err);
    }

    /// Runs a script that must end with code 2 and a message that holds `words`, and leave no new file.
    #[track_caller]
    pub fn fails(&self, script: &str, words: &str) {
        let (before, run) = (self.files(), self.run(script));
        assert_eq!(run.code, Some(2), "{script}\n{}", run.err);
        assert!(run.err.contains(words), "{script}\n{}", run.err);
        assert_eq!(self.files(), before, "{script}");
    }

    #[track_caller]
    pub fn json(&self, script: &str) -> serde_json::Value {
        serde_json::from_str(&self.quiet(script)).unwrap()
    }

    #[track_caller]
    pub fn info(&self, name: &str) -> serde_json::Value {
        self.json(&format!("nuttool info --json {name}"))
    }

    /// The frames of a file in any container, stream after stream.
    pub fn rows(&self, name: &str) -> Vec<Row> {
        let mut rows =
            support::rows(&mut Reader::new(Memory(self.read(name)), ReadOptions::default()));
        rows.sort_by_key(|row| row.stream);
        rows
    }

    /// The same for a NUT file that must pass `check`.
    #[track_caller]
    pub fn valid_rows(&self, name: &str) -> Vec<Row> {
        self.quiet(&format!("nuttool check {name}"));
        self.rows(name)
    }

    pub fn ffmpeg(&self, arguments: &str) -> Vec<u8> {
        tools::ffmpeg(&self.folder, arguments)
    }

    /// The stream and the MD5 of each packet or picture that ffmpeg gives, however damaged the input.
    pub fn hashes(&self, arguments: &str) -> Vec<(String, String)> {
        let table = String::from_utf8(self.ffmpeg(&format!("{arguments} -f framemd5 -"))).unwrap();
        let rows = table.lines().filter(|line| !line.starts_with('#'));
        let cells = rows.map(|row| row.split(',').map(str::trim).collect::<Vec<_>>());
        let mut hashes: Vec<_> =
            cells.map(|cells| (cells[0].to_owned(), cells[5].to_owned())).collect();
        hashes.sort_by(|a, b| a.0.cmp(&b.0));
        hashes
    }
}
