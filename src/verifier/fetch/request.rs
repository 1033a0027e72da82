//! Builds the request for one of a vendor's keys, and interprets the response.

use std::{
    borrow::Cow,
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use http::{Request, Response, StatusCode, header::CACHE_CONTROL};

use super::{FetchError, Fetcher, rate_limit::DualInstant};
use crate::{
    Error,
    scheme::{
        Key, ProviderSettings,
        asymmetric::key_source::{KeyDocument, KeyEndpoint, uuid},
        is_plain_ascii,
        jose::jwk,
    },
};

const MAX_KEY_ID_LEN: usize = 256;

/// This many keys are fetched by name in a second, from a host that needs no credentials.
const PUBLIC_FETCHES_PER_SECOND: usize = 20;

/// This limit is lower, because these fetches may count against the user's quota for the API.
const AUTHENTICATED_FETCHES_PER_SECOND: usize = 4;

/// Keys are cached for this long if the response has no `max-age`.
const DEFAULT_TTL: Duration = Duration::from_secs(3600);
const MIN_TTL: Duration = Duration::from_secs(60);
const MAX_TTL: Duration = Duration::from_secs(24 * 3600);

/// The key that a webhook names, and everything that is needed to fetch it.
#[derive(Clone)]
pub(in crate::verifier) struct KeyRequest {
    endpoint: &'static KeyEndpoint,
    url: String,
    /// This is empty if the vendor's webhooks do not name their key.
    key_id: String,
    settings: ProviderSettings,
    pub(super) created_at: DualInstant,
}

/// The keys in a host's response. It has none if the host says that the key does not exist.
pub(super) struct FetchedKeys {
    pub keys: Vec<Key>,
    /// This is `None` for a key that never changes.
    pub max_age: Option<Duration>,
}

impl KeyRequest {
    /// Fails if `key_id` could not be the id or URL of one of the vendor's keys.
    pub fn new(
        endpoint: &'static KeyEndpoint,
        key_id: Option<String>,
        settings: ProviderSettings,
        now: SystemTime,
    ) -> Result<Self, Error> {
        if key_id.as_ref().is_some_and(|id| !is_plain_ascii(id) || id.len() > MAX_KEY_ID_LEN) {
            return Err(Error::ForeignKey);
        }
        let mut key_id = key_id.unwrap_or_default();
        // Otherwise an attacker could fill the cache by changing the case of one valid id.
        if uuid(&key_id).is_ok() {
            key_id.make_ascii_lowercase();
        }
        let url = (endpoint.url)(&key_id, &settings)?;
        Ok(Self { endpoint, url, key_id, settings, created_at: DualInstant::at(now) })
    }

    /// Identifies the response in the cache. It leaves out the credentials, because a vendor
    /// serves the same keys to all customers.
    pub(super) fn cache_key(&self) -> Cow<'_, str> {
        match self.endpoint.serves {
            KeyDocument::Set { .. } => self.url.as_str().into(),
            KeyDocument::Key { .. } => [&self.url, " ", &self.key_id].concat().into(),
        }
    }

    /// Identifies a running fetch that other requests can wait for. It includes the credentials,
    /// so that one tenant's wrong credentials cannot fail another tenant's request.
    pub(super) fn inflight_key(&self) -> String {
        format!("{} {}", self.cache_key(), self.settings.credentials_hash())
    }

    /// Identifies this key id in the cache of missing keys.
    pub(super) fn negative_cache_key(&self) -> String {
        format!("{} {}", self.inflight_key(), self.key_id)
    }

    /// Identifies the rate limit that applies. Each host and set of credentials has its own.
    pub(super) fn rate_limit_key(&self) -> String {
        format!("{} {}", self.host(), self.settings.credentials_hash())
    }

    /// Returns the rate limit for a key that is fetched by name, or `None` for a key set.
    pub(super) fn fetches_per_second(&self) -> Option<usize> {
        let has_credentials = self.settings.credentials().next().is_some();
        match self.endpoint.serves {
            KeyDocument::Set { .. } => None,
            // A vendor's only key has no name, so it is fetched like a set.
            KeyDocument::Key { .. } if self.key_id.is_empty() => None,
            KeyDocument::Key { .. } if has_credentials => Some(AUTHENTICATED_FETCHES_PER_SECOND),
            KeyDocument::Key { .. } => Some(PUBLIC_FETCHES_PER_SECOND),
        }
    }

    pub(super) fn host(&self) -> &str {
        self.url.split('/').nth(2).unwrap_or_default()
    }

    pub(super) async fn send(&self, fetcher: &Fetcher) -> Result<FetchedKeys, FetchError> {
        let Self { endpoint, url, key_id, settings, .. } = self;
        let request = (endpoint.build_request)(Request::get(url), key_id, settings)?;
        let response =
            fetcher.send(request, endpoint.max_response_len, settings.credentials()).await?;
        if let KeyDocument::Key { is_not_found, .. } = endpoint.serves
            && is_not_found(&response)
        {
            return Ok(FetchedKeys { keys: Vec::new(), max_age: None });
        }
        if response.status() != StatusCode::OK {
            return Err(FetchError::Status(response.status()));
        }
        match endpoint.serves {
            KeyDocument::Set { parse_key } => {
                let keys = jwk::parse_set(response.body(), parse_key);
                if keys.is_empty() {
                    return Err(FetchError::NoUsableKey);
                }
                Ok(FetchedKeys { keys, max_age: Some(max_age(&response)) })
            }
            KeyDocument::Key { parse, may_change, .. } => {
                let key = parse(response.body()).ok_or(FetchError::NoUsableKey)?;
                let keys =
                    if key.metadata.matches_id(Some(key_id)) { vec![key] } else { Vec::new() };
                Ok(FetchedKeys { keys, max_age: may_change.then(|| max_age(&response)) })
            }
        }
    }
}

/// Returns how long to cache a response, from its `Cache-Control` header.
fn max_age(response: &Response<Bytes>) -> Duration {
    let value = response.headers().get(CACHE_CONTROL).and_then(|value| value.to_str().ok());
    let mut directives = value.unwrap_or_default().split(',');
    let seconds = directives.find_map(|item| item.trim().strip_prefix("max-age=")?.parse().ok());
    seconds.map_or(DEFAULT_TTL, Duration::from_secs).clamp(MIN_TTL, MAX_TTL)
}
