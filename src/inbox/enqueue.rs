//! The inbox's part in a layer: it stores verified events, and recognises the worker's requests.

use std::{
    ops::ControlFlow::{self, Break, Continue},
    sync::Arc,
};

use axum::extract::MatchedPath;
use http::request::Parts;
use tokio::time::timeout;

use super::{
    Endpoint, InboxError, batch,
    budget::ByteBudget,
    catch_up::CatchUpHook,
    dispatch::{Dispatch, DispatchToken, is_catch_all},
    record::{OtherKeys, Record, StoredRequest},
    registry::SubjectOrder,
    subject::Subject,
};
use crate::{
    ConfigError, Delivery, Provider, WebhookRejection, dedup::Owner, delivery::VerifiedRequest,
    observe::Log, outcome::Outcome, provider::reply::ResponseUse,
};

/// Stores the events of one endpoint.
pub(crate) struct Enqueuer {
    endpoint: Endpoint,
    provider: Provider,
    log: Arc<Log>,
    budget: ByteBudget,
}

impl Enqueuer {
    pub fn new(
        endpoint: Endpoint,
        provider: Provider,
        has_tenants: bool,
        log: Arc<Log>,
    ) -> Result<Self, ConfigError> {
        let Endpoint { inbox, name, config, acknowledgement, inline, .. } = &endpoint;
        let invalid = |cause| Err(ConfigError::new(format!("endpoint {name:?}: {cause}")));
        let needs_answers = matches!(provider.0.reply.response_use, ResponseUse::Needed);
        if needs_answers && acknowledgement.is_none() && inline.is_none() {
            return invalid(format!(
                "{provider} acts on the handler's own answer, which an inbox cannot give; choose \
                 a fixed one with `acknowledge`, or say which events skip the inbox with `inline`"
            ));
        }
        if acknowledgement.as_ref().is_some_and(|reply| !reply().status().is_success()) {
            return invalid("only a 2xx stops the sender's retries; give `acknowledge` one".into());
        }
        if endpoint.splits_batches && provider.0.identity.batch.is_none() {
            return invalid(format!("{provider} has no batches to split; remove `split_batches`"));
        }
        if let Some(kept) = endpoint.headers.kept.iter().find(|h| provider.is_signature_header(h)) {
            return invalid(format!(
                "the signature in `{kept}` is never stored; remove `keep_header`"
            ));
        }
        let orders_by_preset = config.order != SubjectOrder::None && endpoint.subject.is_none();
        if orders_by_preset && !provider.has_subject() {
            return invalid(format!(
                "{provider} defines no subject by which to order events; give one with `.subject`"
            ));
        }
        if orders_by_preset && provider.0.subject.is_per_item && !endpoint.splits_batches {
            log.once(
                "a batch whose events have different subjects is not ordered; add `split_batches`",
            );
        }
        let new_hook =
            |options| CatchUpHook::new(options, &endpoint, Some(&provider)).map(Arc::new);
        let hooks: Vec<_> = endpoint.catch_ups.iter().map(new_hook).collect::<Result<_, _>>()?;
        if inline.is_some() && hooks.iter().any(|hook| hook.event_types.is_none()) {
            log.once(
                "`catch_up` cannot tell which events run `inline`, so it has failed ones resent too; \
                 name the stored types with `CatchUp::event_types`",
            );
        }
        inbox.0.registry.add(name, &provider, config, has_tenants, hooks, &log)?;
        endpoint.key_config.warn_if_retries_repeat(&provider, endpoint.splits_batches, &log);
        let budget = ByteBudget::new(endpoint.commit_budget);
        Ok(Self { endpoint, provider, log, budget })
    }

    /// Commits the event, or returns `Continue` if its handler is to run within the request.
    pub async fn store<E>(
        &self,
        parts: &Parts,
        verified: &Arc<VerifiedRequest>,
    ) -> ControlFlow<Outcome<E>> {
        if self.endpoint.subject.is_none() && !self.endpoint.splits_batches {
            // Reading the subject first lets one pass over the body find the type and the id too.
            verified.subject();
        }
        if self.runs_inline(parts, verified) {
            return Continue(());
        }
        Break(match self.commit(parts, verified).await {
            Ok(is_new) => {
                let usual = || self.provider.0.reply.acknowledgement.response();
                let reply = self.endpoint.acknowledgement.as_ref().map_or_else(usual, |own| own());
                Outcome::Acknowledged(if is_new { "stored" } else { "duplicate" }, reply)
            }
            Err(rejection) => Outcome::Refused(rejection),
        })
    }

