//! Reading a demuxer's frames.

use std::ffi::c_int;
use std::mem::{MaybeUninit, offset_of};
use std::ptr;

use super::context::{nut_context_tt, reading};
use super::first_release;
use super::from_c::{self, NULL_ARGUMENT, give};
use super::to_c::{self, nut_side_data_tt};
use super::types::{nut_packet_tt, nut_timebase_tt};
use crate::formats::Reader;
use crate::{Demux, TimeBase};

/// What `nut_packet_tt` has no room for.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_frame_details_tt {
    /// Set this to `sizeof` the struct before the call.
    pub size: usize,
    /// When the frame is decoded; -1 for a stream's first `decode_delay` frames after the start, a seek or damage.
    pub dts: i64,
    /// The offset of the frame's header in the input.
    pub position: u64,
    /// Non-zero if damaged input was passed over since the frame before, of any stream.
    pub after_loss: c_int,
    /// How long the frame lasts, to the nearest tick of its stream's time base, or -1 if that is unknown.
    /// It includes samples that side data trims.
    pub duration: i64,
    /// The duration without rounding, in `exact_time_base`, or -1.
    pub exact_duration: i64,
    /// The unit of `exact_duration`, for audio usually one sample. It is 1/1 if the duration is unknown.
    pub exact_time_base: nut_timebase_tt,
    /// Non-zero if the duration comes from a frame rate that is only stated, which the next pts overrules.
    pub duration_is_nominal: c_int,
}

/// Gives the next frame's header, skipping what is left of the last frame. It passes over damage by itself, and calls
/// `new_info` for an info packet on the way.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_EOF`, `NUT_ERR_OUT_OF_MEM`, `NUT_ERR_IO`, or `NUT_ERR_LIMIT` for a frame that
/// is too large. The call after `NUT_ERR_LIMIT` goes on beyond that frame, in NUT from the next syncpoint.
///
/// # Safety
/// `nut` is NULL or a live context. `packet` is NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_read_next_packet(
    nut: *mut nut_context_tt,
    packet: *mut nut_packet_tt,
) -> c_int {
    // SAFETY: the caller vouches for `nut` and `packet`.
    unsafe {
        reading(nut, |reading, reporter| {
            let packet = packet.cast::<MaybeUninit<_>>().as_mut().ok_or(NULL_ARGUMENT)?;
            reading.next_packet(packet, reporter)
        })
    }
}

/// In place of `nut_borrow_frame`, for a host that wants the payload in its own buffer: copies the next `*len` bytes of
/// the frame to the start of `data`, and leaves in `*len` how many of them are still missing. A frame may be taken in
/// pieces; no byte beyond its end is copied.
///
/// Returns 0, `NUT_ERR_EAGAIN` (call again for the missing bytes), `NUT_ERR_EOF` if the frame is cut, `NUT_ERR_IO`,
/// `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if bytes are asked for and there is no frame left to read.
///
/// # Safety
/// `nut` is NULL or a live context. `len` is NULL or readable and writable. `data` is NULL or has room for `*len`
/// bytes, which need not be initialised.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_read_frame(
    nut: *mut nut_context_tt,
    len: *mut c_int,
    data: *mut u8,
) -> c_int {
    // SAFETY: the caller vouches for `nut`, `len` and `data`.
    unsafe {
        reading(nut, |reading, reporter| {
            let missing = len.as_mut().ok_or(NULL_ARGUMENT)?;
            reading.copy_payload(data, missing, reporter)
        })
    }
}

/// Gives the dts, position and duration of the frame that `nut_read_next_packet` gave last, before or after its payload
/// is read. Returns 0, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if there is no frame or `size` is not set.
///
/// Durations cost nothing until the first such call, and are worked out for every frame from then on. The duration of
/// compressed audio is in its payload, so `nut_read_next_packet` then gives such a frame only once all of it has
/// arrived. The first call itself may find the duration unknown: if the payload has been read or has yet to arrive, or
/// if it depends on an earlier frame. `NUT_READ_DURATIONS` avoids that.
///
/// # Safety
/// `nut` is NULL or a live context. `details` is NULL, or has its `size` set and that many writable bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_frame_details(
    nut: *mut nut_context_tt,
    details: *mut first_release::nut_frame_details_tt,
) -> c_int {
    let details = details.cast::<nut_frame_details_tt>();
    // SAFETY: the caller vouches for `nut` and `details`.
    unsafe {
        reading(nut, |reading, _| {
            let frame = reading.present_frame()?;
            let has_room =
                from_c::shared_size(details)? > offset_of!(nut_frame_details_tt, duration);
            let duration =
                if has_room { reading.reader.ask_length(frame.stream, frame.len)? } else { None };
            let (time, base) =
                (duration.map(|it| it.time), reading.reader.streams()[frame.stream].time_base);
            let or_unknown =
                |ticks: Option<u64>| ticks.and_then(|n| n.try_into().ok()).unwrap_or(-1);
            let known = nut_frame_details_tt {
                size: 0,
                dts: frame.dts.map_or(-1, |dts| dts as i64),
                position: frame.position,
                after_loss: frame.after_loss.into(),
                duration: or_unknown(time.map(|time| time.nearest_in(base))),
                exact_duration: or_unknown(time.map(|time| time.ticks)),
                exact_time_base: to_c::time_base(time.map_or(TimeBase::SECONDS, |time| time.base)),
                duration_is_nominal: duration.is_some_and(|it| it.is_nominal).into(),
            };
            from_c::give_sized(details, known)
        })
    }
}

