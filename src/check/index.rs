//! The rules on what an index says. It is compared with the frames only at the end, since it may come before them.

use std::collections::BTreeMap;
use std::fmt;

use super::findings::{Moment, Reporter, flag};
use super::frames::Timed;
use crate::Timestamp;
use crate::syntax::index::{Index, Key};

/// What an index should say of one stream between two syncpoints.
struct RegionEntry {
    key: Key,
    /// A frame that is no keyframe came after the EOR. The specification contradicts itself on whether that unsets EOR,
    /// so the index may list the EOR or not.
    eor_is_optional: bool,
}

#[derive(Default)]
pub(super) struct IndexRules {
    /// The offset of the file id.
    origin: u64,
    /// The offsets of the syncpoints, and each stream's entries, up to the first damage.
    syncpoints: Vec<u64>,
    entries: BTreeMap<usize, Vec<RegionEntry>>,
    max_pts: Option<Timestamp>,
    partial: bool,
    /// The first two indexes that differ, and their offsets.
    copies: Vec<(u64, Index)>,
}

impl IndexRules {
    pub fn new(origin: u64) -> Self {
        Self { origin, ..Self::default() }
    }

    pub fn lose(&mut self) {
        self.partial = true;
    }

    pub fn syncpoint(&mut self, at: u64) {
        if !self.partial {
            self.syncpoints.push(at);
        }
    }

    pub fn frame(&mut self, Timed { frame, stream, .. }: &Timed) {
        let Some(region) = self.syncpoints.len().checked_sub(1).filter(|_| !self.partial) else {
            return;
        };
        self.max_pts = self.max_pts.max(Some(stream.base.at(frame.pts)));
        let entries = self.entries.entry(frame.stream).or_default();
        let eor_pts = frame.eor.then_some(frame.pts);
        match entries.last_mut().filter(|entry| entry.key.region == region) {
            Some(entry) if frame.key => {
                (entry.key.eor_pts, entry.eor_is_optional) = (eor_pts, false)
            }
            Some(entry) => entry.eor_is_optional = true,
            None if frame.key => entries.push(RegionEntry {
                key: Key { region, pts: frame.pts, eor_pts },
                eor_is_optional: false,
            }),
            None => {}
        }
    }

    pub fn index(&mut self, index: Index, at: u64, report: &mut Reporter<'_>) {
        if self.copies.iter().any(|(_, copy)| *copy == index) {
            return;
        }
        match &self.copies[..] {
            [(first, _), (second, _)] => {
                flag!(
                    report,
                    INDEX_IDENTICAL,
                    at,
                    "this index differs from those at bytes {first} and {second}"
                );
            }
            _ => self.copies.push((at, index)),
        }
    }

    pub fn finish(&self, report: &mut Reporter<'_>) {
        for &(at, ref index) in &self.copies {
            let max_pts = self.max_pts.unwrap_or(Timestamp::ZERO);
            if index.max_pts != max_pts && !self.partial {
                flag!(
                    report,
                    INDEX_MAX_PTS,
                    at,
                    "max_pts is {}, but the highest pts is {}",
                    Moment(index.max_pts),
                    Moment(max_pts)
                );
            }
            // The frames after the last syncpoint are in no region.
            let regions = self.check_syncpoints(index, at, report).saturating_sub(1);
            for (stream, listed) in index.keys.iter().enumerate() {
                self.check_keys(stream, listed, regions, at, report);
            }
        }
    }

    /// Gives the number of syncpoints on which the index and the file agree.
    fn check_syncpoints(&self, index: &Index, at: u64, report: &mut Reporter<'_>) -> usize {
        let pairs =
            || index.syncpoints.iter().map(|listed| listed + self.origin).zip(&self.syncpoints);
        let agreed =
            pairs().take_while(|&(listed, real)| (listed..listed + 16).contains(real)).count();
        let (listed, real) = (index.syncpoints.len(), self.syncpoints.len());
        if let Some((listed, real)) = pairs().nth(agreed) {
            flag!(
                report,
                INDEX_SYNCPOINTS,
                at,
                "the index has syncpoint {agreed} within 15 bytes after byte {listed}, but it is at byte {real}"
            );
        } else if listed != real && !self.partial {
            flag!(
                report,
                INDEX_SYNCPOINTS,
                at,
                "the index lists {listed} syncpoints, but the file has {real}"
            );
        }
        agreed
    }

    fn check_keys(
        &self,
        stream: usize,
        listed: &[Key],
        regions: usize,
        at: u64,
        report: &mut Reporter<'_>,
    ) {
        let mut listed = listed.iter().peekable();
        let mut entries = self.entries.get(&stream).into_iter().flatten().peekable();
        let mut last_pts = None;
        loop {
            let next =
                [listed.peek().map(|key| key.region), entries.peek().map(|entry| entry.key.region)];
            let Some(region) = next.into_iter().flatten().min().filter(|&region| region < regions)
            else {
                return;
            };
            let key = listed.next_if(|key| key.region == region);
            let entry = entries.next_if(|entry| entry.key.region == region);
            if !entry.is_some_and(|entry| entry.allows(key, last_pts)) {
                let (key, real) = (Shown(key), Shown(entry.map(|entry| &entry.key)));
                flag!(
                    report,
                    INDEX_KEYFRAMES,
                    at,
                    "after the syncpoint at byte {}, the index gives stream {stream} {key}, but it has {real}",
                    self.syncpoints[region]
                );
            }
            last_pts = key.map(|key| key.eor_pts.unwrap_or(key.pts)).or(last_pts);
        }
    }
}

impl RegionEntry {
    /// Whether an index whose last pts for the stream is `last_pts` may have `listed` for this entry.
    fn allows(&self, listed: Option<&Key>, last_pts: Option<u64>) -> bool {
        // A step of 0 is the escape for EOR, so such a keyframe is left out or coded as an EOR at its own pts.
        let is_uncodable = last_pts == Some(self.key.pts);
        let Some(listed) = listed else { return is_uncodable };
        let may_lack_eor = self.key.eor_pts.is_none() || self.eor_is_optional;
        let says_no_eor = listed.eor_pts == is_uncodable.then_some(listed.pts);
        listed.pts == self.key.pts
            && (listed.eor_pts == self.key.eor_pts || (may_lack_eor && says_no_eor))
    }
}

struct Shown<'a>(Option<&'a Key>);

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(key) = self.0 else { return f.write_str("no keyframe") };
        write!(f, "a keyframe at pts {}", key.pts)?;
        key.eor_pts.map_or(Ok(()), |pts| write!(f, " and EOR at {pts}"))
    }
}
