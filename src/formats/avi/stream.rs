//! How far one stream has been read.

use super::audio::Audio;
use super::index::Index;
use super::video::Video;
use crate::{Heap, Result, Stream, TimeBase};

pub enum Media {
    Video(Video),
    Audio(Audio),
}

pub struct AviStream {
    /// The number in its chunks' identifiers, which counts the streams that are left out too.
    pub number: usize,
    pub media: Media,
    pub index: Index,
    /// Whether the index listed the latest chunk, so that its entries for chunks that were not found can be believed.
    pub follows_index: Option<bool>,
    /// The position of its latest chunk.
    pub latest_chunk: u64,
    /// The cursor that delivers its chunks.
    pub cursor: usize,
    /// The time of its next chunk, in milliseconds.
    pub reached: u64,
}

impl AviStream {
    pub fn new(number: usize, media: Media, heap: Heap) -> Self {
        Self {
            number,
            media,
            index: Index::new(heap),
            follows_index: None,
            latest_chunk: 0,
            cursor: 0,
            reached: 0,
        }
    }

    pub fn try_clone(&self) -> Result<Self> {
        let media = match &self.media {
            Media::Video(video) => Media::Video(video.try_clone()?),
            Media::Audio(audio) => Media::Audio(audio.try_clone()?),
        };
        Ok(Self { media, index: self.index.try_clone()?, ..*self })
    }

    /// The bytes that it holds on the heap.
    pub fn allocated(&self) -> usize {
        let media = match &self.media {
            Media::Video(video) => video.allocated(),
            Media::Audio(audio) => audio.allocated(),
        };
        media + self.index.allocated()
    }

    pub fn update_reached(&mut self) {
        let now = match &self.media {
            Media::Video(video) => video.now(),
            Media::Audio(audio) => audio.now(),
        };
        self.reached = now.floor_in(TimeBase::MILLISECONDS);
    }

    /// Whether no further frame would change what [`describe`](Self::describe) says.
    pub fn is_settled(&self) -> bool {
        match &self.media {
            Media::Video(video) => video.order.is_settled(),
            Media::Audio(audio) => !audio.unsettled,
        }
    }

    /// Whether it has pictures that are shown in another order than they are stored.
    pub fn reorders(&self) -> bool {
        matches!(&self.media, Media::Video(video) if video.order.delay() > 0)
    }

    /// Completes the description of `stream` from the frames so far.
    pub fn describe(&self, stream: &mut Stream) {
        match &self.media {
            Media::Video(video) => stream.decode_delay = video.order.delay(),
            Media::Audio(audio) => audio.describe(stream),
        }
    }

    /// Advances the stream's time over a chunk of `len` bytes that is not read.
    pub fn lose(&mut self, len: u32) {
        match &mut self.media {
            Media::Video(video) => video.next_tick += 1,
            Media::Audio(audio) => audio.lose(len),
        }
    }
}
