//! One pass of the frames from the feeds to the sink.

use std::collections::VecDeque;

use super::cut::Cut;
use super::delays;
use super::error::{Error, Result};
use super::event::{Event, NoticeKind, Report, Summary};
use super::feed::{Fed, Feed, Settings};
use super::file_reader::FileReader;
use super::info_set::InfoSet;
use super::input::Input;
use super::item::Pace;
use super::options::{Container, Options};
use super::output::Output;
use super::plan::Plan;
use super::sink::{Ending, Sink};
use super::tags::Describer;
use super::words::stream_title;
use crate::codec::ffmpeg::{self, Obstacle};
use crate::codec::xiph;
use crate::{Demux, Heap, Info, StreamDetails, TimeBase, Timestamp, WriteOptions};

/// How many milliseconds a frame of a capture waits for a silent stream.
const SILENCE_WAIT: u64 = 300;

/// What is known of the output's headers before a pass.
pub struct Headers {
    pub plan: Plan,
    /// The info packets of each feed, once a pass has gathered them all.
    pub info: Option<Vec<InfoSet>>,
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
    pub can_repeat: bool,
}

impl<'a> Pass<'a> {
    pub fn run(
        &self,
        files: Vec<FileReader>,
        headers: &mut Headers,
        output: &mut dyn Output,
        report: Report<'_>,
    ) -> Result<Outcome> {
        let mut summary = Summary::default();
        let report = &mut |event: Event<'_>| {
            summary.count(&event);
            report(event);
        };
        let mut feeds = self.feeds(files, &headers.plan)?;
        let mut cut = Cut::new(self.options, &headers.plan, &mut feeds, report)?;
        let mut early =
            delays::learn(&mut headers.plan.streams, self.pace, !self.can_repeat, || {
                cut.next(&mut feeds, report)
            });

        let describer =
            Describer { options: self.options, plan: &headers.plan, window: cut.window };
        let describe = |feeds: &[Feed<'_>], report: Report<'_>| {
            describer.describe(&feeds.iter().map(|feed| &feed.info).collect::<Vec<_>>(), report)
        };
        let mut info = match &headers.info {
            Some(sets) => describer.describe(&sets.iter().collect::<Vec<_>>(), report),
            None => describe(&feeds, report),
        }?;
        self.tell_obstacles(&headers.plan, &info, report);
        let sink =
            Sink::new(output, self.options.container, &headers.plan, &info, &headers.writing);
        let mut sink = sink.map_err(Error::Write)?;

        let failure = loop {
            let fed = match early.pop_front().unwrap_or_else(|| cut.next(&mut feeds, report)) {
                Ok(Fed::End) => break None,
                Ok(fed) => fed,
                Err(error) => break Some(error),
            };
            if self.pace == Pace::Live
                && feeds.iter_mut().any(|feed| std::mem::take(&mut feed.has_new_info))
            {
                let sent = std::mem::replace(&mut info, describe(&feeds, report)?);
                let mut news = info.iter().filter(|packet| !sent.contains(packet));
                news.try_for_each(|packet| sink.writer().write_info(packet))
                    .map_err(Error::Write)?;
            }
            let now = early.is_empty().then(|| self.settled_time(&feeds, &cut, &sink)).flatten();
            self.write(fed, now, &feeds, &mut sink, report).map_err(Error::Write)?;
        };
        let ending = sink.finish(report).map_err(Error::Write)?;
        if let Some(error) = failure {
            return Err(error);
        }

        let has_new_info = self.pace != Pace::Live && describe(&feeds, report)? != info;
        let news = match correct_streams(&mut headers.plan, &feeds, self.options.container)? {
            true => Some(
                "a stream's frames need another decode_delay, time base or no fixed frame rate",
            ),
            false => has_new_info.then_some("tags or chapters came in mid-stream"),
        };
        headers.info = Some(feeds.into_iter().map(|feed| feed.info).collect());
        Ok(Outcome { summary, news, ending })
    }

