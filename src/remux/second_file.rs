//! Telling the start of a second file from the bytes of one inside a payload.
//!
//! A recorder that died leaves a cut frame, whose header claims the first bytes of the next recording. That recording
//! has the same streams, and goes on beyond the end that the header claims. A file inside a payload does neither.

use memchr::memmem;

use super::bytes::SharedBytes;
use super::likeness::difference;
use super::patience::MAX_WAITING;
use crate::syntax::FILE_ID;
use crate::{Demux, Demuxer, ErrorKind, Event, ReadOptions, Result, Source, Stream};

/// So many intact frames beyond the claimed end show that the second file goes on.
const FRAMES_BEYOND: usize = 8;

/// Reads on from the file id at which an input waits, and leaves those bytes unread.
pub struct FileIdProbe {
    second: Demuxer<LookAhead>,
    /// How many bytes from the id the frame or packet before it claims, or `None` if the id follows a whole one.
    pub claimed: Option<u64>,
    frames_beyond: usize,
}

impl FileIdProbe {
    pub fn new(bytes: SharedBytes, claimed: Option<u64>, options: ReadOptions) -> Self {
        Self {
            second: Demuxer::new(LookAhead { bytes, offset: 0 }, options),
            claimed,
            frames_beyond: 0,
        }
    }

    /// Whether a file with usable headers starts there. `streams` are those of the file before. It may say "again".
    pub fn finds_file(&mut self, streams: &[Stream]) -> Result<bool> {
        self.read_on(streams).or_else(|error| match error.kind() {
            ErrorKind::Again | ErrorKind::Io | ErrorKind::OutOfMemory => Err(error),
            _ => Ok(false),
        })
    }

    fn read_on(&mut self, streams: &[Stream]) -> Result<bool> {
        self.second.read_headers()?;
        let Some(claimed) = self.claimed else { return Ok(true) };
        if difference(streams, self.second.streams()).is_some() {
            return Ok(false);
        }
        while self.frames_beyond < FRAMES_BEYOND {
            match self.second.next_event() {
                Ok(Event::Frame(frame)) if frame.position >= claimed => self.frames_beyond += 1,
                Ok(Event::Damage(_)) => return Ok(false),
                Err(end) if end.kind() == ErrorKind::Eof => {
                    let mut damage = self.second.damage().iter();
                    return Ok(damage.all(|cut| cut.cause.kind() == ErrorKind::Eof));
                }
                other => _ = other?,
            }
        }
        Ok(true)
    }
}

/// The bytes from the waiting id to the next one. A file that is sound for as many as may wait is no payload.
struct LookAhead {
    bytes: SharedBytes,
    offset: usize,
}

impl Source for LookAhead {
    fn read(&mut self, to: &mut [u8]) -> Result<usize> {
        let mut bytes = self.bytes.get();
        let rest = bytes.peek(self.offset)?;
        let len = rest.len().min(to.len()).min(MAX_WAITING - self.offset);
        let searched = &rest[..rest.len().min(len + FILE_ID.len() - 1)];
        let next_id = memmem::find_iter(searched, FILE_ID).find(|at| self.offset + at > 0);
        let count = next_id.unwrap_or(len);
        to[..count].copy_from_slice(&rest[..count]);
        self.offset += count;
        Ok(count)
    }
}
