//! The reader. It takes one whole unit at a time, and after damage goes on at the next startcode.

use super::headers::{self, INVALID, KEY, MainHeader, SIZE_MSB};
use super::{info, packet};
use crate::demux::parse_at;
use crate::formats::fuse::Fuse;
use crate::io::Input;
use crate::mem::sort_by_key;
use crate::syntax::FILE_ID;
use crate::syntax::checksum::crc;
use crate::syntax::packet::{
    INFO, LEAD, MAIN, STREAM, SYNCPOINT, find_startcode, is_known, startcode_at,
};
use crate::{
    Buf, Class, DamageLog, Demux, DtsQueue, Error, ErrorKind, Event, Frame, Info, Message,
    ReadOptions, Result, Source, Stream, TimeBase, Timestamp,
};

/// Inside a packet that failed its checksum, longer packets are not tried, so that time stays linear.
const MAX_RETRIED: usize = 4096;
/// The draft sets no bound; this is today's.
const MAX_RESERVED: u64 = 255;
/// An info packet is given once for each stream that it names. All that may be this many times the input so far.
const MAX_INFO_GROWTH: u64 = 8;

struct Track {
    /// Its place among the streams delivered, unless it is left out.
    stream: Option<usize>,
    base: TimeBase,
    shift: u32,
    /// The latest pts, and how many sync points came before that frame.
    last: (u64, u64),
    dts: DtsQueue,
    /// How many losses came before its latest frame.
    losses: u64,
}

/// Reads a file in the syntax of the 2004 draft, from start to end.
pub struct DraftReader<S: Source> {
    input: Input<S>,
    options: ReadOptions,
    main: Option<MainHeader>,
    tracks: Buf<Track>,
    streams: Buf<Stream>,
    info: Buf<Info>,
    /// The fields in `info`, with one more for each packet.
    info_fields: usize,
    /// The bytes of the info packets so far, once for each stream.
    info_bytes: u64,
    /// The spans of time without an id so far.
    spans: i64,
    /// A mid-stream packet, and the streams for which it has yet to be announced.
    latest: Option<(Info, Buf<u64>)>,
    /// The CRCs of the packets of the headers, to know their repeats.
    known: Buf<u32>,
    ready: bool,
    /// What has been left out, until the caller is told.
    left_out: Option<Message>,
    fuse: Fuse,
    sync: Timestamp,
    syncs: u64,
    /// The position of the latest startcode, and whether a frame has come since.
    startcode: (u64, bool),
    /// Where and why the way was lost. Frames are not trusted until the next sync point.
    lost: Option<(u64, Error)>,
    losses: u64,
    after_loss: bool,
    /// The end of the furthest packet that failed its checksum.
    failed_to: u64,
    /// The unread bytes of the present frame, which are all in the input's window.
    unread: usize,
    damage: DamageLog,
}

