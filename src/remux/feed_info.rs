//! The tags and chapters of a feed, gathered from its files and put in its time.

use std::collections::HashMap;

use super::claims::CUT_SHIFT;
use super::event::OnEvent;
use super::file_reader::FileReader;
use super::info_set::InfoSet;
use super::seam::Cause;
use super::timeline::{PresentPart, Timeline};
use crate::{Heap, Info, Result};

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
        report: OnEvent<'_>,
    ) -> Result<()> {
        let Some(part) = timeline.settled_part().filter(|_| !file.info.packets().is_empty()) else {
            return Ok(());
        };
        for mut info in std::mem::take(&mut file.info).into_packets() {
            if info.chapter != 0 {
                self.move_chapter(&mut info, part)?;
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
    fn move_chapter(&mut self, info: &mut Info, part: &PresentPart) -> Result<()> {
        let Some(numbers) = &mut self.numbers else { return Ok(()) };
        let [mut start, end] = [info.start, info.end()].map(|time| part.shift.apply_finely(time));
        let (last, step) = if info.chapter > 0 { (self.range.0, 1) } else { (self.range.1, -1) };
        // Segments may each have all chapters of their recording, and a cut leaves a piece of one in each part.
        let repeated = self.set.get(info.stream, info.chapter);
        let repeated = repeated.filter(|known| {
            (known.start, known.end(), &known.fields) == (start, end, &info.fields)
        });
        let is_rest = part.continues && info.fields.get(CUT_SHIFT).is_some();
        let known = repeated.or(self
            .set
            .get(info.stream, last)
            .filter(|known| is_rest && known.fields.get("Title") == info.fields.get("Title")));
        let new = known.map_or(last.saturating_add(step), |known| known.chapter);
        if let Some(known) = known {
            (start, info.fields) = (known.start, known.fields.copy_to(Heap::GLOBAL)?);
        }
        // The last chapter of the file before ends at the latest where the first of this one starts.
        let overlapping =
            self.set.get(None, last).filter(|before| before.start < start && start < before.end());
        if let Some(before) =
            overlapping.filter(|_| numbers.is_empty() && info.chapter > 0 && new != last)
        {
            let len = start.floor_in(before.start.base) - before.start.ticks;
            self.set.insert(&Info { len, ..before.copy_to(Heap::GLOBAL)? })?;
        }
        info.chapter = *numbers.entry(info.chapter).or_insert(new);
        (info.start, info.len) = (start, end.nearest_in(start.base).saturating_sub(start.ticks));
        Ok(())
    }
}

fn widened((highest, lowest): (i64, i64), info: &Info) -> (i64, i64) {
    (highest.max(info.chapter), lowest.min(info.chapter))
}