    pub fn count_refusal(&self, rejection: &WebhookRejection) {
        if !matches!(rejection, WebhookRejection::Handshake(_)) {
            self.endpoint.inbox.0.refusals.add(&self.endpoint.name, rejection.code());
        }
    }

    /// Returns the stored event behind a request, if a worker of this inbox sent it for this endpoint.
    pub fn dispatch(&self, parts: &Parts) -> Option<Dispatch> {
        parts.extensions.get::<DispatchToken>()?.dispatch_to(
            &self.endpoint,
            &self.provider,
            parts,
            &self.log,
        )
    }

    fn runs_inline(&self, parts: &Parts, verified: &Arc<VerifiedRequest>) -> bool {
        let delivery = || Delivery::new(verified.clone(), parts.headers.clone());
        (matches!(self.provider.0.reply.response_use, ResponseUse::NeededFor(_))
            && verified.needs_answer())
            || self.endpoint.inline.as_ref().is_some_and(|rule| rule(&delivery()))
    }

    /// Returns whether any of the request's events is new.
    async fn commit(
        &self,
        parts: &Parts,
        verified: &Arc<VerifiedRequest>,
    ) -> Result<bool, WebhookRejection> {
        let unavailable = |error: InboxError| WebhookRejection::InboxUnavailable(Arc::new(error));
        let Endpoint { inbox, name, key_config, headers, commit_timeout, .. } = &self.endpoint;
        if is_catch_all(parts.extensions.get().map(MatchedPath::as_str)) {
            self.log.once(
                "an event came through a wildcard, a fallback or a layer around a whole service, \
                 where the inbox cannot tell the handler's 2xx from a fallback's; prefer \
                 `post(..).route_layer(layer)`",
            );
        }
        let mut records = Vec::new();
        for verified in self.events_in(parts, verified) {
            let keys = key_config.keys(parts, &verified, &self.log).await?;
            let key = match &keys {
                Some(keys) => keys.current.as_bytes().to_vec(),
                None => Owner::unique()
                    .map_err(|e| unavailable(InboxError::new(e)))?
                    .as_bytes()
                    .to_vec(),
            };
            let further = keys.as_ref().and_then(|keys| keys.further.as_deref());
            let other_keys = further.map(|keys| OtherKeys::new(keys, parts, &verified));
            let mut request = StoredRequest::new(parts, &verified, headers);
            request.body_key = further.and_then(|keys| keys.body).map(|key| key.to_string());
            let subject = self.subject_of(parts, &verified);
            request.subject = subject.as_ref().map(|subject| subject.text.clone());
            let head = serde_json::to_string(&request);
            let head = head.map_err(|error| unavailable(InboxError::new(error)))?;
            let key_fixes_id = key_config.key_implies_id(&verified);
            records.push(Record {
                endpoint: name.clone(),
                key,
                key_fixes_id,
                other_keys,
                verified,
                head,
                subject,
                is_ordered: self.endpoint.config.order != SubjectOrder::None,
            });
        }

        let committed =
            timeout(*commit_timeout, inbox.0.writer.commit(records, &self.budget)).await;
        let too_slow =
            |_| Err(inbox.0.writer.error("the commit took longer than `commit_timeout`"));
        committed.unwrap_or_else(too_slow).map_err(unavailable)
    }

    fn subject_of(&self, parts: &Parts, verified: &Arc<VerifiedRequest>) -> Option<Subject> {
        let text = match &self.endpoint.subject {
            Some(subject) => subject(&Delivery::new(verified.clone(), parts.headers.clone()))?,
            None => verified.subject()?.to_owned(),
        };
        if text.is_empty() {
            return None;
        }
        let scope = verified.subject_scope(&parts.headers);
        Some(Subject::new(text, &self.endpoint.name, verified.tenant.as_deref(), &scope))
    }

    fn events_in(
        &self,
        parts: &Parts,
        verified: &Arc<VerifiedRequest>,
    ) -> Vec<Arc<VerifiedRequest>> {
        if self.endpoint.splits_batches
            && let Some(items) = batch::split(verified, &parts.headers, metadata_len(parts))
        {
            return items;
        }
        vec![verified.clone()]
    }
}

/// Estimates the stored length of the headers and the URI. An attacker who replays a request can
/// enlarge them, because they are mostly unsigned.
fn metadata_len(parts: &Parts) -> usize {
    let headers = parts.headers.iter().map(|(name, value)| name.as_str().len() + value.len());
    headers.sum::<usize>() + parts.uri.path_and_query().map_or(0, |uri| uri.as_str().len())
}
