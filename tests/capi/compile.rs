//! Building the library and C programs against it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub const C99: &[&str] = &["-std=c99", "-pedantic"];
pub const CPP17: &[&str] = &["-x", "c++", "-std=c++17", "-pedantic"];
const TEST_FLAGS: &[&str] = &[
    "-std=gnu11",
    "-D_GNU_SOURCE",
    concat!("-DPACKAGE_VERSION=\"", env!("CARGO_PKG_VERSION"), "\""),
];

pub enum Link {
    Shared,
    Static,
    /// Only an object file is made.
    None,
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Runs `command`, which must succeed, and returns its standard output.
pub fn succeed(command: &mut Command) -> String {
    let program = command.get_program().to_owned();
    let done = command.output().unwrap_or_else(|error| panic!("{program:?}: {error}"));
    let [out, errors] = [&done.stdout, &done.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(done.status.success(), "{program:?}: {}\n{out}{errors}", done.status);
    out.into_owned()
}

/// A quiet `make` in the checkout, apart from any that has started the tests.
pub fn make() -> Command {
    let mut command = Command::new("make");
    command.arg("-s").current_dir(root()).env_remove("MAKEFLAGS");
    command
}

/// The folder with the libraries and the examples, which are brought up to date once.
pub fn built() -> &'static Path {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        succeed(make().args(["library", "examples"]));
        root().join("build")
    });
    &FOLDER
}

pub fn compile(source: &Path, flags: &[&str], link: Link, output: &Path) {
    let mut build = cc::Build::new();
    build.target(env!("NUT_TARGET")).host(env!("NUT_TARGET")).cargo_metadata(false);
    build.opt_level(1).debug(true).cpp(flags == CPP17).include(root().join("include"));
    build.warnings(true).extra_warnings(true).warnings_into_errors(true);
    let mut command = build.define("_FILE_OFFSET_BITS", "64").get_compiler().to_command();
    command.args(flags).arg(source).arg("-o").arg(output);
    // Cargo's search path would come before a RUNPATH, but not before this.
    let rpath = format!("-Wl,--disable-new-dtags,-rpath,{}", built().display());
    match link {
        Link::Shared => command.arg("-L").arg(built()).args(["-lnut", &rpath]),
        Link::Static => command.arg(built().join("libnut.a")).args(["-lpthread", "-ldl"]),
        Link::None => command.arg("-c"),
    };
    succeed(&mut command);
}

/// Builds capi-tests/NAME.c with the support file, into `folder`.
pub fn test_program(name: &str, folder: &Path) -> PathBuf {
    static SUPPORT: LazyLock<String> = LazyLock::new(|| {
        let object = concat!(env!("CARGO_TARGET_TMPDIR"), "/capi-support.o");
        compile(&root().join("capi-tests/support.c"), TEST_FLAGS, Link::None, object.as_ref());
        object.into()
    });
    let (source, program) = (root().join(format!("capi-tests/{name}.c")), folder.join(name));
    compile(&source, &[TEST_FLAGS, &[&SUPPORT]].concat(), Link::Shared, &program);
    program
}
