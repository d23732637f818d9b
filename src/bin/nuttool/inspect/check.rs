//! `nuttool check`.

use std::io::{self, Write};

use anyhow::{Context, Result};
use nut::check::{CheckOptions, Severity, Summary, check};
use serde_json::json;

use crate::cli::CheckArgs;
use crate::console;
use crate::input::InputFile;
use crate::text::{Json, counted};

/// Prints findings as they come, so that memory does not grow with their number.
struct Printer {
    json: bool,
    count: u64,
    /// The first failure to print.
    outcome: io::Result<()>,
}

impl Printer {
    fn print(&mut self, text: &str) {
        if self.outcome.is_ok() {
            self.outcome = console::above_progress(|| io::stdout().write_all(text.as_bytes()));
        }
    }

    fn finding(&mut self, severity: Severity, offset: u64, rule: &str, message: &str) {
        let text = if self.json {
            let finding = json!({
                "severity": severity.to_string(), "offset": offset, "rule": rule, "message": message,
            });
            format!("{}\n  {}", if self.count == 0 { "" } else { "," }, Json(&finding))
        } else {
            format!("{severity} at byte {offset}: {message} [{rule}]\n")
        };
        self.count += 1;
        self.print(&text);
    }

    fn summary(&mut self, name: &str, summary: &Summary) {
        let text = if self.json {
            let totals = json!({
                "valid": summary.is_valid(),
                "intact": summary.is_intact(),
                "damage": summary.damage,
                "errors": summary.errors,
                "unreported_errors": summary.unreported_errors,
                "warnings": summary.warnings,
                "version": summary.version,
                "streams": summary.streams,
                "frames": summary.frames,
                "syncpoints": summary.syncpoints,
                "index": summary.has_index,
                "bytes": summary.bytes,
                "skipped_bytes": summary.skipped_bytes,
            });
            // The totals go on in the object that the findings opened.
            format!("\n], {}\n", &totals.to_string()[1..])
        } else {
            let verdict = if summary.is_valid() { "valid" } else { "not valid" };
            let hidden = match summary.unreported_errors {
                0 => String::new(),
                count => format!(" (--all shows the other {count})"),
            };
            let frames = match summary.damage {
                0 => "all frames are intact".to_owned(),
                places => format!("damaged in {}", counted(places, "place")),
            };
            format!(
                "{name}: {verdict}: {}{hidden}, {}, {}; {frames}\n",
                counted(summary.errors, "error"),
                counted(summary.warnings, "warning"),
                counted(summary.frames, "frame"),
            )
        };
        self.print(&text);
    }
}

/// Whether the file passes.
pub fn run(args: &CheckArgs) -> Result<bool> {
    let input = InputFile::open(&args.file)?;
    let mut options = CheckOptions::default();
    (options.read, options.realtime) = (args.reading.options(), args.realtime);
    if args.all {
        options.errors_per_rule = u64::MAX;
    }
    let mut printer = Printer { json: args.json, count: 0, outcome: Ok(()) };
    if args.json {
        printer.print("{\"findings\": [");
    }
    let mut summary = Summary::default();
    if let Some(reason) = input.why_not_nut() {
        printer.finding(Severity::Error, 0, "file-id", &reason);
        (summary.errors, summary.damage, summary.bytes) = (1, 1, input.size().unwrap_or(0));
    } else {
        console::start_progress(input.size());
        summary = check(input.source()?, &options, |found| {
            printer.finding(found.severity, found.offset, found.rule, &found.message);
        })
        .context(input.name.clone())?;
        console::end_progress();
    }
    printer.summary(&input.name, &summary);
    match printer.outcome {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(error).context("cannot write standard output")
        }
        // The exit code is the verdict even if nobody read the findings.
        _ => Ok(if args.damage_only { summary.is_intact() } else { summary.is_valid() }),
    }
}