impl<S: Source> DraftReader<S> {
    /// A reader of `source`. Nothing is read yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        Self::from_input(Input::new(source, options.heap), options)
    }

    pub(crate) fn from_input(input: Input<S>, options: ReadOptions) -> Self {
        let heap = options.heap;
        Self {
            input,
            options,
            main: None,
            tracks: Buf::new(heap),
            streams: Buf::new(heap),
            info: Buf::new(heap),
            info_fields: 0,
            info_bytes: 0,
            spans: 0,
            latest: None,
            known: Buf::new(heap),
            ready: false,
            left_out: None,
            fuse: Fuse::default(),
            sync: Timestamp::ZERO,
            syncs: 0,
            startcode: (0, false),
            lost: None,
            losses: 0,
            after_loss: false,
            failed_to: 0,
            unread: 0,
            damage: DamageLog::new(heap),
        }
    }

    fn has_headers(&self) -> bool {
        self.main.as_ref().is_some_and(|main| main.stream_count == self.tracks.len() as u64)
    }

    /// Reads one unit, or passes over damage. Before the headers are whole, frames count as damage.
    fn step(&mut self) -> Result<Option<Event>> {
        if self.lost.is_some() {
            let bytes = self.input.fill(packet::STARTCODE)?;
            let skip =
                find_startcode(bytes, is_known).unwrap_or(bytes.len() + 1 - packet::STARTCODE);
            self.input.consume(skip);
            if skip > 0 {
                return Ok(None);
            }
        }
        let start = self.input.position();
        let is_limit = |error: &Error| error.kind() == ErrorKind::LimitExceeded;
        let error = match self.unit(start) {
            // A wrong length must not hide the rest of the file.
            Err(error) if error.kind() == ErrorKind::Eof => {
                let rest = self.input.window().get(1..).unwrap_or_default();
                find_startcode(rest, is_known).ok_or(error)?;
                Error::malformed(&"a length runs past the end of the file")
            }
            Err(error) if error.is_damage() && (self.ready || !is_limit(&error)) => error,
            result => return result.map_err(|error| error.at(start)),
        };
        self.lost.get_or_insert((start, error.at(start)));
        self.input.consume(1);
        // The caller hears of a limit at once, and may then go on.
        if is_limit(&error) { Err(error.at(start)) } else { Ok(None) }
    }

    fn unit(&mut self, start: u64) -> Result<Option<Event>> {
        if self.input.fill(1)?[0] != LEAD {
            return self.frame(start);
        }
        let ((startcode, value), head_len) = parse_at(&mut self.input, 0, |cursor| {
            Ok((cursor.u("startcode", packet::STARTCODE)?, cursor.bounded_v("value")?))
        })?;
        self.startcode = (start, false);
        if startcode == SYNCPOINT {
            let main = self.main.as_ref().filter(|_| self.ready).ok_or(NO_HEADERS)?;
            (self.sync, self.syncs) = (main.time_base.at(value), self.syncs + 1);
            self.input.consume(head_len);
            return Ok(self.found(start));
        }
        let len = usize::try_from(value).unwrap_or(usize::MAX);
        if !self.ready && self.lost.is_none() && len > self.options.limits.packet_bytes {
            return Err(Error::limit(&"a packet is larger than the limit"));
        }
        if len > self.options.limits.packet_bytes || (start < self.failed_to && len > MAX_RETRIED) {
            return Err(Error::malformed(&"a packet has an impossible length"));
        }
        let body = packet::body(&self.input.fill(len)?[..len]);
        let body = body.inspect_err(|_| self.failed_to = self.failed_to.max(start + value))?;
        let (heap, sum) = (self.options.heap, crc(body));
        self.known.reserve(1)?;
        let is_repeat = self.ready && self.known.binary_search(&sum).is_ok();
        match startcode {
            _ if is_repeat => {}
            MAIN | STREAM if self.ready => {
                return Err(Error::new(
                    ErrorKind::StreamsChanged,
                    &"a file with other headers follows",
                ));
            }
            MAIN => {
                let main = MainHeader::parse(body, heap)?;
                if main.stream_count > self.options.limits.streams as u64 {
                    return Err(Error::limit(&"there are more streams than the limit"));
                }
                self.main = Some(main);
                self.tracks.clear();
                self.streams.clear();
                self.info.clear();
                self.info_fields = 0;
            }
            STREAM => {
                let (id, shift, stream) = headers::parse_stream(body, heap)?;
                self.add_stream(id, shift, stream)?;
            }
            INFO => {
                let (info, streams) = info::parse(body, heap, self.options.limits.info_fields)?;
                self.add_info(info, streams, start, value)?;
            }
            _ => {}
        }
        // An info packet met before whole headers has lost its streams, and may be read again.
        if !self.ready && (startcode != INFO || self.has_headers()) {
            self.known.push(sum)?;
        }
        self.input.consume(len);
        Ok(None)
    }

    /// Ends the damage, if there is any, at `position`.
    fn found(&mut self, position: u64) -> Option<Event> {
        let (from, cause) = self.lost.take()?;
        (self.losses, self.after_loss) = (self.losses + 1, true);
        Some(Event::Damage(self.damage.record(from, position, cause)))
    }

    fn add_stream(&mut self, id: u64, shift: u32, stream: Stream) -> Result<()> {
        if self.main.is_none() || self.has_headers() || id != self.tracks.len() as u64 {
            return Err(Error::new(ErrorKind::StreamHeaders, &"a stream header is out of order"));
        }
        let left_out: Option<Message> = match (stream.class, stream.tag.len()) {
            (Class::Data, _) => Some(&"a stream of a reserved class is left out"),
            (_, 2 | 4) => None,
            _ => Some(&"a stream whose fourcc has neither 2 nor 4 bytes is left out"),
        };
        let place = left_out.is_none().then_some(self.streams.len());
        let dts = DtsQueue::new(self.options.heap, stream.decode_delay);
        self.streams.reserve(1)?;
        self.tracks.push(Track {
            stream: place,
            base: stream.time_base,
            shift,
            last: (0, 0),
            dts,
            losses: 0,
        })?;
        self.left_out = left_out.or(self.left_out);
        if place.is_some() { self.streams.push(stream) } else { Ok(()) }
    }

    /// Takes the packet of `len` bytes at `start` as the latest.
    fn add_info(
        &mut self,
        mut info: Info,
        mut streams: Buf<u64>,
        start: u64,
        len: u64,
    ) -> Result<()> {
        if streams.is_empty() {
            streams.push(ALL_STREAMS)?;
        }
        let room = (start + len).saturating_mul(MAX_INFO_GROWTH).saturating_sub(self.info_bytes);
        let most = (room / len).max(1);
        if streams.len() as u64 > most {
            streams.truncate(most as usize);
            self.left_out = Some(&"an info packet names too many streams, and some are left out");
        }
        self.info_bytes = self.info_bytes.saturating_add(len * streams.len() as u64);
        if info.chapter < 0 {
            self.spans += 1;
            info.chapter = -self.spans;
        }
        self.latest = Some((info, streams));
        Ok(())
    }

    /// Points the latest info packet at the next stream that it names, if there is one.
    fn next_info(&mut self) -> Option<&Info> {
        let (info, streams) = self.latest.as_mut()?;
        info.stream = std::iter::from_fn(|| streams.pop()).find_map(|id| match id {
            ALL_STREAMS => Some(None),
            _ => self.tracks.get(usize::try_from(id).ok()?)?.stream.map(Some),
        })?;
        Some(info)
    }

    fn frame(&mut self, start: u64) -> Result<Option<Event>> {
        let bad = |message| Error::new(ErrorKind::BadFrame, message);
        let main = self.main.as_ref().filter(|_| self.ready).ok_or(NO_HEADERS)?;
        let ((code, id, coded_pts, size_msb), head_len) = parse_at(&mut self.input, 0, |cursor| {
            let code = main.codes[cursor.u("frame_code", 1)? as usize];
            if code.flags & INVALID != 0 || code.reserved > MAX_RESERVED {
                return Err(bad(&"a frame has an invalid code").into());
            }
            let mut field = |is_coded, name| if is_coded { cursor.bounded_v(name) } else { Ok(0) };
            let id =
                field(code.stream_plus1 == 0, "stream_id")? + code.stream_plus1.saturating_sub(1);
            let coded_pts = field(code.delta == 0, "coded_timestamp")?;
            let size_msb = field(code.flags & SIZE_MSB != 0, "data_size_msb")?;
            (0..code.reserved).try_for_each(|_| field(true, "reserved").map(drop))?;
            Ok((code, id, coded_pts, size_msb))
        })?;
        let track = usize::try_from(id).ok().and_then(|id| self.tracks.get_mut(id));
        let track = track.ok_or(bad(&"a frame names a stream that does not exist"))?;

        let last =
            if track.last.1 == self.syncs { track.last.0 } else { self.sync.floor_in(track.base) };
        let mask = (1 << track.shift) - 1;
        let lowest = last.wrapping_sub(mask / 2);
        let pts = match code.delta {
            0 if coded_pts > mask => coded_pts - mask - 1,
            0 => (coded_pts.wrapping_sub(lowest) & mask).wrapping_add(lowest),
            delta => last.wrapping_add_signed(delta),
        };
        if pts > i64::MAX as u64 {
            return Err(bad(&"a frame's timestamp is negative or too large"));
        }
        let len = size_msb.saturating_mul(code.size_mul).saturating_add(code.size_lsb);
        let end = (start + head_len as u64).saturating_add(len);
        if self.startcode.1 && end - self.startcode.0 > main.max_distance {
            return Err(Error::new(ErrorKind::StartcodeDistance, &"frames run past max_distance"));
        }
        let len = i32::try_from(len).map_err(|_| bad(&"a frame has an impossible size"))? as usize;
        if len > self.options.limits.frame_bytes {
            return Err(Error::limit(&"a frame is larger than the limit"));
        }
        self.input.fill(head_len + len)?;
        if std::mem::replace(&mut track.losses, self.losses) != self.losses {
            track.dts.reset();
        }
        let dts = track.dts.push(pts)?;
        self.input.consume(head_len);
        self.damage.passed(end);
        (track.last, self.startcode.1, self.unread) = ((pts, self.syncs), true, len);
        Ok(track.stream.map(|stream| {
            let (key, after_loss) = (code.flags & KEY != 0, std::mem::take(&mut self.after_loss));
            Event::Frame(Frame {
                stream,
                pts,
                dts,
                len,
                position: start,
                key,
                eor: false,
                after_loss,
            })
        }))
    }

    /// Reads until the headers, and the info packets after them, are whole.
    fn find_headers(&mut self) -> Result<()> {
        if self.input.position() == self.input.start()
            && self.input.fill(FILE_ID.len())?.starts_with(FILE_ID)
        {
            self.input.consume(FILE_ID.len());
        }
        loop {
            let heap = self.options.heap;
            while let Some(info) = self.next_info().map(|info| info.copy_to(heap)).transpose()? {
                self.info_fields += 1 + info.fields.len();
                if self.info_fields > self.options.limits.info_fields {
                    return Err(Error::limit(&"there are more info fields than the limit"));
                }
                self.info.push(info)?;
            }
            let next = startcode_at(self.input.peek(packet::STARTCODE)?);
            let is_searching = self.lost.is_some() && !next.is_some_and(is_known);
            if self.has_headers() && next != Some(INFO) && !is_searching {
                return Ok(());
            }
            match self.step() {
                Err(error) if error.kind() == ErrorKind::Eof && self.has_headers() => return Ok(()),
                result => result?,
            };
        }
    }
}

