//! Writing RealMedia: the headers, one DATA chunk, and an INDX chunk for each stream.

mod header;

use std::io::{Seek, SeekFrom, Write};

use self::header::{Codec, Declaration, Totals};
use super::chunk::{INDEX_HEADER, INDEX_RECORD, PACKET_HEADER, PacketHeader, PutFields};
use super::video::{FRAGMENT_HEADER, Fragment, MAX_FRAGMENTS};
use crate::codec::realvideo::{self, Syntax};
use crate::{Buf, Error, ErrorKind, Info, Packet, Result, Stream, TimeBase};

/// A packet's length has 16 bits.
const MAX_BODY: usize = u16::MAX as usize - PACKET_HEADER;
const MAX_FRAGMENT: usize = MAX_BODY - FRAGMENT_HEADER;
/// The milliseconds between the index records of an audio stream.
const AUDIO_INDEX_STEP: u32 = 1000;

/// Whether [`RealMediaWriter`] can store `stream`: RealVideo, AC-3, AAC with a global header, RealAudio 14.4 or
/// RealAudio Lossless, within the 16 bits that the format has for sizes and sample rates.
pub fn can_store(stream: &Stream) -> bool {
    Codec::of(stream).is_some()
}

struct OutputStream {
    declaration: Declaration,
    time_base: TimeBase,
    totals: Totals,
    /// The timestamp of its latest packet, and of its latest index record.
    time: Option<u32>,
    indexed: Option<u32>,
    /// Its index records as they are stored.
    records: Buf<u8>,
}

/// Writes a RealMedia file with an index. The sizes and counts in its headers are filled in by
/// [`finish`](Self::finish).
pub struct RealMediaWriter<W> {
    sink: W,
    /// Where the file starts in the sink.
    origin: u64,
    content: Buf<u8>,
    outputs: Buf<OutputStream>,
    /// The bytes and the packets written.
    len: u32,
    packets: u32,
    /// The packets of one frame, and the body of one of them.
    frame: Buf<u8>,
    body: Buf<u8>,
    /// Why nothing more can be written.
    closed: Option<Error>,
}

const FINISHED: Error = Error::argument(&"the file is finished");
const TOO_LARGE: Error = Error::argument(&"RealMedia cannot store more than 4 GiB");

impl<W: Write + Seek> RealMediaWriter<W> {
    /// Writes the headers for `streams`, with the title, author, copyright and comment that `info` has.
    /// If a stream [cannot be stored](can_store), it fails before anything is written.
    pub fn new(mut sink: W, streams: &[Stream], info: &[Info]) -> Result<Self> {
        if !(1..=usize::from(u16::MAX)).contains(&streams.len()) {
            return Err(Error::argument(&"RealMedia stores 1 to 65535 streams"));
        }
        let mut outputs = Buf::default();
        for (index, stream) in streams.iter().enumerate() {
            let codec = Codec::of(stream).ok_or(Error::new(
                ErrorKind::Unsupported,
                &"RealMedia is written only with RealVideo, AC-3, AAC, RealAudio 14.4 and Lossless",
            ))?;
            outputs.push(OutputStream {
                declaration: Declaration::new(codec, stream, index, info)?,
                time_base: stream.time_base,
                totals: Totals::default(),
                time: None,
                indexed: None,
                records: Buf::default(),
            })?;
        }
        let content = header::content(info)?;
        let origin = sink.stream_position().map_err(|error| Error::io(&"cannot seek", &error))?;
        let (frame, body) = Default::default();
        let mut writer =
            Self { sink, origin, content, outputs, len: 0, packets: 0, frame, body, closed: None };
        let headers = writer.headers(None)?;
        writer.len = u32::try_from(headers.len()).map_err(|_| TOO_LARGE)?;
        writer.put(&headers)?;
        Ok(writer)
    }

    /// Writes a frame. Frames come in the order of their dts. Empty ones, which the format cannot hold, are left out.
    /// A frame that is refused leaves the file as it was.
    pub fn write(&mut self, packet: &Packet<'_>) -> Result<()> {
        self.closed.map_or(Ok(()), Err)?;
        let output = (self.outputs.get(packet.stream))
            .ok_or(Error::argument(&"the frame names a stream that does not exist"))?;
        if packet.data.is_empty() {
            return Ok(());
        }
        // Rounded to the nearest millisecond.
        let halves = TimeBase::new(1, 2000).unwrap_or(TimeBase::MILLISECONDS);
        let pts = u32::try_from(output.time_base.at(packet.pts).floor_in(halves).div_ceil(2))
            .map_err(|_| {
                Error::argument(&"RealMedia cannot store a time after 2^32 milliseconds")
            })?;
        let (codec, mut totals) = (output.declaration.codec, output.totals);
        self.frame.clear();
        let time = match codec {
            Codec::Video(syntax) => self.pack_video(syntax, packet, pts, &mut totals)?,
            _ => self.pack_audio(codec, packet, pts, &mut totals).map(|()| pts)?,
        };
        totals.count_frame(pts);
        let len = u32::try_from(self.frame.len()).ok().and_then(|len| len.checked_add(self.len));
        let len = len.ok_or(TOO_LARGE)?;

        let output = &mut self.outputs[packet.stream];
        let is_due = |last: u32| time.saturating_sub(last) >= AUDIO_INDEX_STEP;
        let is_indexed = match codec {
            Codec::Video(_) => packet.key,
            _ => output.indexed.is_none_or(is_due),
        };
        if is_indexed {
            output.records.reserve(INDEX_RECORD)?;
            output.records.numbers(2, &[0])?;
            output.records.numbers(4, &[time, self.len, self.packets])?;
            output.indexed = Some(time);
        }
        self.packets += totals.packets - output.totals.packets;
        (output.totals, output.time, self.len) = (totals, Some(time), len);
        let frame = self.frame.take();
        let written = self.put(&frame);
        self.frame = frame;
        written
    }

