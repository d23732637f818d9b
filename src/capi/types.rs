//! The structs and constants of the old libnut. Their layout is frozen.

use std::ffi::{c_char, c_int, c_longlong, c_void};

/// An offset in the input. `nut.h.in` defines it for each platform.
///
/// cbindgen:ignore
pub type nut_off_tt = i64;

/// cbindgen:ignore
#[doc(hidden)]
pub type off_t = nut_off_tt;

/// The version of the NUT format that a muxer writes by default.
pub const NUT_VERSION: c_int = 3;

/// What a stream carries.
#[repr(C)]
pub enum nut_stream_class_tt {
    /// Pictures.
    NUT_VIDEO_CLASS = 0,
    /// Sound.
    NUT_AUDIO_CLASS = 1,
    /// Subtitles.
    NUT_SUBTITLE_CLASS = 2,
    /// Anything else.
    NUT_USERDATA_CLASS = 3,
}

/// The bits of `nut_packet_tt.flags`.
#[repr(C)]
pub enum nut_frame_flags_tt {
    /// Decoding can start at this frame.
    NUT_FLAG_KEY = 1,
    /// An empty keyframe that ends the stream's relevance until its next frame.
    NUT_FLAG_EOR = 2,
}

/// Where all of a context's memory comes from. Any call may fail.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nut_alloc_tt {
    /// NULL means the C library's three functions, and the other two fields are then not read.
    pub malloc: Option<unsafe extern "C" fn(size: usize) -> *mut c_void>,
    /// Never called with a NULL pointer or a size of 0.
    pub realloc: Option<unsafe extern "C" fn(ptr: *mut c_void, size: usize) -> *mut c_void>,
    /// Never called with a NULL pointer.
    pub free: Option<unsafe extern "C" fn(ptr: *mut c_void)>,
}

/// The length of a tick: `num / den` seconds. The muxer reduces it to lowest terms.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_timebase_tt {
    /// Above 0.
    pub num: c_int,
    /// Above 0.
    pub den: c_int,
}

/// One stream. The muxer reads only the fields that apply to its class.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_stream_header_tt {
    /// A `nut_stream_class_tt`; -1 ends an array. A demuxer lists a stream of any other class, but gives none of its
    /// frames.
    pub r#type: c_int,
    /// The bytes of `fourcc`. A muxer takes 2 or 4.
    pub fourcc_len: c_int,
    /// The codec's tag, with no NUL.
    pub fourcc: *mut u8,
    /// The unit of the stream's pts.
    pub time_base: nut_timebase_tt,
    /// Non-zero if there is exactly one frame a tick.
    pub fixed_fps: c_int,
    /// How many frames the decoder holds back: 0 without B-frames, at most 999.
    pub decode_delay: c_int,
    /// The length of `codec_specific`.
    pub codec_specific_len: c_int,
    /// The codec's global header.
    pub codec_specific: *mut u8,
    /// Demuxer: the file's highest pts in this stream's time base if the headers or an index tell it, else 0.
    /// `nut_time_range` also works without an index.
    pub max_pts: u64,
    /// Video: the coded width, above 0.
    pub width: c_int,
    /// Video: the coded height, above 0.
    pub height: c_int,
    /// Video: the width of a pixel against `sample_height`; both are 0 if unknown.
    pub sample_width: c_int,
    /// Video: the height of a pixel.
    pub sample_height: c_int,
    /// Video: 0 unknown, 1 Rec. 601, 2 Rec. 709; 17 and 18 are the same with full range.
    pub colorspace_type: c_int,
    /// Audio: samples in `samplerate_denom` seconds.
    pub samplerate_num: c_int,
    /// Audio: nearly always 1.
    pub samplerate_denom: c_int,
    /// Audio: the number of channels.
    pub channel_count: c_int,
}

/// A name and its value.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nut_info_field_tt {
    /// "v" (unsigned), "s" (signed), "r" (rational), "t" (time), "UTF-8" (text), or the name of a binary type.
    pub r#type: [c_char; 7],
    /// The name, with a NUL after it. A muxer stores 63 bytes at most. A name that is too long is cut between two
    /// characters.
    pub name: [c_char; 65],
    /// The number; for text and binary types, the length of `data`.
    pub val: i64,
    /// For "r": the denominator of `val`.
    pub den: c_int,
    /// For "t": the unit of `val`.
    pub tb: nut_timebase_tt,
    /// For text and binary types: the bytes. They need no NUL after them.
    pub data: *mut u8,
}

/// Fields that describe the file, a stream or a chapter.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_info_packet_tt {
    /// The number of fields; -1 ends an array.
    pub count: c_int,
    /// The stream described, plus 1; 0 for all streams.
    pub stream_id_plus1: c_int,
    /// 0 for the whole file, above 0 for a chapter, below 0 for any other span of time.
    pub chapter_id: c_int,
    /// The unit of the next two fields. When `chapter_id` is 0 they are the start and the length of the whole file: set
    /// this to 0/0 if there is no length. A muxer then stores them only if this is a stream's time base, or is positive
    /// and in lowest terms, and never fails because of them.
    pub chapter_tb: nut_timebase_tt,
    /// When the chapter starts.
    pub chapter_start: u64,
    /// How long it lasts.
    pub chapter_len: u64,
    /// `count` fields.
    pub fields: *mut nut_info_field_tt,
}

