//! Reading a body: its format, its envelope, and the value that a handler asks for.

mod dispatch;
mod envelope;
mod fault;
mod format;
pub(crate) mod gzip;
#[cfg(feature = "multipart")]
pub(crate) mod multipart;
mod outline;
pub(crate) mod strict;
mod surrogates;

use std::sync::OnceLock;

use bytes::Bytes;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_path_to_error::{Deserializer as Tracked, Track};

#[cfg(any(feature = "sqlite", feature = "postgres"))]
pub(crate) use self::format::without_bom;
use self::{dispatch::Dispatch, envelope::Envelope};
pub(crate) use self::{
    dispatch::EventType,
    envelope::Fields,
    fault::Fault,
    format::{FORM, Format, Forms, encode_form, form_field, sorted_fields, starts_like_a_form},
    outline::{OTHER_MEMBER, Outline, place_at},
};

/// A body, and its envelope once anybody has asked for a field.
#[derive(Default)]
pub(crate) struct Payload<B = Bytes> {
    pub bytes: B,
    envelope: OnceLock<Box<Envelope>>,
}

impl<B: AsRef<[u8]>> Payload<B> {
    pub fn new(bytes: B) -> Self {
        Self { bytes, envelope: OnceLock::new() }
    }

    /// `outline` must be the same in each call.
    pub fn fields<'a>(&'a self, outline: &'a Outline) -> Fields<'a> {
        let body = self.bytes.as_ref();
        let envelope = self.envelope.get_or_init(|| Envelope::read(body, outline).into());
        Fields { body, outline, envelope }
    }
}

pub(crate) fn parse<T: DeserializeOwned>(
    body: &[u8],
    forms: Forms,
    event_type: EventType,
) -> Result<T, Fault> {
    match Format::of(body, forms) {
        Format::Json(json) => {
            let mut reader = serde_json::Deserializer::from_slice(&json);
            match T::deserialize(Dispatch::new(&mut reader, event_type)) {
                Ok(value) if reader.end().is_ok() => Ok(value),
                _ => parse_json_again(&json, event_type),
            }
        }
        Format::Form(form) => {
            let mut track = Track::new();
            let reader = serde_urlencoded::Deserializer::new(form_urlencoded::parse(&form));
            T::deserialize(Dispatch::new(Tracked::new(reader, &mut track), event_type))
                .map_err(|error| Fault::shape(&track.path(), &error.to_string()))
        }
        Format::Unsupported => Err(Fault::Format),
    }
}

/// Mending surrogates and tracking the path both cost time, so only a failed parse pays for them.
#[cold]
fn parse_json_again<T: DeserializeOwned>(json: &[u8], event_type: EventType) -> Result<T, Fault> {
    // Syntax comes first: a typed parse stops at the first misfit, and calls some misfits syntax.
    serde_json::from_slice::<IgnoredAny>(json).map_err(|error| Fault::syntax(&error))?;
    str::from_utf8(json).map_err(|_| Fault::Syntax("it is not UTF-8".into()))?;

    let json = surrogates::replace_lone(json);
    let mut track = Track::new();
    let mut reader = serde_json::Deserializer::from_slice(&json);
    T::deserialize(Dispatch::new(Tracked::new(&mut reader, &mut track), event_type)).map_err(
        |error| match error.to_string() {
            message if message.starts_with("recursion limit") => Fault::syntax(&error),
            message => Fault::shape(&track.path(), &message),
        },
    )
}
