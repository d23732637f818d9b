//! Raw pictures: how their bytes lie in a frame, and writing them from planes.

use std::ffi::c_int;

use super::context::{nut_context_tt, writing};
use super::from_c::{self, NULL_ARGUMENT};
use super::panics::contain_as_code;
use super::to_c::nut_side_data_tt;
use super::types::nut_packet_tt;
use crate::codec::raw::{PictureLayout, Plane};
use crate::{Error, ErrorKind, Result, StridedPlane};

/// One plane of a raw picture within a frame. Its rows follow each other without padding.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_plane_tt {
    /// Where it starts in the frame.
    pub offset: c_int,
    /// The number of rows.
    pub rows: c_int,
    /// The bytes in a row.
    pub row_len: c_int,
}

/// How the bytes of a raw picture lie in a frame. It is how FFmpeg packs them.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_picture_layout_tt {
    /// Set this to `sizeof` the struct before the call.
    pub size: usize,
    /// The bytes of a frame.
    pub len: c_int,
    /// How many of `planes` there are. The others are zero.
    pub plane_count: c_int,
    /// The planes in the frame's order, which for YV12 and its kin has V before U. Subsampled ones round their sizes
    /// up. A palette is a last plane of one row: blue, green, red and alpha of 256 colours.
    pub planes: [nut_plane_tt; 4],
}

/// Gives the planes and the size of a frame of raw video with this tag, width and height. Returns 0,
/// `NUT_ERR_UNSUPPORTED` if the tag is no known pixel format, `NUT_ERR_LIMIT` if a frame would have over `INT_MAX`
/// bytes, or `NUT_ERR_INVALID_ARGUMENT` if the width or height is not positive or `size` is not set.
///
/// # Safety
/// `fourcc` is NULL or has `fourcc_len` readable bytes. `layout` is NULL, or has its `size` set and that many writable
/// bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_picture_layout(
    fourcc: *const u8,
    fourcc_len: c_int,
    width: c_int,
    height: c_int,
    layout: *mut nut_picture_layout_tt,
) -> c_int {
    // SAFETY: the caller vouches for the tag, and for as many bytes at `layout` as its size says.
    let fill = || unsafe {
        from_c::give_sized(layout, layout_for(from_c::bytes(fourcc, fourcc_len)?, width, height)?)
    };
    contain_as_code(fill)
}

const TOO_LARGE: Error = Error::limit(&"a picture has 2 GiB or more");

fn layout_for(tag: &[u8], width: c_int, height: c_int) -> Result<nut_picture_layout_tt> {
    if width <= 0 || height <= 0 {
        return Err(Error::argument(&"a picture's width or height is not positive"));
    }
    PictureLayout::new(tag, 1, 1)
        .ok_or(Error::new(ErrorKind::Unsupported, &"the tag is no known pixel format"))?;
    let found = PictureLayout::new(tag, width as u32, height as u32).ok_or(TOO_LARGE)?;
    let mut layout = nut_picture_layout_tt {
        len: found.size().try_into().map_err(|_| TOO_LARGE)?,
        plane_count: found.planes().len() as c_int,
        ..Default::default()
    };
    for (to, plane) in layout.planes.iter_mut().zip(found.planes()) {
        let [offset, rows, row_len] = [plane.offset, plane.rows, plane.row_len].map(|n| n as c_int);
        *to = nut_plane_tt { offset, rows, row_len };
    }
    Ok(layout)
}

/// `nut_write_frame_ex` for a raw picture whose planes lie apart or have padded rows. `packet->len` is not read.
///
/// `planes` and `strides` have an element for each plane that `nut_picture_layout` gives for the stream, like `data`
/// and `linesize` of FFmpeg's `AVFrame`: the address of the top row, and the bytes from the start of one row to the
/// next. A stride may be negative, and that of a palette is ignored.
///
/// Returns the codes of `nut_write_frame_ex`, and also `NUT_ERR_INVALID_ARGUMENT` if the stream is not raw video in a
/// known pixel format, or if a stride is shorter than its row.
///
/// # Safety
/// `nut` is NULL or a live context. `packet` is NULL or readable. `planes` and `strides` are each NULL or have an
/// element for each plane. All rows of a plane are readable, and lie in one allocation. `side_data` is NULL, or is
/// readable and its lists have as many fields as it counts; each field of text or a binary type has `val` readable
/// bytes at its `data`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_write_planes(
    nut: *mut nut_context_tt,
    packet: *const nut_packet_tt,
    planes: *const *const u8,
    strides: *const c_int,
    side_data: *const nut_side_data_tt,
    reorder: c_int,
) -> c_int {
    // SAFETY: the caller vouches for the context, the packet, the side data, and an element for each plane.
    unsafe {
        writing(nut, |writing, _| {
            if planes.is_null() || strides.is_null() {
                return Err(NULL_ARGUMENT);
            }
            let mut frame = from_c::bare_packet(packet)?;
            let layout = writing.muxer.layout_of(frame.stream)?;
            let mut given = [StridedPlane { data: &[], stride: 0 }; PictureLayout::MAX_PLANES];
            for (at, plane) in layout.planes().iter().enumerate() {
                let stride = if plane.rows > 1 { *strides.add(at) as isize } else { 0 };
                given[at] = strided(*planes.add(at), stride, plane)?;
            }
            let given = &given[..layout.planes().len()];
            frame.side_data = from_c::side_data(side_data, &mut writing.side_data)?;
            match reorder {
                0 => writing.muxer.write_planes(&frame, given),
                _ => {
                    writing.muxer.write_planes_interleaved(&frame, given, from_c::next_pts(packet))
                }
            }
        })
    }
}

/// The host's memory from the lowest row of `plane` to the end of the highest. Only the rows are ever read.
unsafe fn strided<'a>(top: *const u8, stride: isize, plane: &Plane) -> Result<StridedPlane<'a>> {
    if top.is_null() {
        return Err(NULL_ARGUMENT);
    }
    if plane.rows > 1 && stride.unsigned_abs() < plane.row_len {
        return Err(Error::argument(&"a plane's stride is shorter than its rows"));
    }
    let to_last_row = stride.unsigned_abs().saturating_mul(plane.rows - 1);
    let lowest = if stride < 0 { top.wrapping_sub(to_last_row) } else { top };
    // SAFETY: the caller vouches for the rows, which lie in one allocation.
    let data = unsafe { from_c::bytes(lowest, to_last_row.saturating_add(plane.row_len)) }?;
    Ok(StridedPlane { data, stride })
}
