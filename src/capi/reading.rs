//! The state of a demuxer's context, and the steps that its functions share.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::slice;

use super::details_table::DetailsTable;
use super::error_reporter::ErrorReporter;
use super::error_reporter::nut_log_level_tt::{NUT_LOG_NOTICE, NUT_LOG_WARNING};
use super::from_c::{self, NULL_ARGUMENT};
use super::host_io::{FAILED_AS_END, HostSource};
use super::present_frame::PresentFrame;
use super::to_c::{Lent, nut_keyframe_tt};
use super::types::{nut_info_packet_tt, nut_packet_tt};
use crate::formats::{Reader, Undecided};
use crate::{
    Buf, Damage, Demux, Error, ErrorKind, Event, Frame, Measured, ReadOptions, Result, Seek,
    Timestamp,
};

const NOTHING_TO_READ: Error =
    Error::argument(&"the length is negative, or there is no frame left to read");

type NewInfo = unsafe extern "C" fn(*mut c_void, *mut nut_info_packet_tt);

pub struct Reading {
    pub reader: Measured<Reader<HostSource>>,
    /// The last frame whose header was given out, and how much of it the host has not taken.
    pub frame: Option<PresentFrame>,
    pub unread: usize,

    new_info: Option<(NewInfo, *mut c_void)>,
    /// An info packet has been read, and `new_info` has yet to be given it.
    is_info_pending: bool,
    /// Where the frame starts that the end of the input last cut short, so that each cut is logged once.
    logged_cut: Option<u64>,
    pub headers: Lent,
    pub stream_details: DetailsTable,
    /// The side data, or the info packet for `new_info`, that the host was lent last.
    pub passing: Lent,
    pub keyframes: Buf<nut_keyframe_tt>,
    pub active_streams: Buf<usize>,
    pub has_sought: bool,
    /// The start of the file, while `nut_time_range` waits for input to find its end.
    pub pending_range_start: Option<Timestamp>,
}

