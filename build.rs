//! Generates the C header into `OUT_DIR`. `make header` copies it to `include/nut.h`, and a test compares the two.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // The C tests are compiled with the cc crate, which has to be told the target outside a build script.
    println!("cargo::rustc-env=NUT_TARGET={}", std::env::var("TARGET").expect("cargo sets TARGET"));
    #[cfg(feature = "capi")]
    generate_header();
}

#[cfg(feature = "capi")]
fn generate_header() {
    println!("cargo::rerun-if-changed=cbindgen.toml");
    println!("cargo::rerun-if-changed=src/capi");
    let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    let bindings =
        cbindgen::Builder::new().with_config(config).with_src("src/capi/mod.rs").generate();
    bindings.expect("src/capi can be parsed").write_to_file(out.join("nut.h"));
}
