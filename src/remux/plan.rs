//! Which streams the output has, and in what form.

use std::collections::BTreeMap;

use super::error::{Error, Result};
use super::event::{Event, NoticeKind};
use super::file_reader::FileReader;
use super::likeness::difference;
use super::options::{Options, Pick, Selector};
use super::words::{class_name, stream_title};
use crate::codec::xiph::{self, Convention};
use crate::formats::Format;
use crate::{Class, Demux, Fields, Heap, Stream, Tag};

/// What the headers of an input tell.
pub struct Offer {
    pub format: Option<Format>,
    pub streams: Vec<Stream>,
    pub has_chapters: bool,
    /// For NUT version 4: whether it has broadcast timestamps.
    pub is_broadcast_v4: Option<bool>,
}

impl Offer {
    pub fn of(file: &FileReader) -> crate::Result<Self> {
        let streams = file.reader.streams().iter().map(|stream| stream.copy_to(Heap::GLOBAL));
        Ok(Self {
            format: file.reader.format(),
            streams: streams.collect::<crate::Result<_>>()?,
            has_chapters: file.info.packets().iter().any(|info| info.chapter != 0),
            is_broadcast_v4: file
                .nut()
                .filter(|nut| nut.version() == 4)
                .map(|nut| nut.is_broadcast()),
        })
    }

    /// Whether its reader gives the comments of a global header as info too, so that a copy would have them twice.
    fn repeats_comments(&self) -> bool {
        #[cfg(feature = "ogg")]
        return self.format == Some(Format::Ogg);
        #[cfg(not(feature = "ogg"))]
        false
    }
}

/// A stream of a feed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    pub feed: usize,
    pub stream: usize,
}

#[derive(Default)]
pub struct Plan {
    pub streams: Vec<Stream>,
    /// Where each of `streams` comes from.
    pub origins: Vec<Origin>,
    numbers: BTreeMap<Origin, usize>,
    /// For each of `streams`: the comments that were taken out of its global header, so that edits can reach them.
    pub comments: Vec<Fields>,
}

impl Plan {
    /// The plan for inputs with these `offers`. It adds to `notices`.
    pub fn new(
        offers: &[Offer],
        options: &Options,
        notices: &mut Vec<Event<'static>>,
    ) -> Result<Self> {
        let offered: Vec<_> = offers.iter().map(|offer| &offer.streams[..]).collect();
        let (feeds, sequel) = offered.split_at(options.feed_count(offered.len()));
        for (input, streams) in (1..).zip(sequel) {
            if let Some(difference) = difference(offered[0], streams) {
                return Err(Error::StreamsDiffer { input, difference });
            }
        }
        let mut plan = Self::default();
        for origin in select(feeds, &options.streams)? {
            let mut stream = feeds[origin.feed][origin.stream].copy_to(Heap::GLOBAL)?;
            let title = stream_title(&stream);
            let mut tell = |news: &str| {
                let message = format!("stream {} ({title}) {news}", origin.stream);
                notices.push(Event::notice(NoticeKind::Stream, origin.feed, message));
            };
            if matches!(stream.class, Class::Reserved(_)) {
                tell("is left out: the specification reserves its class");
                continue;
            }
            mend_tag(&mut stream, options.xiph, &mut tell);
            let mut comments = Fields::default();
            if offers[origin.feed].repeats_comments() {
                // This cannot fail, since the reader has parsed the same header.
                _ = xiph::take_comments(&mut stream);
            } else if options.no_tags || !options.tags.is_empty() {
                match xiph::take_comments(&mut stream) {
                    Ok(taken) => comments = taken,
                    Err(error) => {
                        tell(&format!("keeps any comments in its global header: {error}"))
                    }
                }
            }
            if !sequel.is_empty() {
                fit_sequel(&mut stream, sequel.iter().map(|streams| &streams[origin.stream]));
            }
            if let Some(reason) = options.container.why_unfit(&stream) {
                return Err(Error::Unfit {
                    input: origin.feed,
                    stream: origin.stream,
                    title,
                    reason,
                });
            }
            plan.numbers.insert(origin, plan.streams.len());
            plan.streams.push(stream);
            plan.origins.push(origin);
            plan.comments.push(comments);
        }
        let beyond = options
            .tags
            .iter()
            .filter_map(|edit| edit.stream)
            .find(|&stream| stream >= plan.streams.len());
        match beyond {
            _ if plan.streams.is_empty() => Err(Error::NoStreams),
            Some(stream) => Err(Error::NoStreamForTag { stream }),
            None => Ok(plan),
        }
    }

    /// The number that `stream` of `feed` has in the output.
    pub fn number_of(&self, feed: usize, stream: usize) -> Option<usize> {
        self.numbers.get(&Origin { feed, stream }).copied()
    }
}

fn select(offered: &[&[Stream]], selectors: &[Selector]) -> Result<Vec<Origin>> {
    let of_feed = |feed: usize| (0..offered[feed].len()).map(move |stream| Origin { feed, stream });
    let all: Vec<_> = (0..offered.len()).flat_map(of_feed).collect();
    if selectors.is_empty() {
        return Ok(all);
    }
    let (mut chosen, mut seen) = (Vec::new(), std::collections::BTreeSet::new());
    for (selector, Selector { input, pick }) in selectors.iter().enumerate() {
        let candidates = all.iter().filter(|origin| input.is_none_or(|input| input == origin.feed));
        let is_picked = |&(number, origin): &(usize, &Origin)| match *pick {
            Pick::Number(wanted) => wanted == number,
            Pick::Class(name) => name == class_name(offered[origin.feed][origin.stream].class),
        };
        let picked: Vec<_> =
            candidates.enumerate().filter(is_picked).map(|(_, origin)| *origin).collect();
        if picked.is_empty() {
            return Err(Error::NoMatch { selector, streams: all.len() });
        }
        chosen.extend(picked.into_iter().filter(|origin| seen.insert(*origin)));
    }
    Ok(chosen)
}

/// Gives the stream a tag that NUT can store, in the Xiph convention that was asked for.
fn mend_tag(stream: &mut Stream, convention: Option<Convention>, tell: &mut dyn FnMut(&str)) {
    let has_valid_tag = |stream: &Stream| matches!(stream.tag.len(), 2 | 4);
    let convention = convention.or((!has_valid_tag(stream)).then_some(Convention::Ffmpeg));
    if let Some(Err(error)) = convention.map(|convention| xiph::convert(stream, convention)) {
        tell(&format!("keeps its tag and global header: {error}"));
    }
    if !has_valid_tag(stream) {
        let padded = [&stream.tag[..], &[0; 4]].concat();
        stream.tag = Tag::new(&padded[..4]);
        tell(&format!("gets the tag {}, since a tag has 2 or 4 bytes", stream.tag));
    }
}

/// Gives `stream` a header that also suits the same stream of the `later` inputs.
fn fit_sequel<'a>(stream: &mut Stream, later: impl Iterator<Item = &'a Stream>) {
    let own_base = stream.time_base;
    for other in later {
        stream.decode_delay = stream.decode_delay.max(other.decode_delay);
        stream.time_base = stream.time_base.common(other.time_base);
    }
    stream.fixed_fps &= stream.time_base == own_base;
}
