//! How a worker passes a stored event through the user's router to the endpoint's layer.
//!
//! The worker puts a token in the request's extensions. Its type is private, so no request from
//! outside can carry one. Only the result that the layer records in the token counts, because the
//! router's own response may come from a fallback or a middleware.

use std::{
    mem,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, SystemTime},
};

use axum::{body::Body, extract::MatchedPath, response::Response};
use bytes::Bytes;
use http::{HeaderMap, StatusCode, header::RETRY_AFTER, request::Parts};
use http_body_util::BodyExt;
use sha2::{Digest, Sha256};
use tokio::{task::coop::consume_budget, time::timeout};

use super::{Endpoint, Inbox, record::StoredRequest};
use crate::{
    Provider, WebhookRejection,
    delivery::{InboxAttempt, VerifiedRequest},
    handler_error::claim_failure,
    observe::Log,
    outcome::UnhandledMarker,
};

/// The attempt keeps this many bytes of a failure's body, or of a panic's message.
pub(super) const MAX_TEXT_LEN: usize = 500;

/// The attempt keeps this many bytes of a `HandlerError` and its sources.
pub(super) const MAX_CAUSE_LEN: usize = 2000;

/// A failure's body is read for no longer than this, so that a stream cannot hold a worker's slot.
const BODY_TIMEOUT: Duration = Duration::from_millis(250);

/// The request extension that carries a stored event to its layer, and the result back.
#[derive(Clone)]
pub(super) struct DispatchToken(Arc<TokenState>);

/// What the clones of a token share.
struct TokenState {
    inbox: Inbox,
    endpoint: Arc<str>,
    event: StoredEvent,
    stage: Mutex<DispatchStage>,
}

/// An event as a worker has read it for one attempt.
pub(super) struct StoredEvent {
    pub attempt: InboxAttempt,
    pub request: StoredRequest,
    pub body: Bytes,
    pub key: Vec<u8>,
    pub received_at: SystemTime,
}

/// How far a worker's request has got.
pub(super) enum DispatchStage {
    /// The layer has not called the handler.
    Sent,
    HandlerStarted,
    HandlerFinished(HandlerResult),
    /// The worker has stopped waiting.
    Closed,
}

/// What the layer saw of the handler's response.
pub(super) struct HandlerResult {
    pub status: StatusCode,
    pub retry_after: Option<Duration>,
    /// Why the payload does not parse, which no retry will change.
    pub payload_error: Option<String>,
    /// Whether the handler returned a permanent `HandlerError`.
    pub is_permanent: bool,
    /// Whether an `EventRouter` had no handler for the event.
    pub is_unhandled: bool,
    /// The cause in a `HandlerError`, or else the start of a failure's body.
    pub text: String,
}

/// A stored event that has reached its own layer.
pub(crate) struct Dispatch {
    pub verified: Arc<VerifiedRequest>,
    token: DispatchToken,
    log: Arc<Log>,
}

impl StoredEvent {
    /// An event without a de-duplication key has a shorter, random one, which is hashed to length.
    fn idempotency_key(&self) -> [u8; 32] {
        // If there is a key of the body, `key` identifies only one transmission of the event.
        let of_body = self.request.body_key.as_ref().and_then(|key| hex::decode_to_array(key).ok());
        of_body
            .or_else(|| self.key[..].try_into().ok())
            .unwrap_or_else(|| Sha256::digest(&self.key).into())
    }
}

impl DispatchToken {
    pub fn new(inbox: Inbox, endpoint: Arc<str>, event: StoredEvent) -> Self {
        let stage = DispatchStage::Sent.into();
        Self(Arc::new(TokenState { inbox, endpoint, event, stage }))
    }

    /// Returns the event, but only to the layer of its own inbox, endpoint and provider.
    pub fn dispatch_to(
        &self,
        endpoint: &Endpoint,
        provider: &Provider,
        parts: &Parts,
        log: &Arc<Log>,
    ) -> Option<Dispatch> {
        let state = &*self.0;
        let is_its_layer = Arc::ptr_eq(&state.inbox.0, &endpoint.inbox.0)
            && state.endpoint == endpoint.name
            && state.event.request.provider == provider.name();
        // `Router::layer` also wraps the fallback, which must not get the events of a removed route.
        let route = parts.extensions.get().map(MatchedPath::as_str);
        let has_lost_its_route =
            is_catch_all(route) && !is_catch_all(state.event.request.route.as_deref());
        if !is_its_layer || has_lost_its_route || !matches!(*self.stage(), DispatchStage::Sent) {
            return None;
        }
        let mut verified = state.event.request.verified(
            provider.clone(),
            state.event.attempt,
            state.event.body.clone(),
        );
        // An event from version 0.1.1 has no stored subject, so it keeps the preset's.
        if state.event.request.subject.is_some() || endpoint.subject.is_some() {
            verified.set_subject(state.event.request.subject.as_deref());
        }
        verified.received_at = state.event.received_at;
        verified.key = state.event.idempotency_key().into();
        Some(Dispatch { verified: Arc::new(verified), token: self.clone(), log: log.clone() })
    }

