//! Interleaves the frames, and hands them to the container's writer.

use std::collections::VecDeque;

use super::event::{Change, ChangeKind, Event, NoticeKind, Report};
use super::item::{OwnedFrame, side_data_weight};
use super::options::Container;
use super::output::Output;
use super::plan::Plan;
use super::writer::Mux;
use crate::mux::interleave::{Interleaver, MEMORY_BOUND};
use crate::mux::queue::Accepted;
use crate::syntax::codes::flag;
use crate::{
    DtsQueue, Heap, Info, Muxer, Packet, Profile, Result, SideData, TimeBase, Timestamp,
    WriteOptions,
};

enum Writer<'a> {
    Nut(Box<Muxer<&'a mut dyn Output>>),
    #[cfg_attr(
        not(any(feature = "draft2004", feature = "ogg", feature = "realmedia")),
        expect(dead_code)
    )]
    Other(Box<dyn Mux + 'a>),
}

impl<'a> Writer<'a> {
    fn get(&mut self) -> &mut (dyn Mux + 'a) {
        match self {
            Self::Nut(muxer) => &mut **muxer,
            Self::Other(writer) => &mut **writer,
        }
    }
}

/// The writer, and the side data of the frames that wait in the interleaver, which holds only their bytes.
struct Outlet<'a> {
    writer: Writer<'a>,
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
    /// A stream with a delay cannot go on after EOR, so its EOR waits here to turn out to be its last frame.
    parked: Vec<Option<OwnedFrame>>,
    /// What to say when a frame has side data.
    side_data_notice: Option<Event<'static>>,
    has_front_index: bool,
}

impl<'a> Sink<'a> {
    pub fn new(
        out: &'a mut dyn Output,
        container: Container,
        plan: &'a Plan,
        info: &[Info],
        options: &WriteOptions<'_>,
    ) -> Result<Self> {
        let streams = &plan.streams[..];
        let writer = match container {
            Container::Nut => Writer::Nut(Box::new(Muxer::new(out, streams, info, options)?)),
            #[cfg(feature = "draft2004")]
            Container::Draft2004 => Writer::Other(Box::new(
                crate::formats::draft2004::DraftWriter::new(out, streams, info)?,
            )),
            #[cfg(feature = "ogg")]
            Container::Ogg => {
                Writer::Other(Box::new(crate::formats::ogg::OggWriter::new(out, streams, info)?))
            }
            #[cfg(feature = "realmedia")]
            Container::RealMedia => Writer::Other(Box::new(
                crate::formats::realmedia::RealMediaWriter::new(out, streams, info)?,
            )),
        };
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
            parked: streams.iter().map(|_| None).collect(),
            side_data_notice: side_data_notice(container, options.profile),
            has_front_index: options.front_index_room > 0,
        })
    }

    pub fn write(&mut self, frame: OwnedFrame, report: Report<'_>) -> Result<()> {
        let stream = frame.stream;
        if frame.eor && self.plan.streams[stream].decode_delay > 0 {
            self.parked[stream] = Some(frame);
            return Ok(());
        }
        self.parked[stream] = None;
        self.put(frame, report)
    }

    fn put(&mut self, mut frame: OwnedFrame, report: Report<'_>) -> Result<()> {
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
    pub fn release_up_to(&mut self, time: Timestamp) -> Result<()> {
        self.interleaver.release_up_to(time, &mut |frame| self.outlet.write(frame))
    }

    /// How many frames came too late to be interleaved.
    pub fn late_frames(&self) -> u64 {
        if let Writer::Nut(muxer) = &self.outlet.writer { muxer.late_frames() } else { 0 }
    }

    pub fn writer(&mut self) -> &mut dyn Mux {
        self.outlet.writer.get()
    }

    fn pass_on_notices(&mut self, report: Report<'_>) {
        while let Some((notice, stream)) = self.writer().take_notice() {
            let subject =
                stream.map(|stream| format!("stream {stream} of the output: ")).unwrap_or_default();
            report(Event::notice(NoticeKind::Writing, None, format_args!("{subject}{notice}")));
        }
    }

    pub fn finish(mut self, report: Report<'_>) -> Result<Ending> {
        let mut eors: Vec<_> = std::mem::take(&mut self.parked).into_iter().flatten().collect();
        eors.sort_by_key(OwnedFrame::time);
        for mut eor in eors {
            let (from, stream) = (eor.time(), eor.stream);
            eor.pts = eor.pts.max(self.outlet.highest_dts.ceil_in(eor.base));
            if eor.time() > from {
                let (input, kind) = (self.plan.origins[stream].feed, ChangeKind::MovedLater);
                report(Event::Change(Change {
                    input,
                    stream,
                    kind,
                    frames: 1,
                    from,
                    to: eor.time(),
                }));
            }
            self.put(eor, report)?;
        }
        self.interleaver.force(0, &mut |frame| self.outlet.write(frame))?;
        self.writer().finish()?;
        self.pass_on_notices(report);
        let missing_index_len = match &mut self.outlet.writer {
            Writer::Nut(muxer) if self.has_front_index => {
                if muxer.fill_front_index()? {
                    None
                } else {
                    muxer.index_len()
                }
            }
            _ => None,
        };
        Ok(Ending { late_frames: self.late_frames(), missing_index_len })
    }
}

fn side_data_notice(container: Container, profile: Profile) -> Option<Event<'static>> {
    let (kind, message) = match (container, profile) {
        (Container::Nut, Profile::Version4 { .. }) => return None,
        // Ogg has its own way to store the trimming that side data holds.
        #[cfg(feature = "ogg")]
        (Container::Ogg, _) => return None,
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
