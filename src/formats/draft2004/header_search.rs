//! Finds the first whole copy of the headers, and the info packets after it.

use super::frames::{FileHeaders, FrameParser, StreamCoding, stream_number};
use super::headers::{self, MainHeader};
use super::info_scope::InfoScope;
use super::scanner::{DraftScanner, Unit};
use super::{info, packet};
use crate::formats::replay::go_to;
use crate::io::InputBuffer;
use crate::syntax::FILE_ID;
use crate::syntax::checksum::crc;
use crate::syntax::packet::{INFO, MAIN, STREAM, startcode_at};
use crate::{Buf, Class, Error, ErrorKind, Info, Message, ReadOptions, Result, Source, Stream};

const NO_HEADERS: Error =
    Error::new(ErrorKind::NoHeaders, &"there are no headers of the 2004 draft");

pub struct DraftHeaderSearch {
    options: ReadOptions,
    scanner: DraftScanner,
    main: Option<MainHeader>,
    codings: Buf<StreamCoding>,
    pub streams: Buf<Stream>,
    pub info: Buf<Info>,
    /// The fields in `info`, with one more for each packet.
    info_fields: usize,
    info_scope: InfoScope,
    packet_crcs: Buf<u32>,
    left_out: Option<Message>,
}

impl DraftHeaderSearch {
    pub fn new(start: u64, options: ReadOptions) -> Self {
        Self {
            options,
            scanner: DraftScanner::new(start),
            main: None,
            codings: Buf::new(options.heap),
            streams: Buf::new(options.heap),
            info: Buf::new(options.heap),
            info_fields: 0,
            info_scope: InfoScope::default(),
            packet_crcs: Buf::new(options.heap),
            left_out: None,
        }
    }

    /// Reads the headers, and returns them with a parser that stands at the first frame.
    pub fn run(
        &mut self,
        input: &mut InputBuffer<impl Source>,
    ) -> Result<(FileHeaders, FrameParser)> {
        match self.find_headers(input) {
            Err(error) if error.kind() != ErrorKind::Eof => return Err(error),
            Err(error) if !self.has_headers() => {
                return Err(self.scanner.damage.map_or(error, |(_, cause)| cause));
            }
            _ => {}
        }
        // If the headers came from a later copy, reading goes back to the damage for the frames before that copy.
        if let Some((from, _)) = self.scanner.damage.filter(|_| input.is_seekable()) {
            self.scanner.at = from + 1;
        }
        self.packet_crcs.sort_unstable();
        let (info, ids) = (self.info_scope.without_latest(), self.codings.len());
        let parser = FrameParser::new(self.scanner, info, self.left_out, ids, self.options.heap)?;
        let headers = FileHeaders {
            main: self.main.take().ok_or(NO_HEADERS)?,
            codings: self.codings.take(),
            packet_crcs: self.packet_crcs.take(),
            limits: self.options.limits,
        };
        Ok((headers, parser))
    }

    fn has_headers(&self) -> bool {
        self.main.as_ref().is_some_and(|main| main.stream_count == self.codings.len() as u64)
    }

    fn find_headers(&mut self, input: &mut InputBuffer<impl Source>) -> Result<()> {
        go_to(input, self.scanner.at)?;
        if self.scanner.at == input.start() && input.fill(FILE_ID.len())?.starts_with(FILE_ID) {
            self.scanner.at += FILE_ID.len() as u64;
        }
        loop {
            while let Some(info) = self.info_scope.next(|id| stream_number(&self.codings, id)) {
                self.info_fields += 1 + info.fields.len();
                if self.info_fields > self.options.limits.info_fields {
                    return Err(Error::limit(&"there are more info fields than the limit"));
                }
                self.info.push(info.copy_to(self.options.heap)?)?;
            }
            self.scanner.find_unit(input)?;
            if startcode_at(input.peek(packet::STARTCODE)?) != Some(INFO) && self.has_headers() {
                return Ok(());
            }
            match self.read_packet(input) {
                Err(error) if error.kind() == ErrorKind::LimitExceeded => {
                    return Err(error.at(self.scanner.at));
                }
                Err(error) => self.scanner.recover(input, error)?,
                Ok(()) => {}
            }
        }
    }

    /// Before the headers are whole, any other unit counts as damage.
    fn read_packet(&mut self, input: &mut InputBuffer<impl Source>) -> Result<()> {
        let ReadOptions { heap, limits, .. } = self.options;
        let too_long = match self.scanner.damage {
            None => Error::limit(&"a packet is larger than the limit"),
            Some(_) => packet::BAD_LENGTH,
        };
        let Unit::Packet { startcode, body, len } =
            self.scanner.unit(input, limits.packet_bytes, too_long)?
        else {
            return Err(NO_HEADERS);
        };
        match startcode {
            MAIN => {
                let main = MainHeader::parse(body, heap)?;
                if main.stream_count > limits.streams as u64 {
                    return Err(Error::limit(&"there are more streams than the limit"));
                }
                self.main = Some(main);
                self.codings.clear();
                self.streams.clear();
                self.info.clear();
                self.info_fields = 0;
            }
            STREAM => {
                let (id, pts_shift, stream) = headers::parse_stream(body, heap)?;
                self.add_stream(id, pts_shift, stream)?;
            }
            INFO => {
                let parsed = info::parse(body, heap, limits.info_fields)?;
                let notice = self.info_scope.add(parsed, self.scanner.at, len as u64)?;
                self.left_out = notice.or(self.left_out);
            }
            _ => {}
        }
        // An info packet that came before the headers were whole is not remembered as seen, so that a later copy of it
        // is read.
        if startcode != INFO || self.has_headers() {
            self.packet_crcs.push(crc(body))?;
        }
        self.scanner.at += len as u64;
        Ok(())
    }

    fn add_stream(&mut self, id: u64, pts_shift: u32, stream: Stream) -> Result<()> {
        if self.main.is_none() || self.has_headers() || id != self.codings.len() as u64 {
            return Err(Error::new(ErrorKind::StreamHeaders, &"a stream header is out of order"));
        }
        let left_out: Option<Message> = match (stream.class, stream.tag.len()) {
            (Class::Data, _) => Some(&"a stream of a reserved class is left out"),
            (_, 2 | 4) => None,
            _ => Some(&"a stream whose fourcc has neither 2 nor 4 bytes is left out"),
        };
        let number = left_out.is_none().then_some(self.streams.len());
        self.codings.push(StreamCoding { number, time_base: stream.time_base, pts_shift })?;
        self.left_out = left_out.or(self.left_out);
        if number.is_some() { self.streams.push(stream) } else { Ok(()) }
    }
}
