//! A copy of what a pipe gives, so that it can be read again. If the program dies, the copy stays under a name.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use crate::console::warn;
use crate::draft::Draft;
use crate::signals::Fate;
use crate::text::file_name;

/// The most that is held until it is known whether a copy is needed. Only headers are read until then.
const MAX_UNDECIDED: usize = 64 << 20;

#[derive(Default)]
pub enum Spool {
    /// No copy is made, or it has failed.
    #[default]
    Absent,
    Undecided(Vec<u8>),
    Written(File, Draft),
}

impl Spool {
    /// Goes on in a file in `folder`.
    pub fn start_in(&mut self, folder: &Path) -> io::Result<()> {
        let Self::Undecided(bytes) = std::mem::take(self) else {
            return Err(io::Error::other("its headers are too long"));
        };
        let (mut file, draft) = Draft::within(folder, Fate::Left)?;
        file.write_all(&bytes).map(|()| *self = Self::Written(file, draft))
    }

    /// Adds `bytes`.
    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Undecided(held) if held.len() < MAX_UNDECIDED => held.extend(bytes),
            Self::Written(file, _) => file.write_all(bytes)?,
            _ => *self = Self::Absent,
        }
        Ok(())
    }

    pub fn file(&self) -> Option<&File> {
        if let Self::Written(file, _) = self { Some(file) } else { None }
    }

    /// Keeps the copy of the input `name`, after a failure.
    pub fn keep(&mut self, name: &str) {
        if let Self::Written(file, draft) = std::mem::take(self)
            && file.metadata().is_ok_and(|copy| copy.len() > 0)
        {
            warn(format_args!("what was read of {name} is in {}", file_name(&draft.keep())));
        }
    }
}
