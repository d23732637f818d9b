//! The bytes of a file: headers and their spares, syncpoints, frames and the index.

use std::io::Write;

use super::coder::{Choice, Coder};
use super::description::Description;
use super::keyframes::Keyframes;
use super::options::Extras;
use super::output::OutputBuffer;
use super::queue::Accepted;
use super::timeline::Timeline;
use crate::syntax::syncpoint::Syncpoint;
use crate::syntax::{FILE_ID, packet};
use crate::{Buf, Error, Result};

/// The startcode of the packet that holds the place of a front index. Readers skip it as unknown.
const PLACEHOLDER: u64 = u64::from_be_bytes(*b"Nfiller.");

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
        out: &mut OutputBuffer<impl Write>,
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
        out: &mut OutputBuffer<impl Write>,
        description: &Description,
        frame: &Accepted<'_>,
    ) -> Result<()> {
        let (size, state) = (frame.size(), &self.timeline.streams[frame.stream]);
        match self.coder.choose_quickly(frame, size, state) {
            Some(choice) if !self.needs_syncpoint(out.position(), frame, size, &choice) => {
                self.put_header(out, frame, &choice)?;
                out.put(&frame.data[choice.elided..])
            }
            _ => self.put_frame_carefully(out, description, frame),
        }
    }

    #[inline(never)]
    fn put_frame_carefully(
        &mut self,
        out: &mut OutputBuffer<impl Write>,
        description: &Description,
        frame: &Accepted<'_>,
    ) -> Result<()> {
        let elided = self.start_frame(out, description, frame, frame.size())?;
        out.put(&frame.data[elided..])?;
        self.end_frame(out, description, frame)
    }

    /// Writes a frame whose payload of `len` bytes is `frame.data` followed by `rest`.
    pub fn put_frame_in_pieces<'a>(
        &mut self,
        out: &mut OutputBuffer<impl Write>,
        description: &Description,
        frame: &Accepted<'a>,
        len: usize,
        rest: &mut dyn Iterator<Item = &'a [u8]>,
    ) -> Result<()> {
        let elided = self.start_frame(out, description, frame, frame.side.len() + len)?;
        out.put_pieces(len - elided, &mut std::iter::once(&frame.data[elided..]).chain(rest))
    }

    /// Writes all that comes before the payload of a frame of `size` bytes, and returns how many of them are elided.
    fn start_frame(
        &mut self,
        out: &mut OutputBuffer<impl Write>,
        description: &Description,
        frame: &Accepted<'_>,
        size: usize,
    ) -> Result<usize> {
        let mut choice = self.choose(frame, size)?;
        if self.needs_syncpoint(out.position(), frame, size, &choice) {
            self.put_syncpoint(out, description, frame)?;
            choice = self.choose(frame, size)?;
        }
        self.put_header(out, frame, &choice)?;
        out.put(frame.side)?;
        Ok(choice.elided)
    }

    /// FFmpeg takes an empty frame with side data for damage, so a startcode follows it.
    fn end_frame(
        &mut self,
        out: &mut OutputBuffer<impl Write>,
        description: &Description,
        frame: &Accepted<'_>,
    ) -> Result<()> {
        match frame.data.is_empty() && !frame.side.is_empty() {
            true => self.resynchronise(out, description),
            false => Ok(()),
        }
    }

    /// Sees that a startcode comes before the next frame: a syncpoint, or in pipe mode an info packet with no fields.
    fn resynchronise(
        &mut self,
        out: &mut OutputBuffer<impl Write>,
        description: &Description,
    ) -> Result<()> {
        if !self.is_pipe {
            self.distance_end = 0;
            return Ok(());
        }
        self.packet.clear();
        description.metadata().put_vacant_info(&mut self.packet, None)?;
        out.put(&self.packet)
    }

    #[inline(always)]
    fn needs_syncpoint(
        &self,
        position: u64,
        frame: &Accepted<'_>,
        size: usize,
        choice: &Choice,
    ) -> bool {
        let end = (position + size as u64).wrapping_add_signed(choice.cost.into());
        end > self.distance_end
            || position >= self.next_spare
            || (self.timeline.advises_syncpoint(frame) && !self.is_pipe)
    }

    #[inline(always)]
    fn put_header(
        &mut self,
        out: &mut OutputBuffer<impl Write>,
        frame: &Accepted<'_>,
        choice: &Choice,
    ) -> Result<()> {
        self.timeline.advance(frame)?;
        self.keyframes.note(frame);
        out.put_header(choice)
    }

    fn choose(&self, frame: &Accepted<'_>, size: usize) -> Result<Choice> {
        let choice = self.coder.choose(frame, size, &self.timeline.streams[frame.stream]);
        choice.ok_or(Error::argument(&"the frame-code table cannot code a frame"))
    }

    /// Writes a syncpoint, after spare headers if they are due.
    fn put_syncpoint(
        &mut self,
        out: &mut OutputBuffer<impl Write>,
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
        let back = self.keyframes.add_syncpoint(position, time, &self.timeline.streams)?;
        let transmit_time = main.is_broadcast().then(|| self.timeline.lowest_future_dts(time));
        self.body.clear();
        Syncpoint { time, back_ptr_div16: (position - back) / 16, transmit_time }
            .write(&mut self.body, &main.time_bases)?;
        out.put(self.wrap(packet::SYNCPOINT)?)?;
        self.distance_end =
            if self.is_pipe { u64::MAX } else { position + u64::from(main.max_distance) };
        Ok(())
    }

    /// Writes an info packet among the frames. FFmpeg counts `max_distance` from syncpoints only, so one follows, and
    /// needs a startcode in pipe mode too after a packet that it `abandons`.
    pub fn put_info(
        &mut self,
        out: &mut OutputBuffer<impl Write>,
        description: &Description,
        packet: &[u8],
        abandons: bool,
    ) -> Result<()> {
        out.put(packet)?;
        if abandons || !self.is_pipe { self.resynchronise(out, description) } else { Ok(()) }
    }

    fn put_headers(&mut self, out: &mut OutputBuffer<impl Write>) -> Result<()> {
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
        out: &mut OutputBuffer<impl Write>,
        description: &Description,
    ) -> Result<()> {
        if self.next_spare != u64::MAX {
            (self.copies.min(2)..3).try_for_each(|_| self.put_headers(out))?;
            out.put(&description.info.closing)?;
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
