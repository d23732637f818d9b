//! Why a remux fails.

use super::words::{ClockTime, counted};
use crate::Timestamp;

pub(super) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a remux fails. Inputs are known by their number, which the text leaves to the caller: see [`input`](Self::input).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's comment names its fields")]
pub enum Error {
    /// The headers of `input` cannot be read, for `cause`.
    #[error("{cause}")]
    Open { input: usize, cause: crate::Error },
    /// Reading `input` failed, for `cause`.
    #[error("{cause}")]
    Read { input: usize, cause: crate::Error },
    /// In `input`, a second file with other streams starts at byte `offset`.
    #[error("a second file with other streams starts at byte {offset}")]
    StreamsChanged { input: usize, offset: u64 },
    /// `input` cannot follow the first one, because of the `difference` in their streams.
    #[error("{difference}")]
    StreamsDiffer { input: usize, difference: String },
    /// The container cannot hold `stream` of `input`, which has this `title`, for `reason`.
    #[error("stream {stream} ({title}) cannot be written: {reason}")]
    Unfit { input: usize, stream: usize, title: String, reason: &'static str },
    /// The `selector` with this number takes none of the inputs' `streams`.
    #[error("selector {selector} matches nothing among {}", counted(*streams as u64, "stream"))]
    NoMatch { selector: usize, streams: usize },
    /// There is no stream to write.
    #[error("there is no stream to write")]
    NoStreams,
    /// A tag is for a `stream` that the output does not have.
    #[error("a tag names stream {stream}, which the output does not have")]
    NoStreamForTag { stream: usize },
    /// The start lies after the `last` frame.
    #[error("the start is after the last frame, which is at {}", ClockTime(*last))]
    StartTooLate { last: Timestamp },
    /// The input is damaged, and gave no frame.
    #[error("no frame could be recovered")]
    NothingRecovered,
    /// An input was not the same when it was read again.
    #[error("the input keeps changing while it is read")]
    InputChanged,
    /// The writer or the output failed.
    #[error("{0}")]
    Write(crate::Error),
    /// Memory ran out, or the options cannot be served.
    #[error("{0}")]
    Other(crate::Error),
    /// No frame lies in the range to keep. The `next` one is at this time, if there is one.
    #[error("no frame lies in the range{}", next.map(|at| format!("; the next is at {}", ClockTime(at))).unwrap_or_default())]
    EmptyRange { next: Option<Timestamp> },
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

impl From<crate::Error> for Error {
    fn from(cause: crate::Error) -> Self {
        Self::Other(cause)
    }
}
