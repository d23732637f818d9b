//! The text of tags, whose encoding AVI does not state.

use crate::{Buf, Heap, Result};

/// Windows-1252 from 0x80 to 0x9F, where it differs from Latin-1.
const WINDOWS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";

/// `text` itself if it is UTF-8, and else its reading as Windows-1252.
pub fn to_utf8(text: &[u8], heap: Heap) -> Result<Buf<u8>> {
    if str::from_utf8(text).is_ok() {
        return Buf::copy_of(heap, text);
    }
    let mut utf8 = Buf::new(heap);
    for &byte in text {
        let special = byte.checked_sub(0x80).and_then(|at| WINDOWS.chars().nth(at.into()));
        utf8.extend(special.unwrap_or(byte.into()).encode_utf8(&mut [0; 4]).as_bytes())?;
    }
    Ok(utf8)
}
