//! What a remux reads.

use std::io::{self, Read, Seek};
use std::path::Path;

use super::bytes::{SharedBytes, Supply};
use crate::formats::TextDecoder;
use crate::{FileByPath, ReadOptions};

/// A file or a pipe in any container that the library reads. It may hold several NUT files, one after the other.
///
/// A read that fails with [`WouldBlock`](std::io::ErrorKind::WouldBlock) is repeated. If that goes on for a while, all
/// frames so far are written out.
pub struct Input {
    pub(super) bytes: SharedBytes,
    pub(super) options: ReadOptions,
    pub(super) text_decoder: Option<TextDecoder>,
}

impl Input {
    /// An input that starts at position 0 of `file`, and can be read more than once.
    pub fn file(file: impl Read + Seek + 'static) -> Self {
        Self::new(Supply::File(Box::new(file)))
    }

    /// The regular file at `path`. A remux may have any number of these, whatever the limit on open files.
    pub fn path(path: impl AsRef<Path>) -> io::Result<Self> {
        FileByPath::open(path).map(Self::file)
    }

    /// An input that can be read only once. It is taken for a capture: frames reach the output within moments of
    /// waiting for it. Nothing can be written during a read, so one that may stall should say `WouldBlock`.
    pub fn pipe(pipe: impl Read + 'static) -> Self {
        Self::new(Supply::Pipe(Box::new(pipe)))
    }

    fn new(supply: Supply) -> Self {
        let bytes = SharedBytes::new(supply);
        Self { bytes, options: ReadOptions::default(), text_decoder: None }
    }

    /// This input, read with the limits and the other settings of `options`.
    #[must_use]
    pub fn with_options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    /// This input, with `decoder` for the tags of AVI and RealMedia that are not UTF-8.
    #[must_use]
    pub fn with_text_decoder(self, decoder: TextDecoder) -> Self {
        Self { text_decoder: Some(decoder), ..self }
    }

    pub(super) fn is_file(&self) -> bool {
        self.bytes.get().is_file()
    }
}
