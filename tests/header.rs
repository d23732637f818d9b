//! The committed C header is the generated one, and it and the manual document every export.
#![cfg(feature = "capi")]

use std::fs;
use std::path::Path;

const GENERATED: &str = include_str!(concat!(env!("OUT_DIR"), "/nut.h"));
const COMMITTED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/include/nut.h");

#[test]
fn the_header_is_up_to_date() {
    if std::env::var_os("NUT_REFRESH_HEADER").is_some() {
        fs::write(COMMITTED, GENERATED).unwrap();
    }
    assert!(
        fs::read_to_string(COMMITTED).unwrap() == GENERATED,
        "include/nut.h is stale: run `make header`"
    );
}

struct Function {
    name: &'static str,
    result: &'static str,
    /// The names of the parameters that are pointers or callbacks.
    pointers: Vec<&'static str>,
    /// The words of its comment, on one line.
    comment: String,
}

fn last_word(text: &str) -> &str {
    text.rsplit([' ', '*']).next().unwrap()
}

fn functions() -> Vec<Function> {
    let functions: Vec<Function> = GENERATED
        .split("\n\n")
        .filter_map(|paragraph| paragraph.split_once("*/\nNUT_API"))
        .map(|(comment, declaration)| {
            let (head, parameters) = declaration.trim_end_matches(");").split_once('(').unwrap();
            let name = last_word(head);
            let pointers = parameters
                .split(',')
                .filter(|parameter| parameter.contains('*') || parameter.contains("callback"));
            let words: Vec<&str> = comment.split_whitespace().filter(|&word| word != "*").collect();
            Function {
                name,
                result: head.trim_end_matches(name).trim(),
                pointers: pointers.map(last_word).collect(),
                comment: words.join(" "),
            }
        })
        .collect();
    assert_eq!(
        functions.len(),
        GENERATED.matches("\nNUT_API").count(),
        "a function has no comment"
    );
    functions
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

#[test]
fn each_function_says_under_safety_what_each_pointer_must_be() {
    for Function { name, pointers, comment, .. } in functions() {
        let safety = comment.split_once("# Safety").map_or("", |(_, safety)| safety);
        for pointer in pointers {
            assert!(safety.contains(&format!("`{pointer}`")), "{name} leaves out {pointer}");
        }
    }
}

#[test]
fn each_function_that_can_fail_says_what_it_returns() {
    for Function { name, result, comment, .. } in functions() {
        let can_fail = ["int", "nut_context_tt *"].contains(&result);
        assert!(!can_fail || comment.contains("Returns "), "{name}");
    }
}

#[test]
fn the_manual_page_and_the_page_on_the_c_api_name_every_function() {
    for page in ["man/libnut.3.in", "docs/c-api.md"] {
        let text = read(page);
        let words: Vec<&str> = text.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        for Function { name, .. } in functions() {
            assert!(words.contains(&name), "{page} leaves out {name}");
        }
    }
}

/// The build fails if a function has no place in the header, but cbindgen passes over a type that nothing names.
#[test]
fn every_c_type_is_in_the_header() {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/capi")).unwrap();
    let files = files.map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    let source: String = files.map(read).collect();
    for kind in ["enum", "struct"] {
        let definitions: Vec<&str> = source.split(&format!("\npub {kind} nut_")).skip(1).collect();
        assert!(!definitions.is_empty());
        for (name, _) in definitions.iter().map(|rest| rest.split_once(' ').unwrap()) {
            assert!(GENERATED.contains(&format!("typedef {kind} nut_{name} ")), "nut_{name}");
        }
    }
}
