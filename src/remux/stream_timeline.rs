//! One stream of the output, through all the recordings that are joined.

use super::extent::Extent;
use super::item::OwnedFrame;
use super::shift::Shift;
use crate::{Class, DtsQueue, Fields, Heap, Result, Stream, TimeBase, Timestamp};

/// Pictures are rounded to their time base, unless that puts them this many milliseconds out of step.
const MAX_ROUNDING: u64 = 25;
/// So many steps of dts without one of a tick disprove a fixed frame rate.
const FIXED_FPS_STEPS: u32 = 8;

pub struct StreamTimeline {
    pub class: Class,
    pub base: TimeBase,
    pub extent: Extent,
    dts: DtsQueue,
    last_dts: Option<u64>,
    /// No pts of the present recording may be lower.
    pub floor: u64,
    /// The deepest reordering that its header or its frames have told.
    pub delay: u32,
    /// How many steps its dts has taken, as long as none was of one tick.
    odd_steps: Option<u32>,
    /// Its time base has kept it from following the sound at a join.
    pub is_too_coarse: bool,
}

impl StreamTimeline {
    /// For `stream`, which has the tags `fields`.
    pub fn new(stream: &Stream, fields: Option<&Fields>) -> Result<Self> {
        Ok(Self {
            class: stream.class,
            base: stream.time_base,
            extent: Extent::new(stream, fields)?,
            dts: DtsQueue::new(Heap::GLOBAL, stream.decode_delay),
            last_dts: None,
            floor: 0,
            delay: stream.decode_delay,
            odd_steps: Some(0),
            is_too_coarse: false,
        })
    }

    /// Corrects the stream's header where its frames have disproved it.
    pub fn correct(&self, stream: &mut Stream) {
        stream.decode_delay = stream.decode_delay.max(self.delay);
        let is_video = matches!(stream.class, Class::Video(_));
        stream.fixed_fps &=
            !is_video || self.odd_steps.is_none_or(|steps| steps <= FIXED_FPS_STEPS);
    }

    pub fn is_continuous(&self) -> bool {
        matches!(self.class, Class::Video(_) | Class::Audio(_))
    }

    fn shift_between(&self, from: u64, to: u64) -> Shift {
        Shift::between(self.base.at(from), self.base.at(to))
    }

    /// The shift that has a frame at `first` start where the last one ends.
    pub fn seamless_shift(&self, first: u64) -> Option<Shift> {
        Some(self.shift_between(first, self.extent.end()?))
    }

    /// `shift`, raised if it would put a frame at `first` among the earlier ones, before `sent` or out of step.
    pub fn fit(&mut self, shift: Shift, first: u64, sent: Timestamp) -> Shift {
        let (free, sent) = (self.extent.next_free().unwrap_or(0), sent.ceil_in(self.base));
        let (pts, is_video) =
            (shift.apply(first, self.base), matches!(self.class, Class::Video(_)));
        let rounded = self.shift_between(first, pts);
        let is_out_of_step = is_video && rounded.distance(shift).ticks > MAX_ROUNDING;
        self.is_too_coarse |= is_out_of_step;
        if pts < free.max(sent) && self.is_continuous() {
            let own = if pts < free { free.max(self.extent.end().unwrap_or(0)) } else { 0 };
            shift.max(self.shift_between(first, own.max(sent)))
        } else if is_out_of_step {
            self.shift_between(first, pts + u64::from(rounded < shift))
        } else {
            shift
        }
    }

    /// Takes the next frame, and gives it its dts.
    pub fn place(&mut self, frame: &mut OwnedFrame) -> Result<()> {
        if frame.reorder_depth > self.delay {
            self.delay = frame.reorder_depth;
            self.dts.deepen(self.delay);
        }
        if let Some(dts) = self.dts.push(frame.pts)? {
            let is_odd = self.last_dts.is_none_or(|last| dts.wrapping_sub(last) != 1);
            self.odd_steps = self.odd_steps.filter(|_| is_odd).map(|steps| steps.saturating_add(1));
            self.last_dts = Some(dts);
        }
        frame.dts = self.last_dts.unwrap_or(0);
        self.extent.add(frame);
        Ok(())
    }
}
