//! Which framing a stream of H.264, HEVC or AAC has. NUT has one tag for both framings of each.

use super::named::Framing;
use crate::Stream;
use crate::codec::tags::{self, Name};
use crate::codec::{aac, nal_lengths};

/// The bytes of a NAL unit's length where no global header tells.
pub(super) const USUAL_LENGTH_SIZE: u8 = 4;

/// The bytes of each NAL unit's length, if the global `header` is an `avcC` or `hvcC` record.
pub(super) fn length_size(codec: &str, header: &[u8]) -> Option<u8> {
    let stated = match (codec, header) {
        ("h264", [1, _, _, _, stated, ..]) => stated,
        // Early writers gave `hvcC` the version 0, so only a start code rules it out.
        ("hevc", [0, 0, 0 | 1, ..]) => return None,
        ("hevc", _) if header.len() > 22 => &header[21],
        _ => return None,
    };
    Some((stated & 3) + 1)
}

impl Framing {
    /// The framing that `payload`, a whole frame of `stream`, shows. It is `None` for other codecs.
    ///
    /// [`StreamDetails::framing`](super::StreamDetails::framing) goes by the global header, which can mislead: FFmpeg's
    /// filter `aac_adtstoasc` writes bare AAC without one. The header decides here only if the payload fits neither.
    pub fn of_frame(stream: &Stream, payload: &[u8]) -> Option<Self> {
        Self::of_payload(tags::stream_codec(stream), &stream.codec_data, payload)
    }

    pub(crate) fn of_payload(codec: Option<Name>, header: &[u8], payload: &[u8]) -> Option<Self> {
        let codec = codec?.as_str();
        let implied = Self::of_header(codec, header)?;
        if payload.is_empty() {
            return Some(implied);
        }
        if codec == "aac" {
            let is_adts = payload.first_chunk().and_then(aac::parse_adts).is_some();
            return Some(if is_adts { Self::Adts } else { Self::Bare });
        }
        let size = length_size(codec, header).unwrap_or(USUAL_LENGTH_SIZE);
        Some(
            match (nal_lengths::has_start_code(payload), nal_lengths::add_up(payload, size.into()))
            {
                (true, false) => Self::AnnexB,
                (false, true) => Self::Lengths,
                _ => implied,
            },
        )
    }

    pub(super) fn of_header(codec: &str, header: &[u8]) -> Option<Self> {
        match codec {
            "h264" | "hevc" if length_size(codec, header).is_some() => Some(Self::Lengths),
            "h264" | "hevc" => Some(Self::AnnexB),
            // An `AudioSpecificConfig` has two bytes at least.
            "aac" if header.len() >= 2 => Some(Self::Bare),
            "aac" => Some(Self::Adts),
            _ => None,
        }
    }

    /// Whether both are framings of AAC, or both of H.264 and HEVC.
    pub(super) fn can_replace(self, other: Self) -> bool {
        let is_of_aac = |framing| matches!(framing, Self::Adts | Self::Bare);
        is_of_aac(self) == is_of_aac(other)
    }
}
