//! What `nuttool info` shows of a stream's details.

use std::io::{self, Write};

use nut::StreamDetails;
use serde_json::{Value, json};

use crate::text::Escaped;

/// Each detail's key in JSON, and its value if it is known.
fn entries(details: &StreamDetails<'_>) -> [(&'static str, Value); 13] {
    let text = |bytes: Option<&[u8]>| json!(bytes.map(String::from_utf8_lossy));
    let disposition = Some(details.disposition.to_string()).filter(|words| !words.is_empty());
    [
        ("pixel_format", json!(details.pixel_format.map(|name| name.as_str()))),
        ("sample_format", json!(details.sample_format.map(|name| name.as_str()))),
        ("block_size", json!(details.block_size)),
        ("bit_rate", json!(details.bit_rate)),
        ("bits_per_sample", json!(details.bits_per_sample)),
        ("channel_mask", json!(details.channel_mask)),
        ("color_matrix", json!(details.color_matrix)),
        ("full_range", json!(details.full_range)),
        ("frame_rate", json!(details.frame_rate.map(|(num, den)| format!("{num}/{den}")))),
        ("palette_colors", json!(details.palette.map(|palette| palette.len() / 4))),
        ("language", text(details.language)),
        ("title", text(details.title)),
        ("disposition", json!(disposition)),
    ]
}

pub fn json(details: &StreamDetails<'_>) -> Value {
    entries(details).into_iter().collect()
}

/// Prints a line with those that are known.
pub fn print(out: &mut dyn Write, details: &StreamDetails<'_>) -> io::Result<()> {
    let words = |(key, value): (&str, Value)| {
        let value = match value {
            Value::Null => return None,
            Value::String(text) => Escaped(text.as_bytes()).to_string(),
            Value::Bool(is_so) => (if is_so { "yes" } else { "no" }).to_owned(),
            mask if key == "channel_mask" => format!("{:#x}", mask.as_u64()?),
            number => number.to_string(),
        };
        Some(format!("{} {value}", key.replace('_', " ")))
    };
    let known: Vec<_> = entries(details).into_iter().filter_map(words).collect();
    if known.is_empty() { Ok(()) } else { writeln!(out, "  details: {}", known.join(", ")) }
}
