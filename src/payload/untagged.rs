//! Lets the event's name pick a variant of an enum that also has a `#[serde(untagged)]` variant.
//!
//! Serde never tells the deserializer that such a type is an enum. It copies the input into a
//! buffer, tries to read that as `{"variant": content}`, and then tries the untagged variants. A
//! body never has that form, so without this module every event would end in the untagged variant.
//!
//! The names of the variants are found by deserializing a dummy value first, with an error type
//! that records what serde complains about.

use std::{
    any::type_name,
    cell::Cell,
    fmt, iter,
    mem::{self, Discriminant},
};

use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, Error, Expected, IgnoredAny, MapAccess, Unexpected,
    Visitor,
    value::{BytesDeserializer, MapDeserializer, StrDeserializer, UnitDeserializer},
};

use super::{
    dispatch::{TYPE_IS_ABSENT, select_variant},
    matcher::{Matcher, NamedEvent, ShortName},
};

pub(super) const VARIANT_DOES_NOT_FIT: &str = "the body does not fit the variant for its type; \
    serde names the field only if the enum has no `#[serde(untagged)]` variant";

/// How to present a value to a type that serde buffers.
pub(super) enum UntaggedPlan {
    /// The value is passed on as it is, because no tagged variant is meant for the event.
    Unchanged,
    /// Deserializing fails, because the event should have a type and has none.
    MissingType,
    /// The value is wrapped in a map whose only key is `variant`.
    Tagged { variant: String, is_unit: bool },
}

/// Returns whether `T` is the buffer that serde's derived code uses for untagged variants. The
/// type is private to serde, so it can only be recognized by its name.
pub(super) fn is_serde_buffer<T>() -> bool {
    let name = type_name::<T>();
    (name.starts_with("serde::") || name.starts_with("serde_core::"))
        && name.contains("::content::Content")
}

/// Decides how to present the event to `T`. If an untagged variant would also accept the wrapped
/// value, `catch_all` is set to that variant.
pub(super) fn plan<'de, T: Deserialize<'de>>(
    event: &dyn NamedEvent,
    short_name: ShortName,
    catch_all: &Cell<Option<Discriminant<T>>>,
) -> UntaggedPlan {
    let unknown_tag = MapDeserializer::new(iter::once((b"\0".as_slice(), true)));
    let (accepted, ProbeFindings { variants, has_other, .. }) = probe::<T>(unknown_tag);
    if variants.is_empty() && !has_other {
        return UntaggedPlan::Unchanged;
    }
    catch_all.set(accepted.as_ref().map(mem::discriminant).filter(is_untagged_variant));

    let Some(matcher) = Matcher::new(event) else {
        return if event.may_have_no_type() {
            UntaggedPlan::Unchanged
        } else {
            UntaggedPlan::MissingType
        };
    };
    let variant = match select_variant(matcher, type_name::<T>(), &variants, short_name) {
        Some(variant) => variant,
        // An enum with `#[serde(other)]` does not list its variants, but it accepts any name.
        None if has_other => matcher.event_type,
        None => return UntaggedPlan::Unchanged,
    };
    let (_, ProbeFindings { needs_content, .. }) = probe::<T>(StrDeserializer::new(variant));
    UntaggedPlan::Tagged { variant: variant.to_owned(), is_unit: !needs_content }
}

/// Untagged variants come after the tagged ones, so they never have the first discriminant. A wrapper
/// such as `Box` has no other, and hides which variant it holds.
fn is_untagged_variant<T>(discriminant: &Discriminant<T>) -> bool {
    format!("{discriminant:?}") != format!("{:?}", mem::discriminant(&None::<()>))
}

/// Turns the result into an error unless the tagged variant accepted the value. A known event that
/// does not fit must not pass for an unknown one.
pub(super) fn refuse_catch_all<T, E: Error>(
    result: Result<T, E>,
    catch_all: Option<Discriminant<T>>,
) -> Result<T, E> {
    match result {
        Ok(value) if Some(mem::discriminant(&value)) != catch_all => Ok(value),
        _ => Err(E::custom(VARIANT_DOES_NOT_FIT)),
    }
}

impl UntaggedPlan {
    pub fn present<'de, D: Deserializer<'de>, V: Visitor<'de>>(
        &self,
        value: D,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        match self {
            Self::Unchanged => value.deserialize_any(visitor),
            Self::MissingType => Err(Error::custom(TYPE_IS_ABSENT)),
            Self::Tagged { variant, is_unit } => visitor.visit_map(SingleVariantMap {
                variant,
                is_unit: *is_unit,
                value: Some(value),
            }),
        }
    }
}

/// The map `{variant: value}`.
struct SingleVariantMap<'a, D> {
    variant: &'a str,
    is_unit: bool,
    /// This is `None` once the only entry has been read.
    value: Option<D>,
}

impl<'de, D: Deserializer<'de>> MapAccess<'de> for SingleVariantMap<'_, D> {
    type Error = D::Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, D::Error> {
        if self.value.is_none() {
            return Ok(None);
        }
        // A variant's name may be given as bytes, but a key of a `serde_json::Value` may not. An
        // untagged `Value` therefore refuses this map, even where the enum is inside a `Box`.
        seed.deserialize(BytesDeserializer::new(self.variant.as_bytes())).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, D::Error> {
        let value = self.value.take().ok_or_else(|| Error::custom("the map has only one entry"))?;
        if !self.is_unit {
            return seed.deserialize(value);
        }
        IgnoredAny::deserialize(value)?;
        seed.deserialize(UnitDeserializer::new())
    }
}

/// What serde's errors revealed about a type during a probe.
#[derive(Default)]
struct ProbeFindings {
    /// The names of the tagged variants.
    variants: Vec<&'static str>,
    /// Whether an enum took the unknown name as its `#[serde(other)]` variant.
    has_other: bool,
    /// Whether the variant that was named holds data.
    needs_content: bool,
}

thread_local! {
    /// The findings of the running probe. They cannot travel in the errors, which serde discards.
    static FINDINGS: Cell<ProbeFindings> = Cell::default();
}

/// Deserializes a dummy value. Returns the result if there is one, and what the errors revealed.
fn probe<'de, T: Deserialize<'de>>(
    dummy: impl Deserializer<'de, Error = ProbeError>,
) -> (Option<T>, ProbeFindings) {
    _ = FINDINGS.try_with(Cell::take);
    let accepted = T::deserialize(dummy).ok();
    (accepted, FINDINGS.try_with(Cell::take).unwrap_or_default())
}

/// An error type that adds to [`FINDINGS`] when serde creates it.
#[derive(Debug)]
struct ProbeError;

impl ProbeError {
    fn record(change: impl FnOnce(&mut ProbeFindings)) -> Self {
        _ = FINDINGS.try_with(|cell| {
            let mut findings = cell.take();
            change(&mut findings);
            cell.set(findings);
        });
        Self
    }
}

impl Error for ProbeError {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self
    }

    fn unknown_variant(_: &str, variants: &'static [&'static str]) -> Self {
        Self::record(|findings| findings.variants.extend(variants))
    }

    fn invalid_type(unexpected: Unexpected, expected: &dyn Expected) -> Self {
        match unexpected {
            Unexpected::UnitVariant => Self::record(|findings| findings.needs_content = true),
            Unexpected::Bool(_) if expected.to_string() == "unit" => {
                Self::record(|findings| findings.has_other = true)
            }
            _ => Self,
        }
    }
}

impl fmt::Display for ProbeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the type refused the dummy value")
    }
}

impl std::error::Error for ProbeError {}