#[cold]
fn log_damage(reporter: &ErrorReporter, damage: &Damage) {
    let text = format_args!("{} bytes of damaged input: {}", damage.len, damage.cause.message());
    reporter.log(NUT_LOG_WARNING, Some(damage.offset), text);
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
        let mut reader = Measured::new(reader, heap);
        reader.set_eager(false);
        Self {
            reader,
            frame: None,
            unread: 0,

            new_info,
            is_info_pending: false,
            logged_cut: None,
            headers: Lent::new(heap),
            stream_details: DetailsTable::new(heap),
            passing: Lent::new(heap),
            keyframes: Buf::new(heap),
            active_streams: Buf::new(heap),
            has_sought: false,
            pending_range_start: None,
        }
    }

    pub fn unopened(&mut self) -> Result<&mut Undecided<HostSource>> {
        match self.reader.get_mut() {
            Reader::Undecided(undecided) => Ok(undecided),
            _ => Err(Error::argument(&"this call must come before nut_read_headers")),
        }
    }

    /// A read callback's failure is taken for the end of the input, so that the frames before it are still given. If
    /// `error` comes of such an end, this gives the failure instead, for `nut_last_error`.
    pub fn true_cause(&mut self, error: Error) -> Error {
        let is_end = matches!(error.kind(), ErrorKind::Eof | ErrorKind::NoHeaders);
        if is_end && self.reader.get_mut().source_mut().has_failed_as_end() {
            FAILED_AS_END
        } else {
            error
        }
    }

    #[inline]
    pub fn present_frame(&self) -> Result<PresentFrame> {
        self.frame.ok_or(Error::argument(&"this call must follow nut_read_next_packet"))
    }

    #[inline(always)]
    pub fn next_packet(
        &mut self,
        packet: &mut MaybeUninit<nut_packet_tt>,
        reporter: &ErrorReporter,
    ) -> Result<()> {
        // Calling the NUT demuxer directly, not through `Reader`, lets the compiler inline its path for an ordinary
        // frame.
        if let Some(Reader::Nut(demuxer)) = self.reader.unmeasured()
            && !self.is_info_pending
        {
            let outcome = demuxer.next_event();
            if let Ok(Event::Frame(frame)) = outcome {
                self.present(frame, packet);
                return Ok(());
            }
            self.pass_on(outcome, reporter)?;
        }
        self.next_packet_of_any_reader(packet, reporter)
    }

    #[inline(always)]
    fn present(&mut self, frame: Frame, packet: &mut MaybeUninit<nut_packet_tt>) {
        let Frame { len, stream, pts, dts, position, key, eor, after_loss } = frame;
        let flags = c_int::from(key) | c_int::from(eor) << 1;
        packet.write(nut_packet_tt {
            len: len as c_int,
            stream: stream as c_int,
            pts,
            flags,
            next_pts: 0,
        });
        (self.frame, self.unread) =
            (Some(PresentFrame { stream, len, dts, position, after_loss }), len);
    }

    #[inline(never)]
    fn next_packet_of_any_reader(
        &mut self,
        packet: &mut MaybeUninit<nut_packet_tt>,
        reporter: &ErrorReporter,
    ) -> Result<()> {
        (self.frame, self.unread) = (None, 0);
        loop {
            if self.is_info_pending
                && let (Some((call, info_priv)), Some(info)) =
                    (self.new_info, self.reader.latest_info())
            {
                self.passing.set(&[], None, slice::from_ref(info))?;
                // SAFETY: the host gave this callback with this pointer.
                unsafe { call(info_priv, self.passing.packets()) };
            }
            self.is_info_pending = false;
            match self.reader.next_event() {
                Ok(Event::Frame(frame)) => {
                    self.present(frame, packet);
                    return Ok(());
                }
                other => self.pass_on(other, reporter)?,
            }
        }
    }

    /// Handles an outcome other than a frame: it logs damage and notices, and notes an info packet for `new_info`.
    #[cold]
    fn pass_on(&mut self, outcome: Result<Event>, reporter: &ErrorReporter) -> Result<()> {
        (self.frame, self.unread) = (None, 0);
        match outcome.inspect_err(|error| self.log_cut(error, reporter))? {
            Event::Frame(_) => {}
            Event::Info => self.is_info_pending = true,
            Event::Damage(damage) => log_damage(reporter, &damage),
            Event::Notice(notice) => {
                reporter.log(NUT_LOG_NOTICE, notice.offset(), format_args!("{}", notice.message()))
            }
        }
        Ok(())
    }

    #[cold]
    pub fn log_cut(&mut self, error: &Error, reporter: &ErrorReporter) {
        if let Some(cut) = self.reader.damage().cut().filter(|_| error.kind() == ErrorKind::Eof)
            && self.logged_cut.replace(cut.offset) != Some(cut.offset)
        {
            log_damage(reporter, &cut);
        }
    }

    /// Copies the next bytes of the present frame to `data`, counting them off `missing`.
    #[inline(always)]
    pub unsafe fn copy_payload(
        &mut self,
        data: *mut u8,
        missing: &mut c_int,
        reporter: &ErrorReporter,
    ) -> Result<()> {
        if let Reader::Nut(demuxer) = self.reader.get_mut()
            && *missing as usize == self.unread
            && !data.is_null()
            && let Some(payload) = demuxer.take_buffered_payload(self.unread)
        {
            (*missing, self.unread) = (0, 0);
            // SAFETY: the caller vouches for `missing` bytes at `data`.
            unsafe { from_c::payload_buffer(data, payload.len()) }.copy_from_slice(payload);
            return Ok(());
        }
        // SAFETY: the caller vouches that `data` is NULL or has room for `missing` bytes.
        unsafe { self.read_payload(data, missing, reporter) }
    }

    #[inline(never)]
    unsafe fn read_payload(
        &mut self,
        data: *mut u8,
        missing: &mut c_int,
        reporter: &ErrorReporter,
    ) -> Result<()> {
        let mut to = match usize::try_from(*missing).map(|asked| asked.min(self.unread)) {
            Ok(1..) if data.is_null() => return Err(NULL_ARGUMENT),
            // SAFETY: the caller vouches for `missing` bytes at `data`.
            Ok(count @ 1..) => unsafe { from_c::payload_buffer(data, count) },
            Ok(_) if *missing == 0 || self.frame.is_some_and(|frame| frame.len == 0) => {
                return Ok(());
            }
            _ => return Err(NOTHING_TO_READ),
        };

        while !to.is_empty() {
            let count = match self.reader.get_mut() {
                Reader::Nut(demuxer) => demuxer.read_payload(to),
                other => other.read_payload(to),
            };
            let count = count.inspect_err(|error| self.log_cut(error, reporter))?;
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
        self.has_sought = true;
        (self.frame, self.unread, self.is_info_pending) = (None, 0, false);
        Ok(())
    }
}
