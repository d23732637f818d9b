//! Ogg through the C interface, into NUT, and into its own writer.
#![no_main]

use libnut_fuzz::{import, seal};
use nut::formats::Format;
use nut::formats::ogg::OggWriter;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(file) = import::run(data, Format::Ogg, seal::ogg) else { return };
    _ = import::rewrite(
        &file,
        |streams, info| OggWriter::new(std::io::sink(), streams, info),
        OggWriter::write,
        OggWriter::finish,
    );
});
