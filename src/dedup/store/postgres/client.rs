//! Sends the store's statements to PostgreSQL, on a bounded number of connections.
//!
//! A pooler in transaction mode may give each round trip another server connection. `sqlx` takes
//! two round trips for a statement with parameters, and could then run another client's statement.
//! Each operation is therefore sent as text, in one message of the simple protocol. That text holds
//! only numbers, hex digits and a quoted table name, and nothing from a request or a handler.
//!
//! The server runs such a message as one transaction and commits it without waiting for us. A
//! connection that goes silent therefore holds no locks.

use std::{sync::Arc, time::Duration};

use axum::BoxError;
use sqlx::{AssertSqlSafe, PgPool, Row, SqlSafeStr, SqlStr, postgres::PgRow};
use tokio::{
    sync::{Semaphore, watch},
    time::timeout,
};

use super::{EventKey, Owner};
use crate::{
    postgres::{Connections, LOCK_NOT_AVAILABLE, has_sqlstate},
    task::detach::with_current_subscriber,
};

/// The most connections that operations on events use. This is the default size of a `sqlx` pool.
const MAX_CONNECTIONS: u32 = 10;

/// Starts each operation on an event, so that the server's defaults do not matter.
///
/// At a stricter isolation level, concurrent operations on one row would fail instead of waiting.
/// The lock timeout ends a wait before [`Connections`] gives up on it. The server does not notice a
/// closed connection while it waits for a lock, so abandoned sessions would otherwise pile up.
const OPERATION_SETTINGS: &str = "SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
    SET LOCAL lock_timeout = '500ms'; SET LOCAL statement_timeout = '4s';";

/// Starts each migration and each purge of a batch.
const MAINTENANCE_SETTINGS: &str = "SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
    SET LOCAL lock_timeout = 0; SET LOCAL statement_timeout = '25s';";

/// How long maintenance waits for a reply. It is longer than the server's own timeout, so it passes
/// only if the connection is silent.
const MAINTENANCE_TIMEOUT: Duration = Duration::from_secs(30);

/// The store's access to the database.
pub(super) struct PostgresClient {
    connections: Connections,
    operation_permits: Arc<Semaphore>,
    /// Maintenance has one connection of its own, so that it cannot delay an event.
    maintenance_permit: Semaphore,
    /// The claims that have been sent and not yet answered.
    pending_claims: watch::Sender<Vec<(EventKey, Owner)>>,
}

impl PostgresClient {
    pub fn new(pool: PgPool) -> Self {
        let limit = pool.options().get_max_connections().clamp(1, MAX_CONNECTIONS);
        Self {
            connections: Connections::new(pool),
            operation_permits: Arc::new(Semaphore::new(limit as usize)),
            maintenance_permit: Semaphore::new(1),
            pending_claims: watch::Sender::default(),
        }
    }

    /// Runs a quick, idempotent statement, and returns the text in the row that it yields, if any.
    pub async fn run(&self, statement: &str) -> Result<Option<String>, BoxError> {
        self.run_operation(statement, None).await
    }

    /// Like [`run`](Self::run), for a claim that [`wait_for_claim`](Self::wait_for_claim) can await.
    pub async fn run_claim(
        &self,
        statement: &str,
        key: EventKey,
        owner: Owner,
    ) -> Result<Option<String>, BoxError> {
        self.run_operation(statement, Some((key, owner))).await
    }

    /// Waits until no claim of `key` by `owner` is pending. A claim goes on after its caller has
    /// timed out, and would block the event for a whole lease if its release overtook it.
    pub async fn wait_for_claim(&self, key: EventKey, owner: Owner) -> Result<(), BoxError> {
        let mut pending = self.pending_claims.subscribe();
        pending.wait_for(|claims| !claims.contains(&(key, owner))).await?;
        Ok(())
    }

    /// Runs statements that may be slow, and returns their rows. They are not repeated.
    pub async fn run_maintenance(&self, statements: &str) -> Result<Vec<PgRow>, BoxError> {
        let _permit = self.maintenance_permit.acquire().await?;
        let (mut connection, _) = self.connections.start(SqlStr::from_static("SELECT")).await?;
        let message = AssertSqlSafe(format!("{MAINTENANCE_SETTINGS} {statements}"));
        let rows = sqlx::raw_sql(message).fetch_all(&mut *connection);
        let Ok(rows) = timeout(MAINTENANCE_TIMEOUT, rows).await else {
            let seconds = MAINTENANCE_TIMEOUT.as_secs();
            return Err(format!("the database did not answer in {seconds} s").into());
        };
        let rows = rows?;
        self.connections.release(connection);
        Ok(rows)
    }

    async fn run_operation(
        &self,
        statement: &str,
        claim: Option<(EventKey, Owner)>,
    ) -> Result<Option<String>, BoxError> {
        let message = Arc::<str>::from(format!("{OPERATION_SETTINGS} {statement}"));
        let message = AssertSqlSafe(message).into_sql_str();
        loop {
            match self.send(message.clone(), claim).await {
                // The caller decides how long to wait for a lock, by cancelling this future.
                Err(error) if has_sqlstate(&error, LOCK_NOT_AVAILABLE) => {}
                rows => return Ok(rows?.first().map(|row| row.try_get(0)).transpose()?),
            }
        }
    }

    async fn send(
        &self,
        message: SqlStr,
        claim: Option<(EventKey, Owner)>,
    ) -> Result<Vec<PgRow>, BoxError> {
        let permit = self.operation_permits.clone().acquire_owned().await?;
        let pending = claim.map(|claim| PendingClaim::new(self.pending_claims.clone(), claim));
        let connections = self.connections.clone();
        // The task outlives a caller that times out. Otherwise each timeout would close a
        // connection, and one that takes longer than the timeout to open would never be opened.
        let task = async move {
            let _guards = (permit, pending);
            let (connection, rows) = connections.start(message).await?;
            connections.release(connection);
            Ok(rows)
        };
        tokio::spawn(with_current_subscriber(task)).await?
    }
}

/// Lists a claim as pending until this is dropped.
struct PendingClaim {
    list: watch::Sender<Vec<(EventKey, Owner)>>,
    claim: (EventKey, Owner),
}

impl PendingClaim {
    fn new(list: watch::Sender<Vec<(EventKey, Owner)>>, claim: (EventKey, Owner)) -> Self {
        list.send_modify(|claims| claims.push(claim));
        Self { list, claim }
    }
}

impl Drop for PendingClaim {
    fn drop(&mut self) {
        self.list.send_modify(|claims| {
            // A renewal that was retried after a timeout is listed twice, so remove only one entry.
            if let Some(index) = claims.iter().position(|claim| *claim == self.claim) {
                claims.swap_remove(index);
            }
        });
    }
}
