//! What a muxer writes to.

use std::ffi::{c_int, c_void};
use std::io::{self, IoSlice, Write};

use super::descriptor::Descriptor;
use crate::capi::stdio;
use crate::capi::types::nut_output_stream_tt;
use crate::{Error, Heap, Result};

type WriteCallback = unsafe extern "C" fn(*mut c_void, usize, *const u8) -> c_int;

pub enum HostSink {
    Callback(WriteCallback, *mut c_void),
    /// The host's open `FILE *`.
    Stdio(*mut c_void),
    /// The host's open `FILE *` on a pipe or a socket, and the descriptor under it. The bytes go straight to that,
    /// because the C library drops its buffer when a signal interrupts a write.
    UnderStdio(*mut c_void, Descriptor),
    Descriptor(Descriptor),
}

impl HostSink {
    /// Without a callback, `output.priv` must be NULL or an open `FILE *`.
    pub unsafe fn from_c(output: nut_output_stream_tt, heap: Heap) -> Result<Self> {
        match output.write {
            Some(write) => Ok(Self::Callback(write, output.r#priv)),
            None if output.r#priv.is_null() => {
                Err(Error::argument(&"the output has neither a write callback nor a FILE"))
            }
            // SAFETY: the caller vouches for the `FILE *`.
            None => Ok(match unsafe { Descriptor::under_stream(output.r#priv, heap) } {
                Some(descriptor) => Self::UnderStdio(output.r#priv, descriptor),
                None => Self::Stdio(output.r#priv),
            }),
        }
    }

    pub fn from_fd(fd: c_int, heap: Heap) -> Result<Self> {
        Descriptor::new(fd, heap).map(Self::Descriptor)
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
            // SAFETY: it is the host's open `FILE *`.
            Self::Stdio(file) => unsafe { stdio::write(*file, first) },
            // SAFETY: it is the host's open `FILE *`.
            Self::UnderStdio(file, descriptor) => unsafe {
                // What the host has written itself comes first.
                stdio::flush(*file)?;
                descriptor.write(bufs).inspect_err(|error| {
                    // An old host learns that its reader has quit only from `ferror` or SIGPIPE, so the stream fails
                    // too.
                    if matches!(
                        error.kind(),
                        io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset
                    ) {
                        _ = stdio::write(*file, &first[..1]).and_then(|_| stdio::flush(*file));
                    }
                })
            },
            Self::Descriptor(descriptor) => descriptor.write(bufs),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            // SAFETY: it is the host's open `FILE *`.
            Self::Stdio(file) | Self::UnderStdio(file, _) => unsafe { stdio::flush(*file) },
            Self::Callback(..) | Self::Descriptor(_) => Ok(()),
        }
    }
}
