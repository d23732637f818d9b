//! Puts the links one after the other on a single timeline, and their logical streams into streams.

use super::catalog::{Catalog, MAX_STREAMS};
use super::events::PendingEvents;
use super::link::Link;
use super::logical::{LogicalStream, Route, Succession};
use super::mapping::{Mapping, rescale_up};
use crate::time::gcd;
use crate::{Buf, Error, ErrorKind, Heap, Message, Result, TimeBase, Timestamp};

const NEW_STREAM: Message = &"the rate, the channels, the codec or the picture settings change in the chained Ogg, so \
    it goes on in a new stream; FFmpeg and other players play only one of the streams unless the next is selected, \
    and only encoding again can join them. The new stream starts";
const OTHER_GAIN: Message = &"a link of the chained Opus has another output gain, and will play at the gain of the \
    first; convert the links one by one to keep it. The link starts";
const TOO_MANY: Message = &"an Ogg stream is left out: there are too many";
const UNFORESEEN: Message = &"a chained Ogg stream is left out: its headers differ, and could not be found in advance \
    (the input is a pipe, has grown or repeats a serial number)";

/// How the frames so far have left a stream.
#[derive(Clone, Copy, Default)]
struct StreamTail {
    /// The codec after the latest link, and whether that link needed headers other than the global header.
    latest: Option<Mapping>,
    has_other_headers: bool,
    /// Whether a member of the present link has the stream.
    taken: bool,
    lowest_pts: u64,
}

pub struct ChainTimeline {
    states: Buf<StreamTail>,
    /// Where the links before the present one end.
    pub end: Timestamp,
    /// Whether links or pages were skipped, so that the catalog must tell how a link follows on.
    pub has_skipped: bool,
}

impl ChainTimeline {
    pub fn new(heap: Heap) -> Self {
        Self { states: Buf::new(heap), end: Timestamp::ZERO, has_skipped: false }
    }

    /// Gives each member of `link` a stream, and a place in time after the links before.
    pub fn admit(
        &mut self,
        link: &mut Link,
        catalog: &mut Catalog,
        events: &mut PendingEvents,
    ) -> Result<()> {
        if let Some(known) = catalog.link_at(link.offset).filter(|_| self.has_skipped) {
            self.end = known.start;
        }
        for member in link.members.iter_mut() {
            let refusal = match self.route(member, catalog, events)? {
                Some(route) => {
                    member.set_route(route);
                    continue;
                }
                None if member.lacks_headers() => {
                    &"an Ogg stream whose headers are incomplete is left out"
                }
                None if member.described.is_none() => continue,
                None if catalog.streams.len() == MAX_STREAMS => TOO_MANY,
                None => UNFORESEEN,
            };
            member.leave_out();
            events.left_out(member.offset, refusal)?;
        }
        link.admitted = true;
        self.place(&mut link.members)
    }

    /// Finds a stream for `member`, and takes it.
    fn route(
        &mut self,
        member: &LogicalStream,
        catalog: &mut Catalog,
        events: &mut PendingEvents,
    ) -> Result<Option<Route>> {
        let Some(own) = &member.described else { return Ok(None) };
        let is_free =
            |number| self.states.get(number).is_none_or(|state: &StreamTail| !state.taken);
        let found = catalog.stream_for(own, is_free).map_err(|error| error.at(member.offset))?;
        let Some(stream) = found else { return Ok(None) };
        self.states.resize(catalog.streams.len(), StreamTail::default())?;
        let state = &mut self.states[stream];
        let needs_own_headers = catalog.lacks_setup_for(stream, own);
        let entry = match catalog.member_at(member.offset).filter(|_| self.has_skipped) {
            Some(known) => known.route.entry,
            // Once other headers have been used, each link sends its own, even if they are already in force, so that
            // decoding can start at every link.
            None if needs_own_headers || state.has_other_headers => Succession::NewHeaders,
            None => state.latest.map_or(Succession::First, Succession::Continued),
        };
        state.taken = true;
        let notice = match entry {
            Succession::First if self.end != Timestamp::ZERO => Some(NEW_STREAM),
            _ => catalog.has_other_gain(stream, own).then_some(OTHER_GAIN),
        };
        if let Some(message) = notice {
            events.notice(Error::new(ErrorKind::Unsupported, message).at(member.offset))?;
        }
        Ok(Some(Route { stream, zero: 0, entry, needs_own_headers }))
    }

