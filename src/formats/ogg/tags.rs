//! Xiph comments as info fields, and back.

use crate::codec::xiph::comments::Comments;
use crate::media::cut_text;
use crate::{Buf, Error, Field, Fields, Heap, Limits, Result, Value};

/// The position at which the output of a track's first packet starts.
pub const START: &str = "X-OggStart";
/// The position at which an audio track ends, which may be within its last packets.
pub const END: &str = "X-OggEnd";
const VENDOR: &str = "X-Vendor";
/// An info name has fewer than 64 bytes.
const MAX_NAME: usize = 63;

pub const TOO_MANY: Error = Error::limit(&"the Ogg file has more comments than the limit");

/// Comment names, and NUT's names for the same things.
const STANDARD: [(&str, &str); 6] = [
    ("TITLE", "Title"),
    ("ARTIST", "Author"),
    ("COPYRIGHT", "Copyright"),
    ("DESCRIPTION", "Description"),
    ("ENCODER", "Encoder"),
    ("LANGUAGE", "Language"),
];

/// Appends `text` as UTF-8 without NUL, with U+FFFD for what is neither.
fn append_clean(to: &mut Buf<u8>, text: &[u8]) -> Result<()> {
    const REPLACEMENT: &[u8] = "\u{FFFD}".as_bytes();
    let end = text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    for (n, part) in text[..end].split(|&byte| byte == 0).enumerate() {
        to.extend(if n > 0 { REPLACEMENT } else { &[] })?;
        for chunk in part.utf8_chunks() {
            to.extend(chunk.valid().as_bytes())?;
            to.extend(if chunk.invalid().is_empty() { &[] } else { REPLACEMENT })?;
        }
    }
    Ok(())
}

/// Adds the vendor and the comments of `list` to `fields`, as far as its lengths hold.
pub fn read(list: &[u8], fields: &mut Fields, limits: &Limits, heap: Heap) -> Result<()> {
    let Some(comments) = Comments::new(list) else { return Ok(()) };
    let vendor =
        (!comments.vendor.is_empty()).then_some((&VENDOR.as_bytes()[2..], comments.vendor));
    let pairs = comments.filter(|comment| !comment.is_empty()).map(|comment| {
        let equals = comment.iter().position(|&byte| byte == b'=');
        equals.map_or((&b"COMMENT"[..], comment), |at| (&comment[..at], &comment[at + 1..]))
    });
    let mut text = Buf::new(heap);
    for (name, value) in vendor.into_iter().chain(pairs) {
        if fields.len() >= limits.info_fields {
            return Err(TOO_MANY);
        }
        text.clear();
        match STANDARD.iter().find(|(xiph, _)| name.eq_ignore_ascii_case(xiph.as_bytes())) {
            Some((_, nut)) => text.extend(nut.as_bytes())?,
            None => text.extend(b"X-").and_then(|()| append_clean(&mut text, name))?,
        }
        let name_len = cut_text(&text, MAX_NAME).len();
        text.truncate(name_len);
        append_clean(&mut text, value)?;
        fields.push(&text[..name_len], Value::Text(&text[name_len..]))?;
    }
    Ok(())
}

/// Adds the image of a FLAC PICTURE block as the cover, if it is PNG or JPEG.
pub fn read_picture(block: &[u8], fields: &mut Fields) -> Result<()> {
    /// The bytes that follow their length at `at`, and the rest.
    fn counted(bytes: &[u8], at: usize) -> Option<(&[u8], &[u8])> {
        let (len, rest) = bytes.get(at..)?.split_first_chunk()?;
        rest.split_at_checked(usize::try_from(u32::from_be_bytes(*len)).ok()?)
    }
    let picture = counted(block, 4).and_then(|(media_type, rest)| {
        let kind: &[u8] = match media_type {
            b"image/png" => b"PNG",
            b"image/jpeg" => b"JPEG",
            _ => return None,
        };
        // A description and four numbers come before the data.
        Some(Value::Binary { kind, data: counted(counted(rest, 0)?.1, 16)?.0 })
    });
    picture.map_or(Ok(()), |picture| fields.push("Cover", picture))
}

/// The fields that become comments, from lists that go from the general to the particular: the text of each list,
/// but for the names that a later list has.
fn texts<'a>(lists: &[&'a Fields]) -> Vec<Field<'a>> {
    let mut taken = std::collections::BTreeSet::new();
    let mut texts = Vec::new();
    for list in lists.iter().rev() {
        let start = texts.len();
        texts.extend(list.iter().filter(|field| {
            matches!(field.value, Value::Text(_))
                && !taken.contains(&comment_name(field.name).to_ascii_uppercase())
        }));
        taken.extend(
            texts[start..].iter().map(|field| comment_name(field.name).to_ascii_uppercase()),
        );
    }
    texts
}

/// The comment's name for the info name `name`, in the characters that Vorbis I, 5.2.2 allows.
fn comment_name(name: &[u8]) -> Vec<u8> {
    let standard = STANDARD.iter().find(|(_, nut)| name.eq_ignore_ascii_case(nut.as_bytes()));
    let name =
        standard.map_or(name.strip_prefix(b"X-").unwrap_or(name), |(xiph, _)| xiph.as_bytes());
    name.iter()
        .map(|&byte| if matches!(byte, b' '..=b'}') && byte != b'=' { byte } else { b'_' })
        .collect()
}

/// The comment list for the text in `lists`.
pub fn write(lists: &[&Fields]) -> Result<Vec<u8>> {
    let (mut vendor, mut comments) = (None, Vec::new());
    for Field { name, value } in texts(lists) {
        let Value::Text(text) = value else { continue };
        let text = String::from_utf8_lossy(text).into_owned().into_bytes();
        if name == VENDOR.as_bytes() && vendor.is_none() {
            vendor = Some(text);
        } else {
            comments.push([comment_name(name), vec![b'='], text].concat());
        }
    }
    let vendor = vendor.unwrap_or_else(|| b"libnut".to_vec());
    let number = |count: usize| {
        u32::try_from(count)
            .map(u32::to_le_bytes)
            .map_err(|_| Error::argument(&"a tag is too long for Ogg"))
    };
    let mut list = [&number(vendor.len())?[..], &vendor, &number(comments.len())?].concat();
    for comment in comments {
        list.extend(number(comment.len())?);
        list.extend(comment);
    }
    Ok(list)
}

/// What should replace the comment list `embedded` in a global header, or `None` if `lists` say nothing new.
/// Where they do they prevail, since it is they that a tool edits.
pub fn revise(embedded: &[u8], lists: &[&Fields]) -> Result<Option<Vec<u8>>> {
    let mut own = Fields::default();
    read(embedded, &mut own, &Limits::default(), Heap::GLOBAL)?;
    let whole = Comments::new(embedded).and_then(Comments::after).is_some();
    let given = texts(lists);
    if whole && (given.is_empty() || given.iter().copied().eq(own.iter())) {
        return Ok(None);
    }
    // Lists that name a vendor were made from a comment header, and stand for all of it.
    let complete = given.iter().any(|field| field.name == VENDOR.as_bytes());
    let inherited = (!complete).then_some(&own);
    write(&inherited.into_iter().chain(lists.iter().copied()).collect::<Vec<_>>()).map(Some)
}
