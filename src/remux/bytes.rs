//! The bytes of an input. Reading stops at each NUT file id, since a second file may start there.

use std::cell::{RefCell, RefMut};
use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::rc::Rc;

use memchr::memmem::Finder;

use super::patience::{self, WaitClock};
use crate::syntax::FILE_ID;
use crate::{Error, Pipe, Result, Source};

/// A pipe is asked for the rest of a file id only if this much of it has come. Fewer bytes end too many ordinary
/// frames, which would then be late.
const LIKELY_ID: usize = 4;

pub trait ReadSeek: Read + Seek {}
impl<T: Read + Seek> ReadSeek for T {}

pub enum Supply {
    File(Box<dyn ReadSeek>),
    Pipe(Box<dyn Read>),
}

pub struct InputBytes {
    supply: Supply,
    pub clock: WaitClock,
    position: u64,
    /// The bytes from `position` that have been taken from the supply.
    ahead: VecDeque<u8>,
    /// Where the present file starts, and where it ends once that is known.
    start: u64,
    end: Option<u64>,
    /// Absent for containers other than NUT.
    finder: Option<Finder<'static>>,
    /// The position of the next file id, if reading has met it.
    met: Option<u64>,
    /// A file id that starts no file.
    passed: Option<u64>,
    /// A file id has been met since the start of the file.
    pub has_met_id: bool,
}

impl InputBytes {
    fn read_supply(&mut self, to: &mut [u8]) -> Result<usize> {
        match &mut self.supply {
            Supply::File(file) => patience::unhurried(Pipe(file).read(to)),
            Supply::Pipe(pipe) => self.clock.time(|| Pipe(pipe).read(to)),
        }
    }

    /// How far the input has been read.
    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn is_file(&self) -> bool {
        matches!(self.supply, Supply::File(_))
    }

    /// Starts a file at `position`. A pipe must stand there.
    pub fn start_file(&mut self, position: u64) -> Result<()> {
        (self.start, self.end, self.met, self.passed) = (position, None, None, None);
        (self.finder, self.has_met_id) = (Some(Finder::new(FILE_ID)), false);
        self.go_to(position).map_err(|cause| Error::io(&"cannot seek", &cause))
    }

    pub fn ignore_file_ids(&mut self) {
        (self.finder, self.met) = (None, None);
    }

    /// The position, if reading says "again" because a file id stands there.
    pub fn waiting_id(&self) -> Option<u64> {
        self.met.filter(|&id| id == self.position && self.end != Some(id))
    }

    /// Reads on through the waiting id.
    pub fn pass_id(&mut self) {
        self.passed = self.met.take();
    }

    /// Has an id that was passed stop the reading again, if that comes back to it.
    pub fn forget_passed_id(&mut self) {
        self.passed.take_if(|id| *id != self.position);
    }

    /// Ends the file at the waiting id.
    pub fn end_file(&mut self) {
        self.end = self.met;
    }

    /// Ends the file at `position`, if there is one.
    pub fn end_file_at(&mut self, position: Option<u64>) {
        self.end = position;
    }

    /// Ends the file before `bytes`, which are the last that were read, and has them read again.
    pub fn end_file_before(&mut self, bytes: &[u8]) {
        bytes.iter().rev().for_each(|&byte| self.ahead.push_front(byte));
        self.position -= bytes.len() as u64;
        self.end = Some(self.position);
    }

    /// Where the present file ends, in an input that seeks. Reading goes on from there.
    pub fn file_end(&mut self) -> Result<u64> {
        self.seek(SeekFrom::End(0)).ok_or(Error::SEEK_FAILED)
    }

    /// Where the next file starts, if the present one has been ended.
    pub fn next_file(&self) -> Option<u64> {
        self.end
    }

    /// The bytes that lie `offset` beyond the position, as many as have come. There are none only at the end.
    pub fn peek(&mut self, offset: usize) -> Result<&[u8]> {
        while self.ahead.len() <= offset && self.fetch()? {}
        Ok(self.ahead.make_contiguous().get(offset..).unwrap_or_default())
    }

    /// Adds to `ahead`, and tells whether there was more.
    fn fetch(&mut self) -> Result<bool> {
        let mut block = [0; 8 << 10];
        let count = self.read_supply(&mut block)?;
        self.ahead.extend(&block[..count]);
        Ok(count > 0)
    }

