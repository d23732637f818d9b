//! Reading what the host passes. Hosts leave unset what does not apply, so structs are read field by field through
//! raw pointers, and never as a whole. Each function says what its pointer must be, and the export that calls it
//! asks the same of the host under `# Safety`.

use std::ffi::{CStr, c_char, c_int};
use std::{ptr, slice};

use super::file_length::StreamTimeBases;
use super::to_c::nut_side_data_tt;
use super::types::{
    nut_frame_table_input_tt, nut_info_field_tt, nut_info_packet_tt, nut_packet_tt,
    nut_stream_header_tt, nut_timebase_tt,
};
use crate::syntax::codes::flag;
use crate::{
    Audio, Buf, Class, CodeRun, Error, Fields, Heap, Info, Packet, Result, SideData, Stream,
    TimeBase, Value, Video,
};

pub const NULL_ARGUMENT: Error = Error::argument(&"a pointer that is needed is NULL");

/// Stores `value` for the host, if it asked for it.
/// `to` is NULL or writable.
#[inline]
pub unsafe fn give<T>(to: *mut T, value: T) {
    if !to.is_null() {
        // SAFETY: `to` is not NULL, so it is writable.
        unsafe { to.write(value) };
    }
}

/// `data` is NULL or has `len` bytes.
#[inline]
pub unsafe fn bytes<'a>(data: *const u8, len: impl TryInto<usize>) -> Result<&'a [u8]> {
    match len.try_into() {
        Ok(0) => Ok(&[]),
        Ok(_) if data.is_null() => Err(NULL_ARGUMENT),
        // SAFETY: `data` is not NULL, so it has `len` bytes.
        Ok(len) if len <= isize::MAX as usize => Ok(unsafe { slice::from_raw_parts(data, len) }),
        _ => Err(Error::argument(&"a length is negative")),
    }
}

/// The bytes that a struct's field points to. The field may be unset if there are none.
/// Otherwise it is NULL or has `len` bytes.
unsafe fn bytes_in<'a>(field: *const *mut u8, len: impl Into<i64>) -> Result<&'a [u8]> {
    match len.into() {
        0 => Ok(&[]),
        // SAFETY: the field is set, since there are bytes.
        len => unsafe { bytes(*field, len) },
    }
}

/// The host's buffer for a payload, which may be uninitialised. Pass it only to `Demux::read_payload`.
///
/// That method and `Source::read` below it take `&mut [u8]`, as `std::io::Read` does, and zeroing the buffer first
/// would add a pass over every payload. The reference is sound because an uninitialised byte is undefined behaviour
/// only once it is read as a value, and none is: the readers are this crate's own and only copy into the slice, and
/// the source is always `HostSource`, which hands its address back to the host.
#[inline(always)]
pub unsafe fn payload_buffer<'a>(data: *mut u8, len: usize) -> &'a mut [u8] {
    // SAFETY: the caller vouches for `len` writable bytes, and none is read before it is written.
    unsafe { slice::from_raw_parts_mut(data, len) }
}

/// `text` is NULL or ends with a NUL.
pub unsafe fn text<'a>(text: *const c_char) -> Option<&'a CStr> {
    // SAFETY: `text` is not NULL, so it ends with a NUL.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) })
}

/// A struct that starts with its own size. What an older host's struct lacks is zero.
/// `from` is NULL or has that many bytes.
pub unsafe fn sized<T: Copy + Default>(from: *const T) -> Result<T> {
    let mut copy = T::default();
    // SAFETY: `from` is not NULL; the host's struct has as many bytes as it says, and any bits make a `T`.
    unsafe { from.cast::<u8>().copy_to_nonoverlapping((&raw mut copy).cast(), shared_size(from)?) };
    Ok(copy)
}

/// Stores as much of `value` as the host's struct has room for. The struct's `size` field is left as it is.
/// `to` is NULL or has as many bytes as its size says.
pub unsafe fn give_sized<T: Copy>(to: *mut T, value: T) -> Result<()> {
    const SIZE: usize = size_of::<usize>();
    // SAFETY: `shared_size` refuses NULL; the host's struct has as many bytes as it says.
    unsafe {
        let (from, len) = ((&raw const value).cast::<u8>(), shared_size(to)?);
        to.cast::<u8>().add(SIZE).copy_from_nonoverlapping(from.add(SIZE), len - SIZE);
    }
    Ok(())
}

/// How many bytes of a struct that starts with its own size both the host and the library know.
/// `of` is NULL or has its size set.
pub unsafe fn shared_size<T>(of: *const T) -> Result<usize> {
    // SAFETY: the size is the first field, and is set.
    let size = *unsafe { of.cast::<usize>().as_ref() }.ok_or(NULL_ARGUMENT)?;
    if size <= size_of::<usize>() || !size.is_multiple_of(align_of::<usize>()) {
        return Err(Error::argument(&"a struct's size field is not set"));
    }
    Ok(size.min(size_of::<T>()))
}

