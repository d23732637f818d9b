//! Hands what the scanner finds to each group of rules.

use std::collections::BTreeMap;

use super::fields::{Counts, Fields, check_stuffing};
use super::findings::{Reporter, Summary, flag};
use super::frames::FrameFacts;
use super::headers::{check_main, check_stream};
use super::index::IndexRules;
use super::info::InfoRules;
use super::rules::{self, Rule};
use super::scan::{Content, Observer};
use super::time_rules::TimeRules;
use super::unit_order::{FileProfile, UnitOrder};
use super::{CheckOptions, CodedField, Unit, UnitKind};
use crate::codec::raw::PictureLayout;
use crate::syntax::codes::flag::{CHECKSUM, EOR, KEY, SIDE_DATA};
use crate::syntax::main_header::MainHeader;
use crate::{Error, ErrorKind};

/// The state of one file. A file id in mid-stream starts another.
struct FileState {
    /// `None` until a main header has been read.
    profile: Option<FileProfile>,
    unit_order: UnitOrder,
    time_rules: TimeRules,
    index: IndexRules,
    info: InfoRules,
    /// The layout of each stream of raw pictures.
    pictures: BTreeMap<u64, PictureLayout>,
    has_reached_zero: bool,
}

impl FileState {
    fn new(origin: u64, options: &CheckOptions) -> Self {
        Self {
            profile: None,
            unit_order: UnitOrder::new(origin),
            time_rules: TimeRules::default(),
            index: IndexRules::new(origin),
            info: InfoRules::new(options.read.limits.info_fields),
            pictures: BTreeMap::new(),
            has_reached_zero: false,
        }
    }

    /// Forgets what depends on frames or syncpoints that cannot be read.
    fn lose_frames(&mut self) {
        self.time_rules.lose();
        self.index.lose();
    }

    fn lose_all(&mut self) {
        self.lose_frames();
        self.unit_order.lose();
        self.info.lose();
    }
}

pub(super) struct Validator<'a> {
    report: Reporter<'a>,
    options: CheckOptions,
    start: u64,
    file: FileState,
    unit: Unit,
    fields: Fields,
    /// The unit is a copy of one that has been checked.
    is_repeat: bool,
    /// The unit's last field broke a rule. That finding is more precise than the parser's error, which is then not
    /// reported.
    is_explained: bool,
}

impl<'a> Validator<'a> {
    pub fn new(report: Reporter<'a>, options: &CheckOptions, start: u64) -> Self {
        Self {
            report,
            options: *options,
            start,
            file: FileState::new(start, options),
            unit: Unit { kind: UnitKind::FileId, offset: start, len: 0 },
            fields: Fields::default(),
            is_repeat: false,
            is_explained: false,
        }
    }

    pub fn finish(mut self, end: u64) -> Summary {
        if end == self.start {
            self.report.summary.damage = 1;
            flag!(self.report, FILE_ID, end, "the file is empty");
        } else {
            self.finish_file(end);
        }
        Summary { bytes: end - self.start, ..self.report.summary }
    }

    fn finish_file(&mut self, end: u64) {
        let (file, report) = (&mut self.file, &mut self.report);
        let Some(profile) = file.profile else {
            report.summary.damage = report.summary.damage.max(1);
            return flag!(report, NO_HEADERS, end, "the file has no readable main header");
        };
        if file.unit_order.is_in_headers() {
            file.info.end_set();
        }
        file.unit_order.finish(end, &profile, report);
        file.time_rules.finish(end, profile.realtime, report);
        file.info.finish(profile.realtime, report);
        file.index.finish(report);
    }

    fn main_header(&mut self, main: &MainHeader, at: u64) {
        check_main(main, at, &mut self.report);
        self.file.profile.get_or_insert(FileProfile {
            version: main.version,
            counts: Counts { streams: main.stream_count, time_bases: main.time_bases.len() as u64 },
            max_distance: main.max_distance.into(),
            broadcast: main.is_broadcast(),
            pipe: main.is_pipe(),
            realtime: main.is_pipe() || self.options.realtime,
        });
        let summary = &mut self.report.summary;
        if summary.version.is_none() {
            (summary.version, summary.streams) = (Some(main.version), main.stream_count);
        }
    }

