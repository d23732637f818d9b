//! What a container supplies, and the tally of the frames that it has given.

use crate::io::InputBuffer;
use crate::{Buf, Error, Event, Heap, Landing, Result, Source, Stream, Timestamp};

/// Parsing a frame is taken to cost as much as reading this many bytes.
const FRAME_COST: u64 = 256;

/// Goes to `position`. It does nothing if it is repeated, so a read that has begun there is not lost.
pub fn go_to(input: &mut InputBuffer<impl Source>, position: u64) -> Result<()> {
    if position < input.position() { input.seek_to(position) } else { input.skip_to(position) }
}

/// Whether anyone will ask a parser for the payloads of its frames.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Payloads {
    Wanted,
    Unwanted,
}

/// The state of a reader between two events. Several share one input, so none may rely on where the input stands.
/// A copy must give the same events as its original.
pub trait Parser: Sized {
    /// What does not change while frames are read.
    type Headers;

    /// The next event; frames have no dts yet. After an error that [is damage](Error::is_damage), the next call gets
    /// further.
    fn next(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        headers: &Self::Headers,
    ) -> Result<Event>;

    /// The next `count` bytes of the latest frame, which has that many left.
    fn take<'a>(
        &'a mut self,
        input: &'a mut InputBuffer<impl Source>,
        count: usize,
    ) -> Result<&'a [u8]>;

    /// The same bytes as [`take`](Self::take) gives, left unread.
    fn peek<'a>(
        &'a self,
        input: &'a mut InputBuffer<impl Source>,
        count: usize,
    ) -> Result<&'a [u8]>;

    /// Where the unread part of the latest frame lies in the input, if it lies there as it is.
    fn payload_offset(&self) -> Option<u64>;

    /// Where the usable data stopped, and why, if an input that has ended at `end` is cut short.
    fn cut(&self, end: u64) -> Option<(u64, Error)>;

    /// A copy that lacks the payloads of the [queued frames](Self::queued_frames).
    fn fork(&self, payloads: Payloads) -> Result<Self>;

    /// How many frames it has read from the input and not yet given.
    fn queued_frames(&self) -> u64;

    /// Roughly the bytes that a copy allocates.
    fn allocated(&self) -> usize;
}

#[derive(Clone, Copy)]
pub struct NumberedKeyframe {
    pub pts: u64,
    /// How many frames of any stream come before it.
    pub number: u64,
}

/// A parser, with what a search must know of the frames behind it.
pub struct TrackedParser<P> {
    pub parser: P,
    pub frames: u64,
    /// The cost of getting here from the start, in bytes read.
    pub cost: u64,
    pub highest_pts: Timestamp,
    pub first_frame: Option<Landing>,
    /// The latest of each stream.
    pub keyframes: Buf<Option<NumberedKeyframe>>,
}

impl<P: Parser> TrackedParser<P> {
    pub fn new(parser: P, stream_count: usize, heap: Heap) -> Result<Self> {
        let keyframes = Buf::filled(heap, stream_count, None)?;
        Ok(Self {
            parser,
            frames: 0,
            cost: 0,
            highest_pts: Timestamp::ZERO,
            first_frame: None,
            keyframes,
        })
    }

    pub fn fork(&self, payloads: Payloads) -> Result<Self> {
        let keyframes = Buf::copy_of(self.keyframes.heap(), &self.keyframes)?;
        Ok(Self { parser: self.parser.fork(payloads)?, keyframes, ..*self })
    }

    pub fn size(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.keyframes) + self.parser.allocated()
    }

    pub fn next(
        &mut self,
        input: &mut InputBuffer<impl Source>,
        headers: &P::Headers,
        streams: &[Stream],
    ) -> Result<Event> {
        let event = self.parser.next(input, headers)?;
        if let Event::Frame(frame) = &event {
            if frame.key {
                let keyframe = NumberedKeyframe { pts: frame.pts, number: self.frames };
                self.keyframes[frame.stream] = Some(keyframe);
            }
            self.highest_pts = self.highest_pts.max(streams[frame.stream].time_base.at(frame.pts));
            if self.frames == 0 {
                self.first_frame = Some(Landing::new(streams, frame.stream, frame.pts));
            }
            self.frames += 1;
            self.cost += frame.len as u64 + FRAME_COST;
        }
        Ok(event)
    }
}
