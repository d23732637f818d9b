//! The files that are written. A regular file takes the place of an older one only when it is complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, IoSlice, IsTerminal, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use nut::remux::Output as _;

use crate::console::duplicate;
use crate::input::Input;
use crate::signals;
use crate::text::file_name;

/// The muxer writes larger blocks than this, which pass by the buffer.
const BUFFER: usize = 16 << 10;
/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// Where the bytes go in the end.
enum Destination {
    /// Straight to a pipe or a device.
    Direct,
    /// To a pipe or a device, from a temporary file.
    Spooled(File),
    /// To `target`, by renaming the draft. A capture that replaces no file is drafted under its own name.
    Renamed { draft: Draft, target: PathBuf },
}

/// A regular file that is removed unless it is kept.
struct Draft(Option<PathBuf>);

impl Draft {
    fn keep_as(mut self, target: Option<&Path>) -> io::Result<PathBuf> {
        let path = self.0.clone().unwrap_or_default();
        signals::release(&path, || target.map_or(Ok(()), |target| fs::rename(&path, target)))?;
        Ok(self.0.take().unwrap_or_default())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.0.iter().for_each(|path| _ = signals::release(path, || fs::remove_file(path)));
    }
}

/// A file being written. Dropping it without [`commit`](Self::commit) leaves any older file as it was.
pub struct Output {
    /// For messages.
    pub name: String,
    file: BufWriter<File>,
    destination: Destination,
}

impl Output {
    /// Prepares to write `path`, or standard output for `-`. Nothing of a capture waits in a buffer.
    pub fn create(path: &Path, is_capture: bool) -> Result<Self> {
        let (name, opened) = match path == Path::new("-") {
            true => {
                let file = duplicate(io::stdout());
                ("standard output".to_owned(), file.map(|file| (file, Destination::Direct)))
            }
            false => (file_name(path), open(path, is_capture)),
        };
        let (file, destination) = opened.with_context(|| format!("cannot write {name}"))?;
        nut::enlarge_pipe(&file, usize::MAX);
        Ok(Self {
            name,
            file: BufWriter::with_capacity(if is_capture { 0 } else { BUFFER }, file),
            destination,
        })
    }

    pub fn is_terminal(&self) -> bool {
        self.file.get_ref().is_terminal()
    }

    /// Makes a pipe or a device rewritable, by way of a temporary file. It comes before any write.
    pub fn make_rewritable(&mut self) -> Result<()> {
        if !self.is_rewritable() {
            let spool = tempfile::tempfile().context("cannot make a temporary file")?;
            self.destination = Destination::Spooled(std::mem::replace(self.file.get_mut(), spool));
        }
        Ok(())
    }

    /// Leaves a capture that has failed where it is, beside any older file, and returns its name if it is a file.
    pub fn keep_unfinished(self) -> Option<String> {
        let Destination::Renamed { draft, .. } = self.destination else { return None };
        draft.keep_as(None).ok().map(|path| file_name(&path))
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
                Destination::Renamed { draft, target } => {
                    for input in inputs.iter().filter(|input| may_be_same(input, &target)) {
                        file.sync_all()?;
                        // Windows may refuse to replace a file that is open.
                        input.close();
                    }
                    draft.keep_as(Some(&target)).map(drop)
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

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        self.file.write_vectored(parts)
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

impl nut::remux::Output for Output {
    fn is_rewritable(&self) -> bool {
        !matches!(self.destination, Destination::Direct)
    }

    fn clear(&mut self) -> io::Result<()> {
        self.file.clear()
    }
}

/// Size and time tell files apart on every platform, and a wrong "yes" costs only a wait.
fn may_be_same(input: &Input, path: &Path) -> bool {
    let key = |metadata: fs::Metadata| (metadata.len(), metadata.modified().ok());
    fs::metadata(path).is_ok_and(|old| input.metadata().ok().map(key) == Some(key(old)))
}

fn open(path: &Path, is_capture: bool) -> io::Result<(File, Destination)> {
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
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    let (file, draft) = signals::guard(is_capture.then_some(&target), || {
        if is_capture && metadata.is_none() {
            return Ok((create(&target)?, target.clone()));
        }
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
        // The draft of a capture may be all that is left of it, so it is not hidden.
        let (prefix, suffix) = if is_capture { ("nuttool-", ".part") } else { (".nuttool-", "") };
        let made = tempfile::Builder::new()
            .prefix(prefix)
            .suffix(suffix)
            .make_in(folder.unwrap_or(".".as_ref()), create);
        Ok(made?.keep()?)
    })?;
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
    Ok((file, Destination::Renamed { draft: Draft(Some(draft)), target }))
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
