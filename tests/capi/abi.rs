//! The ABI is held: abi/ lists each export, struct layout and constant, and no line of it may change or go.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use crate::compile::{C99, Link, built, compile, root, succeed};
use crate::support::tools::scratch;

/// The declarations of nut.h on a line each, without comments and directives.
fn declarations() -> Vec<String> {
    let header = fs::read_to_string(root().join("include/nut.h")).unwrap();
    let code: String = header
        .split("/*")
        .map(|piece| piece.split_once("*/").map_or(piece, |(_, rest)| rest))
        .collect();
    let lines =
        code.lines().filter(|line| !line.starts_with('#') && !line.contains("extern \"C\""));
    let (mut all, mut current) = (vec![], String::new());
    for line in lines {
        line.split_whitespace().for_each(|word| write!(current, "{word} ").unwrap());
        if line.ends_with(';') && current.matches('{').count() == current.matches('}').count() {
            all.push(std::mem::take(&mut current).trim_end().to_owned());
        }
    }
    all
}

fn hold(name: &str, actual: &str) {
    let path = root().join("abi").join(name);
    let held = fs::read_to_string(&path).unwrap_or_default();
    let lacking = |of: &str, from: &str| -> Vec<String> {
        of.lines()
            .filter(|line| !from.lines().any(|other| other == *line))
            .map(String::from)
            .collect()
    };
    assert_eq!(
        lacking(&held, actual),
        [""; 0],
        "these lines of abi/{name} no longer hold, which breaks programs"
    );
    if std::env::var_os("NUT_REFRESH_ABI").is_some() {
        return fs::write(path, actual).unwrap();
    }
    assert_eq!(lacking(actual, &held), [""; 0], "these are new: record them with `make abi`");
}

#[test]
fn both_libraries_export_the_listed_functions_and_nothing_else() {
    let functions: Vec<String> =
        declarations().into_iter().filter(|line| !line.starts_with("typedef")).collect();
    hold("exports.txt", &(functions.join("\n") + "\n"));
    let name =
        |line: &str| line.split('(').next().unwrap().rsplit([' ', '*']).next().unwrap().to_owned();
    let mut declared: Vec<String> = functions.iter().map(|line| name(line)).collect();
    declared.sort();
    for (library, table) in [("libnut.so.0", "--dynamic"), ("libnut.a", "--extern-only")] {
        let listing =
            succeed(Command::new("nm").args([table, "--defined-only"]).arg(built().join(library)));
        let mut exported: Vec<&str> =
            listing.lines().filter_map(|line| line.split_whitespace().nth(2)).collect();
        exported.sort();
        assert_eq!(exported, declared, "{library}");
    }
}

#[test]
#[cfg(target_pointer_width = "64")]
fn structs_and_constants_keep_their_layout() {
    let mut body = String::new();
    for line in declarations() {
        let Some((head, members)) = line.split_once(" { ") else { continue };
        let (name, members) =
            (head.rsplit(' ').next().unwrap(), members.rsplit_once('}').unwrap().0);
        if head.starts_with("typedef enum") {
            for constant in members.split(',').filter_map(|member| member.split_whitespace().next())
            {
                writeln!(body, r#"printf("{constant} = %d\n", {constant});"#).unwrap();
            }
            continue;
        }
        // A struct that starts with its own size may gain fields at its end.
        if !members.starts_with("size_t size;") {
            writeln!(body, r#"printf("{name} has %zu bytes\n", sizeof({name}));"#).unwrap();
        }
        for member in members.split(';').map(str::trim).filter(|member| !member.is_empty()) {
            let declarator = member.split([')', '[']).next().unwrap();
            let field = declarator.rsplit([' ', '*']).next().unwrap();
            writeln!(body, r#"printf("{name} at %zu: {member}\n", offsetof({name}, {field}));"#)
                .unwrap();
        }
    }
    let (source, program) = (scratch().join("layout.c"), scratch().join("layout"));
    fs::write(
        &source,
        format!("#include <nut.h>\n#include <stdio.h>\nint main(void) {{\n{body}}}\n"),
    )
    .unwrap();
    compile(&source, C99, Link::Shared, &program);
    hold("layout-lp64.txt", &succeed(&mut Command::new(program)));
}
