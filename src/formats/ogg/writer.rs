//! Writing Ogg: streams into links.

use std::collections::VecDeque;
use std::io::Write;

use super::link_plan::{LinkPlan, MemberPlan, Planner};
use super::mapping::Mapping;
use super::opus_gap::Allowance;
use super::stream_writer::{Origin, StreamWriter};
use crate::codec::xiph::comments::Comments;
use crate::codec::xiph::headers::{MAGIC, empty_comment_header};
use crate::codec::xiph::{self, Codec, Form};
use crate::syntax::checksum;
use crate::{Error, ErrorKind, Heap, Info, Packet, Result, Stream, TimeBase};

/// Writes Vorbis, Theora, FLAC, Speex and Opus to Ogg, one frame to a packet.
///
/// Streams may be in either [`Convention`](xiph::Convention). Text, covers and chapters in the info become comments.
/// The sink need not seek.
pub struct OggWriter<W: Write> {
    out: W,
    streams: Vec<ChainedStream>,
    planner: Planner,
    /// The links to come.
    links: VecDeque<LinkPlan>,
    members: Vec<StreamWriter>,
    next_serial: u32,
    origin: Origin,
    allowance: Allowance,
    /// Why nothing more can be written: the file is finished, or the sink has failed.
    stopped: Option<Error>,
}

/// What is kept of a stream from one link to the next.
struct ChainedStream {
    time_base: TimeBase,
    is_vorbis: bool,
    /// The three Vorbis headers, as far as they have come as frames.
    arriving: [Vec<u8>; 3],
    /// The latest whole set of those, and whether a link has yet to begin with it.
    headers: Option<([Vec<u8>; 3], Mapping)>,
    awaits_link: bool,
}

const FINISHED: Error = Error::argument(&"the Ogg file is finished");

impl ChainedStream {
    fn new(stream: &Stream) -> Self {
        Self {
            time_base: stream.time_base,
            is_vorbis: Codec::from_tag(&stream.tag) == Some(Codec::Vorbis),
            arriving: Default::default(),
            headers: None,
            awaits_link: false,
        }
    }

    /// Takes `frame` if it is a Vorbis header, and returns whether it is.
    fn take_header(&mut self, frame: &[u8]) -> Result<bool> {
        let Some(&[kind @ (1 | 3 | 5), ref name @ ..]) = frame.first_chunk::<MAGIC>() else {
            return Ok(false);
        };
        if !self.is_vorbis || name != b"vorbis" {
            return Ok(false);
        }
        self.arriving[usize::from(kind / 2)] = frame.to_vec();
        // A setup header is of no use without the identification header before it.
        if kind == 5 && !self.arriving[0].is_empty() {
            let headers = std::mem::take(&mut self.arriving);
            let bare = [&headers[0], empty_comment_header(&headers[0]), &headers[2]];
            let mapping =
                Mapping::parse(Codec::Vorbis, &xiph::merge(bare, Form::Laced, Heap::GLOBAL)?)?;
            (self.headers, self.awaits_link) = (Some((headers, mapping)), true);
        }
        Ok(true)
    }

    /// The `planned` header packets, with those that came as frames, if any did, in their place.
    fn revise(&self, mut planned: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let Some(([identification, comment, setup], _)) = &self.headers else { return planned };
        (planned[0], planned[2]) = (identification.clone(), setup.clone());
        // FFmpeg leaves a link's comments in these frames. Our reader moves them to the info and leaves the frame
        // empty, and the planned header is then kept.
        if comment
            .get(MAGIC..)
            .and_then(Comments::new)
            .is_some_and(|mut list| list.next().is_some())
        {
            planned[1] = comment.clone();
        }
        planned
    }
}

impl<W: Write> OggWriter<W> {
    /// Writes the headers. Nothing is written if a stream cannot be stored.
    ///
    /// The headers of a chain with Vorbis wait for the first frame, since a cut of one may begin with other headers.
    pub fn new(out: W, streams: &[Stream], info: &[Info]) -> Result<Self> {
        if streams.is_empty() {
            return Err(Error::argument(&"an Ogg file needs a stream"));
        }
        let planner = Planner::new(streams, info)?;
        let (links, mut crc) = (planner.links(), 0);
        // The same input gives the same file, and different files seldom share a serial number.
        for plan in links.iter().flat_map(|link| &link.members) {
            crc = planner
                .headers(plan)?
                .iter()
                .fold(crc, |crc, header| checksum::update(crc, header));
        }
        let mut writer = Self {
            out,
            streams: streams.iter().map(ChainedStream::new).collect(),
            planner,
            links,
            members: Vec::new(),
            next_serial: crc >> 1,
            origin: None,
            allowance: Allowance::new(),
            stopped: None,
        };
        let has_vorbis = writer.streams.iter().any(|stream| stream.is_vorbis);
        if !(has_vorbis && writer.links.iter().any(|link| link.is_chained)) {
            writer.next_link()?;
        }
        Ok(writer)
    }

