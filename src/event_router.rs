//! Routes verified events to axum handlers by their names.

use std::{
    any::Any,
    fmt,
    future::ready,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use axum::{
    extract::Request,
    handler::Handler,
    response::{IntoResponse, Response},
};
use serde::de::IgnoredAny;

use crate::{
    Delivery, PayloadError, WebhookRejection,
    delivery::VerifiedRequest,
    extract::verifier_in,
    handler_error::claim_failure,
    observe::{Log, LogRateLimiter},
    outcome::UnhandledMarker,
    payload::{
        ParseError,
        matcher::{Matcher, NamedEvent, ShortName, check_pattern},
    },
    provider::reply::ResponseUse,
};

/// Runs one of several axum handlers, chosen by the event's name.
///
/// Each handler has its own extractors, and so its own [`VerifiedWebhook<T>`](crate::VerifiedWebhook).
/// The router is a handler itself: give it to `post`, behind a [`WebhookLayer`](crate::WebhookLayer).
///
/// ```
/// use axum::{Router, routing::post};
/// use axum_webhooks::{
///     Delivery, EventRouter, HandlerError, Provider, VerifiedWebhook, Verifier, WebhookLayer,
///     events::stripe::{Event, Invoice},
/// };
///
/// async fn paid(VerifiedWebhook(event): VerifiedWebhook<Event<Invoice>>) -> Result<(), HandlerError> {
///     let subscription = event.data.object.subscription_id().ok_or("not a subscription")?;
///     println!("{subscription} is paid");
///     Ok(())
/// }
///
/// async fn subscription(delivery: Delivery) {
///     println!("{:?}", delivery.event_type());
/// }
///
/// let events = EventRouter::new().on("invoice.paid", paid).on("customer.subscription.*", subscription);
/// let layer = WebhookLayer::new(Verifier::new(Provider::stripe(), "whsec_example")?);
/// let app: Router = Router::new().route("/stripe", post(events).route_layer(layer));
/// # Ok::<(), axum_webhooks::ConfigError>(())
/// ```
///
/// # Which handler runs
///
/// At most one handler runs. It is the first of these that exists, whatever the order of the calls:
///
/// 1. The one for the [type](Delivery::event_type), a dot and the
///    [action](Delivery::event_action), such as `issues.opened`.
/// 2. The one for the type, such as `issues` or `invoice.paid`.
/// 3. The one with the longest matching prefix before a final `*`, such as `invoice.*`.
/// 4. The [`fallback`](Self::fallback).
///
/// If there is none, the sender gets the provider's acknowledgement and the outcome is `unhandled`.
/// De-duplication does not remember such an event, and an inbox keeps it as a done event, which you
/// can replay until its retention ends.
///
/// An event with no type goes to the fallback if its provider sends such events, and gets 422
/// otherwise. A batch has no type until an inbox splits it. It gets 422 if there is no fallback,
/// because an acknowledgement would discard the events in it.
///
/// # Without a layer
///
/// With an `Extension(verifier)` in place of the layer, the router verifies the request itself.
/// With neither, it answers 500 and runs no handler.
#[doc(alias = "dispatch", alias = "dispatcher", alias = "listener")]
#[must_use]
pub struct EventRouter<S = ()>(Arc<Routes<S>>);

/// The contents of a router. axum clones a handler for each request, so they are shared.
#[derive(Clone)]
struct Routes<S> {
    routes: Vec<Route<S>>,
    fallback: Option<BoxHandler<S>>,
    log_limiter: Arc<LogRateLimiter>,
}

/// A pattern and its handler.
#[derive(Clone)]
struct Route<S> {
    pattern: String,
    handler: BoxHandler<S>,
    /// Whether the log has already reported the pattern as a near miss.
    has_warned: Arc<AtomicBool>,
}

/// A handler whose type has been erased.
type BoxHandler<S> = Arc<dyn Fn(Request, S) -> BoxResponse + Send + Sync>;

/// The boxed future of a response, which is also what axum's handler functions return.
type BoxResponse = Pin<Box<dyn Future<Output = Response> + Send>>;

impl<S: Clone + Send + Sync + 'static> EventRouter<S> {
    /// Creates a router with no handlers.
    pub fn new() -> Self {
        Self(Arc::new(Routes { routes: Vec::new(), fallback: None, log_limiter: Arc::default() }))
    }

    /// Adds a handler for the events that match `pattern`. The handler may be another router.
    ///
    /// The pattern is a type, a `type.action`, or a prefix of either with a final `*`. It is case
    /// sensitive. If an event differs from it only in case or punctuation, the log says so once.
    ///
    /// # Panics
    ///
    /// Panics if the router already has the pattern, or if the pattern is malformed: if it is
    /// empty, has a `*` before its end, has a control character, or starts or ends with a dot or a
    /// space.
    #[doc(alias = "route", alias = "subscribe")]
    #[track_caller]
    #[expect(clippy::panic, reason = "a bad route fails at start-up, as it does in axum")]
    pub fn on<H: Handler<T, S>, T: 'static>(mut self, pattern: &str, handler: H) -> Self {
        if let Err(reason) = check_pattern(pattern) {
            panic!("{pattern:?} is not a valid event pattern: {reason}");
        }
        if self.0.routes.iter().any(|route| route.pattern == pattern) {
            panic!(
                "the event pattern {pattern:?} already has a handler; only one can run, so merge them"
            );
        }
        Arc::make_mut(&mut self.0).routes.push(Route {
            pattern: pattern.to_owned(),
            handler: box_handler(handler),
            has_warned: Arc::default(),
        });
        self
    }

    /// Sets the handler for the events that match no pattern. It replaces an earlier fallback.
    #[doc(alias = "on_any", alias = "catch_all")]
    pub fn fallback<H: Handler<T, S>, T: 'static>(mut self, handler: H) -> Self {
        Arc::make_mut(&mut self.0).fallback = Some(box_handler(handler));
        self
    }

    /// Verifies a request that did not pass a layer, and then routes it.
    async fn verify_and_call(self, request: Request, state: S) -> Response {
        let verifier = match verifier_in(&request) {
            Ok(verifier) => verifier,
            Err(rejection) => return rejection.into_response(),
        };
        let (mut parts, mut body) = request.into_parts();
        let verified = match verifier.verify_request(&mut parts, &mut body).await {
            Ok(verified) => verified,
            Err(rejection) => {
                verifier.log.refusal(&rejection);
                return rejection.into_response();
            }
        };
        let request = verified.clone().into_request(parts, verifier.limits.max_body_len);
        let response = self.call(request, state).await;
        if let Some(failure) = claim_failure(&response) {
            verifier.log.handler_failure(&failure.redacted(&verified));
        }
        // An extractor leaves the logging of its parse errors to whatever verified the request.
        if let Some(rejection @ WebhookRejection::Payload(_)) = response.extensions().get() {
            verifier.log.refusal(rejection);
        }
        response
    }
}

