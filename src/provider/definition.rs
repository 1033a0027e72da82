//! What is known of a provider, grouped by who reads it.

use std::{fmt, ops::RangeInclusive, sync::Arc, time::Duration};

use http::{HeaderName, StatusCode};

use super::{
    Evidence, ProviderBuilder,
    challenge::Echo,
    handshake::{Handshake, Probe},
    in_body::InBody,
    keyed::Keyed,
    labels::Labels,
    reply::Reply,
};
use crate::{
    payload::{Outline, gzip::Inflater},
    scheme::{BodyCoverage, KeyFormat, Scheme, Setting, SharedToken, Template, TimeUnit, jwt::Jwt},
};

/// A sender of webhooks: how it signs them, and where an event's type and id sit.
///
/// Each preset is a constructor, and also parses from its name. Cloning is cheap.
///
/// ```
/// use axum_webhooks::Provider;
///
/// assert_eq!(Provider::stripe().name(), "stripe");
/// let provider: Provider = "lemon_squeezy".parse()?;
/// # Ok::<(), axum_webhooks::ConfigError>(())
/// ```
#[derive(Clone)]
pub struct Provider(pub(crate) Arc<Definition>);

#[derive(Clone)]
pub(crate) struct Definition {
    pub name: String,
    pub check: Check,
    pub signing: Signing,
    pub intake: Intake,
    pub outline: Outline,
    pub labels: Labels,
    pub reply: Reply,
    pub about: About,
}

#[derive(Clone)]
pub(crate) enum Check {
    Template(Box<Template>),
    /// Needs no body, and so is made before one is read.
    Token(SharedToken),
    Jwt(Box<Jwt>),
    Custom(Arc<dyn Scheme>),
    /// The signature or the token is inside the body.
    InBody(Arc<dyn InBody>),
    /// Made with a key of the vendor's, which may have to be fetched.
    Keyed(Box<Keyed>),
}

/// For the verifier and the signer: what a check needs besides its scheme.
#[derive(Clone)]
pub(crate) struct Signing {
    pub key_format: KeyFormat,
    /// `None` if a signed time is reported but not held against the clock.
    pub window: Option<Window>,
    pub body_time: Option<BodyTime>,
    pub url: UrlUse,
    pub settings: &'static [Setting],
    /// Set if the body may be compressed after it was signed.
    pub inflater: Option<Inflater>,
    /// A signed header that a signer fills with random text.
    pub nonce: Option<HeaderName>,
    /// Makes a body that the provider could have sent of one that a test gives.
    pub reshape: Option<Reshape>,
}

pub(crate) type Reshape = fn(&[u8]) -> Option<Vec<u8>>;

/// The ages that a signed time may have.
#[derive(Debug, Clone)]
pub(crate) struct Window {
    /// Both ways.
    pub tolerance: Duration,
    /// The seconds after which retries come that may still carry the first attempt's time.
    pub late_retries: &'static [RangeInclusive<u64>],
}

impl From<Duration> for Window {
    fn from(tolerance: Duration) -> Self {
        Self { tolerance, late_retries: &[] }
    }
}

/// A signed time in a field of the body, read once the signature has matched.
#[derive(Clone)]
pub(crate) enum BodyTime {
    Required(String, TimeUnit),
    /// The vendor may leave it out. Nobody else could have removed it.
    Optional(String, TimeUnit),
}

impl BodyTime {
    pub fn field(&self) -> (&str, TimeUnit) {
        let (Self::Required(path, unit) | Self::Optional(path, unit)) = self;
        (path, *unit)
    }
}

/// What [`Scheme::signs_url`] leaves unsaid.
#[derive(Clone, Copy)]
pub(crate) enum UrlUse {
    Usual,
    /// The path is signed, so a public URL matters if there is one.
    PathAlone,
    /// The sender adds to the URL, given the body.
    #[cfg_attr(not(feature = "sha1"), expect(dead_code, reason = "its provider needs SHA-1"))]
    ExtendedBy(fn(&str, &[u8]) -> String),
}

/// For admission.
#[derive(Clone)]
pub(crate) struct Intake {
    pub body_limit: usize,
    pub handshake: Option<Handshake>,
    pub echoes: Vec<Echo>,
    /// The answer to a request without the signature's header.
    pub unsigned_status: StatusCode,
}

/// For listings.
#[derive(Clone, Default)]
pub(crate) struct About {
    /// What a scheme that is no template signs, in words.
    pub signed: Option<String>,
    pub summary: Option<&'static str>,
    pub secret: Option<&'static str>,
    pub reply: Option<&'static str>,
    pub evidence: Option<Evidence>,
    pub feature: Option<&'static str>,
    pub retries: Option<&'static str>,
}

impl Provider {
    /// Starts a provider of your own. `name` appears in logs and scopes de-duplication keys.
    pub fn builder(name: impl Into<String>) -> ProviderBuilder {
        ProviderBuilder::new(name.into())
    }

    /// The provider's name; for a preset, that of its constructor.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn scheme(&self) -> &dyn Scheme {
        match &self.0.check {
            Check::Template(template) => &**template,
            Check::Token(token) => token,
            Check::Jwt(jwt) => &**jwt,
            Check::Custom(scheme) => &**scheme,
            Check::InBody(scheme) => &**scheme,
            Check::Keyed(keyed) => &**keyed,
        }
    }

    pub(crate) fn template(&self) -> Option<&Template> {
        match &self.0.check {
            Check::Template(template) => Some(template),
            _ => None,
        }
    }

    /// A [`Scheme`] does not say which headers are its own.
    pub(crate) fn is_signature_header(&self, name: &HeaderName) -> bool {
        match &self.0.check {
            Check::Template(template) => template.grammar.names.iter().any(|own| own == name),
            Check::Token(token) => token.names.iter().any(|own| own == name),
            Check::Jwt(jwt) => jwt.names.iter().any(|own| own == name),
            Check::Keyed(keyed) => keyed.form.is_signature_header(name),
            Check::Custom(_) | Check::InBody(_) => false,
        }
    }

    pub(crate) fn checks_head_alone(&self) -> bool {
        matches!(self.0.check, Check::Token(_))
    }

    pub(crate) fn in_body(&self) -> Option<&dyn InBody> {
        match &self.0.check {
            Check::InBody(scheme) => Some(&**scheme),
            _ => None,
        }
    }

    /// Whether a request holds the secret itself.
    pub(crate) fn sends_secret(&self) -> bool {
        self.checks_head_alone() || self.in_body().is_some_and(InBody::holds_secret)
    }

    /// The query parameter in which a handshake sends the verify token.
    pub(crate) fn verify_token_parameter(&self) -> Option<&'static str> {
        match self.0.intake.handshake?.probe? {
            Probe::EchoWithToken(_, token) => Some(token),
            _ => None,
        }
    }

    pub(crate) fn settings(&self) -> &'static [Setting] {
        self.0.signing.settings
    }

    pub(crate) fn covers_body(&self) -> bool {
        self.scheme().body_coverage() != BodyCoverage::Nothing
    }

    pub(crate) fn signs_time(&self) -> bool {
        self.scheme().signs_time() || self.0.signing.body_time.is_some()
    }

    pub(crate) fn signs_path(&self) -> bool {
        self.scheme().signs_url() || matches!(self.0.signing.url, UrlUse::PathAlone)
    }
}

impl fmt::Display for Provider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Provider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Provider").field(&self.name()).finish()
    }
}
