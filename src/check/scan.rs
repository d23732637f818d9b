//! Cuts the input into units and runs the parsers of `syntax` on them. It judges only what keeps it from reading on.

use super::frames::{FrameFacts, FrameTimes, stored_len};
use super::patient::Patient;
use super::{Coded, CodedField, Unit, UnitKind};
use crate::demux::SyncpointTime;
use crate::io::InputBuffer;
use crate::syntax::codes::flag;
use crate::syntax::frame::FrameHeader;
use crate::syntax::index::Index;
use crate::syntax::info::InfoCoding;
use crate::syntax::main_header::MainHeader;
use crate::syntax::packet::{self, LEAD, MAX_UNCHECKED, PacketHeader, find_startcode};
use crate::syntax::stream_header::StreamHeader;
use crate::syntax::syncpoint::Syncpoint;
use crate::syntax::{Cursor, FILE_ID, Fault, Trace};
use crate::{Error, ErrorKind, Info, ReadOptions, Result, SideData, Source};

/// How much is searched for a startcode at a time.
const SEARCH: usize = 4096;
/// How far into a doubtful frame a startcode is looked for.
const LOOK_AHEAD: u64 = 1 << 20;

const CUT_PACKET: Error = Error::new(ErrorKind::Eof, &"the file ends inside a packet");
const CUT_FRAME: Error = Error::new(ErrorKind::Eof, &"the file ends inside a frame");
const OVERRUN: Error = Error::malformed(&"a frame or packet runs over a startcode");
const NO_MAIN: Error =
    Error::new(ErrorKind::NoHeaders, &"no readable main header comes before this");

/// What a unit holds.
pub(super) enum Content<'a> {
    Main(&'a MainHeader),
    Stream(StreamHeader),
    Info(Info),
    Syncpoint(Syncpoint, SyncpointTime),
    Index(Index),
    Frame(FrameFacts),
    /// The file id, or an unknown packet.
    Opaque,
    Unreadable(Error),
}

pub(super) trait Observer {
    /// A unit starts. `body` is a packet's, and its checksum is right.
    fn begin(&mut self, unit: Unit, body: &[u8]);
    fn field(&mut self, field: CodedField<'_>);
    fn end(&mut self, unit: Unit, content: Content<'_>);
    fn skipped(&mut self, offset: u64, len: u64, cause: Error);
}

/// Passes a parser's fields on, with the file's offsets.
struct AtFileOffset<'a, O>(&'a mut O, u64);

impl<O: Observer> Trace for AtFileOffset<'_, O> {
    fn field(&mut self, name: &'static str, offset: usize, raw: &[u8], value: Coded<'_>) {
        self.0.field(CodedField { name, offset: self.1 + offset as u64, raw, value });
    }
}

fn traced<'a, O: Observer>(
    bytes: &'a [u8],
    offset: u64,
    observer: &'a mut O,
) -> Cursor<'a, AtFileOffset<'a, O>> {
    Cursor::traced(bytes, AtFileOffset(observer, offset))
}

/// Whether `error` is a fault of the file, after which the scan goes on. Any other error ends it.
fn is_fault(error: &Error) -> bool {
    error.is_damage() || error.kind() == ErrorKind::Eof
}

/// What the units so far say of those to come.
#[derive(Default)]
struct ScanState {
    /// The first readable main header. Copies do not replace it.
    main: Option<MainHeader>,
    times: FrameTimes,
    last_packet: Option<Unit>,
}

pub(super) struct UnitScanner<S> {
    input: InputBuffer<Patient<S>>,
    options: ReadOptions,
    context: ScanState,
    side_data: SideData,
}

impl<S: Source> UnitScanner<S> {
    pub fn open(source: S, options: &ReadOptions) -> Result<Self> {
        let mut input = InputBuffer::new(Patient(source), options.heap);
        input.open()?;
        Ok(Self {
            input,
            options: *options,
            context: ScanState::default(),
            side_data: SideData::new(options.heap),
        })
    }

    pub fn position(&self) -> u64 {
        self.input.position()
    }

    /// Reads one unit or passes over one stretch of damage. It gives `false` at the end.
    pub fn step(&mut self, observer: &mut impl Observer) -> Result<bool> {
        let offset = self.position();
        let Some(&first) = self.input.peek(1)?.first() else { return Ok(false) };
        let result = if first == FILE_ID[0] && self.input.peek(FILE_ID.len())?.starts_with(FILE_ID)
        {
            self.file_id(observer);
            Ok(())
        } else if first == LEAD {
            self.packet(observer)
        } else {
            self.frame(observer)
        };
        match result {
            Err(cause) if is_fault(&cause) => self.recover(offset, cause, observer)?,
            result => result?,
        }
        Ok(true)
    }

