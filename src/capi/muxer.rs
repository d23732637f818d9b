//! The muxer's functions.

use std::ffi::c_int;
use std::ptr;

use super::context::{self, Role, nut_context_tt, writing};
use super::details::store_details;
use super::error_reporter::ErrorReporter;
use super::file_length::StreamTimeBases;
use super::first_release;
use super::from_c::{self, NULL_ARGUMENT};
use super::host_io::HostSink;
use super::options::nut_muxer_extras_tt;
use super::options::nut_profile_tt::*;
use super::options::nut_write_flags_tt::*;
use super::panics::contain;
use super::to_c::nut_side_data_tt;
use super::types::{
    nut_frame_table_input_tt, nut_info_packet_tt, nut_muxer_opts_tt, nut_packet_tt,
    nut_stream_header_tt,
};
use super::writing::Writing;
use crate::{Error, Heap, Muxer, Packet, Profile, Result, WriteOptions, guess_frame_codes};

fn profile(extras: &nut_muxer_extras_tt) -> Result<Profile> {
    let (pipe, broadcast) = (
        extras.flags & NUT_WRITE_PIPE as c_int != 0,
        extras.flags & NUT_WRITE_BROADCAST as c_int != 0,
    );
    let profiles = [
        (NUT_PROFILE_V3 as c_int, Profile::Version3),
        (NUT_PROFILE_2006 as c_int, Profile::Syntax2006),
        (NUT_PROFILE_V2 as c_int, Profile::Version2),
        (NUT_PROFILE_V4 as c_int, Profile::Version4 { pipe, broadcast }),
    ];
    match profiles.iter().find(|(number, _)| *number == extras.profile) {
        _ if extras.flags >> 4 != 0 => {
            Err(Error::argument(&"the muxer's flags have an unknown bit"))
        }
        Some(&(_, profile))
            if matches!(profile, Profile::Version4 { .. }) || !(pipe || broadcast) =>
        {
            Ok(profile)
        }
        Some(_) => Err(Error::argument(&"pipe and broadcast mode need NUT_PROFILE_V4")),
        None => Err(Error::argument(&"there is no such profile")),
    }
}

/// For old hosts; a new program calls `nut_muxer_init_fd` or `nut_muxer_init_ex`. It is `nut_muxer_init_ex` with NULL
/// for `extras`. Returns NULL where that call does.
///
/// # Safety
/// `opts`, `streams` and `info` are as `nut_muxer_init_fd` requires. In `opts->output`, `write` can be called with
/// `priv` until uninit, or the `FILE *` stays open until then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_init(
    opts: *const nut_muxer_opts_tt,
    streams: *const nut_stream_header_tt,
    info: *const nut_info_packet_tt,
) -> *mut nut_context_tt {
    // SAFETY: the callee asks the same of these pointers, and takes NULL for the extras.
    unsafe { nut_muxer_init_ex(opts, ptr::null(), streams, info) }
}

/// Like `nut_muxer_init_fd`, but writes to the callback or the `FILE *` in `opts->output`. These raise SIGPIPE as they
/// would in the host's own code. Returns NULL where that call does, and also if `opts` has no output.
///
/// # Safety
/// `opts`, `extras`, `streams` and `info` are as `nut_muxer_init_fd` requires. In `opts->output`, `write` can be called
/// with `priv` until uninit, or the `FILE *` stays open until then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_init_ex(
    opts: *const nut_muxer_opts_tt,
    extras: *const first_release::nut_muxer_extras_tt,
    streams: *const nut_stream_header_tt,
    info: *const nut_info_packet_tt,
) -> *mut nut_context_tt {
    // SAFETY: the caller vouches for the four pointers, and `extras` is read only as far as its size.
    unsafe { create(opts, extras.cast(), streams, info, None) }
}

