//! The result of verification, which the layer passes to extractors as a request extension.

use std::{
    borrow::Cow,
    sync::{Arc, OnceLock},
    time::SystemTime,
};

use axum::{
    body::Body,
    extract::{DefaultBodyLimit, Request},
};
use http::{
    HeaderMap, HeaderValue,
    header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, TRANSFER_ENCODING},
    request::Parts,
};
use serde_json::value::RawValue;

use crate::{
    Provider, Verified,
    payload::{FieldPaths, Fields, Payload, matcher::NamedEvent, without_bom, without_parts},
    provider::{event_identity::Source, reply::ResponseUse},
    redact::{REDACTED, redact_secrets},
    verifier::SuccessfulCheck,
};

/// A verified body and what is known about it. The headers stay on the request.
pub(crate) struct VerifiedRequest {
    pub payload: Payload,
    pub provider: Provider,
    /// Which key matched, and the signed timestamp.
    pub signature: Verified,
    pub tenant: Option<Arc<str>>,
    pub inbox_attempt: Option<InboxAttempt>,
    /// For an item of a split batch, this is what [`legacy`](Self::legacy) returns.
    pub legacy_item: Option<Arc<Self>>,
    pub received_at: SystemTime,
    /// The key under which a de-duplication store or an inbox knows the event.
    pub key: OnceLock<[u8; 32]>,
    event_type: LazyEventField,
    event_id: LazyEventField,
    action: OnceLock<Option<Box<str>>>,
    subject: OnceLock<Option<Box<str>>>,
}

/// The inbox id and the attempt number of an event that a worker dispatched.
#[derive(Clone, Copy)]
pub(crate) struct InboxAttempt {
    pub id: u64,
    pub attempt: u32,
}

/// An event's type or id, and whether the signature covers it.
#[derive(Clone, Copy)]
pub(crate) struct EventField<'a> {
    pub text: Option<&'a str>,
    pub is_signed: bool,
}

impl VerifiedRequest {
    /// Builds the result of a successful check. If the body wraps or compresses the signed payload,
    /// the payload replaces it and `headers` are updated to match.
    #[inline]
    pub fn from_check(
        provider: Provider,
        checked: SuccessfulCheck,
        tenant: Option<Arc<str>>,
        headers: &mut HeaderMap,
        mut payload: Payload,
    ) -> Arc<Self> {
        if let Some(bytes) = checked.signed_payload.map(|extract| extract()) {
            headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
            headers.insert(CONTENT_LENGTH, bytes.len().into());
            headers.remove(TRANSFER_ENCODING);
            headers.remove(CONTENT_ENCODING);
            payload = Payload::new(bytes);
        }
        Self::new(provider, checked.verified, tenant, headers, payload)
    }

    pub fn new(
        provider: Provider,
        signature: Verified,
        tenant: Option<Arc<str>>,
        headers: &HeaderMap,
        payload: Payload,
    ) -> Arc<Self> {
        let event_type = LazyEventField::new(&provider.0.identity.kind, &provider, headers);
        let event_id = LazyEventField::new(&provider.0.identity.id, &provider, headers);
        Arc::new(Self::from_parts(provider, signature, tenant, [event_type, event_id], payload))
    }

    /// Builds a request that was verified earlier, and whose event type and id are already known.
    #[cfg(any(feature = "sqlite", feature = "postgres"))]
    pub fn with_event_fields(
        provider: Provider,
        signature: Verified,
        tenant: Option<Arc<str>>,
        type_and_id: [EventField; 2],
        payload: Payload,
    ) -> Self {
        let type_and_id = type_and_id.map(|field| LazyEventField {
            header: None,
            in_body: field.text.map(|text| (text.into(), field.is_signed)).into(),
        });
        Self::from_parts(provider, signature, tenant, type_and_id, payload)
    }

    #[inline]
    fn from_parts(
        provider: Provider,
        signature: Verified,
        tenant: Option<Arc<str>>,
        [event_type, event_id]: [LazyEventField; 2],
        payload: Payload,
    ) -> Self {
        Self {
            payload,
            provider,
            signature,
            tenant,
            inbox_attempt: None,
            legacy_item: None,
            received_at: SystemTime::now(),
            key: OnceLock::new(),
            event_type,
            event_id,
            action: OnceLock::new(),
            subject: OnceLock::new(),
        }
    }

