use http::{HeaderValue, request::Parts};

use crate::{
    Provider,
    redact::{REDACTED, blank},
};

/// Credentials that a proxy, a browser or a handshake may add to any request.
const CREDENTIALS: [&str; 4] = ["authorization", "proxy-authorization", "cookie", "x-hook-secret"];

/// Puts `[redacted]` in the place of each secret in a request, so that it can be shown or kept.
/// Returns the body.
///
/// Secrets are the provider's token, wherever that is, and the usual credentials in headers. A
/// signature stays, so the request can still be verified. A body
/// that should hold a token but cannot be read is blanked whole.
pub fn redact(provider: &Provider, parts: &mut Parts, body: &[u8]) -> Vec<u8> {
    let is_bearer =
        provider.checks_head_alone() || (provider.keyed().is_some() && !provider.covers_body());
    for (name, value) in &mut parts.headers {
        let is_own = provider.is_signature_header(name);
        if (is_own && is_bearer) || (!is_own && CREDENTIALS.contains(&name.as_str())) {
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
