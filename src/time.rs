//! Time bases, exact comparison and conversion of timestamps, and the derivation of dts.

use std::cmp::Ordering;
use std::fmt;
use std::num::NonZeroU64;

use crate::{Buf, Heap, Result};

/// The greatest common divisor; `gcd(0, 0)` is 0.
pub(crate) const fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// The length of one tick in seconds: a fraction in lowest terms, each term from 1 to 2^31 - 1.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TimeBase {
    /// The numerator in the high half and the denominator in the low. As one word, it lets a [`Timestamp`] travel in
    /// two registers, which every stage of a remux gains from.
    terms: NonZeroU64,
}

impl TimeBase {
    /// One tick a second.
    pub const SECONDS: Self = Self::new(1, 1).unwrap();
    /// A thousand ticks a second.
    pub const MILLISECONDS: Self = Self::new(1, 1000).unwrap();

    /// `num / den` in lowest terms, or `None` if a term is 0 or stays too large.
    pub const fn new(num: u64, den: u64) -> Option<Self> {
        if num == 0 || den == 0 {
            return None;
        }
        let common = gcd(num, den);
        let (num, den) = (num / common, den / common);
        if num > i32::MAX as u64 || den > i32::MAX as u64 {
            return None;
        }
        match NonZeroU64::new(num << 32 | den) {
            Some(terms) => Some(Self { terms }),
            None => None,
        }
    }

    /// The numerator.
    pub const fn num(self) -> u32 {
        (self.terms.get() >> 32) as u32
    }

    /// The denominator.
    pub const fn den(self) -> u32 {
        self.terms.get() as u32
    }

    /// The longest tick of which both are multiples, or the shorter of the two if that cannot be expressed.
    pub(crate) fn common(self, other: Self) -> Self {
        let (ours, theirs) = (u64::from(self.den()), u64::from(other.den()));
        let common = Self::new(
            gcd(self.num().into(), other.num().into()),
            ours / gcd(ours, theirs) * theirs,
        );
        common.unwrap_or(if self.at(1) < other.at(1) { self } else { other })
    }

    /// The moment `ticks` ticks after zero.
    pub const fn at(self, ticks: u64) -> Timestamp {
        Timestamp { ticks, base: self }
    }
}

impl fmt::Debug for TimeBase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TimeBase").field("num", &self.num()).field("den", &self.den()).finish()
    }
}

impl fmt::Display for TimeBase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.num(), self.den())
    }
}

/// A moment. Timestamps compare exactly, whatever their time bases.
#[derive(Clone, Copy, Debug)]
pub struct Timestamp {
    /// How many ticks have passed.
    pub ticks: u64,
    /// The length of a tick.
    pub base: TimeBase,
}

impl Timestamp {
    /// The start of time.
    pub const ZERO: Self = TimeBase::SECONDS.at(0);

    /// This moment's seconds, multiplied by both denominators. At most 126 bits.
    #[inline]
    fn scaled(self, other: TimeBase) -> u128 {
        u128::from(self.ticks) * u128::from(u64::from(self.base.num()) * u64::from(other.den()))
    }

    /// The last tick of `base` at or before this moment (the specification's `convert_ts`).
    /// It saturates at `u64::MAX`.
    #[inline]
    pub fn floor_in(self, base: TimeBase) -> u64 {
        if base == self.base {
            return self.ticks;
        }
        let divisor = u64::from(self.base.den()) * u64::from(base.num());
        u64::try_from(self.scaled(base) / u128::from(divisor)).unwrap_or(u64::MAX)
    }

    /// The first tick of `base` at or after this moment. It saturates at `u64::MAX`.
    pub fn ceil_in(self, base: TimeBase) -> u64 {
        let floor = self.floor_in(base);
        floor.saturating_add(u64::from(base.at(floor) < self))
    }

    /// The tick of `base` that is nearest to this moment, or the later of two. It saturates at `u64::MAX`.
    pub fn nearest_in(self, base: TimeBase) -> u64 {
        if base == self.base {
            return self.ticks;
        }
        let divisor = u128::from(u64::from(self.base.den()) * u64::from(base.num()));
        u64::try_from((self.scaled(base) + divisor / 2) / divisor).unwrap_or(u64::MAX)
    }

    /// This moment in seconds, rounded.
    pub fn seconds(self) -> f64 {
        self.ticks as f64 * f64::from(self.base.num()) / f64::from(self.base.den())
    }
}

