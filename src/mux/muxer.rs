//! The muxer's calls: what is refused, what waits, and what ends all writing.

use std::io::{Seek, SeekFrom, Write};

use super::description::Description;
use super::interleave::Interleaver;
use super::notices::Notices;
use super::output::{self, Output};
use super::queue::{Accepted, Queue};
use super::writer::{Extras, Writer};
use super::{WriteOptions, table};
use crate::syntax::codes::flag;
use crate::{Buf, Error, Info, Packet, Result, SideData, Stream};

/// The most that is held back at the start, to learn the frame codes from.
const HOLD_BACK: usize = 1 << 20;
const FINISHED: Error = Error::argument(&"the file has been finished");

/// Writes a NUT file. Call [`finish`](Self::finish) at the end; dropping the muxer writes nothing more.
///
/// A frame that cannot be stored is refused with [`InvalidArgument`](crate::ErrorKind::InvalidArgument), and the file
/// stays valid. Any other error ends all writing, and every later call returns it.
pub struct Muxer<W> {
    file: File<W>,
    interleaver: Interleaver,
    /// For each stream: it has a delay and is at EOR, which the specification does not let it leave.
    ended: Buf<bool>,
    highest_pts: u64,
    side_bytes: Buf<u8>,
    side_lists: SideData,
    notices: Notices,
    /// Why nothing more can be written.
    stopped: Option<Error>,
}

/// The part of the muxer after the interleaver.
struct File<W> {
    out: Output<W>,
    description: Description,
    extras: Extras,
    realtime: bool,
    elides: bool,
    /// Present once the frame codes are settled; until then frames are `held`.
    writer: Option<Writer>,
    held: Queue,
}

impl<W: Write> File<W> {
    #[inline(always)]
    fn put(&mut self, frame: &Accepted<'_>) -> Result<()> {
        let writer = match &mut self.writer {
            Some(writer) => writer,
            None => return self.hold(frame),
        };
        writer.put_frame(&mut self.out, &self.description, frame)?;
        if self.realtime { self.out.flush() } else { Ok(()) }
    }

    #[inline(never)]
    fn put_out_of_line(&mut self, frame: &Accepted<'_>) -> Result<()> {
        self.put(frame)
    }

    #[inline(never)]
    fn hold(&mut self, frame: &Accepted<'_>) -> Result<()> {
        match HOLD_BACK.checked_sub(self.held.len() + frame.queued_len()) {
            Some(slack) => self.held.push(frame, 0, slack),
            None => self.settle(Some(frame), false),
        }
    }

    /// Learns the frame codes from the held frames and `next`, and writes them all. `whole` means that none follow.
    fn settle(&mut self, next: Option<&Accepted<'_>>, whole: bool) -> Result<()> {
        if self.writer.is_some() {
            return Ok(());
        }
        let held = std::mem::replace(&mut self.held, Queue::new(self.description.heap()));
        let frames = || held.iter().chain(next.copied());
        table::learn(&mut self.description, &mut frames(), self.elides, whole)?;
        self.writer = Some(Writer::start(&mut self.out, &self.description, self.extras)?);
        frames().try_for_each(|frame| self.put_out_of_line(&frame))
    }
}

impl<W: Write> Muxer<W> {
    /// Starts a file. In real-time mode its headers are written at once, in one write.
    ///
    /// Text in `info` is made valid rather than refused: NULs are dropped, bad UTF-8 is replaced, and names are cut to
    /// 63 bytes.
    pub fn new(
        sink: W,
        streams: &[Stream],
        info: &[Info],
        options: &WriteOptions<'_>,
    ) -> Result<Self> {
        let (heap, mut description) = (options.heap, Description::new(streams, info, options)?);
        let is_live = options.realtime || options.profile.is_pipe();
        let index = options.write_index && !is_live;
        let front_index_room = if index { options.front_index_room } else { 0 };
        let extras = Extras { spare_headers: !is_live, index, front_index_room };
        let mut out = Output::new(sink, heap, options.realtime)?;
        match options.frame_codes {
            Some(runs) => description.main.codes = table::given(runs, &description.main)?,
            None if options.realtime => description.main.codes = table::guess(streams, heap)?,
            None => {}
        }
        let settled = options.realtime || options.frame_codes.is_some();
        let writer = settled.then(|| Writer::start(&mut out, &description, extras)).transpose()?;
        let (realtime, elides) = (options.realtime, options.profile.elides());
        let mut muxer = Self {
            interleaver: Interleaver::new(heap, &description.streams)?,
            ended: Buf::filled(heap, streams.len(), false)?,
            highest_pts: description.highest_pts(),
            side_bytes: Buf::new(heap),
            side_lists: SideData::new(heap),
            notices: Notices::new(heap),
            stopped: None,
            file: File {
                out,
                description,
                extras,
                realtime,
                elides,
                writer,
                held: Queue::new(heap),
            },
        };
        if streams.len() > 256 {
            let notice = Error::new(
                crate::ErrorKind::Unsupported,
                &"FFmpeg refuses a file with over 256 streams",
            );
            muxer.notices.add(None, notice)?;
        }
        if realtime {
            muxer.stopped = muxer.file.out.flush().err();
        }
        Ok(muxer)
    }

