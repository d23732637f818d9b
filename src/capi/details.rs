//! What a decoder and a track menu need to know of a stream, for reading and for writing.

use std::ffi::{CStr, c_char, c_int};
use std::ptr;

use self::nut_color_range_tt::{NUT_RANGE_FULL, NUT_RANGE_LIMITED, NUT_RANGE_UNKNOWN};
use super::context::{nut_context_tt, reading};
use super::from_c;
use super::to_c::Lent;
use crate::codec::tags::Name;
use crate::{Buf, Demux, Disposition, Error, Info, Result, Stream, StreamDetails};

/// The range of a picture's samples. The values are those of FFmpeg's `AVColorRange`.
#[repr(C)]
pub enum nut_color_range_tt {
    /// Nothing tells it.
    NUT_RANGE_UNKNOWN = 0,
    /// That of television: 16 to 235 for 8 bits of luma.
    NUT_RANGE_LIMITED = 1,
    /// Every value.
    NUT_RANGE_FULL = 2,
}

/// What a stream is for. Each bit has the value of FFmpeg's `AV_DISPOSITION_` of the same name.
#[repr(C)]
pub enum nut_disposition_tt {
    /// The stream to play if the user chooses none.
    NUT_DISPOSITION_DEFAULT = 1,
    /// A translation.
    NUT_DISPOSITION_DUB = 2,
    /// The original language.
    NUT_DISPOSITION_ORIGINAL = 4,
    /// A commentary.
    NUT_DISPOSITION_COMMENT = 8,
    /// The words of a song.
    NUT_DISPOSITION_LYRICS = 16,
    /// Music to sing to.
    NUT_DISPOSITION_KARAOKE = 32,
}

/// What a decoder and a track menu need besides the `nut_stream_header_tt`. A field that nothing tells is 0 or NULL.
/// `nut_stream_details` fills it, and `nut_muxer_extras_tt` takes it.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_stream_details_tt {
    /// Set this to `sizeof` the struct.
    pub size: usize,
    /// FFmpeg's name for the codec, such as "h264", as `avcodec_descriptor_get_by_name` takes it.
    pub codec: *const c_char,
    /// The pixel format of raw video, such as "yuv420p".
    pub pixel_format: *const c_char,
    /// The sample format of PCM, such as "s16le".
    pub sample_format: *const c_char,
    /// The language, usually as three letters of ISO 639.
    pub language: *const c_char,
    /// The stream's own title, in UTF-8.
    pub title: *const c_char,
    /// The global header as libavcodec takes it. It is the stream's `codec_specific`, but for Xiph codecs in the form
    /// of "Oggless Xiph codecs". A muxer does not read it.
    pub extradata: *const u8,
    /// The bytes of `extradata`.
    pub extradata_len: usize,
    /// The first palette of compressed video with at most 8 bits a pixel: blue, green, red and an unused byte for each
    /// colour.
    pub palette: *const u8,
    /// The nominal bits a second.
    pub bit_rate: i64,
    /// A bit for each channel's speaker, as in WAVE and FFmpeg: 3 is stereo.
    pub channel_mask: u64,
    /// The number of colours in `palette`, at most 256.
    pub palette_colors: c_int,
    /// The bytes in a block of audio: FFmpeg's `block_align`.
    pub block_size: c_int,
    /// The bits of a sample or a pixel: FFmpeg's `bits_per_coded_sample`.
    pub bits_per_sample: c_int,
    /// The matrix of YUV video, numbered as in H.273 and FFmpeg's `AVColorSpace`: 1 is Rec. 709, and 6 is Rec. 601.
    pub color_matrix: c_int,
    /// A `nut_color_range_tt`.
    pub color_range: c_int,
    /// A number of pictures. The rate is only nominal unless the stream has `fixed_fps`.
    pub frame_rate_num: c_int,
    /// The seconds that they take.
    pub frame_rate_den: c_int,
    /// Bits of `nut_disposition_tt`.
    pub disposition: c_int,
}

const COLOR_LEN: usize = 4;

