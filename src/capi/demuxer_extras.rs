//! The demuxer's functions that the old libnut lacked.

use std::ffi::c_int;
use std::ptr;

use super::context::reading;
use super::from_c::{self, NULL_ARGUMENT, give};
use super::host_io::HostSource;
use super::nut_read_flags_tt::{NUT_READ_ANY_FORMAT, NUT_READ_UNSIGNED_CHAPTER_ID};
use super::nut_seek_flags_tt::NUT_SEEK_FORWARD;
use super::panics::contain;
use super::reading::{Details, Reading, create};
use super::{
    nut_context_tt, nut_demuxer_opts_tt, nut_format_tt, nut_frame_details_tt, nut_keyframe_tt,
    nut_limits_tt, nut_side_data_tt, nut_timebase_tt, to_c,
};
use crate::formats::{Format, Reader, Undecided};
use crate::{Demux, Error, ErrorKind, Limits, Result, Seek, Target};

impl Reading {
    fn unopened(&mut self) -> Result<&mut Undecided<HostSource>> {
        match &mut self.reader {
            Reader::Undecided(undecided) => Ok(undecided),
            _ => Err(Error::argument(&"this call must come before nut_read_headers")),
        }
    }

    #[inline]
    fn present_frame(&self) -> Result<Details> {
        self.frame.ok_or(Error::argument(&"this call must follow nut_read_next_packet"))
    }
}

const NUT_ONLY: Error = Error::new(
    ErrorKind::Unsupported,
    &"this is known only of a NUT file whose headers have been read",
);

/// The `nut_format_tt` of the file that starts with these `len` bytes. 64 are enough, unless junk comes first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_probe_format(data: *const u8, len: usize) -> c_int {
    // SAFETY: the header's contract.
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

/// Makes a demuxer of the `len` bytes at `data`, such as a mapped file. They must stay as they are until uninit.
/// `opts->input` is not read; NULL for `opts` means the C library's memory, the index and the cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_init_memory(
    opts: *const nut_demuxer_opts_tt,
    data: *const u8,
    len: usize,
) -> *mut nut_context_tt {
    // SAFETY: the header's contract; zero bits make NULL pointers.
    unsafe {
        let defaults =
            nut_demuxer_opts_tt { read_index: 1, cache_syncpoints: 1, ..std::mem::zeroed() };
        let opts = if opts.is_null() { &raw const defaults } else { opts };
        create(opts, || from_c::bytes(data, len).map(HostSource::from_memory))
    }
}

/// Sets bits of `nut_read_flags_tt`, before `nut_read_headers`. With `NUT_READ_ANY_FORMAT` the same calls read Ogg,
/// AVI, RealMedia and the NUT draft of 2004; of these, only RealMedia seeks. Returns 0 or `NUT_ERR_INVALID_ARGUMENT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_set_flags(nut: *mut nut_context_tt, flags: c_int) -> c_int {
    let set = |reading: &mut Reading, _: &mut _| {
        if flags >> 2 != 0 {
            return Err(Error::argument(&"the demuxer's flags have an unknown bit"));
        }
        let undecided = reading.unopened()?;
        undecided.any_format = flags & NUT_READ_ANY_FORMAT as c_int != 0;
        undecided.options.unsigned_chapter_id = flags & NUT_READ_UNSIGNED_CHAPTER_ID as c_int != 0;
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { reading(nut, set) }
}

/// Sets the limits, before `nut_read_headers`. Returns 0 or `NUT_ERR_INVALID_ARGUMENT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_set_limits(
    nut: *mut nut_context_tt,
    limits: *const nut_limits_tt,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, _| {
            let (given, defaults) = (from_c::sized(limits)?, Limits::default());
            let choose = |given: usize, default| {
                if given == 0 { default } else { given.min(c_int::MAX as usize) }
            };
            reading.unopened()?.options.limits = Limits {
                streams: choose(given.streams, defaults.streams),
                packet_bytes: choose(given.packet_bytes, defaults.packet_bytes),
                frame_bytes: choose(given.frame_bytes, defaults.frame_bytes),
                info_fields: choose(given.info_fields, defaults.info_fields),
            };
            Ok(())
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

/// Gives the file's highest pts, and its time base. Without an index it is looked for near the end, and the position
/// is kept. Returns what `nut_seek` does, or `NUT_ERR_UNSUPPORTED` if another container's headers do not tell it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_duration(
    nut: *mut nut_context_tt,
    max_pts: *mut u64,
    time_base: *mut nut_timebase_tt,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, _| {
            let time = match &mut reading.reader {
                Reader::Nut(demuxer) => demuxer.duration()?,
                other => other.max_pts().ok_or(NUT_ONLY)?,
            };
            give(max_pts, time.ticks);
            give(time_base, to_c::time_base(time.base));
            Ok(())
        })
    }
}

/// Lists the first keyframe of `stream` after each syncpoint, which for video is nearly always every keyframe.
/// Without an index the whole file is read once; the position is kept. The list lasts until the next such call.
/// Returns what `nut_seek` does, or `NUT_ERR_UNSUPPORTED` for another container.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_keyframes(
    nut: *mut nut_context_tt,
    stream: c_int,
    keyframes: *mut *const nut_keyframe_tt,
    count: *mut usize,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |Reading { reader, keyframes: list, .. }, _| {
            let Reader::Nut(demuxer) = reader else { return Err(NUT_ONLY) };
            list.clear();
            for key in demuxer.keyframes(stream as u32 as usize)? {
                list.push(nut_keyframe_tt { pts: key.pts, position: key.position })?;
            }
            give(keyframes, list.as_ptr());
            give(count, list.len());
            Ok(())
        })
    }
}

/// Counts the damaged regions passed over so far, and their bytes. An input that ended in the middle of a frame has a
/// last region for that, until it grows. Either pointer may be NULL. Returns 0 or `NUT_ERR_INVALID_ARGUMENT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_damage_counts(
    nut: *mut nut_context_tt,
    regions: *mut u64,
    bytes: *mut u64,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, _| {
            give(regions, reading.reader.damage().regions());
            give(bytes, reading.reader.damage().bytes());
            Ok(())
        })
    }
}

/// Gives the place of damaged region `number`, counted from 0 in file order. The first 1024 are kept; the log
/// callback hears of all. Returns 0, or `NUT_ERR_EOF` beyond the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_damage_region(
    nut: *mut nut_context_tt,
    number: usize,
    offset: *mut u64,
    len: *mut u64,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, _| {
            let region = reading.reader.damage().iter().nth(number).ok_or(Error::EOF)?;
            give(offset, region.offset);
            give(len, region.len);
            Ok(())
        })
    }
}
