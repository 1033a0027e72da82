//! From arguments to a request that is not yet signed.

use std::{
    path::Path,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use axum::{BoxError, body::to_bytes};
use axum_webhooks::testing::Signer;
use http::{
    HeaderMap, HeaderName, HeaderValue, Method, Request,
    header::{CONTENT_LENGTH, TRANSFER_ENCODING},
};
use tokio::runtime::Builder;

use crate::{args::Message, input};

/// The year 5138. Anything later was meant as milliseconds.
const MAX_SECONDS: u64 = 100_000_000_000;

pub struct Draft {
    pub method: Option<Method>,
    pub headers: HeaderMap,
    pub body: Option<Vec<u8>>,
    pub time: SystemTime,
}

impl Message {
    pub fn load(&self) -> Result<Draft, BoxError> {
        let time = match self.at {
            None => SystemTime::now(),
            Some(seconds @ ..MAX_SECONDS) => UNIX_EPOCH + Duration::from_secs(seconds),
            Some(_) => return Err("--at is too large; give seconds, not milliseconds".into()),
        };
        Ok(Draft {
            method: self.method.clone(),
            headers: headers(&self.headers)?,
            body: self.body.as_deref().map(input::read).transpose()?,
            time,
        })
    }
}

fn headers(arguments: &[String]) -> Result<HeaderMap, BoxError> {
    let parse = |line: &str| -> Option<(HeaderName, HeaderValue)> {
        let (name, value) = line.split_once(':')?;
        Some((name.trim().parse().ok()?, HeaderValue::from_bytes(value.trim().as_bytes()).ok()?))
    };
    let mut headers = HeaderMap::new();
    for argument in arguments {
        let text = match argument.strip_prefix('@') {
            Some(path) => input::read_text(Path::new(path))?,
            None => argument.clone(),
        };
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            // By position, since the text may hold a signature or a token.
            let fault = || format!("header {} is not like 'Name: value'", headers.len() + 1);
            let (name, value) = parse(line).ok_or_else(fault)?;
            headers.try_append(name, value)?;
        }
    }
    Ok(headers)
}

impl Draft {
    pub fn signer(&self, signer: Signer, url: &str) -> Signer {
        let mut signer = signer.at(self.time).url(url);
        if let Some(method) = &self.method {
            signer = signer.method(method.clone());
        }
        // Copied from a capture, these would describe another body's framing.
        let framing = [CONTENT_LENGTH, TRANSFER_ENCODING];
        for (name, value) in self.headers.iter().filter(|(name, _)| !framing.contains(name)) {
            signer = signer.header(name.as_str(), String::from_utf8_lossy(value.as_bytes()));
        }
        signer
    }
}

/// The request, with the body that is to be sent: some providers wrap or add to the one given.
pub fn signed(signer: &Signer, body: &[u8]) -> Result<Request<Vec<u8>>, BoxError> {
    let (parts, body) = signer.sign(body)?.into_parts();
    let body = Builder::new_current_thread().build()?.block_on(to_bytes(body, usize::MAX))?;
    Ok(Request::from_parts(parts, body.into()))
}

/// An event that no receiver acts on. Its id is new, so that none takes it for a duplicate.
pub fn sample_body() -> Vec<u8> {
    let nonce = UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
    format!(r#"{{"id":"evt_test_{nonce}","type":"test"}}"#).into()
}
