//! The files that are written. A regular file takes its place only when it is complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, IsTerminal, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use tempfile::TempPath;

use crate::console::duplicate;
use crate::input::Input;
use crate::text::file_name;

const BUFFER: usize = 256 << 10;
/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// Where the bytes go in the end.
enum Destination {
    /// Straight to a pipe or a device.
    Direct,
    /// To a pipe or a device, from a temporary file.
    Spooled(File),
    /// To `target`, by renaming `temporary`.
    Renamed { temporary: TempPath, target: PathBuf },
}

/// A file being written. Dropping it without [`commit`](Self::commit) leaves any older file as it was.
pub struct Output {
    /// For messages.
    pub name: String,
    file: BufWriter<File>,
    destination: Destination,
}

impl Output {
    /// Prepares to write `path`, or standard output for `-`.
    pub fn create(path: &Path) -> Result<Self> {
        let (name, opened) = match path == Path::new("-") {
            true => {
                let file = duplicate(io::stdout());
                ("standard output".to_owned(), file.map(|file| (file, Destination::Direct)))
            }
            false => (file_name(path), open(path)),
        };
        let (file, destination) = opened.with_context(|| format!("cannot write {name}"))?;
        Ok(Self { name, file: BufWriter::with_capacity(BUFFER, file), destination })
    }

    pub fn is_terminal(&self) -> bool {
        self.file.get_ref().is_terminal()
    }

    /// Whether it can seek and [`restart`](Self::restart).
    pub fn is_rewritable(&self) -> bool {
        !matches!(self.destination, Destination::Direct)
    }

    /// Makes a pipe or a device rewritable, by way of a temporary file. It comes before any write.
    pub fn make_rewritable(&mut self) -> Result<()> {
        if !self.is_rewritable() {
            let spool = tempfile::tempfile().context("cannot make a temporary file")?;
            self.destination = Destination::Spooled(std::mem::replace(self.file.get_mut(), spool));
        }
        Ok(())
    }

    /// Discards what has been written.
    pub fn restart(&mut self) -> Result<()> {
        let emptied = self.file.rewind().and_then(|()| self.file.get_ref().set_len(0));
        emptied.with_context(|| format!("cannot write {}", self.name))
    }

    /// Puts the file in its place. If that is one of `inputs`, the only copy, its bytes reach the disk first.
    pub fn commit(self, inputs: &[Input]) -> Result<()> {
        let finish = || -> io::Result<()> {
            let mut file = self.file.into_inner()?;
            match self.destination {
                Destination::Direct => Ok(()),
                Destination::Spooled(mut to) => {
                    file.rewind()?;
                    io::copy(&mut file, &mut to).map(drop)
                }
                Destination::Renamed { temporary, target } => {
                    if inputs.iter().any(|input| may_be_same(input, &target)) {
                        file.sync_all()?;
                    }
                    Ok(temporary.persist(target)?)
                }
            }
        };
        finish().with_context(|| format!("cannot write {}", self.name))
    }
}

impl Write for Output {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for Output {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Size and time tell files apart on every platform, and a wrong "yes" costs only a wait.
fn may_be_same(input: &Input, path: &Path) -> bool {
    let key = |metadata: fs::Metadata| (metadata.len(), metadata.modified().ok());
    fs::metadata(path).is_ok_and(|old| input.metadata().ok().map(key) == Some(key(old)))
}

fn open(path: &Path) -> io::Result<(File, Destination)> {
    // Opening without truncating changes nothing, and refuses a folder or a file that is read-only.
    let old = match OpenOptions::new().write(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound && names_a_file(path) => None,
        opened => Some(opened?),
    };
    let metadata = old.as_ref().map(File::metadata).transpose()?;
    let target = follow_links(path);
    if let Some((file, metadata)) = old.zip(metadata.as_ref()) {
        if !metadata.is_file() {
            return Ok((file, Destination::Direct));
        } else if is_descriptor(&target) {
            return Ok((OpenOptions::new().append(true).open(path)?, Destination::Direct));
        }
    }
    let mut unfinished = unfinished_files();
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    let made = tempfile::Builder::new()
        .prefix(".nuttool-")
        .make_in(folder.unwrap_or(".".as_ref()), create);
    let (file, temporary) = made?.into_parts();
    if unfinished.is_empty() {
        remove_unfinished_files_on_signal()?;
    }
    unfinished.push(temporary.to_path_buf());
    if let Some(old) = metadata {
        // Only root can give a file away, and some file systems have no permissions.
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            _ = fchown(&file, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(&file, None, Some(old.gid())));
        }
        _ = file.set_permissions(old.permissions());
    }
    Ok((file, Destination::Renamed { temporary, target }))
}

fn names_a_file(path: &Path) -> bool {
    let last = path.as_os_str().as_encoded_bytes().last();
    last.is_some_and(|&last| !std::path::is_separator(last.into()))
}

/// Whether `path` stands for a file that is already open, as `/dev/stdout` does in the end.
fn is_descriptor(path: &Path) -> bool {
    path.starts_with("/dev/fd") || path.starts_with("/proc/self/fd")
}

/// Where symbolic links lead, whether or not a file is there.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(link) if !is_descriptor(&path) => path.set_file_name(link),
            _ => break,
        }
    }
    path
}

fn unfinished_files() -> MutexGuard<'static, Vec<PathBuf>> {
    static FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
fn remove_unfinished_files_on_signal() -> io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    let watch = move || {
        // Once SIGXFSZ is caught, a write beyond `ulimit -f` fails like one to a full disk.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            let files = unfinished_files();
            files.iter().for_each(|path| _ = fs::remove_file(path));
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new().spawn(watch).map(drop)
}

#[cfg(not(unix))]
fn remove_unfinished_files_on_signal() -> io::Result<()> {
    Ok(())
}
