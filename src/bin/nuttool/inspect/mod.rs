//! The commands that only read.

pub mod check;
mod details;
pub mod dump;
pub mod frames;
pub mod info;

use std::io::{self, Write};

use anyhow::{Context, Result};

use crate::console::Listing;

/// Runs `print` on standard output.
fn to_stdout(print: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let (printed, flushed) = (print(&mut Listing), Listing.flush());
    match printed.and_then(|()| Ok(flushed?)) {
        Err(error) if error.is::<io::Error>() => Err(error).context("cannot write standard output"),
        outcome => outcome,
    }
}
