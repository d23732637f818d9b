//! The arrays that the host is lent. They hold their own copy of every byte that they point to, because their
//! pointers are not `const` and a host may write through them.

use std::ffi::{c_char, c_int};
use std::ptr;

use super::types::{nut_info_field_tt, nut_info_packet_tt, nut_stream_header_tt, nut_timebase_tt};
use crate::media::cut_text;
use crate::{
    Buf, Class, Error, Field, Fields, Heap, Info, Result, SideData, Stream, TimeBase, Timestamp,
    Value,
};

/// The two lists that version 4 can put in front of a frame.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_side_data_tt {
    /// The length of `side`.
    pub side_count: c_int,
    /// What the decoder needs, such as SkipStart, SkipEnd or Palette.
    pub side: *const nut_info_field_tt,
    /// The length of `meta`.
    pub meta_count: c_int,
    /// What only describes the frame.
    pub meta: *const nut_info_field_tt,
}

/// A keyframe that a seek can go to.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_keyframe_tt {
    /// Its pts, in its stream's time base.
    pub pts: u64,
    /// An offset from which reading finds it; in NUT, up to 15 bytes before the syncpoint that precedes it.
    pub position: u64,
}

pub(super) fn time_base(base: TimeBase) -> nut_timebase_tt {
    nut_timebase_tt { num: base.num() as c_int, den: base.den() as c_int }
}

fn int(value: impl TryInto<c_int>) -> c_int {
    value.try_into().unwrap_or(c_int::MAX)
}

fn name<const LEN: usize>(text: &[u8]) -> [c_char; LEN] {
    let mut name = [0; LEN];
    name.iter_mut().zip(cut_text(text, LEN - 1)).for_each(|(to, &byte)| *to = byte as c_char);
    name
}

fn field_bytes<'a>(field: &Field<'a>) -> Option<&'a [u8]> {
    match field.value {
        Value::Text(data) | Value::Binary { data, .. } => Some(data),
        _ => None,
    }
}

/// C structs that point into each other and into `bytes`. Room for fields and bytes is reserved before any is added, so
/// those pointers stay valid.
pub struct Lent {
    bytes: Buf<u8>,
    streams: Buf<nut_stream_header_tt>,
    fields: Buf<nut_info_field_tt>,
    packets: Buf<nut_info_packet_tt>,
}

impl Lent {
    pub fn new(heap: Heap) -> Self {
        Self {
            bytes: Buf::new(heap),
            streams: Buf::new(heap),
            fields: Buf::new(heap),
            packets: Buf::new(heap),
        }
    }

