//! A table from the caller.

use crate::syntax::codes::{self, Code, HeapTable, STREAM_LIMIT, Table, VALUE_LIMIT, flag};
use crate::syntax::main_header::MainHeader;
use crate::{Error, Result};

/// `count` frame codes that differ only in their sizes: `size`, `size + 1` and so on. Code `'N'` is skipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodeRun {
    /// The format's frame flags; see [`frame_flags`](crate::frame_flags).
    pub flags: u32,
    /// The step from the stream's last pts.
    pub pts_step: i32,
    /// The stream.
    pub stream: u32,
    /// What the `data_size_msb` of a frame header is multiplied by.
    pub size_mul: u32,
    /// The size of the first code.
    pub size: u32,
    /// The number of codes.
    pub count: u32,
}

impl CodeRun {
    pub(super) fn of((code, count): (Code, u32)) -> Self {
        let Code { flags, pts_delta: pts_step, stream, size_mul, size_lsb: size, .. } = code;
        Self { flags, pts_step, stream, size_mul, size, count }
    }

    fn first_code(&self) -> Code {
        let Self { flags, pts_step: pts_delta, stream, size_mul, size: size_lsb, .. } = *self;
        Code { flags, pts_delta, stream, size_mul, size_lsb, ..Code::INVALID }
    }
}

/// The table made of `runs`, if it keeps the specification's bounds and can code every frame of the file.
pub fn given(runs: &[CodeRun], main: &MainHeader) -> Result<HeapTable> {
    let table = codes::from_runs(
        runs.iter().map(|run| (run.first_code(), run.count)),
        main.time_bases.heap(),
    )?;
    let side_data = if main.version >= 4 { flag::SIDE_DATA } else { 0 };
    let known =
        flag::KEY | flag::EOR | flag::CODED_PTS | flag::STREAM_ID | flag::SIZE_MSB | flag::CHECKSUM;
    let known =
        known | flag::RESERVED | flag::HEADER_IDX | flag::MATCH_TIME | flag::CODED | side_data;
    let streams = main.stream_count.min(STREAM_LIMIT.into()) as u32;
    let in_bounds = |code: &Code| {
        code.flags & !known == 0
            && code.stream < streams
            && code.size_mul.max(code.size_lsb).max(code.pts_delta.unsigned_abs()) < VALUE_LIMIT
    };
    if !table.iter().filter(|code| code.is_valid()).all(in_bounds) {
        return Err(Error::argument(
            &"a frame code has an unknown flag, a value of 16384 or more, or no such stream",
        ));
    }
    let kinds = [0, flag::KEY, flag::KEY | flag::EOR, side_data, flag::KEY | side_data];
    // Streams beyond those that a code can name are all alike.
    let mut distinct_streams = 0..main.stream_count.min(u64::from(STREAM_LIMIT) + 1) as u32;
    if !distinct_streams.all(|stream| kinds.iter().all(|&kind| covers(&table, stream, kind))) {
        return Err(Error::argument(&"the frame-code table cannot code every frame"));
    }
    Ok(table)
}

/// Whether frames of `stream` with the flags `kind` have a code whatever their size and pts.
fn covers(table: &Table, stream: u32, kind: u32) -> bool {
    let is_empty = kind & flag::EOR != 0;
    let needed =
        kind | flag::CODED_PTS | flag::CHECKSUM | if is_empty { 0 } else { flag::SIZE_MSB };
    let able = table.iter().filter(|code| {
        let fixed = code.flags & (needed | flag::KEY | flag::EOR | flag::SIDE_DATA) == needed
            && (code.stream == stream || code.flags & flag::STREAM_ID != 0);
        code.is_valid() && (fixed || code.flags & flag::CODED != 0)
    });
    let has = |mul, lsb| able.clone().any(|code| (code.size_mul, code.size_lsb) == (mul, lsb));
    let mut from_zero = able.clone().filter(|code| code.size_lsb == 0);
    from_zero.any(|code| {
        is_empty || (code.size_mul > 0 && (1..code.size_mul).all(|lsb| has(code.size_mul, lsb)))
    })
}
