#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::exhaustive_enums)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

pub mod dedup;
pub mod diagnose;
pub mod events;
#[cfg(any(feature = "sqlite", feature = "postgres"))]
pub mod inbox;
pub mod layer;
pub mod provider;
pub mod testing;

mod admit;
mod delivery;
mod error;
mod extract;
mod observe;
mod offload;
mod outcome;
mod payload;
mod presets;
mod printable;
mod redact;
mod rejection;
mod scheme;
mod secret;
mod shield;
mod utf16;
mod verifier;

pub use self::{
    delivery::{Delivery, FromDelivery, PayloadError},
    error::{ConfigError, Error},
    extract::VerifiedWebhook,
    layer::webhook_layer::WebhookLayer,
    provider::definition::Provider,
    rejection::WebhookRejection,
    secret::Secret,
    verifier::{Verified, Verifier, VerifierBuilder},
};

/// Compiles and runs the manual's examples.
#[cfg(all(doctest, feature = "cli", feature = "postgres", feature = "redis"))]
#[doc = include_str!("../docs/custom-providers.md")]
#[doc = include_str!("../docs/debugging.md")]
#[doc = include_str!("../docs/deduplication.md")]
#[doc = include_str!("../docs/events.md")]
#[doc = include_str!("../docs/inbox.md")]
#[doc = include_str!("../docs/inbox-operations.md")]
#[doc = include_str!("../docs/operations.md")]
#[doc = include_str!("../docs/providers.md")]
#[doc = include_str!("../docs/secrets-and-tests.md")]
#[doc = include_str!("../docs/tenants.md")]
#[doc = include_str!("../docs/vendor-keys.md")]
mod manual {}
