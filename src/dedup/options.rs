//! The public options of de-duplication.

use std::{fmt, sync::Arc, time::Duration};

use super::{
    Store,
    key::{KeyConfig, KeyStrategy},
    store::{DynStore, clamp_ttl},
};
use crate::Delivery;

/// A [`Store`] with the options for de-duplicating events in it.
///
/// ```
/// use axum_webhooks::dedup::{Deduplication, MemoryStore};
/// use std::time::Duration;
/// # use axum_webhooks::{Provider, Verifier, WebhookLayer};
/// # let layer = WebhookLayer::new(Verifier::new(Provider::stripe(), "whsec_example")?);
///
/// let deduplication = Deduplication::new(MemoryStore::new())
///     .endpoint("billing")
///     .retention(Duration::from_secs(30 * 24 * 3600));
/// let layer = layer.deduplicate(deduplication);
/// # Ok::<(), axum_webhooks::ConfigError>(())
/// ```
#[doc(alias = "idempotency")]
#[derive(Clone)]
#[must_use]
pub struct Deduplication {
    pub(super) store: Arc<dyn DynStore>,
    pub(super) lease: Duration,
    pub(super) retention: Duration,
    pub(super) store_timeout: Duration,
    pub(super) key_config: KeyConfig,
    pub(super) fails_open: bool,
}

impl Deduplication {
    /// Identifies events by [`Delivery::event_id`]. An event without an id is handled every time.
    pub fn new(store: impl Store) -> Self {
        Self {
            store: Arc::new(store),
            lease: Duration::from_secs(30),
            retention: Duration::from_secs(14 * 24 * 3600),
            store_timeout: Duration::from_secs(2),
            key_config: KeyConfig::default(),
            fails_open: false,
        }
    }

    /// Sets how long a claim lasts unless it is renewed, and so how long a crashed process blocks
    /// its events. The default is 30 s. While a handler runs, its lease is renewed each time a third
    /// of this has passed.
    #[doc(alias = "lock_timeout", alias = "visibility_timeout")]
    pub fn lease(mut self, lease: Duration) -> Self {
        self.lease = clamp_ttl(lease);
        self
    }

    /// Sets how long a handled event is remembered. The default is 14 days.
    #[doc(alias = "ttl")]
    pub fn retention(mut self, retention: Duration) -> Self {
        self.retention = clamp_ttl(retention);
        self
    }

    /// Sets how long one store operation may take. The default is 2 s.
    pub fn store_timeout(mut self, timeout: Duration) -> Self {
        self.store_timeout = timeout;
        self
    }

    /// Scopes keys by this name instead of the route, so that renaming the route keeps them valid.
    /// All routes behind the layer then count as one receiver.
    #[doc(alias = "namespace")]
    pub fn endpoint(mut self, name: impl Into<String>) -> Self {
        self.key_config.endpoint = Some(name.into().into());
        self
    }

    /// Identifies events by what `id` returns. A delivery for which it returns `None` or an empty
    /// string is handled every time.
    ///
    /// Two different events must never get the same id, and the id should come from signed data.
    ///
    /// If the preset has gained a type or an id since version 0.1.1, `id` is also called with a
    /// delivery that lacks them, to find that version's records. Return `None` if a value that you
    /// need is absent. Do not panic, and do not fall back on a value that other events share.
    #[doc(alias = "idempotency_key")]
    pub fn key(mut self, id: impl Fn(&Delivery) -> Option<String> + Send + Sync + 'static) -> Self {
        self.key_config.strategy = KeyStrategy::Custom(Arc::new(id));
        self
    }

    /// Identifies events by their body, and by their query and id if those are signed.
    ///
    /// This stops a replay under a new id where ids are unsigned, as at GitHub and Shopify. However,
    /// two real events with identical bodies then count as one, and the second is lost.
    ///
    /// Where the signature leaves out part of the body, a replay that changes that part counts as
    /// new. PayPal's events keep their usual key.
    pub fn key_on_signed_bytes(mut self) -> Self {
        self.key_config.strategy = KeyStrategy::SignedBytes;
        self
    }

    /// Handles the deliveries that `predicate` selects every time, even if their events are done. This
    /// lets a deliberate redelivery through.
    ///
    /// ```
    /// # use axum_webhooks::dedup::{Deduplication, MemoryStore};
    /// let deduplication = Deduplication::new(MemoryStore::new())
    ///     .except(|delivery| delivery.event_id() == Some("72d3162e-cc78-11e3-81ab-4c9367dc0958"));
    /// ```
    #[doc(alias = "bypass_if")]
    pub fn except(mut self, predicate: impl Fn(&Delivery) -> bool + Send + Sync + 'static) -> Self {
        self.key_config.except = Some(Arc::new(predicate));
        self
    }

    /// Runs the handler without a claim while the store is down, rather than answering 503.
    /// Duplicates then get through.
    pub fn fail_open(mut self) -> Self {
        self.fails_open = true;
        self
    }
}

impl<S: Store> From<S> for Deduplication {
    fn from(store: S) -> Self {
        Self::new(store)
    }
}

impl fmt::Debug for Deduplication {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Deduplication")
            .field("lease", &self.lease)
            .field("retention", &self.retention)
            .field("endpoint", &self.key_config.endpoint)
            .finish_non_exhaustive()
    }
}
