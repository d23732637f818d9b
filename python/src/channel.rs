//! A file, a pipe, a file object or bytes, used without the GIL and in a way that Ctrl-C can interrupt.

use std::fs::{File, FileType};
use std::io::{self, Cursor, IoSlice, Read, Seek, SeekFrom, Write};
use std::time::{Duration, Instant};

use pyo3::exceptions::{
    PyBlockingIOError, PyOSError, PyRuntimeError, PyStopIteration, PyTypeError,
};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView, PyString};

use crate::errors::{UnsupportedOperation, os_error};
use crate::foreign::Lent;

/// How long a wait lasts, and how long work goes on, before Python's signal handlers get their turn.
const MOMENT: Duration = Duration::from_millis(100);
/// Copying fewer bytes than this takes less time than getting the GIL back, so it is kept.
pub const LONG_COPY: usize = 32 << 10;
/// A pipe that is ready takes this many bytes without blocking, on every POSIX system.
const SURE_WRITE: usize = 512;

/// Runs Python's signal handlers from time to time.
pub struct Signals {
    /// `None` has them run at the next chance.
    last_run: Option<Instant>,
}

impl Signals {
    pub fn new() -> Self {
        Self { last_run: Some(Instant::now()) }
    }

    pub fn check(&mut self) -> PyResult<()> {
        if self.last_run.is_some_and(|time| time.elapsed() < MOMENT) {
            return Ok(());
        }
        let outcome = Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
        *self = Self::new();
        outcome
    }
}

enum Device {
    /// A descriptor of our own. Only Unix has them; elsewhere a file is an object.
    #[cfg_attr(not(unix), expect(dead_code))]
    File {
        file: File,
        kind: FileType,
    },
    Object(Py<PyAny>),
    Memory(Cursor<Lent>),
}

/// Reads and writes give `None` if nothing could be moved for a moment. They can then be repeated.
pub struct Channel {
    device: Device,
    /// Where the device stood at first, if it seeks. Positions count from there.
    origin: Option<u64>,
    signals: Signals,
    is_enlarged: bool,
}

impl Channel {
    /// `object` is a `memoryview`, a plain `FileIO`, whose descriptor is used, or any other binary file object.
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut device = Device::new(object)?;
        let seeks = object.is_instance_of::<PyMemoryView>()
            || (object.hasattr("seekable")? && object.call_method0("seekable")?.is_truthy()?)
            || (!object.hasattr("seekable")?
                && object.hasattr("seek")?
                && object.hasattr("tell")?);
        let origin = if seeks { device.seek(SeekFrom::Current(0))? } else { None };
        Ok(Self { device, origin, signals: Signals::new(), is_enlarged: false })
    }

    pub fn is_seekable(&self) -> bool {
        self.origin.is_some()
    }

    pub fn is_object(&self) -> bool {
        matches!(self.device, Device::Object(_))
    }

    /// Enlarges a pipe the first time that `len` is large.
    pub fn expect(&mut self, len: usize) {
        if len < LONG_COPY || self.is_seekable() || std::mem::replace(&mut self.is_enlarged, true) {
            return;
        }
        #[cfg(unix)]
        match &self.device {
            Device::File { file, .. } => _ = nut::enlarge_pipe(file, usize::MAX),
            Device::Object(object) => {
                let file = attached(|py| crate::foreign::duplicate(object.bind(py)));
                _ = file.map(|file| nut::enlarge_pipe(file, usize::MAX));
            }
            Device::Memory(_) => {}
        }
    }

    /// Runs Python's signal handlers if it is time to. It comes before each read and each write.
    pub fn check_signals(&mut self) -> PyResult<()> {
        self.signals.check()
    }

    pub fn read(&mut self, to: &mut [u8]) -> PyResult<Option<usize>> {
        let count = match &mut self.device {
            Device::File { file, kind } => match kind.is_file() || is_ready(file, false) {
                true => moved(file.read(to))?,
                false => None,
            },
            Device::Object(object) => {
                pause_if_none(attached(|py| read_object(object.bind(py), to))?)
            }
            Device::Memory(bytes) => moved(bytes.read(to))?,
        };
        if count.is_none() {
            self.signals.last_run = None;
        }
        Ok(count)
    }

    /// With `is_hurried`, it writes so little that even a blocking descriptor cannot hold it up.
    pub fn write(&mut self, parts: &[IoSlice<'_>], is_hurried: bool) -> PyResult<Option<usize>> {
        let Some(first) = parts.iter().find(|part| !part.is_empty()) else { return Ok(Some(0)) };
        let len = parts.iter().map(|part| part.len()).sum();
        self.expect(len);
        let count = match &mut self.device {
            Device::File { file, kind } if kind.is_file() => moved(file.write_vectored(parts))?,
            Device::File { file, .. } if !is_ready(file, true) => None,
            Device::File { file, .. } if is_hurried && is_blocking(file) => {
                moved(file.write(&first[..first.len().min(SURE_WRITE)]))?
            }
            Device::File { file, kind } => {
                let count = moved(write_without_sigpipe(file, *kind, parts))?;
                // A blocking write comes short when a signal interrupts it, and the next one could block for good.
                if count != Some(len) && is_blocking(file) {
                    self.signals.last_run = None;
                }
                count
            }
            Device::Object(object) => {
                pause_if_none(attached(|py| write_object(object.bind(py), first))?)
            }
            Device::Memory(_) => return Err(UnsupportedOperation::new_err("bytes are not a file")),
        };
        match count {
            Some(0) => return Err(PyOSError::new_err("the destination takes no more bytes")),
            Some(_) => {}
            None => self.signals.last_run = None,
        }
        Ok(count)
    }

    pub fn flush(&mut self) -> PyResult<()> {
        let Device::Object(object) = &self.device else { return Ok(()) };
        attached(|py| match object.bind(py).getattr_opt("flush")? {
            Some(flush) => flush.call0().map(drop),
            None => Ok(()),
        })
    }

    /// The new position, or `None` if the device cannot seek so.
    pub fn seek(&mut self, to: SeekFrom) -> PyResult<Option<u64>> {
        let Some(origin) = self.origin else { return Ok(None) };
        let to = match to {
            SeekFrom::Start(position) => SeekFrom::Start(position.saturating_add(origin)),
            relative => relative,
        };
        Ok(self.device.seek(to)?.map(|position| position.saturating_sub(origin)))
    }
}

