//! The reasons for rejecting a request, and their responses.

use std::{error::Error as StdError, fmt, sync::Arc};

use axum::response::{IntoResponse, Response};
use http::{HeaderValue, StatusCode, header};

use crate::{
    Delivery, Error, PayloadError, Provider, provider::HandshakeReply, text::escape::Escaped,
};

const RETRY_AFTER_SECONDS: HeaderValue = HeaderValue::from_static("5");

/// Why a request did not reach its handler.
///
/// `Display` gives operators the exact cause. The response tells the sender much less. It carries
/// the rejection in its extensions, where a middleware can read it.
///
/// ```
/// use axum::http::StatusCode;
/// use axum_webhooks::{VerifiedWebhook, WebhookRejection};
/// # #[derive(serde::Deserialize)] struct Order;
/// # fn keep_for_later(_: &[u8]) {}
///
/// async fn handler(
///     order: Result<VerifiedWebhook<Order>, WebhookRejection>,
/// ) -> Result<StatusCode, WebhookRejection> {
///     match order {
///         Ok(VerifiedWebhook(order)) => Ok(StatusCode::OK),
///         Err(WebhookRejection::Payload(error)) => {
///             keep_for_later(error.delivery().body());
///             Ok(StatusCode::ACCEPTED)
///         }
///         Err(rejection) => Err(rejection),
///     }
/// }
/// # let _: axum::routing::MethodRouter = axum::routing::post(handler);
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum WebhookRejection {
    /// Verification failed: 401. Some providers ask for 400 if their signature header is missing.
    /// It is 503 if the provider's host does not list the key, which may be new.
    #[non_exhaustive]
    Unverified {
        /// The provider that the request was verified for.
        provider: Provider,
        /// The exact cause.
        error: Error,
    },
    /// The lookup found no tenant: 401, with the same response as for a wrong signature.
    UnknownTenant,
    /// A handshake's verify token is wrong or has expired, or the verifier has none: 401.
    WrongVerifyToken,
    /// The trusted proxy does not say that the request came over HTTPS: 403.
    NotHttps,
    /// The body ended early or its connection failed: 400.
    BodyIncomplete,
    /// The body did not arrive in time: 408.
    BodyTimeout,
    /// The body is over the limit: 413.
    BodyTooLarge,
    /// The body is authentic but does not parse: 400, 415 or 422.
    Payload(PayloadError),
    /// A handshake cannot be answered, for the reason given: 400.
    BadHandshake(&'static str),
    /// The request is a handshake, and this is the reply to it. This is not a failure: it is how
    /// an extractor without a layer answers handshakes.
    Handshake(HandshakeReply),
    /// The same event is being handled right now: 503.
    InProgress,
    /// The memory budget for unverified bodies is used up, and this body was dropped: 503.
    Overloaded,
    /// The de-duplication store failed or was too slow: 503.
    StoreUnavailable(Arc<dyn StdError + Send + Sync>),
    /// The inbox failed to commit the event, or was too slow: 503.
    InboxUnavailable(Arc<dyn StdError + Send + Sync>),
    /// The tenant lookup failed, was too slow or gave an unusable secret: 503.
    TenantLookupFailed(Arc<dyn StdError + Send + Sync>),
    /// A shielded handler panicked: 500.
    HandlerPanicked,
    /// The route has neither a layer nor an `Extension(verifier)`: 500.
    MissingVerifier,
    /// Downloading a key or confirming a subscription failed: 503.
    FetchFailed(Arc<dyn StdError + Send + Sync>),
}

impl WebhookRejection {
    /// Returns the status of the response.
    pub fn status(&self) -> StatusCode {
        match self {
            Self::Unverified { provider, error: Error::MissingHeader(_) } => {
                provider.0.request_options.missing_signature_status
            }
            // The key's host may not list a new key yet, and some senders never retry a 401.
            Self::Unverified { error: Error::UnknownKey, .. } => StatusCode::SERVICE_UNAVAILABLE,
            Self::Unverified { .. } | Self::UnknownTenant | Self::WrongVerifyToken => {
                StatusCode::UNAUTHORIZED
            }
            Self::NotHttps => StatusCode::FORBIDDEN,
            Self::BodyIncomplete | Self::BadHandshake(_) => StatusCode::BAD_REQUEST,
            Self::BodyTimeout => StatusCode::REQUEST_TIMEOUT,
            Self::BodyTooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Payload(error) => error.status(),
            Self::Handshake(reply) => reply.status,
            Self::InProgress
            | Self::Overloaded
            | Self::FetchFailed(_)
            | Self::StoreUnavailable(_)
            | Self::InboxUnavailable(_)
            | Self::TenantLookupFailed(_) => StatusCode::SERVICE_UNAVAILABLE,
            Self::HandlerPanicked | Self::MissingVerifier => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }

    /// Returns a text that is safe to show the sender. It is the same for every failed verification.
    pub fn body_text(&self) -> String {
        match self {
            Self::Unverified { .. } | Self::UnknownTenant | Self::WrongVerifyToken => {
                "webhook verification failed".to_owned()
            }
            Self::Payload(error) => error.to_string(),
            _ => self.status().canonical_reason().unwrap_or_default().to_lowercase(),
        }
    }

    /// Returns the stable name that logs and metrics use for the cause. Do not show it to the sender.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Unverified { error, .. } => error.code(),
            Self::UnknownTenant => "unknown_tenant",
            Self::WrongVerifyToken => "wrong_verify_token",
            Self::NotHttps => "not_https",
            Self::BodyIncomplete => "body_incomplete",
            Self::BodyTimeout => "body_timeout",
            Self::BodyTooLarge => "body_too_large",
            Self::Payload(_) => "payload_invalid",
            Self::BadHandshake(_) => "handshake_invalid",
            Self::Handshake(_) => "handshake",
            Self::InProgress => "in_progress",
            Self::Overloaded => "overloaded",
            Self::StoreUnavailable(_) => "store_unavailable",
            Self::InboxUnavailable(_) => "inbox_unavailable",
            Self::TenantLookupFailed(_) => "tenant_lookup_failed",
            Self::HandlerPanicked => "handler_panicked",
            Self::MissingVerifier => "missing_verifier",
            Self::FetchFailed(_) => "fetch_failed",
        }
    }

    /// Returns the delivery if it was authentic but did not parse.
    pub fn delivery(&self) -> Option<&Delivery> {
        match self {
            Self::Payload(error) => Some(error.delivery()),
            _ => None,
        }
    }

    /// Attaches this rejection to `response`, replaces a 2xx status, and adds `Retry-After` to a 503.
    pub(crate) fn finalize_response(self, mut response: Response) -> Response {
        if response.status().is_success() {
            *response.status_mut() = self.status();
        }
        if response.status() == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().entry(header::RETRY_AFTER).or_insert(RETRY_AFTER_SECONDS);
        }
        response.extensions_mut().insert(self);
        response
    }
}