/// Starts a file on the file, pipe or socket `fd`. This is the fastest way to write them. `streams` ends with a `type`
/// of -1; `info` ends with a `count` of -1, or is NULL. `extras` may be NULL, but `opts` may not.
///
/// Returns NULL if memory runs out, `fd` is not open or an argument is bad: no streams, a zero time base, size or rate,
/// a fourcc that is not 2 or 4 bytes, details that contradict their stream, a table that cannot code every frame.
/// `nut_init_error` then tells why, and so does the log or else stderr. If the first write of real-time mode fails, the
/// context is still returned, and `nut_last_error` is `NUT_ERR_IO`.
///
/// The descriptor stays the host's. A large payload is not copied: it goes out with its header in one vectored write,
/// in real time too. With `NUT_WRITE_LONG_SAMPLE`, writes end at multiples of 128 KiB instead, so up to that much of a
/// payload is copied. An interrupted write is repeated, and a descriptor that does not block is waited for. On Linux a
/// pipe that is smaller than a frame is enlarged, up to 1 MiB.
///
/// A socket's `SO_SNDTIMEO` gives `NUT_ERR_IO` when it runs out, and signals do not restart it. On a socket that keeps
/// message bounds, a write that is too long for one message becomes several.
///
/// A reader that has quit gives `NUT_ERR_IO`. No SIGPIPE arrives, and the host's signal settings stay as they are.
///
/// On Windows `fd` is of the library's C runtime and is put in binary mode; a header and its payload are two writes.
///
/// # Safety
/// `opts` is NULL or readable, and its `alloc` functions can be called until uninit. `fd` is not closed before then.
/// `streams`, `info` and `opts->fti` are each NULL or a readable array with its terminator. Each stream has
/// `fourcc_len` readable bytes at `fourcc`, and `codec_specific_len` at `codec_specific`. Each info packet has `count`
/// fields at `fields`, and each field of text or a binary type has `val` readable bytes at its `data`.
/// `extras` is NULL, or has its `size` set and that many readable bytes. Its `log` can be called with `log_priv` until
/// it is replaced or the context is freed. Its `stream_details` is NULL or has an element for each stream, with its
/// `size` set, texts that are NULL or end with a NUL, and 4 bytes at `palette` for each of `palette_colors`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_init_fd(
    opts: *const nut_muxer_opts_tt,
    extras: *const first_release::nut_muxer_extras_tt,
    streams: *const nut_stream_header_tt,
    info: *const nut_info_packet_tt,
    fd: c_int,
) -> *mut nut_context_tt {
    // SAFETY: the caller vouches for the four pointers and for `fd`, and `extras` is read only as far as its size.
    unsafe { create(opts, extras.cast(), streams, info, Some(fd)) }
}

/// Makes a muxer that writes to `fd`, or else to `opts.output`. The pointers are as the init calls require.
unsafe fn create(
    opts: *const nut_muxer_opts_tt,
    extras: *const nut_muxer_extras_tt,
    streams: *const nut_stream_header_tt,
    info: *const nut_info_packet_tt,
    fd: Option<c_int>,
) -> *mut nut_context_tt {
    let mut reporter = ErrorReporter::new(true);
    if opts.is_null() {
        return context::refuse_init(reporter, NULL_ARGUMENT);
    }
    // SAFETY: `opts` is not NULL, and the caller vouches for the four pointers and for what they point to.
    unsafe {
        let extras = if extras.is_null() { Ok(Default::default()) } else { from_c::sized(extras) };
        if let Ok(extras) = extras {
            (reporter.log, reporter.log_priv) = (extras.log, extras.log_priv);
        }
        context::create(&raw const (*opts).alloc, reporter, |role, heap, reporter| {
            let (extras, table) = (extras?, (*opts).fti);
            let time_bases = from_c::elements(streams).map(|stream| (*stream).time_base);
            let time_bases = StreamTimeBases::new(time_bases, heap)?;
            let mut streams = from_c::collect(
                heap,
                from_c::elements(streams).map(|stream| from_c::stream(stream, heap)),
            )?;
            let mut info = from_c::collect(
                heap,
                from_c::elements(info).map(|info| from_c::info(info, &time_bases, heap)),
            )?;
            store_details(extras.stream_details.cast(), &mut streams, &mut info)?;
            let (runs, defaults) = (from_c::code_runs(table, heap)?, WriteOptions::default());
            let realtime = (*opts).realtime_stream != 0;
            let sink = match fd {
                Some(fd) => HostSink::from_fd(fd, heap)?,
                None => HostSink::from_c((*opts).output, heap)?,
            };
            let options = WriteOptions {
                profile: profile(&extras)?,
                write_index: !realtime && (*opts).write_index != 0,
                realtime,
                max_distance: u32::try_from((*opts).max_distance)
                    .ok()
                    .filter(|&set| set > 0)
                    .unwrap_or(defaults.max_distance),
                frame_codes: (!table.is_null()).then_some(&runs),
                unsigned_chapter_id: extras.flags & NUT_WRITE_UNSIGNED_CHAPTER_ID as c_int != 0,
                long_sample: extras.flags & NUT_WRITE_LONG_SAMPLE as c_int != 0,
                vectored: sink.is_vectored(),
                heap,
                ..defaults
            };
            let muxer = Muxer::new(sink, &streams, &info, &options)?;
            if let Err(error) = muxer.status() {
                reporter.fail(error);
            }
            let mut writing = Writing::new(muxer, time_bases, heap);
            writing.log_notices(reporter);
            role.write(Role::Writing(writing));
            Ok(())
        })
    }
}

