//! What every reader offers, whatever the container.

use super::{Damage, DamageLog, Keyframe, Seek};
use crate::{
    Buf, Error, ErrorKind, Frame, Heap, Info, Limits, Result, SideData, Stream, Timestamp,
};

/// How to read.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Load the file's index with the headers, if the input seeks. On by default.
    pub read_index: bool,
    /// Remember where syncpoints are, to shorten seeks without an index. On by default.
    pub cache_syncpoints: bool,
    /// Read `chapter_id` as unsigned, as the NUT text of 2006-07-13 has it.
    pub unsigned_chapter_id: bool,
    /// Look for a syncpoint inside every payload whose size has no checksum, so that no false frame can hide one.
    /// Off by default, since large payloads then no longer go straight to the caller.
    pub scan_payloads: bool,
    /// The bounds on the input.
    pub limits: Limits,
    /// Where memory comes from.
    pub heap: Heap,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            read_index: true,
            cache_syncpoints: true,
            unsigned_chapter_id: false,
            scan_payloads: false,
            limits: Limits::default(),
            heap: Heap::GLOBAL,
        }
    }
}

impl ReadOptions {
    /// These options with [`read_index`](Self::read_index) set.
    #[must_use]
    pub fn with_read_index(self, read_index: bool) -> Self {
        Self { read_index, ..self }
    }

    /// These options with [`cache_syncpoints`](Self::cache_syncpoints) set.
    #[must_use]
    pub fn with_cache_syncpoints(self, cache_syncpoints: bool) -> Self {
        Self { cache_syncpoints, ..self }
    }

    /// These options with [`unsigned_chapter_id`](Self::unsigned_chapter_id) set.
    #[must_use]
    pub fn with_unsigned_chapter_id(self, unsigned_chapter_id: bool) -> Self {
        Self { unsigned_chapter_id, ..self }
    }

    /// These options with [`scan_payloads`](Self::scan_payloads) set.
    #[must_use]
    pub fn with_scan_payloads(self, scan_payloads: bool) -> Self {
        Self { scan_payloads, ..self }
    }

    /// These options with [`limits`](Self::limits) set.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// These options with [`heap`](Self::heap) set.
    #[must_use]
    pub fn with_heap(self, heap: Heap) -> Self {
        Self { heap, ..self }
    }
}

/// The next thing that a reader found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A frame. Read its payload now, or leave it to be skipped.
    Frame(Frame),
    /// An info packet in mid-stream; [`Demux::latest_info`] has it.
    Info,
    /// Input was passed over.
    Damage(Damage),
    /// Something that the user should know, such as a stream that is left out. Reading goes on.
    Notice(Error),
}

/// A reader of streams and frames.
///
/// Any call that fails with [`ErrorKind::Again`] can be repeated later and loses nothing. So can one that fails with
/// [`ErrorKind::Eof`], if the input grows.
pub trait Demux {
    /// Reads the headers. It comes first, and does nothing once it has succeeded.
    fn read_headers(&mut self) -> Result<()>;

    /// The streams. They do not change after the headers.
    fn streams(&self) -> &[Stream];

    /// The tags and chapters that came with the headers.
    fn info(&self) -> &[Info];

    /// Goes to the next event, skipping what is left of the present frame. The end is [`ErrorKind::Eof`].
    fn next_event(&mut self) -> Result<Event>;

    /// Copies the next bytes of the present frame into `to`, and returns their count.
    /// It is 0 only if `to` is empty or the frame has been read.
    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize>;

    /// Lends all that is left of the present frame, and counts it as read.
    fn payload(&mut self) -> Result<&[u8]>;

    /// The damage passed over so far.
    fn damage(&self) -> &DamageLog;

    /// The present frame's side data, if it has any.
    fn side_data(&self) -> Option<&SideData> {
        None
    }

    /// The packet that the last [`Event::Info`] announced.
    fn latest_info(&self) -> Option<&Info> {
        None
    }

    /// The highest pts of the file, if the headers or the index tell it.
    fn max_pts(&self) -> Option<Timestamp> {
        None
    }

    /// The highest pts of the file. If the headers do not tell it, it is looked for; the position is kept.
    fn duration(&mut self) -> Result<Timestamp> {
        let unknown = Error::new(ErrorKind::Unsupported, &"the file does not tell its duration");
        self.max_pts().ok_or(unknown)
    }

    /// Appends to `list` the keyframes of `stream` that a seek can go to, in file order. The position is kept.
    fn list_keyframes(&mut self, _stream: usize, _list: &mut Buf<Keyframe>) -> Result<()> {
        Err(Error::new(ErrorKind::Unsupported, &"this container has no list of keyframes"))
    }

    /// Moves so that the next frame is the keyframe that `request` describes. On failure the position is kept.
    fn seek(&mut self, _request: &Seek<'_>) -> Result<()> {
        Err(Error::new(ErrorKind::NotSeekable, &"this container is read from start to end only"))
    }

    /// The next frame, or `None` at the end. Other events are passed over.
    fn next_frame(&mut self) -> Result<Option<Frame>> {
        loop {
            match self.next_event() {
                Ok(Event::Frame(frame)) => return Ok(Some(frame)),
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::Eof => return Ok(None),
                Err(error) => return Err(error),
            }
        }
    }
}
