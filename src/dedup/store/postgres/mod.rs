//! The PostgreSQL store.
//!
//! In format 1, a row has a `key`, an `owner` that is null once the event is done, and `expires_at`.

mod client;
mod migrate;
mod purge;

use std::{
    fmt,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use axum::BoxError;
use sqlx::PgPool;

use self::{client::PostgresClient, purge::BackgroundPurge};
use super::{Claim, EventKey, Owner, Store, clamp_ttl};
use crate::ConfigError;

/// A store in PostgreSQL, shared by all replicas. Needs the feature `postgres`.
///
/// Call [`migrate`](Self::migrate) at start-up. Each operation is one round trip, timed by the
/// database's clock. The store keeps no state in a connection, so it works behind a pooler in
/// transaction mode. While events arrive, it deletes expired records in the background.
///
/// It sets its own isolation level, `lock_timeout` and `statement_timeout` for each transaction.
/// Its statements contain hashed keys, and no text from a request or a handler.
///
/// ```no_run
/// use axum_webhooks::dedup::PostgresStore;
///
/// # async fn example() -> Result<(), axum::BoxError> {
/// let store = PostgresStore::connect("postgres://app@localhost/shop").await?;
/// store.migrate().await?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct PostgresStore {
    client: Arc<PostgresClient>,
    table: Arc<TableState>,
}

/// The state that belongs to one table.
struct TableState {
    /// The name that the user chose. It is checked and quoted, so it is safe in a statement.
    configured_name: Arc<str>,
    /// The name that operations use. `migrate` adds the schema to it, so that a later change of
    /// `search_path` has no effect.
    resolved_name: Mutex<Arc<str>>,
    background_purge: BackgroundPurge,
}

impl TableState {
    fn new(quoted_name: &str) -> Arc<Self> {
        Arc::new(Self {
            configured_name: quoted_name.into(),
            resolved_name: Mutex::new(quoted_name.into()),
            background_purge: BackgroundPurge::default(),
        })
    }

