//! Sample events that a test can edit and sign.

use std::{fmt, time::SystemTime};

use axum::extract::Request;
use serde::Serialize;
use serde_json::Value;

use super::{
    Signer,
    sample_template::{DEFAULT_EVENT_TYPE, SampleTemplate},
    signer::random,
};
use crate::{
    ConfigError, Provider,
    payload::{BodyFormats, Format, encode_form, place_at, without_bom},
    provider::event_identity::Source,
};

/// An event with invented values and a new id, from [`Signer::sample`].
///
/// The common events of the providers in [`events`](crate::events) are realistic. Any other sample
/// is minimal: it has only a type and an id, in the places where the provider puts them.
///
/// ```
/// use axum::{Router, routing::post};
/// use axum_webhooks::{Provider, VerifiedWebhook, WebhookLayer, events::stripe, testing::Signer};
/// use tower::ServiceExt;
///
/// async fn paid(VerifiedWebhook(event): VerifiedWebhook<stripe::Event>) {
///     assert_eq!(event.data.object["amount_paid"], 500);
/// }
///
/// # #[tokio::main] async fn main() -> Result<(), axum::BoxError> {
/// # let layer = WebhookLayer::new(axum_webhooks::Verifier::new(Provider::stripe(), "whsec_test")?);
/// # let app = Router::new().route("/stripe", post(paid).route_layer(layer));
/// let stripe = Signer::new(Provider::stripe(), "whsec_test")?.url("/stripe");
/// let request = stripe.sample("invoice.paid").set("data.object.amount_paid", 500).sign()?;
/// assert_eq!(app.oneshot(request).await?.status(), 200);
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
#[doc(alias = "fixture")]
pub struct Sample {
    signer: Signer,
    /// Holds the first error in place of the body, so that calls can be chained.
    body: Result<SampleBody, ConfigError>,
}

/// A sample's body, parsed so that its fields can be changed.
#[derive(Clone)]
enum SampleBody {
    Json(Value),
    /// JSON that is sent in the `payload` field of a form.
    JsonInForm(Value),
    /// A URL-encoded form, whose fields are held as a JSON object.
    Form(Value),
    /// Any other text, such as XML.
    Other(String),
}

impl Signer {
    /// Returns a sample of the event with this type, or with this name in [`Sample::names`].
    pub fn sample(&self, event: &str) -> Sample {
        let mut signer = self.clone();
        let template = SampleTemplate::find(&self.provider, event).ok_or_else(|| {
            let provider = &self.provider;
            ConfigError::new(format!(
                "the events of {provider} have no type to choose; use `{DEFAULT_EVENT_TYPE}`"
            ))
        });
        let body = template.and_then(|template| {
            let now = self.time.unwrap_or_else(SystemTime::now);
            let SampleTemplate { headers, body, .. } = template.render(now, &random()?);
            signer
                .headers
                .extend(headers.into_iter().filter(|(name, _)| self.header_value(name).is_none()));
            Ok(SampleBody::parse(body))
        });
        Sample { signer, body }
    }

    /// Returns a sample of the event type in this signer's headers, or else of the provider's most
    /// common event.
    #[doc(alias = "default_sample")]
    pub fn usual_sample(&self) -> Sample {
        let in_headers = self.provider.0.identity.kind.iter().find_map(|source| match source {
            Source::Header(names) => names.iter().find_map(|name| self.header_value(name.as_str())),
            _ => None,
        });
        let names = Sample::names(&self.provider);
        self.sample(in_headers.or(names.first().map(String::as_str)).unwrap_or(DEFAULT_EVENT_TYPE))
    }

    /// Returns a sample with this body, such as a captured one, whose fields can then be changed.
    /// JSON and forms are written again, so the order of their fields and their spacing may change,
    /// `19.90` becomes `19.9`, and a form's repeated field keeps only its last value. To send the
    /// exact bytes, use [`sign`](Self::sign).
    pub fn sample_from(&self, body: impl AsRef<[u8]>) -> Sample {
        let body = match (
            serde_json::from_slice(without_bom(body.as_ref())),
            str::from_utf8(body.as_ref()),
        ) {
            (Ok(json), _) => Ok(SampleBody::Json(json)),
            (Err(_), Ok(text)) => Ok(SampleBody::parse(text.into())),
            (Err(_), Err(_)) => Err(ConfigError::new("a sample's body must be text")),
        };
        Sample { signer: self.clone(), body }
    }

    fn header_value(&self, header: &str) -> Option<&str> {
        let found = self.headers.iter().find(|(name, _)| name.eq_ignore_ascii_case(header));
        found.map(|(_, value)| value.as_str())
    }
}

impl Sample {
    /// Returns the events for which `provider` has realistic samples, the most common first.
    pub fn names(provider: &Provider) -> Vec<String> {
        SampleTemplate::names(provider)
    }

    /// Changes or adds the field at a dotted path. A number in the path is an array index.
    pub fn set(mut self, path: &str, value: impl Serialize) -> Self {
        let change = |mut body: SampleBody| {
            let (SampleBody::Json(json) | SampleBody::JsonInForm(json) | SampleBody::Form(json)) =
                &mut body
            else {
                return Err("the sample is neither JSON nor a form".to_owned());
            };
            if path.split('.').any(str::is_empty) {
                return Err("the path has an empty segment".to_owned());
            }
            let field =
                place_at(json, path).ok_or("the sample has no object or item on that path")?;
            *field = serde_json::to_value(value).map_err(|error| error.to_string())?;
            Ok(body)
        };
        let explain = |reason| ConfigError::new(format!("cannot set {path:?}: {reason}"));
        self.body = self.body.and_then(|body| change(body).map_err(explain));
        self
    }

    /// Returns the event's body, in the form that [`Signer::sign`] takes.
    pub fn body(&self) -> Result<Vec<u8>, ConfigError> {
        Ok(self.signer.stamp(match self.body.as_ref().map_err(Clone::clone)? {
            SampleBody::Json(json) => json.to_string().into(),
            SampleBody::JsonInForm(json) => encode_form([("payload", json.to_string())]),
            SampleBody::Form(fields) => {
                let text =
                    |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                encode_form(fields.as_object().into_iter().flatten().map(|(n, v)| (n, text(v))))
            }
            SampleBody::Other(text) => text.as_bytes().to_vec(),
        }))
    }

    /// Returns the whole request with a valid signature.
    pub fn sign(&self) -> Result<Request, ConfigError> {
        self.signer.sign(self.body()?)
    }
}

impl SampleBody {
    /// Parses a template's body. A JSON string holds the text of a body that is not JSON.
    fn parse(body: Value) -> Self {
        let Value::String(text) = body else { return Self::Json(body) };
        let parsed = match Format::of(text.as_bytes(), BodyFormats::PlainOrWrapped) {
            Format::Json(json) => serde_json::from_slice(&json).ok().map(Self::JsonInForm),
            Format::Form(form) => Some(Self::Form(form_urlencoded::parse(&form).collect())),
            Format::Unsupported => None,
        };
        parsed.unwrap_or(Self::Other(text))
    }
}

impl fmt::Debug for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sample").field("signer", &self.signer).finish_non_exhaustive()
    }
}
