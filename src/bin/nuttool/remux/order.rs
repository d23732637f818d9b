//! Interleaving for the writers that, unlike the NUT muxer, do not do it themselves.

use std::collections::VecDeque;

use super::unit::Unit;

/// Beyond this many waiting bytes, a silent stream is not waited for.
const MAX_WAITING: usize = 64 << 20;

pub struct Order {
    lanes: Vec<VecDeque<Unit>>,
    weight: usize,
}

impl Order {
    pub fn new(streams: usize) -> Self {
        Self { lanes: std::iter::repeat_with(VecDeque::new).take(streams).collect(), weight: 0 }
    }

    pub fn push(&mut self, unit: Unit) {
        self.weight += unit.weight();
        self.lanes[unit.stream].push_back(unit);
    }

    /// The earliest frame, if no earlier one can come. `is_last` says that none will be pushed.
    pub fn pop(&mut self, is_last: bool) -> Option<Unit> {
        if !is_last && self.weight <= MAX_WAITING && self.lanes.iter().any(VecDeque::is_empty) {
            return None;
        }
        let waiting = self.lanes.iter_mut().filter(|lane| !lane.is_empty());
        let unit = waiting.min_by_key(|lane| lane[0].decode_time())?.pop_front()?;
        self.weight -= unit.weight();
        Some(unit)
    }
}
