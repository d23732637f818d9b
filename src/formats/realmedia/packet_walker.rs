//! The walk over the packets. It holds all that changes while reading, so a seek can try another and keep this one.

use super::chunk::{
    CHUNK_HEADER, Chunk, DATA_HEADER, FieldReader, INDEX_HEADER, INDEX_RECORD, Kind,
    LONG_PACKET_HEADER, PACKET_HEADER, PacketHeader, big_endian,
};
use super::data_cursor::{CUT, CursorState, DataCursor};
use super::file_map::FileMap;
use super::unpacked::{IncomingPacket, Unpacked, UnpackedEvent};
use super::unpacker::StreamUnpacker;
use super::{scan, tags};
use crate::formats::second_file::{INTO_SECOND_FILE, SECOND_FILE, START_LEN, starts_file};
use crate::io::InputBuffer;
use crate::syntax::Fault;
use crate::{Buf, Class, Damage, Error, ErrorKind, Frame, Heap, Result, Source};

/// Cursors take turns, each for this many milliseconds.
const TURN: u32 = 500;
/// A timestamp this many milliseconds after all frames so far and after the next packet is wrong.
const MAX_SPIKE: u32 = 30_000;
/// How many packets in a row end a damaged region.
const RESYNC_RUN: usize = 2;
/// The trailers of a bare file are taken to be no longer than this, plus a hundredth of the bytes before them.
const MAX_TRAILER: u64 = 1024;
/// The zeros with which FFmpeg ends a file, and the start of another.
const PADDED_SECOND_FILE: &[u8] = b"\0\0\0\0\0\0\0\0.RMF";

pub struct PacketWalker {
    pub out: Unpacked,
    /// What the end of the input cut short, when it was last met.
    pub cut: Option<Damage>,
    cursors: Buf<DataCursor>,
    unpackers: Buf<StreamUnpacker>,
    /// Whether it has passed a DATA chunk that the file map lacks, as all but the first are on a pipe.
    past_file_map: bool,
    /// Whether it has passed on a CONT chunk that the file map lacks.
    has_content: bool,
    /// Whether the user has been told of packets without a stream, of bit rates that are left out, of a wrong
    /// timestamp, and of bytes after a trailer.
    told: [bool; 4],
    /// The highest pts of its frames so far.
    highest_pts: u64,
}

impl PacketWalker {
    pub fn new(heap: Heap) -> Self {
        let (out, cursors, unpackers) = (Unpacked::new(heap), Buf::new(heap), Buf::new(heap));
        Self {
            out,
            cut: None,
            cursors,
            unpackers,
            past_file_map: false,
            has_content: false,
            told: [false; 4],
            highest_pts: 0,
        }
    }

    pub fn at_start(file_map: &FileMap) -> Result<Self> {
        let mut walker = Self::new(file_map.heap());
        walker.place(file_map, &DataCursor::all(file_map)?, true)?;
        Ok(walker)
    }

    /// Starts to read at `cursors`, which are at their first packets if `from_start`.
    pub fn place(
        &mut self,
        file_map: &FileMap,
        cursors: &[DataCursor],
        from_start: bool,
    ) -> Result<()> {
        let heap = file_map.heap();
        let unpackers =
            file_map.properties.iter().map(|it| StreamUnpacker::new(it.coding, from_start, heap));
        (self.unpackers, self.cursors) =
            (Buf::collect(heap, unpackers)?, Buf::copy_of(heap, cursors)?);
        Ok(())
    }

    /// Whether a packet of `stream` has been met.
    pub fn has_met(&self, stream: usize) -> bool {
        self.unpackers[stream].cursor.is_some()
    }

    /// Whether the sound and pictures that were met get the pts that a reading from the start gives them.
    pub fn is_timed(&self, file_map: &FileMap) -> bool {
        let mut streams = self.unpackers.iter().zip(file_map.streams.iter());
        streams.all(|(unpacker, stream)| unpacker.is_timed() || stream.class == Class::Data)
    }

    /// The next frame, for a search: `None` where the file ends now, even if it may grow.
    pub fn next_frame<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<Option<(Frame, &[u8])>> {
        loop {
            match self.next(input, file_map) {
                Ok(UnpackedEvent::Frame(frame, start, _)) => {
                    return Ok(Some((frame, &self.out.bytes[start..][..frame.len])));
                }
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::Eof || input.awaits_growth(&error) => {
                    return Ok(None);
                }
                Err(error) if error.kind() == ErrorKind::StreamsChanged => return Ok(None),
                Err(error) => return Err(error),
            }
        }
    }

