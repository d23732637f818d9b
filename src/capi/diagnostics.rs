//! What a context tells of its errors, and of damage in its input.

use std::ffi::{CStr, c_char, c_int, c_void};

use super::context::{self, Role, nut_context_tt, reading};
use super::error_reporter::{ErrorReporter, nut_log_callback_tt};
use super::errors::nut_errors::NUT_ERR_INVALID_ARGUMENT;
use super::from_c::give;
use crate::{Demux, Error};

/// Returns the code of the context's last error, or 0 if it has had none; success does not clear it.
/// `NUT_ERR_EAGAIN` and the ordinary end of the input do not count.
/// For NULL, and in one of the context's own callbacks, it is `NUT_ERR_INVALID_ARGUMENT`.
///
/// # Safety
/// `nut` is NULL or a live context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_last_error(nut: *const nut_context_tt) -> c_int {
    // SAFETY: the caller vouches for `nut`.
    unsafe { context::reporter(nut) }
        .map_or(NUT_ERR_INVALID_ARGUMENT as c_int, ErrorReporter::last_code)
}

/// The cause and place of the context's last error, or "". It is never NULL, and lasts until the next call.
///
/// # Safety
/// `nut` is NULL or a live context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_last_error_message(nut: *const nut_context_tt) -> *const c_char {
    // SAFETY: the caller vouches for `nut`.
    unsafe { context::reporter(nut) }.map_or_else(CStr::as_ptr, ErrorReporter::last_message)
}

/// Sends the context's errors, warnings and notices to `log`. Without one, a muxer prints its first error on stderr and
/// keeps its warnings until one is set, and a demuxer prints only `NUT_ERR_STREAMS_CHANGED`.
///
/// # Safety
/// `nut` is NULL or a live context. `log` is NULL, or can be called with `priv` until it is replaced or the context is
/// freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_set_log_callback(
    nut: *mut nut_context_tt,
    log: nut_log_callback_tt,
    r#priv: *mut c_void,
) {
    let set = |_: &mut Role, reporter: &mut ErrorReporter| {
        (reporter.log, reporter.log_priv) = (log, r#priv);
        Ok(())
    };
    // SAFETY: the caller vouches for `nut`, `log` and `priv`.
    unsafe { context::guarded(nut, set) };
}

/// Counts the damaged regions passed over so far, and their bytes. An input that ended in the middle of a frame has a
/// last region for that, until it grows. Either pointer may be NULL. Returns 0 or `NUT_ERR_INVALID_ARGUMENT`.
///
/// # Safety
/// `nut` is NULL or a live context. `regions` and `bytes` are each NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_damage_counts(
    nut: *mut nut_context_tt,
    regions: *mut u64,
    bytes: *mut u64,
) -> c_int {
    // SAFETY: the caller vouches for `nut`, `regions` and `bytes`.
    unsafe {
        reading(nut, |reading, _| {
            give(regions, reading.reader.damage().regions());
            give(bytes, reading.reader.damage().bytes());
            Ok(())
        })
    }
}

/// Gives the place of damaged region `number`, counted from 0 in file order. The first 1024 are kept; the log
/// callback hears of all. Returns 0, or `NUT_ERR_EOF` beyond the last.
///
/// # Safety
/// `nut` is NULL or a live context. `offset` and `len` are each NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_damage_region(
    nut: *mut nut_context_tt,
    number: usize,
    offset: *mut u64,
    len: *mut u64,
) -> c_int {
    // SAFETY: the caller vouches for `nut`, `offset` and `len`.
    unsafe {
        reading(nut, |reading, _| {
            let region = reading.reader.damage().iter().nth(number).ok_or(Error::EOF)?;
            give(offset, region.offset);
            give(len, region.len);
            Ok(())
        })
    }
}
