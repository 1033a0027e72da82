//! Verifies a request that a vendor signed with its private key.

use std::time::SystemTime;

use super::{
    CheckError, KeySet, SuccessfulCheck, Verified, VerifierPolicy,
    fetch::{CachedKeys, KeyRequest},
    policy::KeyFetchNeeded,
};
use crate::{
    Error,
    payload::{Fields, Payload},
    provider::{asymmetric::AsymmetricConfig, event_identity::Source},
    scheme::{
        Head, Key, KeyMetadata,
        asymmetric::{KeyOrigin, UnverifiedMessage},
    },
};

/// Verifies one parsed request against the vendor's public keys.
pub(crate) struct AsymmetricCheck<'a, B> {
    policy: &'a VerifierPolicy,
    config: &'a AsymmetricConfig,
    keys: &'a KeySet,
    head: &'a Head<'a>,
    payload: &'a Payload<B>,
    message: UnverifiedMessage<'a>,
}

impl<'a, B: AsRef<[u8]>> AsymmetricCheck<'a, B> {
    /// Parses the request, without verifying anything.
    pub fn parse(
        policy: &'a VerifierPolicy,
        config: &'a AsymmetricConfig,
        keys: &'a KeySet,
        head: &'a Head<'a>,
        payload: &'a Payload<B>,
    ) -> Result<Self, Error> {
        let message = config.scheme.parse(head, payload.bytes.as_ref(), &keys.settings)?;
        Ok(Self { policy, config, keys, head, payload, message })
    }

    /// Accepts or rejects the request, or reports that a key must be fetched first.
    ///
    /// The time, the audience and the key's id are checked before the signature, so that only a
    /// plausible request can cause a fetch.
    pub(super) fn verify(mut self) -> Result<SuccessfulCheck, CheckError> {
        self.check_times()?;
        self.check_audience(self.claimed_audience())?;
        let request = self.key_request()?;
        if !self.keys.is_empty() {
            let verified = self.verify_with_given_keys()?;
            return Ok(self.output(verified));
        }

        let cached = self.cached_keys(request.as_ref())?;
        let cached_result =
            self.verify_with_vendor_keys(&cached.keys).map(|verified| self.output(verified));
        if cached_result.is_ok()
            && !cached.is_protected
            && let Some(request) = &request
        {
            self.policy.key_resolver.protect(request);
        }
        let cache_may_be_outdated = match &cached_result {
            Err(Error::UnknownKey) => true,
            // If requests do not name their key, a signature by a new key looks like a forgery.
            Err(Error::Mismatch) if self.message.key_id.is_none() => true,
            _ => cached.is_stale,
        };
        if cache_may_be_outdated
            && !self.policy.key_resolver.has_fixed_keys()
            && let Some(request) = request
            && (cached_result.is_ok() || !self.policy.key_resolver.is_known_missing(&request))
        {
            self.check_body(None)?;
            let needed = KeyFetchNeeded {
                request,
                cache_version: cached.version,
                cached_result,
                has_initial_keys: self.policy.key_resolver.has_initial_keys(),
            };
            return Err(CheckError::NeedsKey(Box::new(needed)));
        }
        Ok(cached_result?)
    }

    /// Returns whether a given or cached key made the signature, and ignores every other check.
    /// Only the diagnosis uses this.
    pub fn signature_matches(&self) -> bool {
        let cached = self.key_request().and_then(|request| self.cached_keys(request.as_ref()));
        let cached = cached.unwrap_or_default();
        let given = self.keys.iter().map(|(.., key)| key);
        given.chain(self.candidate_keys(&cached.keys)).any(|key| self.message.is_signed_by(key))
    }

    /// Returns the value in the request that must equal `setting`. Only the diagnosis uses this.
    pub fn audience_value(&self, setting: &str) -> Option<String> {
        let mut all = self.claimed_audience().chain(self.audience_in_fields());
        all.find(|(name, _)| *name == setting).map(|(_, value)| value.to_owned())
    }

    fn check_times(&self) -> Result<(), Error> {
        self.policy.check_timestamp(self.head, self.message.signed_at)?;
        match &self.message.lifetime {
            Some(lifetime) => lifetime.check(self.head),
            None => Ok(()),
        }
    }

    /// Returns the audience that the scheme found while parsing, as pairs of setting and value.
    fn claimed_audience(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.message.audience.iter().map(|(setting, value)| (*setting, value.as_str()))
    }

    /// Returns the audience in the headers and body fields that the preset names.
    fn audience_in_fields(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let sources = &self.config.audience_fields;
        let read = |source: &Source| source.text(self.head.headers(), || self.fields());
        sources.iter().filter_map(move |(setting, source)| {
            if let Some(value) = read(source) {
                return Some((*setting, value));
            }
            let has_other_source =
                sources.iter().any(|(other, source)| other == setting && read(source).is_some());
            if has_other_source { None } else { Some((*setting, "")) }
        })
    }

