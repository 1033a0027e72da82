//! Adds to an inbox of format 1 what this version needs, while other replicas go on using it.

use std::time::Duration;

use sqlx::{AssertSqlSafe, Row, SqlSafeStr, SqlStr};
use tokio::time::{Instant, sleep};

use super::{ObjectNames, Transaction, unnamed};
use crate::{
    inbox::db::{ADMIN_TIME_LIMIT, ErrorKind, StorageError, TABLES, migration},
    postgres::Connections,
};

/// Every replica and every release takes this advisory lock to change the schema.
const MIGRATION_LOCK: i64 = i64::from_be_bytes(*b"axuminbx");

/// A step that timed out would start again from nothing, so there is time to index a very large table.
const STEP_TIME_LIMIT: Duration = Duration::from_secs(15 * 60);

/// Begins a transaction that no other migration overlaps.
pub(super) async fn begin(connections: &Connections) -> Result<Transaction<'_>, StorageError> {
    let mut transaction = Transaction::begin_admin(connections, ADMIN_TIME_LIMIT).await?;
    let lock = unnamed(SqlStr::from_static("SELECT pg_advisory_xact_lock($1)"));
    transaction.fetch(lock.bind(MIGRATION_LOCK)).await?;
    Ok(transaction)
}

pub(super) async fn add_missing(
    connections: &Connections,
    names: &ObjectNames,
) -> Result<(), StorageError> {
    let deadline = Instant::now() + ADMIN_TIME_LIMIT;
    for (word, sql) in migration::steps(include_str!("sql/additions.sql")) {
        loop {
            let started = Instant::now();
            match run_step(connections, names, word, sql).await {
                Err(error) if error.kind == ErrorKind::Locked && Instant::now() < deadline => {
                    sleep(migration::LOCK_TIMEOUT).await;
                }
                Ok(false) => break,
                result => {
                    result?;
                    break migration::pause_after(started.elapsed()).await;
                }
            }
        }
    }
    Ok(())
}

/// Returns whether the step had to be run.
async fn run_step(
    connections: &Connections,
    names: &ObjectNames,
    word: &str,
    sql: &str,
) -> Result<bool, StorageError> {
    let mut transaction = begin(connections).await?;
    let find = unnamed(SqlStr::from_static(
        "SELECT 1 FROM pg_catalog.pg_class WHERE relnamespace = $1::regnamespace AND relname = $2",
    ));
    let is_missing =
        transaction.fetch(find.bind(&names.schema).bind(names.unquoted(word))).await?.is_empty();
    if is_missing {
        let lock_timeout =
            format!("SET LOCAL lock_timeout = {}", migration::LOCK_TIMEOUT.as_millis());
        transaction.execute(AssertSqlSafe(lock_timeout).into_sql_str()).await?;
        transaction.set_time_limit(STEP_TIME_LIMIT).await?;
        transaction.execute(names.fill(sql)).await?;
    }
    // A new table is given the grants of the table `work`.
    if is_missing && TABLES.contains(&word) {
        let grants = unnamed(SqlStr::from_static(include_str!("sql/copy_grants.sql")));
        let grants = grants.bind(names.qualified("work")).bind(names.qualified(word));
        for grant in transaction.fetch(grants).await? {
            transaction
                .execute(AssertSqlSafe(grant.try_get::<String, _>(0)?).into_sql_str())
                .await?;
        }
    }
    transaction.commit().await?;
    Ok(is_missing)
}
