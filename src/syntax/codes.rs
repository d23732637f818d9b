//! The frame-code table of the main header.

use std::ops::Deref;

use super::packet::LEAD;
use super::{Cursor, Put, Trace};
use crate::{Buf, Error, Heap, Result};

/// The bits of a frame's flags.
pub mod flag {
    /// The frame is a keyframe.
    pub const KEY: u32 = 1;
    /// The frame ends its stream's relevance.
    pub const EOR: u32 = 2;
    /// The header holds the pts.
    pub const CODED_PTS: u32 = 8;
    /// The header holds the stream's number.
    pub const STREAM_ID: u32 = 16;
    /// The header holds the size divided by the code's multiplier.
    pub const SIZE_MSB: u32 = 32;
    /// The header ends with a checksum.
    pub const CHECKSUM: u32 = 64;
    /// The header holds the number of reserved fields.
    pub const RESERVED: u32 = 128;
    /// Version 4: the data starts with side data and metadata.
    pub const SIDE_DATA: u32 = 256;
    /// The header holds the number of the elision header.
    pub const HEADER_IDX: u32 = 1024;
    /// The header holds `match_time_delta`.
    pub const MATCH_TIME: u32 = 2048;
    /// The header holds flags, which are xored with the code's.
    pub const CODED: u32 = 4096;
    /// The code may not be used.
    pub const INVALID: u32 = 8192;
}

/// A code's stream is below this.
pub const STREAM_LIMIT: u32 = 250;
/// A code's multiplier and size, and the magnitude of its pts step, are below this.
pub const VALUE_LIMIT: u32 = 16_384;
/// The `match_time_delta` that means "unknown".
pub const MATCH_TIME_UNKNOWN: i64 = 1 - (1 << 62);

/// The meaning of one first byte of a frame. Values too large for their field are saturated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    pub flags: u32,
    pub stream: u32,
    pub size_mul: u32,
    pub size_lsb: u32,
    pub pts_delta: i32,
    pub reserved: u16,
    pub header_idx: u8,
}

/// The meaning of every first byte.
pub type Table = [Code; 256];

/// A [`Table`] on the heap, since its 6 kB are too much to pass on a host's stack.
#[derive(Debug, PartialEq, Eq)]
pub struct HeapTable(Buf<Code>);

impl HeapTable {
    /// A table in which every code is invalid. Nothing is allocated.
    pub fn empty(heap: Heap) -> Self {
        Self(Buf::new(heap))
    }
}

impl Deref for HeapTable {
    type Target = Table;

    #[inline(always)]
    fn deref(&self) -> &Table {
        static ALL_INVALID: Table = [Code::INVALID; 256];
        self.0.first_chunk().unwrap_or(&ALL_INVALID)
    }
}

impl Code {
    pub const INVALID: Self = Self {
        flags: flag::INVALID,
        stream: 0,
        size_mul: 1,
        size_lsb: 0,
        pts_delta: 0,
        reserved: 0,
        header_idx: 0,
    };

    pub fn is_valid(&self) -> bool {
        self.flags & flag::INVALID == 0
    }

    /// The code `steps` further on in the same run.
    pub fn plus(self, steps: u32) -> Self {
        Self { size_lsb: self.size_lsb.saturating_add(steps), ..self }
    }
}

/// The bytes that a table gives a meaning to, in order: all but `'N'`.
pub fn usable_bytes() -> impl Iterator<Item = usize> + Clone {
    (0..256).filter(|&byte| byte != usize::from(LEAD))
}

/// The table as runs of codes that differ only in a size that counts up: the first code and the length of each.
pub fn runs(table: &Table) -> impl Iterator<Item = (Code, u32)> {
    let mut codes = usable_bytes().map(|byte| table[byte]).peekable();
    std::iter::from_fn(move || {
        let (first, mut count) = (codes.next()?, 1);
        let continues = |code: &Code, count| {
            *code == first.plus(count) || !(first.is_valid() || code.is_valid())
        };
        while codes.next_if(|code| continues(code, count)).is_some() {
            count += 1;
        }
        Some((first, count))
    })
}

