//! The library's release, when a program is compiled and when it runs.

use std::ffi::{c_char, c_int};

/// The first number of the release that this header belongs to.
pub const NUT_LIBRARY_VERSION_MAJOR: c_int = 1;
/// The second number of the release, which rises when something is added.
pub const NUT_LIBRARY_VERSION_MINOR: c_int = 2;
/// The third number of the release.
pub const NUT_LIBRARY_VERSION_PATCH: c_int = 0;

/// The release of the library that is running, such as "1.2.3", as a static string.
#[unsafe(no_mangle)]
pub extern "C" fn nut_library_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// cbindgen copies only literals into the header, so the numbers cannot be computed from the package's.
#[test]
fn the_macros_have_the_version_in_cargo_toml() {
    assert_eq!(
        [NUT_LIBRARY_VERSION_MAJOR, NUT_LIBRARY_VERSION_MINOR, NUT_LIBRARY_VERSION_PATCH]
            .map(|number| number.to_string()),
        [
            env!("CARGO_PKG_VERSION_MAJOR"),
            env!("CARGO_PKG_VERSION_MINOR"),
            env!("CARGO_PKG_VERSION_PATCH")
        ]
    );
}
