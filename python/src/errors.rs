//! The library's errors and notices as Python's exceptions and warnings.

use std::ffi::CString;
use std::fmt::Display;
use std::io;

use nut::ErrorKind;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::{PyTypeInfo, import_exception};

import_exception!(libnut._errors, Error);
import_exception!(libnut._errors, NutWarning);
import_exception!(libnut._errors, DamageWarning);
import_exception!(io, UnsupportedOperation);

pub fn exception(error: nut::Error) -> PyErr {
    worded(error, error.to_string())
}

/// The exception for `error`, with a `message` that says more.
pub fn worded(error: nut::Error, message: String) -> PyErr {
    match (error.kind(), error.raw_os_error()) {
        (ErrorKind::Io, Some(number)) => PyOSError::new_err((number, message)),
        (ErrorKind::Io, None) => PyOSError::new_err(message),
        (ErrorKind::OutOfMemory, _) => PyMemoryError::new_err(message),
        (ErrorKind::NotSeekable, _) => UnsupportedOperation::new_err(message),
        (ErrorKind::InvalidArgument, _) => PyValueError::new_err(message),
        _ => Error::new_err(message),
    }
}

/// PyO3's own conversion leaves out `errno`, which is how a program tells a full disk.
pub fn os_error(error: io::Error) -> PyErr {
    match error.raw_os_error() {
        Some(number) if cfg!(unix) => PyOSError::new_err((number, error.to_string())),
        _ => error.into(),
    }
}

/// Warns at the line that is `level` Python calls above this one.
pub fn warn<W: PyTypeInfo>(py: Python<'_>, level: i32, message: impl Display) -> PyResult<()> {
    PyErr::warn(py, &py.get_type::<W>(), &CString::new(message.to_string())?, level)
}
