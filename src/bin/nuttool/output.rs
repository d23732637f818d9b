//! The files that are written. A regular file takes the place of an older one only when it is complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, IoSlice, IsTerminal, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use nut::remux::Output as _;

use crate::console::duplicate;
use crate::draft::{Draft, folder_of};
use crate::input::InputFile;
use crate::signals::Fate;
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

/// A file being written. Dropping it without [`commit`](Self::commit) leaves any older file as it was.
pub struct OutputFile {
    /// For messages.
    pub name: String,
    file: BufWriter<File>,
    destination: Destination,
    /// A capture has been put in place, and is being copied.
    replaces_capture: bool,
}

impl OutputFile {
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
            replaces_capture: false,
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

    /// Whether it becomes a regular file that is none of the `inputs`, so that it can be made again from them.
    pub fn can_be_made_again(&self, inputs: &[InputFile]) -> bool {
        let Destination::Renamed { target, .. } = &self.destination else { return false };
        !inputs.iter().any(|input| may_be_same(input, target))
    }

    /// Leaves a capture that has failed where it is, beside any older file, and returns its name if it is a file.
    pub fn keep_unfinished(self) -> Option<String> {
        let Destination::Renamed { draft, target } = self.destination else { return None };
        Some(file_name(&if self.replaces_capture { target } else { draft.keep() }))
    }

    /// Puts the file in its place. If that is one of `inputs`, the only copy, its bytes reach the disk first.
    pub fn commit(self, inputs: &[InputFile]) -> Result<()> {
        let finish = || -> io::Result<()> {
            let mut file = self.file.into_inner()?;
            match self.destination {
                Destination::Direct => Ok(()),
                Destination::Spooled(mut to) => {
                    file.rewind()?;
                    io::copy(&mut file, &mut to).map(drop)
                }
                Destination::Renamed { mut draft, target } => {
                    let same = inputs.iter().filter(|input| may_be_same(input, &target));
                    // Windows may refuse to replace a file that is open.
                    if same.map(InputFile::close).count() > 0 || self.replaces_capture {
                        file.sync_all()?;
                    }
                    draft.keep_as(&target)
                }
            }
        };
        finish().with_context(|| format!("cannot write {}", self.name))
    }
}

impl Write for OutputFile {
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

impl Seek for OutputFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl nut::remux::Output for OutputFile {
    fn is_rewritable(&self) -> bool {
        !matches!(self.destination, Destination::Direct)
    }

    fn clear(&mut self) -> io::Result<()> {
        self.file.clear()
    }

    /// The capture takes its place first, so that nothing is lost if its copy fails.
    fn set_aside(&mut self, _start: u64) -> io::Result<Option<nut::remux::Input>> {
        let Destination::Renamed { draft, target } = &mut self.destination else { return Ok(None) };
        let capture = self.file.flush().and_then(|()| self.file.get_ref().try_clone())?;
        draft.keep_as(target)?;
        self.replaces_capture = true;
        let (file, destination) = open(target, false)?;
        (self.file, self.destination) = (BufWriter::with_capacity(BUFFER, file), destination);
        Ok(Some(nut::remux::Input::file(capture)))
    }
}

/// Where a copy of a pipe goes on its way to `path`: beside that, unless it is a pipe or a device.
pub fn spool_folder(path: &Path) -> PathBuf {
    let target = follow_links(path);
    let is_file = fs::metadata(&target).map_or(folder_of(&target).is_dir(), |old| old.is_file());
    match is_file && path != Path::new("-") && !is_descriptor(&target) {
        true => folder_of(&target).to_owned(),
        false => std::env::temp_dir(),
    }
}

/// Size and time tell files apart on every platform, and a wrong "yes" costs only a wait.
fn may_be_same(input: &InputFile, path: &Path) -> bool {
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
    let (file, draft) = match (is_capture, &metadata) {
        (true, None) => Draft::at(&target, Fate::MovedTo(target.clone())),
        (true, Some(_)) => Draft::within(folder_of(&target), Fate::MovedTo(target.clone())),
        (false, _) => Draft::within(folder_of(&target), Fate::Removed),
    }?;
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
    Ok((file, Destination::Renamed { draft, target }))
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
