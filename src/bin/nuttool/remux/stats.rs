//! The table of frames that `nutmerge -v` writes, in the old program's layout.

use std::io::Write;

use anyhow::{Context, Result};

use super::unit::Unit;
use crate::output::Output;

pub struct Stats<'a> {
    out: &'a mut Output,
    last_pts: Vec<u64>,
}

impl<'a> Stats<'a> {
    pub fn new(out: &'a mut Output, streams: usize) -> Result<Self> {
        out.restart()?;
        let mut stats = Self { out, last_pts: vec![0; streams] };
        stats.row([&"stream", &"len", &"pts_diff", &"flags"])?;
        Ok(stats)
    }

    pub fn add(&mut self, unit: &Unit) -> Result<()> {
        let before = std::mem::replace(&mut self.last_pts[unit.stream], unit.pts);
        let flags = u8::from(unit.key) | u8::from(unit.eor) << 1;
        self.row([
            &unit.stream,
            &unit.data.len(),
            &(i128::from(unit.pts) - i128::from(before)),
            &flags,
        ])
    }

    fn row(&mut self, [a, b, c, d]: [&dyn std::fmt::Display; 4]) -> Result<()> {
        writeln!(self.out, "{a:>10} {b:>9} {c:>9} {d:>9}")
            .with_context(|| format!("cannot write {}", self.out.name))
    }
}
