//! `completions`: a script for the user's shell.

use axum_webhooks::Provider;
use clap::{Command, CommandFactory, builder::PossibleValuesParser};
use clap_complete::Shell;

use crate::{Outcome, args::Cli, terminal};

pub fn run(shell: Shell) -> Outcome {
    // Into a buffer, since the generator panics if its reader has gone away.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut with_presets(Cli::command()), "axum-webhooks", &mut script);
    // For bash it spells the hyphen in our name in two ways, and then finds no command's options.
    terminal::say(String::from_utf8(script)?.replace("axum__subcmd__webhooks", "axum__webhooks"));
    Ok(true)
}

/// The parser itself does not list them, or each `--help` would.
fn with_presets(command: Command) -> Command {
    command.mut_subcommands(with_presets).mut_args(|arg| match arg.get_id().as_str() {
        "provider" => arg.value_parser(PossibleValuesParser::new(
            Provider::all().into_iter().map(|preset| preset.name().to_owned()),
        )),
        _ => arg,
    })
}
