//! One logical stream: from pages to headers and placed packets.

use super::events::PendingEvents;
use super::granule_clock::{GranuleClock, Queued};
use super::headers::{self, Collector, Role};
use super::mapping::{Mapping, Span};
use super::page::{self, Page};
use crate::codec::xiph;
use crate::{Buf, Error, ErrorKind, Fields, Heap, Limits, Result, Stream};

/// The bytes that tell the length of a packet in any of the codecs.
const MEASURED: usize = 16;
/// How many pages a block that was written twice may have in each logical stream.
const KNOWN_PAGES: usize = 2048;
/// Packets wait for a granule position until they take this much memory.
pub const MAX_HELD: usize = 4 << 20;

const MISSING_PAGE: Error = Error::malformed(&"a page of an Ogg stream is missing");

enum LogicalStage {
    Headers(Collector),
    Frames(Mapping),
    LeftOut,
}

/// A packet whose end has not come.
#[derive(Clone, Copy)]
struct Partial {
    offset: u64,
    /// The offset of its first byte, while it is of one piece.
    payload_offset: Option<u64>,
    /// Its length so far, and how much of that is at the end of the buffer.
    len: usize,
    held: usize,
}

/// How a logical stream follows on from the earlier frames of the stream that takes it.
#[derive(Clone, Copy)]
pub enum Succession {
    /// There are none.
    First,
    /// The decoder goes on from this state.
    Continued(Mapping),
    /// The decoder is set up again, by the three Vorbis headers as frames.
    NewHeaders,
}

impl Succession {
    /// How many frames come before the link's start, one tick apart.
    pub fn header_frames(&self) -> i64 {
        if matches!(self, Self::NewHeaders) { 3 } else { 0 }
    }
}

/// Where the packets of a logical stream go.
#[derive(Clone, Copy)]
pub struct Route {
    pub stream: usize,
    /// The pts of position 0.
    pub zero: i64,
    pub entry: Succession,
    /// Whether the stream's global header cannot decode them, so that decoding must start at their own headers.
    pub needs_own_headers: bool,
}

pub struct LogicalStream {
    pub serial: u32,
    /// The offset of the first page and of the latest.
    pub offset: u64,
    latest_offset: u64,
    /// The number of the latest page, and the latest granule position.
    pub sequence: Option<u32>,
    pub granule: i64,
    /// The checksums of the latest pages, each in the place that its number gives it. They prove that one is repeated.
    checksums: Buf<u32>,
    pub ended: bool,
    /// How many granule positions have been read in a row.
    pub granules_read: u32,
    stage: LogicalStage,
    /// What the headers describe, and the codec as it is before the first packet.
    pub described: Option<(Stream, Mapping)>,
    pub tags: Fields,
    pub route: Option<Route>,
    pub clock: GranuleClock,
    /// The packets of `queue`, and then `partial`.
    bytes: Buf<u8>,
    partial: Option<Partial>,
    queue: Buf<Queued>,
    /// How many of `queue` are placed, how many of those are given out, and the bytes of the latter.
    placed: usize,
    given: usize,
    given_bytes: usize,
    lost: bool,
    told_of_strays: bool,
}

impl LogicalStream {
    /// The logical stream to which `page`, at `offset`, is the first to belong.
    pub fn new(
        page: &Page<'_>,
        offset: u64,
        heap: Heap,
        limits: &Limits,
        events: &mut PendingEvents,
    ) -> Result<Self> {
        let stage = match headers::identify(page.body).filter(|_| page.has(page::FIRST)) {
            Some(codec) => LogicalStage::Headers(Collector::new(codec, heap, limits)),
            None => {
                let message = match page.has(page::FIRST) {
                    true => headers::why_left_out(page.body),
                    false => &"an Ogg stream without its first page is left out",
                };
                events.left_out(offset, message).map(|()| LogicalStage::LeftOut)?
            }
        };
        Ok(Self {
            serial: page.serial,
            offset,
            latest_offset: offset,
            sequence: None,
            checksums: Buf::new(heap),
            granule: -1,
            ended: false,
            granules_read: 0,
            stage,
            described: None,
            tags: Fields::new(heap),
            route: None,
            clock: GranuleClock::default(),
            bytes: Buf::new(heap),
            partial: None,
            queue: Buf::new(heap),
            placed: 0,
            given: 0,
            given_bytes: 0,
            lost: false,
            told_of_strays: false,
        })
    }

