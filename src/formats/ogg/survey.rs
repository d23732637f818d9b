//! Learning the streams and the info before the first frame is given out.
//!
//! Streams cannot be added later, so on a seekable input the head and the tail of every link are read. The way from
//! one to the other is by probes at growing distances, and then by bisection. Serial numbers alone cannot tell links
//! apart, since files that are joined often share them: page numbers and granule positions must rise too.

use super::catalog::{Catalog, KnownLink, Member};
use super::chain_info::ChainInfo;
use super::cursor::{Cursor, OggFile, Step};
use super::logical::LogicalStream;
use super::page::{self, Page};
use super::scanner::PageOrEnd;
use crate::{Buf, Heap, Result, Source};

/// This much of a link is read straight through, so that short links cost no probes.
const HEAD: u64 = 256 << 10;
/// Bisection stops at this distance.
const NEAR: u64 = 64 << 10;
/// The furthest before the end of the file that the last page of a logical stream is sought.
const MAX_TAIL: u64 = 16 << 20;

#[derive(Clone, Copy)]
enum SurveyStage {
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
    stage: SurveyStage,
    /// Where the reading of the present link's head stopped.
    head_end: u64,
    /// The bytes read for tails that proved too short. It bounds how often tails are read again.
    spent: u64,
    /// What replaces the catalog's lists once it is whole.
    links: Buf<KnownLink>,
    members: Buf<Member>,
    pub chain_info: ChainInfo,
}

impl Survey {
    pub fn new(start: u64, heap: Heap) -> Self {
        let (links, members, chain_info) = (Buf::new(heap), Buf::new(heap), ChainInfo::new(heap));
        Self { stage: SurveyStage::Head, head_end: start, spent: 0, links, members, chain_info }
    }

    /// Reads as far as the first frames, which stay in `cursor`. That is all that a pipe allows.
    pub fn first_link<S: Source>(
        &mut self,
        cursor: &mut Cursor,
        file: &mut OggFile<S>,
    ) -> Result<()> {
        while file.catalog.streams.is_empty() {
            match cursor.step(file)? {
                Step::End if file.catalog.streams.is_empty() => return Ok(()),
                Step::NextLink if file.catalog.streams.is_empty() => {
                    cursor.next_link(file.input.position())
                }
                _ => {}
            }
        }
        self.chain_info.add_link(cursor, &file.catalog, false)
    }

    /// Visits every link, and leaves `cursor` in the last.
    pub fn all_links<S: Source>(
        &mut self,
        cursor: &mut Cursor,
        file: &mut OggFile<S>,
    ) -> Result<()> {
        loop {
            if let SurveyStage::Probe { low, high, at } = self.stage {
                match probe(cursor, file, at)? {
                    Some(end) => self.aim(cursor, file, end, high)?,
                    None => self.aim(cursor, file, low, Some(at))?,
                }
                continue;
            }
            let step = match cursor.step(file) {
                Err(error)
                    if file.input.awaits_growth(&error) && !file.catalog.streams.is_empty() =>
                {
                    Step::End
                }
                step => step?,
            };
            let here = file.input.position();
            cursor.link.skip_frames();
            if let Some(from) = self.longer_tail(cursor, file, step) {
                self.read_tail(cursor, file, from)?;
                continue;
            }
            match (step, self.stage) {
                (Step::Page, SurveyStage::Head)
                    if cursor.link.admitted && here >= cursor.link.offset + HEAD =>
                {
                    self.head_end = here;
                    self.aim(cursor, file, here, None)?;
                }
                (Step::Page, _) => {}
                (Step::End, _) => {
                    let catalog = &mut file.catalog;
                    self.end_link(cursor, catalog, !self.links.is_empty())?;
                    (catalog.links, catalog.members) = (self.links.take(), self.members.take());
                    catalog.surveyed_size = file.input.size();
                    return Ok(());
                }
                (Step::NextLink, _) => {
                    self.end_link(cursor, &file.catalog, true)?;
                    cursor.next_link(here);
                    self.stage = SurveyStage::Head;
                }
            }
        }
    }

    /// Chooses the next probe, or starts on the tail.
    fn aim<S: Source>(
        &mut self,
        cursor: &mut Cursor,
        file: &mut OggFile<S>,
        low: u64,
        high: Option<u64>,
    ) -> Result<()> {
        // Each probe goes on by half of the link's length so far. A following link is then met while its page numbers
        // are still below this one's, which gives it away.
        let far = low + (low - cursor.link.offset) / 2;
        let high = high.or(file.input.size().filter(|&size| size <= far));
        let at = match high {
            None => far,
            Some(high) if high > low + NEAR => low.midpoint(high),
            Some(_) => {
                return self.read_tail(
                    cursor,
                    file,
                    low.saturating_sub(NEAR / 2).max(self.head_end),
                );
            }
        };
        cursor.jump(&mut file.input, at)?;
        self.stage = SurveyStage::Probe { low, high, at };
        Ok(())
    }

