//! Why an init call gave no context. With no context to hold it, the reason is kept for the thread.

use std::cell::UnsafeCell;
use std::ffi::{c_char, c_int};

use super::error_reporter::ErrorReporter;

thread_local! {
    /// The value has no destructor. Registering one would allocate, and a call made while the thread exits could find
    /// the value gone.
    static LATEST: UnsafeCell<Option<ErrorReporter>> = const { UnsafeCell::new(None) };
}

/// Keeps the reporter of an init call that has failed, or with `None` notes one that has succeeded.
pub(super) fn note_init(failure: Option<ErrorReporter>) {
    // SAFETY: only this thread reaches the cell, and no reference to it outlives a function of this module.
    LATEST.with(|latest| unsafe { *latest.get() = failure });
}

fn with_latest<T>(read: impl FnOnce(&ErrorReporter) -> T) -> Option<T> {
    // SAFETY: only this thread reaches the cell, and `read` does not write to it.
    LATEST.with(|latest| unsafe { &*latest.get() }.as_ref().map(read))
}

/// Returns why this thread's latest init call, of a demuxer or a muxer, gave NULL: `NUT_ERR_INVALID_ARGUMENT`,
/// `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_IO` if a muxer could not write its headers. It is 0 if that call gave a context.
#[unsafe(no_mangle)]
pub extern "C" fn nut_init_error() -> c_int {
    with_latest(ErrorReporter::last_code).unwrap_or(0)
}

/// The cause of `nut_init_error` in words, or "". It is never NULL, and lasts until this thread's next init call.
#[unsafe(no_mangle)]
pub extern "C" fn nut_init_error_message() -> *const c_char {
    with_latest(ErrorReporter::last_message).unwrap_or(c"".as_ptr())
}