    fn check_audience<'s>(
        &self,
        audience: impl Iterator<Item = (&'static str, &'s str)>,
    ) -> Result<(), Error> {
        for (setting, value) in audience {
            if !self.keys.settings.allows(setting, value) {
                return Err(Error::WrongReceiver(setting));
            }
        }
        Ok(())
    }

    /// Runs the checks that parse the body. They run after the signature has matched, and earlier
    /// only when they could prevent a fetch. In that case there is no `key` yet.
    fn check_body(&self, key: Option<&KeyMetadata>) -> Result<(), Error> {
        if let Some(body_check) = &self.message.body_check {
            body_check(self.fields(), key)?;
        }
        match self.check_audience(self.audience_in_fields()) {
            // A vendor's test notification names no receiver.
            Err(_) if self.policy.provider.is_test_notification(self.fields()) => Ok(()),
            result => result,
        }
    }

    fn fields(&self) -> Fields<'a> {
        self.payload.fields(&self.policy.provider.0.field_paths)
    }

    /// Returns how to fetch the key that the request names, or `None` if keys are never fetched.
    fn key_request(&self) -> Result<Option<KeyRequest>, Error> {
        let KeyOrigin::Fetched(endpoint) = self.config.key_origin else { return Ok(None) };
        // The clock is read again, because a slow sender's request may have arrived long ago.
        let now = (self.policy.context.clock)();
        let key_id = self.message.key_id.clone();
        KeyRequest::new(endpoint, key_id, self.keys.settings.clone(), now).map(Some)
    }

    /// Returns the vendor's keys that are available without a fetch. For a request that carries a
    /// certificate chain, this verifies the chain unless its key is cached.
    fn cached_keys(&self, request: Option<&KeyRequest>) -> Result<CachedKeys, Error> {
        let resolver = &self.policy.key_resolver;
        #[cfg(feature = "x509")]
        if let KeyOrigin::Certified(anchor) = self.config.key_origin {
            let chain = &self.message.chain;
            let settings = &self.keys.settings;
            return resolver.get_or_insert_with(anchor.cache_key(chain, settings)?, || {
                anchor.verify_chain(chain, settings, self.key_validity_time())
            });
        }
        Ok(request.map(|request| resolver.cached(request)).unwrap_or_default())
    }

    /// Returns the time at which the key must be valid. For a certificate chain this is the signed
    /// time, because a retry may arrive after the certificate has expired.
    fn key_validity_time(&self) -> SystemTime {
        #[cfg(feature = "x509")]
        if let KeyOrigin::Certified(_) = self.config.key_origin
            && let Some(signed_at) = self.message.signed_at
        {
            return signed_at;
        }
        self.head.now()
    }

    fn verify_with_given_keys(&self) -> Result<Verified, Error> {
        let signed_at = self.message.signed_at;
        let (key, verified) = self.keys.find_match(self.head, |key| {
            if self.message.is_signed_by(key) { Ok(signed_at) } else { Err(Error::Mismatch) }
        })?;
        self.check_after_match(key)?;
        Ok(verified)
    }

    fn verify_with_vendor_keys(&self, keys: &[Key]) -> Result<Verified, Error> {
        let mut candidates = self.candidate_keys(keys).peekable();
        if candidates.peek().is_none() {
            return Err(Error::UnknownKey);
        }
        let key = candidates.find(|key| self.message.is_signed_by(key)).ok_or(Error::Mismatch)?;
        if let KeyOrigin::Fetched(endpoint) = self.config.key_origin
            && !(endpoint.is_trusted_name)(&key.metadata.common_name)
        {
            return Err(Error::UntrustedCertificate("it is in another name than the provider's"));
        }
        self.check_after_match(key)?;
        Ok(Verified { key_index: 0, key_label: None, signed_at: self.message.signed_at })
    }

    /// Returns the keys that match the request's key id, up to the limit on signature checks.
    fn candidate_keys<'k>(&self, keys: &'k [Key]) -> impl Iterator<Item = &'k Key> {
        let key_id = self.message.key_id.as_deref();
        let matching = keys.iter().filter(move |key| key.metadata.matches_id(key_id));
        matching.take(self.head.max_signatures())
    }

    /// Runs the checks that remain once `key` is known to have made the signature.
    fn check_after_match(&self, key: &Key) -> Result<(), Error> {
        key.metadata.check_validity(self.key_validity_time())?;
        self.check_body(Some(&key.metadata))
    }

    fn output(&mut self, verified: Verified) -> SuccessfulCheck {
        SuccessfulCheck { verified, signed_payload: self.message.payload.take() }
    }
}
