//! The rules on info packets and chapters.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{BuildHasher, RandomState};

use super::findings::{Reporter, flag};
use crate::media::STANDARD_NAMES;
use crate::{Info, Timestamp, Value};

/// The copies of one packet.
struct Copies {
    first: u64,
    /// How many whole sets of headers it follows.
    sets: u64,
}

#[derive(Clone, Copy)]
struct Region {
    start: Timestamp,
    end: Timestamp,
    offset: u64,
}

#[derive(Default)]
pub(super) struct InfoRules {
    /// The most packets, and the most chapters, that are remembered.
    limit: usize,
    over_limit: bool,
    hasher: RandomState,
    /// Keyed by a hash of the packet's body, since the body itself may be large.
    packets: HashMap<u64, Copies>,
    /// The packets after the present set of headers.
    in_set: BTreeSet<u64>,
    whole_sets: u64,
    regions: BTreeMap<i64, Region>,
    /// Each stream's class, and the offset of its header.
    classes: BTreeMap<usize, (u64, u64)>,
    with_disposition: BTreeSet<usize>,
    partial: bool,
}

impl InfoRules {
    pub fn new(limit: usize) -> Self {
        Self { limit, ..Self::default() }
    }

    pub fn lose(&mut self) {
        self.in_set.clear();
        self.partial = true;
    }

    pub fn stream(&mut self, id: usize, class: u64, at: u64) {
        self.classes.entry(id).or_insert((class, at));
    }

    /// Notes a packet, and tells whether it is a copy of an earlier one.
    pub fn is_repeat(
        &mut self,
        body: &[u8],
        at: u64,
        in_set: bool,
        report: &mut Reporter<'_>,
    ) -> bool {
        let hash = self.hasher.hash_one(body);
        let is_repeat = self.packets.contains_key(&hash);
        if !is_repeat && self.packets.len() >= self.limit {
            if !std::mem::replace(&mut self.over_limit, true) {
                flag!(report, LIMIT, at, "there are more info packets than the limit");
            }
            return false;
        }
        self.packets.entry(hash).or_insert(Copies { first: at, sets: 0 });
        self.in_set.extend(in_set.then_some(hash));
        is_repeat
    }

    /// A set of headers has ended with no damage.
    pub fn end_set(&mut self) {
        self.whole_sets += 1;
        for hash in std::mem::take(&mut self.in_set) {
            self.packets.entry(hash).and_modify(|copies| copies.sets += 1);
        }
    }

    /// Checks a packet. `is_lasting` is false in a real-time stream, where a later packet may give its chapter another
    /// span.
    pub fn info(&mut self, info: &Info, at: u64, is_lasting: bool, report: &mut Reporter<'_>) {
        for field in info.fields.iter() {
            // FFmpeg reads a frame rate under this one name, so the muxer has to write it.
            if !field.name.starts_with(b"X-")
                && field.name != b"r_frame_rate"
                && !STANDARD_NAMES.iter().any(|name| name.as_bytes() == field.name)
            {
                let name = field.name[..field.name.len().min(63)].escape_ascii();
                flag!(
                    report,
                    INFO_NAME,
                    at,
                    "the name \"{name}\" is not a standard one and does not start with X-"
                );
            }
            if field.name == b"Cover"
                && !matches!(field.value, Value::Binary { kind: b"PNG" | b"JPEG", .. })
            {
                flag!(report, COVER_TYPE, at, "the Cover is of neither type PNG nor type JPEG");
            }
        }
        if info.fields.get("Disposition").is_some() {
            self.with_disposition
                .extend(info.stream.filter(|stream| self.classes.contains_key(stream)));
        }
        if info.chapter != 0 && is_lasting && !self.over_limit {
            let (start, end) =
                (info.start, info.start.base.at(info.start.ticks.saturating_add(info.len)));
            let first =
                self.regions.entry(info.chapter).or_insert(Region { start, end, offset: at });
            if (first.start, first.end) != (start, end) {
                flag!(
                    report,
                    CHAPTER_REGION,
                    at,
                    "chapter_id {} stands for another span of time at byte {}",
                    info.chapter,
                    first.offset
                );
            }
        }
    }

    pub fn finish(&self, realtime: bool, report: &mut Reporter<'_>) {
        let sets = self.whole_sets;
        let mut lacking: Vec<_> =
            self.packets.values().filter(|copies| copies.sets < sets).collect();
        lacking.sort_by_key(|copies| copies.first);
        for copies in lacking {
            flag!(
                report,
                INFO_REPEATED,
                copies.first,
                "this info_packet follows {} of the {sets} sets of headers, not each",
                copies.sets
            );
        }
        self.check_chapters(realtime, report);

        let mut streams_of_class = BTreeMap::<u64, usize>::new();
        self.classes
            .values()
            .for_each(|&(class, _)| *streams_of_class.entry(class).or_default() += 1);
        for (stream, (class, at)) in &self.classes {
            if streams_of_class[class] > 1
                && !self.with_disposition.contains(stream)
                && !self.partial
            {
                flag!(
                    report,
                    DISPOSITION,
                    *at,
                    "stream {stream} is one of several of its class, but has no Disposition"
                );
            }
        }
    }

    fn check_chapters(&self, realtime: bool, report: &mut Reporter<'_>) {
        let mut chapters: Vec<_> = self.regions.range(1..).collect();
        let (count, are_all_known) =
            (chapters.len(), !(realtime || self.partial || self.over_limit));
        if let Some((id, region)) =
            chapters.last().filter(|(id, _)| id.unsigned_abs() > count as u64 && are_all_known)
        {
            flag!(
                report,
                CHAPTER_ID,
                region.offset,
                "chapter_id {id} is used, but the number of chapters is {count}"
            );
        }
        chapters.retain(|(_, region)| region.start < region.end);
        chapters.sort_by_key(|(_, region)| region.start);
        let mut latest: Option<(Timestamp, i64)> = None;
        for (&id, region) in chapters {
            if let Some((_, other)) = latest.filter(|&(end, _)| region.start < end) {
                flag!(
                    report,
                    CHAPTER_OVERLAP,
                    region.offset,
                    "chapter {id} starts before chapter {other} ends"
                );
            }
            latest = latest.max(Some((region.end, id)));
        }
    }
}
