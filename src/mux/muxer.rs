//! The muxer's calls: what is refused, what waits, and what ends all writing.

use std::io::{Seek, SeekFrom, Write};

use super::WriteOptions;
use super::description::Description;
use super::file_writer::FileWriter;
use super::interleave::Interleaver;
use super::notices::{self, Notices};
use super::output;
use super::planes::{self, StridedPlane};
use super::queue::Accepted;
use super::writer::Writer;
use crate::codec::raw::PictureLayout;
use crate::syntax::codes::flag;
use crate::syntax::main_header::MAX_ELIDED_FRAME;
use crate::{Buf, Error, Info, Packet, Result, SideData, Stream};

const FINISHED: Error = Error::argument(&"the file has been finished");

/// Writes a NUT file. Call [`finish`](Self::finish) at the end; dropping the muxer writes nothing more.
///
/// A frame that cannot be stored is refused with [`InvalidArgument`](crate::ErrorKind::InvalidArgument), and the file
/// stays valid. Any other error ends all writing, and every later call returns it.
///
/// By default the muxer holds back only the last moments of media, which a recorder that dies loses. "Hold-back" in
/// `docs/limits.md` has the bounds. It tells time by the frames: if they stop coming, call [`flush`](Self::flush).
pub struct Muxer<W> {
    file: FileWriter<W>,
    interleaver: Interleaver,
    checks: Buf<StreamChecks>,
    highest_pts: u64,
    realtime: bool,
    side_bytes: Buf<u8>,
    side_lists: SideData,
    /// A picture that came in planes and has to wait in one piece.
    packed: Buf<u8>,
    notices: Notices,
    /// Why nothing more can be written.
    stopped: Option<Error>,
}

/// What a stream's next frame is checked against.
struct StreamChecks {
    /// It has a delay and is at EOR, which the specification does not let it leave.
    ended: bool,
    /// Its layout, if it is raw video.
    layout: Option<PictureLayout>,
    told_of_size: bool,
}

