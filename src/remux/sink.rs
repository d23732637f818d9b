//! Interleaves the frames, and hands them to the container's writer.

use std::collections::VecDeque;
use std::io::{Seek, Write};

use super::event::{Change, ChangeKind, Event, NoticeKind, OnEvent};
use super::item::{FrameBody, OwnedFrame, side_data_weight};
use super::output::TrackedOutput;
use super::plan::Plan;
use crate::formats::{AnyWriter, Container, Mux};
use crate::mux::interleave::{Interleaver, MEMORY_BOUND};
use crate::mux::queue::Accepted;
use crate::syntax::codes::flag;
use crate::{
    DtsQueue, Heap, Info, Packet, Profile, Result, SideData, TimeBase, Timestamp, WriteOptions,
};

trait WriteSeek: Write + Seek {}
impl WriteSeek for TrackedOutput<'_> {}

/// The writer, and the side data of the frames that wait in the interleaver, which holds only their bytes.
struct Outlet<'a> {
    writer: AnyWriter<'a, &'a mut dyn WriteSeek>,
    side_data: Vec<VecDeque<Box<SideData>>>,
    side_data_weight: usize,
    /// For each stream: its time base, and the dts that the container derives.
    dts: Vec<(TimeBase, DtsQueue)>,
    highest_dts: Timestamp,
}

impl Outlet<'_> {
    fn write(&mut self, frame: &Accepted<'_>) -> Result<()> {
        let has = |bit| frame.flags & bit != 0;
        let lists =
            has(flag::SIDE_DATA).then(|| self.side_data[frame.stream].pop_front()).flatten();
        self.side_data_weight -= lists.as_deref().map_or(0, side_data_weight);
        let (base, queue) = &mut self.dts[frame.stream];
        self.highest_dts = self.highest_dts.max(base.at(queue.push(frame.pts)?.unwrap_or(0)));
        let mut packet = Packet::new(frame.stream, frame.pts, frame.data).with_key(has(flag::KEY));
        (packet.eor, packet.side_data) = (has(flag::EOR), lists.as_deref());
        self.writer.get().write(&packet)
    }
}

/// What is known only at the end of a NUT file.
#[derive(Default)]
pub struct Ending {
    pub late_frames: u64,
    /// The room that the front index needs, if it was not given enough.
    pub missing_index_len: Option<usize>,
}

pub struct Sink<'a> {
    plan: &'a Plan,
    outlet: Outlet<'a>,
    interleaver: Interleaver,
    /// Frames are written as they come, without being interleaved.
    pub is_direct: bool,
    /// In a capture: the time that the input had reached at the last moment of waiting.
    pub time_at_last_moment: Option<Timestamp>,
    /// A stream with a delay cannot go on after EOR, so the pts of its EOR waits here to turn out to be its last frame.
    parked: Vec<Option<u64>>,
    /// What to say when a frame has side data.
    side_data_notice: Option<Event<'static>>,
    has_front_index: bool,
}

impl<'a> Sink<'a> {
    pub fn new(
        out: &'a mut TrackedOutput<'_>,
        container: Container,
        plan: &'a Plan,
        info: &[Info],
        options: &WriteOptions<'_>,
    ) -> Result<Self> {
        let streams = &plan.streams[..];
        let writer = AnyWriter::new(out as &mut dyn WriteSeek, container, streams, info, options)?;
        let side_data = streams.iter().map(|_| VecDeque::new()).collect();
        let dts = streams
            .iter()
            .map(|stream| (stream.time_base, DtsQueue::new(Heap::GLOBAL, stream.decode_delay)));
        Ok(Self {
            plan,
            outlet: Outlet {
                writer,
                side_data,
                side_data_weight: 0,
                dts: dts.collect(),
                highest_dts: Timestamp::ZERO,
            },
            interleaver: Interleaver::of(Heap::GLOBAL, streams)?,
            is_direct: false,
            time_at_last_moment: None,
            parked: streams.iter().map(|_| None).collect(),
            side_data_notice: side_data_notice(container, options.profile),
            has_front_index: options.front_index_room > 0,
        })
    }