    /// The error that has ended all writing, if one has. A failure of the very first write shows here.
    pub fn status(&self) -> Result<()> {
        self.stopped.filter(|error| *error != FINISHED).map_or(Ok(()), Err)
    }

    /// The next warning: something was written as asked, but is likely to be a mistake or to be misread.
    /// Each is given once, for the file or for a stream. Ask after [`new`](Self::new) and after any write.
    #[inline]
    pub fn take_notice(&mut self) -> Option<Error> {
        self.notices.take()
    }

    /// The stream that the warning last taken is about, or `None` if it is about the file.
    pub fn notice_stream(&self) -> Option<usize> {
        self.notices.last_stream()
    }

    /// Checks a frame and returns its flags. Its side data is left in `side_bytes`.
    #[inline(always)]
    fn admit(&mut self, packet: &Packet<'_>) -> Result<u32> {
        if let Some(error) = self.stopped {
            return Err(error);
        }
        let refuse = |message| Err(Error::argument(message));
        match self.ended.get(packet.stream) {
            None => return refuse(&"a frame names a stream that does not exist"),
            _ if packet.pts > self.highest_pts => {
                return refuse(&"a frame's pts is negative, unset or too large");
            }
            _ if packet.eor && !packet.data.is_empty() => {
                return refuse(&"an EOR frame must be empty");
            }
            Some(true) if !packet.eor => {
                return refuse(&"a stream with a decode_delay cannot go on after EOR");
            }
            Some(_) => {}
        }
        let (mut flags, description) = (u32::from(packet.key) * flag::KEY, &self.file.description);
        self.side_bytes.clear();
        if packet.eor {
            flags = flag::KEY | flag::EOR;
            self.ended[packet.stream] = description.streams[packet.stream].stream.decode_delay > 0;
        } else if let Some(lists) =
            packet.side_data.filter(|lists| description.main.version >= 4 && !lists.is_empty())
        {
            description.write_side_data(&mut self.side_bytes, lists, &mut self.side_lists)?;
            flags |= flag::SIDE_DATA;
        }
        if packet.data.len().saturating_add(self.side_bytes.len()) > i32::MAX as usize {
            return refuse(&"a frame has 2 GiB or more");
        }
        Ok(flags)
    }

    #[inline]
    fn stop_on<T>(&mut self, outcome: Result<T>) -> Result<T> {
        outcome.inspect_err(|&error| self.stopped = Some(error))
    }

    /// Writes a frame. Frames must come in order of dts across all streams; see [`late_frames`](Self::late_frames).
    /// Side data is dropped unless the profile is version 4.
    #[inline(always)]
    pub fn write(&mut self, packet: &Packet<'_>) -> Result<()> {
        let flags = self.admit(packet)?;
        if !self.interleaver.is_empty() {
            self.drain()?;
        }
        let frame = Accepted {
            stream: packet.stream,
            pts: packet.pts,
            flags,
            side: &self.side_bytes,
            data: packet.data,
        };
        let outcome = self.file.put(&frame);
        self.stop_on(outcome)
    }

    /// Writes a frame once no other stream can have an earlier one, so that streams may come in any mutual order.
    /// Up to 64 MiB wait; beyond that a silent stream is not waited for.
    pub fn write_interleaved(&mut self, packet: &Packet<'_>) -> Result<()> {
        self.write_interleaved_until(packet, None)
    }

