//! Memory and descriptors that belong to Python. This is the package's only unsafe code.
//!
//! PyO3's safe ways to reach a buffer copy it with the GIL held. A picture has to be read into its place, and written
//! from where it lies, while other threads run.
#![allow(unsafe_code)]

use std::ptr::NonNull;

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyBufferError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// The bytes of an object with the buffer protocol. The object can be neither freed nor resized while this lives.
pub struct Lent(PyUntypedBuffer);

impl Lent {
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        let buffer = PyUntypedBuffer::get(object)?;
        match buffer.is_c_contiguous() {
            true => Ok(Self(buffer)),
            false => Err(PyBufferError::new_err("the bytes must be contiguous")),
        }
    }
}

impl AsRef<[u8]> for Lent {
    fn as_ref(&self) -> &[u8] {
        let Some(start) = NonNull::new(self.0.buf_ptr().cast::<u8>()) else { return &[] };
        // SAFETY: The buffer is contiguous, and its exporter keeps the memory until `self` releases it. Python cannot
        // promise that no thread writes to it meanwhile. As with `os.write`, that would only mix old and new bytes,
        // since they are copied or summed, and any index that comes from them is checked.
        unsafe { std::slice::from_raw_parts(start.as_ptr(), self.0.len_bytes()) }
    }
}

/// A new `bytearray` that is filled from its start, with or without the GIL, before Python sees it.
pub struct Filling {
    /// This is the only reference, and the garbage collector does not list bytearrays.
    array: Py<PyByteArray>,
    start: *mut u8,
    len: usize,
    zeroed: usize,
    filled: usize,
}

// SAFETY: `start` points into `array`, which nothing else can reach.
unsafe impl Send for Filling {}

impl Filling {
    /// Memory is cleared this many bytes at a time. They are then in the cache when they are filled, and a length that
    /// a file only claims touches no memory.
    const STEP: usize = 256 << 10;

    pub fn new(py: Python<'_>, len: usize) -> PyResult<Self> {
        let array = PyByteArray::new(py, &[]);
        array.resize(len)?;
        Ok(Self { start: array.data(), array: array.unbind(), len, zeroed: 0, filled: 0 })
    }

    pub fn missing(&self) -> usize {
        self.len - self.filled
    }

    /// Offers `read` the next part of what is missing, and returns its count of the bytes that it has filled.
    pub fn fill<E>(
        &mut self,
        read: impl FnOnce(&mut [u8]) -> Result<usize, E>,
    ) -> Result<usize, E> {
        let end = self.filled + self.missing().min(Self::STEP);
        // SAFETY: `filled <= zeroed <= end <= len`, the array has `len` bytes, and nothing else can reach it. All up to
        // `end` is initialised before the slice is made.
        let part = unsafe {
            self.start.add(self.zeroed).write_bytes(0, end - self.zeroed);
            std::slice::from_raw_parts_mut(self.start.add(self.filled), end - self.filled)
        };
        self.zeroed = end;
        let count = read(part)?.min(part.len());
        self.filled += count;
        Ok(count)
    }

    /// The array, if it is full.
    pub fn finish(self) -> Option<Py<PyByteArray>> {
        (self.missing() == 0).then_some(self.array)
    }
}

/// A descriptor of our own for the file behind `object`, so that Python may close its one at any time.
#[cfg(unix)]
pub fn duplicate(object: &Bound<'_, PyAny>) -> PyResult<std::fs::File> {
    use std::os::fd::FromRawFd;

    let os = object.py().import("os")?;
    let number = os.call_method1("dup", (object.call_method0("fileno")?,))?.extract()?;
    // SAFETY: `os.dup` has just opened it, and nothing else knows the number.
    Ok(unsafe { std::fs::File::from_raw_fd(number) })
}
