//! How long a frame lasts. NUT stores no durations, so they are worked out from the codec.

use super::flac::Flac;
use super::opus::Opus;
use super::speex::Speex;
use super::sync::{AudioFrame, ParseHeader};
use super::vorbis::Vorbis;
use super::vorbis_lengths::VorbisLengths;
use super::{aac, ac3, mpeg_audio, tags, xiph};
use crate::{Audio, Class, Fields, Heap, Result, Stream, TimeBase, Timestamp};

/// Gives the length of each frame of one stream, as far as its codec tells.
///
/// ```
/// use nut::{Heap, Stream, TimeBase, codec::FrameLengths};
///
/// let stream = Stream::audio(b"PSD\x10", TimeBase::MILLISECONDS, 48_000, 2);
/// let mut lengths = FrameLengths::new(&stream, Heap::GLOBAL)?;
/// assert_eq!(lengths.next(&[0; 1920]), Some(TimeBase::MILLISECONDS.at(10)));
/// # Ok::<(), nut::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FrameLengths(Rule);

/// In each rule, a time base is the length of one sample.
#[derive(Clone, Copy, Debug)]
enum Rule {
    Unknown,
    /// Video whose header fixes no rate, with the time between pictures if the stream's info states one.
    Nominal(Option<TimeBase>),
    Constant(Timestamp),
    /// Every `bytes` bytes last for `time`.
    Blocks {
        bytes: u64,
        time: Timestamp,
    },
    /// A run of codec frames, each with a header that gives its bytes and samples.
    Headers(ParseHeader),
    /// ADTS frames, or else one raw block of the length that the global header gives.
    Aac(Option<Timestamp>),
    Opus(TimeBase),
    Flac(TimeBase),
    Vorbis(VorbisLengths),
    WavPack(TimeBase),
}

impl FrameLengths {
    /// No codec's [`prefix_len`](Self::prefix_len) is greater.
    pub const MAX_PREFIX: usize = 24;

    /// For `stream`, from its first frame on. An unknown codec or a broken global header is no error: its frames have
    /// no length. Nothing is allocated.
    pub fn new(stream: &Stream, _heap: Heap) -> Result<Self> {
        Ok(Self(match stream.class {
            Class::Video(_) if stream.fixed_fps => Rule::Constant(stream.time_base.at(1)),
            Class::Video(_) => Rule::Nominal(None),
            Class::Audio(audio) => audio_rule(stream, audio).unwrap_or(Rule::Unknown),
            _ => Rule::Unknown,
        }))
    }

    /// Also uses the stream's info `fields`: video without `fixed_fps` gets the rate that they state, such as FFmpeg's
    /// `r_frame_rate`. See [`is_nominal`](Self::is_nominal).
    #[must_use]
    pub fn with_info(self, fields: &Fields) -> Self {
        match self.0 {
            Rule::Nominal(_) => Self(Rule::Nominal(fields.frame_period())),
            _ => self,
        }
    }

    /// Whether the lengths come from a stated frame rate. FFmpeg states one for variable-rate video too, so the next
    /// picture's pts overrules such a length. All other lengths are exact.
    pub fn is_nominal(&self) -> bool {
        matches!(self.0, Rule::Nominal(Some(_)))
    }

    /// The length of the stream's next frame, in a time base in which it is exact, or `None` if the codec does not
    /// tell. Samples that side data trims are not taken off.
    pub fn next(&mut self, payload: &[u8]) -> Option<Timestamp> {
        self.next_from_prefix(payload, payload.len())
    }

    /// How many bytes of a frame's start tell its length: 0 for PCM and video. A frame that holds several frames
    /// of MPEG audio, AC-3 or ADTS is needed up to its last header, and a Vorbis header in mid-stream is needed whole.
    pub fn prefix_len(&self) -> usize {
        match self.0 {
            Rule::Unknown | Rule::Nominal(_) | Rule::Constant(_) | Rule::Blocks { .. } => 0,
            Rule::Vorbis(_) => 1,
            Rule::Opus(_) => 2,
            Rule::Headers(_) | Rule::Aac(_) => AudioFrame::HEADER,
            Rule::Flac(_) => 13,
            Rule::WavPack(_) => Self::MAX_PREFIX,
        }
    }

    /// Like [`next`](Self::next), for a frame of `len` bytes that starts with `prefix`. If the prefix is too short,
    /// the answer is `None`, never a wrong length.
    pub fn next_from_prefix(&mut self, prefix: &[u8], len: usize) -> Option<Timestamp> {
        let length = self.peek(prefix, len);
        if let Rule::Vorbis(vorbis) = &mut self.0 {
            vorbis.advance(&prefix[..prefix.len().min(len)], len);
        }
        length
    }

