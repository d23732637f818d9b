//! Copies of a parser at even distances along the file, in bounded memory.

use super::parser::{Parser, Payloads, TrackedParser};
use crate::{Buf, Heap, Result};

/// When the checkpoints take more than this, every other one is dropped and the spacing doubles.
const BUDGET: usize = 2 << 20;
const FIRST_SPACING: u64 = 128 << 10;
/// A larger state is passed over, so that a short burst of queued frames does not thin the whole list.
const MAX_SIZE: usize = BUDGET / 8;

pub struct Checkpoints<P> {
    /// In file order. The first is the start of the file.
    list: Buf<TrackedParser<P>>,
    size: usize,
    spacing: u64,
    /// The cost at which the next one is due.
    due: u64,
}

impl<P: Parser> Checkpoints<P> {
    pub fn new(start: TrackedParser<P>, heap: Heap) -> Result<Self> {
        let list = Buf::collect(heap, [start])?;
        Ok(Self { list, size: 0, spacing: FIRST_SPACING, due: FIRST_SPACING })
    }

    /// Keeps a copy of `progress`, which has just given a frame, if that is far enough beyond the last checkpoint.
    pub fn offer(&mut self, progress: &TrackedParser<P>) {
        if progress.cost < self.due {
            return;
        }
        self.due = progress.cost.saturating_add(self.spacing);
        let size = progress.size();
        // Without memory for a checkpoint, seeks only take longer.
        if size <= MAX_SIZE
            && progress.fork(Payloads::Unwanted).and_then(|copy| self.list.push(copy)).is_ok()
        {
            self.size += size;
        }
        if self.size > BUDGET {
            let mut keep = false;
            self.list.retain(|_| {
                keep = !keep;
                keep
            });
            self.size = self.list[1..].iter().map(TrackedParser::size).sum();
            self.spacing = self.spacing.saturating_mul(2);
        }
    }

    /// The last one for which `is_early` holds, or else the start. The list is bisected, so once `is_early` is false it
    /// must be false for all later ones.
    pub fn last_where(&self, is_early: impl Fn(&TrackedParser<P>) -> bool) -> &TrackedParser<P> {
        &self.list[self.list[1..].partition_point(is_early)]
    }
}
