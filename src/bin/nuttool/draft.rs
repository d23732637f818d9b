//! A file that is being written, and the names that it gets.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use crate::signals::{self, Fate};

/// A regular file that is removed unless it is kept.
pub struct Draft(Option<PathBuf>);

fn create_new(path: &Path) -> io::Result<File> {
    OpenOptions::new().read(true).write(true).create_new(true).open(path)
}

impl Draft {
    /// A new file at `path`. `fate` is what a signal that ends the program at once does with it.
    pub fn at(path: &Path, fate: Fate) -> io::Result<(File, Self)> {
        let (file, path) = signals::guard(fate, || Ok((create_new(path)?, path.to_owned())))?;
        Ok((file, Self(Some(path))))
    }

    /// A new file in `folder`. If it may be all that is left of a capture, it is not hidden.
    pub fn within(folder: &Path, fate: Fate) -> io::Result<(File, Self)> {
        let (prefix, suffix) =
            if fate == Fate::Removed { (".nuttool-", "") } else { ("nuttool-", ".part") };
        let create = || {
            Ok(tempfile::Builder::new()
                .prefix(prefix)
                .suffix(suffix)
                .make_in(folder, create_new)?
                .keep()?)
        };
        let (file, path) = signals::guard(fate, create)?;
        Ok((file, Self(Some(path))))
    }

    /// Keeps it where it is, and returns its path.
    pub fn keep(mut self) -> PathBuf {
        let path = self.0.take().unwrap_or_default();
        signals::release(&path);
        path
    }

    /// Has it take the place of `target`.
    pub fn keep_as(&mut self, target: &Path) -> io::Result<()> {
        self.0.as_ref().map_or(Ok(()), |path| signals::rename(path, target))?;
        self.0 = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(path) = &self.0 {
            _ = fs::remove_file(path);
            signals::release(path);
        }
    }
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

/// Moves the file at `path`, if there is one, to a free name beside it, and returns that: `a.nut` becomes `a.old.nut`.
pub fn set_older_aside(path: &Path) -> io::Result<Option<PathBuf>> {
    if !path.try_exists()? {
        return Ok(None);
    }
    let named = |number: u32| {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(if number == 1 { ".old".to_owned() } else { format!(".old{number}") });
        path.extension().into_iter().for_each(|extension| name.extend([".".as_ref(), extension]));
        path.with_file_name(name)
    };
    let free = (1..u32::MAX).map(named).find(|name| name.symlink_metadata().is_err());
    let free = free.ok_or(io::ErrorKind::AlreadyExists)?;
    match fs::rename(path, &free) {
        // The added ending has made the name too long, so a short one is made up.
        Err(error) if error.kind() == io::ErrorKind::InvalidFilename => {
            let (_, short) = tempfile::Builder::new()
                .prefix("nuttool-")
                .suffix(".old")
                .tempfile_in(folder_of(path))?
                .keep()?;
            fs::rename(path, &short).map(|()| Some(short))
        }
        moved => moved.map(|()| Some(free)),
    }
}
