//! Finding an intact copy of the headers, and the index.
//!
//! The input is searched from its start. A syncpoint before any usable headers shows that the first copy is lost:
//! a seekable input is then probed at each power of two, and last from its end backwards.

use super::header_set::HeaderSet;
use super::packets::{self, find_restart};
use crate::io::InputBuffer;
use crate::syntax::index::Index;
use crate::syntax::packet::{self, PacketHeader};
use crate::syntax::{Cursor, FILE_ID};
use crate::{Error, ErrorKind, ReadOptions, Result, Source, Timestamp};

const NO_HEADERS: Error = Error::new(ErrorKind::NoHeaders, &"no NUT headers were found");
const INCOMPLETE: Error = Error::new(ErrorKind::StreamHeaders, &"a stream header is missing");
const CUT: Error = Error::new(ErrorKind::Eof, &"the input ends inside its headers");
/// How far before the index, or the end, the search for the closing headers first looks.
const FIRST_STEP_BACK: u64 = 16 << 10;
/// An index at the front of a pipe tells only the duration, and is skipped if it is larger than this.
const LARGEST_PIPED_INDEX: u64 = 256 << 10;
/// An index does not list the frames after its last syncpoint. This much before it is read with it, so that a seek
/// need not jump there for them.
const BEFORE_INDEX: u64 = 48 << 10;
/// The index of a short file is expected within this distance of the end.
const SHORT_INDEX: u64 = 16 << 10;

/// Whether `bytes`, the first of a file, look like NUT: the file id, or a main header after junk.
pub fn probe(bytes: &[u8]) -> bool {
    bytes.starts_with(FILE_ID)
        || packet::find_startcode(bytes, |code| code == packet::MAIN).is_some()
}

#[derive(Clone, Copy)]
enum Search {
    FromStart,
    /// From this power of two to the first startcode.
    Power(u64),
    /// The twelve bytes at the end, which tell where the index starts.
    Trailer,
    /// The `len` bytes before `end`.
    Backward {
        end: u64,
        len: u64,
    },
}

#[derive(Clone, Copy)]
enum Stage {
    Search,
    Collect,
    IndexPointer,
    Index { position: u64 },
    Rewind,
}

/// What opening a file yields.
pub struct Opened {
    pub set: HeaderSet,
    /// The position that the index counts from.
    pub base: u64,
    /// Where frames, or the damage before them, start.
    pub data_start: u64,
    /// What was passed over before `data_start`: its end, and why.
    pub skipped: Option<(u64, Error)>,
    pub index: Option<Index>,
    pub max_pts: Option<Timestamp>,
}

pub struct Opening {
    stage: Stage,
    search: Search,
    /// Where the next search or packet starts.
    next: u64,
    /// The copy being read, with its position.
    set: Option<(HeaderSet, u64)>,
    /// A copy whose streams are whole and whose info may not be, with its position and that of the damage.
    second_best: Option<(HeaderSet, u64, u64)>,
    first_main: Option<u64>,
    first_syncpoint: Option<u64>,
    /// Why the first copy was not used.
    cause: Option<Error>,
    index: Option<Index>,
    max_pts: Option<Timestamp>,
}

impl Opening {
    pub fn new(start: u64) -> Self {
        Self {
            stage: Stage::Search,
            search: Search::FromStart,
            next: start,
            set: None,
            second_best: None,
            first_main: None,
            first_syncpoint: None,
            cause: None,
            index: None,
            max_pts: None,
        }
    }