    /// Builds the request for a handler. `body_limit` replaces axum's own limit, which could
    /// otherwise refuse a body that was verified.
    #[inline]
    pub fn into_request(self: Arc<Self>, parts: Parts, body_limit: usize) -> Request {
        let mut request = Request::from_parts(parts, Body::from(self.payload.bytes.clone()));
        request.extensions_mut().insert(self);
        DefaultBodyLimit::max(body_limit).apply(&mut request);
        request
    }

    pub fn event_type(&self) -> EventField<'_> {
        self.event_type.find(&self.provider.0.identity.kind, self)
    }

    pub fn event_id(&self) -> EventField<'_> {
        self.event_id.find(&self.provider.0.identity.id, self)
    }

    /// Returns the event's subject. If this is called first, its pass over the body also reads the
    /// type and the id.
    pub fn subject(&self) -> Option<&str> {
        self.subject.get_or_init(|| self.find_subject().map(Box::from)).as_deref()
    }

    fn find_subject(&self) -> Option<String> {
        let rule = &self.provider.0.subject;
        if !self.provider.has_subject() {
            None
        } else if rule.is_per_item {
            rule.find_in_items(self.batch_items()?)
        } else {
            let find = |fields: Fields| rule.find(self.event_type().text, fields);
            self.payload.with_more_fields(&rule.paths, find)
        }
    }

    /// Replaces the subject with the one that an inbox stored.
    #[cfg(any(feature = "sqlite", feature = "postgres"))]
    pub fn set_subject(&mut self, subject: Option<&str>) {
        self.subject = subject.map(Box::from).into();
    }

    /// Returns the shop or account in which the subject is unique, or an empty text if there is none.
    #[cfg(any(feature = "sqlite", feature = "postgres"))]
    pub fn subject_scope(&self, headers: &HeaderMap) -> String {
        let mut sources = self.provider.0.subject.scope.iter();
        let scope = sources.find_map(|source| source.text(headers, || self.fields()));
        scope.unwrap_or_default().to_owned()
    }

    /// Returns the body fields that the provider's definition names.
    pub fn fields(&self) -> Fields<'_> {
        self.payload.fields(&self.provider.0.field_paths)
    }

    /// Returns the text at `path`. If the provider's definition does not name the path, this takes
    /// another pass over the body.
    pub fn text(&self, path: &str) -> Option<Cow<'_, str>> {
        if self.provider.0.field_paths.contains(path) {
            return self.fields().text(path).map(Cow::from);
        }
        let mut paths = self.provider.0.field_paths.clone();
        paths.add(path);
        let payload = Payload::new(&self.payload.bytes);
        payload.fields(&paths).text(path).map(|text| text.to_owned().into())
    }

    /// Removes the body's tokens and signatures from a text that may quote the body.
    pub fn redact_credentials(&self, text: &str) -> String {
        let Some(scheme) = self.provider.in_body() else { return text.to_owned() };
        let Some(credentials) = scheme.credentials_in(&self.payload.bytes) else {
            return REDACTED.to_owned();
        };
        String::from_utf8_lossy(&redact_secrets(text.as_bytes(), &credentials, text.len())).into()
    }

    /// Returns whether the body is a batch with no events in it, as some providers send to test an
    /// endpoint.
    pub fn is_empty_batch(&self) -> bool {
        self.batch_items().is_some_and(|array| serde_json::from_slice::<[(); 0]>(array).is_ok())
    }

    /// Returns the JSON that is where the provider puts a batch's array.
    pub fn batch_items(&self) -> Option<&[u8]> {
        match &*self.provider.0.identity.batch.as_ref()?.items {
            "" => Some(without_bom(&self.payload.bytes)),
            path => self.fields().json(path),
        }
    }

    /// Returns the body without the values that may differ between copies of its event.
    pub fn stable_body(&self) -> Cow<'_, [u8]> {
        let identity = &self.provider.0.identity;
        let in_body = identity.volatile.iter().filter_map(|path| self.fields().json(path));
        let mut values: Vec<_> = in_body.collect();
        if let Some(batch) = &identity.batch
            && !batch.volatile.is_empty()
            && let Some(array) = self.batch_items()
        {
            let paths = FieldPaths::from_iter(batch.volatile.iter().copied());
            for item in serde_json::from_slice::<Vec<&RawValue>>(array).unwrap_or_default() {
                let item = Payload::new(item.get().as_bytes());
                let spans = batch.volatile.iter().filter_map(|path| item.fields(&paths).span(path));
                values.extend(spans.filter_map(|span| item.bytes.get(span)));
            }
        }
        without_parts(&self.payload.bytes, values)
    }

    /// Returns this request as released versions identified it, if its preset has changed since.
    pub fn legacy(&self, headers: &HeaderMap) -> Option<Arc<Self>> {
        let provider = self.provider.0.legacy.clone()?;
        if let Some(item) = &self.legacy_item {
            return Some(item.clone());
        }
        // The clone keeps the fields that were already read.
        let payload = self.payload.clone();
        Some(Self::new(provider, self.signature.clone(), self.tenant.clone(), headers, payload))
    }

    /// Returns whether the sender needs the handler's own response to this event, and not only an
    /// acknowledgement.
    pub fn needs_answer(&self) -> bool {
        match self.provider.0.reply.response_use {
            ResponseUse::Ignored | ResponseUse::Optional => false,
            ResponseUse::NeededFor(is_needed) => is_needed(self.fields()),
            ResponseUse::Needed => true,
        }
    }
}

