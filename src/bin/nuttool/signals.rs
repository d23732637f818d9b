//! SIGINT, SIGTERM and SIGHUP.
//!
//! A copy of files can be made again, so a signal ends it at once and removes what was written. A capture cannot: the
//! first signal ends its input, so that the file is finished, and a second one ends it at once and keeps the file.
//! Such a capture is a fragment, so a file that it replaces is kept beside it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::console::say;
use crate::draft::set_older_aside;
use crate::text::file_name;

/// A capture's input is read for so long after the signal, since the program that writes it may be finishing too.
const GRACE: Duration = Duration::from_millis(500);

/// A signal this soon after the first is the same one: `timeout` sends it to its child, and then to the whole group.
const ECHO: Duration = Duration::from_millis(20);

/// What becomes of a file that is being written, if a signal ends the program at once.
#[derive(Clone, PartialEq, Eq)]
pub enum Fate {
    Removed,
    /// It stays, and its name is told.
    Left,
    MovedTo(PathBuf),
}

struct State {
    is_watching: bool,
    is_capture: bool,
    /// The first signal that a capture has had, and when.
    first: Option<(i32, Instant)>,
    files: Vec<(PathBuf, Fate)>,
    /// The files that this program has put in place.
    written: Vec<PathBuf>,
}

impl State {
    fn rename(&mut self, path: &Path, target: &Path) -> io::Result<()> {
        if self.first.is_some()
            && path != target
            && !self.written.iter().any(|own| own == target)
            && let Some(older) = set_older_aside(target)?
        {
            let (target, older) = (file_name(target), file_name(&older));
            say(format_args!(
                "a signal has ended the capture; the file that was {target} is now {older}"
            ));
        }
        std::fs::rename(path, target).map(|()| self.written.push(target.to_owned()))
    }
}

fn state() -> MutexGuard<'static, State> {
    static STATE: Mutex<State> = Mutex::new(State {
        is_watching: false,
        is_capture: false,
        first: None,
        files: Vec::new(),
        written: Vec::new(),
    });
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An input cannot be read again.
pub fn expect_capture() -> io::Result<()> {
    let mut state = state();
    state.is_capture = true;
    watch(&mut state)
}

/// Makes a file with `create`, which gives its path too. It meets its `fate` if the program is ended at once.
pub fn guard<T>(
    fate: Fate,
    create: impl FnOnce() -> io::Result<(T, PathBuf)>,
) -> io::Result<(T, PathBuf)> {
    let mut state = state();
    watch(&mut state)?;
    let (file, path) = create()?;
    state.files.push((path.clone(), fate));
    Ok((file, path))
}

/// No signal touches the file at `path` after this.
pub fn release(path: &Path) {
    state().files.retain(|(own, _)| own != path);
}

/// Has the file at `path` take the place of `target`, and releases it.
pub fn rename(path: &Path, target: &Path) -> io::Result<()> {
    let mut state = state();
    state.rename(path, target).map(|()| state.files.retain(|(own, _)| own != path))
}

pub fn has_come() -> bool {
    state().first.is_some()
}

/// Whether a capture's input counts as ended.
pub fn is_input_over() -> bool {
    state().first.is_some_and(|(_, when)| when.elapsed() > GRACE)
}

/// Ends the program by the signal that ended a capture, so that a script that runs it stops too.
pub fn pass_on() {
    let first = state().first;
    first
        .into_iter()
        .for_each(|(signal, _)| _ = signal_hook::low_level::emulate_default_handler(signal));
}

fn handle(signal: i32) {
    let mut state = state();
    if state.is_capture && state.first.is_none() {
        state.first = Some((signal, Instant::now()));
        return;
    } else if state.first.is_some_and(|(_, when)| when.elapsed() < ECHO) {
        return;
    }
    for (path, fate) in std::mem::take(&mut state.files) {
        let has_bytes = std::fs::metadata(&path).is_ok_and(|file| file.len() > 0);
        match fate {
            Fate::MovedTo(target) if has_bytes => _ = state.rename(&path, &target),
            Fate::Left if has_bytes => {
                say(format_args!("what was read is in {}", file_name(&path)))
            }
            _ => _ = std::fs::remove_file(path),
        }
    }
    _ = signal_hook::low_level::emulate_default_handler(signal);
}

fn watch(state: &mut State) -> io::Result<()> {
    if !std::mem::replace(&mut state.is_watching, true) {
        std::thread::Builder::new().spawn(watcher()?)?;
    }
    Ok(())
}

#[cfg(unix)]
fn watcher() -> io::Result<impl FnOnce() + Send> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    // Once SIGXFSZ is caught, a write beyond `ulimit -f` fails like one to a full disk.
    let hangup = (is_ignored(SIGHUP) == Some(false)).then_some(SIGHUP);
    let caught = [SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hangup);
    let mut signals = signal_hook::iterator::Signals::new(caught)?;
    Ok(move || signals.forever().filter(|&signal| signal != SIGXFSZ).for_each(handle))
}

/// Whether `signal` is ignored, as `nohup` has SIGHUP. Only Linux tells that to safe code.
#[cfg(unix)]
fn is_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read("/proc/self/status").ok()?;
    let status = String::from_utf8_lossy(&status);
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    Some(u128::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
}

#[cfg(not(unix))]
fn watcher() -> io::Result<impl FnOnce() + Send> {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    use signal_hook::consts::SIGINT;

    let has_come = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(SIGINT, has_come.clone())?;
    Ok(move || {
        loop {
            std::thread::sleep(Duration::from_millis(50));
            if has_come.swap(false, Ordering::Relaxed) {
                handle(SIGINT);
            }
        }
    })
}
