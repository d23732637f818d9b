//! The frames of one file that can be believed: without the false and the repeated ones, and with the salvaged.

use super::around_damage::AroundDamage;
use super::error::{Error, Result};
use super::event::{ChangeKind, OnEvent};
use super::file_reader::{FileReader, Found};
use super::gaps::Gaps;
use super::item::{FramePool, OwnedFrame};
use super::salvage::Salvager;
use super::seam::{Repeats, Verdict};
use super::stream_timeline::StreamTimeline;
use crate::{Class, Damage, Demux};

/// What reading on has come to, apart from the items in [`AroundDamage::out`].
pub enum Progress {
    Frames,
    Moment(u64),
    End,
}

pub struct FrameJudge {
    pub file: Box<FileReader>,
    pub around_damage: AroundDamage,
    repeats: Repeats,
    gaps: Gaps,
    salvager: Option<Salvager>,
    /// The position of the last frame's syncpoint.
    syncpoint: Option<u64>,
    /// A frame that follows a break has been left out, so the next one does.
    is_after_break: bool,
}

impl FrameJudge {
    pub fn new(file: Box<FileReader>, salvage: bool) -> Self {
        let can_salvage = salvage && file.nut().is_some() && file.bytes.get().is_file();
        let (repeats, gaps, syncpoint, is_after_break) = Default::default();
        let (around_damage, salvager) =
            (AroundDamage::new(file.reader.streams()), can_salvage.then(Salvager::default));
        Self { file, around_damage, repeats, gaps, salvager, syncpoint, is_after_break }
    }

    /// The file, for a seek.
    pub fn file_to_move(&mut self) -> &mut FileReader {
        self.gaps.forget();
        &mut self.file
    }

    /// Reads on. Only the frames of those `streams` go on that have a number in the output.
    pub fn read(
        &mut self,
        streams: &[StreamTimeline],
        pool: &mut FramePool,
        report: OnEvent<'_>,
    ) -> Result<Progress> {
        match self.file.next(pool, report)? {
            Found::Frame(mut frame) => {
                let is_new = self.is_new(&frame);
                self.is_after_break = is_new && (self.is_after_break || frame.place.is_after_break);
                if is_new && streams[frame.stream].number.is_some() {
                    frame.place.is_after_break = std::mem::take(&mut self.is_after_break);
                    self.around_damage.push(frame);
                } else {
                    pool.put(frame);
                }
            }
            Found::Damage(damage) => self.take_damage(damage)?,
            Found::Moment(moment) => return Ok(Progress::Moment(moment)),
            Found::End => {
                // The frames of a reserved class are not seen, so the index knows more than they show.
                let is_seen =
                    streams.iter().all(|stream| !matches!(stream.class, Class::Reserved(_)));
                let index = self.file.nut().and_then(|nut| nut.closing_index()).filter(|_| is_seen);
                let (start, end) = (self.file.start, self.file.bytes.get().position());
                let gap = index.and_then(|(listed, max_pts)| {
                    self.gaps.check_index(start + listed, max_pts, end)
                });
                gap.into_iter().for_each(|gap| self.around_damage.push_gap(gap));
                return Ok(Progress::End);
            }
        }
        Ok(Progress::Frames)
    }

    /// Lets the frames go on that came before `moment`. Those before a repeated block wait to be replaced.
    pub fn release_before(&mut self, moment: u64) {
        if !self.repeats.is_within_block() {
            self.around_damage.release_before(moment);
        }
    }

    /// Whether `frame` is no repeat. It reports what the frame proves.
    fn is_new(&mut self, frame: &OwnedFrame) -> bool {
        match self.repeats.judge(frame, &self.file) {
            Verdict::New => {}
            Verdict::Replaces(position) => self.around_damage.withdraw_from(position),
            Verdict::Repeated => {
                self.gaps.forget();
                self.around_damage.out.push_back(frame.change(ChangeKind::Repeated));
                return false;
            }
        }
        let syncpoint = frame.place.syncpoint.map(|(position, _)| position);
        if std::mem::replace(&mut self.syncpoint, syncpoint) != syncpoint
            && let Some(stored) = self.file.nut().and_then(|nut| nut.stored_syncpoint())
            && let Some(gap) = self.gaps.check(&frame.place, stored)
        {
            self.around_damage.push_gap(gap);
        }
        self.gaps.pass(frame);
        true
    }

    fn take_damage(&mut self, damage: Damage) -> Result<()> {
        self.gaps.forget();
        let taken = self.around_damage.push_damage(damage, |before| match &mut self.salvager {
            Some(salvager) => salvager.search(&self.file, &damage, before),
            None => Ok(None),
        });
        taken.map_err(|cause| Error::Read { input: self.file.input, cause })
    }
}
