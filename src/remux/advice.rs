//! Warnings about an output that is what was asked for, and may not be what was wanted.

use super::claims;
use super::event::{Event, NoticeKind, OnEvent};
use super::feed::{Feed, Feeds};
use super::info_set::InfoSet;
use super::options::Options;
use super::patience::Pace;
use super::plan::Plan;
use super::stream_timeline::StreamTimeline;
use super::survey::Period;
use super::words::{ClockTime, stream_title};
use crate::codec::ffmpeg::{self, Obstacle};
use crate::codec::xiph;
use crate::formats::Container;
use crate::{Info, StreamDetails};

/// Tells of each stream that FFmpeg cannot play from NUT.
pub fn tell_obstacles(options: &Options, plan: &Plan, info: &[Info], report: OnEvent<'_>) {
    let is_oggless = options.xiph == Some(xiph::Convention::Oggless);
    if options.container != Container::Nut || !options.check_playback {
        return;
    }
    let (mut told, tags) = (Vec::new(), InfoSet::of(info).unwrap_or_default());
    for (number, (stream, origin)) in plan.streams.iter().zip(&plan.origins).enumerate() {
        let details = StreamDetails::new(stream, number, tags.get(Some(number), 0));
        let is_new = |obstacle: &Obstacle| {
            !(told.contains(obstacle) || is_oggless && matches!(obstacle, Obstacle::OtherTag(..)))
        };
        if let Some(obstacle) = ffmpeg::obstacle(stream, &details).filter(is_new) {
            let message =
                format!("stream {} ({}): {obstacle}", origin.stream, stream_title(stream));
            report(Event::notice(NoticeKind::Playback, origin.feed, message));
            told.push(obstacle);
        }
    }
}

/// After a pass: tells of a stale `DURATION` in the output's `info`, of gaps that trimming leaves, and of
/// inputs that never play together.
pub fn tell_oddities(plan: &Plan, feeds: &Feeds<'_>, info: &[Info], report: OnEvent<'_>) {
    for (packet, origin) in
        info.iter().filter_map(|packet| Some((packet, plan.origins[packet.stream?])))
    {
        let stream = &feeds.all[origin.feed].timeline.streams[origin.stream];
        (packet.chapter == 0).then(|| claims::check_duration(&packet.fields, stream, report));
    }
    for (number, origin) in plan.origins.iter().enumerate() {
        if feeds.all[origin.feed].timeline.streams[origin.stream].extent.counts_trimmed_samples {
            let message = format!(
                "stream {number} of the output has short gaps where side data trims it, as between the links of a chain; version 3 plays those samples"
            );
            report(Event::notice(NoticeKind::Stream, None, message));
        }
    }
    let period = |feed: &Feed<'_>| {
        let lasting = feed.timeline.streams.iter().filter(|stream| stream.is_awaited());
        lasting.filter_map(StreamTimeline::period).reduce(Period::union)
    };
    let ended = feeds.all.iter().filter(|feed| feed.has_ended());
    let Some(end) = ended.filter_map(|feed| Some(period(feed)?.end)).min() else { return };
    for (input, feed) in feeds.all.iter().enumerate() {
        if let Some(own) =
            period(feed).filter(|own| Pace::Copy.has_waited_enough(end, own.start, 0))
        {
            let (start, end) = (ClockTime(own.start), ClockTime(end));
            let message = format!(
                "it starts at {start}, and another input ends at {end}, so they never play together"
            );
            report(Event::notice(NoticeKind::Stream, input, message));
        }
    }
}
