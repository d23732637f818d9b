//! Which streams the output has, and in what form.

use anyhow::{Result, bail, ensure};
use nut::codec::xiph::{self, Convention};
use nut::formats::{draft2004, ogg, realmedia};
use nut::{Class, Heap, Stream, Tag};

use crate::cli::{Container, Pick, Selector};
use crate::console::warn;
use crate::input::Input;
use crate::text::{class_name, counted, stream_title};

/// A stream of an input.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    pub input: usize,
    pub stream: usize,
}

pub struct Plan {
    pub streams: Vec<Stream>,
    /// Where each of `streams` comes from.
    pub origins: Vec<Origin>,
}

impl Plan {
    /// `offered` has the streams of each input. With no `convention`, Xiph streams stay as they are.
    pub fn new(
        inputs: &[Input],
        offered: &[&[Stream]],
        selectors: &[Selector],
        container: Container,
        convention: Option<Convention>,
    ) -> Result<Self> {
        let mut plan = Self { streams: Vec::new(), origins: Vec::new() };
        for origin in select(offered, selectors)? {
            let mut stream = offered[origin.input][origin.stream].copy_to(Heap::GLOBAL)?;
            let title = format!(
                "{}: stream {} ({})",
                inputs[origin.input].name,
                origin.stream,
                stream_title(&stream)
            );
            if matches!(stream.class, Class::Reserved(_)) {
                warn(format_args!("{title} is left out: the specification reserves its class"));
                continue;
            }
            mend_tag(&mut stream, convention, &title);
            if let Some(reason) = why_unfit(&stream, container) {
                bail!(
                    "{title} cannot be written: {reason}. `nuttool convert --streams` can leave it out"
                );
            }
            plan.streams.push(stream);
            plan.origins.push(origin);
        }
        ensure!(!plan.streams.is_empty(), "there is no stream to write");
        Ok(plan)
    }

    /// For each of the `count` streams of `input`, its number in the output.
    pub fn routes(&self, input: usize, count: usize) -> Vec<Option<usize>> {
        let mut routes = vec![None; count];
        for (number, origin) in
            self.origins.iter().enumerate().filter(|(_, origin)| origin.input == input)
        {
            routes[origin.stream] = Some(number);
        }
        routes
    }
}

fn select(offered: &[&[Stream]], selectors: &[Selector]) -> Result<Vec<Origin>> {
    let of_input =
        |input: usize| (0..offered[input].len()).map(move |stream| Origin { input, stream });
    let all: Vec<_> = (0..offered.len()).flat_map(of_input).collect();
    if selectors.is_empty() {
        return Ok(all);
    }
    let (mut chosen, mut seen) = (Vec::new(), std::collections::BTreeSet::new());
    for Selector { input, pick, text } in selectors {
        let candidates =
            all.iter().filter(|origin| input.is_none_or(|input| input == origin.input));
        let is_picked = |&(number, origin): &(usize, &Origin)| match *pick {
            Pick::Number(wanted) => wanted == number,
            Pick::Class(name) => name == class_name(offered[origin.input][origin.stream].class),
        };
        let picked: Vec<_> =
            candidates.enumerate().filter(is_picked).map(|(_, origin)| *origin).collect();
        ensure!(
            !picked.is_empty(),
            "--streams {text} matches nothing among {} of {}; numbers start at 0, and `nuttool info` lists them",
            counted(all.len() as u64, "stream"),
            counted(offered.len() as u64, "input"),
        );
        chosen.extend(picked.into_iter().filter(|origin| seen.insert(*origin)));
    }
    Ok(chosen)
}

/// Gives the stream a tag that NUT can store, in the Xiph convention that was asked for.
fn mend_tag(stream: &mut Stream, convention: Option<Convention>, title: &str) {
    let has_valid_tag = |stream: &Stream| matches!(stream.tag.len(), 2 | 4);
    let convention = convention.or((!has_valid_tag(stream)).then_some(Convention::Ffmpeg));
    if let Some(Err(error)) = convention.map(|convention| xiph::convert(stream, convention)) {
        warn(format_args!("{title} keeps its tag and global header: {error}"));
    }
    if !has_valid_tag(stream) {
        let padded = [&stream.tag[..], &[0; 4]].concat();
        stream.tag = Tag::new(&padded[..4]);
        warn(format_args!("{title} gets the tag {}, since a tag has 2 or 4 bytes", stream.tag));
    }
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
        (Container::Nut2004, _) => {
            (draft2004::can_store(stream), "the 2004 draft holds only video, audio and subtitles")
        }
        (Container::Ogg, _) => (
            ogg::can_store(stream),
            "Ogg takes only Vorbis, Theora, FLAC, Speex and Opus, with their headers",
        ),
        (Container::RealMedia, _) => (
            realmedia::can_store(stream),
            "RealMedia takes only RealVideo, AC-3, AAC, RealAudio 14.4 and RealAudio Lossless",
        ),
    };
    (!fits).then_some(reason)
}
