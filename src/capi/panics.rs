//! The last guard: no panic reaches C.
//!
//! No panic hook is set, because the hook belongs to the whole process and a Rust host may have its own. The standard
//! one prints the place of the panic on stderr. That happens once for a context, which then refuses all work.

use std::ffi::c_int;
use std::panic::{self, AssertUnwindSafe};

use super::errors::code_of;
use crate::{Error, ErrorKind, Result};

pub(super) const PANICKED: Error =
    Error::new(ErrorKind::Internal, &"an internal error has made the context unusable");

/// Runs `call`, and turns a panic into an error.
pub fn contain<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(call)).unwrap_or(Err(PANICKED))
}

/// Runs the body of an export that has no context, and gives the code that the export returns.
pub fn contain_as_code(call: impl FnOnce() -> Result<()>) -> c_int {
    contain(call).map_or_else(|error| code_of(&error), |()| 0)
}
