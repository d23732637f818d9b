//! The tags and chapters of a feed, gathered from its files and put in its time.

use std::collections::HashMap;

use super::event::Report;
use super::file_reader::FileReader;
use super::info_set::InfoSet;
use super::seam::{Cause, Shift};
use super::timeline::{PresentPart, Timeline};
use crate::{Info, Result, Timestamp};

pub struct FeedInfo {
    pub set: InfoSet,
    /// The highest chapter number so far, and the lowest.
    range: (i64, i64),
    /// The present file's tags replace those before it, as in all files of the first input.
    gives_tags: bool,
    /// After the first file: the numbers that the present one's chapters have in the feed.
    numbers: Option<HashMap<i64, i64>>,
}

impl FeedInfo {
    /// Starts with the `set` of the first file's headers.
    pub fn new(set: InfoSet) -> Self {
        let range = set.packets().iter().fold((0, 0), widened);
        Self { set, range, gives_tags: true, numbers: None }
    }

    pub fn start_file(&mut self, cause: Cause) {
        self.gives_tags &= cause != Cause::NextInput;
        self.numbers = Some(HashMap::new());
    }

    /// Takes the info packets that `file` has given, once the `timeline` knows how they are shifted.
    #[inline]
    pub fn take(
        &mut self,
        file: &mut FileReader,
        timeline: &Timeline,
        report: Report<'_>,
    ) -> Result<()> {
        let Some(part) = timeline.settled_part().filter(|_| !file.info.packets().is_empty()) else {
            return Ok(());
        };
        for mut info in std::mem::take(&mut file.info).into_packets() {
            if info.chapter != 0 {
                self.move_chapter(&mut info, part);
            } else if !self.gives_tags {
                continue;
            }
            self.range = widened(self.range, &info);
            if !self.set.insert(&info)? {
                report(InfoSet::full(file.input));
            }
        }
        Ok(())
    }

    /// Puts a chapter of a later file in the feed's time. It gets a number of its own, unless the feed has it already.
    fn move_chapter(&mut self, info: &mut Info, part: &PresentPart) {
        let Some(numbers) = &mut self.numbers else { return };
        let [mut start, end] = [info.start, info.end()].map(|time| part.shift.apply_finely(time));
        let (last, step) = if info.chapter > 0 { (self.range.0, 1) } else { (self.range.1, -1) };
        let alike = |id| self.set.get(info.stream, id).filter(|known| known.fields == info.fields);
        // Segments may each have all chapters of their recording, and a cut leaves a piece of one in each part.
        let repeated =
            alike(info.chapter).filter(|known| (known.start, known.end()) == (start, end));
        let is_at_cut = |time: Timestamp| {
            part.continues_at
                .is_some_and(|cut| cut.distance(Shift::to(time)) < Shift::to(time.base.at(2)))
        };
        let parted = alike(last)
            .filter(|known| !known.fields.is_empty() && is_at_cut(known.end()) && is_at_cut(start));
        let known = repeated.or(parted).inspect(|known| start = known.start);
        let new = known.map_or(last.saturating_add(step), |known| known.chapter);
        info.chapter = *numbers.entry(info.chapter).or_insert(new);
        (info.start, info.len) = (start, end.nearest_in(start.base).saturating_sub(start.ticks));
    }
}

fn widened((highest, lowest): (i64, i64), info: &Info) -> (i64, i64) {
    (highest.max(info.chapter), lowest.min(info.chapter))
}
