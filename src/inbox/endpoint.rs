//! The options of an endpoint.

use std::{fmt, sync::Arc, time::Duration};

use axum::response::{IntoResponse, Response};
use http::HeaderName;

use super::{
    CatchUp, Inbox,
    headers::HeaderFilter,
    registry::{EndpointConfig, SubjectOrder},
    retry_policy::RetryPolicy,
};
use crate::{
    Delivery,
    dedup::{KeyConfig, KeyStrategy, clamp_ttl},
};

/// A user's function that picks the events which skip the inbox.
type InlineRule = Arc<dyn Fn(&Delivery) -> bool + Send + Sync>;

/// A user's function that gives an event's subject.
type CustomSubjectFn = Arc<dyn Fn(&Delivery) -> Option<String> + Send + Sync>;

/// A named queue of events in an [`Inbox`], and its options.
///
/// ```
/// # use axum_webhooks::{ConfigError, WebhookLayer, inbox::Inbox};
/// use std::time::Duration;
/// # fn example(inbox: Inbox, layer: WebhookLayer) -> Result<(), ConfigError> {
///
/// let endpoint = inbox.endpoint("line")
///     .retry_after([5, 60, 3600].map(Duration::from_secs))
///     .split_batches();
/// let layer = layer.inbox(endpoint)?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Endpoint {
    pub(super) inbox: Inbox,
    pub(super) name: Arc<str>,
    pub(super) config: EndpointConfig,
    pub(super) key_config: KeyConfig,
    pub(super) subject: Option<CustomSubjectFn>,
    pub(super) catch_ups: Vec<CatchUp>,
    pub(super) splits_batches: bool,
    pub(super) acknowledgement: Option<Arc<dyn Fn() -> Response + Send + Sync>>,
    pub(super) inline: Option<InlineRule>,
    pub(super) headers: HeaderFilter,
    pub(super) commit_timeout: Duration,
    pub(super) commit_budget: usize,
}

impl Endpoint {
    pub(super) fn new(inbox: Inbox, name: String) -> Self {
        Self {
            inbox,
            name: name.into(),
            config: EndpointConfig::default(),
            key_config: KeyConfig::default(),
            subject: None,
            catch_ups: Vec::new(),
            splits_batches: false,
            acknowledgement: None,
            inline: None,
            headers: HeaderFilter::default(),
            commit_timeout: Duration::from_secs(2),
            commit_budget: 128 * 1024 * 1024,
        }
    }

    /// Sets the backoff: one pause for each retry, after the last of which the event is dead. The
    /// default is 15 pauses with jitter, from 5 s to 12 h, which take about three days. A longer
    /// `Retry-After` in the handler's response replaces a pause.
    #[doc(alias = "backoff", alias = "retry_schedule")]
    pub fn retry_after(mut self, pauses: impl IntoIterator<Item = Duration>) -> Self {
        // A pause of zero stays zero, so that `drain` always runs such a retry.
        let pauses = pauses.into_iter().map(|pause| pause.min(clamp_ttl(pause)));
        self.config.retry_policy = RetryPolicy::Custom(pauses.collect());
        self
    }

