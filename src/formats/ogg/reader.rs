//! The public reader.

use super::catalog::Catalog;
use super::cursor::{Cursor, OggFile};
use super::page;
use super::seek::OggSeeker;
use super::survey::Survey;
use crate::formats::oom_latch::OomLatch;
use crate::io::InputBuffer;
use crate::{
    Buf, DamageLog, Demux, Error, ErrorKind, Event, Fields, Frame, Info, Keyframe, Landing,
    ReadOptions, Result, Seek, SideData, Source, Stream, Timestamp, Value,
};

/// Reads Vorbis, Theora, FLAC, Speex and Opus from Ogg, one packet to a frame.
///
/// Streams come in [`Convention::Ffmpeg`](crate::codec::xiph::Convention). Samples that the granule positions trim
/// are named by the side data `SkipStart` and `SkipEnd`.
pub struct OggReader<S: Source> {
    file: OggFile<S>,
    cursor: Cursor,
    survey: Survey,
    seeker: OggSeeker,
    /// The pts of each stream's latest frame, or of the latest seek.
    latest_pts: Buf<u64>,
    /// The present frame's logical stream, and how much of its payload is unread.
    member: usize,
    unread: usize,
    /// Where that payload ends in the input, if it lies there in one piece.
    payload_end: Option<u64>,
    landing: Option<Landing>,
    /// The headers were read from a pipe, so the info tells of the first link only.
    knows_first_link_only: bool,
    side_data: SideData,
    latest_info: Option<Info>,
    after_loss: bool,
    oom_latch: OomLatch,
}

impl<S: Source> OggReader<S> {
    /// A reader of `source`. Nothing is read yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        Self::from_input(InputBuffer::new(source, options.heap), options)
    }

    pub(crate) fn from_input(
        mut input: InputBuffer<S>,
        ReadOptions { limits, heap, growing, .. }: ReadOptions,
    ) -> Self {
        input.set_growing(growing);
        Self {
            cursor: Cursor::new(input.start(), heap),
            survey: Survey::new(input.start(), heap),
            file: OggFile { input, catalog: Catalog::new(limits, heap) },
            seeker: OggSeeker::new(heap),
            latest_pts: Buf::new(heap),
            member: 0,
            unread: 0,
            payload_end: None,
            landing: None,
            knows_first_link_only: false,
            side_data: SideData::new(heap),
            latest_info: None,
            after_loss: false,
            oom_latch: OomLatch::default(),
        }
    }

    pub(crate) fn input_mut(&mut self) -> &mut InputBuffer<S> {
        &mut self.file.input
    }

    fn open(&mut self) -> Result<()> {
        let Self { file, cursor, survey, .. } = self;
        if file.catalog.fixed {
            return Ok(());
        }
        file.input.open()?;
        let seekable = file.input.is_seekable();
        if !seekable {
            survey.first_link(cursor, file)?;
        } else if file.catalog.links.is_empty() {
            survey.all_links(cursor, file)?;
        }
        if file.catalog.streams.is_empty() {
            return Err(self.why_empty());
        }
        self.latest_pts.resize(file.catalog.streams.len(), 0)?;
        if seekable {
            file.input.seek_to(file.input.start())?;
            *cursor = Cursor::new(file.input.start(), file.input.heap());
        } else {
            cursor.await_first_packets();
        }
        (file.catalog.fixed, self.knows_first_link_only) = (true, !seekable);
        Ok(())
    }

    fn next(&mut self) -> Result<Event> {
        self.seeker.come_back(&mut self.file.input)?;
        self.unread = 0;
        self.side_data.clear();
        loop {
            let event = match self.cursor.events.pop() {
                None => self.deliver()?,
                waiting => waiting,
            };
            if let Some(event) = event {
                self.after_loss |= matches!(event, Event::Damage(_));
                return Ok(event);
            }
            if !self.cursor.advance(&mut self.file)? && self.cursor.events.is_empty() {
                return Err(Error::EOF);
            }
        }
    }

    /// Why the input, read to its end, gave no stream.
    fn why_empty(&self) -> Error {
        let cut = Error::new(ErrorKind::Eof, &"the Ogg file ends within its headers");
        let is_in_page =
            self.file.input.window().len() > 1 && page::measure(self.file.input.window()).is_some();
        match &*self.cursor.link.members {
            _ if is_in_page => cut,
            [] => Error::new(ErrorKind::NoHeaders, &"the input holds no whole Ogg page"),
            members if members.iter().any(|member| member.lacks_headers()) => cut,
            _ => Error::new(
                ErrorKind::NoHeaders,
                &"the Ogg file has no usable headers of Vorbis, Theora, FLAC, Speex or Opus",
            ),
        }
    }

    /// The next packet that is ready, as an event.
    fn deliver(&mut self) -> Result<Option<Event>> {
        let Some((number, frame)) = self.cursor.peek() else { return Ok(None) };
        let (member, heap) = (&mut self.cursor.link.members[number], self.file.input.heap());
        // On a pipe the info has only the first link, so the comments of a later one are given as an event.
        if !member.tags.is_empty() && self.knows_first_link_only {
            let fields = std::mem::replace(&mut member.tags, Fields::new(heap));
            self.latest_info = Some(Info { stream: Some(frame.stream), fields, ..Info::new(heap) });
            return Ok(Some(Event::Info));
        }
        let Some(&packet) = member.peek() else { return Ok(None) };
        let skip_start = member.clock.start_positions.unwrap_or_default().heard - packet.start;
        for (name, samples) in [("SkipStart", skip_start), ("SkipEnd", packet.skip_end)] {
            if samples > 0 && !packet.span.primer && !packet.oversize {
                self.side_data.side.push(name, Value::Unsigned(samples as u64))?;
            }
        }
        self.cursor.pop((number, frame));
        if packet.oversize {
            let cause = Error::limit(&"an Ogg packet is larger than the limit");
            let events = &mut self.cursor.events;
            return events.damage(packet.offset, packet.offset, cause).map(|()| events.pop());
        }
        self.payload_end = packet.payload_offset.map(|offset| offset + frame.len as u64);
        (self.member, self.unread, self.latest_pts[frame.stream]) = (number, frame.len, frame.pts);
        Ok(Some(Event::Frame(Frame { after_loss: std::mem::take(&mut self.after_loss), ..frame })))
    }

    /// Lends the next `count` unread bytes.
    fn take(&mut self, count: usize) -> &[u8] {
        self.unread -= count;
        &self.last_bytes(self.unread + count)[..count]
    }

    /// The last `count` bytes of the present frame.
    fn last_bytes(&self, count: usize) -> &[u8] {
        self.cursor.link.members.get(self.member).map_or(&[], |member| member.latest(count))
    }

    /// Refuses a question about the file that cannot be answered now.
    fn check_opened(&self) -> Result<()> {
        self.oom_latch.check()?;
        if self.file.catalog.fixed { Ok(()) } else { Err(Error::UNOPENED) }
    }
}