/// The header of a frame.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_packet_tt {
    /// The length of the payload.
    pub len: c_int,
    /// The number of the stream.
    pub stream: c_int,
    /// When the frame is presented, in the stream's time base. The muxer refuses a negative one.
    pub pts: u64,
    /// `NUT_FLAG_KEY` and `NUT_FLAG_EOR`.
    pub flags: c_int,
    /// Read only when a muxer is to reorder: a promise of this stream's next pts, which lets the other streams' frames
    /// be written while this one is silent; or 0 if unknown.
    pub next_pts: i64,
}

/// Where a muxer writes. It never seeks.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nut_output_stream_tt {
    /// Passed to `write`; a `FILE *` if that is NULL.
    pub r#priv: *mut c_void,
    /// Returns the bytes taken, and is called again for any rest. 0 or less ends all writing.
    pub write:
        Option<unsafe extern "C" fn(r#priv: *mut c_void, len: usize, buf: *const u8) -> c_int>,
}

/// For old hosts; a new program leaves `fti` NULL. An entry of a table of frame codes: `count` codes with the sizes
/// `size`, `size + 1` and so on. Code 'N' is skipped.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_frame_table_input_tt {
    /// The frame flags of the NUT specification; -1 ends an array.
    pub flag: c_int,
    /// The step from the stream's last pts.
    pub pts: c_int,
    /// The stream, below 250.
    pub stream: c_int,
    /// What a frame header's `data_size_msb` is multiplied by.
    pub mul: c_int,
    /// The size of the first code.
    pub size: c_int,
    /// The number of codes.
    pub count: c_int,
}

/// The options of a muxer.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nut_muxer_opts_tt {
    /// Where the file goes. `nut_muxer_init_fd` does not read it.
    pub output: nut_output_stream_tt,
    /// Where memory comes from.
    pub alloc: nut_alloc_tt,
    /// Non-zero: end the file with an index.
    pub write_index: c_int,
    /// Non-zero: real-time mode, with no index, no spare headers and no hold-back. Init makes one write, the whole
    /// start of the stream. Each frame, with any syncpoint before it, is then one write, made before its call returns
    /// unless the frame waits to be reordered.
    pub realtime_stream: c_int,
    /// The most bytes between startcodes, brought within 32 to 65536. 0 means 32768, which is advised.
    pub max_distance: c_int,
    /// A table of frame codes, for old hosts. Leave it NULL: the codes are then learnt from the first frames, which are
    /// held back until then. In real time they are guessed from the streams.
    pub fti: *mut nut_frame_table_input_tt,
}

/// Where a demuxer reads.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nut_input_stream_tt {
    /// Passed to the callbacks; a `FILE *` if `read` is NULL, and the other fields are then not read.
    pub r#priv: *mut c_void,
    /// Returns the bytes read, or `(size_t)-1` for a failure; see `nut_demuxer_init`. By default it is asked only for
    /// bytes that are needed or known to exist, so it may block until the request is filled. With `NUT_READ_IN_BLOCKS`
    /// it is asked for more, and must return what has arrived.
    pub read: Option<unsafe extern "C" fn(r#priv: *mut c_void, len: usize, buf: *mut u8) -> usize>,
    /// Like `lseek`: returns the new position, or a negative number. NULL means that the input cannot seek.
    pub seek: Option<
        unsafe extern "C" fn(r#priv: *mut c_void, pos: c_longlong, whence: c_int) -> nut_off_tt,
    >,
    /// Asked after a short read, or with `NUT_READ_IN_BLOCKS` after an empty one: 0 gives `NUT_ERR_EAGAIN`; anything
    /// else, or a NULL callback, gives `NUT_ERR_EOF`.
    pub eof: Option<unsafe extern "C" fn(r#priv: *mut c_void) -> c_int>,
    /// Where the input stands at the start. A `FILE *` is asked instead.
    pub file_pos: nut_off_tt,
}

/// The options of a demuxer.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nut_demuxer_opts_tt {
    /// Where the file comes from. Only `nut_demuxer_init` reads it.
    pub input: nut_input_stream_tt,
    /// Where memory comes from.
    pub alloc: nut_alloc_tt,
    /// Non-zero: load the index with the headers.
    pub read_index: c_int,
    /// Non-zero: remember syncpoints, to shorten seeks without an index.
    pub cache_syncpoints: c_int,
    /// Passed to `new_info`.
    pub info_priv: *mut c_void,
    /// If not NULL, called for each new info packet among the frames. The packet lasts for the call.
    pub new_info: Option<unsafe extern "C" fn(r#priv: *mut c_void, info: *mut nut_info_packet_tt)>,
}
