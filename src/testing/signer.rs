//! Signs a request the way a provider does.

use std::{fmt, sync::Arc, time::SystemTime};

use axum::{BoxError, body::Body, extract::Request};
use http::{HeaderMap, HeaderValue, Method, Uri, header::CONTENT_TYPE};
use serde_json::Value;

use super::asymmetric;
use crate::{
    ConfigError, Provider, Secret, Verifier, VerifierBuilder,
    payload::{FORM, Format, Payload, place_at, starts_like_a_form},
    provider::{definition::UrlSigning, event_identity::Source, scheme_ref::SchemeRef},
    scheme::{Head, Key, KeyOperation, PublicUrl, RawSettings, VerifyContext},
    verifier::decode_secret,
};

/// Builds whole requests that a provider could have sent.
///
/// ```
/// use axum::{Router, routing::post};
/// use axum_webhooks::{Provider, WebhookLayer, testing::Signer};
/// use tower::ServiceExt;
///
/// # #[tokio::main] async fn main() -> Result<(), axum::BoxError> {
/// let signer = Signer::new(Provider::github(), "my secret")?.url("/github");
/// let layer = WebhookLayer::new(signer.verifier().build()?);
/// let app = Router::new().route("/github", post(async || {}).route_layer(layer));
///
/// let request = signer.header("X-GitHub-Event", "ping").sign(r#"{"zen":"Hello."}"#)?;
/// assert_eq!(app.oneshot(request).await?.status(), 200);
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
#[doc(alias = "mock")]
pub struct Signer {
    pub(super) provider: Provider,
    secret: Secret,
    key: Arc<Key>,
    pub(super) time: Option<SystemTime>,
    method: Method,
    url: String,
    pub(super) headers: Vec<(String, String)>,
    settings: RawSettings,
}

impl Signer {
    /// Creates a signer from the verifier's secret or, for a public-key provider, from a private
    /// key. A private key is 32 bytes in the same encoding as the provider's public keys, or a
    /// `whsk_` key for Standard Webhooks. An RSA key is PKCS #8 in base64 or PEM.
    /// [`random_secret`](Self::random_secret) generates any of them.
    pub fn new(provider: Provider, secret: impl Into<Secret>) -> Result<Self, ConfigError> {
        let secret = secret.into();
        let key = decode_secret(&provider.0.signing.key_format, &secret, KeyOperation::Sign)?
            .into_iter()
            .next();
        Ok(Self {
            key: Arc::new(key.ok_or_else(|| secret.error("is not a key"))?),
            settings: RawSettings::samples(provider.settings()),
            provider,
            secret,
            time: None,
            method: Method::POST,
            url: "https://example.com/".to_owned(),
            headers: Vec::new(),
        })
    }

    /// Generates a secret or private key that [`new`](Self::new) accepts for `provider`.
    pub fn random_secret(provider: &Provider) -> Result<String, ConfigError> {
        let secret = provider.0.signing.key_format.secret_text(&random()?);
        secret.ok_or_else(|| ConfigError::new(format!("no key could be made for {provider}")))
    }

    /// Sets the signing time. The default is the time of each call.
    pub fn at(mut self, time: SystemTime) -> Self {
        self.time = Some(time);
        self
    }

    /// Sets the request's URL to a path or to the whole public URL. Providers that sign the URL
    /// need the whole one. The default is `https://example.com/`.
    pub fn url(mut self, url: impl Into<String>) -> Self {
        self.url = url.into();
        self
    }

    /// Sets the request's method. The default is POST.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Adds a header, such as the event's type. `Content-Type` and a header for the event's id are
    /// filled in unless they are given.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Sets a provider setting, such as the account that the requests are for. See
    /// [`VerifierBuilder::setting`]. A required setting has a made-up value until it is set.
    pub fn setting(mut self, name: &str, value: &str) -> Self {
        self.settings.set(name, value);
        self
    }

    /// Returns the public key to give to a verifier, if the signer holds a private key.
    pub fn public_key(&self) -> Option<String> {
        self.provider.0.signing.key_format.public_text(&self.key)
    }

    /// Returns a builder for a verifier that accepts this signer's requests. It has the key, the
    /// settings and the URL's origin, and it never uses the network.
    pub fn verifier(&self) -> VerifierBuilder {
        let builder = asymmetric::offline(Verifier::builder(self.provider.clone()));
        let builder = match asymmetric::root_setting(&self.provider, &self.key) {
            Some((setting, root)) => builder.setting(setting, &root),
            None => {
                // The label and the expiry of a private key apply to its public key.
                let mut secret = self.secret.clone();
                if let Some(public_key) = self.public_key() {
                    secret.value = Secret::from(public_key).value;
                }
                builder.secret(secret)
            }
        };
        let builder =
            self.settings.iter().fold(builder, |all, (name, value)| all.setting(name, value));
        let uri = self.url.parse::<Uri>().unwrap_or_default();
        match (uri.scheme(), uri.authority()) {
            (Some(scheme), Some(host)) => builder.public_url(format!("{scheme}://{host}")),
            _ => builder,
        }
    }

