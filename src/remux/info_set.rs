//! A file's info packets.

use std::collections::{BTreeSet, HashMap};

use super::event::{Event, NoticeKind};
use crate::{Heap, Info, Result};

/// As the specification asks, a packet replaces an earlier one about the same thing.
#[derive(Default)]
pub struct InfoSet {
    packets: Vec<Info>,
    places: HashMap<(Option<usize>, i64), usize>,
    /// The places of the packets that have been inserted since someone emptied this.
    pub changed: BTreeSet<usize>,
}

impl InfoSet {
    /// It bounds the memory that an endless stream of new chapters takes.
    const MAX_PACKETS: usize = 1 << 16;

    /// What to say when there is no room for a packet of `input`.
    pub fn full(input: usize) -> Event<'static> {
        Event::notice(NoticeKind::Tags, input, "info packets after the first 65536 are left out")
    }

    pub fn of(packets: &[Info]) -> Result<Self> {
        let mut set = Self::default();
        packets.iter().try_for_each(|info| set.insert(info).map(drop))?;
        set.changed.clear();
        Ok(set)
    }

    /// Takes a copy of `info`, and tells whether there was room.
    pub fn insert(&mut self, info: &Info) -> Result<bool> {
        let (key, copy) = ((info.stream, info.chapter), info.copy_to(Heap::GLOBAL)?);
        match self.places.get(&key) {
            Some(&place) => self.packets[place] = copy,
            None if self.packets.len() == Self::MAX_PACKETS => return Ok(false),
            None => {
                self.places.insert(key, self.packets.len());
                self.packets.push(copy);
            }
        }
        self.changed.insert(self.places[&key]);
        Ok(true)
    }

    pub fn get(&self, stream: Option<usize>, chapter: i64) -> Option<&Info> {
        self.places.get(&(stream, chapter)).map(|&place| &self.packets[place])
    }

    pub fn packets(&self) -> &[Info] {
        &self.packets
    }

    pub fn into_packets(self) -> Vec<Info> {
        self.packets
    }
}
