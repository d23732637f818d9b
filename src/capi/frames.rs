//! Reading a demuxer's frames.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ptr;

use super::context::{nut_context_tt, reading};
use super::from_c::{self, NULL_ARGUMENT, give};
use super::to_c::nut_side_data_tt;
use super::types::nut_packet_tt;
use crate::Demux;
use crate::formats::Reader;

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
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, report| {
            reading.copy_payload(data, len.as_mut().ok_or(NULL_ARGUMENT)?, report)
        })
    }
}

/// Tells more of the frame that `nut_read_next_packet` gave last. Returns 0 or `NUT_ERR_INVALID_ARGUMENT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_frame_details(
    nut: *mut nut_context_tt,
    details: *mut nut_frame_details_tt,
) -> c_int {
    // SAFETY: the header's contract; no more is written than the host's struct has.
    unsafe {
        reading(nut, |reading, _| {
            let (frame, len) = (reading.present_frame()?, from_c::shared_size(details)?);
            let (dts, after_loss) =
                (frame.dts.map_or(-1, |dts| dts as i64), frame.after_loss.into());
            let known = nut_frame_details_tt {
                size: (*details).size,
                dts,
                position: frame.position,
                after_loss,
            };
            details.cast::<u8>().copy_from_nonoverlapping((&raw const known).cast(), len);
            Ok(())
        })
    }
}

/// Gives the side data of the frame that `nut_read_next_packet` gave last; the counts are 0 if it has none.
/// The lists last until the next frame or seek. Returns 0, `NUT_ERR_INVALID_ARGUMENT` or `NUT_ERR_OUT_OF_MEM`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_frame_side_data(
    nut: *mut nut_context_tt,
    side_data: *mut nut_side_data_tt,
) -> c_int {
    // SAFETY: the header's contract.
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

/// Drops what is left of the frame. No byte of it is copied, and a large rest is passed by a seek where the input
/// allows. `nut_read_next_packet` does the same by itself. Returns 0 or `NUT_ERR_INVALID_ARGUMENT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_skip_frame(nut: *mut nut_context_tt) -> c_int {
    // SAFETY: the header's contract.
    unsafe { reading(nut, |reading, _| reading.present_frame().map(|_| reading.unread = 0)) }
}

/// In place of `nut_read_frame`: lends what is left of the frame, until the next call on the context.
/// With `nut_demuxer_init_memory` the bytes are those of the host's buffer, unless the frame (4096 bytes at most) was
/// stored without its elision header. Returns what `nut_read_frame` does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_borrow_frame(
    nut: *mut nut_context_tt,
    data: *mut *const u8,
    len: *mut usize,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, report| {
            reading.present_frame()?;
            if data.is_null() || len.is_null() {
                return Err(NULL_ARGUMENT);
            }
            let payload = match &mut reading.reader {
                _ if reading.unread == 0 => Ok(&c"".to_bytes_with_nul()[..0]),
                Reader::Nut(demuxer) => demuxer.payload(),
                other => other.payload(),
            };
            let payload =
                payload.map(ptr::from_ref).inspect_err(|error| reading.log_cut(error, report))?;
            data.write(payload.cast());
            len.write(payload.len());
            reading.unread = 0;
            Ok(())
        })
    }
}