    /// Makes a packet of each slice, and gives their timestamp.
    fn pack_video(
        &mut self,
        syntax: Syntax,
        packet: &Packet<'_>,
        pts: u32,
        totals: &mut Totals,
    ) -> Result<u32> {
        let slices = realvideo::slices(packet.data).filter(|slice| !slice.is_empty());
        let mut fragment = Fragment {
            number: 0,
            count: slices.clone().map(|slice| slice.len().div_ceil(MAX_FRAGMENT)).sum(),
            offset: 0,
            frame_len: slices.clone().map(<[u8]>::len).sum(),
            split: false,
            picture: totals.frames as u8,
        };
        if !(1..=MAX_FRAGMENTS).contains(&fragment.count) {
            return Err(Error::argument(&"RealMedia stores a video frame in 1 to 127 fragments"));
        }
        // Timestamps never fall in a stream: a B-frame comes a millisecond after the frame before it.
        let earlier = self.outputs[packet.stream].time.filter(|_| syntax.has_b_frames());
        let time = earlier.map_or(pts, |earlier| pts.max(earlier.saturating_add(1)));
        for slice in slices {
            fragment.split = slice.len() > MAX_FRAGMENT;
            for part in slice.chunks(MAX_FRAGMENT) {
                fragment.number += 1;
                self.body.clear();
                fragment.write_header(&mut self.body)?;
                self.body.extend(part)?;
                self.close_packet(packet.stream, time, packet.key, totals)?;
                fragment.offset += part.len();
            }
        }
        Ok(time)
    }

    fn pack_audio(
        &mut self,
        codec: Codec,
        packet: &Packet<'_>,
        time: u32,
        totals: &mut Totals,
    ) -> Result<()> {
        self.body.clear();
        if codec == Codec::Aac {
            // The bits in the list of lengths, and its one entry.
            self.body.numbers(2, &[16, packet.data.len() as u32])?;
        }
        if self.body.len() + packet.data.len() > MAX_BODY {
            return Err(Error::argument(&"RealMedia cannot store an audio frame of 64 KiB"));
        }
        self.body.extend(packet.data)?;
        if codec == Codec::Ac3 {
            let (words, []) = self.body.as_chunks_mut::<2>() else {
                return Err(Error::argument(&"an AC-3 frame has an odd length"));
            };
            words.iter_mut().for_each(|word| word.reverse());
        }
        self.close_packet(packet.stream, time, true, totals)
    }

    /// Adds the body to the frame as a packet.
    fn close_packet(
        &mut self,
        stream: usize,
        time: u32,
        key: bool,
        sum: &mut Totals,
    ) -> Result<()> {
        sum.count_packet(self.body.len());
        PacketHeader::write(&mut self.frame, self.body.len(), stream, time, key)?;
        self.frame.extend(&self.body)
    }

    /// Writes the index, completes the headers and flushes the sink. A second call does nothing.
    pub fn finish(&mut self) -> Result<()> {
        match self.closed {
            Some(FINISHED) => return Ok(()),
            Some(error) => return Err(error),
            None => {}
        }
        let (mut index, mut end) = (Buf::default(), self.len);
        for (number, output) in self.outputs.iter().enumerate() {
            let len = u32::try_from(INDEX_HEADER + output.records.len()).ok();
            end = len.and_then(|len| len.checked_add(end)).ok_or(TOO_LARGE)?;
            index.chunk(b"INDX", |to| {
                to.numbers(4, &[(output.records.len() / INDEX_RECORD) as u32])?;
                to.numbers(2, &[number as u32])?;
                to.numbers(4, &[if number + 1 < self.outputs.len() { end } else { 0 }])?;
                to.extend(&output.records)
            })?;
        }
        let headers = self.headers(Some(self.len))?;
        self.put(&index)?;
        self.act(&"cannot seek", |sink, origin| sink.seek(SeekFrom::Start(origin)).map(drop))?;
        self.put(&headers)?;
        let end = u64::from(end);
        self.act(&"cannot seek", |sink, origin| {
            sink.seek(SeekFrom::Start(origin + end)).map(drop)
        })?;
        self.act(&"cannot write", |sink, _| sink.flush())?;
        self.closed = Some(FINISHED);
        Ok(())
    }

    /// Gives back the sink.
    pub fn into_inner(self) -> W {
        self.sink
    }

    /// Everything before the first packet, for a file whose packets end at `data_end`. Its length never changes.
    fn headers(&self, data_end: Option<u32>) -> Result<Buf<u8>> {
        let streams = self.outputs.iter().map(|output| (&output.declaration, &output.totals));
        header::all(streams, &self.content, data_end)
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.act(&"cannot write", |sink, _| sink.write_all(bytes))
    }

    /// Runs `action` on the sink and the file's origin in it. After a failure the sink's state is unknown.
    fn act(
        &mut self,
        message: crate::Message,
        action: impl FnOnce(&mut W, u64) -> std::io::Result<()>,
    ) -> Result<()> {
        action(&mut self.sink, self.origin)
            .map_err(|error| *self.closed.insert(Error::io(message, &error)))
    }
}
