//! What follows the headers: frames, sync points, info packets and copies of the headers.

use super::headers::{INVALID, KEY, MainHeader, SIZE_MSB};
use super::info_scope::InfoScope;
use super::scanner::{DraftScanner, Unit};
use super::{info, packet};
use crate::demux::parse_at;
use crate::formats::replay::{Parser, Payloads, go_to};
use crate::io::InputBuffer;
use crate::syntax::FILE_ID;
use crate::syntax::checksum::crc;
use crate::syntax::packet::{INFO, MAIN, STREAM};
use crate::{
    Buf, Damage, Error, ErrorKind, Event, Frame, Heap, Limits, Message, Result, Source, TimeBase,
    Timestamp,
};

/// The most reserved fields in a frame header. The draft sets no bound, so this is that of today's NUT.
const MAX_RESERVED: u64 = 255;

/// How the frames of one stream id are read.
pub struct StreamCoding {
    /// Its place among the streams delivered, unless it is left out.
    pub number: Option<usize>,
    pub time_base: TimeBase,
    pub pts_shift: u32,
}

/// The number under which the stream of `id` is delivered.
pub fn stream_number(codings: &[StreamCoding], id: u64) -> Option<usize> {
    codings.get(usize::try_from(id).ok()?)?.number
}

pub struct FileHeaders {
    pub main: MainHeader,
    pub codings: Buf<StreamCoding>,
    /// The sorted CRCs of the packets of the headers, to know their repeats.
    pub packet_crcs: Buf<u32>,
    pub limits: Limits,
}

pub struct FrameParser {
    scanner: DraftScanner,
    pub info: InfoScope,
    /// What has been left out, until the caller is told.
    left_out: Option<Message>,
    sync_time: Timestamp,
    sync_points: u64,
    /// For each stream id the latest pts, and how many sync points came before that frame.
    latest_pts: Buf<(u64, u64)>,
    after_loss: bool,
    /// Where the unread part of the latest frame starts.
    payload: u64,
}

impl FrameParser {
    pub fn new(
        scanner: DraftScanner,
        info: InfoScope,
        left_out: Option<Message>,
        stream_ids: usize,
        heap: Heap,
    ) -> Result<Self> {
        Ok(Self {
            scanner,
            info,
            left_out,
            sync_time: Timestamp::ZERO,
            sync_points: 0,
            latest_pts: Buf::filled(heap, stream_ids, (0, 0))?,
            after_loss: false,
            payload: 0,
        })
    }

    fn read_unit(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        headers: &FileHeaders,
    ) -> Result<Option<Event>> {
        let (start, limits) = (self.scanner.at, headers.limits);
        match self.scanner.unit(input, limits.packet_bytes, packet::BAD_LENGTH)? {
            Unit::Frame => self.read_frame(input, headers),
            Unit::FileId => {
                // Timestamps may start again, so no dts may rest on the frames before.
                self.after_loss = true;
                self.scanner.at += FILE_ID.len() as u64;
                Ok(None)
            }
            Unit::SyncPoint { time, len } => {
                self.sync_time = headers.main.time_base.at(time);
                self.sync_points += 1;
                self.scanner.at += len as u64;
                Ok(self.scanner.damage.take().map(|(offset, cause)| {
                    self.after_loss = true;
                    Event::Damage(Damage { offset, len: start.saturating_sub(offset), cause })
                }))
            }
            Unit::Packet { startcode, body, len } => {
                match startcode {
                    _ if headers.packet_crcs.binary_search(&crc(body)).is_ok() => {}
                    MAIN | STREAM => {
                        let message = &"a file with other headers follows";
                        return Err(Error::new(ErrorKind::StreamsChanged, message));
                    }
                    INFO => {
                        let parsed = info::parse(body, self.latest_pts.heap(), limits.info_fields)?;
                        self.left_out = self.info.add(parsed, start, len as u64)?;
                    }
                    _ => {}
                }
                self.scanner.at += len as u64;
                Ok(None)
            }
        }
    }

