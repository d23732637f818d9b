//! What the fuzz targets share: a host of the C interface, and what is demanded of the library.
//!
//! The C interface contains panics, but the hook of `libfuzzer-sys` aborts before one unwinds, so each is a finding.

pub mod demuxer;
pub mod global_heap;
pub mod heap;
pub mod import;
pub mod input;
pub mod muxer;
pub mod script;
pub mod seal;

use std::ffi::c_int;

use nut::capi::nut_errors::{NUT_ERR_EAGAIN, NUT_ERR_EOF, NUT_ERR_OUT_OF_MEM};

pub const EOF: c_int = NUT_ERR_EOF as c_int;
pub const EAGAIN: c_int = NUT_ERR_EAGAIN as c_int;
pub const OUT_OF_MEM: c_int = NUT_ERR_OUT_OF_MEM as c_int;

/// A frame, as it is written or read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub stream: c_int,
    pub pts: u64,
    pub flags: c_int,
    pub data: Vec<u8>,
}

/// Saves `file` under the name in `NUT_FUZZ_DUMP`, so that a finding can be looked at with `nuttool`.
pub fn dump(file: &[u8]) {
    if let Some(path) = std::env::var_os("NUT_FUZZ_DUMP") {
        std::fs::write(path, file).expect("NUT_FUZZ_DUMP can be written");
    }
}
