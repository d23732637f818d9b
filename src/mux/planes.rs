//! A raw picture whose planes lie apart in memory, or whose rows are padded.

use crate::codec::raw::{PictureLayout, Plane};
use crate::{Error, Result};

/// One plane of a picture in the caller's memory, for [`Muxer::write_planes`](super::Muxer::write_planes).
#[derive(Clone, Copy, Debug)]
pub struct StridedPlane<'a> {
    /// From the start of the first row in memory to the end of the last, or beyond.
    pub data: &'a [u8],
    /// The bytes from the start of one row to the start of the next. If it is negative, the picture's top row is the
    /// last in memory, as OpenGL has it. A plane of one row, such as a palette, needs none.
    pub stride: isize,
}

impl<'a> StridedPlane<'a> {
    fn holds(&self, plane: &Plane) -> bool {
        let stride = self.stride.unsigned_abs();
        let end =
            stride.checked_mul(plane.rows - 1).and_then(|last| last.checked_add(plane.row_len));
        (stride >= plane.row_len || plane.rows == 1)
            && end.is_some_and(|end| end <= self.data.len())
    }

    /// The rows from the top, or all as one piece if nothing lies between them.
    fn pieces(self, plane: Plane) -> impl Iterator<Item = &'a [u8]> {
        let Plane { rows, row_len, .. } = plane;
        let (count, len) =
            if self.stride == row_len as isize { (1, rows * row_len) } else { (rows, row_len) };
        (0..count).map(move |row| {
            let place = if self.stride < 0 { count - 1 - row } else { row };
            &self.data[place * self.stride.unsigned_abs()..][..len]
        })
    }
}

/// The pieces that make up the frame of a picture, in order.
pub fn pieces<'a>(
    layout: &PictureLayout,
    planes: &[StridedPlane<'a>],
) -> Result<impl Iterator<Item = &'a [u8]>> {
    if planes.len() != layout.planes().len() {
        return Err(Error::argument(&"a picture has more or fewer planes than its pixel format"));
    }
    let pairs = planes.iter().zip(layout.planes());
    if !pairs.clone().all(|(given, plane)| given.holds(plane)) {
        return Err(Error::argument(&"a plane's stride or data is too short for its rows"));
    }
    Ok(pairs.flat_map(|(given, plane)| given.pieces(*plane)))
}
