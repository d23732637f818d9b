//! The chunks that a writer puts before the packets.

use crate::codec::realvideo::Syntax;
use crate::formats::realmedia::chunk::{DATA_HEADER, PutFields};
use crate::formats::realmedia::description::{
    AAC, AC3, AUDIO_MAGIC, BLOCK_SIZE, FLAVOUR, FRAME_RATE, LOSSLESS, SOURCE_TAG,
};
use crate::formats::realmedia::tags::CONTENT_NAMES;
use crate::media::cut_text;
use crate::{Audio, Buf, Class, Info, Result, Stream, Value, Video};

const MAX_SHORT: u32 = u16::MAX as u32;
/// The most codec data that FFmpeg reads.
const MAX_CODEC_DATA: usize = (1 << 24) - 1;
/// The milliseconds that a player is told to buffer.
const PREROLL: u32 = 1000;
/// `PN_SAVE_ENABLED` and `PN_PERFECT_PLAY_ENABLED`.
const FILE_FLAGS: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Video(Syntax),
    Ac3,
    Aac,
    Speech14_4,
    Lossless,
}

impl Codec {
    /// The codec of `stream`, if the stream can be stored.
    pub fn of(stream: &Stream) -> Option<Self> {
        let (data, is_short) = (&*stream.codec_data, |value| (1..=MAX_SHORT).contains(&value));
        let codec = match stream.class {
            Class::Video(Video { width, height, .. }) if is_short(width) && is_short(height) => {
                let syntax = Syntax::of(&stream.tag, data)?;
                (!data.is_empty() || !syntax.has_b_frames()).then_some(Self::Video(syntax))?
            }
            Class::Audio(_) if *stream.tag == *LOSSLESS && data.starts_with(LOSSLESS) => {
                Self::Lossless
            }
            Class::Audio(Audio { rate_num, rate_den, channels })
                if rate_num.checked_rem(rate_den) == Some(0)
                    && is_short(rate_num / rate_den)
                    && is_short(channels) =>
            {
                match &*stream.tag {
                    AC3 | b"\x00\x20" | b"ac-3" | b"dnet" => Self::Ac3,
                    AAC | b"\xFF\0" | b"mp4a" | b"raac" | b"racp" if data.len() >= 2 => Self::Aac,
                    b"lpcJ" => Self::Speech14_4,
                    _ => return None,
                }
            }
            _ => return None,
        };
        (data.len() <= MAX_CODEC_DATA).then_some(codec)
    }
}

/// The sums over the packets of a stream.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub frames: u32,
    pub packets: u32,
    bytes: u32,
    largest: u32,
    /// The lowest and the highest pts, in milliseconds.
    span: Option<(u32, u32)>,
}

impl Totals {
    pub fn count_packet(&mut self, len: usize) {
        self.packets += 1;
        self.bytes = self.bytes.saturating_add(len as u32);
        self.largest = self.largest.max(len as u32);
    }

    pub fn count_frame(&mut self, pts: u32) {
        let (low, high) = self.span.unwrap_or((pts, pts));
        (self.frames, self.span) = (self.frames + 1, Some((low.min(pts), high.max(pts))));
    }

    /// How much of `amount` falls to each second, with the last frame as long as the average.
    fn each_second(&self, amount: u64) -> u32 {
        let (low, high) = self.span.unwrap_or_default();
        let scaled = u128::from(amount) * 1000 * u128::from(self.frames.saturating_sub(1));
        let divisor = u128::from(high - low) * u128::from(self.frames);
        u32::try_from(scaled.checked_div(divisor).unwrap_or(0)).unwrap_or(u32::MAX)
    }

    fn bit_rate(&self) -> u32 {
        self.each_second(u64::from(self.bytes) * 8)
    }

    fn duration(&self) -> u32 {
        let (low, high) = self.span.unwrap_or_default();
        high.saturating_add((high - low) / self.frames.saturating_sub(1).max(1))
    }
}

/// The last field called one of `names` that describes all of `stream`, or the whole file.
fn field<'a>(info: &'a [Info], stream: Option<usize>, names: &[&str]) -> Option<Value<'a>> {
    let mut about = info.iter().rev().filter(|info| info.stream == stream && info.chapter == 0);
    about.find_map(|info| names.iter().find_map(|name| info.fields.get(name)))
}

