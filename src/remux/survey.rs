//! What one reading of a whole input tells.

use super::error::Result;
use super::event::{Event, Summary};
use super::feed::{Fed, Feed, Feeds, Settings};
use super::file_reader::FileReader;
use super::input::Input;
use super::patience::Pace;
use super::plan::Offer;
use super::stream_timeline::StreamTimeline;
use crate::formats::Format;
use crate::{Info, Stream, TimeBase, Timestamp};

/// From the start of a first frame to the end of a last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period {
    /// The lowest pts.
    pub start: Timestamp,
    /// Where the last frame ends: by an EOR frame, by its codec, or else as long after it as the frame before is.
    pub end: Timestamp,
}

impl Period {
    /// Its length: exact if both ends have the same time base, and else in microseconds.
    pub fn duration(self) -> Timestamp {
        let fine = TimeBase::new(1, 1_000_000).unwrap_or(TimeBase::MILLISECONDS);
        let base = if self.start.base == self.end.base { self.end.base } else { fine };
        base.at(self.end.floor_in(base).saturating_sub(self.start.floor_in(base)))
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// How many of `count` there are in a second.
    pub fn rate(self, count: u64) -> Option<f64> {
        (self.duration().ticks > 0).then(|| count as f64 / self.duration().seconds())
    }
}

/// The sums over the frames of a stream. An EOR frame counts only for the period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StreamTotals {
    /// The frames.
    pub frames: u64,
    /// The keyframes among them.
    pub keyframes: u64,
    /// The bytes of their payloads.
    pub bytes: u64,
    /// The time that they cover.
    pub period: Option<Period>,
}

/// An input as a remux of it would be: joined files count as one, and frames that are proved false do not count.
#[derive(Debug)]
#[non_exhaustive]
pub struct Survey {
    /// The container.
    pub format: Option<Format>,
    /// NUT's version.
    pub version: Option<u64>,
    /// Whether NUT has a usable index. A pipe does not tell.
    pub has_index: Option<bool>,
    /// The streams.
    pub streams: Vec<Stream>,
    /// For each stream.
    pub totals: Vec<StreamTotals>,
    /// The tags and chapters, with those from mid-stream.
    pub info: Vec<Info>,
    /// How many recordings follow each other.
    pub recordings: u64,
    /// The places at which input was passed over.
    pub losses: u64,
    /// The bytes in those places.
    pub lost_bytes: u64,
}

impl Survey {
    /// The time that all streams cover.
    pub fn period(&self) -> Option<Period> {
        self.totals.iter().filter_map(|totals| totals.period).reduce(Period::union)
    }
}

/// Reads `input` to its end, and calls `on_event` with the losses and notices on the way.
pub fn survey(input: &Input, mut on_event: impl FnMut(Event<'_>)) -> Result<Survey> {
    let file = FileReader::open(input, 0, 0)?;
    let Offer { format, streams, .. } = Offer::of(&file)?;
    let version = file.nut().map(|nut| nut.version());
    let has_index = file.nut().filter(|_| input.is_file()).map(|_| file.has_index);
    let timelines = streams
        .iter()
        .enumerate()
        .map(|(number, stream)| StreamTimeline::new(stream, Some(number), version == Some(4)));
    let timelines = timelines.collect::<crate::Result<_>>()?;
    let settings = Settings { pace: Pace::Copy, salvage: false };
    let mut feeds = Feeds::new(vec![Feed::new(
        std::slice::from_ref(input),
        file,
        Vec::new(),
        timelines,
        settings,
    )?]);

    let (mut recordings, mut summary) = (1, Summary::default());
    let mut report = |event: Event<'_>| {
        recordings += u64::from(matches!(event, Event::Join(_)));
        summary.count(&event);
        on_event(event);
    };
    let mut totals = vec![StreamTotals::default(); streams.len()];
    loop {
        match feeds.next(&mut report)? {
            Fed::Frame(frame) if !frame.eor => {
                let totals = &mut totals[frame.stream];
                totals.frames += 1;
                totals.keyframes += u64::from(frame.key);
                totals.bytes += frame.data.len() as u64;
                feeds.pool.put(frame);
            }
            Fed::End => break,
            _ => {}
        }
    }
    let feed = feeds.all.remove(0);
    totals
        .iter_mut()
        .zip(&feed.timeline.streams)
        .for_each(|(totals, stream)| totals.period = stream.period());
    let (info, Summary { losses, lost_bytes, .. }) = (feed.info.set.into_packets(), summary);
    Ok(Survey { format, version, has_index, streams, totals, info, recordings, losses, lost_bytes })
}
