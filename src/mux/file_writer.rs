//! The part of the muxer after the interleaver: the sample that the frame codes are learnt from, and when to flush.

use std::io::Write;

use super::description::Description;
use super::hold_back::HoldBack;
use super::options::Extras;
use super::output::OutputBuffer;
use super::queue::{Accepted, Queue};
use super::writer::Writer;
use super::{WriteOptions, table};
use crate::{Result, Stream};

/// The most bytes that are held back at the start, to learn the frame codes from.
const SAMPLE_BYTES: usize = 1 << 20;

pub struct FileWriter<W> {
    pub out: OutputBuffer<W>,
    pub description: Description,
    pub extras: Extras,
    /// Present once the frame codes are settled; until then frames wait in `sample`.
    pub writer: Option<Writer>,
    pub hold_back: HoldBack,
    sample: Queue,
    elides: bool,
}

impl<W: Write> FileWriter<W> {
    pub fn new(
        sink: W,
        mut description: Description,
        streams: &[Stream],
        options: &WriteOptions<'_>,
    ) -> Result<Self> {
        let (heap, extras) = (options.heap, Extras::of(options));
        let mut out = OutputBuffer::new(sink, options)?;
        match options.frame_codes {
            Some(runs) => description.main.codes = table::given(runs, &description.main)?,
            None if options.realtime => description.main.codes = table::guess(streams, heap)?,
            None => {}
        }
        let settled = options.realtime || options.frame_codes.is_some();
        Ok(Self {
            writer: settled.then(|| Writer::start(&mut out, &description, extras)).transpose()?,
            out,
            description,
            extras,
            hold_back: HoldBack::new(streams, options)?,
            sample: Queue::new(heap),
            elides: options.profile.elides(),
        })
    }

    #[inline(always)]
    pub fn put(&mut self, frame: &Accepted<'_>) -> Result<()> {
        match &mut self.writer {
            Some(writer) => writer.put_frame(&mut self.out, &self.description, frame)?,
            None => self.add_to_sample(frame)?,
        }
        self.flush_if_due(frame)
    }

    #[inline(never)]
    pub fn put_out_of_line(&mut self, frame: &Accepted<'_>) -> Result<()> {
        self.put(frame)
    }

    /// Whether frames are written as they come. The sample keeps a payload in one piece.
    pub fn takes_pieces(&self) -> bool {
        self.writer.is_some()
    }

    /// Writes a frame whose payload of `len` bytes is `frame.data` followed by `rest`.
    /// The caller has asked [`takes_pieces`](Self::takes_pieces).
    pub fn put_pieces<'a>(
        &mut self,
        frame: &Accepted<'a>,
        len: usize,
        rest: &mut dyn Iterator<Item = &'a [u8]>,
    ) -> Result<()> {
        if let Some(writer) = &mut self.writer {
            writer.put_frame_in_pieces(&mut self.out, &self.description, frame, len, rest)?;
        }
        self.flush_if_due(frame)
    }

    #[inline(always)]
    fn flush_if_due(&mut self, frame: &Accepted<'_>) -> Result<()> {
        if self.hold_back.is_due_after(frame.stream, frame.pts) { self.flush() } else { Ok(()) }
    }

    #[inline(never)]
    fn add_to_sample(&mut self, frame: &Accepted<'_>) -> Result<()> {
        match SAMPLE_BYTES.checked_sub(self.sample.len() + frame.queued_len()) {
            Some(slack) => self.sample.push(frame, 0, slack),
            None => self.settle(Some(frame), false).and_then(|()| self.flush()),
        }
    }

    /// Learns the frame codes from the sample and `next`, and writes them all. `whole` means that no frames follow.
    fn settle(&mut self, next: Option<&Accepted<'_>>, whole: bool) -> Result<()> {
        if self.writer.is_some() {
            return Ok(());
        }
        let Self { out, description, .. } = self;
        let sample = std::mem::replace(&mut self.sample, Queue::new(description.heap()));
        let frames = || sample.iter().chain(next.copied());
        table::learn(description, &mut frames(), self.elides, whole)?;
        let writer = self.writer.insert(Writer::start(out, description, self.extras)?);
        frames().try_for_each(|frame| writer.put_frame(out, description, &frame))
    }

    /// Hands the sink every frame, and flushes it.
    #[inline(never)]
    pub fn flush(&mut self) -> Result<()> {
        self.settle(None, false)?;
        self.hold_back.flushed();
        self.out.flush()
    }

    /// Writes the closing headers and the index.
    pub fn finish(&mut self) -> Result<()> {
        self.settle(None, true)?;
        if let Some(writer) = &mut self.writer {
            writer.finish(&mut self.out, &self.description)?;
        }
        self.out.flush()
    }
}
