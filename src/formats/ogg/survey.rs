//! Learning the streams and the info before the first frame is given out.
//!
//! Streams cannot be added later, so on a seekable input the head and the tail of every link are read. The way from
//! one to the other is by probes at growing distances, and then by bisection. Serial numbers alone cannot tell links
//! apart, since files that are joined often share them: page numbers and granule positions must rise too.

use super::chain::{Chain, Step};
use super::page::{self, Page};
use super::scanner::Found;
use super::tags;
use super::track::Track;
use crate::{Buf, Fields, Heap, Info, Result, Source, TimeBase, Value};

/// This much of a link is read straight through, so that short links cost no probes.
const HEAD: u64 = 256 << 10;
/// Bisection stops at this distance.
const NEAR: u64 = 64 << 10;
/// The furthest before the end of the file that the last page of a track is sought.
const MAX_TAIL: u64 = 16 << 20;

#[derive(Clone, Copy)]
enum Stage {
    Head,
    /// The link reaches `low`, and seems not to reach `high`.
    Probe {
        low: u64,
        high: Option<u64>,
        at: u64,
    },
    Tail {
        from: u64,
    },
}

pub struct Survey {
    stage: Stage,
    /// Where the present link starts, and where the reading of its head stopped.
    link_start: u64,
    head_end: u64,
    /// The bytes of all tails that proved too short.
    spent: u64,
    /// The links so far that have streams.
    chapters: i64,
    fields: usize,
    pub info: Buf<Info>,
}

impl Survey {
    pub fn new(start: u64, heap: Heap) -> Self {
        Self {
            stage: Stage::Head,
            link_start: start,
            head_end: start,
            spent: 0,
            chapters: 0,
            fields: 0,
            info: Buf::new(heap),
        }
    }

    /// Reads as far as the first frames, which stay in `chain`. That is all that a pipe allows.
    pub fn first_link<S: Source>(&mut self, chain: &mut Chain<S>) -> Result<()> {
        while chain.program.streams.is_empty() {
            match chain.step()? {
                Step::End if chain.program.streams.is_empty() => return Ok(()),
                Step::NextLink if chain.program.streams.is_empty() => chain.next_link(),
                _ => {}
            }
        }
        self.describe(chain, false)
    }

    /// Visits every link, and leaves `chain` in the last.
    pub fn all_links<S: Source>(&mut self, chain: &mut Chain<S>) -> Result<()> {
        loop {
            if let Stage::Probe { low, high, at } = self.stage {
                match probe(chain, at)? {
                    Some(end) => self.aim(chain, end, high)?,
                    None => self.aim(chain, low, Some(at))?,
                }
                continue;
            }
            let step = chain.step()?;
            let here = chain.input.position();
            if chain.link.admitted {
                chain.link.tracks.iter_mut().for_each(|track| while track.pop().is_some() {});
            }
            if let Some(from) = self.longer_tail(chain, step) {
                self.read_tail(chain, from)?;
                continue;
            }
            match (step, self.stage) {
                (Step::Page, Stage::Head)
                    if chain.link.admitted && here >= self.link_start + HEAD =>
                {
                    self.head_end = here;
                    self.aim(chain, here, None)?;
                }
                (Step::Page, _) => {}
                (Step::End, _) => return self.describe(chain, self.chapters > 0),
                (Step::NextLink, _) => {
                    self.describe(chain, true)?;
                    chain.next_link();
                    (self.stage, self.link_start) = (Stage::Head, here);
                }
            }
        }
    }

    /// Chooses the next probe, or starts on the tail.
    fn aim<S: Source>(&mut self, chain: &mut Chain<S>, low: u64, high: Option<u64>) -> Result<()> {
        // A step of half the way so far finds a following link while its page numbers are still the lower.
        let far = low + (low - self.link_start) / 2;
        let high = high.or(chain.input.size().filter(|&size| size <= far));
        let at = match high {
            None => far,
            Some(high) if high > low + NEAR => low.midpoint(high),
            Some(_) => {
                return self.read_tail(chain, low.saturating_sub(NEAR / 2).max(self.head_end));
            }
        };
        chain.jump(at)?;
        self.stage = Stage::Probe { low, high, at };
        Ok(())
    }

