//! Claims an event before its handler runs, and completes or releases the claim afterwards.

use std::{
    ops::ControlFlow::{self, Break, Continue},
    sync::Arc,
};

use axum::{
    BoxError,
    body::{HttpBody, to_bytes},
    response::{IntoResponse, Response},
};
use http::{StatusCode, request::Parts};

use super::{Claim, Deduplication, EventKey, lease::Lease, renewal::LeaseRenewer};
use crate::{
    Provider, WebhookRejection,
    delivery::VerifiedRequest,
    observe::Log,
    outcome::{Outcome, UnhandledMarker},
    task::detach::TaskTracker,
};

/// A response body longer than this cannot be a provider's plain acknowledgement.
const MAX_ACKNOWLEDGEMENT_LEN: usize = 128;

/// The de-duplication state that all requests through one layer share.
pub(crate) struct Deduplicator {
    pub options: Deduplication,
    pub(super) provider: Provider,
    pub(super) log: Arc<Log>,
    /// The background tasks that `handlers_finished` waits for.
    pub(super) tasks: TaskTracker,
    pub(super) renewer: Arc<LeaseRenewer>,
}

/// Holds an event's claim while its handler runs.
pub(crate) struct ClaimGuard {
    lease: Arc<Lease>,
    /// The claim on the key of the event's body, if it has one.
    body_lease: Option<Arc<Lease>>,
    /// Whether the sender always acts on the handler's response to this event.
    needs_answer: bool,
}

impl ClaimGuard {
    /// Completes the claim if duplicates may now be acknowledged. Otherwise releases it.
    pub async fn end<E>(self, outcome: &mut Outcome<E>) {
        let deduplicator = &self.lease.deduplicator;
        let is_done = match outcome {
            // A later deploy may add a handler, and a redelivery must then reach it.
            Outcome::Handled(Ok(response)) if UnhandledMarker::is_in(response) => false,
            Outcome::Handled(Ok(response)) if response.status().is_success() => {
                let sender_uses_response = self.needs_answer
                    || deduplicator.provider.0.reply.uses_optional_response(response);
                !sender_uses_response || Box::pin(deduplicator.is_acknowledgement(response)).await
            }
            _ => false,
        };
        if let Some(body_lease) = self.body_lease {
            Box::pin(body_lease.finish(is_done)).await;
        }
        self.lease.finish(is_done).await;
    }
}

impl Deduplicator {
    pub fn new(
        options: Deduplication,
        provider: Provider,
        log: Arc<Log>,
        tasks: TaskTracker,
    ) -> Self {
        options.key_config.warn_if_retries_repeat(&provider, false, &log);
        Self { options, provider, log, tasks, renewer: Arc::default() }
    }

    /// Claims the event, or breaks with the outcome if its handler must not run.
    ///
    /// There is no guard if the event has no key, or if the store is down and `fail_open` is set.
    pub async fn acquire<E>(
        self: &Arc<Self>,
        parts: &Parts,
        verified: &Arc<VerifiedRequest>,
    ) -> ControlFlow<Outcome<E>, Option<ClaimGuard>> {
        let keys = match self.options.key_config.keys(parts, verified, &self.log).await {
            Ok(Some(keys)) => keys,
            Ok(None) => return Continue(None),
            Err(rejection) => return Break(Outcome::Refused(rejection)),
        };
        let further = keys.further.as_deref();
        let of_event = further.and_then(|further| further.body).unwrap_or(keys.current);
        verified.key.get_or_init(|| *of_event.as_bytes());
        let needs_answer = verified.needs_answer();
        let legacy = further.and_then(|further| further.legacy.as_ref());
        // An older version's record may not say whether the handler's response was a plain 200.
        let legacy_keys = if needs_answer { [None; 2] } else { [keys.format_1.as_ref(), legacy] };
        let mut claimed = Lease::acquire(self, &keys.current, legacy_keys).await;
        let mut body_lease = None;
        if let Ok((Claim::Acquired, lease)) = &claimed
            && let Some(body_key) = further.and_then(|further| further.body.as_ref())
        {
            match Box::pin(self.acquire_body(body_key, lease)).await {
                Ok((Claim::Acquired, lease)) => body_lease = Some(lease),
                other => claimed = other,
            }
        }
        let rejection = match claimed {
            Ok((Claim::Acquired, lease)) => {
                return Continue(Some(ClaimGuard { lease, body_lease, needs_answer }));
            }
            Ok((Claim::Done, _)) => {
                let reply = self.provider.0.reply.acknowledgement.response();
                return Break(Outcome::Acknowledged("duplicate", reply));
            }
            Ok((Claim::InProgress, _)) => {
                return Break(Outcome::Refused(WebhookRejection::InProgress));
            }
            Err(error) => WebhookRejection::StoreUnavailable(error.into()),
        };
        if !self.options.fails_open {
            return Break(Outcome::Refused(rejection));
        }
        if let Some(suppressed) = self.log.allow("fail_open") {
            tracing::warn!(target: "axum_webhooks", cause = %rejection, suppressed, "handling without a claim");
        }
        Continue(None)
    }

    /// Claims the key of an event's body. Unless that succeeds, it ends the claim on `transmission`.
    async fn acquire_body(
        self: &Arc<Self>,
        key: &EventKey,
        transmission: &Arc<Lease>,
    ) -> Result<(Claim, Arc<Lease>), BoxError> {
        let claimed = Lease::acquire(self, key, [None; 2]).await;
        if !matches!(claimed, Ok((Claim::Acquired, _))) {
            transmission.clone().finish(matches!(claimed, Ok((Claim::Done, _)))).await;
        }
        claimed
    }

    /// Returns whether `response` means the same to the sender as the acknowledgement that a
    /// duplicate gets. If it does not, a retry has to run the handler again.
    async fn is_acknowledgement(&self, response: &mut Response) -> bool {
        let len = response.body().size_hint().exact();
        if len.is_some_and(|len| len <= MAX_ACKNOWLEDGEMENT_LEN as u64) {
            let body = to_bytes(std::mem::take(response.body_mut()), usize::MAX).await;
            let acknowledgement = &self.provider.0.reply.acknowledgement;
            let is_same = body.as_ref().is_ok_and(|body| acknowledgement.is_equivalent(body));
            match body {
                Ok(body) => *response.body_mut() = body.into(),
                Err(_) => *response = StatusCode::INTERNAL_SERVER_ERROR.into_response(),
            }
            if is_same {
                return true;
            }
        }
        self.log.once(
            "the sender acts on the handler's answer, so a retry of this event is handled again; \
             make the handler safe to repeat, or answer with no body",
        );
        false
    }

    /// Logs a warning if the options contradict each other.
    pub fn warn_unused_options(&self) {
        if self.options.store_timeout >= self.options.lease {
            self.log.once(
                "`store_timeout` is not below `lease`, so one slow store operation can lose a \
                 lease and repeat its event; keep it below a third of the lease",
            );
        }
    }
}
