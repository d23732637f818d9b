//! Writing to a pipe or socket whose reader may have quit.
//!
//! Such a write raises SIGPIPE, which by default ends the process. What the process does on a signal is the host's to
//! decide, so the signal is kept from arriving, and everything is as it was when the write returns.

use std::ffi::c_int;
use std::io::{self, IoSlice};

/// Runs `write`, which writes `bufs` to `fd`, with SIGPIPE blocked in this thread, and discards the one that it raises.
#[cfg(not(target_vendor = "apple"))]
pub fn without_sigpipe(
    _fd: c_int,
    bufs: &[IoSlice<'_>],
    write: impl FnOnce() -> io::Result<usize>,
) -> io::Result<usize> {
    use std::{mem, ptr};

    // SAFETY: zero bits make a `sigset_t`, and each call is given sets that outlive it.
    unsafe {
        let is_pending = || {
            let mut pending = mem::zeroed();
            libc::sigpending(&mut pending) == 0 && libc::sigismember(&pending, libc::SIGPIPE) == 1
        };
        let (mut sigpipe, mut mask) = (mem::zeroed(), mem::zeroed());
        libc::sigemptyset(&mut sigpipe);
        libc::sigaddset(&mut sigpipe, libc::SIGPIPE);
        libc::pthread_sigmask(libc::SIG_BLOCK, &sigpipe, &mut mask);
        // A signal that was pending before is the host's, and a second one merges with it.
        let was_pending = libc::sigismember(&mask, libc::SIGPIPE) == 1 && is_pending();

        let outcome = write();

        // A reader that quits in the middle of a write raises the signal too, and the write then returns a short count.
        let may_have_raised = match &outcome {
            Ok(count) => *count < crate::io::total_len(bufs),
            Err(error) => error.kind() == io::ErrorKind::BrokenPipe,
        };
        if may_have_raised && !was_pending && is_pending() {
            #[cfg(not(target_os = "openbsd"))]
            libc::sigtimedwait(&sigpipe, ptr::null_mut(), &mem::zeroed());
            #[cfg(target_os = "openbsd")]
            libc::sigwait(&sigpipe, &mut 0);
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, &mask, ptr::null_mut());
        outcome
    }
}

/// Runs `write` with SIGPIPE switched off for `fd`. A mask would not do, since macOS sends the signal to any thread.
#[cfg(target_vendor = "apple")]
pub fn without_sigpipe(
    fd: c_int,
    _bufs: &[IoSlice<'_>],
    write: impl FnOnce() -> io::Result<usize>,
) -> io::Result<usize> {
    let (set_no_sigpipe, get_no_sigpipe) = (73, 74);
    // SAFETY: F_GETNOSIGPIPE takes no argument, and F_SETNOSIGPIPE an `int`.
    unsafe {
        let before = libc::fcntl(fd, get_no_sigpipe);
        libc::fcntl(fd, set_no_sigpipe, 1 as c_int);
        let outcome = write();
        libc::fcntl(fd, set_no_sigpipe, before.max(0));
        outcome
    }
}
