//! From the walker's steps to the caller's events.

use super::Demuxer;
use super::payload::Unread;
use crate::demux::mid_stream::Seen;
use crate::demux::packets;
use crate::demux::walker::{Placed, RawFrame, Step};
use crate::syntax::codes::flag;
use crate::syntax::{Cursor, packet};
use crate::{Error, ErrorKind, Event, Frame, Result, Source};

impl<S: Source> Demuxer<S> {
    /// The next frame if it has a plain code and its header is at hand; else `None`, and [`Self::quick_frame`] is next.
    #[inline(always)]
    pub(crate) fn plain_frame(&mut self) -> Result<Option<Frame>> {
        self.walker.fetch_header(&mut self.input);
        match self.walker.plain_frame(&mut self.input) {
            Some(raw) => self.deliver(raw),
            None => Ok(None),
        }
    }

    /// The next frame if it is suspect in no way; else `None`, and [`Self::careful_event`] is next.
    #[inline(always)]
    pub(crate) fn quick_frame(&mut self) -> Result<Option<Frame>> {
        if self.unread.stored != 0 {
            let position = self.walker.next_position();
            if position > self.input.source_position() || self.seeker.is_away() {
                return Ok(None);
            }
            self.input.consume(std::mem::take(&mut self.unread.stored));
        }
        self.walker.top_up(&mut self.input, &self.layout);
        match self.walker.quick_frame(&mut self.input, &self.layout) {
            Some(raw) => self.deliver(raw),
            None => Ok(None),
        }
    }

    /// Makes `raw` the present frame, unless it is not for the caller.
    #[inline(always)]
    fn deliver(&mut self, raw: RawFrame) -> Result<Option<Frame>> {
        let unread = Unread { elision: raw.elision, elided: raw.elided, stored: raw.stored };
        let track = &mut self.tracks[raw.stream];
        if track.ignored || raw.position < self.skip_until {
            self.unread = unread;
            return Ok(None);
        }
        if track.dts.is_filling()
            && track.dts.is_empty()
            && let Err(error) = self.reordering.push(raw.stream)
        {
            return Err(self.owe(raw, error));
        }
        let dts = match track.dts.push(raw.pts) {
            Ok(dts) => dts,
            Err(error) => return Err(self.owe(raw, error)),
        };
        self.unread = unread;
        (track.latest, track.last_dts) = (dts.unwrap_or(raw.pts), dts.unwrap_or(0));
        Ok(Some(Frame {
            stream: raw.stream,
            pts: raw.pts,
            dts,
            len: raw.stored + usize::from(raw.elided),
            position: raw.position,
            key: raw.flags & flag::KEY != 0,
            eor: raw.flags & flag::EOR != 0,
            after_loss: std::mem::take(&mut self.after_loss),
        }))
    }

    #[cold]
    fn owe(&mut self, raw: RawFrame, error: Error) -> Error {
        (self.owed, self.unread) = (Some(raw), Unread::default());
        self.walker.distrust_window();
        error
    }

    /// [`Demux::next_event`] for when `quick_frame` has given none.
    #[inline(never)]
    pub(crate) fn careful_event(&mut self) -> Result<Event> {
        if self.opening.is_some() {
            return Err(Error::UNOPENED);
        }
        self.seeker.come_back(&mut self.input)?;
        self.unread = Unread::default();
        if let Some(damage) = self.opening_damage.take() {
            return Ok(Event::Damage(damage));
        }
        if let Some(raw) = self.owed.take()
            && let Some(frame) = self.with_side_data(raw)?
        {
            return Ok(Event::Frame(frame));
        }
        loop {
            self.unread = Unread::default();
            self.side_data.clear();
            self.mid_stream.ensure_same_streams()?;
            let step = self
                .walker
                .step(&mut self.input, &self.layout)
                .inspect_err(|error| self.note_end(error))?;
            self.damage.passed(self.walker.next_position());
            let event = match step {
                Step::Frame(raw) => self.with_side_data(raw)?.map(Event::Frame),
                Step::Syncpoint(placed) => {
                    self.take_syncpoint(&placed);
                    None
                }
                Step::Packet(header) => self.take_packet(&header)?,
                Step::Damage { start, cause } => {
                    self.note_loss();
                    Some(Event::Damage(self.damage.record(
                        start,
                        self.walker.next_position(),
                        cause,
                    )))
                }
            };
            if let Some(event) = event {
                return Ok(event);
            }
        }
    }