    /// Reads until a copy of the headers is chosen and the index has been tried. [`Self::finish`] follows.
    pub fn run<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        options: &ReadOptions,
    ) -> Result<&HeaderSet> {
        input.open()?;
        loop {
            match self.stage {
                Stage::Search => self.search(input)?,
                Stage::Collect => self.collect(input, options)?,
                Stage::IndexPointer | Stage::Index { .. } => {
                    match self.load_index(input, options) {
                        // A source that cannot jump to the index may still give every frame.
                        Err(error) if error == Error::SEEK_FAILED => self.stage = Stage::Rewind,
                        Err(error)
                            if matches!(
                                error.kind(),
                                ErrorKind::Again | ErrorKind::OutOfMemory | ErrorKind::Io
                            ) =>
                        {
                            return Err(error);
                        }
                        Err(_) => self.stage = Stage::Rewind,
                        Ok(()) => {}
                    }
                }
                Stage::Rewind => return self.set.as_ref().map(|(set, _)| set).ok_or(NO_HEADERS),
            }
        }
    }

    fn search<S: Source>(&mut self, input: &mut InputBuffer<S>) -> Result<()> {
        let size = input.size().unwrap_or(u64::MAX);
        let (began, end) = match self.search {
            Search::FromStart => (input.start(), u64::MAX),
            Search::Power(power) => {
                (self.next, input.start().saturating_add(power.saturating_mul(2)).min(size))
            }
            Search::Backward { end, .. } => (self.next, end),
            Search::Trailer => {
                let end = index_position(input)?.unwrap_or(size);
                self.search_backward(input, end, FIRST_STEP_BACK);
                return Ok(());
            }
        };
        go_to(input, self.next)?;
        let found = find_restart(input, began, end).map_err(|error| self.probing(input, error));
        self.next = input.position();
        match (found, self.search) {
            (Ok(Some(packet::MAIN)), _) => {
                self.first_main.get_or_insert(self.next);
                self.stage = Stage::Collect;
            }
            (Ok(Some(_)), Search::FromStart) => {
                input.keep_from(Some(*self.first_syncpoint.get_or_insert(self.next)));
                self.next += 1;
                if input.is_seekable() {
                    input.keep_from(None);
                    self.probe_power(input, (self.next - input.start()).next_power_of_two());
                }
            }
            (Ok(Some(_)), Search::Backward { .. }) => self.next += 1,
            (Err(error), _) if error.kind() != ErrorKind::Eof => return Err(error),
            (_, Search::Power(power)) => self.probe_power(input, power.saturating_mul(2)),
            (_, Search::Backward { end, len })
                if end - len > input.start() && self.second_best.is_none() =>
            {
                self.search_backward(input, end - len, len.saturating_mul(2));
            }
            _ => {
                let is_cut = packet::startcode_at(input.window()) == Some(packet::MAIN);
                let cause = self.cause.unwrap_or(if is_cut { CUT } else { NO_HEADERS });
                let (set, position, end) = self.second_best.take().ok_or(cause)?;
                (self.set, self.next, self.stage) =
                    (Some((set, position)), end, Stage::IndexPointer);
            }
        }
        Ok(())
    }

    fn probing<S: Source>(&self, input: &InputBuffer<S>, error: Error) -> Error {
        match self.search {
            Search::FromStart => error,
            _ => input.without_waiting(error),
        }
    }

    fn probe_power<S: Source>(&mut self, input: &InputBuffer<S>, power: u64) {
        let position = input.start().saturating_add(power);
        self.search =
            if Some(position) < input.size() { Search::Power(power) } else { Search::Trailer };
        self.next = self.next.max(position);
    }

    fn search_backward<S: Source>(&mut self, input: &InputBuffer<S>, end: u64, len: u64) {
        let len = len.min(end.saturating_sub(input.start()));
        (self.search, self.next) = (Search::Backward { end, len }, end - len);
    }

    /// Reads one packet of a copy, or settles what becomes of the copy.
    fn collect<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        options: &ReadOptions,
    ) -> Result<()> {
        let outcome = self.add_packet(input, options).map_err(|error| self.probing(input, error));
        let complete = self.set.as_ref().is_some_and(|(set, _)| set.is_complete());
        let cause = match outcome {
            Ok(true) => return Ok(()),
            Ok(false) if complete => None,
            Ok(false) => Some(INCOMPLETE),
            Err(error) => match error.kind() {
                ErrorKind::Eof if packets::has_later_startcode(input) => Some(INCOMPLETE),
                ErrorKind::Eof if complete && !self.is_cut_in_first_info(input) => None,
                ErrorKind::Eof if !matches!(self.search, Search::FromStart) => Some(INCOMPLETE),
                ErrorKind::Eof => return Err(self.cause.unwrap_or(CUT)),
                // The packet's checksum is right, so every other copy would fail in the same way.
                ErrorKind::BadVersion | ErrorKind::LimitExceeded => return Err(error.at(self.next)),
                _ if error.is_damage() => Some(error),
                _ => return Err(error),
            },
        };
        // A pipe cannot look for a better copy without losing frames.
        let Some(cause) = cause.filter(|_| !complete || input.is_seekable()) else {
            self.stage = Stage::IndexPointer;
            return Ok(());
        };
        self.cause.get_or_insert(cause.at(self.next));
        let failed = self.set.take();
        let resume = if failed.is_some() { self.next } else { self.next + 1 };
        if let Some((set, position)) = failed.filter(|_| complete && self.second_best.is_none()) {
            self.second_best = Some((set, position, self.next));
        }
        // The search goes on after a long packet even if it is false, or its bytes could be summed again and again.
        let read_to = self.next + packets::long_packet_len(input);
        (self.next, self.stage) = (resume.max(read_to), Stage::Search);
        Ok(())
    }

    /// Whether the input ends within an info packet of its first headers, which would be lost if it then grew.
    fn is_cut_in_first_info<S: Source>(&self, input: &InputBuffer<S>) -> bool {
        self.first_syncpoint.is_none()
            && input.window().starts_with(&packet::INFO.to_be_bytes()[..2])
    }

    /// Takes in the packet at `next`. It returns false if the copy ends there.
    fn add_packet<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        options: &ReadOptions,
    ) -> Result<bool> {
        input.skip_to(self.next)?;
        if input.fill(1)?[0] != packet::LEAD {
            return match packets::is_file_id(input, 0)? {
                true => Ok(false),
                false => Err(Error::malformed(&"the headers are not followed by a syncpoint")),
            };
        }
        match packet::startcode_at(input.fill(8)?) {
            Some(packet::SYNCPOINT) => return Ok(false),
            Some(packet::MAIN) if self.set.is_some() => return Ok(false),
            _ => {}
        }
        let header = packets::verified_header(input, 0)?;
        let wants_index = input.is_seekable() || header.forward_ptr <= LARGEST_PIPED_INDEX;
        match (header.startcode, &mut self.set) {
            (_, None) => {
                let (body, checksum) = packets::body(input, &header, &options.limits)?;
                self.set = Some((HeaderSet::new(body, checksum, options)?, self.next));
            }
            (packet::STREAM, Some((set, _))) => {
                set.add_stream(packets::body(input, &header, &options.limits)?.0)?
            }
            (packet::INFO, Some((set, _))) => {
                let (body, checksum) = packets::body(input, &header, &options.limits)?;
                set.add_info(body, checksum, options)?;
            }
            (packet::INDEX, _) if options.read_index && wants_index => {
                match self.read_index(input, &header, options) {
                    Err(error) if !error.is_damage() => return Err(error),
                    _ => {}
                }
            }
            _ => {}
        }
        self.next += header.total_len();
        Ok(true)
    }

    fn load_index<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        options: &ReadOptions,
    ) -> Result<()> {
        let wanted = options.read_index && self.index.is_none();
        self.stage = match (self.stage, input.size().filter(|_| wanted)) {
            (Stage::IndexPointer, Some(size)) => {
                self.hold_from(input, size.saturating_sub(BEFORE_INDEX + SHORT_INDEX), size)?;
                index_position(input)?.map_or(Stage::Rewind, |position| Stage::Index { position })
            }
            (Stage::Index { position }, Some(size)) => {
                if input.position() != position && !input.holds(position) {
                    self.hold_from(input, position.saturating_sub(BEFORE_INDEX), position)?;
                }
                go_to(input, position)?;
                let startcode = input
                    .fill(8)
                    .map(packet::startcode_at)
                    .map_err(|e| input.without_waiting(e))?;
                if startcode == Some(packet::INDEX) {
                    let header =
                        packets::verified_header(input, 0).map_err(|e| input.without_waiting(e))?;
                    if header.total_len() == size - position {
                        self.read_index(input, &header, options)?;
                    }
                }
                Stage::Rewind
            }
            _ => Stage::Rewind,
        };
        Ok(())
    }

    /// Has the input keep the frames from `from` up to `to` in its buffer, if coming back would be costly.
    fn hold_from<S: Source>(&self, input: &mut InputBuffer<S>, from: u64, to: u64) -> Result<()> {
        // A source with a buffer of its own is likely to hold all of a short file.
        let is_held_anyway = from <= self.next && input.source().has_cheap_reads();
        if is_held_anyway || !input.source().has_costly_seeks() {
            return Ok(());
        }
        let from = from.max(self.next).min(to);
        go_to(input, from)?;
        input.keep_from(Some(from));
        input.fill((to - from) as usize).map(drop).map_err(|error| input.without_waiting(error))
    }

    /// Parses the index that starts the window, and keeps it unless it plainly belongs to another file.
    fn read_index<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        header: &PacketHeader,
        options: &ReadOptions,
    ) -> Result<()> {
        let Some((set, _)) = self.set.as_ref().filter(|(set, _)| set.is_complete()) else {
            return Ok(());
        };
        let (size, base) = (input.size(), self.base(input));
        let mut cursor = Cursor::new(packets::body(input, header, &options.limits)?.0);
        let bases = &set.layout.main.time_bases;
        let Some(size) = size else {
            self.max_pts = Some(cursor.t("max_pts", bases)?);
            return Ok(());
        };
        let index = Index::parse(&mut cursor, bases, set.streams.len(), options.heap)?;
        let mut last_keys =
            index.keys.iter().zip(set.streams.iter()).map(|(keys, s)| (keys.last(), s.time_base));
        if index.syncpoints.last().is_none_or(|&last| base + last < size)
            && last_keys.all(|(key, base)| key.is_none_or(|key| base.at(key.pts) <= index.max_pts))
        {
            (self.max_pts, self.index) = (Some(index.max_pts), Some(index));
        }
        Ok(())
    }

    /// The position of the file id, or where it is likely to have been.
    fn base<S: Source>(&self, input: &InputBuffer<S>) -> u64 {
        match (self.first_main, self.first_syncpoint) {
            (Some(main), None) => main.saturating_sub(FILE_ID.len() as u64),
            (Some(main), Some(syncpoint)) if main < syncpoint => {
                main.saturating_sub(FILE_ID.len() as u64)
            }
            _ => input.start(),
        }
    }

    /// Returns what was read. An input that cannot seek is moved to the first frames.
    pub fn finish<S: Source>(&mut self, input: &mut InputBuffer<S>) -> Result<Opened> {
        let (set, position) = self.set.as_mut().ok_or(NO_HEADERS)?;
        set.settle_info()?;
        let position = *position;
        let data_start = match self.first_syncpoint {
            Some(syncpoint) if syncpoint >= input.earliest() => syncpoint,
            _ => self.next,
        };
        match if input.is_seekable() { Ok(()) } else { go_to(input, data_start) } {
            Err(error) if error.kind() != ErrorKind::Eof => return Err(error),
            _ => input.keep_from(None),
        }
        let skipped = match self.first_syncpoint {
            Some(_) => {
                Some((data_start, Error::new(ErrorKind::NoHeaders, &"the first headers are lost")))
            }
            None => Some((
                position.saturating_sub(FILE_ID.len() as u64),
                Error::malformed(&"junk before the file id"),
            )),
        };
        let skipped = skipped
            .filter(|(end, _)| *end > input.start())
            .map(|(end, why)| (end, self.cause.unwrap_or(why)));
        let (base, (set, _)) = (self.base(input), self.set.take().ok_or(NO_HEADERS)?);
        Ok(Opened {
            set,
            base,
            data_start,
            skipped,
            index: self.index.take(),
            max_pts: self.max_pts,
        })
    }
}

fn go_to<S: Source>(input: &mut InputBuffer<S>, position: u64) -> Result<()> {
    match position.cmp(&input.position()) {
        std::cmp::Ordering::Equal => Ok(()),
        std::cmp::Ordering::Greater if !input.is_seekable() => input.skip_to(position),
        _ => input.seek_to(position),
    }
}

/// Where the last twelve bytes of a seekable input say that the index starts, if that is possible.
fn index_position<S: Source>(input: &mut InputBuffer<S>) -> Result<Option<u64>> {
    let size = input.size().unwrap_or(0);
    go_to(input, size.saturating_sub(12))?;
    let len = input.peek(8)?.first_chunk().map(|bytes| u64::from_be_bytes(*bytes));
    Ok(len
        .filter(|&len| len >= 23)
        .and_then(|len| size.checked_sub(len))
        .filter(|&at| at > input.start()))
}
