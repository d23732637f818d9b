//! A channel as the library's source, and the way back for the exceptions that it raises.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nut::{ErrorKind, Source};
use pyo3::prelude::*;

use crate::channel::Channel;

const AGAIN: nut::Error = nut::Error::new(ErrorKind::Again, &"no input for now");

/// What the caller of the library shares with the inlets that the library owns.
#[derive(Default)]
pub struct Gate {
    /// Whether the GIL has been released, so that an inlet may wait.
    is_open: AtomicBool,
    /// The library's errors have no room for an exception, so it waits here. No inlet reads until it is taken.
    exception: Mutex<Option<PyErr>>,
}

impl Gate {
    fn exception(&self) -> MutexGuard<'_, Option<PyErr>> {
        self.exception.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn has_exception(&self) -> bool {
        self.exception().is_some()
    }

    /// The result of `action`, or `None` if that or an earlier one has raised an exception.
    pub fn attempt<T>(&self, action: impl FnOnce() -> PyResult<T>) -> Option<T> {
        if self.has_exception() {
            return None;
        }
        action().map_err(|error| *self.exception() = Some(error)).ok()
    }

    /// Runs `work` without the GIL. An exception on the way is raised in place of its result.
    pub fn open<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
        self.is_open.store(true, Relaxed);
        let outcome = py.detach(work);
        self.is_open.store(false, Relaxed);
        self.exception().take().map_or(Ok(outcome), Err)
    }
}

pub struct Inlet {
    channel: Channel,
    gate: Arc<Gate>,
}

impl Inlet {
    pub fn new(object: &Bound<'_, PyAny>, gate: &Arc<Gate>) -> PyResult<Self> {
        Ok(Self { channel: Channel::new(object)?, gate: Arc::clone(gate) })
    }

    pub fn is_seekable(&self) -> bool {
        self.channel.is_seekable()
    }

    /// `None` if an exception waits, and `Some(None)` if nothing has come for a moment.
    fn try_read(&mut self, to: &mut [u8]) -> Option<Option<usize>> {
        self.gate.attempt(|| self.channel.check_signals().and_then(|()| self.channel.read(to)))
    }
}

/// For a reader. It says "again" while the GIL is held or an exception waits, and otherwise waits for bytes. The call
/// can then be repeated, so an exception loses nothing.
impl Source for Inlet {
    fn read(&mut self, to: &mut [u8]) -> nut::Result<usize> {
        while self.gate.is_open.load(Relaxed) {
            if let Some(count) = self.try_read(to).ok_or(AGAIN)? {
                return Ok(count);
            }
        }
        Err(AGAIN)
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        Seek::seek(self, to).ok()
    }

    fn will_need(&mut self, len: usize) {
        self.channel.expect(len);
    }
}

/// For a remux or the validator. They repeat a read that says "again", so here an exception is an error.
impl Read for Inlet {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        let count = self.try_read(to).ok_or(io::ErrorKind::Other)?;
        Ok(count.ok_or(io::ErrorKind::WouldBlock)?)
    }
}

impl Seek for Inlet {
    /// It is tried even while an exception waits, since a reader goes back to its place after a search that failed.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = self.channel.seek(to).map_err(|error| {
            self.gate.attempt(|| Err::<(), _>(error));
            io::ErrorKind::Other
        })?;
        Ok(position.ok_or(io::ErrorKind::NotSeekable)?)
    }
}
