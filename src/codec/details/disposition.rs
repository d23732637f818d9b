//! What a stream is for.

use std::fmt;
use std::ops::BitOr;

/// The roles of a stream, as a set of bits. Each has the value of FFmpeg's `AV_DISPOSITION_` of the same name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Disposition(u32);

/// By bit.
const NAMES: [&str; 6] = ["default", "dub", "original", "comment", "lyrics", "karaoke"];

impl Disposition {
    /// The stream to play if the user chooses none.
    pub const DEFAULT: Self = Self(1);
    /// A translation.
    pub const DUB: Self = Self(2);
    /// The original language.
    pub const ORIGINAL: Self = Self(4);
    /// A commentary.
    pub const COMMENT: Self = Self(8);
    /// The words of a song.
    pub const LYRICS: Self = Self(16);
    /// Music to sing to.
    pub const KARAOKE: Self = Self(32);

    /// The set with these bits, or `None` if NUT has no name for one of them.
    pub const fn from_bits(bits: u32) -> Option<Self> {
        if bits >> NAMES.len() == 0 { Some(Self(bits)) } else { None }
    }

    /// The bits of the set.
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// Whether the set is empty.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The value of a `Disposition` field for each role in the set, such as `dub`.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        (0..).zip(NAMES).filter(move |(bit, _)| self.0 >> bit & 1 == 1).map(|(_, name)| name)
    }

    /// The roles that `text` names. FFmpeg's command line joins several with `+`.
    pub(super) fn parse(text: &[u8]) -> Self {
        let bit =
            |word: &[u8]| NAMES.iter().position(|name| name.as_bytes().eq_ignore_ascii_case(word));
        Self(text.split(|&byte| byte == b'+').filter_map(bit).fold(0, |bits, bit| bits | 1 << bit))
    }
}

impl BitOr for Disposition {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The names, joined with `+`.
impl fmt::Display for Disposition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.names().enumerate())
            .try_for_each(|(at, name)| write!(f, "{}{name}", if at > 0 { "+" } else { "" }))
    }
}