    /// Goes from the bad unit at `offset` to the next startcode that can be used.
    fn recover(
        &mut self,
        offset: u64,
        mut cause: Error,
        observer: &mut impl Observer,
    ) -> Result<()> {
        if self.position() == offset {
            self.input.consume(1);
        }
        let has_main = self.context.main.is_some();
        let wanted = |code| code == packet::MAIN || (has_main && packet::is_known(code));
        loop {
            let window = self.input.peek(SEARCH)?;
            let (found, len) = (find_startcode(window, wanted), window.len());
            if found.is_some() && cause.kind() == ErrorKind::Eof {
                cause = OVERRUN;
            }
            if found.is_some() || len < SEARCH {
                self.input.consume(found.unwrap_or(len));
                break;
            }
            // A startcode may straddle the end of the window.
            self.input.consume(len - 7);
        }
        self.context.times.lose();
        observer.skipped(offset, self.position() - offset, cause);
        Ok(())
    }

    fn file_id(&mut self, observer: &mut impl Observer) {
        let unit =
            Unit { kind: UnitKind::FileId, offset: self.position(), len: FILE_ID.len() as u64 };
        self.input.consume(FILE_ID.len());
        self.context = ScanState::default();
        observer.begin(unit, &[]);
        observer.end(unit, Content::Opaque);
    }

    fn packet(&mut self, observer: &mut impl Observer) -> Result<()> {
        let offset = self.position();
        let (header, _) = parse_header(&mut self.input, CUT_PACKET, PacketHeader::parse)?;
        let kind = match header.startcode {
            packet::MAIN => UnitKind::MainHeader,
            packet::STREAM => UnitKind::StreamHeader,
            packet::INFO => UnitKind::Info,
            packet::SYNCPOINT => UnitKind::Syncpoint,
            packet::INDEX => UnitKind::Index,
            _ => UnitKind::Unknown,
        };
        let unit = Unit { kind, offset, len: header.total_len() };
        if header.forward_ptr > self.options.limits.packet_bytes as u64 {
            return Err(Error::limit(&"a packet is larger than the limit"));
        }
        let len = usize::try_from(unit.len).map_err(|_| Error::OUT_OF_MEMORY)?;
        let window = self.input.peek(len)?;
        let bytes = &window[..len.min(window.len())];
        let body = match if bytes.len() < len { Err(CUT_PACKET) } else { header.body(bytes) } {
            Ok(body) => body,
            Err(cause) => {
                // A long packet's header has a checksum that proves its length, so its body is skipped. Searching that
                // for startcodes would take quadratic time on nested packets.
                let vouched = if header.forward_ptr > MAX_UNCHECKED { bytes.len() } else { 0 };
                self.input.consume(vouched);
                return Err(cause);
            }
        };
        observer.begin(unit, body);
        PacketHeader::parse(&mut traced(bytes, offset, observer))?;
        let mut copy = None;
        let cursor = &mut traced(body, offset + header.len as u64, observer);
        let content = match self.context.parse_body(unit, cursor, &self.options, &mut copy) {
            Err(cause) if is_fault(&cause) => Content::Unreadable(cause),
            content => content?,
        };
        traced(&bytes[len - 4..], unit.end() - 4, observer).u("checksum", 4)?;
        observer.end(unit, content);
        self.input.consume(len);
        Ok(())
    }

