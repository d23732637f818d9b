//! The names of info fields.

use std::ffi::{CStr, c_char, c_int};

/// Non-zero if two names of info fields mean the same. Case and the prefix "X-" make no difference, and FFmpeg's names
/// equal NUT's: "artist" is "Author", and "date" is "CreationTime". NULL equals nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_same_tag_name(one: *const c_char, other: *const c_char) -> c_int {
    // SAFETY: the header's contract.
    let bytes = |name| unsafe { CStr::from_ptr(name) }.to_bytes();
    (!one.is_null() && !other.is_null() && crate::same_tag_name(bytes(one), bytes(other))).into()
}
