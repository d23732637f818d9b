//! From the walker's steps to the caller's events.

use super::Demuxer;
use super::payload::Unread;
use crate::demux::mid_stream::PacketEffect;
use crate::demux::packets;
use crate::demux::walker::{LocatedSyncpoint, RawFrame, Step};
use crate::syntax::codes::flag;
use crate::syntax::{Cursor, packet};
use crate::{Error, ErrorKind, Event, Frame, Result, Source};

impl<S: Source> Demuxer<S> {
    /// The next frame, if nothing about it is unusual. Otherwise [`Self::careful_event`] is next.
    ///
    /// The careful path has delivered the frame before this one, so a seek has landed and any loss has been flagged.
    #[inline(always)]
    pub(super) fn quick_frame(&mut self) -> Option<Frame> {
        let raw = self.walker.quick_frame(&mut self.input)?;
        let state = &mut self.states[raw.stream];
        if !state.ignored
            && !state.dts.is_filling()
            && let Ok(frame) = state.accept(&raw)
        {
            self.unread = Unread::of(&raw);
            return Some(frame);
        }
        self.pending = Some(raw);
        None
    }

    /// Makes `raw` the present frame, unless it is not for the caller.
    fn deliver(&mut self, raw: RawFrame) -> Result<Option<Frame>> {
        let state = &mut self.states[raw.stream];
        if state.ignored || raw.position < self.skip_until {
            return Ok(None);
        }
        if state.dts.is_filling()
            && state.dts.is_empty()
            && let Err(error) = self.reordering.push(raw.stream)
        {
            return Err(self.defer(raw, error));
        }
        let frame = state.accept(&raw).map_err(|error| self.defer(raw, error))?;
        self.unread = Unread::of(&raw);
        Ok(Some(Frame { after_loss: std::mem::take(&mut self.after_loss), ..frame }))
    }

    /// Keeps `raw` for the next call, since `error` has stopped its delivery.
    #[cold]
    fn defer(&mut self, raw: RawFrame, error: Error) -> Error {
        self.pending = Some(raw);
        self.walker.disable_quick_path();
        error
    }

    /// The next event of any kind.
    #[inline(never)]
    pub(super) fn careful_event(&mut self) -> Result<Event> {
        if self.opening.is_some() {
            return Err(Error::UNOPENED);
        }
        self.seeker.restore_position(&mut self.input)?;
        self.unread = Unread::default();
        if let Some(damage) = self.opening_damage.take() {
            return Ok(Event::Damage(damage));
        }
        if let Some(raw) = self.pending.take()
            && let Some(frame) = self.with_side_data(raw)?
        {
            return Ok(Event::Frame(frame));
        }
        loop {
            self.side_data.clear();
            self.mid_stream.ensure_same_streams()?;
            let step = self
                .walker
                .step(&mut self.input, &self.layout)
                .inspect_err(|error| self.note_end(error))?;
            self.damage.passed(self.walker.next_position());
            let event = match step {
                Step::Frame(raw) => self.with_side_data(raw)?.map(Event::Frame),
                Step::Syncpoint(located) => {
                    self.take_syncpoint(&located);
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

    fn take_syncpoint(&mut self, located: &LocatedSyncpoint) {
        // Headers followed by a step back in time are the start of a second file, whose dts must not depend on the
        // first.
        let is_earlier = |&stream: &usize| {
            let last_dts = self.streams[stream].time_base.at(self.states[stream].last_dts);
            located.time.at_least_zero() < last_dts
        };
        if self.mid_stream.has_read_whole_copy() && self.reordering.iter().any(is_earlier) {
            self.forget_dts();
        }
        self.mid_stream.end_headers(&self.layout, &self.streams);
        if self.first_layout.is_none() {
            self.seeker.remember(&self.input, located);
        }
    }

    fn note_loss(&mut self) {
        self.after_loss = true;
        self.forget_dts();
    }

    pub(super) fn forget_dts(&mut self) {
        while let Some(stream) = self.reordering.pop() {
            self.states[stream].dts.reset();
        }
    }

    pub(super) fn note_end(&mut self, error: &Error) {
        if error.kind() != ErrorKind::Eof {
            return;
        }
        match self.walker.unfinished(&self.input) {
            Some((start, cause)) => {
                self.damage.record_cut(start, self.input.source_position(), cause.at(start))
            }
            // What was cut has been completed, and was the last thing in the file.
            None => self.damage.passed(u64::MAX),
        }
    }

    fn with_side_data(&mut self, mut raw: RawFrame) -> Result<Option<Frame>> {
        if raw.flags & flag::SIDE_DATA != 0 {
            self.side_data.clear();
            // The walker has put the whole frame in the window, but a seek that failed may have emptied it since.
            if let Err(error) = self.input.fill(raw.stored) {
                return Err(self.defer(raw, error));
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
                Err(error) => return Err(self.defer(raw, error)),
                Ok(()) => {}
            }
            self.input.consume(len);
            (raw.stored, raw.flags) = (raw.stored - len, raw.flags & !flag::SIDE_DATA);
            // The next frame must clear the side data, which only the careful path does.
            self.walker.disable_quick_path();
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
            Ok(PacketEffect::Nothing) => None,
            Ok(PacketEffect::Info) => Some(Event::Info).filter(|_| position >= self.skip_until),
            Ok(PacketEffect::Layout(layout)) => {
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
