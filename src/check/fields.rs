//! The rules on single fields. They see the values as coded, before a parser reduces, clamps or refuses them.

use super::findings::{Reporter, flag};
use super::{Coded, CodedField, Unit, UnitKind};
use crate::syntax::codes::MATCH_TIME_UNKNOWN;
use crate::syntax::main_header::{BROADCAST, PIPE};
use crate::time::gcd;

const MAX_STUFFING: usize = 8;
const MAX_ELISION_BYTES: usize = 1024;

/// What the earlier fields of a unit say of the later ones.
#[derive(Default)]
pub(super) struct Fields {
    version: u64,
    /// The last unsigned value, which is the first term of a fraction when the second comes.
    last: u64,
    elision_bytes: usize,
    /// The last `type` was `UTF-8`, which is how the old libnut wrote text.
    data_is_text: bool,
}

/// A packet's body may have any amount of stuffing. It is bounded only in `forward_ptr` and in a frame header.
pub(super) fn check_stuffing(field: &CodedField<'_>, unit: Unit, report: &mut Reporter<'_>) {
    let CodedField { name, offset, raw, value } = *field;
    let in_side_data = matches!(name, "count" | "value" | "signed" | "numerator");
    let is_bounded = name == "forward_ptr" || (unit.kind == UnitKind::Frame && !in_side_data);
    if raw.len() > MAX_STUFFING
        && is_bounded
        && matches!(value, Coded::Unsigned(_) | Coded::Signed(_))
    {
        let stuffing = raw.iter().take_while(|&&byte| byte == 0x80).count();
        if stuffing > MAX_STUFFING {
            flag!(
                report,
                STUFFING,
                offset,
                "{name} has {stuffing} bytes of stuffing; the most is {MAX_STUFFING}"
            );
        }
    }
}

impl Fields {
    /// Checks a field of `unit`, in a file of `counts` streams and time bases.
    pub fn check(
        &mut self,
        field: &CodedField<'_>,
        unit: Unit,
        counts: Counts,
        report: &mut Reporter<'_>,
    ) {
        let CodedField { name, offset, value, .. } = *field;
        match (unit.kind, value) {
            (UnitKind::Unknown, _) => {}
            (kind, Coded::Bytes(bytes)) if name == "reserved_bytes" => {
                flag!(
                    report,
                    RESERVED_BYTES,
                    offset,
                    "{} has {} reserved bytes",
                    kind.name(),
                    bytes.len()
                );
            }
            (_, Coded::Bytes(bytes)) => self.bytes(name, bytes, offset, report),
            (UnitKind::MainHeader, Coded::Unsigned(value)) => {
                self.main_header(name, value, offset, report)
            }
            // FFmpeg codes "unknown" as a `v` where an `s` belongs, which puts it out of range. No reader uses the
            // value, so this is only a warning.
            (UnitKind::MainHeader, Coded::Signed(value))
                if name == "tmp_match"
                    && value != MATCH_TIME_UNKNOWN
                    && value.unsigned_abs() >= 32_768 =>
            {
                flag!(
                    report,
                    MATCH_TIME_DELTA,
                    offset,
                    "a code's match_time_delta, {value}, is not within 32767 of 0"
                );
            }
            (UnitKind::StreamHeader, Coded::Unsigned(value)) => {
                self.stream_header(name, value, offset, counts, report)
            }
            (UnitKind::Info, Coded::Unsigned(value))
                if name == "stream_id_plus1" && value > counts.streams =>
            {
                flag!(
                    report,
                    STREAM_ID,
                    offset,
                    "info describes stream {}, which does not exist",
                    value - 1
                );
            }
            (UnitKind::Index, Coded::Fixed(value)) if name == "index_ptr" && value != unit.len => {
                flag!(
                    report,
                    INDEX_PTR,
                    offset,
                    "index_ptr is {value}, but the index has {} bytes",
                    unit.len
                );
            }
            _ => {}
        }
        if let Coded::Unsigned(value) = value {
            self.last = value;
        }
    }

