//! Raw pictures: how their bytes lie in a frame, and writing them from planes.

use std::ffi::c_int;

use super::errors::code_of;
use super::from_c;
use super::panics::contain;
use crate::codec::raw::PictureLayout;
use crate::{Error, ErrorKind, Result};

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
/// bytes, or `NUT_ERR_INVALID_ARGUMENT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nut_picture_layout(
    fourcc: *const u8,
    fourcc_len: c_int,
    width: c_int,
    height: c_int,
    layout: *mut nut_picture_layout_tt,
) -> c_int {
    // SAFETY: the header's contract.
    let fill = || unsafe {
        from_c::give_sized(layout, layout_for(from_c::bytes(fourcc, fourcc_len)?, width, height)?)
    };
    contain(fill).map_or_else(|error| code_of(&error), |()| 0)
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
