//! The error that a handler returns, and how its cause gets to the operator.

use std::{
    convert::Infallible,
    fmt, iter,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use axum::{
    BoxError,
    response::{IntoResponse, IntoResponseParts, Response, ResponseParts},
};
use http::StatusCode;

use crate::{observe::Log, outcome::HandlerFailure};

/// The most errors of one chain that are shown. A faulty `source` can make the chain endless.
const MAX_CHAIN_LEN: usize = 32;

/// An error that a handler can return with `?`.
///
/// It converts from any error type, from `anyhow::Error` and from strings. The sender gets a 500
/// with no body. The error and its sources go to the inbox's record of the attempt, or to the log
/// if there is no inbox.
///
/// A layer or an [`EventRouter`](crate::EventRouter) redacts a token or signature that the error
/// quotes from the body. That does not happen with a bare extractor, or if a middleware inside the
/// layer replaces the response.
///
/// ```
/// use axum_webhooks::{Delivery, HandlerError};
///
/// async fn handler(delivery: Delivery) -> Result<(), HandlerError> {
///     let Some(id) = delivery.event_id() else {
///         return Err(HandlerError::permanent("the event has no id"));
///     };
///     tokio::fs::write("last-event", id).await?;
///     Ok(())
/// }
/// # let _: axum::routing::MethodRouter = axum::routing::post(handler);
/// ```
///
/// # With your own error type
///
/// `HandlerError` is also a part of a response, as a header is. Put it before the body in a tuple.
/// The cause is then reported in the same way, and the sender gets your status and body:
///
/// ```
/// use axum::{
///     http::StatusCode,
///     response::{IntoResponse, Response},
/// };
/// use axum_webhooks::HandlerError;
///
/// struct AppError(std::io::Error);
///
/// impl IntoResponse for AppError {
///     fn into_response(self) -> Response {
///         let cause = HandlerError::from(self.0);
///         (StatusCode::SERVICE_UNAVAILABLE, cause, "try again later").into_response()
///     }
/// }
/// ```
// It does not implement `Error`, because the blanket `From` would then overlap with `From<Self>`.
#[doc(alias = "AppError", alias = "anyhow")]
#[derive(Debug)]
pub struct HandlerError {
    error: BoxError,
    is_permanent: bool,
}

impl HandlerError {
    /// Creates an error that no retry can fix. In an inbox, the event becomes dead at once.
    ///
    /// Without an inbox, the sender still gets a 500 and may retry, because a 2xx would discard
    /// the event.
    #[doc(alias = "non_retryable", alias = "fatal", alias = "dead_letter")]
    pub fn permanent(error: impl Into<BoxError>) -> Self {
        Self { error: error.into(), is_permanent: true }
    }

    /// Returns the messages of the error and its sources, joined by colons.
    fn cause(&self) -> String {
        let mut cause = self.error.to_string();
        let sources = iter::successors(self.error.source(), |error| error.source());
        for source in sources.take(MAX_CHAIN_LEN - 1) {
            // Many errors already end their own message with their source's.
            let message = source.to_string();
            if !cause.ends_with(&message) {
                cause.push_str(": ");
                cause.push_str(&message);
            }
        }
        cause
    }
}

impl<E: Into<BoxError>> From<E> for HandlerError {
    fn from(error: E) -> Self {
        Self { error: error.into(), is_permanent: false }
    }
}

impl fmt::Display for HandlerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause())
    }
}

impl IntoResponseParts for HandlerError {
    type Error = Infallible;

    fn into_response_parts(self, mut parts: ResponseParts) -> Result<ResponseParts, Infallible> {
        let failure =
            HandlerFailure { cause: self.cause().into(), is_permanent: self.is_permanent };
        let guard = LogOnDrop { failure, is_reported: AtomicBool::new(false) };
        parts.extensions_mut().insert(Arc::new(guard));
        Ok(parts)
    }
}

impl IntoResponse for HandlerError {
    fn into_response(self) -> Response {
        (StatusCode::INTERNAL_SERVER_ERROR, self, ()).into_response()
    }
}

/// A response extension that logs a failure which no layer has reported. That happens on a route
/// without a layer, and when a middleware replaces the handler's response.
struct LogOnDrop {
    failure: HandlerFailure,
    is_reported: AtomicBool,
}

impl Drop for LogOnDrop {
    fn drop(&mut self) {
        if !*self.is_reported.get_mut() {
            Log::without_layer(None).handler_failure(&self.failure);
        }
    }
}

/// Returns the failure in `response`, if it has one. The caller becomes responsible for reporting it.
#[inline]
pub(crate) fn claim_failure(response: &Response) -> Option<&HandlerFailure> {
    let guard = response.extensions().get::<Arc<LogOnDrop>>()?;
    let was_reported = guard.is_reported.swap(true, Ordering::Relaxed);
    (!was_reported).then_some(&guard.failure)
}
