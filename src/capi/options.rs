//! The options of muxers and demuxers that the frozen structs have no room for. A struct here starts with its own
//! size, so it may grow.

use std::ffi::{c_int, c_void};

use super::error_reporter::nut_log_callback_tt;
use super::first_release::nut_stream_details_tt;

/// The dialect that a muxer writes.
#[repr(C)]
pub enum nut_profile_tt {
    /// Version 3 with the additions of 2008, as FFmpeg writes it.
    NUT_PROFILE_V3 = 0,
    /// Version 3 without elision headers, for a reader of the 2006 text.
    NUT_PROFILE_2006 = 1,
    /// Version 2, the only one that the old libnut opens.
    NUT_PROFILE_V2 = 2,
    /// Version 4, which stores side data.
    NUT_PROFILE_V4 = 3,
}

/// The bits of `nut_muxer_extras_tt.flags`.
#[repr(C)]
pub enum nut_write_flags_tt {
    /// Version 4 only: one syncpoint, no spare headers and no index. The file can neither seek nor recover.
    NUT_WRITE_PIPE = 1,
    /// Version 4 only: each syncpoint tells the latest time at which it may be sent.
    NUT_WRITE_BROADCAST = 2,
    /// `chapter_id` is unsigned, as in the NUT text of 2006-07-13.
    NUT_WRITE_UNSIGNED_CHAPTER_ID = 4,
    /// Bound the hold-back by bytes alone, not by time, so that the frame codes are learnt from more frames and the
    /// output goes in whole blocks. It suits a host that copies a file, but not a recorder, which would lose more if it
    /// died.
    NUT_WRITE_LONG_SAMPLE = 8,
}

/// The bits of `flags` in `nut_demuxer_set_flags`.
#[repr(C)]
pub enum nut_read_flags_tt {
    /// Read any container that `nut_probe_format` knows, not NUT alone.
    NUT_READ_ANY_FORMAT = 1,
    /// `chapter_id` is unsigned, as in the NUT text of 2006-07-13.
    NUT_READ_UNSIGNED_CHAPTER_ID = 2,
    /// Work out each frame's duration from the first frame on, not from the first call of `nut_frame_details`.
    NUT_READ_DURATIONS = 4,
    /// Each call of the read callback is costly, and returns what has arrived instead of waiting to fill the request,
    /// as `recv` and `SSL_read` do. It is then read like a descriptor: see `nut_demuxer_init_fd`. `eof` is asked only
    /// after a count of 0, and `seek` must be NULL or return a negative number unless it has really moved. A count of
    /// -1 gives `NUT_ERR_IO`. The flag does nothing for other inputs.
    NUT_READ_IN_BLOCKS = 8,
    /// The input is still being written, so its end is only `NUT_ERR_EAGAIN` until `nut_end_input`, and no frame is
    /// given early or cut. Seeks, durations and the time range do not wait: they answer for what is there.
    NUT_READ_GROWING = 16,
}

/// More options for a muxer. Zero it, then set `size` and what you need.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_muxer_extras_tt {
    /// `sizeof` this struct.
    pub size: usize,
    /// A `nut_profile_tt`.
    pub profile: c_int,
    /// Bits of `nut_write_flags_tt`.
    pub flags: c_int,
    /// As in `nut_set_log_callback`. It also hears why init fails.
    pub log: nut_log_callback_tt,
    /// Passed to `log`.
    pub log_priv: *mut c_void,
    /// NULL, or an array with an element for each stream. What an element sets is stored in the stream's header or
    /// info, and prevails over them. If it names a codec or format, the stream's `fourcc_len` may be 0.
    pub stream_details: *const nut_stream_details_tt,
}

/// The most that a demuxer accepts. A field that is 0 keeps its default.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_limits_tt {
    /// `sizeof` this struct.
    pub size: usize,
    /// Streams in a file; 65536 by default.
    pub streams: usize,
    /// Bytes in one header, info or index packet; 256 MiB by default.
    pub packet_bytes: usize,
    /// Bytes in one frame; `INT_MAX` by default and at most.
    pub frame_bytes: usize,
    /// Info packets after the headers, counted together with their fields; 1048576 by default.
    pub info_fields: usize,
}
