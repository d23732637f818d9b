//! What a muxer's host must know of a codec's B-frames.

use std::ffi::c_int;

use super::from_c::{self, NULL_ARGUMENT};
use super::panics::contain_as_code;
use super::types::nut_stream_header_tt;
use crate::Heap;
use crate::codec::decode_delay;

/// Sets `stream->decode_delay` to what the stream's codec needs, for a host whose encoder does not tell it. Call it
/// before the muxer's init, with the rest of `stream` filled in. `frame` is the stream's first frame, which may have
/// headers that `codec_specific` lacks; it may be empty. H.264 and HEVC that do not state their delay get 4.
///
/// Having no context, it works in memory from the C library's `malloc`.
/// Returns 0, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if `stream` is NULL or has a bad time base or a
/// negative length, size or rate.
///
/// # Safety
/// `stream` is NULL, or is readable and writable and has the fields of its class set, `fourcc_len` readable bytes at
/// `fourcc`, and `codec_specific_len` at `codec_specific`. `frame` is NULL or has `len` readable bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_find_decode_delay(
    stream: *mut nut_stream_header_tt,
    frame: *const u8,
    len: usize,
) -> c_int {
    let find = || {
        if stream.is_null() {
            return Err(NULL_ARGUMENT);
        }
        // SAFETY: `stream` is not NULL. The caller vouches for it, for what it points to, and for `len` bytes at
        // `frame`.
        unsafe {
            (*stream).decode_delay = 0;
            let described = from_c::stream(stream, Heap::GLOBAL)?;
            let delay = decode_delay(&described, from_c::bytes(frame, len)?, Heap::GLOBAL)?;
            (*stream).decode_delay = delay as c_int;
        }
        Ok(())
    };
    contain_as_code(find)
}
