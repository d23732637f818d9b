//! Reading frames while their durations are wanted.
//!
//! The duration of compressed audio is in its payload, and for Vorbis also in the payload before. So once durations are
//! wanted, each such payload is borrowed from the reader as soon as its header is read, and the host is served from it.

use std::ffi::c_int;
use std::mem::{self, MaybeUninit};

use super::durations::{Duration, Mode};
use super::from_c::NULL_ARGUMENT;
use super::present_frame::Details;
use super::reading::{NOTHING_TO_READ, Reading};
use super::report::Report;
use super::types::nut_packet_tt;
use crate::{Demux, ErrorKind, Result};

/// A larger payload is not buffered for the sake of its duration. No audio codec's frames come near this.
const MAX_BUFFERED: usize = 1 << 20;

impl Reading {
    /// [`next_packet`](Self::next_packet) while durations are or may become wanted.
    #[inline(never)]
    pub fn next_measured_packet(
        &mut self,
        packet: &mut MaybeUninit<nut_packet_tt>,
        report: &Report,
    ) -> Result<()> {
        match self.durations.mode {
            Mode::On => {}
            Mode::AtStart => {
                self.next_plain_packet(packet, report)?;
                self.durations.mode = Mode::AtFirstFrame;
                return Ok(());
            }
            Mode::AtFirstFrame | Mode::Off => {
                self.durations.restart();
                return self.next_plain_packet(packet, report);
            }
        }
        self.durations.prepare(&self.reader)?;
        let (header, frame) = match self.durations.awaited.take() {
            Some(awaited) => awaited,
            None => self.next_header(report)?,
        };
        (self.frame, self.unread) = (Some(frame), frame.len);
        match self.measure(frame) {
            Err(error) if matches!(error.kind(), ErrorKind::Again | ErrorKind::OutOfMemory) => {
                self.durations.awaited = Some((header, frame));
                (self.frame, self.unread) = (None, 0);
                Err(error)
            }
            // The host meets any other error itself, once it has read as much of the payload as there is.
            _ => {
                packet.write(header);
                Ok(())
            }
        }
    }

    /// The one copy here of what the usual path inlines.
    #[inline(never)]
    fn next_plain_packet(
        &mut self,
        packet: &mut MaybeUninit<nut_packet_tt>,
        report: &Report,
    ) -> Result<()> {
        self.next_packet(packet, report)
    }

    fn next_header(&mut self, report: &Report) -> Result<(nut_packet_tt, Details)> {
        let durations = &mut self.durations;
        if let Some(frame) = self.frame.take()
            && !mem::replace(&mut durations.is_measured, true)
        {
            durations.lengths[frame.stream].next_from_prefix(&[], frame.len);
        }
        (durations.payload, self.unread) = (None, 0);
        let mut header = MaybeUninit::uninit();
        // A frame that is over the limit is passed over, like damage.
        self.next_plain_packet(&mut header, report).inspect_err(|error| {
            if error.kind() == ErrorKind::LimitExceeded {
                self.durations.forget_frames();
            }
        })?;
        let frame = self.present_frame()?;
        if frame.after_loss {
            self.durations.forget_frames();
        }
        self.durations.is_measured = false;
        // SAFETY: the packet has been read.
        Ok((unsafe { header.assume_init() }, frame))
    }

    /// Works out the duration of the present frame. It can be repeated after an error.
    fn measure(&mut self, frame: Details) -> Result<()> {
        let durations = &mut self.durations;
        let lengths = &mut durations.lengths[frame.stream];
        let mut payload: &[u8] = &[];
        if lengths.prefix_len() > 0
            && self.unread == frame.len
            && (1..=MAX_BUFFERED).contains(&frame.len)
        {
            payload = self.reader.payload()?;
            durations.payload = Some(payload.into());
        }
        // An empty frame, such as EOR, has nothing that could last.
        let time = lengths.next_from_prefix(payload, frame.len).filter(|_| frame.len > 0);
        durations.present = time.map(|time| Duration { time, is_nominal: lengths.is_nominal() });
        durations.is_measured = true;
        Ok(())
    }

    /// The duration of the present frame. From now on every frame is measured.
    pub fn duration_of(&mut self, frame: Details) -> Result<Option<Duration>> {
        if self.durations.mode != Mode::On {
            self.durations.prepare(&self.reader)?;
            (self.durations.mode, self.durations.is_measured) = (Mode::On, false);
        }
        if !self.durations.is_measured {
            match self.measure(frame) {
                Err(error) if error.kind() == ErrorKind::OutOfMemory => return Err(error),
                Err(_) => return Ok(None),
                Ok(()) => {}
            }
        }
        Ok(self.durations.present)
    }

    /// [`copy_payload`](Self::copy_payload) for a payload that was taken from the reader.
    #[inline(never)]
    pub unsafe fn copy_measured_payload(
        &mut self,
        data: *mut u8,
        missing: &mut c_int,
    ) -> Result<()> {
        let rest = self.durations.rest(self.unread).unwrap_or_default();
        let count = match usize::try_from(*missing).map(|asked| asked.min(rest.len())) {
            Ok(1..) if data.is_null() => return Err(NULL_ARGUMENT),
            Ok(count @ 1..) => count,
            _ if *missing == 0 => return Ok(()),
            _ => return Err(NOTHING_TO_READ),
        };
        // SAFETY: the caller vouches for `missing` bytes at `data`.
        unsafe { data.copy_from_nonoverlapping(rest.as_ptr(), count) };
        self.unread -= count;
        *missing -= count as c_int;
        Ok(())
    }
}
