//! How to write.

use super::CodeRun;
use crate::Heap;

/// The dialect of NUT to write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// Version 3 with the additions of 2008, as FFmpeg writes it.
    #[default]
    Version3,
    /// Version 3 without elision headers, for a reader of the 2006 text.
    Syntax2006,
    /// The 2006 syntax labelled version 2, the only version that the old libnut opens.
    Version2,
    /// Version 4, which stores side data.
    Version4 {
        /// Pipe mode: one syncpoint, no spare headers and no index. It can neither seek nor recover from damage.
        pipe: bool,
        /// Broadcast mode: each syncpoint tells the latest time at which it may be sent.
        broadcast: bool,
    },
}

impl Profile {
    pub(super) fn version(self) -> u64 {
        match self {
            Self::Version2 => 2,
            Self::Version3 | Self::Syntax2006 => 3,
            Self::Version4 { .. } => 4,
        }
    }

    pub(super) fn elides(self) -> bool {
        matches!(self, Self::Version3 | Self::Version4 { .. })
    }

    pub(super) fn is_pipe(self) -> bool {
        matches!(self, Self::Version4 { pipe: true, .. })
    }
}

/// How to write.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WriteOptions<'a> {
    /// The dialect.
    pub profile: Profile,
    /// End the file with an index. On by default.
    pub write_index: bool,
    /// Write a live stream: no index, no spare headers, and each frame in one write before its call returns.
    pub realtime: bool,
    /// The most bytes from one startcode to the next, brought within 32 to 65536. The default is 32768.
    pub max_distance: u32,
    /// The frame-code table. Without one it is learnt from the first frames, or guessed in real time.
    pub frame_codes: Option<&'a [CodeRun]>,
    /// Hold frames back by bytes alone: 1 MiB to learn the frame codes from, and then whole output blocks. It suits a
    /// caller that copies a file. Off by default, so that a recorder that dies loses only its last moments.
    pub long_sample: bool,
    /// The sink is a file, pipe or socket: each call of it is costly, and it implements
    /// [`write_vectored`](std::io::Write::write_vectored). Payloads under 16 KiB then gather in the muxer, and a larger
    /// one goes out with its header in one vectored write, uncopied, in real time too. With `long_sample`, writes
    /// instead end at multiples of 128 KiB, which costs a file system least. Off by default.
    pub vectored: bool,
    /// Write `chapter_id` as unsigned, as the NUT text of 2006-07-13 has it.
    pub unsigned_chapter_id: bool,
    /// Bytes to leave after the first headers for [`Muxer::fill_front_index`](super::Muxer::fill_front_index).
    pub front_index_room: usize,
    /// Where memory comes from.
    pub heap: Heap,
}

impl Default for WriteOptions<'_> {
    fn default() -> Self {
        Self {
            profile: Profile::default(),
            write_index: true,
            realtime: false,
            max_distance: 32_768,
            frame_codes: None,
            long_sample: false,
            vectored: false,
            unsigned_chapter_id: false,
            front_index_room: 0,
            heap: Heap::GLOBAL,
        }
    }
}

impl<'a> WriteOptions<'a> {
    /// Sets [`profile`](Self::profile).
    #[must_use]
    pub fn with_profile(self, profile: Profile) -> Self {
        Self { profile, ..self }
    }

    /// Sets [`write_index`](Self::write_index).
    #[must_use]
    pub fn with_write_index(self, write_index: bool) -> Self {
        Self { write_index, ..self }
    }

    /// Sets [`realtime`](Self::realtime).
    #[must_use]
    pub fn with_realtime(self, realtime: bool) -> Self {
        Self { realtime, ..self }
    }

    /// Sets [`max_distance`](Self::max_distance).
    #[must_use]
    pub fn with_max_distance(self, max_distance: u32) -> Self {
        Self { max_distance, ..self }
    }

    /// Sets [`frame_codes`](Self::frame_codes).
    #[must_use]
    pub fn with_frame_codes(self, frame_codes: &'a [CodeRun]) -> Self {
        Self { frame_codes: Some(frame_codes), ..self }
    }

    /// Sets [`long_sample`](Self::long_sample).
    #[must_use]
    pub fn with_long_sample(self, long_sample: bool) -> Self {
        Self { long_sample, ..self }
    }

    /// Sets [`vectored`](Self::vectored).
    #[must_use]
    pub fn with_vectored(self, vectored: bool) -> Self {
        Self { vectored, ..self }
    }

    /// Sets [`unsigned_chapter_id`](Self::unsigned_chapter_id).
    #[must_use]
    pub fn with_unsigned_chapter_id(self, unsigned_chapter_id: bool) -> Self {
        Self { unsigned_chapter_id, ..self }
    }

    /// Sets [`front_index_room`](Self::front_index_room).
    #[must_use]
    pub fn with_front_index_room(self, front_index_room: usize) -> Self {
        Self { front_index_room, ..self }
    }

    /// Sets [`heap`](Self::heap).
    #[must_use]
    pub fn with_heap(self, heap: Heap) -> Self {
        Self { heap, ..self }
    }
}

/// What a file has besides its first headers and its frames.
#[derive(Clone, Copy)]
pub(super) struct Extras {
    pub spare_headers: bool,
    pub index: bool,
    pub front_index_room: usize,
}

impl Extras {
    pub fn of(options: &WriteOptions<'_>) -> Self {
        let is_live = options.realtime || options.profile.is_pipe();
        let index = options.write_index && !is_live;
        let front_index_room = if index { options.front_index_room } else { 0 };
        Self { spare_headers: !is_live, index, front_index_room }
    }
}
