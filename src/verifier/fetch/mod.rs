//! Fetches and caches a vendor's public keys.
//!
//! Concurrent requests share one fetch, and fetches are rate limited. Cached keys stay in use while
//! a fetch is running or failing.

mod cache;
#[cfg(feature = "fetch")]
mod client;
mod error;
mod fetcher;
mod randomized_limit;
mod rate_limit;
mod request;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::SystemTime,
};

use bytes::Bytes;
use http::Request;
use tokio::{runtime::Handle, sync::watch};

pub(crate) use self::fetcher::Fetcher;
pub(super) use self::{cache::CachedKeys, request::KeyRequest};
use self::{
    cache::{Freshness, KeyCache},
    error::{FetchError, NO_FETCHER_FIX},
    randomized_limit::{FetchStart, RandomizedFetchLimiter},
    rate_limit::{DualInstant, FetchRateLimiter},
};
use crate::{
    ConfigError, Error, Provider,
    scheme::{Key, asymmetric::KeyOrigin},
};

const MAX_CONFIRMATION_RESPONSE_LEN: usize = 64 * 1024;

/// Receives the result of a running fetch. Its value is `None` until the fetch ends.
type InFlightFetch = watch::Receiver<Option<Result<(), FetchError>>>;

/// Provides a vendor's public keys, from its cache or by fetching them. All clones of a verifier,
/// and all tenants of a layer, share one resolver.
#[derive(Clone)]
pub(crate) struct KeyResolver {
    fetcher: Option<Fetcher>,
    /// These built-in keys are used while the cache has none. Most vendors have none.
    initial_keys: Arc<[Key]>,
    state: Arc<Mutex<ResolverState>>,
}

/// The mutable state of a [`KeyResolver`]. Its lock is never held across an `await`, or while a
/// signature is verified.
#[derive(Default)]
struct ResolverState {
    cache: KeyCache,
    in_flight: HashMap<String, InFlightFetch>,
    /// Limits the fetches of key sets, and the confirmations of subscriptions.
    rate_limiter: FetchRateLimiter,
    /// Limits the fetches of keys by name.
    randomized_limiter: RandomizedFetchLimiter,
}

impl ResolverState {
    /// Applies the rate limit to the fetch of a key that is not cached.
    fn schedule(&mut self, request: &KeyRequest) -> Result<FetchStart, FetchError> {
        let key = request.rate_limit_key();
        match request.fetches_per_second() {
            Some(per_second) => self.randomized_limiter.enter(key, per_second),
            // A low limit is safe for a set, because a forged request fetches the genuine key too.
            None if self.rate_limiter.allow(&key, request.created_at) => Ok(FetchStart::Now),
            None => Err(FetchError::RateLimited),
        }
    }
}

impl KeyResolver {
    /// Fails if the provider's keys must be fetched and there is no HTTP client.
    pub(super) fn new(
        provider: &Provider,
        fetcher: Option<Fetcher>,
        has_given_keys: bool,
    ) -> Result<Self, ConfigError> {
        let fetches_keys = matches!(provider.key_origin(), KeyOrigin::Fetched(_));
        #[cfg(feature = "fetch")]
        let fetcher = fetcher.or_else(|| fetches_keys.then(Fetcher::built_in));
        let initial_keys: Arc<[Key]> = match provider.key_origin() {
            KeyOrigin::Fetched(endpoint) => (endpoint.initial_key)().into_iter().collect(),
            _ => Arc::default(),
        };
        if fetches_keys && !has_given_keys && initial_keys.is_empty() && fetcher.is_none() {
            let message = format!("{provider}: it fetches its keys; {NO_FETCHER_FIX}");
            return Err(ConfigError::new(message));
        }
        Ok(Self { fetcher, initial_keys, state: Arc::default() })
    }

    pub(super) fn cached(&self, request: &KeyRequest) -> CachedKeys {
        let cache_key = request.cache_key();
        let cached = self.lock().cache.get(&cache_key, Some(request.created_at));
        cached.unwrap_or_else(|| CachedKeys {
            keys: self.initial_keys.clone(),
            ..CachedKeys::default()
        })
    }

    /// Returns whether the built-in keys are final, because there is no HTTP client.
    pub(super) fn has_fixed_keys(&self) -> bool {
        self.fetcher.is_none() && self.has_initial_keys()
    }

    pub(super) fn has_initial_keys(&self) -> bool {
        !self.initial_keys.is_empty()
    }

    /// Caches a key that is not fetched but is expensive to get, as from a certificate chain.
    #[cfg(feature = "x509")]
    pub(super) fn get_or_insert_with(
        &self,
        cache_key: String,
        make_key: impl FnOnce() -> Result<Key, Error>,
    ) -> Result<CachedKeys, Error> {
        if let Some(cached) = self.lock().cache.get(&cache_key, None) {
            return Ok(cached);
        }
        let keys: Arc<[_]> = Arc::new([make_key()?]);
        self.lock().cache.insert(cache_key, keys.clone(), None);
        Ok(CachedKeys { keys, ..CachedKeys::default() })
    }