    /// Like [`write_interleaved`](Self::write_interleaved), with a promise of this stream's next pts.
    /// It lets the other streams flow while this one is silent.
    pub fn write_interleaved_until(
        &mut self,
        packet: &Packet<'_>,
        next_pts: Option<u64>,
    ) -> Result<()> {
        let flags = self.admit(packet)?;
        let frame = Accepted {
            stream: packet.stream,
            pts: packet.pts,
            flags,
            side: &self.side_bytes,
            data: packet.data,
        };
        let outcome =
            self.interleaver.push(&frame, next_pts, &mut |frame| self.file.put_out_of_line(frame));
        self.stop_on(outcome)
    }

    fn drain(&mut self) -> Result<()> {
        let outcome = self.interleaver.force(0, &mut |frame| self.file.put_out_of_line(frame));
        self.stop_on(outcome)
    }

    /// Sends an info packet in mid-stream, in one write. It does nothing outside real-time mode, because a file must
    /// repeat each info packet after every copy of its headers.
    pub fn write_info(&mut self, info: &Info) -> Result<()> {
        self.stopped.map_or(Ok(()), Err)?;
        let File { out, description, writer: Some(writer), realtime: true, .. } = &mut self.file
        else {
            return Ok(());
        };
        let mut packet = Buf::new(description.heap());
        description.write_info(&mut packet, info)?;
        let outcome = writer.put_packet(out, &packet).and_then(|()| out.flush());
        self.stop_on(outcome)
    }

    /// Hands the sink every frame but those that wait in the interleaver. The frame codes are settled if they were not.
    pub fn flush(&mut self) -> Result<()> {
        self.stopped.map_or(Ok(()), Err)?;
        let outcome = self.file.settle(None, false).and_then(|()| self.file.out.flush());
        self.stop_on(outcome)
    }

    /// Writes the frames that wait, the closing headers and the index. A second call repeats the result.
    pub fn finish(&mut self) -> Result<()> {
        if self.stopped.is_none() && self.drain().is_ok() {
            let file = &mut self.file;
            let outcome = file.settle(None, true).and_then(|()| {
                file.writer
                    .as_mut()
                    .map_or(Ok(()), |writer| writer.finish(&mut file.out, &file.description))?;
                file.out.flush()
            });
            self.stopped = Some(outcome.err().unwrap_or(FINISHED));
        }
        self.status()
    }

    /// How many frames were written although they broke the ordering rules, since refusing them would lose them.
    /// With any, the file plays but is not valid, and seeks near those frames may be inexact.
    pub fn late_frames(&self) -> u64 {
        self.file.writer.as_ref().map_or(0, |writer| writer.timeline.late_frames)
    }

    /// After [`finish`](Self::finish): the least `front_index_room` that this file's index would have fitted in.
    /// Leaving that room moves the frames, which can lengthen the index by a few bytes.
    pub fn index_len(&self) -> Option<usize> {
        let indexed = self.stopped == Some(FINISHED) && self.file.extras.index;
        self.file.writer.as_ref().filter(|_| indexed).map(Writer::last_body_len)
    }

    /// The sink.
    pub fn get_ref(&self) -> &W {
        &self.file.out.sink
    }

    /// Gives back the sink.
    pub fn into_inner(self) -> W {
        self.file.out.sink
    }
}

impl<W: Write + Seek> Muxer<W> {
    /// After [`finish`](Self::finish): puts a copy of the index in the room left by `front_index_room`.
    /// It returns false, and changes nothing, if the room is too small.
    pub fn fill_front_index(&mut self) -> Result<bool> {
        let room = self.file.extras.front_index_room;
        let fits = self
            .index_len()
            .ok_or(Error::argument(&"the file is not finished, or has no index"))?
            <= room;
        let File { out, description, writer: Some(writer), .. } = &mut self.file else {
            return Ok(false);
        };
        let back = (out.position() - writer.front_index_position()) as i64;
        let Some(index) = writer.index_packet(description, room)?.filter(|_| fits) else {
            return Ok(false);
        };
        let mut patch = || {
            out.sink.seek(SeekFrom::Current(-back))?;
            out.sink.write_all(index)?;
            out.sink.seek(SeekFrom::Current(back - index.len() as i64))?;
            out.sink.flush()
        };
        patch().map(|()| true).map_err(|error| output::failed(&error))
    }
}
