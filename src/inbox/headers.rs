//! Which headers are stored. With a signature, whoever reads the inbox could replay the event.

use http::{HeaderMap, HeaderName, HeaderValue};

use crate::Provider;

/// These describe the connection, which the worker's request does not have.
const HOP_BY_HOP: [&str; 9] = [
    "connection",
    "content-length",
    "expect",
    "keep-alive",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

/// Proxies add secrets under names of their own, so names are judged by their parts.
const TELLING_PARTS: [&str; 13] = [
    "apikey",
    "assertion",
    "authenticat",
    "authoriz",
    "cookie",
    "credential",
    "hmac",
    "jwt",
    "passphrase",
    "passw",
    "secret",
    "signature",
    "token",
];

/// Too short to look for inside other words.
const TELLING_WORDS: [&str; 10] =
    ["jws", "key", "mac", "pass", "pwd", "session", "sig", "sign", "verification", "verify"];

#[derive(Clone, Default)]
pub(super) struct Exceptions {
    pub omitted: Vec<HeaderName>,
    pub kept: Vec<HeaderName>,
}

pub(super) fn fit_to_store<'h>(
    headers: &'h HeaderMap,
    provider: &Provider,
    exceptions: &Exceptions,
) -> impl Iterator<Item = (&'h HeaderName, &'h HeaderValue)> {
    headers.iter().filter(|&(name, value)| {
        let is_barred = HOP_BY_HOP.contains(&name.as_str())
            || provider.is_signature_header(name)
            || exceptions.omitted.contains(name);
        let is_suspect = || names_a_credential(name.as_str()) || holds_a_credential(value);
        !is_barred
            && (!is_suspect() || exceptions.kept.contains(name) || provider.is_label_header(name))
    })
}

fn names_a_credential(name: &str) -> bool {
    let name = name.trim_end_matches("idempotency-key");
    let is_telling = |word: &str| {
        TELLING_WORDS.contains(&word) || (word.contains("auth") && !word.contains("author"))
    };
    TELLING_PARTS.iter().any(|part| name.contains(part))
        || name.split(['-', '_', '.']).any(is_telling)
}

fn holds_a_credential(value: &HeaderValue) -> bool {
    let starts_with = |prefix: &str| {
        let start = value.as_bytes().get(..prefix.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
    };
    let is_jwt = || value.as_bytes().starts_with(b"eyJ") && value.as_bytes().contains(&b'.');
    value.is_sensitive() || starts_with("bearer ") || starts_with("basic ") || is_jwt()
}
