//! The names of info fields.

use std::ffi::{c_char, c_int};

use super::from_c;

/// Returns 1 if two names of info fields mean the same, and else 0. Case and the prefix "X-" make no difference, and
/// FFmpeg's names equal NUT's: "artist" is "Author", and "date" is "CreationTime". NULL equals nothing.
///
/// # Safety
/// `one` and `other` are each NULL or a string that ends with a NUL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_same_tag_name(one: *const c_char, other: *const c_char) -> c_int {
    // SAFETY: the caller vouches that each name is NULL or ends with a NUL.
    let names = unsafe { from_c::text(one).zip(from_c::text(other)) };
    names.is_some_and(|(one, other)| crate::same_tag_name(one.to_bytes(), other.to_bytes())).into()
}
