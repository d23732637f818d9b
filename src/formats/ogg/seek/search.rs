//! Finding one frame of one stream by its pts, and going to a frame that was found.

use super::bisect::PageBisection;
use super::scan::{CHANGED, Scan};
use crate::formats::ogg::catalog::{Catalog, Member};
use crate::formats::ogg::cursor::{Cursor, OggFile};
use crate::formats::ogg::logical::LogicalStream;
use crate::{Frame, Result, Source};

/// The frame that is sought, in relation to a pts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    LastKeyframeBelow,
    LastFrameBelow,
    FirstKeyframeFrom,
}

/// A frame that was found.
#[derive(Clone, Copy)]
pub struct Hit {
    pub frame: Frame,
    /// The pts at which it ends, without the samples that are trimmed.
    pub end: u64,
    link: usize,
    /// Where the input stands when the frame is given out.
    read_to: u64,
}

impl Hit {
    /// Orders frames of different streams as the reader gives them out.
    pub fn order(&self) -> (u64, u64) {
        (self.read_to, self.frame.position)
    }
}

enum SearchStage {
    Idle,
    Bisecting(PageBisection),
    Scanning(Scan),
}

pub struct FrameSearch {
    stream: usize,
    wanted: Wanted,
    pts: u64,
    /// The number in the catalog of the logical stream that is being searched, if any is left.
    member: Option<usize>,
    stage: SearchStage,
    /// The pts of the present scan's first frame, and the best frame that it has met.
    first_seen: Option<u64>,
    hit: Option<Hit>,
}

/// The offset up to which `member` may have pages.
fn last_offset(catalog: &Catalog, member: &Member) -> u64 {
    let next_link = catalog.links.get(member.link + 1);
    member.last_page.unwrap_or(next_link.map_or(u64::MAX, |link| link.offset))
}

impl FrameSearch {
    pub fn new(catalog: &Catalog, stream: usize, wanted: Wanted, pts: u64) -> Self {
        let is_own = |member: &Member| member.route.stream == stream;
        let member =
            catalog.members.iter().rposition(|member| is_own(member) && member.lowest_pts < pts);
        let first = || {
            catalog.members.iter().position(is_own).filter(|_| wanted == Wanted::FirstKeyframeFrom)
        };
        let member = member.or_else(first);
        Self { stream, wanted, pts, member, stage: SearchStage::Idle, first_seen: None, hit: None }
    }

    pub fn run<S: Source>(
        &mut self,
        cursor: &mut Cursor,
        file: &mut OggFile<S>,
    ) -> Result<Option<Hit>> {
        while let Some(number) = self.member {
            let member = file.catalog.members[number];
            let until = last_offset(&file.catalog, &member);
            match &mut self.stage {
                SearchStage::Idle => {
                    self.stage = match file.catalog.links[member.link].enter_from {
                        Some(low) if member.lowest_pts < self.pts => SearchStage::Bisecting(
                            PageBisection::new(low, until.min(file.input.size().unwrap_or(0))),
                        ),
                        _ => SearchStage::Scanning(Scan::new(member.link, None, until)),
                    };
                }
                SearchStage::Bisecting(bisection) => {
                    let from = bisection.run(&mut file.input, &member, self.pts)?;
                    self.stage = SearchStage::Scanning(Scan::new(member.link, Some(from), until));
                }
                SearchStage::Scanning(scan) => {
                    let goes_on = match scan.peek(cursor, file)? {
                        Some(found) => {
                            let packet = cursor.link.members[found.0].peek();
                            let len = packet.map_or(0, |packet| packet.span.len - packet.skip_end);
                            cursor.pop(found);
                            self.weigh(Hit {
                                frame: found.1,
                                end: found.1.pts.saturating_add_signed(len.max(0)),
                                link: member.link,
                                read_to: file.input.position(),
                            })
                        }
                        None => false,
                    };
                    if !goes_on && let Some(hit) = self.end_scan(cursor, &mut file.catalog, number)
                    {
                        return Ok(Some(hit));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Considers the scan's next frame, and returns whether later ones matter.
    fn weigh(&mut self, hit: Hit) -> bool {
        let Frame { stream, pts, key, .. } = hit.frame;
        if stream != self.stream {
            return true;
        }
        self.first_seen.get_or_insert(pts);
        let (is_below, is_forward) = (pts < self.pts, self.wanted == Wanted::FirstKeyframeFrom);
        if is_below != is_forward && (key || self.wanted == Wanted::LastFrameBelow) {
            self.hit = Some(hit);
        }
        if is_forward { self.hit.is_none() } else { is_below }
    }

    /// Returns the answer if the scan of member `number` has proved one, and otherwise prepares the next scan.
    fn end_scan(&mut self, cursor: &Cursor, catalog: &mut Catalog, number: usize) -> Option<Hit> {
        let SearchStage::Scanning(scan) = &mut self.stage else { return None };
        let (hit, first_seen) = (self.hit.take(), self.first_seen.take());
        let is_forward = self.wanted == Wanted::FirstKeyframeFrom;
        if !scan.is_from_start() {
            if cursor.link.is_irregular() {
                catalog.links[catalog.members[number].link].enter_from = None;
                scan.back_off();
                return None;
            }
            let began_in_time = match is_forward {
                true => first_seen.is_some_and(|first| first <= self.pts),
                false => hit.is_some(),
            };
            if !began_in_time {
                // The frames from the first one seen on need not be read again.
                self.pts = first_seen
                    .filter(|_| !is_forward)
                    .map_or(self.pts, |first| first.min(self.pts));
                scan.back_off();
                return None;
            }
        }
        let is_own = |&other: &usize| catalog.members[other].route.stream == self.stream;
        self.member = match is_forward {
            true => (number + 1..catalog.members.len()).find(is_own),
            false => (0..number).rfind(is_own),
        };
        self.stage = SearchStage::Idle;
        hit
    }
}

/// Brings a cursor to a frame that was found, with every stream of the link ready to go on from there.
pub struct Approach {
    pub goal: Hit,
    scan: Scan,
}

impl Approach {
    pub fn new(goal: Hit) -> Self {
        let mut scan = Scan::new(goal.link, Some(goal.frame.position), goal.read_to);
        scan.back_off();
        Self { goal, scan }
    }

    pub fn run<S: Source>(&mut self, cursor: &mut Cursor, file: &mut OggFile<S>) -> Result<()> {
        let Frame { stream, pts, .. } = self.goal.frame;
        loop {
            match self.scan.peek(cursor, file)? {
                Some(found @ (_, frame)) if frame.stream != stream || frame.pts < pts => {
                    cursor.pop(found)
                }
                Some((_, frame))
                    if frame.pts == pts
                        && cursor.link.members.iter().all(LogicalStream::is_settled) =>
                {
                    return Ok(());
                }
                _ if self.scan.is_from_start() => return Err(CHANGED),
                _ => self.scan.back_off(),
            }
        }
    }
}