    /// Sets how long an attempt may take before it is cancelled as a failure. The default is 5 minutes.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.config.timeout = clamp_ttl(timeout);
        self
    }

    /// Sets how long a done event is kept, and so how long its duplicates are known. The default is 14
    /// days. Waiting and dead events are kept until you discard them.
    pub fn retention(mut self, retention: Duration) -> Self {
        self.config.retention = clamp_ttl(retention);
        self
    }

    /// Runs the events of one [subject](Delivery::subject) one at a time, in the order of their
    /// arrival, on any number of replicas. One that waits for a retry holds up the later ones until
    /// it is done, dead or discarded.
    ///
    /// Senders may deliver out of order. [`one_at_a_time`](Self::one_at_a_time), with a handler that
    /// fetches the object again, is right in any order.
    #[doc(alias = "fifo", alias = "ordered", alias = "sequence")]
    pub fn in_order(mut self) -> Self {
        self.config.order = SubjectOrder::InOrder;
        self
    }

    /// Like [`in_order`](Self::in_order), but an event that waits for a retry lets the later ones
    /// pass.
    #[doc(alias = "serial", alias = "exclusive")]
    pub fn one_at_a_time(mut self) -> Self {
        self.config.order = SubjectOrder::OneAtATime;
        self
    }

    /// Replaces the preset's [subject](Delivery::subject). An event for which `subject` returns
    /// `None` or an empty text is not ordered. It is called once, when the event is received.
    #[doc(alias = "partition_key", alias = "ordering_key", alias = "group_id")]
    pub fn subject(
        mut self,
        subject: impl Fn(&Delivery) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        self.subject = Some(Arc::new(subject));
        self
    }

    /// Sets the most handlers of this endpoint that one worker runs at once. The least is 1. By
    /// default, only the [worker's own limit](super::Worker::concurrency) applies.
    pub fn concurrency(mut self, handlers: usize) -> Self {
        self.config.concurrency = handlers.max(1);
        self
    }

    /// Makes the worker ask the provider to resend the events that never arrived. Call it once for
    /// each webhook that delivers to this endpoint. Webhooks that get the same events need an endpoint
    /// each, because the arrival of one copy hides the loss of another.
    pub fn catch_up(mut self, catch_up: CatchUp) -> Self {
        self.catch_ups.push(catch_up);
        self
    }

    /// Stores each item of a batch as an event, with its own type and id. The handler gets the
    /// envelope around an array of that one item, so its type stays the same.
    /// [`Facts::batch`](crate::provider::Facts::batch) says whether a provider sends batches.
    pub fn split_batches(mut self) -> Self {
        self.splits_batches = true;
        self
    }

    /// Sets the reply to a committed event or a duplicate, which must be a 2xx. The default is what the
    /// provider needs, which is mostly an empty 200.
    #[doc(alias = "ack_response", alias = "acknowledgement")]
    pub fn acknowledge(mut self, reply: impl IntoResponse + Clone + Send + Sync + 'static) -> Self {
        self.acknowledgement = Some(Arc::new(move || reply.clone().into_response()));
        self
    }

    /// The events that `rule` picks skip the inbox: the handler runs within the request, and the
    /// sender gets its answer. So do those that a preset knows to need one, such as Slack's
    /// commands. They are neither stored, de-duplicated nor retried.
    ///
    /// For Discord's interactions, for example, pick every type but `2`, so that buttons get an
    /// answer in time. Then [`acknowledge`](Self::acknowledge) commands with `{"type": 5}`, which
    /// defers them, and answer them through Discord's API.
    pub fn inline(mut self, rule: impl Fn(&Delivery) -> bool + Send + Sync + 'static) -> Self {
        self.inline = Some(Arc::new(rule));
        self
    }

    /// Sets what makes two deliveries one event, in place of the provider's id. See
    /// [`Deduplication::key`](crate::dedup::Deduplication::key).
    pub fn key(mut self, id: impl Fn(&Delivery) -> Option<String> + Send + Sync + 'static) -> Self {
        self.key_config.strategy = KeyStrategy::Custom(Arc::new(id));
        self
    }

    /// Treats deliveries with the same signed bytes as one event. See
    /// [`Deduplication::key_on_signed_bytes`](crate::dedup::Deduplication::key_on_signed_bytes).
    pub fn key_on_signed_bytes(mut self) -> Self {
        self.key_config.strategy = KeyStrategy::SignedBytes;
        self
    }

    /// Does not store this header. Signatures, and what looks like a credential, are left out anyway.
    pub fn omit_header(mut self, name: HeaderName) -> Self {
        self.headers.omitted.push(name);
        self
    }

    /// Stores this header although it looks like a credential.
    pub fn keep_header(mut self, name: HeaderName) -> Self {
        self.headers.kept.push(name);
        self
    }

    /// Sets how long a sender waits for the commit before it gets 503. The default is 2 s.
    pub fn commit_timeout(mut self, timeout: Duration) -> Self {
        self.commit_timeout = timeout;
        self
    }

    /// Sets how many bytes may wait for a commit. One event always may. In an outage, these events
    /// are kept and retried although their senders got 503, and further ones are given up and logged.
    /// The default is 128 MiB.
    pub fn commit_budget(mut self, bytes: usize) -> Self {
        self.commit_budget = bytes;
        self
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint")
            .field("name", &self.name)
            .field("config", &self.config)
            .finish_non_exhaustive()
    }
}
