//! How messages name times and streams.

use std::fmt::{self, Display};

use crate::codec::{tags, xiph};
use crate::{Class, Stream, TimeBase, Timestamp};

/// Shows a time as `H:MM:SS.mmm`.
#[derive(Clone, Copy, Debug)]
pub struct ClockTime(pub Timestamp);

impl Display for ClockTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let millis = self.0.floor_in(TimeBase::MILLISECONDS);
        let (minutes, millis) = (millis / 60_000, millis % 60_000);
        write!(f, "{}:{:02}:{:02}.{:03}", minutes / 60, minutes % 60, millis / 1000, millis % 1000)
    }
}

/// `video`, `audio`, `subtitle`, `data` or `reserved`.
pub fn class_name(class: Class) -> &'static str {
    match class {
        Class::Video(_) => "video",
        Class::Audio(_) => "audio",
        Class::Subtitle => "subtitle",
        Class::Data => "data",
        Class::Reserved(_) => "reserved",
    }
}

/// FFmpeg's name for the stream's codec.
pub fn codec_name(stream: &Stream) -> Option<&'static str> {
    let xiph = || xiph::Codec::from_tag(&stream.tag).map(|codec| codec.long_name());
    tags::codec_name(stream.class.into(), &stream.tag).map(tags::Name::as_str).or_else(xiph)
}

/// Such as `video, h264 (H264)`.
pub fn stream_title(stream: &Stream) -> String {
    let codec = codec_name(stream).unwrap_or("unknown codec");
    format!("{}, {codec} ({})", class_name(stream.class), stream.tag)
}

/// `count` and `noun`, such as "1 frame" or "2 frames".
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
