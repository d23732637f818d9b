//! Where a file of AVI, RealMedia or the 2004 draft ends, if another was appended to it.
//!
//! Their readers follow pointers and read in several places at once, so the end is found before they start. Each then
//! sees its own file alone, whether that is whole or cut.

use memchr::memmem;

use super::bytes::SharedBytes;
use super::file_reader::patiently;
use crate::formats::{Format, Reader};
use crate::syntax::FILE_ID;
use crate::{Demux, ErrorKind, Event, ReadOptions, Result};

const RIFF: &[u8] = b"RIFF";
const BARE_REALAUDIO: &[u8] = b".ra\xFD";
const MAGICS: [&[u8]; 4] = [RIFF, b".RMF", BARE_REALAUDIO, FILE_ID];
const BLOCK: u64 = 256 << 10;
/// After so many starts without usable headers the search ends, so that it takes bounded time.
const MAX_TRIES: usize = 8;
/// So many intact frames after a payload that holds a file show that the outer file goes on.
const FRAMES_BEYOND: usize = 8;
/// Some writers count the header of the `RIFF` chunk in its length, or leave out its byte of padding.
const RIFF_SLACK: u64 = 9;

/// The bytes of an input that seeks, from the `start` of one of its files.
pub struct JoinedFiles<'a> {
    pub bytes: &'a SharedBytes,
    pub start: u64,
    pub options: ReadOptions,
}

/// Where the next usable headers stand.
#[derive(Clone, Copy)]
pub enum NextHeaders {
    OfSecondFile(u64),
    /// They seem to lie inside the first file.
    Held(u64),
}

impl JoinedFiles<'_> {
    /// Whether a file with usable headers starts `at` a position. The present file keeps its bounds, but not its place.
    pub fn has_file_at(&self, at: u64) -> Result<bool> {
        let end = self.bytes.get().next_file();
        let is_usable = unless_bad(self.open(at))?.is_some();
        self.bytes.get().start_file(self.start)?;
        self.bytes.get().end_file_at(end);
        Ok(is_usable)
    }

    /// NUT and Ogg get `None`, since their ends show as they are read.
    pub fn next_headers(&self) -> Result<Option<NextHeaders>> {
        self.bytes.get().start_file(self.start)?;
        let head = self.read(self.start, Format::PROBE_LEN as u64)?;
        let is_searched = Format::probe(&head).is_some_and(|format| format != Format::Nut);
        let Some(own) = MAGICS.into_iter().find(|magic| is_searched && head.starts_with(magic))
        else {
            return Ok(None);
        };
        if own == RIFF && self.is_filled_by_riff()? {
            return Ok(None);
        }
        let first = self.open(self.start).and_then(|mut reader| reader.next_frame());
        let Some(first) = unless_bad(first)?.flatten() else { return Ok(None) };
        // RealMedia describes its sound with the header of a bare file.
        let magics = MAGICS.into_iter().filter(|&magic| magic != BARE_REALAUDIO || magic == own);
        let (magics, mut from) = (Vec::from_iter(magics), first.position + 1);
        for _ in 0..MAX_TRIES {
            let Some((at, magic)) = self.find_magic(&magics, from)? else { break };
            if let Some(mut second) = unless_bad(self.open(at))? {
                let its_first = unless_bad(second.next_frame())?.flatten().map(|it| it.position);
                // Any bytes may pass for frames of these two, so that reading on proves nothing.
                let is_unframed = own == BARE_REALAUDIO || (own == FILE_ID && magic == own);
                let is_inside = !is_unframed
                    && unless_bad(self.is_inside(own, at, magic, its_first))? == Some(true);
                let kind = if is_inside { NextHeaders::Held } else { NextHeaders::OfSecondFile };
                return Ok(Some(kind(at)));
            }
            from = at + 1;
        }
        Ok(None)
    }

    fn read(&self, at: u64, len: u64) -> Result<Vec<u8>> {
        self.bytes.get().read_range(at..at + len)
    }

    /// Whether the lengths of `RIFF` chunks lead to the end of the input, which spares an ordinary AVI the search.
    fn is_filled_by_riff(&self) -> Result<bool> {
        let (mut at, size) = (self.start, self.bytes.get().file_end()?);
        while let [b'R', b'I', b'F', b'F', a, b, c, d, ref form @ ..] = self.read(at, 12)?[..]
            && (at == self.start || form == b"AVIX")
        {
            at += 8 + u64::from(u32::from_le_bytes([a, b, c, d])).next_multiple_of(2);
        }
        Ok(at.abs_diff(size) <= RIFF_SLACK)
    }

    /// The first place at or after `from` that looks like the start of a file, and the magic that stands there.
    fn find_magic(
        &self,
        magics: &[&'static [u8]],
        mut from: u64,
    ) -> Result<Option<(u64, &'static [u8])>> {
        loop {
            let block = self.read(from, BLOCK + Format::PROBE_LEN as u64)?;
            let is_start = |&at: &usize| {
                let head = &block[at..block.len().min(at + Format::PROBE_LEN)];
                at < BLOCK as usize && Format::probe(head).is_some()
            };
            let first = |magic| Some((memmem::find_iter(&block, magic).find(is_start)?, magic));
            match magics.iter().copied().filter_map(first).min() {
                None if block.len() > BLOCK as usize => from += BLOCK,
                found => return Ok(found.map(|(at, magic)| (from + at as u64, magic))),
            }
        }
    }

    fn open(&self, at: u64) -> Result<Reader<SharedBytes>> {
        self.bytes.get().start_file(at)?;
        self.bytes.get().ignore_file_ids();
        let mut reader = Reader::new(self.bytes.clone(), self.options.with_read_index(false));
        patiently(self.bytes, || reader.read_headers()).map(|()| reader)
    }

    /// Whether the `magic` that stands `at` a position lies within the first file, which starts with its `own`. A frame
    /// then holds it, and the file goes on intact. A frame that was cut holds it too, but damage follows that one,
    /// or else the frame at `its_first`, with which the file of the magic begins.
    fn is_inside(&self, own: &[u8], at: u64, magic: &[u8], its_first: Option<u64>) -> Result<bool> {
        let (mut reader, mut is_held, mut beyond) = (self.open(self.start)?, false, 0);
        while beyond < FRAMES_BEYOND {
            match patiently(self.bytes, || reader.next_event()) {
                Ok(Event::Frame(frame)) if Some(frame.position) == its_first => return Ok(false),
                Ok(Event::Frame(frame)) if frame.position > at => beyond += 1,
                Ok(Event::Frame(_)) => is_held |= memmem::find(reader.payload()?, magic).is_some(),
                Ok(Event::Damage(damage)) if damage.offset + damage.len >= at => return Ok(false),
                Err(end) if end.kind() == ErrorKind::Eof => {
                    return Ok(is_held && reader.damage().cut().is_none());
                }
                other => _ = other?,
            }
        }
        // AVI may hold it in a chunk that is no frame. RealMedia passes over stray bytes with no report of damage.
        Ok(is_held || own == RIFF)
    }
}

/// `None` if the bytes are at fault, and not the machine.
fn unless_bad<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if matches!(error.kind(), ErrorKind::Io | ErrorKind::OutOfMemory) => Err(error),
        outcome => Ok(outcome.ok()),
    }
}
