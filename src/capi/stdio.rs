//! The C runtime's `FILE *`, `errno` and standard error, the same on every platform.

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io::{self, Write};
use std::mem::ManuallyDrop;

pub use self::platform::last_error;
use self::platform::{clearerr, fseeko, ftello, stderr};
use crate::{Error, Result};

/// cbindgen:ignore
#[cfg(unix)]
mod platform {
    use std::os::fd::FromRawFd;

    pub use libc::clearerr;
    #[cfg(not(any(
        target_os = "android",
        all(target_os = "linux", not(target_env = "musl"))
    )))]
    pub use libc::{fseeko, ftello};
    // On these systems `fseeko` and `ftello` have a 32-bit offset in a 32-bit build.
    #[cfg(all(target_os = "linux", not(target_env = "musl")))]
    pub use libc::{fseeko64 as fseeko, ftello64 as ftello};

    use super::{File, ManuallyDrop, io};

    pub fn last_error() -> io::Error {
        io::Error::last_os_error()
    }

    pub fn stderr() -> ManuallyDrop<File> {
        // SAFETY: the descriptor is only written to, and never closed.
        ManuallyDrop::new(unsafe { File::from_raw_fd(libc::STDERR_FILENO) })
    }
}

/// cbindgen:ignore
#[cfg(windows)]
mod platform {
    use std::os::windows::io::{AsRawHandle, FromRawHandle};

    use super::{File, ManuallyDrop, c_int, io};

    unsafe extern "C" {
        #[link_name = "_fseeki64"]
        pub fn fseeko(file: *mut libc::FILE, offset: i64, whence: c_int) -> c_int;
        #[link_name = "_ftelli64"]
        pub fn ftello(file: *mut libc::FILE) -> i64;
        pub fn clearerr(file: *mut libc::FILE);
        fn _errno() -> *mut c_int;
    }

    /// stdio reports through `errno`, whose numbers are not those of `GetLastError` that `io::Error` holds.
    pub fn last_error() -> io::Error {
        // SAFETY: the C runtime returns the address of this thread's `errno`.
        io::Error::from(match unsafe { *_errno() } {
            libc::EACCES | libc::EBADF => io::ErrorKind::PermissionDenied,
            libc::EAGAIN => io::ErrorKind::WouldBlock,
            libc::EINTR => io::ErrorKind::Interrupted,
            libc::ENOMEM => io::ErrorKind::OutOfMemory,
            libc::ENOSPC => io::ErrorKind::StorageFull,
            libc::EPIPE => io::ErrorKind::BrokenPipe,
            _ => io::ErrorKind::Other,
        })
    }

    pub fn stderr() -> ManuallyDrop<File> {
        // SAFETY: the handle is only written to, and never closed. Without a console it is null, and writes fail.
        ManuallyDrop::new(unsafe { File::from_raw_handle(io::stderr().as_raw_handle()) })
    }
}

/// Writes to standard error. Rust's and C's streams are avoided, since a forked child can inherit their locks held.
pub fn print_error(line: &[u8]) {
    _ = stderr().write_all(line);
}

/// What the `errno` of a failed read or write means. `strerror` may allocate, and answers in the locale's encoding.
pub fn error_text(number: c_int) -> &'static str {
    match number {
        libc::EACCES => "Permission denied",
        libc::EAGAIN => "Resource temporarily unavailable",
        libc::EBADF => "Bad file descriptor",
        libc::ECONNRESET => "Connection reset by peer",
        #[cfg(unix)]
        libc::EDQUOT => "Disk quota exceeded",
        libc::EFBIG => "File too large",
        libc::EINTR => "Interrupted system call",
        libc::EIO => "Input/output error",
        libc::EISDIR => "Is a directory",
        libc::ENOMEM => "Cannot allocate memory",
        libc::ENOSPC => "No space left on device",
        libc::EPIPE => "Broken pipe",
        libc::ETIMEDOUT => "Connection timed out",
        _ => "System error",
    }
}

// In all that follows, `file` must be the host's open `FILE *`.

pub unsafe fn read(file: *mut c_void, buf: &mut [u8]) -> usize {
    // SAFETY: `file` is open.
    unsafe { libc::fread(buf.as_mut_ptr().cast(), 1, buf.len(), file.cast()) }
}

/// Moves, and returns the new position or -1.
#[allow(clippy::useless_conversion, reason = "32-bit Android has a narrower offset")]
pub unsafe fn seek(file: *mut c_void, pos: i64, whence: c_int) -> i64 {
    // SAFETY: `file` is open.
    unsafe {
        let moved = pos.try_into().is_ok_and(|pos| fseeko(file.cast(), pos, whence) == 0);
        if moved { position(file) } else { -1 }
    }
}

/// The position in the file, or -1.
pub unsafe fn position(file: *mut c_void) -> i64 {
    // SAFETY: `file` is open.
    unsafe { ftello(file.cast()) as _ }
}

/// Why [`read`] came short. The stream's flags are cleared, so that a file that grows can be read on.
pub unsafe fn after_short_read(file: *mut c_void) -> Result<()> {
    let cause = last_error();
    // SAFETY: `file` is open.
    let failed = unsafe {
        let failed = libc::ferror(file.cast()) != 0;
        clearerr(file.cast());
        failed
    };
    match cause.kind() {
        _ if !failed => Err(Error::EOF),
        io::ErrorKind::Interrupted => Ok(()),
        io::ErrorKind::WouldBlock => Err(Error::AGAIN),
        _ => Err(Error::io(&"cannot read", &cause)),
    }
}

pub unsafe fn write(file: *mut c_void, bytes: &[u8]) -> io::Result<usize> {
    // SAFETY: `file` is open.
    let taken = unsafe { libc::fwrite(bytes.as_ptr().cast(), 1, bytes.len(), file.cast()) };
    if taken > 0 { Ok(taken) } else { Err(last_error()) }
}

pub unsafe fn flush(file: *mut c_void) -> io::Result<()> {
    // SAFETY: `file` is open.
    if unsafe { libc::fflush(file.cast()) } == 0 { Ok(()) } else { Err(last_error()) }
}
