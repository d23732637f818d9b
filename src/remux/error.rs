//! Why a remux fails.

use std::fmt;

use super::words::{ClockTime, counted};
use crate::Timestamp;

pub(super) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a remux fails. Inputs are known by their number, which the text leaves to the caller: see [`input`](Self::input).
#[derive(Debug)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's comment names its fields")]
pub enum Error {
    /// The headers of `input` cannot be read, for `cause`.
    Open { input: usize, cause: crate::Error },
    /// Reading `input` failed, for `cause`.
    Read { input: usize, cause: crate::Error },
    /// In `input`, a second file with other streams starts at byte `offset`.
    StreamsChanged { input: usize, offset: u64 },
    /// `input` cannot follow the first one, because of the `difference` in their streams.
    StreamsDiffer { input: usize, difference: String },
    /// The container cannot hold `stream` of `input`, which has this `title`, for `reason`.
    Unfit { input: usize, stream: usize, title: String, reason: &'static str },
    /// The `selector` with this number takes none of the inputs' `streams`.
    NoMatch { selector: usize, streams: usize },
    /// There is no stream to write.
    NoStreams,
    /// A tag is for a `stream` that the output does not have.
    NoStreamForTag { stream: usize },
    /// The start lies after the `last` frame.
    StartTooLate { last: Timestamp },
    /// The input is damaged, and gave no frame.
    NothingRecovered,
    /// An input was not the same when it was read again.
    InputChanged,
    /// The writer or the output failed.
    Write(crate::Error),
    /// Memory ran out, or the options cannot be served.
    Other(crate::Error),
}

impl Error {
    /// The number of the input at fault, if one is.
    pub fn input(&self) -> Option<usize> {
        match *self {
            Self::Open { input, .. }
            | Self::Read { input, .. }
            | Self::StreamsChanged { input, .. }
            | Self::StreamsDiffer { input, .. }
            | Self::Unfit { input, .. } => Some(input),
            _ => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Open { cause, .. }
            | Self::Read { cause, .. }
            | Self::Write(cause)
            | Self::Other(cause) => cause.fmt(f),
            Self::StreamsChanged { offset, .. } => {
                write!(f, "a second file with other streams starts at byte {offset}")
            }
            Self::StreamsDiffer { difference, .. } => f.write_str(difference),
            Self::Unfit { stream, title, reason, .. } => {
                write!(f, "stream {stream} ({title}) cannot be written: {reason}")
            }
            Self::NoMatch { selector, streams } => {
                write!(
                    f,
                    "selector {selector} matches nothing among {}",
                    counted(*streams as u64, "stream")
                )
            }
            Self::NoStreams => f.write_str("there is no stream to write"),
            Self::NoStreamForTag { stream } => {
                write!(f, "a tag names stream {stream}, which the output does not have")
            }
            Self::StartTooLate { last } => {
                write!(f, "the start is after the last frame, which is at {}", ClockTime(*last))
            }
            Self::NothingRecovered => f.write_str("no frame could be recovered"),
            Self::InputChanged => f.write_str("the input keeps changing while it is read"),
        }
    }
}

impl std::error::Error for Error {}

impl From<crate::Error> for Error {
    fn from(cause: crate::Error) -> Self {
        Self::Other(cause)
    }
}
