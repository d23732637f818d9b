//! The C interface, `libnut.so.0`. This is the only unsafe code of the crate.
//!
//! cbindgen makes the declarations of `nut.h` from this module, so the doc comments of exported items are written for
//! the C reader. `nut.h.in` has the conventions that they share, and their order: a new export needs a line there.
//!
//! The exports are in `demuxer`, `pushed`, `frames`, `seeking`, `details`, `muxer`, `pictures`, `delay`, `diagnostics`,
//! `init_error`, `probe`, `codec`, `tag_names`, `errors` and `version`. Those that take a context reach it through
//! `context`, which holds a `reading` or a `writing`, and an `error_reporter`. Below these, `from_c`, `to_c`,
//! `host_io`, `stdio` and `alloc` convert between the host's types and the crate's.
#![doc(hidden)]
#![allow(unsafe_code, non_camel_case_types)]

mod alloc;
mod codec;
mod context;
mod delay;
mod demuxer;
mod details;
mod details_table;
mod details_types;
mod diagnostics;
mod error_reporter;
mod errors;
mod file_length;
/// cbindgen:ignore
mod first_release;
mod frames;
mod from_c;
mod host_io;
mod init_error;
mod muxer;
mod options;
mod panics;
mod pictures;
mod present_frame;
mod probe;
mod pushed;
mod reading;
mod seeking;
mod stdio;
mod tag_names;
mod to_c;
mod types;
mod version;
mod writing;

pub use codec::*;
pub use context::{nut_context_s, nut_context_tt};
pub use delay::*;
pub use demuxer::*;
pub use details::*;
pub use details_types::{
    nut_chroma_location_tt, nut_color_range_tt, nut_disposition_tt, nut_field_order_tt,
    nut_framing_tt, nut_mastering_display_tt,
};
pub use diagnostics::*;
pub use error_reporter::{nut_log_callback_tt, nut_log_level_tt};
pub use errors::*;
pub use first_release::nut_stream_details_tt;
pub use first_release::{
    nut_errors, nut_frame_details_tt, nut_muxer_extras_tt, nut_read_flags_tt, nut_seek_flags_tt,
    nut_write_flags_tt,
};
pub use frames::*;
pub use init_error::*;
pub use muxer::*;
pub use options::*;
pub use pictures::*;
pub use probe::*;
pub use pushed::*;
pub use seeking::*;
pub use tag_names::*;
pub use to_c::{nut_keyframe_tt, nut_side_data_tt};
pub use types::*;
pub use version::*;

/// The types that have grown since their first release, as nut.h has them now. They may grow again.
pub mod latest {
    pub use super::details_types::nut_stream_details_tt;
    pub use super::errors::nut_errors;
    pub use super::frames::nut_frame_details_tt;
    pub use super::options::{nut_muxer_extras_tt, nut_read_flags_tt, nut_write_flags_tt};
    pub use super::seeking::nut_seek_flags_tt;
}
