//! The output's tags and chapters.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, ensure};
use nut::{Field, Fields, Heap, Info, Timestamp, Value};

use super::cut::Window;
use super::plan::{Origin, Plan};
use crate::cli::TagEdit;
use crate::console::warn;
use crate::events::InfoSet;

/// The Ogg reader's record of where a stream was trimmed, which a cut makes untrue.
const OGG_TRIMMING: [&[u8]; 2] = [b"X-OggStart", b"X-OggEnd"];

#[derive(Clone, Copy, Default)]
pub struct Edits<'a> {
    pub set: &'a [TagEdit],
    pub no_tags: bool,
    pub no_chapters: bool,
}

/// All that the info packets of the output depend on, besides those of the inputs.
pub struct Describer<'a> {
    pub edits: Edits<'a>,
    pub plan: &'a Plan,
    pub window: Option<Window>,
    /// Negative chapter numbers cannot be stored.
    pub is_unsigned: bool,
}

/// A chapter or another region of one input, with the packets about it.
struct Region<'a> {
    input: usize,
    id: i64,
    start: Timestamp,
    len: u64,
    packets: Vec<(Option<usize>, &'a Fields)>,
}

impl Region<'_> {
    fn end(&self) -> Timestamp {
        self.start.base.at(self.start.ticks.saturating_add(self.len))
    }

    fn end_by(&mut self, end: Timestamp) {
        self.len = self.len.min(end.floor_in(self.start.base).saturating_sub(self.start.ticks));
    }
}

impl Edits<'_> {
    pub fn validate(&self, plan: &Plan) -> Result<()> {
        for stream in self.set.iter().filter_map(|edit| edit.stream) {
            ensure!(
                stream < plan.streams.len(),
                "--tag names stream {stream}, which the output does not have"
            );
        }
        Ok(())
    }
}