    /// Returns how far the request got. No handler can start with this token afterwards.
    pub fn close(&self) -> DispatchStage {
        mem::replace(&mut self.stage(), DispatchStage::Closed)
    }

    /// Cuts a text from a handler to length, and redacts the credentials that it may quote.
    pub fn excerpt(&self, text: &[u8]) -> String {
        self.redacted(text, MAX_TEXT_LEN)
    }

    fn redacted(&self, text: &[u8], max_len: usize) -> String {
        String::from_utf8_lossy(&self.0.event.request.redacted(text, max_len)).trim().to_owned()
    }

    fn stage(&self) -> MutexGuard<'_, DispatchStage> {
        self.0.stage.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Whether `route` is a fallback or a wildcard, or the layer is outside any router.
pub(super) fn is_catch_all(route: Option<&str>) -> bool {
    route.is_none_or(|pattern| pattern.contains("{*"))
}

impl Dispatch {
    /// Returns whether the handler may run. That holds once, and only while the worker waits.
    pub fn start(&self) -> bool {
        let mut stage = self.token.stage();
        let may_start = matches!(*stage, DispatchStage::Sent);
        if may_start {
            *stage = DispatchStage::HandlerStarted;
        }
        may_start
    }

    /// Records the handler's result. The response goes on without its body, which no sender waits
    /// for and which could hold up a middleware.
    pub async fn finish(self, mut response: Response) -> Response {
        let status = response.status();
        let failure = if status.is_success() { None } else { claim_failure(&response) };
        let payload_error = match response.extensions().get() {
            Some(error @ WebhookRejection::Payload(_)) => Some(error.to_string()),
            _ => None,
        };
        let cause =
            failure.map(|failure| self.token.redacted(failure.cause.as_bytes(), MAX_CAUSE_LEN));
        let has_cause = cause.is_some();
        // The status is recorded first, because reading or dropping the body may hang or panic.
        *self.token.stage() = DispatchStage::HandlerFinished(HandlerResult {
            status,
            retry_after: retry_after(response.headers()),
            payload_error,
            is_permanent: failure.is_some_and(|failure| failure.is_permanent),
            is_unhandled: UnhandledMarker::is_in(&response),
            text: cause.unwrap_or_default(),
        });

        if status.is_success() && self.verified.provider.0.reply.uses_optional_response(&response) {
            self.log.once(
                "a handler behind the inbox gave an answer that its sender never gets; call the \
                 provider's API, or pick such events with `inline`",
            );
        }
        let body = mem::take(response.body_mut());
        if !status.is_success() && !has_cause {
            let text = self.read_excerpt(body).await;
            if let DispatchStage::HandlerFinished(result) = &mut *self.token.stage() {
                result.text = text;
            }
        }
        response
    }

    async fn read_excerpt(&self, mut body: Body) -> String {
        // A credential that the cut would split is read whole, so that it can be redacted.
        let hidden = &self.token.0.event.request.hidden;
        let wanted = MAX_TEXT_LEN + hidden.iter().map(String::len).max().unwrap_or(0);
        let mut text = Vec::new();
        let read = async {
            while text.len() < wanted
                && let Some(Ok(frame)) = body.frame().await
            {
                let room = wanted - text.len();
                text.extend(frame.into_data().unwrap_or_default().iter().take(room));
                // Without this, endless empty frames would never let the time-out fire.
                consume_budget().await;
            }
        };
        timeout(BODY_TIMEOUT, read).await.ok();
        self.token.excerpt(&text)
    }
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(RETRY_AFTER)?.to_str().ok()?;
    let seconds = text.parse().ok().or_else(|| {
        let date = u64::try_from(chrono::DateTime::parse_from_rfc2822(text).ok()?.timestamp());
        date.ok()?.checked_sub(SystemTime::UNIX_EPOCH.elapsed().ok()?.as_secs())
    });
    seconds.map(Duration::from_secs)
}
