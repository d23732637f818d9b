//! The demuxer's functions that the old libnut had.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::{ptr, slice};

use super::context::{self, Role, reading};
use super::from_c::{self, NULL_ARGUMENT, give};
use super::host_io::HostSource;
use super::nut_log_level_tt::{NUT_LOG_NOTICE, NUT_LOG_WARNING};
use super::nut_seek_flags_tt::{NUT_SEEK_FORWARD, NUT_SEEK_RELATIVE};
use super::report::Report;
use super::to_c::Lent;
use super::{
    nut_context_tt, nut_demuxer_opts_tt, nut_info_packet_tt, nut_keyframe_tt, nut_packet_tt,
    nut_stream_header_tt,
};
use crate::formats::Reader;
use crate::{
    Buf, Damage, Demux, Error, ErrorKind, Event, Frame, ReadOptions, Result, Seek, Target,
};

type NewInfo = unsafe extern "C" fn(*mut c_void, *mut nut_info_packet_tt);

/// What is kept of a frame for later calls.
#[derive(Clone, Copy)]
pub(super) struct Details {
    len: usize,
    pub dts: Option<u64>,
    pub position: u64,
    pub after_loss: bool,
}

pub(super) struct Reading {
    pub reader: Reader<HostSource>,
    /// The last frame whose header was given out, and how much of it the host has not taken.
    pub frame: Option<Details>,
    pub unread: usize,
    /// Where all `unread` bytes lie in the reader's buffer, or NULL. Any call that reaches the reader clears it.
    pub at_hand: *const u8,
    new_info: Option<(NewInfo, *mut c_void)>,
    /// An info packet that there was no memory to pass on.
    info_owed: bool,
    /// The start of the last cut that was logged.
    logged_cut: Option<u64>,
    headers: Lent,
    /// What is lent only until the next call.
    pub passing: Lent,
    pub keyframes: Buf<nut_keyframe_tt>,
    active_streams: Buf<usize>,
}

/// Makes a demuxer on the source that `source` gives. `opts.input` is not read.
pub(super) unsafe fn create(
    opts: *const nut_demuxer_opts_tt,
    source: impl FnOnce() -> Result<HostSource>,
) -> *mut nut_context_tt {
    // SAFETY: the caller vouches for `opts`; the fields are read one by one.
    unsafe {
        context::create(&raw const (*opts).alloc, Report::new(false), |heap, _| {
            let (read_index, cache_syncpoints) =
                ((*opts).read_index != 0, (*opts).cache_syncpoints != 0);
            let mut reader = Reader::new(
                source()?,
                ReadOptions { read_index, cache_syncpoints, heap, ..Default::default() },
            );
            if let Reader::Undecided(undecided) = &mut reader {
                undecided.any_format = false;
            }
            Ok(Role::Reading(Reading {
                reader,
                frame: None,
                unread: 0,
                at_hand: ptr::null(),
                new_info: (*opts).new_info.map(|call| (call, (*opts).info_priv)),
                info_owed: false,
                logged_cut: None,
                headers: Lent::new(heap),
                passing: Lent::new(heap),
                keyframes: Buf::new(heap),
                active_streams: Buf::new(heap),
            }))
        })
    }
}

fn log_damage(report: &Report, damage: &Damage) {
    let text = format_args!("{} bytes of damaged input: {}", damage.len, damage.cause.message());
    report.log(NUT_LOG_WARNING, Some(damage.offset), text);
}

impl Reading {
    #[inline(always)]
    fn next_packet(
        &mut self,
        packet: &mut MaybeUninit<nut_packet_tt>,
        report: &Report,
    ) -> Result<()> {
        if let Reader::Nut(demuxer) = &mut self.reader
            && !self.info_owed
            && let Some(frame) = demuxer.plain_frame()?
        {
            self.at_hand = demuxer.payload_at_hand().map_or(ptr::null(), <[u8]>::as_ptr);
            self.present(&frame, packet);
            return Ok(());
        }
        self.next_packet_quickly(packet, report)
    }

