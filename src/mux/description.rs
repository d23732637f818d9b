//! The caller's streams and info, checked and put in the form that the specification demands.

use super::metadata::{HeaderInfo, MetadataCoder};
use super::notices::{self, Notices};
use super::{Profile, WriteOptions};
use crate::syntax::info::InfoCoding;
use crate::syntax::main_header::{BROADCAST, MAX_DISTANCE, MainHeader, PIPE};
use crate::syntax::stream_header::{PtsCoding, StreamHeader};
use crate::syntax::{FILE_ID, packet};
use crate::time::gcd;
use crate::{Buf, Class, Error, Heap, Info, Limits, Result, Stream, TimeBase, Value};

/// FFmpeg refuses a file with more streams.
const FFMPEG_STREAMS: usize = 256;

pub struct Description {
    pub main: MainHeader,
    pub streams: Buf<StreamHeader>,
    pub info: HeaderInfo,
    unsigned_chapter_id: bool,
}

impl Description {
    /// Everything but the frame codes and the widths of short pts, which the table decides.
    pub fn new(
        streams: &[Stream],
        info: &[Info],
        options: &WriteOptions<'_>,
        notices: &mut Notices,
    ) -> Result<Self> {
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
        let mut description = Self {
            main,
            streams: Buf::new(heap),
            info: HeaderInfo { packets: Buf::new(heap), closing: Buf::new(heap) },
            unsigned_chapter_id,
        };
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
        if streams.len() > FFMPEG_STREAMS {
            notices.add_for_file(notices::MANY_STREAMS)?;
        }
        for (number, header) in description.streams.iter().enumerate() {
            if matches!(header.stream.class, Class::Audio(audio) if audio.rate_den != 1) {
                notices.add_for_stream(number, notices::FRACTIONAL_RATE)?;
            }
        }
        description.info = description.metadata().header_info(streams, info, options, notices)?;
        Ok(description)
    }

    pub fn heap(&self) -> Heap {
        self.streams.heap()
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
        out.extend(&self.info.packets)?;
        Ok(out)
    }

    pub fn metadata(&self) -> MetadataCoder<'_> {
        MetadataCoder {
            coding: InfoCoding {
                time_bases: &self.main.time_bases,
                unsigned_chapter_id: self.unsigned_chapter_id,
                max_fields: 0,
            },
            stream_count: self.streams.len(),
            highest_pts: self.highest_pts(),
            heap: self.heap(),
        }
    }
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
        // FFmpeg reads only the numerator.
        Class::Audio(audio) => {
            let common = gcd(audio.rate_num.into(), audio.rate_den.into()) as u32;
            (audio.rate_num, audio.rate_den) = (audio.rate_num / common, audio.rate_den / common);
        }
        _ => {}
    }
    Ok(copy)
}
