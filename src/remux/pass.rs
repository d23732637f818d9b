//! One pass of the frames from the feeds to the sink.

use super::cut::Cut;
use super::delays;
use super::error::{Error, Result};
use super::event::{ChangeKind, Event, OnEvent, Summary};
use super::feed::{Fed, Feed, Feeds, Settings};
use super::file_reader::OpenFiles;
use super::info_set::InfoSet;
use super::input::Input;
use super::options::Options;
use super::output::TrackedOutput;
use super::patience::Pace;
use super::plan::Plan;
use super::sink::{Ending, Sink};
use super::stream_timeline::StreamTimeline;
use super::survey::Period;
use super::tags::Describer;
use super::{advice, claims};
use crate::formats::Container;
use crate::{Demux, Heap, Info, Profile, TimeBase, Timestamp, WriteOptions};

/// What is known of the output's headers before a pass.
pub struct OutputHeaders {
    pub plan: Plan,
    /// The info packets, once a pass has gathered them all.
    pub info: Option<Vec<Info>>,
    pub writing: WriteOptions<'static>,
}

pub struct Outcome {
    pub summary: Summary,
    /// What the pass found that its headers lack.
    pub news: Option<&'static str>,
    pub ending: Ending,
}

pub struct Pass<'a> {
    pub inputs: &'a [Input],
    pub options: &'a Options,
    pub pace: Pace,
    /// The output can be written again, and the inputs be read again too.
    pub can_rewrite: bool,
    pub can_repeat: bool,
}

impl<'a> Pass<'a> {
    pub fn run(
        &self,
        files: OpenFiles,
        headers: &mut OutputHeaders,
        output: &mut TrackedOutput<'_>,
        report: OnEvent<'_>,
    ) -> Result<Outcome> {
        let (mut summary, has_lost) = (Summary::default(), std::cell::Cell::new(false));
        let report = &mut |event: Event<'_>| {
            summary.count(&event);
            let is_dropped =
                |kind| matches!(kind, ChangeKind::ProvedFalse | ChangeKind::Undecodable);
            if matches!(event, Event::Loss(_))
                || matches!(event, Event::Change(change) if is_dropped(change.kind))
            {
                has_lost.set(true);
            }
            report(event);
        };
        let mut feeds = self.feeds(files, headers)?;
        let mut cut = Cut::new(self.options, &headers.plan, &mut feeds, report)?;
        let plan = &mut headers.plan;
        let mut early = delays::learn(&mut plan.streams, self.pace, !self.can_repeat, || {
            cut.next(&mut feeds, report)
        });

