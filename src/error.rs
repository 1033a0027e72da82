//! The errors of verification and of configuration.

use std::{fmt, time::Duration};

use http::HeaderName;

/// Why a request failed verification.
///
/// It is meant for operators, and holds no secret, signature or text from the request.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A header that the scheme needs is absent.
    MissingHeader(HeaderName),
    /// A header that the scheme needs does not have the provider's format.
    MalformedHeader(HeaderName),
    /// A header that must appear once appears several times.
    RepeatedHeader(HeaderName),
    /// The body has a form that the scheme cannot verify, for the reason given.
    MalformedBody(&'static str),
    /// No signature matches any key.
    Mismatch,
    /// No signature matches, and the body has this `Content-Encoding`. It was hashed as it arrived.
    EncodedBody(&'static str),
    /// The signature matches only a key that has expired.
    KeyExpired,
    /// The signed timestamp is further in the past than the tolerance allows.
    #[doc(alias = "replay")]
    TooOld {
        /// How far the timestamp is behind the clock.
        skew: Duration,
    },
    /// The signed timestamp is further in the future than the tolerance allows.
    TooNew {
        /// How far the timestamp is ahead of the clock.
        skew: Duration,
    },
    /// The request is addressed to another receiver. The text is the name of the
    /// [setting](crate::VerifierBuilder::setting) that does not match, such as an audience.
    #[doc(alias = "audience")]
    WrongReceiver(&'static str),
    /// The request's token is invalid, for the reason given.
    InvalidToken(&'static str),
    /// The sender is configured to send events without their signed envelope. The text is the fix.
    RawDelivery(&'static str),
    /// The request names a key by a URL or an id that does not belong to the provider. The key was
    /// not fetched.
    #[doc(alias = "UntrustedKeyUrl", alias = "SSRF")]
    ForeignKey,
    /// The provider lists no key with the id that the request gives. It may be a new one, so answer
    /// 503.
    UnknownKey,
    /// The signer's certificate has expired, or is not valid yet.
    CertificateExpired,
    /// The signer's certificate is not trusted to be the provider's, for the reason given.
    UntrustedCertificate(&'static str),
    /// A key must be downloaded, which only [`verify_async`](crate::Verifier::verify_async) and
    /// the layer do. The request may be genuine.
    KeyNotFetched,
    /// The download of a key failed, for the reason given. The request may be genuine, so answer
    /// 503: after a 401, some senders never retry.
    KeyUnavailable(String),
}

impl Error {
    /// Returns the outcome code that logs and metrics use.
    pub(crate) fn code(&self) -> &'static str {
        match self {
            Self::MissingHeader(_) => "header_missing",
            Self::MalformedHeader(_) | Self::RepeatedHeader(_) => "header_malformed",
            Self::MalformedBody(_) => "body_malformed",
            Self::Mismatch | Self::EncodedBody(_) => "signature_mismatch",
            Self::KeyExpired => "key_expired",
            Self::TooOld { .. } => "timestamp_old",
            Self::TooNew { .. } => "timestamp_future",
            Self::WrongReceiver(_) => "wrong_receiver",
            Self::InvalidToken(_) => "token_invalid",
            Self::RawDelivery(_) => "raw_delivery",
            Self::ForeignKey | Self::UnknownKey => "key_unknown",
            Self::CertificateExpired => "certificate_expired",
            Self::UntrustedCertificate(_) => "certificate_untrusted",
            Self::KeyNotFetched | Self::KeyUnavailable(_) => "fetch_failed",
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MissingHeader(name) => write!(f, "the header `{name}` is missing"),
            Self::MalformedHeader(name) => write!(f, "the header `{name}` is malformed"),
            Self::RepeatedHeader(name) => write!(f, "the header `{name}` appears more than once"),
            Self::MalformedBody(reason) => write!(f, "the body cannot be verified: {reason}"),
            Self::Mismatch => f.write_str("the signature matches no key"),
            Self::EncodedBody(encoding) => write!(
                f,
                "the signature matches no key; the body has Content-Encoding {encoding} \
                 and was hashed as it arrived"
            ),
            Self::KeyExpired => f.write_str("the signature was made with a key that has expired"),
            Self::TooOld { skew } => {
                write!(f, "the signed time is too old: {} s in the past", skew.as_secs())
            }
            Self::TooNew { skew } => {
                write!(f, "the signed time is too new: {} s in the future", skew.as_secs())
            }
            Self::WrongReceiver(setting) => {
                write!(f, "the request is for another `{setting}` than this receiver's")
            }
            Self::InvalidToken(reason) => write!(f, "the token {reason}"),
            Self::RawDelivery(fix) => write!(f, "the event came without its envelope; {fix}"),
            Self::ForeignKey => {
                f.write_str("the request names a key by a URL or an id that is not the provider's")
            }
            Self::UnknownKey => f.write_str("the provider has no key by the name in the request"),
            Self::CertificateExpired => {
                f.write_str("the signer's certificate has expired, or is not valid yet")
            }
            Self::UntrustedCertificate(reason) => {
                write!(f, "the signer's certificate is not trusted: {reason}")
            }
            Self::KeyNotFetched => {
                f.write_str("a key must be downloaded first; call `Verifier::verify_async`")
            }
            Self::KeyUnavailable(reason) => write!(f, "a key could not be downloaded: {reason}"),
        }
    }
}

impl std::error::Error for Error {}

/// A mistake in the configuration. Its message names the cause and the fix, and never a secret.
#[derive(Clone, PartialEq, Eq)]
pub struct ConfigError(String);

impl ConfigError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

// `main` and `unwrap` print `Debug`, so it has to read as well as `Display`.
impl fmt::Debug for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ConfigError {}
