//! The state of a reader or a writer, which one call at a time may use.

use std::sync::{Mutex, TryLockError};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// A second thread gets an exception and does not wait, since the first may need the GIL to go on.
pub struct Exclusive<T> {
    /// `reader` or `writer`.
    name: &'static str,
    /// `None` once it is closed. It is boxed because the library's types need more alignment than Python's objects have.
    state: Mutex<Option<Box<T>>>,
}

impl<T> Exclusive<T> {
    pub fn new(name: &'static str, state: T) -> Self {
        Self { name, state: Mutex::new(Some(Box::new(state))) }
    }

    /// Calls `action` with the state, or with `None` if it is closed.
    pub fn with_slot<R>(
        &self,
        action: impl FnOnce(&mut Option<Box<T>>) -> PyResult<R>,
    ) -> PyResult<R> {
        match self.state.try_lock() {
            Ok(mut slot) => action(&mut slot),
            // A panic may have left the state half changed.
            Err(TryLockError::Poisoned(slot)) => {
                let mut slot = slot.into_inner();
                *slot = None;
                action(&mut slot)
            }
            Err(TryLockError::WouldBlock) => Err(PyRuntimeError::new_err(format!(
                "the {} is in use by another thread",
                self.name
            ))),
        }
    }

    /// Calls `action` with the state, which must be open.
    pub fn with<R>(&self, action: impl FnOnce(&mut T) -> PyResult<R>) -> PyResult<R> {
        self.with_slot(|slot| action(slot.as_mut().ok_or_else(|| self.closed())?))
    }

    pub fn closed(&self) -> PyErr {
        PyValueError::new_err(format!("the {} is closed", self.name))
    }

    pub fn close(&self) -> PyResult<()> {
        self.with_slot(|slot| Ok(slot.take())).map(drop)
    }
}
