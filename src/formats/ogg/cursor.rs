//! A place in the file, with all that reading on from there needs.
//!
//! The reader has one cursor for playing and another for seeking, so that a seek that fails disturbs nothing.

use super::catalog::Catalog;
use super::events::PendingEvents;
use super::link::Link;
use super::logical::LogicalStream;
use super::page::{self, Page};
use super::scanner::{PageOrEnd, PageScanner};
use super::timeline::ChainTimeline;
use crate::io::InputBuffer;
use crate::{Error, Frame, Heap, Limits, Result, Source};

const CUT: Error = Error::malformed(&"the Ogg file ends within a page or a packet");

/// What all cursors share.
pub struct OggFile<S> {
    pub input: InputBuffer<S>,
    pub catalog: Catalog,
}

/// What a step met.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// A page of the present link, now read.
    Page,
    /// The first page of another link, which waits for [`Cursor::next_link`].
    NextLink,
    /// The end of the input.
    End,
}

pub struct Cursor {
    pub scanner: PageScanner,
    pub link: Link,
    pub timeline: ChainTimeline,
    pub events: PendingEvents,
    /// The offset of a page that the input ended in, and how many of its packets have been taken.
    salvaged: (u64, usize),
}

impl Cursor {
    /// A cursor for the link at `offset`, where the input must stand.
    pub fn new(offset: u64, heap: Heap) -> Self {
        Self {
            scanner: PageScanner::default(),
            link: Link::new(offset, heap),
            timeline: ChainTimeline::new(heap),
            events: PendingEvents::new(heap),
            salvaged: (0, 0),
        }
    }

    /// Reads one page, and admits the link once it is ready or can get no further.
    pub fn step<S: Source>(&mut self, file: &mut OggFile<S>) -> Result<Step> {
        let OggFile { input, catalog } = file;
        let step = match self.scanner.next(input, u64::MAX, &mut self.events)? {
            PageOrEnd::Page(len) => self.read_page(input, len, &catalog.limits)?,
            PageOrEnd::End => self.read_cut(input, &catalog.limits).map(|()| Step::End)?,
        };
        if step != Step::Page {
            self.link.members.iter_mut().for_each(|member| member.place(None));
        }
        let due = || match step {
            Step::Page => self.link.is_ready(),
            Step::NextLink => true,
            // A link whose headers are cut is not admitted, since the file may grow and complete them.
            Step::End => {
                self.link.next_member().is_some()
                    || (!catalog.fixed && self.link.has_whole_headers())
            }
        };
        if !self.link.admitted && due() {
            self.timeline.admit(&mut self.link, catalog, &mut self.events)?;
        }
        self.link.reached(input.position());
        Ok(step)
    }

    /// Reads one page, and moves to the next link when this one has no frames left. It returns false at the end.
    pub fn advance<S: Source>(&mut self, file: &mut OggFile<S>) -> Result<bool> {
        match self.step(file)? {
            _ if self.link.next_member().is_some() => {}
            Step::NextLink => self.next_link(file.input.position()),
            Step::End => return Ok(false),
            Step::Page => {}
        }
        Ok(true)
    }

    /// Takes back the admission of a link that has no packet yet, since its first ones decide its place in time.
    pub fn await_first_packets(&mut self) {
        if self.link.members.iter().all(|member| member.clock.start_positions.is_none()) {
            self.link.members.iter_mut().for_each(|member| member.route = None);
            (self.link.admitted, self.timeline) =
                (false, ChainTimeline::new(self.link.members.heap()));
        }
    }

    fn pieces_done(&self, offset: u64) -> usize {
        if self.salvaged.0 == offset { self.salvaged.1 } else { 0 }
    }

    fn read_page<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        len: usize,
        limits: &Limits,
    ) -> Result<Step> {
        let offset = input.position();
        let page = Page::parse(input.window()).ok_or(CUT)?;
        if self.link.ends_at(&page) {
            return Ok(Step::NextLink);
        }
        self.events.log.passed(offset + len as u64);
        let pushed =
            self.link.push(&page, offset, self.pieces_done(offset), limits, &mut self.events);
        self.scanner.consume(input, len);
        pushed.map(|()| Step::Page)
    }

    /// Records a cut, and takes the whole packets of a page that it falls in. No checksum can vouch for them, so the
    /// page must have the next sequence number of its logical stream.
    fn read_cut<S: Source>(&mut self, input: &InputBuffer<S>, limits: &Limits) -> Result<()> {
        let (offset, end) = (input.position(), input.source_position());
        let done = self.pieces_done(offset);
        if let Some(mut page) = Page::parse(input.window())
            && let Some(member) =
                self.link.members.iter_mut().find(|member| member.serial == page.serial)
            && (done > 0 || member.sequence == Some(page.sequence.wrapping_sub(1)))
            && member.mapping().is_some()
            && page.pieces().count() > done
        {
            (page.granule, page.flags) = (-1, page.flags & page::CONTINUED);
            self.salvaged = (offset, page.pieces().count());
            member.push(&page, offset, done, limits, &mut self.events)?;
        }
        let unfinished = self.link.members.iter().filter_map(LogicalStream::unfinished);
        let start = unfinished.fold(offset, u64::min);
        // Damage that reaches the end has been reported already.
        if start < end && self.events.damaged_to < end {
            self.events.log.record_cut(start, end, CUT.at(start));
        }
        Ok(())
    }

    /// Ends the present link. The next one starts at `offset`.
    pub fn next_link(&mut self, offset: u64) {
        self.timeline.release(&self.link);
        self.link = Link::new(offset, self.link.members.heap());
    }

    /// Moves to `offset` within the link, which need not start a page. The caller prepares the logical streams.
    pub fn jump<S: Source>(&mut self, input: &mut InputBuffer<S>, offset: u64) -> Result<()> {
        input.seek_to(offset)?;
        (self.scanner, self.salvaged) = (PageScanner::default(), (0, 0));
        self.events.forget_damage();
        self.events.damaged_to = 0;
        Ok(())
    }

    /// The next packet as a frame, if one is ready, with the number of its logical stream in the link.
    pub fn peek(&self) -> Option<(usize, Frame)> {
        let number = self.link.next_member().filter(|_| self.link.admitted)?;
        let member = &self.link.members[number];
        let (route, packet) = (member.route?, member.peek()?);
        let pts = self.timeline.next_pts(route.stream, route.zero + packet.start);
        let (stream, len, position, key) =
            (route.stream, packet.len, packet.offset, packet.span.key);
        Some((
            number,
            Frame { stream, pts, dts: Some(pts), len, position, key, ..Frame::default() },
        ))
    }

    /// Whether the packet that [`peek`](Self::peek) found in member `number` is over the limit, and so no frame.
    pub fn is_oversize(&self, number: usize) -> bool {
        self.link.members[number].peek().is_some_and(|packet| packet.oversize)
    }

    /// Moves past what [`peek`](Self::peek) found.
    pub fn pop(&mut self, (number, frame): (usize, Frame)) {
        self.link.members[number].pop();
        self.timeline.note_frame(frame.stream, frame.pts);
    }
}