/// The table made of `runs`. Codes beyond the last run are invalid, and runs beyond the last code are dropped.
pub fn from_runs(runs: impl IntoIterator<Item = (Code, u32)>, heap: Heap) -> Result<HeapTable> {
    let mut table = Buf::filled(heap, 256, Code::INVALID)?;
    let codes =
        runs.into_iter().flat_map(|(first, count)| (0..count).map(move |step| first.plus(step)));
    usable_bytes().zip(codes).for_each(|(byte, code)| table[byte] = code);
    Ok(HeapTable(table))
}

pub fn parse(cursor: &mut Cursor<'_, impl Trace>, heap: Heap) -> Result<HeapTable> {
    let narrow = |value: u64| u32::try_from(value).unwrap_or(u32::MAX);
    let (mut table, mut code) = (Buf::filled(heap, 256, Code::INVALID)?, Code::INVALID);
    let mut bytes = usable_bytes().peekable();
    while bytes.peek().is_some() {
        code.flags = cursor.v("tmp_flag")? as u32;
        (code.size_lsb, code.reserved) = (0, 0);
        let mut count = None;
        for field in 0..cursor.count("tmp_fields")? {
            match field {
                0 => {
                    code.pts_delta =
                        cursor.s("tmp_pts")?.clamp(i32::MIN.into(), i32::MAX.into()) as i32
                }
                1 => code.size_mul = narrow(cursor.v("tmp_mul")?),
                2 => code.stream = narrow(cursor.v("tmp_stream")?),
                3 => code.size_lsb = narrow(cursor.v("tmp_size")?),
                4 => code.reserved = u16::try_from(cursor.v("tmp_res")?).unwrap_or(u16::MAX),
                5 => count = Some(narrow(cursor.v("count")?)),
                6 => _ = cursor.s("tmp_match")?,
                7 => code.header_idx = u8::try_from(cursor.v("tmp_head_idx")?).unwrap_or(u8::MAX),
                _ => _ = cursor.v("tmp_reserved")?,
            }
        }
        let count = count.or(code.size_mul.checked_sub(code.size_lsb));
        let count = count.ok_or(Error::malformed(&"a run of frame codes has a negative length"))?;
        (0..count).zip(&mut bytes).for_each(|(step, byte)| table[byte] = code.plus(step));
    }
    Ok(HeapTable(table))
}

pub fn write(out: &mut Buf<u8>, table: &Table) -> Result<()> {
    let mut before = Code::INVALID;
    for (mut code, count) in runs(table) {
        if !code.is_valid() {
            code =
                Code { flags: flag::INVALID, size_mul: count, size_lsb: 0, reserved: 0, ..before };
        }
        // Each field, and whether a reader would infer it if the run stopped before it.
        let fields = [
            (super::integers::s_to_v(code.pts_delta.into()), code.pts_delta == before.pts_delta),
            (code.size_mul.into(), code.size_mul == before.size_mul),
            (code.stream.into(), code.stream == before.stream),
            (code.size_lsb.into(), code.size_lsb == 0),
            (code.reserved.into(), code.reserved == 0),
            (count.into(), Some(count) == code.size_mul.checked_sub(code.size_lsb)),
            (super::integers::s_to_v(MATCH_TIME_UNKNOWN), true),
            (code.header_idx.into(), code.header_idx == before.header_idx),
        ];
        let needed = fields.iter().rposition(|(_, inferred)| !inferred).map_or(0, |last| last + 1);
        out.put_v(code.flags.into())?;
        out.put_v(needed as u64)?;
        fields[..needed].iter().try_for_each(|(value, _)| out.put_v(*value))?;
        before = code;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_passes_over_n_and_fields_carry_on() {
        // 100 keyframe codes with step -1, then 155 that keep the step and name stream 2.
        let bytes = [1, 2, 2, 100, 32, 3, 2, 0x81, 27, 2];
        let table = parse(&mut Cursor::new(&bytes), Heap::GLOBAL).unwrap();
        assert_eq!((table[77].size_lsb, table[78], table[79].size_lsb), (77, Code::INVALID, 78));
        let last = Code {
            flags: 32,
            stream: 2,
            size_mul: 155,
            size_lsb: 154,
            pts_delta: -1,
            ..Code::INVALID
        };
        assert_eq!(table[255], last);
        let mut out = Buf::default();
        write(&mut out, &table).unwrap();
        assert_eq!(*out, bytes);
    }
}