/// For old hosts; a new program calls `nut_write_frame_ex`, which returns a code. It is that call with no side data and
/// a `reorder` of 0. Only `nut_last_error` and the log tell of a failure.
///
/// # Safety
/// `nut` is NULL or a live context. `packet` is NULL or readable, and `data` is NULL or has `packet->len` readable
/// bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_write_frame(
    nut: *mut nut_context_tt,
    packet: *const nut_packet_tt,
    data: *const u8,
) {
    // SAFETY: the caller vouches for the context, the packet and its bytes.
    unsafe { writing(nut, |writing, _| writing.muxer.write(&from_c::packet(packet, data)?)) };
}

/// For old hosts; a new program calls `nut_write_frame_ex`, which returns a code. It is that call with no side data and
/// a `reorder` of 1. Only `nut_last_error` and the log tell of a failure.
///
/// # Safety
/// `nut` is NULL or a live context. `packet` is NULL or readable, and `data` is NULL or has `packet->len` readable
/// bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_write_frame_reorder(
    nut: *mut nut_context_tt,
    packet: *const nut_packet_tt,
    data: *const u8,
) {
    // SAFETY: the callee asks the same of these pointers, and takes NULL for the side data.
    unsafe { nut_write_frame_ex(nut, packet, data, ptr::null(), 1) };
}

/// Writes a frame of `packet->len` bytes. `side_data` may be NULL, and is dropped unless the profile is version 4.
///
/// If `reorder` is 0, frames must come in order of dts across all streams. One that does not is still written, and the
/// file plays but is not valid. Otherwise the streams may be fed in any mutual order: frames are copied, and written by
/// dts. Up to 64 MiB wait to be reordered. Beyond that a silent stream is not waited for, and its frames are written
/// when they come.
///
/// Returns 0, or:
/// - `NUT_ERR_INVALID_ARGUMENT` for a frame that cannot be stored: no such stream, a negative pts, an EOR frame with
///   data, a frame after `nut_muxer_finish`. The file stays valid.
/// - `NUT_ERR_IO`, which ends all writing.
/// - `NUT_ERR_OUT_OF_MEM`, which ends all writing unless the memory was for side data. Then only this frame is lost.
///
/// # Safety
/// `nut` is NULL or a live context. `packet` is NULL or readable, and `data` is NULL or has `packet->len` readable
/// bytes. `side_data` is NULL, or is readable and its lists have as many fields as it counts; each field of text or a
/// binary type has `val` readable bytes at its `data`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_write_frame_ex(
    nut: *mut nut_context_tt,
    packet: *const nut_packet_tt,
    data: *const u8,
    side_data: *const nut_side_data_tt,
    reorder: c_int,
) -> c_int {
    // SAFETY: the caller vouches for the context, the packet, its bytes and the side data.
    unsafe {
        writing(nut, |writing, _| {
            let mut frame: Packet<'_> = from_c::packet(packet, data)?;
            frame.side_data = from_c::side_data(side_data, &mut writing.side_data)?;
            match reorder {
                0 => writing.muxer.write(&frame),
                _ => writing.muxer.write_interleaved_until(&frame, from_c::next_pts(packet)),
            }
        })
    }
}

