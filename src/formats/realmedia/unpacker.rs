//! What is kept of a stream from one packet to the next, whatever it holds.

use super::description::Coding;
use super::unpacked::{IncomingPacket, Unpacked};
use super::{audio, video};
use crate::{Heap, Limits, Result};

enum ByClass {
    Video(video::Unpacker),
    Audio(audio::Unpacker),
}

pub struct StreamUnpacker {
    by_class: ByClass,
    /// The cursor of its latest packet.
    pub cursor: Option<usize>,
    /// The timestamp of its latest packet.
    stamp: Option<u32>,
    /// Whether it has been read from the start, or its timestamp has changed. Frames that share one are timed by
    /// counting, which is right only from the first of them on.
    is_timed: bool,
}

impl StreamUnpacker {
    /// A stream's state at its first packet if `in_step`, or else at any packet.
    pub fn new(coding: Coding, in_step: bool, heap: Heap) -> Self {
        let by_class = match coding {
            Coding::Video(syntax) => ByClass::Video(video::Unpacker::new(syntax, in_step, heap)),
            Coding::Audio(format) => ByClass::Audio(audio::Unpacker::new(format, in_step, heap)),
        };
        Self { by_class, cursor: None, stamp: None, is_timed: in_step }
    }

    /// Whether its frames get the pts that a reading from the start gives them, as far as any have been met.
    pub fn is_timed(&self) -> bool {
        self.is_timed || self.stamp.is_none()
    }

    /// A timestamp with which a packet's frames go on from those before.
    pub fn neutral_stamp(&self) -> u32 {
        match &self.by_class {
            ByClass::Video(_) => 0,
            ByClass::Audio(audio) => audio.stamp(),
        }
    }

    /// Puts the frames that `packet` completes into `out`.
    pub fn unpack(
        &mut self,
        packet: &mut IncomingPacket<'_>,
        limits: &Limits,
        out: &mut Unpacked,
    ) -> Result<()> {
        let stamp = packet.header.time;
        self.is_timed |= self.stamp.replace(stamp).is_some_and(|before| before != stamp);
        match &mut self.by_class {
            _ if packet.len() == 0 => Ok(()),
            ByClass::Video(video) => video.unpack(packet, limits.frame_bytes, out),
            ByClass::Audio(audio) => audio.unpack(packet, out),
        }
    }

    pub fn interrupt(&mut self) {
        match &mut self.by_class {
            ByClass::Video(video) => video.interrupt(),
            ByClass::Audio(audio) => audio.interrupt(),
        }
    }

    pub fn unfinished(&self) -> Option<u64> {
        match &self.by_class {
            ByClass::Video(video) => video.unfinished(),
            ByClass::Audio(audio) => audio.unfinished(),
        }
    }
}
