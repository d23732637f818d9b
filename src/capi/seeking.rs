//! Seeking, and what a seek bar needs.

use std::ffi::c_int;

use self::nut_seek_flags_tt::{NUT_SEEK_FORWARD, NUT_SEEK_RELATIVE};
use super::context::{nut_context_tt, reading};
use super::from_c::{self, give};
use super::reading::Reading;
use super::to_c::{self, nut_keyframe_tt};
use super::types::nut_timebase_tt;
use crate::{Buf, Demux, Error, Seek, Target};

/// The bits of `flags` in `nut_seek` and `nut_seek_pts`.
#[repr(C)]
pub enum nut_seek_flags_tt {
    /// The time counts from the latest frame of the active streams.
    NUT_SEEK_RELATIVE = 1,
    /// Go to a keyframe at or after the target, not at or before it.
    NUT_SEEK_FORWARD = 2,
}

/// Seeks to `seconds`. `flags` has bits of `nut_seek_flags_tt`; `active_streams` ends with -1, or is NULL for all.
///
/// Backward: take each active stream's last keyframe at or before the target, leaving out a stream that is at EOR
/// there. The next frame is the one of these that comes first in the file, or with none the file's first frame.
/// Forward: the next frame is the file's first keyframe of an active stream at or after the target.
/// A target computed in `double` from a keyframe's pts means that keyframe.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NOT_SEEKABLE`, `NUT_ERR_EOF` if a forward seek finds no keyframe,
/// `NUT_ERR_INVALID_ARGUMENT`, `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM`. A seek that fails keeps the position.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_seek(
    nut: *mut nut_context_tt,
    seconds: f64,
    flags: c_int,
    active_streams: *const c_int,
) -> c_int {
    // SAFETY: the header's contract.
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
            });
            reading.active_streams = active;
            outcome
        })
    }
}

/// Like `nut_seek`, to the exact `pts` of `stream`, with that stream alone active. `flags` is 0 or `NUT_SEEK_FORWARD`.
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
        })
    };
    // SAFETY: the header's contract.
    unsafe { reading(nut, seek) }
}

/// Gives the file's highest pts, and its time base, for any container. If neither the headers nor an index tell it, it
/// is searched for, and the position is kept.
/// Returns what `nut_seek` does, or `NUT_ERR_UNSUPPORTED` if the file has no way to tell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_duration(
    nut: *mut nut_context_tt,
    max_pts: *mut u64,
    time_base: *mut nut_timebase_tt,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, _| {
            reading.durations.release_reader()?;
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
/// Returns what `nut_seek` does, or `NUT_ERR_UNSUPPORTED` if the file has no way to tell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_keyframes(
    nut: *mut nut_context_tt,
    stream: c_int,
    keyframes: *mut *const nut_keyframe_tt,
    count: *mut usize,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |Reading { reader, keyframes: list, durations, .. }, _| {
            durations.release_reader()?;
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
