//! Info packets and side data, made valid and arranged so that FFmpeg reads as much of them as it can.

use std::io::Write;

use super::WriteOptions;
use super::notices::{self, Notices};
use super::options::Extras;
use crate::media::cut_text;
use crate::syntax::info::InfoCoding;
use crate::syntax::packet;
use crate::{
    Buf, Class, Error, Field, Fields, Heap, Info, Result, SideData, Stream, TimeBase, Timestamp,
    Value,
};

const MAX_NAME: usize = 63;
const MAX_TYPE: usize = 5;
/// FFmpeg abandons an info packet at a value of this length, and searches for the next startcode.
const LONG_INFO_VALUE: usize = 1024;
/// FFmpeg takes a text of this length in side data for damage. It passes over a binary value of any length.
const LONG_SIDE_TEXT: usize = 256;
/// The id of a region of no length, for an info packet that says nothing and replaces no other.
const VACANT_CHAPTER: i64 = -(i32::MAX as i64);
const FRAME_RATE: &str = "r_frame_rate";

/// The info packets that go with the headers.
pub struct HeaderInfo {
    /// The packets after each copy of the headers.
    pub packets: Buf<u8>,
    /// One of them again, to end the file with, if the last would make FFmpeg search in vain for a startcode.
    pub closing: Buf<u8>,
}

/// Codes the fields of one file.
#[derive(Clone, Copy)]
pub struct MetadataCoder<'a> {
    pub coding: InfoCoding<'a>,
    pub stream_count: usize,
    pub highest_pts: u64,
    pub heap: Heap,
}

