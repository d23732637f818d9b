//! Video: one chunk is one tick, and the types of the pictures give their order.

use super::bitmap::Bitmap;
use super::queue::Queue;
use super::riff::{le16, le32};
use super::track::StreamHeader;
use super::unsupported;
use crate::codec::mpeg4::{self, Layer};
use crate::codec::picture::{Family, Picture};
use crate::{Buf, Error, Event, Fields, Frame, Heap, Result, Stream, Value};

const BITMAP_HEADER: usize = 40;
/// How many MPEG-4 frames are searched for a B-frame that the stream's header denies.
const FRAMES_EXAMINED: u8 = 16;

pub struct Video {
    family: Family,
    bitmap: Option<Bitmap>,
    layer: Option<Layer>,
    /// The time of the next chunk.
    pub clock: u64,
    /// The first tick that no frame has taken. Packed pictures put it ahead of `clock`.
    free: u64,
    /// The ticket of the latest reference picture, which is shown when the next one is decoded.
    held: Option<u64>,
    /// While this is above 0, the stream's `decode_delay` may still rise.
    pub to_examine: u8,
    started: bool,
    told_order: bool,
    told_keys: bool,
}

impl Video {
    /// Reads a `BITMAPINFOHEADER`. What NUT has no place for goes to `fields`.
    pub fn new(
        header: &StreamHeader,
        format: &[u8],
        fields: &mut Fields,
        heap: Heap,
    ) -> Result<(Self, Stream)> {
        let (width, height) = ((le32(format, 4) as i32).unsigned_abs(), le32(format, 8) as i32);
        let is_sane = |size: u32| (1..=i32::MAX as u32).contains(&size);
        if !is_sane(width) || !is_sane(height.unsigned_abs()) {
            return Err(unsupported(&"a video stream without a picture size is left out"));
        }
        let (bits, compression) = (le16(format, 14), le32(format, 16).to_le_bytes());
        let extra = format.get(BITMAP_HEADER..).unwrap_or_default();
        let raw_tag = Bitmap::tag(compression, bits, extra);
        let tag = raw_tag.unwrap_or(&compression);
        let mut stream = Stream::video(tag, header.time_base, width, height.unsigned_abs());

        let family = if raw_tag.is_some() { Family::IntraOnly } else { Family::of(tag) };
        let (mut bitmap, mut layer) = (None, None);
        if raw_tag.is_some() {
            // Later versions of the header are longer, and the colours follow them.
            let colours = format.get(BITMAP_HEADER.max(le32(format, 0) as usize)..);
            let colours = colours.filter(|colours| !colours.is_empty()).unwrap_or(extra);
            bitmap = Some(Bitmap::new(width, height, bits, colours, heap)?);
        } else {
            stream.codec_data = Buf::copy_of(heap, extra)?;
            if matches!(family, Family::Other | Family::IntraOnly) && bits != 0 {
                fields.push("X-BitsPerSample", Value::Unsigned(bits.into()))?;
            }
        }
        if family == Family::Mpeg4 {
            mpeg4::clear_packed_mark(&mut stream.codec_data);
            layer = Layer::find(extra);
        }
        let video = Self {
            family,
            bitmap,
            layer,
            clock: header.start,
            free: 0,
            held: None,
            to_examine: if matches!(family, Family::Mpeg4) { FRAMES_EXAMINED } else { 0 },
            started: false,
            told_order: false,
            told_keys: false,
        };
        stream.decode_delay = (family == Family::Mpeg12).into();
        Ok((video, stream))
    }

    pub fn change_palette(&mut self, chunk: &[u8], position: u64, queue: &mut Queue) -> Result<()> {
        let Some(bitmap) = &mut self.bitmap else {
            let notice = unsupported(&"a change of palette in compressed video is left out");
            return queue.report(Event::Notice(notice.at(position)));
        };
        bitmap.change_palette(chunk);
        Ok(())
    }

    /// Takes a whole chunk. `indexed_key` is what the index says of it.
    pub fn feed(
        &mut self,
        mut chunk: &[u8],
        frame: Frame,
        indexed_key: Option<bool>,
        stream: &mut Stream,
        queue: &mut Queue,
    ) -> Result<()> {
        let tick = self.clock;
        self.clock += 1;
        let is_mpeg4 = self.family == Family::Mpeg4;
        if is_mpeg4 {
            self.layer = Layer::find(chunk).or(self.layer);
            // An uncoded picture holds the place of one that was packed into an earlier chunk,
            // and DivX and Xvid write a single byte while their encoder holds pictures back.
            let is_stand_in = tick < self.free
                && self.layer.is_some_and(|layer| layer.is_uncoded(chunk))
                && mpeg4::first_frame_len(chunk) == chunk.len();
            if is_stand_in || chunk.len() == 1 {
                return Ok(());
            }
        }
        while !chunk.is_empty() {
            let len = if is_mpeg4 { mpeg4::first_frame_len(chunk) } else { chunk.len() };
            let pts = tick.max(self.free);
            self.free = pts + 1;
            self.put(&chunk[..len], Frame { pts, ..frame }, indexed_key, stream, queue)?;
            chunk = &chunk[len..];
        }
        Ok(())
    }

    fn put(
        &mut self,
        data: &[u8],
        mut frame: Frame,
        indexed_key: Option<bool>,
        stream: &mut Stream,
        queue: &mut Queue,
    ) -> Result<()> {
        let picture = self.family.picture(data);
        let is_b = picture == Picture::Bidirectional;
        if self.to_examine > 0 {
            let reorders = is_b || self.layer.is_some_and(|layer| !layer.low_delay);
            stream.decode_delay = reorders.into();
            self.to_examine = if reorders { 0 } else { self.to_examine - 1 };
        }
        let hides_order = matches!(self.family, Family::H264 | Family::Hevc | Family::Vc1);
        if hides_order || (is_b && stream.decode_delay == 0) {
            let notice = &"AVI does not store the pts of this video: \
                          if it has B-frames, its timestamps are in decoding order";
            queue.notice_once(&mut self.told_order, unsupported(notice).at(frame.position))?;
        }
        frame.key = match picture {
            Picture::Unknown => indexed_key.unwrap_or(!self.started),
            known => known == Picture::Key,
        };
        if indexed_key.is_none() && matches!(self.family, Family::Vc1 | Family::Other) {
            let notice =
                &unsupported(&"without an index, the keyframes of this video are not known");
            queue.notice_once(&mut self.told_keys, notice.at(frame.position))?;
        }
        self.started = true;

        let ticket = if let Some(bitmap) = &self.bitmap {
            let Some(stride) = bitmap.stride(data.len()) else {
                let notice = Error::malformed(&"a raw picture is too short and is left out");
                return queue.report(Event::Notice(notice.at(frame.position)));
            };
            queue.push_with(frame, &mut |bytes| bitmap.convert(data, stride, bytes))?
        } else {
            queue.push_with(frame, &mut |bytes| {
                let start = bytes.len();
                bytes.extend(data)?;
                if self.family == Family::Mpeg4 {
                    mpeg4::clear_packed_mark(&mut bytes[start..]);
                }
                Ok(())
            })?
        };
        if let Some(shown_now) = if is_b { Some(ticket) } else { self.held.replace(ticket) } {
            queue.show_at(shown_now, frame.pts);
        }
        Ok(())
    }

    /// Shows the held picture on the next tick, as no other reference picture is coming soon.
    pub fn release(&mut self, queue: &mut Queue) {
        if let Some(ticket) = self.held.take() {
            queue.show_at(ticket, self.clock.max(self.free));
        }
    }
}
