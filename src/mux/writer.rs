//! The bytes of a file: headers and their spares, syncpoints, frames and the index.

use std::io::Write;

use super::coder::{Choice, Coder};
use super::description::Description;
use super::keyframes::Keyframes;
use super::output::Output;
use super::queue::Accepted;
use super::timeline::Timeline;
use crate::syntax::syncpoint::Syncpoint;
use crate::syntax::{FILE_ID, packet};
use crate::{Buf, Error, Result};

/// The startcode of the packet that holds the place of a front index. Readers skip it as unknown.
const PLACEHOLDER: u64 = u64::from_be_bytes(*b"Nfiller.");

/// What a [`Writer`] adds to the frames.
#[derive(Clone, Copy)]
pub struct Extras {
    pub spare_headers: bool,
    pub index: bool,
    pub front_index_room: usize,
}

pub struct Writer {
    coder: Coder,
    pub timeline: Timeline,
    keyframes: Keyframes,
    headers: Buf<u8>,
    copies: u32,
    /// The power of two after which the next spare copy goes.
    next_spare: u64,
    /// A frame that ends after this position needs a syncpoint before it; 0 if any frame does.
    distance_end: u64,
    /// Pipe mode has only one syncpoint.
    is_pipe: bool,
    body: Buf<u8>,
    packet: Buf<u8>,
}

impl Writer {
    /// Writes the start of the file. `description` has its frame codes.
    pub fn start(
        out: &mut Output<impl Write>,
        description: &Description,
        extras: Extras,
    ) -> Result<Self> {
        let (heap, headers) = (description.heap(), description.headers()?);
        // The first spare comes early, since the closing ones go first when a file is cut.
        let first_spare = (16 * headers.len() as u64).max(8192).next_power_of_two();
        let mut writer = Self {
            coder: Coder::new(&description.main)?,
            timeline: Timeline::new(heap, &description.streams)?,
            keyframes: Keyframes::new(heap, description.streams.len(), extras.index)?,
            headers,
            copies: 0,
            next_spare: if extras.spare_headers { first_spare } else { u64::MAX },
            distance_end: 0,
            is_pipe: description.main.is_pipe(),
            body: Buf::new(heap),
            packet: Buf::new(heap),
        };
        out.put(FILE_ID)?;
        writer.put_headers(out)?;
        if extras.front_index_room > 0 {
            writer.body.resize(extras.front_index_room, 0)?;
            out.put(writer.wrap(PLACEHOLDER)?)?;
        }
        Ok(writer)
    }

    #[inline(always)]
    pub fn put_frame(
        &mut self,
        out: &mut Output<impl Write>,
        description: &Description,
        frame: &Accepted<'_>,
    ) -> Result<()> {
        match self.coder.choose_quickly(frame, &self.timeline.clocks[frame.stream]) {
            Some(choice) if !self.needs_syncpoint(out.position(), frame, &choice) => {
                self.put_coded(out, frame, &choice)
            }
            _ => self.put_frame_carefully(out, description, frame),
        }
    }

    #[inline(never)]
    fn put_frame_carefully(
        &mut self,
        out: &mut Output<impl Write>,
        description: &Description,
        frame: &Accepted<'_>,
    ) -> Result<()> {
        let mut choice = self.choose(frame)?;
        if self.needs_syncpoint(out.position(), frame, &choice) {
            self.put_syncpoint(out, description, frame)?;
            choice = self.choose(frame)?;
        }
        self.put_coded(out, frame, &choice)
    }

    #[inline(always)]
    fn needs_syncpoint(&self, position: u64, frame: &Accepted<'_>, choice: &Choice) -> bool {
        let end = (position + frame.size() as u64).wrapping_add_signed(choice.cost.into());
        end > self.distance_end
            || position >= self.next_spare
            || (self.timeline.advises_syncpoint(frame) && !self.is_pipe)
    }

    #[inline(always)]
    fn put_coded(
        &mut self,
        out: &mut Output<impl Write>,
        frame: &Accepted<'_>,
        choice: &Choice,
    ) -> Result<()> {
        self.timeline.advance(frame)?;
        self.keyframes.note(frame);
        out.put_header(choice)?;
        if !frame.side.is_empty() {
            out.put(frame.side)?;
        }
        out.put(&frame.data[choice.elided..])
    }

    fn choose(&self, frame: &Accepted<'_>) -> Result<Choice> {
        let choice = self.coder.choose(frame, &self.timeline.clocks[frame.stream]);
        choice.ok_or(Error::argument(&"the frame-code table cannot code a frame"))
    }

    /// Writes a syncpoint, after spare headers if they are due.
    fn put_syncpoint(
        &mut self,
        out: &mut Output<impl Write>,
        description: &Description,
        frame: &Accepted<'_>,
    ) -> Result<()> {
        if out.position() >= self.next_spare {
            self.put_headers(out)?;
            // Every other power of two, once the copies cost next to nothing.
            self.next_spare =
                (2 * out.position()).max(256 * self.headers.len() as u64).next_power_of_two();
        }
        let (position, main) = (out.position(), &description.main);
        let time = self.timeline.synchronise(frame);
        let back = self.keyframes.add_syncpoint(position, time, &self.timeline.clocks)?;
        let transmit_time = main.is_broadcast().then(|| self.timeline.lowest_future_dts(time));
        self.body.clear();
        Syncpoint { time, back_ptr_div16: (position - back) / 16, transmit_time }
            .write(&mut self.body, &main.time_bases)?;
        out.put(self.wrap(packet::SYNCPOINT)?)?;
        self.distance_end =
            if self.is_pipe { u64::MAX } else { position + u64::from(main.max_distance) };
        Ok(())
    }

    /// Writes a whole packet among the frames. FFmpeg counts `max_distance` from syncpoints only, so one follows.
    pub fn put_packet(&mut self, out: &mut Output<impl Write>, packet: &[u8]) -> Result<()> {
        if !self.is_pipe {
            self.distance_end = 0;
        }
        out.put(packet)
    }

    fn put_headers(&mut self, out: &mut Output<impl Write>) -> Result<()> {
        self.copies += 1;
        out.put(&self.headers)
    }

    fn wrap(&mut self, startcode: u64) -> Result<&[u8]> {
        self.packet.clear();
        packet::write(&mut self.packet, startcode, &self.body)?;
        Ok(&self.packet)
    }

    /// Writes the closing headers, so that there are three copies at least, and the index.
    pub fn finish(
        &mut self,
        out: &mut Output<impl Write>,
        description: &Description,
    ) -> Result<()> {
        if self.next_spare != u64::MAX {
            (self.copies.min(2)..3).try_for_each(|_| self.put_headers(out))?;
        }
        self.index_packet(description, 0)?.map_or(Ok(()), |index| out.put(index))
    }

    /// The index as a whole packet, whose body is stuffed to `body_len` bytes if it is shorter.
    pub fn index_packet(
        &mut self,
        description: &Description,
        body_len: usize,
    ) -> Result<Option<&[u8]>> {
        let Some(index) = &mut self.keyframes.index else { return Ok(None) };
        index.max_pts = self.timeline.highest_pts();
        self.body.clear();
        index.write(&mut self.body, &description.main.time_bases, body_len)?;
        self.wrap(packet::INDEX).map(Some)
    }

    /// The length of the last packet's body.
    pub fn last_body_len(&self) -> usize {
        self.body.len()
    }

    /// Where a front index goes.
    pub fn front_index_position(&self) -> u64 {
        (FILE_ID.len() + self.headers.len()) as u64
    }
}
