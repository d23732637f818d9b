//! The state of a demuxer's context, and the steps that its functions share.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::{ptr, slice};

use super::durations::Durations;
use super::from_c::{self, NULL_ARGUMENT};
use super::host_io::HostSource;
use super::report::Report;
use super::report::nut_log_level_tt::{NUT_LOG_NOTICE, NUT_LOG_WARNING};
use super::to_c::{Lent, nut_keyframe_tt};
use super::types::{nut_info_packet_tt, nut_packet_tt};
use crate::formats::{Reader, Undecided};
use crate::{Buf, Damage, Demux, Error, ErrorKind, Event, Frame, ReadOptions, Result, Seek};

type NewInfo = unsafe extern "C" fn(*mut c_void, *mut nut_info_packet_tt);

/// What is kept of a frame for later calls.
#[derive(Clone, Copy)]
pub struct Details {
    pub stream: usize,
    pub len: usize,
    pub dts: Option<u64>,
    pub position: u64,
    pub after_loss: bool,
}

pub struct Reading {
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
    pub headers: Lent,
    /// What is lent only until the next call.
    pub passing: Lent,
    pub keyframes: Buf<nut_keyframe_tt>,
    pub active_streams: Buf<usize>,
    pub durations: Durations,
}

fn log_damage(report: &Report, damage: &Damage) {
    let text = format_args!("{} bytes of damaged input: {}", damage.len, damage.cause.message());
    report.log(NUT_LOG_WARNING, Some(damage.offset), text);
}

impl Reading {
    /// A demuxer of NUT alone that has read nothing yet.
    pub fn new(
        source: HostSource,
        options: ReadOptions,
        new_info: Option<(NewInfo, *mut c_void)>,
    ) -> Self {
        let (mut reader, heap) = (Reader::new(source, options), options.heap);
        if let Reader::Undecided(undecided) = &mut reader {
            undecided.any_format = false;
        }
        Self {
            reader,
            frame: None,
            unread: 0,
            at_hand: ptr::null(),
            new_info,
            info_owed: false,
            logged_cut: None,
            headers: Lent::new(heap),
            passing: Lent::new(heap),
            keyframes: Buf::new(heap),
            active_streams: Buf::new(heap),
            durations: Durations::new(heap),
        }
    }

    pub fn unopened(&mut self) -> Result<&mut Undecided<HostSource>> {
        match &mut self.reader {
            Reader::Undecided(undecided) => Ok(undecided),
            _ => Err(Error::argument(&"this call must come before nut_read_headers")),
        }
    }

    #[inline]
    pub fn present_frame(&self) -> Result<Details> {
        self.frame.ok_or(Error::argument(&"this call must follow nut_read_next_packet"))
    }

    #[inline(always)]
    pub fn next_packet(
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
        (self.frame, self.unread) = (Some(Details { stream, len, dts, position, after_loss }), len);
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
    pub unsafe fn copy_payload(
        &mut self,
        data: *mut u8,
        missing: &mut c_int,
        report: &Report,
    ) -> Result<()> {
        let is_empty_frame = self.frame.is_some_and(|frame| frame.len == 0);
        let mut to = match usize::try_from(*missing).map(|asked| asked.min(self.unread)) {
            Ok(1..) if data.is_null() => return Err(NULL_ARGUMENT),
            // SAFETY: the caller vouches for `missing` bytes at `data`.
            Ok(count @ 1..) => unsafe { from_c::payload_buffer(data, count) },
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
        self.durations.release_reader()?;
        self.reader.seek(request)?;
        self.durations.restart();
        (self.frame, self.unread, self.info_owed) = (None, 0, false);
        Ok(())
    }
}
