//! A verified request as handlers see it.

mod verified;

use std::{fmt, sync::Arc, time::SystemTime};

use bytes::Bytes;
use http::{HeaderMap, StatusCode, request::Parts};
use serde::de::DeserializeOwned;

pub(crate) use self::verified::VerifiedRequest;
#[cfg(any(feature = "sqlite", feature = "postgres"))]
pub(crate) use self::verified::{EventField, InboxAttempt};
use crate::{
    Error, Provider, Verifier,
    payload::{self, BodyFormats, ParseError, Payload, matcher::NamedEvent},
    provider::BodyCoverage,
    verifier::{CheckError, SuccessfulCheck},
};

/// A verified request. Only a successful verification creates one.
///
/// Behind a [`WebhookLayer`](crate::WebhookLayer) it is an extractor that does not consume the body:
///
/// ```
/// use axum_webhooks::{Delivery, VerifiedWebhook};
///
/// async fn handler(delivery: Delivery, VerifiedWebhook(event): VerifiedWebhook<serde_json::Value>) {
///     println!("{:?}, {} bytes: {event}", delivery.event_id(), delivery.body().len());
/// }
/// # let _: axum::routing::MethodRouter = axum::routing::post(handler);
/// ```
///
/// With no layer, take `VerifiedWebhook<Delivery>`, which verifies without parsing.
#[derive(Clone)]
pub struct Delivery {
    pub(crate) verified: Arc<VerifiedRequest>,
    headers: HeaderMap,
}

impl Verifier {
    /// Verifies a request as [`verify`](Self::verify) does, and returns it as a [`Delivery`] that
    /// you can [`parse`](Delivery::parse). Use it outside a router. It does not answer handshakes.
    pub fn verify_delivery(&self, parts: Parts, body: Bytes) -> Result<Delivery, Error> {
        let payload = Payload::new(body);
        let checked = self.check(&parts, &payload).or_else(CheckError::without_fetch)?;
        Ok(self.build_delivery(checked, parts, payload))
    }

    /// Works like [`verify_delivery`](Self::verify_delivery), but also downloads the provider's key
    /// if necessary. It needs a tokio runtime. Answer [`Error::KeyUnavailable`] and
    /// [`Error::UnknownKey`] with 503.
    pub async fn verify_async(&self, parts: Parts, body: Bytes) -> Result<Delivery, Error> {
        let payload = Payload::new(body);
        let checked = self.check_with_fetch(&parts, &payload).await?;
        Ok(self.build_delivery(checked, parts, payload))
    }

    fn build_delivery(
        &self,
        checked: SuccessfulCheck,
        mut parts: Parts,
        payload: Payload,
    ) -> Delivery {
        let verified = VerifiedRequest::from_check(
            self.provider().clone(),
            checked,
            None,
            &mut parts.headers,
            payload,
        );
        Delivery::new(verified, parts.headers)
    }
}

impl Delivery {
    pub(crate) fn new(verified: Arc<VerifiedRequest>, headers: HeaderMap) -> Self {
        Self { verified, headers }
    }

    /// Returns the body exactly as it arrived, with two exceptions.
    ///
    /// If the body wrapped the signed payload (the App Store, SNS, Wix) or compressed it (Stream),
    /// this is the payload itself. If an inbox has split a batch, this is a batch of one event.
    #[doc(alias = "raw_body", alias = "payload")]
    pub fn body(&self) -> &Bytes {
        &self.verified.payload.bytes
    }

    /// Returns the request's headers. Most are not signed, and a middleware behind the layer may
    /// have changed any of them. The other methods report what was verified.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// Returns the provider that sent the request.
    pub fn provider(&self) -> &Provider {
        &self.verified.provider
    }

    /// Returns the event's type as the provider writes it, such as `invoice.paid`.
    #[doc(alias = "topic", alias = "event_name")]
    pub fn event_type(&self) -> Option<&str> {
        self.verified.event_type().text
    }