    /// The codec, if the headers are read and the logical stream is not left out.
    pub fn mapping(&self) -> Option<Mapping> {
        if let LogicalStage::Frames(mapping) = self.stage { Some(mapping) } else { None }
    }

    pub fn lacks_headers(&self) -> bool {
        matches!(self.stage, LogicalStage::Headers(_))
    }

    /// Whether later pages can tell nothing more of how the logical stream begins.
    pub fn has_opened(&self) -> bool {
        self.ended
            || self.clock.start_positions.is_some()
            || matches!(self.stage, LogicalStage::LeftOut)
    }

    /// The offset of the last page, once that has been read.
    pub fn last_page(&self) -> Option<u64> {
        self.ended.then_some(self.latest_offset)
    }

    /// Whether the last page has been read, and starts before `offset`.
    pub fn ended_before(&self, offset: u64) -> bool {
        self.last_page().is_some_and(|last| last < offset)
    }

    /// Whether the packets to come are those that a plain read gives, at the same times.
    pub fn is_settled(&self) -> bool {
        self.ended || !self.clock.unsettled || self.mapping().is_none()
    }

    /// The memory that waiting packets take.
    pub fn held(&self) -> usize {
        self.bytes.len() - self.partial.map_or(0, |partial| partial.held)
            + size_of_val(&*self.queue)
    }

    /// The offset of the packet that the latest page left unfinished.
    pub fn unfinished(&self) -> Option<u64> {
        self.partial.map(|partial| partial.offset)
    }

    pub fn leave_out(&mut self) {
        self.stage = LogicalStage::LeftOut;
        self.drop_packets();
    }

    fn drop_packets(&mut self) {
        self.bytes.clear();
        self.queue.clear();
        (self.partial, self.placed, self.given, self.given_bytes) = (None, 0, 0, 0);
    }

    /// Gets ready for a page from elsewhere in the link. Packets are dropped until the clock has settled.
    pub fn jump(&mut self) {
        self.drop_packets();
        self.clock.rewind();
        self.checksums.clear();
        (self.sequence, self.ended, self.granules_read) = (None, false, 0);
    }

    /// Takes the next page, except its first `done` pieces: those were taken while the input ended within it.
    pub fn push(
        &mut self,
        page: &Page<'_>,
        offset: u64,
        done: usize,
        limits: &Limits,
        events: &mut PendingEvents,
    ) -> Result<()> {
        if done == 0 && !self.follow(page, offset, events)? {
            return Ok(());
        }
        self.queue.remove_front(self.given);
        self.bytes.remove_front(self.given_bytes);
        (self.placed, self.given, self.given_bytes) = (self.placed - self.given, 0, 0);
        let headless = done == 0 && page.has(page::CONTINUED) && self.partial.is_none();
        let mut piece_offset = offset + (page::HEADER + page.lacing.len()) as u64;
        for (number, (piece, ends)) in page.pieces().enumerate() {
            if number >= done + usize::from(headless) {
                self.push_piece(piece, ends, (offset, piece_offset), limits, events)?;
            }
            piece_offset += piece.len() as u64;
        }
        self.ended = page.has(page::LAST);
        self.granule = if page.granule < 0 { self.granule } else { page.granule };
        let Some(mapping) = self.mapping() else { return Ok(()) };
        let end = mapping.position(page.granule);
        self.granules_read = self.granules_read.saturating_add(end.is_some().into());
        // A primer alone counts no samples, so its page cannot tell where they start.
        let only_primer = matches!(self.queue[self.placed..], [packet] if packet.span.primer);
        if (end.is_some() && !only_primer)
            || self.clock.in_step
            || self.ended
            || self.held() > MAX_HELD
        {
            self.place(end);
        }
        Ok(())
    }