impl<S: Clone + Send + Sync + 'static> Handler<(), S> for EventRouter<S> {
    type Future = Pin<Box<dyn Future<Output = Response> + Send>>;

    fn call(self, request: Request, state: S) -> Self::Future {
        let Some(verified) = request.extensions().get::<Arc<VerifiedRequest>>() else {
            return Box::pin(self.verify_and_call(request, state));
        };
        let response = match self.0.find_handler(verified) {
            Ok(Some(handler)) => return handler(request, state),
            Ok(None) => self.0.acknowledge_unhandled(verified),
            Err(reason) => {
                let delivery = Delivery::new(verified.clone(), request.into_parts().0.headers);
                WebhookRejection::Payload(reason.into_error(delivery)).into_response()
            }
        };
        Box::pin(ready(response))
    }
}

impl<S> Routes<S> {
    fn find_handler(&self, event: &VerifiedRequest) -> Result<Option<&BoxHandler<S>>, Unroutable> {
        let Some(matcher) = Matcher::new(event) else { return self.find_untyped_handler(event) };
        let patterns = self.routes.iter().map(|route| route.pattern.as_str());
        let is_first_warning =
            |index: usize| !self.routes[index].has_warned.swap(true, Ordering::Relaxed);
        Ok(match matcher.select(patterns, ShortName::None, is_first_warning) {
            Some(index) => Some(&self.routes[index].handler),
            None => self.fallback.as_ref(),
        })
    }

