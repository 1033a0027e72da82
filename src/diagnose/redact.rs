use http::{HeaderValue, request::Parts};

use crate::{
    Provider,
    redact::{REDACTED, blank, holds_a_credential, names_a_credential},
};

/// Headers with these in their names go with a signature, and are needed to verify it.
const SPARED: [&str; 5] = ["-algo", "-key-id", "-sig", "hmac", "signature"];

/// Puts `[redacted]` in the place of each secret in a request, so that it can be shown or kept.
/// Returns the body.
///
/// Secrets are the provider's token, wherever that is, and whatever looks like a credential in a
/// header or the query. A signature stays, so the request can still be verified. A body that should
/// hold a token but cannot be read is blanked whole.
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
            let is_telling = names_a_credential(name.as_str())
                && !SPARED.iter().any(|part| name.as_str().contains(part))
                && !provider.is_label_header(name);
            is_telling
                || holds_a_credential(value)
                || senders.iter().any(|sender| sender.is_signature_header(name))
        };
        if is_secret {
            *value = HeaderValue::from_static(REDACTED);
        }
    }
    // A query that is signed may be the event itself, and is needed to verify it.
    if !provider.signs_path() {
        blank_parameters(parts);
    }
    match provider.in_body().filter(|check| check.holds_secret() && !body.is_empty()) {
        Some(check) => {
            check.proofs_in(body).map_or(REDACTED.into(), |tokens| blank(body, &tokens, body.len()))
        }
        None => body.to_vec(),
    }
}

fn blank_parameters(parts: &mut Parts) {
    let Some(query) = parts.uri.query() else { return };
    let blanked = query.split('&').map(|pair| match pair.split_once('=') {
        Some((name, _)) if names_a_credential(&name.to_ascii_lowercase()) => {
            format!("{name}=redacted")
        }
        _ => pair.to_owned(),
    });
    let target = format!("{}?{}", parts.uri.path(), blanked.collect::<Vec<_>>().join("&"));
    parts.uri = target.parse().unwrap_or_default();
}
