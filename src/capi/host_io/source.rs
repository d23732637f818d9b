//! What a demuxer reads.

use std::ffi::{c_int, c_void};
use std::io::SeekFrom;

use super::descriptor::{Descriptor, PipeEnd};
use crate::capi::stdio;
use crate::capi::types::nut_input_stream_tt;
use crate::{Error, ErrorKind, Heap, Pushed, Result, Source};

const FAILED: Error = Error::new(ErrorKind::Io, &"the read callback has failed");
/// A failed read without `NUT_READ_IN_BLOCKS`. Old hosts do not know `NUT_ERR_IO`, so the call returns `NUT_ERR_EOF`.
pub const FAILED_AS_END: Error =
    Error::new(ErrorKind::Io, &"the read callback has failed, which ends the input");
/// The highest `errno` of any system. FFmpeg returns its code for the end of the input as a larger negative count.
const MAX_ERRNO: usize = 4095;

// Each frame tests which variant this is. `repr(u8)` stores that in a byte of its own, which is quicker to test than
// the spare values of a field that Rust would otherwise use.
#[repr(u8)]
pub enum HostSource {
    /// `nut_demuxer_init_memory` requires the host to keep these bytes for as long as the context.
    Memory(&'static [u8]),
    Callbacks(Callbacks),
    /// The host's open `FILE *`.
    Stdio(*mut c_void, PipeEnd),
    Descriptor(Descriptor),
    Pushed(Pushed),
}

pub struct Callbacks {
    input: nut_input_stream_tt,
    /// `NUT_READ_IN_BLOCKS` is set.
    in_blocks: bool,
    /// Where the input stands, and its size once a seek has told it.
    position: u64,
    size: Option<u64>,
    /// Set if the last read returned a negative count that was taken for the end.
    negative_end: Option<NegativeEnd>,
}

#[derive(Clone, Copy, PartialEq)]
enum NegativeEnd {
    Ordinary,
    /// The count was -1 or a negated `errno`. Old hosts also report an ordinary end that way, so the frames before it
    /// are still given.
    Failure,
}

impl HostSource {
    /// `input` must be readable; its `seek` and `eof` may be unset if `read` is NULL.
    pub unsafe fn from_c(input: *const nut_input_stream_tt) -> Result<Self> {
        // SAFETY: the caller vouches for `input`, and for its `FILE *`. It is read whole only if `read` is set.
        unsafe {
            let file = (*input).r#priv;
            if (*input).read.is_some() {
                let (input, position) = (*input, (*input).file_pos.max(0) as u64);
                Ok(Self::Callbacks(Callbacks {
                    input,
                    in_blocks: false,
                    position,
                    size: None,
                    negative_end: None,
                }))
            } else if file.is_null() {
                Err(Error::argument(&"the input has neither a read callback nor a FILE"))
            } else {
                Ok(Self::Stdio(file, PipeEnd::of_file(file)))
            }
        }
    }

    pub fn from_fd(fd: c_int, heap: Heap) -> Result<Self> {
        Descriptor::new(fd, heap).map(Self::Descriptor)
    }

    /// Says whether the read callback is costly and returns what has arrived. Other sources have no choice.
    pub fn set_in_blocks(&mut self, in_blocks: bool) {
        if let Self::Callbacks(callbacks) = self {
            callbacks.in_blocks = in_blocks;
        }
    }