        let is_whole = |feeds: &Feeds<'_>, cut: &Cut| {
            let is_one = |feed: &Feed<'_>| feed.is_one_file && !feed.timeline.has_joined;
            cut.window.is_none() && feeds.all.iter().all(is_one) && !has_lost.get()
        };
        let mut describer = Describer::new(self.options, cut.window, is_whole(&feeds, &cut));
        plan.streams
            .iter_mut()
            .for_each(|stream| claims::correct_flac(stream, describer.is_whole, None));
        describer.period = self.period(&feeds, &cut, false);
        let info = match headers.info.take() {
            Some(info) => info,
            None => describer.describe(plan, &feeds.all, &mut |_| {})?,
        };
        advice::tell_obstacles(self.options, plan, &info, report);
        let sink = Sink::new(output, self.options.container, plan, &info, &headers.writing);
        let (mut sink, mut sent) = (sink.map_err(Error::Write)?, InfoSet::of(&info)?);

        let failure = loop {
            let fed = early.pop_front().unwrap_or_else(|| cut.next(&mut feeds, report));
            if self.pace == Pace::Live {
                for packet in describer.describe_changes(plan, &mut feeds.all, &mut sent, report)? {
                    sink.writer().write_info(&packet).map_err(Error::Write)?;
                }
            }
            let fed = match fed {
                Ok(Fed::End) => break None,
                Err(error) => break Some(error),
                Ok(fed) => fed,
            };
            let needs_time = self.pace == Pace::Live || matches!(fed, Fed::Moment { .. });
            let now =
                (needs_time && early.is_empty()).then(|| self.settled_time(&feeds, &cut)).flatten();
            self.write(fed, now, &mut feeds, &mut sink, report).map_err(Error::Write)?;
        };
        let ending = sink.finish(report).map_err(Error::Write)?;
        if let Some(error) = failure {
            return Err(error);
        }

        let mut describer = Describer::new(self.options, cut.window, is_whole(&feeds, &cut));
        describer.period = self.period(&feeds, &cut, true);
        let learnt = describer.describe(plan, &feeds.all, report)?;
        advice::tell_oddities(plan, &feeds, &learnt, report);
        let has_new_info = self.pace != Pace::Live && learnt != info;
        let news = self.correct_streams(plan, &feeds, describer.is_whole)?;
        let of_info = "tags or chapters came in mid-stream, or turned out untrue";
        let news = news.or(has_new_info.then_some(of_info));
        headers.info = Some(learnt);
        Ok(Outcome { summary, news, ending })
    }

    /// Hands `fed` to the sink. Frames up to `now` need wait for no stream.
    fn write(
        &self,
        fed: Fed,
        now: Option<Timestamp>,
        feeds: &mut Feeds<'_>,
        sink: &mut Sink<'_>,
        report: OnEvent<'_>,
    ) -> crate::Result<()> {
        match fed {
            Fed::Frame(mut frame) => {
                // Once a recording has been shifted, rounding can change the order of its streams.
                sink.is_direct = self.pace == Pace::Live
                    && matches!(&feeds.all[..], [feed] if !feed.timeline.has_joined);
                sink.write(&mut frame, report)?;
                feeds.pool.put(frame);
                sink.release_up_to(now.and_then(Pace::live_deadline))
            }
            Fed::Moment { has_stalled: true } => {
                sink.release_up_to(now).and_then(|()| sink.writer().flush())
            }
            // Frames that had arrived by the previous moment are written without waiting for a silent stream.
            _ => {
                let before = std::mem::replace(&mut sink.time_at_last_moment, now);
                sink.release_up_to(before.min(now))
            }
        }
    }

    fn feeds(&self, mut files: OpenFiles, headers: &OutputHeaders) -> Result<Feeds<'a>> {
        let OutputHeaders { plan, writing, .. } = headers;
        let mut later = files.split_off(self.options.feed_count(files.len()));
        let settings = Settings { pace: self.pace, salvage: self.options.salvage };
        let keeps_trimming = self.options.container == Container::Nut
            && matches!(writing.profile, Profile::Version4 { .. });
        let feeds = files.into_iter().flatten().map(|file| {
            let streams = file.reader.streams().iter().enumerate().map(|(stream, own)| {
                let number = plan.number_of(file.input, stream);
                StreamTimeline::new(
                    number.map_or(own, |number| &plan.streams[number]),
                    number,
                    keeps_trimming,
                )
            });
            let streams = streams.collect::<crate::Result<_>>()?;
            Feed::new(self.inputs, file, std::mem::take(&mut later), streams, settings)
        });
        feeds.collect::<Result<_>>().map(Feeds::new)
    }

    /// The time that a cut or joined output is to say that it covers. Until `is_known`, a cut is expected to reach its
    /// end. Nothing is said that could not be taken back.
    fn period(&self, feeds: &Feeds<'_>, cut: &Cut, is_known: bool) -> Option<Period> {
        let asked = cut
            .window
            .and_then(|window| window.end)
            .filter(|_| !is_known || cut.first_beyond.is_some());
        let stated = || {
            let [feed] = &feeds.all[..] else { return None };
            let (part, is_last) = (&feed.timeline.part, is_known || feed.is_one_file);
            let end = part
                .shift
                .apply_finely(part.tags.end.filter(|_| is_last && feed.has_all_streams())?);
            Some(self.options.end.map_or(end, |asked| asked.min(end)))
        };
        let end = asked
            .or_else(stated)
            .filter(|_| self.can_rewrite && self.options.container == Container::Nut)?;
        // A finer time base would make every syncpoint longer.
        let micros = TimeBase::new(1, 1_000_000)?;
        let end = micros.at(end.nearest_in(micros));
        let start = micros.at(cut.window.map_or(0, |window| window.origin.nearest_in(micros)));
        let [start, end] =
            [start, end].map(|time| cut.window.map_or(time, |window| window.shifted(time)));
        Some(Period { start, end })
    }

    /// The time of the output up to which frames may be written without waiting for any stream. NUT's rules promise
    /// that no earlier frame comes, unless the input has been seen to break them. Other containers promise nothing,
    /// but a live output cannot wait, and one that can be written again need not.
    fn settled_time(&self, feeds: &Feeds<'_>, cut: &Cut) -> Option<Timestamp> {
        let is_promised =
            |feed: &Feed<'_>| feed.judge.file.nut().is_some() && !feed.timeline.is_disordered;
        let can_mend = self.can_rewrite && self.options.container == Container::Nut;
        let may_hurry = self.pace == Pace::Live || can_mend || feeds.all.iter().all(is_promised);
        let now = feeds.now().filter(|_| may_hurry && !cut.holds_frames())?;
        Some(cut.window.map_or(now, |window| window.shifted(now)))
    }

    /// Corrects the streams' headers by their frames, and tells what was wrong.
    fn correct_streams(
        &self,
        plan: &mut Plan,
        feeds: &Feeds<'_>,
        is_whole: bool,
    ) -> Result<Option<&'static str>> {
        let mut news = None;
        for (stream, origin) in plan.streams.iter_mut().zip(&plan.origins) {
            let claimed = stream.copy_to(Heap::GLOBAL)?;
            let timeline = &feeds.all[origin.feed].timeline.streams[origin.stream];
            timeline.correct(stream);
            claims::correct_flac(stream, is_whole, Some(timeline.extent.samples));
            // Other containers take a picture's time base for its rate.
            if self.can_repeat && self.options.container == Container::Nut && timeline.is_too_coarse
            {
                (stream.time_base, stream.fixed_fps) =
                    (stream.time_base.common(TimeBase::MILLISECONDS), false);
            }
            if stream.codec_data != claimed.codec_data {
                news = Some(
                    "the frames do not have the sample count and MD5 that FLAC's header states",
                );
            } else if *stream != claimed {
                news = Some(
                    "a stream's frames need another decode_delay, time base or no fixed frame rate",
                );
            }
        }
        Ok(news)
    }
}