/// Gives the details of stream number `stream`, in any container, after `nut_read_headers`. What they point to lasts as
/// long as the context. Returns 0, `NUT_ERR_INVALID_ARGUMENT` or `NUT_ERR_OUT_OF_MEM`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_stream_details(
    nut: *mut nut_context_tt,
    stream: c_int,
    details: *mut nut_stream_details_tt,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe {
        reading(nut, |reading, _| {
            let (number, reader) = (stream as u32 as usize, &reading.reader);
            let stream = (reader.streams().get(number).filter(|_| reading.headers.is_set()))
                .ok_or(Error::argument(&"there is no such stream, or the headers are not read"))?;
            let found = StreamDetails::new(stream, number, reader.info());
            let mut known = to_c(&found, &reading.headers);
            let extradata = reading.headers.extradata(number, stream)?;
            if !extradata.is_empty() {
                (known.extradata, known.extradata_len) = (extradata.as_ptr(), extradata.len());
            }
            from_c::give_sized(details, known)
        })
    }
}

fn to_c(details: &StreamDetails<'_>, headers: &Lent) -> nut_stream_details_tt {
    let name = |name: Option<Name>| name.map_or(ptr::null(), |name| name.as_c_str().as_ptr());
    let text = |text: Option<&[u8]>| text.and_then(|text| headers.find(text)).unwrap_or_default();
    let int = |number: Option<u32>| number.and_then(|number| number.try_into().ok()).unwrap_or(0);
    nut_stream_details_tt {
        codec: name(details.codec),
        pixel_format: name(details.pixel_format),
        sample_format: name(details.sample_format),
        language: text(details.language),
        title: text(details.title),
        palette: details.palette.map_or(ptr::null(), <[u8]>::as_ptr),
        bit_rate: details.bit_rate.and_then(|rate| rate.try_into().ok()).unwrap_or(0),
        channel_mask: details.channel_mask.unwrap_or(0),
        palette_colors: details.palette.map_or(0, |palette| (palette.len() / COLOR_LEN) as c_int),
        block_size: int(details.block_size),
        bits_per_sample: int(details.bits_per_sample),
        color_matrix: details.color_matrix.unwrap_or(0).into(),
        color_range: match details.full_range {
            None => NUT_RANGE_UNKNOWN,
            Some(false) => NUT_RANGE_LIMITED,
            Some(true) => NUT_RANGE_FULL,
        } as c_int,
        frame_rate_num: int(details.frame_rate.map(|(pictures, _)| pictures)),
        frame_rate_den: int(details.frame_rate.map(|(_, seconds)| seconds)),
        disposition: details.disposition.bits() as c_int,
        ..Default::default()
    }
}

const OUT_OF_RANGE: Error = Error::argument(&"a number in a stream's details is out of range");

fn unless_zero<T: TryFrom<i64>>(number: impl Into<i64>) -> Result<Option<T>> {
    match number.into() {
        0 => Ok(None),
        number => number.try_into().map(Some).map_err(|_| OUT_OF_RANGE),
    }
}

/// The pointers of `given` must be as the header describes.
unsafe fn from_c<'a>(given: &nut_stream_details_tt) -> Result<StreamDetails<'a>> {
    const UNKNOWN: Error = Error::argument(&"a codec or format in a stream's details has no tag");
    // SAFETY: the caller's contract.
    let text = |text: *const c_char| (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) });
    let name = |name| {
        text(name).map(|name| name.to_str().ok().and_then(Name::find).ok_or(UNKNOWN)).transpose()
    };
    let palette = unless_zero::<u16>(given.palette_colors)?
        // SAFETY: the caller's contract.
        .map(|colors| unsafe { from_c::bytes(given.palette, usize::from(colors) * COLOR_LEN) });
    let frame_rate = match unless_zero(given.frame_rate_num)? {
        Some(pictures) => Some((pictures, unless_zero(given.frame_rate_den)?.ok_or(OUT_OF_RANGE)?)),
        None => None,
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
    for (number, stream) in streams.iter_mut().enumerate() {
        // SAFETY: the header's contract. Each element is as long as its `size`, which may be another release's.
        let details = unsafe {
            let element = from_c::sized(given)?;
            given = given.byte_add(element.size);
            from_c(&element)?
        };
        match info.iter_mut().rfind(|info| info.stream == Some(number) && info.chapter == 0) {
            Some(own) => details.write_to(stream, &mut own.fields)?,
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
