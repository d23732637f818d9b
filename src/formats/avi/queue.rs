//! Events and payloads on their way out. A frame waits here until its pts is known.

use std::ops::Range;

use crate::formats::replay::Payloads;
use crate::{Buf, Error, Event, Frame, Heap, Result};

#[derive(Clone, Copy)]
struct QueuedEvent {
    event: Event,
    awaits_pts: bool,
    has_payload: bool,
    /// Where the payload lies in the input, if it lies there as it is.
    offset: Option<u64>,
}

pub struct EventQueue {
    items: Buf<QueuedEvent>,
    /// The next item to leave.
    head: usize,
    /// How many items came before `items[0]`.
    gone: u64,
    /// The lengths of the waiting frames, whether or not their payloads are stored.
    waiting_bytes: u64,
    pub payloads: Payloads,
    /// The payloads, one after the other.
    bytes: Buf<u8>,
    /// The unread part of the frame that left last.
    present: Range<usize>,
    /// Where that frame ends in the input, if it lies there as it is.
    present_end: Option<u64>,
    after_loss: bool,
}

impl EventQueue {
    pub fn new(heap: Heap) -> Self {
        Self {
            items: Buf::new(heap),
            head: 0,
            gone: 0,
            waiting_bytes: 0,
            payloads: Payloads::Wanted,
            bytes: Buf::new(heap),
            present: 0..0,
            present_end: None,
            after_loss: false,
        }
    }

    /// A copy of the waiting events, without their payloads.
    pub fn fork(&self, payloads: Payloads) -> Result<Self> {
        let heap = self.items.heap();
        let items = self.waiting().iter().map(|&item| QueuedEvent { has_payload: false, ..item });
        Ok(Self {
            items: Buf::collect(heap, items)?,
            gone: self.gone + self.head as u64,
            waiting_bytes: self.waiting_bytes,
            payloads,
            after_loss: self.after_loss,
            ..Self::new(heap)
        })
    }

    fn waiting(&self) -> &[QueuedEvent] {
        &self.items[self.head..]
    }

    /// The bytes that [`fork`](Self::fork) allocates.
    pub fn fork_size(&self) -> usize {
        size_of_val(self.waiting())
    }

    pub fn frames(&self) -> u64 {
        self.waiting().iter().filter(|item| matches!(item.event, Event::Frame(_))).count() as u64
    }

    /// Whether more than `bytes` are waiting, with each item counted as a kilobyte at least.
    pub fn exceeds(&self, bytes: usize) -> bool {
        self.waiting_bytes > bytes as u64 || self.waiting().len() > bytes >> 10
    }

    /// Adds an event other than a frame.
    pub fn report(&mut self, event: Event) -> Result<()> {
        self.after_loss |= matches!(event, Event::Damage(_));
        self.items.push(QueuedEvent { event, awaits_pts: false, has_payload: false, offset: None })
    }

    /// Adds a notice unless `told` is set, and sets it.
    pub fn notice_once(&mut self, told: &mut bool, notice: Error) -> Result<()> {
        if std::mem::replace(told, true) { Ok(()) } else { self.report(Event::Notice(notice)) }
    }

    /// Adds a frame whose `frame.len` bytes `write` appends. It waits until [`set_pts`](Self::set_pts) is called with
    /// the ticket that is returned. `offset` is where the input has the same bytes.
    pub fn push_untimed(
        &mut self,
        frame: Frame,
        offset: Option<u64>,
        write: &mut dyn FnMut(&mut Buf<u8>) -> Result<()>,
    ) -> Result<u64> {
        let has_payload = self.payloads == Payloads::Wanted;
        if has_payload {
            write(&mut self.bytes)?;
        }
        self.waiting_bytes += frame.len as u64;
        let event =
            Event::Frame(Frame { after_loss: std::mem::take(&mut self.after_loss), ..frame });
        self.items.push(QueuedEvent { event, awaits_pts: true, has_payload, offset })?;
        Ok(self.gone + self.items.len() as u64 - 1)
    }

    pub fn push(&mut self, frame: Frame, data: &[u8], offset: Option<u64>) -> Result<()> {
        let frame = Frame { len: data.len(), ..frame };
        let ticket = self.push_untimed(frame, offset, &mut |bytes| bytes.extend(data))?;
        self.set_pts(ticket, frame.pts);
        Ok(())
    }

    pub fn set_pts(&mut self, ticket: u64, pts: u64) {
        let item = &mut self.items[(ticket - self.gone) as usize];
        if let Event::Frame(frame) = &mut item.event {
            (frame.pts, item.awaits_pts) = (pts, false);
        }
    }

    /// Drops the present frame, and takes the next event if it is ready.
    pub fn pop(&mut self) -> Option<Event> {
        // A buffer is compacted only once half of it has been given out, which keeps the cost of moving linear.
        if self.present.end >= self.bytes.len() - self.present.end {
            self.bytes.remove_front(self.present.end);
            self.present.end = 0;
        }
        if self.head >= self.items.len() - self.head {
            self.items.remove_front(self.head);
            self.gone += std::mem::take(&mut self.head) as u64;
        }
        self.present.start = self.present.end;

        let item = *self.waiting().first().filter(|item| !item.awaits_pts)?;
        if let Event::Frame(frame) = item.event {
            self.waiting_bytes -= frame.len as u64;
            self.present.end += if item.has_payload { frame.len } else { 0 };
            self.present_end = item.offset.map(|offset| offset + frame.len as u64);
        }
        self.head += 1;
        Some(item.event)
    }

    /// The stream of the frame that is next to leave.
    pub fn next_stream(&self) -> Option<usize> {
        match self.waiting().first()?.event {
            Event::Frame(frame) => Some(frame.stream),
            _ => None,
        }
    }

    /// What is left of the present frame.
    pub fn rest(&self) -> &[u8] {
        &self.bytes[self.present.clone()]
    }

    /// Where the input has those bytes.
    pub fn offset_of_rest(&self) -> Option<u64> {
        self.present_end.map(|end| end - self.present.len() as u64)
    }

    /// Takes up to `most` bytes of the present frame.
    pub fn take(&mut self, most: usize) -> &[u8] {
        let start = self.present.start;
        self.present.start += most.min(self.present.len());
        &self.bytes[start..self.present.start]
    }
}