    /// The bytes of a file in `range`. The reader's position is kept.
    pub fn read_range(&mut self, range: Range<u64>) -> Result<Vec<u8>> {
        let home = self.position + self.ahead.len() as u64;
        let Supply::File(file) = &mut self.supply else { return Err(Error::NOT_SEEKABLE) };
        let mut bytes = Vec::new();
        let mut read = || {
            file.seek(SeekFrom::Start(range.start))?;
            file.take(range.end - range.start).read_to_end(&mut bytes)?;
            file.seek(SeekFrom::Start(home))
        };
        read().map(|_| bytes).map_err(|cause| Error::io(&"cannot read", &cause))
    }

    fn go_to(&mut self, position: u64) -> io::Result<()> {
        match &mut self.supply {
            Supply::File(file) => _ = file.seek(SeekFrom::Start(position))?,
            Supply::Pipe(_) if position == self.position => return Ok(()),
            Supply::Pipe(_) => return Err(io::ErrorKind::NotSeekable.into()),
        }
        (self.position, self.met) = (position, None);
        self.ahead.clear();
        Ok(())
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        let Supply::File(file) = &mut self.supply else { return None };
        let position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(by) => self.position.checked_add_signed(by)?,
            SeekFrom::End(by) => {
                let end = self.end.or_else(|| file.seek(SeekFrom::End(0)).ok())?;
                end.checked_add_signed(by)?
            }
        };
        self.go_to(position).ok().map(|()| position)
    }

    fn read(&mut self, to: &mut [u8]) -> Result<usize> {
        let room =
            self.met.or(self.end).map_or(u64::MAX, |stop| stop.saturating_sub(self.position));
        let len = to.len().min(usize::try_from(room).unwrap_or(usize::MAX));
        let to = &mut to[..len];
        let got = match self.ahead.read(to) {
            Ok(0) if len > 0 => self.read_supply(to)?,
            got => got.unwrap_or(0),
        };
        let id = self.find_id(&to[..got]);
        let count = id.map_or(0, |id| id.unwrap_or(got));
        to[count..got].iter().rev().for_each(|&byte| self.ahead.push_front(byte));
        self.position += count as u64;
        if id?.is_some() {
            (self.met, self.has_met_id) = (Some(self.position), true);
        }
        if count == 0 && self.waiting_id().is_some() { Err(Error::AGAIN) } else { Ok(count) }
    }

    /// The offset of the first file id that starts in `chunk`, which stands at the position and before `ahead`.
    fn find_id(&mut self, chunk: &[u8]) -> Result<Option<usize>> {
        let Some(finder) = &self.finder else { return Ok(None) };
        let is_new = |&at: &usize| {
            let position = self.position + at as u64;
            position > self.start && Some(position) != self.passed
        };
        if let Some(at) = finder.find_iter(chunk).find(is_new) {
            return Ok(Some(at));
        }
        let parts = (1..FILE_ID.len()).rev().filter(|&len| chunk.ends_with(&FILE_ID[..len]));
        let Some(at) = parts.map(|len| chunk.len() - len).find(is_new) else { return Ok(None) };
        let have = chunk.len() - at;
        for (offset, byte) in FILE_ID[have..].iter().enumerate() {
            let may_wait = self.is_file() || have + offset >= LIKELY_ID;
            if (offset >= self.ahead.len() && !may_wait) || self.peek(offset)?.first() != Some(byte)
            {
                return Ok(None);
            }
        }
        Ok(Some(at))
    }
}

/// The reader has one handle, and the code that drives it another.
#[derive(Clone)]
pub struct SharedBytes(Rc<RefCell<InputBytes>>);

impl SharedBytes {
    pub fn new(supply: Supply) -> Self {
        let (clock, position, ahead, start, end, finder, met, passed, has_met_id) =
            Default::default();
        let bytes = InputBytes {
            supply,
            clock,
            position,
            ahead,
            start,
            end,
            finder,
            met,
            passed,
            has_met_id,
        };
        Self(Rc::new(RefCell::new(bytes)))
    }

    pub fn get(&self) -> RefMut<'_, InputBytes> {
        self.0.borrow_mut()
    }
}

impl Source for SharedBytes {
    fn read(&mut self, to: &mut [u8]) -> Result<usize> {
        self.get().read(to)
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        self.get().seek(to)
    }

    fn start(&mut self) -> u64 {
        self.get().start
    }
}
