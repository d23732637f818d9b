//! The rules on which units a file has and in what order.

use std::collections::BTreeMap;

use super::findings::{Reporter, flag};
use super::{Unit, UnitKind};
use crate::syntax::Cursor;

/// What the first readable main header and the options say of the whole file.
#[derive(Clone, Copy, Default)]
pub(super) struct FileProfile {
    pub version: u64,
    pub counts: super::fields::Counts,
    pub max_distance: u64,
    pub broadcast: bool,
    pub pipe: bool,
    pub realtime: bool,
}

/// What the last unit was part of, unknown packets apart.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Place {
    #[default]
    Start,
    /// A set of headers or the info after it, with this many stream headers so far.
    Headers(u64),
    Index,
    Frames,
    /// Damage, after which anything may come.
    Lost,
}

#[derive(Default)]
pub(super) struct UnitOrder {
    /// The offset of the file id.
    origin: u64,
    place: Place,
    previous: Option<Unit>,
    /// The first body of the main header, under `None`, and of each stream's header.
    originals: BTreeMap<Option<u64>, (u64, Vec<u8>)>,
    sets: u64,
    /// The present set has been reported as out of order.
    disordered: bool,
    damaged: bool,
    last_index: Option<u64>,
    has_syncpoint: bool,
    needs_syncpoint: bool,
    /// The last packet, from which `max_distance` counts. It is cleared once an overrun is reported, so that there is
    /// one report.
    startcode: Option<Unit>,
    /// The offset of the last frame, or of the syncpoint right before it if there is one.
    last_frame: u64,
    /// The offset of a set of headers that is not at the first place after a power of two. It is reported only if a
    /// frame follows, since the closing set may lie anywhere.
    late_set: Option<u64>,
}

impl UnitOrder {
    pub fn new(origin: u64) -> Self {
        Self { origin, ..Self::default() }
    }

    /// Whether the last unit is part of a set of headers or of the info after it.
    pub fn is_in_headers(&self) -> bool {
        matches!(self.place, Place::Headers(_))
    }

    /// Whether the last frame has no syncpoint right before it.
    pub fn frame_lacks_syncpoint(&self) -> bool {
        self.previous.is_some_and(|frame| frame.offset == self.last_frame)
    }

    pub fn lose(&mut self) {
        (self.place, self.damaged, self.needs_syncpoint) = (Place::Lost, true, false);
        (self.previous, self.startcode, self.late_set) = (None, None, None);
    }

    /// Compares a header with its first copy, and returns whether it is an identical repeat.
    pub fn is_repeat(
        &mut self,
        unit: Unit,
        body: &[u8],
        profile: &FileProfile,
        report: &mut Reporter<'_>,
    ) -> bool {
        let id = match (unit.kind, stream_id(body)) {
            (UnitKind::MainHeader, _) => None,
            (_, Some(id)) if id < profile.counts.streams => Some(id),
            _ => return false,
        };
        let (first, original) =
            self.originals.entry(id).or_insert_with(|| (unit.offset, body.to_vec()));
        if original != body {
            flag!(
                report,
                HEADER_IDENTICAL,
                unit.offset,
                "this {} differs from the one at byte {first}",
                unit.kind.name()
            );
        }
        *first != unit.offset && original == body
    }

    pub fn unit(
        &mut self,
        unit: Unit,
        body: &[u8],
        profile: &FileProfile,
        report: &mut Reporter<'_>,
    ) {
        let (kind, at) = (unit.kind, unit.offset);
        if self.place == Place::Start && kind != UnitKind::MainHeader {
            flag!(
                report,
                HEADER_ORDER,
                at,
                "the file starts with {}, not with main_header",
                kind.name()
            );
            self.place = Place::Lost;
        }
        if !matches!(kind, UnitKind::StreamHeader | UnitKind::Unknown) {
            self.check_set_is_whole(at, profile, report);
        }
        match kind {
            UnitKind::MainHeader => self.main_header(at, profile),
            UnitKind::StreamHeader => self.stream_header(stream_id(body), at, report),
            UnitKind::Info if self.place == Place::Index => self.place = Place::Frames,
            UnitKind::Index => {
                if !matches!(self.place, Place::Headers(_) | Place::Lost) && !profile.realtime {
                    flag!(report, INDEX_POSITION, at, "the index does not follow a set of headers");
                }
                (self.place, self.last_index) = (Place::Index, Some(at));
            }
            UnitKind::Syncpoint => {
                if profile.pipe && self.has_syncpoint {
                    flag!(report, PIPE_SYNCPOINT, at, "a file in pipe mode has a second syncpoint");
                }
                (self.place, self.has_syncpoint) = (Place::Frames, true);
            }
            UnitKind::Frame => self.frame(unit, profile, report),
            _ => {}
        }
        if kind != UnitKind::Frame {
            self.startcode = Some(unit);
        }
        self.previous = Some(unit);
    }

