//! Video: one chunk is one tick, and the headers of the pictures give their order.

use super::bitmap::Bitmap;
use super::queue::EventQueue;
use super::reorder::Reorder;
use super::riff::{le16, le32};
use super::stream_header::{StreamHeader, unsupported};
use crate::codec::can_reorder;
use crate::codec::picture::{PictureParser, mpeg4};
use crate::codec::tags::{self, Kind, Name};
use crate::{
    Buf, Error, Event, Fields, Frame, Heap, Result, Stream, Tag, TimeBase, Timestamp, Value,
};

const BITMAP_HEADER: usize = 40;
const UNKNOWN_ORDER: Error = unsupported(
    &"AVI stores no pts, and those of some pictures could not be derived: their timestamps are in decoding order, \
      so a player may drop B-frames; re-encode the video if it does",
);
const UNKNOWN_KEYFRAMES: Error =
    unsupported(&"without an index, the keyframes of this video are not known");

pub struct Video {
    pictures: PictureParser,
    bitmap: Option<Bitmap>,
    pub order: Reorder,
    time_base: TimeBase,
    /// The time of the next chunk.
    pub next_tick: u64,
    /// The first tick that no frame has taken. Packed pictures put it ahead of `next_tick`.
    free_tick: u64,
    started: bool,
    told_order: bool,
    told_keys: bool,
}

impl Video {
    fn new(
        stream: Stream,
        start: u64,
        bitmap: Option<Bitmap>,
        heap: Heap,
    ) -> Result<(Self, Stream)> {
        let pictures = PictureParser::new(&stream, heap)?;
        // From AVI, FFmpeg shows the first picture of MPEG-1 at the time of its own chunk.
        let is_mpeg1 = tags::stream_codec(&stream).map(Name::as_str) == Some("mpeg1video");
        let video = Self {
            order: Reorder::new(pictures.delay(), is_mpeg1, heap),
            pictures,
            bitmap,
            time_base: stream.time_base,
            next_tick: start,
            free_tick: 0,
            started: false,
            told_order: false,
            told_keys: false,
        };
        Ok((video, stream))
    }

    /// Reads a `BITMAPINFOHEADER`. What NUT has no place for goes to `fields`.
    pub fn from_bitmap_header(
        header: &StreamHeader,
        format: &[u8],
        fields: &mut Fields,
        heap: Heap,
    ) -> Result<(Self, Stream)> {
        let (bits, compression) = (le16(format, 14), le32(format, 16).to_le_bytes());
        if tags::codec_name(Kind::Subtitle, &compression).map(Name::as_str) == Some("xsub") {
            return Err(unsupported(&"a stream of XSUB subtitles is left out"));
        }
        let (width, height) = ((le32(format, 4) as i32).unsigned_abs(), le32(format, 8) as i32);
        let is_sane = |size: u32| (1..=i32::MAX as u32).contains(&size);
        if !is_sane(width) || !is_sane(height.unsigned_abs()) {
            return Err(unsupported(&"a video stream without a picture size is left out"));
        }
        let extra = format.get(BITMAP_HEADER..).unwrap_or_default();
        let mut stream =
            Stream::video(&compression, header.time_base, width, height.unsigned_abs());
        if let Some(tag) = Bitmap::tag(compression, bits, extra) {
            stream.tag = Tag::new(tag);
            // Later versions of the header are longer, and the colours follow them.
            let colours = format.get(BITMAP_HEADER.max(le32(format, 0) as usize)..);
            let colours = colours.filter(|colours| !colours.is_empty()).unwrap_or(extra);
            let bitmap = Bitmap::new(width, height, bits, colours, heap)?;
            return Self::new(stream, header.start, Some(bitmap), heap);
        }
        stream.tag = tags::ffmpeg_tag(Kind::Video, &compression).unwrap_or(stream.tag);
        stream.codec_data = Buf::copy_of(heap, extra)?;
        let codec = tags::stream_codec(&stream).map(Name::as_str);
        if codec == Some("mpeg4") {
            mpeg4::clear_packed_mark(&mut stream.codec_data);
        }
        // A codec that reorders pictures needs no `X-BitsPerSample`: each of those states its bit depth in the
        // bitstream.
        if bits != 0 && (codec.is_none() || !can_reorder(&stream)) {
            fields.push("X-BitsPerSample", Value::Unsigned(bits.into()))?;
        }
        Self::new(stream, header.start, None, heap)
    }

