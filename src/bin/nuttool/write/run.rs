//! Runs a remux between the user's files, and puts the output in its place.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use nut::Stream;
use nut::remux::{
    ClockTime, Container, Error, Event, Options, Output as _, Remux, Summary, codec_name,
};

use super::report::{EventLog, Line};
use super::stats::Stats;
use crate::cli::{Reading, StreamItem};
use crate::console::{self, warn};
use crate::input::InputFile;
use crate::output::{OutputFile, spool_folder};
use crate::text::{counted, file_name};

pub struct Run<'a> {
    pub inputs: &'a mut [InputFile],
    pub output: &'a Path,
    pub reading: Reading,
    pub options: Options,
    /// The items of `--streams`.
    pub selectors: &'a [StreamItem],
    pub stats: Option<&'a Path>,
}

impl<'a> Run<'a> {
    pub fn new(
        inputs: &'a mut [InputFile],
        output: &'a Path,
        reading: Reading,
        options: Options,
    ) -> Self {
        Self { inputs, output, reading, options, selectors: &[], stats: None }
    }

    /// Runs it, with warnings of what was lost or changed.
    pub fn and_warn(&mut self) -> Result<()> {
        let (_, lines) = self.finish()?;
        lines
            .iter()
            .for_each(|(input, line)| warn(format_args!("{}: {line}", self.inputs[*input].name)));
        Ok(())
    }

    /// Runs it, and returns a line for each thing that was lost or changed and has not been told. After a failure,
    /// the copy of a pipe is kept.
    pub fn finish(&mut self) -> Result<(Summary, Vec<Line>)> {
        self.inputs.iter().for_each(InputFile::expect_spool);
        let mut outcome = self.write();
        if let Ok(None) = outcome {
            let spools = self.inputs.iter_mut().try_for_each(InputFile::read_spool);
            outcome = spools.context("cannot read the copy of a pipe").and_then(|()| self.write());
        }
        let outcome = outcome.and_then(|done| done.context("a pipe cannot be read again"));
        outcome.inspect_err(|_| self.inputs.iter().for_each(InputFile::keep_spool))
    }

    /// Whether the container of the options can hold the streams.
    pub fn fits(&self) -> Result<bool> {
        let sources = self.sources()?;
        Ok(!matches!(Remux::new(&sources, &self.options), Err(Error::Unfit { .. })))
    }

    fn sources(&self) -> Result<Vec<nut::remux::Input>> {
        self.inputs.iter().map(|input| input.for_remux(self.reading)).collect()
    }

    /// Writes the output. It returns `None` for a capture that is to be made again from the copies of its pipes.
    fn write(&self) -> Result<Option<(Summary, Vec<Line>)>> {
        let start_progress =
            || console::start_progress(self.inputs.iter().map(InputFile::size).sum());
        start_progress();
        let sources = self.sources()?;
        let remux = Remux::new(&sources, &self.options).map_err(|error| self.explain(error, ""))?;

        let false_codec = self.false_codec(remux.streams());

        let is_capture = self.inputs.iter().any(|input| input.size().is_none());
        let mut out = OutputFile::create(self.output, is_capture)?;
        ensure!(!out.is_terminal(), "{} is a terminal; name a file, or use a pipe", out.name);
        if self.options.salvage || remux.needs_rewritable_output() {
            out.make_rewritable()?;
        }
        let mut report = EventLog::new(self.inputs, is_capture);
        if remux.gains_from_files() && out.is_rewritable() {
            // Without a copy the capture is as good as it can be from a pipe, and its notices say so.
            self.inputs.iter().for_each(|input| _ = input.spool_in(&spool_folder(self.output)));
            report.deferred = out.can_be_made_again(self.inputs).then(Vec::new);
        } else if is_capture {
            self.inputs.iter().for_each(InputFile::drop_spool);
        }
        let (mut stats, mut has_frames) = (self.stats.map(Stats::create).transpose()?, false);
        let outcome = remux.run(&mut out, |event| {
            match event {
                Event::NewPass => start_progress(),
                Event::Frame(_) => has_frames = true,
                _ => {}
            }
            stats.iter_mut().for_each(|stats| stats.take(&event));
            report.take(event);
        });
        console::end_progress();
        let is_final =
            report.deferred.is_none() || !self.inputs.iter().all(InputFile::can_be_read_again);
        if is_final || outcome.is_err() {
            report.tell_deferred();
        }
        match outcome {
            Ok(_) if is_capture && !has_frames && crate::signals::has_come() => {
                Err(anyhow!("no frame has come"))
            }
            Ok(summary) => {
                drop(sources);
                false_codec
                    .filter(|_| is_final)
                    .into_iter()
                    .for_each(|words| warn(format_args!("{words}")));
                stats.filter(|_| is_final).map_or(Ok(()), |stats| stats.commit(self.inputs))?;
                out.commit(self.inputs).map(|()| is_final.then(|| (summary, report.into_lines())))
            }
            Err(error) => {
                if is_capture
                    && matches!(error, Error::EmptyRange { .. } | Error::StartTooLate { .. })
                {
                    self.inputs.iter().for_each(InputFile::drop_spool);
                }
                let error = self.explain(error, &out.name);
                let kept = (is_capture && has_frames).then(|| out.keep_unfinished()).flatten();
                kept.into_iter()
                    .for_each(|name| warn(format_args!("the frames so far are in {name}")));
                Err(error)
            }
        }
    }

    /// The warning, if the output's extension names a codec of Ogg that one of its `streams` does not have.
    fn false_codec(&self, streams: &[Stream]) -> Option<String> {
        let extension = self.output.extension()?.to_str()?.to_ascii_lowercase();
        let named = match (self.options.container, extension.as_str()) {
            (Container::Ogg, "opus") => "opus",
            (Container::Ogg, "spx") => "speex",
            _ => return None,
        };
        let other = streams.iter().filter_map(codec_name).find(|&codec| codec != named)?;
        Some(format!(
            "{} holds {other}, where its extension says {named}; nuttool copies frames and does not encode them",
            file_name(self.output)
        ))
    }

    /// Words `error` with the names of the files and of the options.
    fn explain(&self, error: Error, output: &str) -> anyhow::Error {
        match error {
            Error::Write(cause) => anyhow::Error::new(cause).context(output.to_owned()),
            Error::NoMatch { selector, streams } => anyhow!(
                "--streams {} matches nothing among {} of {}; numbers start at 0, and `nuttool info` lists them",
                self.selectors[selector].text,
                counted(streams as u64, "stream"),
                counted(self.inputs.len() as u64, "input"),
            ),
            Error::NoStreamForTag { stream } => {
                anyhow!("--tag names stream {stream}, which the output does not have")
            }
            Error::StartTooLate { last } => {
                anyhow!("--start is after the last frame, which is at {}", ClockTime(last))
            }
            _ => match error.input() {
                Some(input) => self.inputs[input].explain(error),
                None => error.into(),
            },
        }
    }
}
