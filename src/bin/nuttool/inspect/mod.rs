//! The commands that only read.

pub mod check;
mod details;
pub mod dump;
pub mod frames;
pub mod info;

use std::io::{self, BufWriter, IsTerminal, Write};

use anyhow::{Context, Result};

/// Runs `print` on standard output, which is buffered unless someone is watching it.
fn to_stdout(print: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let stdout = io::stdout().lock();
    let mut out = BufWriter::with_capacity(if stdout.is_terminal() { 0 } else { 16 << 10 }, stdout);
    match print(&mut out).and_then(|()| Ok(out.flush()?)) {
        Err(error) if error.is::<io::Error>() => Err(error).context("cannot write standard output"),
        outcome => outcome,
    }
}
