//! The check of a request that is signed with a vendor's own key.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use super::{
    Checked, Halt, Keys, Pending, Policy, Verified,
    fetch::{Held, Wanted},
    keys::in_force,
};
use crate::{
    Error,
    payload::{Fields, Payload},
    provider::keyed::{Greeted, KeyOrigin, Keyed},
    scheme::{Head, Key, keyed::Statement},
};

/// How far the vendor's clock may be from ours, at both ends of a token's lifetime.
const LEEWAY: Duration = Duration::from_secs(300);

/// One request, read but not yet believed.
pub(crate) struct Hearing<'a, B> {
    policy: &'a Policy,
    keyed: &'a Keyed,
    keys: &'a Keys,
    head: &'a Head<'a>,
    payload: &'a Payload<B>,
    statement: Statement<'a>,
}

impl<'a, B: AsRef<[u8]>> Hearing<'a, B> {
    pub fn open(
        policy: &'a Policy,
        keyed: &'a Keyed,
        keys: &'a Keys,
        head: &'a Head<'a>,
        payload: &'a Payload<B>,
    ) -> Result<Self, Error> {
        let statement = keyed.form.read(head, payload.bytes.as_ref(), &keys.account)?;
        Ok(Self { policy, keyed, keys, head, payload, statement })
    }

    /// Time, identity and shape come first, so that only a plausible request can cause a download.
    pub(super) fn decide(mut self) -> Result<Checked, Halt> {
        self.hold_against_clock()?;
        self.refuse_stranger(self.stated_addressee())?;
        let wanted = self.wanted()?;
        if !self.keys.is_empty() {
            let verified = self.try_given_keys()?;
            return Ok(self.checked(verified));
        }
        let held = self.held(wanted.as_ref())?;
        let meanwhile = self.try_vendors_keys(&held.keys).map(|verified| self.checked(verified));
        let may_be_outdated = match &meanwhile {
            Err(Error::UnknownKey) => true,
            // Where keys have no names, a new one looks like a forgery.
            Err(Error::Mismatch) if self.statement.key_name.is_none() => true,
            _ => held.is_due,
        };
        match wanted.filter(|_| may_be_outdated) {
            Some(wanted) if meanwhile.is_ok() || !self.policy.downloads.lacks(&wanted) => {
                self.hold_body_against_account()?;
                Err(Halt::Pending(Box::new(Pending { wanted, version: held.version, meanwhile })))
            }
            _ => Ok(meanwhile?),
        }
    }

    /// For the diagnosis: whether a key at hand made the signature, whatever else is wrong.
    pub fn is_signed(&self) -> bool {
        let held = self.wanted().and_then(|wanted| self.held(wanted.as_ref())).unwrap_or_default();
        let given = self.keys.iter().map(|(.., key)| key);
        given.chain(self.named(&held.keys)).any(|key| self.statement.is_signed_by(key))
    }

    /// For the diagnosis: what the request has in the place of a setting.
    pub fn offered(&self, setting: &str) -> Option<String> {
        let mut all = self.stated_addressee().chain(self.pinned_addressee());
        all.find(|(name, _)| *name == setting).map(|(_, value)| value.to_owned())
    }

    fn hold_against_clock(&self) -> Result<(), Error> {
        self.policy.hold_against_clock(self.head, self.statement.signed_at)?;
        let Some(lifetime) = &self.statement.lifetime else { return Ok(()) };
        let now = self.head.now();
        let between = |early, late: SystemTime| late.duration_since(early).unwrap_or_default();
        if between(*lifetime.end(), now) > LEEWAY {
            return Err(Error::TooOld { skew: between(*lifetime.start(), now) });
        }
        let skew = between(now, *lifetime.start());
        if skew > LEEWAY { Err(Error::TooNew { skew }) } else { Ok(()) }
    }

    fn stated_addressee(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.statement.addressee.iter().map(|(setting, value)| (*setting, value.as_str()))
    }

    fn pinned_addressee(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.keyed.pins.iter().map(|(setting, source)| {
            (*setting, source.text(self.head.headers(), || self.fields()).unwrap_or_default())
        })
    }

