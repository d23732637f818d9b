//! Whether the chapter fields of an info packet whose `chapter_id` is 0 hold the file's length.
//!
//! The old libnut.h gave them that meaning, but many hosts leave them unset. So they count only if `chapter_tb` is a
//! time base that a host would set on purpose.

use super::types::nut_timebase_tt;
use crate::time::gcd;
use crate::{Buf, Heap, Result, TimeBase};

/// The time bases of a muxer's streams, as the host gave them. They are sorted.
pub struct StreamTimeBases(Buf<(u64, u64)>);

impl StreamTimeBases {
    pub fn new(given: impl Iterator<Item = nut_timebase_tt>, heap: Heap) -> Result<Self> {
        let mut all = Buf::collect(heap, given.filter_map(terms).map(for_comparing))?;
        all.sort_unstable();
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

/// Reduces a time base to lowest terms, unless its two terms are equal. An unset `chapter_tb` often has equal terms,
/// since memory is filled with one byte, and reduced to 1/1 it would match a stream whose tick is a second.
fn for_comparing((num, den): (u64, u64)) -> (u64, u64) {
    let common = if num == den { 1 } else { gcd(num, den) };
    (num / common, den / common)
}
