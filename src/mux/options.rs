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
    /// The frame-code table. Without one it is learnt from the first megabyte of frames, or guessed in real time.
    pub frame_codes: Option<&'a [CodeRun]>,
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
            unsigned_chapter_id: false,
            front_index_room: 0,
            heap: Heap::GLOBAL,
        }
    }
}