    /// For DV of type 1, whose format chunk states no size. The frame rate tells the television system.
    pub fn from_dv_header(header: &StreamHeader, heap: Heap) -> Result<(Self, Stream)> {
        let height = if header.time_base.at(27).seconds() > 1.0 { 576 } else { 480 };
        let mut stream = Stream::video(&header.handler, header.time_base, 720, height);
        if tags::stream_codec(&stream).map(Name::as_str) != Some("dvvideo") {
            stream.tag = Tag::new(b"dvsd");
        }
        Self::new(stream, header.start, None, heap)
    }

    pub fn try_clone(&self) -> Result<Self> {
        let bitmap = self.bitmap.as_ref().map(Bitmap::try_clone).transpose()?;
        Ok(Self {
            pictures: self.pictures.try_clone()?,
            bitmap,
            order: self.order.try_clone()?,
            ..*self
        })
    }

    pub fn allocated(&self) -> usize {
        self.pictures.allocated() + self.bitmap.as_ref().map_or(0, Bitmap::allocated)
    }

    /// The time of the next chunk.
    pub fn now(&self) -> Timestamp {
        self.time_base.at(self.next_tick)
    }

    /// Whether [`feed`](Self::feed) needs no more than the first byte of a chunk whose payload is not wanted.
    pub fn first_byte_suffices(&self) -> bool {
        matches!(self.pictures, PictureParser::FirstByte(_))
    }

    pub fn change_palette(
        &mut self,
        chunk: &[u8],
        position: u64,
        queue: &mut EventQueue,
    ) -> Result<()> {
        let Some(bitmap) = &mut self.bitmap else {
            let notice = unsupported(&"a change of palette in compressed video is left out");
            return queue.report(Event::Notice(notice.at(position)));
        };
        bitmap.change_palette(chunk);
        Ok(())
    }

    /// Takes a chunk of `frame.len` bytes, which lie at `offset`. `indexed_key` is what the index says of it.
    pub fn feed(
        &mut self,
        (mut chunk, mut offset): (&[u8], u64),
        frame: Frame,
        indexed_key: Option<bool>,
        queue: &mut EventQueue,
    ) -> Result<()> {
        let tick = self.next_tick;
        self.next_tick += 1;
        let PictureParser::Mpeg4(layer) = self.pictures else {
            return match chunk {
                [] => Ok(()),
                _ => self.put((chunk, offset), Frame { pts: tick, ..frame }, indexed_key, queue),
            };
        };
        // An uncoded picture holds the place of one that was packed into an earlier chunk,
        // and DivX and Xvid write a single byte while their encoder holds pictures back.
        if (tick < self.free_tick && layer.is_uncoded(chunk)) || chunk.len() == 1 {
            return Ok(());
        }
        while !chunk.is_empty() {
            let (len, pts) = (mpeg4::first_frame_len(chunk), tick.max(self.free_tick));
            self.free_tick = pts + 1;
            self.put((&chunk[..len], offset), Frame { pts, len, ..frame }, indexed_key, queue)?;
            (chunk, offset) = (&chunk[len..], offset + len as u64);
        }
        Ok(())
    }

    /// Queues one picture. `frame.pts` is the tick at which it is decoded.
    fn put(
        &mut self,
        (data, offset): (&[u8], u64),
        mut frame: Frame,
        indexed_key: Option<bool>,
        queue: &mut EventQueue,
    ) -> Result<()> {
        let picture = self.pictures.parse(data)?;
        let is_first = !std::mem::replace(&mut self.started, true);
        frame.key = picture.key.or(indexed_key).unwrap_or(is_first);
        if picture.key.or(indexed_key).is_none() && self.first_byte_suffices() {
            queue.notice_once(&mut self.told_keys, UNKNOWN_KEYFRAMES.at(frame.position))?;
        }
        let ticket = if let Some(bitmap) = &self.bitmap {
            let Some(stride) = bitmap.stride(frame.len) else {
                let notice = Error::malformed(&"a raw picture is too short and is left out");
                return queue.report(Event::Notice(notice.at(frame.position)));
            };
            frame.len = bitmap.converted_len();
            queue.push_untimed(frame, None, &mut |bytes| bitmap.convert(data, stride, bytes))?
        } else {
            let is_mpeg4 = matches!(self.pictures, PictureParser::Mpeg4(_));
            let mark = if is_mpeg4 { mpeg4::packed_mark(data) } else { None };
            queue.push_untimed(frame, mark.is_none().then_some(offset), &mut |bytes| {
                let start = bytes.len();
                bytes.extend(data)?;
                if let Some(mark) = mark {
                    bytes[start + mark] = 0;
                }
                Ok(())
            })?
        };
        if !self.order.add(ticket, frame.pts, picture.order, self.pictures.delay(), queue)? {
            queue.notice_once(&mut self.told_order, UNKNOWN_ORDER.at(frame.position))?;
        }
        Ok(())
    }
}