    fn refuse_stranger<'s>(
        &self,
        mut addressee: impl Iterator<Item = (&'static str, &'s str)>,
    ) -> Result<(), Error> {
        let wrong = addressee.find(|(setting, value)| !self.keys.account.allows(setting, value));
        wrong.map_or(Ok(()), |(setting, _)| Err(Error::WrongReceiver(setting)))
    }

    /// Reads the body, so it waits for the signature unless it could spare a download.
    fn hold_body_against_account(&self) -> Result<(), Error> {
        if let Some((path, signed)) = &self.statement.echo
            && self.fields().text(path) != Some(signed)
        {
            return Err(Error::InvalidToken("was issued for another body"));
        }
        match self.refuse_stranger(self.pinned_addressee()) {
            Err(_) if matches!((self.keyed.greeting)(self.fields()), Some(Greeted::Probe)) => {
                Ok(())
            }
            verdict => verdict,
        }
    }

    fn fields(&self) -> Fields<'a> {
        self.payload.fields(&self.policy.provider.0.outline)
    }

    fn wanted(&self) -> Result<Option<Wanted>, Error> {
        let KeyOrigin::Fetched(host) = self.keyed.origin else { return Ok(None) };
        let name = self.statement.key_name.clone();
        // Not the time of arrival, which a slow sender could leave far behind.
        let now = (self.policy.settings.clock)();
        Wanted::new(host, name, self.keys.account.clone(), now).map(Some)
    }

    fn held(&self, wanted: Option<&Wanted>) -> Result<Held, Error> {
        #[cfg(feature = "x509")]
        if let KeyOrigin::Certified(authority) = self.keyed.origin {
            let (chain, account) = (&self.statement.chain, &self.keys.account);
            let certify = || authority.certify(chain, account, self.time_for_keys());
            return self.policy.downloads.remember(authority.fingerprint(chain, account)?, certify);
        }
        Ok(wanted.map(|wanted| self.policy.downloads.held(wanted)).unwrap_or_default())
    }

    /// A chain is judged as of the signing, since a retry may come after its last day.
    fn time_for_keys(&self) -> SystemTime {
        #[cfg(feature = "x509")]
        if let (KeyOrigin::Certified(_), Some(time)) = (self.keyed.origin, self.statement.signed_at)
        {
            return time;
        }
        self.head.now()
    }

    fn try_given_keys(&self) -> Result<Verified, Error> {
        let mut error = Error::Mismatch;
        for (index, secret, key) in self.keys.iter() {
            if self.statement.is_signed_by(key) {
                if in_force(secret, self.head) {
                    return self.accept(key, index, secret.label.clone());
                }
                error = Error::KeyExpired;
            }
        }
        Err(error)
    }

    /// Those that the request may mean.
    fn named<'k>(&self, keys: &'k [Key]) -> impl Iterator<Item = &'k Key> {
        let name = self.statement.key_name.as_deref();
        keys.iter().filter(move |key| key.terms.answer_to(name)).take(self.head.max_signatures())
    }

    fn try_vendors_keys(&self, keys: &[Key]) -> Result<Verified, Error> {
        let mut named = self.named(keys).peekable();
        named.peek().ok_or(Error::UnknownKey)?;
        let key = named.find(|key| self.statement.is_signed_by(key)).ok_or(Error::Mismatch)?;
        if let KeyOrigin::Fetched(host) = self.keyed.origin
            && !(host.is_signer)(&key.terms.subject)
        {
            return Err(Error::UntrustedCertificate("it is in another name than the provider's"));
        }
        self.accept(key, 0, None)
    }

    fn accept(
        &self,
        key: &Key,
        key_index: usize,
        key_label: Option<Arc<str>>,
    ) -> Result<Verified, Error> {
        key.terms.hold_at(self.time_for_keys())?;
        self.hold_body_against_account()?;
        let endorsements = &key.terms.endorsements;
        if let Some(path) = self.keyed.endorsed.filter(|_| !endorsements.is_empty())
            && !endorsements.iter().any(|channel| self.fields().text(path) == Some(channel))
        {
            return Err(Error::InvalidToken("has a key that is not endorsed for this channel"));
        }
        Ok(Verified { key_index, key_label, signed_at: self.statement.signed_at })
    }

    fn checked(&mut self, verified: Verified) -> Checked {
        Checked { verified, unwrapped: self.statement.payload.take() }
    }
}
