//! The committed C header is the generated one.
#![cfg(feature = "capi")]

const GENERATED: &str = include_str!(concat!(env!("OUT_DIR"), "/nut.h"));
const COMMITTED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/include/nut.h");

#[test]
fn the_header_is_up_to_date() {
    if std::env::var_os("NUT_REFRESH_HEADER").is_some() {
        std::fs::write(COMMITTED, GENERATED).unwrap();
    }
    assert!(
        std::fs::read_to_string(COMMITTED).unwrap() == GENERATED,
        "include/nut.h is stale: run `make header`"
    );
}