    /// Records that the key has verified a webhook, so that forged requests cannot evict it.
    pub(super) fn protect(&self, request: &KeyRequest) {
        let cache_key = request.cache_key();
        self.lock().cache.protect(&cache_key);
    }

    /// Returns whether a fetch in the last few seconds showed that this key does not exist.
    pub(super) fn is_known_missing(&self, request: &KeyRequest) -> bool {
        let negative_cache_key = request.negative_cache_key();
        self.lock().cache.has_negative(&negative_cache_key, request.created_at)
    }

    pub(super) fn mark_missing(&self, request: &KeyRequest) {
        let negative_cache_key = request.negative_cache_key();
        self.lock().cache.insert_negative(negative_cache_key, request.created_at);
    }

    /// Fetches the key into the cache, unless the cache has already changed since `cache_version`.
    pub(super) async fn fetch(
        &self,
        request: &KeyRequest,
        cache_version: u64,
    ) -> Result<(), Error> {
        let result = match self.join_or_start(request, cache_version) {
            Ok(Some(mut fetch)) => {
                // The channel closes without a result only if the fetching task panics.
                let sent = fetch.wait_for(Option::is_some).await.ok();
                sent.and_then(|result| result.clone()).unwrap_or(Err(FetchError::Panicked))
            }
            Ok(None) => Ok(()),
            Err(error) => Err(error),
        };
        result.map_err(|error| Error::KeyUnavailable(format!("{} {error}", request.host())))
    }

    /// Returns the running fetch for this key, and starts one if there is none. Returns `None` if
    /// the cache has changed since `cache_version`, so that no fetch is needed.
    fn join_or_start(
        &self,
        request: &KeyRequest,
        cache_version: u64,
    ) -> Result<Option<InFlightFetch>, FetchError> {
        let fetcher = self.fetcher()?.clone();
        let runtime = Handle::try_current().map_err(|_| FetchError::NoRuntime)?;
        let cache_key = request.cache_key().into_owned();
        let inflight_key = request.inflight_key();
        let now = request.created_at;

        let mut state = self.lock();
        let cached = state.cache.get(&cache_key, Some(now)).unwrap_or_default();
        if cached.version != cache_version {
            return Ok(None);
        }
        state.in_flight.retain(|_, fetch| is_running(fetch));
        if let Some(fetch) = state.in_flight.get(&inflight_key) {
            return Ok(Some(fetch.clone()));
        }
        // A refresh bypasses the rate limiter. Otherwise an attacker could use up the limit, and so
        // keep a revoked key in the cache.
        let is_refresh = cached.is_stale;
        let start = if is_refresh {
            state.cache.postpone_refresh(&cache_key, now);
            FetchStart::Now
        } else {
            state.schedule(request)?
        };
        let (sender, fetch) = watch::channel(None);
        state.in_flight.insert(inflight_key, fetch.clone());
        drop(state);

        // The fetch runs in its own task, so that it continues for the other waiting requests if
        // the one that started it is dropped.
        let resolver = self.clone();
        let request = request.clone();
        runtime.spawn(async move {
            let response = match start.wait().await {
                Ok(()) => request.send(&fetcher).await,
                Err(error) => Err(error),
            };
            let result = response.map(|fetched| {
                let freshness =
                    fetched.max_age.map(|max_age| Freshness { requested_at: now, max_age });
                resolver.lock().cache.insert(cache_key, fetched.keys.into(), freshness);
            });
            if is_refresh && let Err(error) = &result {
                let host = request.host();
                let cause = error.to_string();
                tracing::warn!(target: "axum_webhooks", host, cause, "keys not refreshed");
            }
            sender.send_replace(Some(result));
        });
        Ok(Some(fetch))
    }

    /// Confirms a subscription by sending a GET request to `url`.
    pub async fn confirm_subscription(&self, url: &str, now: SystemTime) -> Result<(), FetchError> {
        // The handshake is signed, but an attacker who has captured it can replay it.
        if !self.lock().rate_limiter.allow(url, DualInstant::at(now)) {
            return Err(FetchError::RateLimited);
        }
        let request = Request::get(url).body(Bytes::new())?;
        // The last query parameter is the subscription's token, which must not appear in an error.
        let token = url.rsplit('=').next();
        let response = self.fetcher()?.send(request, MAX_CONFIRMATION_RESPONSE_LEN, token).await?;
        let status = response.status();
        if status.is_success() { Ok(()) } else { Err(FetchError::Status(status)) }
    }

    fn fetcher(&self) -> Result<&Fetcher, FetchError> {
        self.fetcher.as_ref().ok_or(FetchError::NoFetcher)
    }

    fn lock(&self) -> MutexGuard<'_, ResolverState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Returns whether the fetch's task is still alive and has not sent its result.
fn is_running(fetch: &InFlightFetch) -> bool {
    fetch.has_changed().is_ok() && fetch.borrow().is_none()
}
