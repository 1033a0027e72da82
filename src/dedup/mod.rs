//! Handling each event once, across retries and replicas.
//!
//! Give a [`Store`] to [`WebhookLayer::deduplicate`](crate::WebhookLayer::deduplicate), alone or
//! in a [`Deduplication`] with options. Delivery is at least once: a handled event runs again after
//! a crash, a lost lease or a store that forgot it, and where its sender needs the handler's answer.

mod claims;
mod expiring;
mod key;
mod lease;
mod memory;
mod options;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "redis")]
mod redis;
mod renewal;
mod store;

pub(crate) use self::claims::Claims;
#[cfg(feature = "postgres")]
pub use self::postgres::PostgresStore;
#[cfg(feature = "redis")]
pub use self::redis::RedisStore;
pub use self::{
    key::EventKey,
    memory::MemoryStore,
    options::Deduplication,
    store::{Claim, Owner, Store},
};
#[cfg(any(feature = "sqlite", feature = "postgres"))]
pub(crate) use self::{
    key::{Basis, Identity},
    store::lifetime,
};