impl Ord for Timestamp {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        if self.base == other.base {
            return self.ticks.cmp(&other.ticks);
        }
        self.scaled(other.base).cmp(&other.scaled(self.base))
    }
}

impl PartialOrd for Timestamp {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Timestamp {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Timestamp {}

/// Derives a stream's dts from its pts, as the specification's `get_dts` does.
#[derive(Debug)]
pub struct DtsQueue {
    /// The `delay` highest pts so far, as a heap with the lowest first.
    waiting: Buf<u64>,
    delay: usize,
}

impl DtsQueue {
    /// A queue for a stream whose `decode_delay` is `delay`.
    pub fn new(heap: Heap, delay: u32) -> Self {
        Self { waiting: Buf::new(heap), delay: delay as usize }
    }

    /// Takes the next frame's pts and gives its dts. The first `delay` frames have none.
    #[inline(always)]
    pub fn push(&mut self, pts: u64) -> Result<Option<u64>> {
        if self.is_filling() {
            return self.fill(pts).map(|()| None);
        }
        let heap = &mut *self.waiting;
        let Some(&dts) = heap.first().filter(|&&lowest| lowest < pts) else { return Ok(Some(pts)) };
        let mut hole = 0;
        while let Some(&left) = heap.get(2 * hole + 1) {
            let child = 2 * hole
                + 1
                + usize::from(heap.get(2 * hole + 2).is_some_and(|&right| right < left));
            if heap[child] >= pts {
                break;
            }
            (heap[hole], hole) = (heap[child], child);
        }
        heap[hole] = pts;
        Ok(Some(dts))
    }

    /// A sorted list is a heap.
    #[cold]
    fn fill(&mut self, pts: u64) -> Result<()> {
        self.waiting.insert(self.waiting.partition_point(|&other| other <= pts), pts)
    }

    /// The dts that the next frame will get if its pts is `pts`.
    #[inline]
    pub fn peek(&self, pts: u64) -> Option<u64> {
        (self.waiting.len() == self.delay)
            .then(|| self.waiting.first().map_or(pts, |&low| low.min(pts)))
    }

    /// The lowest pts that has not yet served as a dts.
    pub(crate) fn lowest(&self) -> Option<u64> {
        self.waiting.first().copied()
    }

    /// How many of the pts that have not yet served as a dts are above `pts`.
    pub(crate) fn count_above(&self, pts: u64) -> usize {
        self.waiting.iter().filter(|&&other| other > pts).count()
    }

    /// Raises the delay to `delay`. The next frames fill the room, and have no dts.
    pub(crate) fn deepen(&mut self, delay: u32) {
        self.waiting.sort_unstable();
        self.delay = self.delay.max(delay as usize);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Whether the next frame will have no dts.
    #[inline(always)]
    pub(crate) fn is_filling(&self) -> bool {
        self.waiting.len() < self.delay
    }

    /// Forgets every frame, as after a seek.
    pub fn reset(&mut self) {
        self.waiting.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn base(num: u64, den: u64) -> TimeBase {
        TimeBase::new(num, den).unwrap()
    }

    #[test]
    fn time_bases_are_reduced_and_bounded() {
        assert_eq!(base(100_000, 6_000_000), base(1, 60));
        assert_eq!(TimeBase::new(0, 1), None);
        assert_eq!(TimeBase::new(1, 1 << 31), None);
        assert_eq!(base(2, 1 << 31).den(), 1 << 30);
    }

    #[test]
    fn comparison_is_exact_where_doubles_are_not() {
        let (a, b) = (base(1001, 30_000), base(1, 90_000));
        let ticks = 1 << 50;
        assert_eq!(a.at(ticks), b.at(ticks * 3003));
        assert!(a.at(ticks) < b.at(ticks * 3003 + 1));
        assert_eq!(b.at(ticks * 3003 + 1).floor_in(a), ticks);
        assert_eq!(b.at(ticks * 3003 + 1).ceil_in(a), ticks + 1);
        assert_eq!(a.at(u64::MAX).floor_in(b), u64::MAX);
    }

    #[test]
    fn dts_follows_the_sorted_pts_after_the_delay() {
        let mut queue = DtsQueue::new(Heap::GLOBAL, 2);
        let dts = [0, 4, 2, 1, 3, 8, 6].map(|pts| {
            let foreseen = queue.peek(pts);
            assert_eq!(queue.push(pts).unwrap(), foreseen);
            foreseen
        });
        assert_eq!(dts, [None, None, Some(0), Some(1), Some(2), Some(3), Some(4)]);
    }
}
