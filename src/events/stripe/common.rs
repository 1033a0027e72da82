//! The types that many of Stripe's objects share.

use std::{collections::BTreeMap, fmt, ops::Deref};

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{DeserializeOwned, Error, MapAccess, Unexpected},
};
use serde_json::Value;

use crate::events::{null_as_default, object::Field, without_nulls};

/// The keys and values that you attached to an object.
pub type Metadata = BTreeMap<String, String>;

/// A reference to another object, which Stripe sends as an id or as the whole object.
///
/// It displays as the id and dereferences to it, so `invoice.customer.as_deref()` is an
/// `Option<&str>`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Expandable {
    id: String,
    expanded: Option<Box<Value>>,
}

impl Expandable {
    /// Returns the object's id, in whichever form it was sent.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Returns the object if it was expanded. Webhooks usually hold only the id.
    pub fn expanded(&self) -> Option<&Value> {
        self.expanded.as_deref()
    }
}

impl Deref for Expandable {
    type Target = str;

    fn deref(&self) -> &str {
        &self.id
    }
}

impl fmt::Display for Expandable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.id)
    }
}

impl<'de> Deserialize<'de> for Expandable {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        if let Value::String(id) = value {
            return Ok(Self { id, expanded: None });
        }
        let Some(id) = value["id"].as_str() else {
            let expected = "an id, or an object that has one";
            return Err(Error::invalid_type(Unexpected::Other("another value"), &expected));
        };
        Ok(Self { id: id.to_owned(), expanded: Some(Box::new(value)) })
    }
}

impl Serialize for Expandable {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.expanded {
            Some(object) => object.serialize(serializer),
            None => serializer.serialize_str(&self.id),
        }
    }
}

impl Field for Expandable {
    fn initial() -> Self {
        Self { id: String::new(), expanded: None }
    }
}

/// Returns the id of an optional reference.
pub(super) fn id_of(reference: &Option<Expandable>) -> Option<&str> {
    reference.as_ref().map(Expandable::id)
}

derived_objects! {
    /// The first page of a list.
    #[serde(bound(deserialize = "T: Deserialize<'de>"))]
    pub struct List<T> {
        #[serde(default, deserialize_with = "without_nulls")]
        pub data: Vec<T>,
        /// Whether the list has more items, which you must fetch from the API.
        #[serde(default, deserialize_with = "null_as_default")]
        pub has_more: bool,
    }
}

impl<T: DeserializeOwned> Field for List<T> {
    const IS_REQUIRED: bool = false;

    fn initial() -> Self {
        Self { data: Vec::new(), has_more: false }
    }

    fn read<'de, A: MapAccess<'de>>(&mut self, map: &mut A) -> Result<(), A::Error> {
        *self = map.next_value::<Option<Self>>()?.unwrap_or_else(Self::initial);
        Ok(())
    }
}

objects! {
    /// A billing period.
    #[derive(Copy, Eq)]
    pub struct Period {
        pub start: i64,
        pub end: i64,
    }

    /// A person's details for billing or shipping.
    pub struct Contact {
        pub name: Option<String>,
        pub email: Option<String>,
        pub phone: Option<String>,
        pub address: Option<Address>,
    }

    /// A postal address.
    pub struct Address {
        pub line1: Option<String>,
        pub line2: Option<String>,
        pub city: Option<String>,
        pub state: Option<String>,
        pub postal_code: Option<String>,
        pub country: Option<String>,
    }
}
