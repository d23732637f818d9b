//! The code in the docs: every `c` block compiles, and the pages for C programmers run from top to bottom.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::compile::{C99, Link, built, compile, root, succeed};
use crate::support::tools::{have, scratch};

/// What a block may use without including it, unless it is a whole program.
const PRELUDE: &str = "#include <nut.h>\n#include <stdio.h>\n#include <string.h>\n";

/// The language and the text of each fenced block.
fn blocks(page: &Path) -> Vec<(String, String)> {
    let text = format!("\n{}", fs::read_to_string(page).unwrap());
    let fenced = text.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    fenced.map(|(language, code)| (language.into(), format!("{code}\n"))).collect()
}

#[test]
fn every_c_block_compiles() {
    let (folder, mut count) = (scratch(), 0);
    let pages = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|page| page.extension().is_some_and(|ending| ending == "md"));
    for page in pages.chain([root().join("README.md")]) {
        for (_, code) in blocks(&page).into_iter().filter(|(language, _)| language == "c") {
            count += 1;
            let source = folder.join(format!("{}-{count}.c", page.file_stem().unwrap().display()));
            let (prelude, link) =
                if code.contains("int main(") { ("", Link::Shared) } else { (PRELUDE, Link::None) };
            fs::write(&source, [prelude, &code].concat()).unwrap();
            compile(&source, C99, link, &source.with_extension("out"));
        }
    }
    assert!(count > 0);
}

/// Runs the `sh` blocks of a page in one folder, with `build` and `include` as in the checkout.
/// A `c` block that starts with `/* NAME.c */` is saved there, and a `text` block is what the last command printed.
fn follow(page: &str) {
    let (folder, mut printed) = (scratch(), None);
    std::os::unix::fs::symlink(built(), folder.join("build")).unwrap();
    std::os::unix::fs::symlink(root().join("include"), folder.join("include")).unwrap();
    for (language, code) in blocks(&root().join(page)) {
        let name = code.strip_prefix("/* ").and_then(|rest| rest.split_once(".c */"));
        match (language.as_str(), name) {
            ("c", Some((name, _))) => fs::write(folder.join(format!("{name}.c")), &code).unwrap(),
            ("sh", _) => {
                let mut shell = Command::new("bash");
                shell.args(["-e", "-o", "pipefail", "-c", &code]).current_dir(&folder);
                printed = Some(succeed(&mut shell));
            }
            ("text", _) => assert_eq!(printed.as_ref(), Some(&code)),
            _ => {}
        }
    }
    assert!(printed.is_some());
}

#[test]
fn the_page_on_the_c_api_runs() {
    if have("ffmpeg") {
        follow("docs/c-api.md");
    }
}

#[test]
fn the_page_on_input_runs() {
    if have("ffmpeg") {
        follow("docs/input.md");
    }
}

#[test]
fn the_page_on_ffmpeg_runs() {
    if have("ffmpeg") {
        follow("docs/ffmpeg.md");
    }
}

#[test]
fn the_examples_in_the_header_write_a_file_and_read_it_back() {
    let header = fs::read_to_string(root().join("include/nut.h")).unwrap();
    let examples: Vec<&str> =
        header.lines().filter_map(|line| line.strip_prefix(" *     ")).collect();
    let (folder, main) = (scratch(), root().join("tests/capi/header_examples.c"));
    fs::write(folder.join("examples.inc"), examples.join("\n") + "\n").unwrap();
    let (include, program) = (format!("-I{}", folder.display()), folder.join("examples"));
    compile(&main, &[C99, &[&include]].concat(), Link::Shared, &program);
    let printed = succeed(Command::new(program).current_dir(&folder));
    assert_eq!(printed, "Y800 ab\nY800 cd\nY800 ef\ncopied ab at 0\n");
}
