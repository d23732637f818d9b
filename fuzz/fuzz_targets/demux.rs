//! NUT through the C interface, and through the validator.
#![no_main]

use libnut_fuzz::script::Script;
use libnut_fuzz::{dump, seal};
use nut::Memory;
use nut::check::{CheckOptions, check};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((mut file, script)) = Script::split(data, 0) else { return };
    seal::nut(&mut file);
    dump(&file);
    script.play(&file);
    let summary = check(Memory(&file), &CheckOptions::default(), |finding| {
        assert!(finding.message.bytes().all(|byte| matches!(byte, b' '..=b'~')), "{finding:?}");
    });
    assert_eq!(summary.expect("any bytes can be validated").bytes, file.len() as u64);
});
