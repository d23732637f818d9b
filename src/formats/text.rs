//! The text of tags in containers that do not state its encoding.

use crate::{Buf, Result};

/// Appends to the buffer the UTF-8 for text that is in some other encoding.
pub type TextDecoder = &'static (dyn Fn(&[u8], &mut Buf<u8>) -> Result<()> + Sync);

/// Windows-1252 from 0x80 to 0x9F, where it differs from Latin-1.
const WINDOWS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";

/// `text` up to its first NUL.
pub fn until_nul(text: &[u8]) -> &[u8] {
    text.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// Appends `raw` up to its first NUL to `to`, as UTF-8. `decoder` is tried on text that is not UTF-8 already.
pub fn decode(raw: &[u8], decoder: Option<TextDecoder>, to: &mut Buf<u8>) -> Result<()> {
    let (raw, start) = (until_nul(raw), to.len());
    if let Some(decoder) = decoder.filter(|_| str::from_utf8(raw).is_err()) {
        decoder(raw, to)?;
        if to.get(start..).is_some_and(|text| str::from_utf8(text).is_ok()) {
            return Ok(());
        }
        to.truncate(start);
    }
    append_as_utf8(raw, to)
}

/// Appends `text` itself if it is UTF-8, and else its reading as Windows-1252.
fn append_as_utf8(text: &[u8], to: &mut Buf<u8>) -> Result<()> {
    if str::from_utf8(text).is_ok() {
        return to.extend(text);
    }
    text.iter().try_for_each(|&byte| {
        let special = byte.checked_sub(0x80).and_then(|at| WINDOWS.chars().nth(at.into()));
        to.extend(special.unwrap_or(byte.into()).encode_utf8(&mut [0; 4]).as_bytes())
    })
}
