//! Whether the chapter fields of an info packet whose `chapter_id` is 0 hold the file's length.
//!
//! The old libnut.h gave them that meaning, but many hosts leave them unset. Only a time base that looks meant tells the
//! two apart.

use super::types::nut_timebase_tt;
use crate::mem::sort_by_key;
use crate::time::gcd;
use crate::{Buf, Heap, Result, TimeBase};

/// The time bases of a muxer's streams, as the host gave them. They are sorted.
pub struct StreamTimeBases(Buf<(u64, u64)>);

impl StreamTimeBases {
    pub fn new(given: impl Iterator<Item = nut_timebase_tt>, heap: Heap) -> Result<Self> {
        let mut all = Buf::collect(heap, given.filter_map(terms).map(for_comparing))?;
        sort_by_key(&mut all, |&terms| terms);
        Ok(Self(all))
    }

    /// `given` as the unit of the file's length, if it is a stream's time base, or is positive and in lowest terms.
    pub fn unit_of_length(&self, given: nut_timebase_tt) -> Option<TimeBase> {
        let (num, den) = terms(given)?;
        let is_meant =
            gcd(num, den) == 1 || self.0.binary_search(&for_comparing((num, den))).is_ok();
        TimeBase::new(num, den).filter(|_| is_meant)
    }
}

fn terms(base: nut_timebase_tt) -> Option<(u64, u64)> {
    (base.num > 0 && base.den > 0).then_some((base.num as u64, base.den as u64))
}

/// Lowest terms, unless both are the same: memory that is filled with one byte would pass for whole seconds.
fn for_comparing((num, den): (u64, u64)) -> (u64, u64) {
    let common = if num == den { 1 } else { gcd(num, den) };
    (num / common, den / common)
}
