//! The durations of a demuxer's frames. Nothing is allocated or read for them until the host asks.
//!
//! The duration of compressed audio is in its payload, and for Vorbis also in the payload before. So once durations are
//! wanted, each such payload is borrowed from the reader as soon as its header is read, and the host is served from it.

use std::ffi::c_int;
use std::mem::{self, MaybeUninit};
use std::ptr::NonNull;

use super::from_c::NULL_ARGUMENT;
use super::reading::{Details, Reading};
use super::report::Report;
use super::types::nut_packet_tt;
use crate::codec::FrameLengths;
use crate::{Buf, Demux, Error, ErrorKind, Heap, Result, Timestamp};

/// A larger payload is not buffered for the sake of its duration. No audio codec's frames come near this.
const MAX_BUFFERED: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// No frame has been read.
    AtStart,
    /// The file's first frame is the present one, so a host that asks now has missed nothing.
    AtFirstFrame,
    Off,
    On,
}

#[derive(Clone, Copy)]
pub struct Duration {
    pub time: Timestamp,
    pub is_nominal: bool,
}

pub struct Durations {
    mode: Mode,
    /// One for each stream, once any is needed.
    lengths: Buf<FrameLengths>,
    /// Whether `lengths` would start after frames that it has not seen.
    missed_frames: bool,
    /// A frame that the host has not been given yet, because its payload has not arrived.
    awaited: Option<(nut_packet_tt, Details)>,
    /// Whether `lengths` has seen the present frame, whose duration is then `present`.
    is_measured: bool,
    present: Option<Duration>,
    /// The whole payload of the present frame, if it was taken from the reader. It lies in the reader's memory or in
    /// `copy`, so [`Durations::release_reader`] must precede any call that reads and keeps the present frame.
    payload: Option<NonNull<[u8]>>,
    copy: Buf<u8>,
}

impl Durations {
    pub fn new(heap: Heap) -> Self {
        Self {
            mode: Mode::AtStart,
            lengths: Buf::new(heap),
            missed_frames: false,
            awaited: None,
            is_measured: true,
            present: None,
            payload: None,
            copy: Buf::new(heap),
        }
    }

    /// Before the first frame: whether every frame is to be measured, asked for or not.
    pub fn set_wanted(&mut self, wanted: bool) {
        self.mode = if wanted { Mode::On } else { Mode::AtStart };
    }

    /// Whether frames may be read without [`Reading::next_measured_packet`].
    #[inline(always)]
    pub fn is_off(&self) -> bool {
        self.mode == Mode::Off
    }

    #[inline(always)]
    pub fn has_payload(&self) -> bool {
        self.payload.is_some()
    }

    /// The last `unread` bytes of the present frame, if its payload was taken from the reader.
    pub fn rest(&self, unread: usize) -> Option<&[u8]> {
        // SAFETY: the reader has not read since it lent the payload; see the field.
        let payload = unsafe { self.payload?.as_ref() };
        Some(&payload[payload.len() - unread..])
    }

    /// Copies a payload that the reader has lent, so that the reader may reuse its buffer.
    pub fn release_reader(&mut self) -> Result<()> {
        if let Some(payload) = self.payload
            && payload.cast().as_ptr() != self.copy.as_mut_ptr()
        {
            self.copy.clear();
            // SAFETY: as in `rest`, and the payload is not in `copy`.
            self.copy.extend(unsafe { payload.as_ref() })?;
            self.payload = Some(NonNull::from(&*self.copy));
        }
        Ok(())
    }

    /// After a seek, what comes next does not follow what came before.
    pub fn restart(&mut self) {
        (self.awaited, self.payload, self.is_measured) = (None, None, true);
        self.forget_frames();
        if self.mode != Mode::On {
            self.mode = Mode::Off;
        }
    }

    fn forget_frames(&mut self) {
        self.missed_frames = true;
        self.lengths.iter_mut().for_each(FrameLengths::reset);
    }

    fn prepare(&mut self, reader: &impl Demux) -> Result<()> {
        if self.lengths.len() == reader.streams().len() {
            return Ok(());
        }
        let mut lengths = Buf::new(self.lengths.heap());
        lengths.reserve_exact(reader.streams().len())?;
        for stream in reader.streams() {
            lengths.push(FrameLengths::new(stream, lengths.heap())?)?;
        }
        for info in reader.info().iter().filter(|info| info.chapter == 0) {
            if let Some(lengths) = info.stream.and_then(|stream| lengths.get_mut(stream)) {
                *lengths = lengths.clone().with_info(&info.fields);
            }
        }
        self.lengths = lengths;
        if self.missed_frames {
            self.forget_frames();
        }
        Ok(())
    }
}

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

const NOTHING_TO_READ: Error =
    Error::argument(&"the length is negative, or there is no frame left to read");