    /// Writes a frame. Frames come in the order of their pts, across all streams.
    pub fn write(&mut self, packet: &Packet<'_>) -> Result<()> {
        self.guarded(|writer| writer.write_frame(packet))
    }

    /// Ends every logical stream and flushes the sink. A second call does nothing.
    pub fn finish(&mut self) -> Result<()> {
        if self.stopped == Some(FINISHED) {
            return Ok(());
        }
        self.guarded(|writer| {
            if writer.members.is_empty() {
                writer.next_link()?;
            }
            writer.end_link()?;
            writer.out.flush().map_err(|cause| Error::io(&"cannot write", &cause))
        })?;
        self.stopped = Some(FINISHED);
        Ok(())
    }

    /// The sink.
    pub fn into_inner(self) -> W {
        self.out
    }

    /// Runs `work` unless the writer has stopped. A failed sink stops it, since part of a page may be out.
    fn guarded(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let done = self.stopped.map_or_else(|| work(self), Err);
        self.stopped = self.stopped.or(done.err().filter(|error| error.kind() == ErrorKind::Io));
        done
    }

    /// Writes the last page of each member, in order of time, and returns their plans.
    fn end_link(&mut self) -> Result<Vec<MemberPlan>> {
        let mut members = std::mem::take(&mut self.members);
        let end = |member: &StreamWriter| {
            member.plan.mapping.unit.at(member.pages.position.max(0) as u64)
        };
        members.sort_by_key(end);
        members.iter_mut().try_for_each(|member| member.finish(&mut self.origin, &mut self.out))?;
        Ok(members.into_iter().map(|member| member.plan).collect())
    }

    fn begin_link(&mut self, mut plans: Vec<MemberPlan>) -> Result<()> {
        self.origin = None;
        // Theora's first page comes before those of audio (Theora specification, A.3.2).
        plans.sort_by_key(|plan| (!plan.mapping.is_video(), plan.stream));
        for mut plan in plans {
            let state = &mut self.streams[plan.stream];
            state.awaits_link = false;
            plan.mapping = state.headers.as_ref().map_or(plan.mapping, |&(_, mapping)| mapping);
            let identification = state.revise(self.planner.headers(&plan)?).swap_remove(0);
            let member = StreamWriter::begin(plan, self.next_serial, identification, &mut self.out);
            self.members.push(member?);
            self.next_serial = self.next_serial.wrapping_add(1);
        }
        for StreamWriter { plan, pages, .. } in &mut self.members {
            let headers = self.streams[plan.stream].revise(self.planner.headers(plan)?);
            pages.headers(&headers[1..], &mut self.out)?;
        }
        Ok(())
    }

    fn next_link(&mut self) -> Result<()> {
        self.end_link()?;
        let plans = self.links.pop_front().map(|link| link.members);
        self.begin_link(plans.unwrap_or_default())
    }

    /// Begins another link of the same streams, for new headers that no chapter announced.
    fn split_link(&mut self) -> Result<()> {
        let is_empty = !self.members.iter().any(StreamWriter::has_frames);
        // FFmpeg refuses a link without packets. A single Vorbis packet of silence gives no samples.
        let is_vorbis = |member: &&mut StreamWriter| self.streams[member.plan.stream].is_vorbis;
        for member in self.members.iter_mut().filter(is_vorbis).filter(|_| is_empty) {
            member.write(
                &Packet::new(member.plan.stream, 0, &[0]),
                &mut self.origin,
                &mut self.allowance,
                &mut self.out,
            )?;
        }
        let mut plans = self.end_link()?;
        for plan in plans.iter_mut().filter(|_| !is_empty) {
            (plan.start, plan.end) = (Some(0), None);
        }
        self.begin_link(plans)
    }

    fn write_frame(&mut self, packet: &Packet<'_>) -> Result<()> {
        let state = self.streams.get_mut(packet.stream);
        let state = state.ok_or(Error::argument(&"the frame's stream does not exist"))?;
        if state.take_header(packet.data)? {
            return Ok(());
        }
        let time = state.time_base.at(packet.pts);
        // A cut that starts with a link's headers keeps a few ticks of the link before, and none of its frames.
        while self.members.is_empty() && self.links.get(1).is_some_and(|next| next.start <= time) {
            self.links.pop_front();
        }
        while !packet.eor
            && self.links.front().is_some_and(|link| self.members.is_empty() || link.start <= time)
        {
            self.next_link()?;
        }
        let is_own = |member: &StreamWriter| member.plan.stream == packet.stream;
        if !packet.eor && self.streams[packet.stream].awaits_link && self.members.iter().any(is_own)
        {
            self.split_link()?;
        }
        match self.members.iter_mut().find(|member| is_own(member)) {
            Some(member) => {
                member.write(packet, &mut self.origin, &mut self.allowance, &mut self.out)
            }
            None if packet.eor => Ok(()),
            None => Err(Error::argument(
                &"a frame lies outside the chapters that place its stream in an Ogg chain",
            )),
        }
    }
}
