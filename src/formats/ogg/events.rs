//! Damage and notices, held until the reader can give them out.

use crate::{Buf, DamageLog, Error, ErrorKind, Event, Heap, Result};

/// Events pile up only while a link's headers are read. Damage beyond this many is still in the log.
const MAX_WAITING: usize = 1024;

pub struct PendingEvents {
    pub log: DamageLog,
    waiting: Buf<Event>,
    /// The end of the latest damaged bytes.
    pub damaged_to: u64,
}

impl PendingEvents {
    pub fn new(heap: Heap) -> Self {
        Self { log: DamageLog::new(heap), waiting: Buf::new(heap), damaged_to: 0 }
    }

    pub fn damage(&mut self, start: u64, end: u64, cause: Error) -> Result<()> {
        if end > start {
            self.damaged_to = end;
        }
        let damage = self.log.record(start, end, cause.at(start));
        self.push(Event::Damage(damage))
    }

    /// Says that something at `offset` is left out although it may be undamaged.
    pub fn left_out(&mut self, offset: u64, message: crate::Message) -> Result<()> {
        self.notice(Error::new(ErrorKind::Unsupported, message).at(offset))
    }

    pub fn notice(&mut self, notice: Error) -> Result<()> {
        self.push(Event::Notice(notice))
    }

    fn push(&mut self, event: Event) -> Result<()> {
        if self.waiting.len() < MAX_WAITING { self.waiting.push(event) } else { Ok(()) }
    }

    /// Forgets the damage met so far, but not the notices.
    pub fn forget_damage(&mut self) {
        self.waiting.retain(|event| !matches!(event, Event::Damage(_)));
        self.log = DamageLog::new(self.waiting.heap());
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn pop(&mut self) -> Option<Event> {
        (!self.is_empty()).then(|| self.waiting.remove(0))
    }
}
