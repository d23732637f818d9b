//! One stream of a feed, through all the parts that are joined.

use super::event::ChangeKind;
use super::extent::Extent;
use super::item::OwnedFrame;
use super::seam::{FirstFrames, Shift, fingerprint};
use super::survey::Period;
use super::timestamp_repair::PtsOrder;
use crate::{Class, DtsQueue, Heap, Result, Stream, TimeBase, Timestamp};

/// Pictures are rounded to their time base, unless that puts them this many milliseconds out of step.
const MAX_ROUNDING: u64 = 25;
/// So many steps of dts without one of a tick disprove a fixed frame rate.
const FIXED_FPS_STEPS: u32 = 8;

/// Whether a join of `streams` could find pictures whose time base cannot follow the sound.
pub fn may_be_too_coarse(streams: &[Stream]) -> bool {
    let is_coarse =
        |stream: &Stream| stream.time_base.at(1) > TimeBase::MILLISECONDS.at(2 * MAX_ROUNDING);
    streams.len() > 1
        && streams.iter().any(|stream| matches!(stream.class, Class::Video(_)) && is_coarse(stream))
}

pub struct StreamTimeline {
    /// Its number in the output, if it is there.
    pub number: Option<usize>,
    pub class: Class,
    pub base: TimeBase,
    pub order: PtsOrder,
    pub extent: Extent,
    /// The fingerprint of its frame, while it has had just one.
    only_frame: Option<u64>,
    /// Sound before this pts is trimmed, so its time means nothing.
    trimmed_until: u64,
    dts: DtsQueue,
    last_dts: Option<u64>,
    /// The deepest reordering that its header or its frames have told.
    pub delay: u32,
    /// How many steps its dts has taken, as long as none was of one tick.
    odd_steps: Option<u32>,
    /// Its time base has kept it from following the sound at a join.
    pub is_too_coarse: bool,
    /// Its parts state different frame rates.
    pub rate_varies: bool,
}

impl StreamTimeline {
    /// For `stream`, as the output has it.
    pub fn new(stream: &Stream, number: Option<usize>, keeps_trimming: bool) -> Result<Self> {
        Ok(Self {
            number,
            class: stream.class,
            base: stream.time_base,
            order: PtsOrder::new(stream),
            extent: Extent::new(stream, keeps_trimming)?,
            only_frame: None,
            trimmed_until: 0,
            dts: DtsQueue::new(Heap::GLOBAL, stream.decode_delay),
            last_dts: None,
            delay: stream.decode_delay,
            odd_steps: Some(0),
            is_too_coarse: false,
            rate_varies: false,
        })
    }

    /// Corrects the stream's header where its frames have disproved it.
    pub fn correct(&self, stream: &mut Stream) {
        stream.decode_delay = stream.decode_delay.max(self.delay);
        let is_steady = self.odd_steps.is_none_or(|steps| steps <= FIXED_FPS_STEPS);
        stream.fixed_fps &= !self.is_video() || is_steady;
    }

    fn is_video(&self) -> bool {
        matches!(self.class, Class::Video(_))
    }

    pub fn is_continuous(&self) -> bool {
        matches!(self.class, Class::Video(_) | Class::Audio(_))
    }

    /// Whether its frames are to be expected after a seam. Those of a cover are not.
    pub fn is_awaited(&self) -> bool {
        self.is_continuous() && self.order.span.is_some() && self.only_frame.is_none()
    }

    /// The time that its frames cover.
    pub fn period(&self) -> Option<Period> {
        Some(Period {
            start: self.base.at(self.extent.start?),
            end: self.base.at(self.extent.end()?),
        })
    }

    /// The time of the present part's last frame, if it is sound.
    pub fn last_sound(&self) -> Option<Timestamp> {
        let (_, highest) = self.order.span.filter(|_| matches!(self.class, Class::Audio(_)))?;
        Some(self.base.at(highest))
    }

    /// The time of the present part's first frame.
    pub fn start(&self) -> Option<Timestamp> {
        self.order.span.map(|(first, _)| self.base.at(first))
    }

    /// Whether `frame` is the stream's only picture once more, long after that has ended. A cut gives a cover to each
    /// of its parts.
    pub fn is_cover_again(&self, frame: &OwnedFrame) -> bool {
        self.only_frame == Some(fingerprint(&frame.data))
            && self.extent.end() < Some(self.order.shifted(frame.pts))
    }

    /// `shift`, raised if it would put a frame at `first` among the earlier pictures, before `sent` or out of step.
    pub fn fit(&mut self, shift: Shift, first: u64, sent: Timestamp) -> Shift {
        let between = |to: u64| Shift::to(self.base.at(to)) - Shift::to(self.base.at(first));
        let (pts, sent) = (shift.apply(self.base.at(first)).ticks, sent.ceil_in(self.base));
        let error = between(pts).distance(shift);
        let is_out_of_step =
            self.is_video() && error > Shift::to(TimeBase::MILLISECONDS.at(MAX_ROUNDING));
        self.is_too_coarse |= is_out_of_step;
        if self.is_video() && pts < self.extent.next_free() {
            shift.max(between(self.extent.end_at_seam().max(sent)))
        } else if self.is_continuous() && pts < sent {
            between(sent)
        } else if is_out_of_step {
            between(pts + u64::from(between(pts) < shift))
        } else {
            shift
        }
    }

    /// Prepares for its first frame in a part with this `shift`. After a restart, `first` tells how the part begins.
    pub fn start_part(&mut self, shift: Shift, first: Option<&FirstFrames>) {
        self.order.shift = shift.ticks(self.base);
        if let Some(first) = first {
            self.order.floor = self.order.floor.max(self.extent.next_free());
            if first.trimmed > 0 {
                self.trimmed_until = self.order.floor;
            }
        }
        self.extent.start_part();
    }

    /// Puts the next frame in the output's time, and gives it its dts. It tells whether the frame had to be moved, and
    /// from where. `lead` is added to its pts.
    pub fn place(
        &mut self,
        frame: &mut OwnedFrame,
        lead: i64,
    ) -> Result<Option<(ChangeKind, u64)>> {
        let [read, pts] = [frame.read_pts, frame.pts]
            .map(|pts| self.order.shifted(pts).saturating_add_signed(lead));
        frame.pts = pts;
        self.order.place(frame)?;
        if frame.reorder_depth > self.delay {
            self.delay = frame.reorder_depth;
            self.dts.deepen(self.delay);
        }
        if let Some(dts) = self.dts.push(frame.pts)? {
            let is_odd = self.last_dts.is_none_or(|last| dts.wrapping_sub(last) != 1);
            self.odd_steps = self.odd_steps.filter(|_| is_odd).map(|steps| steps.saturating_add(1));
            self.last_dts = Some(dts);
        }
        let is_first_picture = self.extent.start.is_none() && self.is_video();
        self.only_frame = is_first_picture.then(|| fingerprint(&frame.data));
        self.extent.add(frame);
        (frame.dts, frame.until) = (self.last_dts.unwrap_or(0), self.extent.end().unwrap_or(0));
        Ok(match frame.pts.cmp(&read) {
            std::cmp::Ordering::Less => Some((ChangeKind::MovedEarlier, read)),
            std::cmp::Ordering::Greater if frame.pts > self.trimmed_until => {
                Some((ChangeKind::MovedLater, read))
            }
            _ => None,
        })
    }
}
