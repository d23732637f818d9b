//! Placing packets in time. A page tells only where its last packet ends; the rest follows from their lengths.

use super::mapping::{MAX_POSITION, Mapping, Span};

/// A packet that waits to be given out.
#[derive(Clone, Copy, Debug)]
pub struct Queued {
    /// The offset of the page on which it starts.
    pub offset: u64,
    /// The offset of its own first byte, if it lies whole on that page.
    pub payload_offset: Option<u64>,
    /// Its length in the logical stream's buffer.
    pub len: usize,
    /// Whether it is over the limit, so that only its first bytes are held.
    pub oversize: bool,
    pub span: Span,
    /// Its position, once it is placed.
    pub start: i64,
    /// The samples to drop from its end.
    pub skip_end: i64,
}

/// How a logical stream begins.
#[derive(Clone, Copy, Debug, Default)]
pub struct StartPositions {
    /// The position of the first packet.
    pub first: i64,
    /// The position of the first sample that the decoder makes.
    pub decoded: i64,
    /// The position of the first sample that is meant to be heard.
    pub heard: i64,
}

#[derive(Debug, Default)]
pub struct GranuleClock {
    pub start_positions: Option<StartPositions>,
    /// Where the latest packet starts.
    last: i64,
    /// Where it ends.
    pub next: i64,
    /// Whether the coming packet is known to start at `next`.
    pub in_step: bool,
    /// Whether pages were skipped, and no granule position has since set the clock as a plain read would have it.
    pub unsettled: bool,
    /// Whether a granule position was ignored because it turned time back. From there on a packet's time depends on
    /// all that came before it.
    pub overruled: bool,
}

impl GranuleClock {
    /// Places `packets`, which end at `end` if the page says so. On a logical stream's last page `end` may lie within
    /// the packets, and trims them.
    pub fn place(
        &mut self,
        packets: &mut [Queued],
        end: Option<i64>,
        last_page: bool,
        mapping: &Mapping,
    ) {
        let Some(first) = packets.first() else { return };
        let primer = if first.span.primer { first.span.len } else { 0 };
        let counted_back =
            end.map(|end| end - packets.iter().map(|packet| packet.span.len).sum::<i64>());
        let mut at = match (self.start_positions, counted_back) {
            // A first page that counts too few samples trims the start, unless it is also the last (Vorbis I, A.2).
            // Some muxers leave it at 0, which trims nothing.
            (None, Some(start)) if mapping.trims_start() && !last_page && end != Some(0) => start,
            (None, start) => start.map_or(-primer, |start| start.max(-primer)),
            // A granule position overrules the count of samples, unless it would turn time back.
            (Some(_), Some(start)) if start >= self.next || (start > self.last && !last_page) => {
                start
            }
            (Some(_), start) => {
                self.overruled |= start.is_some() && !last_page && !self.unsettled;
                self.next
            }
        };
        let decoded = at + primer;
        self.start_positions.get_or_insert(StartPositions {
            first: at,
            decoded,
            heard: decoded.max(0) + mapping.pre_skip(),
        });
        let trim_from = end.filter(|_| last_page && !mapping.is_video()).unwrap_or(i64::MAX);
        for packet in packets {
            (packet.start, self.last) = (at, at);
            at = (at + packet.span.len).min(MAX_POSITION);
            packet.skip_end = at.saturating_sub(trim_from).clamp(0, packet.span.len);
        }
        (self.next, self.in_step) = (at, true);
        self.unsettled &= end != Some(at);
    }

    /// Forgets everything except the start positions, so that reading can go on anywhere in the logical stream.
    pub fn rewind(&mut self) {
        let first = self.start_positions.unwrap_or_default().first;
        (self.last, self.next, self.in_step, self.unsettled) = (first, first, false, true);
    }
}
