//! One stream of the file, from its header to its clock.

use super::audio::Audio;
use super::index::Index;
use super::riff::le32;
use super::video::Video;
use crate::{DtsQueue, Stream, TimeBase};

/// The `strh` chunk.
#[derive(Clone, Copy)]
pub struct StreamHeader {
    pub kind: [u8; 4],
    pub time_base: TimeBase,
    /// The time of the first chunk.
    pub start: u64,
    /// The bytes in a tick, or 0 if each chunk is one.
    pub sample_size: u32,
}

impl StreamHeader {
    /// `frame_period` is the main header's, for a stream that states no rate of its own.
    pub fn parse(body: &[u8], frame_period: TimeBase) -> Self {
        let (scale, rate) = (u64::from(le32(body, 20)), u64::from(le32(body, 24)));
        // A time base of NUT has a bit less in each term.
        let time_base = TimeBase::new(scale, rate).or(TimeBase::new(scale / 2, rate / 2));
        let signed = |at| (le32(body, at) as i32).max(0) as u32;
        Self {
            kind: le32(body, 0).to_le_bytes(),
            time_base: time_base.unwrap_or(frame_period),
            start: signed(28).into(),
            sample_size: signed(44),
        }
    }
}

pub enum Media {
    Video(Video),
    Audio(Audio),
}

pub struct Track {
    /// The number in its chunks' identifiers, which counts the streams that are left out too.
    pub number: usize,
    pub media: Media,
    pub index: Index,
    /// Whether the index listed the latest chunk, so that it can be trusted with those that are lost.
    pub follows_index: Option<bool>,
    pub dts: DtsQueue,
    /// The lane that delivers its chunks.
    pub lane: usize,
    /// How far it has got, in milliseconds.
    pub reached: u64,
}

impl Track {
    pub fn update_reached(&mut self, stream: &Stream) {
        let now = match &self.media {
            Media::Video(video) => stream.time_base.at(video.clock),
            Media::Audio(audio) => audio.now(stream.time_base),
        };
        self.reached = now.floor_in(TimeBase::MILLISECONDS);
    }

    /// Whether the stream's description is final.
    pub fn is_settled(&self) -> bool {
        match &self.media {
            Media::Video(video) => video.to_examine == 0,
            Media::Audio(audio) => !audio.unsettled,
        }
    }

    pub fn settle(&mut self) {
        match &mut self.media {
            Media::Video(video) => video.to_examine = 0,
            Media::Audio(audio) => audio.unsettled = false,
        }
    }

    /// Lets the time of a chunk of `len` bytes pass that the index lists and the walk did not meet.
    pub fn lose(&mut self, len: u32) {
        match &mut self.media {
            Media::Video(video) => video.clock += 1,
            Media::Audio(audio) => audio.lose(len),
        }
    }
}