impl<W: Write> Muxer<W> {
    /// Starts a file. In real-time mode its headers are written at once, in one write.
    ///
    /// Text in `info` is made valid rather than refused: NULs are dropped, bad UTF-8 is replaced, and names are cut to
    /// 63 bytes. For FFmpeg's sake, values of 1024 bytes or more are moved to the end of their packet, and a video
    /// stream at an unusual fixed rate gets the field `r_frame_rate`.
    pub fn new(
        sink: W,
        streams: &[Stream],
        info: &[Info],
        options: &WriteOptions<'_>,
    ) -> Result<Self> {
        let (heap, mut notices) = (options.heap, Notices::new(options.heap));
        let description = Description::new(streams, info, options, &mut notices)?;
        let checks = streams.iter().map(|stream| StreamChecks {
            ended: false,
            layout: PictureLayout::of(stream),
            told_of_size: false,
        });
        let mut muxer = Self {
            interleaver: Interleaver::new(heap, &description.streams)?,
            checks: Buf::collect(heap, checks)?,
            highest_pts: description.highest_pts(),
            realtime: options.realtime,
            side_bytes: Buf::new(heap),
            side_lists: SideData::new(heap),
            packed: Buf::new(heap),
            notices,
            stopped: None,
            file: FileWriter::new(sink, description, streams, options)?,
        };
        if options.realtime {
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

    /// Checks a frame whose payload has `len` bytes, and returns its flags. Its side data is left in `side_bytes`.
    #[inline(always)]
    fn admit(&mut self, packet: &Packet<'_>, len: usize) -> Result<u32> {
        if let Some(error) = self.stopped {
            return Err(error);
        }
        let refuse = |message| Err(Error::argument(message));
        let checks = match self.checks.get_mut(packet.stream) {
            None => return refuse(&"a frame names a stream that does not exist"),
            _ if packet.pts > self.highest_pts => {
                return refuse(&"a frame's pts is negative, unset or too large");
            }
            _ if packet.eor && len != 0 => return refuse(&"an EOR frame must be empty"),
            Some(checks) if checks.ended && !packet.eor => {
                return refuse(&"a stream with a decode_delay cannot go on after EOR");
            }
            Some(checks) => checks,
        };
        let (mut flags, description) = (u32::from(packet.key) * flag::KEY, &self.file.description);
        self.side_bytes.clear();
        if packet.eor {
            flags = flag::KEY | flag::EOR;
            checks.ended = description.streams[packet.stream].stream.decode_delay > 0;
        } else if let Some(lists) =
            packet.side_data.filter(|lists| description.main.version >= 4 && !lists.is_empty())
        {
            description.metadata().put_side_data(
                &mut self.side_bytes,
                lists,
                &mut self.side_lists,
            )?;
            flags |= flag::SIDE_DATA;
            if len == 0 {
                self.notices.add_for_file(notices::EMPTY_WITH_SIDE_DATA)?;
            }
        }
        if len.saturating_add(self.side_bytes.len()) > i32::MAX as usize {
            return refuse(&"a frame has 2 GiB or more");
        }
        // An empty frame repeats the last picture.
        if checks.layout.as_ref().is_some_and(|layout| len != 0 && !layout.fits(len))
            && !checks.told_of_size
        {
            checks.told_of_size = true;
            let outcome = self.notices.add_for_stream(packet.stream, notices::PICTURE_SIZE);
            self.stop_on(outcome)?;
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
        let flags = self.admit(packet, packet.data.len())?;
        if !self.interleaver.is_empty() {
            self.drain()?;
        }
        let outcome = self.file.put(&accepted(packet, flags, &self.side_bytes));
        self.stop_on(outcome)
    }

    /// Writes a frame once no other stream can have an earlier one, so that streams may come in any mutual order.
    /// Up to 64 MiB wait; beyond that a silent stream is not waited for.
    ///
    /// Frames that wait for a silent stream are lost if the program dies: to write them sooner would make that
    /// stream's next frame late, and the file invalid. A recorder with a sparse stream should use
    /// [`write`](Self::write), or keep promising that stream's next pts with
    /// [`write_interleaved_until`](Self::write_interleaved_until), on an EOR frame if it has no other.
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
        let flags = self.admit(packet, packet.data.len())?;
        let frame = accepted(packet, flags, &self.side_bytes);
        let mut outcome =
            self.interleaver.push(&frame, next_pts, &mut |frame| self.file.put_out_of_line(frame));
        if outcome.is_ok() && self.file.hold_back.is_due_after_queuing(frame.stream, frame.pts) {
            outcome = self.file.flush();
        }
        self.stop_on(outcome)
    }

    /// Like [`write`](Self::write), for a raw picture given as `planes`, in the order of its [`PictureLayout`].
    /// `packet.data` is ignored. The rows go to the sink as they would from one payload, with no further copy.
    ///
    /// ```
    /// use nut::{Muxer, Packet, Stream, StridedPlane, TimeBase};
    ///
    /// let streams = [Stream::video(b"Y800", TimeBase::new(1, 25).unwrap(), 3, 2)];
    /// let mut muxer = Muxer::new(Vec::new(), &streams, &[], &Default::default())?;
    /// let luma = StridedPlane { data: b"abc-def-", stride: 4 };
    /// muxer.write_planes(&Packet::new(0, 0, &[]).with_key(true), &[luma])?;
    /// muxer.flush()?;
    /// assert!(muxer.get_ref().ends_with(b"abcdef"));
    /// # Ok::<(), nut::Error>(())
    /// ```
    pub fn write_planes(&mut self, packet: &Packet<'_>, planes: &[StridedPlane<'_>]) -> Result<()> {
        if !self.file.takes_pieces() {
            let outcome = self.with_packed(packet, planes, Self::write);
            // Once the sample is written, a whole picture's memory is no longer needed.
            if self.file.takes_pieces() {
                self.packed = Buf::new(self.packed.heap());
            }
            return outcome;
        }
        let layout = self.layout_of(packet.stream)?;
        // An elision header may be longer than a tiny picture's first row.
        if layout.size() as u64 <= MAX_ELIDED_FRAME {
            return self.with_packed(packet, planes, Self::write);
        }
        let mut pieces = planes::pieces(&layout, planes)?;
        let flags = self.admit(packet, layout.size())?;
        if !self.interleaver.is_empty() {
            self.drain()?;
        }
        let frame = Accepted {
            data: pieces.next().unwrap_or_default(),
            ..accepted(packet, flags, &self.side_bytes)
        };
        let outcome = self.file.put_pieces(&frame, layout.size(), &mut { pieces });
        self.stop_on(outcome)
    }

    /// [`write_interleaved_until`](Self::write_interleaved_until) for a raw picture given as to
    /// [`write_planes`](Self::write_planes). The picture is first copied into one piece.
    pub fn write_planes_interleaved(
        &mut self,
        packet: &Packet<'_>,
        planes: &[StridedPlane<'_>],
        next_pts: Option<u64>,
    ) -> Result<()> {
        self.with_packed(packet, planes, |muxer, packet| {
            muxer.write_interleaved_until(packet, next_pts)
        })
    }

    pub(crate) fn layout_of(&self, stream: usize) -> Result<PictureLayout> {
        self.stopped.map_or(Ok(()), Err)?;
        let layout = self.checks.get(stream).and_then(|checks| checks.layout);
        layout.ok_or(Error::argument(&"planes need a stream of raw video in a known pixel format"))
    }

    /// Calls `write` with `packet`, whose payload is now `planes` in one piece.
    fn with_packed(
        &mut self,
        packet: &Packet<'_>,
        planes: &[StridedPlane<'_>],
        write: impl FnOnce(&mut Self, &Packet<'_>) -> Result<()>,
    ) -> Result<()> {
        let layout = self.layout_of(packet.stream)?;
        let pieces = planes::pieces(&layout, planes)?;
        let (mut packed, mut len) = (self.packed.take(), 0);
        self.stop_on(packed.resize(layout.size(), 0))?;
        for piece in pieces {
            packed[len..][..piece.len()].copy_from_slice(piece);
            len += piece.len();
        }
        let outcome = write(self, &Packet { data: &packed, ..*packet });
        self.packed = packed;
        outcome
    }

    fn drain(&mut self) -> Result<()> {
        let outcome = self.interleaver.force(0, &mut |frame| self.file.put_out_of_line(frame));
        self.stop_on(outcome)
    }

    /// Sends an info packet in mid-stream, in one write. It does nothing outside real-time mode, because a file must
    /// repeat each info packet after every copy of its headers.
    pub fn write_info(&mut self, info: &Info) -> Result<()> {
        self.stopped.map_or(Ok(()), Err)?;
        let (true, FileWriter { out, description, writer: Some(writer), .. }) =
            (self.realtime, &mut self.file)
        else {
            return Ok(());
        };
        let mut packet = Buf::new(description.heap());
        let abandoned =
            description.metadata().put_info(&mut packet, info, None, &mut self.notices)?;
        let outcome =
            writer.put_info(out, description, &packet, abandoned).and_then(|()| out.flush());
        self.stop_on(outcome)
    }

    /// Hands the sink every frame but those that wait in the interleaver, and flushes it. The frame codes are settled
    /// if they were not.
    pub fn flush(&mut self) -> Result<()> {
        self.stopped.map_or(Ok(()), Err)?;
        let outcome = self.file.flush();
        self.stop_on(outcome)
    }

    /// Writes the frames that wait, the closing headers and the index. A second call repeats the result.
    pub fn finish(&mut self) -> Result<()> {
        if self.stopped.is_none() && self.drain().is_ok() {
            self.stopped = Some(self.file.finish().err().unwrap_or(FINISHED));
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

#[inline(always)]
fn accepted<'a>(packet: &Packet<'a>, flags: u32, side: &'a [u8]) -> Accepted<'a> {
    Accepted { stream: packet.stream, pts: packet.pts, flags, side, data: packet.data }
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
        let FileWriter { out, description, writer: Some(writer), .. } = &mut self.file else {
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
