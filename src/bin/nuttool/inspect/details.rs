//! What `nuttool info` shows of a stream's details.

use std::io::{self, Write};

use nut::StreamDetails;
use nut::codec::Detail;
use serde_json::{Value, json};

use crate::text::Escaped;

pub fn json(details: &StreamDetails<'_>) -> Value {
    let value = |detail| match detail {
        Detail::Number(number) | Detail::Mask(number) => json!(number),
        Detail::Flag(is_so) => json!(is_so),
        Detail::Text(text) => json!(String::from_utf8_lossy(text)),
        other => json!(other.to_string()),
    };
    details.list().map(|(key, detail)| (key, detail.map_or(Value::Null, value))).collect()
}

/// Prints a line with those that are known.
pub fn print(out: &mut dyn Write, details: &StreamDetails<'_>) -> io::Result<()> {
    let words = |(key, detail): (&str, Option<Detail<'_>>)| {
        let value = match detail? {
            Detail::Text(text) => Escaped(text).to_string(),
            other => other.to_string(),
        };
        Some(format!("{} {value}", key.replace('_', " ")))
    };
    let known: Vec<_> = details.list().filter_map(words).collect();
    if known.is_empty() { Ok(()) } else { writeln!(out, "  details: {}", known.join(", ")) }
}
