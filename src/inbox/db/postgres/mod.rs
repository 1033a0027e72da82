//! The inbox in PostgreSQL.
//!
//! A pooler in transaction mode may give each transaction another server connection. Settings are
//! therefore local to a transaction, and statements are unnamed. The frequent operations are
//! functions, whose plans the server caches.

mod migrate;
mod names;
mod open;
mod poll;
mod transaction;

use std::{collections::HashSet, sync::Arc, time::Duration};

use futures_util::TryStreamExt;
use sqlx::{
    Connection, Postgres, Row as _, SqlStr,
    postgres::{PgArguments, PgDatabaseError, PgRow},
};
use tokio::time::timeout;

pub use self::open::open;
use self::{names::ObjectNames, transaction::Transaction};
use super::{
    ADMIN_TIME_LIMIT, AdminAction, ErrorKind, FilterSql, LoadedRequest, LoadedRequests, Parameter,
    PollRequest, PollResult, ReadQuery, Row, Storage, StorageError, StorageFuture, WriteQuery,
    bigint, row::time_of, text::indexable,
};
use crate::{
    inbox::{Filter, record::Record},
    postgres::Connections,
};

/// Reading requests fails if no chunk of a body arrives for this long.
const CHUNK_TIME_LIMIT: Duration = Duration::from_secs(5);

/// After sending more bytes than this, a connection frees its buffers.
const MAX_RETAINED_BYTES: usize = 1024 * 1024;

struct PostgresStorage {
    connections: Connections,
    names: ObjectNames,
    insert: SqlStr,
    poll: SqlStr,
    candidates: SqlStr,
    claim: SqlStr,
    load: SqlStr,
}

impl PostgresStorage {
    fn new(connections: Connections, names: ObjectNames) -> Self {
        Self {
            insert: names
                .fill("SELECT * FROM {insert}($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)"),
            poll: names.fill(
                "SELECT * FROM {poll}($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14)",
            ),
            candidates: names.fill("SELECT * FROM {candidates}($1, $2, $3, $4, $5, $6)"),
            claim: names.fill("SELECT * FROM {claim}($1, $2, $3, $4)"),
            load: names.fill(include_str!("sql/load.sql")),
            connections,
            names,
        }
    }

    /// Runs one statement of an operator, or of a background task, in a transaction of its own.
    async fn run(&self, statement: &str, selection: FilterSql) -> Result<Vec<Row>, StorageError> {
        let mut transaction = Transaction::begin_admin(&self.connections, ADMIN_TIME_LIMIT).await?;
        let rows = transaction.fetch(self.select(statement, selection)).await?;
        transaction.commit().await?;
        Ok(Row::all(rows))
    }

    fn select(&self, statement: &str, selection: FilterSql) -> Statement {
        let mut statement = unnamed(self.names.fill(&selection.complete(statement)));
        for parameter in selection.parameters {
            statement = match parameter {
                Parameter::Number(number) => statement.bind(number),
                Parameter::Numbers(numbers) => statement.bind(numbers),
                Parameter::Text(text) => statement.bind(text),
            };
        }
        statement
    }
}

impl Storage for PostgresStorage {
    fn parallel_inserts(&self) -> usize {
        // One group is inserted while the other waits for the disk.
        2
    }