    fn read_tail<S: Source>(&mut self, chain: &mut Chain<S>, from: u64) -> Result<()> {
        chain.jump(from)?;
        let head_end = self.head_end;
        chain
            .link
            .tracks
            .iter_mut()
            .filter(|track| !track.ended_before(head_end))
            .for_each(Track::jump);
        self.stage = Stage::Tail { from };
        Ok(())
    }

    /// Where to read the tail from again, if `step` ended it without the end of every track.
    fn longer_tail<S: Source>(&mut self, chain: &Chain<S>, step: Step) -> Option<u64> {
        let (Stage::Tail { from }, end) = (self.stage, chain.input.position()) else { return None };
        let (granules, reach) = match step {
            Step::Page => return None,
            // The next link's times depend on the untrimmed end, which takes the last page and the one before.
            Step::NextLink => (2, u64::MAX),
            // Only a record of the trimming is at stake.
            Step::End => (1, (end.saturating_sub(self.link_start) / 2).clamp(HEAD, MAX_TAIL)),
        };
        let unseen = |track: &Track| {
            track.output.is_some()
                && track.granules_read < granules
                && !track.ended_before(self.head_end)
        };
        let back = end.saturating_sub(from).max(NEAR / 2).saturating_mul(4).min(reach);
        let earlier = end.saturating_sub(back).max(self.head_end);
        if earlier >= from || !chain.link.tracks.iter().any(unseen) {
            return None;
        }
        // Links made to mislead the probes must not have the same bytes read once for each of them.
        self.spent = self.spent.saturating_add(end.saturating_sub(from).max(NEAR));
        (self.spent / 4 <= chain.input.size()?).then_some(earlier)
    }

    /// Adds the info of the present link: of its streams as a whole, or within a chapter if it is one of a chain.
    fn describe<S: Source>(&mut self, chain: &mut Chain<S>, chained: bool) -> Result<()> {
        let (heap, tracks) = (self.info.heap(), &mut chain.link.tracks);
        let units = tracks.iter().filter(|track| track.output.is_some()).filter_map(Track::mapping);
        let Some(finest) =
            units.map(|mapping| mapping.unit).min_by_key(|unit: &TimeBase| unit.at(1))
        else {
            return Ok(());
        };
        let mut scope = Info::new(heap);
        if chained {
            self.chapters += 1;
            scope.chapter = self.chapters;
            // Not rounded, so that every frame of the link lies at or after it, and none of the link before.
            scope.start =
                if chain.program.end.ticks == 0 { finest.at(0) } else { chain.program.end };
            scope.len =
                chain.program.end_after(tracks).floor_in(scope.start.base) - scope.start.ticks;
            let mut chapter = scope.copy_to(heap)?;
            if let Some(title) = tracks.iter().find_map(|track| track.tags.get("Title")) {
                chapter.fields.push("Title", title)?;
            }
            self.info.push(chapter)?;
        }
        for track in tracks.iter_mut() {
            let (Some(mapping), Some((stream, _))) = (track.mapping(), track.output) else {
                continue;
            };
            let mut fields = std::mem::replace(&mut track.tags, Fields::new(heap));
            fields.push(
                tags::START,
                Value::Signed(track.clock.opening.unwrap_or_default().decoded),
            )?;
            if let Some(end) = mapping.position(track.granule)
                && track.ended
                && !mapping.is_video()
            {
                fields.push(tags::END, Value::Signed(end))?;
            }
            self.fields += fields.len();
            self.info.push(Info { stream: Some(stream), fields, ..scope })?;
        }
        if self.fields + self.info.len() > chain.limits.info_fields {
            Err(tags::TOO_MANY)
        } else {
            Ok(())
        }
    }
}

/// The end of the first page from `at` on, if it belongs to the present link.
fn probe<S: Source>(chain: &mut Chain<S>, at: u64) -> Result<Option<u64>> {
    let found =
        chain.scanner.next(&mut chain.input, at + page::MAX_LEN as u64, &mut chain.report)?;
    let (Found::Page(len), Some(page)) = (found, Page::parse(chain.input.window())) else {
        return Ok(None);
    };
    let track = chain.link.tracks.iter_mut().find(|track| {
        track.serial == page.serial
            && !track.ended
            && track.sequence < Some(page.sequence)
            && (page.granule < 0 || page.granule >= track.granule)
    });
    Ok(track.map(|track| {
        (track.sequence, track.granule) = (Some(page.sequence), page.granule.max(track.granule));
        chain.input.position() + len as u64
    }))
}
