use std::{sync::Arc, time::SystemTime};

use http::{HeaderMap, header::CONTENT_ENCODING, request::Parts};

use super::{Checked, Halt, Hearing, Keys, Verified, fetch::Downloads, keys::in_force};
use crate::{
    Error, Provider,
    payload::{
        Payload,
        gzip::{Inflater, NOT_INFLATABLE, is_gzip},
    },
    provider::definition::{BodyTime, Check, Window},
    scheme::{Entries, Head, Key, Offer, Settings},
};

/// All that decides a verdict but the keys, which may change or depend on a tenant.
#[derive(Clone)]
pub(crate) struct Policy {
    pub provider: Provider,
    pub settings: Settings,
    pub window: Option<Window>,
    pub verify_token: Option<Arc<Key>>,
    /// The settings that a tenant's own are laid over.
    pub entries: Entries,
    pub downloads: Downloads,
}

/// What screening a head found.
#[derive(Default)]
pub(crate) struct Screened<'a> {
    /// Stands in for the clock, so that a slow body does not make a fresh request stale.
    arrived: Option<SystemTime>,
    /// Spares a template reading the head again.
    offer: Option<Offer<'a>>,
}

impl Screened<'_> {
    pub fn detached(&self) -> Screened<'static> {
        Screened { arrived: self.arrived, offer: None }
    }
}

impl Policy {
    pub fn head<'a>(&'a self, parts: &'a Parts) -> Head<'a> {
        Head::new(parts, &self.settings, None)
    }

    /// Both steps, for a body that is already here.
    pub fn verify(
        &self,
        keys: &Keys,
        parts: &Parts,
        payload: &Payload<impl AsRef<[u8]>>,
    ) -> Result<Checked, Halt> {
        // Some checks cover their screening, which then only has to name a failure's cause.
        let screened = match self.provider.0.check {
            Check::Template(_) | Check::Keyed(_) => Screened::default(),
            _ => self.screen(parts)?,
        };
        let verdict = self.check(&screened, keys, parts, payload);
        verdict.map_err(|halt| self.screen(parts).err().map_or(halt, Halt::Refused))
    }

    /// Refuses what the head rules out: a missing or malformed signature, or a stale time.
    #[inline]
    pub fn screen<'a>(&'a self, parts: &'a Parts) -> Result<Screened<'a>, Error> {
        let head = self.head(parts);
        let (claimed, offer) = match self.provider.template() {
            Some(template) => {
                Offer::screen(template, &head).map(|offer| (offer.time, Some(offer)))?
            }
            None => (self.provider.scheme().screen(&head)?, None),
        };
        self.hold_against_clock(&head, claimed)?;
        Ok(Screened { arrived: head.now_if_read(), offer })
    }

    /// Finds the key that signed the request.
    pub fn check(
        &self,
        screened: &Screened,
        keys: &Keys,
        parts: &Parts,
        payload: &Payload<impl AsRef<[u8]>>,
    ) -> Result<Checked, Halt> {
        let head = Head::new(parts, &self.settings, screened.arrived);
        if let Some(keyed) = self.provider.keyed() {
            return Hearing::open(self, keyed, keys, &head, payload)?.decide();
        }
        let mut matched_expired_key = false;
        for (key_index, secret, key) in keys.iter() {
            let verdict = match &screened.offer {
                Some(offer) => offer.verify(&head, payload.bytes.as_ref(), key),
                None => self.provider.scheme().verify(&head, payload.bytes.as_ref(), key),
            };
            match verdict {
                Ok(signed_at) if in_force(secret, &head) => {
                    let signed_at = signed_at.or(self.time_in(payload)?);
                    self.hold_against_clock(&head, signed_at)?;
                    let verified =
                        Verified { key_index, key_label: secret.label.clone(), signed_at };
                    return Ok(Checked { verified, unwrapped: None });
                }
                Ok(_) => matched_expired_key = true,
                Err(Error::Mismatch) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Err(Halt::Refused(match self.provider.0.signing.inflater {
            _ if matched_expired_key => Error::KeyExpired,
            Some(_) => Error::Mismatch,
            None => mismatch(head.headers()),
        }))
    }

    /// The signed bytes, if the provider compressed them into `body`.
    pub fn inflate(&self, body: &[u8], limit: usize) -> Result<Option<Vec<u8>>, Error> {
        let inflater = self.provider.0.signing.inflater.filter(|_| is_gzip(body));
        let whole = |inflater: Inflater| inflater.whole(body, limit);
        inflater.map(|i| whole(i).ok_or(Error::MalformedBody(NOT_INFLATABLE))).transpose()
    }

    fn time_in(&self, payload: &Payload<impl AsRef<[u8]>>) -> Result<Option<SystemTime>, Error> {
        let Some(time) = &self.provider.0.signing.body_time else { return Ok(None) };
        let (path, unit) = time.field();
        match (payload.fields(&self.provider.0.outline).text(path), time) {
            (None, BodyTime::Optional(..)) => Ok(None),
            (text, _) => text
                .and_then(|text| unit.parse(text.as_bytes()))
                .map(Some)
                .ok_or(Error::MalformedBody("the field for its time is missing or invalid")),
        }
    }

    pub(super) fn hold_against_clock(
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

/// Names a content encoding, the likely cause, in our words rather than the sender's.
fn mismatch(headers: &HeaderMap) -> Error {
    let Some(sent) = headers.get(CONTENT_ENCODING) else { return Error::Mismatch };
    ["gzip", "deflate", "br", "zstd"]
        .into_iter()
        .find(|name| sent.as_bytes().eq_ignore_ascii_case(name.as_bytes()))
        .map_or(Error::Mismatch, Error::EncodedBody)
}
