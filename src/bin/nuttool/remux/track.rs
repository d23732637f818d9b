//! The rules on the order of one stream's timestamps.

use nut::{Class, Stream};

use super::unit::Unit;

/// The highest pts of a stream so far, as many as its `decode_delay` and one more. The lowest of them is its
/// dts, and no later pts may be below that.
#[derive(Clone)]
pub struct Track {
    /// In rising order.
    highest: Vec<u64>,
    capacity: usize,
    /// No pts may be below this from the start.
    start: u64,
    last_key: u64,
    /// The pts of the first frame.
    first: Option<u64>,
}

impl Track {
    pub fn new(delay: u32) -> Self {
        Self {
            highest: Vec::new(),
            capacity: delay as usize + 1,
            start: 0,
            last_key: 0,
            first: None,
        }
    }

    /// Forgets every frame, and allows no pts below `start`.
    pub fn restart(&mut self, start: u64) {
        self.highest.clear();
        (self.start, self.last_key, self.first) = (start, start, None);
    }

    pub fn dts(&self) -> u64 {
        if self.highest.len() == self.capacity { self.highest[0] } else { self.start }
    }

    /// The lowest pts that `unit` may have.
    pub fn floor(&self, unit: &Unit) -> u64 {
        if unit.key { self.dts().max(self.last_key) } else { self.dts() }
    }

    pub fn admits(&self, unit: &Unit) -> bool {
        unit.pts >= self.floor(unit)
    }

    pub fn is_back_at_start(&self, unit: &Unit) -> bool {
        unit.key && self.first.is_some_and(|first| unit.pts <= first)
    }

    pub fn push(&mut self, unit: &Unit) {
        self.first.get_or_insert(unit.pts);
        if unit.key {
            self.last_key = unit.pts;
        }
        self.highest.insert(self.highest.partition_point(|&pts| pts <= unit.pts), unit.pts);
        if self.highest.len() > self.capacity {
            self.highest.remove(0);
        }
    }
}

/// Compares what a video stream's header claims with what its frames do.
pub struct Witness {
    recent: Track,
    claimed_delay: u32,
    needed_delay: u32,
    last_pts: u64,
    frames: u64,
    /// How often the pts fell further than the claimed delay allows, and the frames at which it first and last did.
    falls: u64,
    falling: Option<(u64, u64)>,
    last_dts: Option<u64>,
    /// How many steps the dts took, as long as none was of one tick.
    odd_steps: Option<u32>,
}

impl Witness {
    /// The deepest reordering of any codec.
    const MAX_DELAY: u32 = 16;

    /// So many steps without one of a tick disprove a fixed frame rate.
    const STEPS: u32 = 8;

    pub fn of(stream: &Stream) -> Option<Self> {
        matches!(stream.class, Class::Video(_)).then(|| Self {
            recent: Track::new(Self::MAX_DELAY),
            claimed_delay: stream.decode_delay,
            needed_delay: stream.decode_delay,
            last_pts: 0,
            frames: 0,
            falls: 0,
            falling: None,
            last_dts: None,
            odd_steps: Some(0),
        })
    }

    /// Takes a frame as the input has it.
    pub fn see_pts(&mut self, unit: &Unit) {
        let depth = self.recent.highest.iter().filter(|&&pts| pts > unit.pts).count() as u32;
        if depth > self.claimed_delay && depth <= Self::MAX_DELAY {
            self.falls += u64::from(unit.pts < self.last_pts);
            self.falling =
                Some((self.falling.map_or(self.frames, |(first, _)| first), self.frames));
            self.needed_delay = self.needed_delay.max(depth);
        }
        (self.last_pts, self.frames) = (unit.pts, self.frames + 1);
        self.recent.push(unit);
    }

    pub fn see_dts(&mut self, dts: u64) {
        if let Some(last) = self.last_dts.replace(dts) {
            let is_odd = dts.wrapping_sub(last) != 1;
            self.odd_steps = self.odd_steps.filter(|_| is_odd).map(|steps| steps.saturating_add(1));
        }
    }

    pub fn restart(&mut self) {
        self.recent.restart(0);
    }

    /// Corrects what the frames have disproved.
    pub fn correct(&self, stream: &mut Stream) {
        // Falls that are rare, or confined to one stretch, are put down to damage.
        let is_spread = self.falling.is_some_and(|(first, last)| last - first >= self.frames / 2);
        if is_spread && self.falls > 2 + self.frames / 100 {
            stream.decode_delay = self.needed_delay;
        }
        stream.fixed_fps &= self.odd_steps.is_none_or(|steps| steps < Self::STEPS);
    }
}
