//! An info packet of the draft can name several streams, and one of today only one. It is given once for each.

use crate::{Buf, Info, Message, Result};

/// All the copies together may be this many times the input so far.
const MAX_GROWTH: u64 = 8;
/// Stands in a list of stream ids for a packet that names none.
const ALL_STREAMS: u64 = u64::MAX;

#[derive(Default)]
pub struct InfoScope {
    /// The bytes of the info packets so far, once for each stream.
    bytes: u64,
    /// The spans of time without an id so far.
    spans: i64,
    /// The latest packet, and the streams for which it has yet to be given.
    latest: Option<(Info, Buf<u64>)>,
}

impl InfoScope {
    /// The same counts, without the latest packet.
    pub fn without_latest(&self) -> Self {
        Self { latest: None, ..*self }
    }

    pub fn latest(&self) -> Option<&Info> {
        self.latest.as_ref().map(|(info, _)| info)
    }

    /// Takes the packet of `len` bytes at `start` as the latest. It returns a notice if streams are dropped.
    pub fn add(
        &mut self,
        (mut info, mut streams): (Info, Buf<u64>),
        start: u64,
        len: u64,
    ) -> Result<Option<Message>> {
        if streams.is_empty() {
            streams.push(ALL_STREAMS)?;
        }
        let room = (start + len).saturating_mul(MAX_GROWTH).saturating_sub(self.bytes);
        let most = usize::try_from(room / len).unwrap_or(usize::MAX).max(1);
        let notice: Message = &"an info packet names too many streams, and some are left out";
        let notice = (streams.len() > most).then_some(notice);
        streams.truncate(most);
        self.bytes = self.bytes.saturating_add(len * streams.len() as u64);
        if info.chapter < 0 {
            self.spans += 1;
            info.chapter = -self.spans;
        }
        self.latest = Some((info, streams));
        Ok(notice)
    }

    /// Points the latest packet at the next stream that it names, if there is one.
    /// `number` gives the number under which the stream of an id is delivered.
    pub fn next(&mut self, number: impl Fn(u64) -> Option<usize>) -> Option<&Info> {
        let (info, streams) = self.latest.as_mut()?;
        info.stream = std::iter::from_fn(|| streams.pop()).find_map(|id| match id {
            ALL_STREAMS => Some(None),
            _ => number(id).map(Some),
        })?;
        Some(info)
    }
}