    fn frame(&mut self, observer: &mut impl Observer) -> Result<()> {
        let offset = self.position();
        let main = self.context.main.as_ref().ok_or(NO_MAIN)?;
        let (header, header_len) = parse_header(&mut self.input, CUT_FRAME, |cursor| {
            FrameHeader::parse(cursor, &main.codes)
        })?;
        let stored = stored_len(&header, main)?;
        let unit =
            Unit { kind: UnitKind::Frame, offset, len: stored.saturating_add(header_len as u64) };

        // Damage and a writer that ignores max_distance look alike, but only damage runs over a startcode.
        let (startcode, max_distance) = (self.context.last_packet, u64::from(main.max_distance));
        let is_alone =
            startcode.is_some_and(|unit| unit.kind == UnitKind::Syncpoint && unit.end() == offset);
        let is_doubtful = match is_alone {
            true => header.size > 2 * max_distance && !header.has(flag::CHECKSUM),
            false => unit.end() - startcode.map_or(0, |unit| unit.offset) > max_distance,
        };
        if is_doubtful && !main.is_pipe() {
            let len = unit.len.min(LOOK_AHEAD) as usize;
            let window = self.input.peek(len)?;
            if find_startcode(&window[..len.min(window.len())], packet::is_known).is_some() {
                return Err(OVERRUN);
            }
        }
        if header.size > self.options.limits.frame_bytes as u64 {
            return Err(Error::limit(&"a frame is larger than the limit"));
        }

        observer.begin(unit, &[]);
        FrameHeader::parse(&mut traced(self.input.window(), offset, observer), &main.codes)?;
        self.input.consume(header_len);
        let mut side_len = Ok(0);
        if header.has(flag::SIDE_DATA) && main.version >= 4 {
            let len = stored.min(self.options.limits.packet_bytes as u64) as usize;
            let window = self.input.peek(len)?;
            let cursor =
                &mut traced(&window[..len.min(window.len())], offset + header_len as u64, observer);
            self.side_data.clear();
            let parsed =
                info_coding(main, &self.options).parse_side_data(cursor, &mut self.side_data);
            side_len = parsed.map(|()| cursor.offset() as u64);
        }
        let content = match self.input.skip_to(unit.end()).and(side_len) {
            Ok(side_len) => Content::Frame(self.context.times.frame(
                header,
                offset,
                header.size - side_len,
                self.options.heap,
            )?),
            Err(cause) if cause.kind() == ErrorKind::Eof => {
                self.input.consume(self.input.window().len());
                Content::Unreadable(CUT_FRAME)
            }
            Err(cause) if cause.is_damage() => {
                self.context.times.lose();
                Content::Unreadable(cause)
            }
            Err(failure) => return Err(failure),
        };
        observer.end(unit, content);
        Ok(())
    }
}

/// Runs `parse` on the window, which grows until that is enough, and gives the header and its length.
fn parse_header<T>(
    input: &mut InputBuffer<impl Source>,
    cut: Error,
    parse: impl Fn(&mut Cursor<'_>) -> Result<T, Fault>,
) -> Result<(T, usize)> {
    loop {
        let mut cursor = Cursor::new(input.window());
        match parse(&mut cursor) {
            Ok(header) => return Ok((header, cursor.offset())),
            Err(Fault::Bad(error)) => return Err(error),
            Err(Fault::Short(len)) if input.peek(len)?.len() < len => return Err(cut),
            Err(Fault::Short(_)) => {}
        }
    }
}

fn info_coding<'a>(main: &'a MainHeader, options: &ReadOptions) -> InfoCoding<'a> {
    InfoCoding {
        time_bases: &main.time_bases,
        unsigned_chapter_id: options.unsigned_chapter_id,
        max_fields: options.limits.info_fields,
    }
}

impl ScanState {
    /// Parses a packet's body. A main header that is not the first is stored in `copy`, so that the result can borrow
    /// it.
    fn parse_body<'a>(
        &'a mut self,
        unit: Unit,
        cursor: &mut Cursor<'_, impl Trace>,
        options: &ReadOptions,
        copy: &'a mut Option<MainHeader>,
    ) -> Result<Content<'a>> {
        let heap = options.heap;
        self.last_packet = Some(unit);
        if unit.kind == UnitKind::MainHeader {
            let header = MainHeader::parse(cursor, heap)?;
            if header.stream_count > options.limits.streams as u64 {
                return Err(Error::limit(&"there are more streams than the limit"));
            }
            let place = if self.main.is_none() { &mut self.main } else { copy };
            return Ok(Content::Main(place.insert(header)));
        }
        if unit.kind == UnitKind::Unknown {
            cursor.reserved(0)?;
            return Ok(Content::Opaque);
        }
        let main = self.main.as_ref().ok_or(NO_MAIN)?;
        Ok(match unit.kind {
            UnitKind::StreamHeader => {
                let header = StreamHeader::parse(cursor, &main.time_bases, heap)?;
                if header.id < main.stream_count {
                    self.times.add_stream(&header);
                }
                Content::Stream(header)
            }
            UnitKind::Syncpoint => {
                let syncpoint =
                    Syncpoint::parse(cursor, main).inspect_err(|_| self.times.lose())?;
                let time = SyncpointTime::of(&syncpoint, main);
                self.times.syncpoint(time);
                Content::Syncpoint(syncpoint, time)
            }
            UnitKind::Index => {
                // An index takes at least a byte for each stream, so its length bounds the lists that are allocated,
                // whatever `stream_count` claims.
                let streams = cursor.remaining().min(main.stream_count as usize);
                Content::Index(Index::parse(cursor, &main.time_bases, streams, heap)?)
            }
            _ => Content::Info(info_coding(main, options).parse(cursor, heap)?),
        })
    }
}
