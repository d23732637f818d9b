//! The header and the info fields of a stream that is written.

use super::MasteringDisplay;
use super::stream_details::*;
use crate::codec::tags::{self, Kind};
use crate::{Class, Error, Fields, Result, Stream, Tag, TimeBase, Value, same_tag_name};

const NO_TAG: Error = Error::argument(&"the codec or format has no tag for this class of stream");

impl StreamDetails<'_> {
    /// Stores every detail that is set in the header of `stream`, or else in `fields`, the stream's info packet.
    /// A field of the same meaning is replaced, and what is not set stays as it is.
    ///
    /// It fails, and changes nothing, if the details contradict the stream or each other. When memory runs out, some may
    /// have been stored.
    pub fn write_to(&self, stream: &mut Stream, fields: &mut Fields) -> Result<()> {
        let tag = self.tag_for(stream)?;
        self.validate(stream, &tag)?;
        stream.tag = tag;
        if let Class::Video(video) = &mut stream.class {
            let matrix = match self.color_matrix {
                Some(Self::BT601 | 5) => 1,
                Some(Self::BT709) => 2,
                Some(_) => 0,
                None => video.colorspace & !FULL_RANGE_COLORSPACE,
            };
            let is_full = self.full_range.unwrap_or(video.colorspace & FULL_RANGE_COLORSPACE != 0);
            video.colorspace =
                matrix | if is_full && matrix != 0 { FULL_RANGE_COLORSPACE } else { 0 };
        }
        if let Some(palette) = self.palette.filter(|palette| !stream.codec_data.ends_with(palette))
        {
            stream.codec_data.extend(palette)?;
        }
        self.write_numbers(&StreamDetails::from_header(stream), fields)?;
        if let Some(display) = self.mastering_display {
            remove(fields, MASTERING_DISPLAY);
            let (kind, bytes) = (MasteringDisplay::FIELD_TYPE, display.to_bytes());
            fields.push(MASTERING_DISPLAY, Value::Binary { kind, data: bytes.as_flattened() })?;
        }
        if let Some(period) = self.frame_rate.and_then(period) {
            fields.set_frame_period(period)?;
        }
        for (name, text) in [(LANGUAGE, self.language), (TITLE, self.title)] {
            if let Some(text) = text {
                remove(fields, name);
                fields.push(name, Value::Text(text))?;
            }
        }
        if !self.disposition.is_empty() {
            remove(fields, DISPOSITION);
        }
        (self.disposition.names())
            .try_for_each(|role| fields.push(DISPOSITION, Value::Text(role.as_bytes())))
    }

    /// A number gets a field only if the header, whose details are `implied`, does not already give it.
    fn write_numbers(&self, implied: &StreamDetails<'_>, fields: &mut Fields) -> Result<()> {
        let numbers = |details: &StreamDetails<'_>| {
            // A program that changes the codec of details that it has read leaves the old codec's framing in them.
            let framing = details.framing.filter(|framing| {
                implied.framing.is_some_and(|implied| framing.can_replace(implied))
            });
            [
                (BLOCK_SIZE, details.block_size.map(u64::from)),
                (BIT_RATE, details.bit_rate),
                (BITS_PER_SAMPLE, details.bits_per_sample.map(u64::from)),
                (CHANNEL_MASK, details.channel_mask),
                (COLOR_MATRIX, details.color_matrix.map(u64::from)),
                (FULL_RANGE, details.full_range.map(u64::from)),
                (COLOR_PRIMARIES, details.color_primaries.map(u64::from)),
                (COLOR_TRANSFER, details.color_transfer.map(u64::from)),
                (CHROMA_LOCATION, details.chroma_location.map(|location| location as u64)),
                (FIELD_ORDER, details.field_order.map(|order| order as u64)),
                (ROTATION, details.rotation.map(u64::from)),
                (MIRRORED, details.mirrored.map(u64::from)),
                (MAX_CLL, details.max_cll.map(u64::from)),
                (MAX_FALL, details.max_fall.map(u64::from)),
                (FRAMING, framing.map(|framing| framing as u64)),
            ]
        };
        for ((name, wanted), (_, implied)) in numbers(self).into_iter().zip(numbers(implied)) {
            let Some(wanted) = wanted else { continue };
            remove(fields, name);
            if implied != Some(wanted) {
                fields.push(name, Value::Unsigned(wanted))?;
            }
        }
        Ok(())
    }

    /// The stream's own tag if that already means the codec and the format, and otherwise one that does.
    fn tag_for(&self, stream: &Stream) -> Result<Tag> {
        let kind = Kind::from(stream.class);
        let suits = |tag: &Tag| {
            self.codec.is_none_or(|codec| {
                tags::codec_name(kind, tag) == Some(codec)
                    || tags::codec_tag(kind, codec.as_str()) == Some(*tag)
            }) && self.pixel_format.is_none_or(|format| {
                kind == Kind::Video && tags::pixel_format_name(tag) == Some(format)
            }) && self.sample_format.is_none_or(|format| {
                kind == Kind::Audio && tags::sample_format_name(tag) == Some(format)
            })
        };
        // The tag of raw video follows from its pixel format, and not from the codec's name.
        let codec = self.codec.filter(|codec| codec.as_str() != "rawvideo");
        let candidates = [
            Some(stream.tag),
            self.pixel_format.and_then(|format| tags::pixel_format_tag(format.as_str())),
            self.sample_format.and_then(|format| tags::sample_format_tag(format.as_str())),
            codec.and_then(|codec| tags::codec_tag(kind, codec.as_str())),
            // Last, a tag that FFmpeg does not read, such as `cook`.
            tags::codec_tags(kind).find(|&(_, name)| Some(name) == codec).map(|(tag, _)| tag),
        ];
        candidates.into_iter().flatten().find(suits).ok_or(NO_TAG)
    }

    fn validate(&self, stream: &Stream, tag: &Tag) -> Result<()> {
        let require =
            |holds: bool, message| if holds { Ok(()) } else { Err(Error::argument(message)) };
        let (is_video, channels) = match stream.class {
            Class::Video(_) => (true, None),
            Class::Audio(audio) => (false, Some(audio.channels)),
            _ => (false, None),
        };
        let for_video = (self.color_matrix, self.full_range, self.frame_rate, self.palette);
        require(
            is_video || for_video == (None, None, None, None),
            &"only video has colours, a palette and a frame rate",
        )?;
        let for_display = (
            (self.color_primaries, self.color_transfer, self.chroma_location, self.field_order),
            (self.rotation, self.mirrored, self.mastering_display, self.max_cll, self.max_fall),
        );
        require(
            is_video || for_display == Default::default(),
            &"only video has colours, light levels, a field order and a rotation",
        )?;
        require(
            self.rotation.is_none_or(|degrees| degrees < 360),
            &"a rotation is from 0 to 359 degrees",
        )?;
        require(
            self.channel_mask.is_none_or(|mask| Some(mask.count_ones()) == channels),
            &"the channel mask needs one bit for each channel of an audio stream",
        )?;
        require(
            [self.bit_rate, self.channel_mask]
                .into_iter()
                .flatten()
                .all(|n| i64::try_from(n).is_ok()),
            &"the bit rate or the channel mask is too large for an info field",
        )?;
        if let (Some(bits), Some(channels)) = (tags::pcm_bits(tag), channels) {
            require(
                self.bits_per_sample.is_none_or(|wanted| wanted == bits)
                    && self
                        .block_size
                        .is_none_or(|size| Some(size) == (bits / 8).checked_mul(channels)),
                &"the bits a sample or the block size contradict the sample format",
            )?;
        }
        require(
            self.frame_rate.is_none_or(|rate| {
                period(rate).is_some_and(|period| !stream.fixed_fps || period == stream.time_base)
            }),
            &"the frame rate is out of range, or contradicts the time base of a stream with a fixed rate",
        )?;
        require(
            self.palette.is_none_or(|palette| {
                let most =
                    self.bits_per_sample.filter(|&bits| bits <= 8).map_or(0, |bits| 4 << bits);
                let is_alone = stream.codec_data.is_empty() || *stream.codec_data == *palette;
                palette.len().is_multiple_of(4)
                    && palette.len() <= most
                    && (is_alone || palette.len() == most)
            }),
            &"a palette needs at most 8 bits a sample, 4 bytes a colour, and after a global header every colour",
        )
    }
}

fn period((frames, seconds): (u32, u32)) -> Option<TimeBase> {
    TimeBase::new(seconds.into(), frames.into())
}

fn remove(fields: &mut Fields, name: &str) {
    fields.retain(|field| !same_tag_name(field.name, name.as_bytes()));
}
