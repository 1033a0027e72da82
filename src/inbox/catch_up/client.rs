//! Sends single requests to a vendor's API, and only to the origin that the user configured.

use std::{net::IpAddr, sync::Arc, time::Duration};

use bytes::Bytes;
use http::{
    HeaderValue, Method, Request, Response, Uri,
    header::{AUTHORIZATION, USER_AGENT},
};

use super::CatchUp;
use crate::{
    provider::delivery_api::{ApiError, DeliveryApi},
    task::detach::catching_panics,
    verifier::Fetcher,
};

/// GitHub itself ends a request after 10 s.
const TIMEOUT: Duration = Duration::from_secs(12);

/// A page of 100 deliveries has about 40 KiB.
const MAX_RESPONSE_LEN: usize = 1024 * 1024;

/// A vendor's API, its address and the HTTP client that reaches it.
pub(super) struct ApiClient {
    pub api: Arc<dyn DeliveryApi>,
    /// This has no slash at its end.
    pub base_url: String,
    pub origin: Origin,
    fetcher: Fetcher,
}

/// The part of a URL that decides who receives the credentials.
#[derive(PartialEq)]
pub(super) struct Origin {
    is_https: bool,
    pub host: String,
    port: u16,
}

impl ApiClient {
    pub fn new(api: Arc<dyn DeliveryApi>, options: &CatchUp) -> Result<Self, &'static str> {
        let base_url =
            options.api_url.as_deref().unwrap_or(api.default_url()).trim_end_matches('/');
        // The error does not quote the URL, which may hold a credential by mistake.
        let origin = Origin::of(base_url)
            .filter(|origin| {
                (origin.is_https || origin.is_loopback()) && !base_url.contains(['?', '#'])
            })
            .ok_or("write `api_url` as `https://HOST/api/v3`, with no user, password or query")?;
        let mut fetcher = match (&options.fetcher, options.root_certificates.as_deref()) {
            (Some(fetcher), None) => fetcher.clone(),
            (Some(_), Some(_)) => {
                return Err("`root_certificates` does nothing for a `fetcher`; remove one");
            }
            #[cfg(feature = "fetch")]
            (None, roots) => Fetcher::built_in_for_api(origin.is_loopback(), roots, TIMEOUT)?,
            #[cfg(not(feature = "fetch"))]
            (None, _) => {
                return Err("turn on the feature `fetch` of axum-webhooks, or give it a `fetcher`");
            }
        };
        fetcher.timeout = TIMEOUT;
        Ok(Self { base_url: base_url.to_owned(), api, origin, fetcher })
    }

    /// Returns the response whatever its status.
    pub async fn send(&self, method: Method, url: &str) -> Result<Response<Bytes>, ApiError> {
        let host = &self.origin.host;
        let uri = url.parse::<Uri>().ok();
        let (Some(uri), true) = (uri, Origin::of(url).as_ref() == Some(&self.origin)) else {
            return Err(ApiError::Misconfigured(format!(
                "the link to the next page leaves {host}, so it was not followed; check `api_url`"
            )));
        };
        let mut headers = self.api.request_headers()?;
        let user_agent = concat!("axum-webhooks/", env!("CARGO_PKG_VERSION"));
        headers.insert(USER_AGENT, HeaderValue::from_static(user_agent));
        let authorization = headers.get(AUTHORIZATION).cloned();
        let token =
            authorization.as_ref().and_then(|value| value.to_str().ok()?.rsplit(' ').next());

        let mut request = Request::new(Bytes::new());
        *request.method_mut() = method;
        *request.uri_mut() = uri;
        *request.headers_mut() = headers;
        match catching_panics(self.fetcher.send(request, MAX_RESPONSE_LEN, token)).await {
            Ok(result) => result.map_err(|error| ApiError::Unavailable(format!("{host} {error}"))),
            Err(_) => Err(ApiError::Unavailable("the `fetcher` panicked".to_owned())),
        }
    }
}

impl Origin {
    /// Returns `None` for a URL that is not absolute HTTP or HTTPS, or that has a user in it.
    fn of(url: &str) -> Option<Self> {
        let uri: Uri = url.parse().ok()?;
        let (is_https, default_port) = match uri.scheme_str()? {
            "https" => (true, 443),
            "http" => (false, 80),
            _ => return None,
        };
        let authority = uri.authority()?;
        let port = match authority.as_str().strip_prefix(authority.host())? {
            "" => default_port,
            rest => rest.strip_prefix(':')?.parse().ok()?,
        };
        Some(Self { is_https, host: authority.host().to_ascii_lowercase(), port })
    }

    fn is_loopback(&self) -> bool {
        let address = self.host.trim_matches(['[', ']']).parse::<IpAddr>();
        self.host == "localhost" || address.is_ok_and(|address| address.is_loopback())
    }
}

#[cfg(test)]
mod tests {
    use super::Origin;

    #[test]
    fn only_this_machines_addresses_are_loopback() {
        for (host, expected) in [
            ("localhost", true),
            ("127.0.0.1:8080", true),
            ("[::1]", true),
            ("localhost.example.com", false),
            ("192.0.2.1", false),
        ] {
            let origin = Origin::of(&format!("http://{host}/api")).unwrap();
            assert_eq!(origin.is_loopback(), expected, "{host}");
        }
    }
}
