//! The output's tags and chapters.

use std::collections::{BTreeMap, BTreeSet};

use super::cut::Window;
use super::event::{Event, NoticeKind, Report};
use super::info_set::InfoSet;
use super::options::{Options, TagEdit};
use super::plan::{Origin, Plan};
use crate::{
    Field, Fields, Heap, Info, Result, Timestamp, Value, portable_tag_name, same_tag_name,
};

/// The Ogg reader's record of where a stream was trimmed, which a cut makes untrue.
const OGG_TRIMMING: [&str; 2] = ["X-OggStart", "X-OggEnd"];
/// The Ogg reader gives this with a stream's comments.
const OGG_VENDOR: &str = "X-Vendor";
/// Fields that a decoder or a writer needs. They are no tags, so they stay when those are left out.
const PARAMETERS: [&str; 12] = [
    "X-BlockSize",
    "X-BitRate",
    "X-BitsPerSample",
    "X-ChannelMask",
    "X-ColorMatrix",
    "X-FullRange",
    "X-Flavour",
    "X-FrameRate",
    "WAVEFORMATEXTENSIBLE_CHANNEL_MASK",
    "X-OggHeader",
    "X-OggStart",
    "X-OggEnd",
];

fn is_among(names: &[&str], field: &Field<'_>) -> bool {
    names.iter().any(|name| same_tag_name(name.as_bytes(), field.name))
}

fn tell(report: Report<'_>, message: &str) {
    report(Event::notice(NoticeKind::Tags, None, message));
}

/// All that the info packets of the output depend on, besides those of the inputs.
pub struct Describer<'a> {
    pub options: &'a Options,
    pub plan: &'a Plan,
    pub window: Option<Window>,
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

impl Describer<'_> {
    /// The info packets of the output, from the set of each feed.
    pub fn describe(&self, sets: &[&InfoSet], report: Report<'_>) -> Result<Vec<Info>> {
        let of_file = sets.iter().filter_map(|set| Some(&set.get(None, 0)?.fields)).collect();
        let of_streams = self.plan.origins.iter().enumerate().map(|(number, origin)| {
            let own = sets[origin.feed].get(Some(origin.stream), 0).map(|info| &info.fields);
            // Release 1.0.0 left an Ogg file's comments in the global header, and repeated them in the info.
            let has_comments = own.is_some_and(|fields| fields.get(OGG_VENDOR).is_some());
            let comments = Some(&self.plan.comments[number]).filter(|_| !has_comments);
            (Some(number), own.into_iter().chain(comments).collect())
        });
        let mut packets = Vec::new();
        for (stream, sources) in [(None, of_file)].into_iter().chain(of_streams) {
            let fields = self.tags(stream, sources)?;
            packets.extend((!fields.is_empty()).then(|| Info {
                stream,
                fields,
                ..Info::default()
            }));
        }
        for region in self.regions(sets, report) {
            // The chapters of a chained Ogg file are its links, and have their comments.
            let mut all = region.packets.iter().flat_map(|(_, fields)| fields.iter());
            let is_link =
                all.any(|field| is_among(&OGG_TRIMMING, &field) || is_among(&[OGG_VENDOR], &field));
            for &(stream, fields) in &region.packets {
                let mut fields = fields.copy_to(Heap::GLOBAL)?;
                if self.options.no_tags && (is_link || stream.is_some()) {
                    fields.retain(|field| is_among(&PARAMETERS, field));
                }
                let Region { id: chapter, start, len, .. } = region;
                packets.push(Info { stream, chapter, start, len, fields });
            }
        }
        Ok(packets)
    }

    /// The tags of the file or of a stream. A name is taken from the last edit, or else from the first source.
    fn tags(&self, stream: Option<usize>, sources: Vec<&Fields>) -> Result<Fields> {
        let edits = self.options.tags.iter();
        let is_about = |edit: &TagEdit, name: &[u8]| same_tag_name(edit.name.as_bytes(), name);
        let (mut fields, mut taken) = (Fields::default(), BTreeSet::new());
        for source in sources {
            // Ogg keeps the tags of a file in its streams, so an edit of the file's must reach them there.
            let is_ogg = source.get(OGG_VENDOR).is_some();
            let reaching = edits
                .clone()
                .filter(|edit| edit.stream == stream || (is_ogg && edit.stream.is_none()));
            let is_kept = |field: &Field<'_>| {
                (!self.options.no_tags || (stream.is_some() && is_among(&PARAMETERS, field)))
                    && (self.window.is_none() || !is_among(&OGG_TRIMMING, field))
                    && !reaching.clone().any(|edit| is_about(edit, field.name))
                    && !taken.contains(&field.name.to_ascii_lowercase())
            };
            source
                .iter()
                .filter(is_kept)
                .try_for_each(|field| fields.push(field.name, field.value))?;
            taken.extend(source.iter().map(|field| field.name.to_ascii_lowercase()));
        }
        let mut own = edits.filter(|edit| edit.stream == stream);
        while let Some(edit) = own.next() {
            let is_last = !own.clone().any(|later| is_about(later, edit.name.as_bytes()));
            if is_last && !edit.value.is_empty() {
                fields.push(
                    portable_tag_name(edit.name.as_bytes()),
                    Value::Text(edit.value.as_bytes()),
                )?;
            }
        }
        Ok(fields)
    }

    /// The regions of the output, in the window, numbered as the specification demands and with no chapter
    /// overlapping another.
    fn regions<'a>(&self, sets: &[&'a InfoSet], report: Report<'_>) -> Vec<Region<'a>> {
        let mut regions = self.gather(sets);
        if let Some(window) = self.window {
            regions.retain_mut(|region| clip(region, &window));
        }
        let (mut chapters, mut others): (Vec<_>, Vec<_>) =
            regions.into_iter().partition(|region| region.id > 0);
        untangle(&mut chapters, report);
        (1..).zip(&mut chapters).for_each(|(id, chapter)| chapter.id = id);
        if self.options.unsigned_chapter_id && !others.is_empty() {
            tell(
                report,
                "regions with a negative chapter number are left out: NUT of 2006-07-13 has none",
            );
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
        for (input, set) in sets.iter().enumerate().filter(|_| !self.options.no_chapters) {
            for info in set.packets().iter().filter(|info| info.chapter != 0) {
                let stream =
                    match info.stream.map(|stream| numbers.get(&Origin { feed: input, stream })) {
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
fn untangle(chapters: &mut Vec<Region<'_>>, report: Report<'_>) {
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
        tell(report, "chapters that overlap those of an earlier input are left out");
    }
    let mut in_time: Vec<_> = chapters.iter_mut().filter(|chapter| chapter.len > 0).collect();
    in_time.sort_by_key(|chapter| chapter.start);
    for at in 1..in_time.len() {
        let next = in_time[at].start;
        if in_time[at - 1].end() > next {
            in_time[at - 1].end_by(next);
            tell(report, "chapters that overlap the next one are shortened");
        }
    }
}
