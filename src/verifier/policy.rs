//! Decides whether a request is accepted: first by its headers, and then by its signature and time.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use http::{HeaderMap, header::CONTENT_ENCODING, request::Parts};
use tokio::runtime::Handle;

use super::{
    AsymmetricCheck, KeySet, Verified,
    fetch::{KeyRequest, KeyResolver},
};
use crate::{
    Error, Provider,
    payload::Payload,
    provider::{
        definition::{BodyTime, SchemeKind, Window},
        scheme_ref::SchemeRef,
    },
    scheme::{Head, Key, ParsedSignatures, RawSettings, VerifyContext, asymmetric::LazyPayload},
};

/// A request that has verified with a stale cached key waits at most this long for the refresh.
const MAX_WAIT_FOR_REFRESH: Duration = Duration::from_secs(1);

/// A verifier's configuration without its keys, which can be replaced or can depend on the tenant.
#[derive(Clone)]
pub(crate) struct VerifierPolicy {
    pub provider: Provider,
    pub context: VerifyContext,
    pub window: Option<Window>,
    pub verify_token: Option<Arc<VerifyToken>>,
    /// A tenant's own settings override these.
    pub settings: RawSettings,
    pub key_resolver: KeyResolver,
}

/// The token that the user chose for a provider's handshake.
pub(crate) struct VerifyToken {
    pub(super) key: Key,
    pub(super) expires_at: Option<SystemTime>,
}

/// What [`VerifierPolicy::screen`] found in a request's headers, kept for [`VerifierPolicy::check`].
#[derive(Default)]
pub(crate) struct ParsedHeaders<'a> {
    /// The timestamp is compared with this time, so that a slow upload does not make it too old.
    arrived_at: Option<SystemTime>,
    /// With these, a `HeaderScheme` does not have to parse the headers again.
    signatures: Option<ParsedSignatures<'a>>,
}

impl ParsedHeaders<'_> {
    /// Returns a copy that borrows nothing, and so can move to another thread.
    pub fn detached(&self) -> ParsedHeaders<'static> {
        ParsedHeaders { arrived_at: self.arrived_at, signatures: None }
    }
}

/// The result of a successful check.
pub(crate) struct SuccessfulCheck {
    pub verified: Verified,
    /// Handlers get this in place of the body, if the body wraps or compresses what was signed.
    pub signed_payload: Option<LazyPayload>,
}

/// Why a check did not accept a request.
pub(crate) enum CheckError {
    Rejected(Error),
    NeedsKey(Box<KeyFetchNeeded>),
}

/// The state of a check whose result could change if the vendor's keys were fetched.
pub(crate) struct KeyFetchNeeded {
    pub(super) request: KeyRequest,
    /// The version of the cached keys that the check used.
    pub(super) cache_version: u64,
    /// The result that those cached keys gave.
    pub(super) cached_result: Result<SuccessfulCheck, Error>,
    /// Whether the preset has a built-in key.
    pub(super) has_initial_keys: bool,
}

impl From<Error> for CheckError {
    fn from(error: Error) -> Self {
        Self::Rejected(error)
    }
}

impl CheckError {
    /// Returns the final result for a caller that cannot wait for a fetch.
    pub fn without_fetch(self) -> Result<SuccessfulCheck, Error> {
        match self {
            Self::Rejected(error) => Err(error),
            // A preset with a built-in key must work for callers that never fetch.
            Self::NeedsKey(needed) if needed.has_initial_keys => needed.cached_result,
            Self::NeedsKey(needed) => needed.cached_result.map_err(|error| match error {
                Error::UnknownKey | Error::Mismatch => Error::KeyNotFetched,
                error => error,
            }),
        }
    }
}

impl VerifierPolicy {
    pub fn head<'a>(&'a self, parts: &'a Parts) -> Head<'a> {
        Head::new(parts, &self.context, None)
    }

    pub fn accepts_verify_token(&self, received: &str) -> bool {
        self.verify_token.as_ref().is_some_and(|token| {
            token.key.verify_token(received.as_bytes()).is_ok()
                && token.expires_at.is_none_or(|end| (self.context.clock)() < end)
        })
    }

    /// Runs [`screen`](Self::screen) and [`check`](Self::check) on a body that is already buffered.
    pub fn verify(
        &self,
        keys: &KeySet,
        parts: &Parts,
        payload: &Payload<impl AsRef<[u8]>>,
    ) -> Result<SuccessfulCheck, CheckError> {
        let parsed = match self.provider.0.scheme {
            // These schemes parse the headers while verifying, so `screen` runs only on failure,
            // for a better error.
            SchemeKind::Header(_) | SchemeKind::Asymmetric(_) => ParsedHeaders::default(),
            _ => self.screen(parts)?,
        };
        let result = self.check(&parsed, keys, parts, payload);
        result.map_err(|error| self.screen(parts).err().map_or(error, CheckError::Rejected))
    }

    /// Rejects a request by its headers alone, if its signature is missing or malformed, or if its
    /// timestamp is outside the window.
    #[inline]
    pub fn screen<'a>(&'a self, parts: &'a Parts) -> Result<ParsedHeaders<'a>, Error> {
        let head = self.head(parts);
        let mut signatures = None;
        let claimed_time = match self.provider.header_scheme() {
            Some(scheme) => signatures.insert(ParsedSignatures::screen(scheme, &head)?).time,
            None => self.provider.scheme().screen(&head)?,
        };
        self.check_timestamp(&head, claimed_time)?;
        Ok(ParsedHeaders { arrived_at: head.now_if_read(), signatures })
    }

