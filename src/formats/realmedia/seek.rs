//! Seeking.
//!
//! The index, or without one a bisection, gives only a place somewhat before the target. A second walker reads
//! from there to learn which frame is wanted, starts further back if a keyframe is still missing, and then reads
//! the same way again up to that frame. So interleaved blocks and B-frames come out as in a reading from the start.

use super::data_cursor::DataCursor;
use super::layout::Layout;
use super::output::Found;
use super::packet_walker::PacketWalker;
use super::scan;
use crate::io::Input;
use crate::{Buf, Error, ErrorKind, Frame, Result, Seek, Source, Target, Timestamp};

/// How many milliseconds before the wanted frame reading starts: longer than any interleaved block.
const LEAD: u64 = 5000;
/// A stream that shows no frame for this many milliseconds after the target has none before it still to come.
const MAX_SKEW: u64 = 15_000;
/// A bisection ends when its span has fewer bytes.
const NARROW: u64 = 8 << 10;
/// How many packets in a row make a place trustworthy.
const SURE_RUN: usize = 4;

/// What the walker has learnt of a stream.
#[derive(Clone, Copy, Default)]
struct StreamSearch {
    is_active: bool,
    /// Whether the stream is known to have packets.
    is_expected: bool,
    /// The number, among the walker's frames, and the pts of its last keyframe before the target.
    key: Option<(u64, u64)>,
    has_passed: bool,
}

/// The search in one extent for a packet at or before a time.
#[derive(Clone, Copy)]
struct Bisection {
    extent: usize,
    /// A packet that is early enough, and a position after which none is.
    low: u64,
    high: u64,
    /// The place that the index gives, until it has been checked.
    indexed: Option<u64>,
    /// How far the search for a packet from the middle has got.
    probe: Option<u64>,
}

impl Bisection {
    /// For the cursor that starts at `extent`.
    fn new<S: Source>(input: &Input<S>, layout: &Layout, extent: usize, time: u64) -> Self {
        let continuations = layout.extents[extent + 1..].iter().take_while(|next| !next.starts_run);
        let is_early = |first: Option<u32>| first.is_some_and(|first| u64::from(first) <= time);
        let early = continuations.take_while(|next| is_early(next.first.map(|first| first.time)));
        let extent = extent + early.count();
        let place = layout.extents[extent];
        let (low, high) = (place.start, place.limit.min(input.size().unwrap_or(0)));
        let indexed = (layout.index.iter().filter(|entry| is_early(Some(entry.time))))
            .map(|entry| input.start() + u64::from(entry.offset))
            .filter(|position| (low..high).contains(position))
            .max();
        Self { extent, low, high, indexed, probe: None }
    }

    fn run<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
        time: u64,
    ) -> Result<DataCursor> {
        if let Some(position) = self.indexed {
            scan::go_to(input, position)?;
            let packet = scan::run_of_packets(input, layout, SURE_RUN)?;
            if packet.is_some_and(|packet| u64::from(packet.time) <= time) {
                (self.low, self.high) = (position, position);
            }
            self.indexed = None;
        }
        while self.high.saturating_sub(self.low) > NARROW {
            let middle = self.low.midpoint(self.high);
            let probe = self.probe.get_or_insert(middle);
            match scan::search(input, layout, probe, self.high, SURE_RUN) {
                Ok(Some(packet)) if u64::from(packet.time) <= time => self.low = *probe,
                Err(error) if error.kind() != ErrorKind::Eof => return Err(error),
                _ => self.high = middle,
            }
            self.probe = None;
        }
        Ok(DataCursor::new(layout, self.extent, self.low))
    }
}

enum Phase {
    /// Finding where each cursor is at `from`.
    Locate(Option<Bisection>),
    Search,
    /// Reading again, with this many frames to go.
    Replay(u64),
}

/// A seek under way.
pub struct Seeker {
    target: Target,
    forward: bool,
    /// The first pts that is not below the seek's boundary. All streams have one time base.
    boundary: u64,
    searches: Buf<StreamSearch>,
    /// The time at which reading starts, and how much further back the next attempt goes.
    from: u64,
    stride: u64,
    firsts: Buf<DataCursor>,
    starts: Buf<DataCursor>,
    phase: Phase,
    walker: PacketWalker,
    /// How many frames the walker has seen, and the pts of the first.
    count: u64,
    first_pts: Option<u64>,
    landing: u64,
}

impl Seeker {
    pub fn new(request: &Seek<'_>, now: Timestamp, layout: &Layout) -> Result<Self> {
        let heap = layout.heap();
        let boundary = request.boundary(now).first_above(layout.streams[0].time_base);
        let searches =
            layout.properties.iter().enumerate().map(|(stream, properties)| StreamSearch {
                is_active: is_active(request, stream),
                is_expected: !properties.seems_empty,
                ..StreamSearch::default()
            });
        let mut searches = Buf::collect(heap, searches)?;
        // The index tells how far back the keyframes are.
        let mut keys = Buf::filled(heap, searches.len(), None)?;
        for entry in layout.index.iter().filter(|entry| u64::from(entry.time) < boundary) {
            if let Some(stream) = layout.route(entry.number, 0).filter(|&at| searches[at].is_active)
            {
                keys[stream] = keys[stream].max(Some(entry.time));
                searches[stream].is_expected |= !layout.properties[stream].alternative;
            }
        }
        let earliest = keys.iter().flatten().min().filter(|_| !request.forward);
        // A bare file has no timestamps, so its samples are counted from the start.
        let from = match layout.bare_packet {
            Some(_) => 0,
            None => earliest.map_or(boundary, |&time| time.into()).saturating_sub(LEAD),
        };
        Ok(Self {
            target: request.target,
            forward: request.forward,
            boundary,
            searches,
            from,
            stride: LEAD,
            firsts: DataCursor::all(layout)?,
            starts: Buf::new(heap),
            phase: Phase::Locate(None),
            walker: PacketWalker::new(heap),
            count: 0,
            first_pts: None,
            landing: 0,
        })
    }

