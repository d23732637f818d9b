//! The commands that write. All four are one [`Job`] with different settings.
//!
//! Frames flow from a `feed` for each input, whose `sieve` makes their timestamps valid, through the merge
//! and the `cut` to the `sink`. The `plan` and the `tags` make the headers.

mod cut;
mod feed;
mod job;
mod order;
mod plan;
mod sieve;
mod sink;
mod stats;
mod tags;
mod track;
mod unit;

use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use nut::Demux;
use nut::check::{Item, UnitKind, walk};
use nut::codec::xiph::Convention;

use crate::cli::{Container, ConvertArgs, CopyArgs, NutmergeArgs, Profile, RepairArgs, Xiph};
use crate::console::warn;
use crate::events::describe_damage;
use crate::input::Input;
use crate::text::{counted, file_name};
use crate::time::Clock;
use job::{Index, Job, Outcome};
use sieve::Loss;

pub fn convert(args: &ConvertArgs) -> Result<()> {
    let Some((output, paths @ [_, ..])) = args.files.split_last() else {
        bail!("a file to write is required: nuttool convert IN... OUT");
    };
    let container = args.format.map_or_else(|| container_of(output), Ok)?;
    let nut_options = [
        (args.writing.profile.is_some(), "--profile"),
        (args.writing.write_unsigned_chapter_id, "--write-20060713"),
        (args.no_index, "--no-index"),
        (args.realtime, "--realtime"),
        (args.xiph == Xiph::Oggless && container != Container::Nut2004, "--xiph oggless"),
    ];
    if let Some((_, option)) = nut_options.iter().find(|(is_set, _)| *is_set) {
        ensure!(container == Container::Nut, "{option} applies only when the format is nut");
    }
    if let Some(end) = args.end {
        ensure!(
            end > args.start.unwrap_or(nut::Timestamp::ZERO),
            "--end must come after the start"
        );
    }
    let from_stdin = paths.iter().filter(|path| *path == Path::new("-"));
    ensure!(from_stdin.count() <= 1, "standard input can be read only once");
    let inputs = paths.iter().map(|path| Input::open(path)).collect::<Result<Vec<_>>>()?;
    let job = Job {
        container,
        selectors: &args.streams,
        range: cut::Range {
            start: args.start,
            end: args.end,
            keep_timestamps: args.keep_timestamps,
        },
        tags: tags::Edits { set: &args.tags, no_tags: args.no_tags, no_chapters: args.no_chapters },
        xiph: Some(match args.xiph {
            Xiph::Ffmpeg => Convention::Ffmpeg,
            Xiph::Oggless => Convention::Oggless,
        }),
        index: if args.no_index { Index::None } else { Index::AtEnd },
        realtime: args.realtime,
        ..Job::new(&inputs, output, args.reading, args.writing)
    };
    job.run().map(|outcome| warn_of_losses(&outcome, &inputs))
}

fn container_of(path: &Path) -> Result<Container> {
    let extension = path.extension().map(|text| text.to_string_lossy().to_ascii_lowercase());
    Ok(match extension.as_deref() {
        None | Some("nut") => Container::Nut,
        Some("ogg" | "oga" | "ogv" | "ogx" | "opus" | "spx") => Container::Ogg,
        Some("rm" | "rmvb" | "rv") => Container::RealMedia,
        Some(_) => bail!(
            "{}: the extension names no container that nuttool writes; \
             use .nut, .ogg or .rm, or give --format",
            file_name(path)
        ),
    })
}

pub fn nutmerge(NutmergeArgs { stats, copy }: &NutmergeArgs) -> Result<()> {
    let inputs = [Input::open(&copy.input)?];
    let job =
        Job { stats: stats.as_deref(), xiph: Some(Convention::Ffmpeg), ..copy_job(&inputs, copy) };
    job.run().map(|outcome| warn_of_losses(&outcome, &inputs))
}

pub fn index(args: &CopyArgs) -> Result<()> {
    refuse_pipe_profile(args)?;
    let inputs = [Input::open(&args.input)?.rereadable()?];
    let job = Job { index: Index::AtBothEnds, ..copy_job(&inputs, args) };
    job.run().map(|outcome| warn_of_losses(&outcome, &inputs))
}

