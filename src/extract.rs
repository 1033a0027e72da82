//! The extractors `VerifiedWebhook` and `Delivery`.

use std::{
    ops::{Deref, DerefMut},
    sync::{Arc, LazyLock},
};

use axum::extract::{FromRequest, FromRequestParts, Request};
use http::request::Parts;

use crate::{
    Delivery, FromDelivery, Verifier, WebhookRejection,
    delivery::VerifiedRequest,
    observe::{Log, LogRateLimiter},
    request::{BufferBudget, KeySource, RequestVerifier},
};

/// The limit on unverified bytes that all routes without a layer share.
static BUDGET: LazyLock<Arc<BufferBudget>> = LazyLock::new(Arc::default);

/// An extractor for an event whose signature has been verified.
///
/// It parses the bytes that a [`WebhookLayer`](crate::WebhookLayer) verified. With no layer but an
/// `Extension(verifier)`, it reads and verifies the body itself, under the default limits. It takes
/// the body, so it must be the handler's last argument.
///
/// Without a layer, it answers a handshake by rejecting with [`WebhookRejection::Handshake`]. A
/// handler that takes a `Result` or maps rejections must then return that rejection unchanged.
///
/// When `T` is a plain enum, the event's name picks the variant and the whole body fills it. The
/// variants' names follow the rules of [`EventRouter`](crate::EventRouter)'s patterns.
///
/// A plain enum inside a variant, or as the parameter of a provider's `Event<_>`, is picked by the
/// event's name or by the action alone, such as `opened`. In `stripe::Event<_>` it is picked by the
/// name or by the object's kind, such as `invoice`. An enum in a field of your own struct, and any
/// with `#[serde(tag)]`, follows serde's own rules.
///
/// A catch-all of the form `#[serde(untagged)] Other(Value)` also gets the events without a type,
/// if the sender has such events. It has limits, because serde then buffers the body:
///
/// - A 422 does not name the field that does not fit, and fractional numbers become floats.
/// - Box the variants, not the enum. In a `Box`, a known event that does not fit may reach a
///   catch-all that is a struct.
/// - If it holds an enum with `#[serde(other)]`, that enum's variants match only whole types.
/// - In an enum that is inside another enum's variant, it gets every event.
///
/// | The request | [Rejection](WebhookRejection) |
/// |---|---|
/// | fails verification | 401, or 400 for some providers if it has no signature |
/// | has a body that is incomplete, too slow or too large | 400, 408, 413 |
/// | is authentic, but is invalid JSON, has another format, or does not fit `T` | 400, 415, 422 |
/// | needs a key that cannot be fetched or is not listed yet, or finds the buffer budget used up | 503 |
/// | is on a route with neither layer nor verifier | 500 |
///
/// ```
/// use axum::{Router, routing::post};
/// use axum_webhooks::{Provider, VerifiedWebhook, Verifier, WebhookLayer, events::stripe};
/// use serde::Deserialize;
///
/// #[derive(Deserialize)]
/// struct Invoice {
///     amount_paid: u64,
/// }
///
/// #[derive(Deserialize)]
/// enum Billing {
///     #[serde(rename = "invoice.paid")]
///     Paid(stripe::Event<Invoice>),
///     #[serde(other)]
///     Other,
/// }
///
/// async fn billing(VerifiedWebhook(event): VerifiedWebhook<Billing>) {
///     if let Billing::Paid(event) = event {
///         println!("paid {}", event.data.object.amount_paid);
///     }
/// }
///
/// let layer = WebhookLayer::new(Verifier::new(Provider::stripe(), "whsec_example")?);
/// let app: Router = Router::new().route("/stripe", post(billing).route_layer(layer));
/// # Ok::<(), axum_webhooks::ConfigError>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct VerifiedWebhook<T>(pub T);

impl<T: FromDelivery, S: Send + Sync> FromRequest<S> for VerifiedWebhook<T> {
    type Rejection = WebhookRejection;

    async fn from_request(mut request: Request, _: &S) -> Result<Self, WebhookRejection> {
        match request.extensions_mut().remove::<Arc<VerifiedRequest>>() {
            Some(verified) => {
                let headers = std::mem::take(request.headers_mut());
                Ok(Self(T::from_delivery(Delivery::new(verified, headers))?))
            }
            // This future is boxed so that the extractor's own future stays small behind a layer.
            None => Box::pin(verify_and_parse(request)).await.map(Self),
        }
    }
}

/// Builds a [`RequestVerifier`] from the request's `Extension(verifier)`, for a route with no layer.
pub(crate) fn verifier_in(request: &Request) -> Result<RequestVerifier, WebhookRejection> {
    let verifier = request.extensions().get::<Verifier>().ok_or_else(missing_verifier)?;
    let policy = verifier.policy().clone();
    let keys = KeySource::Verifier(verifier.clone());
    Ok(RequestVerifier::new(policy, keys, LogRateLimiter::shared(), BUDGET.clone()))
}

async fn verify_and_parse<T: FromDelivery>(request: Request) -> Result<T, WebhookRejection> {
    let request_verifier = verifier_in(&request)?;
    let (mut parts, mut body) = request.into_parts();
    let result = request_verifier.verify_request(&mut parts, &mut body).await;
    result
        .and_then(|verified| Ok(T::from_delivery(Delivery::new(verified, parts.headers))?))
        .inspect_err(|rejection| request_verifier.log.refusal(rejection))
}

impl<S: Send + Sync> FromRequestParts<S> for Delivery {
    type Rejection = WebhookRejection;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, WebhookRejection> {
        let verified =
            parts.extensions.get::<Arc<VerifiedRequest>>().ok_or_else(missing_verifier)?;
        Ok(Self::new(verified.clone(), parts.headers.clone()))
    }
}

fn missing_verifier() -> WebhookRejection {
    let rejection = WebhookRejection::MissingVerifier;
    Log::without_layer(None).refusal(&rejection);
    rejection
}

impl<T> Deref for VerifiedWebhook<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for VerifiedWebhook<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