/// The elements of an array that ends with one whose first field, an `int`, is negative. NULL has none.
/// Any other `first` has its terminator.
pub unsafe fn elements<T>(first: *const T) -> impl Iterator<Item = *const T> + Clone {
    let all = (0..).map(move |at| first.wrapping_add(at));
    // SAFETY: the array has a terminator; nothing is read beyond the terminator.
    all.take_while(move |element| {
        !first.is_null() && unsafe { element.cast::<c_int>().read() } >= 0
    })
}

fn time_base(base: nut_timebase_tt) -> Result<TimeBase> {
    let terms = u64::try_from(base.num).ok().zip(u64::try_from(base.den).ok());
    terms
        .and_then(|(num, den)| TimeBase::new(num, den))
        .ok_or(Error::argument(&"a time base is zero or negative"))
}

fn unsigned(value: c_int) -> Result<u32> {
    u32::try_from(value)
        .map_err(|_| Error::argument(&"a stream has a negative size, rate or delay"))
}

/// A stream without its codec's global header.
/// `from` has the fields of its class set, and its tag has the bytes that it states.
pub unsafe fn bare_stream(from: *const nut_stream_header_tt) -> Result<Stream> {
    // SAFETY: only the fields of the stream's class are read.
    unsafe {
        let class = match (*from).r#type {
            0 => Class::Video(Video {
                width: unsigned((*from).width)?,
                height: unsigned((*from).height)?,
                sample_width: unsigned((*from).sample_width)?,
                sample_height: unsigned((*from).sample_height)?,
                colorspace: unsigned((*from).colorspace_type)?,
            }),
            1 => Class::Audio(Audio {
                rate_num: unsigned((*from).samplerate_num)?,
                rate_den: unsigned((*from).samplerate_denom)?,
                channels: unsigned((*from).channel_count)?,
            }),
            2 => Class::Subtitle,
            3 => Class::Data,
            other => Class::Reserved(other as u64),
        };
        let stream = Stream::new(
            class,
            bytes((*from).fourcc, (*from).fourcc_len)?,
            time_base((*from).time_base)?,
        );
        Ok(Stream {
            fixed_fps: (*from).fixed_fps != 0,
            decode_delay: unsigned((*from).decode_delay)?,
            ..stream
        })
    }
}

/// A stream's global header.
/// `from` is readable, and the header has the bytes that it states.
pub unsafe fn codec_data<'a>(from: *const nut_stream_header_tt) -> Result<&'a [u8]> {
    // SAFETY: the caller vouches for `from` and the header.
    unsafe { bytes_in(&raw const (*from).codec_specific, (*from).codec_specific_len) }
}

/// `from` is as both [`bare_stream`] and [`codec_data`] need it.
pub unsafe fn stream(from: *const nut_stream_header_tt, heap: Heap) -> Result<Stream> {
    // SAFETY: both callees have what they need.
    unsafe {
        Ok(Stream { codec_data: Buf::copy_of(heap, codec_data(from)?)?, ..bare_stream(from)? })
    }
}

/// The bytes of a `char` array up to its NUL or its end.
/// Those bytes are set.
unsafe fn name<'a, const LEN: usize>(array: *const [c_char; LEN]) -> &'a [u8] {
    let first = array.cast::<u8>();
    // SAFETY: the bytes up to the NUL are set; nothing is read beyond the NUL.
    unsafe {
        slice::from_raw_parts(first, (0..LEN).take_while(|&at| first.add(at).read() != 0).count())
    }
}

/// Appends the `count` fields that a struct's member points to. The member may be unset if there are none.
/// Otherwise it is NULL or has `count` fields, each with the members of its type set.
pub unsafe fn fields(
    member: *const *const nut_info_field_tt,
    count: c_int,
    into: &mut Fields,
) -> Result<()> {
    // SAFETY: the caller vouches for `count` fields.
    let first = if count > 0 { unsafe { *member } } else { ptr::null() };
    if count > 0 && first.is_null() {
        return Err(NULL_ARGUMENT);
    }
    for at in
        0..usize::try_from(count).map_err(|_| Error::argument(&"a count of fields is negative"))?
    {
        // SAFETY: the caller vouches for `count` fields.
        unsafe {
            let field = first.add(at);
            let val = (*field).val;
            let value = match name(&raw const (*field).r#type) {
                b"v" if val >= 0 => Value::Unsigned(val as u64),
                b"v" | b"s" => Value::Signed(val),
                b"r" if (*field).den < 0 => Value::Rational {
                    num: val.saturating_neg(),
                    den: (*field).den.unsigned_abs().into(),
                },
                b"r" => Value::Rational { num: val, den: (*field).den as u64 },
                b"t" if val < 0 => {
                    return Err(Error::argument(&"an info field has a negative time"));
                }
                b"t" => Value::Time(time_base((*field).tb)?.at(val as u64)),
                b"UTF-8" => Value::Text(bytes_in(&raw const (*field).data, val)?),
                kind => Value::Binary { kind, data: bytes_in(&raw const (*field).data, val)? },
            };
            into.push(name(&raw const (*field).name), value)?;
        }
    }
    Ok(())
}

