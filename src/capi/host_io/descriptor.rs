//! The host's file descriptor. The init calls require the host to keep it open for as long as the context.

use std::ffi::{c_int, c_void};
use std::io::{self, IoSlice};

use crate::io::read_outcome;
use crate::{Error, Heap, Result};

pub struct Descriptor {
    open: platform::OpenFile,
    pub pipe: PipeEnd,
}

impl Descriptor {
    /// `heap` is used only to read a socket that keeps message bounds.
    pub fn new(fd: c_int, heap: Heap) -> Result<Self> {
        let open = (fd >= 0).then(|| platform::OpenFile::new(fd, heap)).flatten();
        let open = open.ok_or(Error::argument(&"the descriptor is not open"))?;
        Ok(Self { open, pipe: PipeEnd::of_fd(fd) })
    }

    /// The descriptor under the open `FILE *` `file`, if it is a pipe or a socket of Unix.
    pub unsafe fn under_stream(file: *mut c_void, heap: Heap) -> Option<Self> {
        // SAFETY: the caller vouches for `file`.
        let fd = cfg!(unix).then(|| unsafe { libc::fileno(file.cast()) })?;
        Self::new(fd, heap).ok().filter(|descriptor| descriptor.open.is_pipe_or_socket())
    }

    /// Reads what has arrived. It returns 0 only at the end.
    #[inline(never)]
    pub fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        read_outcome(self.open.read(buf))
    }

    /// Like `lseek`, but only in a regular file or a disk. Other kinds may claim to seek.
    pub fn seek(&mut self, offset: i64, whence: c_int) -> i64 {
        self.open.seek(offset, whence).unwrap_or(-1)
    }

    /// Like `writev`, but it waits for room even if the descriptor does not block, and raises no SIGPIPE.
    pub fn write(&mut self, bufs: &[IoSlice<'_>]) -> io::Result<usize> {
        self.pipe.fit(crate::io::total_len(bufs));
        self.open.write(bufs)
    }
}

pub use platform::PipeEnd;

/// cbindgen:ignore
#[cfg(unix)]
mod platform {
    use std::fs::File;
    use std::mem::ManuallyDrop;
    use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd};

    #[cfg(not(any(
        target_os = "android",
        all(target_os = "linux", not(target_env = "musl"))
    )))]
    use libc::lseek;
    // On these systems `lseek` takes a 32-bit offset in a 32-bit build.
    #[cfg(any(target_os = "android", all(target_os = "linux", not(target_env = "musl"))))]
    use libc::lseek64 as lseek;
    use rustix::event::PollFlags;

    use super::super::sigpipe::without_sigpipe;
    use super::{Heap, IoSlice, c_int, c_void, io};
    use crate::io::PipeCapacity;
    use crate::io::channel::{Channel, DescriptorKind, blocks, events};

    /// A descriptor that may be a pipe, to be enlarged as frames outgrow it.
    pub struct PipeEnd {
        /// Negative for a `FILE *` that has none.
        fd: c_int,
        capacity: PipeCapacity,
    }

    impl PipeEnd {
        pub fn of_fd(fd: c_int) -> Self {
            Self { fd, capacity: PipeCapacity::default() }
        }

        /// `file` must be an open `FILE *`.
        pub unsafe fn of_file(file: *mut c_void) -> Self {
            // SAFETY: the caller vouches for `file`.
            Self::of_fd(unsafe { libc::fileno(file.cast()) })
        }

        #[inline]
        pub fn fit(&mut self, frame_len: usize) {
            if self.fd >= 0 {
                // SAFETY: the host keeps it open.
                self.capacity.fit(unsafe { BorrowedFd::borrow_raw(self.fd) }, frame_len);
            }
        }
    }

    pub struct OpenFile {
        file: ManuallyDrop<File>,
        channel: Channel,
    }

    impl OpenFile {
        /// It is `None` if `fd`, which is not negative, is not open.
        pub fn new(fd: c_int, heap: Heap) -> Option<Self> {
            // SAFETY: the descriptor is not negative, and is never closed.
            let file = ManuallyDrop::new(unsafe { File::from_raw_fd(fd) });
            Some(Self { channel: Channel::new(DescriptorKind::of(file.as_fd())?, heap), file })
        }

        pub fn is_pipe_or_socket(&self) -> bool {
            matches!(self.channel.kind, DescriptorKind::Fifo | DescriptorKind::Socket(_))
        }

        pub fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
            self.channel.read(&mut *self.file, buf)
        }

        pub fn seek(&mut self, offset: i64, whence: c_int) -> Option<i64> {
            // SAFETY: it takes no pointer.
            (self.channel.kind == DescriptorKind::File)
                .then(|| unsafe { lseek(self.file.as_raw_fd(), offset, whence) })
        }

        pub fn write(&mut self, bufs: &[IoSlice<'_>]) -> io::Result<usize> {
            let (fd, is_file) = (self.file.as_raw_fd(), self.channel.kind == DescriptorKind::File);
            loop {
                let mut once = || self.channel.write(&mut *self.file, bufs);
                match if is_file { once() } else { without_sigpipe(fd, bufs, once) } {
                    // On a socket that blocks, the same error means that the host's SO_SNDTIMEO has run out.
                    Err(error)
                        if error.kind() == io::ErrorKind::WouldBlock
                            && !blocks(self.file.as_fd()) =>
                    {
                        events(self.file.as_fd(), PollFlags::OUT, true)?;
                    }
                    outcome => return outcome,
                }
            }
        }
    }
}

