//! The names that the tables give.

use std::ffi::CStr;
use std::fmt;

/// FFmpeg's name for a codec or a format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(pub(super) &'static CStr);

impl Name {
    /// The name, which is ASCII.
    pub fn as_str(self) -> &'static str {
        self.0.to_str().unwrap_or_default()
    }

    /// The name with a NUL after it.
    pub fn as_c_str(self) -> &'static CStr {
        self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