    pub fn next<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<UnpackedEvent> {
        loop {
            if let Some(found) = self.out.pop() {
                if let UnpackedEvent::Frame(frame, ..) = found {
                    self.highest_pts = self.highest_pts.max(frame.pts);
                }
                return Ok(found);
            }
            let running = |(_, cursor): &(usize, &DataCursor)| {
                !cursor.at_input_end && cursor.state != CursorState::Ended
            };
            let behind =
                self.cursors.iter().enumerate().filter(running).min_by_key(|(_, l)| l.turn);
            let Some((at, &(mut cursor))) = behind else {
                self.cursors.iter_mut().for_each(|cursor| cursor.at_input_end = false);
                return Err(input.end_error());
            };
            let stepped = self.step(at, &mut cursor, input, file_map);
            self.cursors[at] = cursor;
            match stepped {
                Err(error) if error.kind() == ErrorKind::Eof => {
                    self.meet_end(at, input, file_map)?
                }
                stepped => stepped?,
            }
        }
    }

    /// Deals with the end of the input in a cursor. A chain of chunks may go on earlier in the file.
    fn meet_end<S: Source>(
        &mut self,
        at: usize,
        input: &InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<()> {
        let (cursor, end) = (self.cursors[at], input.source_position());
        let packet = cursor.cut_packet(input, file_map).filter(|&(offset, _)| offset < end);
        if let Some(next_extent) = cursor.next_extent(file_map) {
            if let Some((offset, cause)) = packet {
                self.out.lose(offset..end, cause)?;
                self.interrupt(at);
            }
            self.cursors[at] = next_extent;
            return Ok(());
        }
        let frame = self.unfinished(at).map(|origin| (origin, CUT));
        self.cut = packet.or(frame).map(|(offset, cause)| Damage {
            offset,
            len: end.saturating_sub(offset),
            cause: cause.at(offset),
        });
        self.cursors[at].at_input_end = true;
        Ok(())
    }

    /// Tells of the second file that starts at a cursor, and has the times of the cursor's streams start again.
    fn enter_second_file(
        &mut self,
        at: usize,
        cursor: &mut DataCursor,
        file_map: &FileMap,
    ) -> Result<()> {
        self.out.reserve(2, 0)?;
        if let Some(origin) = self.unfinished(at) {
            self.out.lose(origin..cursor.position, CUT)?;
        }
        self.out.push(UnpackedEvent::Notice(INTO_SECOND_FILE.at(cursor.position)))?;
        for (unpacker, properties) in self.unpackers.iter_mut().zip(file_map.properties.iter()) {
            if unpacker.cursor == Some(at) {
                *unpacker = StreamUnpacker::new(properties.coding, true, file_map.heap());
                unpacker.cursor = Some(at);
            }
        }
        (cursor.state, cursor.position) = (CursorState::Junk, cursor.position + 1);
        Ok(())
    }

    /// Where the first unfinished frame of a cursor starts.
    fn unfinished(&self, at: usize) -> Option<u64> {
        let ours = self.unpackers.iter().filter(|unpacker| unpacker.cursor == Some(at));
        ours.filter_map(StreamUnpacker::unfinished).min()
    }

    /// Drops the unfinished frames of a cursor.
    fn interrupt(&mut self, at: usize) {
        let ours = self.unpackers.iter_mut().filter(|unpacker| unpacker.cursor == Some(at));
        ours.for_each(StreamUnpacker::interrupt);
    }

    /// Reads one packet or chunk, or passes over one damaged region.
    fn step<S: Source>(
        &mut self,
        at: usize,
        cursor: &mut DataCursor,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<()> {
        let limit = file_map.extents[cursor.extent].limit;
        if let CursorState::Lost(start, cause) = cursor.state {
            scan::search(input, file_map, &mut cursor.position, limit, RESYNC_RUN)?;
            self.out.lose(start..cursor.position, cause)?;
            self.interrupt(at);
            cursor.state = CursorState::Packets;
            return Ok(());
        }
        if cursor.state == CursorState::Junk {
            scan::search(input, file_map, &mut cursor.position, limit, 0)?;
            cursor.state = CursorState::Chunks;
        }
        if cursor.position >= limit {
            *cursor = cursor
                .next_extent(file_map)
                .unwrap_or(DataCursor { state: CursorState::Ended, ..*cursor });
            return Ok(());
        }
        scan::go_to(input, cursor.position)?;
        if let CursorState::Trailer(start) = cursor.state {
            return self.pass_trailer(start, cursor, input);
        }
        if let Some(len) = file_map.bare_packet {
            return self.bare_packet(len, cursor, input, file_map);
        }
        let bytes = input.peek(LONG_PACKET_HEADER)?;
        let (header, chunk) = (PacketHeader::parse(bytes), Chunk::parse(bytes));
        if bytes.starts_with(PADDED_SECOND_FILE) {
            cursor.position += 8;
            return Ok(());
        }
        if chunk.is_some_and(|chunk| chunk.kind == Kind::File) {
            return self.enter_second_file(at, cursor, file_map);
        }
        let is_outside = cursor.state == CursorState::Chunks || cursor.position == cursor.end;
        if let Some(chunk) = chunk.filter(|chunk| is_outside || chunk.kind != Kind::Other) {
            return self.pass_chunk(chunk, cursor, input, file_map);
        }
        if header.is_none() && bytes.len() < LONG_PACKET_HEADER {
            return Err(Error::EOF);
        }
        let header = header.filter(|header| cursor.position + header.len as u64 <= limit);
        let cause = match header {
            Some(header) if cursor.state == CursorState::Packets => {
                match self.fault_of(header, input, file_map)? {
                    None => return self.packet(header, at, cursor, input, file_map),
                    Some(cause) => cause,
                }
            }
            _ => Error::malformed(&"a packet header is broken"),
        };
        if is_outside && !(cursor.state == CursorState::Packets && header.is_some()) {
            cursor.state = CursorState::Junk;
        } else {
            cursor.state = CursorState::Lost(cursor.position, cause);
        }
        cursor.position += 1;
        Ok(())
    }

    fn pass_chunk<S: Source>(
        &mut self,
        chunk: Chunk,
        cursor: &mut DataCursor,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<()> {
        cursor.state = CursorState::Chunks;
        cursor.position += match chunk.kind {
            Kind::Data => {
                (cursor.state, cursor.end) = (CursorState::Packets, cursor.position + chunk.size);
                self.past_file_map = true;
                DATA_HEADER as u64
            }
            Kind::Index if chunk.size == INDEX_HEADER as u64 => {
                let count = big_endian(&input.fill(CHUNK_HEADER + 4)?[CHUNK_HEADER..][..4]);
                chunk.size + u64::from(count) * INDEX_RECORD as u64
            }
            Kind::Content if !file_map.has_content && !self.has_content => {
                let mut bytes = FieldReader::new(input.window(), CHUNK_HEADER);
                while let Err(Fault::Short(needed)) = tags::content(&mut bytes, 2) {
                    bytes = FieldReader::new(input.fill(needed)?, CHUNK_HEADER);
                }
                let len = bytes.offset();
                self.out.reserve(1, len)?;
                self.out.bytes.extend(&input.window()[..len])?;
                self.out.push(UnpackedEvent::Content(len))?;
                self.has_content = true;
                len as u64
            }
            _ => chunk.size.max(8),
        };
        Ok(())
    }

    fn packet<S: Source>(
        &mut self,
        mut header: PacketHeader,
        at: usize,
        cursor: &mut DataCursor,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<()> {
        let stream = file_map.route(header.number, header.rule);
        // Only the timestamp is wrong, so the frames are kept and timed from the stream's last one. Using it would push
        // all later frames after them.
        if self.is_spike(header, input)? {
            self.tell(2, &"a packet's timestamp is far from its neighbours', and is not used")?;
            header.time = stream.map_or(0, |stream| self.unpackers[stream].neutral_stamp());
        }
        if self.cursors.len() > 1 && header.time / TURN > cursor.turn {
            cursor.turn = header.time / TURN;
            return Ok(());
        }
        match stream {
            // A further bit rate that is met only now would start again at time 0, far out of step with the others.
            Some(stream)
                if self.past_file_map
                    && file_map.properties[stream].alternative
                    && !self.has_met(stream) =>
            {
                self.tell(
                    1,
                    &"SureStream's other bit rates are left out: they need a seekable input",
                )?;
            }
            Some(stream) => {
                self.unpackers[stream].cursor = Some(at);
                self.unpack(header, stream, cursor, input, file_map)?;
            }
            None if file_map.is_declared(header.number) => {}
            None => self.tell(0, &"packets are left out: no stream is declared for them")?,
        }
        cursor.position += header.len as u64;
        cursor.done = 0;
        Ok(())
    }

    /// What is wrong with the packet at the input's position, if anything. One that looks odd may be other bytes that
    /// happen to parse, so it is judged by what follows it.
    fn fault_of<S: Source>(
        &self,
        header: PacketHeader,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<Option<Error>> {
        let is_whole = if !file_map.is_declared(header.number) {
            let after = bytes_after(header, input)?;
            PacketHeader::parse(after).is_some()
                || Chunk::is_known(after)
                || after.len() < PACKET_HEADER
        } else {
            !self.is_spike(header, input)?
                || scan::run_of_packets(input, file_map, header.len, scan::SURE_RUN)?.is_some()
        };
        Ok((!is_whole).then_some(Error::malformed(&"a packet header is broken")))
    }

    /// Whether the packet at the input's position has a wrong timestamp. The frames so far count, not their packets'
    /// timestamps, since FFmpeg leaves those of RealAudio 14.4 at 0.
    fn is_spike<S: Source>(
        &self,
        header: PacketHeader,
        input: &mut InputBuffer<S>,
    ) -> Result<bool> {
        let is_far_after =
            |other: u64| u64::from(header.time).saturating_sub(other) > MAX_SPIKE.into();
        Ok(is_far_after(self.highest_pts)
            && PacketHeader::parse(bytes_after(header, input)?)
                .is_some_and(|next| is_far_after(next.time.into())))
    }

    fn tell(&mut self, which: usize, message: crate::Message) -> Result<()> {
        if !self.told[which] {
            self.out.push(UnpackedEvent::Notice(Error::new(ErrorKind::Unsupported, message)))?;
            self.told[which] = true;
        }
        Ok(())
    }

    /// Passes over some of what follows the sound of a bare file from `start` on, as far as a second file.
    fn pass_trailer<S: Source>(
        &mut self,
        start: u64,
        cursor: &mut DataCursor,
        input: &mut InputBuffer<S>,
    ) -> Result<()> {
        if !self.told[3] && cursor.position - start > MAX_TRAILER + start / 100 {
            let message = &"more bytes follow the sound than a trailer has, and are left out";
            let notice = Error::new(ErrorKind::Unsupported, message).at(start);
            self.out.push(UnpackedEvent::Notice(notice))?;
            self.told[3] = true;
            return Ok(());
        }
        let mut places = input.fill(START_LEN)?.windows(START_LEN);
        let count = places.len();
        match places.position(starts_file).unwrap_or(count) {
            0 => return Err(SECOND_FILE.at(cursor.position)),
            len => cursor.position += len as u64,
        }
        Ok(())
    }

    /// Takes the next `len` bytes of a bare file as a packet.
    fn bare_packet<S: Source>(
        &mut self,
        mut len: usize,
        cursor: &mut DataCursor,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<()> {
        if cursor.position == cursor.end {
            // The declared length may be wrong, so only a known trailer or a second file ends the audio.
            input.fill(7)?;
            let after = input.peek(START_LEN)?;
            // RealNetworks' table of contents is aligned to 4 bytes.
            let is_table = after[..7].windows(4).any(|id| id == b"RaTC");
            if is_table || after.starts_with(b"TAG") || starts_file(after) {
                if let Some(origin) = self.unfinished(0) {
                    self.out.lose(origin..cursor.position, CUT)?;
                    self.interrupt(0);
                }
                cursor.state = CursorState::Trailer(cursor.position);
                return Ok(());
            }
            // A header that was never completed states no sound at all.
            if cursor.end != file_map.extents[cursor.extent].start {
                let message = &"what follows is read as sound, though the header ends the sound";
                let notice = Error::new(ErrorKind::Unsupported, message).at(cursor.end);
                self.out.push(UnpackedEvent::Notice(notice))?;
                cursor.end = u64::MAX;
                return Ok(());
            }
            cursor.end = u64::MAX;
        }
        len = (cursor.end - cursor.position).min(len as u64) as usize;
        self.unpackers[0].cursor = Some(0);
        let header = PacketHeader { body: 0, len, number: 0, time: 0, rule: 0, key: false };
        self.unpack(header, 0, cursor, input, file_map)?;
        (cursor.position, cursor.done) = (cursor.position + len as u64, 0);
        Ok(())
    }

    /// Unpacks the packet at the input's position. If it is cut, its whole frames come out and the error is `Eof`.
    fn unpack<S: Source>(
        &mut self,
        header: PacketHeader,
        stream: usize,
        cursor: &mut DataCursor,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<()> {
        let bytes = input.peek(header.len)?;
        let body = &bytes[header.body..header.len.min(bytes.len())];
        if body.len() < cursor.done {
            return Err(Error::EOF);
        }
        let position = cursor.position;
        let mut packet = IncomingPacket { header, position, stream, body, done: &mut cursor.done };
        let (unpacker, out) = (&mut self.unpackers[stream], &mut self.out);
        match unpacker.unpack(&mut packet, &file_map.options.limits, out) {
            Err(error) if !error.is_damage() => Err(error),
            _ if packet.is_cut() => Err(Error::EOF),
            Err(cause) => out.lose(position..packet.end(), cause).map(|()| unpacker.interrupt()),
            Ok(()) => Ok(()),
        }
    }
}

/// What follows the packet at the input's position: enough for another header, unless the input ends.
fn bytes_after<S: Source>(header: PacketHeader, input: &mut InputBuffer<S>) -> Result<&[u8]> {
    Ok(input.peek(header.len + LONG_PACKET_HEADER)?.get(header.len..).unwrap_or_default())
}
