//! The options of every reader.

use crate::{Heap, Limits};

/// How to read.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Load the file's index with the headers, if the input seeks. On by default.
    pub read_index: bool,
    /// Remember where syncpoints are, to shorten seeks without an index. On by default.
    pub cache_syncpoints: bool,
    /// Read `chapter_id` as unsigned, as the NUT text of 2006-07-13 has it.
    pub unsigned_chapter_id: bool,
    /// Look for a syncpoint inside every payload whose size has no checksum, so that no false frame can hide one.
    /// Off by default, since large payloads then no longer go straight to the caller.
    pub scan_payloads: bool,
    /// The input is still being written, so its end is only [`Again`](crate::ErrorKind::Again), and no frame is given
    /// early or cut. Seeks and durations do not wait: they answer for what is there. Off by default.
    /// [`Reader::stop_growing`](crate::Reader::stop_growing) makes the end final.
    pub growing: bool,
    /// The bounds on the input.
    pub limits: Limits,
    /// Where memory comes from.
    pub heap: Heap,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            read_index: true,
            cache_syncpoints: true,
            unsigned_chapter_id: false,
            scan_payloads: false,
            growing: false,
            limits: Limits::default(),
            heap: Heap::GLOBAL,
        }
    }
}

impl ReadOptions {
    /// These options with [`read_index`](Self::read_index) set.
    #[must_use]
    pub fn with_read_index(self, read_index: bool) -> Self {
        Self { read_index, ..self }
    }

    /// These options with [`cache_syncpoints`](Self::cache_syncpoints) set.
    #[must_use]
    pub fn with_cache_syncpoints(self, cache_syncpoints: bool) -> Self {
        Self { cache_syncpoints, ..self }
    }

    /// These options with [`unsigned_chapter_id`](Self::unsigned_chapter_id) set.
    #[must_use]
    pub fn with_unsigned_chapter_id(self, unsigned_chapter_id: bool) -> Self {
        Self { unsigned_chapter_id, ..self }
    }

    /// These options with [`scan_payloads`](Self::scan_payloads) set.
    #[must_use]
    pub fn with_scan_payloads(self, scan_payloads: bool) -> Self {
        Self { scan_payloads, ..self }
    }

    /// These options with [`growing`](Self::growing) set.
    #[must_use]
    pub fn with_growing(self, growing: bool) -> Self {
        Self { growing, ..self }
    }

    /// These options with [`limits`](Self::limits) set.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// These options with [`heap`](Self::heap) set.
    #[must_use]
    pub fn with_heap(self, heap: Heap) -> Self {
        Self { heap, ..self }
    }
}
