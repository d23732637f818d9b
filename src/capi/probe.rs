//! Telling a container by its first bytes.

use std::ffi::c_int;

use super::from_c;
use super::panics::contain;
use crate::formats::Format;

/// A container.
#[repr(C)]
pub enum nut_format_tt {
    /// None that the library reads.
    NUT_FORMAT_UNKNOWN = 0,
    /// NUT of version 2, 3 or 4.
    NUT_FORMAT_NUT = 1,
    /// The NUT draft of 2004.
    NUT_FORMAT_NUT_2004 = 2,
    /// Ogg.
    NUT_FORMAT_OGG = 3,
    /// AVI.
    NUT_FORMAT_AVI = 4,
    /// RealMedia, or bare RealAudio.
    NUT_FORMAT_REALMEDIA = 5,
}

/// Returns the `nut_format_tt` of the file that starts with the `len` bytes at `data`. 64 are enough, unless junk comes
/// first.
///
/// # Safety
/// `data` is NULL or has `len` readable bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_probe_format(data: *const u8, len: usize) -> c_int {
    // SAFETY: the caller vouches for `data`.
    let bytes = unsafe { from_c::bytes(data, len) }.unwrap_or_default();
    (match contain(|| Ok(Format::probe(bytes))).ok().flatten() {
        None => nut_format_tt::NUT_FORMAT_UNKNOWN,
        Some(Format::Nut) => nut_format_tt::NUT_FORMAT_NUT,
        #[cfg(feature = "draft2004")]
        Some(Format::Draft2004) => nut_format_tt::NUT_FORMAT_NUT_2004,
        #[cfg(feature = "ogg")]
        Some(Format::Ogg) => nut_format_tt::NUT_FORMAT_OGG,
        #[cfg(feature = "avi")]
        Some(Format::Avi) => nut_format_tt::NUT_FORMAT_AVI,
        #[cfg(feature = "realmedia")]
        Some(Format::RealMedia) => nut_format_tt::NUT_FORMAT_REALMEDIA,
    }) as c_int
}
