//! A reader that also tells how long each frame lasts.
//!
//! The length of compressed audio is in its payload, and for Vorbis also in the payload before. So each such frame is
//! given only once all of it has arrived.

use super::{DamageLog, Demux, Event, Keyframe, Landing, Seek};
use crate::codec::FrameLengths;
use crate::{Buf, ErrorKind, Frame, Heap, Info, Result, SideData, Stream, Timestamp};

/// A larger payload is not buffered for the sake of its length. No audio codec's frames come near this.
pub(super) const MAX_BUFFERED: usize = 1 << 20;

/// How long a frame lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameLength {
    /// The length, in a time base in which it is exact. It includes samples that side data trims.
    pub time: Timestamp,
    /// Whether it comes from a frame rate that is only stated, which the next pts overrules.
    pub is_nominal: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// Nothing is measured, and no frame has been read.
    AtStart,
    /// The file's first frame is the present one, so measuring can begin with nothing missed.
    AtFirstFrame,
    Off,
    On,
}

#[derive(Clone, Copy)]
enum Present {
    None,
    /// The frame has not been given, because its payload has not arrived.
    Awaited(Frame),
    /// The frame was given before its length was known.
    Unmeasured(Frame),
    Measured(Option<FrameLength>),
}

/// Wraps a reader, and works out the length of each frame as far as its codec tells. Use it in the reader's place.
///
/// ```
/// use nut::{Demux, Heap, Measured, Memory, Reader, TimeBase};
/// # let streams = [nut::Stream::audio(b"PSD\x10", TimeBase::MILLISECONDS, 48_000, 2)];
/// # let mut muxer = nut::Muxer::new(Vec::new(), &streams, &[], &Default::default())?;
/// # muxer.write(&nut::Packet::new(0, 0, &[0; 1920]).with_key(true))?;
/// # muxer.finish()?;
/// # let file = muxer.into_inner();
///
/// let mut reader = Measured::new(Reader::open(Memory(file), Default::default())?, Heap::GLOBAL);
/// reader.next_frame()?;
/// assert_eq!(reader.frame_length().map(|length| length.time), Some(TimeBase::MILLISECONDS.at(10)));
/// # Ok::<(), nut::Error>(())
/// ```
pub struct Measured<D> {
    reader: D,
    mode: Mode,
    /// One for each stream, once any is needed.
    lengths: Buf<FrameLengths>,
    /// Whether `lengths` would start after frames that it has not seen.
    has_missed_frames: bool,
    present: Present,
}

/// What measures each of `streams`, from its first frame on.
pub(super) fn frame_lengths(
    streams: &[Stream],
    info: &[Info],
    heap: Heap,
) -> Result<Buf<FrameLengths>> {
    let mut all = Buf::new(heap);
    all.reserve_exact(streams.len())?;
    streams.iter().try_for_each(|stream| all.push(FrameLengths::new(stream, heap)?))?;
    for info in info.iter().filter(|info| info.chapter == 0) {
        if let Some(lengths) = info.stream.and_then(|stream| all.get_mut(stream)) {
            *lengths = lengths.clone().with_info(&info.fields);
        }
    }
    Ok(all)
}

impl<D: Demux> Measured<D> {
    /// Wraps `reader`, which must not have given a frame yet. It need not have read its headers.
    pub fn new(reader: D, heap: Heap) -> Self {
        let lengths = Buf::new(heap);
        Self { reader, mode: Mode::On, lengths, has_missed_frames: false, present: Present::None }
    }

    /// The length of the present frame, if its codec tells. An empty or cut frame has none.
    pub fn frame_length(&self) -> Option<FrameLength> {
        if let Present::Measured(length) = self.present { length } else { None }
    }

    /// The reader.
    #[inline(always)]
    pub fn get_ref(&self) -> &D {
        &self.reader
    }

    /// The reader. Frames and seeks must not bypass the wrapper, or lengths that depend on an earlier frame go wrong.
    #[inline(always)]
    pub fn get_mut(&mut self) -> &mut D {
        &mut self.reader
    }

    /// Returns the reader.
    pub fn into_inner(self) -> D {
        self.reader
    }

    fn prepare(&mut self) -> Result<()> {
        if self.lengths.len() != self.reader.streams().len() {
            self.lengths =
                frame_lengths(self.reader.streams(), self.reader.info(), self.lengths.heap())?;
            if self.has_missed_frames {
                self.forget_frames();
            }
        }
        Ok(())
    }

    fn forget_frames(&mut self) {
        self.has_missed_frames = true;
        self.lengths.iter_mut().for_each(FrameLengths::reset);
    }

    /// Works out the length of the present frame, which has `len` bytes. It can be repeated after an error.
    fn measure(&mut self, stream: usize, len: usize) -> Result<()> {
        self.prepare()?;
        let lengths = &mut self.lengths[stream];
        let mut payload: &[u8] = &[];
        if lengths.prefix_len() > 0 && (1..=MAX_BUFFERED).contains(&len) {
            payload = Some(self.reader.peek_payload()?)
                .filter(|rest| rest.len() == len)
                .unwrap_or_default();
        }
        // An empty frame, such as EOR, has nothing that could last.
        let time = lengths.next_from_prefix(payload, len).filter(|_| len > 0);
        self.present = Present::Measured(
            time.map(|time| FrameLength { time, is_nominal: lengths.is_nominal() }),
        );
        Ok(())
    }

