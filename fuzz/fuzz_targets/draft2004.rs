//! The NUT draft of 2004 through the C interface, into NUT, and into its own writer.
#![no_main]

use libnut_fuzz::{import, seal};
use nut::formats::Format;
use nut::formats::draft2004::DraftWriter;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(file) = import::run(data, Format::Draft2004, seal::draft2004) else { return };
    _ = import::rewrite(
        &file,
        |streams, info| DraftWriter::new(Vec::new(), streams, info),
        DraftWriter::write,
        DraftWriter::finish,
    );
});
