//! Reading any number of files with few descriptors.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many of these files stay open in the whole process.
const MAX_OPEN: usize = 8;

static OPEN: AtomicUsize = AtomicUsize::new(0);

/// A regular file, of which a program may have thousands. The first few stay open. Each of the others is opened again
/// for every read, which fails if another file has taken its place.
#[derive(Debug)]
pub struct FileByPath {
    path: PathBuf,
    kept: Option<File>,
    identity: (u64, u64),
    position: u64,
}

impl FileByPath {
    /// Opens the file at `path`.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let (path, mut file) = (std::path::absolute(&path)?, File::open(path)?);
        // A FIFO fails here. Opening one again would lose its bytes.
        file.rewind()?;
        let identity = identity(&file.metadata()?);
        let one_more = |open| (open < MAX_OPEN).then_some(open + 1);
        let has_room = OPEN.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_more).is_ok();
        Ok(Self { path, kept: has_room.then_some(file), identity, position: 0 })
    }

    /// Runs `call` on the file, which stands at the position.
    fn with_file<T>(&mut self, call: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        if let Some(file) = &mut self.kept {
            return call(file);
        }
        let mut file = File::open(&self.path)?;
        if identity(&file.metadata()?) != self.identity {
            return Err(io::Error::new(
                io::ErrorKind::NotFound,
                "another file has taken its place",
            ));
        }
        file.seek(SeekFrom::Start(self.position))?;
        call(&mut file)
    }
}

#[cfg(unix)]
fn identity(metadata: &Metadata) -> (u64, u64) {
    use std::os::unix::fs::MetadataExt;

    (metadata.dev(), metadata.ino())
}

#[cfg(not(unix))]
fn identity(metadata: &Metadata) -> (u64, u64) {
    let since = |time: std::time::SystemTime| time.duration_since(std::time::UNIX_EPOCH).ok();
    let created = metadata.created().ok().and_then(since).unwrap_or_default();
    (created.as_secs(), created.subsec_nanos().into())
}

impl Read for FileByPath {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        let count = self.with_file(|file| file.read(to))?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for FileByPath {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.with_file(|file| file.seek(to))?;
        Ok(self.position)
    }
}

impl Drop for FileByPath {
    fn drop(&mut self) {
        if self.kept.is_some() {
            OPEN.fetch_sub(1, Ordering::Relaxed);
        }
    }
}