    fn next_measured_event(&mut self) -> Result<Event> {
        let frame = match std::mem::replace(&mut self.present, Present::None) {
            Present::Awaited(frame) => frame,
            before => {
                if let Present::Unmeasured(frame) = before {
                    self.lengths[frame.stream].next_from_prefix(&[], frame.len);
                }
                match self.reader.next_event() {
                    Ok(Event::Frame(frame)) => frame,
                    // A frame that is over the limit is passed over, like damage.
                    Err(error) if error.kind() == ErrorKind::LimitExceeded => {
                        self.forget_frames();
                        return Err(error);
                    }
                    other => return other,
                }
            }
        };
        if frame.after_loss {
            self.forget_frames();
        }
        match self.measure(frame.stream, frame.len) {
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::Again | ErrorKind::OutOfMemory | ErrorKind::Io
                ) =>
            {
                self.present = Present::Awaited(frame);
                return Err(error);
            }
            // The caller meets the end itself, once it has read as much of the payload as there is.
            Err(_) => self.present = Present::Unmeasured(frame),
            Ok(()) => {}
        }
        Ok(Event::Frame(frame))
    }

    fn is_awaited(&self) -> bool {
        matches!(self.present, Present::Awaited(_))
    }
}

/// The C interface measures nothing until its host first asks.
#[cfg(feature = "capi")]
impl<D: Demux> Measured<D> {
    /// Before the first frame: whether every frame is to be measured, or none until [`Self::ask_length`].
    pub(crate) fn set_eager(&mut self, is_eager: bool) {
        self.mode = if is_eager { Mode::On } else { Mode::AtStart };
    }

    /// The reader, if frames may bypass the wrapper.
    #[inline(always)]
    pub(crate) fn unmeasured(&mut self) -> Option<&mut D> {
        (self.mode == Mode::Off).then_some(&mut self.reader)
    }

    /// The length of the present frame, which has `len` bytes. From now on every frame is measured.
    pub(crate) fn ask_length(&mut self, stream: usize, len: usize) -> Result<Option<FrameLength>> {
        if self.mode != Mode::On {
            self.prepare()?;
            (self.mode, self.present) =
                (Mode::On, Present::Unmeasured(Frame { stream, len, ..Frame::default() }));
        }
        if matches!(self.present, Present::Unmeasured(_))
            && let Err(error) = self.measure(stream, len)
            && error.kind() == ErrorKind::OutOfMemory
        {
            return Err(error);
        }
        Ok(self.frame_length())
    }
}

impl<D: Demux> Demux for Measured<D> {
    fn read_headers(&mut self) -> Result<()> {
        self.reader.read_headers()
    }

    fn streams(&self) -> &[Stream] {
        self.reader.streams()
    }

    fn info(&self) -> &[Info] {
        self.reader.info()
    }

    fn next_event(&mut self) -> Result<Event> {
        match self.mode {
            Mode::On => return self.next_measured_event(),
            Mode::AtFirstFrame => (self.mode, self.has_missed_frames) = (Mode::Off, true),
            Mode::AtStart | Mode::Off => {}
        }
        let event = self.reader.next_event()?;
        if self.mode == Mode::AtStart && matches!(event, Event::Frame(_)) {
            self.mode = Mode::AtFirstFrame;
        }
        Ok(event)
    }

    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        if self.is_awaited() { Ok(0) } else { self.reader.read_payload(to) }
    }

    fn payload(&mut self) -> Result<&[u8]> {
        if self.is_awaited() { Ok(&[]) } else { self.reader.payload() }
    }

    fn peek_payload(&mut self) -> Result<&[u8]> {
        if self.is_awaited() { Ok(&[]) } else { self.reader.peek_payload() }
    }

    fn payload_offset(&self) -> Option<u64> {
        self.reader.payload_offset().filter(|_| !self.is_awaited())
    }

    fn damage(&self) -> &DamageLog {
        self.reader.damage()
    }

    fn side_data(&self) -> Option<&SideData> {
        self.reader.side_data()
    }

    fn latest_info(&self) -> Option<&Info> {
        self.reader.latest_info()
    }

    fn max_pts(&self) -> Option<Timestamp> {
        self.reader.max_pts()
    }

    fn duration(&mut self) -> Result<Timestamp> {
        self.reader.duration()
    }

    fn start_time(&mut self) -> Result<Timestamp> {
        self.reader.start_time()
    }

    fn end_time(&mut self) -> Result<Timestamp> {
        self.reader.end_time()
    }

    fn list_keyframes(&mut self, stream: usize, list: &mut Buf<Keyframe>) -> Result<()> {
        self.reader.list_keyframes(stream, list)
    }

    fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        self.reader.seek(request)?;
        self.present = Present::None;
        self.forget_frames();
        if self.mode != Mode::On {
            self.mode = Mode::Off;
        }
        Ok(())
    }

    fn landing(&self) -> Option<Landing> {
        self.reader.landing()
    }
}
