//! Syncpoints that have been seen, kept to narrow later bisections.

use crate::demux::target::Boundary;
use crate::demux::walker::LocatedSyncpoint;
use crate::{Buf, ReadOptions, Timestamp};

/// The least distance between two entries.
const SPACING: u64 = 32 << 10;
/// In a large file the distance grows, so that there are no more entries than this.
const MOST_ENTRIES: u64 = 2048;

#[derive(Clone, Copy)]
pub struct SyncpointPlace {
    pub position: u64,
    pub time: Timestamp,
}

impl From<&LocatedSyncpoint> for SyncpointPlace {
    fn from(located: &LocatedSyncpoint) -> Self {
        Self { position: located.position, time: located.time.at_least_zero() }
    }
}

pub struct SyncpointCache {
    /// In file order.
    known: Buf<SyncpointPlace>,
    enabled: bool,
}

impl SyncpointCache {
    pub fn new(options: &ReadOptions) -> Self {
        Self { known: Buf::new(options.heap), enabled: options.cache_syncpoints }
    }

    pub fn add(&mut self, located: &LocatedSyncpoint, file_size: u64) {
        if !self.enabled {
            return;
        }
        let (new, spacing) = (SyncpointPlace::from(located), SPACING.max(file_size / MOST_ENTRIES));
        let at = self.known.partition_point(|known| known.position < new.position);
        let before = at.checked_sub(1).map(|before| self.known[before]);
        // A syncpoint that goes back in time belongs to a second file. It is left out, to keep the entries sorted.
        if before.is_none_or(|before| {
            new.position - before.position >= spacing && before.time <= new.time
        }) && self
            .known
            .get(at)
            .is_none_or(|after| after.position - new.position >= spacing && new.time <= after.time)
        {
            // If there is no memory for the entry, seeks are slower but still right.
            _ = self.known.insert(at, new);
        }
    }

    /// The last entry below `boundary`, and the first that is not.
    pub fn around(&self, boundary: Boundary) -> (Option<SyncpointPlace>, Option<SyncpointPlace>) {
        let at = self.known.partition_point(|known| boundary.is_above(known.time));
        (at.checked_sub(1).map(|before| self.known[before]), self.known.get(at).copied())
    }
}