impl Describer<'_> {
    /// The info packets of the output, from the set of each input.
    pub fn describe(&self, sets: &[&InfoSet]) -> Result<Vec<Info>> {
        let of_file = sets.iter().filter_map(|set| set.get(None, 0)).collect();
        let of_streams = self.plan.origins.iter().enumerate().map(|(number, origin)| {
            (Some(number), sets[origin.input].get(Some(origin.stream), 0).into_iter().collect())
        });
        let mut packets = Vec::new();
        for (stream, sources) in [(None, of_file)].into_iter().chain(of_streams) {
            let mut info = Info::default();
            (info.stream, info.fields) = (stream, self.tags(stream, sources)?);
            packets.extend((!info.fields.is_empty()).then_some(info));
        }
        for region in self.regions(sets) {
            for &(stream, fields) in &region.packets {
                let mut info = Info::default();
                (info.stream, info.chapter, info.start, info.len) =
                    (stream, region.id, region.start, region.len);
                info.fields = fields.copy_to(Heap::GLOBAL)?;
                packets.push(info);
            }
        }
        Ok(packets)
    }

    /// The tags of the file or of a stream. A name is taken from the last edit, or else from the first source.
    fn tags(&self, stream: Option<usize>, sources: Vec<&Info>) -> Result<Fields> {
        let edits: Vec<_> = self.edits.set.iter().filter(|edit| edit.stream == stream).collect();
        let key = |name: &[u8]| name.to_ascii_lowercase();
        let mut taken: BTreeSet<_> = edits.iter().map(|edit| key(edit.name.as_bytes())).collect();
        let mut fields = Fields::default();
        let is_true =
            |field: &Field<'_>| self.window.is_none() || !OGG_TRIMMING.contains(&field.name);
        for source in sources.into_iter().filter(|_| !self.edits.no_tags) {
            for field in source
                .fields
                .iter()
                .filter(|field| is_true(field) && !taken.contains(&key(field.name)))
            {
                fields.push(field.name, field.value)?;
            }
            taken.extend(source.fields.iter().map(|field| key(field.name)));
        }
        for (at, edit) in edits.iter().enumerate() {
            let is_last =
                edits[at + 1..].iter().all(|later| !later.name.eq_ignore_ascii_case(&edit.name));
            if is_last && !edit.value.is_empty() {
                fields.push(&edit.name, Value::Text(edit.value.as_bytes()))?;
            }
        }
        Ok(fields)
    }

    /// The regions of the output, in the window, numbered as the specification demands and with no chapter
    /// overlapping another.
    fn regions<'a>(&self, sets: &[&'a InfoSet]) -> Vec<Region<'a>> {
        let mut regions = self.gather(sets);
        if let Some(window) = self.window {
            regions.retain_mut(|region| clip(region, &window));
        }
        let (mut chapters, mut others): (Vec<_>, Vec<_>) =
            regions.into_iter().partition(|region| region.id > 0);
        untangle(&mut chapters);
        (1..).zip(&mut chapters).for_each(|(id, chapter)| chapter.id = id);
        if self.is_unsigned && !others.is_empty() {
            warn("regions with a negative chapter number are left out: NUT of 2006-07-13 has none");
            others.clear();
        }
        if others.iter().any(|region| region.input != others[0].input) {
            (1..).zip(&mut others).for_each(|(id, region)| region.id = -id);
        }
        chapters.append(&mut others);
        chapters
    }

    /// The inputs' regions, by input and number. The packet about all streams tells a region's time.
    fn gather<'a>(&self, sets: &[&'a InfoSet]) -> Vec<Region<'a>> {
        let numbers: BTreeMap<_, _> = self.plan.origins.iter().copied().zip(0..).collect();
        let mut regions = BTreeMap::new();
        for (input, set) in sets.iter().enumerate().filter(|_| !self.edits.no_chapters) {
            for info in set.packets().iter().filter(|info| info.chapter != 0) {
                let stream = match info.stream.map(|stream| numbers.get(&Origin { input, stream }))
                {
                    Some(None) => continue,
                    number => number.flatten().copied(),
                };
                let Info { chapter: id, start, len, .. } = *info;
                let new = Region { input, id, start, len, packets: Vec::new() };
                let region = regions.entry((input, id)).or_insert(new);
                if stream.is_none() {
                    (region.start, region.len) = (start, len);
                }
                region.packets.push((stream, &info.fields));
            }
        }
        regions.into_values().collect()
    }
}

/// Puts a region in the output's time, and tells whether any of it is there.
fn clip(region: &mut Region<'_>, window: &Window) -> bool {
    let (base, end) = (region.start.base, region.end());
    let is_inside = (end > window.origin || region.start >= window.origin)
        && window.end.is_none_or(|end| region.start < end);
    region.start.ticks = region.start.ticks.max(window.origin.floor_in(base));
    region.end_by(window.end.map_or(end, |last| last.min(end)));
    region.start.ticks = window.shifted(region.start);
    is_inside
}

/// Drops the chapters that overlap one of an earlier input, and ends each of the rest where the next begins.
fn untangle(chapters: &mut Vec<Region<'_>>) {
    let (count, mut claimed) = (chapters.len(), BTreeMap::<Timestamp, (Timestamp, usize)>::new());
    chapters.retain(|chapter| {
        let before_end = claimed.range(..chapter.end()).next_back();
        let is_free = before_end
            .is_none_or(|(_, &(end, input))| end <= chapter.start || input == chapter.input);
        if is_free {
            claimed.insert(chapter.start, (chapter.end(), chapter.input));
        }
        is_free
    });
    if chapters.len() < count {
        warn("chapters that overlap those of an earlier input are left out");
    }
    let mut in_time: Vec<_> = chapters.iter_mut().filter(|chapter| chapter.len > 0).collect();
    in_time.sort_by_key(|chapter| chapter.start);
    for at in 1..in_time.len() {
        let next = in_time[at].start;
        if in_time[at - 1].end() > next {
            in_time[at - 1].end_by(next);
            warn("chapters that overlap the next one are shortened");
        }
    }
}
