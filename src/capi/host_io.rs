//! The host's callbacks, its `FILE *` or its memory, as a source or a sink.

use std::ffi::c_int;
use std::io::{self, SeekFrom, Write};

use super::stdio;
use super::types::{nut_input_stream_tt, nut_output_stream_tt};
use crate::{Error, Result, Source};

pub struct HostSource {
    /// Valid for as long as the context, by the contract of `nut_demuxer_init_memory`.
    memory: Option<&'static [u8]>,
    input: nut_input_stream_tt,
    is_file: bool,
    /// The last read returned an error as a huge count.
    failed: bool,
}

impl HostSource {
    /// `input` must be readable; its `seek` and `eof` may be unset if `read` is NULL.
    pub unsafe fn from_c(input: *const nut_input_stream_tt) -> Result<Self> {
        // SAFETY: the caller's contract; the fields are read one by one.
        let (input, is_file) = unsafe {
            let (r#priv, read) = ((*input).r#priv, (*input).read);
            if read.is_some() {
                (*input, false)
            } else if r#priv.is_null() {
                return Err(Error::argument(&"the input has neither a read callback nor a FILE"));
            } else {
                let (read, seek, file_pos) =
                    (Some(stdio::read as _), Some(stdio::seek as _), stdio::position(r#priv));
                (nut_input_stream_tt { r#priv, read, seek, eof: None, file_pos }, true)
            }
        };
        Ok(Self { memory: None, input, is_file, failed: false })
    }

    pub fn from_memory(memory: &'static [u8]) -> Self {
        let input = nut_input_stream_tt {
            r#priv: std::ptr::null_mut(),
            read: None,
            seek: None,
            eof: None,
            file_pos: 0,
        };
        Self { memory: Some(memory), input, is_file: false, failed: false }
    }
}

impl Source for HostSource {
    #[inline]
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        // SAFETY: the host gave this callback with this pointer.
        let count = self
            .input
            .read
            .map_or(0, |read| unsafe { read(self.input.r#priv, buf.len(), buf.as_mut_ptr()) });
        self.failed = count > buf.len();
        Ok(if self.failed { 0 } else { count })
    }

    fn after_short_read(&mut self, _: usize) -> Result<()> {
        if self.is_file {
            // SAFETY: it is the host's open `FILE *`.
            return unsafe { stdio::after_short_read(self.input.r#priv) };
        }
        // SAFETY: the host gave this callback with this pointer.
        let ended =
            self.failed || self.input.eof.is_none_or(|eof| unsafe { eof(self.input.r#priv) } != 0);
        Err(if ended { Error::EOF } else { Error::AGAIN })
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        let (offset, whence) = match to {
            SeekFrom::Start(position) => (i64::try_from(position).ok()?, libc::SEEK_SET),
            SeekFrom::Current(offset) => (offset, libc::SEEK_CUR),
            SeekFrom::End(offset) => (offset, libc::SEEK_END),
        };
        // SAFETY: the host gave this callback with this pointer.
        u64::try_from(unsafe { self.input.seek?(self.input.r#priv, offset, whence) })
            .ok()
            .filter(|&at| at < 1 << 62)
    }

    fn start(&mut self) -> u64 {
        self.input.file_pos.clamp(0, 1 << 62) as u64
    }

    fn waits_to_fill(&self) -> bool {
        true
    }

    #[inline]
    fn in_memory(&self) -> Option<&[u8]> {
        self.memory
    }
}

pub struct HostSink(nut_output_stream_tt);

impl HostSink {
    pub fn new(output: nut_output_stream_tt) -> Result<Self> {
        if output.write.is_none() && output.r#priv.is_null() {
            return Err(Error::argument(&"the output has neither a write callback nor a FILE"));
        }
        Ok(Self(output))
    }
}

impl Write for HostSink {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        // The callback's result is an `int`.
        let len = buf.len().min(c_int::MAX as usize);
        let Some(write) = self.0.write else {
            // SAFETY: it is the host's open `FILE *`.
            return unsafe { stdio::write(self.0.r#priv, &buf[..len]) };
        };
        // SAFETY: the host gave this callback with this pointer.
        match usize::try_from(unsafe { write(self.0.r#priv, len, buf.as_ptr()) }) {
            Ok(taken @ 1..) => Ok(taken.min(len)),
            _ => Err(io::ErrorKind::Other.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        // SAFETY: without a callback it is the host's open `FILE *`.
        if self.0.write.is_none() { unsafe { stdio::flush(self.0.r#priv) } } else { Ok(()) }
    }
}
