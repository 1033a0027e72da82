//! All that is known of each vendor.
//!
//! A vendor with code or typed events of its own has a file under its name. The others are listed
//! by their initials. One entry of `presets!` makes the constructor, its docs and its listing.

macro_rules! or_unknown {
    () => {
        "Not known."
    };
    ($fact:literal) => {
        $fact
    };
}

/// `name [feature], Evidence { secret: "…", reply: "…", retries: "…", } |builder| definition;`
macro_rules! presets {
    ($(
        $(#[doc = $doc:literal])+
        $name:ident $([$feature:literal])?, $evidence:ident {
            secret: $secret:literal,
            $(reply: $reply:literal,)?
            $(retries: $retries:literal,)?
        } $define:expr;
    )+) => {
        impl crate::Provider {$(
            $(#[doc = $doc])+
            #[doc = concat!(
                "\n - **Secret:** ", $secret,
                "\n - **Reply:** ", or_unknown!($($reply)?),
                "\n - **After a failure:** ", or_unknown!($($retries)?),
                "\n - **Evidence:** [`", stringify!($evidence),
                "`](crate::provider::Evidence::", stringify!($evidence), ")",
                $("\n - **Feature:** `", $feature, "`",)?
            )]
            $(#[cfg(feature = $feature)])?
            pub fn $name() -> Self {
                let about = crate::provider::definition::About {
                    signed: None,
                    summary: Some(concat!($($doc, "\n"),+)),
                    secret: Some($secret),
                    reply: None$(.or(Some($reply)))?,
                    retries: None$(.or(Some($retries)))?,
                    evidence: Some(crate::provider::Evidence::$evidence),
                    feature: None$(.or(Some($feature)))?,
                };
                super::define(super::unraw(stringify!($name)), about, $define)
            }
        )+}

        pub(super) const PRESETS: &[super::Preset] = &[$(
            $(#[cfg(feature = $feature)])?
            super::Preset { name: super::unraw(stringify!($name)), constructor: Ok(crate::Provider::$name) },
            $(
                #[cfg(not(feature = $feature))]
                super::Preset { name: super::unraw(stringify!($name)), constructor: Err($feature) },
            )?
        )+];
    };
}

mod a_to_b;
mod ably;
mod adyen;
mod app_store;
mod asana;
mod aws_sns;
mod bitbucket;
mod bot_framework;
mod braintree;
mod bridge;
mod c_to_d;
mod circle;
mod coinbase_cdp;
mod contentful;
mod discord;
mod docusign;
mod dropbox_sign;
mod e_to_f;
mod easypost;
mod fal;
mod fireblocks;
mod g_to_h;
mod github;
mod google_pubsub;
mod hubspot;
mod i_to_l;
mod kick;
mod m_to_o;
mod mailersend;
mod mailgun;
mod mecash;
mod mercado_pago;
mod messagebird;
mod meta;
mod midtrans;
mod monei;
mod mutopay;
mod names;
mod nylas;
mod p_to_q;
mod paypal;
mod plaid;
mod plivo;
mod r_to_s;
mod samples;
mod shopify;
mod sinch;
mod slack;
mod standard_webhooks;
mod stripe;
mod supabase;
mod t_to_z;
mod telegram;
mod twilio;
mod twitch;
mod wise;
mod wix;
mod woocommerce;
mod workos;
mod x;
mod zevpay;
mod zoom;

use std::borrow::Cow;

use sha2::{Digest, Sha256};

use crate::{
    ConfigError, Provider,
    payload::Fields,
    provider::{ProviderBuilder, definition::About, labels::id_of_parts},
};

/// What the definitions that are plain data name.
mod prelude {
    #[allow(unused_imports, reason = "the presets that name them need features")]
    pub(super) use crate::{
        provider::{
            handshake::{Handshake, Probe},
            keyed::KeyOrigin,
        },
        scheme::keyed::{Primitive, Recipe},
    };
    pub(super) use std::time::Duration;

    pub(super) use http::{Method, StatusCode};

    pub(super) use crate::{
        provider::{
            Challenge,
            Encoding::{Base64, Base64Url, Hex},
            Hash,
            TimeUnit::{HttpDate, Iso8601, Milliseconds, Rfc3339, Seconds},
            reply::Answer,
        },
        scheme::{KeyKind, Undecoded, jwt::Life},
    };
}

/// What some vendors' test notifications have in the place of the receiver's id.
#[cfg(any(feature = "rsa", feature = "p256"))]
const NIL_UUID: &str = "00000000-0000-0000-0000-000000000000";

impl Provider {
    /// Every preset whose feature is on.
    pub fn all() -> Vec<Self> {
        all().filter_map(|preset| preset.make().ok()).collect()
    }
}

struct Preset {
    name: &'static str,
    /// Or the feature that is off.
    constructor: Result<fn() -> Provider, &'static str>,
}

impl Preset {
    fn make(&self) -> Result<Provider, ConfigError> {
        self.constructor.map(|constructor| constructor()).map_err(|feature| {
            ConfigError::new(format!(
                "the provider `{}` needs the feature `{feature}` of axum-webhooks; \
                 turn it on in Cargo.toml",
                self.name
            ))
        })
    }
}

/// `box` is a keyword, so its constructor is spelled `r#box`.
const fn unraw(identifier: &str) -> &str {
    if let [b'r', b'#', ..] = identifier.as_bytes() { identifier.split_at(2).1 } else { identifier }
}

/// The best known come first, since a diagnosis names the first that fits.
fn all() -> impl Iterator<Item = &'static Preset> {
    [
        github::PRESETS,
        mecash::PRESETS,
        monei::PRESETS,
        mutopay::PRESETS,
        shopify::PRESETS,
        slack::PRESETS,
        stripe::PRESETS,
        zevpay::PRESETS,
        standard_webhooks::PRESETS,
        a_to_b::PRESETS,
        ably::PRESETS,
        adyen::PRESETS,
        app_store::PRESETS,
        asana::PRESETS,
        aws_sns::PRESETS,
        bitbucket::PRESETS,
        bot_framework::PRESETS,
        braintree::PRESETS,
        bridge::PRESETS,
        c_to_d::PRESETS,
        circle::PRESETS,
        coinbase_cdp::PRESETS,
        contentful::PRESETS,
        discord::PRESETS,
        docusign::PRESETS,
        dropbox_sign::PRESETS,
        e_to_f::PRESETS,
        easypost::PRESETS,
        fal::PRESETS,
        fireblocks::PRESETS,
        g_to_h::PRESETS,
        google_pubsub::PRESETS,
        hubspot::PRESETS,
        i_to_l::PRESETS,
        kick::PRESETS,
        m_to_o::PRESETS,
        mailersend::PRESETS,
        mailgun::PRESETS,
        mercado_pago::PRESETS,
        messagebird::PRESETS,
        meta::PRESETS,
        midtrans::PRESETS,
        nylas::PRESETS,
        p_to_q::PRESETS,
        paypal::PRESETS,
        plaid::PRESETS,
        plivo::PRESETS,
        r_to_s::PRESETS,
        sinch::PRESETS,
        supabase::PRESETS,
        t_to_z::PRESETS,
        telegram::PRESETS,
        twilio::PRESETS,
        twitch::PRESETS,
        wise::PRESETS,
        wix::PRESETS,
        woocommerce::PRESETS,
        workos::PRESETS,
        x::PRESETS,
        zoom::PRESETS,
    ]
    .into_iter()
    .flatten()
}

#[expect(clippy::expect_used, reason = "definitions are constant, and the tests build every one")]
fn define(name: &str, about: About, describe: fn(ProviderBuilder) -> ProviderBuilder) -> Provider {
    let mut builder = Provider::builder(name);
    builder.about = about;
    describe(builder).build().expect("a preset is a valid definition")
}

/// An id made of `parts`. An event that can happen to the same object again also gets the hash of
/// its body.
fn composite(fields: Fields, parts: &[&str], happens_once: bool) -> Cow<'static, str> {
    let hash = (!happens_once).then(|| sha256_hex(fields.body));
    id_of_parts(&parts.iter().copied().chain(hash.as_deref()).collect::<Vec<_>>()).into()
}

fn sha256_hex(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}