/// `from` is readable and has as many fields as it counts. Its start and length may be unset if its time base is 0/0.
pub unsafe fn info(
    from: *const nut_info_packet_tt,
    bases: &StreamTimeBases,
    heap: Heap,
) -> Result<Info> {
    let mut info = Info::new(heap);
    // SAFETY: the caller vouches for `from` and its fields.
    unsafe {
        info.stream = ((*from).stream_id_plus1 as u32 as usize).checked_sub(1);
        info.chapter = (*from).chapter_id.into();
        let unit = match info.chapter {
            0 => bases.unit_of_length((*from).chapter_tb),
            _ => Some(time_base((*from).chapter_tb)?),
        };
        if let Some(unit) = unit {
            (info.start, info.len) = (unit.at((*from).chapter_start), (*from).chapter_len);
        }
        fields((&raw const (*from).fields).cast(), (*from).count, &mut info.fields)?;
    }
    Ok(info)
}

/// The entries of a frame-code table, up to its terminator or its last code.
/// `first` is NULL or has entries that far.
pub unsafe fn code_runs(
    first: *const nut_frame_table_input_tt,
    heap: Heap,
) -> Result<Buf<CodeRun>> {
    let (mut runs, mut codes) = (Buf::new(heap), 0u32);
    // SAFETY: entries are read only up to the terminator or the last code.
    let mut entries = unsafe { elements(first) }.map(|entry| unsafe { *entry });
    while codes < 255
        && let Some(entry) = entries.next()
    {
        let count = u32::try_from(entry.count)
            .map_err(|_| Error::argument(&"a run of frame codes has a negative count"))?;
        let (flags, stream, size_mul, size) =
            (entry.flag as u32, entry.stream as u32, entry.mul as u32, entry.size as u32);
        runs.push(CodeRun { flags, pts_step: entry.pts, stream, size_mul, size, count })?;
        codes += count;
    }
    Ok(runs)
}

/// `from` is NULL or readable, and `data` is NULL or has the length that it states.
#[inline(always)]
pub unsafe fn packet<'a>(from: *const nut_packet_tt, data: *const u8) -> Result<Packet<'a>> {
    // SAFETY: `bare_packet` refuses NULL, and the caller vouches for the bytes.
    unsafe {
        let packet = bare_packet(from)?;
        Ok(Packet { data: bytes(data, (*from).len)?, ..packet })
    }
}

/// A frame without its payload.
/// `from` is NULL or readable.
#[inline(always)]
pub unsafe fn bare_packet<'a>(from: *const nut_packet_tt) -> Result<Packet<'a>> {
    if from.is_null() {
        return Err(NULL_ARGUMENT);
    }
    // SAFETY: `from` is not NULL, and `next_pts` is not read.
    unsafe {
        let flags = (*from).flags as u32;
        let packet = Packet::new((*from).stream as u32 as usize, (*from).pts, &[]);
        Ok(Packet { key: flags & flag::KEY != 0, eor: flags & flag::EOR != 0, ..packet })
    }
}

/// What a packet that is not NULL promises of its stream's next pts.
/// The field must be set.
#[inline(always)]
pub unsafe fn next_pts(from: *const nut_packet_tt) -> Option<u64> {
    // SAFETY: the caller vouches for the field.
    u64::try_from(unsafe { (*from).next_pts }).ok().filter(|&pts| pts > 0)
}

/// A frame's side data, if it has any, copied into `lists`.
/// `from` is NULL, or its lists have as many fields as it counts.
#[inline(always)]
pub unsafe fn side_data(
    from: *const nut_side_data_tt,
    lists: &mut SideData,
) -> Result<Option<&SideData>> {
    if from.is_null() {
        return Ok(None);
    }
    lists.clear();
    // SAFETY: `from` is not NULL, and the caller vouches for its lists.
    unsafe {
        fields(&raw const (*from).side, (*from).side_count, &mut lists.side)?;
        fields(&raw const (*from).meta, (*from).meta_count, &mut lists.meta)?;
    }
    Ok(Some(lists))
}

pub fn collect<T>(heap: Heap, items: impl Iterator<Item = Result<T>>) -> Result<Buf<T>> {
    let mut all = Buf::new(heap);
    for item in items {
        all.push(item?)?;
    }
    Ok(all)
}