    #[inline(always)]
    fn present(&mut self, frame: &Frame, packet: &mut MaybeUninit<nut_packet_tt>) {
        let Frame { len, stream, pts, dts, position, key, eor, after_loss } = *frame;
        let flags = c_int::from(key) | c_int::from(eor) << 1;
        packet.write(nut_packet_tt {
            len: len as c_int,
            stream: stream as c_int,
            pts,
            flags,
            next_pts: 0,
        });
        (self.frame, self.unread) = (Some(Details { len, dts, position, after_loss }), len);
    }

    #[inline(never)]
    fn next_packet_quickly(
        &mut self,
        packet: &mut MaybeUninit<nut_packet_tt>,
        report: &Report,
    ) -> Result<()> {
        if let Reader::Nut(demuxer) = &mut self.reader
            && !self.info_owed
            && let Some(frame) = demuxer.quick_frame()?
        {
            self.present(&frame, packet);
            return Ok(());
        }
        self.next_packet_among_events(packet, report)
    }

    #[inline(never)]
    fn next_packet_among_events(
        &mut self,
        packet: &mut MaybeUninit<nut_packet_tt>,
        report: &Report,
    ) -> Result<()> {
        (self.frame, self.unread) = (None, 0);
        loop {
            if self.info_owed
                && let (Some((call, info_priv)), Some(info)) =
                    (self.new_info, self.reader.latest_info())
            {
                self.passing.set(&[], None, slice::from_ref(info))?;
                // SAFETY: the host gave this callback with this pointer.
                unsafe { call(info_priv, self.passing.packets()) };
            }
            self.info_owed = false;
            let event = match &mut self.reader {
                Reader::Nut(demuxer) => demuxer.careful_event(),
                other => other.next_event(),
            };
            match event.inspect_err(|error| self.log_cut(error, report))? {
                Event::Frame(frame) => {
                    self.present(&frame, packet);
                    return Ok(());
                }
                Event::Info => self.info_owed = true,
                Event::Damage(damage) => log_damage(report, &damage),
                Event::Notice(notice) => report.log(
                    NUT_LOG_NOTICE,
                    notice.offset(),
                    format_args!("{}", notice.message()),
                ),
            }
        }
    }

    #[cold]
    pub fn log_cut(&mut self, error: &Error, report: &Report) {
        if let Some(cut) = self.reader.damage().cut().filter(|_| error.kind() == ErrorKind::Eof)
            && self.logged_cut.replace(cut.offset) != Some(cut.offset)
        {
            log_damage(report, &cut);
        }
    }

    /// Copies the next bytes of the present frame to `data`, counting them off `missing`.
    #[inline(never)]
    unsafe fn copy_payload(
        &mut self,
        data: *mut u8,
        missing: &mut c_int,
        report: &Report,
    ) -> Result<()> {
        let is_empty_frame = self.frame.is_some_and(|frame| frame.len == 0);
        let mut to = match usize::try_from(*missing).map(|asked| asked.min(self.unread)) {
            Ok(1..) if data.is_null() => return Err(NULL_ARGUMENT),
            // SAFETY: the caller vouches for `missing` bytes at `data`, which are only written.
            Ok(count @ 1..) => unsafe { slice::from_raw_parts_mut(data, count) },
            Ok(_) if *missing == 0 || is_empty_frame => return Ok(()),
            _ => {
                return Err(Error::argument(
                    &"the length is negative, or there is no frame left to read",
                ));
            }
        };

        while !to.is_empty() {
            let count =
                self.reader.read_payload(to).inspect_err(|error| self.log_cut(error, report))?;
            if count == 0 {
                return Err(Error::argument(&"the frame has no more bytes"));
            }
            self.unread -= count;
            *missing -= count as c_int;
            to = &mut to[count..];
        }
        Ok(())
    }

    pub fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        self.reader.seek(request)?;
        (self.frame, self.unread, self.info_owed) = (None, 0, false);
        Ok(())
    }
}

/// Makes a demuxer of NUT. It copies `opts` and reads nothing. Returns NULL if memory runs out or `opts` is unusable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_init(opts: *mut nut_demuxer_opts_tt) -> *mut nut_context_tt {
    if opts.is_null() {
        return ptr::null_mut();
    }
    // SAFETY: the header's contract.
    unsafe { create(opts, || HostSource::from_c(&raw const (*opts).input)) }
}

