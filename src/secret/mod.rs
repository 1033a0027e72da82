//! The [`Secret`] type, and checks for common mistakes in copying a secret.

mod assignment;
mod deserialize;
mod file;

use std::{env, fmt, path::Path, sync::Arc, time::SystemTime};

use zeroize::Zeroizing;

pub(crate) use self::assignment::{ASSIGNMENT, has_assignment};
use crate::{ConfigError, redact::REDACTED};

/// A signing secret, or a provider's public key. It is redacted in `Debug` and zeroized on drop.
///
/// Strings convert into it, so most programs name this type only to set a label or an expiry:
///
/// ```
/// use axum_webhooks::{Provider, Secret, Verifier};
/// use std::time::{Duration, SystemTime};
///
/// let tomorrow = SystemTime::now() + Duration::from_secs(24 * 3600);
/// let verifier = Verifier::builder(Provider::stripe())
///     .secret(Secret::from("whsec_new").label("current"))
///     .secret(Secret::from("whsec_old").label("previous").expires_at(tomorrow))
///     .build()?;
/// # Ok::<(), axum_webhooks::ConfigError>(())
/// ```
///
/// Pass the text exactly as the provider shows it. The provider's definition decides whether it is
/// decoded. Building a verifier fails on text that is blank, quoted, surrounded by white space, or
/// a line of a `.env` file. A key in PEM may have quotes or white space around it, and a WooCommerce
/// secret may have spaces or backticks.
///
/// Building also fails on these:
///
/// - several lines, an invisible character, or text that is not in the provider's encoding;
/// - a key of zeros, which HMAC treats as empty;
/// - a password without its `user:`, where the sender uses Basic authentication;
/// - a Stripe API key or a Slack token in place of the signing secret;
/// - a private key in place of a public one, or a `whpk_` public key where it would serve as a
///   shared secret.
///
/// It can be deserialized from a string, but it cannot be serialized:
///
/// ```compile_fail
/// serde_json::to_string(&axum_webhooks::Secret::from("whsec_example"));
/// ```
#[derive(Clone)]
#[doc(alias = "signing_key")]
pub struct Secret {
    pub(crate) value: Value,
    pub(crate) label: Option<Arc<str>>,
    pub(crate) expires_at: Option<SystemTime>,
    /// The variable or file that the secret was read from. Start-up errors name it.
    origin: Option<Box<str>>,
}

/// The content of a secret.
#[derive(Clone)]
pub(crate) enum Value {
    /// Text that the provider's key format may still decode.
    Text(Zeroizing<String>),
    /// Bytes that are used as the key unchanged.
    Exact(Zeroizing<Vec<u8>>),
}

impl Secret {
    /// Uses exactly these bytes as the key: nothing is trimmed, stripped or decoded.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Self {
        Self::new(Value::Exact(Zeroizing::new(bytes.into())), None)
    }

    /// Reads an environment variable.
    pub fn from_env(name: &str) -> Result<Self, ConfigError> {
        let origin = format!("the environment variable {}", name.escape_debug());
        match env::var(name) {
            Ok(text) => Ok(Self::new(Value::Text(Zeroizing::new(text)), Some(origin))),
            // The argument may be the secret itself, given here by mistake.
            Err(env::VarError::NotPresent) if !looks_like_a_variable(name) => {
                Err(ConfigError::new(
                    "no environment variable has that name; give its name without `$`, not its value",
                ))
            }
            Err(env::VarError::NotPresent) => {
                Err(ConfigError::new(format!("{origin} is not set; set it to the signing secret")))
            }
            Err(env::VarError::NotUnicode(_)) => Err(ConfigError::new(format!(
                "{origin} is not UTF-8; give a binary key to `Secret::from_bytes`"
            ))),
        }
    }

    /// Reads a UTF-8 or UTF-16 file, without its byte-order mark and final line endings.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let origin = format!("the file {:?}", path.as_ref());
        match file::read(path.as_ref()) {
            Ok(text) => Ok(Self::new(Value::Text(text), Some(origin))),
            Err(cause) => {
                Err(ConfigError::new(format!("cannot read a secret from {origin}: {cause}")))
            }
        }
    }

    /// Names the secret. [`Delivery::key_label`](crate::Delivery::key_label) reports it on a match.
    #[must_use]
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = Some(label.into().into());
        self
    }

    /// Stops accepting the secret once the verifier's clock reaches `time`.
    #[must_use]
    #[doc(alias = "rotation")]
    pub fn expires_at(mut self, time: SystemTime) -> Self {
        self.expires_at = Some(time);
        self
    }

    fn new(value: Value, origin: Option<String>) -> Self {
        Self { value, label: None, expires_at: None, origin: origin.map(Into::into) }
    }

    /// Rejects the pasting mistakes that a verifier rejects, for a secret that is used as it is.
    #[cfg(all(feature = "inbox-page", any(feature = "sqlite", feature = "postgres")))]
    pub(crate) fn check_pasting(&self) -> Result<(), ConfigError> {
        let Value::Text(text) = &self.value else { return Ok(()) };
        let fault = if has_assignment(text) { Some(ASSIGNMENT) } else { pasting_fault(text) };
        fault.map_or(Ok(()), |fault| Err(self.error(fault)))
    }

    /// Returns an error that names this secret and continues with `problem`, such as "is empty".
    pub(crate) fn error(&self, problem: &str) -> ConfigError {
        ConfigError::new(match (&self.origin, &self.label) {
            (Some(origin), _) => format!("the secret in {origin} {problem}"),
            (None, Some(label)) => format!("the secret labelled {label:?} {problem}"),
            (None, None) => format!("the secret {problem}"),
        })
    }
}

fn looks_like_a_variable(name: &str) -> bool {
    name.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_'))
        && (name.len() < 16 || name.contains('_'))
}

/// Describes a copy-and-paste mistake in `text`, if it has one.
pub(crate) fn pasting_fault(text: &str) -> Option<&'static str> {
    const QUOTES: [char; 7] = ['"', '\'', '`', '\u{2018}', '\u{2019}', '\u{201c}', '\u{201d}'];
    let invisible = |c: char| c.is_control() || matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}');

    if text.trim().is_empty() {
        Some("is empty or blank; copy it from the provider's dashboard")
    } else if text.trim() != text {
        Some(
            "has white space or a line ending around it; remove that, or use \
             `Secret::from_bytes` if it is part of the key",
        )
    } else if text.starts_with(QUOTES) && text.ends_with(QUOTES) {
        Some("is in quotes; remove them, or use `Secret::from_bytes` if they are part of the key")
    } else if text.contains(invisible) {
        Some("has several lines or an invisible character; give the secret alone, on one line")
    } else {
        None
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self::new(Value::Text(Zeroizing::new(text)), None)
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<&String> for Secret {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Secret")
            .field("value", &format_args!("{REDACTED}"))
            .field("label", &self.label)
            .field("expires_at", &self.expires_at)
            .finish()
    }
}
