//! The host's file descriptor. It stays open for as long as the context, by the contract of the init functions.

use std::ffi::{c_int, c_void};
use std::io::{self, IoSlice};

use crate::{Error, Result};

pub struct Descriptor {
    fd: c_int,
    /// It is a regular file or a disk. Other kinds may claim to seek, and may raise SIGPIPE.
    is_file: bool,
    pub pipe: PipeEnd,
}

impl Descriptor {
    pub fn new(fd: c_int) -> Result<Self> {
        let is_file = (fd >= 0).then(|| platform::prepare(fd)).flatten();
        let is_file = is_file.ok_or(Error::argument(&"the descriptor is not open"))?;
        Ok(Self { fd, is_file, pipe: PipeEnd::of_fd(fd) })
    }

    /// Reads what has arrived. It returns 0 only at the end.
    #[inline(never)]
    pub fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        loop {
            match platform::read(self.fd, buf) {
                Ok(count) => return Ok(count),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    return Err(Error::AGAIN);
                }
                Err(error) => return Err(Error::io(&"cannot read", &error)),
            }
        }
    }

    /// Like `lseek`, but only in a file.
    pub fn seek(&mut self, offset: i64, whence: c_int) -> i64 {
        if self.is_file { platform::seek(self.fd, offset, whence) } else { -1 }
    }

    /// Like `writev`, but it waits for room even if the descriptor does not block, and raises no SIGPIPE.
    pub fn write(&mut self, bufs: &[IoSlice<'_>]) -> io::Result<usize> {
        platform::write(self.fd, self.is_file, bufs)
    }
}

pub use platform::PipeEnd;

/// cbindgen:ignore
#[cfg(unix)]
mod platform {
    use std::fs::File;
    use std::io::{Read, Write};
    use std::mem::ManuallyDrop;
    use std::os::fd::{BorrowedFd, FromRawFd};
    use std::os::unix::fs::FileTypeExt;

    #[cfg(not(any(
        target_os = "android",
        all(target_os = "linux", not(target_env = "musl"))
    )))]
    use libc::lseek;
    // Here the plain name takes a 32-bit offset in a 32-bit build.
    #[cfg(any(target_os = "android", all(target_os = "linux", not(target_env = "musl"))))]
    use libc::lseek64 as lseek;

    use super::super::sigpipe::without_sigpipe;
    use super::{IoSlice, c_int, c_void, io};
    use crate::io::PipeCapacity;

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
            // SAFETY: the caller's contract.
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

    fn borrow(fd: c_int) -> ManuallyDrop<File> {
        // SAFETY: the descriptor is not negative, and is never closed.
        ManuallyDrop::new(unsafe { File::from_raw_fd(fd) })
    }

    /// Whether `fd` is a file, or `None` if it is not open.
    pub fn prepare(fd: c_int) -> Option<bool> {
        let kind = borrow(fd).metadata().ok()?.file_type();
        Some(kind.is_file() || kind.is_block_device())
    }

    pub fn read(fd: c_int, buf: &mut [u8]) -> io::Result<usize> {
        borrow(fd).read(buf)
    }

    pub fn seek(fd: c_int, offset: i64, whence: c_int) -> i64 {
        // SAFETY: it takes no pointer.
        unsafe { lseek(fd, offset, whence) }
    }

    pub fn write(fd: c_int, is_file: bool, bufs: &[IoSlice<'_>]) -> io::Result<usize> {
        let once = || borrow(fd).write_vectored(bufs);
        loop {
            match if is_file { once() } else { without_sigpipe(fd, bufs, once) } {
                // On a socket that blocks, the same error means that the host's SO_SNDTIMEO has run out.
                Err(error) if error.kind() == io::ErrorKind::WouldBlock && !blocks(fd) => {
                    wait_for_room(fd)?;
                }
                outcome => return outcome,
            }
        }
    }

    fn blocks(fd: c_int) -> bool {
        // SAFETY: this command takes no argument.
        unsafe { libc::fcntl(fd, libc::F_GETFL) & libc::O_NONBLOCK == 0 }
    }

    fn wait_for_room(fd: c_int) -> io::Result<()> {
        let mut request = libc::pollfd { fd, events: libc::POLLOUT, revents: 0 };
        // SAFETY: there is one request.
        match unsafe { libc::poll(&mut request, 1, -1) } {
            0.. => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

/// A descriptor belongs to the C runtime here. It has no vectored write and no SIGPIPE, and a pipe's size is fixed.
///
/// cbindgen:ignore
#[cfg(windows)]
mod platform {
    use super::{IoSlice, c_int, c_void, io};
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

    /// Puts `fd` in binary mode. It returns whether it is a file, or `None` if it is not open.
    pub fn prepare(fd: c_int) -> Option<bool> {
        // SAFETY: zero bits make a `stat`, which `fstat` fills.
        unsafe {
            let mut status: libc::stat = std::mem::zeroed();
            let is_open = libc::fstat(fd, &mut status) == 0 && _setmode(fd, libc::O_BINARY) != -1;
            is_open
                .then(|| status.st_mode as c_int & libc::S_IFMT as c_int == libc::S_IFREG as c_int)
        }
    }

    pub fn read(fd: c_int, buf: &mut [u8]) -> io::Result<usize> {
        let len = buf.len().min(c_int::MAX as usize);
        // SAFETY: `buf` has room for `len` bytes.
        let count = unsafe { libc::read(fd, buf.as_mut_ptr().cast(), len as _) };
        usize::try_from(count).map_err(|_| last_error())
    }

    pub fn seek(fd: c_int, offset: i64, whence: c_int) -> i64 {
        // SAFETY: it takes no pointer.
        unsafe { libc::lseek64(fd, offset, whence) }
    }

    pub fn write(fd: c_int, _is_file: bool, bufs: &[IoSlice<'_>]) -> io::Result<usize> {
        let Some(buf) = bufs.iter().find(|buf| !buf.is_empty()) else { return Ok(0) };
        let len = buf.len().min(c_int::MAX as usize);
        // SAFETY: `buf` has `len` bytes.
        let count = unsafe { libc::write(fd, buf.as_ptr().cast(), len as _) };
        usize::try_from(count).map_err(|_| last_error())
    }
}