/// Sends an info packet in mid-stream, in one write. It does nothing outside real-time mode. Only `nut_last_error` and
/// the log tell of a failure, with the codes of `nut_write_frame_ex`.
///
/// # Safety
/// `nut` is NULL or a live context. `info` is NULL, or is readable and has `count` fields at `fields`; each field of
/// text or a binary type has `val` readable bytes at its `data`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_write_info(nut: *mut nut_context_tt, info: *const nut_info_packet_tt) {
    let write = |writing: &mut Writing, _: &mut ErrorReporter| match info.is_null() {
        true => Err(NULL_ARGUMENT),
        // SAFETY: `info` is not NULL, and the caller vouches for its fields.
        false => writing
            .muxer
            .write_info(&unsafe { from_c::info(info, &writing.time_bases, writing.heap) }?),
    };
    // SAFETY: the caller vouches for the context.
    unsafe { writing(nut, write) };
}

/// Writes out the frames that are held back, and flushes a `FILE *`. A host whose frames pause should call it. Frames
/// that wait to be reordered stay.
/// Returns 0, `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM` if that has ended all writing, or `NUT_ERR_INVALID_ARGUMENT` after
/// `nut_muxer_finish`.
///
/// # Safety
/// `nut` is NULL or a live context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_flush(nut: *mut nut_context_tt) -> c_int {
    // SAFETY: the caller vouches for the context.
    unsafe { writing(nut, |writing, _| writing.muxer.flush()) }
}

/// Writes the frames that wait, the closing headers and the index. The context must still be freed.
/// Returns 0 if the file is whole, or the `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM` that has ended all writing. A second
/// call repeats the result.
///
/// # Safety
/// `nut` is NULL or a live context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_finish(nut: *mut nut_context_tt) -> c_int {
    // SAFETY: the caller vouches for the context.
    unsafe { writing(nut, Writing::finish) }
}

/// Finishes the file if `nut_muxer_finish` has not, and frees the context. A `FILE *` is flushed. It, or a descriptor,
/// is left open.
///
/// # Safety
/// `nut` is NULL or a live context, and is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_uninit(nut: *mut nut_context_tt) {
    // SAFETY: the caller gives up the context.
    unsafe { context::destroy(nut) }
}

/// For old hosts; a new program calls `nut_muxer_uninit`, which does the same. Both write the frames that wait to be
/// reordered.
///
/// # Safety
/// `nut` is NULL or a live context, and is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_uninit_reorder(nut: *mut nut_context_tt) {
    // SAFETY: the caller gives up the context.
    unsafe { context::destroy(nut) }
}

/// For old hosts; a new program leaves `fti` NULL, so that the muxer fits the codes to its frames. It fills `table`
/// with frame codes guessed from the streams' tags, rates and time bases. It is the table that real-time mode uses, and
/// can code every frame.
///
/// Having no context, it works in memory from the C library's `malloc`. If that fails it gives a general table.
///
/// # Safety
/// `streams` is NULL or a readable array with its terminator, and each stream has `fourcc_len` readable bytes at
/// `fourcc`. `table` is NULL or has room for 256 entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_framecode_generate(
    streams: *const nut_stream_header_tt,
    table: *mut nut_frame_table_input_tt,
) {
    if table.is_null() {
        return;
    }
    // SAFETY: the caller vouches for the streams and for 256 entries; there are at most 255 runs.
    let fill = || unsafe {
        // Streams that init will refuse get the general codes alone.
        let streams = from_c::collect(
            Heap::GLOBAL,
            from_c::elements(streams).map(|stream| from_c::bare_stream(stream)),
        );
        let entries = guess_frame_codes(&streams.unwrap_or_default()).map(|run| {
            let [flag, stream, mul, size, count] =
                [run.flags, run.stream, run.size_mul, run.size, run.count].map(|n| n as c_int);
            nut_frame_table_input_tt { flag, pts: run.pts_step, stream, mul, size, count }
        });
        let end = nut_frame_table_input_tt { flag: -1, ..Default::default() };
        entries.chain([end]).enumerate().for_each(|(at, entry)| table.add(at).write(entry));
        Ok(())
    };
    if contain(fill).is_err() {
        // An empty table makes init fail, which is the only way to tell the host.
        // SAFETY: `table` is not NULL, so it has room for an entry.
        unsafe { (*table).flag = -1 };
    }
}
