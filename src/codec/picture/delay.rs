//! The `decode_delay` that a muxer must state before it has seen how the pictures are ordered.

use super::{Delay, PictureParser};
use crate::codec::can_reorder;
use crate::{Heap, Result, Stream};

/// For H.264 and HEVC whose headers do not tell. It covers a hierarchy of 15 B-frames.
const UNSTATED: u32 = 4;

/// A `decode_delay` that is enough for `stream`, by its global header and by the headers in `first_frame`.
///
/// It is what H.264, HEVC and MPEG-1, 2 and 4 state of themselves, 1 for other codecs that can have B-frames, and
/// otherwise 0. H.264 and HEVC that state nothing get 4, since a delay that is too low makes a file invalid and one
/// that is too high only makes a player wait.
pub fn decode_delay(stream: &Stream, first_frame: &[u8], heap: Heap) -> Result<u32> {
    if !can_reorder(stream) {
        return Ok(0);
    }
    let mut parser = PictureParser::new(stream, heap)?;
    parser.parse(first_frame)?;
    Ok(match (&parser, parser.delay()) {
        (PictureParser::FirstByte(_), _) => 1,
        (PictureParser::Mpeg4(_), Delay::AtLeast(frames)) | (_, Delay::Exactly(frames)) => frames,
        // The stated number counts frames, and a container may store each field as a frame of its own, which doubles
        // it.
        (_, Delay::AtLeast(frames)) => UNSTATED.max(2 * frames + 1),
    })
}
