//! Findings, and the count of them.

use std::collections::BTreeMap;
use std::fmt;

use super::rules::Rule;

/// Whether a finding makes the file invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// The file is valid, but goes against a recommendation.
    Warning,
    /// The file is not valid.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Warning => "warning",
            Self::Error => "error",
        })
    }
}

/// One place at which a file breaks a rule.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Whether it makes the file invalid.
    pub severity: Severity,
    /// The offset of the field, packet or frame at fault, or of the end of the file for what is missing there.
    pub offset: u64,
    /// The rule's name, such as `back-pointer`. Names do not change between releases.
    pub rule: &'static str,
    /// What is wrong, as one line of printable ASCII. The wording may change.
    pub message: String,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at byte {}: {} [{}]", self.severity, self.offset, self.message, self.rule)
    }
}

/// The result of a validation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The errors, reported or not.
    pub errors: u64,
    /// How many of them were over [`errors_per_rule`](super::CheckOptions::errors_per_rule).
    pub unreported_errors: u64,
    /// The warnings: one for each rule that has any.
    pub warnings: u64,
    /// The places at which frames or packets cannot be read: bytes that are passed over, a cut, or no headers. The other
    /// errors are broken rules that cost no frame.
    pub damage: u64,
    /// The version of the first readable main header.
    pub version: Option<u64>,
    /// The streams that it announces.
    pub streams: u64,
    /// The whole frames.
    pub frames: u64,
    /// The readable syncpoints.
    pub syncpoints: u64,
    /// Whether there is a readable index.
    pub has_index: bool,
    /// The length of the input.
    pub bytes: u64,
    /// How much of it belongs to no packet or frame.
    pub skipped_bytes: u64,
}

impl Summary {
    /// Whether there was no error.
    pub fn is_valid(&self) -> bool {
        self.errors == 0
    }

    /// Whether every frame can be read. Payloads have no checksum, so damage inside one does not show.
    pub fn is_intact(&self) -> bool {
        self.damage == 0
    }
}

pub(super) struct Reporter<'a> {
    on_finding: &'a mut dyn FnMut(Finding),
    errors_per_rule: u64,
    counts: BTreeMap<&'static str, u64>,
    pub summary: Summary,
}

impl<'a> Reporter<'a> {
    pub fn new(on_finding: &'a mut dyn FnMut(Finding), errors_per_rule: u64) -> Self {
        Self { on_finding, errors_per_rule, counts: BTreeMap::new(), summary: Summary::default() }
    }

    pub fn add(&mut self, Rule(severity, rule): Rule, offset: u64, message: impl fmt::Display) {
        let count = self.counts.entry(rule).or_default();
        *count += 1;
        let is_reported =
            *count <= if severity == Severity::Error { self.errors_per_rule } else { 1 };
        if severity == Severity::Error {
            self.summary.errors += 1;
            self.summary.unreported_errors += u64::from(!is_reported);
        } else {
            self.summary.warnings += u64::from(is_reported);
        }
        if is_reported {
            (self.on_finding)(Finding { severity, offset, rule, message: message.to_string() });
        }
    }
}

/// `flag!(report, RULE, offset, "format", arguments)`. The message is put together only if it is reported.
macro_rules! flag {
    ($report:expr, $rule:ident, $offset:expr, $($message:tt)+) => {
        $report.add($crate::check::rules::$rule, $offset, format_args!($($message)+))
    };
}
pub(super) use flag;

/// Shows a timestamp exactly.
pub(super) struct Moment(pub crate::Timestamp);

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} x {} s", self.0.ticks, self.0.base)
    }
}
