//! The man page and the shells' completions, both made from the command line's definition.

use std::io::{self, Write};

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::cli::{CONVENTIONS, Cli, OLD_NAMES};

/// Prints one page with a subsection for each command.
pub fn print_man_page() -> Result<()> {
    let mut cli = Cli::command().disable_help_subcommand(true).propagate_version(false);
    cli.build();
    let (about, old_names) = (cli.get_about().unwrap_or_default(), OLD_NAMES.join(", "));
    let mut page = format!(
        ".TH NUTTOOL 1 \"\" \"libnut {version}\" \"User Commands\"\n\
         .SH NAME\nnuttool, {old_names} \\- {about}\n\
         .SH SYNOPSIS\n.B nuttool\n.I COMMAND\n.RI [ OPTIONS ]\n.IR FILE ...\n\
         .SH DESCRIPTION\n{conventions}\n.PP\n\
         {old_names} are both commands of nuttool and links to it. Each takes \\-\\-version.\n\
         .SH COMMANDS\n",
        version = env!("CARGO_PKG_VERSION"),
        conventions = CONVENTIONS.replace("\n\n", "\n.PP\n").replace(" - ", " \\- "),
    );
    for command in cli.get_subcommands().filter(|command| !command.is_hide_set()) {
        let name = command.get_name();
        let prefix = if OLD_NAMES.contains(&name) { "" } else { "nuttool " };
        let (man, mut roff) = (Man::new(command.clone()), Vec::new());
        man.render_synopsis_section(&mut roff)?;
        man.render_description_section(&mut roff)?;
        man.render_options_section(&mut roff)?;
        page += &format!(".SS \"{prefix}{name}\"\n");
        // Each part comes as a section of its own page.
        for line in String::from_utf8_lossy(&roff).lines() {
            match line {
                _ if line.starts_with(".SH") => page += ".PP\n",
                _ if line.contains(".ds Aq") && page.contains(line) => {}
                _ => {
                    page += &(line.replace(&format!("nuttool {name}"), &format!("{prefix}{name}"))
                        + "\n")
                }
            }
        }
    }
    page += ".SH \"SEE ALSO\"\n.BR libnut (3),\n.BR ffmpeg (1)\n";
    Ok(io::stdout().write_all(page.as_bytes())?)
}

pub fn print_completions(shell: Shell) -> Result<()> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "nuttool", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
