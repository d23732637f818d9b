//! The types that have grown in nut.h, as Rust programs know them from the release that first had each.
//!
//! A C program does not notice a new constant, or a new field at the end of a struct that starts with its size. A Rust
//! program that matches the enum or spells out the struct does. So these keep their names and never change, and the
//! present ones are in [`latest`](super::latest). The exports take pointers to these, and use as many bytes as `size`
//! says.

use std::ffi::{c_char, c_int, c_void};

use super::error_reporter::nut_log_callback_tt;

#[repr(C)]
pub enum nut_errors {
    NUT_ERR_NO_ERROR = 0,
    NUT_ERR_EOF = 1,
    NUT_ERR_EAGAIN = 2,
    NUT_ERR_OUT_OF_MEM = 3,
    NUT_ERR_NOT_SEEKABLE = 4,
    NUT_ERR_GENERAL_ERROR = 5,
    NUT_ERR_BAD_VERSION = 6,
    NUT_ERR_NOT_FRAME_NOT_N = 7,
    NUT_ERR_BAD_CHECKSUM = 8,
    NUT_ERR_MAX_SYNCPOINT_DISTANCE = 9,
    NUT_ERR_MAX_DISTANCE = 10,
    NUT_ERR_NO_HEADERS = 11,
    NUT_ERR_OUT_OF_ORDER = 12,
    NUT_ERR_MAX_PTS_DISTANCE = 13,
    NUT_ERR_VLC_TOO_LONG = 14,
    NUT_ERR_BAD_STREAM_ORDER = 15,
    NUT_ERR_NOSTREAM_STARTCODE = 16,
    NUT_ERR_BAD_EOF = 17,
    NUT_ERR_INVALID_ARGUMENT = 18,
    NUT_ERR_IO = 19,
    NUT_ERR_LIMIT = 20,
    NUT_ERR_UNSUPPORTED = 21,
    NUT_ERR_STREAMS_CHANGED = 22,
}

#[repr(C)]
pub enum nut_write_flags_tt {
    NUT_WRITE_PIPE = 1,
    NUT_WRITE_BROADCAST = 2,
    NUT_WRITE_UNSIGNED_CHAPTER_ID = 4,
}

#[repr(C)]
pub enum nut_seek_flags_tt {
    NUT_SEEK_RELATIVE = 1,
    NUT_SEEK_FORWARD = 2,
}

#[repr(C)]
pub enum nut_read_flags_tt {
    NUT_READ_ANY_FORMAT = 1,
    NUT_READ_UNSIGNED_CHAPTER_ID = 2,
}

#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_muxer_extras_tt {
    pub size: usize,
    pub profile: c_int,
    pub flags: c_int,
    pub log: nut_log_callback_tt,
    pub log_priv: *mut c_void,
}

#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_frame_details_tt {
    pub size: usize,
    pub dts: i64,
    pub position: u64,
    pub after_loss: c_int,
}

#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_stream_details_tt {
    pub size: usize,
    pub codec: *const c_char,
    pub pixel_format: *const c_char,
    pub sample_format: *const c_char,
    pub language: *const c_char,
    pub title: *const c_char,
    pub extradata: *const u8,
    pub extradata_len: usize,
    pub palette: *const u8,
    pub bit_rate: i64,
    pub channel_mask: u64,
    pub palette_colors: c_int,
    pub block_size: c_int,
    pub bits_per_sample: c_int,
    pub color_matrix: c_int,
    pub color_range: c_int,
    pub frame_rate_num: c_int,
    pub frame_rate_den: c_int,
    pub disposition: c_int,
}