/// Reads the headers, from a spare copy if the first is damaged, and with `read_index` the index. It comes first.
///
/// `*streams` ends with a `type` of -1. `info` may be NULL; `*info` ends with a `count` of -1, or is NULL if the file
/// has none. Both arrays belong to the context and last as long as it does.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NO_HEADERS`, `NUT_ERR_EOF` if the input ends inside the headers,
/// `NUT_ERR_BAD_VERSION`, `NUT_ERR_LIMIT`, `NUT_ERR_OUT_OF_MEM`, or the code of what is wrong with the first copy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_read_headers(
    nut: *mut nut_context_tt,
    streams: *mut *mut nut_stream_header_tt,
    info: *mut *mut nut_info_packet_tt,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |Reading { reader, headers, .. }, _| {
            reader.read_headers()?;
            if !headers.is_set() {
                headers.set(reader.streams(), reader.max_pts(), reader.info())?;
            }
            give(streams, headers.streams());
            give(info, headers.packets());
            Ok(())
        })
    }
}

/// Gives the next frame's header, skipping what is left of the last frame. It passes over damage by itself, and
/// calls `new_info` for an info packet on the way.
///
/// Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_EOF`, `NUT_ERR_OUT_OF_MEM`, `NUT_ERR_IO`, or `NUT_ERR_LIMIT` for a frame that
/// is too large; the call after that goes on from the next syncpoint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_read_next_packet(
    nut: *mut nut_context_tt,
    packet: *mut nut_packet_tt,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, report| {
            reading
                .next_packet(packet.cast::<MaybeUninit<_>>().as_mut().ok_or(NULL_ARGUMENT)?, report)
        })
    }
}

/// Copies the next `*len` bytes of the frame to the start of `data`, and leaves in `*len` how many of them are still
/// missing. A frame may be taken in pieces; no byte beyond its end is copied.
///
/// Returns 0, `NUT_ERR_EAGAIN` (call again for the missing bytes), `NUT_ERR_EOF` if the frame is cut, `NUT_ERR_IO`,
/// `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if bytes are asked for and there is no frame left to read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_read_frame(
    nut: *mut nut_context_tt,
    len: *mut c_int,
    data: *mut u8,
) -> c_int {
    // SAFETY: the header's contract; `at_hand` has `unread` bytes. Nothing here can panic.
    unsafe {
        if let (Some(reading), Some(missing)) = (context::unguarded_reading(nut), len.as_mut())
            && *missing as usize == reading.unread
            && !reading.at_hand.is_null()
            && !data.is_null()
        {
            *missing = 0;
            data.copy_from_nonoverlapping(reading.at_hand, std::mem::take(&mut reading.unread));
            return 0;
        }
        read_frame_from_reader(nut, len, data)
    }
}

#[inline(never)]
unsafe fn read_frame_from_reader(
    nut: *mut nut_context_tt,
    len: *mut c_int,
    data: *mut u8,
) -> c_int {
    // SAFETY: the contract of `nut_read_frame`. The bytes of `data` are only written, never read.
    unsafe {
        reading(nut, |reading, report| {
            let missing = len.as_mut().ok_or(NULL_ARGUMENT)?;
            if let Reader::Nut(demuxer) = &mut reading.reader
                && *missing as usize == reading.unread
                && !data.is_null()
            {
                let whole = slice::from_raw_parts_mut(data, reading.unread);
                let count = demuxer
                    .read_payload(whole)
                    .inspect_err(|error| reading.log_cut(error, report))?;
                reading.unread -= count;
                *missing = reading.unread as c_int;
                return if *missing == 0 {
                    Ok(())
                } else {
                    reading.copy_payload(data.add(count), missing, report)
                };
            }
            reading.copy_payload(data, missing, report)
        })
    }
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

/// Frees a demuxer and all that it lent. A `FILE *` is left open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_demuxer_uninit(nut: *mut nut_context_tt) {
    // SAFETY: the header's contract.
    unsafe { context::destroy(nut) }
}
