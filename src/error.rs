//! The one error type. It is `Copy` and never allocates, so it can report a failed allocation.

use std::{fmt, io};

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for a program to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input has ended. If it grows, the same call goes on from where it stopped.
    Eof,
    /// The input has nothing more for now. Repeat the same call later; nothing is lost.
    Again,
    /// An allocation failed.
    OutOfMemory,
    /// The input cannot seek.
    NotSeekable,
    /// The source or the sink failed.
    Io,
    /// The caller passed something that cannot be used or stored.
    InvalidArgument,
    /// The input is larger in some way than [`Limits`](crate::Limits) allows.
    LimitExceeded,
    /// The input or the request is well formed, but this library cannot serve it.
    Unsupported,
    /// The input breaks the syntax of its format.
    Malformed,
    /// The main header names a version other than 2, 3 or 4.
    BadVersion,
    /// A frame header uses an invalid code or names something that does not exist.
    BadFrame,
    /// A checksum does not match.
    BadChecksum,
    /// Frames run past `max_distance` without a startcode.
    StartcodeDistance,
    /// A frame is too large to go without a checksum.
    FrameSize,
    /// A pts jumps too far to go without a checksum.
    PtsDistance,
    /// The input holds no usable copy of the headers.
    NoHeaders,
    /// A coded integer does not fit in 64 bits, or has too much stuffing.
    IntegerTooLong,
    /// A stream header is missing or repeated.
    StreamHeaders,
    /// A second file with other streams follows the first.
    StreamsChanged,
}

/// A failure, with its cause in words and, where there is one, its place in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Error {
    kind: ErrorKind,
    io: Option<io::ErrorKind>,
    /// The system's error number, or 0.
    os: i32,
    message: &'static str,
    offset: Option<u64>,
}

impl Error {
    pub(crate) const EOF: Self = Self::new(ErrorKind::Eof, "end of input");
    pub(crate) const UNOPENED: Self = Self::argument("the headers have not been read");
    pub(crate) const AGAIN: Self = Self::new(ErrorKind::Again, "no input for now; try again");
    pub(crate) const OUT_OF_MEMORY: Self = Self::new(ErrorKind::OutOfMemory, "out of memory");
    pub(crate) const NOT_SEEKABLE: Self =
        Self::new(ErrorKind::NotSeekable, "the input cannot seek");

    /// An error of `kind`, caused by what `message` says.
    pub const fn new(kind: ErrorKind, message: &'static str) -> Self {
        Self { kind, io: None, os: 0, message, offset: None }
    }

    pub(crate) const fn malformed(message: &'static str) -> Self {
        Self::new(ErrorKind::Malformed, message)
    }

    pub(crate) const fn argument(message: &'static str) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    pub(crate) const fn limit(message: &'static str) -> Self {
        Self::new(ErrorKind::LimitExceeded, message)
    }

    /// Wraps a failure of the source or the sink; `message` says what was being done.
    pub(crate) fn io(message: &'static str, cause: &io::Error) -> Self {
        let os = cause.raw_os_error().unwrap_or(0);
        Self { io: Some(cause.kind()), os, ..Self::new(ErrorKind::Io, message) }
    }

    /// The same error placed at byte `offset`, unless it has a place already.
    #[must_use]
    pub fn at(self, offset: u64) -> Self {
        Self { offset: self.offset.or(Some(offset)), ..self }
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause in words, without the offset.
    pub fn message(&self) -> &'static str {
        self.message
    }

    /// The byte of the file at which the failure was met.
    pub fn offset(&self) -> Option<u64> {
        self.offset
    }

    /// For [`ErrorKind::Io`], what the source or the sink reported.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io
    }

    /// Whether the bytes of the file are at fault, so that a reader can pass over them and go on.
    pub fn is_damage(&self) -> bool {
        use ErrorKind::*;
        !matches!(
            self.kind,
            Eof | Again | OutOfMemory | NotSeekable | Io | InvalidArgument | StreamsChanged
        )
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message)?;
        if let Some(offset) = self.offset {
            write!(f, " at byte {offset}")?;
        }
        match (self.io, self.os) {
            (None | Some(io::ErrorKind::Other), 0) => Ok(()),
            (Some(kind), 0) => write!(f, ": {kind}"),
            (_, os) => write!(f, ": {}", io::Error::from_raw_os_error(os)),
        }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = error.io.unwrap_or(match error.kind {
            ErrorKind::Eof => io::ErrorKind::UnexpectedEof,
            ErrorKind::Again => io::ErrorKind::WouldBlock,
            ErrorKind::OutOfMemory => io::ErrorKind::OutOfMemory,
            ErrorKind::NotSeekable => io::ErrorKind::NotSeekable,
            ErrorKind::InvalidArgument => io::ErrorKind::InvalidInput,
            ErrorKind::Unsupported => io::ErrorKind::Unsupported,
            _ => io::ErrorKind::InvalidData,
        });
        Self::new(kind, error)
    }
}
