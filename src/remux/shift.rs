//! What is added to the times of a recording.

use crate::{TimeBase, Timestamp};

/// A signed length of time, in units far finer than any tick.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shift(i128);

impl Shift {
    const FRACTION_BITS: u32 = 40;

    /// What takes `from` to `to`.
    pub fn between(from: Timestamp, to: Timestamp) -> Self {
        let units = |time: Timestamp| {
            let (ticks, den) =
                (i128::from(time.ticks) * i128::from(time.base.num()), i128::from(time.base.den()));
            (ticks.min(den << 50) << Self::FRACTION_BITS) / den
        };
        Self(units(to) - units(from))
    }

    /// `pts` shifted to the nearest tick of `base`, and no further down than zero.
    pub fn apply(self, pts: u64, base: TimeBase) -> u64 {
        let tick = i128::from(base.num()) << Self::FRACTION_BITS;
        let ticks = (self.0 * i128::from(base.den()) + tick / 2).div_euclid(tick);
        (i128::from(pts) + ticks).clamp(0, i64::MAX.into()) as u64
    }

    /// In milliseconds.
    pub fn distance(self, other: Self) -> Timestamp {
        TimeBase::MILLISECONDS.at(Self((self.0 - other.0).abs()).apply(0, TimeBase::MILLISECONDS))
    }
}