impl Device {
    fn new(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        if object.is_instance_of::<PyMemoryView>() {
            return Ok(Self::Memory(Cursor::new(Lent::new(object)?)));
        }
        #[cfg(unix)]
        if object.get_type().is(object.py().import("io")?.getattr("FileIO")?) {
            let file = crate::foreign::duplicate(object)?;
            return Ok(Self::File { kind: file.metadata()?.file_type(), file });
        }
        Ok(Self::Object(object.clone().unbind()))
    }

    fn seek(&mut self, to: SeekFrom) -> PyResult<Option<u64>> {
        match self {
            Self::File { file, .. } => Ok(file.seek(to).ok()),
            Self::Memory(bytes) => Ok(bytes.seek(to).ok()),
            Self::Object(object) => attached(|py| seek_object(object.bind(py), to)),
        }
    }
}

/// A daemon thread may still be at work when the interpreter shuts down.
fn attached<T>(action: impl FnOnce(Python<'_>) -> PyResult<T>) -> PyResult<T> {
    Python::try_attach(action).unwrap_or_else(|| Err(PyRuntimeError::new_err("Python is exiting")))
}

fn moved(outcome: io::Result<usize>) -> PyResult<Option<usize>> {
    use io::ErrorKind::{Interrupted, WouldBlock};
    match outcome {
        Ok(count) => Ok(Some(count)),
        Err(error) if matches!(error.kind(), Interrupted | WouldBlock) => Ok(None),
        Err(error) => Err(os_error(error)),
    }
}

/// Python ignores SIGPIPE, but a script may have restored it. An ffmpeg that has read enough must not end the script.
fn write_without_sigpipe(
    file: &mut File,
    _kind: FileType,
    parts: &[IoSlice<'_>],
) -> io::Result<usize> {
    #[cfg(target_os = "linux")]
    if std::os::unix::fs::FileTypeExt::is_socket(&_kind) {
        use rustix::net::{SendFlags, sendmsg};
        return Ok(sendmsg(file, parts, &mut Default::default(), SendFlags::NOSIGNAL)?);
    }
    file.write_vectored(parts)
}

/// A file object that does not block offers nothing to wait on.
fn pause_if_none(count: Option<usize>) -> Option<usize> {
    if count.is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
    count
}

/// Waits for a moment at most. A failure of the descriptor counts as ready, so that the read or the write reports it.
#[cfg(unix)]
fn is_ready(file: &File, to_write: bool) -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    let mut files = [PollFd::new(file, if to_write { PollFlags::OUT } else { PollFlags::IN })];
    let moment = Timespec { tv_sec: 0, tv_nsec: MOMENT.subsec_nanos().into() };
    !matches!(poll(&mut files, Some(&moment)), Ok(0) | Err(rustix::io::Errno::INTR))
}

#[cfg(unix)]
fn is_blocking(file: &File) -> bool {
    use rustix::fs::{OFlags, fcntl_getfl};

    !fcntl_getfl(file).is_ok_and(|flags| flags.contains(OFlags::NONBLOCK))
}

#[cfg(not(unix))]
fn is_ready(_: &File, _: bool) -> bool {
    true
}

#[cfg(not(unix))]
fn is_blocking(_: &File) -> bool {
    true
}

fn read_object(object: &Bound<'_, PyAny>, to: &mut [u8]) -> PyResult<Option<usize>> {
    let py = object.py();
    // A buffered pipe's `read` waits for the whole request, which would hold back the frames that have come.
    let at_once = object.getattr_opt("read1")?.map(|read1| read1.call1((to.len(),)));
    let outcome = match at_once {
        Some(Err(error)) if error.is_instance_of::<UnsupportedOperation>(py) => None,
        // `read1` also gives no bytes when a pipe that does not block is empty. `read` tells that from the end.
        Some(Ok(bytes)) if !bytes.is_truthy()? => None,
        outcome => outcome,
    };
    let bytes = match outcome.unwrap_or_else(|| object.call_method1("read", (to.len(),))) {
        Err(error) if error.is_instance_of::<PyBlockingIOError>(py) => return Ok(None),
        // It would end the caller's loop as if the file had ended.
        Err(error) if error.is_instance_of::<PyStopIteration>(py) => {
            return Err(PyRuntimeError::new_err("the file object raised StopIteration"));
        }
        outcome => outcome?,
    };
    if bytes.is_none() {
        return Ok(None);
    } else if bytes.is_instance_of::<PyString>() {
        return Err(PyTypeError::new_err("the file object gives text; open it in binary mode"));
    }
    let bytes = Lent::new(&bytes)?;
    let Some(to) = to.get_mut(..bytes.as_ref().len()) else {
        return Err(PyOSError::new_err("the file object gave more bytes than it was asked for"));
    };
    to.copy_from_slice(bytes.as_ref());
    Ok(Some(to.len()))
}

/// The object gets a copy, since it may keep what it is given.
fn write_object(object: &Bound<'_, PyAny>, bytes: &[u8]) -> PyResult<Option<usize>> {
    const MOST: usize = 1 << 20;

    let (py, bytes) = (object.py(), &bytes[..bytes.len().min(MOST)]);
    let count: Option<usize> =
        object.call_method1("write", (PyBytes::new(py, bytes),))?.extract()?;
    // From a raw file, `None` means that it would block. Other objects return it because they do not count.
    if count.is_none() && object.is_instance(&py.import("io")?.getattr("RawIOBase")?)? {
        return Ok(None);
    }
    Ok(Some(count.map_or(bytes.len(), |count| count.min(bytes.len()))))
}

fn seek_object(object: &Bound<'_, PyAny>, to: SeekFrom) -> PyResult<Option<u64>> {
    let (offset, whence) = match to {
        SeekFrom::Start(position) => (i64::try_from(position).ok(), 0),
        SeekFrom::Current(offset) => (Some(offset), 1),
        SeekFrom::End(offset) => (Some(offset), 2),
    };
    let Some(offset) = offset else { return Ok(None) };
    let outcome = match to {
        SeekFrom::Current(0) => Ok(()),
        _ => object.call_method1("seek", (offset, whence)).map(drop),
    };
    match outcome.and_then(|()| object.call_method0("tell")?.extract()) {
        Err(error) if is_refusal_to_seek(object.py(), &error) => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn is_refusal_to_seek(py: Python<'_>, error: &PyErr) -> bool {
    /// `ESPIPE`, on Linux, macOS and Windows alike.
    const ILLEGAL_SEEK: i32 = 29;

    let number = error.value(py).getattr("errno").and_then(|number| number.extract::<i32>());
    error.is_instance_of::<UnsupportedOperation>(py) || number.ok() == Some(ILLEGAL_SEEK)
}
