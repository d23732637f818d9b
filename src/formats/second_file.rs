//! What readers say at the start of a second file. Each is said with the offset of that file.

use crate::{Error, ErrorKind};

/// The error of a reader that ends there.
pub const SECOND_FILE: Error = Error::new(ErrorKind::StreamsChanged, &"a second file follows");

/// The notice of one that reads on.
pub const INTO_SECOND_FILE: Error = Error::new(
    ErrorKind::Unsupported,
    &"a second file is read with the headers of the first, and timestamps start again",
);

/// [`starts_file`] needs this many bytes.
#[cfg(any(feature = "avi", feature = "realmedia"))]
pub const START_LEN: usize = 12;

/// Whether `bytes` start as a file does, in any container and whether or not this build reads it.
#[cfg(any(feature = "avi", feature = "realmedia"))]
pub fn starts_file(bytes: &[u8]) -> bool {
    match bytes {
        [b'R', b'I', b'F', b'F', _, _, _, _, form @ ..] => form.starts_with(b"AVI "),
        [b'O', b'g', b'g', b'S', 0, 2, ..]
        | [b'.', b'R', b'M', b'F', 0, 0, ..]
        | [b'.', b'r', b'a', 0xFD, 0, 3..=5, ..] => true,
        _ => bytes.starts_with(&crate::syntax::FILE_ID[..START_LEN]),
    }
}

/// The offset of the second file, if what a reader has `said` is `message`.
pub fn offset_of(message: Error, said: Error) -> Option<u64> {
    said.offset().filter(|&offset| said == message.at(offset))
}
