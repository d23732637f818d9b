//! The C interface, `libnut.so.0`. This is the only unsafe code of the crate.
//!
//! cbindgen makes `nut.h` from this module, so the doc comments of exported items are written for the C reader, and
//! the conventions that they share are in `cbindgen.toml`. Each export relies on its pointers being NULL or valid as
//! the header describes; that is the whole of its safety contract.
#![allow(unsafe_code, non_camel_case_types)]
#![expect(
    clippy::missing_safety_doc,
    reason = "the contract is in the header's words, not under a Rust heading"
)]

mod alloc;
mod codec;
mod context;
mod demuxer;
mod demuxer_extras;
mod errors;
mod from_c;
mod host_io;
mod muxer;
mod new_types;
mod panics;
mod reading;
mod report;
mod stdio;
mod to_c;
mod types;
mod version;

pub use codec::*;
pub use context::nut_context_s;
pub use demuxer::*;
pub use demuxer_extras::*;
pub use errors::*;
pub use muxer::*;
pub use new_types::*;
pub use types::*;
pub use version::*;
