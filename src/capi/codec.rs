//! Tags and Xiph headers. These need no context.

use std::ffi::{c_char, c_int};
use std::{ptr, slice};

use super::from_c::{self, NULL_ARGUMENT, give};
use super::panics::{contain, contain_as_code};
use crate::codec::tags::{self, Kind, Name};
use crate::codec::xiph::{self, Form};
use crate::{Error, Tag};

/// How `nut_xiph_merge` joins three headers.
#[repr(C)]
pub enum nut_xiph_form_tt {
    /// One after the other, as "Oggless Xiph codecs" prescribes. FFmpeg does not read this.
    NUT_XIPH_PLAIN = 0,
    /// Behind their laced lengths, as in Matroska and FFmpeg.
    NUT_XIPH_LACED = 1,
}

fn kind(stream_class: c_int) -> Option<Kind> {
    [Kind::Video, Kind::Audio, Kind::Subtitle, Kind::Data]
        .get(usize::try_from(stream_class).ok()?)
        .copied()
}

unsafe fn name_of(
    fourcc: *const u8,
    len: c_int,
    look_up: impl FnOnce(&[u8]) -> Option<Name>,
) -> *const c_char {
    // SAFETY: the caller vouches that `fourcc` is NULL or has `len` bytes.
    let name = contain(|| Ok(look_up(unsafe { from_c::bytes(fourcc, len) }?)));
    name.ok().flatten().map_or(ptr::null(), |name| name.as_c_str().as_ptr())
}

unsafe fn tag_of(
    name: *const c_char,
    fourcc: *mut u8,
    look_up: impl FnOnce(&str) -> Option<Tag>,
) -> c_int {
    contain_as_code(|| {
        // SAFETY: the caller vouches that `name` is NULL or ends with a NUL.
        let tag = unsafe { from_c::text(name) }
            .and_then(|name| look_up(name.to_str().ok()?))
            .and_then(|tag| tag.first_chunk::<4>().copied());
        // SAFETY: the caller vouches that `fourcc` is NULL or has room for 4 bytes.
        unsafe { give(fourcc.cast(), tag.ok_or(Error::argument(&"the name has no tag"))?) };
        Ok(())
    })
}

/// FFmpeg's name for the codec of a stream with this `nut_stream_class_tt` and tag, such as "h264", as a static string;
/// NULL if the tag is not known.
///
/// # Safety
/// `fourcc` is NULL or has `fourcc_len` readable bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_codec_name(
    stream_class: c_int,
    fourcc: *const u8,
    fourcc_len: c_int,
) -> *const c_char {
    // SAFETY: the caller vouches for `fourcc_len` bytes at `fourcc`.
    unsafe { name_of(fourcc, fourcc_len, |tag| tags::codec_name(kind(stream_class)?, tag)) }
}

/// Stores in `fourcc` the 4 bytes that FFmpeg reads as the codec `name`. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if
/// the name has no tag.
///
/// # Safety
/// `name` is NULL or a string that ends with a NUL. `fourcc` is NULL or has room for 4 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_codec_tag(
    stream_class: c_int,
    name: *const c_char,
    fourcc: *mut u8,
) -> c_int {
    // SAFETY: the caller vouches for the string, and for 4 bytes at `fourcc`.
    unsafe { tag_of(name, fourcc, |name| tags::codec_tag(kind(stream_class)?, name)) }
}

/// FFmpeg's name for the pixel format of raw video with this tag, such as "yuv420p", as a static string; NULL if the
/// tag is not known.
///
/// # Safety
/// `fourcc` is NULL or has `fourcc_len` readable bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_pixel_format_name(
    fourcc: *const u8,
    fourcc_len: c_int,
) -> *const c_char {
    // SAFETY: the caller vouches for `fourcc_len` bytes at `fourcc`.
    unsafe { name_of(fourcc, fourcc_len, tags::pixel_format_name) }
}

/// Stores in `fourcc` the 4 bytes that FFmpeg reads as raw video in the pixel format `name`. A name that lacks its
/// "le" or "be" has this machine's byte order. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if the name has no tag.
///
/// # Safety
/// `name` is NULL or a string that ends with a NUL. `fourcc` is NULL or has room for 4 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_pixel_format_tag(name: *const c_char, fourcc: *mut u8) -> c_int {
    // SAFETY: the caller vouches for the string, and for 4 bytes at `fourcc`.
    unsafe { tag_of(name, fourcc, tags::pixel_format_tag) }
}