    fn take_syncpoint(&mut self, placed: &Placed) {
        // A second file starts its timestamps again.
        let is_earlier = |&stream: &usize| {
            let last_dts = self.streams[stream].time_base.at(self.tracks[stream].last_dts);
            placed.time.at_least_zero() < last_dts
        };
        if self.mid_stream.has_read_whole_copy() && self.reordering.iter().any(is_earlier) {
            self.forget_dts();
        }
        self.mid_stream.end_headers(&self.layout, &self.streams);
        if self.first_layout.is_none() {
            self.seeker.remember(&self.input, placed);
        }
    }

    fn note_loss(&mut self) {
        self.after_loss = true;
        self.forget_dts();
    }

    pub(super) fn forget_dts(&mut self) {
        while let Some(stream) = self.reordering.pop() {
            self.tracks[stream].dts.reset();
        }
    }

    pub(super) fn note_end(&mut self, error: &Error) {
        if let (ErrorKind::Eof, Some((start, cause))) =
            (error.kind(), self.walker.unfinished(&self.input))
        {
            self.damage.record_cut(start, self.input.source_position(), cause.at(start));
        }
    }

    fn with_side_data(&mut self, mut raw: RawFrame) -> Result<Option<Frame>> {
        if raw.flags & flag::SIDE_DATA != 0 {
            self.side_data.clear();
            // The walker has fetched the frame, but a seek that failed may have come since.
            if let Err(error) = self.input.fill(raw.stored) {
                return Err(self.owe(raw, error));
            }
            let mut cursor = Cursor::new(
                &self.input.window()[..raw.stored.min(self.options.limits.packet_bytes)],
            );
            let parsed = self
                .layout
                .info_coding(&self.options)
                .parse_side_data(&mut cursor, &mut self.side_data);
            let len = cursor.offset();
            match parsed {
                Err(error) if error.is_damage() => {
                    self.walker.fail(&mut self.input, raw.position, raw.stored as u64, error);
                    return Ok(None);
                }
                Err(error) => return Err(self.owe(raw, error)),
                Ok(()) => {}
            }
            self.input.consume(len);
            (raw.stored, raw.flags) = (raw.stored - len, raw.flags & !flag::SIDE_DATA);
            // The quick path does not clear the lists.
            self.walker.distrust_window();
        }
        self.deliver(raw)
    }

    fn take_packet(&mut self, header: &packet::PacketHeader) -> Result<Option<Event>> {
        let position = self.input.position();
        let seen = self.mid_stream.read(
            &mut self.input,
            header,
            &self.layout,
            &self.streams,
            &self.options,
        );
        let event = match seen {
            Ok(Seen::Nothing) => None,
            Ok(Seen::Info) => Some(Event::Info).filter(|_| position >= self.skip_until),
            Ok(Seen::Layout(layout)) => {
                self.walker.adopt(&layout)?;
                let before = std::mem::replace(&mut self.layout, layout);
                self.first_layout.get_or_insert(before);
                self.seeker.confine(position);
                None
            }
            Err(error)
                if error.kind() == ErrorKind::Eof && self.walker.fail_if_false(&mut self.input) =>
            {
                return Ok(None);
            }
            Err(error) if error.is_damage() => {
                let examined = packets::long_packet_len(&self.input);
                self.walker.fail(&mut self.input, position, examined, error);
                return Ok(None);
            }
            Err(error) => {
                self.note_end(&error);
                return Err(error);
            }
        };
        self.walker.pass(&mut self.input, &self.layout, header);
        Ok(event)
    }
}