    #[cold]
    fn find_untyped_handler(
        &self,
        event: &VerifiedRequest,
    ) -> Result<Option<&BoxHandler<S>>, Unroutable> {
        // Some senders give a type to their events, but none to a request that waits for an answer.
        let asks_for_decision =
            matches!(event.provider.0.reply.response_use, ResponseUse::NeededFor(_))
                && event.needs_answer();
        if asks_for_decision && self.fallback.is_some() {
            return Ok(self.fallback.as_ref());
        }
        if !event.may_have_no_type() {
            return Err(Unroutable::MissingType);
        }
        let identity = &event.provider.0.identity;
        let has_patterns = !self.routes.is_empty();
        match (&identity.batch, &self.fallback) {
            (Some(_), _) if event.is_empty_batch() => {}
            (Some(_), None) => return Err(Unroutable::Batch),
            (Some(_), Some(_)) if has_patterns => self.log(event).once(
                "a batch has no event type, so it goes to the `fallback` of the `EventRouter`; to \
                 route its events, use an inbox with `split_batches`",
            ),
            (None, None) => self.log(event).once(
                "an event with no type was acknowledged but not handled; only a `fallback` of the \
                 `EventRouter` gets such events",
            ),
            (None, Some(_)) if has_patterns && identity.kind.is_empty() => self.log(event).once(
                "this provider's events have no type, so no pattern of the `EventRouter` can \
                 match; use a plain handler",
            ),
            (_, Some(_)) => {}
        }
        Ok(self.fallback.as_ref())
    }

    fn acknowledge_unhandled(&self, event: &VerifiedRequest) -> Response {
        let log = self.log(event);
        log.unhandled(event.type_name(), event.action_if_read());
        if event.needs_answer() {
            log.once(
                "the sender acts on the response to an event that has no handler, and got only an \
                 acknowledgement; add a handler or a `fallback` to the `EventRouter`",
            );
        }
        let mut response = event.provider.0.reply.acknowledgement.response();
        response.extensions_mut().insert(UnhandledMarker);
        response
    }

    fn log(&self, event: &VerifiedRequest) -> Log {
        Log::new(Some(event.provider.clone()), self.log_limiter.clone())
    }
}

/// Why an event can be neither handled nor acknowledged.
enum Unroutable {
    /// The event has no type, although all events of its provider have one.
    MissingType,
    /// The body is a batch, and the router has no fallback.
    Batch,
}

impl Unroutable {
    fn into_error(self, delivery: Delivery) -> PayloadError {
        // A body that does not parse has no type either, and its own error is more useful.
        if let Err(error) = delivery.parse::<IgnoredAny>() {
            return error;
        }
        match self {
            Self::MissingType => delivery.payload_error(ParseError::missing_type()),
            Self::Batch => PayloadError::new(
                delivery,
                "the body is a batch, which has no event type; use an inbox with `split_batches`, \
                 or give the `EventRouter` a `fallback`",
            ),
        }
    }
}

fn box_handler<H: Handler<T, S>, T: 'static, S: 'static>(handler: H) -> BoxHandler<S> {
    Arc::new(move |request, state| box_future(handler.clone().call(request, state)))
}

/// Boxes `future`, unless it is already a [`BoxResponse`]. This saves an allocation for each
/// request to a handler function.
fn box_future<F: Future<Output = Response> + Send + 'static>(future: F) -> BoxResponse {
    let mut slot = Some(future);
    let already_boxed = (&mut slot as &mut dyn Any).downcast_mut::<Option<BoxResponse>>();
    match (already_boxed.and_then(Option::take), slot) {
        (Some(boxed), _) => boxed,
        (None, Some(future)) => Box::pin(future),
        (None, None) => unreachable!("only a successful downcast empties the slot"),
    }
}

impl<S> Clone for EventRouter<S> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<S: Clone + Send + Sync + 'static> Default for EventRouter<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> fmt::Debug for EventRouter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let patterns: Vec<_> = self.0.routes.iter().map(|route| &route.pattern).collect();
        f.debug_struct("EventRouter")
            .field("patterns", &patterns)
            .field("has_fallback", &self.0.fallback.is_some())
            .finish()
    }
}
