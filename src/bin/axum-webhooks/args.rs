//! Defines the command-line arguments.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand};
use http::Method;

use crate::secrets::SecretSources;

const BODY_HELP: &str = "The file that holds the body; - is standard input [default: a sample]";

/// Formats example command lines for a subcommand's help.
pub fn example(lines: &[&str]) -> String {
    let lines: String = lines.iter().map(|line| format!("\n  axum-webhooks {line}")).collect();
    format!("Example:{lines}")
}

/// Verify, sign, send and receive webhooks.
///
/// Exits with 0 if the request is valid or accepted, 1 if it is not, and 2 on an error.
#[derive(Parser)]
#[command(name = "axum-webhooks", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check a request's signature, and explain why it fails
    ///
    /// A capture may have up to 64 MiB, in UTF-8 or UTF-16, with LF or CRLF. Code fences, `>`
    /// quoting, indentation, prompts, colours and comments around it are dropped, and a chunked
    /// body is joined. Without an absolute URL, one is built from `https://`, the Host header and
    /// the target. --url, -H and -X replace what it says, but a --url without a query keeps the
    /// captured one.
    ///
    /// --json prints one line. It has `valid` and, on failure, `cause` (a stable code) and
    /// `advice` (text that may be reworded). A timestamp's cause adds `skew_seconds` and
    /// `signature_valid`, other_provider adds `provider`, and wrong_setting adds `setting`.
    #[command(verbatim_doc_comment)]
    #[command(after_help = example(&[
        "verify -p github --secret-env KEY request.har",
        "verify -p github --secret-env KEY -H @headers.txt --body body.json",
    ]))]
    Verify(VerifyArgs),
    /// Print the headers that sign a body, or a curl command
    ///
    /// If the signature goes in the body, as for SNS or Adyen, this prints the whole request,
    /// which `verify` reads. If the provider sends a token, as Telegram does, the output contains
    /// the secret. For Twilio, a body that is not a form adds bodySHA256 to the URL, which is
    /// noted on standard error.
    ///
    /// Linear's timestamp is in the body. `sign` and `send` leave your body alone, and `check`
    /// writes the timestamp into it.
    #[command(verbatim_doc_comment)]
    #[command(after_help = example(&["sign -p stripe --secret-env KEY --body event.json"]))]
    Sign(SignArgs),
    /// Sign a sample, a body or a capture, post it and show the reply
    ///
    /// It follows no redirect, uses no proxy, waits 30 s and shows the first 64 KiB of the reply.
    ///
    /// A capture keeps its method, its headers, and its query unless URL has one. Its old
    /// signatures are dropped, so any secret may have signed it.
    #[command(verbatim_doc_comment)]
    #[command(after_help = example(&[
        "send http://127.0.0.1:3000/stripe -p stripe --secret-env KEY --event invoice.paid",
        "send http://127.0.0.1:3000/stripe -p stripe --secret-env KEY failed.http",
    ]))]
    Send(SendArgs),
    /// Test that your receiver accepts a genuine delivery and rejects forged ones
    #[command(after_help = example(&["check http://127.0.0.1:3000/stripe -p stripe --secret-env KEY"]))]
    Check(CheckArgs),
    /// Receive on loopback, and print, save or forward each delivery
    #[command(after_help = example(&[
        "listen -p stripe --secret-env KEY --port 4000 --forward http://127.0.0.1:3000/stripe",
    ]))]
    Listen(ListenArgs),
    /// List the sample events, or print one
    ///
    /// The providers with typed events have realistic samples. Any other type or preset gets a
    /// minimal body with the type and a new id. If a preset's events have no type, its one sample
    /// is `test`.
    ///
    /// In --set, items.0.price names an item of an array. The value is read as JSON if it can be,
    /// except that a field that is a string stays one when you give it a number.
    #[command(verbatim_doc_comment)]
    #[command(after_help = example(&["samples stripe", "samples stripe --event invoice.paid"]))]
    Samples(SamplesArgs),
    /// View, replay and discard the events in an inbox
    #[cfg(feature = "cli")]
    Inbox(Box<crate::inbox::InboxArgs>),
    /// Not in this build; it needs the feature `cli`
    #[cfg(not(feature = "cli"))]
    #[command(disable_help_flag = true)]
    Inbox {
        #[arg(allow_hyphen_values = true, hide = true)]
        ignored: Vec<String>,
    },
    /// List the presets, or describe one
    ///
    /// --json has `name`, `feature`, `needs_secret`, `sends_secret` (a request holds it),
    /// `signs_url`, `sends_no_event_id`, `tolerance_seconds`, `body_coverage` (bytes, fields,
    /// partial, checksum or nothing), `evidence` (sdk, example or docs) and `settings`, each with
    /// `name`, `about`, `required`, `credential` and `list`. An unknown fact is null.
    ///
    /// These fields are text that may be reworded: `summary`, `secret`, `signed`, `event_type`,
    /// `event_id`, `event_scope`, `subject`, `subject_scope`, `batch`, `handshake`, `reply`,
    /// `retries` and `receiver`.
    #[command(verbatim_doc_comment)]
    #[command(after_help = example(&["providers adyen"]))]
    Providers(ProvidersArgs),
    /// Generate a secret for tests, or a key pair for a public-key provider
    #[command(after_help = example(&["keygen -p discord"]))]
    Keygen(KeygenArgs),
    /// Print a shell completion script
    #[command(after_help = example(&["completions zsh > ~/.zfunc/_axum-webhooks"]))]
    Completions { shell: clap_complete::Shell },
}