    fn main_header(&mut self, name: &str, value: u64, at: u64, report: &mut Reporter<'_>) {
        match (name, value) {
            ("version", _) => {
                self.version = value;
                match value {
                    2 => flag!(
                        report,
                        OLD_VERSION,
                        at,
                        "the version is 2, as the old libnut wrote; the current one is 3"
                    ),
                    3 | 4 => {}
                    _ => flag!(report, VERSION, at, "the version is {value}, not 2, 3 or 4"),
                }
            }
            ("max_distance", 32_769..) => {
                flag!(report, LARGE_MAX_DISTANCE, at, "max_distance is {value}, above 32768")
            }
            ("time_base_count", 0) => flag!(report, TIME_BASE, at, "there is no time base"),
            ("time_base_denom", den) => {
                let num = self.last;
                if ![num, den].iter().all(|term| (1..1 << 31).contains(term)) {
                    flag!(
                        report,
                        TIME_BASE,
                        at,
                        "the time base {num}/{den} has a term of 0, or of 2^31 or more"
                    );
                } else if gcd(num, den) != 1 {
                    flag!(
                        report,
                        TIME_BASE,
                        at,
                        "the time base {num}/{den} is not in lowest terms"
                    );
                }
            }
            ("header_count_minus1", 128..) => {
                flag!(report, ELISION, at, "there are {value} elision headers; the most is 127")
            }
            ("header_count_minus1", 1..) if self.version == 2 => {
                flag!(
                    report,
                    RESERVED_BYTES,
                    at,
                    "version 2 has no elision headers, so these are reserved bytes"
                );
            }
            ("main_flags", _) => {
                let unknown = value & !(BROADCAST | if self.version >= 4 { PIPE } else { 0 });
                if unknown != 0 {
                    flag!(
                        report,
                        MAIN_FLAGS,
                        at,
                        "the main_flags {unknown:#x} mean nothing in version {}",
                        self.version
                    );
                }
            }
            _ => {}
        }
    }

    fn stream_header(
        &self,
        name: &str,
        value: u64,
        at: u64,
        counts: Counts,
        report: &mut Reporter<'_>,
    ) {
        match (name, value) {
            ("stream_id", _) if value >= counts.streams => {
                flag!(
                    report,
                    STREAM_ID,
                    at,
                    "stream_id is {value}, but stream_count is {}",
                    counts.streams
                );
            }
            ("stream_class", 4..) => {
                flag!(report, STREAM_CLASS, at, "stream_class {value} is reserved")
            }
            ("time_base_id", _) if value >= counts.time_bases => {
                flag!(
                    report,
                    TIME_BASE_ID,
                    at,
                    "time_base_id is {value}, but time_base_count is {}",
                    counts.time_bases
                );
            }
            ("msb_pts_shift", 16..) => {
                flag!(report, MSB_PTS_SHIFT, at, "msb_pts_shift is {value}; the most is 15")
            }
            ("width" | "height", 0) => flag!(report, PICTURE_SIZE, at, "{name} is 0"),
            ("sample_height", height) => {
                let width = self.last;
                if (width == 0) != (height == 0) {
                    flag!(
                        report,
                        ASPECT_RATIO,
                        at,
                        "only one term of the sample aspect {width}:{height} is 0"
                    );
                } else if gcd(width, height) > 1 {
                    flag!(
                        report,
                        ASPECT_RATIO,
                        at,
                        "the sample aspect {width}:{height} is not in lowest terms"
                    );
                }
            }
            ("colorspace_type", 3..=16 | 19..) => {
                flag!(report, COLORSPACE, at, "colorspace_type {value} is not defined")
            }
            ("samplerate_nom" | "samplerate_denom", 0) => {
                flag!(report, SAMPLE_RATE, at, "{name} is 0")
            }
            _ => {}
        }
    }

    fn bytes(&mut self, name: &str, bytes: &[u8], at: u64, report: &mut Reporter<'_>) {
        let len = bytes.len();
        match name {
            "fourcc" if len != 2 && len != 4 => {
                flag!(report, FOURCC, at, "the fourcc has {len} bytes, not 2 or 4")
            }
            "elision_header" => {
                self.elision_bytes += len;
                if !(1..256).contains(&len) {
                    flag!(report, ELISION, at, "an elision header has {len} bytes, not 1 to 255");
                } else if self.elision_bytes > MAX_ELISION_BYTES {
                    flag!(
                        report,
                        ELISION,
                        at,
                        "the elision headers have more than {MAX_ELISION_BYTES} bytes in all"
                    );
                }
            }
            "name" if len >= 64 => flag!(
                report,
                INFO_NAME_LENGTH,
                at,
                "a field's name has {len} bytes; the most is 63"
            ),
            "type" if len >= 6 => {
                flag!(report, INFO_TYPE_LENGTH, at, "a field's type has {len} bytes; the most is 5")
            }
            _ => {}
        }
        if matches!(name, "name" | "type" | "text") || (name == "data" && self.data_is_text) {
            if str::from_utf8(bytes).is_err() {
                flag!(report, TEXT, at, "a field's {name} is not UTF-8");
            } else if bytes.contains(&0) {
                flag!(report, TEXT, at, "a field's {name} has a NUL");
            }
        }
        self.data_is_text = name == "type" && bytes == b"UTF-8";
    }
}

/// The sizes of the main header's two lists.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    pub streams: u64,
    pub time_bases: u64,
}