    fn insert(
        &self,
        records: Vec<Arc<Record>>,
        time_limit: Duration,
    ) -> StorageFuture<'_, Vec<bool>> {
        Box::pin(async move {
            let records = &records;
            let mut transaction = Transaction::begin(&self.connections, time_limit).await?;
            let insert = unnamed(self.insert.clone())
                .bind(column(records, |record| &*record.endpoint))
                .bind(column(records, |record| &*record.key))
                .bind(column(records, |record| i16::from(record.key_fixes_id)))
                .bind(column(records, |record| record.event_type().map(indexable)))
                .bind(column(records, |record| record.event_id().map(indexable)))
                .bind(column(records, |record| record.tenant().map(indexable)))
                .bind(column(records, |record| &*record.head))
                .bind(column(records, |record| record.body()))
                .bind(column(records, |record| record.subject_text().map(indexable)))
                .bind(column(records, |record| record.subject_key()))
                .bind(column(records, |record| record.queue().map(indexable)))
                .bind(column(records, |record| record.is_ordered));
            let rows = transaction.fetch(insert).await?;
            if records.iter().map(|record| record.size()).sum::<usize>() > MAX_RETAINED_BYTES {
                transaction.connection().shrink_buffers();
            }
            transaction.commit().await?;
            listed_positions(&rows, records.len())
        })
    }

    fn find_other_copies<'a>(
        &'a self,
        records: &'a [Arc<Record>],
        time_limit: Duration,
    ) -> StorageFuture<'a, Vec<bool>> {
        Box::pin(async move {
            let mut transaction = Transaction::begin(&self.connections, time_limit).await?;
            let keys = column(records, |record| record.other_keys.as_ref());
            let find = unnamed(self.names.fill(include_str!("sql/find_other_copies.sql")))
                .bind(column(records, |record| &*record.endpoint))
                .bind(column(&keys, |&keys| keys?.legacy_key.as_deref()))
                .bind(column(&keys, |&keys| keys?.legacy_id.as_deref().map(indexable)))
                .bind(column(records, |record| record.event_id().map(indexable)))
                .bind(column(&keys, |&keys| keys?.body_marker.as_deref()));
            let rows = transaction.fetch(find).await?;
            transaction.commit().await?;
            listed_positions(&rows, records.len())
        })
    }

    fn poll(
        &self,
        request: Arc<PollRequest>,
        time_limit: Duration,
    ) -> StorageFuture<'_, PollResult> {
        Box::pin(async move {
            let mut transaction = Transaction::begin(&self.connections, time_limit).await?;
            let result = self.poll_in(&mut transaction, &request).await?;
            transaction.commit().await?;
            Ok(result)
        })
    }

    fn load<'a>(&'a self, ids: &'a [u64]) -> StorageFuture<'a, LoadedRequests> {
        Box::pin(async move {
            let mut transaction = Transaction::begin_stream(&self.connections).await?;
            let mut requests = LoadedRequests::with_capacity(ids.len());
            let load = unnamed(self.load.clone()).bind(column(ids, |&id| bigint(id)));
            let mut chunks = load.fetch(transaction.connection());
            let timed_out = |_| StorageError::timed_out(CHUNK_TIME_LIMIT);
            while let Some(chunk) =
                timeout(CHUNK_TIME_LIMIT, chunks.try_next()).await.map_err(timed_out)??
            {
                append_chunk(&mut requests, &chunk)?;
            }
            drop(chunks);
            transaction.commit_within(CHUNK_TIME_LIMIT).await?;
            Ok(requests)
        })
    }

    fn query<'a>(
        &'a self,
        query: ReadQuery,
        parameters: Vec<Parameter>,
        filter: &'a Filter,
    ) -> StorageFuture<'a, Vec<Row>> {
        let statement = match query {
            ReadQuery::Portable(statement) => statement,
            ReadQuery::ListSizes => include_str!("sql/list_sizes.sql"),
        };
        Box::pin(self.run(statement, FilterSql::new(filter, parameters)))
    }

    fn update(
        &self,
        update: WriteQuery,
        parameters: Vec<Parameter>,
    ) -> StorageFuture<'_, Vec<Row>> {
        let statement = match update {
            WriteQuery::Portable(statement) => statement,
            WriteQuery::AddRefusals => include_str!("sql/add_refusals.sql"),
            WriteQuery::IndexEvents => include_str!("sql/index_events.sql"),
            WriteQuery::UnblockSubjects => include_str!("sql/unblock_subjects.sql"),
        };
        Box::pin(self.run(statement, FilterSql::new(&Filter::all(), parameters)))
    }

    fn apply<'a>(
        &'a self,
        action: AdminAction,
        ids: &'a [u64],
        filter: &'a Filter,
    ) -> StorageFuture<'a, u64> {
        let statement = match action {
            AdminAction::Replay => include_str!("sql/replay.sql"),
            AdminAction::Discard => include_str!("sql/discard.sql"),
        };
        Box::pin(async move {
            let mut transaction =
                Transaction::begin_admin(&self.connections, ADMIN_TIME_LIMIT).await?;
            let lock = unnamed(self.names.fill(include_str!("sql/lock_events.sql")));
            let locked = transaction.fetch_one(lock.bind(column(ids, |&id| bigint(id)))).await?;
            let idle = Parameter::Numbers(locked.try_get("idle")?);
            let selection = FilterSql::new(filter, vec![idle]);
            let changed = transaction.fetch(self.select(statement, selection)).await?;
            transaction.commit().await?;
            Ok(changed.len() as u64)
        })
    }
}

type Statement = sqlx::query::Query<'static, Postgres, PgArguments>;

fn unnamed(sql: SqlStr) -> Statement {
    sqlx::query(sql).persistent(false)
}

/// Returns one value of each row, to be bound as an array.
fn column<'r, R, T>(rows: &'r [R], value: impl Fn(&'r R) -> T) -> Vec<T> {
    rows.iter().map(value).collect()
}

/// Adds a row of `load.sql` to its request.
fn append_chunk(requests: &mut LoadedRequests, row: &PgRow) -> Result<(), StorageError> {
    let id = row.try_get::<i64, _>("event")?.cast_unsigned();
    if let Some(head) = row.try_get_unchecked::<Option<Vec<u8>>, _>("head")? {
        let size = row.try_get::<i32, _>("size")?.cast_unsigned();
        let body = Vec::with_capacity(size as usize);
        let received_at = time_of(row.try_get("received_at")?)?;
        requests.insert(id, LoadedRequest { head, body, key: row.try_get("key")?, received_at });
    }
    let offset = row.try_get::<i32, _>("start")?.cast_unsigned() as usize;
    match requests.get_mut(&id) {
        Some(LoadedRequest { body, .. }) if body.len() == offset => {
            body.extend_from_slice(row.try_get("chunk")?);
            Ok(())
        }
        _ => Err(StorageError::bad_data("the chunks of a body arrived out of order")),
    }
}

pub(super) fn kind_of(error: &PgDatabaseError) -> ErrorKind {
    match error.code().as_bytes() {
        // These are data exceptions, broken constraints, exceeded limits and corruption.
        [b'2', b'2' | b'3', ..] | [b'5', b'4', ..] | [b'X', b'X', ..] => ErrorKind::BadData,
        // These are a lock time-out and a deadlock.
        b"55P03" | b"40P01" => ErrorKind::Locked,
        _ => ErrorKind::Unavailable,
    }
}

/// Returns for each position from 1 to `len` whether one of `rows` holds it.
fn listed_positions(rows: &[sqlx::postgres::PgRow], len: usize) -> Result<Vec<bool>, StorageError> {
    let listed = rows.iter().map(|row| row.try_get(0)).collect::<Result<HashSet<i64>, _>>()?;
    Ok((1..).take(len).map(|position| listed.contains(&position)).collect())
}
