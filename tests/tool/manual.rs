//! The manual's examples, the man page and the completions.

use crate::desk::Desk;
use crate::support::tools;

const MANUAL: &str = include_str!("../../docs/tool.md");

/// The examples run in order, in one folder, so that each can use the files of those before it.
#[test]
fn every_example_runs() {
    if !tools::have("ffmpeg") {
        return;
    }
    let desk = Desk::new();
    let blocks = MANUAL.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let runs: Vec<_> = blocks.map(|script| desk.ok(script)).collect();
    assert!(runs.len() > 5);
}

#[test]
fn every_option_is_in_the_manual_the_man_page_and_the_completions() {
    let desk = Desk::new();
    let man_page = desk.quiet("nuttool man").replace("\\-", "-");
    let scripts =
        ["bash", "zsh", "fish"].map(|shell| desk.quiet(&format!("nuttool completions {shell}")));
    let commands = [
        "info", "frames", "dump", "check", "repair", "convert", "concat", "index", "nutmerge",
        "nutindex", "nutparse",
    ];
    for command in commands {
        assert!(man_page.contains(&format!("{command}\"\n")), "{command}");
        let help = desk.quiet(&format!("nuttool {command} -h"));
        let options = help.split_whitespace().filter(|word| word.starts_with("--"));
        for option in options.map(|word| word.trim_end_matches(',')) {
            assert!(man_page.contains(option) && MANUAL.contains(option), "{option}");
            assert!(scripts.iter().all(|script| script.contains(&option[2..])), "{option}");
        }
    }
    if tools::have("groff") {
        desk.quiet("nuttool man | groff -man -ww -z");
    }
}
