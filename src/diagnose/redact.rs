use http::{HeaderValue, request::Parts};

use crate::{
    Provider,
    redact::{REDACTED, blank},
};

/// A proxy, a browser or another provider may add a credential to any request.
const TELLING_PARTS: [&str; 8] =
    ["api-key", "apikey", "assertion", "authorization", "cookie", "password", "secret", "token"];

/// Puts `[redacted]` in the place of each secret in a request, so that it can be shown or kept.
/// Returns the body.
///
/// Secrets are the provider's token, wherever that is, and the usual credentials in headers. A
/// signature stays, so the request can still be verified. A body
/// that should hold a token but cannot be read is blanked whole.
pub fn redact(provider: &Provider, parts: &mut Parts, body: &[u8]) -> Vec<u8> {
    let mut senders = Provider::all();
    senders.push(provider.clone());
    senders.retain(|sender| {
        sender.checks_head_alone() || (sender.keyed().is_some() && !sender.covers_body())
    });
    let is_bearer = senders.iter().any(|sender| sender.name() == provider.name());
    for (name, value) in &mut parts.headers {
        let is_secret = if provider.is_signature_header(name) {
            is_bearer
        } else {
            let is_telling = TELLING_PARTS.iter().any(|part| name.as_str().contains(part));
            (is_telling && !provider.is_label_header(name))
                || senders.iter().any(|sender| sender.is_signature_header(name))
        };
        if is_secret {
            *value = HeaderValue::from_static(REDACTED);
        }
    }
    if let Some(token) = provider.verify_token_parameter() {
        blank_parameter(parts, token);
    }
    match provider.in_body().filter(|check| check.holds_secret() && !body.is_empty()) {
        Some(check) => check.proofs_in(body).map_or(REDACTED.into(), |tokens| blank(body, &tokens)),
        None => body.to_vec(),
    }
}

fn blank_parameter(parts: &mut Parts, name: &str) {
    let Some(query) = parts.uri.query() else { return };
    let blanked =
        query.split('&').map(|pair| match form_urlencoded::parse(pair.as_bytes()).next() {
            Some((found, _)) if found == name => format!("{name}=redacted"),
            _ => pair.to_owned(),
        });
    let target = format!("{}?{}", parts.uri.path(), blanked.collect::<Vec<_>>().join("&"));
    parts.uri = target.parse().unwrap_or_default();
}
