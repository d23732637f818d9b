//! One remux, from opening the inputs to the end of the output.
//!
//! Headers come first, yet some of what belongs in them shows only later: info in mid-stream, a `decode_delay` that is
//! too low, the length of the index. Most files have none of that and take one pass. For the others the pass is
//! repeated with what it has learnt. A pipe cannot be read again, so a capture is then copied from its own first output.

use super::error::{Error, Result};
use super::event::{Event, NoticeKind, OnEvent, Summary};
use super::file_reader::{FileReader, Found, OpenFiles};
use super::input::Input;
use super::item::FramePool;
use super::options::{IndexPlace, Options};
use super::output::{Output, TrackedOutput};
use super::pass::{OutputHeaders, Pass};
use super::patience::Pace;
use super::plan::{Offer, Plan};
use super::sink::{Ending, Sink};
use super::stream_timeline::may_be_too_coarse;
use super::words::counted;
use crate::formats::{Container, Format};
use crate::{Profile, Stream, WriteOptions};

/// The first pass learns the headers, the second measures the index under them, and the third writes it. Making room
/// for the index can lengthen it, which takes another. More than five mean that the input changes.
const MAX_PASSES: usize = 5;

/// A remux whose inputs are open, and whose options have been found to suit them.
pub struct Remux<'a> {
    inputs: &'a [Input],
    options: &'a Options,
    files: OpenFiles,
    offers: Vec<Offer>,
    headers: OutputHeaders,
    /// What planning found, to be told when it runs.
    notices: Vec<Event<'static>>,
}

impl<'a> Remux<'a> {
    /// Reads the headers of `inputs`, and refuses what cannot be done before anything is written.
    pub fn new(inputs: &'a [Input], options: &'a Options) -> Result<Self> {
        let ((files, offers), mut notices) = (open(inputs, options)?, Vec::new());
        let plan = Plan::new(&offers, options, &mut notices)?;
        let version_4 = offers.iter().filter_map(|offer| offer.is_broadcast_v4).max();
        let profile = options.profile.unwrap_or(match version_4 {
            _ if options.unsigned_chapter_id => Profile::Syntax2006,
            Some(broadcast) => Profile::Version4 { pipe: false, broadcast },
            None => Profile::Version3,
        });
        let writing = WriteOptions {
            profile,
            unsigned_chapter_id: options.unsigned_chapter_id,
            realtime: options.realtime,
            write_index: options.index != IndexPlace::Nowhere,
            long_sample: inputs.iter().all(Input::is_file),
            vectored: true,
            // One byte of room makes the first pass measure the index, and the next pass leaves enough.
            front_index_room: usize::from(options.index == IndexPlace::BothEnds),
            ..WriteOptions::default()
        };
        let headers = OutputHeaders { plan, info: None, writing };
        Ok(Self { inputs, options, files, offers, headers, notices })
    }

    /// The streams of the output, as far as the headers of the inputs tell.
    pub fn streams(&self) -> &[Stream] {
        &self.headers.plan.streams
    }

    /// Whether the output is known to need going back to: for RealMedia, for an index at the front, or for the chapters
    /// of inputs in sequence, whose times are known only at the end.
    pub fn needs_rewritable_output(&self) -> bool {
        let sequel = &self.offers[self.options.feed_count(self.offers.len())..];
        let has_later_chapters =
            sequel.iter().any(|offer| offer.has_chapters) && !self.options.no_chapters;
        self.options.container.seeks_back()
            || self.options.index == IndexPlace::BothEnds
            || (has_later_chapters && self.pace() == Pace::Copy)
    }

    /// Whether the same bytes might give a better result from files than from the pipes that they come through. A caller
    /// that keeps a copy of them can then run the remux again.
    ///
    /// From NUT to NUT a capture is corrected from its own output. But the readers of other containers find links,
    /// indexes and lengths only by seeking, and times that were rounded to a coarse time base stay so.
    pub fn gains_from_files(&self) -> bool {
        let pipes = self.inputs.iter().zip(&self.offers).filter(|(input, _)| !input.is_file());
        self.pace() == Pace::Capture
            && (self.options.container != Container::Nut
                || { pipes }.any(|(_, offer)| offer.format != Some(Format::Nut))
                || may_be_too_coarse(&self.headers.plan.streams))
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
        self.run_passes(TrackedOutput { output, start: None }, &mut on_event)
    }

