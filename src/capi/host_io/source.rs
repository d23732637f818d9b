//! What a demuxer reads.

use std::ffi::{c_int, c_void};
use std::io::SeekFrom;

use super::descriptor::{Descriptor, PipeEnd};
use crate::capi::stdio;
use crate::capi::types::nut_input_stream_tt;
use crate::{Error, Heap, Result, Source};

// A tag of its own is quicker to test than one packed into a field, and each frame tests it.
#[repr(u8)]
pub enum HostSource {
    /// Valid for as long as the context, by the contract of `nut_demuxer_init_memory`.
    Memory(&'static [u8]),
    Callbacks(Callbacks),
    /// The host's open `FILE *`.
    Stdio(*mut c_void, PipeEnd),
    Descriptor(Descriptor),
}

pub struct Callbacks {
    input: nut_input_stream_tt,
    /// `NUT_READ_IN_BLOCKS` is set.
    in_blocks: bool,
    /// The last read returned an error as a huge count.
    failed: bool,
}

impl HostSource {
    /// `input` must be readable; its `seek` and `eof` may be unset if `read` is NULL.
    pub unsafe fn from_c(input: *const nut_input_stream_tt) -> Result<Self> {
        // SAFETY: the caller's contract; the fields are read one by one.
        unsafe {
            let file = (*input).r#priv;
            if (*input).read.is_some() {
                Ok(Self::Callbacks(Callbacks { input: *input, in_blocks: false, failed: false }))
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
}

impl Callbacks {
    #[inline(always)]
    fn read(&mut self, buf: &mut [u8]) -> usize {
        let nut_input_stream_tt { r#priv, read, .. } = self.input;
        // SAFETY: the host gave this callback with this pointer.
        let count = read.map_or(0, |read| unsafe { read(r#priv, buf.len(), buf.as_mut_ptr()) });
        self.failed = count > buf.len();
        if self.failed { 0 } else { count }
    }

    fn after_short_read(&mut self, got: usize) -> Result<()> {
        if self.in_blocks && got > 0 {
            return Ok(());
        }
        // SAFETY: the host gave this callback with this pointer.
        let ended =
            self.failed || self.input.eof.is_none_or(|eof| unsafe { eof(self.input.r#priv) } != 0);
        Err(if ended { Error::EOF } else { Error::AGAIN })
    }
}

impl Source for HostSource {
    #[inline(always)]
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        match self {
            Self::Memory(_) => Ok(0),
            Self::Callbacks(callbacks) => Ok(callbacks.read(buf)),
            // SAFETY: it is the host's open `FILE *`.
            Self::Stdio(file, _) => Ok(unsafe { stdio::read(*file, buf) }),
            Self::Descriptor(descriptor) => descriptor.read(buf),
        }
    }

    fn after_short_read(&mut self, got: usize) -> Result<()> {
        match self {
            Self::Callbacks(callbacks) => callbacks.after_short_read(got),
            // SAFETY: it is the host's open `FILE *`.
            Self::Stdio(file, _) => unsafe { stdio::after_short_read(*file) },
            Self::Descriptor(_) if got > 0 => Ok(()),
            Self::Descriptor(_) | Self::Memory(_) => Err(Error::EOF),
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
            // SAFETY: the host gave this callback with this pointer.
            Self::Callbacks(Callbacks { input, .. }) => unsafe {
                input.seek?(input.r#priv, offset, whence)
            },
            // SAFETY: it is the host's open `FILE *`.
            Self::Stdio(file, _) => unsafe { stdio::seek(*file, offset, whence) },
            Self::Descriptor(descriptor) => descriptor.seek(offset, whence),
        };
        u64::try_from(position).ok().filter(|&at| at < 1 << 62)
    }

    fn start(&mut self) -> u64 {
        let position = match self {
            Self::Memory(_) => 0,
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

    /// The buffer of a `FILE *` is too small to count: it would make a system call for every 4 KiB.
    #[inline]
    fn has_cheap_reads(&self) -> bool {
        matches!(self, Self::Callbacks(Callbacks { in_blocks: false, .. }))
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
