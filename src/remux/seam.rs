//! Telling the start of a second file from the bytes of one inside a payload.
//!
//! A recorder that died leaves a cut frame, whose header claims the first bytes of the next recording. That recording
//! has the same streams, and goes on beyond the end that the header claims. A file inside a payload does neither.

use memchr::memmem;

use super::bytes::{SharedBytes, wait};
use super::plan::difference;
use crate::syntax::FILE_ID;
use crate::{Demux, Demuxer, ErrorKind, Event, ReadOptions, Result, Source, Stream};

/// So many sound frames beyond the claimed end show that the second file goes on.
const FRAMES_BEYOND: usize = 8;
/// A file that is sound for so many bytes is no payload, whatever a header claims.
const MAX_LOOK_AHEAD: usize = 64 << 20;

/// Whether a file with these `streams` starts at the waiting id of `bytes`, and is sound for over `claimed` bytes.
pub fn starts_second_file(
    bytes: &SharedBytes,
    claimed: u64,
    streams: &[Stream],
    options: ReadOptions,
) -> Result<bool> {
    let mut second = Demuxer::new(LookAhead { bytes, offset: 0 }, options);
    let mut read_on = || {
        second.read_headers()?;
        if difference(streams, second.streams()).is_some() {
            return Ok(false);
        }
        let mut beyond = 0;
        while beyond < FRAMES_BEYOND {
            match second.next_event() {
                Ok(Event::Frame(frame)) => beyond += usize::from(frame.position >= claimed),
                Ok(Event::Damage(_)) => return Ok(false),
                Ok(_) => {}
                Err(end) if end.kind() == ErrorKind::Eof => {
                    return Ok(second
                        .damage()
                        .iter()
                        .all(|cut| cut.cause.kind() == ErrorKind::Eof));
                }
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    };
    read_on().or_else(|error: crate::Error| match error.kind() {
        ErrorKind::Io | ErrorKind::OutOfMemory => Err(error),
        _ => Ok(false),
    })
}

/// The bytes from the waiting id to the next one, which stay unread.
struct LookAhead<'a> {
    bytes: &'a SharedBytes,
    offset: usize,
}

impl Source for LookAhead<'_> {
    fn read(&mut self, to: &mut [u8]) -> Result<usize> {
        let mut bytes = self.bytes.get();
        while bytes.peek(self.offset).is_err_and(|error| error.kind() == ErrorKind::Again) {
            wait();
        }
        let rest = bytes.peek(self.offset)?;
        let len = rest.len().min(to.len()).min(MAX_LOOK_AHEAD - self.offset);
        let searched = &rest[..rest.len().min(len + FILE_ID.len() - 1)];
        let next_id = memmem::find_iter(searched, FILE_ID).find(|at| self.offset + at > 0);
        let count = next_id.unwrap_or(len);
        to[..count].copy_from_slice(&rest[..count]);
        self.offset += count;
        Ok(count)
    }
}
