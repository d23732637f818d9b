//! Making a demuxer, setting it up, reading its headers and freeing it.

use std::ffi::c_int;

use super::context::{self, Role, nut_context_tt, reading};
use super::error_reporter::ErrorReporter;
use super::from_c::{self, NULL_ARGUMENT, give};
use super::host_io::HostSource;
use super::options::nut_limits_tt;
use super::options::nut_read_flags_tt::*;
use super::reading::Reading;
use super::types::{nut_demuxer_opts_tt, nut_info_packet_tt, nut_stream_header_tt};
use crate::{Demux, Error, Heap, Limits, ReadOptions, Result};

/// Makes a demuxer on the source that `source` gives. `opts.input` is not read, and NULL means the defaults.
pub(super) unsafe fn create_demuxer(
    opts: *const nut_demuxer_opts_tt,
    source: impl FnOnce(Heap) -> Result<HostSource>,
) -> *mut nut_context_tt {
    // SAFETY: the caller vouches for `opts`; the fields are read one by one. Zero bits make NULL pointers.
    unsafe {
        let defaults =
            nut_demuxer_opts_tt { read_index: 1, cache_syncpoints: 1, ..std::mem::zeroed() };
        let opts = if opts.is_null() { &raw const defaults } else { opts };
        context::create(&raw const (*opts).alloc, ErrorReporter::new(false), |role, heap, _| {
            let (read_index, cache_syncpoints) =
                ((*opts).read_index != 0, (*opts).cache_syncpoints != 0);
            let options = ReadOptions { read_index, cache_syncpoints, heap, ..Default::default() };
            let new_info = (*opts).new_info.map(|call| (call, (*opts).info_priv));
            role.write(Role::Reading(Reading::new(source(heap)?, options, new_info)));
            Ok(())
        })
    }
}

/// Makes a demuxer of the callbacks or the `FILE *` in `opts->input`. It reads nothing yet.
/// Returns NULL, and `nut_init_error` tells why, if memory runs out or `opts` is NULL or has no input.
///
/// A read callback reports a failure by returning `(size_t)-1`. With `NUT_READ_IN_BLOCKS` the call then gives
/// `NUT_ERR_IO`. Without, it gives `NUT_ERR_EOF` as old hosts expect, and `nut_last_error` is `NUT_ERR_IO`. Either way
/// it can be repeated. A negated `errno` counts as -1. Any other count above the request ends the input, unless it
/// comes before the size that `seek` has given.
///
/// # Safety
/// `opts` is NULL or readable. Its `alloc` functions, its `new_info` with `info_priv`, and the callbacks of its `input`
/// with their `priv`, can be called until uninit. A `FILE *` stays open until then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_init(opts: *mut nut_demuxer_opts_tt) -> *mut nut_context_tt {
    if opts.is_null() {
        return context::refuse_init(ErrorReporter::new(false), NULL_ARGUMENT);
    }
    // SAFETY: the caller vouches for `opts`.
    unsafe { create_demuxer(opts, |_| HostSource::from_c(&raw const (*opts).input)) }
}

/// Makes a demuxer of the `len` bytes at `data`, such as a mapped file. They are not copied. `opts` is as in
/// `nut_demuxer_init_fd`.
/// Returns NULL, and `nut_init_error` tells why, if memory runs out or `data` is NULL and `len` is not 0.
///
/// # Safety
/// `opts` is NULL or readable. Its `alloc` functions, and its `new_info` with `info_priv`, can be called until uninit.
/// `data` is NULL, or has `len` readable bytes that stay as they are until then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_init_memory(
    opts: *const nut_demuxer_opts_tt,
    data: *const u8,
    len: usize,
) -> *mut nut_context_tt {
    // SAFETY: the caller vouches for `opts` and `data`.
    unsafe { create_demuxer(opts, |_| from_c::bytes(data, len).map(HostSource::Memory)) }
}

/// Makes a demuxer of a file, pipe or socket, from where `fd` stands. This is the fastest way to read them. It reads
/// nothing yet, and will read only NUT unless `nut_demuxer_set_flags` allows more. NULL for `opts` means the C
/// library's memory, `read_index` and `cache_syncpoints`.
/// Returns NULL, and `nut_init_error` tells why, if memory runs out or `fd` is not open.
///
/// The descriptor stays the host's, and its position after uninit is undefined. It is read in blocks, and large
/// payloads go straight to the buffer of `nut_read_frame`. No call waits for a byte that the present frame does not
/// need. An interrupted read is repeated. On Linux a pipe that is smaller than a frame is enlarged, up to 1 MiB.
///
/// A descriptor that does not block gives `NUT_ERR_EAGAIN`. Frames may be buffered while the descriptor is idle, so an
/// event loop must wait for it only after `NUT_ERR_EAGAIN`, never after a call that has succeeded.
///
/// `NUT_ERR_EAGAIN` also tells that `SO_RCVTIMEO` has run out, or that a FIFO's first writer has yet to come. The
/// messages of a socket that keeps their bounds are read as one stream, which an empty datagram ends.
///
/// On Windows `fd` is of the library's C runtime, is put in binary mode, and must block.
///
/// # Safety
/// `opts` is NULL or readable. Its `alloc` functions, and its `new_info` with `info_priv`, can be called until uninit.
/// `fd` is not closed before then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_init_fd(
    opts: *const nut_demuxer_opts_tt,
    fd: c_int,
) -> *mut nut_context_tt {
    // SAFETY: the caller vouches for `opts` and `fd`.
    unsafe { create_demuxer(opts, |heap| HostSource::from_fd(fd, heap)) }
}

