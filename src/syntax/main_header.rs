//! The main header.

use super::codes::{self, HeapTable};
use super::{Cursor, Put, Trace};
use crate::{Buf, Error, ErrorKind, Heap, Result, TimeBase};

/// A stored `max_distance` above this counts as this.
pub const MAX_DISTANCE: u32 = 65_536;
/// Only frames up to this size are stored without their elision header.
pub const MAX_ELIDED_FRAME: u64 = 4096;
/// Bit of `main_flags`: syncpoints carry `transmit_ts`.
pub const BROADCAST: u64 = 1;
/// Bit of `main_flags` in version 4: there is one syncpoint, and `max_distance` does not hold.
pub const PIPE: u64 = 2;

/// The byte strings that frames may leave out of their start. Number 0 is empty.
#[derive(Debug, PartialEq, Eq)]
pub struct Elision {
    bytes: Buf<u8>,
    /// Where each header from number 1 ends.
    ends: Buf<u16>,
}

impl Elision {
    pub fn new(heap: Heap) -> Self {
        Self { bytes: Buf::new(heap), ends: Buf::new(heap) }
    }

    /// How many headers there are, number 0 apart.
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, number: usize) -> Option<&[u8]> {
        let Some(index) = number.checked_sub(1) else { return Some(&[]) };
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.bytes.get(start.into()..end.into())
    }

    /// Adds a header and returns its number.
    pub fn push(&mut self, header: &[u8]) -> Result<u8> {
        if self.count() >= 127
            || !(1..256).contains(&header.len())
            || self.bytes.len() + header.len() > 1024
        {
            return Err(Error::malformed(&"the elision headers are too many, too long or empty"));
        }
        self.bytes.extend(header)?;
        self.ends.push(self.bytes.len() as u16)?;
        Ok(self.count() as u8)
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct MainHeader {
    pub version: u64,
    pub minor_version: u64,
    pub stream_count: u64,
    pub max_distance: u32,
    /// In lowest terms, whatever the file has.
    pub time_bases: Buf<TimeBase>,
    pub codes: HeapTable,
    pub elision: Elision,
    pub flags: u64,
}

impl MainHeader {
    /// A header of no streams, in which every code is invalid.
    pub fn empty(heap: Heap) -> Self {
        Self {
            version: 3,
            minor_version: 0,
            stream_count: 0,
            max_distance: MAX_DISTANCE,
            time_bases: Buf::new(heap),
            codes: HeapTable::empty(heap),
            elision: Elision::new(heap),
            flags: 0,
        }
    }

    pub fn is_broadcast(&self) -> bool {
        self.flags & BROADCAST != 0
    }

    pub fn is_pipe(&self) -> bool {
        self.version >= 4 && self.flags & PIPE != 0
    }

    pub fn parse(cursor: &mut Cursor<'_, impl Trace>, heap: Heap) -> Result<Self> {
        let mut header = Self { version: cursor.v("version")?, ..Self::empty(heap) };
        match header.version {
            2 | 3 => {}
            4 => header.minor_version = cursor.v("minor_version")?,
            _ => {
                return Err(Error::new(ErrorKind::BadVersion, &"the NUT version is not 2, 3 or 4"));
            }
        }
        header.stream_count = cursor.v("stream_count")?;
        header.max_distance = cursor.v("max_distance")?.min(MAX_DISTANCE.into()) as u32;
        for _ in 0..cursor.count("time_base_count")? {
            let base = TimeBase::new(cursor.v("time_base_nom")?, cursor.v("time_base_denom")?);
            header.time_bases.push(
                base.ok_or(Error::malformed(&"a time base has a term of 0, or of 2^31 or more"))?,
            )?;
        }
        if header.time_bases.is_empty() {
            return Err(Error::malformed(&"the main header has no time base"));
        }
        header.codes = codes::parse(cursor, heap)?;
        if cursor.remaining() > 0 {
            for _ in 0..cursor.count("header_count_minus1")? {
                header.elision.push(cursor.vb("elision_header")?)?;
            }
        }
        if cursor.remaining() > 0 {
            header.flags = cursor.v("main_flags")?;
        }
        cursor.reserved(0)?;
        Ok(header)
    }

    /// Writes the body.
    pub fn write(&self, out: &mut Buf<u8>) -> Result<()> {
        out.put_v(self.version)?;
        if self.version >= 4 {
            out.put_v(self.minor_version)?;
        }
        out.put_v(self.stream_count)?;
        out.put_v(self.max_distance.into())?;
        out.put_v(self.time_bases.len() as u64)?;
        for base in self.time_bases.iter() {
            out.put_v(base.num().into())?;
            out.put_v(base.den().into())?;
        }
        codes::write(out, &self.codes)?;
        // FFmpeg reads no frame unless this count is present, even as 0. A reader of 2006 skips it.
        out.put_v(self.elision.count() as u64)?;
        (1..)
            .map_while(|number| self.elision.get(number))
            .try_for_each(|header| out.put_vb(header))?;
        if self.version >= 4 || self.flags != 0 {
            out.put_v(self.flags)?;
        }
        Ok(())
    }
}