impl MetadataCoder<'_> {
    /// The caller's `info`, with the frame rates that FFmpeg would guess wrongly.
    pub fn header_info(
        &self,
        streams: &[Stream],
        info: &[Info],
        options: &WriteOptions<'_>,
        notices: &mut Notices,
    ) -> Result<HeaderInfo> {
        let last_of_stream = Info::last_of_each_stream(info, streams.len(), self.heap)?;
        let (mut packets, mut written) = (Buf::new(self.heap), Buf::new(self.heap));
        let mut put = |info: &Info, frame_rate_of: Option<TimeBase>| {
            let start = packets.len();
            let is_long = self.put_info(&mut packets, info, frame_rate_of, notices)?;
            written.push(((info.stream, info.chapter), start..packets.len(), is_long))
        };
        for (at, info) in info.iter().enumerate() {
            let stream =
                info.stream.filter(|&stream| last_of_stream.get(stream) == Some(&Some(at)));
            let stream = stream.filter(|_| info.fields.get(FRAME_RATE).is_none());
            put(info, stream.and_then(|stream| unusual_frame_time(&streams[stream])))?;
        }
        for (number, stream) in streams.iter().enumerate() {
            if let (None, Some(time)) = (last_of_stream[number], unusual_frame_time(stream)) {
                put(&Info { stream: Some(number), ..Info::new(self.heap) }, Some(time))?;
            }
        }

        let (extras, mut closing) = (Extras::of(options), Buf::new(self.heap));
        if extras.spare_headers && !extras.index && matches!(written.last(), Some((.., true))) {
            let is_replaced =
                |at: usize| written[at + 1..].iter().any(|later| later.0 == written[at].0);
            match (0..written.len()).rfind(|&at| !written[at].2 && !is_replaced(at)) {
                Some(short) => closing.extend(&packets[written[short].1.clone()])?,
                None => self.put_vacant_info(
                    &mut packets,
                    last_of_stream.iter().position(Option::is_none),
                )?,
            }
        }
        Ok(HeaderInfo { packets, closing })
    }

    /// Appends an info packet with no fields, as a startcode at which FFmpeg can go on. It is for `stream`, which has no
    /// other, or else for a region of no length.
    pub fn put_vacant_info(&self, out: &mut Buf<u8>, stream: Option<usize>) -> Result<()> {
        let chapter = if stream.is_some() { 0 } else { VACANT_CHAPTER };
        if chapter < 0 && self.coding.unsigned_chapter_id {
            return Ok(());
        }
        // FFmpeg lists a region as a chapter unless it belongs to a stream.
        let info = Info { stream: stream.or(Some(0)), chapter, ..Info::new(self.heap) };
        self.put_info(out, &info, None, &mut Notices::new(self.heap)).map(drop)
    }

    /// Appends a whole info packet, and returns whether FFmpeg will abandon it. The values at which it would come last.
    pub fn put_info(
        &self,
        out: &mut Buf<u8>,
        info: &Info,
        frame_time: Option<TimeBase>,
        notices: &mut Notices,
    ) -> Result<bool> {
        if info.stream.is_some_and(|stream| stream >= self.stream_count) {
            return Err(Error::argument(&"an info packet names a stream that does not exist"));
        }
        let (mut fields, mut body) = (Fields::new(self.heap), Buf::new(self.heap));
        self.clean_fields(&info.fields, &mut fields, usize::MAX, &mut body)?;
        if let Some(time) = frame_time {
            let mut text = std::io::Cursor::new([0; 21]);
            _ = write!(text, "{}/{}", time.den(), time.num());
            fields.push(FRAME_RATE, Value::Text(&text.get_ref()[..text.position() as usize]))?;
        }
        let start = self.in_known_base(info.start);
        let len = info.start.base.at(info.len).floor_in(start.base);
        let mut clean = Info { start, len, fields: Fields::new(self.heap), ..*info };
        let long = || fields.iter().filter(is_long);
        for field in fields.iter().filter(|field| !is_long(field)).chain(long()) {
            clean.fields.push(field.name, field.value)?;
        }
        body.clear();
        self.coding.write(&mut body, &clean)?;
        packet::write(out, packet::INFO, &body)?;
        // FFmpeg has no use for a binary value of any length.
        if long().any(|field| matches!(field.value, Value::Text(_))) {
            notices.add_for_file(notices::LONG_TEXT)?;
        }
        Ok(long().next().is_some())
    }

    /// Puts the coded form of `lists` in `out`; `clean` is working space.
    pub fn put_side_data(
        &self,
        out: &mut Buf<u8>,
        lists: &SideData,
        clean: &mut SideData,
    ) -> Result<()> {
        clean.clear();
        self.clean_fields(&lists.side, &mut clean.side, LONG_SIDE_TEXT, out)?;
        self.clean_fields(&lists.meta, &mut clean.meta, LONG_SIDE_TEXT, out)?;
        out.clear();
        self.coding.write_side_data(out, clean)
    }

    /// A time base that the main header lacks is replaced by the finest that it has.
    /// A time too late for a `t` becomes the latest, since a file should not be lost for one tag.
    fn in_known_base(&self, time: Timestamp) -> Timestamp {
        let bases = self.coding.time_bases;
        let finest = || bases.iter().copied().min_by_key(|base| base.at(1)).unwrap_or(time.base);
        let base = if bases.contains(&time.base) { time.base } else { finest() };
        base.at(time.floor_in(base).min(self.highest_pts))
    }

    /// Copies fields, mending what a recording should not be lost for: bad UTF-8, NULs, and names that are too long.
    /// A text of `long_text` bytes or more becomes a binary value of type `UTF-8`, which is read back as text.
    fn clean_fields(
        &self,
        fields: &Fields,
        into: &mut Fields,
        long_text: usize,
        text: &mut Buf<u8>,
    ) -> Result<()> {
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
                Value::Text(_) if rest.len() >= long_text => {
                    Value::Binary { kind: b"UTF-8", data: rest }
                }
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

fn is_long(field: &Field<'_>) -> bool {
    matches!(field.value, Value::Text(data) | Value::Binary { data, .. } if data.len() >= LONG_INFO_VALUE)
}

/// The time between the pictures of a stream at a fixed rate, if FFmpeg must be told it.
///
/// Untold, FFmpeg rounds the rate to the nearest on a list. It ignores a stated rate of 1000 or more.
fn unusual_frame_time(stream: &Stream) -> Option<TimeBase> {
    let (frames, seconds) = (stream.time_base.den(), stream.time_base.num());
    let is_listed = matches!((frames, seconds), (1..=60, 1) | (24_000 | 30_000 | 60_000, 1001));
    let is_fixed = stream.fixed_fps && matches!(stream.class, Class::Video(_));
    (is_fixed && !is_listed && frames / seconds < 1000).then_some(stream.time_base)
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