    /// Checks that `page` follows the one before, and says whether it is to be read.
    fn follow(&mut self, page: &Page<'_>, offset: u64, events: &mut PendingEvents) -> Result<bool> {
        let step = self.sequence.map_or(1, |latest| page.sequence.wrapping_sub(latest));
        let place = page.sequence as usize % KNOWN_PAGES;
        let is_known =
            step != 1 && page.checksum != 0 && self.checksums.get(place) == Some(&page.checksum);
        if self.ended && step != 1 {
            return self
                .stray(offset, &"pages after the end of their Ogg stream are left out", events)
                .map(|()| false);
        }
        if is_known || (step == 0 && page.granule == self.granule) {
            return self.stray(offset, &"a repeated Ogg page is left out", events).map(|()| false);
        }
        self.checksums.resize(self.checksums.len().max(place + 1), 0)?;
        self.checksums[place] = page.checksum;
        let broken = step != 1 || page.has(page::CONTINUED) != self.partial.is_some();
        if broken && !matches!(self.stage, LogicalStage::LeftOut) {
            // Damage since the logical stream's last page has been reported and explains the gap. Otherwise the missing
            // page is reported here.
            if events.damaged_to <= self.latest_offset {
                match self.clock.start_positions {
                    Some(_) => events.damage(offset, offset, MISSING_PAGE)?,
                    // A gap right after the headers is no damage: a capture of a broadcast has the headers, and then
                    // joins in mid-stream.
                    None => events.notice(MISSING_PAGE.at(offset))?,
                }
            }
            let held = self.partial.take().map_or(0, |partial| partial.held);
            self.bytes.truncate(self.bytes.len() - held);
            self.place(None);
            (self.lost, self.clock.in_step) = (true, false);
        }
        (self.sequence, self.latest_offset) = (Some(page.sequence), offset);
        Ok(true)
    }

    /// Gives a notice that a page or packet is left out, once for each logical stream.
    fn stray(
        &mut self,
        offset: u64,
        message: crate::Message,
        events: &mut PendingEvents,
    ) -> Result<()> {
        match std::mem::replace(&mut self.told_of_strays, true) {
            true => Ok(()),
            false => events.left_out(offset, message),
        }
    }

    fn push_piece(
        &mut self,
        piece: &[u8],
        ends: bool,
        (offset, piece_offset): (u64, u64),
        limits: &Limits,
        events: &mut PendingEvents,
    ) -> Result<()> {
        let mut packet = match self.partial {
            Some(partial) => Partial { payload_offset: None, ..partial },
            None => Partial { offset, payload_offset: Some(piece_offset), len: 0, held: 0 },
        };
        packet.len = packet.len.saturating_add(piece.len());
        let kept = match self.stage {
            LogicalStage::LeftOut => return Ok(()),
            LogicalStage::Headers(_) if packet.len > limits.packet_bytes => {
                return Err(Error::limit(&"an Ogg header packet is larger than the limit")
                    .at(packet.offset));
            }
            LogicalStage::Frames(_) if packet.len > limits.frame_bytes => {
                MEASURED.saturating_sub(packet.held).min(piece.len())
            }
            _ => piece.len(),
        };
        self.bytes.extend(&piece[..kept])?;
        packet.held += kept;
        self.partial = (!ends).then_some(packet);
        if !ends {
            return Ok(());
        }
        let (start, queued) = (self.bytes.len() - packet.held, self.queue.len());
        let taken = self.take_packet(packet, limits, events);
        if self.queue.len() == queued {
            self.bytes.truncate(start);
        }
        match taken {
            Err(cause) if cause.kind() == ErrorKind::Malformed => {
                self.leave_out();
                events.notice(cause.at(packet.offset))?;
                events.left_out(self.offset, &"an Ogg stream with unusable headers is left out")
            }
            other => other,
        }
    }

