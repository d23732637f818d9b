//! The commands that write. Each turns its arguments into the options of a remux.

mod borrowed_headers;
mod report;
mod run;
mod stats;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use nut::codec::xiph::Convention;
use nut::remux::{self, Arrangement, IndexPlace, Options};

use crate::cli::{
    ConcatArgs, Container, ConvertArgs, CopyArgs, NutmergeArgs, Profile, RepairArgs, Writing, Xiph,
};
use crate::input::Input;
use crate::text::{counted, file_name};
use run::Run;

pub fn convert(args: &ConvertArgs) -> Result<()> {
    let (paths, output) = split_files("convert", &args.files)?;
    let container = args.format.map_or_else(|| container_of(output), Ok)?;
    let nut_options = [
        (args.no_index, "--no-index"),
        (args.realtime, "--realtime"),
        (args.xiph == Xiph::Oggless && container != Container::Nut2004, "--xiph oggless"),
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
    let inputs = open_all(paths)?;
    Run { selectors: &args.streams, ..Run::new(&inputs, output, args.reading, options) }.and_warn()
}

pub fn concat(args: &ConcatArgs) -> Result<()> {
    let (paths, output) = split_files("concat", &args.files)?;
    let container = args.format.map_or_else(|| container_of(output), Ok)?;
    refuse_for_other_containers(container, args.writing, &[])?;
    let options = options(container, args.writing)
        .with_arrangement(Arrangement::InSequence)
        .with_xiph(Some(Convention::Ffmpeg))
        .with_check_playback(true);
    Run::new(&open_all(paths)?, output, args.reading, options).and_warn()
}

pub fn nutmerge(NutmergeArgs { stats, copy }: &NutmergeArgs) -> Result<()> {
    let options = options(Container::Nut, copy.writing)
        .with_xiph(Some(Convention::Ffmpeg))
        .with_check_playback(true);
    let inputs = open_all(std::slice::from_ref(&copy.input))?;
    Run { stats: stats.as_deref(), ..Run::new(&inputs, &copy.output, copy.reading, options) }
        .and_warn()
}

pub fn index(args: &CopyArgs) -> Result<()> {
    refuse_pipe_profile(args)?;
    let inputs = [Input::open_to_copy(&args.input)?.rereadable()?];
    inputs[0].refuse_unreadable()?;
    let options = options(Container::Nut, args.writing).with_index(IndexPlace::BothEnds);
    Run::new(&inputs, &args.output, args.reading, options).and_warn()
}

pub fn repair(RepairArgs { headers_from, copy }: &RepairArgs) -> Result<()> {
    refuse_pipe_profile(copy)?;
    let mut input = Input::open_to_copy(&copy.input)?.rereadable()?;
    if let Some(donor) = headers_from {
        borrowed_headers::lend(donor, &mut input, copy.reading)?;
    }
    let (inputs, options) = ([input], options(Container::Nut, copy.writing).with_salvage(true));
    let (summary, lines) = Run::new(&inputs, &copy.output, copy.reading, options).finish()?;

    // Standard output may be carrying the file.
    let is_taken = ["-", "/dev/stdout"].iter().any(|name| copy.output == Path::new(name));
    let out: &mut dyn Write = if is_taken { &mut io::stderr() } else { &mut io::stdout() };
    let damage = match summary.losses {
        0 => "no damage found".to_owned(),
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

fn open_all(paths: &[PathBuf]) -> Result<Vec<Input>> {
    let open = |path: &PathBuf| {
        let input = Input::open_to_copy(path)?;
        input.refuse_unreadable().map(|()| input)
    };
    paths.iter().map(open).collect()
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
    let container = match container {
        Container::Nut => remux::Container::Nut,
        Container::Nut2004 => remux::Container::Draft2004,
        Container::Ogg => remux::Container::Ogg,
        Container::RealMedia => remux::Container::RealMedia,
    };
    Options::default()
        .with_container(container)
        .with_profile(profile)
        .with_unsigned_chapter_id(writing.write_unsigned_chapter_id)
}
