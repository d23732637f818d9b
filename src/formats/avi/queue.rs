//! Events and payloads on their way out. A frame waits here until its pts is known.

use std::ops::Range;

use crate::{Buf, Error, Event, Frame, Heap, Result};

struct Item {
    event: Event,
    /// A frame's pts if its stream reorders pictures. The pts in `event` is that of its place in the file.
    shown: Option<u64>,
}

pub struct Queue {
    items: Buf<Item>,
    /// The next item to leave.
    head: usize,
    /// How many items came before `items[0]`.
    gone: u64,
    /// The payloads, one after the other.
    bytes: Buf<u8>,
    /// The unread part of the frame that left last.
    present: Range<usize>,
    after_loss: bool,
}

impl Queue {
    pub fn new(heap: Heap) -> Self {
        let (items, bytes) = (Buf::new(heap), Buf::new(heap));
        Self { items, head: 0, gone: 0, bytes, present: 0..0, after_loss: false }
    }

    /// Whether more than `bytes` are waiting, with each item counted as a kilobyte at least.
    pub fn exceeds(&self, bytes: usize) -> bool {
        self.bytes.len() - self.present.end > bytes || self.items.len() - self.head > bytes >> 10
    }

    /// Adds an event other than a frame.
    pub fn report(&mut self, event: Event) -> Result<()> {
        self.after_loss |= matches!(event, Event::Damage(_));
        self.items.push(Item { event, shown: None })
    }

    /// Adds a notice unless `told` is set, and sets it.
    pub fn notice_once(&mut self, told: &mut bool, notice: Error) -> Result<()> {
        if std::mem::replace(told, true) { Ok(()) } else { self.report(Event::Notice(notice)) }
    }

    /// Adds a frame whose payload `write` appends, and returns its ticket for [`show_at`](Self::show_at).
    pub fn push_with(
        &mut self,
        frame: Frame,
        write: &mut dyn FnMut(&mut Buf<u8>) -> Result<()>,
    ) -> Result<u64> {
        let start = self.bytes.len();
        write(&mut self.bytes)?;
        let (len, after_loss) = (self.bytes.len() - start, std::mem::take(&mut self.after_loss));
        let event = Event::Frame(Frame { len, after_loss, ..frame });
        self.items.push(Item { event, shown: None })?;
        Ok(self.gone + self.items.len() as u64 - 1)
    }

    pub fn push(&mut self, frame: Frame, data: &[u8]) -> Result<()> {
        self.push_with(frame, &mut |bytes| bytes.extend(data)).map(drop)
    }

    /// Gives a frame its pts in the order of display.
    pub fn show_at(&mut self, ticket: u64, pts: u64) {
        if let Some(item) =
            ticket.checked_sub(self.gone).and_then(|at| self.items.get_mut(at as usize))
        {
            item.shown = Some(pts);
        }
    }

    /// Drops the present frame, and takes the next event if it is ready. `reorders` tells which streams do.
    pub fn pop(&mut self, reorders: impl Fn(usize) -> bool) -> Option<Event> {
        // What is moved is never more than what has left, so the cost is linear.
        if self.present.end >= self.bytes.len() - self.present.end {
            self.bytes.remove_front(self.present.end);
            self.present.end = 0;
        }
        if self.head >= self.items.len() - self.head {
            self.items.remove_front(self.head);
            self.gone += std::mem::take(&mut self.head) as u64;
        }
        self.present.start = self.present.end;

        let &Item { mut event, shown } = self.items.get(self.head)?;
        if let Event::Frame(frame) = &mut event {
            if reorders(frame.stream) {
                frame.pts = shown?;
            }
            self.present.end += frame.len;
        }
        self.head += 1;
        Some(event)
    }

    /// The stream of the frame that is next to leave.
    pub fn next_stream(&self) -> Option<usize> {
        match self.items.get(self.head)?.event {
            Event::Frame(frame) => Some(frame.stream),
            _ => None,
        }
    }

    /// Takes up to `most` bytes of the present frame.
    pub fn take(&mut self, most: usize) -> &[u8] {
        let start = self.present.start;
        self.present.start += most.min(self.present.len());
        &self.bytes[start..self.present.start]
    }
}
