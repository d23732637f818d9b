//! The durations of a demuxer's frames. Nothing is allocated or read for them until the host asks.

use std::ptr::NonNull;

use super::present_frame::Details;
use super::types::nut_packet_tt;
use crate::codec::FrameLengths;
use crate::{Buf, Demux, Heap, Result, Timestamp};

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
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
    pub mode: Mode,
    /// One for each stream, once any is needed.
    pub lengths: Buf<FrameLengths>,
    /// Whether `lengths` would start after frames that it has not seen.
    missed_frames: bool,
    /// A frame that the host has not been given yet, because its payload has not arrived.
    pub awaited: Option<(nut_packet_tt, Details)>,
    /// Whether `lengths` has seen the present frame, whose duration is then `present`.
    pub is_measured: bool,
    pub present: Option<Duration>,
    /// The whole payload of the present frame, if it was taken from the reader. It lies in the reader's memory or in
    /// `copy`, so [`Durations::release_reader`] must precede any call that reads and keeps the present frame.
    pub payload: Option<NonNull<[u8]>>,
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

    /// Whether frames may be read without `next_measured_packet`.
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

    pub fn forget_frames(&mut self) {
        self.missed_frames = true;
        self.lengths.iter_mut().for_each(FrameLengths::reset);
    }

    pub fn prepare(&mut self, reader: &impl Demux) -> Result<()> {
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
