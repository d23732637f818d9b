//! One face for the writers of all containers.

use nut::formats::draft2004::DraftWriter;
use nut::formats::ogg::OggWriter;
use nut::formats::realmedia::RealMediaWriter;
use nut::{Info, Muxer, Packet, Result, Stream, Timestamp, WriteOptions};

use super::order::Order;
use super::unit::Unit;
use crate::cli::Container;
use crate::output::Output;

/// The muxer's interleaver holds more than this before it stops waiting for a stream.
const SURELY_WAITING: usize = 8 << 20;

pub enum Sink<'a> {
    Nut(Box<NutSink<'a>>),
    Other(Box<dyn Writer + 'a>, Order),
}

/// What is known only at the end of a NUT file.
#[derive(Default)]
pub struct Ending {
    pub late_frames: u64,
    /// The room that the front index needs, if it was not given enough.
    pub missing_index_len: Option<usize>,
}

impl<'a> Sink<'a> {
    pub fn new(
        out: &'a mut Output,
        container: Container,
        streams: &[Stream],
        info: &[Info],
        options: &WriteOptions<'_>,
    ) -> Result<Self> {
        let writer: Box<dyn Writer> = match container {
            Container::Nut => {
                return Ok(Self::Nut(Box::new(NutSink::new(out, streams, info, options)?)));
            }
            Container::Nut2004 => Box::new(DraftWriter::new(out, streams, info)?),
            Container::Ogg => Box::new(OggWriter::new(out, streams, info)?),
            Container::RealMedia => Box::new(RealMediaWriter::new(out, streams, info)?),
        };
        Ok(Self::Other(writer, Order::new(streams.len())))
    }

    pub fn write(&mut self, unit: Unit) -> Result<()> {
        match self {
            Self::Nut(sink) => sink.write(unit),
            Self::Other(writer, order) => {
                order.push(unit);
                std::iter::from_fn(|| order.pop(false))
                    .try_for_each(|unit| writer.write(&unit.packet()))
            }
        }
    }

    /// Sends an info packet in a live stream.
    pub fn write_info(&mut self, info: &Info) -> Result<()> {
        match self {
            Self::Nut(sink) => sink.muxer.write_info(info),
            Self::Other(..) => Ok(()),
        }
    }

    pub fn finish(self) -> Result<Ending> {
        match self {
            Self::Nut(sink) => sink.finish(),
            Self::Other(mut writer, mut order) => {
                std::iter::from_fn(|| order.pop(true))
                    .try_for_each(|unit| writer.write(&unit.packet()))?;
                writer.finish().map(|()| Ending::default())
            }
        }
    }
}

pub struct NutSink<'a> {
    muxer: Muxer<&'a mut Output>,
    /// Frames are written as they come, so that a silent stream delays nothing.
    is_live: bool,
    has_front_index: bool,
    is_delayed: Vec<bool>,
    /// A stream with a delay cannot go on after EOR, so its EOR waits here, with `weight` at the time, to turn out
    /// to be its last frame.
    parked: Vec<Option<(Unit, usize)>>,
    weight: usize,
    now: Timestamp,
}

impl<'a> NutSink<'a> {
    fn new(
        out: &'a mut Output,
        streams: &[Stream],
        info: &[Info],
        options: &WriteOptions<'_>,
    ) -> Result<Self> {
        Ok(Self {
            muxer: Muxer::new(out, streams, info, options)?,
            is_live: options.realtime,
            has_front_index: options.front_index_room > 0,
            is_delayed: streams.iter().map(|stream| stream.decode_delay > 0).collect(),
            parked: streams.iter().map(|_| None).collect(),
            weight: 0,
            now: Timestamp::ZERO,
        })
    }

    fn write(&mut self, unit: Unit) -> Result<()> {
        let stream = unit.stream;
        if unit.eor && self.is_delayed[stream] {
            self.parked[stream] = Some((unit, self.weight));
            return Ok(());
        }
        self.parked[stream] = None;
        self.put(&unit)
    }

    fn put(&mut self, unit: &Unit) -> Result<()> {
        self.weight = self.weight.wrapping_add(unit.weight());
        self.now = self.now.max(unit.decode_time());
        match self.is_live {
            true => self.muxer.write(&unit.packet()),
            false => self.muxer.write_interleaved(&unit.packet()),
        }
    }

    fn finish(mut self) -> Result<Ending> {
        for (eor, weight) in std::mem::take(&mut self.parked).into_iter().flatten() {
            let can_go_back = !self.is_live && self.weight.wrapping_sub(weight) < SURELY_WAITING;
            if can_go_back || eor.time() >= self.now {
                self.put(&eor)?;
            }
        }
        self.muxer.finish()?;
        let lacks_room = self.has_front_index && !self.muxer.fill_front_index()?;
        let missing_index_len = self.muxer.index_len().filter(|_| lacks_room);
        Ok(Ending { late_frames: self.muxer.late_frames(), missing_index_len })
    }
}

pub trait Writer {
    fn write(&mut self, packet: &Packet<'_>) -> Result<()>;
    fn finish(&mut self) -> Result<()>;
}

macro_rules! impl_writer {
    ($($writer:ident),+) => {$(
        impl Writer for $writer<&mut Output> {
            fn write(&mut self, packet: &Packet<'_>) -> Result<()> {
                $writer::write(self, packet)
            }

            fn finish(&mut self) -> Result<()> {
                $writer::finish(self)
            }
        }
    )+};
}

impl_writer!(DraftWriter, OggWriter, RealMediaWriter);
