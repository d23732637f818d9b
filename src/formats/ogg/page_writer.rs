//! Writing one logical stream: packets into pages, with their granule positions.

use std::io::Write;

use super::mapping::{CodecParser, MAX_POSITION, Mapping, Span};
use super::page::{self, Page};
use crate::{Error, Result, TimeBase, Timestamp};

/// A page is ended once it holds this many bytes, or this much time.
const PAGE_BYTES: usize = 4096;
const PAGE_TIME: Timestamp = TimeBase::MILLISECONDS.at(250);
/// The most that is trimmed from the end of a logical stream.
const MAX_TRIM: Timestamp = TimeBase::MILLISECONDS.at(500);
/// A gap in video of up to this many pictures is filled with repeats. A longer one is a jump in granule positions.
const MAX_REPEATS: i64 = 1 << 12;

pub const TOO_LATE: Error = Error::argument(&"a pts is too large for an Ogg granule position");

pub struct PageWriter {
    pub mapping: Mapping,
    serial: u32,
    sequence: u32,
    /// The page being filled. It is written only when a packet comes that does not join it, so that the last page can
    /// still get its flag.
    flags: u8,
    granule: i64,
    lacing: Vec<u8>,
    body: Vec<u8>,
    /// The positions at which it starts and ends.
    page_start: i64,
    pub position: i64,
    /// Whether it must take no more packets.
    closed: bool,
    /// Whether a reader has yet to learn that the logical stream does not start at position 0.
    start_untold: bool,
    keyframe: i64,
    /// The position at which the sound ends, if the packets run past it.
    pub end: Option<i64>,
}

impl PageWriter {
    pub fn new(mapping: Mapping, serial: u32) -> Self {
        Self {
            mapping,
            serial,
            sequence: 0,
            flags: page::FIRST,
            granule: -1,
            lacing: Vec::new(),
            body: Vec::new(),
            page_start: 0,
            position: 0,
            closed: false,
            start_untold: false,
            keyframe: 0,
            end: None,
        }
    }

    /// Writes header packets, on pages that they share with no others.
    pub fn headers(&mut self, packets: &[Vec<u8>], out: &mut impl Write) -> Result<()> {
        packets.iter().try_for_each(|packet| self.lace(packet, 0, out))?;
        self.flush(out)?;
        // The buffer is freed, since comments make it far larger than frames need, and every logical stream has its
        // own.
        self.body = Vec::new();
        Ok(())
    }

    /// Sets the position of the first sample or picture.
    pub fn start_at(&mut self, position: i64) {
        (self.page_start, self.position, self.keyframe) = (position, position, position);
        self.start_untold = position != 0;
    }

    /// Moves forward to `position`, over time for which there are no packets.
    pub fn skip_to(&mut self, position: i64, out: &mut impl Write) -> Result<()> {
        let gap = position - self.position;
        if self.mapping.is_video() && gap <= MAX_REPEATS {
            return (0..gap)
                .try_for_each(|_| self.push(&[], Span { len: 1, primer: false, key: false }, out));
        }
        (self.position, self.closed) = (position, true);
        Ok(())
    }

    pub fn push(&mut self, packet: &[u8], span: Span, out: &mut impl Write) -> Result<()> {
        let next = self.position + if span.primer { 0 } else { span.len };
        let is_keyframe = span.key && self.mapping.is_video();
        let keyframe = if is_keyframe { self.position } else { self.keyframe };
        let granule = match self.mapping.parser {
            CodecParser::Theora(theora) => theora.granule(self.position, keyframe),
            _ => Some(next.max(0)),
        };
        let granule = granule.filter(|_| next < MAX_POSITION).ok_or(TOO_LATE)?;
        let lasts = self.mapping.unit.at(self.position.abs_diff(self.page_start));
        // Trimmed packets must all be on the last page, and a granule position cannot be negative.
        let may_end = self.trimmed_end().is_none() && self.position > 0;
        let full = may_end && (self.body.len() >= PAGE_BYTES || lasts >= PAGE_TIME);
        let overflows = self.lacing.len() + packet.len() / page::FULL >= page::FULL;
        if !self.lacing.is_empty() && (self.closed || is_keyframe || full || overflows) {
            self.flush(out)?;
            self.page_start = self.position;
        }
        self.lace(packet, granule, out)?;
        (self.position, self.keyframe) = (next, keyframe);
        // A keyframe ends its page, since players seek by granule positions. So does the first packet of a logical
        // stream that does not start at 0 (Vorbis I, A.2).
        let tells_start = self.start_untold && !span.primer && next > 0;
        self.start_untold &= !tells_start;
        self.closed = is_keyframe || tells_start;
        Ok(())
    }

    /// The end, if the packets so far run past it by a credible amount.
    fn trimmed_end(&self) -> Option<i64> {
        let credible = |&end: &i64| {
            end < self.position && self.mapping.unit.at(self.position.abs_diff(end)) <= MAX_TRIM
        };
        self.end.filter(|_| !self.mapping.is_video()).filter(credible)
    }

    /// Writes the last page.
    pub fn finish(&mut self, out: &mut impl Write) -> Result<()> {
        self.flags |= page::LAST;
        self.granule =
            self.trimmed_end().map_or(self.granule, |end| end.max(self.page_start)).max(0);
        self.flush(out)
    }

    fn lace(&mut self, packet: &[u8], granule: i64, out: &mut impl Write) -> Result<()> {
        // A packet ends with a segment that is not full, which may have to be an empty one.
        let ending = packet.len().is_multiple_of(page::FULL).then_some(&[][..]);
        for (n, segment) in packet.chunks(page::FULL).chain(ending).enumerate() {
            if self.lacing.len() == page::FULL {
                self.flush(out)?;
                self.flags = if n > 0 { page::CONTINUED } else { 0 };
            }
            self.lacing.push(segment.len() as u8);
            self.body.extend_from_slice(segment);
        }
        self.granule = granule;
        Ok(())
    }

    fn flush(&mut self, out: &mut impl Write) -> Result<()> {
        let Self { flags, granule, serial, sequence, .. } = *self;
        let page = Page {
            flags,
            granule,
            serial,
            sequence,
            checksum: 0,
            lacing: &self.lacing,
            body: &self.body,
        };
        let written = [&page.header(), page.lacing, page.body]
            .iter()
            .try_for_each(|part| out.write_all(part));
        written.map_err(|cause| Error::io(&"cannot write", &cause))?;
        self.lacing.clear();
        self.body.clear();
        (self.flags, self.granule, self.sequence) = (0, -1, sequence.wrapping_add(1));
        Ok(())
    }
}