    /// Moves all members by the same time, the least that keeps each from starting before the link does.
    fn place(&self, members: &mut [LogicalStream]) -> Result<()> {
        // FFmpeg takes the earliest pts for the start, and rounds it to a whole picture for video only. A primer that
        // lay well before its sound would thus put the two out of step.
        if members.iter().filter_map(LogicalStream::mapping).any(|mapping| mapping.is_video()) {
            members.iter_mut().for_each(LogicalStream::shorten_primer);
        }
        let grid = common_tick(members);
        let needed = members.iter().filter_map(|member| {
            let mapping = member.mapping()?;
            let first = member.clock.start_positions.unwrap_or_default().first - mapping.pre_skip();
            Some(rescale_up(self.link_start(mapping.unit) - first, mapping.unit, grid))
        });
        // A file that starts late keeps its times.
        let least = if self.end == Timestamp::ZERO { 0 } else { i64::MIN };
        let origin = needed.max().unwrap_or(0).max(least);
        for member in members {
            let (Some(mapping), Some(route)) = (member.mapping(), &mut member.route) else {
                continue;
            };
            route.zero = rescale_up(origin, grid, mapping.unit) - mapping.pre_skip();
            // Headers go just before the link, where a writer meets them ahead of the link's frames in every stream.
            let (count, start) =
                (route.entry.header_frames(), self.link_start(mapping.unit) - route.zero);
            let is_empty = member.ended && member.clock.start_positions.is_none();
            if count > 0 && !is_empty {
                member.prepend_headers(start - count)?;
            }
        }
        Ok(())
    }

    /// The first tick of `unit` that belongs to the present link.
    pub fn link_start(&self, unit: TimeBase) -> i64 {
        rescale_up(self.end.ticks as i64, self.end.base, unit)
    }

    /// Where `link` ends: after all its packets, trimmed or not, so that the next overlaps none.
    pub fn end_after(&self, link: &Link) -> Timestamp {
        let begun = link.members.iter().filter(|member| member.clock.start_positions.is_some());
        let ends = begun.filter_map(|member| {
            Some(member.mapping()?.unit.at((member.route?.zero + member.clock.next).max(0) as u64))
        });
        ends.fold(self.end, Timestamp::max)
    }

    /// Ends `link`.
    pub fn release(&mut self, link: &Link) {
        self.end = self.end_after(link);
        for member in link.members.iter() {
            let Some(route) = member.route else { continue };
            let state = &mut self.states[route.stream];
            state.taken = false;
            state.has_other_headers |= route.needs_own_headers;
            if member.clock.start_positions.is_some() {
                (state.latest, state.has_other_headers) =
                    (member.mapping(), route.needs_own_headers);
            }
        }
    }

    /// Forgets the pts so far, since reading goes on elsewhere in the link.
    pub fn skip(&mut self) {
        self.has_skipped = true;
        self.states.iter_mut().for_each(|state| state.lowest_pts = 0);
    }

    /// The pts of the next frame of `stream`: `wanted`, unless that is negative or does not rise.
    pub fn next_pts(&self, stream: usize, wanted: i64) -> u64 {
        (wanted.max(0) as u64).max(self.states[stream].lowest_pts)
    }

    pub fn note_frame(&mut self, stream: usize, pts: u64) {
        self.states[stream].lowest_pts = pts + 1;
    }
}

/// A step by which every member can move: whole pictures, to which sound can be fitted within a sample.
fn common_tick(members: &[LogicalStream]) -> TimeBase {
    let mappings = members.iter().filter_map(LogicalStream::mapping);
    let coarsest = mappings.clone().map(|mapping| mapping.unit).max_by_key(|unit| unit.at(1));
    let videos = mappings.filter(Mapping::is_video);
    videos.fold(coarsest.unwrap_or(TimeBase::MILLISECONDS), |tick, video| {
        let (a, b) = (u64::from(tick.num()), u64::from(video.unit.num()));
        let multiple =
            TimeBase::new(a * b / gcd(a, b), gcd(tick.den().into(), video.unit.den().into()));
        multiple.filter(|multiple| multiple.num() <= multiple.den()).unwrap_or(tick)
    })
}
