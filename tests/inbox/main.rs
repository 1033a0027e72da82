//! Tests the inbox. The tests that start a PostgreSQL or a browser of their own run with
//! `cargo test --all-features --test inbox -- --ignored`.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/github_stand_in.rs"]
mod github_stand_in;
#[cfg(all(unix, feature = "postgres"))]
#[path = "../servers/mod.rs"]
mod servers;

#[cfg(feature = "metrics")]
mod alerts;
mod batches;
mod catch_up;
mod clock;
#[cfg(feature = "cli")]
mod command;
mod contract;
#[cfg(unix)]
mod crashes;
#[cfg(all(unix, feature = "postgres"))]
mod faults;
mod groups;
#[cfg(all(unix, feature = "postgres"))]
mod in_postgres;
mod in_sqlite;
#[cfg(feature = "inbox-page")]
mod incident;
mod observability;
#[cfg(feature = "inbox-page")]
mod page;
mod replies;
mod routing;
mod support;
mod temporary;
#[cfg(all(unix, feature = "postgres"))]
mod upgrade;
mod waking;
