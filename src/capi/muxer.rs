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

/// Starts a file. `streams` ends with a `type` of -1; `info` ends with a `count` of -1, or is NULL. All is copied.
///
/// Returns NULL, and says why on stderr, if memory runs out or an argument is bad: no streams, a zero time base, size
/// or rate, a fourcc that is not 2 or 4 bytes, a table that cannot code every frame.
///
/// # Safety
/// `opts` is NULL or readable. Its callbacks, what they are passed and its `FILE *` stay valid until uninit. `streams`,
/// `info` and `opts->fti` are each NULL or an array with its terminator, and each pointer in an element has the bytes
/// or the fields that the element counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_init(
    opts: *const nut_muxer_opts_tt,
    streams: *const nut_stream_header_tt,
    info: *const nut_info_packet_tt,
) -> *mut nut_context_tt {
    // SAFETY: the callee asks the same of these pointers, and takes NULL for the extras.
    unsafe { nut_muxer_init_ex(opts, ptr::null(), streams, info) }
}

/// Like `nut_muxer_init`, with a profile, flags and a log callback from `extras`, which may be NULL.
///
/// # Safety
/// `opts`, `streams` and `info` are as for `nut_muxer_init`. `extras` is NULL, or has its `size` set and that many
/// bytes, as has each element of its `stream_details`, whose texts end with a NUL. Its log callback stays valid until
/// uninit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_init_ex(
    opts: *const nut_muxer_opts_tt,
    extras: *const first_release::nut_muxer_extras_tt,
    streams: *const nut_stream_header_tt,
    info: *const nut_info_packet_tt,
) -> *mut nut_context_tt {
    // SAFETY: the caller vouches for all four, and `extras` is read only as far as its size.
    unsafe { create(opts, extras.cast(), streams, info, None) }
}

/// Like `nut_muxer_init_ex`, but writes to a file, pipe or socket. This is the fastest way to write them.
/// `opts->output` is not read. It also returns NULL if `fd` is not open.
///
/// The descriptor stays the host's, and must stay open until uninit. A large payload is not copied: it goes out with
/// its header in one vectored write, in real time too. An interrupted write is repeated, and a descriptor that does not
/// block is waited for. On Linux a pipe that is smaller than a frame is enlarged, up to 1 MiB.
///
/// A socket's `SO_SNDTIMEO` gives `NUT_ERR_IO` when it runs out, and signals do not restart it. On a socket that keeps
/// message bounds, a write that is too long for one message becomes several.
///
/// A reader that has quit gives `NUT_ERR_IO`. No SIGPIPE arrives, and the host's signal settings stay as they are.
///
/// On Windows `fd` is of the library's C runtime and is put in binary mode; a header and its payload are two writes.
///
/// # Safety
/// The pointers are as for `nut_muxer_init_ex`. `fd` is not closed before uninit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_init_fd(
    opts: *const nut_muxer_opts_tt,
    extras: *const first_release::nut_muxer_extras_tt,
    streams: *const nut_stream_header_tt,
    info: *const nut_info_packet_tt,
    fd: c_int,
) -> *mut nut_context_tt {
    // SAFETY: the caller vouches for all four and for `fd`, and `extras` is read only as far as its size.
    unsafe { create(opts, extras.cast(), streams, info, Some(fd)) }
}

/// Makes a muxer that writes to `fd`, or else to `opts.output`. The pointers are as for `nut_muxer_init_ex`.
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
    // SAFETY: `opts` is not NULL, and the pointers are as `nut_muxer_init_ex` asks.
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

