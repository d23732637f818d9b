//! Reading the headers: a walk over the chunks that trusts none of their sizes.
//!
//! Each chunk suggests where others start: after its fields, after its declared size, and at the offsets that it
//! holds. The walk tries those places in rising order, and searches when they run out too early.

use super::audio::Packing;
use super::chunk::{
    CHUNK_HEADER, Chunk, DATA_HEADER, FieldReader, INDEX_HEADER, INDEX_RECORD, Kind,
    LONG_PACKET_HEADER, PacketHeader, big_endian,
};
use super::description::{AUDIO_MAGIC, AudioHeader, Coding, FRAME_14_4, TypeSpecific};
use super::file_map::{Extent, FileMap, IndexEntry, MediaProperties, StreamProperties};
use super::unpacked::{Unpacked, UnpackedEvent};
use super::{scan, tags};
use crate::io::InputBuffer;
use crate::syntax::Fault;
use crate::{Buf, Error, ErrorKind, Heap, Result, Source, TimeBase};

const MAX_CANDIDATES: usize = 64;
/// DATA chunks after so many are still read, in the order of the file.
const MAX_EXTENTS: usize = 4096;
/// The most problems in the headers that are reported.
const MAX_REPORTS: usize = 64;
/// The fields of a chunk may be this long though its size says less. A CONT chunk cannot be longer.
const MAX_UNDECLARED: u64 = 1 << 19;

const CUT: Error = Error::new(ErrorKind::Eof, &"the file ends before its first packet");
const BROKEN: Error = Error::malformed(&"a chunk of the headers is broken");

/// Whether a file that starts with `first_bytes` is RealMedia or RealAudio.
pub fn probe(first_bytes: &[u8]) -> bool {
    first_bytes.starts_with(b".RMF\0\0") || first_bytes.starts_with(AUDIO_MAGIC)
}

#[derive(PartialEq, Eq)]
enum HeaderStage {
    Start,
    Chunks,
    Done,
}

pub struct HeaderParser {
    /// The places still to try, in rising order.
    candidates: Buf<u64>,
    /// The end of the fields of the latest chunk; nothing before it is looked at again.
    floor: u64,
    /// Where the latest chunk says that it ends.
    declared_end: u64,
    /// The stream number of the INDX chunk being read, and the records that it has left.
    records: (u16, u32),
    /// The positions that the PROP chunk gives.
    first_index: u64,
    first_data: u64,
    /// The first reason that a stream was left out.
    left_out: Option<Error>,
    reports: usize,
    stage: HeaderStage,
}

impl HeaderParser {
    pub fn new(heap: Heap) -> Self {
        Self {
            candidates: Buf::new(heap),
            floor: 0,
            declared_end: 0,
            records: (0, 0),
            first_index: 0,
            first_data: 0,
            left_out: None,
            reports: 0,
            stage: HeaderStage::Start,
        }
    }