    fn main_header(&mut self, at: u64, profile: &FileProfile) {
        let power = 1 << (at - self.origin).max(1).ilog2();
        if self.place == Place::Frames
            && self.last_frame >= self.origin + power
            && !profile.realtime
        {
            self.late_set = Some(at);
        }
        (self.place, self.disordered) = (Place::Headers(0), false);
        self.needs_syncpoint = !(profile.pipe && self.has_syncpoint);
        self.sets += 1;
    }

    fn stream_header(&mut self, id: Option<u64>, at: u64, report: &mut Reporter<'_>) {
        let after_info = self.previous.is_some_and(|unit| unit.kind == UnitKind::Info);
        match self.place {
            Place::Headers(due) => {
                if (id != Some(due) || after_info) && !std::mem::replace(&mut self.disordered, true)
                {
                    flag!(
                        report,
                        HEADER_ORDER,
                        at,
                        "this stream_header is out of order, after {due} others in its set"
                    );
                }
                self.place = Place::Headers(due + 1);
            }
            Place::Lost => {}
            _ => flag!(
                report,
                HEADER_ORDER,
                at,
                "a stream_header is repeated without the main_header"
            ),
        }
    }

    fn check_set_is_whole(&mut self, at: u64, profile: &FileProfile, report: &mut Reporter<'_>) {
        if let Place::Headers(due) = self.place
            && due < profile.counts.streams
            && !std::mem::replace(&mut self.disordered, true)
        {
            flag!(report, HEADER_ORDER, at, "the stream_header of stream {due} is missing here");
        }
    }

    fn frame(&mut self, unit: Unit, profile: &FileProfile, report: &mut Reporter<'_>) {
        let syncpoint = self.previous.filter(|unit| unit.kind == UnitKind::Syncpoint);
        if std::mem::take(&mut self.needs_syncpoint) && syncpoint.is_none() {
            flag!(
                report,
                SYNCPOINT_AFTER_HEADERS,
                unit.offset,
                "the first frame after the headers does not follow a syncpoint"
            );
        }
        if let Some(at) = self.late_set.take() {
            flag!(
                report,
                HEADER_PLACEMENT,
                at,
                "this copy of the headers is not at the first place after a power of two"
            );
        }
        let (most, end) = (profile.max_distance, unit.end());
        if syncpoint.is_none()
            && !profile.pipe
            && let Some(Unit { offset, .. }) =
                self.startcode.take_if(|startcode| end - startcode.offset > most)
        {
            flag!(
                report,
                MAX_DISTANCE,
                unit.offset,
                "this frame ends {} bytes after the startcode at byte {offset}; max_distance is {most}",
                end - offset
            );
        }
        (self.place, self.last_frame) = (Place::Frames, syncpoint.unwrap_or(unit).offset);
    }

    pub fn finish(&mut self, end: u64, profile: &FileProfile, report: &mut Reporter<'_>) {
        self.check_set_is_whole(end, profile, report);
        if self.place == Place::Lost {
            return;
        }
        let ends_with_index = self.previous.is_some_and(|unit| unit.kind == UnitKind::Index);
        if let Some(at) = self.last_index.filter(|_| !ends_with_index) {
            flag!(
                report,
                INDEX_AT_END,
                end,
                "there is an index at byte {at}, but none ends the file"
            );
        }
        if profile.realtime {
            return;
        }
        if self.place == Place::Frames {
            flag!(
                report,
                HEADER_AT_END,
                end,
                "the file ends with neither the headers nor an index, so it is unfinished or cut"
            );
        }
        if self.sets < 3 && !self.damaged {
            flag!(
                report,
                HEADER_COPIES,
                end,
                "the file has {} of the 3 sets of headers that it needs",
                self.sets
            );
        }
    }
}

/// The first field of a stream header.
fn stream_id(body: &[u8]) -> Option<u64> {
    Cursor::new(body).v("stream_id").ok()
}
