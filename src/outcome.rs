//! How a request ended, and the response extensions that tell the layer and the inbox about it.

use std::sync::Arc;

use axum::response::Response;

use crate::{WebhookRejection, delivery::VerifiedRequest};

/// How a request ended.
pub(crate) enum Outcome<E> {
    /// The inner service ran and returned this, which may be an extractor's rejection.
    Handled(Result<Response, E>),
    /// The handler did not have to run. The text is the outcome code, such as `duplicate`.
    Acknowledged(&'static str, Response),
    /// The layer rejected the request.
    Refused(WebhookRejection),
}

/// A response extension which says that an `EventRouter` had no handler for the event.
#[derive(Clone, Copy)]
pub(crate) struct UnhandledMarker;

impl UnhandledMarker {
    pub fn is_in(response: &Response) -> bool {
        response.extensions().get::<Self>().is_some()
    }
}

/// What the log or the inbox reports of a `HandlerError`.
#[derive(Clone)]
pub(crate) struct HandlerFailure {
    /// The error and its sources, joined by colons. The text is not escaped or truncated.
    pub cause: Arc<str>,
    /// Whether the handler said that a retry cannot succeed.
    pub is_permanent: bool,
}

impl HandlerFailure {
    /// Returns it without any credential that the cause quotes from the body of `request`.
    pub fn redacted(&self, request: &VerifiedRequest) -> Self {
        Self { cause: request.redact_credentials(&self.cause).into(), ..*self }
    }
}
