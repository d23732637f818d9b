//! What readers say at the start of a second file. Each is said with the offset of that file.

use crate::{Error, ErrorKind};

/// The error of a reader that ends there.
pub const SECOND_FILE: Error = Error::new(ErrorKind::StreamsChanged, &"a second file follows");

/// The notice of one that reads on.
pub const INTO_SECOND_FILE: Error = Error::new(
    ErrorKind::Unsupported,
    &"a second file is read with the headers of the first, and timestamps start again",
);

/// The offset of the second file, if what a reader has `said` is `message`.
pub fn offset_of(message: Error, said: Error) -> Option<u64> {
    said.offset().filter(|&offset| said == message.at(offset))
}
