//! Xiph comments and pictures as info fields.

use super::base64;
use super::comments::Comments;
use super::cover::{FRONT, Picture};
use crate::media::cut_text;
use crate::{Buf, Error, Fields, Heap, Limits, Result, Value};

/// The field that holds the vendor string.
pub const VENDOR: &str = "X-Vendor";
/// The comment that holds a picture block in base64.
pub const PICTURE_COMMENT: &str = "METADATA_BLOCK_PICTURE";
/// The comment that older taggers used, with a bare image in base64.
const IMAGE_COMMENT: &str = "COVERART";
/// A `COVERART` shorter than this stays text: FFmpeg shows it as a tag in Ogg, and can read so short a tag from NUT
/// too.
const MIN_IMAGE_COMMENT: usize = 1024;

/// FLAC's types of metadata block, and the flag on the last one.
pub const COMMENT_BLOCK: u8 = 4;
pub const PICTURE_BLOCK: u8 = 6;
pub const LAST_BLOCK: u8 = 0x80;

/// An info name has fewer than 64 bytes.
const MAX_NAME: usize = 63;

pub const TOO_MANY: Error = Error::limit(&"there are more Xiph comments than the limit");

/// Comment names, and NUT's names for the same things.
pub const STANDARD_NAMES: [(&str, &str); 6] = [
    ("TITLE", "Title"),
    ("ARTIST", "Author"),
    ("COPYRIGHT", "Copyright"),
    ("DESCRIPTION", "Description"),
    ("ENCODER", "Encoder"),
    ("LANGUAGE", "Language"),
];

/// A picture block, or a bare image.
struct StoredPicture {
    bytes: Buf<u8>,
    is_block: bool,
}

impl StoredPicture {
    fn parse(&self) -> Option<Picture<'_>> {
        if self.is_block { Picture::parse(&self.bytes) } else { Picture::front(&self.bytes) }
    }
}

/// Gathers the fields of one stream. Pictures wait for the end, since any of them may be the front cover.
pub struct CommentFields {
    texts: Fields,
    pictures: Buf<StoredPicture>,
    max_fields: usize,
}

impl CommentFields {
    pub fn new(heap: Heap, limits: &Limits) -> Self {
        Self { texts: Fields::new(heap), pictures: Buf::new(heap), max_fields: limits.info_fields }
    }

    /// Adds the vendor and the comments of `list`, as far as its lengths hold.
    pub fn add_list(&mut self, list: &[u8]) -> Result<()> {
        let Some(comments) = Comments::new(list) else { return Ok(()) };
        let heap = self.pictures.heap();
        let vendor =
            (!comments.vendor.is_empty()).then_some((&VENDOR.as_bytes()[2..], comments.vendor));
        let pairs = comments.filter(|comment| !comment.is_empty()).map(|comment| {
            let equals = comment.iter().position(|&byte| byte == b'=');
            equals.map_or((&b"COMMENT"[..], comment), |at| (&comment[..at], &comment[at + 1..]))
        });
        let mut text = Buf::new(heap);
        for (name, value) in vendor.into_iter().chain(pairs) {
            self.check_count()?;
            let is_named = |wanted: &str| name.eq_ignore_ascii_case(wanted.as_bytes());
            if is_named(PICTURE_COMMENT)
                || (is_named(IMAGE_COMMENT) && value.len() >= MIN_IMAGE_COMMENT)
            {
                let mut picture =
                    StoredPicture { bytes: Buf::new(heap), is_block: is_named(PICTURE_COMMENT) };
                if base64::decode(value, &mut picture.bytes)? && picture.parse().is_some() {
                    self.pictures.push(picture)?;
                    continue;
                }
            }
            text.clear();
            match STANDARD_NAMES.iter().find(|(xiph, _)| is_named(xiph)) {
                Some((_, nut)) => text.extend(nut.as_bytes())?,
                None => text.extend(b"X-").and_then(|()| append_text(&mut text, name))?,
            }
            let name_len = cut_text(&text, MAX_NAME).len();
            text.truncate(name_len);
            append_text(&mut text, value)?;
            self.texts.push(&text[..name_len], Value::Text(&text[name_len..]))?;
        }
        Ok(())
    }

    /// Adds a FLAC metadata block, given with its header, if it holds comments or a picture.
    pub fn add_flac_block(&mut self, block: &[u8]) -> Result<()> {
        let Some((&[kind, ..], body)) = block.split_first_chunk::<4>() else { return Ok(()) };
        match kind & !LAST_BLOCK {
            COMMENT_BLOCK => self.add_list(body),
            PICTURE_BLOCK => {
                self.check_count()?;
                let bytes = Buf::copy_of(self.pictures.heap(), body)?;
                self.pictures.push(StoredPicture { bytes, is_block: true })
            }
            _ => Ok(()),
        }
    }

    fn check_count(&self) -> Result<()> {
        if self.texts.len() + self.pictures.len() < self.max_fields {
            Ok(())
        } else {
            Err(TOO_MANY)
        }
    }

    /// Moves the fields out: the text in its order, and then the pictures.
    pub fn finish(&mut self) -> Result<Fields> {
        let (stored, heap) = (self.pictures.take(), self.pictures.heap());
        let mut fields = std::mem::replace(&mut self.texts, Fields::new(heap));
        let pictures = stored.iter().filter_map(StoredPicture::parse).enumerate();
        let cover = pictures
            .clone()
            .filter(|(_, picture)| picture.can_be_cover())
            .min_by_key(|(_, picture)| picture.picture_type != FRONT);
        let others = pictures.filter(|(n, _)| cover.is_none_or(|(cover, _)| cover != *n));
        for (number, (_, picture)) in (1..).zip(cover).chain((2..).zip(others)) {
            let mut description = Buf::new(heap);
            append_text(&mut description, picture.description)?;
            Picture { description: &description, ..picture }.push_fields(number, &mut fields)?;
        }
        Ok(fields)
    }
}

/// Appends `text` as UTF-8 without NUL. Old taggers wrote Latin-1, so a byte that is not UTF-8 is read as that, which
/// also keeps its value. A NUL within the text becomes U+FFFD.
fn append_text(to: &mut Buf<u8>, text: &[u8]) -> Result<()> {
    let end = text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    for (n, part) in text[..end].split(|&byte| byte == 0).enumerate() {
        to.extend(if n > 0 { "\u{FFFD}".as_bytes() } else { &[] })?;
        for chunk in part.utf8_chunks() {
            to.extend(chunk.valid().as_bytes())?;
            for &byte in chunk.invalid() {
                to.extend(char::from(byte).encode_utf8(&mut [0; 4]).as_bytes())?;
            }
        }
    }
    Ok(())
}
