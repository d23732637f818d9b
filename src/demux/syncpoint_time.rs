//! A syncpoint's time, which FFmpeg can write below zero.
//!
//! With `-avoid_negative_ts disabled`, FFmpeg stores a negative dts in `global_key_pts`, wrapped to 64 bits. The
//! frames that follow have a pts of zero or more, coded relative to that.

use crate::syntax::frame::FrameHeader;
use crate::syntax::main_header::MainHeader;
use crate::syntax::stream_header::PtsCoding;
use crate::syntax::syncpoint::Syncpoint;
use crate::{TimeBase, Timestamp};

/// A coded time this close to 2^64 may be a negative one.
const MOST_NEGATIVE: i64 = -(1 << 40);

#[derive(Clone, Copy)]
pub struct SyncpointTime {
    /// As the specification reads it.
    unsigned: Timestamp,
    /// How far before zero it lies, if it can be read as negative.
    before_zero: Option<Timestamp>,
}

impl SyncpointTime {
    pub fn of(syncpoint: &Syncpoint, main: &MainHeader) -> Self {
        let (unsigned, bases) = (syncpoint.time, &main.time_bases);
        let count = bases.len() as i64;
        let first_id = (unsigned.ticks as i64).wrapping_mul(count);
        let read_as_negative = || {
            let coded = first_id + bases.iter().position(|&base| base == unsigned.base)? as i64;
            let base = bases[coded.rem_euclid(count) as usize];
            Some(base.at(coded.div_euclid(count).unsigned_abs()))
        };
        let is_near = (MOST_NEGATIVE..0).contains(&first_id);
        Self { unsigned, before_zero: is_near.then(read_as_negative).flatten() }
    }

    pub fn is_negative(&self) -> bool {
        self.before_zero.is_some()
    }

    /// The time, or zero if it is negative. No later frame has an earlier pts.
    pub fn at_least_zero(&self) -> Timestamp {
        if self.is_negative() { Timestamp::ZERO } else { self.unsigned }
    }

    /// The `last_pts` for `header`, which is its stream's first after the syncpoint. A negative one is wrapped.
    pub fn last_pts(&self, header: &FrameHeader, base: TimeBase, coding: PtsCoding) -> u64 {
        let negative = self.before_zero.map(|time| time.ceil_in(base).wrapping_neg());
        // A file whose times really are that large gives no small pts when they are read as negative.
        let gives_small_pts = |&last: &u64| header.full_pts(last, coding) < 1 << 48;
        negative.filter(gives_small_pts).unwrap_or_else(|| self.unsigned.floor_in(base))
    }
}
