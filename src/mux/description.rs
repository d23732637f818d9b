//! The caller's streams and info, checked and put in the form that the specification demands.

use super::{Profile, WriteOptions};
use crate::media::cut_text;
use crate::syntax::info::InfoCoding;
use crate::syntax::main_header::{BROADCAST, MAX_DISTANCE, MainHeader, PIPE};
use crate::syntax::stream_header::{PtsCoding, StreamHeader};
use crate::syntax::{FILE_ID, packet};
use crate::time::gcd;
use crate::{
    Buf, Class, Error, Fields, Heap, Info, Limits, Result, SideData, Stream, TimeBase, Timestamp,
    Value,
};

const MAX_NAME: usize = 63;
const MAX_TYPE: usize = 5;

pub struct Description {
    pub main: MainHeader,
    pub streams: Buf<StreamHeader>,
    /// The info packets, ready to follow each copy of the headers.
    info: Buf<u8>,
    unsigned_chapter_id: bool,
}

impl Description {
    /// Everything but the frame codes and the widths of short pts, which the table decides.
    pub fn new(streams: &[Stream], info: &[Info], options: &WriteOptions<'_>) -> Result<Self> {
        if streams.is_empty() || streams.len() > Limits::default().streams {
            return Err(Error::argument(&"a file has from 1 to 65536 streams"));
        }
        let heap = options.heap;
        let mut main = MainHeader {
            version: options.profile.version(),
            stream_count: streams.len() as u64,
            max_distance: options.max_distance.clamp(32, MAX_DISTANCE),
            ..MainHeader::empty(heap)
        };
        if let Profile::Version4 { pipe, broadcast } = options.profile {
            main.flags = (u64::from(pipe) * PIPE) | (u64::from(broadcast) * BROADCAST);
        }
        let info_times = info.iter().flat_map(|info| {
            let times = info.fields.iter().filter_map(|field| {
                if let Value::Time(time) = field.value { Some(time) } else { None }
            });
            times.chain(
                (info.chapter != 0 || info.start.ticks != 0 || info.len != 0).then_some(info.start),
            )
        });
        for base in
            streams.iter().map(|stream| stream.time_base).chain(info_times.map(|time| time.base))
        {
            if !main.time_bases.contains(&base) {
                main.time_bases.push(base)?;
            }
        }
        let unsigned_chapter_id = options.unsigned_chapter_id;
        let mut description =
            Self { main, streams: Buf::new(heap), info: Buf::new(heap), unsigned_chapter_id };
        for (id, stream) in (0..).zip(streams) {
            let second = TimeBase::SECONDS.at(1).floor_in(stream.time_base);
            let pts_coding =
                PtsCoding { msb_shift: if second <= 240 { 7 } else { 14 }, max_distance: second };
            description.streams.push(StreamHeader {
                id,
                stream: conforming(stream, heap)?,
                pts_coding,
            })?;
        }
        let mut packets = Buf::new(heap);
        info.iter().try_for_each(|info| description.write_info(&mut packets, info))?;
        Ok(Self { info: packets, ..description })
    }

    pub fn heap(&self) -> Heap {
        self.info.heap()
    }

    /// The highest pts that a `t` can hold.
    pub fn highest_pts(&self) -> u64 {
        (u64::MAX / self.main.time_bases.len() as u64 - 1).min(i64::MAX as u64)
    }

    /// One copy of the headers, with the info after it.
    pub fn headers(&self) -> Result<Buf<u8>> {
        let headers = self.headers_with_stuffing(0)?;
        // With an index, the old libnut loses the first frames if the first syncpoint lies at 16n + 15.
        if self.main.version == 2 && (FILE_ID.len() + headers.len()) % 16 == 15 {
            return self.headers_with_stuffing(1);
        }
        Ok(headers)
    }

    fn headers_with_stuffing(&self, stuffing: usize) -> Result<Buf<u8>> {
        let (mut out, mut body) =
            (Buf::new(self.heap()), Buf::filled(self.heap(), stuffing, 0x80)?);
        self.main.write(&mut body)?;
        packet::write(&mut out, packet::MAIN, &body)?;
        for stream in self.streams.iter() {
            body.clear();
            stream.write(&mut body, &self.main.time_bases)?;
            packet::write(&mut out, packet::STREAM, &body)?;
        }
        out.extend(&self.info)?;
        Ok(out)
    }

