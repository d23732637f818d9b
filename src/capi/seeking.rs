//! Seeking, and what a seek bar needs.

use std::ffi::c_int;

use self::nut_seek_flags_tt::{NUT_SEEK_AUDIO_VIDEO, NUT_SEEK_FORWARD, NUT_SEEK_RELATIVE};
use super::context::{nut_context_tt, reading};
use super::from_c::{self, give};
use super::reading::Reading;
use super::to_c::{self, nut_keyframe_tt};
use super::types::nut_timebase_tt;
use crate::{Buf, Demux, Error, ErrorKind, Seek, Target, Timestamp};

/// The bits of `flags` in `nut_seek` and `nut_seek_pts`.
#[repr(C)]
pub enum nut_seek_flags_tt {
    /// The time counts from the latest frame of the active streams.
    NUT_SEEK_RELATIVE = 1,
    /// Go to a keyframe at or after the target, not at or before it.
    NUT_SEEK_FORWARD = 2,
    /// For `nut_seek`: subtitles, data and covers are not active, unless no other stream is. A player wants this, since
    /// their last keyframe may lie minutes before the target. No container marks a cover, so one may go unrecognised.
    NUT_SEEK_AUDIO_VIDEO = 4,
}

/// A moment: `ticks * time_base.num / time_base.den` seconds.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nut_time_tt {
    /// The number of ticks.
    pub ticks: u64,
    /// The length of a tick.
    pub time_base: nut_timebase_tt,
}

fn time_to_c(time: Timestamp) -> nut_time_tt {
    nut_time_tt { ticks: time.ticks, time_base: to_c::time_base(time.base) }
}

/// Seeks to `seconds`. `flags` has bits of `nut_seek_flags_tt`; `active_streams` lists the numbers of the streams that
/// decide where the seek lands and ends with -1, or is NULL for all.
///
/// Backward: take each active stream's last keyframe at or before the target, leaving out a stream that is at EOR
/// there. The next frame is the one of these that comes first in the file, or with none the file's first frame.
/// Forward: the next frame is the file's first keyframe of an active stream at or after the target.
/// A target computed in `double` from a keyframe's pts means that keyframe.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NOT_SEEKABLE`, `NUT_ERR_EOF` if a forward seek finds no keyframe,
/// `NUT_ERR_IO`, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if `seconds` is NaN or there is no such stream. A
/// seek that fails keeps the position.
///
/// After `NUT_ERR_EAGAIN` the seek is pending, and the same call goes on with it. Another seek, or a call for times or
/// keyframes, replaces it. Reading on drops it.
///
/// # Safety
/// `nut` is NULL or a live context. `active_streams` is NULL or readable up to a negative element.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_seek(
    nut: *mut nut_context_tt,
    seconds: f64,
    flags: c_int,
    active_streams: *const c_int,
) -> c_int {
    // SAFETY: the caller vouches for `nut` and `active_streams`.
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
                audio_video: flags & NUT_SEEK_AUDIO_VIDEO as c_int != 0,
            });
            reading.active_streams = active;
            outcome
        })
    }
}

/// Like `nut_seek`, to the exact `pts` of `stream`, with that stream alone active. `flags` is 0 or `NUT_SEEK_FORWARD`.
/// Returns the codes of `nut_seek`, and `NUT_ERR_INVALID_ARGUMENT` for any other flag.
///
/// # Safety
/// `nut` is NULL or a live context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_seek_pts(
    nut: *mut nut_context_tt,
    stream: c_int,
    pts: u64,
    flags: c_int,
) -> c_int {
    let seek = |reading: &mut Reading, _: &mut _| {
        let streams = [stream as u32 as usize];
        let known = reading
            .reader
            .streams()
            .get(streams[0])
            .filter(|_| flags & !(NUT_SEEK_FORWARD as c_int) == 0);
        let base = known
            .ok_or(Error::argument(&"there is no such stream, or the flags are not 0 or forward"))?
            .time_base;
        reading.seek(&Seek {
            target: Target::Exact(base.at(pts)),
            forward: flags != 0,
            streams: Some(&streams),
            audio_video: false,
        })
    };
    // SAFETY: the caller vouches for `nut`.
    unsafe { reading(nut, seek) }
}

