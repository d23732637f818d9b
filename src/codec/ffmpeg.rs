//! Which streams FFmpeg cannot play from a NUT file, and why.

use std::fmt;

use super::details::StreamDetails;
use super::raw::PictureLayout;
use super::tags::{self, Kind, Name};
use crate::{Class, Stream, Tag};

/// The block size of Sipro at 5 kbit/s, which FFmpeg's decoder assumes when it is told none.
pub(crate) const ASSUMED_SIPRO_BLOCK: u32 = 37;
/// The block size that FFmpeg's decoder of Microsoft's GSM assumes.
const ASSUMED_GSM_BLOCK: u32 = 65;

/// Why FFmpeg 9 cannot play a stream from NUT. As text it is a whole sentence that also says what does play it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The tag is of no codec that FFmpeg or this library knows.
    UnknownTag(Tag),
    /// FFmpeg reads the codec in NUT only under this other tag.
    OtherTag(Name, Tag),
    /// FFmpeg has no tag for the codec in NUT, but plays it when its command line names the decoder.
    NoTag(Name, Kind),
    /// The decoder needs the block size, which FFmpeg does not read from NUT.
    NeedsBlockSize(Name),
    /// The decoder needs the bits of a sample or a pixel, which FFmpeg does not read from NUT.
    NeedsBitsPerSample(Name),
    /// The decoder needs a palette, which FFmpeg does not read from NUT's headers.
    NeedsPalette(Name),
}

/// What keeps FFmpeg 9 from playing `stream` out of a NUT file, if anything is known to. A data stream has nothing to
/// play.
///
/// ```
/// use nut::codec::{StreamDetails, ffmpeg};
///
/// let stream = nut::Stream::video(b"RV30", nut::TimeBase::MILLISECONDS, 320, 240);
/// let obstacle = ffmpeg::obstacle(&stream, &StreamDetails::new(&stream, 0, [])).unwrap();
/// assert!(obstacle.to_string().contains("-c:v rv30"));
/// ```
pub fn obstacle(stream: &Stream, details: &StreamDetails<'_>) -> Option<Obstacle> {
    if matches!(stream.class, Class::Data | Class::Reserved(_)) {
        return None;
    }
    let Some(codec) = details.codec else { return Some(Obstacle::UnknownTag(stream.tag)) };
    let kind = Kind::from(stream.class);
    missing_parameter(stream, codec, details).or_else(|| {
        match tags::ffmpeg_tag(kind, &stream.tag) {
            None => Some(Obstacle::NoTag(codec, kind)),
            Some(tag) => (tag != stream.tag).then_some(Obstacle::OtherTag(codec, tag)),
        }
    })
}

fn missing_parameter(
    stream: &Stream,
    codec: Name,
    details: &StreamDetails<'_>,
) -> Option<Obstacle> {
    use Obstacle::*;
    let (block, bits) = (details.block_size, details.bits_per_sample);
    let needs = match codec.as_str() {
        "atrac3" | "cook" | "ra_288" => NeedsBlockSize,
        "wmalossless" | "wmapro" | "wmav1" | "wmav2" | "wmavoice" => NeedsBlockSize,
        "sipr" if block != Some(ASSUMED_SIPRO_BLOCK) => NeedsBlockSize,
        "gsm_ms" if block.is_some_and(|block| block != ASSUMED_GSM_BLOCK) => NeedsBlockSize,
        "8bps" | "aasc" | "cscd" | "fmvc" | "mscc" | "msrle" | "qtrle" | "scpr" | "srgc" => {
            NeedsBitsPerSample
        }
        "tscc" | "vmnc" | "wcmv" | "adpcm_g726" => NeedsBitsPerSample,
        "rscc" if stream.tag.eq_ignore_ascii_case(b"RSCC") => NeedsBitsPerSample,
        // The first version of HuffYUV has no global header, which would state the depth.
        "huffyuv" if stream.codec_data.is_empty() => NeedsBitsPerSample,
        "adpcm_ima_wav" if bits.is_some_and(|bits| bits != 4) => NeedsBitsPerSample,
        "rawvideo" if PictureLayout::of(stream).is_none() && !stream.tag.starts_with(b"AV") => {
            NeedsBitsPerSample
        }
        "cinepak" | "msvideo1" if bits == Some(8) => NeedsPalette,
        "qpeg" | "smc" => NeedsPalette,
        _ => return None,
    };
    Some(needs(codec))
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (codec, missing) = match *self {
            Self::UnknownTag(tag) => {
                return write!(
                    f,
                    "FFmpeg does not know the tag {tag} in NUT, and will not play it"
                );
            }
            Self::OtherTag(codec, tag) => {
                return write!(
                    f,
                    "FFmpeg plays {codec} from NUT only under the tag {tag}; nutplay plays it as it is"
                );
            }
            Self::NoTag(codec, kind) => {
                let option = match kind {
                    Kind::Video => 'v',
                    Kind::Audio => 'a',
                    Kind::Subtitle | Kind::Data => 's',
                };
                return write!(
                    f,
                    "FFmpeg has no tag for {codec} in NUT, and plays it only with -c:{option} {codec} before its -i"
                );
            }
            Self::NeedsBlockSize(codec) => (codec, "block size"),
            Self::NeedsBitsPerSample(codec) => (codec, "bits a sample"),
            Self::NeedsPalette(codec) => (codec, "palette"),
        };
        write!(
            f,
            "FFmpeg cannot play {codec} from NUT, as it does not read the {missing}; nutplay and other players that \
             take libnut's stream details can"
        )
    }
}
