//! Which streams are the sound and the moving pictures of a file.
//!
//! No container that is read marks a stream as a cover, and FFmpeg stores one as video with a single frame.

use crate::codec::tags::{self, Name};
use crate::{Buf, Class, Heap, Info, Result, Stream, TimeBase};

/// The frame rate that FFmpeg states for an attached picture.
const ATTACHED_RATE: u32 = 90_000;
/// The same after FFmpeg has encoded the picture as MPEG-4, which is its default for NUT.
const REENCODED_RATE: u32 = 65_535;
/// A cover that is no attached picture states an ordinary rate of video.
const SLOWEST_COVER_RATE: u32 = 10;
const STILL_CODECS: [&str; 7] = ["bmp", "gif", "jpegxl", "mjpeg", "png", "tiff", "webp"];

/// What a container tells of how many frames a stream has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FrameCount {
    Unknown,
    /// It has one keyframe, or is over almost at once.
    Few,
    One,
}

/// Whether each of `streams` is audio, or video other than a cover.
pub fn among(
    streams: &[Stream],
    info: &[Info],
    count_of: impl Fn(usize) -> FrameCount,
    heap: Heap,
) -> Result<Buf<bool>> {
    let mut periods = Buf::filled(heap, streams.len(), None)?;
    for info in info.iter().filter(|info| info.chapter == 0) {
        if let Some(period) = info.stream.and_then(|stream| periods.get_mut(stream)) {
            *period = info.fields.frame_period();
        }
    }
    let counts = streams.iter().enumerate().map(|(number, stream)| match stream.class {
        Class::Video(_) => !is_cover(stream, periods[number], count_of(number)),
        class => matches!(class, Class::Audio(_)),
    });
    Buf::collect(heap, counts)
}

/// Video of an unknown rate states the rates of a cover too, so a rate alone proves nothing.
fn is_cover(stream: &Stream, period: Option<TimeBase>, count: FrameCount) -> bool {
    let is_still = || {
        tags::stream_codec(stream)
            .map(Name::as_str)
            .is_some_and(|codec| STILL_CODECS.contains(&codec))
    };
    // The index of a small file may list only the first slide.
    let is_slideshow =
        period.is_some_and(|period| period.den() / period.num() < SLOWEST_COVER_RATE);
    match period.filter(|period| period.num() == 1).map(TimeBase::den) {
        _ if count == FrameCount::One => true,
        Some(REENCODED_RATE) => count == FrameCount::Few,
        Some(ATTACHED_RATE) => is_still(),
        _ => count == FrameCount::Few && !is_slideshow && is_still(),
    }
}