impl IntoResponse for WebhookRejection {
    fn into_response(self) -> Response {
        if let Self::Handshake(reply) = self {
            return reply.into_response();
        }
        let response = ([(header::X_CONTENT_TYPE_OPTIONS, "nosniff")], self.body_text());
        self.finalize_response(response.into_response())
    }
}

impl fmt::Display for WebhookRejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unverified { error, .. } => return error.fmt(f),
            Self::Payload(error) => return error.fmt(f),
            Self::BadHandshake(reason) => return write!(f, "the handshake is invalid: {reason}"),
            Self::StoreUnavailable(error) => {
                let error = error.to_string();
                return write!(f, "the de-duplication store failed: {}", Escaped(&error));
            }
            Self::InboxUnavailable(error) => {
                return write!(f, "the inbox failed: {}", Escaped(&error.to_string()));
            }
            Self::TenantLookupFailed(error) => {
                return write!(f, "the tenant lookup failed: {}", Escaped(&error.to_string()));
            }
            Self::FetchFailed(error) => return write!(f, "{error}"),
            Self::UnknownTenant => "the tenant is unknown",
            Self::WrongVerifyToken => {
                "the handshake's token is not the one given to `VerifierBuilder::verify_token`, or \
                 that one has expired"
            }
            Self::NotHttps => "the proxy does not say that the request came over HTTPS",
            Self::BodyIncomplete => "the body was cut short",
            Self::BodyTimeout => "the body did not arrive within `read_timeout`",
            Self::BodyTooLarge => "the body is larger than `body_limit`",
            Self::Handshake(_) => "the request is a handshake",
            Self::InProgress => "the event is still being handled",
            Self::Overloaded => {
                "`buffer_budget` is used up, and this body was the largest or had stalled"
            }
            Self::HandlerPanicked => "the handler panicked",
            Self::MissingVerifier => {
                "nothing verifies this route; add `.route_layer(WebhookLayer::new(verifier))`, or \
                 for `VerifiedWebhook` or `EventRouter` alone, `.layer(Extension(verifier))`"
            }
        })
    }
}

// There is no `source`, because `Display` already includes it and the variants expose it.
impl StdError for WebhookRejection {}

impl From<PayloadError> for WebhookRejection {
    fn from(error: PayloadError) -> Self {
        Self::Payload(error)
    }
}