    fn read_frame(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        headers: &FileHeaders,
    ) -> Result<Option<Event>> {
        let bad = |message| Error::new(ErrorKind::BadFrame, message);
        let (start, main) = (self.scanner.at, &headers.main);
        let ((code, id, coded_pts, size_msb), head_len) = parse_at(input, 0, |cursor| {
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
        let id = usize::try_from(id).unwrap_or(usize::MAX);
        let coding =
            headers.codings.get(id).ok_or(bad(&"a frame names a stream that does not exist"))?;

        let last = match self.latest_pts[id] {
            (pts, sync_points) if sync_points == self.sync_points => pts,
            _ => self.sync_time.floor_in(coding.time_base),
        };
        let mask = (1 << coding.pts_shift) - 1;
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
        let (startcode, follows_frame) = self.scanner.startcode;
        if follows_frame && end - startcode > main.max_distance {
            return Err(Error::new(ErrorKind::StartcodeDistance, &"frames run past max_distance"));
        }
        let len = i32::try_from(len).map_err(|_| bad(&"a frame has an impossible size"))? as usize;
        if len > headers.limits.frame_bytes {
            return Err(Error::limit(&"a frame is larger than the limit"));
        }
        input.fill(head_len + len)?;
        self.latest_pts[id] = (pts, self.sync_points);
        (self.payload, self.scanner.at, self.scanner.startcode.1) =
            (start + head_len as u64, end, true);
        Ok(coding.number.map(|stream| {
            let (key, after_loss) = (code.flags & KEY != 0, std::mem::take(&mut self.after_loss));
            Event::Frame(Frame {
                stream,
                pts,
                len,
                position: start,
                key,
                after_loss,
                ..Frame::default()
            })
        }))
    }
}

impl Parser for FrameParser {
    type Headers = FileHeaders;

    fn next(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        headers: &FileHeaders,
    ) -> Result<Event> {
        loop {
            if let Some(notice) = self.left_out.take() {
                return Ok(Event::Notice(Error::new(ErrorKind::Unsupported, notice)));
            }
            if self.info.next(|id| stream_number(&headers.codings, id)).is_some() {
                return Ok(Event::Info);
            }
            self.scanner.find_unit(input)?;
            let start = self.scanner.at;
            match self.read_unit(input, headers) {
                Ok(Some(event)) => return Ok(event),
                Ok(None) => {}
                Err(error) => {
                    self.scanner.recover(input, error)?;
                    // The caller hears of a limit at once, and may then go on.
                    if error.kind() == ErrorKind::LimitExceeded {
                        return Err(error.at(start));
                    }
                }
            }
        }
    }

    fn take<'a>(
        &'a mut self,
        input: &'a mut InputBuffer<impl Source>,
        count: usize,
    ) -> Result<&'a [u8]> {
        go_to(input, self.payload)?;
        input.take(count).inspect(|_| self.payload += count as u64)
    }

    fn peek<'a>(
        &'a self,
        input: &'a mut InputBuffer<impl Source>,
        count: usize,
    ) -> Result<&'a [u8]> {
        go_to(input, self.payload)?;
        Ok(&input.fill(count)?[..count])
    }

    fn payload_offset(&self) -> Option<u64> {
        Some(self.payload)
    }

    fn cut(&self, end: u64) -> Option<(u64, Error)> {
        let cut = (self.scanner.at, Error::malformed(&"the file is cut short").at(self.scanner.at));
        Some(self.scanner.damage.unwrap_or(cut)).filter(|&(from, _)| from < end)
    }

    fn fork(&self, _: Payloads) -> Result<Self> {
        let latest_pts = Buf::copy_of(self.latest_pts.heap(), &self.latest_pts)?;
        Ok(Self { info: self.info.without_latest(), latest_pts, ..*self })
    }

    fn queued_frames(&self) -> u64 {
        0
    }

    fn allocated(&self) -> usize {
        size_of_val(&*self.latest_pts)
    }
}
