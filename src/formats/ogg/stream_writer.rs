//! Writing one logical stream: from pts to positions.

use std::io::Write;

use super::link_plan::MemberPlan;
use super::mapping::{CodecParser, MAX_POSITION, Span, rescale_up};
use super::opus_gap::{self, Allowance};
use super::page_writer::{PageWriter, TOO_LATE};
use super::records;
use crate::{Packet, Result, TimeBase, Timestamp};

/// Audio is counted in samples, and pts within this much of the count are taken for rounding, not for a gap.
const JITTER: Timestamp = TimeBase::MILLISECONDS.at(40);

/// The pts at which a link's time is zero, from its first frame on.
pub type Origin = Option<(i64, TimeBase)>;

/// The first Vorbis packet. It gives no samples and muxers place it as they like, so it waits for the second.
struct Primer {
    data: Vec<u8>,
    span: Span,
    time: i64,
}

pub struct StreamWriter {
    pub plan: MemberPlan,
    pub pages: PageWriter,
    /// The first header packet.
    identification: Vec<u8>,
    /// The pts of position 0, in the stream's units, from its first frame on.
    zero: Option<i64>,
    primer: Option<Primer>,
    /// The first byte of the latest frame.
    first_byte: u8,
}

/// The tick of `to` nearest to `ticks` of `from`.
fn nearest(ticks: i64, from: TimeBase, to: TimeBase) -> i64 {
    rescale_up(ticks.saturating_mul(2), from, to) >> 1
}

impl StreamWriter {
    /// Writes the first page.
    pub fn begin(
        plan: MemberPlan,
        serial: u32,
        identification: Vec<u8>,
        out: &mut impl Write,
    ) -> Result<Self> {
        let mut pages = PageWriter::new(plan.mapping, serial);
        pages.end = plan.end;
        pages.headers(std::slice::from_ref(&identification), out)?;
        Ok(Self { plan, pages, identification, zero: None, primer: None, first_byte: 0 })
    }

    pub fn has_frames(&self) -> bool {
        self.zero.is_some() || self.primer.is_some()
    }

    pub fn write(
        &mut self,
        packet: &Packet<'_>,
        origin: &mut Origin,
        allowance: &mut Allowance,
        out: &mut impl Write,
    ) -> Result<()> {
        let unit = self.plan.mapping.unit;
        let time = nearest(packet.pts.try_into().map_err(|_| TOO_LATE)?, self.plan.time_base, unit);
        if time >= MAX_POSITION / 2 {
            return Err(TOO_LATE);
        }
        if packet.eor {
            self.pages.end = self.pages.end.or(self.zero.map(|zero| time - zero));
            return Ok(());
        }
        let span = match self.plan.mapping.measure(packet.data) {
            Some(span) => span,
            None if packet.data.is_empty() => return Ok(()),
            // What the codec cannot read is kept, and takes no time.
            None => Span { len: 0, primer: false, key: false },
        };
        if span.primer && self.zero.is_none() {
            // A file that starts at 0 has its first sample at position 0.
            if time == 0 && self.plan.start.is_none() {
                origin.get_or_insert((span.len, unit));
            }
            self.primer = Some(Primer { data: packet.data.to_vec(), span, time });
            return Ok(());
        }
        let position = time - self.start(time, origin, out)?;
        if position > self.pages.position + self.slack() {
            self.skip_to(position, allowance, out)?;
        }
        self.pages.push(packet.data, span, out)?;
        allowance.add_frame();
        self.first_byte = packet.data.first().copied().unwrap_or(0);
        if let Some(skip @ 1..) =
            packet.side_data.and_then(|data| records::number(&data.side, "SkipEnd"))
        {
            // The earliest trimming of a run of packets is the one that counts.
            let (start, end) = (self.pages.position - span.len, self.pages.position - skip);
            let goes_on =
                skip >= span.len && self.pages.end.is_some_and(|earlier| earlier <= start);
            self.pages.end = if goes_on { self.pages.end } else { Some(end) };
        } else {
            // The stream goes on after a packet that was trimmed, or after an EOR frame.
            self.pages.end = self.plan.end;
        }
        Ok(())
    }

    pub fn finish(&mut self, origin: &mut Origin, out: &mut impl Write) -> Result<()> {
        if let Some(Primer { span, time, .. }) = self.primer {
            self.start(time + span.len, origin, out)?;
        }
        self.pages.finish(out)
    }

    /// How far a pts may be from the count of samples.
    fn slack(&self) -> i64 {
        let mapping = self.plan.mapping;
        if mapping.is_video() { 0 } else { JITTER.ceil_in(mapping.unit) as i64 }
    }

    /// Returns the pts of position 0. The first call fixes it, for output that starts at `time`.
    fn start(&mut self, time: i64, origin: &mut Origin, out: &mut impl Write) -> Result<i64> {
        if let Some(zero) = self.zero {
            return Ok(zero);
        }
        let MemberPlan { mapping, start: recorded, .. } = self.plan;
        // Without an `X-OggStart` the position is the pts.
        let own_origin = time + mapping.pre_skip() - recorded.unwrap_or(time);
        let (ticks, base) = *origin.get_or_insert((own_origin, mapping.unit));
        let in_step = time + mapping.pre_skip() - nearest(ticks, base, mapping.unit);
        // An `X-OggStart` that disagrees with the pts is out of date, as after a cut, and is ignored.
        let position = match recorded.filter(|recorded| (recorded - in_step).abs() <= self.slack())
        {
            Some(recorded) if mapping.trims_start() => recorded,
            recorded => recorded.unwrap_or(in_step).max(0),
        };
        self.pages.start_at(position);
        if let Some(primer) = self.primer.take() {
            self.pages.push(&primer.data, primer.span, out)?;
        }
        Ok(*self.zero.insert(time - position))
    }

    /// Moves forward to `position`, over time for which there are no frames.
    fn skip_to(
        &mut self,
        position: i64,
        allowance: &mut Allowance,
        out: &mut impl Write,
    ) -> Result<()> {
        if !matches!(self.plan.mapping.parser, CodecParser::Opus(_)) {
            return self.pages.skip_to(position, out);
        }
        let gap = position - self.pages.position;
        allowance.take(gap, &self.identification)?;
        // Ogg can trim only the end of a logical stream, so trimming before the gap is dropped.
        self.pages.end = self.pages.end.filter(|&end| end > position).or(self.plan.end);
        for packet in opus_gap::packets(gap, self.first_byte, &self.identification) {
            if let Some(span) = self.plan.mapping.measure(&packet) {
                self.pages.push(&packet, span, out)?;
            }
        }
        Ok(())
    }
}
