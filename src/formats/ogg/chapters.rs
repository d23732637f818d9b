//! Xiph's chapter extension: the comments `CHAPTER001=00:01:30.000`, `CHAPTER001NAME` and `CHAPTER001URL`.

use crate::{Buf, Field, Fields, Heap, Info, Result, TimeBase, Timestamp, Value};

/// The start of a chapter comment's name as an info field.
const PREFIX: &str = "X-CHAPTER";
/// The suffixes of chapter comments, and the names of the chapter's fields that they become.
const DETAILS: [(&str, &str); 2] = [("NAME", "Title"), ("URL", "X-URL")];

/// What a chapter comment says.
#[derive(Clone, Copy)]
enum Content<'a> {
    /// The start, in milliseconds.
    Start(u64),
    Detail(Field<'a>),
}

fn digits(text: &str) -> Option<u64> {
    let is_number = text.len() <= 9 && text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|_| is_number)
}

/// The milliseconds in `HH:MM:SS`, which may have a decimal fraction.
fn parse_time(text: &[u8]) -> Option<u64> {
    let text = str::from_utf8(text).ok()?.trim();
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    let (hours, rest) = whole.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':')?;
    let seconds = (digits(hours)? * 60 + digits(minutes)?) * 60 + digits(seconds)?;
    Some(seconds * 1000 + digits(fraction)? * 1000 / 10u64.pow(fraction.len() as u32))
}

/// The number of the chapter that `field` is about, and what it says.
fn parse(field: Field<'_>) -> Option<(u64, Content<'_>)> {
    let (prefix, rest) = str::from_utf8(field.name).ok()?.split_at_checked(PREFIX.len())?;
    let Value::Text(text) = field.value else { return None };
    let suffix = rest.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let number = digits(&rest[..rest.len() - suffix.len()])
        .filter(|_| prefix.eq_ignore_ascii_case(PREFIX))?;
    if suffix.is_empty() {
        return Some((number, Content::Start(parse_time(text)?)));
    }
    let (_, name) = DETAILS.iter().find(|(known, _)| suffix.eq_ignore_ascii_case(known))?;
    Some((number, Content::Detail(Field { name: name.as_bytes(), ..field })))
}

pub fn is_chapter_comment(field: Field<'_>) -> bool {
    parse(field).is_some()
}

/// Takes the chapter comments out of `fields`, and returns the chapters in order of time.
///
/// Each lasts until the next, and the last until `end`. A comment about a chapter that has no start stays a field.
pub fn take(fields: &mut Fields, end: Timestamp, heap: Heap) -> Result<Buf<Info>> {
    // `chapter` holds the number from the comments until the chapters are sorted and numbered anew.
    let mut chapters = Buf::new(heap);
    for (number, content) in fields.iter().filter_map(parse) {
        if let Content::Start(start) = content {
            let (chapter, start) = (number as i64, TimeBase::MILLISECONDS.at(start));
            chapters.push(Info { chapter, start, ..Info::new(heap) })?;
        }
    }
    if chapters.is_empty() {
        return Ok(chapters);
    }
    chapters.sort_unstable_by_key(|chapter| (chapter.chapter, chapter.start.ticks));
    let mut rest = Fields::new(heap);
    for field in fields.iter() {
        let found = parse(field).and_then(|(number, content)| {
            let at = chapters.binary_search_by_key(&(number as i64), |chapter| chapter.chapter);
            Some((at.ok()?, content))
        });
        match found {
            Some((_, Content::Start(_))) => {}
            Some((at, Content::Detail(detail))) => {
                chapters[at].fields.push(detail.name, detail.value)?
            }
            None => rest.push(field.name, field.value)?,
        }
    }
    *fields = rest;
    chapters.sort_unstable_by_key(|chapter| (chapter.start.ticks, chapter.chapter));
    let mut next = end.floor_in(TimeBase::MILLISECONDS);
    for (n, chapter) in chapters.iter_mut().enumerate().rev() {
        (chapter.chapter, chapter.len) = (n as i64 + 1, next.saturating_sub(chapter.start.ticks));
        next = chapter.start.ticks;
    }
    Ok(chapters)
}

/// The chapter comments for the chapters in `info`, as fields.
pub fn to_comments(info: &[Info]) -> Result<Fields> {
    let mut chapters: Vec<_> = info.iter().filter(|info| info.chapter > 0).collect();
    // The packet about all streams is the one that counts.
    chapters.sort_by_key(|info| (info.chapter, info.stream));
    chapters.dedup_by_key(|info| info.chapter);
    chapters.sort_by_key(|info| info.start);
    let mut comments = Fields::default();
    for (number, chapter) in (1..).zip(chapters) {
        let time = chapter.start.floor_in(TimeBase::MILLISECONDS);
        let (hours, minutes, seconds) = (time / 3_600_000, time / 60_000 % 60, time / 1000 % 60);
        let start = format!("{hours:02}:{minutes:02}:{seconds:02}.{:03}", time % 1000);
        comments.push(format!("{PREFIX}{number:03}"), Value::Text(start.as_bytes()))?;
        for (suffix, name) in DETAILS {
            if let Some(text @ Value::Text(_)) = chapter.fields.get(name) {
                comments.push(format!("{PREFIX}{number:03}{suffix}"), text)?;
            }
        }
    }
    Ok(comments)
}
