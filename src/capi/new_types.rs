//! The structs and constants that the old libnut lacked. A struct that may grow starts with its own size.

use std::ffi::{c_char, c_int, c_void};

use super::nut_info_field_tt;

/// The bits of `flags` in `nut_seek` and `nut_seek_pts`.
#[repr(C)]
pub enum nut_seek_flags_tt {
    /// The time counts from the latest frame of the active streams.
    NUT_SEEK_RELATIVE = 1,
    /// Go to a keyframe at or after the target, not at or before it.
    NUT_SEEK_FORWARD = 2,
}

/// How grave a log message is.
#[repr(C)]
pub enum nut_log_level_tt {
    /// A call failed, or a frame was refused.
    NUT_LOG_ERROR = 0,
    /// Damage was passed over, or frames were written out of order.
    NUT_LOG_WARNING = 1,
    /// Something that is good to know, such as a stream that is left out.
    NUT_LOG_NOTICE = 2,
}

/// Takes a log message. `offset` is a byte of the file, or -1; `message` is ASCII or UTF-8 and lasts for the call.
pub type nut_log_callback_tt = Option<
    unsafe extern "C" fn(r#priv: *mut c_void, level: c_int, offset: i64, message: *const c_char),
>;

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
}

/// The bits of `flags` in `nut_demuxer_set_flags`.
#[repr(C)]
pub enum nut_read_flags_tt {
    /// Read any container that `nut_probe_format` knows, not NUT alone.
    NUT_READ_ANY_FORMAT = 1,
    /// `chapter_id` is unsigned, as in the NUT text of 2006-07-13.
    NUT_READ_UNSIGNED_CHAPTER_ID = 2,
}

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

/// How `nut_xiph_merge` joins three headers.
#[repr(C)]
pub enum nut_xiph_form_tt {
    /// One after the other, as "Oggless Xiph codecs" prescribes. FFmpeg does not read this.
    NUT_XIPH_PLAIN = 0,
    /// Behind their laced lengths, as in Matroska and FFmpeg.
    NUT_XIPH_LACED = 1,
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

/// The two lists that version 4 can put in front of a frame.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_side_data_tt {
    /// The length of `side`.
    pub side_count: c_int,
    /// What the decoder needs, such as SkipStart, SkipEnd or Palette.
    pub side: *const nut_info_field_tt,
    /// The length of `meta`.
    pub meta_count: c_int,
    /// What only describes the frame.
    pub meta: *const nut_info_field_tt,
}

/// A keyframe that a seek can go to.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_keyframe_tt {
    /// Its pts, in its stream's time base.
    pub pts: u64,
    /// An offset up to 15 bytes before the syncpoint that precedes it.
    pub position: u64,
}
