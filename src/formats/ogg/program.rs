//! The streams that the tracks of all links are given to, and the one timeline that they share.

use super::headers::decoder_setup;
use super::mapping::{Mapping, Parser, rescale_up};
use super::report::Report;
use super::track::Track;
use crate::codec::flac::Flac;
use crate::time::gcd;
use crate::{Buf, Error, Heap, Limits, Result, Stream, TimeBase, Timestamp};

/// Each track is compared with every stream, so their number is bounded whatever the limits say.
const MAX_STREAMS: usize = 1024;

struct Slot {
    /// The codec as its headers give it, and as the stream's latest track left it.
    fresh: Mapping,
    latest: Option<Mapping>,
    /// Whether a track of the present link has the stream.
    taken: bool,
    lowest_pts: u64,
}

pub struct Program {
    pub streams: Buf<Stream>,
    slots: Buf<Slot>,
    /// Whether the streams have been shown, so that none can be added.
    pub fixed: bool,
    /// Where the links so far end.
    pub end: Timestamp,
}

impl Program {
    pub fn new(heap: Heap) -> Self {
        Self { streams: Buf::new(heap), slots: Buf::new(heap), fixed: false, end: Timestamp::ZERO }
    }

    /// Goes back to before the first link, keeping the streams.
    pub fn rewind(&mut self) {
        self.end = Timestamp::ZERO;
        self.slots.iter_mut().for_each(|slot| (slot.latest, slot.taken) = (None, false));
    }

    /// Gives each track of a link a stream, and a place in time after the links before.
    pub fn admit(
        &mut self,
        tracks: &mut [Track],
        limits: &Limits,
        report: &mut Report,
    ) -> Result<()> {
        for track in tracks.iter_mut() {
            let refusal = match track.stream.take() {
                Some((stream, fresh)) => match self.assign(stream, fresh, track, limits)? {
                    true => continue,
                    false if self.streams.len() == MAX_STREAMS => {
                        &"an Ogg stream is left out: there are too many"
                    }
                    false => {
                        &"a chained Ogg stream is left out: its headers differ, and could not be found in advance \
                         (the input is a pipe, has grown or repeats a serial number)"
                    }
                },
                None if track.lacks_headers() => {
                    &"an Ogg stream whose headers are incomplete is left out"
                }
                None => continue,
            };
            track.leave_out();
            report.left_out(track.offset, refusal)?;
        }
        // All tracks move by the same time, the least that keeps each from starting before the link does.
        let grid = common_tick(tracks);
        let needed = tracks.iter().filter_map(|track| {
            let mapping = track.mapping()?;
            let first = track.clock.opening.unwrap_or_default().first - mapping.pre_skip();
            let start = rescale_up(self.end.ticks as i64, self.end.base, mapping.unit);
            Some(rescale_up(start - first, mapping.unit, grid))
        });
        // A file that starts late keeps its times.
        let least = if self.end == Timestamp::ZERO { 0 } else { i64::MIN };
        let origin = needed.max().unwrap_or(0).max(least);
        for track in tracks {
            if let (Some(mapping), Some((_, zero))) = (track.mapping(), &mut track.output) {
                *zero = rescale_up(origin, grid, mapping.unit) - mapping.pre_skip();
            }
        }
        Ok(())
    }

    /// Finds a free stream that decodes as `stream` does, or else adds it. It says whether either was possible.
    fn assign(
        &mut self,
        stream: Stream,
        fresh: Mapping,
        track: &mut Track,
        limits: &Limits,
    ) -> Result<bool> {
        let setup = decoder_setup(&fresh, &stream.codec_data);
        let found = self.slots.iter().zip(self.streams.iter()).position(|(slot, known)| {
            !slot.taken && slot.fresh == fresh && decoder_setup(&fresh, &known.codec_data) == setup
        });
        let number = found.unwrap_or(self.streams.len());
        if found.is_none() {
            if self.fixed || number == MAX_STREAMS {
                return Ok(false);
            }
            if number >= limits.streams {
                return Err(
                    Error::limit(&"the Ogg file has more streams than the limit").at(track.offset)
                );
            }
            self.slots.reserve(1)?;
            self.streams.push(stream)?;
            self.slots.push(Slot { fresh, latest: None, taken: false, lowest_pts: 0 })?;
        } else if let (Parser::Flac(_), false) = (fresh.parser, self.fixed)
            && let Some(info) = self.streams[number].codec_data.first_chunk_mut()
        {
            Flac::forget_totals(info);
        }
        let slot = &mut self.slots[number];
        slot.taken = true;
        if let Some(earlier) = slot.latest {
            track.go_on_from(earlier);
        }
        track.output = Some((number, 0));
        Ok(true)
    }

    /// Where the link of `tracks` ends: after all its packets, trimmed or not, so that the next overlaps none.
    pub fn end_after(&self, tracks: &[Track]) -> Timestamp {
        let ends =
            tracks.iter().filter(|track| track.clock.opening.is_some()).filter_map(|track| {
                Some(track.mapping()?.unit.at((track.output?.1 + track.clock.next).max(0) as u64))
            });
        ends.fold(self.end, Timestamp::max)
    }

    /// Ends the link of `tracks`.
    pub fn release(&mut self, tracks: &[Track]) {
        self.end = self.end_after(tracks);
        for track in tracks {
            let Some((number, _)) = track.output else { continue };
            let slot = &mut self.slots[number];
            (slot.taken, slot.latest) =
                (false, track.clock.opening.and(track.mapping()).or(slot.latest));
        }
    }

    /// The pts of the next frame of `stream`: `wanted`, unless that is negative or does not rise.
    pub fn next_pts(&mut self, stream: usize, wanted: i64) -> u64 {
        let lowest = &mut self.slots[stream].lowest_pts;
        let pts = (wanted.max(0) as u64).max(*lowest);
        *lowest = pts + 1;
        pts
    }
}

/// A step by which every track can move: whole pictures, to which sound can be fitted within a sample.
fn common_tick(tracks: &[Track]) -> TimeBase {
    let coarsest =
        tracks.iter().filter_map(Track::mapping).map(|m| m.unit).max_by_key(|unit| unit.at(1));
    let videos = tracks.iter().filter_map(Track::mapping).filter(Mapping::is_video);
    videos.fold(coarsest.unwrap_or(TimeBase::MILLISECONDS), |tick, video| {
        let (a, b) = (u64::from(tick.num()), u64::from(video.unit.num()));
        let multiple =
            TimeBase::new(a * b / gcd(a, b), gcd(tick.den().into(), video.unit.den().into()));
        multiple.filter(|multiple| multiple.num() <= multiple.den()).unwrap_or(tick)
    })
}
