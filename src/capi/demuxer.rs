//! The demuxer's functions that the old libnut had.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::{ptr, slice};

use super::context::{self, reading};
use super::from_c::{self, NULL_ARGUMENT, give};
use super::host_io::HostSource;
use super::nut_seek_flags_tt::{NUT_SEEK_FORWARD, NUT_SEEK_RELATIVE};
use super::reading::{Reading, create};
use super::{
    nut_context_tt, nut_demuxer_opts_tt, nut_info_packet_tt, nut_packet_tt, nut_stream_header_tt,
};
use crate::formats::Reader;
use crate::{Demux, Seek, Target};

/// Makes a demuxer of NUT. It copies `opts` and reads nothing. Returns NULL if memory runs out or `opts` is unusable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_init(opts: *mut nut_demuxer_opts_tt) -> *mut nut_context_tt {
    if opts.is_null() {
        return ptr::null_mut();
    }
    // SAFETY: the header's contract.
    unsafe { create(opts, || HostSource::from_c(&raw const (*opts).input)) }
}

/// Reads the headers, from a spare copy if the first is damaged, and with `read_index` the index. It comes first.
///
/// `*streams` ends with a `type` of -1. `info` may be NULL; `*info` ends with a `count` of -1, or is NULL if the file
/// has none. Both arrays belong to the context and last as long as it does.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NO_HEADERS`, `NUT_ERR_EOF` if the input ends inside the headers,
/// `NUT_ERR_BAD_VERSION`, `NUT_ERR_LIMIT`, `NUT_ERR_OUT_OF_MEM`, or the code of what is wrong with the first copy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_read_headers(
    nut: *mut nut_context_tt,
    streams: *mut *mut nut_stream_header_tt,
    info: *mut *mut nut_info_packet_tt,
) -> c_int {
    // SAFETY: the header's contract.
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

/// Gives the next frame's header, skipping what is left of the last frame. It passes over damage by itself, and
/// calls `new_info` for an info packet on the way.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_EOF`, `NUT_ERR_OUT_OF_MEM`, `NUT_ERR_IO`, or `NUT_ERR_LIMIT` for a frame that
/// is too large; the call after that goes on from the next syncpoint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_read_next_packet(
    nut: *mut nut_context_tt,
    packet: *mut nut_packet_tt,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, report| {
            reading
                .next_packet(packet.cast::<MaybeUninit<_>>().as_mut().ok_or(NULL_ARGUMENT)?, report)
        })
    }
}

/// Copies the next `*len` bytes of the frame to the start of `data`, and leaves in `*len` how many of them are still
/// missing. A frame may be taken in pieces; no byte beyond its end is copied.
///
/// Returns 0, `NUT_ERR_EAGAIN` (call again for the missing bytes), `NUT_ERR_EOF` if the frame is cut, `NUT_ERR_IO`,
/// `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if bytes are asked for and there is no frame left to read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_read_frame(
    nut: *mut nut_context_tt,
    len: *mut c_int,
    data: *mut u8,
) -> c_int {
    // SAFETY: the header's contract; `at_hand` has `unread` bytes. Nothing here can panic.
    unsafe {
        if let (Some(reading), Some(missing)) = (context::unguarded_reading(nut), len.as_mut())
            && *missing as usize == reading.unread
            && !reading.at_hand.is_null()
            && !data.is_null()
        {
            *missing = 0;
            data.copy_from_nonoverlapping(reading.at_hand, std::mem::take(&mut reading.unread));
            return 0;
        }
        read_frame_from_reader(nut, len, data)
    }
}

#[inline(never)]
unsafe fn read_frame_from_reader(
    nut: *mut nut_context_tt,
    len: *mut c_int,
    data: *mut u8,
) -> c_int {
    // SAFETY: the contract of `nut_read_frame`. The bytes of `data` are only written, never read.
    unsafe {
        reading(nut, |reading, report| {
            let missing = len.as_mut().ok_or(NULL_ARGUMENT)?;
            if let Reader::Nut(demuxer) = &mut reading.reader
                && *missing as usize == reading.unread
                && !data.is_null()
            {
                let whole = slice::from_raw_parts_mut(data, reading.unread);
                let count = demuxer
                    .read_payload(whole)
                    .inspect_err(|error| reading.log_cut(error, report))?;
                reading.unread -= count;
                *missing = reading.unread as c_int;
                return if *missing == 0 {
                    Ok(())
                } else {
                    reading.copy_payload(data.add(count), missing, report)
                };
            }
            reading.copy_payload(data, missing, report)
        })
    }
}

/// Seeks to `seconds`. `flags` has bits of `nut_seek_flags_tt`; `active_streams` ends with -1, or is NULL for all.
///
/// Backward: take each active stream's last keyframe at or before the target, leaving out a stream that is at EOR
/// there. The next frame is the one of these that comes first in the file, or with none the file's first frame.
/// Forward: the next frame is the file's first keyframe of an active stream at or after the target.
/// A target computed in `double` from a keyframe's pts means that keyframe.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NOT_SEEKABLE`, `NUT_ERR_EOF` if a forward seek finds no keyframe,
/// `NUT_ERR_INVALID_ARGUMENT`, `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM`. A seek that fails keeps the position.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_seek(
    nut: *mut nut_context_tt,
    seconds: f64,
    flags: c_int,
    active_streams: *const c_int,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, _| {
            let mut active = reading.active_streams.take();
            active.clear();
            from_c::elements(active_streams)
                .try_for_each(|stream| active.push(*stream as usize))?;
            let target = if flags & NUT_SEEK_RELATIVE as c_int != 0 {
                Target::Relative(seconds)
            } else {
                Target::Seconds(seconds)
            };
            let streams = (!active_streams.is_null()).then_some(&*active);
            let outcome = reading.seek(&Seek {
                target,
                forward: flags & NUT_SEEK_FORWARD as c_int != 0,
                streams,
            });
            reading.active_streams = active;
            outcome
        })
    }
}

/// Frees a demuxer and all that it lent. A `FILE *` is left open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_uninit(nut: *mut nut_context_tt) {
    // SAFETY: the header's contract.
    unsafe { context::destroy(nut) }
}