impl<S: Source> Demux for OggReader<S> {
    fn read_headers(&mut self) -> Result<()> {
        self.oom_latch.check()?;
        self.open().inspect_err(|error| self.oom_latch.note(error))
    }

    fn streams(&self) -> &[Stream] {
        &self.file.catalog.streams
    }

    fn info(&self) -> &[Info] {
        &self.survey.chain_info.info
    }

    fn next_event(&mut self) -> Result<Event> {
        self.read_headers()?;
        self.next().inspect_err(|error| self.oom_latch.note(error))
    }

    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        let count = to.len().min(self.unread);
        to[..count].copy_from_slice(self.take(count));
        Ok(count)
    }

    fn payload(&mut self) -> Result<&[u8]> {
        Ok(self.take(self.unread))
    }

    fn peek_payload(&mut self) -> Result<&[u8]> {
        Ok(self.last_bytes(self.unread))
    }

    fn payload_offset(&self) -> Option<u64> {
        self.payload_end.filter(|_| self.unread > 0).map(|end| end - self.unread as u64)
    }

    fn damage(&self) -> &DamageLog {
        &self.cursor.events.log
    }

    fn side_data(&self) -> Option<&SideData> {
        (!self.side_data.is_empty()).then_some(&self.side_data)
    }

    fn latest_info(&self) -> Option<&Info> {
        self.latest_info.as_ref()
    }

    fn duration(&mut self) -> Result<Timestamp> {
        self.check_opened()?;
        self.seeker.duration(&mut self.file)
    }

    fn start_time(&mut self) -> Result<Timestamp> {
        self.check_opened()?;
        self.seeker.start_time(&mut self.file)
    }

    fn end_time(&mut self) -> Result<Timestamp> {
        self.check_opened()?;
        self.seeker.end_time(&mut self.file)
    }

    fn landing(&self) -> Option<Landing> {
        self.landing
    }

    fn list_keyframes(&mut self, stream: usize, list: &mut Buf<Keyframe>) -> Result<()> {
        self.check_opened()?;
        if stream >= self.streams().len() {
            return Err(Error::argument(&"the stream does not exist"));
        }
        list.extend(&self.seeker.keyframes(&mut self.file, stream)?)
    }

    fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        self.check_opened()?;
        let active = request.active(
            self.streams(),
            self.info(),
            |stream| self.file.catalog.frame_count(stream),
            self.file.input.heap(),
        )?;
        let time_of = |stream: usize| self.streams()[stream].time_base.at(self.latest_pts[stream]);
        let boundary = request.boundary_for(&active, time_of);
        self.landing = self.seeker.seek(&mut self.file, &mut self.cursor, &active, boundary)?;
        let time = self.landing.map_or(Timestamp::ZERO, |landing| landing.time);
        for (pts, stream) in self.latest_pts.iter_mut().zip(self.file.catalog.streams.iter()) {
            *pts = time.floor_in(stream.time_base);
        }
        (self.unread, self.after_loss) = (0, false);
        self.side_data.clear();
        Ok(())
    }
}