    fn feeds(&self, files: Vec<FileReader>, plan: &Plan) -> Result<Vec<Feed<'a>>> {
        let mut files = VecDeque::from(files);
        let mut later = files.split_off(self.options.feed_count(files.len()));
        let settings = Settings { pace: self.pace, salvage: self.options.salvage };
        let feed = |(number, file): (usize, FileReader)| {
            let routes = plan.routes(number, file.reader.streams().len());
            Feed::new(
                self.inputs,
                (file, std::mem::take(&mut later)),
                routes,
                &plan.streams,
                settings,
            )
        };
        files.into_iter().enumerate().map(feed).collect()
    }

    fn write(
        &self,
        fed: Fed,
        now: Option<Timestamp>,
        feeds: &[Feed<'_>],
        sink: &mut Sink<'_>,
        report: Report<'_>,
    ) -> crate::Result<()> {
        let Fed::Frame(frame) = fed else {
            now.map_or(Ok(()), |now| sink.release_up_to(now))?;
            return sink.writer().flush();
        };
        // Once a recording has been shifted, rounding can change the order of its streams.
        sink.is_direct =
            self.pace == Pace::Live && matches!(feeds, [feed] if !feed.joiner.has_joined());
        sink.write(frame, report)?;
        let Some(now) = now.map(|now| now.floor_in(TimeBase::MILLISECONDS)) else { return Ok(()) };
        now.checked_sub(SILENCE_WAIT)
            .map_or(Ok(()), |due| sink.release_up_to(TimeBase::MILLISECONDS.at(due)))
    }

    /// In a capture, the time of the output before which no more frames should come. NUT's rules promise that, unless
    /// the input has been seen to break them. Other containers promise nothing, but a live stream cannot wait.
    fn settled_time(&self, feeds: &[Feed<'_>], cut: &Cut, sink: &Sink<'_>) -> Option<Timestamp> {
        let mut running = feeds.iter().filter(|feed| !feed.has_ended());
        let is_promised = match self.pace {
            Pace::Copy => false,
            Pace::Capture => {
                sink.late_frames() == 0
                    && running.clone().all(|feed| feed.part.file.nut().is_some())
            }
            Pace::Live => true,
        };
        let now = running
            .by_ref()
            .take_while(|_| is_promised)
            .map(Feed::now)
            .min()
            .filter(|_| !cut.has_kept_frames())?;
        Some(cut.window.map_or(now, |window| now.base.at(window.shifted(now))))
    }

    /// Tells of each stream that FFmpeg cannot play from NUT.
    fn tell_obstacles(&self, plan: &Plan, info: &[Info], report: Report<'_>) {
        let is_oggless = self.options.xiph == Some(xiph::Convention::Oggless);
        if self.options.container != Container::Nut || !self.options.check_playback {
            return;
        }
        let mut told = Vec::new();
        let tags = InfoSet::of(info).unwrap_or_default();
        for (number, (stream, origin)) in plan.streams.iter().zip(&plan.origins).enumerate() {
            let details = StreamDetails::new(stream, number, tags.get(Some(number), 0));
            let is_new = |obstacle: &Obstacle| {
                !(told.contains(obstacle)
                    || is_oggless && matches!(obstacle, Obstacle::OtherTag(..)))
            };
            if let Some(obstacle) = ffmpeg::obstacle(stream, &details).filter(is_new) {
                let message =
                    format!("stream {} ({}): {obstacle}", origin.stream, stream_title(stream));
                report(Event::notice(NoticeKind::Playback, Some(origin.feed), message));
                told.push(obstacle);
            }
        }
    }
}

/// Corrects the streams' headers by their frames, and tells whether any changed.
fn correct_streams(plan: &mut Plan, feeds: &[Feed<'_>], container: Container) -> Result<bool> {
    let mut has_changed = false;
    for (number, (stream, origin)) in plan.streams.iter_mut().zip(&plan.origins).enumerate() {
        let claimed = stream.copy_to(Heap::GLOBAL)?;
        let timeline = feeds[origin.feed].joiner.timeline(number);
        timeline.correct(stream);
        // Other containers take a picture's time base for its rate.
        if container == Container::Nut && timeline.is_too_coarse {
            (stream.time_base, stream.fixed_fps) =
                (stream.time_base.common(TimeBase::MILLISECONDS), false);
        }
        has_changed |= *stream != claimed;
    }
    Ok(has_changed)
}