/// Stands in a list of stream ids for a packet that names none.
const ALL_STREAMS: u64 = u64::MAX;
const NO_HEADERS: Error =
    Error::new(ErrorKind::NoHeaders, &"there are no headers of the 2004 draft");

impl<S: Source> Demux for DraftReader<S> {
    fn read_headers(&mut self) -> Result<()> {
        if self.ready {
            return Ok(());
        }
        self.fuse.check()?;
        self.input.open()?;
        let found = self.find_headers().inspect_err(|error| self.fuse.note(error));
        found.map_err(|error| match self.lost {
            Some((_, cause)) if error.kind() == ErrorKind::Eof => cause,
            _ => error,
        })?;
        // If a later copy of the headers served, there are frames before it.
        if let Some((from, _)) = self.lost.filter(|_| self.input.is_seekable()) {
            self.input.seek_to(from + 1)?;
        }
        sort_by_key(&mut self.known, |&item| item);
        (self.latest, self.ready) = (None, true);
        Ok(())
    }

    fn streams(&self) -> &[Stream] {
        if self.ready { &self.streams } else { &[] }
    }

    fn info(&self) -> &[Info] {
        &self.info
    }

    fn next_event(&mut self) -> Result<Event> {
        self.read_headers()?;
        loop {
            self.input.consume(std::mem::take(&mut self.unread));
            if let Some(notice) = self.left_out.take() {
                return Ok(Event::Notice(Error::new(ErrorKind::Unsupported, notice)));
            }
            if self.next_info().is_some() {
                return Ok(Event::Info);
            }
            match self.step() {
                Ok(None) => {}
                Ok(Some(event)) => return Ok(event),
                Err(error) => {
                    let (here, end) = (self.input.position(), self.input.source_position());
                    let (from, cause) = self
                        .lost
                        .unwrap_or((here, Error::malformed(&"the file is cut short").at(here)));
                    if error.kind() == ErrorKind::Eof && from < end {
                        self.damage.record_cut(from, end, cause);
                    }
                    return Err(error);
                }
            }
        }
    }

    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        let count = to.len().min(self.unread);
        to[..count].copy_from_slice(self.input.take(count)?);
        self.unread -= count;
        Ok(count)
    }

    fn payload(&mut self) -> Result<&[u8]> {
        self.input.take(std::mem::take(&mut self.unread))
    }

    fn damage(&self) -> &DamageLog {
        &self.damage
    }

    fn latest_info(&self) -> Option<&Info> {
        self.latest.as_ref().map(|(info, _)| info)
    }
}
