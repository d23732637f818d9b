//! Finding the next page, and passing over what is not one.

use super::events::PendingEvents;
use super::page;
use crate::io::InputBuffer;
use crate::{Error, ErrorKind, Result, Source};

/// Checksums that fail may cover this many bytes for each byte passed, and this many pages in a burst.
/// Without a bound, input made of capture patterns would cost a whole page of work for every five bytes.
const WASTE: usize = 16;

const NO_PAGE: Error = Error::malformed(&"there is no Ogg page here");
const BAD_PAGE: Error = Error::new(ErrorKind::BadChecksum, &"an Ogg page has a wrong checksum");

/// What starts the input's window.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PageOrEnd {
    /// An intact page of this length.
    Page(usize),
    /// Nothing, or the start of a page that the end of the input cuts short.
    End,
}

#[derive(Default)]
pub struct PageScanner {
    /// Where the bytes now being passed over began, and why.
    junk: Option<(u64, Error)>,
    /// The bytes that failed checksums have covered, less [`WASTE`] for each byte that has been passed since.
    wasted: usize,
}

impl PageScanner {
    /// Moves to the next page without consuming it. The search ends at position `until`.
    pub fn next<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        until: u64,
        events: &mut PendingEvents,
    ) -> Result<PageOrEnd> {
        let mut need = page::HEADER;
        let found = loop {
            let position = input.position();
            if position >= until {
                break PageOrEnd::End;
            }
            let window = input.peek(need)?;
            let (skip, cause) = match page::measure(window) {
                Some(len) if len <= window.len() => match self.verify(&window[..len]) {
                    true => break PageOrEnd::Page(len),
                    false => (to_next_candidate(window), BAD_PAGE),
                },
                Some(len) if need <= window.len() => {
                    need = len;
                    continue;
                }
                // A damaged length near the end must not hide the pages that it seems to cover.
                Some(_) => match self.find_within(window) {
                    Some(at) => (at, BAD_PAGE),
                    None => break PageOrEnd::End,
                },
                None => (to_next_candidate(window), NO_PAGE),
            };
            self.junk.get_or_insert((position, cause));
            self.consume(input, skip);
            need = page::HEADER;
        };
        if let Some((start, cause)) = self.junk.take() {
            events.damage(start, input.position(), cause)?;
        }
        Ok(found)
    }

    /// Like [`next`](Self::next), but takes the present end of a growing file for its end, as a search must.
    pub fn next_without_waiting<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        until: u64,
        events: &mut PendingEvents,
    ) -> Result<PageOrEnd> {
        match self.next(input, until, events) {
            Err(error) if input.awaits_growth(&error) => Ok(PageOrEnd::End),
            found => found,
        }
    }

    pub fn consume<S: Source>(&mut self, input: &mut InputBuffer<S>, count: usize) {
        input.consume(count);
        self.pay(count);
    }

    fn pay(&mut self, count: usize) {
        self.wasted = self.wasted.saturating_sub(count * WASTE);
    }

    fn verify(&mut self, page: &[u8]) -> bool {
        if self.wasted + page.len() > WASTE * page::MAX_LEN {
            return false;
        }
        let intact = page::is_intact(page);
        self.wasted += if intact { 0 } else { page.len() };
        intact
    }

    /// The offset of the first intact page in `window`.
    fn find_within(&mut self, window: &[u8]) -> Option<usize> {
        let mut passed = 0;
        memchr::memchr_iter(page::CAPTURE[0], window).find(|&at| {
            self.pay(at - std::mem::replace(&mut passed, at));
            let whole = page::measure(&window[at..]).and_then(|len| window.get(at..at + len));
            whole.is_some_and(|page| self.verify(page))
        })
    }
}

fn to_next_candidate(window: &[u8]) -> usize {
    memchr::memchr(page::CAPTURE[0], &window[1..]).map_or(window.len(), |at| at + 1)
}
