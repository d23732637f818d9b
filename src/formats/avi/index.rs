//! One stream's view of `idx1` or of the OpenDML indexes, read a block at a time in step with the chunks.

use super::riff::{Head, le16, le32, le64};
use crate::formats::replay::go_to;
use crate::io::InputBuffer;
use crate::{Buf, Heap, Result, Source};

const BLOCK_ENTRIES: u64 = 512;
const IDX1_ENTRY: usize = 16;
const IDX1_KEYFRAME: u32 = 0x10;
/// The header of an OpenDML index, after that of its chunk.
const ODML_HEADER: usize = 24;
const ODML_OF_INDEXES: u8 = 0;
const ODML_NOT_KEYFRAME: u32 = 1 << 31;

#[derive(Clone, Copy)]
pub struct IndexEntry {
    /// Where the chunk's header is.
    pub position: u64,
    pub len: u32,
    pub key: bool,
}

/// The part of a table that has yet to be read.
#[derive(Clone, Copy, Default)]
pub struct IndexTable {
    at: u64,
    end: u64,
    entry_len: usize,
    /// What the offsets are counted from.
    base: u64,
    is_idx1: bool,
}

impl IndexTable {
    /// The `idx1` chunk at `start`, of which `bytes` hold the header and the first entry.
    pub fn idx1(start: u64, bytes: &[u8], file_start: u64, movi: u64) -> Self {
        // Offsets should count from the word `movi`, but some writers count from the start of the file.
        let absolute = file_start + u64::from(le32(bytes, Head::LEN + 8)) > movi;
        let at = start + Head::LEN as u64;
        let base = if absolute { file_start } else { movi };
        Self { at, end: at + u64::from(le32(bytes, 4)), entry_len: IDX1_ENTRY, base, is_idx1: true }
    }

    /// The OpenDML index of chunks at `start`, of which `bytes` hold the headers. Anything else is an empty table.
    fn odml(start: u64, bytes: &[u8], file_start: u64) -> Self {
        let body = bytes.get(Head::LEN..).unwrap_or_default();
        let entry_len = usize::from(le16(body, 0)) * 4;
        let at = start + (Head::LEN + ODML_HEADER) as u64;
        let end = match (entry_len, body.get(3)) {
            (8 | 12, Some(1)) => at + u64::from(le32(body, 4)) * entry_len as u64,
            _ => at,
        };
        // The offsets point past the chunk's header.
        let base = le64(body, 12).wrapping_add(file_start).wrapping_sub(Head::LEN as u64);
        Self { at, end, entry_len, base, is_idx1: false }
    }

    fn entry(&self, bytes: &[u8], stream: usize) -> Option<IndexEntry> {
        let (offset, len, key) = if self.is_idx1 {
            Head::parse(bytes).filter(|head| head.stream() == Some(stream) && head.is_data())?;
            (le32(bytes, 8), le32(bytes, 12), le32(bytes, 4) & IDX1_KEYFRAME != 0)
        } else {
            let len = le32(bytes, 4);
            (le32(bytes, 0), len & !ODML_NOT_KEYFRAME, len & ODML_NOT_KEYFRAME == 0)
        };
        Some(IndexEntry { position: self.base.wrapping_add(offset.into()), len, key })
    }
}

pub struct Index {
    /// Where the OpenDML tables still to be read are, the next one last.
    tables: Buf<u64>,
    table: IndexTable,
    /// The entries that are read and not yet used, the next one last.
    block: Buf<IndexEntry>,
}

impl Index {
    pub fn new(heap: Heap) -> Self {
        Self { tables: Buf::new(heap), table: IndexTable::default(), block: Buf::new(heap) }
    }

    pub fn try_clone(&self) -> Result<Self> {
        let heap = self.block.heap();
        let (tables, block) = (Buf::copy_of(heap, &self.tables)?, Buf::copy_of(heap, &self.block)?);
        Ok(Self { tables, table: self.table, block })
    }

    pub fn allocated(&self) -> usize {
        size_of_val(&*self.tables) + size_of_val(&*self.block)
    }

    /// Takes the `body` of the stream's `indx` chunk, which is `offset` bytes into the file.
    pub fn set_odml(&mut self, body: &[u8], offset: u64) -> Result<()> {
        self.tables.clear();
        if body.get(3) != Some(&ODML_OF_INDEXES) {
            return self.tables.push(offset);
        }
        let entries = body.get(ODML_HEADER..).unwrap_or_default().chunks_exact(16);
        entries.take(le32(body, 4) as usize).rev().try_for_each(|at| self.tables.push(le64(at, 0)))
    }

    /// Uses `idx1` unless there are OpenDML tables, which reach further.
    pub fn offer(&mut self, idx1: IndexTable) {
        if self.tables.is_empty() {
            self.table = idx1;
        }
    }

    /// Takes the next entry if it is at or before `position`. It may move `input`.
    pub fn next_up_to(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        stream: usize,
        position: u64,
    ) -> Result<Option<IndexEntry>> {
        let Some(size) = input.size() else { return Ok(None) };
        while self.block.is_empty() {
            let table = &mut self.table;
            let left = table.end.min(size).saturating_sub(table.at);
            if let Some(count @ 1..) = left.checked_div(table.entry_len as u64) {
                let len = count.min(BLOCK_ENTRIES) as usize * table.entry_len;
                self.block.reserve_exact(BLOCK_ENTRIES as usize)?;
                go_to(input, table.at)?;
                for bytes in input.take(len)?.chunks_exact(table.entry_len).rev() {
                    table.entry(bytes, stream).map_or(Ok(()), |entry| self.block.push(entry))?;
                }
                table.at += len as u64;
                continue;
            }
            let Some(offset) = self.tables.last() else { return Ok(None) };
            let (file_start, start) = (input.start(), offset.saturating_add(input.start()));
            // Tables must follow each other, so that no byte is read twice.
            if (table.at..size).contains(&start) {
                go_to(input, start)?;
                *table = IndexTable::odml(
                    start,
                    input.peek_without_waiting(Head::LEN + ODML_HEADER)?,
                    file_start,
                );
            }
            self.tables.pop();
        }
        let is_due = self.block.last().is_some_and(|entry| entry.position <= position);
        Ok(if is_due { self.block.pop() } else { None })
    }
}
