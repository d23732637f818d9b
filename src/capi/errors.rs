//! Error codes and their texts.

use std::ffi::{CStr, c_char, c_int};

use crate::{Error, ErrorKind};

/// What a call returns. Later releases may add codes.
#[repr(C)]
pub enum nut_errors {
    /// Success.
    NUT_ERR_NO_ERROR = 0,
    /// The input has ended. A seek still works, and if the input grows the same call goes on. Ogg and
    /// AVI may by then have given frames at guessed times, which `NUT_READ_GROWING` avoids.
    NUT_ERR_EOF = 1,
    /// The input has nothing more for now. Repeat the same call later; nothing is lost.
    NUT_ERR_EAGAIN = 2,
    /// An allocation failed.
    NUT_ERR_OUT_OF_MEM = 3,
    /// The input cannot seek. The position is as it was.
    NUT_ERR_NOT_SEEKABLE = 4,
    /// The file is malformed in a way that has no code of its own.
    NUT_ERR_GENERAL_ERROR = 5,
    /// The file's version is not 2, 3 or 4.
    NUT_ERR_BAD_VERSION = 6,
    /// A frame header is invalid.
    NUT_ERR_NOT_FRAME_NOT_N = 7,
    /// A checksum is wrong.
    NUT_ERR_BAD_CHECKSUM = 8,
    /// Frames run past `max_distance` without a startcode.
    NUT_ERR_MAX_SYNCPOINT_DISTANCE = 9,
    /// A frame is too large to go without a checksum.
    NUT_ERR_MAX_DISTANCE = 10,
    /// The input holds no usable copy of the headers, or no stream that can be read.
    NUT_ERR_NO_HEADERS = 11,
    /// Never returned: frames out of order are written and delivered.
    NUT_ERR_OUT_OF_ORDER = 12,
    /// A pts jumps too far to go without a checksum.
    NUT_ERR_MAX_PTS_DISTANCE = 13,
    /// A coded integer is too long.
    NUT_ERR_VLC_TOO_LONG = 14,
    /// Never returned: stream headers are read in any order.
    NUT_ERR_BAD_STREAM_ORDER = 15,
    /// A stream header is missing or repeated.
    NUT_ERR_NOSTREAM_STARTCODE = 16,
    /// Never returned: a file that is cut ends with `NUT_ERR_EOF`.
    NUT_ERR_BAD_EOF = 17,
    /// An argument is wrong, a call is out of turn, a frame cannot be stored, or a callback has called its own context.
    NUT_ERR_INVALID_ARGUMENT = 18,
    /// A read, a write, or a seek in an input that seeks has failed. A demuxer's call can be repeated.
    NUT_ERR_IO = 19,
    /// The input is beyond a limit, such as those of `nut_limits_tt`.
    NUT_ERR_LIMIT = 20,
    /// The input or the request is well formed, but the library cannot serve it.
    NUT_ERR_UNSUPPORTED = 21,
    /// From `nut_last_error` after `NUT_ERR_EOF`: a second file with other streams follows the first, or any second file
    /// follows AVI or bare RealAudio.
    NUT_ERR_STREAMS_CHANGED = 22,
    /// A bug in the library, which has printed its place on stderr. The context can now only be freed.
    NUT_ERR_INTERNAL = 23,
}

/// The text of each code, in order.
const TEXTS: [&CStr; 24] = [
    c"No error.",
    c"End of the input.",
    c"No input for now; try again.",
    c"Out of memory.",
    c"The input cannot seek.",
    c"The file is malformed.",
    c"The NUT version is not 2, 3 or 4.",
    c"A frame header is invalid.",
    c"A checksum is wrong.",
    c"Frames run past max_distance without a startcode.",
    c"A frame is too large to go without a checksum.",
    c"No NUT headers were found.",
    c"Frames are out of order.",
    c"A pts jumps too far to go without a checksum.",
    c"A coded integer is too long.",
    c"Stream headers are out of order.",
    c"A stream header is missing or repeated.",
    c"The input ends too soon.",
    c"An argument is invalid.",
    c"Reading or writing failed.",
    c"The input is beyond a limit on streams, packet size, frame size or info fields.",
    c"The library cannot serve this input or request.",
    c"A second file with other streams follows the first.",
    c"An internal error in the library.",
];

pub(super) fn code_of(error: &Error) -> c_int {
    use nut_errors::*;
    (match error.kind() {
        ErrorKind::Eof => NUT_ERR_EOF,
        ErrorKind::Again => NUT_ERR_EAGAIN,
        ErrorKind::OutOfMemory => NUT_ERR_OUT_OF_MEM,
        ErrorKind::NotSeekable => NUT_ERR_NOT_SEEKABLE,
        ErrorKind::Io => NUT_ERR_IO,
        ErrorKind::InvalidArgument => NUT_ERR_INVALID_ARGUMENT,
        ErrorKind::LimitExceeded => NUT_ERR_LIMIT,
        ErrorKind::Unsupported => NUT_ERR_UNSUPPORTED,
        ErrorKind::Malformed => NUT_ERR_GENERAL_ERROR,
        ErrorKind::BadVersion => NUT_ERR_BAD_VERSION,
        ErrorKind::BadFrame => NUT_ERR_NOT_FRAME_NOT_N,
        ErrorKind::BadChecksum => NUT_ERR_BAD_CHECKSUM,
        ErrorKind::StartcodeDistance => NUT_ERR_MAX_SYNCPOINT_DISTANCE,
        ErrorKind::FrameSize => NUT_ERR_MAX_DISTANCE,
        ErrorKind::PtsDistance => NUT_ERR_MAX_PTS_DISTANCE,
        ErrorKind::NoHeaders => NUT_ERR_NO_HEADERS,
        ErrorKind::IntegerTooLong => NUT_ERR_VLC_TOO_LONG,
        ErrorKind::StreamHeaders => NUT_ERR_NOSTREAM_STARTCODE,
        ErrorKind::StreamsChanged => NUT_ERR_STREAMS_CHANGED,
        ErrorKind::Internal => NUT_ERR_INTERNAL,
    }) as c_int
}

/// A static description of `code`. It is never NULL, whatever the code.
#[unsafe(no_mangle)]
pub extern "C" fn nut_error(code: c_int) -> *const c_char {
    usize::try_from(code)
        .ok()
        .and_then(|code| TEXTS.get(code).copied())
        .unwrap_or(c"Unknown error.")
        .as_ptr()
}
