//! The standard streams: messages, and the progress bar that they must not run into.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(500);
const MAX_WARNINGS: usize = 100;

static BAR: OnceLock<ProgressBar> = OnceLock::new();
static WARNED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

thread_local! {
    static LISTING: RefCell<Option<BufWriter<StdoutLock<'static>>>> = const { RefCell::new(None) };
}

/// Standard output, which is buffered unless someone is watching it.
pub struct Listing;

impl Write for Listing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let capacity = || if io::stdout().is_terminal() { 0 } else { 16 << 10 };
        let new = || BufWriter::with_capacity(capacity(), io::stdout().lock());
        LISTING.with_borrow_mut(|out| out.get_or_insert_with(new).write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        LISTING.with_borrow_mut(|out| out.as_mut().map_or(Ok(()), Write::flush))
    }
}

/// Passes the listing on before a wait for the input. A failure shows again at the next write or flush.
pub fn flush_listing() {
    _ = Listing.flush();
}

/// Prints a line. A closed standard error is no reason to stop.
pub fn say(message: impl Display) {
    above_progress(|| _ = writeln!(io::stderr(), "nuttool: {message}"));
}

/// Prints a warning, unless it has been printed, as in an earlier pass over the same input.
pub fn warn(message: impl Display) {
    let mut warned = WARNED.lock().unwrap_or_else(PoisonError::into_inner);
    if warned.len() <= MAX_WARNINGS && warned.insert(message.to_string()) {
        match warned.len() {
            ..=MAX_WARNINGS => say(format_args!("warning: {message}")),
            _ => say("further warnings are not shown"),
        }
    }
}

/// Runs `print` with the bar out of its way.
pub fn above_progress<T>(print: impl FnOnce() -> T) -> T {
    match BAR.get() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// Starts, or starts again, to count the bytes read out of `total`, if standard error is a terminal.
pub fn start_progress(total: Option<u64>) {
    if !io::stderr().is_terminal() {
        return;
    }
    let template = match total {
        Some(_) => "{wide_bar} {bytes} of {total_bytes}, {eta} left",
        None => "{bytes} read, {bytes_per_sec}",
    };
    let bar =
        BAR.get_or_init(|| ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden()));
    bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| bar.style()));
    bar.set_position(0);
}

pub fn advance_progress(bytes: u64) {
    if let Some(bar) = BAR.get() {
        if bar.is_hidden() && bar.elapsed() > PATIENCE {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        bar.inc(bytes);
    }
}

pub fn end_progress() {
    BAR.get().inspect(|bar| bar.finish_and_clear());
}

/// A standard stream as a file, which has no buffer and may seek.
#[cfg(unix)]
pub fn duplicate(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// A standard stream as a file, which has no buffer and may seek.
#[cfg(windows)]
pub fn duplicate(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}
