//! The output's tags and chapters.

use std::collections::{BTreeMap, BTreeSet};

use super::claims::{CUT_SHIFT, is_total};
use super::cut::{Window, meaning_of};
use super::event::{Event, NoticeKind, OnEvent};
use super::feed::Feed;
use super::info_set::InfoSet;
use super::options::{Options, TagEdit};
use super::plan::Plan;
use super::seam::Shift;
use super::survey::Period;
use crate::codec::is_detail_field;
use crate::{
    Field, Fields, Heap, Info, Result, Timestamp, Value, portable_tag_name, same_tag_name,
};

/// The Ogg reader's records of a stream's headers and of where it was trimmed, which the writer restores.
const OGG_RECORDS: [&str; 3] = ["X-OggHeader", "X-OggStart", "X-OggEnd"];
/// The Ogg reader gives this with a stream's comments.
const OGG_VENDOR: &str = "X-Vendor";

/// Whether a decoder or a writer needs `field`. It is then no tag, and stays when those are left out.
fn is_parameter(field: &Field<'_>) -> bool {
    is_detail_field(field.name) || is_among(&OGG_RECORDS, field) || is_among(&["X-Flavour"], field)
}

fn is_among(names: &[&str], field: &Field<'_>) -> bool {
    names.iter().any(|name| same_tag_name(name.as_bytes(), field.name))
}

fn tell(report: OnEvent<'_>, message: &str) {
    report(Event::notice(NoticeKind::Tags, None, message));
}

/// All that the info packets of the output depend on, besides the plan and the feeds.
pub struct Describer<'a> {
    options: &'a Options,
    window: Option<Window>,
    /// The output has all frames of its inputs and no others, so their totals hold for it.
    pub is_whole: bool,
    /// Otherwise: the time that it covers, if that is to be said.
    pub period: Option<Period>,
    /// For each input's chapter or other region, its number in the output, and the highest and lowest of those.
    numbers: BTreeMap<(usize, i64), i64>,
    last_numbers: (i64, i64),
}

/// A chapter or another region of one input, with the packets about it.
struct Region<'a> {
    input: usize,
    id: i64,
    start: Timestamp,
    len: u64,
    /// What a cut has taken from its start.
    lost: Option<Timestamp>,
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

impl<'a> Describer<'a> {
    pub fn new(options: &'a Options, window: Option<Window>, is_whole: bool) -> Self {
        let (period, numbers, last_numbers) = Default::default();
        Self { options, window, is_whole, period, numbers, last_numbers }
    }

