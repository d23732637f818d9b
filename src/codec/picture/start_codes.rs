//! The start codes that divide MPEG video, H.264 and HEVC into units.

/// The offset of each start code prefix `00 00 01` in `bytes`, and all that follows it.
pub fn units(bytes: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    memchr::memchr_iter(1, bytes)
        .filter(|&at| bytes[..at].ends_with(&[0, 0]))
        .map(|at| (at - 2, &bytes[at + 1..]))
}