    fn name(&self) -> Arc<str> {
        self.resolved_name.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl PostgresStore {
    /// Creates a store on the table `axum_webhooks_events`, in the database of a `sqlx` 0.9 pool.
    ///
    /// The store opens its own connections with the pool's options and `after_connect` hook, so
    /// handlers that use up the pool cannot block it. It opens as many as the pool's
    /// `max_connections`, but at most 10, and one more for deleting expired records.
    ///
    /// The pool's `set_connect_options`, `idle_timeout`, `max_lifetime` and `close` apply to those
    /// connections too. `before_acquire` and `after_release` do not.
    pub fn new(pool: PgPool) -> Self {
        Self {
            client: Arc::new(PostgresClient::new(pool)),
            table: TableState::new(r#""axum_webhooks_events""#),
        }
    }

    /// Like [`new`](Self::new), for an application that has no `sqlx` 0.9 pool. It fails if it
    /// cannot connect to the `postgres://` URL.
    ///
    /// TLS needs the feature `postgres-tls`. The server's certificate is checked only if the URL
    /// has `sslmode=verify-full` or `verify-ca`.
    #[doc(alias = "open", alias = "from_url")]
    pub async fn connect(url: &str) -> Result<Self, BoxError> {
        let store = Self::new(crate::postgres::connect(url).await?);
        store.client.run("SELECT 'connected'::text").await?;
        Ok(store)
    }

    /// Uses another table, given as `name` or `schema.name` in lower-case letters, digits and `_`.
    pub fn table(mut self, name: &str) -> Result<Self, ConfigError> {
        let is_plain = |part: &&str| {
            (1..=63).contains(&part.len())
                && part.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'))
        };
        let parts: Vec<_> = name.splitn(2, '.').collect();
        if !parts.iter().all(is_plain) {
            return Err(ConfigError::new(format!(
                "{name:?} is not a plain table name; use up to 63 lower-case letters, digits and `_`"
            )));
        }
        self.table = TableState::new(&format!(r#""{}""#, parts.join(r#"".""#)));
        Ok(self)
    }

    /// Creates the table if it is absent. Several replicas may call this at once.
    ///
    /// It fails if the table has another format, or if the role lacks `SELECT`, `INSERT`, `UPDATE`
    /// or `DELETE` on it. It never changes an existing table.
    ///
    /// It finds the table through `search_path`, whose later changes have no effect. If it creates
    /// the table although another schema has one of that name, it logs a warning. To avoid the
    /// lookup, name the schema in [`table`](Self::table).
    pub async fn migrate(&self) -> Result<(), BoxError> {
        let name = migrate::migrate(&self.client, &self.table.configured_name).await?;
        *self.table.resolved_name.lock().unwrap_or_else(PoisonError::into_inner) = name.into();
        Ok(())
    }

    /// Deletes expired records now, in short batches, and returns their number. The store also
    /// does so by itself while events arrive.
    ///
    /// Each batch has up to 1,000 rows.
    #[doc(alias = "cleanup", alias = "delete_expired")]
    pub async fn purge(&self) -> Result<u64, BoxError> {
        purge::purge(&self.client, &self.table.name(), Duration::ZERO).await
    }
}

impl Store for PostgresStore {
    async fn claim(&self, key: EventKey, owner: Owner, lease: Duration) -> Result<Claim, BoxError> {
        let table = self.table.name();
        // The statement also updates a row that it leaves unchanged, because only then is the row
        // returned.
        let statement = format!(
            "INSERT INTO {table} AS record (key, owner, expires_at) VALUES ({key}, {owner}, {expiry})
             ON CONFLICT (key) DO UPDATE SET
                 owner = CASE WHEN record.expires_at <= now() THEN {owner} ELSE record.owner END,
                 expires_at = CASE WHEN record.expires_at <= now() OR record.owner = {owner}
                     THEN excluded.expires_at ELSE record.expires_at END
             RETURNING CASE WHEN owner IS NULL THEN 'done'
                 WHEN owner = {owner} THEN 'acquired' ELSE 'running' END",
            key = bytea(key.as_bytes()),
            owner = bytea(owner.as_bytes()),
            expiry = now_plus(lease),
        );
        let status = self.client.run_claim(&statement, key, owner).await?;
        self.table.background_purge.start_if_due(&self.client, &table);
        match status.as_deref() {
            Some("acquired") => Ok(Claim::Acquired),
            Some("running") => Ok(Claim::InProgress),
            Some("done") => Ok(Claim::Done),
            _ => Err("a claim wrote no row; does the table have a trigger or a rule?".into()),
        }
    }

    async fn complete(
        &self,
        key: EventKey,
        owner: Owner,
        retention: Duration,
    ) -> Result<bool, BoxError> {
        let table = self.table.name();
        let statement = format!(
            "INSERT INTO {table} AS record (key, owner, expires_at) VALUES ({key}, NULL, {expiry})
             ON CONFLICT (key) DO UPDATE SET owner = NULL, expires_at = excluded.expires_at
             WHERE record.owner IS NULL OR record.owner = {owner} OR record.expires_at <= now()
             RETURNING 'done'::text",
            key = bytea(key.as_bytes()),
            owner = bytea(owner.as_bytes()),
            expiry = now_plus(retention),
        );
        let is_completed = self.client.run(&statement).await?.is_some();
        self.table.background_purge.start_if_due(&self.client, &table);
        Ok(is_completed)
    }

    async fn release(&self, key: EventKey, owner: Owner) -> Result<(), BoxError> {
        self.client.wait_for_claim(key, owner).await?;
        let statement = format!(
            "DELETE FROM {table} WHERE key = {key} AND owner = {owner}",
            table = self.table.name(),
            key = bytea(key.as_bytes()),
            owner = bytea(owner.as_bytes()),
        );
        self.client.run(&statement).await?;
        Ok(())
    }

    async fn is_done(&self, key: EventKey) -> Result<bool, BoxError> {
        let statement = format!(
            "SELECT 'done'::text FROM {table}
             WHERE key = {key} AND owner IS NULL AND expires_at > now()",
            table = self.table.name(),
            key = bytea(key.as_bytes()),
        );
        Ok(self.client.run(&statement).await?.is_some())
    }
}

/// Returns SQL for `bytes`. It has no backslash, whose meaning depends on a server setting.
fn bytea(bytes: &[u8]) -> String {
    format!("decode('{}', 'hex')", hex::encode(bytes))
}

/// Returns SQL for the time that is `duration` from now on the database's clock.
fn now_plus(duration: Duration) -> String {
    format!("now() + {} * interval '1 millisecond'", clamp_ttl(duration).as_millis())
}

impl fmt::Debug for PostgresStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let table = &self.table.configured_name;
        f.debug_struct("PostgresStore").field("table", table).finish_non_exhaustive()
    }
}
