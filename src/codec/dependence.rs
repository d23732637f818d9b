//! How the frames of a codec depend on each other.

use super::{aac, tags};
use crate::{Class, Stream};

/// Video codecs that have no prediction between pictures.
const INTRA_ONLY: &str = "\
    012v 8bps aic amv apv asv1 asv2 aura aura2 avrn avrp avui cfhd cljr cllc cyuv dnxhd dpx dvvideo dxtory dxv exr \
    ffvhuff frwu hap hq_hqa hqx huffyuv hymt jpeg2000 jpegls lagarith lead loco m101 magicyuv media100 mjpeg \
    mjpegb mszh mvha notchlc pixlet prores prores_raw prosumer qdraw r10k r210 rawvideo rtv1 sgi sgirle sheervideo \
    sp5x speedhq targa tiff truemotion2rt utvideo v210 v410 vble vcr1 vixl vmix wnv1 xface y41p ylc yuv4 zlib";

/// Video codecs whose packets can be out of presentation order. VP9 and AV1 hide their reordering within packets.
const REORDERING: &str = "avs2 avs3 cavs dirac evc h263 h263i h264 hevc mpeg1video mpeg2video mpeg4 rv20 rv30 \
    rv40 rv60 svq3 vc1 vvc wmv3";

fn lists(list: &str, codec: tags::Name) -> bool {
    list.split(' ').any(|name| name == codec.as_str())
}

/// Whether decoding can start at any frame of `stream`, whatever the frame's keyframe flag says.
///
/// That holds for raw video, intra-only video codecs, and audio other than xHE-AAC. A transform codec
/// such as AAC or Opus takes a few frames to settle, as it does after a frame that is marked. An unknown codec gives
/// `false`.
pub fn frames_stand_alone(stream: &Stream) -> bool {
    let Some(codec) = tags::stream_codec(stream) else { return false };
    match (stream.class, codec.as_str()) {
        // CorePNG stores differences between pictures.
        (Class::Video(_), "png") => !stream.tag.eq_ignore_ascii_case(b"PNG1"),
        (Class::Video(_), _) => lists(INTRA_ONLY, codec),
        (Class::Audio(_), "aac") => {
            aac::Config::parse(&stream.codec_data).is_none_or(|config| !config.is_usac)
        }
        (Class::Audio(_), _) => true,
        _ => false,
    }
}

/// Whether `stream` is video whose codec can store pictures out of presentation order. An unknown codec may.
pub fn can_reorder(stream: &Stream) -> bool {
    matches!(stream.class, Class::Video(_))
        && tags::stream_codec(stream).is_none_or(|codec| lists(REORDERING, codec))
}
