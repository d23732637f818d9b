//! How the bytes of a raw picture lie in a frame.

use super::tags;
use crate::{Class, Stream};

/// The bytes of a palette: blue, green, red and alpha of 256 colours.
const PALETTE: usize = 1024;
/// Windows pads the rows of a bitmap to a multiple of this, and FFmpeg reads some formats so padded.
const ROW_ALIGNMENT: usize = 4;

/// One plane of a picture. Its rows follow each other without padding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plane {
    /// Where it starts in the frame.
    pub offset: usize,
    /// The number of rows.
    pub rows: usize,
    /// The bytes in a row.
    pub row_len: usize,
}

/// The planes of a raw picture, as FFmpeg packs them. Subsampled planes round their sizes up.
///
/// ```
/// use nut::codec::raw::PictureLayout;
///
/// let layout = PictureLayout::new(b"I420", 5, 3).unwrap();
/// let planes: Vec<_> = layout.planes().iter().map(|plane| (plane.offset, plane.rows, plane.row_len)).collect();
/// assert_eq!(planes, [(0, 3, 5), (15, 2, 3), (21, 2, 3)]);
/// assert!(layout.size() == 27 && layout.fits(27) && !layout.fits(28));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PictureLayout {
    planes: [Plane; Self::MAX_PLANES],
    count: usize,
    size: usize,
    has_palette: bool,
    /// Whether FFmpeg also reads the format with padded rows.
    may_pad: bool,
}

/// A plane has `bytes` bytes for each `across` pixels of a row, and a row for each `down` rows of the picture.
#[derive(Clone, Copy)]
struct Sampling {
    bytes: usize,
    across: usize,
    down: usize,
}

impl PictureLayout {
    /// No picture has more planes.
    pub const MAX_PLANES: usize = 4;

    /// `None` if `tag` is no raw format of a known layout, or if the picture is empty or too large for memory.
    pub fn new(tag: &[u8], width: u32, height: u32) -> Option<Self> {
        let format = tags::pixel_format_by_size(tag).filter(|_| width > 0 && height > 0)?.as_str();
        let mut layout = Self {
            planes: Default::default(),
            count: 0,
            size: 0,
            has_palette: format == "pal8",
            may_pad: matches!(
                format,
                "rgb24" | "bgr24" | "gray" | "rgb555le" | "rgb555be" | "rgb565le" | "nv12"
            ),
        };
        let (samplings, count) = samplings(format)?;
        for Sampling { bytes, across, down } in samplings.into_iter().take(count) {
            let row_len = (width as usize).div_ceil(across).checked_mul(bytes)?;
            layout.add_plane((height as usize).div_ceil(down), row_len)?;
        }
        if layout.has_palette {
            layout.add_plane(1, PALETTE)?;
        }
        Some(layout)
    }

    /// The layout of the frames of `stream`, if it is raw video.
    pub fn of(stream: &Stream) -> Option<Self> {
        let Class::Video(video) = stream.class else { return None };
        Self::new(&stream.tag, video.width, video.height)
    }

    fn add_plane(&mut self, rows: usize, row_len: usize) -> Option<()> {
        self.planes[self.count] = Plane { offset: self.size, rows, row_len };
        self.count += 1;
        self.size = self.size.checked_add(rows.checked_mul(row_len)?)?;
        isize::try_from(self.size).ok().map(drop)
    }

    /// The planes in the frame's order, which for `YV12` and its kin has V before U. A palette is a last plane of one
    /// row: blue, green, red and alpha of 256 colours.
    pub fn planes(&self) -> &[Plane] {
        &self.planes[..self.count]
    }

    /// The bytes of all planes.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether the last plane is a palette.
    pub fn has_palette(&self) -> bool {
        self.has_palette
    }

    /// Whether a frame of `len` bytes is a picture of this layout. Besides [`size`](Self::size), it accepts what FFmpeg
    /// reads rightly too: a palette that is short or absent, and in a few formats rows that are padded to four bytes.
    #[inline]
    pub fn fits(&self, len: usize) -> bool {
        len == self.size || self.fits_otherwise(len)
    }

    fn fits_otherwise(&self, len: usize) -> bool {
        if self.has_palette {
            let missing = self.size.checked_sub(len);
            return missing.is_some_and(|missing| missing <= PALETTE && missing.is_multiple_of(4));
        }
        let padded = |plane: &Plane| {
            plane.rows as u64 * plane.row_len.next_multiple_of(ROW_ALIGNMENT) as u64
        };
        self.may_pad && self.planes().iter().map(padded).sum::<u64>() == len as u64
    }
}

/// The sampling of each plane of FFmpeg's pixel format `name`, and the number of planes.
fn samplings(name: &str) -> Option<([Sampling; PictureLayout::MAX_PLANES], usize)> {
    let packed = |bytes, across| Some(([Sampling { bytes, across, down: 1 }; 4], 1));
    let stem = name.strip_suffix("le").or(name.strip_suffix("be")).unwrap_or(name);
    // Only formats with samples of more than a byte have a byte order.
    let sample = if stem.ends_with("f32") { 4 } else { 1 + usize::from(stem != name) };
    let full = Sampling { bytes: sample, across: 1, down: 1 };
    match stem {
        "monow" | "monob" => packed(1, 8),
        "rgb4" | "bgr4" => packed(1, 2),
        "pal8" | "rgb8" | "bgr8" | "rgb4_byte" | "bgr4_byte" => packed(1, 1),
        "ya8" | "rgb444" | "bgr444" | "rgb555" | "bgr555" | "rgb565" | "bgr565" => packed(2, 1),
        "rgb24" | "bgr24" | "vyu444" => packed(3, 1),
        "rgba" | "bgra" | "argb" | "abgr" | "rgb0" | "bgr0" | "0rgb" | "0bgr" => packed(4, 1),
        "vuya" | "ayuv" | "uyva" | "v30x" | "xv30" => packed(4, 1),
        "rgb48" | "bgr48" | "xyz12" => packed(6, 1),
        "rgba64" | "bgra64" | "xv48" => packed(8, 1),
        "yuyv422" | "yvyu422" | "uyvy422" => packed(4, 2),
        "y210" | "y216" => packed(8, 2),
        "uyyvyy411" => packed(6, 4),
        "nv12" | "nv21" => Some(([full, Sampling { bytes: 2, across: 2, down: 2 }, full, full], 2)),
        _ if stem.starts_with("gray") || stem.starts_with("bayer") => packed(sample, 1),
        _ if stem.starts_with("gbr") => {
            Some(([full; 4], 3 + usize::from(stem.starts_with("gbra"))))
        }
        _ => {
            let scheme = stem.strip_prefix("yuv")?;
            let (across, down) = match scheme.trim_start_matches(['a', 'j']).get(..4)? {
                "444p" => (1, 1),
                "422p" => (2, 1),
                "420p" => (2, 2),
                "440p" => (1, 2),
                "411p" => (4, 1),
                "410p" => (4, 4),
                _ => return None,
            };
            let chroma = Sampling { bytes: sample, across, down };
            Some(([full, chroma, chroma, full], 3 + usize::from(scheme.starts_with('a'))))
        }
    }
}
