//! The units of a file: frames, sync points and packets. After damage it goes on at the next startcode.

use super::packet;
use crate::demux::parse_at;
use crate::formats::replay::go_to;
use crate::io::InputBuffer;
use crate::syntax::FILE_ID;
use crate::syntax::packet::{LEAD, SYNCPOINT, find_startcode, is_known};
use crate::{Error, ErrorKind, Result, Source};

/// Inside a packet that failed its checksum, longer packets are not tried, so that time stays linear.
const MAX_RETRIED: usize = 4096;

pub enum Unit<'a> {
    /// Only its first byte has been seen.
    Frame,
    /// The start of a second file.
    FileId,
    SyncPoint {
        time: u64,
        len: usize,
    },
    /// Its checksum is right. `len` is that of the whole packet.
    Packet {
        startcode: u64,
        body: &'a [u8],
        len: usize,
    },
}

#[derive(Clone, Copy)]
pub struct DraftScanner {
    /// Where the next unit starts.
    pub at: u64,
    /// Where and why damage began. It lasts until the next sync point.
    pub damage: Option<(u64, Error)>,
    /// The position of the latest startcode, and whether a frame has come since.
    pub startcode: (u64, bool),
    /// The end of the furthest packet that failed its checksum.
    failed_to: u64,
}

impl DraftScanner {
    pub fn new(at: u64) -> Self {
        Self { at, damage: None, startcode: (0, false), failed_to: 0 }
    }

    /// Moves `input` to the next unit. In damage that is the next startcode.
    pub fn find_unit(&mut self, input: &mut InputBuffer<impl Source>) -> Result<()> {
        go_to(input, self.at)?;
        while self.damage.is_some() {
            let bytes = input.fill(packet::STARTCODE)?;
            match find_startcode(bytes, is_known).unwrap_or(bytes.len() + 1 - packet::STARTCODE) {
                0 => break,
                skip => input.consume(skip),
            }
            self.at = input.position();
        }
        Ok(())
    }

    /// The unit that [`find_unit`](Self::find_unit) found. `too_long` is the error for a packet above `max_len`.
    pub fn unit<'a>(
        &mut self,
        input: &'a mut InputBuffer<impl Source>,
        max_len: usize,
        too_long: Error,
    ) -> Result<Unit<'a>> {
        if input.fill(1)?[0] != LEAD {
            return Ok(if is_at_file_id(input)? { Unit::FileId } else { Unit::Frame });
        }
        let ((startcode, value), head_len) = parse_at(input, 0, |cursor| {
            Ok((cursor.u("startcode", packet::STARTCODE)?, cursor.bounded_v("value")?))
        })?;
        self.startcode = (self.at, false);
        if startcode == SYNCPOINT {
            return Ok(Unit::SyncPoint { time: value, len: head_len });
        }
        let len = usize::try_from(value).unwrap_or(usize::MAX);
        if len > max_len {
            return Err(too_long);
        }
        if self.at < self.failed_to && len > MAX_RETRIED {
            return Err(packet::BAD_LENGTH);
        }
        let body = packet::body(&input.fill(len)?[..len]);
        let body = body.inspect_err(|_| self.failed_to = self.failed_to.max(self.at + value))?;
        Ok(Unit::Packet { startcode, body, len })
    }

    /// Passes over the present unit if `error` means that it is damaged, and else returns the error.
    pub fn recover(&mut self, input: &InputBuffer<impl Source>, error: Error) -> Result<()> {
        let cause = match error.kind() {
            // A wrong length must not hide the rest of the file.
            ErrorKind::Eof => {
                find_startcode(input.window().get(1..).unwrap_or_default(), is_known)
                    .ok_or(error)?;
                Error::malformed(&"a length runs past the end of the file")
            }
            _ if error.is_damage() => error,
            _ => return Err(error.at(self.at)),
        };
        self.damage.get_or_insert((self.at, cause.at(self.at)));
        self.at += 1;
        Ok(())
    }
}

/// It asks for each byte only if those before it match, so that a short frame in a pipe is not held up.
fn is_at_file_id(input: &mut InputBuffer<impl Source>) -> Result<bool> {
    for (at, byte) in FILE_ID.iter().enumerate() {
        if input.peek(at + 1)?.get(at) != Some(byte) {
            return Ok(false);
        }
    }
    Ok(true)
}