    /// Returns the second name that some providers give an event, such as `opened` for GitHub's
    /// `issues`. [`EventRouter`](crate::EventRouter) matches it as `type.action`.
    ///
    /// It always comes from the body. Examples are GitHub's `action`, Slack's `action_id` or
    /// `callback_id`, and the kind of an SES event inside an SNS message.
    #[doc(alias = "subtype", alias = "action_id", alias = "callback_id")]
    pub fn event_action(&self) -> Option<&str> {
        self.verified.action()
    }

    /// Returns the event's id, which stays the same when the sender retries.
    #[doc(alias = "delivery_id")]
    pub fn event_id(&self) -> Option<&str> {
        self.verified.event_id().text
    }

    /// Returns what the event is about, which is the same text for related events. For Stripe it is
    /// the customer's id, such as `cus_123`, or else the object's.
    ///
    /// An inbox can run the events of one subject in order. The text is unique only within a shop
    /// or an account. A batch has a subject only if all its items have the same one.
    /// [The manual](crate::manual::providers#subjects) lists each preset's subject.
    #[doc(alias = "ordering_key", alias = "partition_key", alias = "object_id")]
    pub fn subject(&self) -> Option<&str> {
        self.verified.subject()
    }

    /// Returns the timestamp that the signature covers, if the provider signs one.
    #[doc(alias = "timestamp")]
    pub fn signed_at(&self) -> Option<SystemTime> {
        self.verified.signature.signed_at()
    }

    /// Returns the index of the secret that matched, in the order in which the secrets were given.
    pub fn key_index(&self) -> usize {
        self.verified.signature.key_index()
    }

    /// Returns the [label](crate::Secret::label) of the secret that matched.
    pub fn key_label(&self) -> Option<&str> {
        self.verified.signature.key_label()
    }

    /// Returns the [tenant](crate::layer::Tenant) whose secret matched.
    pub fn tenant(&self) -> Option<&str> {
        self.verified.tenant.as_deref()
    }

    /// Returns the number of this attempt if the event comes from an inbox. It starts at 1, and a
    /// replay does not reset it.
    pub fn attempt(&self) -> Option<u32> {
        self.verified.inbox_attempt.map(|attempt| attempt.attempt)
    }

    /// Returns the event's id in its inbox, if it comes from one. It is the same in every attempt.
    pub fn inbox_id(&self) -> Option<u64> {
        self.verified.inbox_attempt.map(|attempt| attempt.id)
    }

    /// Returns when the request was verified. If the event comes from an inbox, this is when it was
    /// stored, by the database's clock, and it is the same in every attempt.
    pub fn received_at(&self) -> SystemTime {
        self.verified.received_at
    }

    /// Returns 64 hex digits that identify the event across retries, redeliveries and an inbox's
    /// replays. Insert them in the same transaction as the handler's effect, so that it happens only
    /// once.
    ///
    /// The key tells events apart as de-duplication does. Stripe's copies of an event for two API
    /// versions therefore have two keys, and so has an attacker's replay under another unsigned id.
    /// Where the effect has an id of its own, such as a payment's, that is the safer marker.
    ///
    /// An event from an inbox always has this key. With de-duplication, an event has it unless it is
    /// handled every time, as one without an id is. Otherwise it is `None`.
    #[doc(alias = "idempotency_marker", alias = "dedup_key")]
    pub fn idempotency_key(&self) -> Option<String> {
        self.verified.key.get().map(hex::encode)
    }

    /// Returns how much of the body the signature covers.
    pub fn body_coverage(&self) -> BodyCoverage {
        self.provider().scheme().body_coverage()
    }

    /// Returns whether the event has a type that the signature covers. If it does not, a replay
    /// can change it.
    pub fn is_event_type_signed(&self) -> bool {
        self.verified.event_type().is_signed
    }

    /// Returns whether the event has an id that the signature covers. If it does not, a replay
    /// can change it.
    pub fn is_event_id_signed(&self) -> bool {
        self.verified.event_id().is_signed
    }