    /// Whether the last read has failed, and was taken for the end of the input.
    pub fn has_failed_as_end(&self) -> bool {
        matches!(self, Self::Callbacks(Callbacks { negative_end: Some(NegativeEnd::Failure), .. }))
    }
}

impl Callbacks {
    #[inline(always)]
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        let nut_input_stream_tt { r#priv, read, .. } = self.input;
        // SAFETY: the host gave this callback with this pointer.
        let count = read.map_or(0, |read| unsafe { read(r#priv, buf.len(), buf.as_mut_ptr()) });
        self.negative_end = None;
        if count > buf.len() {
            return self.judge_negative(count);
        }
        self.position += count as u64;
        Ok(count)
    }

    /// Tells a failure from the end of the input, which some hosts also report by a negative count.
    #[cold]
    fn judge_negative(&mut self, count: usize) -> Result<usize> {
        let is_errno = count.wrapping_neg() <= MAX_ERRNO;
        if self.size.is_some_and(|size| self.position < size) || (is_errno && self.in_blocks) {
            return Err(if self.in_blocks { FAILED } else { FAILED_AS_END });
        }
        self.negative_end =
            Some(if is_errno { NegativeEnd::Failure } else { NegativeEnd::Ordinary });
        Ok(0)
    }

    fn seek(&mut self, offset: i64, whence: c_int) -> Option<u64> {
        // SAFETY: the host gave this callback with this pointer.
        self.position =
            valid_position(unsafe { self.input.seek?(self.input.r#priv, offset, whence) })?;
        self.negative_end = None;
        if whence == libc::SEEK_END {
            self.size = Some(self.position);
        }
        Some(self.position)
    }

    fn after_short_read(&mut self, got: usize) -> Result<()> {
        if self.in_blocks && got > 0 {
            return Ok(());
        }
        // SAFETY: the host gave this callback with this pointer.
        let ended = self.negative_end.is_some()
            || self.input.eof.is_none_or(|eof| unsafe { eof(self.input.r#priv) } != 0);
        Err(if ended { Error::EOF } else { Error::AGAIN })
    }
}

fn valid_position(position: i64) -> Option<u64> {
    u64::try_from(position).ok().filter(|&at| at < 1 << 62)
}

impl Source for HostSource {
    #[inline(always)]
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        match self {
            Self::Memory(_) => Ok(0),
            Self::Callbacks(callbacks) => callbacks.read(buf),
            // SAFETY: it is the host's open `FILE *`.
            Self::Stdio(file, _) => Ok(unsafe { stdio::read(*file, buf) }),
            Self::Descriptor(descriptor) => descriptor.read(buf),
            Self::Pushed(pushed) => pushed.read(buf),
        }
    }

    fn after_short_read(&mut self, got: usize) -> Result<()> {
        match self {
            Self::Callbacks(callbacks) => callbacks.after_short_read(got),
            // SAFETY: it is the host's open `FILE *`.
            Self::Stdio(file, _) => unsafe { stdio::after_short_read(*file) },
            Self::Descriptor(_) | Self::Pushed(_) if got > 0 => Ok(()),
            Self::Descriptor(_) | Self::Pushed(_) | Self::Memory(_) => Err(Error::EOF),
        }
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        let (offset, whence) = match to {
            SeekFrom::Start(position) => (i64::try_from(position).ok()?, libc::SEEK_SET),
            SeekFrom::Current(offset) => (offset, libc::SEEK_CUR),
            SeekFrom::End(offset) => (offset, libc::SEEK_END),
        };
        let position = match self {
            Self::Memory(_) => return None,
            Self::Pushed(pushed) => return pushed.seek(to),
            Self::Callbacks(callbacks) => return callbacks.seek(offset, whence),
            // SAFETY: it is the host's open `FILE *`.
            Self::Stdio(file, _) => unsafe { stdio::seek(*file, offset, whence) },
            Self::Descriptor(descriptor) => descriptor.seek(offset, whence),
        };
        valid_position(position)
    }

    fn start(&mut self) -> u64 {
        let position = match self {
            Self::Memory(_) | Self::Pushed(_) => 0,
            Self::Callbacks(callbacks) => callbacks.input.file_pos,
            // SAFETY: it is the host's open `FILE *`.
            Self::Stdio(file, _) => unsafe { stdio::position(*file) },
            Self::Descriptor(descriptor) => descriptor.seek(0, libc::SEEK_CUR),
        };
        position.clamp(0, 1 << 62) as u64
    }

    #[inline]
    fn waits_to_fill(&self) -> bool {
        matches!(self, Self::Stdio(..) | Self::Callbacks(Callbacks { in_blocks: false, .. }))
    }

    /// A `FILE *` is not cheap although it has a buffer, since it makes a system call for every 4 KiB.
    #[inline]
    fn has_cheap_reads(&self) -> bool {
        matches!(self, Self::Callbacks(Callbacks { in_blocks: false, .. }))
    }

    fn has_costly_seeks(&self) -> bool {
        matches!(self, Self::Callbacks(_) | Self::Pushed(_))
    }

    #[inline]
    fn will_need(&mut self, len: usize) {
        if let Self::Stdio(_, pipe) | Self::Descriptor(Descriptor { pipe, .. }) = self {
            pipe.fit(len);
        }
    }

    #[inline(always)]
    fn in_memory(&self) -> Option<&[u8]> {
        if let Self::Memory(bytes) = self { Some(bytes) } else { None }
    }
}
