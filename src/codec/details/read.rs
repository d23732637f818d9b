//! The details of a stream that is read.

use super::named::Named;
use super::stream_details::*;
use super::{Disposition, Framing, MasteringDisplay, channels, framing};
use crate::codec::flac::Flac;
use crate::codec::tags::{self, Name};
use crate::codec::xiph;
use crate::{Audio, Buf, Class, Fields, Heap, Info, Result, Stream, Value, Video};

/// What the info on a whole file gives to each stream that does not state it.
#[derive(Clone, Copy, Default)]
pub struct FileDetails<'a> {
    pub language: Option<&'a [u8]>,
    disposition: Disposition,
}

impl<'a> FileDetails<'a> {
    pub fn of(info: impl IntoIterator<Item = &'a Info>) -> Self {
        let last =
            info.into_iter().filter(|info| info.chapter == 0 && info.stream.is_none()).last();
        last.map_or_else(Self::default, |Info { fields, .. }| Self {
            language: text(fields, LANGUAGE),
            disposition: disposition(fields),
        })
    }

    /// The details of `stream`, with its `own` info packet if it has one.
    fn details_of(self, stream: &'a Stream, own: Option<&'a Info>) -> StreamDetails<'a> {
        let mut details = match own {
            Some(own) => StreamDetails::from_fields(stream, &own.fields),
            None => StreamDetails::from_header(stream),
        };
        details.language = details.language.or(self.language);
        if details.disposition.is_empty() {
            details.disposition = self.disposition;
        }
        details
    }
}

impl<'a> StreamDetails<'a> {
    /// The details of `stream`, which has the number `number` in a file with the info packets `info`.
    ///
    /// The last packet about the stream counts. The last about the whole file gives a language and a disposition to a
    /// stream that has none. Each call goes through all of `info`, so use [`all`](Self::all) for every stream.
    pub fn new(
        stream: &'a Stream,
        number: usize,
        info: impl IntoIterator<Item = &'a Info>,
    ) -> Self {
        let (mut own, mut of_file) = (None, None);
        for info in info.into_iter().filter(|info| info.chapter == 0) {
            match info.stream {
                None => of_file = Some(info),
                Some(stream) if stream == number => own = Some(info),
                Some(_) => {}
            }
        }
        FileDetails::of(of_file).details_of(stream, own)
    }

    /// What [`new`](Self::new) gives for each of `streams`, with one pass over `info`. It fails only if memory runs out.
    pub fn all(
        streams: &'a [Stream],
        info: impl IntoIterator<Item = &'a Info>,
        heap: Heap,
    ) -> Result<Buf<Self>> {
        Buf::collect(heap, Self::each(streams, info, heap)?)
    }

    pub(crate) fn each(
        streams: &'a [Stream],
        info: impl IntoIterator<Item = &'a Info>,
        heap: Heap,
    ) -> Result<impl Iterator<Item = Self>> {
        let (mut own, mut of_file) = (Buf::filled(heap, streams.len(), None)?, None);
        for info in info.into_iter().filter(|info| info.chapter == 0) {
            if let Some(last) = info.stream.map_or(Some(&mut of_file), |stream| own.get_mut(stream))
            {
                *last = Some(info);
            }
        }
        let of_file = FileDetails::of(of_file);
        Ok(streams.iter().enumerate().map(move |(at, stream)| of_file.details_of(stream, own[at])))
    }

    /// The details of `stream`, whose own info packet has `fields`.
    pub fn from_fields(stream: &'a Stream, fields: &'a Fields) -> Self {
        let (language, title) = (text(fields, LANGUAGE), text(fields, TITLE));
        Self { language, title, ..Self::without_texts(stream, fields) }
    }

    pub(super) fn from_header(stream: &'a Stream) -> Self {
        Self::without_texts(stream, &Fields::new(Heap::GLOBAL))
    }

    fn without_texts(stream: &'a Stream, fields: &Fields) -> Self {
        let mut details = Self {
            codec: tags::stream_codec(stream),
            block_size: positive(fields, BLOCK_SIZE),
            bit_rate: positive(fields, BIT_RATE),
            bits_per_sample: positive(fields, BITS_PER_SAMPLE),
            disposition: disposition(fields),
            ..Self::default()
        };
        match stream.class {
            Class::Video(video) => details.add_video(stream, video, fields),
            Class::Audio(audio) => details.add_audio(stream, audio, fields),
            _ => {}
        }
        details.add_framing(&stream.codec_data, fields);
        details
    }

    fn add_framing(&mut self, header: &[u8], fields: &Fields) {
        let codec = self.codec.map_or("", Name::as_str);
        let Some(implied) = Framing::of_header(codec, header) else { return };
        let stated = named::<Framing>(fields, FRAMING).filter(|stated| stated.can_replace(implied));
        self.framing = stated.or(Some(implied));
        self.nal_length_size = (self.framing == Some(Framing::Lengths))
            .then(|| framing::length_size(codec, header).unwrap_or(framing::USUAL_LENGTH_SIZE));
    }

