//! Sends a request to the URL that the user named.

use std::{
    io::{
        ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof},
        Read,
    },
    time::Duration,
};

use axum::BoxError;
use http::{Method, Request, Response, Uri};
use ureq::config::AutoHeaderValue;

use crate::{args::ReceiverArgs, input};

const TIMEOUT: Duration = Duration::from_secs(30);
const MAX_SHOWN_LEN: u64 = 64 * 1024;

/// A response whose body has been read into memory.
pub type HttpReply = Response<Vec<u8>>;

impl ReceiverArgs {
    /// Returns the URL to sign: the target, with `--public-url` in place of its origin if that is
    /// given.
    pub fn signed_url(&self) -> Result<String, BoxError> {
        let url = input::absolute_url(&self.url)?;
        let Some(base) = &self.public_url else { return Ok(url.to_string()) };
        input::signed_url(base)?;
        Ok(format!("{}{}", base.trim_end_matches('/'), path_and_query(url.path(), &url)))
    }

    /// Sends `request`. Returns `None` if the receiver closed the connection without a reply, as
    /// some do when their handler throws.
    pub fn send(&self, request: Request<Vec<u8>>) -> Result<Option<HttpReply>, BoxError> {
        // Only the status decides the result, so a truncated body is acceptable.
        let reply = send_request(&input::absolute_url(&self.url)?, request, MAX_SHOWN_LEN)?;
        Ok(reply.map(|(reply, _)| reply))
    }
}

/// Sends `request` to `url`, with the request's own query if it has one. It follows no redirect,
/// uses no proxy, and adds no header except `Host` and `Content-Length`. Returns the reply and
/// whether its body is complete, or `None` if the connection closed first.
pub fn send_request(
    url: &Uri,
    mut request: Request<Vec<u8>>,
    max_len: u64,
) -> Result<Option<(HttpReply, bool)>, BoxError> {
    if !cfg!(feature = "fetch") && url.scheme_str() == Some("https") {
        return Err(format!("this build has no HTTPS; {}", crate::FULL_BUILD_HINT).into());
    }
    let query_source = if request.uri().query().is_some() { request.uri() } else { url };
    let target = path_and_query(url.path(), query_source);
    *request.uri_mut() = http::uri::Builder::from(url.clone()).path_and_query(target).build()?;

    let config = ureq::Agent::config_builder()
        .http_status_as_error(false)
        .max_redirects(0)
        .proxy(None)
        .user_agent(AutoHeaderValue::None)
        .accept(AutoHeaderValue::None)
        .allow_non_standard_methods(true)
        .timeout_global(Some(TIMEOUT));
    let agent = config.build().new_agent();
    let has_no_body =
        request.body().is_empty() && matches!(*request.method(), Method::GET | Method::HEAD);
    let result = if has_no_body { agent.run(request.map(drop)) } else { agent.run(request) };
    let response = match result {
        Ok(response) => response,
        Err(ureq::Error::Io(error))
            if matches!(
                error.kind(),
                UnexpectedEof | ConnectionReset | ConnectionAborted | BrokenPipe
            ) =>
        {
            return Ok(None);
        }
        Err(error) => return Err(format!("cannot reach {url}: {error}").into()),
    };
    let (parts, reader) = response.into_parts();
    let mut body = Vec::new();
    let mut reader = reader.into_reader().take(max_len);
    let is_complete = reader.read_to_end(&mut body).is_ok() && reader.limit() > 0;
    Ok(Some((Response::from_parts(parts, body), is_complete)))
}

fn path_and_query(path: &str, query_source: &Uri) -> String {
    query_source.query().map_or_else(|| path.to_owned(), |query| format!("{path}?{query}"))
}
