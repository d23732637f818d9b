//! The speakers that a codec assigns to its channels, as the bits of WAVE's `dwChannelMask`.

use crate::codec::aac;

/// By the number of channels less one (Vorbis I, 4.3.9). Opus takes the same.
const VORBIS: [u64; 8] = [0x4, 0x3, 0x7, 0x33, 0x37, 0x3F, 0x70F, 0x63F];
/// RFC 9639, 9.1.3. The surround pair of five or six channels is at the sides, as FFmpeg has it.
const FLAC: [u64; 8] = [0x4, 0x3, 0x7, 0x33, 0x607, 0x60F, 0x70F, 0x63F];
/// By `channelConfiguration`. Number 7 is plain 7.1, which is what encoders use it for.
const AAC: [u64; 13] = [0, 0x4, 0x3, 0x7, 0x107, 0x37, 0x3F, 0x63F, 0, 0, 0, 0x13F, 0x63F];
/// Where Opus's header has its channel mapping family.
const OPUS_FAMILY: usize = 18;

/// The mask that `codec` and its global `header` give to `channels` channels.
pub fn mask(codec: &str, header: &[u8], channels: u32) -> Option<u64> {
    let index = (channels as usize).checked_sub(1)?;
    match codec {
        "vorbis" => VORBIS.get(index),
        "opus" if matches!(header.get(OPUS_FAMILY), None | Some(0 | 1)) => VORBIS.get(index),
        "flac" => FLAC.get(index),
        "aac" if channels > 2 => AAC.get(usize::from(aac::Config::parse(header)?.channel_layout)),
        "aac" | "mp2" | "mp3" | "speex" => VORBIS[..2].get(index),
        _ => None,
    }
    .copied()
}
