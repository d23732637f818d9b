//! One remux, from opening the inputs to the end of the output.
//!
//! Headers come first, yet some of what belongs in them shows only later: info in mid-stream, a `decode_delay` that is
//! too low, the length of the index. Most files have none of that and take one pass. For the others the pass is
//! repeated with what it has learnt, if the inputs can be read and the output written again.

use super::error::{Error, Result};
use super::event::{Event, NoticeKind, Report, Summary};
use super::file_reader::FileReader;
use super::input::Input;
use super::item::Pace;
use super::options::{Container, IndexPlace, Options};
use super::output::Output;
use super::pass::{Headers, Pass};
use super::plan::Plan;
use super::words::counted;
use crate::{Demux, Profile, Stream, WriteOptions};

/// The first pass learns the headers, the second measures the index under them, and the third writes it. Making room
/// for the index can lengthen it, which takes another. More than five mean that the input changes.
const MAX_PASSES: usize = 5;

/// A remux whose inputs are open, and whose options have been found to suit them.
pub struct Remux<'a> {
    inputs: &'a [Input],
    options: &'a Options,
    files: Vec<FileReader>,
    headers: Headers,
    /// What planning found, to be told when it runs.
    notices: Vec<Event<'static>>,
}

impl<'a> Remux<'a> {
    /// Reads the headers of `inputs`, and refuses what cannot be done before anything is written.
    pub fn new(inputs: &'a [Input], options: &'a Options) -> Result<Self> {
        let (files, mut notices) = (open(inputs, options)?, Vec::new());
        let offered: Vec<&[Stream]> = files.iter().map(|file| file.reader.streams()).collect();
        let plan = Plan::new(&offered, options, &mut |event| {
            if let Event::Notice(notice) = event {
                notices.push(Event::Notice(notice));
            }
        })?;
        let nuts = || files.iter().filter_map(FileReader::nut);
        let profile =
            options.profile.unwrap_or_else(|| match nuts().any(|nut| nut.version() == 4) {
                _ if options.unsigned_chapter_id => Profile::Syntax2006,
                true => Profile::Version4 {
                    pipe: false,
                    broadcast: nuts().any(|nut| nut.is_broadcast()),
                },
                false => Profile::Version3,
            });
        let writing = WriteOptions {
            profile,
            unsigned_chapter_id: options.unsigned_chapter_id,
            realtime: options.realtime,
            write_index: options.index != IndexPlace::Nowhere,
            long_sample: inputs.iter().all(Input::is_file),
            vectored: true,
            // The first pass finds that this is too little, and how much is enough.
            front_index_room: usize::from(options.index == IndexPlace::BothEnds),
            ..WriteOptions::default()
        };
        Ok(Self { inputs, options, files, headers: Headers { plan, info: None, writing }, notices })
    }

    /// Whether the output is known to need going back to: for RealMedia, for an index at the front, or for the chapters
    /// of inputs in sequence, whose times are known only at the end.
    pub fn needs_rewritable_output(&self) -> bool {
        #[cfg(feature = "realmedia")]
        if self.options.container == Container::RealMedia {
            return true;
        }
        let has_chapters =
            |file: &FileReader| file.info.packets().iter().any(|info| info.chapter != 0);
        let feeds = self.options.feed_count(self.files.len());
        let has_later_chapters =
            self.files[feeds..].iter().any(has_chapters) && !self.options.no_chapters;
        self.options.index == IndexPlace::BothEnds
            || (has_later_chapters && self.pace() == Pace::Copy)
    }

    fn pace(&self) -> Pace {
        match self.inputs.iter().all(Input::is_file) {
            _ if self.options.realtime && self.options.container == Container::Nut => Pace::Live,
            true => Pace::Copy,
            false => Pace::Capture,
        }
    }

    /// Writes `output`, and calls `on_event` with what happens on the way.
    ///
    /// If an input fails, the output is finished with the frames before the failure, and the error is returned.
    pub fn run(
        self,
        output: &mut dyn Output,
        mut on_event: impl FnMut(Event<'_>),
    ) -> Result<Summary> {
        self.run_passes(output, &mut on_event)
    }

    fn run_passes(mut self, output: &mut dyn Output, report: Report<'_>) -> Result<Summary> {
        let (inputs, options, pace) = (self.inputs, self.options, self.pace());
        let can_repeat = output.is_rewritable() && inputs.iter().all(Input::is_file);
        if options.index == IndexPlace::BothEnds && !can_repeat {
            let cause =
                &"an index at the front needs inputs that are files, and a rewritable output";
            return Err(crate::Error::argument(cause).into());
        }
        let shapes = |files: &[FileReader]| -> Vec<Vec<_>> {
            let shape = |stream: &Stream| (stream.tag, stream.time_base);
            files.iter().map(|file| file.reader.streams().iter().map(shape).collect()).collect()
        };
        let first_shapes = shapes(&self.files);
        for _ in 0..MAX_PASSES {
            self.notices.iter().cloned().for_each(&mut *report);
            let pass = Pass { inputs, options, pace, can_repeat };
            let outcome = pass.run(self.files, &mut self.headers, output, report)?;
            if let Some(len) = outcome.ending.missing_index_len {
                self.headers.writing.front_index_room = len + len / 64 + 16;
            } else if outcome.news.is_none() || !can_repeat {
                if let Some(news) = outcome.news {
                    let message = format!(
                        "{news}; the headers lack that, since a pipe allows no second pass"
                    );
                    report(Event::notice(NoticeKind::HeadersOutdated, None, message));
                }
                if outcome.ending.late_frames > 0 {
                    let frames = counted(outcome.ending.late_frames, "frame");
                    let message = format!(
                        "{frames} came out of order: the output has them and plays, but is not valid"
                    );
                    report(Event::notice(NoticeKind::Writing, None, message));
                }
                output.flush().map_err(cannot_write)?;
                let is_empty = outcome.summary.frames == 0 && outcome.summary.lost_bytes > 0;
                return if is_empty { Err(Error::NothingRecovered) } else { Ok(outcome.summary) };
            }
            report(Event::NewPass);
            output.clear().map_err(cannot_write)?;
            self.files = open(inputs, options)?;
            if shapes(&self.files) != first_shapes {
                break;
            }
        }
        Err(Error::InputChanged)
    }
}

fn open(inputs: &[Input], options: &Options) -> Result<Vec<FileReader>> {
    let open = |(number, input)| match options.start {
        Some(_) => FileReader::open_to_seek(input, number),
        None => FileReader::open(input, number, 0),
    };
    inputs.iter().enumerate().map(open).collect()
}

fn cannot_write(cause: std::io::Error) -> Error {
    Error::Write(crate::Error::io(&"a write failed", &cause))
}