    fn take_packet(
        &mut self,
        packet: Partial,
        limits: &Limits,
        events: &mut PendingEvents,
    ) -> Result<()> {
        let bytes = &self.bytes[self.bytes.len() - packet.held..];
        if let LogicalStage::Headers(collector) = &mut self.stage {
            let role = collector.push(bytes, self.lost)?;
            if role != Role::Header {
                let (stream, mapping) = collector.finish()?;
                self.tags = collector.tags.finish()?;
                (self.described, self.stage) =
                    (Some((stream, mapping)), LogicalStage::Frames(mapping));
            }
            if role != Role::Frame {
                return Ok(());
            }
        }
        let LogicalStage::Frames(mapping) = &mut self.stage else { return Ok(()) };
        let (offset, len, oversize) = (packet.offset, packet.held, packet.len > limits.frame_bytes);
        match mapping.measure(bytes) {
            Some(mut span) => {
                span.key &= !self.route.is_some_and(|route| route.needs_own_headers);
                let payload_offset = packet.payload_offset;
                self.queue.push(Queued {
                    offset,
                    payload_offset,
                    len,
                    oversize,
                    span,
                    start: 0,
                    skip_end: 0,
                })
            }
            None if len == 0 => Ok(()),
            None => self.stray(
                offset,
                &"an Ogg packet that is not a frame of its codec is left out",
                events,
            ),
        }
    }

    /// Places the packets that wait, which end at position `end` if that is known.
    pub fn place(&mut self, end: Option<i64>) {
        if let LogicalStage::Frames(mapping) = &self.stage {
            let was_unsettled = self.clock.unsettled;
            self.clock.place(&mut self.queue[self.placed..], end, self.ended, mapping);
            self.placed = self.queue.len();
            if was_unsettled {
                self.skip_placed();
            }
        }
    }

    pub fn skip_placed(&mut self) {
        while self.pop().is_some() {}
    }

    /// Moves a primer up to the tick before the first sample.
    pub fn shorten_primer(&mut self) {
        if let (Some(first), Some(start_positions)) =
            (self.queue.first_mut(), &mut self.clock.start_positions)
            && first.span.primer
        {
            first.start += first.span.len - 1;
            (first.span.len, start_positions.first) = (1, first.start);
        }
    }

    /// Puts the three headers in front of the packets, at the positions from `start` on. None may have been given out.
    pub fn prepend_headers(&mut self, start: i64) -> Result<()> {
        let Some((stream, _)) = &self.described else { return Ok(()) };
        let mut bytes = Buf::new(self.bytes.heap());
        let [identification, _, setup] = xiph::split(&stream.codec_data)?;
        // The link's comments are in the info of its chapter.
        let headers = [identification, xiph::headers::empty_comment_header(identification), setup];
        for (n, header) in headers.into_iter().enumerate() {
            let (offset, len, start) = (self.offset, header.len(), start + n as i64);
            let span = Span { len: 1, primer: true, key: n == 0 };
            bytes.extend(header)?;
            self.queue.insert(
                n,
                Queued {
                    offset,
                    payload_offset: None,
                    len,
                    oversize: false,
                    span,
                    start,
                    skip_end: 0,
                },
            )?;
            self.placed += 1;
        }
        bytes.extend(&self.bytes)?;
        self.bytes = bytes;
        Ok(())
    }

    /// Sends the packets that wait, and all later ones, along `route`.
    pub fn set_route(&mut self, route: Route) {
        self.route = Some(route);
        if let Succession::Continued(earlier) = route.entry {
            self.go_on_from(earlier);
        }
        self.queue.iter_mut().for_each(|packet| packet.span.key &= !route.needs_own_headers);
    }

    /// Lets the logical stream go on in a stream whose decoder is left as `earlier` is. That decoder has a block to
    /// overlap, so the first Vorbis packet gives samples and is measured again.
    fn go_on_from(&mut self, mut earlier: Mapping) {
        if let (Some(first), Some(start_positions)) =
            (self.queue.first_mut(), &mut self.clock.start_positions)
            && let Some(span) = earlier.measure(&self.bytes[..first.len])
        {
            first.start += first.span.len - span.len;
            (first.span, start_positions.first) = (span, first.start);
        }
    }

    /// The next placed packet.
    pub fn peek(&self) -> Option<&Queued> {
        self.queue[..self.placed].get(self.given)
    }

    /// Gives out the next placed packet. Its bytes are [`latest`](Self::latest) until the next page.
    pub fn pop(&mut self) -> Option<Queued> {
        let packet = *self.peek()?;
        self.given += 1;
        self.given_bytes += packet.len;
        Some(packet)
    }

    /// The last `count` bytes given out.
    pub fn latest(&self, count: usize) -> &[u8] {
        &self.bytes[self.given_bytes - count..self.given_bytes]
    }
}