    /// The info packets of the output.
    pub fn describe(
        &mut self,
        plan: &Plan,
        feeds: &[Feed<'_>],
        report: OnEvent<'_>,
    ) -> Result<Vec<Info>> {
        let mut packets = self.whole_packets(plan, feeds)?;
        let all = feeds.iter().map(|feed| feed.info.set.packets().iter());
        self.add_regions(&mut packets, plan, all, report).map(|()| packets)
    }

    /// For a live output: the packets that have changed since they were `sent`.
    pub fn describe_changes(
        &mut self,
        plan: &Plan,
        feeds: &mut [Feed<'_>],
        sent: &mut InfoSet,
        report: OnEvent<'_>,
    ) -> Result<Vec<Info>> {
        if feeds.iter().all(|feed| feed.info.set.changed.is_empty()) {
            return Ok(Vec::new());
        }
        self.is_whole &= feeds.iter().all(|feed| feed.is_one_file);
        let mut packets = self.whole_packets(plan, feeds)?;
        let changed = feeds.iter_mut().map(|feed| {
            let (places, packets) =
                (std::mem::take(&mut feed.info.set.changed), feed.info.set.packets());
            // The chapter before a new one may have to be shortened.
            let before = places
                .iter()
                .find(|&&place| packets[place].chapter > 0)
                .and_then(|place| place.checked_sub(1));
            before
                .filter(|place| !places.contains(place))
                .into_iter()
                .chain(places)
                .map(|place| &packets[place])
        });
        self.add_regions(&mut packets, plan, changed, report)?;
        packets.retain(|packet| sent.get(packet.stream, packet.chapter) != Some(packet));
        packets.iter().try_for_each(|packet| sent.insert(packet).map(drop)).map(|()| packets)
    }

    /// The packets about the whole file, and about each whole stream.
    fn whole_packets(&self, plan: &Plan, feeds: &[Feed<'_>]) -> Result<Vec<Info>> {
        let of_file: Vec<_> = feeds.iter().filter_map(|feed| feed.info.set.get(None, 0)).collect();
        let mut file = self.packet(
            None,
            &of_file,
            None,
            self.is_whole && matches!(feeds, [feed] if feed.has_all_streams()),
        )?;
        if let Some(Period { start, end }) = self.period.filter(|_| !self.is_whole) {
            (file.start, file.len) = (start, end.ticks.saturating_sub(start.ticks));
        }
        file.fields.retain(|field| !is_among(&[CUT_SHIFT], field));
        let shifts =
            [feeds[0].cut_shift, self.window.map(|window| window.shift)].into_iter().flatten();
        let sum = |a: Timestamp, b: Timestamp| {
            Shift::to(a).apply(a.base.common(b.base).at(b.nearest_in(a.base.common(b.base))))
        };
        if let Some(shift) =
            shifts.filter(|shift| shift.ticks > 0 && !self.options.no_tags).reduce(sum)
        {
            file.fields.push(CUT_SHIFT, Value::Time(shift))?;
        }
        let mut packets = vec![file];
        for (number, (origin, comments)) in plan.origins.iter().zip(&plan.comments).enumerate() {
            let (feed, stream) = (&feeds[origin.feed], origin.stream);
            let own = feed.info.set.get(Some(stream), 0);
            // Release 1.0.0 left an Ogg file's comments in the global header, and repeated them in the info.
            let has_comments = own.is_some_and(|own| own.fields.get(OGG_VENDOR).is_some());
            let comments = Some(comments).filter(|_| !has_comments);
            let mut packet = self.packet(Some(number), own.as_slice(), comments, self.is_whole)?;
            packet.fields.retain(|field| {
                let is_untrue = |name, is_so: bool| is_so && is_among(&[name], field);
                !is_untrue("r_frame_rate", feed.timeline.streams[stream].rate_varies)
                    && !is_untrue("X-OggEnd", !feed.is_one_file)
            });
            packets.push(packet);
        }
        packets.retain(|packet| !packet.fields.is_empty() || packet.len > 0);
        Ok(packets)
    }

    /// The packet about the file or a stream. The totals of its `sources` stay only if it `is_whole`.
    fn packet(
        &self,
        stream: Option<usize>,
        sources: &[&Info],
        comments: Option<&Fields>,
        is_whole: bool,
    ) -> Result<Info> {
        let lists = sources.iter().map(|source| &source.fields).chain(comments);
        let fields = self.tags(stream, lists, is_whole)?;
        let stated = sources.first().filter(|source| is_whole && source.len > 0);
        let (start, len) = stated.map_or((Timestamp::ZERO, 0), |source| (source.start, source.len));
        Ok(Info { stream, chapter: 0, start, len, fields })
    }

    /// Adds to `packets` those about the regions among each feed's `sources`.
    fn add_regions<'b>(
        &mut self,
        packets: &mut Vec<Info>,
        plan: &Plan,
        sources: impl ExactSizeIterator<Item = impl Iterator<Item = &'b Info>>,
        report: OnEvent<'_>,
    ) -> Result<()> {
        let is_merged = sources.len() > 1;
        for region in
            self.regions(gather(plan, sources.filter(|_| !self.options.no_chapters)), report)
        {
            let Region { input, id, start, len, .. } = region;
            let (last, step) =
                if id > 0 { (&mut self.last_numbers.0, 1) } else { (&mut self.last_numbers.1, -1) };
            let chapter = *self.numbers.entry((input, id)).or_insert_with(|| {
                *last += step;
                if id > 0 || is_merged { *last } else { id }
            });
            // The chapters of a chained Ogg file are its links, and have their comments.
            let mut all = region.packets.iter().flat_map(|(_, fields)| fields.iter());
            let is_link =
                all.any(|field| is_among(&OGG_RECORDS, &field) || is_among(&[OGG_VENDOR], &field));
            for &(stream, fields) in &region.packets {
                let mut fields = fields.copy_to(Heap::GLOBAL)?;
                if self.options.no_tags && (is_link || stream.is_some()) {
                    fields.retain(is_parameter);
                }
                if let Some(lost) = region.lost.filter(|_| !self.options.no_tags) {
                    fields.retain(|field| !is_among(&[CUT_SHIFT], field));
                    fields.push(CUT_SHIFT, Value::Time(lost))?;
                }
                packets.push(Info { stream, chapter, start, len, fields });
            }
        }
        Ok(())
    }

    /// The tags of the file or of a stream. A name is taken from the last edit, or else from the first source.
    fn tags<'b>(
        &self,
        stream: Option<usize>,
        sources: impl Iterator<Item = &'b Fields>,
        is_whole: bool,
    ) -> Result<Fields> {
        let edits = self.options.tags.iter();
        let keeps_start = self.window.is_none_or(|window| window.origin.ticks == 0);
        let is_about = |edit: &TagEdit, name: &[u8]| same_tag_name(edit.name.as_bytes(), name);
        let (mut fields, mut taken) = (Fields::default(), BTreeSet::new());
        for source in sources {
            // Ogg keeps the tags of a file in its streams, so an edit of the file's must reach them there.
            let is_ogg = source.get(OGG_VENDOR).is_some();
            let reaching = edits
                .clone()
                .filter(|edit| edit.stream == stream || (is_ogg && edit.stream.is_none()));
            let is_kept = |field: &Field<'_>| {
                (!self.options.no_tags || (stream.is_some() && is_parameter(field)))
                    && (is_whole || !is_total(field.name))
                    && (self.window.is_none() || !is_among(&["X-OggEnd"], field))
                    && (keeps_start || !is_among(&["X-OggStart"], field))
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

    /// Those of the `regions` that the output has, in its time and with no chapter overlapping another.
    fn regions<'b>(&self, mut regions: Vec<Region<'b>>, report: OnEvent<'_>) -> Vec<Region<'b>> {
        if let Some(window) = self.window {
            regions.retain_mut(|region| clip(region, &window));
        }
        let (mut chapters, mut others): (Vec<_>, Vec<_>) =
            regions.into_iter().partition(|region| region.id > 0);
        untangle(&mut chapters, report);
        if self.options.unsigned_chapter_id && !others.is_empty() {
            tell(
                report,
                "regions with a negative chapter number are left out: NUT of 2006-07-13 has none",
            );
            others.clear();
        }
        chapters.append(&mut others);
        chapters
    }
}

/// The regions among each feed's `sources`, by input and number. The packet about all streams tells a region's time.
fn gather<'a>(
    plan: &Plan,
    sources: impl Iterator<Item = impl Iterator<Item = &'a Info>>,
) -> Vec<Region<'a>> {
    let mut regions = BTreeMap::new();
    for (input, packets) in sources.enumerate() {
        for info in packets.filter(|info| info.chapter != 0) {
            let stream = match info.stream.map(|stream| plan.number_of(input, stream)) {
                Some(None) => continue,
                number => number.flatten(),
            };
            let Info { chapter: id, start, len, .. } = *info;
            let new = Region { input, id, start, len, lost: None, packets: Vec::new() };
            let region = regions.entry((input, id)).or_insert(new);
            if stream.is_none() {
                (region.start, region.len) = (start, len);
            }
            region.packets.push((stream, &info.fields));
        }
    }
    regions.into_values().collect()
}

/// Puts a region in the output's time, and tells whether any of it is there.
fn clip(region: &mut Region<'_>, window: &Window) -> bool {
    let (base, end) = (region.start.base, region.end());
    let is_inside = (end > window.origin || region.start >= window.origin)
        && window.end.is_none_or(|end| region.start < meaning_of(end)[0]);
    let lost = window.origin.floor_in(base).saturating_sub(region.start.ticks);
    region.lost = (lost > 0).then(|| base.at(lost));
    let bounds = [region.start.max(window.origin), window.end.map_or(end, |last| last.min(end))];
    let [start, end] = bounds.map(|time| window.shifted(base.at(time.nearest_in(base))));
    (region.start, region.len) = (start, end.ticks.saturating_sub(start.ticks));
    is_inside
}

/// Drops the chapters that overlap one of an earlier input, and ends each of the rest where the next begins.
fn untangle(chapters: &mut Vec<Region<'_>>, report: OnEvent<'_>) {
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
