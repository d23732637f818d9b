//! RealMedia through the C interface, into NUT, and into its own writer.
#![no_main]

use libnut_fuzz::import;
use nut::formats::Format;
use nut::formats::realmedia::RealMediaWriter;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(file) = import::run(data, Format::RealMedia, |_| {}) else { return };
    _ = import::rewrite(
        &file,
        |streams, info| RealMediaWriter::new(std::io::Cursor::new(Vec::new()), streams, info),
        RealMediaWriter::write,
        RealMediaWriter::finish,
    );
});
