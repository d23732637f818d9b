//! The stream header.

use super::{Cursor, Put, Trace};
use crate::{Audio, Buf, Class, Error, Heap, Limits, Result, Stream, TimeBase, Video};

const FIXED_FPS: u64 = 1;

/// How a stream's pts are coded in frame headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PtsCoding {
    /// How many low bits a short pts has: below 64.
    pub msb_shift: u32,
    /// A pts further than this from the last one needs a checksum.
    pub max_distance: u64,
}

#[derive(Debug, PartialEq, Eq)]
pub struct StreamHeader {
    pub id: u64,
    pub stream: Stream,
    pub pts_coding: PtsCoding,
}

/// A value for one of the C interface's `int` fields.
fn dimension(cursor: &mut Cursor<'_, impl Trace>, name: &'static str) -> Result<u32> {
    Ok(cursor.v(name)?.min(i32::MAX as u64) as u32)
}

impl StreamHeader {
    pub fn parse(
        cursor: &mut Cursor<'_, impl Trace>,
        bases: &[TimeBase],
        heap: Heap,
    ) -> Result<Self> {
        let id = cursor.v("stream_id")?;
        let class = cursor.v("stream_class")?;
        let tag = cursor.vb("fourcc")?;
        let base = usize::try_from(cursor.v("time_base_id")?).ok().and_then(|id| bases.get(id));
        let &base =
            base.ok_or(Error::malformed(&"a stream names a time base that does not exist"))?;
        let msb_shift = cursor.v("msb_pts_shift")?;
        if msb_shift >= 64 {
            return Err(Error::malformed(&"msb_pts_shift is 64 or more"));
        }
        let pts_coding =
            PtsCoding { msb_shift: msb_shift as u32, max_distance: cursor.v("max_pts_distance")? };

        let mut stream = Stream::new(Class::Data, tag, base);
        stream.decode_delay = dimension(cursor, "decode_delay")?;
        if stream.decode_delay > Limits::DECODE_DELAY {
            return Err(Error::limit(&"a stream's decode_delay is above the limit"));
        }
        stream.fixed_fps = cursor.v("stream_flags")? & FIXED_FPS != 0;
        stream.codec_data = Buf::copy_of(heap, cursor.vb("codec_specific_data")?)?;
        stream.class = match class {
            0 => Class::Video(Video {
                width: dimension(cursor, "width")?,
                height: dimension(cursor, "height")?,
                sample_width: dimension(cursor, "sample_width")?,
                sample_height: dimension(cursor, "sample_height")?,
                colorspace: dimension(cursor, "colorspace_type")?,
            }),
            1 => Class::Audio(Audio {
                rate_num: dimension(cursor, "samplerate_nom")?,
                // Hosts divide by it.
                rate_den: dimension(cursor, "samplerate_denom")?.max(1),
                channels: dimension(cursor, "channel_count")?,
            }),
            2 => Class::Subtitle,
            3 => Class::Data,
            reserved => Class::Reserved(reserved),
        };
        cursor.reserved(0)?;
        Ok(Self { id, stream, pts_coding })
    }

    /// Writes the body. The stream's time base is one of `bases`.
    pub fn write(&self, out: &mut Buf<u8>, bases: &[TimeBase]) -> Result<()> {
        let stream = &self.stream;
        out.put_v(self.id)?;
        out.put_v(stream.class.number())?;
        out.put_vb(&stream.tag)?;
        // Tick 0 of a time base is coded as that time base's number.
        out.put_t(stream.time_base.at(0), bases)?;
        out.put_v(self.pts_coding.msb_shift.into())?;
        out.put_v(self.pts_coding.max_distance)?;
        out.put_v(stream.decode_delay.into())?;
        out.put_v(if stream.fixed_fps { FIXED_FPS } else { 0 })?;
        out.put_vb(&stream.codec_data)?;
        let values: &[u32] = match stream.class {
            Class::Video(v) => &[v.width, v.height, v.sample_width, v.sample_height, v.colorspace],
            Class::Audio(a) => &[a.rate_num, a.rate_den, a.channels],
            _ => &[],
        };
        values.iter().try_for_each(|&value| out.put_v(value.into()))
    }
}
