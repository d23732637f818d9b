//! The table of frames that `nutmerge -v` writes, in the old program's layout.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use nut::remux::{Event, Output as _};

use crate::input::InputFile;
use crate::output::OutputFile;

pub struct Stats {
    out: OutputFile,
    last_pts: HashMap<usize, u64>,
    /// The first failure to write.
    outcome: io::Result<()>,
}

impl Stats {
    pub fn create(path: &Path) -> Result<Self> {
        let mut out = OutputFile::create(path, false)?;
        out.make_rewritable()?;
        let mut stats = Self { out, last_pts: HashMap::new(), outcome: Ok(()) };
        stats.take(&Event::NewPass);
        Ok(stats)
    }

    pub fn take(&mut self, event: &Event<'_>) {
        match event {
            Event::NewPass => {
                self.last_pts.clear();
                self.outcome = self.out.clear();
                self.row([&"stream", &"len", &"pts_diff", &"flags"]);
            }
            Event::Frame(packet) => {
                let before = self.last_pts.insert(packet.stream, packet.pts).unwrap_or(0);
                let step = i128::from(packet.pts) - i128::from(before);
                let flags = u8::from(packet.key) | u8::from(packet.eor) << 1;
                self.row([&packet.stream, &packet.data.len(), &step, &flags]);
            }
            _ => {}
        }
    }

    fn row(&mut self, [a, b, c, d]: [&dyn Display; 4]) {
        if self.outcome.is_ok() {
            self.outcome = writeln!(self.out, "{a:>10} {b:>9} {c:>9} {d:>9}");
        }
    }

    pub fn commit(self, inputs: &[InputFile]) -> Result<()> {
        self.outcome.with_context(|| format!("cannot write {}", self.out.name))?;
        self.out.commit(inputs)
    }
}