/// Frames a second, with 16 bits of fraction.
fn frame_rate(value: Value<'_>) -> Option<u32> {
    let (num, den) = value.fraction()?;
    u32::try_from(num.checked_mul(1 << 16)?.checked_div(den)?).ok().filter(|&rate| rate != 0)
}

/// What an MDPR chunk says of a stream before its packets are counted.
pub struct Declaration {
    pub codec: Codec,
    stream: Stream,
    frame_rate: Option<u32>,
    flavour: Option<u32>,
    block_size: Option<u32>,
    is_aac_plus: bool,
}

impl Declaration {
    pub fn new(codec: Codec, stream: &Stream, index: usize, info: &[Info]) -> Result<Self> {
        let field = |names: &[&str]| field(info, Some(index), names);
        let short = |name| match field(&[name]) {
            Some(Value::Unsigned(number)) => u16::try_from(number).ok().map(u32::from),
            _ => None,
        };
        Ok(Self {
            codec,
            stream: stream.copy_to(Default::default())?,
            frame_rate: field(&[FRAME_RATE, "r_frame_rate"]).and_then(frame_rate),
            flavour: short(FLAVOUR),
            block_size: short(BLOCK_SIZE),
            is_aac_plus: *stream.tag == *b"racp"
                || field(&[SOURCE_TAG]) == Some(Value::Text(b"racp")),
        })
    }

    fn write(&self, number: usize, totals: &Totals, to: &mut Buf<u8>) -> Result<()> {
        let mut data = Buf::default();
        let (name, mime) = match self.stream.class {
            Class::Video(video) => {
                self.video(video, totals, &mut data)?;
                ("Video Stream", "video/x-pn-realvideo")
            }
            Class::Audio(audio) if self.codec != Codec::Lossless => {
                self.audio(audio, totals, &mut data)?;
                ("Audio Stream", "audio/x-pn-realaudio")
            }
            _ => {
                data.extend(&self.stream.codec_data)?;
                ("Audio Stream", "audio/x-ralf-mpeg4-generic")
            }
        };
        let (bit_rate, average) = (totals.bit_rate(), totals.bytes / totals.packets.max(1));
        to.chunk(b"MDPR", |to| {
            to.numbers(2, &[number as u32])?;
            to.numbers(4, &[bit_rate, bit_rate, totals.largest, average])?;
            to.numbers(4, &[0, PREROLL, totals.duration()])?;
            to.counted(1, name.as_bytes())?;
            to.counted(1, mime.as_bytes())?;
            to.counted(4, &data)
        })
    }

    fn video(&self, video: Video, totals: &Totals, to: &mut Buf<u8>) -> Result<()> {
        // FFmpeg's encoders give no global header. These are the options and versions of what they write.
        let codec_data: &[u8] = match (&*self.stream.codec_data, self.codec) {
            ([], Codec::Video(Syntax::Rv10)) => b"\0\0\0\x08\x10\0\0\0",
            ([], _) => b"\0\0\0\x08\x20\x10\x30\x01",
            (data, _) => data,
        };
        let measured = totals.each_second(u64::from(totals.frames) << 16).max(1 << 16);
        to.numbers(4, &[26 + codec_data.len() as u32])?;
        to.extend(b"VIDO")?;
        to.extend(&self.stream.tag)?;
        // The depth in bits and no padding follow the size.
        to.numbers(2, &[video.width, video.height, 12, 0, 0])?;
        to.numbers(4, &[self.frame_rate.unwrap_or(measured)])?;
        to.extend(codec_data)
    }

