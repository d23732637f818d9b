//! The syncpoint.

use std::ops::RangeInclusive;

use super::main_header::MainHeader;
use super::{Cursor, Put, Trace};
use crate::{Buf, Result, TimeBase, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Syncpoint {
    /// `global_key_pts`: no earlier frame has a later dts, and no later frame an earlier pts.
    pub time: Timestamp,
    pub back_ptr_div16: u64,
    /// `transmit_ts`, in broadcast mode.
    pub transmit_time: Option<Timestamp>,
}

impl Syncpoint {
    pub fn parse(cursor: &mut Cursor<'_, impl Trace>, main: &MainHeader) -> Result<Self> {
        let time = cursor.t("global_key_pts", &main.time_bases)?;
        let back_ptr_div16 = cursor.v("back_ptr_div16")?;
        let has_clock = main.is_broadcast() && cursor.remaining() > 0;
        let transmit_time =
            has_clock.then(|| cursor.t("transmit_ts", &main.time_bases)).transpose()?;
        cursor.reserved(0)?;
        Ok(Self { time, back_ptr_div16, transmit_time })
    }

    /// Writes the body.
    pub fn write(&self, out: &mut Buf<u8>, bases: &[TimeBase]) -> Result<()> {
        out.put_t(self.time, bases)?;
        out.put_v(self.back_ptr_div16)?;
        self.transmit_time.map_or(Ok(()), |time| out.put_t(time, bases))
    }

    /// Where the syncpoint that this one points back to may start, if this one starts at `position`.
    pub fn back_range(&self, position: u64) -> RangeInclusive<u64> {
        let last = position.saturating_sub(self.back_ptr_div16.saturating_mul(16));
        last.saturating_sub(15)..=last
    }
}
