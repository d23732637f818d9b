//! The bytes of the present frame.

use super::Demuxer;
use crate::demux::layout::Layout;
use crate::demux::walker::RawFrame;
use crate::{Result, Source};

/// What is left of the present frame: the end of an elision header, then bytes of the input.
#[derive(Default)]
pub struct Unread {
    pub elision: u8,
    pub elided: u8,
    pub stored: usize,
}

impl Unread {
    #[inline(always)]
    pub fn of(raw: &RawFrame) -> Self {
        Self { elision: raw.elision, elided: raw.elided, stored: raw.stored }
    }
}

fn elided_rest<'a>(layout: &'a Layout, unread: &Unread) -> &'a [u8] {
    let header = layout.main.elision.get(unread.elision.into()).unwrap_or_default();
    &header[header.len().saturating_sub(unread.elided.into())..]
}

impl<S: Source> Demuxer<S> {
    /// Lends the rest of the present frame and counts it as read, if it has `len` bytes and lies in the buffer as it
    /// is.
    #[cfg(feature = "capi")]
    #[inline(always)]
    pub(crate) fn take_buffered_payload(&mut self, len: usize) -> Option<&[u8]> {
        if len != self.unread.stored || self.unread.elided != 0 || self.seeker.has_moved_input() {
            return None;
        }
        self.input.take_at_hand(len).inspect(|_| self.unread.stored = 0)
    }

    /// Copies the next bytes of the present frame.
    #[inline(always)]
    pub(super) fn copy_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        if to.len() > self.unread.stored || self.unread.elided != 0 || self.seeker.has_moved_input()
        {
            return self.read_payload_carefully(to);
        }
        match self.input.read(to) {
            Ok(count) => {
                self.unread.stored -= count;
                Ok(count)
            }
            Err(error) => {
                self.note_end(&error);
                Err(error)
            }
        }
    }

    #[inline]
    pub(super) fn lend_payload(&mut self) -> Result<&[u8]> {
        self.gather_payload()?;
        let Unread { elided, stored, .. } = std::mem::take(&mut self.unread);
        let bytes = self.input.take(stored)?;
        Ok(if elided == 0 { bytes } else { &self.joined })
    }

    pub(super) fn show_payload(&mut self) -> Result<&[u8]> {
        self.gather_payload()?;
        Ok(if self.unread.elided == 0 {
            &self.input.window()[..self.unread.stored]
        } else {
            &self.joined
        })
    }

    /// Gets the rest of the present frame into the window, and also into `joined` if a part of it is elided.
    #[inline(always)]
    fn gather_payload(&mut self) -> Result<()> {
        self.seeker.restore_position(&mut self.input)?;
        let stored = self.unread.stored;
        if let Err(error) = self.input.fill(stored) {
            self.note_end(&error);
            return Err(error);
        }
        if self.unread.elided != 0 {
            self.joined.clear();
            self.joined.extend(elided_rest(&self.layout, &self.unread))?;
            self.joined.extend(&self.input.window()[..stored])?;
        }
        Ok(())
    }

    #[inline(never)]
    fn read_payload_carefully(&mut self, to: &mut [u8]) -> Result<usize> {
        self.seeker.restore_position(&mut self.input)?;
        let elided = elided_rest(&self.layout, &self.unread);
        let (front, rest) = to.split_at_mut(elided.len().min(to.len()));
        front.copy_from_slice(&elided[..front.len()]);
        self.unread.elided -= front.len() as u8;
        let count = rest.len().min(self.unread.stored);
        match self.input.read(&mut rest[..count]) {
            Ok(count) => {
                self.unread.stored -= count;
                Ok(front.len() + count)
            }
            Err(_) if !front.is_empty() => Ok(front.len()),
            Err(error) => {
                self.note_end(&error);
                Err(error)
            }
        }
    }
}