/// A descriptor belongs to the C runtime here. It has no vectored write and no SIGPIPE, and a pipe's size is fixed.
///
/// cbindgen:ignore
#[cfg(windows)]
mod platform {
    use super::{Heap, IoSlice, c_int, c_void, io};
    use crate::capi::stdio::last_error;

    pub struct PipeEnd;

    impl PipeEnd {
        pub fn of_fd(_: c_int) -> Self {
            Self
        }

        pub unsafe fn of_file(_: *mut c_void) -> Self {
            Self
        }

        pub fn fit(&mut self, _: usize) {}
    }

    unsafe extern "C" {
        fn _setmode(fd: c_int, mode: c_int) -> c_int;
    }

    pub struct OpenFile {
        fd: c_int,
        is_file: bool,
    }

    impl OpenFile {
        /// Puts `fd` in binary mode. It is `None` if `fd` is not open.
        pub fn new(fd: c_int, _: Heap) -> Option<Self> {
            // SAFETY: zero bits make a `stat`, which `fstat` fills.
            unsafe {
                let mut status: libc::stat = std::mem::zeroed();
                let is_open =
                    libc::fstat(fd, &mut status) == 0 && _setmode(fd, libc::O_BINARY) != -1;
                let is_file =
                    status.st_mode as c_int & libc::S_IFMT as c_int == libc::S_IFREG as c_int;
                is_open.then_some(Self { fd, is_file })
            }
        }

        pub fn is_pipe_or_socket(&self) -> bool {
            false
        }

        pub fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
            let len = buf.len().min(c_int::MAX as usize);
            // SAFETY: `buf` has room for `len` bytes.
            let count = unsafe { libc::read(self.fd, buf.as_mut_ptr().cast(), len as _) };
            usize::try_from(count).map_err(|_| last_error())
        }

        pub fn seek(&mut self, offset: i64, whence: c_int) -> Option<i64> {
            // SAFETY: it takes no pointer.
            self.is_file.then(|| unsafe { libc::lseek64(self.fd, offset, whence) })
        }

        pub fn write(&mut self, bufs: &[IoSlice<'_>]) -> io::Result<usize> {
            let Some(buf) = bufs.iter().find(|buf| !buf.is_empty()) else { return Ok(0) };
            let len = buf.len().min(c_int::MAX as usize);
            // SAFETY: `buf` has `len` bytes.
            let count = unsafe { libc::write(self.fd, buf.as_ptr().cast(), len as _) };
            usize::try_from(count).map_err(|_| last_error())
        }
    }
}
