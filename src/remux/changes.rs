//! Gathering the changes to single frames into one report for each run of them.

use std::collections::BTreeMap;

use super::event::{Change, ChangeKind, Event, OnEvent};
use super::patience::later;
use crate::Timestamp;

/// Changes that are this many milliseconds apart belong to separate runs.
const APART: u64 = 1100;

#[derive(Default)]
pub struct ChangeRuns {
    /// The latest run of each kind in each stream.
    open: BTreeMap<(usize, ChangeKind), Change>,
}

impl ChangeRuns {
    /// Notes a frame whose pts was `times[0]` and is `times[1]`.
    pub fn add(
        &mut self,
        (input, stream): (usize, usize),
        kind: ChangeKind,
        times: [Timestamp; 2],
        report: OnEvent<'_>,
    ) {
        let (from, to) = (times[0].min(times[1]), times[0].max(times[1]));
        let new = Change { input, stream, kind, frames: 0, from, to };
        let run = self.open.entry((stream, kind)).or_insert(new);
        if run.input != input || from > later(run.to, APART) || run.from > later(to, APART) {
            report(Event::Change(std::mem::replace(run, new)));
        }
        (run.frames, run.from, run.to) = (run.frames + 1, run.from.min(from), run.to.max(to));
    }

    /// Reports the runs that are still open.
    pub fn close(&mut self, report: OnEvent<'_>) {
        std::mem::take(&mut self.open).into_values().for_each(|run| report(Event::Change(run)));
    }
}
