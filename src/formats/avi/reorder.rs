//! The pts of pictures, which AVI does not store.
//!
//! A picture's pts is the time at which a decoder would show it. The decoder takes a picture at the time of its chunk.
//! If it then holds more than `decode_delay` of them, it shows the one that is first in the order of display.

use super::queue::EventQueue;
use crate::codec::picture::{Delay, Order};
use crate::{Buf, Heap, Result};

/// How many pictures are searched for reordering when the headers do not state the delay.
const PICTURES_EXAMINED: usize = 32;

/// A place in the order of display: a run of pictures, and a count within it.
type Rank = (u64, i64);

#[derive(Clone, Copy)]
struct HeldPicture {
    rank: Rank,
    ticket: u64,
    /// The time of its chunk.
    tick: u64,
}

pub struct Reorder {
    /// In decoding order.
    held: Buf<HeldPicture>,
    delay: u32,
    /// Until the delay is settled, no picture is shown, and this is the deepest reordering among them.
    measured: Option<u32>,
    run: u64,
    last_shown: Option<Rank>,
    last_tick: u64,
    /// Whether the first picture is shown at the time of its own chunk, without the delay, if it is also first in the
    /// order of display.
    starts_at_once: bool,
}

impl Reorder {
    /// `stated` is what the global header says.
    pub fn new(stated: Delay, starts_at_once: bool, heap: Heap) -> Self {
        let (Delay::Exactly(delay) | Delay::AtLeast(delay)) = stated;
        let measured = (stated != Delay::Exactly(0)).then_some(0);
        let held = Buf::new(heap);
        Self { held, delay, measured, run: 0, last_shown: None, last_tick: 0, starts_at_once }
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { held: Buf::copy_of(self.held.heap(), &self.held)?, ..*self })
    }

    pub fn delay(&self) -> u32 {
        self.delay
    }

    pub fn is_settled(&self) -> bool {
        self.measured.is_none()
    }

    /// Makes `delay` final, and shows the pictures that a decoder with that delay would have shown by now.
    pub fn settle(&mut self, delay: u32, queue: &mut EventQueue) {
        (self.delay, self.measured) = (delay, None);
        while let Some(newest) = self.held.get(delay as usize) {
            self.show_first(delay as usize + 1, newest.tick, queue);
        }
    }

    /// Takes the picture that waits in `queue` under `ticket`. It returns false if its pts will be out of order.
    pub fn add(
        &mut self,
        ticket: u64,
        tick: u64,
        order: Order,
        stated: Delay,
        queue: &mut EventQueue,
    ) -> Result<bool> {
        self.last_tick = tick;
        self.run += u64::from(matches!(order, Order::Restart(_)));
        let (Order::Restart(count) | Order::Count(count)) = order else {
            queue.set_pts(ticket, tick);
            return Ok(order == Order::AsDecoded);
        };
        let rank = (self.run, count);
        let is_in_order = Some(rank) >= self.last_shown;
        self.held.push(HeldPicture { rank, ticket, tick })?;
        if let Some(measured) = &mut self.measured {
            let depth = self.held.iter().filter(|earlier| earlier.rank > rank).count();
            *measured = (*measured).max(depth as u32);
            let (Delay::Exactly(least) | Delay::AtLeast(least)) = stated;
            self.delay = least.max(*measured);
            if matches!(stated, Delay::AtLeast(_)) && self.held.len() < PICTURES_EXAMINED {
                return Ok(true);
            }
        }
        self.settle(self.delay, queue);
        Ok(is_in_order)
    }

    /// Shows the held pictures on the ticks after the last one's, as no other is coming soon.
    pub fn flush(&mut self, queue: &mut EventQueue) {
        if !self.held.is_empty() {
            self.settle(self.delay, queue);
        }
        for later in 1..=self.held.len() as u64 {
            self.show_first(self.held.len(), self.last_tick + later, queue);
        }
    }

    /// Shows at `tick` the one of the oldest `count` pictures that is first in the order of display.
    fn show_first(&mut self, count: usize, tick: u64, queue: &mut EventQueue) {
        let first = (0..count).min_by_key(|&at| self.held[at].rank).unwrap_or(0);
        let picture = self.held.remove(first);
        let is_at_once = self.starts_at_once && self.last_shown.is_none() && first == 0;
        queue.set_pts(picture.ticket, if is_at_once { picture.tick } else { tick });
        self.last_shown = Some(picture.rank);
    }
}
