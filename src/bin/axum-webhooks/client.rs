//! Sending a request to the one URL that the user has named.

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

use crate::{args::Target, input};

const TIMEOUT: Duration = Duration::from_secs(30);
const MAX_SHOWN_LEN: u64 = 64 * 1024;

pub type Reply = Response<Vec<u8>>;

impl Target {
    pub fn signed_url(&self) -> Result<String, BoxError> {
        let url = input::absolute_url(&self.url)?;
        let Some(base) = &self.public_url else { return Ok(url.to_string()) };
        input::signed_url(base)?;
        Ok(format!("{}{}", base.trim_end_matches('/'), path_and_query(url.path(), &url)))
    }

    /// `None` means that the receiver hung up, as some do when their handler throws.
    pub fn send(&self, request: Request<Vec<u8>>) -> Result<Option<Reply>, BoxError> {
        // The status is the verdict, even if the rest of the reply is cut short.
        let answer = exchange(&input::absolute_url(&self.url)?, request, MAX_SHOWN_LEN)?;
        Ok(answer.map(|(reply, _)| reply))
    }
}

/// Goes to `url` and no other, with the request's query: redirects are not followed, no proxy is
/// used, and no header is added but `Host` and the length. Also says whether the reply is whole.
pub fn exchange(
    url: &Uri,
    mut request: Request<Vec<u8>>,
    max_len: u64,
) -> Result<Option<(Reply, bool)>, BoxError> {
    let query_of = if request.uri().query().is_some() { request.uri() } else { url };
    let target = path_and_query(url.path(), query_of);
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
    let is_bodiless =
        request.body().is_empty() && matches!(*request.method(), Method::GET | Method::HEAD);
    let response = match if is_bodiless { agent.run(request.map(drop)) } else { agent.run(request) }
    {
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
    let ((parts, reader), mut body) = (response.into_parts(), Vec::new());
    let mut reader = reader.into_reader().take(max_len);
    let is_whole = reader.read_to_end(&mut body).is_ok() && reader.limit() > 0;
    Ok(Some((Response::from_parts(parts, body), is_whole)))
}

fn path_and_query(path: &str, query_of: &Uri) -> String {
    query_of.query().map_or_else(|| path.to_owned(), |query| format!("{path}?{query}"))
}
