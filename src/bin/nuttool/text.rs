//! Showing what comes from a file, so that it stays text on a terminal and in JSON.

use std::fmt::{self, Display, Write};
use std::path::Path;

use nut::formats::Format;

/// Whether a terminal would act on `c`: a control, a line break, or a change of direction.
fn is_active(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Text with escapes for control characters and for bytes that are not UTF-8.
pub struct Escaped<'a>(pub &'a [u8]);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            for c in chunk.valid().chars() {
                match u8::try_from(c) {
                    _ if !is_active(c) => f.write_char(c)?,
                    Ok(byte @ ..0x80) => byte.escape_ascii().fmt(f)?,
                    _ => c.escape_unicode().fmt(f)?,
                }
            }
            chunk.invalid().escape_ascii().fmt(f)?;
        }
        Ok(())
    }
}

/// JSON text. JSON itself lets the characters above U+001F that a terminal acts on stand as they are.
pub struct Json<'a>(pub &'a serde_json::Value);

impl Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = if f.alternate() { format!("{:#}", self.0) } else { self.0.to_string() };
        text.chars().try_for_each(|c| match is_active(c) && c != '\n' {
            true => write!(f, "\\u{:04x}", u32::from(c)),
            false => f.write_char(c),
        })
    }
}

pub fn file_name(path: &Path) -> String {
    Escaped(path.as_os_str().as_encoded_bytes()).to_string()
}

/// `count` and `noun`, such as "1 frame" or "2 frames".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The container's name for programs, and for people.
pub fn format_names(format: Format) -> (&'static str, &'static str) {
    match format {
        Format::Nut => ("nut", "NUT"),
        Format::Draft2004 => ("nut-2004", "the NUT draft of 2004"),
        Format::Ogg => ("ogg", "Ogg"),
        Format::Avi => ("avi", "AVI"),
        Format::RealMedia => ("rm", "RealMedia"),
        _ => ("other", "another container"),
    }
}