    /// A RealAudio header: version 5 for AAC, which has a global header, and version 4 for the others.
    fn audio(&self, audio: Audio, totals: &Totals, to: &mut Buf<u8>) -> Result<()> {
        let (rate, config) = (audio.rate_num / audio.rate_den, &self.stream.codec_data);
        let block = self.block_size.unwrap_or(totals.largest);
        let each_minute = (totals.bit_rate() / 8).saturating_mul(60);
        let (version, len) = match self.codec {
            Codec::Aac => (5, 63 + config.len() as u32),
            _ => (4, 57),
        };
        to.extend(AUDIO_MAGIC)?;
        to.numbers(2, &[version, 0])?;
        to.extend(&[b'.', b'r', b'a', b'0' + version as u8])?;
        to.numbers(2, &[0, 0, version, 0, len.min(MAX_SHORT), self.flavour.unwrap_or(0)])?;
        to.numbers(4, &[block, totals.bytes, each_minute, each_minute])?;
        // One packet to a block, so no interleaving.
        to.numbers(2, &[1, block])?;
        if self.codec == Codec::Aac {
            to.numbers(2, &[block, 0, 0, rate, 0, rate, 0, 16, audio.channels])?;
            to.extend(if self.is_aac_plus { b"vbrsracp" } else { b"vbrsraac" })?;
            to.extend(&[1, 7, 0, 0])?;
            // Kind 2 of configuration is an AudioSpecificConfig.
            to.numbers(4, &[1 + config.len() as u32])?;
            to.push(2)?;
            return to.extend(config);
        }
        to.numbers(2, &[0, 0, rate, 0, 16, audio.channels])?;
        to.counted(1, b"Int0")?;
        to.counted(1, if self.codec == Codec::Ac3 { b"dnet" } else { b"lpcJ" })?;
        // Three bytes of options and four empty texts.
        to.extend(&[0; 7])
    }
}

/// The CONT chunk.
pub fn content(info: &[Info]) -> Result<Buf<u8>> {
    let [title, author, copyright, comment] = CONTENT_NAMES;
    let names: [&[&str]; 4] =
        [&[title], &[author, "artist"], &[copyright], &["comment", "X-Comment", comment]];
    let mut chunk = Buf::default();
    chunk.chunk(b"CONT", |to| {
        names.iter().try_for_each(|names| match field(info, None, names) {
            Some(Value::Text(text)) => to.counted(2, cut_text(text, MAX_SHORT as usize)),
            _ => to.counted(2, &[]),
        })
    })?;
    Ok(chunk)
}

/// Everything before the first packet. `data_end` is where the packets end and the index starts, once known.
pub fn all<'a>(
    streams: impl ExactSizeIterator<Item = (&'a Declaration, &'a Totals)>,
    content: &[u8],
    data_end: Option<u32>,
) -> Result<Buf<u8>> {
    /// The .RMF and PROP chunks.
    const FIRST_CHUNKS: usize = 18 + 50;
    let (count, mut declarations) = (streams.len() as u32, Buf::default());
    let (mut sum, mut bit_rate, mut duration) = (Totals::default(), 0u32, 0);
    for (number, (declaration, totals)) in streams.enumerate() {
        declaration.write(number, totals, &mut declarations)?;
        (sum.packets, sum.bytes) = (sum.packets + totals.packets, sum.bytes + totals.bytes);
        (sum.largest, duration) =
            (sum.largest.max(totals.largest), totals.duration().max(duration));
        bit_rate = bit_rate.saturating_add(totals.bit_rate());
    }
    let data = (FIRST_CHUNKS + content.len() + declarations.len()) as u32;

    let mut to = Buf::default();
    // The headers that follow: PROP, CONT, DATA, and an MDPR and an INDX for each stream.
    to.chunk(b".RMF", |to| to.numbers(4, &[0, 3 + 2 * count]))?;
    to.chunk(b"PROP", |to| {
        to.numbers(4, &[bit_rate, bit_rate, sum.largest, sum.bytes / sum.packets.max(1)])?;
        to.numbers(4, &[sum.packets, duration, PREROLL, data_end.unwrap_or(0), data])?;
        to.numbers(2, &[count, FILE_FLAGS])
    })?;
    to.extend(content)?;
    to.extend(&declarations)?;
    to.extend(b"DATA")?;
    to.numbers(4, &[data_end.map_or(DATA_HEADER as u32, |end| end - data)])?;
    to.numbers(2, &[0])?;
    to.numbers(4, &[sum.packets, 0])?;
    Ok(to)
}
