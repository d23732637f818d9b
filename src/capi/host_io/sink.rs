//! What a muxer writes to.

use std::ffi::{c_int, c_void};
use std::io::{self, IoSlice, Write};

use super::descriptor::{Descriptor, PipeEnd};
use crate::capi::stdio;
use crate::capi::types::nut_output_stream_tt;
use crate::io::total_len;
use crate::{Error, Result};

type WriteCallback = unsafe extern "C" fn(*mut c_void, usize, *const u8) -> c_int;

pub enum HostSink {
    Callback(WriteCallback, *mut c_void),
    /// The host's open `FILE *`.
    Stdio(*mut c_void, PipeEnd),
    Descriptor(Descriptor),
}

impl HostSink {
    /// Without a callback, `output.priv` must be NULL or an open `FILE *`.
    pub unsafe fn from_c(output: nut_output_stream_tt) -> Result<Self> {
        match output.write {
            Some(write) => Ok(Self::Callback(write, output.r#priv)),
            None if output.r#priv.is_null() => {
                Err(Error::argument(&"the output has neither a write callback nor a FILE"))
            }
            // SAFETY: the caller's contract.
            None => Ok(Self::Stdio(output.r#priv, unsafe { PipeEnd::of_file(output.r#priv) })),
        }
    }

    pub fn from_fd(fd: c_int) -> Result<Self> {
        Descriptor::new(fd).map(Self::Descriptor)
    }

    /// Whether a header and its payload may come as two pieces. A callback is promised one write a frame in real time.
    pub fn is_vectored(&self) -> bool {
        !matches!(self, Self::Callback(..))
    }
}

impl Write for HostSink {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(buf)])
    }

    fn write_vectored(&mut self, bufs: &[IoSlice<'_>]) -> io::Result<usize> {
        let Some(first) = bufs.iter().find(|buf| !buf.is_empty()) else { return Ok(0) };
        match self {
            Self::Callback(write, r#priv) => {
                // The callback's result is an `int`.
                let len = first.len().min(c_int::MAX as usize);
                // SAFETY: the host gave this callback with this pointer.
                match usize::try_from(unsafe { write(*r#priv, len, first.as_ptr()) }) {
                    Ok(taken @ 1..) => Ok(taken.min(len)),
                    _ => Err(io::ErrorKind::Other.into()),
                }
            }
            Self::Stdio(file, pipe) => {
                pipe.fit(total_len(bufs));
                // SAFETY: it is the host's open `FILE *`.
                unsafe { stdio::write(*file, first) }
            }
            Self::Descriptor(descriptor) => {
                descriptor.pipe.fit(total_len(bufs));
                descriptor.write(bufs)
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            // SAFETY: it is the host's open `FILE *`.
            Self::Stdio(file, _) => unsafe { stdio::flush(*file) },
            Self::Callback(..) | Self::Descriptor(_) => Ok(()),
        }
    }
}