// Selects a preset and supplies its secrets and settings.
#[derive(Args)]
pub struct ProviderArgs {
    /// A preset's name; `providers` lists them
    #[arg(long, short, value_name = "NAME")]
    pub provider: String,
    #[command(flatten)]
    pub secrets: SecretSources,
    /// A file of NAME=value lines, for variables that are not set; may be repeated
    #[arg(long = "env-file", value_name = "FILE")]
    pub env_files: Vec<PathBuf>,
    /// A provider setting, as name=value or name=@FILE; may be repeated
    #[arg(long = "setting", value_name = "SETTING")]
    pub settings: Vec<String>,
    /// A setting from the environment, as name=VARIABLE; required for credentials
    #[arg(long = "setting-env", value_name = "SETTING")]
    pub settings_env: Vec<String>,
}

// Describes a request's method, headers, body and time.
#[derive(Args)]
pub struct RequestArgs {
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
#[command(group = ArgGroup::new("input").args(["capture", "request_file", "body"]).required(true))]
pub struct VerifyArgs {
    /// A captured request: HTTP, curl, HAR, or a copy from GitHub or ngrok; - is standard input
    #[arg(value_name = "REQUEST")]
    pub capture: Option<PathBuf>,
    #[command(flatten)]
    pub provider: ProviderArgs,
    #[command(flatten)]
    pub request: RequestArgs,
    /// The same as REQUEST
    #[arg(long = "request", value_name = "FILE")]
    pub request_file: Option<PathBuf>,
    /// Which request, counting from 1, if the capture holds several
    #[arg(long, value_name = "NUMBER", conflicts_with = "body")]
    pub entry: Option<usize>,
    /// The whole URL that the provider called
    #[arg(long)]
    pub url: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
#[command(mut_arg("body", |body| body.required(true)))]
pub struct SignArgs {
    #[command(flatten)]
    pub provider: ProviderArgs,
    #[command(flatten)]
    pub request: RequestArgs,
    /// The whole URL that the request is for
    #[arg(long)]
    pub url: Option<String>,
    /// Print a curl command, for a POSIX shell
    #[arg(long, requires = "url")]
    pub curl: bool,
}

// Selects and edits a sample event.
#[derive(Args)]
pub struct SampleArgs {
    /// The sample's type; `samples` lists the realistic ones [default: the most common]
    #[arg(long, value_name = "TYPE")]
    pub event: Option<String>,
    /// A change to the sample or the capture, as data.object.amount=500; may be repeated
    #[arg(long = "set", value_name = "PATH=VALUE")]
    pub changes: Vec<String>,
}

// Names the receiver that a request is sent to.
#[derive(Args)]
pub struct ReceiverArgs {
    /// The receiver's URL
    pub url: String,
    /// The origin that the receiver expects to be signed, if it is not that of URL
    #[arg(long, value_name = "BASE")]
    pub public_url: Option<String>,
}

#[derive(Args)]
#[command(mut_arg("body", |body| body.help(BODY_HELP).conflicts_with_all(["event", "changes"])))]
pub struct SendArgs {
    #[command(flatten)]
    pub target: ReceiverArgs,
    /// A captured request to sign again, in any format that `verify` reads
    #[arg(conflicts_with_all = ["body", "event"])]
    pub capture: Option<PathBuf>,
    /// Which request, counting from 1, if the capture holds several
    #[arg(long, value_name = "NUMBER", requires = "capture")]
    pub entry: Option<usize>,
    #[command(flatten)]
    pub sample: SampleArgs,
    #[command(flatten)]
    pub provider: ProviderArgs,
    #[command(flatten)]
    pub request: RequestArgs,
}

#[derive(Args)]
#[command(mut_arg("body", |body| body.help(BODY_HELP).conflicts_with_all(["event", "changes"])))]
pub struct CheckArgs {
    #[command(flatten)]
    pub target: ReceiverArgs,
    #[command(flatten)]
    pub sample: SampleArgs,
    #[command(flatten)]
    pub provider: ProviderArgs,
    #[command(flatten)]
    pub request: RequestArgs,
}

#[derive(Args)]
pub struct ListenArgs {
    #[command(flatten)]
    pub provider: ProviderArgs,
    /// The port on 127.0.0.1; 0 picks a free one
    #[arg(long, default_value_t = 3000)]
    pub port: u16,
    /// The origin that the provider calls, such as a tunnel's [default: the listening address]
    #[arg(long, value_name = "BASE")]
    pub public_url: Option<String>,
    /// The environment variable that holds the verify token for Meta's handshake
    #[arg(long, value_name = "VARIABLE")]
    pub verify_token_env: Option<String>,
    /// Forward each verified delivery to this URL, and relay the reply
    #[arg(long, value_name = "URL")]
    pub forward: Option<String>,
    /// Save each request in this folder, for `verify` and `send`
    #[arg(long, value_name = "DIR")]
    pub save: Option<PathBuf>,
}

#[derive(Args)]
#[command(group = ArgGroup::new("preset").args(["name", "provider"]))]
#[command(mut_arg("event", |event| event.requires("preset").help("Print the sample of this type")))]
#[command(mut_arg("changes", |changes| changes.requires("event")))]
pub struct SamplesArgs {
    /// A preset's name [default: all that have realistic samples]
    pub name: Option<String>,
    /// The same as NAME
    #[arg(long, short, value_name = "NAME")]
    pub provider: Option<String>,
    #[command(flatten)]
    pub sample: SampleArgs,
}

#[derive(Args)]
pub struct ProvidersArgs {
    /// The preset to describe, with example code for a receiver
    pub name: Option<String>,
    /// Print all the details as JSON: an array, or one object for NAME
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct KeygenArgs {
    /// A preset's name
    #[arg(long, short, value_name = "NAME")]
    pub provider: String,
}