    fn frame(
        &mut self,
        FrameFacts { header, len, timed }: FrameFacts,
        at: u64,
        profile: &FileProfile,
    ) {
        let report = &mut self.report;
        report.summary.frames += 1;
        if header.has(EOR) && len > 0 {
            flag!(report, EOR_FRAME, at, "an EOR frame has {len} bytes of data");
        }
        if header.has(EOR) && !header.has(KEY) {
            flag!(report, EOR_FRAME, at, "an EOR frame is not a keyframe");
        }
        if header.has(SIDE_DATA) && profile.version < 4 {
            flag!(
                report,
                SIDE_DATA,
                at,
                "a frame has the flag for side data, which version {} lacks",
                profile.version
            );
        }
        if !header.has(CHECKSUM) && header.size > 2 * profile.max_distance && !profile.pipe {
            flag!(
                report,
                FRAME_CHECKSUM,
                at,
                "a frame of {} bytes, over twice max_distance, has no checksum",
                header.size
            );
        }
        let misfits = |layout: &&PictureLayout| {
            len > 0 && !usize::try_from(len).is_ok_and(|len| layout.fits(len))
        };
        if let Some(layout) = self.file.pictures.get(&header.stream).filter(misfits) {
            let (stream, size) = (header.stream, layout.size());
            flag!(
                report,
                RAW_PICTURE_SIZE,
                at,
                "a raw picture of stream {stream} has {len} bytes, where its tag, width and height make {size}"
            );
        }
        let Some(timed) = timed else { return self.file.lose_frames() };
        let (distance, most) = (timed.distance, timed.stream.coding.max_distance);
        if !header.has(CHECKSUM) && distance > most {
            flag!(
                report,
                FRAME_CHECKSUM,
                at,
                "the pts moves by {distance} with no checksum; max_pts_distance is {most}"
            );
        }
        if i64::try_from(timed.frame.pts).is_err() {
            flag!(report, PTS_RANGE, at, "the pts comes out as {}", timed.frame.pts as i64);
            return self.file.lose_frames();
        }
        self.file.time_rules.frame(
            &timed,
            self.file.unit_order.frame_lacks_syncpoint() && !profile.pipe,
            report,
        );
        self.file.index.frame(&timed);
    }

    fn unreadable(&mut self, unit: Unit, cause: Error) {
        // Without a main header nothing can be read, and why there is none has been reported.
        if !(self.is_repeat || self.is_explained || cause.kind() == ErrorKind::NoHeaders) {
            let in_side_data = unit.kind == UnitKind::Frame && cause.kind() == ErrorKind::Malformed;
            let rule = if in_side_data { rules::SIDE_DATA } else { rule_of(&cause) };
            self.report.add(
                rule,
                unit.offset,
                format_args!("{}: {}", unit.kind.name(), cause.message()),
            );
        }
        let costs_frames =
            !matches!(unit.kind, UnitKind::Info | UnitKind::Index | UnitKind::Unknown);
        self.report.summary.damage +=
            u64::from(costs_frames && cause.kind() != ErrorKind::NoHeaders);
        match unit.kind {
            _ if cause.kind() == ErrorKind::Eof => self.file.lose_all(),
            UnitKind::Frame | UnitKind::Syncpoint => self.file.lose_frames(),
            _ => {}
        }
    }
}

fn rule_of(cause: &Error) -> Rule {
    match cause.kind() {
        ErrorKind::Eof => rules::TRUNCATED,
        ErrorKind::BadChecksum => rules::CHECKSUM,
        ErrorKind::BadFrame => rules::FRAME_HEADER,
        ErrorKind::IntegerTooLong => rules::INTEGER_LENGTH,
        ErrorKind::LimitExceeded => rules::LIMIT,
        ErrorKind::NoHeaders => rules::NO_HEADERS,
        _ => rules::SYNTAX,
    }
}

const NO_FILE_ID: &str = "the file does not start with \"nut/multimedia container\"";