    /// Fills `file_map`, and puts what the user should hear of into `out`.
    pub fn run<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &mut FileMap,
        out: &mut Unpacked,
    ) -> Result<()> {
        if self.stage == HeaderStage::Done {
            return Ok(());
        }
        file_map.begin()?;
        if self.stage == HeaderStage::Start {
            scan::go_to(input, input.start())?;
            let first_bytes = input.fill(CHUNK_HEADER).map_err(cut_headers)?;
            if !probe(first_bytes) {
                return Err(Error::new(ErrorKind::NoHeaders, &"the input is not RealMedia"));
            }
            if first_bytes.starts_with(AUDIO_MAGIC) {
                bare_header(input, file_map).map_err(cut_headers)?;
                self.stage = HeaderStage::Done;
                return Ok(());
            }
            self.note(input.start())?;
            self.stage = HeaderStage::Chunks;
        }
        match self.walk(input, file_map, out) {
            Err(error) if error.kind() != ErrorKind::Eof => return Err(error),
            _ if file_map.extents.is_empty() => return Err(CUT),
            _ => {}
        }
        if file_map.streams.is_empty() {
            return Err(self.left_out.unwrap_or(match input.is_seekable() {
                true => Error::new(ErrorKind::NoHeaders, &"the file declares no stream"),
                false => Error::new(
                    ErrorKind::NotSeekable,
                    &"no stream is declared before the packets, and the input cannot seek",
                ),
            }));
        }
        file_map.arrange(self.first_data)?;
        self.stage = HeaderStage::Done;
        Ok(())
    }

    fn walk<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &mut FileMap,
        out: &mut Unpacked,
    ) -> Result<()> {
        while file_map.extents.is_empty() || input.is_seekable() {
            self.read_records(input, file_map)?;
            let floor = self.floor;
            self.candidates.retain(|&candidate| candidate >= floor);
            if let Some(&at) = self.candidates.first() {
                match self.visit(at, input, file_map, out) {
                    // On a pipe the missing bytes may still come. In a file, running past the end shows that no chunk
                    // is here.
                    Err(error) if error.kind() != ErrorKind::Eof || !input.is_seekable() => {
                        return Err(error);
                    }
                    _ => self.candidates.retain(|&candidate| candidate != at),
                }
            } else if file_map.extents.is_empty() || file_map.streams.is_empty() {
                self.floor = self.floor.max(input.earliest());
                scan::search(input, file_map, &mut self.floor, u64::MAX, 0)?;
                if file_map.extents.is_empty() && self.declared_end < self.floor {
                    self.report(out, |out, this| out.lose(this.declared_end..this.floor, BROKEN))?;
                    self.declared_end = self.floor;
                }
                self.note(self.floor)?;
            } else {
                break;
            }
        }
        Ok(())
    }

    fn report(
        &mut self,
        out: &mut Unpacked,
        add: impl FnOnce(&mut Unpacked, &Self) -> Result<()>,
    ) -> Result<()> {
        if self.reports < MAX_REPORTS {
            add(out, self)?;
            self.reports += 1;
        }
        Ok(())
    }

    /// Adds a place to try.
    fn note(&mut self, candidate: u64) -> Result<()> {
        if let Err(at) = self.candidates.binary_search(&candidate) {
            self.candidates.insert(at, candidate)?;
            self.candidates.truncate(MAX_CANDIDATES);
        }
        Ok(())
    }

    /// Reads the chunk at `at`, if there is one.
    fn visit<S: Source>(
        &mut self,
        at: u64,
        input: &mut InputBuffer<S>,
        file_map: &mut FileMap,
        out: &mut Unpacked,
    ) -> Result<()> {
        scan::go_to(input, at)?;
        let Some(chunk) = Chunk::parse(input.fill(CHUNK_HEADER)?) else { return Ok(()) };
        let (base, mut wanted) = (input.start(), CHUNK_HEADER);
        if chunk.kind == Kind::Other && at != self.declared_end && at != base {
            return Ok(());
        }
        // The chunks from here on are those of a second file.
        if chunk.kind == Kind::File && !file_map.extents.is_empty() && !file_map.streams.is_empty()
        {
            self.candidates.clear();
            return Ok(());
        }
        if chunk.kind == Kind::Data && input.is_seekable() {
            wanted = DATA_HEADER + LONG_PACKET_HEADER;
        }
        let limit = file_map.options.limits.packet_bytes.max(wanted);
        out.reserve(1, 0)?;
        self.candidates.reserve(5)?;
        let len = loop {
            let window =
                if input.is_seekable() { input.peek(wanted)? } else { input.fill(wanted)? };
            let mut bytes = FieldReader::new(&window[..window.len().min(limit)], CHUNK_HEADER);
            match self.take(chunk, at, base, &mut bytes, file_map, out) {
                Ok(()) if matches!(chunk.kind, Kind::File | Kind::Other) => break 8,
                Ok(()) => break bytes.offset(),
                Err(Fault::Bad(error)) => return Err(error.at(at)),
                Err(Fault::Short(len)) => {
                    let is_cut = len <= wanted;
                    // A cut index is not reported as damage: it is only a hint, and a growing file may yet complete it.
                    if is_cut && chunk.kind == Kind::Index {
                        break CHUNK_HEADER;
                    }
                    if is_cut || len as u64 > chunk.size.max(MAX_UNDECLARED) {
                        self.report(out, |out, _| out.lose(at..at + chunk.size, BROKEN))?;
                        break CHUNK_HEADER;
                    }
                    if len > limit {
                        return Err(Error::limit(&"a header is larger than the limit").at(at));
                    }
                    wanted = len;
                }
            }
        };
        (self.floor, self.declared_end) = (at + len as u64, at + chunk.size.max(len as u64));
        if chunk.kind != Kind::Other {
            self.note(self.floor)?;
        }
        self.note(self.declared_end)
    }

    /// Takes in the fields of a chunk. Nothing changes unless all of them are there.
    fn take(
        &mut self,
        chunk: Chunk,
        at: u64,
        base: u64,
        bytes: &mut FieldReader<'_>,
        file_map: &mut FileMap,
        out: &mut Unpacked,
    ) -> Result<(), Fault> {
        let position = |offset: &[u8]| base + u64::from(big_endian(offset));
        match chunk.kind {
            Kind::Properties => {
                let fields = bytes.take(40)?;
                file_map.duration = big_endian(&fields[20..24]);
                self.first_index = position(&fields[28..32]);
                self.first_data = position(&fields[32..36]);
            }
            Kind::Content => file_map.add_content(tags::content(bytes, 2)?)?,
            Kind::Media => {
                if let Some(why) = file_map.declare(&MediaProperties::parse(bytes)?)? {
                    self.left_out.get_or_insert(why.at(at));
                    self.report(out, |out, _| out.push(UnpackedEvent::Notice(why.at(at))))?;
                }
            }
            Kind::Data => {
                let next = position(&bytes.take(8)?[4..]);
                let (start, end) = (at + DATA_HEADER as u64, at + chunk.size);
                if file_map.extents.len() < MAX_EXTENTS {
                    let (first, limit) = (PacketHeader::parse(bytes.rest()), u64::MAX);
                    let extent = Extent { start, end, limit, next, first, starts_run: false };
                    file_map.extents.push(extent)?;
                }
                for candidate in [next, self.first_data, self.first_index] {
                    self.note(candidate)?;
                }
            }
            Kind::Index => {
                let fields = bytes.take(INDEX_HEADER - CHUNK_HEADER)?;
                self.note(position(&fields[6..]))?;
                self.records = (big_endian(&fields[4..6]) as u16, big_endian(&fields[..4]));
            }
            Kind::File | Kind::Other => {}
        }
        Ok(())
    }

    /// Reads what is left of an INDX chunk. Many declare a size that leaves out the records.
    fn read_records<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &mut FileMap,
    ) -> Result<()> {
        while let (number, left @ 1..) = self.records {
            scan::go_to(input, self.floor)?;
            let record = input.peek(INDEX_RECORD)?.first_chunk::<INDEX_RECORD>();
            let Some(record @ [0, 0, ..]) = record else { break };
            let (time, offset) = (big_endian(&record[2..6]), big_endian(&record[6..10]));
            let has_room =
                file_map.index.len() < file_map.options.limits.packet_bytes / INDEX_RECORD;
            if file_map.options.read_index && has_room {
                file_map.index.push(IndexEntry { number, time, offset })?;
            }
            (self.records.1, self.floor) = (left - 1, self.floor + INDEX_RECORD as u64);
        }
        if self.floor > self.declared_end {
            self.note(self.floor)?;
            self.declared_end = self.floor;
        }
        self.records = (0, 0);
        Ok(())
    }
}