    /// Writes the signing time into a JSON body, for providers such as Linear that keep it there.
    /// Any other body is returned unchanged.
    #[doc(alias = "set_timestamp")]
    pub fn stamp(&self, body: impl AsRef<[u8]>) -> Vec<u8> {
        let stamped = || {
            let (path, unit) = self.provider.0.signing.body_time.as_ref()?.field();
            let time = unit.format(self.time.unwrap_or_else(SystemTime::now)).ok()?;
            let time = time.parse::<u64>().map_or(time.into(), Value::from);
            let mut json: Value = serde_json::from_slice(body.as_ref()).ok()?;
            *place_at(&mut json, path)? = time;
            Some(json.to_string().into_bytes())
        };
        stamped().unwrap_or_else(|| body.as_ref().to_vec())
    }

    /// Returns a request with exactly this body and a valid signature.
    ///
    /// Some providers need more in the body, and then the body is rewritten:
    ///
    /// - A signature or token that belongs in the body, as for Adyen or Figma, is added to it.
    /// - If the body must name the receiver, as for Wise, the signer's setting is added to a JSON
    ///   body that names none.
    /// - If the body wraps the event, pass only the event: the App Store's payload, Wix's claims,
    ///   SNS's fields or message, Braintree's XML or Dropbox Sign's JSON. Missing fields are filled
    ///   in. A body that is already wrapped is signed again.
    /// - Plivo sends only forms, so a JSON object is converted to a form.
    pub fn sign(&self, body: impl AsRef<[u8]>) -> Result<Request, ConfigError> {
        self.build(body.as_ref()).map_err(|error| {
            ConfigError::new(format!("cannot sign for {}: {error}", self.provider))
        })
    }

    fn build(&self, body: &[u8]) -> Result<Request, BoxError> {
        let scheme = self.provider.scheme();
        let definition = &self.provider.0;
        let settings = self.provider.parse_settings(&self.settings)?;
        let unwrapped = asymmetric::extract_event(&self.provider, &settings, body);
        let body = unwrapped.as_deref().unwrap_or(body);
        let changed = (definition.signing.test_body.and_then(|convert| convert(body)))
            .or_else(|| asymmetric::add_missing_fields(&self.provider, &settings, body));
        let body = changed.as_deref().unwrap_or(body);
        let url = match definition.signing.url {
            UrlSigning::ExtendedBy(extend) => extend(&self.url, body),
            UrlSigning::AsConfigured | UrlSigning::PathOnly => self.url.clone(),
        };
        let mut request = Request::builder().method(&self.method).uri(&url);
        for (name, value) in &self.headers {
            request = request.header(name, value.as_bytes());
        }
        let (mut parts, ()) = request.body(())?.into_parts();
        if scheme.signs_url() && parts.uri.scheme().is_none() {
            return Err("the provider signs the URL, so pass the whole public URL to `url`".into());
        }

        let content_type = match Format::of(body, definition.field_paths.forms) {
            Format::Unsupported => HeaderValue::from_static("application/octet-stream"),
            _ if starts_like_a_form(body) => FORM,
            _ => HeaderValue::from_static("application/json"),
        };
        parts.headers.entry(CONTENT_TYPE).or_insert(content_type);
        for name in definition.signing.nonce_header.iter().chain(&definition.identity.transmission)
        {
            parts.headers.entry(name).or_insert(hex::encode(random::<16>()?).try_into()?);
        }
        self.add_random_ids(&mut parts.headers, body)?;
        if let Some(config) = self.provider.asymmetric() {
            asymmetric::add_audience_headers(config, &settings, &mut parts.headers)?;
        }

        let context =
            VerifyContext { public_url: Some(PublicUrl::Registered(url)), ..<_>::default() };
        let head = Head::new(&parts, &context, self.time);
        let (signature_headers, body) = match (scheme, self.provider.in_body()) {
            (SchemeRef::Asymmetric(config), _) => {
                let signing_context = asymmetric::signing_context(config, &self.key, &settings)?;
                config.scheme.sign(&head, body, &signing_context)?
            }
            (_, Some(scheme)) => scheme.embed(&head, body, &self.key, &settings)?,
            (SchemeRef::PerKey(scheme), None) => {
                let inflated = self.provider.inflate(body).unwrap_or_default();
                (scheme.sign(&head, inflated.as_deref().unwrap_or(body), &self.key)?, body.to_vec())
            }
        };
        parts.headers.extend(signature_headers);
        Ok(Request::from_parts(parts, Body::from(body)))
    }

    /// Fills each missing header that holds the event's id with random text. If the body has an id,
    /// an unsigned header is left out, because it would hide that id.
    fn add_random_ids(&self, headers: &mut HeaderMap, body: &[u8]) -> Result<(), BoxError> {
        let definition = &self.provider.0;
        if definition.signing.is_id_header_optional {
            return Ok(());
        }
        let payload = Payload::new(body);
        let fields = || payload.fields(&definition.field_paths);
        let sources = &definition.identity.id;
        let body_has_id = sources.iter().any(|source| source.in_body(fields).is_some());
        for source in sources {
            if let Source::Header(names) = source
                && !names.iter().any(|name| headers.contains_key(name))
            {
                headers.insert(&names.first, hex::encode(random::<16>()?).try_into()?);
                if body_has_id && !self.provider.scheme().signs_header(headers, &names.first) {
                    headers.remove(&names.first);
                }
            }
        }
        Ok(())
    }
}

pub(super) fn random<const N: usize>() -> Result<[u8; N], ConfigError> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|error| ConfigError::new(format!("cannot generate random bytes: {error}")))?;
    Ok(bytes)
}

impl fmt::Debug for Signer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signer").field("provider", &self.provider).finish_non_exhaustive()
    }
}
