//! The record of what a reader had to pass over.

use crate::{Buf, Error, Heap};

/// A span of the input that gave no frames, or some false ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The position of its first byte.
    pub offset: u64,
    /// Its length.
    pub len: u64,
    /// What was found wrong.
    pub cause: Error,
}

/// Counts of damage, and the places of the first [`MAX_LISTED`](Self::MAX_LISTED) regions.
#[derive(Debug)]
pub struct DamageLog {
    listed: Buf<Damage>,
    regions: u64,
    bytes: u64,
    /// The latest region, while it reaches the end of the input and may yet turn out whole or longer.
    open: Option<Damage>,
}

impl DamageLog {
    /// How many regions are listed; later ones are only counted, so that memory is bounded.
    pub const MAX_LISTED: usize = 1024;

    pub(crate) fn new(heap: Heap) -> Self {
        Self { listed: Buf::new(heap), regions: 0, bytes: 0, open: None }
    }

    /// Adds the region from `offset` to `end`, unless it is listed because it was met before a seek.
    pub(crate) fn record(&mut self, offset: u64, end: u64, cause: Error) -> Damage {
        let damage = Damage { offset, len: end.saturating_sub(offset), cause };
        self.open = None;
        if let Err(at) = self.listed.binary_search_by_key(&offset, |known| known.offset) {
            self.regions += 1;
            self.bytes = self.bytes.saturating_add(damage.len);
            if self.listed.len() < Self::MAX_LISTED {
                // Without memory for the list, the counts still hold.
                _ = self.listed.insert(at, damage);
            }
        }
        damage
    }

    /// Notes that the input ended at `end`, inside something that began at `offset`.
    pub(crate) fn record_cut(&mut self, offset: u64, end: u64, cause: Error) {
        self.open = Some(Damage { offset, len: end.saturating_sub(offset), cause });
    }

    /// Withdraws a cut once reading has got to `position`, if that is beyond its start.
    #[inline]
    pub(crate) fn passed(&mut self, position: u64) {
        if self.open.as_ref().is_some_and(|cut| cut.offset < position) {
            self.open = None;
        }
    }

    /// The region that reaches the end of the input, if the input ended in the middle of something.
    /// It is counted and listed with the others, and withdrawn if the input grows.
    pub fn cut(&self) -> Option<Damage> {
        self.open
    }

    /// The number of regions.
    pub fn regions(&self) -> u64 {
        self.regions + u64::from(self.open.is_some())
    }

    /// The bytes in all regions.
    pub fn bytes(&self) -> u64 {
        self.bytes.saturating_add(self.open.map_or(0, |cut| cut.len))
    }

    /// The listed regions in file order.
    pub fn iter(&self) -> impl Iterator<Item = Damage> {
        self.listed.iter().copied().chain(self.open)
    }
}
