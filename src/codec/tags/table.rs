//! Tables of names and tags. They are packed at compile time, which gives each name its `le` or `be` and the NUL that C
//! needs.

use std::ffi::CStr;

use super::name::Name;
use crate::Tag;

/// A name and its tags, the one to write first.
pub(super) struct Row {
    name: &'static str,
    tags: &'static [&'static [u8; 4]],
    /// Further tags, between spaces.
    words: &'static [u8],
    has_orders: bool,
}

pub(super) const fn row(name: &'static str, tags: &'static [&'static [u8; 4]]) -> Row {
    Row { name, tags, words: b"", has_orders: false }
}

/// A row whose tags stand between spaces. A tag of three characters ends in a space.
pub(super) const fn words(name: &'static str, words: &'static [u8]) -> Row {
    Row { name, tags: &[], words, has_orders: false }
}

/// `stem` with `le` has `tags`. With `be` it has the first of them reversed, which is NUT's convention.
pub(super) const fn both(stem: &'static str, tags: &'static [&'static [u8; 4]]) -> Row {
    Row { name: stem, tags, words: b"", has_orders: true }
}

/// The tag of a WAVE format number.
pub(super) const fn wave(number: u16) -> [u8; 4] {
    (number as u32).to_le_bytes()
}

/// A table being packed. `len` counts every byte and the first `N` are stored, so packing with `N` = 0 measures the
/// table.
pub(super) struct Packed<const N: usize> {
    pub bytes: [u8; N],
    pub len: usize,
}

impl<const N: usize> Packed<N> {
    pub const fn new(mut rows: &[Row]) -> Self {
        let mut packed = Self { bytes: [0; N], len: 0 };
        while let [row, rest @ ..] = rows {
            if row.has_orders {
                let &[a, b, c, d] = row.tags[0];
                packed.record(row.name, b"le\0", row.tags, b"");
                packed.record(row.name, b"be\0", &[&[d, c, b, a]], b"");
            } else {
                packed.record(row.name, b"\0", row.tags, row.words);
            }
            rows = rest;
        }
        packed
    }

    const fn record(&mut self, stem: &str, ending: &[u8], mut tags: &[&[u8; 4]], mut words: &[u8]) {
        self.put(stem.as_bytes());
        self.put(ending);
        let count_at = self.len;
        self.put(&[0]);
        while let [tag, rest @ ..] = tags {
            self.put(*tag);
            tags = rest;
        }
        while !words.is_empty() {
            let (tag, rest): (_, &[u8]) = match *words {
                [a, b, c] => ([a, b, c, b' '], b""),
                [a, b, c, b' ', ref rest @ ..] => ([a, b, c, b' '], rest),
                [a, b, c, d] => ([a, b, c, d], b""),
                [a, b, c, d, b' ', ref rest @ ..] => ([a, b, c, d], rest),
                _ => panic!("a tag has three or four characters"),
            };
            self.put(&tag);
            words = rest;
        }
        if count_at < N {
            self.bytes[count_at] = ((self.len - count_at) / 4) as u8;
        }
    }

    const fn put(&mut self, mut bytes: &[u8]) {
        while let [byte, rest @ ..] = bytes {
            if self.len < N {
                self.bytes[self.len] = *byte;
            }
            (self.len, bytes) = (self.len + 1, rest);
        }
    }
}

/// Makes a [`TagTable`] of rows.
macro_rules! table {
    ($($row:expr),+ $(,)?) => {{
        use $crate::codec::tags::table::{Packed, Row};
        const ROWS: &[Row] = &[$($row),+];
        const LEN: usize = Packed::<0>::new(ROWS).len;
        static BYTES: [u8; LEN] = Packed::new(ROWS).bytes;
        TagTable(&BYTES)
    }};
}
pub(super) use table;

/// Records of a name, a NUL, a count and that many tags.
#[derive(Clone, Copy)]
pub(super) struct TagTable(pub &'static [u8]);

impl TagTable {
    pub const EMPTY: Self = Self(&[]);

    fn records(mut self) -> impl Iterator<Item = (Name, &'static [[u8; 4]])> {
        std::iter::from_fn(move || {
            let name = CStr::from_bytes_until_nul(self.0).ok()?;
            let (&count, rest) = self.0.get(name.count_bytes() + 1..)?.split_first()?;
            let (tags, rest) = rest.split_at_checked(4 * usize::from(count))?;
            self.0 = rest;
            Some((Name(name), tags.as_chunks().0))
        })
    }

    pub fn entries(self) -> impl Iterator<Item = ([u8; 4], Name)> {
        self.records().flat_map(|(name, tags)| tags.iter().map(move |&tag| (tag, name)))
    }

    pub fn name(self, tag: [u8; 4]) -> Option<Name> {
        self.records().find(|(_, tags)| tags.contains(&tag)).map(|(name, _)| name)
    }

    pub fn tag(self, prefix: &str, name: &str) -> Option<Tag> {
        self.find([prefix, name, ""])
    }

    pub fn tag_in_native_order(self, prefix: &str, stem: &str) -> Option<Tag> {
        self.find([prefix, stem, if cfg!(target_endian = "big") { "be" } else { "le" }])
    }

    /// The first tag of the name made of `parts`.
    fn find(self, parts: [&str; 3]) -> Option<Tag> {
        let is_wanted = |name: Name| {
            parts.iter().try_fold(name.as_str(), |rest, part| rest.strip_prefix(part)) == Some("")
        };
        let (_, tags) = self.records().find(|&(name, _)| is_wanted(name))?;
        tags.first().map(|tag| Tag::new(tag))
    }
}
