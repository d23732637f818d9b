//! Audio whose frames begin with a sync word and state their own length.

/// What the header of a frame tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AudioFrame {
    /// The bytes in the frame, header included.
    pub len: usize,
    /// The samples that it adds to each channel.
    pub samples: u32,
    pub rate: u32,
}

impl AudioFrame {
    /// Enough bytes to tell the length of a frame of any of the codecs.
    pub const HEADER: usize = 7;
}

/// Reads one codec's frame header.
pub type ParseHeader = fn(&[u8; AudioFrame::HEADER]) -> Option<AudioFrame>;

/// How many bytes at the start of `bytes` belong to no frame, and the whole frame after them if there is one.
///
/// A header is believed if it is at the start and `in_step` says that a frame ended there, if another follows its
/// frame, or if its frame ends the bytes. `more` tells that further bytes may come.
#[cfg(feature = "avi")]
pub fn find(
    bytes: &[u8],
    parse: ParseHeader,
    in_step: bool,
    more: bool,
) -> (usize, Option<AudioFrame>) {
    let mut at = 0;
    while let Some(header) = bytes[at..].first_chunk() {
        if let Some(frame) = parse(header).filter(|frame| frame.len >= AudioFrame::HEADER) {
            let after = bytes.get(at + frame.len..);
            let believed = match after.map(|after| (after.is_empty(), after.first_chunk())) {
                Some(_) if in_step && at == 0 => true,
                Some((true, _)) => true,
                Some((_, Some(next))) => parse(next).is_some_and(|next| next.rate == frame.rate),
                _ if more => return (at, None),
                _ => after.is_some(),
            };
            if believed {
                return (at, Some(frame));
            }
        }
        at += 1;
    }
    (at, None)
}
