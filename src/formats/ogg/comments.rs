//! Info fields as the comment list of a logical stream to be written.

use std::collections::BTreeSet;

use super::chapters;
use crate::codec::xiph::base64;
use crate::codec::xiph::comment_fields::{PICTURE_COMMENT, STANDARD_NAMES, VENDOR};
use crate::codec::xiph::cover::{self, Picture};
use crate::{Error, Field, Fields, Result, Value};

const TOO_LONG: Error = Error::argument(&"a tag is too long for Ogg");
/// The field that tells FFmpeg the frame rate of NUT. Theora's own header does that in Ogg.
const FRAME_RATE: &[u8] = b"r_frame_rate";

pub struct CommentList<'a> {
    texts: Vec<Field<'a>>,
    pictures: Vec<Picture<'a>>,
}

/// The comment's name for the info name `name`, in the characters that Vorbis I, 5.2.2 allows.
fn comment_name(name: &[u8]) -> Vec<u8> {
    let standard = STANDARD_NAMES.iter().find(|(_, nut)| name.eq_ignore_ascii_case(nut.as_bytes()));
    let name =
        standard.map_or(name.strip_prefix(b"X-").unwrap_or(name), |(xiph, _)| xiph.as_bytes());
    name.iter()
        .map(|&byte| if matches!(byte, b' '..=b'}') && byte != b'=' { byte } else { b'_' })
        .collect()
}

impl<'a> CommentList<'a> {
    /// The text in `lists`, which go from the general to the particular. Each name is taken from the last that has it.
    pub fn new(lists: &[&'a Fields]) -> Self {
        let (mut taken, mut texts) = (BTreeSet::new(), Vec::new());
        let key = |field: &Field<'_>| comment_name(field.name).to_ascii_uppercase();
        for list in lists.iter().rev() {
            let (start, own_pictures) = (texts.len(), Picture::all_in(list));
            let is_caption = |field: &Field<'_>| {
                !own_pictures.is_empty()
                    && matches!(cover::parse_field_name(field.name), Some((_, "Description")))
            };
            texts.extend(list.iter().filter(|field| {
                matches!(field.value, Value::Text(_))
                    && field.name != FRAME_RATE
                    && !is_caption(field)
                    && !taken.contains(&key(field))
            }));
            taken.extend(texts[start..].iter().map(key));
        }
        Self { texts, pictures: Vec::new() }
    }

    /// Takes the pictures from the last of `lists` that has any.
    pub fn take_pictures_from(&mut self, lists: impl Iterator<Item = &'a Fields>) {
        self.pictures =
            lists.map(Picture::all_in).filter(|all| !all.is_empty()).last().unwrap_or_default();
    }

    /// Puts the chapter comments in `chapters`, if there are any, in place of those in the list.
    pub fn set_chapters(&mut self, chapters: &'a Fields) {
        if !chapters.is_empty() {
            self.texts.retain(|&field| !chapters::is_chapter_comment(field));
            self.texts.extend(chapters.iter());
        }
    }

    pub fn picture_blocks(&self) -> Result<Vec<Vec<u8>>> {
        self.pictures.iter().map(|picture| picture.to_block().ok_or(TOO_LONG)).collect()
    }

    /// The list, with the pictures as its last comments.
    pub fn with_pictures(&self) -> Result<Vec<u8>> {
        let comment =
            |block: &Vec<u8>| [PICTURE_COMMENT.as_bytes(), b"=", &base64::encode(block)].concat();
        self.encode(self.picture_blocks()?.iter().map(comment).collect())
    }

    pub fn without_pictures(&self) -> Result<Vec<u8>> {
        self.encode(Vec::new())
    }

    fn encode(&self, last: Vec<Vec<u8>>) -> Result<Vec<u8>> {
        let (mut vendor, mut comments) = (None, Vec::new());
        for &Field { name, value } in &self.texts {
            let Value::Text(text) = value else { continue };
            let text = String::from_utf8_lossy(text).into_owned().into_bytes();
            if name == VENDOR.as_bytes() && vendor.is_none() {
                vendor = Some(text);
            } else {
                comments.push([comment_name(name), vec![b'='], text].concat());
            }
        }
        comments.extend(last);
        let vendor = vendor.unwrap_or_else(|| b"libnut".to_vec());
        let number =
            |count: usize| u32::try_from(count).map(u32::to_le_bytes).map_err(|_| TOO_LONG);
        let mut list = [&number(vendor.len())?[..], &vendor, &number(comments.len())?].concat();
        for comment in comments {
            list.extend(number(comment.len())?);
            list.extend(comment);
        }
        Ok(list)
    }
}
