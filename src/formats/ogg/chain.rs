//! Reading link by link: each page goes to its track.

use super::page::{self, Page};
use super::program::Program;
use super::report::Report;
use super::scanner::{Found, Scanner};
use super::track::{MAX_HELD, Track};
use crate::io::Input;
use crate::{Buf, Error, Limits, Result, Source};

/// Each page is compared with every track of its link, so their number is bounded.
const MAX_TRACKS: usize = 256;

const CUT: Error = Error::malformed(&"the Ogg file ends within a page or a packet");

/// What a step met.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// A page of the present link, now read.
    Page,
    /// The first page of another link, which waits for [`Chain::next_link`].
    NextLink,
    /// The end of the input.
    End,
}

/// The tracks that are multiplexed with each other.
pub struct Link {
    pub tracks: Buf<Track>,
    /// Whether the tracks have their streams and their times, so that frames can be given out.
    pub admitted: bool,
    overflowed: bool,
}

impl Link {
    /// Whether `page` starts the next link. A first page that merely comes late among the headers does not.
    fn ends_at(&self, page: &Page<'_>) -> bool {
        let began = |track: &Track| track.serial == page.serial || track.clock.opening.is_some();
        page.has(page::FIRST) && (self.admitted || self.tracks.iter().any(began))
    }

    fn push(
        &mut self,
        page: &Page<'_>,
        offset: u64,
        done: usize,
        limits: &Limits,
        report: &mut Report,
    ) -> Result<()> {
        let known = self.tracks.iter().position(|track| track.serial == page.serial);
        let number = known.unwrap_or(self.tracks.len());
        if number == MAX_TRACKS {
            return match std::mem::replace(&mut self.overflowed, true) {
                true => Ok(()),
                false => report.left_out(offset, &"Ogg streams beyond 256 at a time are left out"),
            };
        }
        if known.is_none() {
            self.tracks.push(Track::new(page, offset, self.tracks.heap(), report)?)?;
        }
        self.tracks[number].push(page, offset, done, limits, report)
    }

    /// Whether enough is read to know where every track begins, or as much as may be held.
    fn has_opened(&self) -> bool {
        let any_frames = self.tracks.iter().any(|track| track.clock.opening.is_some());
        (any_frames && self.tracks.iter().all(Track::has_opened))
            || self.tracks.iter().map(Track::held).sum::<usize>() > MAX_HELD
    }

    /// The number of the track whose next placed packet came first.
    pub fn next_track(&self) -> Option<usize> {
        let waiting =
            self.tracks.iter().enumerate().filter_map(|(n, track)| Some((track.peek()?.offset, n)));
        waiting.min().map(|(_, number)| number)
    }
}

pub struct Chain<S> {
    pub input: Input<S>,
    pub scanner: Scanner,
    pub link: Link,
    pub program: Program,
    pub report: Report,
    pub limits: Limits,
    /// The offset of a page that the input ended in, and how many of its packets have been taken.
    salvaged: (u64, usize),
}

impl<S: Source> Chain<S> {
    pub fn new(input: Input<S>, limits: Limits) -> Self {
        let heap = input.heap();
        let link = Link { tracks: Buf::new(heap), admitted: false, overflowed: false };
        let (program, report) = (Program::new(heap), Report::new(heap));
        Self { input, scanner: Scanner::default(), link, program, report, limits, salvaged: (0, 0) }
    }

    /// Reads one page, and admits the link once it has opened or can get no further.
    pub fn step(&mut self) -> Result<Step> {
        let step = match self.scanner.next(&mut self.input, u64::MAX, &mut self.report)? {
            Found::Page(len) => self.read_page(len)?,
            Found::End => self.read_cut().map(|()| Step::End)?,
        };
        if step != Step::Page {
            self.link.tracks.iter_mut().for_each(|track| track.place(None));
        }
        let due = || match step {
            Step::Page => self.link.has_opened(),
            Step::NextLink => true,
            // Headers that are cut may yet be completed.
            Step::End => {
                self.link.next_track().is_some()
                    || (!self.program.fixed
                        && self.link.tracks.iter().any(|track| track.stream.is_some()))
            }
        };
        if !self.link.admitted && due() {
            self.program.admit(&mut self.link.tracks, &self.limits, &mut self.report)?;
            self.link.admitted = true;
        }
        Ok(step)
    }

    fn pieces_done(&self, offset: u64) -> usize {
        if self.salvaged.0 == offset { self.salvaged.1 } else { 0 }
    }

    fn read_page(&mut self, len: usize) -> Result<Step> {
        let offset = self.input.position();
        let page = Page::parse(self.input.window()).ok_or(CUT)?;
        if self.link.ends_at(&page) {
            return Ok(Step::NextLink);
        }
        self.report.log.passed(offset + len as u64);
        let pushed =
            self.link.push(&page, offset, self.pieces_done(offset), &self.limits, &mut self.report);
        self.scanner.consume(&mut self.input, len);
        pushed.map(|()| Step::Page)
    }

    /// Records a cut, and takes the whole packets of a page that it falls in. No checksum can vouch for them, so the
    /// page must be the very one that its track expects.
    fn read_cut(&mut self) -> Result<()> {
        let (offset, end) = (self.input.position(), self.input.source_position());
        let done = self.pieces_done(offset);
        if let Some(mut page) = Page::parse(self.input.window())
            && let Some(track) =
                self.link.tracks.iter_mut().find(|track| track.serial == page.serial)
            && (done > 0 || track.sequence == Some(page.sequence.wrapping_sub(1)))
            && track.mapping().is_some()
            && page.pieces().count() > done
        {
            (page.granule, page.flags) = (-1, page.flags & page::CONTINUED);
            self.salvaged = (offset, page.pieces().count());
            track.push(&page, offset, done, &self.limits, &mut self.report)?;
        }
        let start = self.link.tracks.iter().filter_map(Track::unfinished).fold(offset, u64::min);
        // Damage that reaches the end has been reported already.
        if start < end && self.report.damaged_to < end {
            self.report.log.record_cut(start, end, CUT.at(start));
        }
        Ok(())
    }

    /// Ends the present link.
    pub fn next_link(&mut self) {
        self.program.release(&self.link.tracks);
        self.link.tracks.clear();
        (self.link.admitted, self.link.overflowed) = (false, false);
    }

    /// Moves to `offset`, which need not start a page, and forgets what was reported.
    pub fn jump(&mut self, offset: u64) -> Result<()> {
        self.input.seek_to(offset)?;
        (self.scanner, self.report, self.salvaged) =
            (Scanner::default(), Report::new(self.input.heap()), (0, 0));
        Ok(())
    }
}