    /// Whether `request` is the one under way.
    pub fn serves(&self, request: &Seek<'_>) -> bool {
        let mut searches = self.searches.iter().enumerate();
        (self.target, self.forward) == (request.target, request.forward)
            && searches.all(|(stream, search)| search.is_active == is_active(request, stream))
    }

    /// The pts of the wanted frame, once it is known.
    pub fn landing(&self) -> u64 {
        self.landing
    }

    /// Goes on with the seek. On success the wanted frame is the next of the walker that it gives.
    pub fn run<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
    ) -> Result<&mut PacketWalker> {
        loop {
            match &mut self.phase {
                Phase::Locate(bisection) => {
                    self.starts.reserve(1)?;
                    let Some(&first) = self.firsts.get(self.starts.len()) else {
                        self.rewind(layout, Phase::Search)?;
                        continue;
                    };
                    let new = || Bisection::new(input, layout, first.extent, self.from);
                    self.starts.push(match self.from {
                        0 => first,
                        from => bisection.get_or_insert_with(new).run(input, layout, from)?,
                    })?;
                    *bisection = None;
                }
                Phase::Search => self.examine_frame(input, layout)?,
                Phase::Replay(0) => return Ok(&mut self.walker),
                Phase::Replay(left) => {
                    *left -=
                        u64::from(matches!(self.walker.next(input, layout)?, Found::Frame(..)));
                }
            }
        }
    }

    fn rewind(&mut self, layout: &Layout, phase: Phase) -> Result<()> {
        let mut walker = PacketWalker::new(layout.heap());
        walker.place(layout, &self.starts, self.from == 0)?;
        (self.walker, self.phase) = (walker, phase);
        Ok(())
    }

    /// Looks at one more frame, and changes the phase if that settles the matter.
    fn examine_frame<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) -> Result<()> {
        let frame = match self.walker.next(input, layout) {
            Ok(Found::Frame(frame, _)) => frame,
            Ok(_) => return Ok(()),
            Err(error) if error.kind() != ErrorKind::Eof => return Err(error),
            Err(_) if self.forward => {
                return Err(Error::new(ErrorKind::Eof, &"no keyframe follows the seek's target"));
            }
            Err(_) => return self.conclude(layout),
        };
        let number = self.count;
        self.count += 1;
        self.first_pts.get_or_insert(frame.pts);
        let search = &mut self.searches[frame.stream];
        if frame.pts < self.boundary {
            if frame.key {
                search.key = Some((number, frame.pts));
            }
        } else if !self.forward {
            search.has_passed = true;
            if self.is_past(&frame) {
                return self.conclude(layout);
            }
        } else if frame.key && search.is_active {
            self.landing = frame.pts;
            return self.rewind(layout, Phase::Replay(number));
        }
        Ok(())
    }

    /// The active streams that have packets.
    fn expected(&self) -> impl Iterator<Item = &StreamSearch> {
        (self.searches.iter().enumerate())
            .filter(|(at, search)| {
                search.is_active && (search.is_expected || self.walker.has_met(*at))
            })
            .map(|(_, search)| search)
    }

    /// Whether no keyframe before the target can follow `frame`.
    fn is_past(&self, frame: &Frame) -> bool {
        frame.pts - self.boundary > MAX_SKEW || self.expected().all(|search| search.has_passed)
    }

    /// Ends the search of a backward seek.
    fn conclude(&mut self, layout: &Layout) -> Result<()> {
        let active = self.searches.iter().filter(|search| search.is_active);
        let wanted = active.filter_map(|search| search.key).min();
        let is_complete = self.expected().all(|search| search.key.is_some());
        let from = match wanted {
            Some((_, pts)) if is_complete => pts.saturating_sub(LEAD),
            _ => {
                self.stride = self.stride.saturating_mul(2);
                self.from.min(self.first_pts.unwrap_or(u32::MAX.into())).saturating_sub(self.stride)
            }
        };
        let start = self.from.min(self.first_pts.unwrap_or(u64::MAX));
        if self.from == 0 || (is_complete && wanted.is_some() && from >= start) {
            let number;
            (number, self.landing) = wanted.unwrap_or_default();
            return self.rewind(layout, Phase::Replay(number));
        }
        self.searches.iter_mut().for_each(|search| (search.key, search.has_passed) = (None, false));
        self.starts.clear();
        (self.from, self.phase, self.count, self.first_pts) = (from, Phase::Locate(None), 0, None);
        Ok(())
    }
}

pub fn is_active(request: &Seek<'_>, stream: usize) -> bool {
    request.streams.is_none_or(|streams| streams.contains(&stream))
}