/// Sets bits of `nut_read_flags_tt` and clears the others, before `nut_read_headers`. With `NUT_READ_ANY_FORMAT` the
/// same calls read Ogg, AVI, RealMedia and the NUT draft of 2004, and seek in them.
/// Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if a bit is unknown or the call comes too late.
///
/// # Safety
/// `nut` is NULL or a live context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_set_flags(nut: *mut nut_context_tt, flags: c_int) -> c_int {
    let set = |reading: &mut Reading, _: &mut _| {
        if flags >> 5 != 0 {
            return Err(Error::argument(&"the demuxer's flags have an unknown bit"));
        }
        let undecided = reading.unopened()?;
        undecided.any_format = flags & NUT_READ_ANY_FORMAT as c_int != 0;
        undecided.options.unsigned_chapter_id = flags & NUT_READ_UNSIGNED_CHAPTER_ID as c_int != 0;
        undecided.options.growing = flags & NUT_READ_GROWING as c_int != 0;
        if let Some(input) = &mut undecided.input {
            input.source_mut().set_in_blocks(flags & NUT_READ_IN_BLOCKS as c_int != 0);
        }
        reading.reader.set_eager(flags & NUT_READ_DURATIONS as c_int != 0);
        Ok(())
    };
    // SAFETY: the caller vouches for `nut`.
    unsafe { reading(nut, set) }
}

/// Sets the limits, before `nut_read_headers`.
/// Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if `size` is not set or the call comes too late.
///
/// # Safety
/// `nut` is NULL or a live context. `limits` is NULL, or has its `size` set and that many readable bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_set_limits(
    nut: *mut nut_context_tt,
    limits: *const nut_limits_tt,
) -> c_int {
    // SAFETY: the caller vouches for `nut` and `limits`.
    unsafe {
        reading(nut, |reading, _| {
            let (given, defaults) = (from_c::sized(limits)?, Limits::default());
            let choose = |given: usize, default| {
                if given == 0 { default } else { given.min(c_int::MAX as usize) }
            };
            reading.unopened()?.options.limits = Limits {
                streams: choose(given.streams, defaults.streams),
                packet_bytes: choose(given.packet_bytes, defaults.packet_bytes),
                frame_bytes: choose(given.frame_bytes, defaults.frame_bytes),
                info_fields: choose(given.info_fields, defaults.info_fields),
            };
            Ok(())
        })
    }
}

/// Reads the headers, from a spare copy if the first is damaged, and with `read_index` the index. It must succeed
/// before any call for frames, seeks or details.
///
/// `*streams` ends with a `type` of -1. `info` may be NULL; `*info` ends with a `count` of -1, or is NULL if the file
/// has none. Both arrays belong to the context and last as long as it does.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NO_HEADERS`, `NUT_ERR_EOF` if the input is empty or ends inside the headers,
/// `NUT_ERR_IO`, `NUT_ERR_BAD_VERSION`, `NUT_ERR_LIMIT`, `NUT_ERR_OUT_OF_MEM`, or the code of what is wrong with the
/// first copy, such as `NUT_ERR_BAD_CHECKSUM`.
///
/// # Safety
/// `nut` is NULL or a live context. `streams` and `info` are each NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_read_headers(
    nut: *mut nut_context_tt,
    streams: *mut *mut nut_stream_header_tt,
    info: *mut *mut nut_info_packet_tt,
) -> c_int {
    // SAFETY: the caller vouches for `nut`, `streams` and `info`.
    unsafe {
        reading(nut, |Reading { reader, headers, .. }, _| {
            reader.read_headers()?;
            if !headers.is_set() {
                headers.set(reader.streams(), reader.max_pts(), reader.info())?;
            }
            give(streams, headers.streams());
            give(info, headers.packets());
            Ok(())
        })
    }
}

/// Frees a demuxer and all that it lent. A `FILE *` or a descriptor is left open.
///
/// # Safety
/// `nut` is NULL or a live context, and is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_uninit(nut: *mut nut_context_tt) {
    // SAFETY: the caller vouches for `nut`.
    unsafe { context::destroy(nut) }
}
