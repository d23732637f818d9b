//! SIGINT and SIGTERM.
//!
//! A copy of files can be made again, so a signal ends it at once and removes what was written. A capture cannot: the
//! first signal ends its input, so that the file is finished, and a second one ends it at once and keeps the file.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A capture's input is read for so long after the signal, since the program that writes it may be finishing too.
const GRACE: Duration = Duration::from_millis(500);

/// A signal this soon after the first is the same one: `timeout` sends it to its child, and then to the whole group.
const ECHO: Duration = Duration::from_millis(20);

/// A file that is being written.
struct Unfinished {
    path: PathBuf,
    /// For a capture, the name under which it is kept.
    target: Option<PathBuf>,
}

struct State {
    is_watching: bool,
    is_capture: bool,
    /// The first signal that a capture has had, and when.
    first: Option<(i32, Instant)>,
    files: Vec<Unfinished>,
}

fn state() -> MutexGuard<'static, State> {
    static STATE: Mutex<State> =
        Mutex::new(State { is_watching: false, is_capture: false, first: None, files: Vec::new() });
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An input cannot be read again.
pub fn expect_capture() -> io::Result<()> {
    let mut state = state();
    state.is_capture = true;
    watch(&mut state)
}

/// Makes a file with `create`, which gives its path too. If the program is ended at once, the file is moved to
/// `target`, or removed if there is none.
pub fn guard<T>(
    target: Option<&Path>,
    create: impl FnOnce() -> io::Result<(T, PathBuf)>,
) -> io::Result<(T, PathBuf)> {
    let mut state = state();
    watch(&mut state)?;
    let (file, path) = create()?;
    state.files.push(Unfinished { path: path.clone(), target: target.map(Path::to_owned) });
    Ok((file, path))
}

/// Runs `settle`, which moves or removes the file at `path`. No signal touches the file after that.
pub fn release<T>(path: &Path, settle: impl FnOnce() -> T) -> T {
    let mut state = state();
    state.files.retain(|file| file.path != path);
    settle()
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
    for Unfinished { path, target } in &state.files {
        _ = match target {
            Some(target) if std::fs::metadata(path).is_ok_and(|file| file.len() > 0) => {
                std::fs::rename(path, target)
            }
            _ => std::fs::remove_file(path),
        };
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
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

    // Once SIGXFSZ is caught, a write beyond `ulimit -f` fails like one to a full disk.
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    Ok(move || signals.forever().filter(|&signal| signal != SIGXFSZ).for_each(handle))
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
