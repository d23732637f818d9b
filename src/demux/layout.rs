//! The part of the headers that frames are decoded with.

use crate::syntax::frame::FrameHeader;
use crate::syntax::info::InfoCoding;
use crate::syntax::main_header::{MAX_ELIDED_FRAME, MainHeader};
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

    /// The length of the elision header that a frame leaves out, if there is such a header and it fits.
    #[inline(always)]
    pub fn elided_len(&self, header: &FrameHeader) -> Option<u8> {
        if header.header_idx == 0 {
            return Some(0);
        }
        let len = self.main.elision.get(usize::try_from(header.header_idx).ok()?)?.len();
        if header.size > MAX_ELIDED_FRAME {
            Some(0)
        } else {
            (len as u64 <= header.size).then_some(len as u8)
        }
    }

    pub fn info_coding(&self, options: &ReadOptions) -> InfoCoding<'_> {
        InfoCoding {
            time_bases: &self.main.time_bases,
            unsigned_chapter_id: options.unsigned_chapter_id,
            max_fields: options.limits.info_fields,
        }
    }
}