    /// Parses the body as [`VerifiedWebhook<T>`](crate::VerifiedWebhook) does.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, PayloadError> {
        self.parse_bytes(self.body(), self.provider().0.field_paths.forms)
    }

    /// Parses the body or a part of it. The event's name picks the variant of a plain enum.
    pub(crate) fn parse_bytes<T: DeserializeOwned>(
        &self,
        bytes: &[u8],
        formats: BodyFormats,
    ) -> Result<T, PayloadError> {
        // An item of a split batch may have a type even though whole bodies have none.
        let has_types = !self.provider().0.identity.kind.is_empty() || self.event_type().is_some();
        let event = has_types.then(|| self.verified.clone() as Arc<dyn NamedEvent>);
        payload::parse(bytes, formats, event).map_err(|error| self.payload_error(error))
    }

    pub(crate) fn payload_error(&self, error: ParseError) -> PayloadError {
        PayloadError(Box::new((error, self.clone())))
    }
}

// The body and the headers are left out, because they hold private data and the signature.
impl fmt::Debug for Delivery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Delivery")
            .field("provider", &self.provider().name())
            .field("body_len", &self.body().len())
            .field("verified", &self.verified.signature)
            .field("tenant", &self.tenant())
            .finish_non_exhaustive()
    }
}

/// A type that a [`VerifiedWebhook`](crate::VerifiedWebhook) can hold.
///
/// It is implemented for every `DeserializeOwned` type, for [`Delivery`], and for the types in
/// [`events`](crate::events) that need more than the body.
///
/// Implement it for a type of yours that needs headers too, and so cannot be `Deserialize`:
///
/// ```
/// use axum_webhooks::{Delivery, FromDelivery, PayloadError};
///
/// struct Attempt {
///     is_retry: bool,
///     event: serde_json::Value,
/// }
///
/// impl FromDelivery for Attempt {
///     fn from_delivery(delivery: Delivery) -> Result<Self, PayloadError> {
///         let is_retry = delivery.headers().contains_key("x-slack-retry-num");
///         Ok(Self { is_retry, event: delivery.parse()? })
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(note = "derive `serde::Deserialize` for `{Self}`")]
pub trait FromDelivery: Sized {
    /// Reads the value from an authentic request.
    fn from_delivery(delivery: Delivery) -> Result<Self, PayloadError>;
}

impl<T: DeserializeOwned> FromDelivery for T {
    fn from_delivery(delivery: Delivery) -> Result<Self, PayloadError> {
        delivery.parse()
    }
}

impl FromDelivery for Delivery {
    fn from_delivery(delivery: Delivery) -> Result<Self, PayloadError> {
        Ok(delivery)
    }
}

/// The error for an authentic body that does not parse. Its message names the field, but no value.
#[derive(Debug, Clone)]
pub struct PayloadError(Box<(ParseError, Delivery)>);

impl PayloadError {
    /// Creates a 422 for your own [`FromDelivery`]. Both the log and the sender get `reason`.
    pub fn new(delivery: Delivery, reason: &'static str) -> Self {
        Self(Box::new((ParseError::Shape { path: String::new(), reason: reason.into() }, delivery)))
    }

    /// Returns the delivery, so that you can store its raw body.
    pub fn delivery(&self) -> &Delivery {
        &self.0.1
    }

    /// Returns the path of the field that does not fit, such as `data.object.amount`.
    pub fn path(&self) -> Option<&str> {
        match &self.0.0 {
            ParseError::Shape { path, .. } if !path.is_empty() => Some(path),
            _ => None,
        }
    }

    pub(crate) fn status(&self) -> StatusCode {
        match self.0.0 {
            ParseError::Syntax(_) => StatusCode::BAD_REQUEST,
            ParseError::Format => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            ParseError::Shape { .. } => StatusCode::UNPROCESSABLE_ENTITY,
        }
    }
}

impl fmt::Display for PayloadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.0.fmt(f)
    }
}

impl std::error::Error for PayloadError {}
