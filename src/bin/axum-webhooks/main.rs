//! Verifies, signs, sends and receives webhooks from the command line.

mod args;
mod capture;
mod client;
mod commands;
mod credentials;
mod env_file;
#[path = "../../inbox/hop_by_hop.rs"]
mod hop_by_hop;
#[cfg(feature = "cli")]
mod inbox;
mod input;
#[path = "../../redact/replace.rs"]
mod redact;
mod request;
mod sample;
mod scaffold;
mod secrets;
mod terminal;
#[path = "../../text/utf16.rs"]
mod utf16;

use std::process::ExitCode;

use clap::Parser;

use crate::{
    args::{Cli, Command},
    commands::{check, completions, keygen, listen, providers, samples, send, sign, verify},
};

/// What to do when the lighter build, with the feature `cli-hmac`, lacks something.
const FULL_BUILD_HINT: &str = "install the command with `--features cli`";

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Verify(args) => verify::run(&args),
        Command::Sign(args) => sign::run(&args),
        Command::Send(args) => send::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Listen(args) => listen::run(&args),
        Command::Samples(args) => samples::run(&args),
        Command::Completions { shell } => completions::run(shell),
        #[cfg(feature = "cli")]
        Command::Inbox(args) => inbox::run(&args),
        #[cfg(not(feature = "cli"))]
        Command::Inbox { .. } => {
            Err(format!("this build has no `inbox`; {FULL_BUILD_HINT}").into())
        }
        Command::Providers(args) => providers::run(&args),
        Command::Keygen(args) => keygen::run(&args),
    };
    match result {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            eprintln!("error: {}", terminal::escape(&error.to_string()));
            ExitCode::from(2)
        }
    }
}
