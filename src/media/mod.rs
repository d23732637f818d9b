//! What a container holds, apart from how any format codes it.

mod fields;
mod frame;
mod names;
mod stream;

pub use fields::{Field, Fields, Info, SideData, Value};
pub use frame::{Frame, Packet};
pub(crate) use names::STANDARD_NAMES;
pub use names::{portable_tag_name, same_tag_name};
pub use stream::{Audio, Class, Stream, Tag, Video};

/// The longest start of `text` that has at most `max` bytes and splits no UTF-8 character.
pub(crate) fn cut_text(text: &[u8], max: usize) -> &[u8] {
    let is_boundary = |at: &usize| text.get(*at).is_none_or(|byte| byte & 0xC0 != 0x80);
    let end = max.min(text.len());
    &text[..(end.saturating_sub(3)..=end).rev().find(is_boundary).unwrap_or(end)]
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_is_cut_between_characters() {
        let cuts = [0, 1, 3, 4, 6, 7, 9].map(|max| super::cut_text("a東京".as_bytes(), max).len());
        assert_eq!(cuts, [0, 1, 1, 4, 4, 7, 7]);
    }
}
