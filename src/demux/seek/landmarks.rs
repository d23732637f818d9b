//! Syncpoints that have been seen, kept to narrow later bisections.

use crate::demux::target::Boundary;
use crate::demux::walker::Placed;
use crate::{Buf, ReadOptions, Timestamp};

/// Landmarks are at least this far apart, and at least 1/`MOST` of the file, which bounds their memory.
const SPACING: u64 = 32 << 10;
const MOST: u64 = 2048;

#[derive(Clone, Copy)]
pub struct Landmark {
    pub position: u64,
    pub time: Timestamp,
}

impl From<&Placed> for Landmark {
    fn from(placed: &Placed) -> Self {
        Self { position: placed.position, time: placed.time.at_least_zero() }
    }
}

pub struct Landmarks {
    /// In file order.
    known: Buf<Landmark>,
    enabled: bool,
}

impl Landmarks {
    pub fn new(options: &ReadOptions) -> Self {
        Self { known: Buf::new(options.heap), enabled: options.cache_syncpoints }
    }

    pub fn add(&mut self, placed: &Placed, file_size: u64) {
        if !self.enabled {
            return;
        }
        let (new, spacing) = (Landmark::from(placed), SPACING.max(file_size / MOST));
        let at = self.known.partition_point(|known| known.position < new.position);
        let before = at.checked_sub(1).map(|before| self.known[before]);
        // One that goes back in time belongs to a second file, and would break the order.
        if before.is_none_or(|before| {
            new.position - before.position >= spacing && before.time <= new.time
        }) && self
            .known
            .get(at)
            .is_none_or(|after| after.position - new.position >= spacing && new.time <= after.time)
        {
            // Seeks only get slower without the memory.
            _ = self.known.insert(at, new);
        }
    }

    /// The nearest landmarks below `boundary` and not below it.
    pub fn around(&self, boundary: Boundary) -> (Option<Landmark>, Option<Landmark>) {
        let at = self.known.partition_point(|known| boundary.is_above(known.time));
        (at.checked_sub(1).map(|before| self.known[before]), self.known.get(at).copied())
    }
}
