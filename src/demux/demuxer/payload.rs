//! The bytes of the present frame.

use super::Demuxer;
use crate::demux::layout::Layout;
use crate::{Result, Source};

/// What is left of the present frame: the end of an elision header, then bytes of the input.
#[derive(Default)]
pub struct Unread {
    pub elision: u8,
    pub elided: u8,
    pub stored: usize,
}

fn elided_rest<'a>(layout: &'a Layout, unread: &Unread) -> &'a [u8] {
    let header = layout.main.elision.get(unread.elision.into()).unwrap_or_default();
    &header[header.len().saturating_sub(unread.elided.into())..]
}

impl<S: Source> Demuxer<S> {
    /// The rest of the present frame, if it lies in the window just as it is. It does not count as read.
    #[cfg(feature = "capi")]
    #[inline(always)]
    pub(crate) fn payload_at_hand(&self) -> Option<&[u8]> {
        self.input
            .window_from(self.input.position())?
            .get(..self.unread.stored)
            .filter(|_| self.unread.elided == 0)
    }

    /// Copies the next bytes of the present frame.
    #[inline(always)]
    pub(super) fn copy_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        if to.len() > self.unread.stored || self.unread.elided != 0 || self.seeker.is_away() {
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
        self.seeker.come_back(&mut self.input)?;
        let stored = self.unread.stored;
        if let Err(error) = self.input.fill(stored) {
            self.note_end(&error);
            return Err(error);
        }
        if self.unread.elided == 0 {
            self.unread.stored = 0;
            return self.input.take(stored);
        }
        self.joined.clear();
        self.joined.extend(elided_rest(&self.layout, &self.unread))?;
        self.joined.extend(&self.input.window()[..stored])?;
        self.input.consume(stored);
        self.unread = Unread::default();
        Ok(&self.joined)
    }

    #[inline(never)]
    fn read_payload_carefully(&mut self, to: &mut [u8]) -> Result<usize> {
        self.seeker.come_back(&mut self.input)?;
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
