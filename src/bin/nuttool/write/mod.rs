//! The commands that write. Each turns its arguments into the options of a remux.

mod borrowed_headers;
mod report;
mod run;
mod stats;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use nut::codec::xiph::Convention;
use nut::remux::{Arrangement, Container, IndexPlace, Options};

use crate::cli::{
    self, ConcatArgs, ConvertArgs, CopyArgs, NutmergeArgs, Profile, RepairArgs, Writing, Xiph,
};
use crate::console::warn;
use crate::foreign;
use crate::input::{InputFile, open_fifo};
use crate::output::spool_folder;
use crate::text::{counted, file_name};
use run::Run;

pub fn convert(args: &ConvertArgs) -> Result<()> {
    let (paths, output) = split_files("convert", &args.files)?;
    let container = container_of(args.format, output)?;
    let nut_options = [
        (args.no_index, "--no-index"),
        (args.realtime, "--realtime"),
        (args.xiph == Xiph::Oggless && container != Container::Draft2004, "--xiph oggless"),
    ];
    refuse_for_other_containers(container, args.writing, &nut_options)?;
    if let Some(end) = args.end {
        ensure!(
            end > args.start.unwrap_or(nut::Timestamp::ZERO),
            "--end must come after the start"
        );
    }
    let options = options(container, args.writing)
        .with_streams(args.streams.iter().map(|item| item.selector).collect())
        .with_start(args.start)
        .with_end(args.end)
        .with_keep_timestamps(args.keep_timestamps)
        .with_tags(args.tags.clone())
        .with_no_tags(args.no_tags)
        .with_no_chapters(args.no_chapters)
        .with_xiph(Some(match args.xiph {
            Xiph::Ffmpeg => Convention::Ffmpeg,
            Xiph::Oggless => Convention::Oggless,
        }))
        .with_index(if args.no_index { IndexPlace::Nowhere } else { IndexPlace::End })
        .with_realtime(args.realtime)
        .with_check_playback(true);
    let mut inputs = open_all(paths)?;
    Run { selectors: &args.streams, ..Run::new(&mut inputs, output, args.reading, options) }
        .and_warn()
}

pub fn concat(args: &ConcatArgs) -> Result<()> {
    let (paths, output) = split_files("concat", &args.files)?;
    let container = container_of(args.format, output)?;
    refuse_for_other_containers(container, args.writing, &[])?;
    let options = options(container, args.writing)
        .with_arrangement(Arrangement::InSequence)
        .with_xiph(Some(Convention::Ffmpeg))
        .with_check_playback(true);
    Run::new(&mut open_all(paths)?, output, args.reading, options).and_warn()
}

pub fn nutmerge(NutmergeArgs { stats, copy }: &NutmergeArgs) -> Result<()> {
    let options = options(Container::Nut, copy.writing)
        .with_xiph(Some(Convention::Ffmpeg))
        .with_check_playback(true);
    warn_of_false_extension(Container::Nut, &copy.output);
    let mut inputs = open_all(std::slice::from_ref(&copy.input))?;
    Run { stats: stats.as_deref(), ..Run::new(&mut inputs, &copy.output, copy.reading, options) }
        .and_warn()
}

pub fn index(args: &CopyArgs) -> Result<()> {
    refuse_pipe_profile(args)?;
    let input = InputFile::open_to_copy(&args.input, None)?;
    input.refuse_unreadable()?;
    let mut inputs = [input.rereadable(&spool_folder(&args.output))?];
    warn_of_false_extension(Container::Nut, &args.output);
    let options = options(Container::Nut, args.writing).with_index(IndexPlace::BothEnds);
    Run::new(&mut inputs, &args.output, args.reading, options).and_warn()
}

pub fn repair(RepairArgs { headers_from, copy }: &RepairArgs) -> Result<()> {
    refuse_pipe_profile(copy)?;
    let mut input =
        InputFile::open_to_copy(&copy.input, None)?.rereadable(&spool_folder(&copy.output))?;
    if let Some(donor) = headers_from {
        borrowed_headers::lend(donor, &mut input, copy.reading)
            .inspect_err(|_| input.keep_spool())?;
    }
    // If the container that the extension names cannot be used, a repair writes NUT, which holds everything.
    let named = Container::from_extension(&copy.output);
    let named =
        named.filter(|&named| refuse_for_other_containers(named, copy.writing, &[]).is_ok());
    let (mut inputs, options) = ([input], options(named.unwrap_or_default(), copy.writing));
    let mut run = Run::new(&mut inputs, &copy.output, copy.reading, options.with_salvage(true));
    if run.options.container != Container::Nut && !run.fits()? {
        run.options.container = Container::Nut;
    }
    warn_of_false_extension(run.options.container, &copy.output);
    let (summary, lines) = run.finish()?;

    // Standard output may be carrying the file.
    let is_taken = ["-", "/dev/stdout"].iter().any(|name| copy.output == Path::new(name));
    let out: &mut dyn Write = if is_taken { &mut io::stderr() } else { &mut io::stdout() };
    let damage = match summary.losses {
        0 => "no damage found".to_owned(),
        places if summary.lost_bytes == 0 => {
            format!("bytes missing in {}", counted(places, "place"))
        }
        places => {
            format!("{} lost in {}", counted(summary.lost_bytes, "byte"), counted(places, "place"))
        }
    };
    let total =
        format!("{}: {} recovered, {damage}", inputs[0].name, counted(summary.frames, "frame"));
    let mut lines = lines.into_iter().map(|(_, line)| line).chain([total]);
    lines.try_for_each(|line| writeln!(out, "{line}")).context("cannot print the report")
}

