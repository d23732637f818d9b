//! What users of earlier releases rely on, beside the C ABI (tests/capi/abi.rs), the Rust API (.ci/check-api) and the
//! files (tests/released). A line of these tests may be added, but never changed or removed.

#[path = "../support/mod.rs"]
mod support;

#[cfg(feature = "tool")]
mod command_lines;
#[cfg(feature = "tool")]
mod json_keys;
mod version_2;
