//! What every reader offers, whatever the container.

use super::{Damage, DamageLog, Keyframe, Landing, Seek};
use crate::{Buf, Error, ErrorKind, Frame, Info, Result, SideData, Stream, Timestamp};

const NO_TIMES: Error = Error::new(ErrorKind::Unsupported, &"the file does not tell its duration");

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
/// [`ErrorKind::Eof`] if the input grows, or with [`ErrorKind::Io`] once the source works again.
///
/// A seek, or a question about times or keyframes, that failed with `Again` is pending. The same call goes on with it,
/// another replaces it, and reading on drops it.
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

    /// Like [`payload`](Self::payload), but the bytes stay unread.
    fn peek_payload(&mut self) -> Result<&[u8]> {
        Err(Error::new(ErrorKind::Unsupported, &"this reader cannot look ahead in a payload"))
    }

    /// The offset in the input of what is left of the present frame, if anything is left and it lies there whole and
    /// unchanged. A caller that has those bytes can use them and leave the frame unread. They need not have arrived.
    fn payload_offset(&self) -> Option<u64> {
        None
    }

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
        self.max_pts().ok_or(NO_TIMES)
    }

    /// When the file starts: the lowest pts of its [sound and pictures](Seek::audio_video), or with none, of any frame.
    /// The input must seek; the position is kept.
    fn start_time(&mut self) -> Result<Timestamp> {
        Err(NO_TIMES)
    }

    /// When the file ends: the highest pts plus the length of that frame, less the samples that are trimmed. A frame
    /// of sound or pictures whose codec tells no length lasts as long as the one before it. The input must seek; the
    /// position is kept.
    fn end_time(&mut self) -> Result<Timestamp> {
        Err(NO_TIMES)
    }

    /// Appends to `list` the keyframes of `stream` that a seek can go to, in file order. The position is kept.
    fn list_keyframes(&mut self, _stream: usize, _list: &mut Buf<Keyframe>) -> Result<()> {
        Err(Error::new(ErrorKind::Unsupported, &"this container has no list of keyframes"))
    }

    /// Moves so that the next frame is the keyframe that `request` describes. On failure the position is kept.
    fn seek(&mut self, _request: &Seek<'_>) -> Result<()> {
        Err(Error::new(ErrorKind::NotSeekable, &"this container is read from start to end only"))
    }

    /// The frame that came, or comes, first after the latest seek that succeeded, unless the file has none.
    fn landing(&self) -> Option<Landing> {
        None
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
