//! The one error type. It is `Copy` and never allocates, so it can report a failed allocation.

use std::sync::OnceLock;
use std::{fmt, io};

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Declares the enum, and `KINDS` with every variant at its own number, through which [`Error`] unpacks its kind.
macro_rules! with_kinds {
    ($(#[$meta:meta])* pub enum $name:ident { $($(#[$doc:meta])* $kind:ident,)* }) => {
        $(#[$meta])*
        pub enum $name { $($(#[$doc])* $kind,)* }

        const KINDS: &[$name] = &[$($name::$kind),*];
    };
}

with_kinds! {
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
        /// A bug in this library. The C interface reports a panic so; in Rust it unwinds as usual.
        Internal,
    }
}

/// The kinds of I/O error that are told apart when the system gave no error number.
const IO_KINDS: [io::ErrorKind; 10] = {
    use io::ErrorKind::*;
    [
        Other,
        BrokenPipe,
        ConnectionReset,
        InvalidData,
        OutOfMemory,
        PermissionDenied,
        StorageFull,
        TimedOut,
        WouldBlock,
        WriteZero,
    ]
};

fn io_kind_index(cause: &io::Error) -> usize {
    IO_KINDS.iter().position(|&kind| kind == cause.kind()).unwrap_or(0)
}

/// The words of an error, written `&"like this"`.
///
/// The second reference makes it one word long, so that an [`Error`] travels in two registers. A fat one costs code at
/// every `?`, a sixth of the library in all.
pub type Message = &'static &'static str;

/// A failure, with its cause in words and, where there is one, its place in the file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Error {
    message: Message,
    /// The kind in the low byte. Above it: for `Io` the cause, and else the offset plus 1, or 0.
    bits: u64,
}

impl Error {
    pub(crate) const EOF: Self = Self::new(ErrorKind::Eof, &"end of input");
    pub(crate) const AGAIN: Self = Self::new(ErrorKind::Again, &"no input for now; try again");
    pub(crate) const OUT_OF_MEMORY: Self = Self::new(ErrorKind::OutOfMemory, &"out of memory");
    pub(crate) const NOT_SEEKABLE: Self =
        Self::new(ErrorKind::NotSeekable, &"the input cannot seek");
    pub(crate) const SEEK_FAILED: Self =
        Self::new(ErrorKind::Io, &"a seek in the input has failed");
    pub(crate) const UNOPENED: Self = Self::argument(&"the headers have not been read");

    /// An error of `kind`, caused by what `message` says.
    #[inline]
    pub const fn new(kind: ErrorKind, message: Message) -> Self {
        Self { message, bits: kind as u64 }
    }

    pub(crate) const fn malformed(message: Message) -> Self {
        Self::new(ErrorKind::Malformed, message)
    }

    pub(crate) const fn argument(message: Message) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    pub(crate) const fn limit(message: Message) -> Self {
        Self::new(ErrorKind::LimitExceeded, message)
    }

    /// Wraps a failure of the source or the sink; `message` says what was being done.
    pub fn io(message: Message, cause: &io::Error) -> Self {
        let detail = match cause.raw_os_error() {
            Some(number) if number != 0 => u64::from(number as u32) << 8,
            _ => io_kind_index(cause) as u64,
        };
        Self { message, bits: detail << 8 | ErrorKind::Io as u64 }
    }

    /// The same error placed at byte `offset`, unless it has a place already or is one of I/O.
    #[must_use]
    pub fn at(self, offset: u64) -> Self {
        let is_free = self.bits >> 8 == 0 && self.kind() != ErrorKind::Io && offset < u64::MAX >> 8;
        Self { bits: if is_free { self.bits | (offset + 1) << 8 } else { self.bits }, ..self }
    }

    /// The kind of failure.
    #[inline]
    pub fn kind(&self) -> ErrorKind {
        KINDS.get(usize::from(self.bits as u8)).copied().unwrap_or(ErrorKind::Malformed)
    }

    /// The cause in words, without the offset.
    pub fn message(&self) -> &'static str {
        self.message
    }

    /// The byte of the file at which the failure was met.
    pub fn offset(&self) -> Option<u64> {
        (self.bits >> 8).checked_sub(1).filter(|_| self.kind() != ErrorKind::Io)
    }

    /// For [`ErrorKind::Io`], the system's error number, if it gave one.
    pub fn raw_os_error(&self) -> Option<i32> {
        Some((self.bits >> 16) as i32).filter(|&number| number != 0 && self.kind() == ErrorKind::Io)
    }

    fn io_cause(&self) -> Option<io::Error> {
        (self.kind() == ErrorKind::Io).then(|| match self.raw_os_error() {
            Some(number) => io::Error::from_raw_os_error(number),
            None => IO_KINDS[usize::from((self.bits >> 8) as u8)].into(),
        })
    }

    /// For [`ErrorKind::Io`], what the source or the sink reported.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io_cause().map(|cause| cause.kind())
    }

    /// Whether the bytes of the file are at fault, so that a reader can pass over them and go on.
    pub fn is_damage(&self) -> bool {
        use ErrorKind::*;
        !matches!(
            self.kind(),
            Eof | Again
                | OutOfMemory
                | NotSeekable
                | Io
                | InvalidArgument
                | StreamsChanged
                | Internal
        )
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message)?;
        if let Some(offset) = self.offset() {
            write!(f, " at byte {offset}")?;
        }
        match self.io_cause() {
            Some(cause) if self.bits >> 8 != 0 => write!(f, ": {cause}"),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {
    /// For [`ErrorKind::Io`], an [`io::Error`] with the system's error number, or else with the cause's kind. A custom
    /// payload is not kept, and of a number above 255 only the kind is.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        // An `Error` is `Copy` and has no room for the cause, so each possible one is made once and lent from here.
        static BY_NUMBER: [OnceLock<io::Error>; 256] = [const { OnceLock::new() }; _];
        static BY_KIND: [OnceLock<io::Error>; IO_KINDS.len()] = [const { OnceLock::new() }; _];
        let cause = self.io_cause()?;
        Some(match self.raw_os_error().and_then(|number| BY_NUMBER.get(number as usize)) {
            Some(slot) => slot.get_or_init(|| cause),
            None => {
                let index = io_kind_index(&cause);
                BY_KIND[index].get_or_init(|| IO_KINDS[index].into())
            }
        })
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = error.io_kind().unwrap_or(match error.kind() {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_keeps_its_kind_place_and_cause_in_two_words() {
        assert_eq!(size_of::<Result<()>>(), size_of::<(usize, u64)>());
        for kind in KINDS.iter().copied().filter(|&kind| kind != ErrorKind::Io) {
            let error = Error::new(kind, &"why").at(0).at(9);
            assert_eq!((error.kind(), error.to_string().as_str()), (kind, "why at byte 0"));
        }
        assert_eq!(Error::malformed(&"why").at(1 << 55).offset(), Some(1 << 55));
        for cause in [io::Error::from_raw_os_error(2), io::ErrorKind::BrokenPipe.into()] {
            let error = Error::io(&"cannot read", &cause).at(5);
            assert_eq!((error.io_kind(), error.offset()), (Some(cause.kind()), None));
            assert_eq!(error.to_string(), format!("cannot read: {cause}"));
        }
    }

    #[test]
    fn the_io_error_is_the_source() {
        let source = |cause: io::Error| {
            let error = Error::io(&"cannot write", &cause);
            let source: &io::Error = std::error::Error::source(&error)?.downcast_ref()?;
            Some((source.raw_os_error(), source.kind()))
        };
        for number in [2, 28, 255] {
            let cause = || io::Error::from_raw_os_error(number);
            assert_eq!(source(cause()), Some((Some(number), cause().kind())));
        }
        let timed_out = io::Error::new(io::ErrorKind::TimedOut, "custom");
        assert_eq!(source(timed_out), Some((None, io::ErrorKind::TimedOut)));
        assert_eq!(source(io::Error::from_raw_os_error(-9)), Some((None, io::ErrorKind::Other)));
        assert!(std::error::Error::source(&Error::EOF.at(1 << 20)).is_none());
    }
}
