//! Generates the C header into `OUT_DIR`. `make header` copies it to `include/nut.h`, and a test compares the two.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // The C tests are compiled with the cc crate, which has to be told the target outside a build script.
    println!("cargo::rustc-env=NUT_TARGET={}", std::env::var("TARGET").expect("cargo sets TARGET"));
    #[cfg(feature = "capi")]
    header::generate();
}

/// cbindgen writes the declarations, but can only order them by kind. So a template gives the order and the headings:
/// each of its lines of the form `@name@` is replaced by the declaration of that name.
#[cfg(feature = "capi")]
mod header {
    use std::collections::BTreeMap;
    use std::mem::take;
    use std::path::PathBuf;
    use std::{env, fs};

    use cbindgen::{Bindings, Builder, Config};

    const TEMPLATE: &str = "src/capi/nut.h.in";

    pub fn generate() {
        println!("cargo::rerun-if-changed=cbindgen.toml");
        println!("cargo::rerun-if-changed=src/capi");
        let template = fs::read_to_string(TEMPLATE).expect("the header's template can be read");
        let mut config = Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
        // cbindgen leaves out a type that no signature names, such as an enum of flags, unless it is asked for.
        config.export.include = template.lines().filter_map(placeholder).map(Into::into).collect();
        let bindings = Builder::new().with_config(config).with_src("src/capi/mod.rs").generate();
        let mut unplaced = declarations(bindings.expect("src/capi can be parsed"));

        let mut header = String::new();
        for line in template.lines() {
            match placeholder(line) {
                None => header += &format!("{line}\n"),
                Some(name) => {
                    let Some(declaration) = unplaced.remove(name) else {
                        panic!("{TEMPLATE} names {name} twice, or src/capi does not export it");
                    };
                    header += &format!("{declaration}\n");
                }
            }
        }
        assert!(unplaced.is_empty(), "{TEMPLATE} needs a line @name@ for {:?}", unplaced.keys());
        let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
        fs::write(out.join("nut.h"), header).expect("OUT_DIR can be written");
    }

    fn placeholder(line: &str) -> Option<&str> {
        line.strip_prefix('@')?.strip_suffix('@')
    }

    /// The C text of each constant, type and function, by name. The bindings are emptied, and then written with one
    /// declaration in them at a time.
    fn declarations(mut bindings: Bindings) -> BTreeMap<String, String> {
        assert!(bindings.globals.is_empty(), "the library exports no variables");
        let constants = take(&mut bindings.constants);
        let types = take(&mut bindings.items);
        let functions = take(&mut bindings.functions);
        let mut all = BTreeMap::new();
        for constant in constants {
            let name = constant.export_name.clone();
            bindings.constants.push(constant);
            all.insert(name, take_text(&mut bindings));
        }
        for item in types {
            let name = item.deref().export_name().to_owned();
            bindings.items.push(item);
            all.insert(name, take_text(&mut bindings));
        }
        for function in functions {
            let name = function.path.name().to_owned();
            bindings.functions.push(function);
            all.insert(name, take_text(&mut bindings));
        }
        all
    }

    /// Writes what `bindings` holds, and empties it.
    fn take_text(bindings: &mut Bindings) -> String {
        let mut text = Vec::new();
        bindings.write(&mut text);
        (bindings.constants, bindings.items, bindings.functions) = Default::default();
        let text = String::from_utf8(text).expect("cbindgen writes UTF-8");
        with_short_comments(text.trim(), bindings.config.line_length)
    }

    /// cbindgen takes three lines for a comment of one, which doubles the length of every struct and enum.
    fn with_short_comments(text: &str, line_length: usize) -> String {
        let mut lines: Vec<String> = Vec::new();
        for line in text.lines() {
            if let [.., opening, only] = &lines[..]
                && (opening.trim(), line.trim()) == ("/**", "*/")
                && let short = format!("{opening}{} */", &only.trim_start()[1..])
                && short.len() <= line_length
            {
                lines.truncate(lines.len() - 2);
                lines.push(short);
            } else {
                lines.push(line.into());
            }
        }
        lines.join("\n")
    }
}
