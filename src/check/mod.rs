//! The validator, and a walk over every packet and field of a NUT file.
//!
//! Both read their source once, from start to end, and go on after damage. They wait for a source that has
//! nothing for now. `docs/validator.md` lists the rules.
//!
//! ```no_run
//! use nut::check::{CheckOptions, check};
//!
//! let file = nut::Seekable(std::fs::File::open("movie.nut")?);
//! let summary = check(file, &CheckOptions::default(), |finding| println!("{finding}"))?;
//! println!("{} frames, valid: {}", summary.frames, summary.is_valid());
//! # Ok::<(), std::io::Error>(())
//! ```

mod fields;
mod findings;
mod frames;
mod headers;
mod index;
mod info;
mod patient;
mod rules;
mod scan;
mod time_rules;
mod unit_order;
mod validator;
mod walk;

pub use crate::syntax::integers::Coded;
pub use findings::{Finding, Severity, Summary};
pub use walk::{CodedField, Item, Unit, UnitKind, walk};

use crate::{ReadOptions, Result, Source};

/// How to validate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The limits, the heap and the coding of `chapter_id`.
    pub read: ReadOptions,
    /// The input is a real-time stream: it needs no spare headers and no closing copy, and its info may change on
    /// the way. The pipe mode of version 4 implies it.
    pub realtime: bool,
    /// How many errors of one rule are reported; the rest are only counted. The default is 20.
    /// A warning is reported once for each rule.
    pub errors_per_rule: u64,
}

impl Default for CheckOptions {
    fn default() -> Self {
        Self { read: ReadOptions::default(), realtime: false, errors_per_rule: 20 }
    }
}

impl CheckOptions {
    /// These options with [`read`](Self::read) set.
    #[must_use]
    pub fn with_read(self, read: ReadOptions) -> Self {
        Self { read, ..self }
    }

    /// These options with [`realtime`](Self::realtime) set.
    #[must_use]
    pub fn with_realtime(self, realtime: bool) -> Self {
        Self { realtime, ..self }
    }

    /// These options with [`errors_per_rule`](Self::errors_per_rule) set.
    #[must_use]
    pub fn with_errors_per_rule(self, errors_per_rule: u64) -> Self {
        Self { errors_per_rule, ..self }
    }
}

/// Holds `source` against the specification, and calls `on_finding` for each rule that it breaks.
///
/// Findings come as they are made, so those that need the whole file come last, whatever their offset.
///
/// # Errors
/// Only a failure of the source or of an allocation is an error. Whatever the bytes are, they give a [`Summary`].
pub fn check(
    source: impl Source,
    options: &CheckOptions,
    mut on_finding: impl FnMut(Finding),
) -> Result<Summary> {
    let mut scanner = scan::UnitScanner::open(source, &options.read)?;
    let report = findings::Reporter::new(&mut on_finding, options.errors_per_rule);
    let mut validator = validator::Validator::new(report, options, scanner.position());
    while scanner.step(&mut validator)? {}
    Ok(validator.finish(scanner.position()))
}
