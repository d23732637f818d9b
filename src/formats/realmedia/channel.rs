//! What is kept of a stream from one packet to the next, whatever it holds.

use super::description::Coding;
use super::output::{Arrival, Output};
use super::{audio, video};
use crate::{Heap, Limits, Result};

enum Unpacker {
    Video(video::Unpacker),
    Audio(audio::Unpacker),
}

pub struct Channel {
    unpacker: Unpacker,
    /// The lane of its latest packet.
    pub lane: Option<usize>,
}

impl Channel {
    /// A stream's state at its first packet if `in_step`, or else at any packet.
    pub fn new(coding: Coding, in_step: bool, heap: Heap) -> Self {
        let unpacker = match coding {
            Coding::Video(syntax) => Unpacker::Video(video::Unpacker::new(syntax, in_step, heap)),
            Coding::Audio(format) => Unpacker::Audio(audio::Unpacker::new(format, in_step, heap)),
        };
        Self { unpacker, lane: None }
    }

    /// Puts the frames that `packet` completes into `out`.
    pub fn unpack(
        &mut self,
        packet: &mut Arrival<'_>,
        limits: &Limits,
        out: &mut Output,
    ) -> Result<()> {
        match &mut self.unpacker {
            _ if packet.len() == 0 => Ok(()),
            Unpacker::Video(video) => video.unpack(packet, limits.frame_bytes, out),
            Unpacker::Audio(audio) => audio.unpack(packet, out),
        }
    }

    pub fn interrupt(&mut self) {
        match &mut self.unpacker {
            Unpacker::Video(video) => video.interrupt(),
            Unpacker::Audio(audio) => audio.interrupt(),
        }
    }

    pub fn unfinished(&self) -> Option<u64> {
        match &self.unpacker {
            Unpacker::Video(video) => video.unfinished(),
            Unpacker::Audio(audio) => audio.unfinished(),
        }
    }
}