/// Writes a frame of `packet->len` bytes. Frames must come in order of dts across all streams; one that does not is
/// still written, and the file plays but is not valid.
///
/// A frame that cannot be stored (no such stream, a negative pts, an EOR frame with data) is refused, and the file
/// stays valid. A failed write or allocation ends all writing. `nut_last_error` tells of both.
///
/// # Safety
/// `nut` is NULL or a context that has not been freed. `packet` is NULL or readable, and `data` is NULL or has
/// `packet->len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_write_frame(
    nut: *mut nut_context_tt,
    packet: *const nut_packet_tt,
    data: *const u8,
) {
    // SAFETY: the caller vouches for the context, the packet and its bytes.
    unsafe { writing(nut, |writing, _| writing.muxer.write(&from_c::packet(packet, data)?)) };
}

/// Like `nut_write_frame`, but streams may be fed in any mutual order: frames are copied and written by dts.
/// Up to 64 MiB wait. Beyond that a silent stream is not waited for, and its frames are written when they come.
///
/// # Safety
/// `nut` is NULL or a context that has not been freed. `packet` is NULL or readable, and `data` is NULL or has
/// `packet->len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_write_frame_reorder(
    nut: *mut nut_context_tt,
    packet: *const nut_packet_tt,
    data: *const u8,
) {
    // SAFETY: the callee asks the same of these pointers, and takes NULL for the side data.
    unsafe { nut_write_frame_ex(nut, packet, data, ptr::null(), 1) };
}

/// `nut_write_frame`, or with a non-zero `reorder` `nut_write_frame_reorder`, with a result and with side data.
/// `side_data` may be NULL, and is dropped unless the profile is version 4.
///
/// Returns 0, `NUT_ERR_INVALID_ARGUMENT` for a refused frame, `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM`.
///
/// # Safety
/// `nut` is NULL or a context that has not been freed. `packet` is NULL or readable, and `data` is NULL or has
/// `packet->len` bytes. `side_data` is NULL, or its lists have as many fields as it counts.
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

/// Sends an info packet in mid-stream, in one write. It does nothing outside real-time mode.
///
/// # Safety
/// `nut` is NULL or a context that has not been freed. `info` is NULL or has as many fields as it counts, each with the
/// bytes that it states.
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

/// Hands the output every frame but those that wait in the interleaver, and flushes a `FILE *`.
/// Returns 0, or the error that has ended all writing.
///
/// # Safety
/// `nut` is NULL or a context that has not been freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_flush(nut: *mut nut_context_tt) -> c_int {
    // SAFETY: the caller vouches for the context.
    unsafe { writing(nut, |writing, _| writing.muxer.flush()) }
}

/// Writes the frames that wait, the closing headers and the index. The context must still be freed.
/// Returns 0 if the file is whole, or the error that has ended all writing.
///
/// # Safety
/// `nut` is NULL or a context that has not been freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_finish(nut: *mut nut_context_tt) -> c_int {
    // SAFETY: the caller vouches for the context.
    unsafe { writing(nut, Writing::finish) }
}

/// Finishes the file if `nut_muxer_finish` has not, and frees the context. A `FILE *` is flushed. It, or a descriptor,
/// is left open.
///
/// # Safety
/// `nut` is NULL or a context that has not been freed. It is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_uninit(nut: *mut nut_context_tt) {
    // SAFETY: the caller gives up the context.
    unsafe { context::destroy(nut) }
}

/// The same as `nut_muxer_uninit`: both write the frames that wait in the interleaver.
///
/// # Safety
/// `nut` is NULL or a context that has not been freed. It is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_muxer_uninit_reorder(nut: *mut nut_context_tt) {
    // SAFETY: the caller gives up the context.
    unsafe { context::destroy(nut) }
}

/// Fills `table`, which has room for 256 entries, with frame codes guessed from the streams' tags, rates and time
/// bases. It is the table that real-time mode uses, and can code every frame.
///
/// Having no context, it works in memory from the C library's `malloc`. If that fails it gives a general table.
///
/// # Safety
/// `streams` is NULL or an array with its terminator, whose tags have the bytes that they state. `table` is NULL or has
/// room for 256 entries.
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
        // SAFETY: `table` is not NULL. Init refuses an empty table.
        unsafe { (*table).flag = -1 };
    }
}
