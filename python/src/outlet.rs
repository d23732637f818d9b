//! A channel as the muxer's sink.
//!
//! The muxer cannot go on after a write has failed, yet a file must be finished after Ctrl-C. So the muxer is never
//! told: what cannot be written now joins a backlog, and the exception is raised once the muxer has returned. No frame
//! is accepted while there is a backlog, which bounds it. Before the destination is open all joins the backlog, and the
//! caller bounds it.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, IoSlice, Write};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyOSError, PyTimeoutError};
use pyo3::prelude::*;

use crate::channel::Channel;

#[derive(Default)]
pub struct Outlet {
    /// `None` before the destination is open, and after it has been given up.
    channel: Option<Channel>,
    has_opened: bool,
    /// Whether the GIL has been released, so that a write may wait.
    pub may_wait: bool,
    pub wants_flush: bool,
    backlog: VecDeque<u8>,
    exception: Option<PyErr>,
}

impl Outlet {
    pub fn open(&mut self, channel: Channel) {
        (self.channel, self.has_opened) = (Some(channel), true);
    }

    pub fn needs_draining(&self) -> bool {
        self.has_opened
            && (!self.backlog.is_empty() || self.wants_flush || self.exception.is_some())
    }

    /// Raises the exception that has come, or else writes the backlog. With `patience`, it raises `TimeoutError` once
    /// nothing has been taken for so long, and can be called again.
    pub fn drain(&mut self, patience: Option<Duration>) -> PyResult<()> {
        self.exception.take().map_or(Ok(()), Err)?;
        let mut last_progress = Instant::now();
        while !self.backlog.is_empty() {
            let part = [IoSlice::new(self.backlog.as_slices().0)];
            match send(&mut self.channel, &part, patience.is_some())? {
                Some(count) => {
                    self.backlog.drain(..count);
                    last_progress = Instant::now();
                }
                None if patience.is_some_and(|patience| last_progress.elapsed() >= patience) => {
                    return Err(PyTimeoutError::new_err("the destination takes nothing"));
                }
                None => {}
            }
        }
        match (std::mem::take(&mut self.wants_flush), &mut self.channel) {
            (true, Some(channel)) => channel.flush(),
            _ => Ok(()),
        }
    }

    /// Takes some of `parts`, and returns how many bytes.
    pub fn accept(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        while self.has_opened
            && self.may_wait
            && self.backlog.is_empty()
            && self.exception.is_none()
        {
            match send(&mut self.channel, parts, false) {
                Ok(Some(count)) => return Ok(count),
                Ok(None) => {}
                Err(error) => self.exception = Some(error),
            }
        }
        let len = parts.iter().map(|part| part.len()).sum();
        self.backlog.try_reserve(len)?;
        parts.iter().for_each(|part| self.backlog.extend(&**part));
        Ok(len)
    }
}

fn send(
    slot: &mut Option<Channel>,
    parts: &[IoSlice<'_>],
    is_hurried: bool,
) -> PyResult<Option<usize>> {
    let channel = slot.as_mut().ok_or_else(|| PyOSError::new_err("an earlier write has failed"))?;
    channel.check_signals()?;
    let outcome = channel.write(parts, is_hurried);
    // A file object that raises does not tell how much it has taken, so no byte can follow.
    if outcome.is_err() && channel.is_object() {
        *slot = None;
    }
    outcome
}

/// The muxer lends its sink only by a shared reference.
#[derive(Default)]
pub struct SharedOutlet(pub RefCell<Outlet>);

impl Write for SharedOutlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        self.0.get_mut().accept(parts)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.get_mut().wants_flush = true;
        Ok(())
    }
}