impl Observer for Validator<'_> {
    fn begin(&mut self, unit: Unit, body: &[u8]) {
        (self.unit, self.fields, self.is_explained) = (unit, Fields::default(), false);
        match (unit.kind, unit.offset == self.start) {
            (UnitKind::FileId, true) => return,
            (UnitKind::FileId, false) => {
                self.finish_file(unit.offset);
                self.file = FileState::new(unit.offset, &self.options);
                return flag!(self.report, FILE_ID, unit.offset, "a second file starts here");
            }
            (_, true) => self.report.add(rules::FILE_ID, unit.offset, NO_FILE_ID),
            (_, false) => {}
        }
        let (file, report) = (&mut self.file, &mut self.report);
        let profile = file.profile.unwrap_or_default();
        let continues_set =
            matches!(unit.kind, UnitKind::StreamHeader | UnitKind::Info | UnitKind::Unknown);
        if file.unit_order.is_in_headers() && !continues_set {
            file.info.end_set();
        }
        file.unit_order.unit(unit, body, &profile, report);
        self.is_repeat = match unit.kind {
            UnitKind::MainHeader | UnitKind::StreamHeader => {
                file.unit_order.is_repeat(unit, body, &profile, report)
            }
            UnitKind::Info if file.profile.is_some() && !profile.realtime => {
                file.info.is_repeat(body, unit.offset, file.unit_order.is_in_headers(), report)
            }
            _ => false,
        };
    }

    fn field(&mut self, field: CodedField<'_>) {
        check_stuffing(&field, self.unit, &mut self.report);
        // The checksum is skipped: the scanner has verified it, and it would clear the `is_explained` of a field before
        // it that the parser refused.
        if !self.is_repeat && field.name != "checksum" {
            let (errors, counts) =
                (self.report.summary.errors, self.file.profile.unwrap_or_default().counts);
            self.fields.check(&field, self.unit, counts, &mut self.report);
            // The parser refuses too high a count of elision headers only when it reaches the excess, so the finding on
            // the count must outlast the headers between.
            self.is_explained &= field.name == "elision_header";
            self.is_explained |= self.report.summary.errors > errors;
        }
    }

    fn end(&mut self, unit: Unit, content: Content<'_>) {
        let (at, profile) = (unit.offset, self.file.profile.unwrap_or_default());
        let (file, report) = (&mut self.file, &mut self.report);
        match content {
            Content::Unreadable(cause) => self.unreadable(unit, cause),
            Content::Opaque => {}
            Content::Main(_) | Content::Stream(_) | Content::Info(_) if self.is_repeat => {}
            Content::Main(main) => self.main_header(main, at),
            Content::Stream(header) => {
                check_stream(&header, at, report);
                if header.id < profile.counts.streams {
                    file.pictures.extend(
                        PictureLayout::of(&header.stream).map(|layout| (header.id, layout)),
                    );
                    file.info.stream(header.id as usize, header.stream.class.number(), at);
                }
            }
            Content::Info(info) => file.info.info(&info, at, !profile.realtime, report),
            Content::Syncpoint(mut syncpoint, time) => {
                // After a time of zero or more, one that can be read as negative is a very large one.
                file.has_reached_zero |= !time.is_negative();
                if !file.has_reached_zero {
                    flag!(report, GLOBAL_KEY_PTS, at, "global_key_pts is negative");
                    syncpoint.time = time.at_least_zero();
                }
                report.summary.syncpoints += 1;
                if profile.broadcast && syncpoint.transmit_time.is_none() {
                    flag!(
                        report,
                        TRANSMIT_TS,
                        at,
                        "a syncpoint in broadcast mode has no transmit_ts"
                    );
                }
                file.time_rules.syncpoint(&syncpoint, at, profile.counts.streams, report);
                file.index.syncpoint(at);
            }
            Content::Index(index) => {
                report.summary.has_index = true;
                file.index.index(index, at, report);
            }
            Content::Frame(facts) => self.frame(facts, at, &profile),
        }
    }

    fn skipped(&mut self, offset: u64, len: u64, cause: Error) {
        self.report.summary.skipped_bytes += len;
        self.report.summary.damage += 1;
        let (rule, message) = match offset == self.start {
            true => (rules::FILE_ID, NO_FILE_ID),
            false => (rule_of(&cause), cause.message()),
        };
        self.report.add(rule, offset, format_args!("{message}; {len} bytes passed over"));
        self.file.lose_all();
    }
}
