//! The main header and the stream headers. Their time bases are ticks per second, the inverse of today's.

use crate::syntax::{Cursor, Put};
use crate::{Audio, Buf, Class, Error, ErrorKind, Heap, Limits, Result, Stream, TimeBase, Video};

/// The experimental fork that the draft describes.
pub const BRANCH: u64 = 1;
const VERSION: u64 = 2;
const FIXED_FPS: u8 = 0x80;
const VIDEO: u64 = 0;
const AUDIO: u64 = 32;
const SUBTITLE: u64 = 64;

/// A frame code's flag: the frame header holds `data_size_msb`.
pub const SIZE_MSB: u64 = 1;
pub const KEY: u64 = 2;
pub const INVALID: u64 = 4;

/// The meaning of a frame's first byte.
#[derive(Clone, Copy, Default)]
pub struct Code {
    pub flags: u64,
    /// 0 if the frame header holds the timestamp.
    pub delta: i64,
    pub size_mul: u64,
    /// 0 if the frame header holds the stream.
    pub stream_plus1: u64,
    pub size_lsb: u64,
    pub reserved: u64,
}

pub struct MainHeader {
    pub stream_count: u64,
    pub max_distance: u64,
    pub time_base: TimeBase,
    pub codes: Buf<Code>,
}

fn parse_time_base(cursor: &mut Cursor<'_>) -> Result<TimeBase> {
    let (ticks, seconds) = (cursor.v("time_base_nom")?, cursor.v("time_base_denom")?);
    TimeBase::new(seconds, ticks).ok_or(Error::malformed(&"a time base is 0 or too large"))
}

pub fn put_all(out: &mut Buf<u8>, values: &[u64]) -> Result<()> {
    values.iter().try_for_each(|&value| out.put_v(value))
}

impl MainHeader {
    pub fn parse(body: &[u8], heap: Heap) -> Result<Self> {
        let cursor = &mut Cursor::new(body);
        if cursor.v("branch")? > BRANCH || cursor.v("version")? != VERSION {
            return Err(Error::new(
                ErrorKind::BadVersion,
                &"this is not version 2 of the 2004 draft",
            ));
        }
        let (stream_count, max_distance) = (cursor.v("stream_count")?, cursor.v("max_distance")?);
        cursor.v("max_index_distance")?;
        let time_base = parse_time_base(cursor)?;
        let (mut codes, mut code) = (Buf::new(heap), Code { size_mul: 1, ..Code::default() });
        while codes.len() < 256 {
            code = Code { flags: cursor.v("tmp_flag")?, size_lsb: 0, reserved: 0, ..code };
            let mut count = None;
            for field in 0..cursor.count("tmp_fields")? {
                match field {
                    0 => code.delta = cursor.s("tmp_timestamp")?,
                    1 => code.size_mul = cursor.v("tmp_mul")?,
                    2 => code.stream_plus1 = cursor.v("tmp_stream")?,
                    3 => code.size_lsb = cursor.v("tmp_size")?,
                    4 => code.reserved = cursor.v("tmp_res")?,
                    5 => count = Some(cursor.v("count")?),
                    _ => _ = cursor.v("tmp_reserved")?,
                }
            }
            // Unlike today, a run does not step over the code 'N'.
            let count = count.unwrap_or(code.size_mul.saturating_sub(code.size_lsb));
            for step in 0..count.min(256 - codes.len() as u64) {
                codes.push(Code { size_lsb: code.size_lsb.saturating_add(step), ..code })?;
            }
        }
        Ok(Self { stream_count, max_distance, time_base, codes })
    }

    /// Writes the fields before the frame codes. `max_distance` serves for the index too.
    pub fn write_start(
        out: &mut Buf<u8>,
        streams: usize,
        max_distance: u64,
        base: TimeBase,
    ) -> Result<()> {
        let (ticks, seconds) = (base.den().into(), base.num().into());
        put_all(out, &[BRANCH, VERSION, streams as u64, max_distance, max_distance, ticks, seconds])
    }
}

/// The draft's `stream_class`, if it has one for `class`.
pub fn class_number(class: &Class) -> Option<u64> {
    match class {
        Class::Video(_) => Some(VIDEO),
        Class::Audio(_) => Some(AUDIO),
        Class::Subtitle => Some(SUBTITLE),
        _ => None,
    }
}

/// A stream's id, its `msb_timestamp_shift` and its description. A reserved class gives [`Class::Data`].
pub fn parse_stream(body: &[u8], heap: Heap) -> Result<(u64, u32, Stream)> {
    let cursor = &mut Cursor::new(body);
    let (id, class, tag) =
        (cursor.v("stream_id")?, cursor.v("stream_class")?, cursor.vb("fourcc")?);
    cursor.v("average_bitrate")?;
    let mut stream = Stream::new(Class::Data, tag, parse_time_base(cursor)?);
    let (shift, delay) = (cursor.v("msb_timestamp_shift")?, cursor.v("decode_delay")?);
    if shift >= 64 || delay > Limits::DECODE_DELAY.into() {
        return Err(Error::malformed(&"msb_timestamp_shift or decode_delay is too large"));
    }
    stream.decode_delay = delay as u32;
    stream.fixed_fps = cursor.u("fixed_fps", 1)? as u8 & FIXED_FPS != 0;
    stream.codec_data = Buf::copy_of(heap, cursor.vb("codec_specific_data")?)?;
    let mut field = |name, least| -> Result<u32> {
        let value = i32::try_from(cursor.v(name)?).ok().filter(|&value| value >= least);
        Ok(value.ok_or(Error::malformed(&"a stream's size or rate is 0 or too large"))? as u32)
    };
    stream.class = match class {
        VIDEO => Class::Video(Video {
            width: field("width", 1)?,
            height: field("height", 1)?,
            sample_width: field("sample_width", 0)?,
            sample_height: field("sample_height", 0)?,
            colorspace: field("colorspace_type", 0)?,
        }),
        AUDIO => Class::Audio(Audio {
            rate_num: field("samplerate_nom", 1)?,
            rate_den: field("samplerate_denom", 1)?,
            channels: field("channel_count", 1)?,
        }),
        SUBTITLE => Class::Subtitle,
        _ => Class::Data,
    };
    Ok((id, shift as u32, stream))
}

pub fn write_stream(
    out: &mut Buf<u8>,
    id: u64,
    class: u64,
    shift: u32,
    stream: &Stream,
) -> Result<()> {
    put_all(out, &[id, class])?;
    out.put_vb(&stream.tag)?;
    let (base, unknown_bit_rate) = (stream.time_base, 0);
    put_all(
        out,
        &[unknown_bit_rate, base.den(), base.num(), shift, stream.decode_delay].map(u64::from),
    )?;
    out.push(if stream.fixed_fps { FIXED_FPS } else { 0 })?;
    out.put_vb(&stream.codec_data)?;
    match stream.class {
        Class::Video(v) => put_all(
            out,
            &[v.width, v.height, v.sample_width, v.sample_height, v.colorspace].map(u64::from),
        ),
        Class::Audio(a) => put_all(out, &[a.rate_num, a.rate_den, a.channels].map(u64::from)),
        _ => Ok(()),
    }
}
