//! A reader's events, with what only needs telling told.

use std::collections::HashMap;

use anyhow::{Result, bail};
use nut::formats::{Format, Reader};
use nut::{Damage, Demux, ErrorKind, Event, Info};

use crate::console::warn;
use crate::input::{Bytes, Input};

/// The next frame, info packet or damage, or `None` at the end.
pub fn next(reader: &mut Reader<Bytes>, input: &Input) -> Result<Option<Event>> {
    let name = &input.name;
    loop {
        match reader.next_event() {
            Ok(Event::Notice(notice)) => warn(format_args!("{name}: {notice}")),
            Ok(event) => return Ok(Some(event)),
            Err(error) => match error.kind() {
                ErrorKind::Eof => return Ok(None),
                // The NUT demuxer goes on to report such a frame as damage.
                ErrorKind::LimitExceeded if reader.format() == Some(Format::Nut) => {}
                ErrorKind::StreamsChanged => {
                    let at = input.own_offset(error.offset().unwrap_or(0));
                    bail!(
                        "{name}: a second file with other streams starts at byte {at}; \
                         `head -c {at}` and `tail -c +{}` part the two",
                        at + 1
                    );
                }
                _ => bail!("{name}: {error}"),
            },
        }
    }
}

/// The outcome of reading a payload: `None` if the input ends within it.
pub fn whole<T>(outcome: nut::Result<T>, input: &Input) -> Result<Option<T>> {
    match outcome {
        Ok(payload) => Ok(Some(payload)),
        Err(error) if error.kind() == ErrorKind::Eof => Ok(None),
        Err(error) => bail!("{}: {error}", input.name),
    }
}

pub fn describe_damage(damage: &Damage, input: &Input) -> String {
    let len = crate::text::counted(damage.len, "byte");
    format!("{len} at byte {}: {}", input.own_offset(damage.offset), damage.cause.message())
}

/// A file's info packets. As the specification asks, a packet replaces an earlier one about the same thing.
#[derive(Default)]
pub struct InfoSet {
    packets: Vec<Info>,
    places: HashMap<(Option<usize>, i64), usize>,
}

impl InfoSet {
    /// It bounds the memory that an endless stream of new chapters takes.
    const MAX_PACKETS: usize = 1 << 16;

    pub fn of(packets: &[Info]) -> Result<Self> {
        let mut set = Self::default();
        packets.iter().try_for_each(|info| set.insert(info))?;
        Ok(set)
    }

    pub fn insert(&mut self, info: &Info) -> Result<()> {
        let (key, copy) = ((info.stream, info.chapter), info.copy_to(nut::Heap::GLOBAL)?);
        match self.places.get(&key) {
            Some(&place) => self.packets[place] = copy,
            None if self.packets.len() == Self::MAX_PACKETS => {
                warn(format_args!(
                    "info packets after the first {} are left out",
                    Self::MAX_PACKETS
                ));
            }
            None => {
                self.places.insert(key, self.packets.len());
                self.packets.push(copy);
            }
        }
        Ok(())
    }

    pub fn get(&self, stream: Option<usize>, chapter: i64) -> Option<&Info> {
        self.places.get(&(stream, chapter)).map(|&place| &self.packets[place])
    }

    pub fn packets(&self) -> &[Info] {
        &self.packets
    }
}
