//! The part of the headers that frames are decoded with.

use crate::syntax::info::InfoCoding;
use crate::syntax::main_header::MainHeader;
use crate::syntax::stream_header::PtsCoding;
use crate::{Buf, Heap, ReadOptions, TimeBase};

#[derive(Debug, PartialEq, Eq)]
pub struct Layout {
    pub main: MainHeader,
    /// The checksum of the main header, which tells a copy of it from the start of another file.
    pub checksum: u32,
    /// For each stream.
    pub timing: Buf<(TimeBase, PtsCoding)>,
}

impl Layout {
    pub fn empty(heap: Heap) -> Self {
        Self { main: MainHeader::empty(heap), checksum: 0, timing: Buf::new(heap) }
    }

    pub fn info_coding(&self, options: &ReadOptions) -> InfoCoding<'_> {
        InfoCoding {
            time_bases: &self.main.time_bases,
            unsigned_chapter_id: options.unsigned_chapter_id,
            max_fields: options.limits.info_fields,
        }
    }
}
