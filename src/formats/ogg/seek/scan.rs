//! Reading frames from the middle of a link, exactly as a plain read gives them.

use crate::formats::ogg::catalog::KnownLink;
use crate::formats::ogg::cursor::{Cursor, OggFile, Step};
use crate::{Error, Frame, Result, Source, Timestamp};

pub const CHANGED: Error =
    Error::malformed(&"a second reading of the Ogg file differs from the first");

/// The first step back from a place at which a scan began too late. Each further step is four times as long.
const FIRST_STEP: u64 = 16 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum ScanStage {
    Idle,
    /// The link's headers are being read.
    Headers,
    Reading,
}

/// A pass over part of a link. A logical stream gives frames only once its granule positions have settled its clock,
/// so its first packets after `from` are missing, but none after those.
pub struct Scan {
    /// The number of the link in the catalog.
    link: usize,
    /// Where reading begins, with `None` for the start of the link, and the offset of the last page to read.
    from: Option<u64>,
    until: u64,
    step_back: u64,
    stage: ScanStage,
}

impl Scan {
    pub fn new(link: usize, from: Option<u64>, until: u64) -> Self {
        Self { link, from, until, step_back: FIRST_STEP, stage: ScanStage::Idle }
    }

    /// Whether no frame of the link has been missed.
    pub fn is_from_start(&self) -> bool {
        self.from.is_none()
    }

    /// Starts again, earlier.
    pub fn back_off(&mut self) {
        self.from = self.from.map(|from| from.saturating_sub(self.step_back));
        (self.step_back, self.stage) = (self.step_back.saturating_mul(4), ScanStage::Idle);
    }

    /// Moves `cursor` to the next frame and returns what [`Cursor::peek`] does, or `None` at the end of the pass.
    pub fn peek<S: Source>(
        &mut self,
        cursor: &mut Cursor,
        file: &mut OggFile<S>,
    ) -> Result<Option<(usize, Frame)>> {
        if self.stage != ScanStage::Reading {
            self.enter(cursor, file)?;
        }
        loop {
            match cursor.peek() {
                Some(found) if cursor.is_oversize(found.0) => cursor.pop(found),
                Some(found) => return Ok(Some(found)),
                None if cursor.link.admitted && file.input.position() > self.until => {
                    return Ok(None);
                }
                None if cursor.link.offset >= self.until => return Ok(None),
                None => match cursor.advance(file) {
                    Ok(true) => {}
                    Err(error) if !file.input.awaits_growth(&error) => return Err(error),
                    _ => return Ok(None),
                },
            }
        }
    }

    fn enter<S: Source>(&mut self, cursor: &mut Cursor, file: &mut OggFile<S>) -> Result<()> {
        // A file that has only headers so far has no known link.
        let first =
            KnownLink { offset: file.input.start(), start: Timestamp::ZERO, enter_from: None };
        let link = file.catalog.links.get(self.link).copied().unwrap_or(first);
        self.from = self.from.filter(|&from| link.enter_from.is_some_and(|least| from > least));
        let is_open =
            |cursor: &Cursor| cursor.link.offset == link.offset && cursor.link.opened_at.is_some();
        if self.stage == ScanStage::Idle && !(self.from.is_some() && is_open(cursor)) {
            file.input.seek_to(link.offset)?;
            *cursor = Cursor::new(link.offset, file.input.heap());
            cursor.timeline.skip();
            self.stage = ScanStage::Headers;
        }
        if let Some(from) = self.from {
            while !is_open(cursor) {
                if cursor.step(file)? != Step::Page && !is_open(cursor) {
                    return Err(CHANGED);
                }
                cursor.link.skip_frames();
            }
            cursor.jump(&mut file.input, from)?;
            cursor.timeline.skip();
            for member in cursor.link.members.iter_mut() {
                let known = file.catalog.member_at(member.offset);
                member.jump();
                member.ended =
                    known.and_then(|known| known.last_page).is_some_and(|last| last < from);
            }
        }
        self.stage = ScanStage::Reading;
        Ok(())
    }
}
