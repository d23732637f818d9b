//! The native half of the Python package: it turns Python's types into the library's and back.
//!
//! The public classes, the arrays and the running of ffmpeg are in `../libnut`, and `_native.pyi` there has the types
//! of all that this module offers.

mod channel;
mod clock;
mod demuxer;
mod errors;
mod exclusive;
mod foreign;
mod frame;
mod inlet;
mod muxer;
mod outlet;
mod prelude;
mod remux;
mod streams;
mod tags;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        demuxer::Demuxer,
        frame::{Frame, restore_frame},
        muxer::Muxer,
        remux::{check, remux, send},
        streams::{picture_planes, pixel_format, pixel_format_tag, sample_format},
        tags::same_tag_name,
    };

    #[pymodule_export]
    const VERSION: &str = nut::VERSION;
}