/// The sample format of PCM with this tag, such as "s16le" or "f32be", as a static string; NULL if the tag is not
/// known.
///
/// # Safety
/// `fourcc` is NULL or has `fourcc_len` readable bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_sample_format_name(
    fourcc: *const u8,
    fourcc_len: c_int,
) -> *const c_char {
    // SAFETY: the caller vouches for `fourcc_len` bytes at `fourcc`.
    unsafe { name_of(fourcc, fourcc_len, tags::sample_format_name) }
}

/// Stores in `fourcc` the 4 bytes that FFmpeg reads as PCM in the sample format `name`. "s16", "s32", "s64", "flt" and
/// "dbl" have this machine's byte order. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if the name has no tag.
///
/// # Safety
/// `name` is NULL or a string that ends with a NUL. `fourcc` is NULL or has room for 4 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_sample_format_tag(name: *const c_char, fourcc: *mut u8) -> c_int {
    // SAFETY: the caller vouches for the string, and for 4 bytes at `fourcc`.
    unsafe { tag_of(name, fourcc, tags::sample_format_tag) }
}

/// Finds the three headers of Vorbis or Theora in a stream's `codec_specific`, whether they are joined plainly, laced
/// or behind 16-bit lengths. It fills three `headers`, which point into `data`, and three `lens`.
/// Returns 0, `NUT_ERR_GENERAL_ERROR` if the data is malformed, or `NUT_ERR_INVALID_ARGUMENT`.
///
/// # Safety
/// `data` is NULL or has `len` readable bytes. `headers` and `lens` are each NULL or have room for three elements.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_xiph_split(
    data: *const u8,
    len: usize,
    headers: *mut *const u8,
    lens: *mut usize,
) -> c_int {
    // SAFETY: the caller vouches for `data`, and for three elements in each array.
    contain_as_code(|| unsafe {
        let found = xiph::split(from_c::bytes(data, len)?)?;
        give(headers.cast(), found.map(<[u8]>::as_ptr));
        give(lens.cast(), found.map(<[u8]>::len));
        Ok(())
    })
}

/// Joins the three `headers` of Vorbis or Theora, whose lengths are `lens`, in the `nut_xiph_form_tt` `form`. `*len`
/// has the room in `out` and gets the length of the result; with NULL for `out` it only gets the length.
/// Returns 0, `NUT_ERR_GENERAL_ERROR` if the headers are malformed, or `NUT_ERR_INVALID_ARGUMENT` if the room is too
/// small or there is no such form.
///
/// # Safety
/// `headers` and `lens` are each NULL or have three readable elements, and `headers[i]` has `lens[i]` readable bytes.
/// `len` is NULL or writable, and `*len` is set unless `out` is NULL. `out` is NULL, or has `*len` writable bytes that
/// overlap no header.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_xiph_merge(
    headers: *const *const u8,
    lens: *const usize,
    form: c_int,
    out: *mut u8,
    len: *mut usize,
) -> c_int {
    // SAFETY: the caller vouches for the headers and the room. `out` is initialised before it is borrowed, and `*len`
    // is read only with it.
    contain_as_code(|| unsafe {
        let (starts, lens) = headers
            .cast::<[*const u8; 3]>()
            .as_ref()
            .zip(lens.cast::<[usize; 3]>().as_ref())
            .ok_or(NULL_ARGUMENT)?;
        let [first, second, third] = [0, 1, 2].map(|at| from_c::bytes(starts[at], lens[at]));
        let headers = [first?, second?, third?];
        if len.is_null() {
            return Err(NULL_ARGUMENT);
        }
        let form = match form {
            _ if form == nut_xiph_form_tt::NUT_XIPH_PLAIN as c_int => Form::Plain,
            _ if form == nut_xiph_form_tt::NUT_XIPH_LACED as c_int => Form::Laced,
            _ => return Err(Error::argument(&"there is no such form")),
        };
        let needed = xiph::merged_len(headers, form)?;
        let room = if out.is_null() { 0 } else { needed.min(*len) };
        len.write(needed);
        if !out.is_null() {
            out.write_bytes(0, room);
            xiph::merge_into(headers, form, slice::from_raw_parts_mut(out, room))?;
        }
        Ok(())
    })
}