fn cut_headers(error: Error) -> Error {
    if error.kind() == ErrorKind::Eof { CUT } else { error }
}

/// Reads the header of a bare `.ra` file. Its audio follows without packets or timestamps.
fn bare_header<S: Source>(input: &mut InputBuffer<S>, file_map: &mut FileMap) -> Result<()> {
    let base = input.start();
    let mut wanted = CHUNK_HEADER;
    loop {
        match take_bare_header(&mut FieldReader::new(input.fill(wanted)?, 0), base, file_map) {
            Err(Fault::Short(len)) => wanted = len,
            done => return Ok(done?),
        }
    }
}

fn take_bare_header(
    bytes: &mut FieldReader<'_>,
    base: u64,
    file_map: &mut FileMap,
) -> Result<(), Fault> {
    let header = AudioHeader::parse(bytes)?;
    let texts = tags::content(bytes, 1)?;
    // Version 3 may have more fields, which only its length tells of.
    let start = base + bytes.offset().max(if header.version == 3 { header.len } else { 0 }) as u64;
    let time_base = TimeBase::new(1, header.rate.into()).unwrap_or(TimeBase::MILLISECONDS);
    let description = TypeSpecific::audio(&header, &[], time_base, file_map.heap())?;
    let packet = match description.coding {
        // The frames of 14.4 are passed on a second at a time.
        _ if header.tag == b"lpcJ" => 50 * FRAME_14_4,
        Coding::Audio(format) if !matches!(format.packing, Packing::Counted) => header.row_len,
        _ => 0,
    };
    if packet == 0 {
        return Err(Error::malformed(&"the header gives no size for the blocks of audio").into());
    }
    let is_whole = (header.data_len as usize).checked_rem(header.row_len) == Some(0);
    let end = if is_whole { start + u64::from(header.data_len) } else { u64::MAX };
    file_map.add_content(texts)?;
    file_map.extents.reserve(1)?;
    let properties =
        StreamProperties { coding: description.coding, alternative: false, seems_empty: false };
    file_map.add_stream(description, properties)?;
    file_map.bare_packet = Some(packet);
    let extent = Extent { start, end, limit: u64::MAX, next: 0, first: None, starts_run: true };
    Ok(file_map.extents.push(extent)?)
}