    /// What [`next_from_prefix`](Self::next_from_prefix) would return, without moving on to the next frame.
    pub fn peek(&self, prefix: &[u8], len: usize) -> Option<Timestamp> {
        let prefix = &prefix[..prefix.len().min(len)];
        match self.0 {
            Rule::Unknown => None,
            Rule::Nominal(period) => period.map(|period| period.at(1)),
            Rule::Constant(length) => Some(length),
            Rule::Blocks { bytes, time } => {
                let ticks = (len as u64 / bytes).checked_mul(time.ticks)?;
                (len as u64).is_multiple_of(bytes).then_some(time.base.at(ticks))
            }
            Rule::Headers(parse) => sum_of_frames(prefix, len, parse),
            Rule::Aac(raw_block) => match prefix {
                // A first byte of 0xFF means ADTS: in a raw block it would be the END element, before any audio.
                [] | [0xFF, ..] => sum_of_frames(prefix, len, aac::parse_adts),
                _ => raw_block,
            },
            Rule::Opus(sample) => Some(sample.at(Opus::duration(prefix)?.into())),
            Rule::Flac(sample) => Some(sample.at(Flac::duration(prefix)?.into())),
            Rule::Vorbis(vorbis) => vorbis.peek(prefix),
            Rule::WavPack(sample) => Some(sample.at(wavpack_samples(prefix)?.into())),
        }
    }

    /// Forgets the frames so far: call it after a seek or damage. A short Vorbis block that comes next has no length,
    /// since that depends on the block before it.
    pub fn reset(&mut self) {
        if let Rule::Vorbis(vorbis) = &mut self.0 {
            vorbis.reset();
        }
    }
}

fn sample_at(rate: u32) -> Option<TimeBase> {
    TimeBase::new(1, rate.into())
}

fn audio_rule(stream: &Stream, audio: Audio) -> Option<Rule> {
    let (header, channels) = (&*stream.codec_data, u64::from(audio.channels));
    let sample = TimeBase::new(audio.rate_den.into(), audio.rate_num.into());
    let blocks = |bytes: u64, samples| {
        Some(Rule::Blocks { bytes, time: sample?.at(samples) }).filter(|_| bytes > 0)
    };
    if let Some(bits) = tags::pcm_bits(&stream.tag) {
        return blocks(u64::from(bits / 8) * channels, 1);
    }
    match tags::stream_codec(stream)?.as_str() {
        "mp2" | "mp3" => Some(Rule::Headers(mpeg_audio::parse)),
        "ac3" | "eac3" => Some(Rule::Headers(ac3::parse)),
        "aac" => Some(Rule::Aac(aac::Config::parse(header).and_then(aac::Config::frame_length))),
        "opus" => sample_at(Opus::RATE).map(Rule::Opus),
        "flac" => {
            let stated = Flac::parse(header).ok().and_then(|flac| sample_at(flac.rate));
            stated.or(sample).map(Rule::Flac)
        }
        "vorbis" => {
            let blocks = xiph::split(header).and_then(Vorbis::parse).ok()?;
            Some(Rule::Vorbis(VorbisLengths::new(blocks)))
        }
        "speex" => {
            let speex = Speex::parse(header).ok()?;
            Some(Rule::Constant(sample_at(speex.rate)?.at(speex.duration.into())))
        }
        "wavpack" => sample.map(Rule::WavPack),
        "adpcm_g722" | "adpcm_yamaha" if channels == 1 => blocks(1, 2),
        "adpcm_yamaha" if channels == 2 => blocks(1, 1),
        "ra_144" => blocks(20, 160),
        "ra_288" => blocks(38, 160),
        "truespeech" => blocks(32, 240),
        _ => None,
    }
}

/// `block_samples` of a frame's first block. Any further blocks hold other channels of the same samples.
fn wavpack_samples(frame: &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(*frame.strip_prefix(b"wvpk")?.get(16..)?.first_chunk()?))
}

/// The time of the codec frames that fill a packet of `len` bytes, of which `bytes` are the first.
fn sum_of_frames(bytes: &[u8], len: usize, parse: ParseHeader) -> Option<Timestamp> {
    let rate = parse(bytes.first_chunk()?)?.rate;
    let (mut at, mut samples) = (0, 0);
    while at < len {
        let rest = bytes.get(at..)?;
        // The last packet of an MP3 file often has its ID3v1 tag attached.
        let is_tag = len - at == 128 && rest.starts_with(b"TAG");
        if is_tag || bytes.len() == len && rest.iter().all(|&byte| byte == 0) {
            break;
        }
        let frame = parse(rest.first_chunk()?)?;
        if frame.rate != rate || !(AudioFrame::HEADER..=len - at).contains(&frame.len) {
            return None;
        }
        (at, samples) = (at + frame.len, samples + u64::from(frame.samples));
    }
    Some(sample_at(rate)?.at(samples))
}
