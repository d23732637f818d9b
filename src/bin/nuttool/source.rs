//! The bytes of an input, as readers take them.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::rc::Rc;

use nut::Source;

use crate::spool::Spool;
use crate::{console, pipe};

pub trait ReadSeek: Read + Seek {}
impl<T: Read + Seek> ReadSeek for T {}

pub enum Supply {
    /// A file that seeks, and where the input's first bytes end in it.
    File(Box<dyn ReadSeek>, u64),
    Pipe(File, Rc<RefCell<Spool>>),
}

/// The one source of every reader, so that their generic code is compiled once. As a `Read` it does not wait long for
/// a pipe, and as a `Source` it does.
pub struct InputSource {
    head: Vec<u8>,
    /// It stands at `position`, or at the end of `head` if that is later.
    supply: Supply,
    position: u64,
    reached: Rc<Cell<u64>>,
}

impl InputSource {
    /// Reads `head` and then `supply`, and keeps the furthest position in `reached`.
    pub fn new(head: Vec<u8>, supply: Supply, reached: Rc<Cell<u64>>) -> Self {
        Self { head, supply, position: 0, reached }
    }
}

impl Read for InputSource {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        let in_head = usize::try_from(self.position).ok().and_then(|at| self.head.get(at..));
        let count = match (in_head.filter(|rest| !rest.is_empty()), &mut self.supply) {
            (Some(mut rest), _) => rest.read(to)?,
            (None, Supply::File(file, _)) => file.read(to)?,
            (None, Supply::Pipe(pipe, spool)) => {
                console::flush_listing();
                let count = pipe::Live(pipe).read(to)?;
                // If the copy cannot be written, as on a full disk, it is removed so that the capture can go on.
                if spool.borrow_mut().push(&to[..count]).is_err() {
                    spool.take();
                }
                count
            }
        };
        self.position += count as u64;
        self.reached.set(self.reached.get().max(self.position));
        console::advance_progress(count as u64);
        Ok(count)
    }
}

impl Seek for InputSource {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let Supply::File(file, start) = &mut self.supply else {
            return Err(io::ErrorKind::NotSeekable.into());
        };
        let head = self.head.len() as u64;
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
            SeekFrom::End(by) => {
                (head + file.seek(SeekFrom::End(0))?.saturating_sub(*start)).checked_add_signed(by)
            }
        };
        let position = position.ok_or(io::ErrorKind::InvalidInput)?;
        file.seek(SeekFrom::Start(start.saturating_add(position.saturating_sub(head))))?;
        self.position = position;
        Ok(position)
    }
}

impl Source for InputSource {
    fn read(&mut self, to: &mut [u8]) -> nut::Result<usize> {
        nut::Pipe(pipe::Patient(self)).read(to)
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        Seek::seek(self, to).ok()
    }
}