    fn run_passes(mut self, mut out: TrackedOutput<'_>, report: OnEvent<'_>) -> Result<Summary> {
        let (inputs, options, pace) = (self.inputs, self.options, self.pace());
        let can_repeat = out.output.is_rewritable() && inputs.iter().all(Input::is_file);
        let can_rewrite = can_repeat || (out.output.is_rewritable() && pace == Pace::Capture);
        if options.index == IndexPlace::BothEnds && !can_repeat {
            let cause =
                &"an index at the front needs inputs that are files, and a rewritable output";
            return Err(crate::Error::argument(cause).into());
        }
        for _ in 0..MAX_PASSES {
            self.notices.iter().cloned().for_each(&mut *report);
            let pass = Pass { inputs, options, pace, can_rewrite, can_repeat };
            let mut outcome = pass.run(self.files, &mut self.headers, &mut out, report)?;
            let start = out.start.unwrap_or(0);
            if let Some(len) = outcome.ending.missing_index_len {
                self.headers.writing.front_index_room = len + len / 64 + 16;
            } else if outcome.news.is_none() || !can_repeat {
                let is_flawed = outcome.news.is_some() || outcome.ending.late_frames > 0;
                if is_flawed
                    && can_rewrite
                    && !can_repeat
                    && options.container == Container::Nut
                    && let Some(capture) = out.output.set_aside(start).map_err(cannot_write)?
                {
                    (outcome.news, outcome.ending) =
                        (None, copy(&capture, &self.headers, &mut out)?);
                }
                if let Some(news) = outcome.news {
                    let message = format!(
                        "{news}; the headers stay as they are, since a pipe allows no second pass"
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
                out.output.flush().map_err(cannot_write)?;
                let is_empty = outcome.summary.frames == 0 && outcome.summary.lost_bytes > 0;
                return if is_empty { Err(Error::NothingRecovered) } else { Ok(outcome.summary) };
            }
            report(Event::NewPass);
            out.output.discard_from(start).map_err(cannot_write)?;
            let offers;
            (self.files, offers) = open(inputs, options)?;
            if offers.iter().zip(&self.offers).any(|(now, then)| now.streams != then.streams) {
                break;
            }
        }
        Err(Error::InputChanged)
    }
}

/// Reads the headers of all `inputs`. Files that wait for their turn in a sequence are closed again.
fn open(inputs: &[Input], options: &Options) -> Result<(OpenFiles, Vec<Offer>)> {
    let open = |(number, input): (usize, &Input)| {
        let is_feed = number < options.feed_count(inputs.len());
        let file = match options.start {
            Some(_) if is_feed => FileReader::open_to_seek(input, number),
            _ => FileReader::open(input, number, 0),
        }?;
        let offer = Offer::of(&file)?;
        Ok(((is_feed || !input.is_file()).then_some(file), offer))
    };
    inputs.iter().enumerate().map(open).collect()
}

/// Writes the frames of a `capture` again, interleaved at leisure and under the `headers` that it has learnt.
fn copy(capture: &Input, headers: &OutputHeaders, out: &mut TrackedOutput<'_>) -> Result<Ending> {
    let (OutputHeaders { plan, info, writing }, quiet) = (headers, &mut |_: Event<'_>| {});
    let (mut pool, mut file) = (FramePool::default(), FileReader::open(capture, 0, 0)?);
    let (info, writing) = (info.as_deref().unwrap_or_default(), writing.with_long_sample(true));
    let mut sink = Sink::new(out, Container::Nut, plan, info, &writing).map_err(Error::Write)?;
    loop {
        match file.next(&mut pool, quiet)? {
            Found::Frame(mut frame) => {
                sink.write(&mut frame, quiet).map_err(Error::Write)?;
                pool.put(frame);
            }
            Found::Damage(damage) => return Err(Error::Write(damage.cause)),
            Found::Moment(_) => {}
            Found::End => return sink.finish(quiet).map_err(Error::Write),
        }
    }
}

fn cannot_write(cause: std::io::Error) -> Error {
    Error::Write(crate::Error::io(&"a write failed", &cause))
}
