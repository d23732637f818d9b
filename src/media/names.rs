//! The names of tags. NUT, FFmpeg and the containers that are imported each have their own for the same things.

/// Names with one meaning, without their `X-`. The first is the one that NUT's readers and FFmpeg both understand.
const SYNONYMS: [&[&str]; 8] = [
    &["Author", "artist"],
    &["CreationTime", "date"],
    &["r_frame_rate", "FrameRate"],
    &["filename", "SourceFilename"],
    &["encoded_by", "EncodedBy"],
    &["track", "TrackNumber"],
    &["disc", "DiscNumber"],
    &["album_artist", "AlbumArtist"],
];

/// The specification's names. FFmpeg takes them in upper or lower case, except `Disposition`.
pub(crate) const STANDARD_NAMES: [&str; 14] = [
    "Author",
    "Description",
    "Copyright",
    "Encoder",
    "Title",
    "Cover",
    "Source",
    "SourceContainer",
    "SourceCodecTag",
    "CaptureDevice",
    "CreationTime",
    "Keywords",
    "Language",
    "Disposition",
];

fn without_prefix(name: &[u8]) -> &[u8] {
    match name {
        [b'X' | b'x', b'-', rest @ ..] => rest,
        _ => name,
    }
}

/// The usual name for what `name` means, if it is in the lists.
fn usual(name: &[u8]) -> Option<&'static [u8]> {
    let is_it = |known: &&str| known.as_bytes().eq_ignore_ascii_case(without_prefix(name));
    let synonym = SYNONYMS.iter().find(|group| group.iter().any(is_it)).map(|group| group[0]);
    synonym.or_else(|| STANDARD_NAMES.into_iter().find(is_it)).map(str::as_bytes)
}

/// Whether two tag names mean the same thing. Case and the prefix `X-` make no difference, and FFmpeg's names equal
/// NUT's: `artist` is `Author`, and `date` is `CreationTime`.
///
/// ```
/// assert!(nut::same_tag_name(b"Language", b"X-Language") && nut::same_tag_name(b"artist", b"Author"));
/// assert!(!nut::same_tag_name(b"Author", b"album_artist"));
/// ```
pub fn same_tag_name(one: &[u8], other: &[u8]) -> bool {
    let meaning = |name| usual(name).unwrap_or(without_prefix(name));
    meaning(one).eq_ignore_ascii_case(meaning(other))
}

/// The name under which to write the tag `name`, so that FFmpeg and readers of the specification's names both see it.
///
/// First remove every field that has the [`same_tag_name`], since FFmpeg shows either of two. A name that the
/// specification lacks is returned as it is, since FFmpeg does not take the `X-` off it.
pub fn portable_tag_name(name: &[u8]) -> &[u8] {
    match usual(name) {
        // FFmpeg's `date` is any text, often a year, and the standard name promises a full time with its zone.
        Some(b"CreationTime") if !name.eq_ignore_ascii_case(b"CreationTime") => b"X-CreationTime",
        Some(b"filename" | b"encoded_by" | b"track" | b"disc" | b"album_artist") | None => name,
        Some(usual) => usual,
    }
}
