use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand};
use http::Method;

use crate::inbox::InboxArgs;

const BODY_OR_SAMPLE: &str =
    "The file that holds the body; - is standard input [default: a small JSON event]";

/// Verify, sign, send and receive webhooks.
///
/// Exits with 0 for yes (valid, accepted), 1 for no, and 2 for wrong usage.
#[derive(Parser)]
#[command(name = "axum-webhooks", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check a request's signature, and say why it fails
    Verify(Verify),
    /// Print the headers that sign a body, or a curl command
    Sign(Sign),
    /// Sign a body, post it and show the reply
    Send(Send),
    /// Test that your receiver takes a genuine delivery and refuses forged ones
    Check(Check),
    /// Receive on loopback, and print each delivery or its diagnosis
    Listen(Listen),
    /// See, replay and discard the events in an inbox
    Inbox(Box<InboxArgs>),
    /// List the presets, or describe one
    Providers(Providers),
    /// Make a secret for tests, or a key pair for a public-key provider
    Keygen(Keygen),
}

#[derive(Args)]
pub struct Account {
    /// A preset's name; `providers` lists them
    #[arg(long, short, value_name = "NAME")]
    pub provider: String,
    #[command(flatten)]
    pub secret: SecretSource,
    /// Who the receiver is, as name=value or name=@FILE; may be repeated
    #[arg(long = "setting", value_name = "SETTING")]
    pub settings: Vec<String>,
    /// A setting from the environment, as name=VARIABLE; credentials come only this way
    #[arg(long = "setting-env", value_name = "SETTING")]
    pub settings_env: Vec<String>,
}

/// Never an argument, which other users and the shell's history would see.
#[derive(Args)]
#[group(multiple = false)]
pub struct SecretSource {
    /// The environment variable that holds the secret
    #[arg(long, value_name = "VARIABLE")]
    pub secret_env: Option<String>,
    /// The file that holds the secret; - is standard input
    #[arg(long, value_name = "FILE")]
    pub secret_file: Option<PathBuf>,
}

#[derive(Args)]
pub struct Message {
    /// A header, as 'Name: value', or @FILE for one on each line; may be repeated
    #[arg(long = "header", short = 'H', value_name = "HEADER")]
    pub headers: Vec<String>,
    /// The file that holds the body; - is standard input
    #[arg(long, value_name = "FILE")]
    pub body: Option<PathBuf>,
    /// The method [default: POST]
    #[arg(long, short = 'X', value_parser = |name: &str| name.to_uppercase().parse::<Method>())]
    pub method: Option<Method>,
    /// The time, in seconds since 1970 [default: now]
    #[arg(long, value_name = "UNIX")]
    pub at: Option<u64>,
}

#[derive(Args)]
#[command(group = ArgGroup::new("input").args(["capture", "request", "body"]).required(true))]
pub struct Verify {
    /// A whole captured HTTP request; - is standard input
    #[arg(value_name = "REQUEST")]
    pub capture: Option<PathBuf>,
    #[command(flatten)]
    pub account: Account,
    #[command(flatten)]
    pub message: Message,
    /// The same as REQUEST
    #[arg(long, value_name = "FILE")]
    pub request: Option<PathBuf>,
    /// The whole URL that the provider called
    #[arg(long)]
    pub url: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
#[command(mut_arg("body", |body| body.required(true)))]
pub struct Sign {
    #[command(flatten)]
    pub account: Account,
    #[command(flatten)]
    pub message: Message,
    /// The whole URL that the request is for
    #[arg(long)]
    pub url: Option<String>,
    /// Print a curl command, for a POSIX shell
    #[arg(long, requires = "url")]
    pub curl: bool,
}

#[derive(Args)]
pub struct Target {
    /// Where to send
    pub url: String,
    /// The origin that the receiver expects to be signed, if it is not that of URL
    #[arg(long, value_name = "BASE")]
    pub public_url: Option<String>,
}

#[derive(Args)]
#[command(mut_arg("body", |body| body.help(BODY_OR_SAMPLE)))]
pub struct Send {
    #[command(flatten)]
    pub target: Target,
    #[command(flatten)]
    pub account: Account,
    #[command(flatten)]
    pub message: Message,
}

#[derive(Args)]
#[command(mut_arg("body", |body| body.help(BODY_OR_SAMPLE)))]
pub struct Check {
    #[command(flatten)]
    pub target: Target,
    #[command(flatten)]
    pub account: Account,
    #[command(flatten)]
    pub message: Message,
}

#[derive(Args)]
pub struct Listen {
    #[command(flatten)]
    pub account: Account,
    /// The port on 127.0.0.1; 0 picks a free one
    #[arg(long, default_value_t = 3000)]
    pub port: u16,
    /// The origin that the provider calls, such as a tunnel's [default: the listening address]
    #[arg(long, value_name = "BASE")]
    pub public_url: Option<String>,
    /// The environment variable that holds the verify token for Meta's handshake
    #[arg(long, value_name = "VARIABLE")]
    pub verify_token_env: Option<String>,
}

#[derive(Args)]
pub struct Providers {
    /// The preset to describe, with a receiver to paste
    pub name: Option<String>,
    /// Print all that is known as JSON: an array, or one object for NAME
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Keygen {
    /// A preset's name
    #[arg(long, short, value_name = "NAME")]
    pub provider: String,
}