    fn coding(&self) -> InfoCoding<'_> {
        InfoCoding {
            time_bases: &self.main.time_bases,
            unsigned_chapter_id: self.unsigned_chapter_id,
            max_fields: 0,
        }
    }

    /// Appends a whole info packet.
    pub fn write_info(&self, out: &mut Buf<u8>, info: &Info) -> Result<()> {
        if info.stream.is_some_and(|stream| stream >= self.streams.len()) {
            return Err(Error::argument(&"an info packet names a stream that does not exist"));
        }
        let start = self.in_known_base(info.start);
        let len = info.start.base.at(info.len).floor_in(start.base);
        let mut clean = Info { start, len, fields: Fields::new(self.heap()), ..*info };
        self.clean_fields(&info.fields, &mut clean.fields, &mut Buf::new(self.heap()))?;
        let mut body = Buf::new(self.heap());
        self.coding().write(&mut body, &clean)?;
        packet::write(out, packet::INFO, &body)
    }

    /// Puts the coded form of `lists` in `out`; `clean` is working space.
    pub fn write_side_data(
        &self,
        out: &mut Buf<u8>,
        lists: &SideData,
        clean: &mut SideData,
    ) -> Result<()> {
        clean.clear();
        self.clean_fields(&lists.side, &mut clean.side, out)?;
        self.clean_fields(&lists.meta, &mut clean.meta, out)?;
        out.clear();
        self.coding().write_side_data(out, clean)
    }

    /// A time base that the main header lacks is replaced by the finest that it has.
    /// A time too late for a `t` becomes the latest, since a file should not be lost for one tag.
    fn in_known_base(&self, time: Timestamp) -> Timestamp {
        let bases = &self.main.time_bases;
        let finest = || bases.iter().copied().min_by_key(|base| base.at(1)).unwrap_or(time.base);
        let base = if bases.contains(&time.base) { time.base } else { finest() };
        base.at(time.floor_in(base).min(self.highest_pts()))
    }

    /// Copies fields, mending what a recording should not be lost for: bad UTF-8, NULs, and names that are too long.
    fn clean_fields(&self, fields: &Fields, into: &mut Fields, text: &mut Buf<u8>) -> Result<()> {
        for field in fields.iter() {
            text.clear();
            append_clean(text, field.name, MAX_NAME)?;
            let name_len = text.len();
            match field.value {
                Value::Text(value) => append_clean(text, value, usize::MAX)?,
                Value::Binary { kind, .. } => append_clean(text, kind, MAX_TYPE)?,
                _ => {}
            }
            let (name, rest) = text.split_at(name_len);
            let value = match field.value {
                Value::Text(_) => Value::Text(rest),
                Value::Binary { data, .. } => Value::Binary { kind: rest, data },
                Value::Time(time) => Value::Time(self.in_known_base(time)),
                number => number,
            };
            into.push(name, value)?;
        }
        Ok(())
    }
}

fn append_clean(out: &mut Buf<u8>, text: &[u8], max: usize) -> Result<()> {
    let start = out.len();
    for chunk in text.utf8_chunks() {
        chunk.valid().split('\0').try_for_each(|piece| out.extend(piece.as_bytes()))?;
        if !chunk.invalid().is_empty() {
            out.extend("\u{FFFD}".as_bytes())?;
        }
    }
    out.truncate(start + cut_text(&out[start..], max).len());
    Ok(())
}

fn conforming(stream: &Stream, heap: Heap) -> Result<Stream> {
    let refuse = |message| Err(Error::argument(message));
    let mut copy = stream.copy_to(heap)?;
    match &mut copy.class {
        _ if !matches!(stream.tag.len(), 2 | 4) => {
            return refuse(&"a stream's fourcc must have 2 or 4 bytes");
        }
        _ if stream.decode_delay > Limits::DECODE_DELAY => {
            return refuse(&"a stream's decode_delay is above 999");
        }
        Class::Reserved(_) => return refuse(&"a stream has a reserved class"),
        Class::Video(video) if video.width == 0 || video.height == 0 => {
            return refuse(&"a video stream has a width or height of 0");
        }
        Class::Audio(audio)
            if audio.rate_num == 0 || audio.rate_den == 0 || audio.channels == 0 =>
        {
            return refuse(&"an audio stream has a sample rate or channel count of 0");
        }
        Class::Video(video) => {
            let (width, height) = (video.sample_width, video.sample_height);
            let common = gcd(width.into(), height.into()) as u32;
            let known = width != 0 && height != 0;
            (video.sample_width, video.sample_height) =
                if known { (width / common, height / common) } else { (0, 0) };
        }
        _ => {}
    }
    Ok(copy)
}
