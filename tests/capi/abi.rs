//! The ABI is held: abi/ lists each export, struct layout and constant, and no line of it may change or go.

use std::fmt::Write;
use std::fs;
use std::process::Command;
use std::sync::{Mutex, PoisonError};

use crate::compile::{built, root, succeed};
use crate::support::tools::{have, scratch};

/// The declarations of nut.h on a line each, without comments and directives, as they are on Unix.
fn declarations() -> Vec<String> {
    let header = fs::read_to_string(root().join("include/nut.h")).unwrap().replace("\\\n", " ");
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
            let declaration = std::mem::take(&mut current);
            all.push(declaration.trim_end().replace("NUT_API ", "").replace("nut_off_tt", "off_t"));
        }
    }
    all
}

fn hold(name: &str, actual: &str) {
    // Two tests hold one file, and neither may read it while the other refreshes it.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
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

/// Each line of a layout file with `{}` for its number, and the C expression that gives the number.
fn layout_lines() -> Vec<(String, String)> {
    let mut lines = vec![];
    for line in declarations() {
        let Some((head, members)) = line.split_once(" { ") else { continue };
        let (name, members) =
            (head.rsplit(' ').next().unwrap(), members.rsplit_once('}').unwrap().0);
        if head.starts_with("typedef enum") {
            let constants =
                members.split(',').filter_map(|member| member.split_whitespace().next());
            lines.extend(constants.map(|constant| (format!("{constant} = {{}}"), constant.into())));
            continue;
        }
        // A struct that starts with its own size may gain fields at its end.
        if !members.starts_with("size_t size;") {
            lines.push((format!("{name} has {{}} bytes"), format!("sizeof({name})")));
        }
        for member in members.split(';').map(str::trim).filter(|member| !member.is_empty()) {
            let declarator = member.split([')', '[']).next().unwrap();
            let field = declarator.rsplit([' ', '*']).next().unwrap();
            lines.push((format!("{name} at {{}}: {member}"), format!("offsetof({name}, {field})")));
        }
    }
    lines
}

/// Holds the layout that `compiler` gives nut.h. The numbers are read from an object file, so nothing has to run.
fn hold_layout(name: &str, compiler: &str) {
    const MARK: &[u8] = b"<layout>";
    if !have(compiler) {
        return;
    }
    let (lines, folder) = (layout_lines(), scratch());
    let mut source = format!(
        "#include <nut.h>\nconst char layout[] = {{{}",
        MARK.iter().map(|byte| format!("{byte}, ")).collect::<String>()
    );
    for (_, number) in &lines {
        for shift in [24, 16, 8, 0] {
            writeln!(source, "(char)((uint32_t){number} >> {shift}),").unwrap();
        }
    }
    fs::write(folder.join("layout.c"), source + "};\n").unwrap();
    let mut command = Command::new(compiler);
    command.args(["-D_FILE_OFFSET_BITS=64", "-c", "layout.c", "-I"]).arg(root().join("include"));
    succeed(command.current_dir(&folder));

    let object = fs::read(folder.join("layout.o")).unwrap();
    let start = object.windows(MARK.len()).position(|bytes| bytes == MARK).unwrap() + MARK.len();
    let numbers = object[start..].as_chunks().0.iter().map(|&bytes| i32::from_be_bytes(bytes));
    let filled = lines
        .iter()
        .zip(numbers)
        .map(|((line, _), number)| line.replace("{}", &number.to_string()) + "\n");
    hold(name, &filled.collect::<String>());
}

#[test]
#[cfg(target_pointer_width = "64")]
fn the_64_bit_layout_is_kept() {
    hold_layout("layout-lp64.txt", "cc");
}

/// No struct has a `long`, the one type whose size differs there.
#[test]
fn windows_has_the_same_64_bit_layout() {
    hold_layout("layout-lp64.txt", "x86_64-w64-mingw32-gcc");
}

/// A 64-bit field is aligned to 4 bytes.
#[test]
fn the_layout_of_i386_linux_is_kept() {
    hold_layout("layout-i386.txt", "i686-linux-gnu-gcc");
}

/// A 64-bit field is aligned to 8 bytes.
#[test]
fn the_layout_of_other_32_bit_systems_is_kept() {
    hold_layout("layout-ilp32.txt", "powerpc-linux-gnu-gcc");
}
