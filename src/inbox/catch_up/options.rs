//! The options of a catch-up.

use std::{fmt, sync::Arc, time::Duration};

use axum::BoxError;
use bytes::Bytes;
use http::{Request, Response};

use crate::{
    ConfigError, Secret, dedup::clamp_ttl, presets::GitHubHook,
    provider::delivery_api::DeliveryApi, verifier::Fetcher,
};

/// Makes the worker ask GitHub to resend the deliveries that never arrived, which GitHub does not do
/// by itself. Give it to [`Endpoint::catch_up`](crate::inbox::Endpoint::catch_up).
///
/// It needs the feature `fetch`, or a [`fetcher`](Self::fetcher). A mistake in it makes
/// [`WebhookLayer::inbox`](crate::WebhookLayer::inbox) fail. [The manual](crate::manual::catch_up)
/// says which rights the token needs, and what cannot be recovered.
///
/// ```
/// use axum_webhooks::{Secret, WebhookLayer, inbox::{CatchUp, Inbox}};
/// # fn example(inbox: Inbox, layer: WebhookLayer) -> Result<(), axum_webhooks::ConfigError> {
///
/// let catch_up = CatchUp::github_repository("acme/shop", 4242, Secret::from_env("GITHUB_TOKEN")?);
/// let layer = layer.inbox(inbox.endpoint("github").catch_up(catch_up))?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
#[doc(alias = "redeliver", alias = "redelivery", alias = "backfill", alias = "reconcile")]
pub struct CatchUp {
    /// Holds the first error in place of the API, so that calls can be chained.
    pub(super) api: Result<Arc<dyn DeliveryApi>, ConfigError>,
    pub(super) api_url: Option<String>,
    pub(super) interval: Duration,
    pub(super) event_types: Option<Vec<String>>,
    pub(super) fetcher: Option<Fetcher>,
    pub(super) root_certificates: Option<String>,
}

impl CatchUp {
    /// Catches up on a repository's webhook. `repository` is `owner/name`, and `hook_id` is the
    /// number at the end of the address of the webhook's settings page.
    pub fn github_repository(
        repository: impl AsRef<str>,
        hook_id: u64,
        token: impl Into<Secret>,
    ) -> Self {
        Self::new(GitHubHook::repository(repository.as_ref(), hook_id, &token.into()))
    }

    /// Catches up on an organisation's webhook.
    pub fn github_organization(
        organization: impl AsRef<str>,
        hook_id: u64,
        token: impl Into<Secret>,
    ) -> Self {
        Self::new(GitHubHook::organization(organization.as_ref(), hook_id, &token.into()))
    }

    /// Catches up on a GitHub App's webhook. `app_id` is the app's id or its client id, and
    /// `private_key` is the text of the `.pem` file that GitHub gave out. Needs the feature `rsa`.
    pub fn github_app(app_id: impl fmt::Display, private_key: impl Into<Secret>) -> Self {
        Self::new(GitHubHook::app(app_id.to_string(), &private_key.into()))
    }

    /// Sets the pause between two passes. The default is 5 minutes.
    #[doc(alias = "interval")]
    pub fn every(mut self, interval: Duration) -> Self {
        self.interval = clamp_ttl(interval);
        self
    }

    /// Resends only events of these types, such as `push` and `pull_request`.
    ///
    /// By default, all types are resent. After a change, the next pass looks all the way back.
    pub fn event_types(mut self, types: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let mut types = Vec::from_iter(types.into_iter().map(Into::into));
        types.sort();
        self.event_types = Some(types);
        self
    }

    /// Sets the API's address, which for Enterprise Server is `https://HOST/api/v3`. The default is
    /// `https://api.github.com`. Only a server on loopback may have plain HTTP.
    pub fn api_url(mut self, url: impl Into<String>) -> Self {
        self.api_url = Some(url.into());
        self
    }

    /// Makes the built-in client trust only these certificates, in PEM, as for an Enterprise Server
    /// with a private certificate authority. By default it trusts Mozilla's roots.
    pub fn root_certificates(mut self, pem: impl Into<String>) -> Self {
        self.root_certificates = Some(pem.into());
        self
    }

    /// Calls the API with `fetch`, in place of the HTTPS client of the feature `fetch`.
    ///
    /// The function must verify the host's certificate, must not follow redirects, and must return
    /// the response whatever its status. It times out after 12 s, and a response over 1 MiB is rejected.
    pub fn fetcher<F>(mut self, fetch: impl Fn(Request<Bytes>) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Response<Bytes>, BoxError>> + Send + 'static,
    {
        self.fetcher = Some(Fetcher::new(fetch));
        self
    }

    fn new(api: Result<impl DeliveryApi + 'static, ConfigError>) -> Self {
        Self {
            api: api.map(|api| Arc::new(api) as _),
            api_url: None,
            interval: Duration::from_secs(5 * 60),
            event_types: None,
            fetcher: None,
            root_certificates: None,
        }
    }
}

impl fmt::Debug for CatchUp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CatchUp")
            .field("hook", &self.api.as_ref().map(|api| api.hook_name()))
            .field("every", &self.interval)
            .field("event_types", &self.event_types)
            .finish_non_exhaustive()
    }
}
