//! Seeking.
//!
//! The index, or without one a bisection, gives only a place somewhat before the target. A second walker reads
//! from there to learn which frame is wanted, starts further back if a keyframe is still missing, and then reads
//! the same way again up to that frame. So interleaved blocks and B-frames come out as in a reading from the start.

use super::file_map::FileMap;
use super::locate::{LEAD, Locator, MAX_SKEW};
use super::packet_walker::PacketWalker;
use crate::demux::Boundary;
use crate::io::InputBuffer;
use crate::{Buf, Error, ErrorKind, Frame, Landing, Result, Source};

/// A frame that the walker has met.
#[derive(Clone, Copy)]
struct Met {
    /// Its number among the walker's frames.
    number: u64,
    landing: Landing,
    /// Whether every stream had its true times by then.
    is_timed: bool,
}

/// What the walker has learnt of a stream.
#[derive(Clone, Copy, Default)]
struct StreamSearch {
    is_active: bool,
    /// Whether the stream is known to have packets.
    is_expected: bool,
    /// Its last keyframe before the target.
    key: Option<Met>,
    has_passed: bool,
}

#[derive(Clone, Copy)]
enum Phase {
    Search,
    /// Reading again, with this many frames to go.
    Replay(u64),
}

/// A seek under way.
pub struct RealMediaSeeker {
    boundary: Boundary,
    /// The first pts that is not below the boundary. All streams have one time base.
    first_above: u64,
    searches: Buf<StreamSearch>,
    locator: Locator,
    phase: Phase,
    /// It is `None` while the place at which the phase starts is looked for.
    walker: Option<PacketWalker>,
    /// How many frames the walker has seen, and the first.
    count: u64,
    first: Option<Landing>,
    landing: Option<Landing>,
}

impl RealMediaSeeker {
    pub fn new(active: &[bool], boundary: Boundary, file_map: &FileMap) -> Result<Self> {
        let heap = file_map.heap();
        let first_above = boundary.first_above(file_map.streams[0].time_base);
        let searches =
            file_map.properties.iter().zip(active).map(|(properties, &is_active)| StreamSearch {
                is_active,
                is_expected: !properties.seems_empty,
                ..StreamSearch::default()
            });
        let mut searches = Buf::collect(heap, searches)?;
        // The index tells how far back the keyframes are.
        let mut keys = Buf::filled(heap, searches.len(), None)?;
        for entry in file_map.index.iter().filter(|entry| u64::from(entry.time) < first_above) {
            if let Some(stream) = file_map.route(entry.number, 0).filter(|&at| active[at]) {
                keys[stream] = keys[stream].max(Some(entry.time));
                searches[stream].is_expected |= !file_map.properties[stream].alternative;
            }
        }
        let earliest = keys.iter().flatten().min().filter(|_| !boundary.is_forward());
        let from = earliest.map_or(first_above, |&time| time.into()).saturating_sub(LEAD);
        Ok(Self {
            boundary,
            first_above,
            searches,
            locator: Locator::new(file_map, from)?,
            phase: Phase::Search,
            walker: None,
            count: 0,
            first: None,
            landing: None,
        })
    }

    /// Whether [`new`](Self::new) would begin this same seek.
    pub fn is_for(&self, active: &[bool], boundary: Boundary) -> bool {
        self.boundary == boundary && self.searches.iter().map(|search| &search.is_active).eq(active)
    }

    /// Goes on with the seek. It gives a walker whose next frame is the wanted one, and that frame if there is any.
    pub fn run<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<(PacketWalker, Option<Landing>)> {
        loop {
            let mut walker = match self.walker.take() {
                Some(walker) => walker,
                None => self.locator.walker(input, file_map)?,
            };
            let outcome = match self.phase {
                Phase::Search => self.search(&mut walker, input, file_map),
                Phase::Replay(_) => match self.replay(&mut walker, input, file_map) {
                    Ok(()) => return Ok((walker, self.landing)),
                    failure => failure,
                },
            };
            outcome.inspect_err(|_| self.walker = Some(walker))?;
        }
    }

    fn replay<S: Source>(
        &mut self,
        walker: &mut PacketWalker,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<()> {
        while let Phase::Replay(left @ 1..) = self.phase {
            walker.next_frame(input, file_map)?.ok_or(Error::EOF)?;
            self.phase = Phase::Replay(left - 1);
        }
        Ok(())
    }

    /// Looks at frames until the wanted one is known, or the locator has been moved further back.
    fn search<S: Source>(
        &mut self,
        walker: &mut PacketWalker,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<()> {
        while let Some((frame, _)) = walker.next_frame(input, file_map)? {
            let landing = Landing::new(&file_map.streams, frame.stream, frame.pts);
            let number = self.count;
            let met = || Met { number, landing, is_timed: walker.is_timed(file_map) };
            self.count += 1;
            self.first.get_or_insert(landing);
            let search = &mut self.searches[frame.stream];
            if frame.pts < self.first_above {
                if frame.key {
                    search.key = Some(met());
                }
            } else if !self.boundary.is_forward() {
                search.has_passed = true;
                if self.is_past(&frame, walker) {
                    break;
                }
            } else if frame.key && search.is_active {
                match met() {
                    met if met.is_timed => self.go_to(met.number, Some(landing)),
                    _ => self.start_again(None),
                }
                return Ok(());
            }
        }
        if !self.boundary.is_forward() {
            self.conclude(walker);
        } else if walker.is_timed(file_map) {
            return Err(Error::new(ErrorKind::Eof, &"no keyframe follows the seek's target"));
        } else {
            self.start_again(None);
        }
        Ok(())
    }

    /// The active streams that have packets.
    fn expected(&self, walker: &PacketWalker) -> impl Iterator<Item = &StreamSearch> {
        (self.searches.iter().enumerate())
            .filter(|(at, search)| search.is_active && (search.is_expected || walker.has_met(*at)))
            .map(|(_, search)| search)
    }

    /// Whether no keyframe before the target can follow `frame`.
    fn is_past(&self, frame: &Frame, walker: &PacketWalker) -> bool {
        frame.pts - self.first_above > MAX_SKEW
            || self.expected(walker).all(|search| search.has_passed)
    }

    /// Ends the search of a backward seek.
    fn conclude(&mut self, walker: &PacketWalker) {
        let keys = || {
            self.searches.iter().filter(|search| search.is_active).filter_map(|search| search.key)
        };
        let wanted = keys().min_by_key(|key| key.number);
        let is_complete = self.expected(walker).all(|search| search.key.is_some())
            && keys().all(|key| key.is_timed);
        let needed =
            wanted.filter(|_| is_complete).map(|key| key.landing.time.ticks.saturating_sub(LEAD));
        let start = self.locator.time().min(self.first.map_or(u64::MAX, |first| first.time.ticks));
        match wanted {
            None if self.locator.time() == 0 => self.go_to(0, self.first),
            Some(key) if self.locator.time() == 0 || needed >= Some(start) => {
                self.go_to(key.number, Some(key.landing))
            }
            _ => self.start_again(needed),
        }
    }

    fn go_to(&mut self, number: u64, landing: Option<Landing>) {
        (self.phase, self.landing) = (Phase::Replay(number), landing);
    }

    /// Has the search repeated from the time `from`, or else from somewhat further back.
    fn start_again(&mut self, from: Option<u64>) {
        match from {
            Some(from) => self.locator.move_to(from),
            None => self.locator.back_off(self.first.map(|first| first.time.ticks)),
        }
        self.searches.iter_mut().for_each(|search| (search.key, search.has_passed) = (None, false));
        (self.count, self.first) = (0, None);
    }
}
