//! What a decoder takes from a global header. Two streams that agree in it can be joined.

use super::flac::Flac;
use super::picture::nal::take_counted;
use super::picture::start_codes::units;
use super::tags;
use super::xiph::{self, Codec, Convention};
use crate::{Heap, Stream};

/// The global header of `stream` without the encoder's comments, and without the totals of one recording.
/// A header that cannot be parsed is given as it is.
pub(crate) fn decoder_setup(stream: &Stream) -> Vec<u8> {
    let header = &stream.codec_data[..];
    let is_mpeg_user_data = |unit: &[u8]| unit.first() == Some(&0xB2);
    let is_h264_sei = |unit: &[u8]| unit.first().is_some_and(|first| first & 31 == 6);
    let is_hevc_sei = |unit: &[u8]| matches!(unit.first().map(|first| first >> 1), Some(39 | 40));
    let setup = match (tags::stream_codec(stream).map(tags::Name::as_str), header) {
        _ if Codec::from_tag(&stream.tag).is_some() => xiph_setup(stream),
        (Some("mpeg1video" | "mpeg2video" | "mpeg4"), _) => {
            without_units(header, is_mpeg_user_data)
        }
        (Some("h264"), [0, ..]) => without_units(header, is_h264_sei),
        (Some("hevc"), [0, 0, ..]) => without_units(header, is_hevc_sei),
        (Some("hevc"), _) => without_hevc_arrays(header, is_hevc_sei),
        (Some("ass" | "ssa"), _) => {
            let lines = header.split_inclusive(|&byte| byte == b'\n');
            Some(lines.filter(|line| !line.starts_with(b";")).flatten().copied().collect())
        }
        _ => None,
    };
    setup.unwrap_or_else(|| header.to_vec())
}

/// A header of units behind start codes, without those that `is_comment` picks.
fn without_units(header: &[u8], is_comment: impl Fn(&[u8]) -> bool) -> Option<Vec<u8>> {
    let starts: Vec<_> = units(header).map(|(at, _)| at).chain([header.len()]).collect();
    let mut setup = header[..starts[0]].to_vec();
    for pair in starts.windows(2) {
        let unit = &header[pair[0]..pair[1]];
        if !is_comment(&unit[3..]) {
            // A zero at its end is the first byte of a long start code.
            setup.extend(unit.strip_suffix(&[0]).unwrap_or(unit));
        }
    }
    Some(setup)
}

/// The same for HEVC's header as MP4 has it: 22 bytes, and then arrays of units behind their lengths.
fn without_hevc_arrays(header: &[u8], is_comment: impl Fn(&[u8]) -> bool) -> Option<Vec<u8>> {
    let (mut setup, mut rest) = (header.get(..22)?.to_vec(), header.get(23..)?);
    for _ in 0..header[22] {
        let (&[_, high, low], units) = rest.split_first_chunk()?;
        rest = units;
        for _ in 0..u16::from_be_bytes([high, low]) {
            let unit = take_counted(&mut rest, 2)?;
            setup.extend(if is_comment(unit) { &[] } else { unit });
        }
    }
    Some(setup)
}

fn xiph_setup(stream: &Stream) -> Option<Vec<u8>> {
    let mut bare = stream.copy_to(Heap::GLOBAL).ok()?;
    xiph::convert(&mut bare, Convention::Ffmpeg)
        .and_then(|()| xiph::take_comments(&mut bare))
        .ok()?;
    let mut setup = bare.codec_data.to_vec();
    match Codec::from_tag(&bare.tag)? {
        // The samples to skip at the start, and the rate before encoding.
        Codec::Opus => setup.get_mut(10..16)?.fill(0),
        // The encoder's name.
        Codec::Speex => setup.get_mut(8..28)?.fill(0),
        Codec::Flac => {
            Flac::forget_totals(&mut setup);
            // The least block size. A decoder needs only the greatest.
            setup.get_mut(..2)?.fill(0);
        }
        Codec::Vorbis => {
            let [identification, _, codebooks] = xiph::split(&setup).ok()?;
            // The three bit rates in bytes 16 to 27 are only hints, and are left out.
            return Some(
                [identification.get(..16)?, identification.get(28..)?, codebooks].concat(),
            );
        }
        _ => {}
    }
    Some(setup)
}
