//! Typed events, and the objects in them that handlers read.
//!
//! These types keep working when a provider changes its API. Unknown fields are ignored, every enum
//! keeps an unknown value's text, and a list that is null or missing is empty. A field is required
//! only if every API version sends it. Fields have the provider's names, in snake case, except that
//! `type` is `kind` and `ref` is `git_ref`. What goes to an `Other` variant today stays there in later
//! releases.
//!
//! Every type is `PartialEq` and `Serialize`. It writes its typed fields with the provider's names and
//! shapes, and reads them back equal. For the whole body, use [`Delivery::body`].
//!
//! | Provider | For any delivery, take `VerifiedWebhook<…>` of |
//! |---|---|
//! | Amazon SNS, SES | [`aws_sns::Event`], [`aws_sns::SesEvent`] |
//! | App Store | [`app_store::Event`] |
//! | GitHub | [`github::Event`] |
//! | Google Pub/Sub | [`google_pubsub::Event`] |
//! | meCash | [`mecash::Event`] |
//! | MONEI | [`monei::Event`] |
//! | MutoPay | [`mutopay::Event`] |
//! | PayPal | [`paypal::Event`] |
//! | Shopify | [`shopify::Event`] |
//! | Slack | [`slack::Event`] |
//! | Stripe | [`stripe::AnyEvent`] |
//! | Wix | [`wix::Event`] |
//! | ZevPay | [`zevpay::AnyEvent`] |
//!
//! Those of GitHub, MONEI, Shopify, Slack, Stripe and ZevPay do not implement `Deserialize`, so a
//! variant of your own enum cannot hold them. Use their parts there, such as [`github::PushEvent`],
//! [`monei::Payment`] or [`slack::Command`].

/// Derives the usual traits for structs that need generics or one of serde's attributes.
///
/// Any other struct belongs in `objects!`, which compiles much faster.
macro_rules! derived_objects {
    ($($item:item)+) => {$(
        #[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        #[allow(missing_docs)]
        $item
    )+};
}

/// Declares an object whose field `$content` has the user's type and is read by the function `$read`.
///
/// With `deserialize_with`, serde would refuse an absent field even if that type is an `Option`.
macro_rules! envelope {
    (
        $content:ident is read by $read:path;
        $(#[$attribute:meta])*
        pub struct $name:ident<$param:ident = $default:ty> {
            $($(#[$field_attribute:meta])* pub $field:ident: $type:ty,)+
        }
    ) => {
        #[derive(Debug, Clone, PartialEq, serde::Serialize)]
        $(#[$attribute])*
        #[non_exhaustive]
        #[allow(missing_docs)]
        pub struct $name<$param = $default> {
            $($(#[$field_attribute])* pub $field: $type,)+
        }

        impl<'de, $param> serde::Deserialize<'de> for $name<$param>
        where
            $param: serde::Deserialize<'de>,
        {
            fn deserialize<__D>(deserializer: __D) -> Result<Self, __D::Error>
            where
                __D: serde::Deserializer<'de>,
            {
                #[derive(serde::Deserialize)]
                $(#[$attribute])*
                struct $name<$param> {
                    $($(#[$field_attribute])* $field: $type,)+
                }

                struct Content<T>(T);

                impl<'de, T: serde::Deserialize<'de>> serde::Deserialize<'de> for Content<T> {
                    fn deserialize<D: serde::Deserializer<'de>>(value: D) -> Result<Self, D::Error> {
                        $read(value).map(Self)
                    }
                }

                let $name { $($field),+ } = $name::<Content<$param>>::deserialize(deserializer)?;
                let Content($content) = $content;
                Ok(Self { $($field),+ })
            }
        }
    };
}

#[macro_use]
mod object;
#[macro_use]
mod open_enum;

pub mod app_store;
pub mod aws_sns;
pub mod github;
pub mod google_pubsub;
pub mod mecash;
pub mod monei;
pub mod mutopay;
pub mod paypal;
pub mod shopify;
pub mod slack;
pub mod stripe;
pub mod wix;
pub mod zevpay;

mod decimal;
mod exact_json;
mod time;

use serde::{Deserialize, Deserializer, de::DeserializeOwned};

pub use self::{decimal::Decimal, time::Time};
use crate::{
    Delivery, PayloadError,
    payload::{self, BodyFormats, ParseError, matcher::ShortName, surrogates},
    scheme::HeaderNames,
};

/// The text of a JSON string or number.
#[derive(Clone)]
struct Scalar {
    text: String,
    /// Whether it was sent as a number and not as a string.
    is_number: bool,
}

/// Reads null as the type's default value.
fn null_as_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}

/// Reads a list that may be null or hold nulls, and drops the nulls.
fn without_nulls<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    null_as_default(deserializer).map(|items: Vec<Option<T>>| items.into_iter().flatten().collect())
}

/// Parses JSON. As in a body, a lone surrogate becomes U+FFFD.
fn from_json<T: DeserializeOwned>(json: &[u8]) -> serde_json::Result<T> {
    serde_json::from_slice(json)
        .or_else(|_| serde_json::from_slice(&surrogates::replace_lone(json)))
}

/// Deserializes the content of an envelope. If it is a plain enum, the event's name picks the variant.
fn event_content<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    payload::by_event_name(deserializer, ShortName::Action)
}

/// Parses JSON that came in one of the body's strings, and reports errors as for the body.
fn parse_inner<T: DeserializeOwned>(delivery: &Delivery, json: &str) -> Result<T, PayloadError> {
    delivery.parse_bytes(json.as_bytes(), BodyFormats::None)
}

/// Returns the value of the first header that is present, from names such as `a|b`.
fn header(delivery: &Delivery, names: &str) -> Option<String> {
    let (_, value) = HeaderNames::parse(names).ok()?.find(delivery.headers()).ok()?;
    String::from_utf8(value.as_bytes().to_vec()).ok()
}

/// Returns the event's type, or an error that names the header that should hold it.
fn type_from_header(delivery: &Delivery, name: &str) -> Result<String, PayloadError> {
    let event_type = delivery.event_type().map(str::to_owned);
    event_type.ok_or_else(|| delivery.payload_error(ParseError::missing_header(name)))
}
