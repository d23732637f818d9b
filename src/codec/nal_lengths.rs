//! NAL units of H.264 and HEVC that follow their lengths, and how to tell them from those that follow start codes.

/// Takes from `bytes` a unit that follows its length, which has `length_size` bytes.
pub fn take_counted<'a>(bytes: &mut &'a [u8], length_size: usize) -> Option<&'a [u8]> {
    let len = bytes.split_off(..length_size)?.iter().fold(0, |len, &b| len << 8 | usize::from(b));
    bytes.split_off(..len)
}

/// Whether `frame` begins with a start code. A length can look like one too.
pub fn has_start_code(frame: &[u8]) -> bool {
    matches!(frame, [0, 0, 1, ..] | [0, 0, 0, 1, ..])
}

/// Whether `frame` is a row of units that follow their lengths, with nothing after them but zeros.
pub fn add_up(mut frame: &[u8], length_size: usize) -> bool {
    while frame.len() >= length_size {
        if take_counted(&mut frame, length_size).is_none() {
            return false;
        }
    }
    frame.iter().all(|&byte| byte == 0)
}
