//! A request's tracing span, log lines and metrics.

mod log;
mod rate_limit;

use std::{sync::Arc, thread};

use tracing::{Level, Span, field, level_filters::LevelFilter};

pub(crate) use self::{log::Log, rate_limit::LogRateLimiter};
use crate::{
    WebhookRejection, delivery::VerifiedRequest, outcome::HandlerFailure, text::escape::Escaped,
};

/// The span and metrics of one request. It records the outcome when it is dropped, so that a
/// request whose sender disconnected is counted too.
pub(crate) struct RequestTelemetry {
    pub span: Span,
    log: Arc<Log>,
    stage: RequestStage,
    #[cfg(feature = "metrics")]
    started: std::time::Instant,
}

/// How far a request has got.
enum RequestStage {
    Unverified,
    /// The request is kept only if its body holds a credential, which must be redacted from the
    /// handler's error.
    Verified(Option<Arc<VerifiedRequest>>),
    /// The request ended with this outcome code.
    Ended(&'static str),
}

impl RequestTelemetry {
    #[inline]
    pub fn start(log: Arc<Log>) -> Self {
        let span = || {
            tracing::info_span!(
                target: "axum_webhooks",
                "webhook",
                provider = log.provider(),
                event_type = field::Empty,
                event_id = field::Empty,
                tenant = field::Empty,
                outcome = field::Empty,
            )
        };
        // With tracing's `log` feature, which axum turns on, even a disabled span does some work.
        let span = if LevelFilter::current() >= Level::INFO { span() } else { Span::none() };
        Self {
            span,
            log,
            stage: RequestStage::Unverified,
            #[cfg(feature = "metrics")]
            started: std::time::Instant::now(),
        }
    }

    pub fn record_verified(&mut self, verified: &Arc<VerifiedRequest>) {
        self.stage = RequestStage::Verified(verified.provider.in_body().map(|_| verified.clone()));
        // Finding the type and id takes a pass over the body, so it is skipped if nothing is logged.
        if !self.span.is_disabled() {
            let [event_type, event_id, tenant] =
                [verified.event_type().text, verified.event_id().text, verified.tenant.as_deref()]
                    .map(|text| text.map(Escaped::of));
            tracing::record_all!(
                self.span,
                event_type = event_type.as_deref(),
                event_id = event_id.as_deref(),
                tenant = tenant.as_deref(),
            );
        }
        #[cfg(feature = "metrics")]
        metrics::histogram!("webhook_body_bytes", "provider" => self.log.provider().unwrap_or_default().to_owned())
            .record(verified.payload.bytes.len() as f64);
    }

    /// Logs a `HandlerError`. Call it before the outcome is recorded.
    #[cold]
    pub fn log_handler_failure(&self, failure: &HandlerFailure) {
        match &self.stage {
            RequestStage::Verified(Some(verified)) => {
                self.log.handler_failure(&failure.redacted(verified));
            }
            _ => self.log.handler_failure(failure),
        }
    }

    pub fn record_rejection(&mut self, rejection: &WebhookRejection) {
        self.record_outcome(rejection.code());
        self.log.refusal(rejection);
    }

    #[inline]
    pub fn record_outcome(&mut self, outcome: &'static str) {
        self.stage = RequestStage::Ended(outcome);
    }
}

impl Drop for RequestTelemetry {
    fn drop(&mut self) {
        if matches!(self.stage, RequestStage::Verified(_))
            && !thread::panicking()
            && let Some(suppressed) = self.log.allow("cancelled")
        {
            tracing::warn!(
                target: "axum_webhooks",
                parent: &self.span,
                provider = self.log.provider(),
                suppressed,
                "a verified event's handler was cancelled, and the event may be half done; \
                 `WebhookLayer::shield` lets handlers finish after a disconnect or a timeout",
            );
        }
        let outcome = match self.stage {
            RequestStage::Ended(outcome) => outcome,
            RequestStage::Unverified | RequestStage::Verified(_) => "abandoned",
        };
        self.span.record("outcome", outcome);
        #[cfg(feature = "metrics")]
        {
            // Neither label holds text from the request, so a sender cannot create new series.
            let labels = [
                metrics::Label::new("provider", self.log.provider().unwrap_or_default().to_owned()),
                metrics::Label::new("outcome", outcome),
            ];
            metrics::counter!("webhook_requests_total", labels.iter()).increment(1);
            metrics::histogram!("webhook_request_duration_seconds", labels.iter())
                .record(self.started.elapsed());
        }
    }
}