/// Tells where the latest seek that succeeded has landed: the stream and the pts of the frame that came, or comes,
/// first after it. It reads nothing.
/// Returns 0, `NUT_ERR_INVALID_ARGUMENT` if no seek has succeeded, or `NUT_ERR_EOF` if the file has no frame.
///
/// # Safety
/// `nut` is NULL or a live context. `stream` and `time` are each NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_seek_landing(
    nut: *mut nut_context_tt,
    stream: *mut c_int,
    time: *mut nut_time_tt,
) -> c_int {
    // SAFETY: the caller vouches for `nut`, `stream` and `time`.
    unsafe {
        reading(nut, |reading, _| {
            let landing = reading.reader.landing().ok_or(match reading.has_sought {
                true => Error::new(ErrorKind::Eof, &"the file has no frame"),
                false => Error::argument(&"this call must follow a seek that has succeeded"),
            })?;
            give(stream, landing.stream as c_int);
            give(time, time_to_c(landing.time));
            Ok(())
        })
    }
}

/// Gives when the file starts and ends, for any container. The length to show a user is `end` less `start`. Either
/// pointer may be NULL, and that time is then not looked for. The position is kept.
///
/// `start` is the lowest pts of the sound and pictures, leaving out covers. `end` is where the last frame ends, less
/// any samples that are trimmed. A frame whose codec tells no length lasts as long as the one before it.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NOT_SEEKABLE`, `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM`.
///
/// # Safety
/// `nut` is NULL or a live context. `start` and `end` are each NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_time_range(
    nut: *mut nut_context_tt,
    start: *mut nut_time_tt,
    end: *mut nut_time_tt,
) -> c_int {
    // SAFETY: the caller vouches for `nut`, `start` and `end`.
    unsafe {
        reading(nut, |reading, _| {
            // Asking for the start again would replace the pending search for the end.
            let first = match reading.pending_range_start.take() {
                None if !start.is_null() => Some(reading.reader.start_time()?),
                known => known,
            };
            if !end.is_null() {
                let last = reading.reader.end_time().inspect_err(|error| {
                    reading.pending_range_start =
                        first.filter(|_| error.kind() == ErrorKind::Again);
                })?;
                give(end, time_to_c(last));
            }
            if let Some(first) = first {
                give(start, time_to_c(first));
            }
            Ok(())
        })
    }
}

/// Gives the file's highest pts, and its time base, for any container. That is where the last frame starts, so a player
/// should show `nut_time_range` instead. If neither the headers nor an index tell it, it is searched for, and the
/// position is kept. RealMedia on a pipe gives the length that its header states.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NOT_SEEKABLE`, `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM`.
///
/// # Safety
/// `nut` is NULL or a live context. `max_pts` and `time_base` are each NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_duration(
    nut: *mut nut_context_tt,
    max_pts: *mut u64,
    time_base: *mut nut_timebase_tt,
) -> c_int {
    // SAFETY: the caller vouches for `nut`, `max_pts` and `time_base`.
    unsafe {
        reading(nut, |reading, _| {
            let time = reading.reader.duration()?;
            give(max_pts, time.ticks);
            give(time_base, to_c::time_base(time.base));
            Ok(())
        })
    }
}

/// Lists the keyframes of `stream` that a seek can go to, for any container. In NUT these are the first after each
/// syncpoint, which for video is nearly always every keyframe. Without an index the whole file is read once; the
/// position is kept. The list lasts until the next such call.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NOT_SEEKABLE`, `NUT_ERR_IO`, `NUT_ERR_OUT_OF_MEM`, or
/// `NUT_ERR_INVALID_ARGUMENT` if there is no such stream.
///
/// # Safety
/// `nut` is NULL or a live context. `keyframes` and `count` are each NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_keyframes(
    nut: *mut nut_context_tt,
    stream: c_int,
    keyframes: *mut *const nut_keyframe_tt,
    count: *mut usize,
) -> c_int {
    // SAFETY: the caller vouches for `nut`, `keyframes` and `count`.
    unsafe {
        reading(nut, |Reading { reader, keyframes: list, .. }, _| {
            let mut found = Buf::new(list.heap());
            reader.list_keyframes(stream as u32 as usize, &mut found)?;
            list.clear();
            list.reserve_exact(found.len())?;
            for key in found.iter() {
                list.push(nut_keyframe_tt { pts: key.pts, position: key.position })?;
            }
            give(keyframes, list.as_ptr());
            give(count, list.len());
            Ok(())
        })
    }
}