    fn start_over<'a>(
        &mut self,
        stream_bytes: usize,
        lists: impl Iterator<Item = &'a Fields> + Clone,
    ) -> Result<()> {
        let fields = lists.flat_map(Fields::iter);
        self.bytes.clear();
        self.streams.clear();
        self.fields.clear();
        self.packets.clear();
        let field_bytes: usize =
            fields.clone().filter_map(|field| field_bytes(&field)).map(|data| data.len() + 1).sum();
        self.bytes.reserve_exact(stream_bytes + field_bytes)?;
        self.fields.reserve_exact(fields.count())
    }

    /// A NUL follows the copy, for hosts that print it as a string.
    fn keep(&mut self, data: &[u8]) -> Result<*mut u8> {
        let start = self.bytes.len();
        self.bytes.extend(data)?;
        self.bytes.push(0)?;
        Ok(self.bytes.as_mut_ptr().wrapping_add(start))
    }

    fn keep_fields(&mut self, fields: &Fields) -> Result<*mut nut_info_field_tt> {
        let start = self.fields.len();
        for field in fields.iter() {
            let (mut den, mut tb) = (0, nut_timebase_tt::default());
            let (kind, val): (&[u8], _) = match field.value {
                Value::Text(data) => (b"UTF-8", data.len() as i64),
                // A binary type named v, s, r or t is renamed, since the host would take the field for a number.
                Value::Binary {
                    kind: [b'v' | b's' | b'r' | b't'] | [b'v' | b's' | b'r' | b't', 0, ..],
                    data,
                } => (b"bin", data.len() as i64),
                Value::Binary { kind, data } => (kind, data.len() as i64),
                Value::Unsigned(number) => (b"v", number as i64),
                Value::Signed(number) => (b"s", number),
                Value::Rational { num, den: wide } => {
                    let excess = 33u32.saturating_sub(wide.leading_zeros());
                    den = (wide >> excess) as c_int;
                    (b"r", num >> excess)
                }
                Value::Time(time) => {
                    tb = time_base(time.base);
                    (b"t", time.ticks as i64)
                }
            };
            let data = field_bytes(&field).map_or(Ok(ptr::null_mut()), |data| self.keep(data))?;
            self.fields.push(nut_info_field_tt {
                r#type: name(kind),
                name: name(field.name),
                val,
                den,
                tb,
                data,
            })?;
        }
        Ok(if fields.is_empty() {
            ptr::null_mut()
        } else {
            self.fields.as_mut_ptr().wrapping_add(start)
        })
    }

    fn keep_stream(&mut self, stream: &Stream, max_pts: Option<Timestamp>) -> Result<()> {
        let codec_specific_len = c_int::try_from(stream.codec_data.len())
            .map_err(|_| Error::limit(&"codec data of 2 GiB or more"))?;
        let mut header = nut_stream_header_tt {
            r#type: int(stream.class.number()),
            fourcc_len: int(stream.tag.len()),
            fourcc: self.keep(&stream.tag)?,
            time_base: time_base(stream.time_base),
            fixed_fps: stream.fixed_fps.into(),
            decode_delay: int(stream.decode_delay),
            codec_specific_len,
            codec_specific: self.keep(&stream.codec_data)?,
            max_pts: max_pts.map_or(0, |time| time.floor_in(stream.time_base)),
            ..Default::default()
        };
        match stream.class {
            Class::Video(video) => {
                (header.width, header.height) = (int(video.width), int(video.height));
                (header.sample_width, header.sample_height) =
                    (int(video.sample_width), int(video.sample_height));
                header.colorspace_type = int(video.colorspace);
            }
            Class::Audio(audio) => {
                (header.samplerate_num, header.samplerate_denom) =
                    (int(audio.rate_num), int(audio.rate_den));
                header.channel_count = int(audio.channels);
            }
            _ => {}
        }
        self.streams.push(header)
    }

    /// Replaces what is lent with `streams` and `info`.
    pub fn set(
        &mut self,
        streams: &[Stream],
        max_pts: Option<Timestamp>,
        info: &[Info],
    ) -> Result<()> {
        let stream_bytes =
            streams.iter().map(|stream| stream.tag.len() + stream.codec_data.len() + 2).sum();
        self.start_over(stream_bytes, info.iter().map(|info| &info.fields))?;
        for info in info {
            let packet = nut_info_packet_tt {
                count: int(info.fields.len()),
                stream_id_plus1: info.stream.map_or(0, |stream| int(stream + 1)),
                chapter_id: info.chapter.clamp(c_int::MIN.into(), c_int::MAX.into()) as c_int,
                chapter_tb: time_base(info.start.base),
                chapter_start: info.start.ticks,
                chapter_len: info.len,
                fields: self.keep_fields(&info.fields)?,
            };
            self.packets.push(packet)?;
        }
        self.packets.push(nut_info_packet_tt { count: -1, ..Default::default() })?;
        streams.iter().try_for_each(|stream| self.keep_stream(stream, max_pts))?;
        self.streams.push(nut_stream_header_tt { r#type: -1, ..Default::default() })
    }

    /// Whether the last [`set`](Self::set) succeeded.
    pub fn is_set(&self) -> bool {
        self.streams.last().is_some_and(|last| last.r#type == -1)
    }

    pub fn streams(&mut self) -> *mut nut_stream_header_tt {
        self.streams.as_mut_ptr()
    }

    /// The info packets, or NULL if there are none.
    pub fn packets(&mut self) -> *mut nut_info_packet_tt {
        if self.packets.len() > 1 { self.packets.as_mut_ptr() } else { ptr::null_mut() }
    }

    /// Replaces what is lent with `lists`.
    pub fn set_side_data(&mut self, lists: &SideData) -> Result<nut_side_data_tt> {
        self.start_over(0, [&lists.side, &lists.meta].into_iter())?;
        let (side_count, meta_count) = (int(lists.side.len()), int(lists.meta.len()));
        Ok(nut_side_data_tt {
            side_count,
            side: self.keep_fields(&lists.side)?,
            meta_count,
            meta: self.keep_fields(&lists.meta)?,
        })
    }
}