/// The inputs, and the output.
fn split_files<'a>(command: &str, files: &'a [PathBuf]) -> Result<(&'a [PathBuf], &'a Path)> {
    let Some((output, paths @ [_, ..])) = files.split_last() else {
        bail!("a file to write is required: nuttool {command} IN... OUT");
    };
    let from_stdin = paths.iter().filter(|path| *path == Path::new("-"));
    ensure!(from_stdin.count() <= 1, "standard input can be read only once");
    Ok((paths, output))
}

fn open_all(paths: &[PathBuf]) -> Result<Vec<InputFile>> {
    let fifos: Vec<_> = paths.iter().map(|path| open_fifo(path)).collect();
    let open = |(path, fifo): (&PathBuf, _)| {
        let input = InputFile::open_to_copy(path, fifo)?;
        input.refuse_unreadable().map(|()| input)
    };
    paths.iter().zip(fifos).map(open).collect()
}

/// The container that `format` names, or else the extension of `path`.
fn container_of(format: Option<cli::Container>, path: &Path) -> Result<Container> {
    let container = match format {
        Some(cli::Container::Nut) => Container::Nut,
        Some(cli::Container::Nut2004) => Container::Draft2004,
        Some(cli::Container::Ogg) => Container::Ogg,
        Some(cli::Container::RealMedia) => Container::RealMedia,
        None => Container::from_extension(path).with_context(|| {
            let advice = "use .nut, .ogg or .rm, or give --format";
            format!(
                "{}: the extension names no container that nuttool writes; {advice}",
                file_name(path)
            )
        })?,
    };
    warn_of_false_extension(container, path);
    Ok(container)
}

/// Warns if the extension of `path` names another container than the one that it gets.
fn warn_of_false_extension(container: Container, path: &Path) {
    let name = |container| match container {
        Container::Ogg => "Ogg",
        Container::RealMedia => "RealMedia",
        _ => "NUT",
    };
    let Some(extension) = path.extension() else { return };
    let is_false = match Container::from_extension(path) {
        Some(named) => name(named) != name(container),
        None => foreign::is_media_extension(extension),
    };
    if is_false {
        warn(format_args!(
            "{} is written as {}, which its extension does not say",
            file_name(path),
            name(container)
        ));
    }
}

/// Refuses the options that only NUT has. `more` are the command's own, each with whether it is set.
fn refuse_for_other_containers(
    container: Container,
    writing: Writing,
    more: &[(bool, &str)],
) -> Result<()> {
    let shared = [
        (writing.profile.is_some(), "--profile"),
        (writing.write_unsigned_chapter_id, "--write-20060713"),
    ];
    if let Some((_, option)) = shared.iter().chain(more).find(|(is_set, _)| *is_set) {
        ensure!(container == Container::Nut, "{option} applies only when the format is nut");
    }
    Ok(())
}

fn refuse_pipe_profile(args: &CopyArgs) -> Result<()> {
    ensure!(args.writing.profile != Some(Profile::V4Pipe), "the profile v4-pipe has no index");
    Ok(())
}

fn options(container: Container, writing: Writing) -> Options {
    let version_4 = |pipe, broadcast| nut::Profile::Version4 { pipe, broadcast };
    let profile = writing.profile.map(|profile| match profile {
        Profile::V3 => nut::Profile::Version3,
        Profile::Syntax2006 => nut::Profile::Syntax2006,
        Profile::V2 => nut::Profile::Version2,
        Profile::V4 => version_4(false, false),
        Profile::V4Pipe => version_4(true, false),
        Profile::V4Broadcast => version_4(false, true),
    });
    Options::default()
        .with_container(container)
        .with_profile(profile)
        .with_unsigned_chapter_id(writing.write_unsigned_chapter_id)
}
