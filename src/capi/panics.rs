//! The last guard: no panic reaches C.

use std::panic::{self, AssertUnwindSafe};

use crate::{Error, ErrorKind, Result};

pub(super) const PANICKED: Error =
    Error::new(ErrorKind::Malformed, &"an internal error has made the context unusable");

/// Runs `call`, and turns a panic into an error. Every context is made inside such a call.
pub fn contain<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    #[cfg(own_runtime)]
    set_hook();
    panic::catch_unwind(AssertUnwindSafe(call)).unwrap_or(Err(PANICKED))
}

/// The C libraries have a private copy of the Rust runtime, so its hook is theirs to set. The Makefile relies on it:
/// the standard hook would walk the host's stack and debug information, with code that is left out.
#[cfg(own_runtime)]
fn set_hook() {
    use std::io::Write;
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        panic::set_hook(Box::new(|info| {
            _ = writeln!(std::io::stderr().lock(), "libnut: internal error: {info}")
        }))
    });
}
