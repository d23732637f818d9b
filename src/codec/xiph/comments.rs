//! The comment list that all Xiph codecs share: a vendor string, a count, and that many `NAME=value` strings.

/// Walks a list, yielding each comment until the count is met or a length overruns the bytes.
pub(crate) struct Comments<'a> {
    pub vendor: &'a [u8],
    left: u32,
    rest: &'a [u8],
}

impl<'a> Comments<'a> {
    /// `list` starts at the length of the vendor string.
    pub fn new(list: &'a [u8]) -> Option<Self> {
        let (vendor, rest) = string(list)?;
        let (count, rest) = rest.split_first_chunk()?;
        Some(Self { vendor, left: u32::from_le_bytes(*count), rest })
    }

    /// What follows the list, or `None` if it overruns the bytes.
    pub fn after(mut self) -> Option<&'a [u8]> {
        self.by_ref().for_each(drop);
        (self.left == 0).then_some(self.rest)
    }
}

impl<'a> Iterator for Comments<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let left = self.left.checked_sub(1)?;
        let (comment, rest) = string(self.rest)?;
        (self.left, self.rest) = (left, rest);
        Some(comment)
    }
}

/// A string behind its 32-bit length, and what follows it.
pub(crate) fn string(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (len, rest) = bytes.split_first_chunk()?;
    rest.split_at_checked(usize::try_from(u32::from_le_bytes(*len)).ok()?)
}
