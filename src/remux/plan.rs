//! Which streams the output has, and in what form.

use std::collections::BTreeSet;

use super::error::{Error, Result};
use super::event::{Event, NoticeKind, Report};
use super::options::{Container, Options, Pick, Selector};
use super::words::{class_name, codec_name, counted, stream_title};
use crate::codec::tags;
use crate::codec::xiph::{self, Codec, Convention};
use crate::{Class, Fields, Heap, Stream, Tag};

/// A stream of a feed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    pub feed: usize,
    pub stream: usize,
}

pub struct Plan {
    pub streams: Vec<Stream>,
    /// Where each of `streams` comes from.
    pub origins: Vec<Origin>,
    /// For each of `streams`: the comments that were taken out of its global header, so that edits can reach them.
    pub comments: Vec<Fields>,
}

impl Plan {
    /// `offered` has the streams of each input.
    pub fn new(offered: &[&[Stream]], options: &Options, report: Report<'_>) -> Result<Self> {
        let (feeds, sequel) = offered.split_at(options.feed_count(offered.len()));
        for (input, streams) in (1..).zip(sequel) {
            if let Some(difference) = difference(offered[0], streams) {
                return Err(Error::StreamsDiffer { input, difference });
            }
        }
        let mut plan = Self { streams: Vec::new(), origins: Vec::new(), comments: Vec::new() };
        for origin in select(feeds, &options.streams)? {
            let mut stream = feeds[origin.feed][origin.stream].copy_to(Heap::GLOBAL)?;
            let title = stream_title(&stream);
            let mut tell = |news: &str| {
                let message = format!("stream {} ({title}) {news}", origin.stream);
                report(Event::notice(NoticeKind::Stream, Some(origin.feed), message));
            };
            if matches!(stream.class, Class::Reserved(_)) {
                tell("is left out: the specification reserves its class");
                continue;
            }
            mend_tag(&mut stream, options.xiph, &mut tell);
            let mut comments = Fields::default();
            if options.no_tags || !options.tags.is_empty() {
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
            if let Some(reason) = why_unfit(&stream, options.container) {
                return Err(Error::Unfit {
                    input: origin.feed,
                    stream: origin.stream,
                    title,
                    reason,
                });
            }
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

    /// For each of the `count` streams of `feed`, its number in the output.
    pub fn routes(&self, feed: usize, count: usize) -> Vec<Option<usize>> {
        let mut routes = vec![None; count];
        for (number, origin) in
            self.origins.iter().enumerate().filter(|(_, origin)| origin.feed == feed)
        {
            routes[origin.stream] = Some(number);
        }
        routes
    }
}

fn select(offered: &[&[Stream]], selectors: &[Selector]) -> Result<Vec<Origin>> {
    let of_feed = |feed: usize| (0..offered[feed].len()).map(move |stream| Origin { feed, stream });
    let all: Vec<_> = (0..offered.len()).flat_map(of_feed).collect();
    if selectors.is_empty() {
        return Ok(all);
    }
    let (mut chosen, mut seen) = (Vec::new(), BTreeSet::new());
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

/// Why the frames of `second` cannot follow those of `first` under one set of headers, if they cannot.
pub fn difference(first: &[Stream], second: &[Stream]) -> Option<String> {
    if first.len() != second.len() {
        let has = counted(second.len() as u64, "stream");
        return Some(format!("it has {has}, where the first input has {}", first.len()));
    }
    first.iter().zip(second).enumerate().find_map(|(number, (first, second))| {
        let title = stream_title(second);
        let [ours, theirs] = [second, first].map(format_of);
        if ours != theirs {
            return Some(format!("stream {number} is {ours}, where the first input has {theirs}"));
        }
        let advice = "encode both with the same encoder and settings";
        (decoder_setup(first) != decoder_setup(second))
            .then(|| format!("stream {number} ({title}) has another global header than in the first input; {advice}"))
    })
}

/// What a decoder is set up with, in words, apart from the global header.
fn format_of(stream: &Stream) -> String {
    let codec = codec_name(stream).map_or_else(|| stream.tag.to_string(), str::to_owned);
    let details = match stream.class {
        Class::Video(video) if codec == "rawvideo" => {
            let pixels = tags::pixel_format_name(&stream.tag)
                .map_or_else(|| stream.tag.to_string(), |name| name.to_string());
            format!(", {}x{}, {pixels}", video.width, video.height)
        }
        Class::Video(video) => format!(", {}x{}", video.width, video.height),
        Class::Audio(audio) => {
            let rate = f64::from(audio.rate_num) / f64::from(audio.rate_den);
            format!(", {rate} Hz, {}", counted(audio.channels.into(), "channel"))
        }
        _ => String::new(),
    };
    format!("{}, {codec}{details}", class_name(stream.class))
}

/// The global header, without what differs from one recording to the next and means nothing to a decoder.
fn decoder_setup(stream: &Stream) -> Option<Vec<u8>> {
    let mut bare = stream.copy_to(Heap::GLOBAL).ok()?;
    // A header that cannot be parsed is compared as it is.
    _ = xiph::convert(&mut bare, Convention::Ffmpeg).and_then(|()| xiph::take_comments(&mut bare));
    let mut setup = bare.codec_data.to_vec();
    match Codec::from_tag(&bare.tag) {
        // The samples to skip at the start, and the rate before encoding.
        Some(Codec::Opus) if setup.len() >= 16 => setup[10..16].fill(0),
        // STREAMINFO has the sizes of frames, and after the sample format the length and the MD5 of the sound.
        Some(Codec::Flac) if setup.len() == 34 => {
            setup = [&setup[2..4], &setup[10..13], &[setup[13] >> 4]].concat()
        }
        _ => {}
    }
    Some(setup)
}

fn why_unfit(stream: &Stream, container: Container) -> Option<&'static str> {
    let (fits, reason) = match (container, stream.class) {
        (_, Class::Video(video)) if video.width == 0 || video.height == 0 => {
            (false, "its width or height is 0")
        }
        (_, Class::Audio(audio))
            if audio.channels == 0 || audio.rate_num == 0 || audio.rate_den == 0 =>
        {
            (false, "its sample rate or number of channels is 0")
        }
        (Container::Nut, _) => return None,
        #[cfg(feature = "draft2004")]
        (Container::Draft2004, _) => (
            crate::formats::draft2004::can_store(stream),
            "the 2004 draft holds only video, audio and subtitles",
        ),
        #[cfg(feature = "ogg")]
        (Container::Ogg, _) => (
            crate::formats::ogg::can_store(stream),
            "Ogg takes only Vorbis, Theora, FLAC, Speex and Opus, with their headers",
        ),
        #[cfg(feature = "realmedia")]
        (Container::RealMedia, _) => (
            crate::formats::realmedia::can_store(stream),
            "RealMedia takes only RealVideo, AC-3, AAC, RealAudio 14.4 and RealAudio Lossless",
        ),
    };
    (!fits).then_some(reason)
}