    pub fn write(&mut self, frame: &mut OwnedFrame, report: OnEvent<'_>) -> Result<()> {
        let is_parked = frame.eor && self.plan.streams[frame.stream].decode_delay > 0;
        self.parked[frame.stream] = is_parked.then_some(frame.pts);
        if is_parked { Ok(()) } else { self.put(frame, report) }
    }

    fn put(&mut self, frame: &mut OwnedFrame, report: OnEvent<'_>) -> Result<()> {
        report(Event::Frame(frame.packet()));
        let mut flags = u32::from(frame.key) * flag::KEY + u32::from(frame.eor) * flag::EOR;
        if let Some(lists) = frame.side_data.take() {
            self.side_data_notice.take().into_iter().for_each(&mut *report);
            self.outlet.side_data_weight += side_data_weight(&lists);
            self.outlet.side_data[frame.stream].push_back(lists);
            flags |= flag::SIDE_DATA;
        }
        let accepted =
            Accepted { stream: frame.stream, pts: frame.pts, flags, side: &[], data: &frame.data };
        if self.is_direct {
            self.outlet.write(&accepted)?;
        } else {
            self.interleaver.push(&accepted, None, &mut |frame| self.outlet.write(frame))?;
        }
        if self.outlet.side_data_weight > MEMORY_BOUND {
            self.interleaver.force(0, &mut |frame| self.outlet.write(frame))?;
        }
        self.pass_on_notices(report);
        Ok(())
    }

    /// Writes the frames that are decoded up to `time`, without waiting for any stream.
    pub fn release_up_to(&mut self, time: Option<Timestamp>) -> Result<()> {
        let Some(time) = time else { return Ok(()) };
        self.interleaver.release_up_to(time, &mut |frame| self.outlet.write(frame))
    }

    pub fn writer(&mut self) -> &mut dyn Mux {
        self.outlet.writer.get()
    }

    fn pass_on_notices(&mut self, report: OnEvent<'_>) {
        while let Some((notice, stream)) = self.writer().take_notice() {
            let subject =
                stream.map(|stream| format!("stream {stream} of the output: ")).unwrap_or_default();
            report(Event::notice(NoticeKind::Writing, None, format_args!("{subject}{notice}")));
        }
    }

    pub fn finish(mut self, report: OnEvent<'_>) -> Result<Ending> {
        let time = |(stream, pts): (usize, &Option<u64>)| {
            Some((self.plan.streams[stream].time_base.at((*pts)?), stream))
        };
        let mut eors: Vec<_> = self.parked.iter().enumerate().filter_map(time).collect();
        eors.sort();
        for (from, stream) in eors {
            let mut eor = FrameBody::empty();
            (eor.stream, eor.base, eor.key, eor.eor) = (stream, from.base, true, true);
            eor.pts = from.ticks.max(self.outlet.highest_dts.ceil_in(from.base));
            let (input, kind, to) =
                (self.plan.origins[stream].feed, ChangeKind::MovedLater, eor.time());
            if to > from {
                report(Event::Change(Change { input, stream, kind, frames: 1, from, to }));
            }
            self.put(&mut eor, report)?;
        }
        self.interleaver.force(0, &mut |frame| self.outlet.write(frame))?;
        self.writer().finish()?;
        self.pass_on_notices(report);
        let AnyWriter::Nut(muxer) = &mut self.outlet.writer else { return Ok(Ending::default()) };
        let lacks_room = self.has_front_index && !muxer.fill_front_index()?;
        let missing_index_len = muxer.index_len().filter(|_| lacks_room);
        Ok(Ending { late_frames: muxer.late_frames(), missing_index_len })
    }
}

fn side_data_notice(container: Container, profile: Profile) -> Option<Event<'static>> {
    let (kind, message) = match (container, profile) {
        (Container::Nut, Profile::Version4 { .. }) => return None,
        _ if container.trims_by_itself() => return None,
        _ if container == Container::Nut => (
            NoticeKind::SideDataNeedsVersion4,
            "the side data of frames, such as samples to trim, is dropped",
        ),
        _ => (
            NoticeKind::SideDataDropped,
            "the side data of frames is dropped: the container has no place for it",
        ),
    };
    Some(Event::notice(kind, None, message))
}
