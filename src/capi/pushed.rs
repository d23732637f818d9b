//! Input that the host hands in, and the end of an input that was open-ended.

use std::ffi::c_int;

use super::context::{nut_context_tt, reading};
use super::demuxer::create_demuxer;
use super::from_c::{self, give};
use super::host_io::HostSource;
use super::reading::Reading;
use super::types::nut_demuxer_opts_tt;
use crate::{Error, Pushed, Result};

fn source_of(reading: &mut Reading) -> Result<&mut Pushed> {
    match reading.reader.get_mut().source_mut() {
        HostSource::Pushed(pushed) => Ok(pushed),
        _ => Err(Error::argument(&"the demuxer is not from nut_demuxer_init_pushed")),
    }
}

/// Makes a demuxer to which the host pushes bytes. `opts` is as in `nut_demuxer_init_fd`.
/// Returns NULL, and `nut_init_error` tells why, if memory runs out.
///
/// Any call that lacks bytes gives `NUT_ERR_EAGAIN`. The host then asks `nut_wanted_offset`, pushes bytes from there,
/// and repeats the call. The input's first byte has the offset 0.
///
/// # Safety
/// `opts` is NULL or readable. Its `alloc` functions, and its `new_info` with `info_priv`, can be called until uninit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_init_pushed(
    opts: *const nut_demuxer_opts_tt,
) -> *mut nut_context_tt {
    // SAFETY: the caller vouches for `opts`.
    unsafe { create_demuxer(opts, |heap| Ok(HostSource::Pushed(Pushed::new(heap)))) }
}

/// Hands over the `len` bytes that lie at `offset` in the input. They are copied and held until they are read, so push
/// only after `NUT_ERR_EAGAIN` if memory is to stay flat.
///
/// Bytes that are not wanted are dropped without an error: those before the wanted offset, and a run that starts after
/// it. So bytes that were under way when the wanted offset changed do no harm, and if it lies a little ahead the host
/// can go on pushing in order.
///
/// Returns 0, `NUT_ERR_OUT_OF_MEM` if nothing could be taken, or `NUT_ERR_INVALID_ARGUMENT` if the input is not pushed
/// or the bytes leave a gap in an input that has had no `nut_push_length`.
///
/// # Safety
/// `nut` is NULL or a live context. `data` is NULL or has `len` readable bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_push(
    nut: *mut nut_context_tt,
    offset: u64,
    data: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the caller vouches for `nut` and `data`.
    unsafe {
        reading(nut, |reading, _| source_of(reading)?.push(offset, from_c::bytes(data, len)?))
    }
}

/// Tells the length of a pushed input, and with it that the host can push from any offset. Call it before
/// `nut_read_headers`, so that the index is read, and again whenever the length changes.
///
/// Until then the input is a pipe: the wanted offset is always that of the next byte, and seeks give
/// `NUT_ERR_NOT_SEEKABLE`. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if the input is not pushed.
///
/// # Safety
/// `nut` is NULL or a live context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_push_length(nut: *mut nut_context_tt, length: u64) -> c_int {
    // SAFETY: the caller vouches for `nut`.
    unsafe { reading(nut, |reading, _| source_of(reading).map(|source| source.set_len(length))) }
}

/// Gives the offset of the first byte that a demuxer of pushed input lacks.
/// Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if the input is not pushed.
///
/// # Safety
/// `nut` is NULL or a live context. `offset` is NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_wanted_offset(nut: *mut nut_context_tt, offset: *mut u64) -> c_int {
    // SAFETY: the caller vouches for `nut` and `offset`.
    unsafe {
        reading(nut, |reading, _| {
            source_of(reading).map(|source| give(offset, source.wanted_offset()))
        })
    }
}

/// Says that a pushed or growing input has ended. Calls then give the frames that were waiting for more input, and
/// `NUT_ERR_EOF`. It does nothing for other inputs.
///
/// Under `NUT_READ_GROWING` it says that the input has stopped growing, and a pushed input ends at the length that
/// `nut_push_length` gave last. Any other pushed input ends after the furthest byte that was pushed, or at the wanted
/// offset if that is further; if it is pushed up to its given length, this call is not needed.
/// Returns 0 or `NUT_ERR_INVALID_ARGUMENT`.
///
/// # Safety
/// `nut` is NULL or a live context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_end_input(nut: *mut nut_context_tt) -> c_int {
    let end = |reading: &mut Reading, _: &mut _| {
        let was_growing = reading.reader.get_mut().is_growing();
        if let Ok(source) = source_of(reading)
            && !(was_growing && source.has_len())
        {
            source.end();
        }
        reading.reader.get_mut().stop_growing();
        Ok(())
    };
    // SAFETY: the caller vouches for `nut`.
    unsafe { reading(nut, end) }
}
