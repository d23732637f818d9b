//! Whether the streams of one file can follow those of another under one set of headers.

use super::event::{Event, NoticeKind, OnEvent};
use super::stream_timeline::StreamTimeline;
use super::words::{class_name, codec_name, counted, stream_title};
use crate::codec::{decoder_setup, tags};
use crate::{Class, Info, Stream, StreamDetails};

/// The details by which frames are shown, and which only the headers state.
const SHOWN_BY: [&str; 8] = [
    "channel_mask",
    "color_matrix",
    "full_range",
    "color_primaries",
    "color_transfer",
    "field_order",
    "rotation",
    "mirrored",
];

/// Why the frames of `second` cannot follow those of `first`, if they cannot.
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
        (first.codec_data != second.codec_data && decoder_setup(first) != decoder_setup(second))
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

/// What a file's headers say of how a stream is shown. Streams that differ in it still decode after each other.
pub struct Looks {
    /// Each by its name, with its value if the file states one.
    details: Vec<(&'static str, Option<String>)>,
    frame_rate: Option<f64>,
}

impl Looks {
    /// Of `stream`, which has this `number` and the tags `info`.
    pub fn of(stream: &Stream, number: usize, info: Option<&Info>) -> Self {
        let all = StreamDetails::new(stream, number, info);
        let shown = all.list().filter(|(name, _)| SHOWN_BY.contains(name));
        let shown = shown.map(|(name, value)| (name, value.map(|value| value.to_string())));
        let mut details: Vec<_> = shown.collect();
        // Pictures that say nothing are upright, and their pixels square.
        for (_, rotation) in details.iter_mut().filter(|(name, _)| *name == "rotation") {
            rotation.get_or_insert_with(|| "0".to_owned());
        }
        if let Class::Video(video) = stream.class {
            let shape = crate::TimeBase::new(video.sample_width.into(), video.sample_height.into());
            let shape = shape.map_or("1:1".to_owned(), |shape| shape.to_string().replace('/', ":"));
            details.push(("pixel aspect", Some(shape)));
        }
        let rate = |(pictures, seconds)| f64::from(pictures) / f64::from(seconds);
        Self { details, frame_rate: all.frame_rate.map(rate) }
    }

    /// Tells in what these looks of a later file of `input` differ from those of the `first`, which the output has.
    pub fn compare(
        &self,
        first: &Self,
        stream: &mut StreamTimeline,
        input: usize,
        report: OnEvent<'_>,
    ) {
        let Some(number) = stream.number else { return };
        let mut tell = |what: String| {
            let message = format!("stream {number} of the output {what}");
            report(Event::notice(NoticeKind::Stream, input, message));
        };
        for ((name, own), (_, first)) in self.details.iter().zip(&first.details) {
            if let Some((own, first)) = own.as_ref().zip(first.as_ref()).filter(|(a, b)| a != b) {
                let name = name.replace('_', " ");
                tell(format!(
                    "states the {name} of its first part, {first}, where this one has {own}"
                ));
            }
        }
        // One rate has several spellings, such as 24000/1001 and 2997/125.
        let differs = |(own, first): &(f64, f64)| (own / first - 1.0).abs() > 1e-4;
        if let Some((own, first)) = self.frame_rate.zip(first.frame_rate).filter(differs) {
            stream.rate_varies = true;
            tell(format!(
                "has no one frame rate: it starts with {first:.3}, and this part has {own:.3}"
            ));
        }
    }
}
