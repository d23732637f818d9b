//! What is added to the times of a recording.

use std::ops::{Add, Sub};

use crate::{TimeBase, Timestamp};

/// A signed length of time, in units far finer than any tick.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shift(i128);

impl Shift {
    const FRACTION_BITS: u32 = 40;
    /// Times that are closer than this are the same time, printed and read again.
    pub const MICROSECOND: Self = Self((1 << Self::FRACTION_BITS) / 1_000_000);

    /// What takes zero to `time`.
    pub fn to(time: Timestamp) -> Self {
        let (ticks, den) = (i128::from(time.ticks), i128::from(time.base.den()));
        Self(((ticks * i128::from(time.base.num())).min(den << 50) << Self::FRACTION_BITS) / den)
    }

    /// The nearest number of ticks of `base`. A shift and its opposite cancel exactly.
    pub fn ticks(self, base: TimeBase) -> i64 {
        let tick = i128::from(base.num()) << Self::FRACTION_BITS;
        let ticks = (self.0.abs().saturating_mul(base.den().into()) / (tick / 2) + 1) / 2;
        ticks.min(i64::MAX.into()) as i64 * self.0.signum() as i64
    }

    /// `time` shifted to the nearest tick of its base, and no further down than zero.
    pub fn apply(self, time: Timestamp) -> Timestamp {
        time.base.at(time.ticks.saturating_add_signed(self.ticks(time.base)))
    }

    /// The same, in milliseconds if the base of `time` is coarser and would round the shift.
    pub fn apply_finely(self, time: Timestamp) -> Timestamp {
        let fine = TimeBase::MILLISECONDS;
        let is_coarse = time.base.at(1) > fine.at(1);
        self.apply(if is_coarse { fine.at(time.nearest_in(fine)) } else { time })
    }

    pub fn distance(self, other: Self) -> Self {
        Self((self.0 - other.0).abs())
    }
}

impl Add for Shift {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Shift {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}
