//! A source that is handed its bytes.

use std::io::SeekFrom;

use super::Source;
use crate::{Buf, Error, Heap, Result};

/// No position in an input is this large, so that sums of positions and lengths cannot overflow.
const MAX_OFFSET: u64 = 1 << 62;

/// A source for a caller that receives bytes and cannot be asked for them: an event loop, a media framework, or a
/// client of HTTP ranges.
///
/// A call of the reader that lacks bytes fails with [`Again`](crate::ErrorKind::Again). Push bytes from the
/// [wanted offset](Self::wanted_offset), and repeat the call.
///
/// ```
/// use nut::{Demux, ErrorKind, Pushed, Reader, Result, Seek, Target};
/// # let streams = [nut::Stream::video(b"Y800", nut::TimeBase::SECONDS, 30, 30)];
/// # let mut muxer = nut::Muxer::new(Vec::new(), &streams, &[], &Default::default())?;
/// # (0..200).try_for_each(|pts| muxer.write(&nut::Packet::new(0, pts, &[0; 900]).with_key(true)))?;
/// # muxer.finish()?;
/// # let file = muxer.into_inner();
///
/// fn serve<T>(reader: &mut Reader<Pushed>, file: &[u8], call: fn(&mut Reader<Pushed>) -> Result<T>) -> Result<T> {
///     loop {
///         match call(reader) {
///             Err(error) if error.kind() == ErrorKind::Again => {
///                 let from = reader.source_mut().wanted_offset() as usize;
///                 reader.source_mut().push(from as u64, &file[from..file.len().min(from + 4096)])?;
///             }
///             outcome => return outcome,
///         }
///     }
/// }
///
/// let mut reader = Reader::new(Pushed::default(), Default::default());
/// reader.source_mut().set_len(file.len() as u64);
/// serve(&mut reader, &file, |reader| reader.read_headers())?;
/// serve(&mut reader, &file, |reader| reader.seek(&Seek::backward(Target::Seconds(42.5))))?;
/// assert_eq!(serve(&mut reader, &file, |reader| reader.next_frame())?.map(|frame| frame.pts), Some(42));
/// # Ok::<(), nut::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Pushed {
    /// One run of the input, and the offset of its first byte.
    held: Buf<u8>,
    origin: u64,
    /// Where the reader stands.
    position: u64,
    /// The end of the furthest bytes that were pushed.
    furthest: u64,
    /// Where the input ends, if that has been told.
    end: Option<u64>,
    seeks: bool,
}

impl Pushed {
    /// A source with no bytes yet. Until it is [told its length](Self::set_len) it is a pipe.
    pub fn new(heap: Heap) -> Self {
        Self { held: Buf::new(heap), ..Self::default() }
    }

    /// Copies the `bytes` that lie at `offset` in the input. Those that are not wanted are dropped: bytes before the
    /// wanted offset, and a run that starts after it. On failure nothing is taken.
    ///
    /// A pipe cannot come back for what it lacks, so there a run that starts after the wanted offset is an error.
    pub fn push(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let end = offset.checked_add(bytes.len() as u64).filter(|&end| end < MAX_OFFSET);
        let end = end.ok_or(Error::argument(&"the offset of the pushed bytes is too large"))?;
        let wanted = self.wanted_offset();
        if bytes.is_empty() {
            return Ok(());
        }
        if offset > wanted && !self.seeks {
            return Err(Error::argument(
                &"the pushed bytes leave a gap in an input that cannot seek",
            ));
        }
        if (offset..end).contains(&wanted) {
            self.drop_read_bytes();
            self.held.extend(&bytes[(wanted - offset) as usize..])?;
        }
        self.furthest = self.furthest.max(end);
        if self.end.is_some_and(|told| told < end) {
            self.end = self.seeks.then_some(end);
        }
        Ok(())
    }

    /// Tells the input's length, and with it that bytes can be pushed from any offset. It may be told again.
    pub fn set_len(&mut self, len: u64) {
        (self.end, self.seeks) = (Some(len.min(MAX_OFFSET)), true);
    }

    /// Says that the input ends after the furthest byte that was pushed, or at the wanted offset if that is further.
    pub fn end(&mut self) {
        let end = self.furthest.max(self.wanted_offset());
        self.end = Some(self.end.map_or(end, |told| told.min(end)));
    }

    /// Whether the length has been told.
    #[cfg(feature = "capi")]
    pub(crate) fn has_len(&self) -> bool {
        self.seeks
    }

    /// The offset of the first byte that the reader lacks.
    pub fn wanted_offset(&self) -> u64 {
        self.position + self.unread().len() as u64
    }

    /// What is held from the reader's position on.
    fn unread(&self) -> &[u8] {
        let start = self.position.checked_sub(self.origin).and_then(|at| at.try_into().ok());
        start.and_then(|start: usize| self.held.get(start..)).unwrap_or_default()
    }

    /// Leaves only the unread bytes, unless that would move more than it frees.
    fn drop_read_bytes(&mut self) {
        let unread = self.unread().len();
        if unread <= self.held.len() / 2 {
            self.held.remove_front(self.held.len() - unread);
            self.origin = self.position;
        }
    }
}

impl Source for Pushed {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        let unread = self.unread();
        if unread.is_empty() && self.end.is_none_or(|end| self.position < end) {
            return Err(Error::AGAIN);
        }
        let count = unread.len().min(buf.len());
        buf[..count].copy_from_slice(&unread[..count]);
        self.position += count as u64;
        Ok(count)
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        let end = self.end.filter(|_| self.seeks)?;
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
            SeekFrom::End(by) => end.checked_add_signed(by),
        };
        self.position = position.filter(|&position| position <= MAX_OFFSET)?;
        Some(self.position)
    }

    fn has_costly_seeks(&self) -> bool {
        true
    }
}