pub fn repair(RepairArgs { headers_from, copy }: &RepairArgs) -> Result<()> {
    refuse_pipe_profile(copy)?;
    let mut input = Input::open(&copy.input)?.rereadable()?;
    if let Some(path) = headers_from {
        let headers = headers_of(path, copy)?;
        if input.reader_despite_start(copy.reading).is_ok() {
            warn(format_args!("{}: its own headers survive, and are used", input.name));
        } else if input.size() != Some(0) {
            input.put_in_front(&headers);
        }
    }
    let inputs = [input];
    let outcome = Job { is_repair: true, ..copy_job(&inputs, copy) }.run()?;
    // Standard output may be carrying the file.
    let is_taken = ["-", "/dev/stdout"].iter().any(|name| copy.output == Path::new(name));
    let out: &mut dyn Write = if is_taken { &mut io::stderr() } else { &mut io::stdout() };
    print_report(out, &outcome, &inputs[0]).context("cannot print the report")?;
    let lost: u64 = outcome.accounts.iter().map(|account| account.lost_bytes).sum();
    if headers_from.is_some() && lost > inputs[0].size_read() / 2 {
        warn("most of the file was unreadable: the borrowed headers may have other frame codes");
    }
    Ok(())
}

fn copy_job<'a>(inputs: &'a [Input], args: &'a CopyArgs) -> Job<'a> {
    Job::new(inputs, &args.output, args.reading, args.writing)
}

fn refuse_pipe_profile(args: &CopyArgs) -> Result<()> {
    ensure!(args.writing.profile != Some(Profile::V4Pipe), "the profile v4-pipe has no index");
    Ok(())
}

/// The start of a NUT file, up to its last stream header. Its tags and chapters are not another file's.
fn headers_of(path: &Path, args: &CopyArgs) -> Result<Vec<u8>> {
    const MAX_LEN: u64 = 64 << 20;

    let donor = Input::open(path)?.rereadable()?;
    if let Some(reason) = donor.why_not_nut() {
        bail!("{}: {reason}", donor.name);
    }
    let streams = donor.reader(args.reading)?.streams().len();
    let mut start = Vec::new();
    donor.source()?.take(MAX_LEN).read_to_end(&mut start).context(donor.name.clone())?;
    let (mut seen, mut end) = (0, 0);
    walk(nut::Memory(&start), &args.reading.nut.options(), |item| {
        match item {
            Item::Unit(unit) if unit.kind == UnitKind::StreamHeader && seen < streams => {
                (seen, end) = (seen + 1, unit.offset + unit.len);
            }
            Item::Unreadable(_) | Item::Skipped { .. } if seen < streams => seen = usize::MAX,
            _ => {}
        }
        nut::Result::<()>::Ok(())
    })?;
    ensure!(seen == streams, "{}: its first headers are damaged too", donor.name);
    start.truncate(end as usize);
    Ok(start)
}

fn describe_loss(loss: &Loss, input: &Input) -> String {
    let (from, damage) = (Clock(loss.from), describe_damage(&loss.damage, input));
    match loss.to {
        Some(to) => format!("lost {from} to {} ({damage})", Clock(to)),
        None => format!("lost {from} to the end ({damage})"),
    }
}

/// What happened to an input, a line for each thing.
fn account_lines(account: &sieve::Account, input: &Input) -> Vec<String> {
    let mut lines: Vec<_> = account.losses.iter().map(|loss| describe_loss(loss, input)).collect();
    let counts = [
        (account.unlisted_losses, "further place", "damaged"),
        (account.false_frames, "frame", "next to damage left out for an impossible time"),
        (account.raised_frames, "frame", "out of order moved later"),
        (account.lowered_frames, "frame", "ahead of the next syncpoint moved earlier"),
        (account.restarts, "restart", "of the timestamps closed up"),
    ];
    let counts = counts.into_iter().filter(|(count, ..)| *count > 0);
    lines.extend(counts.map(|(count, noun, fate)| format!("{} {fate}", counted(count, noun))));
    lines
}

fn warn_of_losses(outcome: &Outcome, inputs: &[Input]) {
    for (account, input) in outcome.accounts.iter().zip(inputs) {
        for line in account_lines(account, input) {
            warn(format_args!("{}: {line}", input.name));
        }
    }
}

fn print_report(out: &mut dyn Write, outcome: &Outcome, input: &Input) -> io::Result<()> {
    let account = &outcome.accounts[0];
    account_lines(account, input).iter().try_for_each(|line| writeln!(out, "{line}"))?;
    let damage = match account.losses.len() as u64 + account.unlisted_losses {
        0 => "no damage found".to_owned(),
        places => {
            format!("{} lost in {}", counted(account.lost_bytes, "byte"), counted(places, "place"))
        }
    };
    writeln!(out, "{}: {} recovered, {damage}", input.name, counted(outcome.frames, "frame"))
}