    /// Finds the key that signed the request, and checks the signed time.
    pub fn check(
        &self,
        parsed: &ParsedHeaders,
        keys: &KeySet,
        parts: &Parts,
        payload: &Payload<impl AsRef<[u8]>>,
    ) -> Result<SuccessfulCheck, CheckError> {
        let head = Head::new(parts, &self.context, parsed.arrived_at);
        let scheme = match self.provider.scheme() {
            SchemeRef::PerKey(scheme) => scheme,
            SchemeRef::Asymmetric(config) => {
                return AsymmetricCheck::parse(self, config, keys, &head, payload)?.verify();
            }
        };
        let body = payload.bytes.as_ref();
        let found = keys.find_match(&head, |key| match &parsed.signatures {
            Some(signatures) => signatures.verify(&head, body, key),
            None => scheme.verify(&head, body, key),
        });
        let mut verified = match found {
            Ok((_, verified)) => verified,
            Err(Error::Mismatch) => self.check_after_mismatch(keys, &head, body)?,
            Err(error) => return Err(error.into()),
        };
        if let Some(body_time) = &self.provider.0.signing.body_time {
            verified.signed_at = verified.signed_at.or(self.time_in_body(body_time, payload)?);
        }
        self.check_timestamp(&head, verified.signed_at)?;
        Ok(SuccessfulCheck { verified, signed_payload: None })
    }

    /// Accepts a batch whose items match different keys, and otherwise explains the mismatch.
    #[cold]
    fn check_after_mismatch(
        &self,
        keys: &KeySet,
        head: &Head,
        body: &[u8],
    ) -> Result<Verified, Error> {
        let result = match self.provider.in_body() {
            Some(scheme) => keys.match_each_item(scheme, head, body),
            None => Err(Error::Mismatch),
        };
        match result {
            Err(Error::Mismatch) if self.provider.0.signing.inflater.is_none() => {
                Err(explain_mismatch(head.headers()))
            }
            result => result,
        }
    }

    /// Fetches the key that a check needed, then awaits `recheck` and returns the final result.
    ///
    /// `recheck` must repeat that check. The outer error is that of `recheck`, if it could not run.
    pub async fn fetch_and_recheck<E>(
        &self,
        needed: &KeyFetchNeeded,
        recheck: impl Future<Output = Result<Result<SuccessfulCheck, CheckError>, E>>,
    ) -> Result<Result<SuccessfulCheck, Error>, E> {
        let fetch_result = self.fetch_key(needed).await;
        // If the fetch failed, the request may be genuine, so that error replaces a rejection.
        Ok(match recheck.await? {
            Ok(output) => Ok(output),
            Err(CheckError::Rejected(error)) => fetch_result.and(Err(error)),
            Err(CheckError::NeedsKey(needed)) => needed.cached_result.or_else(|error| {
                fetch_result?;
                self.key_resolver.mark_missing(&needed.request);
                Err(error)
            }),
        })
    }

    async fn fetch_key(&self, needed: &KeyFetchNeeded) -> Result<(), Error> {
        let fetch = self.key_resolver.fetch(&needed.request, needed.cache_version);
        // Outside a tokio runtime a timer would panic, and the fetch fails at once anyway.
        if needed.cached_result.is_err() || Handle::try_current().is_err() {
            return fetch.await;
        }
        tokio::time::timeout(MAX_WAIT_FOR_REFRESH, fetch).await.unwrap_or(Ok(()))
    }

    /// Returns the signed time of a provider that keeps it in a field of the body.
    fn time_in_body(
        &self,
        body_time: &BodyTime,
        payload: &Payload<impl AsRef<[u8]>>,
    ) -> Result<Option<SystemTime>, Error> {
        let (path, unit) = body_time.field();
        let text = payload.fields(&self.provider.0.field_paths).text(path);
        if text.is_none() && matches!(body_time, BodyTime::Optional(..)) {
            return Ok(None);
        }
        match text.and_then(|text| unit.parse(text.as_bytes())) {
            Some(time) => Ok(Some(time)),
            None => Err(Error::MalformedBody("the field for its time is missing or invalid")),
        }
    }

    /// Fails if the signed time is further from the clock than the window allows.
    #[inline]
    pub(super) fn check_timestamp(
        &self,
        head: &Head,
        signed_at: Option<SystemTime>,
    ) -> Result<(), Error> {
        let (Some(signed_at), Some(window)) = (signed_at, &self.window) else { return Ok(()) };
        match head.now().duration_since(signed_at).map_err(|early| early.duration()) {
            Ok(age) if window.late_retries.iter().any(|ages| ages.contains(&age.as_secs())) => {
                Ok(())
            }
            Ok(skew) if skew > window.tolerance => Err(Error::TooOld { skew }),
            Err(skew) if skew > window.tolerance => Err(Error::TooNew { skew }),
            _ => Ok(()),
        }
    }
}

/// Returns the error for a signature that matches no key. If the body is compressed, which is the
/// likely cause, the error names the encoding. The name comes from a fixed list, because an error
/// must not hold text from the request.
fn explain_mismatch(headers: &HeaderMap) -> Error {
    let Some(sent) = headers.get(CONTENT_ENCODING) else { return Error::Mismatch };
    ["gzip", "deflate", "br", "zstd"]
        .into_iter()
        .find(|name| sent.as_bytes().eq_ignore_ascii_case(name.as_bytes()))
        .map_or(Error::Mismatch, Error::EncodedBody)
}