impl NamedEvent for VerifiedRequest {
    fn provider_name(&self) -> &str {
        self.provider.name()
    }

    fn type_name(&self) -> Option<&str> {
        self.event_type().text
    }

    fn may_have_no_type(&self) -> bool {
        let identity = &self.provider.0.identity;
        identity.has_untyped_events || identity.kind.is_empty() || identity.batch.is_some()
    }

    fn sender_omits_some_types(&self) -> bool {
        self.provider.0.identity.has_untyped_events
    }

    fn is_type_forged(&self) -> bool {
        // No provider that sends its type in a header and also has actions puts a dot in the type.
        let identity = &self.provider.0.identity;
        if identity.action.is_none() || !matches!(identity.kind.first(), Some(Source::Header(_))) {
            return false;
        }
        let dotted = self.type_name().and_then(|name| name.split_once('.'));
        dotted.is_some_and(|(_, claimed_action)| Some(claimed_action) != self.action())
    }

    fn action(&self) -> Option<&str> {
        match self.provider.0.identity.action.as_ref()? {
            Source::Field(path) => self.fields().text(path),
            source => {
                let find = || source.in_body(|| self.fields()).map(Box::from);
                self.action.get_or_init(find).as_deref()
            }
        }
    }

    fn action_if_read(&self) -> Option<&str> {
        if self.payload.has_read_fields() { self.action() } else { None }
    }

    fn field(&self, path: &str) -> Option<Cow<'_, str>> {
        self.text(path)
    }
}

/// An event's type or id, which is read from the body only when it is first needed.
struct LazyEventField {
    /// The first header source that was present: its index among the sources, its value, and whether
    /// it is signed. It is read immediately, because a middleware may change the headers later.
    header: Option<(usize, HeaderValue, bool)>,
    /// The value found in the body, and whether it is signed.
    in_body: OnceLock<Option<(Box<str>, bool)>>,
}

impl LazyEventField {
    #[inline]
    fn new(sources: &[Source], provider: &Provider, headers: &HeaderMap) -> Self {
        let header = sources.iter().enumerate().find_map(|(position, source)| {
            let (name, value) = source.in_headers(headers)?;
            Some((position, value.clone(), provider.scheme().signs_header(headers, name)))
        });
        Self { header, in_body: OnceLock::new() }
    }

    /// Returns the value of the first source that has one.
    fn find<'a>(&'a self, sources: &[Source], verified: &VerifiedRequest) -> EventField<'a> {
        let before = self.header.as_ref().map_or(sources.len(), |(position, ..)| *position);
        let mut earlier = sources.iter().take(before);
        let search = || {
            earlier.find_map(|source| {
                Some((
                    source.in_body(|| verified.fields())?.into(),
                    verified.provider.signs(source),
                ))
            })
        };
        match (self.in_body.get_or_init(search), &self.header) {
            (Some((text, is_signed)), _) => EventField { text: Some(text), is_signed: *is_signed },
            (None, Some((_, value, is_signed))) => {
                EventField { text: str::from_utf8(value.as_bytes()).ok(), is_signed: *is_signed }
            }
            (None, None) => EventField { text: None, is_signed: false },
        }
    }
}