    fn read_tail<S: Source>(
        &mut self,
        cursor: &mut Cursor,
        file: &mut OggFile<S>,
        from: u64,
    ) -> Result<()> {
        cursor.jump(&mut file.input, from)?;
        let head_end = self.head_end;
        cursor
            .link
            .members
            .iter_mut()
            .filter(|member| !member.ended_before(head_end))
            .for_each(LogicalStream::jump);
        self.stage = SurveyStage::Tail { from };
        Ok(())
    }

    /// Where to read the tail from again, if `step` ended it without the end of every logical stream.
    fn longer_tail<S: Source>(
        &mut self,
        cursor: &Cursor,
        file: &OggFile<S>,
        step: Step,
    ) -> Option<u64> {
        let (SurveyStage::Tail { from }, end) = (self.stage, file.input.position()) else {
            return None;
        };
        let (granules, reach) = match step {
            Step::Page => return None,
            // The next link's times depend on the untrimmed end, which takes the last page and the one before.
            Step::NextLink => (2, u64::MAX),
            // In the last link only `X-OggEnd` depends on the last page, so the search for it is bounded.
            Step::End => (1, (end.saturating_sub(cursor.link.offset) / 2).clamp(HEAD, MAX_TAIL)),
        };
        let unseen = |member: &LogicalStream| {
            member.route.is_some()
                && member.granules_read < granules
                && !member.ended_before(self.head_end)
        };
        let back = end.saturating_sub(from).max(NEAR / 2).saturating_mul(4).min(reach);
        let earlier = end.saturating_sub(back).max(self.head_end);
        if earlier >= from || !cursor.link.members.iter().any(unseen) {
            return None;
        }
        // Links made to mislead the probes must not have the same bytes read once for each of them.
        self.spent = self.spent.saturating_add(end.saturating_sub(from).max(NEAR));
        (self.spent / 4 <= file.input.size()?).then_some(earlier)
    }

    /// Records the present link, which has been read to its end.
    fn end_link(&mut self, cursor: &mut Cursor, catalog: &Catalog, chained: bool) -> Result<()> {
        let (link, timeline) = (&cursor.link, &cursor.timeline);
        for member in link.members.iter() {
            let (Some(mapping), Some(route)) = (member.mapping(), member.route) else { continue };
            self.members.push(Member {
                link: self.links.len(),
                serial: member.serial,
                offset: member.offset,
                last_page: member.last_page(),
                has_one_frame: member.ended
                    && member.clock.start_positions.is_some_and(|start_positions| {
                        member.clock.next == start_positions.first + 1
                    }),
                mapping,
                route,
                lowest_pts: (timeline.link_start(mapping.unit) - route.entry.header_frames()).max(0)
                    as u64,
            })?;
        }
        if link.members.iter().any(|member| member.route.is_some()) {
            // What was read after a jump cannot show how a logical stream starts.
            let is_in_head =
                |&at: &u64| matches!(self.stage, SurveyStage::Head) || at <= self.head_end;
            let enter_from = link.opened_at.filter(is_in_head).filter(|_| !link.is_irregular());
            self.links.push(KnownLink { offset: link.offset, start: timeline.end, enter_from })?;
        }
        // The caller got the info with the streams, and a later survey cannot add to it.
        if catalog.fixed { Ok(()) } else { self.chain_info.add_link(cursor, catalog, chained) }
    }
}

/// The end of the first page from `at` on, if it belongs to the present link.
fn probe<S: Source>(cursor: &mut Cursor, file: &mut OggFile<S>, at: u64) -> Result<Option<u64>> {
    let found = cursor.scanner.next_without_waiting(
        &mut file.input,
        at + page::MAX_LEN as u64,
        &mut cursor.events,
    )?;
    let (PageOrEnd::Page(len), Some(page)) = (found, Page::parse(file.input.window())) else {
        return Ok(None);
    };
    let member = cursor.link.members.iter_mut().find(|member| {
        member.serial == page.serial
            && !member.ended
            && member.sequence < Some(page.sequence)
            && (page.granule < 0 || page.granule >= member.granule)
    });
    Ok(member.map(|member| {
        (member.sequence, member.granule) = (Some(page.sequence), page.granule.max(member.granule));
        file.input.position() + len as u64
    }))
}
