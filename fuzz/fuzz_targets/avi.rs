//! AVI through the C interface, and into NUT.
#![no_main]

use libnut_fuzz::import;
use nut::formats::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    import::run(data, Format::Avi, |_| {});
});
