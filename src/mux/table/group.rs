//! Frames that can share codes, and what more codes would save them.
//!
//! A group's `modulus` codes split its sizes by remainder, and a header then needs one more byte for sizes below
//! 128 times the modulus. A code for one exact size needs none.

use std::ops::Range;

use super::Outlook;
use crate::syntax::codes::{Code, VALUE_LIMIT, flag};
use crate::syntax::integers::v_len;
use crate::{Buf, Result};

/// About what one more run costs, in the three copies of the main header.
pub const RUN_COST: f32 = 18.0;
/// How many frames each sample is taken to stand for when more will follow.
const OPEN_WEIGHT: f32 = 8.0;
/// A range of sizes that the samples fill is widened by this part of its length.
const MARGIN_DIVISOR: u32 = 8;

impl Outlook {
    /// The bytes that the file is expected to save if the samples save `bytes`.
    pub fn worth(self, bytes: usize) -> f32 {
        bytes as f32 * if self == Self::Open { OPEN_WEIGHT } else { 1.0 }
    }
}

#[derive(Clone)]
pub enum Change {
    Modulus(u32),
    Exact(Range<u32>),
}

/// A way to spend more codes on a group.
#[derive(Clone)]
pub struct Offer {
    pub change: Change,
    pub codes: u32,
    /// Bytes saved for each code.
    pub value: f32,
}

pub struct Group {
    /// What all its codes have in common.
    pub code: Code,
    modulus: u32,
    /// Each size that has no exact code, rising, and how many samples have it.
    sizes: Buf<(u32, u32)>,
    /// Sizes that have exact codes. Neighbours are merged.
    exact: Buf<Range<u32>>,
    /// The best offer, as last worked out.
    pub offer: Option<Offer>,
}

impl Group {
    /// A group with one code, for samples whose sizes are `sizes`, rising.
    pub fn new(
        code: Code,
        sizes: impl Iterator<Item = u32>,
        mut counted: Buf<(u32, u32)>,
    ) -> Result<Self> {
        for size in sizes {
            match counted.last_mut() {
                Some((last, count)) if *last == size => *count += 1,
                _ => counted.push((size, 1))?,
            }
        }
        Ok(Self { code, modulus: 1, exact: Buf::new(counted.heap()), sizes: counted, offer: None })
    }

    /// Works out the best offer that takes at most `budget` codes.
    pub fn reconsider(&mut self, budget: u32, outlook: Outlook) {
        let mut best: Option<Offer> = None;
        let mut consider = |change: Change, codes: u32, saved: f32| {
            if codes <= budget
                && saved > best.as_ref().map_or(0.0, |best| best.value * codes as f32)
            {
                best = Some(Offer { change, codes, value: saved / codes as f32 });
            }
        };

        let mut saved = 0;
        for &(size, count) in
            self.sizes.iter().filter(|(size, _)| (self.modulus..256).contains(&(size / 128)))
        {
            saved += count as usize;
            let modulus = size / 128 + 1;
            consider(Change::Modulus(modulus), modulus - self.modulus, outlook.worth(saved) - 1.0);
        }

        let codable = &self.sizes[..self.sizes.partition_point(|&(size, _)| size < VALUE_LIMIT)];
        for (at, &(first, _)) in codable.iter().enumerate() {
            let before = self.exact.iter().rev().find(|range| range.end <= first);
            let next_start = self
                .exact
                .iter()
                .find(|range| range.start > first)
                .map_or(u32::MAX, |range| range.start);
            // Growing a run costs nothing in the table, and rests on more evidence than a new one.
            let grown_from =
                before.map(|range| range.end).filter(|&end| at == 0 || codable[at - 1].0 < end);
            let (mut frames, mut saved) = (0, 0);
            for (last, &(size, count)) in codable.iter().enumerate().skip(at) {
                if size - first >= budget || size > next_start {
                    break;
                }
                frames += count;
                saved += count as usize * v_len((size / self.modulus).into());
                // A span picked for being full in the sample will be less full later.
                let luck =
                    if outlook == Outlook::Open { 1.5 / (frames as f32).sqrt() } else { 0.0 };
                let worth = outlook.worth(saved);
                consider(
                    Change::Exact(first..size + 1),
                    size + 1 - first,
                    worth * (1.0 - luck) - RUN_COST,
                );
                if let Some(start) = grown_from {
                    consider(
                        Change::Exact(start..size + 1),
                        size + 1 - start,
                        worth * (1.0 - luck / 2.0),
                    );
                }
                if next_start != u32::MAX
                    && codable.get(last + 1).is_none_or(|&(next, _)| next > next_start)
                {
                    consider(
                        Change::Exact(first..next_start),
                        next_start - first,
                        worth * (1.0 - luck / 2.0),
                    );
                }
            }
        }
        self.offer = best;
    }

    pub fn apply(&mut self, change: Change) -> Result<()> {
        match change {
            Change::Modulus(modulus) => self.modulus = modulus,
            Change::Exact(mut new) => {
                self.sizes.retain(|(size, _)| !new.contains(size));
                self.exact.retain(|known| {
                    let touches = known.end == new.start || known.start == new.end;
                    if touches {
                        new = known.start.min(new.start)..known.end.max(new.end);
                    }
                    !touches
                });
                self.exact
                    .insert(self.exact.partition_point(|known| known.start < new.start), new)?;
            }
        }
        Ok(())
    }

    /// Spends up to `budget` codes on sizes just beyond those of the samples, and returns how many it spent.
    /// A short sample seldom holds the extremes of a stream whose sizes vary.
    pub fn add_margins(&mut self, budget: u32) -> Result<u32> {
        let mut left = budget;
        let mut spend = |wanted: u32| {
            let codes = wanted.min(left);
            left -= codes;
            codes
        };
        let mut next = 0;
        while let Some(range) = self.exact.get(next).cloned() {
            let margin = range.len() as u32 / MARGIN_DIVISOR;
            let lowest = next.checked_sub(1).map_or(0, |before| self.exact[before].end);
            let highest = self.exact.get(next + 1).map_or(VALUE_LIMIT, |after| after.start);
            let end = range.end + spend(margin.min(highest - range.end));
            let start = range.start - spend(margin.min(range.start - lowest));
            self.exact.remove(next);
            self.apply(Change::Exact(start..end))?;
            next = self.exact.partition_point(|known| known.start < end);
        }
        self.modulus += spend(self.modulus / MARGIN_DIVISOR);
        Ok(budget - left)
    }

    /// The group's codes: the first of each run, and its length.
    pub fn runs(&self) -> impl Iterator<Item = (Code, u32)> {
        let split =
            Code { flags: self.code.flags | flag::SIZE_MSB, size_mul: self.modulus, ..self.code };
        // These codes have no `data_size_msb`, so any multiplier serves. With the end of the range as the multiplier,
        // the main header can leave out their count.
        let exact = |sizes: &Range<u32>| {
            (
                Code {
                    size_mul: sizes.end.min(VALUE_LIMIT - 1),
                    size_lsb: sizes.start,
                    ..self.code
                },
                sizes.len() as u32,
            )
        };
        std::iter::once((split, self.modulus)).chain(self.exact.iter().map(exact))
    }
}
