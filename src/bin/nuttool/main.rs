//! `nuttool` inspects, validates, repairs and converts NUT files. `docs/tool.md` is its manual.

mod cli;
mod console;
mod draft;
mod events;
mod foreign;
mod input;
mod inspect;
mod manual;
mod output;
mod pipe;
mod signals;
mod source;
mod spool;
mod text;
mod time;
mod write;

use std::io;
use std::process::ExitCode;

use anyhow::Result;

use cli::Command;

/// The exit code of `check` for a file that does not pass.
const INVALID: u8 = 1;
/// The exit code for anything that stops a command. clap uses the same for wrong arguments.
const FAILED: u8 = 2;

fn main() -> ExitCode {
    let outcome = run(cli::parse());
    console::end_progress();
    let code = match outcome {
        Ok(code) => code,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            console::say(format_args!("error: {}", describe(&error)));
            ExitCode::from(FAILED)
        }
    };
    signals::pass_on();
    code
}

/// The error and its causes. The library's errors already quote theirs, which is then left out.
fn describe(error: &anyhow::Error) -> String {
    error.chain().skip(1).fold(error.to_string(), |line, cause| {
        if line.ends_with(&cause.to_string()) { line } else { format!("{line}: {cause}") }
    })
}

fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Check(args) => {
            let has_passed = inspect::check::run(&args)?;
            return Ok(if has_passed { ExitCode::SUCCESS } else { ExitCode::from(INVALID) });
        }
        Command::Info(args) => inspect::info::run(&args),
        Command::Frames(args) => inspect::frames::run(&args),
        Command::Dump(args) | Command::Nutparse(args) => inspect::dump::run(&args),
        Command::Repair(args) => write::repair(&args),
        Command::Convert(args) => write::convert(&args),
        Command::Concat(args) => write::concat(&args),
        Command::Index(args) | Command::Nutindex(args) => write::index(&args),
        Command::Nutmerge(args) => write::nutmerge(&args),
        Command::Man => manual::print_man_page(),
        Command::Completions { shell } => manual::print_completions(shell),
    }?;
    Ok(ExitCode::SUCCESS)
}

/// Whether the reader of our output has gone, as `head` does when it has enough.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| {
        let of_library = cause.downcast_ref().and_then(nut::Error::io_kind);
        of_library.or(cause.downcast_ref().map(io::Error::kind)) == Some(io::ErrorKind::BrokenPipe)
    })
}
