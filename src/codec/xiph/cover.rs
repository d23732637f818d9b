//! FLAC's picture block (RFC 9639, 8.8), which the other codecs keep in a comment, and its info fields.
//!
//! The front cover is the field `Cover`, and further pictures are `X-Cover2` and so on. A picture's type and
//! description are in fields such as `X-CoverType` and `X-Cover2Description`.

use std::io::Write;

use crate::{Fields, Result, Value};

/// The picture type of a front cover.
pub const FRONT: u32 = 3;

/// An image format.
#[derive(Clone, Copy)]
pub struct ImageFormat {
    /// The type of the info field.
    pub kind: &'static str,
    media_type: &'static str,
    /// How a file starts.
    magic: &'static [u8],
}

const FORMATS: [ImageFormat; 6] = [
    ImageFormat { kind: "PNG", media_type: "image/png", magic: b"\x89PNG" },
    ImageFormat { kind: "JPEG", media_type: "image/jpeg", magic: b"\xFF\xD8\xFF" },
    ImageFormat { kind: "GIF", media_type: "image/gif", magic: b"GIF8" },
    ImageFormat { kind: "BMP", media_type: "image/bmp", magic: b"BM" },
    ImageFormat { kind: "WEBP", media_type: "image/webp", magic: b"RIFF" },
    ImageFormat { kind: "TIFF", media_type: "image/tiff", magic: b"II*\0" },
];

#[derive(Clone, Copy)]
pub struct Picture<'a> {
    /// What it shows, such as [`FRONT`].
    pub picture_type: u32,
    pub format: ImageFormat,
    pub description: &'a [u8],
    pub data: &'a [u8],
}

/// The bytes that follow their length at `at`, and the rest.
fn counted(bytes: &[u8], at: usize) -> Option<(&[u8], &[u8])> {
    let (len, rest) = bytes.get(at..)?.split_first_chunk()?;
    rest.split_at_checked(usize::try_from(u32::from_be_bytes(*len)).ok()?)
}

/// The name of a field about picture `number`, counted from 1, made in `buffer`.
fn field_name<'a>(buffer: &'a mut [u8; 40], number: usize, suffix: &str) -> &'a [u8] {
    let mut rest = &mut buffer[..];
    // The longest name fits.
    _ = match (number, suffix) {
        (1, "") => write!(rest, "Cover"),
        (1, _) => write!(rest, "X-Cover{suffix}"),
        _ => write!(rest, "X-Cover{number}{suffix}"),
    };
    let unused = rest.len();
    &buffer[..buffer.len() - unused]
}

impl<'a> Picture<'a> {
    /// Reads the body of a picture block. It is `None` if that is cut short or holds no image of a known format.
    pub fn parse(block: &'a [u8]) -> Option<Self> {
        let picture_type = u32::from_be_bytes(*block.first_chunk()?);
        let (media_type, rest) = counted(block, 4)?;
        let (description, rest) = counted(rest, 0)?;
        // The width, the height, the depth and the number of colours only repeat what the image says.
        let (data, _) = counted(rest, 16)?;
        let named = || {
            let is_named = |format: &ImageFormat| media_type == format.media_type.as_bytes();
            FORMATS.into_iter().find(is_named)
        };
        let format = Self::front(data).map(|picture| picture.format).or_else(named)?;
        Some(Self { picture_type, format, description, data })
    }

    /// A front cover made of the image file `data`, if its format is known.
    pub fn front(data: &'a [u8]) -> Option<Self> {
        let format = FORMATS.into_iter().find(|format| data.starts_with(format.magic))?;
        Some(Self { picture_type: FRONT, format, description: &[], data })
    }

    /// Whether NUT allows its format in `Cover`.
    pub fn can_be_cover(&self) -> bool {
        matches!(self.format.kind, "PNG" | "JPEG")
    }

    /// Adds the fields of picture `number`. The description must be valid text.
    pub fn push_fields(&self, number: usize, fields: &mut Fields) -> Result<()> {
        let mut push = |suffix, value| fields.push(field_name(&mut [0; 40], number, suffix), value);
        if self.picture_type != FRONT {
            push("Type", Value::Unsigned(self.picture_type.into()))?;
        }
        if !self.description.is_empty() {
            push("Description", Value::Text(self.description))?;
        }
        push("", Value::Binary { kind: self.format.kind.as_bytes(), data: self.data })
    }
}

#[cfg(feature = "ogg")]
impl<'a> Picture<'a> {
    /// The pictures among `fields`, in the order of their numbers.
    pub fn all_in(fields: &'a Fields) -> Vec<Self> {
        let by_name: std::collections::BTreeMap<_, _> =
            fields.iter().map(|field| (field.name, field.value)).collect();
        let mut pictures = Vec::new();
        for field in fields.iter() {
            let (Value::Binary { kind, data }, Some((number, ""))) =
                (field.value, parse_field_name(field.name))
            else {
                continue;
            };
            let is_kind = |format: &ImageFormat| kind.eq_ignore_ascii_case(format.kind.as_bytes());
            let Some(format) = FORMATS.into_iter().find(is_kind) else { continue };
            let detail = |suffix| by_name.get(field_name(&mut [0; 40], number, suffix)).copied();
            let picture_type = match detail("Type") {
                Some(Value::Unsigned(picture_type)) => picture_type.try_into().unwrap_or(0),
                _ => FRONT,
            };
            let description = match detail("Description") {
                Some(Value::Text(text)) => text,
                _ => &[],
            };
            pictures.push((number, Self { picture_type, format, description, data }));
        }
        pictures.sort_by_key(|&(number, _)| number);
        pictures.into_iter().map(|(_, picture)| picture).collect()
    }

    /// The body of a picture block, or `None` if a length overflows. Zeros say that the size and depth are not given.
    pub fn to_block(self) -> Option<Vec<u8>> {
        let counted =
            |bytes: &[u8]| Some([&u32::try_from(bytes.len()).ok()?.to_be_bytes(), bytes].concat());
        let parts = [
            self.picture_type.to_be_bytes().to_vec(),
            counted(self.format.media_type.as_bytes())?,
            counted(self.description)?,
            vec![0; 16],
            counted(self.data)?,
        ];
        Some(parts.concat())
    }
}

/// The number of the picture that the field `name` is about, and the suffix of the name.
#[cfg(feature = "ogg")]
pub fn parse_field_name(name: &[u8]) -> Option<(usize, &str)> {
    if name.eq_ignore_ascii_case(b"Cover") {
        return Some((1, ""));
    }
    let rest = str::from_utf8(name).ok()?.strip_prefix("X-Cover")?;
    let suffix = rest.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let number = match &rest[..rest.len() - suffix.len()] {
        "" if !suffix.is_empty() => 1,
        digits => digits.parse().ok()?,
    };
    matches!(suffix, "" | "Type" | "Description").then_some((number, suffix))
}
