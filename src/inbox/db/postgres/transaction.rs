//! A transaction with a deadline, whose settings do not depend on the server's.

use std::time::Duration;

use sqlx::{AssertSqlSafe, PgConnection, SqlSafeStr, SqlStr, postgres::PgRow};
use tokio::time::{Instant, timeout_at};

use super::Statement;
use crate::{
    inbox::db::StorageError,
    postgres::{Connection, Connections},
};

/// Dropping a transaction closes its connection, which may be silent.
pub(super) struct Transaction<'a> {
    connections: &'a Connections,
    connection: Connection,
    time_limit: Duration,
    deadline: Instant,
}

impl<'a> Transaction<'a> {
    /// Begins a call of one of the inbox's functions, which have further settings of their own.
    ///
    /// The server counts the upload of the arguments as idle time. At a stricter isolation level,
    /// transactions that change the same row would fail instead of waiting.
    pub async fn begin(
        connections: &'a Connections,
        time_limit: Duration,
    ) -> Result<Self, StorageError> {
        let millis = time_limit.as_millis();
        let begin = format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED;
             SET LOCAL statement_timeout = {millis};
             SET LOCAL idle_in_transaction_session_timeout = {millis}"
        );
        Self::start(connections, begin, time_limit).await
    }

    /// Begins a read whose answer may take any time to arrive. It locks no row.
    pub async fn begin_stream(connections: &'a Connections) -> Result<Self, StorageError> {
        let begin = "BEGIN ISOLATION LEVEL READ COMMITTED;
             SET LOCAL statement_timeout = 0;
             SET LOCAL idle_in_transaction_session_timeout = '60s';
             SET LOCAL lock_timeout = '3s';
             SET LOCAL enable_seqscan = off;
             SET LOCAL jit = off";
        Self::start(connections, begin.to_owned(), Duration::ZERO).await
    }

    /// Begins an operator's query or action, or a migration.
    pub async fn begin_admin(
        connections: &'a Connections,
        time_limit: Duration,
    ) -> Result<Self, StorageError> {
        let millis = time_limit.as_millis();
        let begin = format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED;
             SET LOCAL statement_timeout = {millis};
             SET LOCAL idle_in_transaction_session_timeout = '5s';
             SET LOCAL lock_timeout = '10s';
             SET LOCAL plan_cache_mode = force_custom_plan;
             SET LOCAL jit = off"
        );
        Self::start(connections, begin, time_limit).await
    }

    async fn start(
        connections: &'a Connections,
        begin: String,
        time_limit: Duration,
    ) -> Result<Self, StorageError> {
        let (connection, _) = connections.start(AssertSqlSafe(begin).into_sql_str()).await?;
        Ok(Self { connections, connection, time_limit, deadline: Instant::now() + time_limit })
    }

    /// Allows the remaining statements `time_limit` from now.
    pub async fn set_time_limit(&mut self, time_limit: Duration) -> Result<(), StorageError> {
        let set = format!("SET LOCAL statement_timeout = {}", time_limit.as_millis());
        self.execute(AssertSqlSafe(set).into_sql_str()).await?;
        self.time_limit = time_limit;
        self.deadline = Instant::now() + time_limit;
        Ok(())
    }

    pub fn connection(&mut self) -> &mut PgConnection {
        &mut self.connection
    }

    pub async fn fetch(&mut self, statement: Statement) -> Result<Vec<PgRow>, StorageError> {
        let rows = timeout_at(self.deadline, statement.fetch_all(&mut *self.connection)).await;
        Ok(rows.map_err(|_| self.timed_out())??)
    }

    pub async fn fetch_one(&mut self, statement: Statement) -> Result<PgRow, StorageError> {
        Ok(self.fetch(statement).await?.pop().ok_or(sqlx::Error::RowNotFound)?)
    }

    /// Runs any number of statements that have no parameters.
    pub async fn execute(&mut self, statements: SqlStr) -> Result<(), StorageError> {
        let done = sqlx::raw_sql(statements).execute(&mut *self.connection);
        timeout_at(self.deadline, done).await.map_err(|_| self.timed_out())??;
        Ok(())
    }

    pub async fn commit(mut self) -> Result<(), StorageError> {
        self.execute(SqlStr::from_static("COMMIT")).await?;
        self.connections.release(self.connection);
        Ok(())
    }

    pub async fn commit_within(self, time_limit: Duration) -> Result<(), StorageError> {
        Self { time_limit, deadline: Instant::now() + time_limit, ..self }.commit().await
    }

    fn timed_out(&self) -> StorageError {
        // The idle connections have probably gone silent too.
        self.connections.discard_idle();
        StorageError::timed_out(self.time_limit)
    }
}