/// Gives the side data of the frame that `nut_read_next_packet` gave last; the counts are 0 if it has none.
/// The lists last until the next `nut_read_next_packet` or seek.
/// Returns 0, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if there is no frame.
///
/// # Safety
/// `nut` is NULL or a live context. `side_data` is NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_frame_side_data(
    nut: *mut nut_context_tt,
    side_data: *mut nut_side_data_tt,
) -> c_int {
    // SAFETY: the caller vouches for `nut` and `side_data`.
    unsafe {
        reading(nut, |reading, _| {
            reading.present_frame()?;
            let lists = reading
                .reader
                .side_data()
                .map(|lists| reading.passing.set_side_data(lists))
                .transpose()?;
            give(side_data, lists.unwrap_or_default());
            Ok(())
        })
    }
}

/// Gives the offset in the input of the unread bytes of the frame that `nut_read_next_packet` gave last. It is -1 if
/// there are none, or if they do not lie there whole and unchanged, as with an elision header or an Ogg packet across
/// pages. A host that has those bytes can hand on its own buffer, and leave the frame unread. They need not have
/// arrived yet, and in a cut file they may be missing. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if there is no frame.
///
/// # Safety
/// `nut` is NULL or a live context. `offset` is NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_payload_offset(nut: *mut nut_context_tt, offset: *mut i64) -> c_int {
    // SAFETY: the caller vouches for `nut` and `offset`.
    unsafe {
        reading(nut, |reading, _| {
            reading.present_frame()?;
            let known = reading.reader.payload_offset().filter(|_| reading.unread > 0);
            give(offset, known.map_or(-1, |known| known as i64));
            Ok(())
        })
    }
}

/// Drops what is left of the frame. No byte of it is copied, and a large rest is passed by a seek where the input
/// allows. `nut_read_next_packet` does the same by itself. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if there is no
/// frame.
///
/// # Safety
/// `nut` is NULL or a live context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_skip_frame(nut: *mut nut_context_tt) -> c_int {
    // SAFETY: the caller vouches for `nut`.
    unsafe { reading(nut, |reading, _| reading.present_frame().map(|_| reading.unread = 0)) }
}

/// Lends the unread bytes of the frame that `nut_read_next_packet` gave last, until the next call on the context. No
/// padding follows them. With `nut_demuxer_init_memory` they lie in the host's buffer, except for a payload that the
/// reader has to put together: see `nut_payload_offset`.
///
/// Returns 0, `NUT_ERR_EAGAIN` (the bytes that have arrived are kept for the repeated call), `NUT_ERR_EOF` if the frame
/// is cut, `NUT_ERR_IO`, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if there is no frame.
///
/// # Safety
/// `nut` is NULL or a live context. `data` and `len` are each NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_borrow_frame(
    nut: *mut nut_context_tt,
    data: *mut *const u8,
    len: *mut usize,
) -> c_int {
    // SAFETY: the caller vouches for `nut`, `data` and `len`.
    unsafe {
        reading(nut, |reading, reporter| {
            reading.present_frame()?;
            if data.is_null() || len.is_null() {
                return Err(NULL_ARGUMENT);
            }
            let payload = match reading.reader.get_mut() {
                _ if reading.unread == 0 => Ok(&c"".to_bytes_with_nul()[..0]),
                Reader::Nut(demuxer) => demuxer.payload(),
                other => other.payload(),
            };
            let payload =
                payload.map(ptr::from_ref).inspect_err(|error| reading.log_cut(error, reporter))?;
            data.write(payload.cast());
            len.write(payload.len());
            reading.unread = 0;
            Ok(())
        })
    }
}