    fn add_video(&mut self, stream: &'a Stream, video: Video, fields: &Fields) {
        self.pixel_format = tags::pixel_format_name(&stream.tag);
        let matrix = match video.colorspace & !FULL_RANGE_COLORSPACE {
            1 => Some(Self::BT601),
            2 => Some(Self::BT709),
            _ => None,
        };
        let is_jpeg = self.pixel_format.is_some_and(|name| name.as_str().starts_with("yuvj"));
        let full_range = matrix.map(|_| video.colorspace & FULL_RANGE_COLORSPACE != 0);
        self.color_matrix = number(fields, COLOR_MATRIX).or(matrix);
        self.full_range = flag(fields, FULL_RANGE).or(is_jpeg.then_some(true)).or(full_range);
        let period = if stream.fixed_fps { Some(stream.time_base) } else { fields.frame_period() };
        self.frame_rate = period.map(|period| (period.den(), period.num()));
        if self.codec.map(Name::as_str) != Some("rawvideo") {
            self.palette = self.bits_per_sample.and_then(|bits| palette(&stream.codec_data, bits));
        }
        let specified = |name| positive(fields, name).filter(|&code| code != Self::UNSPECIFIED);
        self.color_primaries = specified(COLOR_PRIMARIES);
        self.color_transfer = specified(COLOR_TRANSFER);
        self.chroma_location = named(fields, CHROMA_LOCATION);
        self.field_order = named(fields, FIELD_ORDER);
        self.rotation = rotation(fields);
        self.mirrored = flag(fields, MIRRORED);
        self.mastering_display = mastering_display(fields);
        self.max_cll = positive(fields, MAX_CLL);
        self.max_fall = positive(fields, MAX_FALL);
    }

    fn add_audio(&mut self, stream: &Stream, audio: Audio, fields: &Fields) {
        let (codec, header) = (self.codec.map_or("", Name::as_str), &*stream.codec_data);
        self.sample_format = tags::sample_format_name(&stream.tag);
        if let Some(bits) = tags::pcm_bits(&stream.tag) {
            self.bits_per_sample = Some(bits);
            self.block_size = (bits / 8).checked_mul(audio.channels);
            self.bit_rate = (u64::from(bits) * u64::from(audio.channels))
                .checked_mul(audio.rate_num.into())
                .and_then(|bits| bits.checked_div(audio.rate_den.into()));
        } else if codec == "flac" {
            let stated = Flac::parse(header).ok().map(|flac| flac.bits());
            self.bits_per_sample = stated.or(self.bits_per_sample);
        } else if codec == "vorbis" {
            self.bit_rate = self.bit_rate.or_else(|| vorbis_bit_rate(header));
        }
        let commented = text(fields, FLAC_CHANNEL_MASK).and_then(hexadecimal);
        let masks = [
            number(fields, CHANNEL_MASK),
            commented,
            channels::mask(codec, header, audio.channels),
        ];
        self.channel_mask =
            masks.into_iter().flatten().find(|mask| mask.count_ones() == audio.channels);
    }
}

/// Of several fields with one meaning the last counts, as in FFmpeg.
fn text<'a>(fields: &'a Fields, name: &'a str) -> Option<&'a [u8]> {
    match fields.meaning(name).last()? {
        Value::Text(text) if !text.is_empty() => Some(text),
        _ => None,
    }
}

fn number<T: TryFrom<u64>>(fields: &Fields, name: &str) -> Option<T> {
    let (number, 1) = fields.meaning(name).last()?.fraction()? else { return None };
    number.try_into().ok()
}

/// Containers write 0 for a size or a rate that is unknown.
fn positive<T: TryFrom<u64>>(fields: &Fields, name: &str) -> Option<T> {
    number(fields, name).filter(|&number: &u64| number > 0)?.try_into().ok()
}

fn flag(fields: &Fields, name: &str) -> Option<bool> {
    number(fields, name).map(|flag: u64| flag != 0)
}

fn named<T: Named>(fields: &Fields, name: &str) -> Option<T> {
    number(fields, name).and_then(T::from_number).or_else(|| T::from_text(text(fields, name)?))
}

/// FFmpeg's tag is text, and may be negative.
fn rotation(fields: &Fields) -> Option<u16> {
    let degrees = match fields.meaning(ROTATION).last()? {
        Value::Signed(degrees) => degrees,
        Value::Text(text) => str::from_utf8(text).ok()?.parse().ok()?,
        _ => number(fields, ROTATION)?,
    };
    Some(degrees.rem_euclid(360) as u16)
}

fn mastering_display(fields: &Fields) -> Option<MasteringDisplay> {
    let display = match fields.meaning(MASTERING_DISPLAY).last()? {
        Value::Binary { kind: MasteringDisplay::FIELD_TYPE, data } => {
            MasteringDisplay::from_bytes(data.first_chunk()?)
        }
        Value::Text(text) => MasteringDisplay::from_text(str::from_utf8(text).ok()?)?,
        _ => return None,
    };
    (display != MasteringDisplay::default()).then_some(display)
}

fn hexadecimal(text: &[u8]) -> Option<u64> {
    let [b'0', b'x' | b'X', digits @ ..] = text else { return None };
    u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}

fn disposition(fields: &Fields) -> Disposition {
    fields.meaning(DISPOSITION).fold(Disposition::default(), |all, value| match value {
        Value::Text(text) => all | Disposition::parse(text),
        _ => all,
    })
}

/// The colours at the end of a global `header`, for pixels of `bits` bits.
fn palette(header: &[u8], bits: u32) -> Option<&[u8]> {
    let most = (bits <= 8).then(|| 4 << bits)?;
    // FFmpeg marks an upside-down picture after the colours.
    let header = header.strip_suffix(b"BottomUp\0").unwrap_or(header);
    let colours = &header[header.len().saturating_sub(most)..];
    Some(&colours[..colours.len() / 4 * 4]).filter(|colours| !colours.is_empty())
}

/// `bitrate_nominal` of the identification header.
fn vorbis_bit_rate(header: &[u8]) -> Option<u64> {
    let [identification, ..] = xiph::split(header).ok()?;
    let nominal = i32::from_le_bytes(*identification.get(20..)?.first_chunk()?);
    u64::try_from(nominal).ok().filter(|&rate| rate > 0)
}
