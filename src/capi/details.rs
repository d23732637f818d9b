//! What a decoder and a track menu need to know of a stream, for reading and for writing.

use std::ffi::{CStr, c_int};

use super::context::{nut_context_tt, reading};
use super::details_types::nut_color_range_tt::*;
use super::details_types::{COLOR_LEN, nut_stream_details_tt};
use super::panics::contain;
use super::reading::Reading;
use super::types::nut_stream_header_tt;
use super::{first_release, from_c};
use crate::codec::tags::{self, Name};
use crate::{
    Buf, ChromaLocation, Demux, Disposition, Error, FieldOrder, Framing, Info, MasteringDisplay,
    Result, Stream, StreamDetails,
};

/// Gives the details of stream number `stream`, in any container, after `nut_read_headers`. What they point to lasts as
/// long as the context. The first call works out those of all streams, and later calls take constant time.
/// Returns 0, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if there is no such stream or `size` is not set.
///
/// # Safety
/// `nut` is NULL or a live context. `details` is NULL, or has its `size` set and that many writable bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_stream_details(
    nut: *mut nut_context_tt,
    stream: c_int,
    details: *mut first_release::nut_stream_details_tt,
) -> c_int {
    // SAFETY: the caller vouches for the context, and for as many bytes at `details` as its size says.
    unsafe {
        reading(nut, |Reading { reader, headers, stream_details, .. }, _| {
            let number = stream as u32 as usize;
            if !headers.is_set() || number >= reader.streams().len() {
                return Err(Error::argument(
                    &"there is no such stream, or the headers are not read",
                ));
            }
            let rows = stream_details.rows(reader.streams(), reader.info())?;
            from_c::give_sized(details.cast(), rows[number])
        })
    }
}

/// Returns the `nut_framing_tt` that a whole frame of `stream` shows in its `len` bytes at `data`;
/// `NUT_FRAMING_UNKNOWN` for another codec or a bad argument.
///
/// A stream's details go by its global header, which can mislead: FFmpeg's filter aac_adtstoasc writes bare AAC without
/// one. The header decides here only if the frame fits neither framing.
///
/// # Safety
/// `stream` is NULL, or has the fields of its class set, `fourcc_len` readable bytes at `fourcc`, and
/// `codec_specific_len` at `codec_specific`. `data` is NULL or has `len` readable bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_frame_framing(
    stream: *const nut_stream_header_tt,
    data: *const u8,
    len: usize,
) -> c_int {
    if stream.is_null() {
        return 0;
    }
    // SAFETY: the caller vouches for the header, for what it points to, and for `len` bytes at `data`.
    let framing = contain(|| unsafe {
        let codec = tags::stream_codec(&from_c::bare_stream(stream)?);
        Ok(Framing::of_payload(codec, from_c::codec_data(stream)?, from_c::bytes(data, len)?))
    });
    framing.ok().flatten().map_or(0, |framing| framing as c_int)
}

const OUT_OF_RANGE: Error = Error::argument(&"a number in a stream's details is out of range");

fn unless_zero<T: TryFrom<i64>>(number: impl Into<i64>) -> Result<Option<T>> {
    match number.into() {
        0 => Ok(None),
        number => number.try_into().map(Some).map_err(|_| OUT_OF_RANGE),
    }
}

fn named<T>(number: c_int, from_number: fn(u64) -> Option<T>) -> Result<Option<T>> {
    unless_zero(number)?.map(|number| from_number(number).ok_or(OUT_OF_RANGE)).transpose()
}

/// Each text of `given` must be NULL or end with a NUL, and its palette must have the colours that it states.
unsafe fn from_c<'a>(given: &nut_stream_details_tt) -> Result<StreamDetails<'a>> {
    const UNKNOWN: Error = Error::argument(&"a codec or format in a stream's details has no tag");
    // SAFETY: the caller vouches for the NUL.
    let text = |text| unsafe { from_c::text(text) };
    let name = |name| {
        text(name).map(|name| name.to_str().ok().and_then(Name::find).ok_or(UNKNOWN)).transpose()
    };
    let palette = unless_zero::<u16>(given.palette_colors)?
        // SAFETY: the caller vouches for the colours.
        .map(|colors| unsafe { from_c::bytes(given.palette, usize::from(colors) * COLOR_LEN) });
    let frame_rate = match unless_zero(given.frame_rate_num)? {
        Some(pictures) => Some((pictures, unless_zero(given.frame_rate_den)?.ok_or(OUT_OF_RANGE)?)),
        None => None,
    };
    let specified = |code| {
        Ok::<_, Error>(unless_zero(code)?.filter(|&code| code != StreamDetails::UNSPECIFIED))
    };
    Ok(StreamDetails {
        codec: name(given.codec)?,
        pixel_format: name(given.pixel_format)?,
        sample_format: name(given.sample_format)?,
        block_size: unless_zero(given.block_size)?,
        bit_rate: unless_zero(given.bit_rate)?,
        bits_per_sample: unless_zero(given.bits_per_sample)?,
        channel_mask: Some(given.channel_mask).filter(|&mask| mask != 0),
        color_matrix: unless_zero(given.color_matrix)?,
        full_range: match given.color_range {
            range if range == NUT_RANGE_UNKNOWN as c_int => None,
            range if range == NUT_RANGE_LIMITED as c_int => Some(false),
            range if range == NUT_RANGE_FULL as c_int => Some(true),
            _ => return Err(OUT_OF_RANGE),
        },
        frame_rate,
        palette: palette.transpose()?,
        language: text(given.language).map(CStr::to_bytes),
        title: text(given.title).map(CStr::to_bytes),
        disposition: Disposition::from_bits(given.disposition as u32).ok_or(OUT_OF_RANGE)?,
        color_primaries: specified(given.color_primaries)?,
        color_transfer: specified(given.color_transfer)?,
        chroma_location: named(given.chroma_location, ChromaLocation::from_number)?,
        field_order: named(given.field_order, FieldOrder::from_number)?,
        rotation: unless_zero(given.rotation)?,
        mirrored: (given.mirrored != 0).then_some(true),
        mastering_display: Some(given.mastering_display.into())
            .filter(|display| *display != MasteringDisplay::default()),
        max_cll: unless_zero(given.max_cll)?,
        max_fall: unless_zero(given.max_fall)?,
        framing: named(given.framing, Framing::from_number)?,
        nal_length_size: None,
    })
}

/// Stores an array of details, one for each of `streams`, in the streams and their `info`. NULL stores nothing.
pub(super) unsafe fn store_details(
    mut given: *const nut_stream_details_tt,
    streams: &mut [Stream],
    info: &mut Buf<Info>,
) -> Result<()> {
    if given.is_null() {
        return Ok(());
    }
    let last_of_stream = Info::last_of_each_stream(info, streams.len(), info.heap())?;
    for (number, stream) in streams.iter_mut().enumerate() {
        // SAFETY: the caller vouches for an element for each stream. Each is as long as its `size`, which differs from
        // ours if the host was built with another release's header.
        let details = unsafe {
            let element = from_c::sized(given)?;
            given = given.byte_add(element.size);
            from_c(&element)?
        };
        match last_of_stream[number] {
            Some(own) => details.write_to(stream, &mut info[own].fields)?,
            None => {
                let mut own = Info { stream: Some(number), ..Info::new(info.heap()) };
                details.write_to(stream, &mut own.fields)?;
                if !own.fields.is_empty() {
                    info.push(own)?;
                }
            }
        }
    }
    Ok(())
}
